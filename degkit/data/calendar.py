"""Days, calendar years and the units that ages are counted in."""

import datetime
import re
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from degkit._checks import Array
from degkit.data import headers
from degkit.errors import InputError

DAYS_IN = {"years": 365.25, "months": 365.25 / 12, "weeks": 7, "days": 1, "hours": 1 / 24}
DAYS_IN |= {"minutes": 1 / 1440, "seconds": 1 / 86400}


def date_unit(unit: str | None) -> str:
    """The unit in which to count the time between dates: years, unless another is named."""
    name = headers.time_unit("", unit) or "years"
    if name not in DAYS_IN:
        raise InputError(
            f"Dates cannot be counted in {unit!r}. Choose time_unit= from {', '.join(DAYS_IN)}."
        )
    return name


def from_days(days: Array) -> NDArray[np.datetime64]:
    """Days since 1970 as dates, to the second."""
    return np.round(days * 86400).astype(np.int64).astype("datetime64[s]")


def from_years(years: Array) -> NDArray[np.datetime64]:
    """2014 is the first of January, and 2014.5 the middle of the year."""
    whole = (np.floor(years) - 1970).astype(np.int64).astype("datetime64[Y]")
    start, end = (year.astype("datetime64[D]").astype(float) for year in (whole, whole + 1))
    return from_days(start + years % 1 * (end - start))


def moment(date: Any) -> np.datetime64:
    """One date, from a date, a year, or text such as 2026-01-31."""
    if isinstance(date, str) and re.fullmatch(r"\d{4}(\.\d+)?", date.strip()):
        date = float(date)
    if isinstance(date, Real) and 1800 <= float(date) < 2400:
        return from_years(np.array([date], float))[0]
    if isinstance(date, datetime.datetime) and date.tzinfo:
        date = date.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(date, datetime.date | np.datetime64) or re.match(r" *\d{4}-", str(date)):
        try:
            found = np.datetime64(date.strip() if isinstance(date, str) else date, "s")
        except (TypeError, ValueError):
            found = np.datetime64("NaT")
        if not np.isnat(found):
            return found
    raise InputError(f"{date!r} is not a date or a year. Write it like 2026-01-31.")


def phrase(dates: NDArray[np.datetime64], row: int) -> str:
    """'on 2024-01-31', or 'in 2024' where the dates stand for years."""
    some = np.r_[dates[:1000], dates[row]]
    if (some == some.astype("datetime64[Y]")).all():
        return f"in {dates[row].astype('datetime64[Y]')}"
    return f"on {dates[row].astype('datetime64[D]')}"
