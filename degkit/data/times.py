"""Which column is the time, when a table offers several, names none or spreads it over a few."""

import datetime
import re

import numpy as np
import pandas as pd

from degkit.data import clocks, headers, keys, numerals
from degkit.data.calendar import DAYS_IN
from degkit.data.cells import MONTHS, YEAR, Column, is_year, text
from degkit.data.table import Table, name_list, row_list
from degkit.errors import InputError


def time_column(table: Table, free: list[str]) -> str:
    """The likeliest column of ages or dates."""
    found = headers.ranked(free, headers.time_rank)
    dated = [name for name in free if table[name].holds_dates]
    if len(found) > 1 or dated:  # "Date" and "Time": the time of day is no age
        found = [name for name in found if not _is_time_of_day(table[name], bool(dated))]
    if found or len(dated) == 1:
        return (found or dated)[0]
    if table.origin in free and all(map(is_year, table[table.origin].labels)):
        return table.origin
    numeric = table.numeric(free)
    if table.headerless:  # the first column of numbers that rises, in all or within each unit
        labels = [name for name in table.columns if name not in numeric]
        for at, name in enumerate(numeric[:-1][:2]):
            unit = keys.codes_of(table, labels + numeric[:at])
            if not (pd.Series(numerals.rough(table, name)).groupby(unit).diff() <= 0).any():
                return name
        raise InputError(
            "The table has no header, and no column is clearly the time. Add a first row such as "
            'unit,time,value, or name the columns by their place, as in time="column 2".'
        )
    fix = "Name it with time=."
    if len(headers.identifiers(numeric[1:])) > 1:
        fix += (
            f" If {numeric[0]!r} is a reading, and the other columns hold the times at which each "
            f"unit reached it, give values={numeric[0]!r} instead."
        )
    names = name_list(table.columns)
    raise InputError(f"None of the columns {names} is known as a time or date. {fix}")


def _is_time_of_day(column: Column, beside_dates: bool) -> bool:
    if column.kind in "mM" or not column.sample:
        return False
    clock = r"([01]?\d|2[0-3])[:h][0-5]\d.*"
    if all(isinstance(c, datetime.time) or re.fullmatch(clock, text(c)) for c in column.sample):
        return True
    # 0830, or 830 once a spreadsheet has had it. Ages in round hundreds pass for such times.
    named = beside_dates and headers.key(column.name) in ("time", "zeit")
    if not (named and column.all_match(r"([01]?\d|2[0-3])[0-5]\d([0-5]\d)?")):
        return False
    digits = [text(cell) for cell in column.sample]
    padded = any(cell.startswith("0") for cell in digits)
    by_day = all(600 <= int(cell) <= 2000 for cell in digits)
    return padded or (by_day and any(int(cell) % 50 for cell in digits))


def visit_dates(table: Table, free: list[str]) -> str | None:
    """The column that dates the readings, beside a column of ages."""
    return next((n for n in headers.ranked(free, headers.time_rank) if table[n].holds_dates), None)


def is_no_age(table: Table, time: str, dated: str, key: list[str]) -> bool:
    """Whether the dates show that `time` starts again, or is only the length of a visit."""
    if table[time].holds_dates:
        return False
    ages = pd.DataFrame({"age": clocks.rough(table, time), "unit": keys.codes_of(table, key)})
    tries = []
    for dayfirst in (True, False):  # where the dates leave it open, whichever fits the ages
        rows = ages.assign(day=clocks.rough(table, dated, dayfirst)).dropna()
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


def add_month_and_day(table: Table, time: str, free: list[str]) -> None:
    """Make dates of a column of years, if `free` has months and days, which it then loses."""
    by_key = {headers.key(name): name for name in free}
    parts = [by_key[key] for key in ("month", "day") if key in by_key]
    month = rf"(?i)0?[1-9]|1[0-2]|({MONTHS})\w*"
    if not ("month" in by_key and table[time].all_match(YEAR) and table[parts[0]].all_match(month)):
        return
    made = []
    for year, name, *day in zip(*(map(text, table[n].cells) for n in (time, *parts)), strict=True):
        number = name if name.isdigit() else MONTHS.find(name[:3].lower()) // 4 + 1
        made.append(f"{year}-{number}-{''.join(day) or 1}" if year else "")
    table[time] = made
    table.notes.append(f"Made dates of {name_list([time, *parts])}.")
    free[:] = [name for name in free if name not in parts]


def add_time_of_day(table: Table, time: str, key: list[str], free: list[str]) -> None:
    """If a unit is read several times a day, move the time of day from `free` into its dates."""
    named = headers.ranked(free, headers.time_rank)
    clock = next((name for name in named if _is_time_of_day(table[name], True)), None)
    if not (clock and table[time].holds_dates and keys.repeat(table, [*key, time])):
        return
    hours = [re.sub(r"^(\d\d?)h?(\d\d)(\d\d)?$", r"\1:\2", text(c)) for c in table[clock].cells]
    pairs = zip(map(text, table[time].cells), hours, strict=True)
    table[time] = [f"{day} {hour}".strip() if day else "" for day, hour in pairs]
    table.notes.append(f"Added the time of day in {clock!r} to the dates.")
    free.remove(clock)
