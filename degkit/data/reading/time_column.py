"""The time column as ages, dates or calendar years, and the ages that those become."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit._checks import Array
from degkit._messages import advice
from degkit.data import calendar, headers
from degkit.data.calendar import DAYS_IN, Place, date_unit, days_of
from degkit.data.reading import numerals
from degkit.data.reading.cells import duration, is_blank, is_date, text
from degkit.data.reading.options import InService, Options
from degkit.data.reading.readings import Readings
from degkit.data.reading.table import Table
from degkit.errors import InputError, Note

SERIAL_EPOCH = 25569  # 1970-01-01 as a spreadsheet counts days


@dataclass(frozen=True)
class TimeColumn:
    """Each row's time. By `kind`, that is one of "ages", "dates" (days since 1970) or "years"."""

    values: Array
    kind: Literal["ages", "dates", "years"]
    unit: str | None
    dayfirst: bool | None = None


def parse(
    table: Table, time: str, more: list[str], given: Options
) -> tuple[TimeColumn, dict[str, Array]]:
    """The time column, and the numbers in other columns, whose decimal mark it shares."""
    column, unit = table[time], given.time_unit
    if column.holds_durations:
        times = _from_durations(table, time, unit)
    elif column.holds_dates or (headers.is_calendar(time) and not column.holds_numbers):
        times = _from_dates(table, time, given.dayfirst, unit)
    else:
        found = numerals.parse(table, [time, *more], given.decimal)
        return _from_numbers(table, time, found[time], unit), found
    return times, numerals.parse(table, more, given.decimal)


def rough(table: Table, name: str, dayfirst: bool = True) -> Array:
    """A column of ages or dates as numbers, for a first look: no notes and no errors."""
    quiet = replace(table, notes=[])
    if table[name].holds_durations:
        with suppress(InputError):
            return _from_durations(quiet, name, None).values
    for order in (None, dayfirst, not dayfirst) if table[name].holds_dates else ():
        with suppress(InputError):
            return _from_dates(quiet, name, order, None).values
    return numerals.rough(table, name)


def _from_dates(table: Table, name: str, dayfirst: bool | None, unit: str | None) -> TimeColumn:
    cells = table[name].cells
    days, dayfirst = days_of(cells, lambda row: table.place(name, row), dayfirst, table.notes)
    return TimeColumn(days, "dates", date_unit(unit), dayfirst)


def _from_durations(table: Table, name: str, unit: str | None) -> TimeColumn:
    """Those of pandas count in days and others in hours, unless told."""
    column = table[name]
    if column.kind == "m":
        unit = date_unit(unit or "days")
        return TimeColumn(
            np.asarray(column.cells / pd.Timedelta(days=1)) / DAYS_IN[unit], "ages", unit
        )
    days = [np.nan if is_blank(cell) else duration(cell) for cell in column.cells]
    if None in days:
        where = table.place(name, days.index(None))
        raise InputError(f"{where} is not a duration. Write it like 500:30.")
    stated = headers.time_unit(name, table.unit_of(name))
    unit = date_unit(unit or (stated if stated in DAYS_IN else "hours"))
    if any(cell.count(":") == 1 for cell in column.texts):
        table.notes.append(f"Read {name!r} as hours:minutes.")
    return TimeColumn(np.round(np.array(days, float) / DAYS_IN[unit], 10), "ages", unit)


def _from_numbers(table: Table, name: str, values: Array, unit: str | None) -> TimeColumn:
    """Numbers are ages, unless they are years or coded dates.

    Numbers from 1800 to 2199 are years if the header says so. With no such hint, they must start
    from 1900 and lie whole years apart, and some two of them must lie within ten years.
    """
    stated, dated = headers.time_unit(name, table.unit_of(name)), headers.is_calendar(name)
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if 1800 <= low <= high < 2200 and not headers.key(name).startswith("age"):
        gaps = np.diff(np.unique(values[~np.isnan(values)]))
        yearly = low >= 1900 and gaps.size > 0 and gaps.min() <= 10 and (gaps % 1 == 0).all()
        if dated or stated == "years" or (not stated and unit in (None, "years") and yearly):
            if not (dated or stated or unit):
                fix = advice("If it holds ages, give their {time_unit=}.")
                table.notes.append(f"Took {name!r} for calendar years. " + fix)
            return TimeColumn(values, "years", date_unit(unit))
    if (days := _coded_days(table, name, values, low, high)) is not None:
        return TimeColumn(days, "dates", date_unit(unit))
    if headers.key(name) in ("date", "datum") and low >= 10_000:
        raise InputError(
            f"Column {name!r} holds numbers such as {low:.15g}, which are no known form of date. "
            "Write dates like 2024-01-31, or rename the column if it holds ages."
        )
    if unit and stated and headers.time_unit("", unit) != stated:
        renames = advice("; {time_unit=} renames them {new}, unconverted", new=unit)
        table.notes.append(f"The file says {stated}" + renames + ".")
    return TimeColumn(values, "ages", unit or stated)


def _coded_days(table: Table, name: str, values: Array, low: float, high: float) -> Array | None:
    """Days since 1970, if the header promises dates and the numbers are a way to write them.

    The size of the numbers tells the way: a spreadsheet's serial numbers (1927 to 2119), seconds
    since 1970 (1973 to 2128), or digits such as 20240131 and 202401 (1800 to 2199).
    """
    dated = headers.is_calendar(name)
    monthly = dated or re.search(r"month|period|yyyymm", headers.key(name))
    if dated and "stamp" not in headers.key(name) and 10_000 <= low <= high < 80_000:
        table.notes.append(f"Took {name!r} for dates written as spreadsheet serial numbers.")
        return values - SERIAL_EPOCH
    if dated and 1e8 <= low <= high < 5e9:
        table.notes.append(f"Took {name!r} for seconds since 1970.")
        return values / 86400
    if dated and 18000101 <= low <= high < 22000101:
        written = [re.sub(r"(....)(..)(..)$", r"\1-\2-\3", text(day)) for day in values.tolist()]
    elif monthly and 180001 <= low <= high < 220000 and _end_in_months(values):
        written = [re.sub(r"(....)(..)$", r"\1-\2", text(month)) for month in values.tolist()]
        table.notes.append(f"Took {name!r} for years and months.")
    else:
        return None
    return days_of(np.array(written, dtype=object), lambda i: table.place(name, i), None, [])[0]


def _end_in_months(values: Array) -> bool:
    return bool(np.isin(values[values > 0] % 100, range(1, 13)).all())


def aged(readings: Readings, times: TimeColumn, in_service: InService | None) -> Readings:
    """The readings with ages in place of their dates or years."""
    if in_service is None:
        start = pd.Series(readings.time).groupby(readings.codes).transform("min").to_numpy()
        since = "each unit's first reading"
        since += advice("; {in_service=} counts from when it was new")
    else:
        start, since = _starts(readings, times, in_service), "the in-service date"
    what = "Dates" if times.kind == "dates" else "Calendar years"
    kind = "no true ages" if in_service is None else "true ages"
    note = f"{what} became age in {times.unit} since " + since + "."
    readings.table.notes.append(Note(note, kind))
    if (early := readings.time < start).any():
        row, label = readings.table.rows[readings.rows[early][0]], readings.label(early)
        fix = "Correct the date" + advice(" or {in_service=}") + "."
        raise InputError(f"Row {row}: unit {label!r} was read before its in-service date. " + fix)
    per_unit = DAYS_IN[times.unit or "years"] / (1 if times.kind == "dates" else DAYS_IN["years"])
    return replace(readings, time=(readings.time - start) / per_unit)


def _starts(readings: Readings, times: TimeColumn, given: InService) -> Array:
    """Each reading's in-service date, from a column, a mapping by unit, or one date for all."""
    table, rows, labels = readings.table, readings.rows, readings.labels
    if isinstance(given, str) and not (is_date(given) or given.strip().isdigit()):
        name = table.find("in_service", given)
        own = _moments(table[name].objects[rows], lambda i: table.place(name, rows[i]), times)
        by_unit = pd.Series(own).groupby(readings.codes)
        if (differs := (by_unit.transform("nunique") > 1).to_numpy()).any():
            raise InputError(
                f"Unit {readings.label(differs)!r} has several dates in column {name!r}. "
                "If it was replaced, give the new one a label of its own."
            )
        starts = by_unit.transform("first").to_numpy()
    elif isinstance(given, Mapping | pd.Series):
        known = {text(label): date for label, date in given.items()}
        dates = [known.get(text(label), "") for label in labels]
        starts = _moments(dates, lambda i: f"in_service[{labels[i]!r}]", times)[readings.codes]
    else:
        starts = _moments([given], lambda _: "in_service", times).repeat(len(rows))
    if np.isnan(starts).any():
        label = readings.label(np.isnan(starts))
        raise InputError(f"Unit {label!r} has no in-service date. Give every unit one.")
    return starts


def _moments(cells: Iterable[object], place: Place, times: TimeColumn) -> Array:
    """Dates or years on the time column's scale; a year stands for its first of January."""
    written = [f"{t}-01-01" if re.fullmatch(r"\d{4}", t := text(cell)) else t for cell in cells]
    days, _ = days_of(np.array(written, dtype=object), place, times.dayfirst, [])
    if times.kind == "dates":
        return days
    dates = pd.to_datetime(days, unit="D")
    return np.asarray(dates.year + (dates.day_of_year - 1) / (365 + dates.is_leap_year), float)


def moments_in(table: Table, name: str, times: TimeColumn) -> Array | None:
    """Another column of dates or years on the time column's scale, or None if it is not one."""
    column = table[name]
    if times.kind == "ages" or not (column.all_match(r"(1[89]|2[01])\d\d") or column.holds_dates):
        return None
    codes = column.codes
    moments = _moments(column.labels, lambda i: table.place(name, (codes == i).argmax()), times)
    return np.append(moments, np.nan)[codes]


def dates_of(
    readings: Readings, times: TimeColumn, dated: str | None
) -> NDArray[np.datetime64] | None:
    """Each reading's date: from the time column, or from a `dated` column that keeps pace with it.

    It keeps pace if all of a unit's rows imply one date for age 0, within a day or a unit of age.
    """
    rows, per = readings.rows, DAYS_IN.get(times.unit or "", 0)
    if times.kind != "ages":
        moments = times.values[rows]
        if readings.added is not None:  # an origin points at the row of its unit's first reading
            days = np.roll(readings.time, -1) * per
            moments = moments - readings.added * days / (365.25 if times.kind == "years" else 1)
        return (calendar.from_years if times.kind == "years" else calendar.from_days)(moments)
    if dated is None or not per:
        return None
    try:
        days = _from_dates(replace(readings.table, notes=[]), dated, None, None).values[rows]
    except InputError:
        return None
    days -= (times.values[rows] - readings.time) * per  # an origin's is earlier
    born = pd.Series(days - readings.time * per).groupby(readings.codes)
    steady = (born.max() - born.min()).max() <= max(per, 1) and not np.isnan(days).any()
    return calendar.from_days(days) if steady else None
