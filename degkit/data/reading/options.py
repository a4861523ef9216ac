"""The arguments of `read_inspections`, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from degkit import _checks as check
from degkit.data import headers
from degkit.data.reading.cells import text
from degkit.errors import InputError

WAYS = {"rises": 1, "falls": -1}


@dataclass(frozen=True)
class Options:
    """What the user said of the table. With `specimens`, each row is another unit."""

    time: Any = None
    unit: Any = None
    values: Any = None
    positions: Any = None
    wide: bool | None = None
    duplicates: str = "error"
    origin: bool = False
    in_service: Any = None
    dayfirst: bool | None = None
    time_unit: str | None = None
    level_unit: str | None = None
    sheet: Any = None
    encoding: str | None = None
    decimal: str | None = None
    direction: Any = None
    repairs: str | None = None
    missing: Any = None
    thresholds: str | None = None
    stress: Any = None
    specimens: bool = False

    def __post_init__(self) -> None:
        check.choice("duplicates", self.duplicates, ("error", "mean"))
        if self.decimal is not None:
            check.choice("decimal", self.decimal, (".", ","))
        for name in ("wide", "origin", "dayfirst"):
            if not isinstance(value := getattr(self, name), bool | np.bool_ | None):
                raise InputError(f"{name} must be True or False, but it is {value!r}.")
        for name in ("time_unit", "level_unit", "encoding", "repairs", "thresholds"):
            if not isinstance(value := getattr(self, name), str | None):
                raise InputError(f"{name} must be text, but it is {value!r}.")
        if self.positions is None:
            return
        if not 1 <= len(listed(self.positions)) <= 3:
            raise InputError(f"positions= takes one to three columns, not {self.positions!r}.")
        for name in ("direction", "repairs", "thresholds", "stress"):
            if getattr(self, name) is not None:
                raise InputError(f"Spatial data takes no {name}=. Leave out that or positions=.")

    @property
    def marks(self) -> str | None:
        """The column that tells of renewals."""
        return None if self.repairs == "detect" else self.repairs

    @property
    def columns(self) -> list[Any]:
        """All the columns that are named."""
        beside = listed(self.stress, self.thresholds, self.marks)
        return listed(self.time, self.unit, self.values, self.positions, beside)

    def directions(self, measures: list[str]) -> dict[str, int]:
        """`direction=` as a sign for each measure that it covers."""
        given = {} if self.direction is None else self.direction
        known, ways = {headers.key(name): name for name in measures}, {}
        if not isinstance(given, Mapping):
            given = dict.fromkeys(measures, given)
        for name, way in given.items():
            if name not in measures:
                name = known.get(headers.key(text(name)), known.get(headers.stem(text(name)), name))
            sign = WAYS[check.choice("direction", way, WAYS)]
            ways[check.choice("measure", name, measures)] = sign
        return ways

    def codes_for_none(self) -> tuple[list[float], set[str]]:
        """`missing=` as numbers and as words."""
        numbers, words = [], set()
        for code in listed(self.missing):
            if isinstance(code, bool) or not isinstance(code, Real | str):
                takes = "missing= takes a number, a text or a list of them"
                raise InputError(f"{takes}, but it is {self.missing!r}.")
            try:
                numbers.append(float(code))
            except ValueError:
                words.add(text(code).casefold())
        return numbers, words


def listed(*options: Any) -> list[Any]:
    """Options that each hold None, one name or several, as one list."""
    found: list[Any] = []
    for names in options:
        if isinstance(names, Iterable) and not isinstance(names, str):
            found.extend(names)
        elif names is not None:
            found.append(names)
    return found
