"""Dates and calendar years, and the ages that they become."""

import datetime
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit._checks import Array
from degkit.data import cells, headers
from degkit.data.calendar import DAYS_IN, date_unit
from degkit.data.columns import Table, text
from degkit.data.datetext import days_of, is_date
from degkit.errors import InputError, Note

DURATION = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")
SINCE_FIRST_READING = "each unit's first reading"
SERIAL_EPOCH = 25569  # 1970-01-01 as a spreadsheet counts days


@dataclass(frozen=True)
class Clock:
    """Each row's time: an age, days since 1970, or a calendar year."""

    values: Array
    kind: str
    unit: str | None
    dayfirst: bool | None = None


def holds_dates(column: Any) -> bool:
    """Whether the column is one of dates, a slip here and there allowed."""
    if column.dtype.kind in "iufbmM":
        return column.dtype.kind == "M"
    found = cells.sample(column)
    return bool(found) and 2 * sum(map(is_date, found)) >= len(found)


def from_dates(table: Table, name: str, dayfirst: bool | None, unit: str | None) -> Clock:
    """The clock of a column of dates."""
    column = table.columns[name]
    days, dayfirst = days_of(column, lambda row: table.place(name, row), dayfirst, table.notes)
    return Clock(days, "dates", date_unit(unit), dayfirst)


def holds_durations(column: Any) -> bool:
    """Whether the column is one of elapsed times, such as 500:30 for hours and minutes."""
    if column.dtype.kind != "O":
        return column.dtype.kind == "m"
    found = cells.sample(column)
    return bool(found) and all(_duration(cell) is not None for cell in found)


def _duration(cell: Any) -> float | None:
    """In days."""
    if isinstance(cell, datetime.timedelta):
        return cell / datetime.timedelta(days=1)
    if match := DURATION.fullmatch(text(cell)):
        return (int(match[1]) + int(match[2]) / 60 + int(match[3] or 0) / 3600) / 24
    return None


def from_durations(table: Table, name: str, unit: str | None) -> Clock:
    """The clock of a column of durations: pandas' own in days, others in hours, unless told."""
    column = table.columns[name]
    if column.dtype.kind == "m":
        unit = date_unit(unit or "days")
        return Clock(np.asarray(column / pd.Timedelta(days=1)) / DAYS_IN[unit], "ages", unit)
    days = [np.nan if cells.is_blank(cell) else _duration(cell) for cell in column]
    if None in days:
        raise InputError(
            f"{table.place(name, days.index(None))} is not a duration. Write it like 500:30."
        )
    stated = headers.time_unit(name, table.unit_of(name))
    unit = date_unit(unit or (stated if stated in DAYS_IN else "hours"))
    if any(isinstance(cell, str) and cell.count(":") == 1 for cell in cells.sample(column)):
        table.notes.append(f"Read {name!r} as hours:minutes.")
    return Clock(np.round(np.array(days, float) / DAYS_IN[unit], 10), "ages", unit)


def rough_times(table: Table, name: str, dayfirst: bool = True) -> Array:
    """A column of ages or dates as numbers, for a first look: no notes and no errors."""
    column, quiet = table.columns[name], replace(table, notes=[])
    if holds_durations(column):
        with suppress(InputError):
            return from_durations(quiet, name, None).values
    for order in (None, dayfirst, not dayfirst) if holds_dates(column) else ():
        with suppress(InputError):
            return from_dates(quiet, name, order, None).values
    return cells.rough_numbers(table, name)


def from_numbers(table: Table, name: str, values: Array, unit: str | None) -> Clock:
    """The clock of a column of numbers: ages, unless they are years or coded dates."""
    stated = headers.time_unit(name, table.unit_of(name))
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    dated = headers.is_calendar(name)
    if 1800 <= low <= high < 2200 and not headers.key(name).startswith("age"):
        gaps = np.diff(np.unique(values[~np.isnan(values)]))
        yearly = low >= 1900 and gaps.size > 0 and gaps.min() <= 10 and (gaps % 1 == 0).all()
        if dated or stated == "years" or (not stated and unit in (None, "years") and yearly):
            if not (dated or stated or unit):
                table.notes.append(
                    f"Took {name!r} for calendar years. If it holds ages, give their time_unit=."
                )
            return Clock(values, "years", date_unit(unit))
    if dated and 18000101 <= low <= high < 22000101:
        written = [re.sub(r"(....)(..)(..)$", r"\1-\2-\3", text(day)) for day in values.tolist()]
        days, _ = days_of(np.array(written, dtype=object), lambda i: table.place(name, i), None, [])
        return Clock(days, "dates", date_unit(unit))
    monthly = dated or re.search(r"month|period|yyyymm", headers.key(name))
    if (
        monthly
        and 180001 <= low <= high < 220000
        and np.isin(values[values > 0] % 100, range(1, 13)).all()
    ):
        written = [re.sub(r"(....)(..)$", r"\1-\2", text(month)) for month in values.tolist()]
        days, _ = days_of(np.array(written, dtype=object), lambda i: table.place(name, i), None, [])
        table.notes.append(f"Took {name!r} for years and months.")
        return Clock(days, "dates", date_unit(unit))
    if dated and "stamp" not in headers.key(name) and 10_000 <= low <= high < 80_000:
        table.notes.append(f"Took {name!r} for dates written as spreadsheet serial numbers.")
        return Clock(values - SERIAL_EPOCH, "dates", date_unit(unit))
    if dated and 1e8 <= low <= high < 5e9:
        table.notes.append(f"Took {name!r} for seconds since 1970.")
        return Clock(values / 86400, "dates", date_unit(unit))
    if headers.key(name) in ("date", "datum") and low >= 10_000:
        raise InputError(
            f"Column {name!r} holds numbers such as {low:.15g}, which are no known form of date. "
            "Write dates like 2024-01-31, or rename the column if it holds ages."
        )
    if unit and stated and headers.time_unit("", unit) != stated:
        table.notes.append(f"The file says {stated}; time_unit= renames them {unit}, unconverted.")
    return Clock(values, "ages", unit or stated)


def ages(
    table: Table,
    clock: Clock,
    times: Array,
    rows: NDArray[np.intp],
    codes: NDArray[np.intp],
    labels: list[str],
    in_service: Any,
) -> Array:
    """The age at the `times` of `rows`, which belong to the units `labels[codes]`."""
    if clock.kind == "ages":
        if in_service is not None:
            raise InputError("in_service= is for dates, but the times are ages. Leave it out.")
        return times
    if in_service is None:
        start = pd.Series(times).groupby(codes).transform("min").to_numpy()
        since = f"{SINCE_FIRST_READING}; in_service= counts from when it was new"
    else:
        start = _starts(table, clock, rows, codes, labels, in_service)
        since = "the in-service date"
    what = "Dates" if clock.kind == "dates" else "Calendar years"
    kind = "no true ages" if in_service is None else "true ages"
    table.notes.append(Note(f"{what} became age in {clock.unit} since {since}.", kind))
    if (early := times < start).any():
        at = early.argmax()
        raise InputError(
            f"Row {table.rows[rows[at]]}: unit {labels[codes[at]]!r} was read before its "
            "in-service date. Correct the date or in_service=."
        )
    per_unit = DAYS_IN[clock.unit or "years"] / (1 if clock.kind == "dates" else DAYS_IN["years"])
    return (times - start) / per_unit


def _starts(
    table: Table,
    clock: Clock,
    rows: NDArray[np.intp],
    codes: NDArray[np.intp],
    labels: list[str],
    given: Any,
) -> Array:
    """Each row's in-service date, from a column, a mapping by unit, or one date for all."""
    if isinstance(given, str) and not (is_date(given) or given.strip().isdigit()):
        name = table.find("in_service", given)
        column = np.asarray(table.columns[name], dtype=object)[rows]
        start = pd.Series(_moments(column, lambda i: table.place(name, rows[i]), clock))
        by_unit = start.groupby(codes)
        if (differs := (by_unit.transform("nunique") > 1).to_numpy()).any():
            raise InputError(
                f"Unit {labels[codes[differs.argmax()]]!r} has several dates in column {name!r}. "
                "If it was replaced, give the new one a label of its own."
            )
        starts = by_unit.transform("first").to_numpy()
    elif isinstance(given, Mapping | pd.Series):
        known = {text(label): date for label, date in given.items()}
        column = np.array([known.get(label, "") for label in labels], dtype=object)
        starts = _moments(column, lambda i: f"in_service[{labels[i]!r}]", clock)[codes]
    else:
        column = np.empty(1, dtype=object)
        column[0] = given
        starts = np.repeat(_moments(column, lambda _: "in_service", clock), len(rows))
    if np.isnan(starts).any():
        label = labels[codes[np.isnan(starts).argmax()]]
        raise InputError(f"Unit {label!r} has no in-service date. Give every unit one.")
    return starts


def _moments(column: Any, place: Callable[[int], str], clock: Clock) -> Array:
    """Dates or years on the clock's own scale; a year stands for its first of January."""
    written = [f"{t}-01-01" if re.fullmatch(r"\d{4}", t := text(cell)) else t for cell in column]
    days, _ = days_of(np.array(written, dtype=object), place, clock.dayfirst, [])
    if clock.kind == "dates":
        return days
    moments = pd.to_datetime(days, unit="D")
    return np.asarray(
        moments.year + (moments.day_of_year - 1) / (365 + moments.is_leap_year), float
    )


def moments_in(table: Table, name: str, clock: Clock) -> Array | None:
    """Another column of dates or calendar years on the clock's scale, or None if it is not one."""
    column = table.columns[name]
    found = [text(cell) for cell in cells.sample(column)]
    years = all(re.fullmatch(r"(1[89]|2[01])\d\d", cell) for cell in found)
    if clock.kind == "ages" or not found or not (years or holds_dates(column)):
        return None
    codes, labels = cells.labels(table, name)
    moments = _moments(labels, lambda i: table.place(name, (codes == i).argmax()), clock)
    return np.append(moments, np.nan)[codes]
