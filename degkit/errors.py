"""What degkit raises, warns and remarks with."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from sys import _getframe
from types import FrameType
from typing import Self

from degkit._messages import Message


class InputError(ValueError):
    """Input that cannot be used. The message gives the value, the reason and the fix."""


class InputWarning(UserWarning):
    """Input that can be used, but only under an assumption worth checking."""


class Note(Message):
    """A remark on a result: its text, with a `kind` by which code can tell it from others."""

    kind: str

    def __new__(cls, text: str, kind: str) -> Self:
        note = super().__new__(cls, text)
        note.kind = kind
        return note

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return str(self), self.kind


class Caution(Note):
    """A `Note` that gives a reason to doubt the result, and what to do about it."""


def message_of(error: Exception) -> Message:
    """An error's text, still with the options that it names. ``str(error)`` loses those."""
    only = error.args[0] if len(error.args) == 1 else None
    return only if isinstance(only, Message) else Message(str(error))


# Each thread has its own, whereas the filters of the warnings module are shared by all.
_COLLECTOR: ContextVar[tuple[list[Caution], str] | None] = ContextVar("collector", default=None)


@contextmanager
def collecting(kind: str = "other") -> Iterator[list[Caution]]:
    """Put what `warn` is given inside the block into a list, in place of issuing it.

    A text that has no kind of its own becomes a caution of this `kind`.
    """
    found: list[Caution] = []
    token = _COLLECTOR.set((found, kind))
    try:
        yield found
    finally:
        _COLLECTOR.reset(token)


def warn(message: str) -> None:
    """Issue an `InputWarning` that points at the user's line, unless `collecting` is in force."""
    if collector := _COLLECTOR.get():
        found, kind = collector
        found.append(Caution(message, message.kind if isinstance(message, Note) else kind))
        return
    package = str(Path(__file__).parent)
    frame: FrameType | None = _getframe()
    depth = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(InputWarning(message), stacklevel=depth)
