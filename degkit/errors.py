"""What degkit raises, warns and remarks with."""

import warnings
from pathlib import Path
from sys import _getframe
from types import FrameType
from typing import Self


class InputError(ValueError):
    """Input that cannot be used. The message gives the value, the reason and the fix."""


class InputWarning(UserWarning):
    """Input that can be used, but only under an assumption worth checking."""


class Note(str):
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


def warn(message: str) -> None:
    """Issue an `InputWarning` that points at the user's line, not at ours."""
    package = str(Path(__file__).parent)
    frame: FrameType | None = _getframe()
    depth = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(InputWarning(message), stacklevel=depth)
