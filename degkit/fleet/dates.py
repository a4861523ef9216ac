"""How long ago each unit was last inspected."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from degkit._checks import Array
from degkit._messages import advice
from degkit.data import calendar
from degkit.data.inspections import Inspections
from degkit.data.slips import far_times
from degkit.errors import InputError
from degkit.inference.increments import Increments


@dataclass(frozen=True, eq=False)
class Calendar:
    """Each unit's `last` inspection, and the time `since` then, in the unit of the ages."""

    as_of: pd.Timestamp
    last: pd.DatetimeIndex
    since: Array


def find_calendar(data: Inspections, as_of: calendar.Day | None = None) -> Calendar | None:
    """As of the given date, or the latest that looks sound. None for data with ages alone."""
    rows, day = Increments(data).last, None if as_of is None else to_date(as_of)
    if data.dates is not None:
        last = pd.DatetimeIndex(data.dates[rows])
    elif data.time_unit in (None, "years") and _are_years(data.time):
        last = pd.DatetimeIndex(calendar.from_years(data.time[rows]))
    elif day is None:
        return None
    else:
        raise InputError(
            advice("{as_of=} needs the dates of the inspections, but the times are ages. ")
            + advice("Name a column of dates or calendar years with {time=}, or leave it out.")
        )
    latest = (
        last.max() if data.dates is None else max(_latest(data[name]) for name in data.measures)
    )
    if day is not None and day < latest.normalize():
        raise InputError(
            f"as_of is {day:%Y-%m-%d}, but the latest reading is of {latest:%Y-%m-%d}. "
            "Give that date or a later one, or remove the later readings."
        )
    day = latest if day is None else max(day, latest)
    days = np.maximum(np.asarray((day - last) / pd.Timedelta(days=1)), 0)
    return Calendar(day, last, days / calendar.DAYS_IN[calendar.date_unit(data.time_unit)])


def _latest(data: Inspections) -> pd.Timestamp:
    """The date of the only measure's latest reading, unless that date looks mistyped."""
    return pd.DatetimeIndex(data.dates)[~far_times(data)].max()


def to_date(given: calendar.Day) -> pd.Timestamp:
    """A date, a year or "today"."""
    if isinstance(given, str) and given.strip() == "today":
        return pd.Timestamp.today().normalize()
    try:
        return pd.Timestamp(calendar.moment(given))
    except InputError:
        raise InputError(
            f'as_of is {given!r}. Give a date written like 2026-01-31, a year, or "today".'
        ) from None


def _are_years(time: Array) -> bool:
    """Whether ages that were built by hand are plainly calendar years."""
    return bool(time.min() >= 1900 and time.max() < 2100 and np.ptp(time) < 100)
