"""The library advises in Python's terms; a report's reader has flags."""

import ast
import re
from collections.abc import Collection

_TEXT = r"""(?:"[^"]*"|'[^']*')"""
_ITEM = rf"(?:{_TEXT}|[^\]'\"])"
_VALUE = rf"{_TEXT}|\[{_ITEM}*\]|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?|\w+"
_OWN = r"""(?<![\w=])(?:'[^']*'|"[^"]*")"""  # quoted, so the user's own text
_ADVICE = re.compile(rf"{_OWN}|\b(?P<name>[a-z_]+)=(?P<value>{_VALUE})?")
_PRIOR = r"prior=dk\.Prior\(\.\.\.\)( or an earlier fit)?"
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

    def usable(advice: str) -> bool:
        flagged = not _flags(advice) or bool(_flags(advice) & set(parameters))
        return flagged and not _CALL.search(re.sub(_OWN, "", advice))

    def what_works(sentence: str) -> str:
        """Of "Do this, or do that.", the ways that a flag allows."""
        ways = _split(sentence.strip().removesuffix("."), ", or ")
        kept = ", or ".join(filter(usable, ways))
        if all(map(usable, ways)):
            return sentence
        return f"{kept[0].upper()}{kept[1:]}." if _flags(kept) else ""

    message = re.sub(r"read_inspections\(\.\.\., ([^()]*)\)", r"\1", message)
    destructive = "degkit report accelerated " * ("destructive" not in parameters)
    message = re.sub(
        r"dk\.fit_destructive\(file, .*?\)(?=\.)", f"{destructive}--destructive", message
    )
    message = re.sub(_PRIOR, 'prior="rate=RATE, below=RATE"', message)
    first, *rest = _split(message, r"(?<=\.) (?=[A-Z])")
    return _ADVICE.sub(flag, " ".join([first, *filter(None, map(what_works, rest))]))


def _flags(text: str) -> set[str]:
    return {match["name"] for match in _ADVICE.finditer(text) if match["name"]}


def _split(text: str, pattern: str) -> list[str]:
    """Split at the pattern, but never inside a user's quoted text."""
    masked = re.sub(_OWN, lambda own: "_" * len(own[0]), text)
    ends = [0, *(end for cut in re.finditer(pattern, masked) for end in cut.span()), len(text)]
    return [text[a:b] for a, b in zip(ends[::2], ends[1::2], strict=True)]


def _listed(value: str) -> str:
    try:
        return '"' + ",".join(map(str, ast.literal_eval(value))) + '"'
    except (ValueError, SyntaxError):
        return value
