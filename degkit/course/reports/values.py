"""Turn what a command line, a spreadsheet or papermill delivers into a parameter's value.

Each takes the parameter's name and its value, either typed or as text.
"""

import json
import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from degkit import _checks as check
from degkit.errors import InputError

Parser = Callable[[str, Any], Any]


def text(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(
            f"{name} must be text, but it is {value!r}. Put it in quotes. With papermill, "
            f"write -r {name}: its -p turns 007 into 7."
        )
    return os.fsdecode(value)


def text_or_whole(name: str, value: Any) -> str | int:
    return value if type(value) is int else text(name, value)


def number(name: str, value: Any) -> float:
    if isinstance(value, str):
        if re.fullmatch(r"\s*[-+]?[\d.]+(,\d+)+\s*", value):
            raise InputError(
                f"{name} is {value!r}. Write it with a decimal point and no thousands separator."
            )
        with suppress(ValueError):
            value = float(value)
    return check.number(name, value)


def positive(name: str, value: Any) -> float:
    return check.positive(name, number(name, value))


def non_negative(name: str, value: Any) -> float:
    return check.non_negative(name, number(name, value))


def fraction(name: str, value: Any) -> float:
    clean = number(name, value)
    if not 0 < clean < 1:
        raise InputError(f"{name} must lie between 0 and 1, but it is {clean:g}. Write 5% as 0.05.")
    return clean


def whole(low: int, high: int) -> Parser:
    def parse(name: str, value: Any) -> int:
        clean = check.count(name, number(name, value), low=low)
        if clean > high:
            raise InputError(f"{name} can be at most {high:,}, but it is {clean:,}.")
        return clean

    return parse


def one_of(*options: str) -> Parser:
    return lambda name, value: check.choice(name, value, options)


def flag(name: str, value: Any) -> bool:
    word = str(value).strip().casefold()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise InputError(f"{name} must be true or false, but it is {value!r}.")
    return word in ("true", "yes", "1")


def power(name: str, value: Any) -> float | str:
    if isinstance(value, str) and value.isalpha():
        if value != "fit":
            raise InputError(f'{name} must be a number above 0 or "fit", but it is {value!r}.')
        return value
    return positive(name, value)


def named_numbers(name: str, value: Any) -> dict[str, float]:
    """From a mapping, from JSON, or from ``a=1, b=2`` or a list of such pieces."""
    value = _unpacked(name, value, "{")
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        pieces = value if isinstance(value, list | tuple) else [value]
        pair = r"\s*([^=]+?)\s*=\s*([^,;=]+?)\s*(?:[,;](?!\d+\s*(?:[,;]|$))|$)"
        if not all(isinstance(p, str) and re.fullmatch(f"(?:{pair})+", p) for p in pieces):
            raise InputError(
                f"{name} needs a number for each name, as in 'a=1.5, b=2', but it is {value!r}."
            )
        pairs = [found for piece in pieces for found in re.findall(pair, piece)]
    clean: dict[str, float] = {}
    for key, item in pairs:
        if str(key) in clean:
            raise InputError(f"{name} gives {key!r} twice. Remove one.")
        clean[str(key)] = number(f"{name} for {key!r}", item)
    if not clean:
        raise InputError(f"{name} is empty. Give a number for each name, as in 'a=1.5, b=2'.")
    return clean


def failure_rule(name: str, value: Any) -> str | int | list[list[str]]:
    """ "any", "all", a count, or sets of measures: ``a | b & c``, or as (nested) lists."""
    value = _unpacked(name, value, "[")
    if isinstance(value, str) and not value.strip().isdigit():
        if value in ("any", "all"):
            return value
        value = [[part.strip() for part in option.split("&")] for option in value.split("|")]
    if not isinstance(value, list | tuple):
        return int(whole(1, 1000)(name, value))
    sets = value if all(isinstance(item, list | tuple) for item in value) else [value]
    if not sets or not all(sets):
        raise InputError(f"{name} holds an empty list. Name at least one measure in each.")
    return [[text(name, measure) for measure in group] for group in sets]


def _unpacked(name: str, value: Any, bracket: str) -> Any:
    if isinstance(value, list | tuple) and len(value) == 1 and bracket == "{":
        value = value[0]
    if not (isinstance(value, str) and value.lstrip().startswith(bracket)):
        return value
    try:
        return json.loads(value)
    except ValueError as error:
        raise InputError(f"{name} is {value!r}, which is not valid JSON: {error}.") from None
