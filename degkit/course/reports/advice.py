"""The library advises in Python's terms; a report's reader has flags."""

import ast
import re
from collections.abc import Collection
from itertools import pairwise

_TEXT = r"""(?:"[^"]*"|'[^']*')"""
_ITEM = rf"(?:{_TEXT}|[^\]'\"])"
_VALUE = rf"{_TEXT}|\[{_ITEM}*\]|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?|\w+"
_OWN = r"""(?<![\w=])(?:'[^']*'|"[^"]*")"""  # quoted, so the user's own text
_ADVICE = re.compile(rf"{_OWN}|\b(?P<name>[a-z_]+)=(?P<value>{_VALUE})?")
_CALL = re.compile(r"\w\((\w+=.*)?\)|\bdata\[")


def as_flags(message: str, parameters: Collection[str]) -> str:
    """``unit=['a', 'b']`` becomes ``--unit "a,b"``. Closing advice that has no flag is dropped."""

    def flag(match: re.Match[str]) -> str:
        if match["name"] not in parameters:
            return match[0]
        spelt, value = match["name"].replace("_", "-"), match["value"] or ""
        if value.startswith("["):
            value = _listed(value)
        return {"True": f"--{spelt}", "False": f"--no-{spelt}"}.get(value) or (
            f"--{spelt} {value}".strip()
        )

    def usable(sentence: str) -> bool:
        names = {match["name"] for match in _ADVICE.finditer(sentence)} - {None}
        code = _CALL.search(re.sub(_OWN, "", sentence))
        return bool(names & set(parameters)) or not (names or code)

    message = re.sub(r"read_inspections\(\.\.\., ([^()]*)\)", r"\1", message)
    masked = re.sub(_OWN, lambda own: "_" * len(own[0]), message)
    cuts = [0, *(m.start() for m in re.finditer(r"(?<=\.) (?=[A-Z])", masked)), len(message)]
    first, *rest = (message[a:b] for a, b in pairwise(cuts))
    return _ADVICE.sub(flag, "".join([first, *filter(usable, rest)]))


def _listed(value: str) -> str:
    try:
        return '"' + ",".join(map(str, ast.literal_eval(value))) + '"'
    except (ValueError, SyntaxError):
        return value
