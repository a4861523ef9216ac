"""Turn what a command line, a form, a spreadsheet or papermill delivers into an option's value.

Each takes the option's name and its value, either typed or as text.
"""

import json
import os
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Literal, TypeVar

from degkit import _checks as check
from degkit.errors import InputError

T = TypeVar("T")
Parser = Callable[[str, object], T]


def text(name: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(
            f"{name} must be text, but it is {value!r}. Put it in quotes. With papermill, "
            f"write -r {name}: its -p turns 007 into 7."
        )
    return os.fsdecode(value)


def text_or_whole(name: str, value: object) -> str | int:
    return value if type(value) is int else text(name, value)


def number(name: str, value: object) -> float:
    if isinstance(value, str):
        if re.fullmatch(r"\s*[-+]?[\d.]+(,\d+)+\s*", value):
            raise InputError(
                f"{name} is {value!r}. Write it with a decimal point and no thousands separator."
            )
        with suppress(ValueError):
            value = float(value)
    return check.number(name, value)


def positive(name: str, value: object) -> float:
    return check.positive(name, number(name, value))


def non_negative(name: str, value: object) -> float:
    return check.non_negative(name, number(name, value))


def fraction(name: str, value: object) -> float:
    clean = number(name, value)
    if not 0 < clean < 1:
        raise InputError(f"{name} must lie between 0 and 1, but it is {clean:g}. Write 5% as 0.05.")
    return clean


def whole(low: int, high: int) -> Parser[int]:
    def parse(name: str, value: object) -> int:
        clean = check.count(name, number(name, value), low=low)
        if clean > high:
            raise InputError(f"{name} can be at most {high:,}, but it is {clean:,}.")
        return clean

    return parse


def one_of(*words: T) -> Parser[T]:
    known = {str(word): word for word in words}
    return lambda name, value: known[check.choice(name, value, known)]


def one_or_each(one: Parser[T], kind: str, example: str) -> Parser[T | dict[str, T]]:
    """One value for all, or one for each name as in the `example`."""
    return lambda name, v: _named(name, v, one, kind, example) if _by_name(v) else one(name, v)


direction = one_or_each(one_of("rises", "falls"), "word", "a=rises, b=falls")
conditions = one_or_each(number, "number", "a=1.5, b=2")


def model(name: str, known: Collection[str]) -> str:
    """A model's name, from "InverseGaussianProcess" or from "inverse gaussian"."""

    def key(text: str) -> str:
        return re.sub(r"[\W_]|process$", "", text.casefold())

    spelt = next((full for full in known if key(full) == key(name)), name)
    return check.choice("model", spelt, known)


def family(name: str, value: object) -> str:
    return model(text(name, value), ("GammaProcess", "InverseGaussianProcess", "WienerProcess"))


def flag(name: str, value: object) -> bool:
    word = str(value).strip().casefold()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise InputError(f"{name} must be true or false, but it is {value!r}.")
    return word in ("true", "yes", "1")


def power(name: str, value: object) -> float | Literal["fit"]:
    if not (isinstance(value, str) and value.isalpha()):
        return positive(name, value)
    if value != "fit":
        raise InputError(f'{name} must be a number above 0 or "fit", but it is {value!r}.')
    return "fit"


def named(parse: Parser[T], kind: str = "number", like: str = "a=1.5, b=2") -> Parser[dict[str, T]]:
    """A value for each name."""
    return lambda name, value: _named(name, value, parse, kind, like)


def _named(name: str, value: object, parse: Parser[T], kind: str, example: str) -> dict[str, T]:
    """From a mapping, from JSON, or from ``a=1, b=2`` or a list of such pieces."""
    value = _unpacked(name, value, "{")
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        pieces = value if isinstance(value, list | tuple) else [value]
        pair = r"\s*([^=]+?)\s*=\s*([^,;=]+?)\s*(?:[,;](?!\d+\s*(?:[,;]|$))|$)"
        if not all(isinstance(p, str) and re.fullmatch(f"(?:{pair})+", p) for p in pieces):
            raise InputError(
                f"{name} needs a {kind} for each name, as in '{example}', but it is {value!r}."
            )
        pairs = [found for piece in pieces for found in re.findall(pair, str(piece))]
    clean: dict[str, T] = {}
    for key, item in pairs:
        if str(key) in clean:
            raise InputError(f"{name} gives {key!r} twice. Remove one.")
        clean[str(key)] = parse(f"{name} for {key!r}", item)
    if not clean:
        raise InputError(f"{name} is empty. Give a {kind} for each name, as in '{example}'.")
    return clean


def columns(name: str, value: object) -> str | list[str]:
    """One name or a list. ``a,b`` is left whole, since only the file can say if it is one."""
    if isinstance(value, str) and value.lstrip().startswith('["'):
        value = _unpacked(name, value, "[")
    if not isinstance(value, list | tuple):
        return text(name, value)
    if not value:
        raise InputError(f"{name} is an empty list. Name at least one, or leave it out.")
    if len(value) == 1 and isinstance(value[0], str):  # an option that was given once
        return columns(name, value[0]) if isinstance(value, tuple) else value[0]
    names = [text(name, item) for item in value]
    return names if len(names) > 1 else names[0]


def files(name: str, value: object) -> str | list[str]:
    """One path or a list; ``a.csv,b.csv`` is a list unless a file has that name."""
    found = columns(name, value)
    paths: list[str] = []
    for path in [found] if isinstance(found, str) else found:
        whole = os.path.exists(os.path.expanduser(path))
        paths += [path] if whole else re.split(r"(?i)(?<=\.csv|\.tsv|\.txt|xlsx)\s*[,;]\s*", path)
    return columns(name, paths)


def codes(name: str, value: object) -> list[float | str]:
    """Readings that mean "none": one, a list, or ``0,-999``."""
    value = _unpacked(name, value[0] if type(value) is tuple and len(value) == 1 else value, "[")
    given = value if isinstance(value, list | tuple) else [value]
    found: list[float | str] = []
    for item in given:
        for piece in map(str.strip, item.split(",")) if isinstance(item, str) else [item]:
            word = isinstance(piece, str) and not re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", piece)
            found.append(str(piece) if word else number(name, piece))
    return found


def transform(name: str, value: object) -> float | Literal["log", "fit", "none"]:
    """A word, or a Box-Cox exponent."""
    word: Parser[Literal["log", "fit", "none"]] = one_of("log", "fit", "none")
    return word(name, value) if isinstance(value, str) and value.isalpha() else number(name, value)


def limit(name: str, value: object) -> float | str:
    """A reading, or a share of the first reading such as 80%."""
    if isinstance(value, str) and value.strip().endswith("%"):
        return f"{positive(name, value.strip()[:-1]):.15g}%"
    return number(name, value)


def threshold(name: str, value: object) -> float | str | dict[str, float]:
    """A `limit` for all units, or a number for each."""
    if _by_name(value):
        return _named(name, value, number, "number", "A=1.5, B=2")
    return limit(name, value)


def _by_name(value: object) -> bool:
    written = isinstance(value, str) and ("=" in value or value.lstrip().startswith("{"))
    return written or isinstance(value, Mapping)


def failure_rule(name: str, value: object) -> str | int | list[list[str]]:
    """Either "any", "all", a count, or sets of measures: ``a | b & c``, or (nested) lists."""
    value = _unpacked(name, value, "[")
    if isinstance(value, str) and not value.strip().isdigit():
        if value in ("any", "all"):
            return value
        value = [[part.strip() for part in option.split("&")] for option in value.split("|")]
    if not isinstance(value, list | tuple):
        return whole(1, 1000)(name, value)
    sets = value if all(isinstance(item, list | tuple) for item in value) else [value]
    if not sets or not all(sets):
        raise InputError(f"{name} holds an empty list. Name at least one measure in each.")
    return [[text(name, measure) for measure in group] for group in sets]


def _unpacked(name: str, value: object, bracket: str) -> object:
    if isinstance(value, list | tuple) and len(value) == 1 and bracket == "{":
        value = value[0]
    if not (isinstance(value, str) and value.lstrip().startswith(bracket)):
        return value
    try:
        return json.loads(value)
    except ValueError as error:
        raise InputError(f"{name} is {value!r}, which is not valid JSON: {error}.") from None
