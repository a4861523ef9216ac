"""Catch the warnings that one thread issues, and leave the shared warning filters alone.

degkit's own warnings are gathered by `errors.collecting`. This is for the others: a lecturer's
call of `warnings.warn`, or NumPy's. In a widget's callback, nobody would see them.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from traceback import walk_stack

_CAUGHT: ContextVar[list[Warning] | None] = ContextVar("caught", default=None)


@contextmanager
def other_warnings() -> Iterator[list[Warning]]:
    """Put the warnings that Python would print inside the block into a list instead."""
    # The hook is never taken out again: another thread may be relying on it.
    if getattr(warnings.showwarning, "func", None) is not _show:
        warnings.showwarning = partial(_show, warnings.showwarning)
    caught: list[Warning] = []
    token = _CAUGHT.set(caught)
    try:
        yield caught
    finally:
        _CAUGHT.reset(token)


def _show(usual: Callable[..., None], /, *details: object, **named: object) -> None:
    """Stands in for `warnings.showwarning`, to which it hands all that it does not catch."""
    match _CAUGHT.get(), details:
        case list(caught), (Warning() as warning, category, _, line, *_):
            caught.append(warning)
            # Python shows a warning only once. This one must come again on the next move.
            for frame, _ in walk_stack(None):
                shown = frame.f_globals.get("__warningregistry__", {})
                shown.pop((str(warning), category, line), None)
        case _:
            usual(*details, **named)
