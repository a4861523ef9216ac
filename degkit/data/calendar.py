"""Dates as people write them, as days since 1970, and the units that ages are counted in."""

import datetime
import re
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import pairwise
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit._checks import Array
from degkit._messages import advice
from degkit._numerics import Index
from degkit.data import headers
from degkit.data.reading import cells
from degkit.errors import InputError

Matches = dict[int, re.Match[str]]
Day = str | float | datetime.date | np.datetime64  # a date or a year
Place = Callable[[int], str]  # where a cell is, for a message
DAYS_IN = {"years": 365.25, "months": 365.25 / 12, "weeks": 7, "days": 1, "hours": 1 / 24}
DAYS_IN |= {"minutes": 1 / 1440, "seconds": 1 / 86400}
EPOCH = pd.Timestamp("1970-01-01", tz="UTC")
ZONE = re.compile(r"(.*\d:\d\d(?: ?[AP]M)?) ?\(?((?![AP]M)[A-Z]{2,5})\)?")
# Hours ahead of UTC, for the names that come in pairs of winter and summer time.
ZONES = {"GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2}
ZONES |= {"EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6}
ZONES |= {"PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}


def date_unit(unit: str | None) -> str:
    """The unit in which to count the time between dates: years, unless another is named."""
    name = headers.time_unit("", unit) or "years"
    if name not in DAYS_IN:
        fix = advice("Choose {time_unit=} from {units}.", units=", ".join(DAYS_IN))
        raise InputError(f"Dates cannot be counted in {unit!r}. " + fix)
    return name


def from_days(days: Array) -> NDArray[np.datetime64]:
    """Days since 1970 as dates, to the second."""
    return np.round(days * 86400).astype(np.int64).astype("datetime64[s]")


def from_years(years: Array) -> NDArray[np.datetime64]:
    """2014 is the first of January, and 2014.5 the middle of the year."""
    whole = (np.floor(years) - 1970).astype(np.int64).astype("datetime64[Y]")
    start, end = (year.astype("datetime64[D]").astype(float) for year in (whole, whole + 1))
    return from_days(start + years % 1 * (end - start))


def moment(date: Day) -> np.datetime64:
    """One date, from a date, a year, or text such as 2026-01-31."""
    if isinstance(date, str) and re.fullmatch(r"\d{4}(\.\d+)?", date.strip()):
        date = float(date)
    if isinstance(date, Real) and 1800 <= float(date) < 2400:
        return from_years(np.array([date], float))[0]
    if isinstance(date, datetime.datetime) and date.tzinfo:
        date = date.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(date, datetime.date | np.datetime64) or re.match(r" *\d{4}-", str(date)):
        with suppress(TypeError, ValueError):
            if not np.isnat(found := np.datetime64(str(date).strip(), "s")):
                return found
    raise InputError(f"{date!r} is not a date or a year. Write it like 2026-01-31.")


def phrase(dates: NDArray[np.datetime64], row: int) -> str:
    """'on 2024-01-31', or 'in 2024' where the dates stand for years."""
    some = np.r_[dates[:1000], dates[row]]
    if (some == some.astype("datetime64[Y]")).all():
        return f"in {dates[row].astype('datetime64[Y]')}"
    return f"on {dates[row].astype('datetime64[D]')}"


def days_of(
    column: cells.Cells, place: Place, dayfirst: bool | None, notes: list[str]
) -> tuple[Array, bool | None]:
    """Days since 1970, NaN where blank; and whether the day came first.

    Each different text is read once, and the whole column settles what one cell leaves open.

    1. Take off the name of a time zone, and keep its offset.
    2. Settle the order of day, month and year, or refuse the column if nothing settles it.
    3. Write each date in ISO order, and parse it. What was assumed goes into `notes`.
    """
    if column.dtype.kind == "M":
        return _since_epoch(column), dayfirst
    codes, found = pd.factorize(np.asarray(column, dtype=object))
    written = ["" if cells.is_blank(cell) else cells.text(cell) for cell in found]

    def where(i: int) -> str:
        return f"{place(int((codes == i).argmax()))}: {written[i][:60]!r}"

    ahead, plain = np.zeros(len(written)), list(written)
    for i, cell in enumerate(written):
        if ":" in cell and (zoned := ZONE.fullmatch(cell)):
            plain[i], ahead[i] = zoned[1], ZONES.get(zoned[2], 0) / 24
    year_last = _matches(cells.YEAR_LAST, plain)
    short = any(len(match[3]) == 2 for match in year_last.values())
    if short and not dayfirst and _year_comes_first(year_last, codes, dayfirst, where):
        for i, match in year_last.items():
            plain[i] = f"{_year(match[1])}-{match[2]}-{match[3]}{match[4] or ''}"
        year_last = {}
        notes.append("Read dates as year/month/day.")
    if year_last and dayfirst is None:
        dayfirst = _day_comes_first(year_last, where)
        if dayfirst is not None:
            notes.append(f"Read dates as {'day/month' if dayfirst else 'month/day'}/year.")
    months = _matches(cells.MONTH_YEAR, plain)
    if months:
        _check_years_not_days(months, codes, where)
        notes.append(f"Read {plain[min(months)]} as a month and a year, and so on.")
    named = _matches(cells.SHORT_YEAR, plain[:1000]).values()
    if short or months or any(len(match[2]) == 2 for match in named):
        last = _last_year()
        notes.append(f"Took two-digit years to lie between {last - 99} and {last}.")
    iso = pd.Series([_iso(cell, dayfirst) for cell in plain], dtype=object)
    days = _since_epoch(iso, format="ISO8601")
    if (other := np.isnan(days) & (iso != "").to_numpy()).any():
        # Month names and clock times such as "2:30 PM"; never a swap of day and month.
        loose = iso[other].where(lambda s: ~s.str.match(r"\d{4}-(1[3-9]|[2-9]\d)-"), "")
        # pandas warns of what it guesses, in this module's name. What fails is refused below.
        warnings.filterwarnings("ignore", module=re.escape(__name__) + "$")
        days[other] = _since_epoch(loose, format="mixed")
    for i in np.flatnonzero(np.isnan(days)).tolist():
        if written[i]:
            order = advice(" with {dayfirst=}", dayfirst=bool(dayfirst)) if i in year_last else ""
            raise InputError(f"{where(i)} is not a date" + order + ". Write it like 2024-01-31.")
    return np.append(days - ahead, np.nan)[codes], dayfirst


def _matches(form: re.Pattern[str], written: list[str]) -> Matches:
    return {i: match for i, cell in enumerate(written) if (match := form.fullmatch(cell))}


def _last_year() -> int:
    """The latest year that two digits can mean. Inspections lie in the past."""
    return datetime.date.today().year + 10


def _year(digits: str) -> int:
    if len(digits) == 4:
        return int(digits)
    return _last_year() - (_last_year() - int(digits)) % 100


def _disorder(dates: Mapping[int, tuple[int, ...]], codes: Index) -> int:
    """How many steps down the column go against the rest. Its first 5,000 rows are enough."""
    found = [dates[code] for code in codes[:5000].tolist() if code in dates]
    return min(sum(a < b for a, b in pairwise(found)), sum(a > b for a, b in pairwise(found)))


def _year_comes_first(dates: Matches, codes: Index, dayfirst: bool | None, where: Place) -> bool:
    """Whether 19-03-04 is in 2019. Only the order of the rows, or the user, can tell.

    The year comes first if the first number cannot be a day. Otherwise each order is tried. If
    the rows are better sorted with the year first, the user must say which is meant. That also
    holds for a tie, where the first number varies less than the last, as a year would.
    """
    parts = {i: tuple(map(int, date.groups()[:3])) for i, date in dates.items()}
    if any(len(dates[i][1]) < 2 or b > 12 or not 1 <= c <= 31 for i, (_, b, c) in parts.items()):
        return False
    firsts = {a for a, _, _ in parts.values()}
    if max(firsts) > 31 or 0 in firsts or (dayfirst is False and max(firsts) > 12):
        return True
    year_first = _disorder({i: (_year(str(a)), b, c) for i, (a, b, c) in parts.items()}, codes)
    year_last = min(
        _disorder({i: (_year(str(c)), b, a) for i, (a, b, c) in parts.items()}, codes),
        _disorder({i: (_year(str(c)), a, b) for i, (a, b, c) in parts.items()}, codes),
    )
    if dayfirst is False:
        return year_first < year_last
    i = next(iter(dates))
    spans = [np.ptp([part[end] for part in parts.values()]) for end in (0, 2)]
    like_iso = "-" in dates[i][0] and spans[0] < spans[1]
    if year_first < year_last or (year_first == year_last and like_iso):
        fix = advice(
            "Give {dayfirst=True} for day-month-year or {dayfirst=False} for year-month-day, "
            "or write years in full."
        )
        raise InputError(f"{where(i)} could begin with its day or with its year. " + fix)
    return False


def _check_years_not_days(months: Matches, codes: Index, where: Place) -> None:
    """Jan-20 is a month of 2020, unless the rows are in order only as days of one year."""
    parts = {i: (cells.MONTHS.index(m[1].lower()), int(m[2])) for i, m in months.items()}
    as_years = {i: (_year(str(number)), month) for i, (month, number) in parts.items()}
    numbers = [number for _, number in parts.values()]
    as_days = min(numbers) >= 1 and max(numbers) <= 31 and np.ptp(numbers) > 10
    if as_days and _disorder(parts, codes) < _disorder(as_years, codes):
        raise InputError(f"{where(min(months))} has no year. Write dates like 2024-01-31.")


def _day_comes_first(dates: Matches, where: Place) -> bool | None:
    """A number above 12 must be the day. The result is None if the order makes no difference."""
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
                + advice("Say which with {dayfirst=True} or {dayfirst=False}.")
            )
    return None


def _iso(cell: str, dayfirst: bool | None) -> str:
    """Year, month, day and any clock time; a date with a month's name stays as it is."""
    if match := cells.STAMP.fullmatch(cell):
        return "{}-{}-{} {}:{}:{}".format(*match.groups("00"))
    if match := cells.YEAR_FIRST.fullmatch(cell):
        year, month, day, rest = match.groups("")
    elif match := cells.YEAR_LAST.fullmatch(cell):
        month, day, year, rest = match.groups("")
        month, day = (day, month) if dayfirst else (month, day)
        year = f"{_year(year):04}"
    elif cells.MONTH_ONLY.fullmatch(cell):
        (month, year), day, rest = sorted(re.split("[-/]", cell), key=len), "1", ""
    elif match := cells.MONTH_YEAR.fullmatch(cell):
        return f"1 {match[1]} {_year(match[2])}"
    elif match := cells.SHORT_YEAR.fullmatch(cell):
        return f"{match[1]} {_year(match[2])}{match[3]}".replace("- ", " ").replace("/ ", " ")
    else:
        return cell if cells.NAMED.fullmatch(cell) else ""
    return f"{year}-{month:0>2}-{day:0>2}{rest.lstrip(',')}"


def _since_epoch(dates: cells.Cells | pd.Series, format: str | None = None) -> Array:
    moments = pd.to_datetime(dates, format=format, utc=True, errors="coerce")
    return np.array((moments - EPOCH) / pd.Timedelta(days=1), dtype=float)
