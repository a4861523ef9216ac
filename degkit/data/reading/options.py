"""The reader's options: their one declaration, and the checks on what a call gives for them."""

# ruff: noqa: RUF009 (a Setting is a descriptor, not a default that instances share)

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from numbers import Real
from typing import Literal, TypeVar

import numpy as np
import pandas as pd

from degkit import _checks as check
from degkit import _parsers as parse
from degkit._messages import advice
from degkit._settings import Setting
from degkit.data import headers
from degkit.errors import InputError

T = TypeVar("T", str, float | str)
Names = str | Sequence[str]
Day = str | float | date | np.datetime64  # or a year; as text, it may also name a column
InService = Day | Mapping[str, Day] | Mapping[int, Day]
Sheets = str | int | Sequence[str | int]
Statuses = str | Mapping[str, str] | Mapping[int, str]
Codes = float | str | Sequence[float | str]
WAYS = {"rises": 1, "falls": -1}


@dataclass(kw_only=True)
class ReaderOptions:
    """The options of `read_inspections` that the reports and the workbench also have."""

    time: Setting[str | None] = Setting(parse.text, "COLUMN", "Age or date")
    """The column of ages or dates. By default, recognised."""

    unit: Setting[Names | None] = Setting(parse.columns, "COLUMN[,COLUMN]", "Unit's label")
    """The column that says what was inspected, or several that do so together. By default,
    recognised."""

    values: Setting[Names | None] = Setting(parse.text, "COLUMN", "Reading")
    """The column of readings. By default, recognised."""

    direction: Setting[str | Mapping[str, str] | None] = Setting(
        parse.direction, "rises|falls", "Worse is", choices={"Higher": "rises", "Lower": "falls"}
    )
    """Which way is worse: `rises` or `falls`, for all measures or by measure. By default, as
    most steps go."""

    repairs: Setting[str | None] = Setting(
        parse.text, "detect|COLUMN", "Renewals", blank="None", choices={"Detect them": "detect"}
    )
    """The column that marks renewals, or `detect`. Without it, large reversals get a caution."""

    status: Setting[Statuses | None] = Setting(
        parse.one_or_each(parse.text, "word", "A=failed, B=retired"),
        "COLUMN",
        "Failed or retired",
        blank="None",
    )
    """The column that says which units have failed or were retired. Or say it by unit:
    `A=failed, B=retired`."""

    missing: Setting[Codes | None] = Setting(
        parse.codes, "CODE[,CODE]", "Codes for no reading", blank="such as 0, -999"
    )
    """Readings that mean none, such as 0 or `ND`. By default, only blanks do."""

    thresholds: Setting[str | None] = Setting(parse.text, "COLUMN", "Own thresholds", blank="None")
    """The column of each unit's own threshold."""

    stress: Setting[Names | None] = Setting(
        parse.columns, "COLUMN[,COLUMN]", "Conditions", blank="None"
    )
    """The columns of conditions (covariates)."""

    wide: Setting[bool | None] = Setting(
        parse.flag, "FLAG", "Each column is", choices={"A unit": True, "A measure": False}
    )
    """Whether each column of readings is a unit. By default, judged by the headers."""

    duplicates: Setting[Literal["error", "mean"] | None] = Setting(
        parse.one_of("error", "mean"),
        "error|mean",
        "Repeated readings",
        "error",
        blank="Refuse",
        choices={"Average": "mean"},
    )
    """What to do with several readings of a unit at one time: `error` or `mean`."""

    origin: Setting[bool | None] = Setting(
        parse.flag, "FLAG", "Add 0 at age 0", False, blank="No", choices={"Yes": True}
    )
    """Add a reading of 0 at age 0 to each unit that has none at that age."""

    in_service: Setting[InService | None] = Setting(
        parse.text_or_whole, "DATE|COLUMN", "In service since", blank="a date, or a column's name"
    )
    """When the units were new, for a file of dates: a date, a year or a column. By default, at
    each unit's first reading."""

    dayfirst: Setting[bool | None] = Setting(
        parse.flag, "FLAG", "Date order", choices={"Day first": True, "Month first": False}
    )
    """Whether 01/02/2024 is in February. Needed only if no date settles it."""

    time_unit: Setting[str | None] = Setting(parse.text, "TEXT", "Ages in", blank="from the file")
    """What ages are counted in. By default, as the file says, or years for dates."""

    level_unit: Setting[str | None] = Setting(
        parse.text, "TEXT", "Readings in", blank="from the file"
    )
    """What readings are counted in. By default, as the file says."""

    sheet: Setting[Sheets | None] = Setting(
        parse.text_or_whole, "NAME", "Sheet", blank="the first with a table"
    )
    """The workbook's sheet. By default, the first visible one with a time column, and all like
    it."""

    encoding: Setting[str | None] = Setting(parse.text, "NAME", "Encoding")
    """The file's encoding, as the name of a Python codec. By default, recognised."""

    decimal: Setting[Literal[".", ","] | None] = Setting(
        parse.one_of(".", ","), ".|,", "Decimal mark", choices={"Point": ".", "Comma": ","}
    )
    """The decimal mark: `.` or `,`. By default, recognised."""


@dataclass(kw_only=True)
class Options(ReaderOptions):
    """What the user said of the table. With `specimens`, each row is another unit."""

    positions: Names | None = None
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
        if isinstance(self.status, pd.Series):
            self.status = self.status.to_dict()
        if not isinstance(self.status, str | Mapping | None):
            raise InputError(f"status must be a column or a dict by unit, not {self.status!r}.")
        if self.positions is None:
            return
        if not 1 <= len(listed(self.positions)) <= 3:
            raise InputError(f"positions= takes one to three columns, not {self.positions!r}.")
        for name in ("direction", "repairs", "status", "thresholds", "stress"):
            if getattr(self, name) is not None:
                raise InputError(f"Spatial data takes no {name}=. Leave out that or positions=.")

    @property
    def marks(self) -> str | None:
        """The column that tells of renewals."""
        return None if self.repairs == "detect" else self.repairs

    @property
    def status_column(self) -> str | None:
        """The column that tells of failed and retired units."""
        return self.status if isinstance(self.status, str) else None

    @property
    def columns(self) -> list[str]:
        """All the columns that are named."""
        beside = listed(self.stress, self.thresholds, self.marks, self.status_column)
        return listed(self.time, self.unit, self.values, self.positions, beside)

    def directions(self, measures: list[str]) -> dict[str, int]:
        """`direction=` as a sign for each measure that it covers."""
        from degkit.data.reading.cells import text  # The declarations must not wait for SciPy.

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
        from degkit.data.reading.cells import text

        numbers, words = [], set()
        for code in listed(self.missing):
            if isinstance(code, bool) or not isinstance(code, Real | str):
                takes = advice("{missing=} takes a number, a text or a list of them")
                raise InputError(takes + f", but it is {self.missing!r}.")
            try:
                numbers.append(float(code))
            except ValueError:
                words.add(text(code).casefold())
        return numbers, words


def listed(*options: T | Iterable[T] | None) -> list[T]:
    """Options that each hold None, one name or several, as one list."""
    found: list[T] = []
    for names in options:
        if isinstance(names, Iterable) and not isinstance(names, str):
            found.extend(names)
        elif names is not None:
            found.append(names)
    return found
