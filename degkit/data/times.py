"""Which column is the time, when a table offers several or names none."""

import datetime
import re

import numpy as np
import pandas as pd

from degkit.data import cells, dates, headers, keys
from degkit.data.calendar import DAYS_IN
from degkit.data.columns import Table, text
from degkit.data.datetext import MONTHS
from degkit.data.grid import name_list, row_list
from degkit.errors import InputError


def time_column(table: Table, free: list[str]) -> str:
    """The likeliest column of ages or dates."""
    found = headers.ranked(free, headers.time_rank)
    dated = [name for name in free if dates.holds_dates(table.columns[name])]
    if len(found) > 1 or dated:  # "Date" and "Time": the time of day is no age
        found = [name for name in found if not _is_time_of_day(table, name, bool(dated))]
    if found:
        return found[0]
    if len(dated) == 1:
        return dated[0]
    if table.origin in free and all(map(headers.is_year, cells.labels(table, table.origin)[1])):
        return table.origin
    if table.headerless:
        return _by_place(table, free)
    numeric = [name for name in free if cells.holds_numbers(table.columns[name])]
    levels = ""
    if len(headers.identifiers(numeric[1:])) > 1:
        levels = (
            f" If {numeric[0]!r} is a reading, and the other columns hold the times at which each "
            f"unit reached it, give values={numeric[0]!r} instead."
        )
    raise InputError(
        f"None of the columns {name_list(table.columns)} is known as a time or date. "
        f"Name it with time=.{levels}"
    )


def _by_place(table: Table, free: list[str]) -> str:
    """Without a header: the first column of numbers that rises, in all or within each unit."""
    numeric = [name for name in free if cells.holds_numbers(table.columns[name])]
    labels = [name for name in table.columns if name not in numeric]
    for at, name in enumerate(numeric[: min(2, len(numeric) - 1)]):
        if not _turns_back(table, labels + numeric[:at], name):
            return name
    raise InputError(
        "The table has no header, and no column is clearly the time. Add a first row such as "
        'unit,time,value, or name the columns by their place, as in time="column 2".'
    )


def _turns_back(table: Table, key: list[str], name: str) -> bool:
    steps = pd.Series(cells.rough_numbers(table, name)).groupby(keys.codes_of(table, key)).diff()
    return bool((steps <= 0).any())


def _is_time_of_day(table: Table, name: str, beside_dates: bool) -> bool:
    column = table.columns[name]
    if column.dtype.kind in "mM" or not (found := cells.sample(column)):
        return False
    clock = r"([01]?\d|2[0-3])[:h][0-5]\d.*"
    if all(isinstance(cell, datetime.time) or re.fullmatch(clock, text(cell)) for cell in found):
        return True
    digits = [text(cell) for cell in found]
    if not beside_dates or headers.key(name) not in ("time", "zeit"):
        return False
    # 0830, or 830 once a spreadsheet has had it. Ages in round hundreds pass for such times.
    valid = all(re.fullmatch(r"([01]?\d|2[0-3])[0-5]\d([0-5]\d)?", cell) for cell in digits)
    padded = any(cell.startswith("0") for cell in digits)
    by_day = valid and all(600 <= int(cell) <= 2000 for cell in digits)
    return valid and (padded or (by_day and any(int(cell) % 50 for cell in digits)))


def visit_dates(table: Table, free: list[str]) -> str | None:
    """The column that dates the readings, beside a column of ages."""
    named = headers.ranked(free, headers.time_rank)
    return next((name for name in named if dates.holds_dates(table.columns[name])), None)


def is_no_age(table: Table, time: str, dated: str, key: list[str]) -> bool:
    """Whether the dates show that `time` starts again, or is only the length of a visit."""
    if dates.holds_dates(table.columns[time]):
        return False
    ages = pd.DataFrame({"age": dates.rough_times(table, time), "unit": keys.codes_of(table, key)})
    tries = []
    for dayfirst in (True, False):  # where the dates leave it open, whichever fits the ages
        rows = ages.assign(day=dates.rough_times(table, dated, dayfirst)).dropna()
        steps = rows.sort_values(["unit", "day", "age"]).groupby("unit").diff().query("day > 0")
        tries.append(steps.index[steps.age < 0])
        if tries[-1].empty:
            break
    back = min(tries, key=len)
    days = DAYS_IN.get(headers.time_unit(time, table.unit_of(time)) or "", np.inf)
    if days < 1 and rows.age.max() * days < 0.5 and steps.day.median() > 7:
        return True
    if 0 < ages.unit[back].nunique() <= rows.unit.nunique() / 10:
        table.doubt(
            f"{time!r} goes back in {row_list(table.rows[back])}, though {dated!r} goes on. "
            f"Correct it; if the unit was renewed, give time={dated!r} and repairs=."
        )
        return False
    pace = (steps.age / steps.day).to_numpy()
    if back.empty and headers.key(time) == "time" and len(pace) and pace.max() > 1.5 * pace.min():
        table.doubt(
            f"Took {time!r} for the age, though it does not keep pace with {dated!r}. If it is "
            f"a time of day or the length of a visit, give time={dated!r}."
        )
    return len(back) > 0


def with_month_and_day(table: Table, time: str, free: list[str]) -> list[str]:
    """Make dates of a column of years, if columns of months and days stand beside it."""
    by_key = {headers.key(name): name for name in free}
    parts = [by_key[key] for key in ("month", "day") if key in by_key]
    if "month" not in by_key or not (years := cells.sample(table.columns[time])):
        return []
    month = rf"0?[1-9]|1[0-2]|({MONTHS})\w*"
    months = [text(cell).lower() for cell in cells.sample(table.columns[parts[0]])]
    if not all(headers.is_year(text(year)) for year in years) or not months:
        return []
    if not all(re.fullmatch(month, cell) for cell in months):
        return []
    written = [map(text, table.columns[name]) for name in (time, *parts)]
    made = []
    for year, name, *day in zip(*written, strict=True):
        number = name if name.isdigit() else MONTHS.find(name[:3].lower()) // 4 + 1
        made.append(f"{year}-{number}-{''.join(day) or 1}" if year else "")
    table.columns[time] = np.array(made, dtype=object)
    table.notes.append(f"Made dates of {name_list([time, *parts])}.")
    return parts


def with_time_of_day(table: Table, time: str, key: list[str], free: list[str]) -> str | None:
    """Where a unit is read several times a day, add the time of day to its dates."""
    named = headers.ranked(free, headers.time_rank)
    clocks = [name for name in named if _is_time_of_day(table, name, True)]
    if not clocks or not dates.holds_dates(table.columns[time]):
        return None
    if not keys.repeat(table, key, [time]):
        return None
    hours = [text(cell) for cell in table.columns[clocks[0]]]
    hours = [re.sub(r"^(\d\d?)h?(\d\d)(\d\d)?$", r"\1:\2", cell) for cell in hours]
    days = [text(cell) for cell in table.columns[time]]
    both = [f"{day} {hour}".strip() if day else "" for day, hour in zip(days, hours, strict=True)]
    table.columns[time] = np.array(both, dtype=object)
    table.notes.append(f"Added the time of day in {clocks[0]!r} to the dates.")
    return clocks[0]
