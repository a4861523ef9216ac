"""The time column as ages, dates or calendar years, and the ages that those become."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit._checks import Array
from degkit._messages import advice
from degkit.data import calendar, headers
from degkit.data.calendar import DAYS_IN, Place, date_unit, days_of
from degkit.data.reading import numerals
from degkit.data.reading.cells import duration, is_blank, is_date, text
from degkit.data.reading.options import Options
from degkit.data.reading.readings import Readings
from degkit.data.reading.table import Table
from degkit.errors import InputError, Note

SERIAL_EPOCH = 25569  # 1970-01-01 as a spreadsheet counts days


@dataclass(frozen=True)
class Clock:
    """Each row's time. By `kind`, that is one of "ages", "dates" (days since 1970) or "years"."""

    values: Array
    kind: str
    unit: str | None
    dayfirst: bool | None = None


def parse(
    table: Table, time: str, more: list[str], given: Options
) -> tuple[Clock, dict[str, Array]]:
    """The time column's clock, and the numbers in other columns, whose decimal mark it shares."""
    column, unit = table[time], given.time_unit
    if column.holds_durations:
        clock = _from_durations(table, time, unit)
    elif column.holds_dates or (headers.is_calendar(time) and not column.holds_numbers):
        clock = _from_dates(table, time, given.dayfirst, unit)
    else:
        found = numerals.parse(table, [time, *more], given.decimal)
        return _from_numbers(table, time, found[time], unit), found
    return clock, numerals.parse(table, more, given.decimal)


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


def _from_dates(table: Table, name: str, dayfirst: bool | None, unit: str | None) -> Clock:
    cells = table[name].cells
    days, dayfirst = days_of(cells, lambda row: table.place(name, row), dayfirst, table.notes)
    return Clock(days, "dates", date_unit(unit), dayfirst)


def _from_durations(table: Table, name: str, unit: str | None) -> Clock:
    """Those of pandas count in days and others in hours, unless told."""
    column = table[name]
    if column.kind == "m":
        unit = date_unit(unit or "days")
        return Clock(np.asarray(column.cells / pd.Timedelta(days=1)) / DAYS_IN[unit], "ages", unit)
    days = [np.nan if is_blank(cell) else duration(cell) for cell in column.cells]
    if None in days:
        where = table.place(name, days.index(None))
        raise InputError(f"{where} is not a duration. Write it like 500:30.")
    stated = headers.time_unit(name, table.unit_of(name))
    unit = date_unit(unit or (stated if stated in DAYS_IN else "hours"))
    if any(cell.count(":") == 1 for cell in column.texts):
        table.notes.append(f"Read {name!r} as hours:minutes.")
    return Clock(np.round(np.array(days, float) / DAYS_IN[unit], 10), "ages", unit)


def _from_numbers(table: Table, name: str, values: Array, unit: str | None) -> Clock:
    """Numbers are ages, unless they are years or coded dates."""
    stated, dated = headers.time_unit(name, table.unit_of(name)), headers.is_calendar(name)
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if 1800 <= low <= high < 2200 and not headers.key(name).startswith("age"):
        gaps = np.diff(np.unique(values[~np.isnan(values)]))
        yearly = low >= 1900 and gaps.size > 0 and gaps.min() <= 10 and (gaps % 1 == 0).all()
        if dated or stated == "years" or (not stated and unit in (None, "years") and yearly):
            if not (dated or stated or unit):
                fix = advice("If it holds ages, give their {time_unit=}.")
                table.notes.append(f"Took {name!r} for calendar years. " + fix)
            return Clock(values, "years", date_unit(unit))
    if (days := _coded_days(table, name, values, low, high)) is not None:
        return Clock(days, "dates", date_unit(unit))
    if headers.key(name) in ("date", "datum") and low >= 10_000:
        raise InputError(
            f"Column {name!r} holds numbers such as {low:.15g}, which are no known form of date. "
            "Write dates like 2024-01-31, or rename the column if it holds ages."
        )
    if unit and stated and headers.time_unit("", unit) != stated:
        renames = advice("; {time_unit=} renames them {new}, unconverted", new=unit)
        table.notes.append(f"The file says {stated}" + renames + ".")
    return Clock(values, "ages", unit or stated)


def _coded_days(table: Table, name: str, values: Array, low: float, high: float) -> Array | None:
    """Days since 1970, if the header promises dates and the numbers are a way to write them."""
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


def aged(readings: Readings, clock: Clock, in_service: Any) -> Readings:
    """The readings with ages in place of their dates or years."""
    if in_service is None:
        start = pd.Series(readings.time).groupby(readings.codes).transform("min").to_numpy()
        since = "each unit's first reading" + advice("; {in_service=} counts from when it was new")
    else:
        start, since = _starts(readings, clock, in_service), "the in-service date"
    what = "Dates" if clock.kind == "dates" else "Calendar years"
    kind = "no true ages" if in_service is None else "true ages"
    readings.table.notes.append(
        Note(f"{what} became age in {clock.unit} since " + since + ".", kind)
    )
    if (early := readings.time < start).any():
        raise InputError(
            f"Row {readings.table.rows[readings.rows[early][0]]}: unit {readings.label(early)!r} "
            "was read before its in-service date. Correct the date"
            + advice(" or {in_service=}")
            + "."
        )
    per_unit = DAYS_IN[clock.unit or "years"] / (1 if clock.kind == "dates" else DAYS_IN["years"])
    return replace(readings, time=(readings.time - start) / per_unit)


def _starts(readings: Readings, clock: Clock, given: Any) -> Array:
    """Each reading's in-service date, from a column, a mapping by unit, or one date for all."""
    table, rows, labels = readings.table, readings.rows, readings.labels
    if isinstance(given, str) and not (is_date(given) or given.strip().isdigit()):
        name = table.find("in_service", given)
        own = _moments(table[name].objects[rows], lambda i: table.place(name, rows[i]), clock)
        by_unit = pd.Series(own).groupby(readings.codes)
        if (differs := (by_unit.transform("nunique") > 1).to_numpy()).any():
            raise InputError(
                f"Unit {readings.label(differs)!r} has several dates in column {name!r}. "
                "If it was replaced, give the new one a label of its own."
            )
        starts = by_unit.transform("first").to_numpy()
    elif isinstance(given, Mapping | pd.Series):
        known = {text(label): date for label, date in given.items()}
        dates = [known.get(label, "") for label in labels]
        starts = _moments(dates, lambda i: f"in_service[{labels[i]!r}]", clock)[readings.codes]
    else:
        starts = _moments([given], lambda _: "in_service", clock).repeat(len(rows))
    if np.isnan(starts).any():
        label = readings.label(np.isnan(starts))
        raise InputError(f"Unit {label!r} has no in-service date. Give every unit one.")
    return starts


def _moments(cells: Any, place: Place, clock: Clock) -> Array:
    """Dates or years on the clock's own scale; a year stands for its first of January."""
    written = [f"{t}-01-01" if re.fullmatch(r"\d{4}", t := text(cell)) else t for cell in cells]
    days, _ = days_of(np.array(written, dtype=object), place, clock.dayfirst, [])
    if clock.kind == "dates":
        return days
    dates = pd.to_datetime(days, unit="D")
    return np.asarray(dates.year + (dates.day_of_year - 1) / (365 + dates.is_leap_year), float)


def moments_in(table: Table, name: str, clock: Clock) -> Array | None:
    """Another column of dates or calendar years on the clock's scale, or None if it is not one."""
    column = table[name]
    if clock.kind == "ages" or not (column.all_match(r"(1[89]|2[01])\d\d") or column.holds_dates):
        return None
    codes = column.codes
    moments = _moments(column.labels, lambda i: table.place(name, (codes == i).argmax()), clock)
    return np.append(moments, np.nan)[codes]


def dates_of(readings: Readings, clock: Clock, dated: str | None) -> NDArray[np.datetime64] | None:
    """Each reading's date: from the clock, or from a `dated` column that ages keep pace with."""
    rows, per = readings.rows, DAYS_IN.get(clock.unit or "", 0)
    if clock.kind != "ages":
        moments = clock.values[rows]
        if readings.added is not None:  # an origin points at the row of its unit's first reading
            days = np.roll(readings.time, -1) * per
            moments = moments - readings.added * days / (365.25 if clock.kind == "years" else 1)
        return (calendar.from_years if clock.kind == "years" else calendar.from_days)(moments)
    if dated is None or not per:
        return None
    try:
        days = _from_dates(replace(readings.table, notes=[]), dated, None, None).values[rows]
    except InputError:
        return None
    days -= (clock.values[rows] - readings.time) * per  # an origin's is earlier
    born = pd.Series(days - readings.time * per).groupby(readings.codes)
    steady = (born.max() - born.min()).max() <= max(per, 1) and not np.isnan(days).any()
    return calendar.from_days(days) if steady else None
