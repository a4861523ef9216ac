"""A report's key results as strict JSON. Names and meanings are fixed within a format version."""

import json
import math
from collections.abc import Mapping

import numpy as np

FORMAT = "degkit-report"
FORMAT_VERSION = 1
MIME_TYPE = "application/vnd.degkit.report+json"

_FIRST = ("format", "format_version", "template", "title", "conclusion", "cautions")


def plain(value: object) -> object:
    """The value in JSON's own types. JSON has no infinity, so "never" becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str):
        return str(value)  # a note's kind does not go with it
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def dumps(results: Mapping[str, object]) -> bytes:
    """The file's contents, with the format and the conclusion at the top."""
    ordered = {key: results[key] for key in _FIRST if key in results} | dict(results)
    return (json.dumps(ordered, indent=2, allow_nan=False) + "\n").encode()
