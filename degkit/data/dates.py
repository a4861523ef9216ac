"""Dates and calendar years, and the ages that they become."""

import datetime
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit._checks import Array
from degkit.data import cells, headers
from degkit.data.calendar import DAYS_IN, date_unit
from degkit.data.table import Table, text
from degkit.errors import InputError, Note

YEAR_FIRST = re.compile(r"(\d{4})[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)日?([ T].*)?")
YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(,? .*)?")
MONTH_ONLY = re.compile(r"\d{4}[-/]\d\d?|\d\d?[-/]\d{4}")
MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
NAMED = re.compile(rf"(?=.*(?:\d{{4}}|\d\W+\w+\W+\d\d)).*\b(?:{MONTHS})[a-z]*\b.*", re.IGNORECASE)
EPOCH = pd.Timestamp("1970-01-01", tz="UTC")
SINCE_FIRST_READING = "each unit's first reading"
SERIAL_EPOCH = 25569  # 1970-01-01 as a spreadsheet counts days


@dataclass(frozen=True)
class Clock:
    """Each row's time: an age, days since 1970, or a calendar year."""

    values: Array
    kind: str
    unit: str | None
    dayfirst: bool | None = None


def is_date(cell: Any) -> bool:
    """Whether the cell is a date, or text written like one."""
    if isinstance(cell, datetime.date | np.datetime64):
        return True
    return any(form.fullmatch(text(cell)) for form in (YEAR_FIRST, YEAR_LAST, MONTH_ONLY, NAMED))


def holds_dates(column: Any) -> bool:
    """Whether the column is one of dates, a slip here and there allowed."""
    if column.dtype.kind in "iufbmM":
        return column.dtype.kind == "M"
    found = cells.sample(column)
    return bool(found) and 2 * sum(map(is_date, found)) >= len(found)


def from_dates(table: Table, name: str, dayfirst: bool | None, unit: str | None) -> Clock:
    """The clock of a column of dates."""
    column = table.columns[name]
    days, dayfirst = _days(column, lambda row: table.place(name, row), dayfirst, table.notes)
    return Clock(days, "dates", date_unit(unit), dayfirst)


def from_durations(column: Any, unit: str | None) -> Clock:
    """The clock of a column of pandas durations, in days unless told otherwise."""
    unit = date_unit(unit or "days")
    return Clock(np.asarray(column / pd.Timedelta(days=1)) / DAYS_IN[unit], "ages", unit)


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
        days, _ = _days(np.array(written, dtype=object), lambda i: table.place(name, i), None, [])
        return Clock(days, "dates", date_unit(unit))
    if dated and "stamp" not in headers.key(name) and 10_000 <= low <= high < 80_000:
        table.notes.append(f"Took {name!r} for dates written as spreadsheet serial numbers.")
        return Clock(values - SERIAL_EPOCH, "dates", date_unit(unit))
    if dated and 1e8 <= low <= high < 5e9:
        table.notes.append(f"Took {name!r} for seconds since 1970.")
        return Clock(values / 86400, "dates", date_unit(unit))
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
    days, _ = _days(np.array(written, dtype=object), place, clock.dayfirst, [])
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


def _days(
    column: Any, place: Callable[[int], str], dayfirst: bool | None, notes: list[str]
) -> tuple[Array, bool | None]:
    """Days since 1970, NaN where blank; and whether the day came first."""
    if column.dtype.kind == "M":
        return _since_epoch(pd.to_datetime(column, utc=True)), dayfirst
    codes, found = pd.factorize(np.asarray(column, dtype=object))
    written = ["" if cells.is_blank(cell) else text(cell) for cell in found]

    def where(i: int) -> str:
        return f"{place(int((codes == i).argmax()))}: {written[i][:60]!r}"

    year_last = {i: match for i, cell in enumerate(written) if (match := YEAR_LAST.fullmatch(cell))}
    if year_last and dayfirst is None:
        dayfirst = _day_comes_first(year_last, where)
        if dayfirst is not None:
            notes.append(f"Read dates as {'day/month' if dayfirst else 'month/day'}/year.")
    if any(len(match[3]) == 2 for match in year_last.values()):
        notes.append("Took two-digit years to lie between 1969 and 2068.")
    iso = pd.Series([_iso(cell, dayfirst) for cell in written], dtype=object)
    days = _since_epoch(pd.to_datetime(iso, format="ISO8601", utc=True, errors="coerce"))
    if (other := np.isnan(days) & (iso != "").to_numpy()).any():
        # Month names and clock times such as "2:30 PM"; never a swap of day and month.
        loose = iso[other].where(lambda s: ~s.str.match(r"\d{4}-(1[3-9]|[2-9]\d)-"), "")
        with warnings.catch_warnings(action="ignore"):
            moments = pd.to_datetime(
                loose, format="mixed", dayfirst=False, utc=True, errors="coerce"
            )
        days[other] = _since_epoch(moments)
    for i in np.flatnonzero(np.isnan(days)).tolist():
        if written[i]:
            order = "" if i not in year_last else f" with dayfirst={bool(dayfirst)}"
            raise InputError(f"{where(i)} is not a date{order}. Write it like 2024-01-31.")
    return np.append(days, np.nan)[codes], dayfirst


def _day_comes_first(dates: dict[int, re.Match[str]], where: Callable[[int], str]) -> bool | None:
    first = next((i for i, date in dates.items() if int(date[1]) > 12), None)
    second = next((i for i, date in dates.items() if int(date[2]) > 12), None)
    if first is not None and second is not None and first != second:
        raise InputError(
            f"{where(first)} has its day first, unlike another. {where(second)} has its month "
            "first. Write all dates one way, best like 2024-01-31."
        )
    if first is not None or second is not None:
        return first is not None
    for i, date in dates.items():
        if int(date[1]) != int(date[2]):
            raise InputError(
                f"{where(i)} could be day/month or month/day, and no other date settles it. "
                "Say which with dayfirst=True or dayfirst=False."
            )
    return None


def _iso(cell: str, dayfirst: bool | None) -> str:
    """Year, month, day and any clock time; a date with a month's name stays as it is."""
    if match := YEAR_FIRST.fullmatch(cell):
        year, month, day, rest = match.groups("")
    elif match := YEAR_LAST.fullmatch(cell):
        month, day, year, rest = match.groups("")
        month, day = (day, month) if dayfirst else (month, day)
        year = year if len(year) == 4 else ("19" if int(year) > 68 else "20") + year
    elif MONTH_ONLY.fullmatch(cell):
        (month, year), day, rest = sorted(re.split("[-/]", cell), key=len), "1", ""
    else:
        return cell if NAMED.fullmatch(cell) else ""
    return f"{year}-{month:0>2}-{day:0>2}{rest.lstrip(',')}"


def _since_epoch(moments: Any) -> Array:
    return np.array((moments - EPOCH) / pd.Timedelta(days=1), dtype=float)
