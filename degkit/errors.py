"""What degkit raises and warns with."""

import warnings
from pathlib import Path
from sys import _getframe
from types import FrameType


class InputError(ValueError):
    """Input that cannot be used. The message gives the value, the reason and the fix."""


class InputWarning(UserWarning):
    """Input that can be used, but only under an assumption worth checking."""


def warn(message: str) -> None:
    """Issue an `InputWarning` that points at the user's line, not at ours."""
    package = str(Path(__file__).parent)
    frame: FrameType | None = _getframe()
    depth = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, InputWarning, stacklevel=depth)
