"""Decide which column is the time, which the unit, and which hold readings."""

import datetime
import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from degkit._messages import advice
from degkit._numerics import Index
from degkit.data import headers
from degkit.data.calendar import DAYS_IN
from degkit.data.reading import evidence, numerals, time_column, unit_columns
from degkit.data.reading.cells import MONTHS, YEAR, Column, is_year, text
from degkit.data.reading.options import Options, listed
from degkit.data.reading.table import Table, name_list, quoted, row_list
from degkit.errors import InputError


@dataclass(frozen=True)
class Layout:
    """The role of each column. With `wide`, each of `values` is a unit and not a measure."""

    time: str
    keys: list[str]  # the columns that together name a unit
    values: list[str]
    wide: bool
    positions: list[str]
    stress: dict[str, str]  # by the name that the user gave
    thresholds: list[str]
    repairs: list[str]
    status: list[str]
    unused: list[str]


def choose(table: Table, given: Options) -> Layout:
    """Take the columns that are named, recognise the rest, and note what was assumed.

    `free` holds the columns with no role yet. The time is taken from it first, then the unit,
    then the readings. With those known, the key is completed and the time is checked.
    """
    if table.roles:
        given = replace(given, time=table.roles["time"], values=table.roles["values"], wide=None)
    stress = {text(name): table.find("stress", name) for name in listed(given.stress)}
    limits = [table.find("thresholds", name) for name in listed(given.thresholds)]
    marks = [table.find("repairs", name) for name in listed(given.marks)]
    status = [table.find("status", name) for name in listed(given.status_column)]
    if given.specimens:
        given = replace(given, unit=_number_rows(table))
    time = None if given.time is None else table.find("time", given.time)
    key = [table.find("unit", name) for name in listed(given.unit)]
    read = [table.find("values", name) for name in listed(given.values)]
    places = [table.find("positions", name) for name in listed(given.positions)]
    beside = [*stress.values(), *limits, *marks]  # one of these may be part of the key as well
    beside += [name for name in status if name not in marks]  # one column may tell of both
    free = _free(table, given, listed(time, key, read, places, [n for n in beside if n not in key]))

    if time is None:
        free.remove(time := _time_column(table, free, key, bool(given.repairs)))
    _add_month_and_day(table, time, free)
    measured_in, wide = _measurement_unit(table, free), given.wide
    if not key and not wide:
        key = listed(table.roles.get("unit") or unit_columns.unit_column(table, free, time))
        free = [name for name in free if name not in key]
    read = read or table.measures or _value_columns(table, free, not key and wide is not False)
    if wide is None and not key and not table.measures and not table.headerless:
        labelled = headers.identifiers(read)
        if wide := len(labelled) > 1 and 2 * len(labelled) > len(read):
            read = labelled if given.values is None else read
            undo = advice("; {wide=False} makes them measures")
            table.notes.append("Took each column for a unit" + undo + ".")
    dated = visit_dates(table, free)
    if not wide and not places:
        spare = [name for name in free if name not in read or len(read) > 1]
        key = unit_columns.complete_key(
            table, key, given.unit is not None, listed(dated, time), read, spare
        )
        read, free = ([name for name in names if name not in key] for names in (read, free))
        if given.values is None and not table.measures and not given.specimens:
            read = _changing(table, time, key, read, free)
    if given.time is None and dated and _is_no_age(table, time, dated, key, bool(marks)):
        why = f"{time!r} does not grow with the dates in {dated!r}"
        undo = advice("; {time=} takes it", time=time)
        table.notes.append(f"{why}, so it was not taken for the age" + undo + ".")
        free[free.index(dated)], time = time, dated
    _add_time_of_day(table, time, key, free)
    if measured_in and len(read) == 1:
        table.units.setdefault(read[0], measured_in)
    table.check_unique([time, *key, *read, *places, *beside])
    unused = [name for name in free if name not in read]
    layout = Layout(time, key, read, bool(wide), places, stress, limits, marks, status, unused)
    _explain(table, layout, given)
    return layout


def _free(table: Table, given: Options, named: list[str]) -> list[str]:
    """The columns that have no role yet."""
    if twice := [name for name, count in Counter(named).items() if count > 1]:
        raise InputError(f"Column {twice[0]!r} is given two roles. Give it one.")
    if given.wide and listed(given.unit):
        raise InputError(advice("With {wide=True} the headers name the units. Leave out {unit=}."))
    for option, names in ((advice("{values=}"), given.values), (advice("{unit=}"), given.unit)):
        if names is not None and not listed(names):
            raise InputError(option + " names no column. Name one or more, or leave it out.")
    started = headers.key(given.in_service) if isinstance(given.in_service, str) else None
    taken = {*named, *table.measures}
    return [name for name in table.columns if name not in taken and headers.key(name) != started]


def _explain(table: Table, layout: Layout, given: Options) -> None:
    """Note what was recognised and what was left out."""
    took = []
    if given.time is None and headers.stem(layout.time) != "time":
        took.append(f"times from {layout.time!r}")
    if given.unit is None and list(map(headers.key, layout.keys)) not in ([], ["unit"]):
        took.append(f"units from {' with '.join(map(repr, layout.keys))}")
    if table.headerless and (took or given.values is None):
        took.append(f"readings from {name_list(layout.values)}")
        name = advice("name them with {time=}, {unit=} and {values=}, or ")
        table.doubt(f"Took {', '.join(took)}. If that is wrong, " + name + "add a header.")
    elif took:
        table.notes.append(f"Took {' and '.join(took)}.")
    if not layout.keys and not layout.wide:
        note = "No unit column was found, so all rows are one unit"
        if len(layout.values) > 1:
            note += advice("; if each column is a unit, give {wide=True}")
        fix = advice("If the rows belong to several, name their column with {unit=}.")
        if labels := [name for name in layout.unused if unit_columns.may_name_units(table, name)]:
            fix = advice(
                "If {name} names several, give {unit=}.",
                name=repr(labels[0]),
                unit=quoted(labels[0]),
            )
        if table.origin and table.origin in layout.unused:
            fix = advice("If each {unit} is a unit, give {unit=}.", unit=quoted(table.origin))
        table.doubt(note + ". " + fix, "one unit")
    if shown := [name for name in layout.unused if name != table.origin]:
        hint = advice(" Choose readings with {values=}.") if given.values is None else ""
        columns = "columns" if len(shown) > 1 else "column"
        table.notes.append(f"Left out {columns} {name_list(shown)}." + hint)


def _number_rows(table: Table) -> str:
    name, unique = "specimen in row", pd.Index(table.rows).is_unique
    table.columns[name] = np.asarray(table.rows) if unique else np.arange(len(table.rows))
    return name


def _measurement_unit(table: Table, free: list[str]) -> str | None:
    """A column called "unit" may say "mm". If so, it is taken out of `free`."""
    for name in free:
        named = headers.key(name) in ("unit", "units", "uom")
        if named and text(table[name].cells[0]).lower() in headers.LEVEL_UNITS:
            found = table[name].labels
            if len({label.lower() for label in found}) > 1:
                why = f"Column {name!r} shows readings in {name_list(found)}."
                fix = advice(", or give {unit=} if these label what was inspected", unit=name)
                raise InputError(f"{why} Convert them to one unit" + fix + ".")
            free.remove(name)
            return found[0]
    return None


def _value_columns(table: Table, free: list[str], by_unit: bool) -> list[str]:
    """The columns of readings: "value", or its synonyms, or else the numbers with no other role."""
    free = [name for name in free if name != table.origin]
    plain, numeric = list(filter(headers.is_value, free)), table.numeric(free)
    if table.headerless and numeric:
        return numeric
    exact = [name for name in plain if headers.stem(name) == "value"]
    labelled = headers.identifiers(numeric) if by_unit else []
    measures = [name for name in numeric if name in labelled or not headers.is_context(name)]
    if found := exact or table.numeric(plain) or measures or plain or numeric:
        return found
    why = f"Columns {name_list(free)} hold text or nothing"
    why = why if free else "No column is left for them"
    fix = "Add a column of numbers" + advice(" or give {values=}") + "."
    raise InputError(f"No readings were found. {why}. " + fix)


def _changing(
    table: Table, time: str, key: list[str], read: list[str], free: list[str]
) -> list[str]:
    """The columns of readings, less any that never changes within a unit, as a nominal size."""
    measures = table.numeric(n for n in free if n != table.origin and not headers.is_context(n))
    if len(measures) < 2:
        return read
    unit = unit_columns.group_codes(table, key)
    fixed = [name for name in read if name in measures and evidence.is_fixed(table, name, unit)]
    others = [name for name in read if name not in fixed]
    others = others or [n for n in measures if n not in read and evidence.changes(table, n, unit)]
    if not (fixed and others and evidence.changes(table, time, unit)):
        return read
    table.notes.append(
        f"A column that never changes within a unit was not taken for readings: {name_list(fixed)}."
        + advice(
            " Name a column of limits with {thresholds=}, and one of conditions with {stress=}."
        )
    )
    return others


def _time_column(table: Table, free: list[str], key: list[str], renewals: bool) -> str:
    """The likeliest column of ages or dates: by its header, unless the numbers speak against it."""

    def units(time: str) -> Index:
        rest = [name for name in free if name != time]
        likely = key or listed(unit_columns.unit_column(table, rest, time))
        return unit_columns.group_codes(table, likely)

    found = headers.ranked(free, headers.TIME_NAMES)
    dated = [name for name in free if table[name].holds_dates]
    if len(found) > 1 or dated:  # "Date" and "Time": the time of day is no age
        found = [name for name in found if not _is_time_of_day(table[name], bool(dated))]
    counted = [name for name in free if headers.time_unit(headers.split(name)[0], None)]
    rivals = table.numeric(list(dict.fromkeys(found + counted))[1:]) if found else []
    rivals = [name for name in rivals if headers.key(name) not in ("month", "day")]  # of a date
    if rivals and table[found[0]].holds_numbers and not renewals:
        unit = units(found[0])
        for rival in rivals:
            if evidence.is_better_age(table, rival, found[0], unit):
                why = f"{found[0]!r} does not grow with {rival!r}, so it was not taken for the age"
                table.notes.append(why + advice("; {time=} takes it", time=found[0]) + ".")
                return rival
    if found or len(dated) == 1:
        return (found or dated)[0]
    if table.origin in free and all(map(is_year, table[table.origin].labels)):
        return table.origin
    numeric = table.numeric(free)
    if table.headerless:  # the first column of numbers that rises, in all or within each unit
        labels = [name for name in table.columns if name not in numeric]
        for at, name in enumerate(numeric[:-1][:2]):
            unit = unit_columns.group_codes(table, labels + numeric[:at])
            if not (pd.Series(numerals.rough(table, name)).groupby(unit).diff() <= 0).any():
                return name
        why = "The table has no header, and no column is clearly the time."
        fix = advice(', or name the columns by their place, as in {time="column 2"}')
        raise InputError(f"{why} Add a first row such as unit,time,value" + fix + ".")
    years = [name for name in numeric if table[name].all_match(YEAR) and len(numeric) > 1]
    years = [  # whole numbers near 2000 may also be readings
        name
        for name in years
        if headers.time_unit(name, table.unit_of(name)) == "years"
        or (not table.unit_of(name) and evidence.rises(table, name, units(name)))
    ]
    # The date on which a unit was built is the same in all of its rows.
    if len(moving := [n for n in (*dated, *years) if evidence.changes(table, n, units(n))]) == 1:
        return moving[0]
    fix = advice("Name it with {time=}.")
    if len(headers.identifiers(numeric[1:])) > 1:
        fix += advice(
            " If {first} is a reading, and the other columns hold the times at which each "
            "unit reached it, give {values=} instead.",
            first=repr(numeric[0]),
            values=numeric[0],
        )
    names = name_list(table.columns)
    raise InputError(f"None of the columns {names} is known as a time or date. " + fix)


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
    return next((n for n in headers.ranked(free, headers.TIME_NAMES) if table[n].holds_dates), None)


def _is_no_age(table: Table, time: str, dated: str, key: list[str], renewals: bool) -> bool:
    """Whether the dates show that `time` starts again, or is only the length of a visit.

    It is the length of a visit if it stays under half a day while visits lie over a week apart.
    It starts again if it goes back in over a tenth of the units; in fewer, that is more likely a
    slip, and gets a caution. So does a column called "time" whose rate against the dates varies
    by more than half. These limits are practical choices.
    """
    if table[time].holds_dates:
        return False
    ages = pd.DataFrame(
        {"age": time_column.rough(table, time), "unit": unit_columns.group_codes(table, key)}
    )
    tries = []
    for dayfirst in (True, False):  # where the dates leave it open, whichever fits the ages
        rows = ages.assign(day=time_column.rough(table, dated, dayfirst)).dropna()
        steps = rows.sort_values(["unit", "day", "age"]).groupby("unit").diff().query("day > 0")
        tries.append(steps.index[steps.age < 0])
        if tries[-1].empty:
            break
    back = min(tries, key=len)
    days = DAYS_IN.get(headers.time_unit(time, table.unit_of(time)) or "", np.inf)
    if days < 1 and rows.age.max() * days < 0.5 and steps.day.median() > 7:
        return True
    if 0 < ages.unit[back].nunique() <= rows.unit.nunique() / 10:
        why = f"{time!r} goes back in {row_list(table.rows[back])}, though {dated!r} goes on."
        fix = advice("; if the unit was renewed, give {time=} and {repairs=}", time=dated)
        if not renewals:  # or else a meter may start again
            table.doubt(f"{why} Correct it" + fix + ".")
        return False
    rate = (steps.age / steps.day).to_numpy()
    if back.empty and headers.key(time) == "time" and len(rate) and rate.max() > 1.5 * rate.min():
        table.doubt(
            f"Took {time!r} for the age, though it does not keep pace with {dated!r}. "
            + advice("If it is a time of day or the length of a visit, give {time=}.", time=dated)
        )
    return len(back) > 0


def _add_month_and_day(table: Table, time: str, free: list[str]) -> None:
    """Make dates of a column of years, if `free` has months and days, which it then loses."""
    by_key = {headers.key(name): name for name in free}
    parts = [by_key[key] for key in ("month", "day") if key in by_key]
    month = rf"(?i)0?[1-9]|1[0-2]|({MONTHS})\w*"
    if not ("month" in by_key and table[time].all_match(YEAR) and table[parts[0]].all_match(month)):
        return
    made = []
    for year, name, *day in zip(*(map(text, table[n].cells) for n in (time, *parts)), strict=True):
        number = name if name.isdigit() else MONTHS.find(name[:3].lower()) // len("jan|") + 1
        made.append(f"{year}-{number}-{''.join(day) or 1}" if year else "")
    table[time] = made
    table.notes.append(f"Made dates of {name_list([time, *parts])}.")
    free[:] = [name for name in free if name not in parts]


def _add_time_of_day(table: Table, time: str, key: list[str], free: list[str]) -> None:
    """If a unit is read several times a day, move the time of day from `free` into its dates."""
    named = headers.ranked(free, headers.TIME_NAMES)
    clock = next((name for name in named if _is_time_of_day(table[name], True)), None)
    if not (clock and table[time].holds_dates and unit_columns.rows_repeat(table, [*key, time])):
        return
    hours = [re.sub(r"^(\d\d?)h?(\d\d)(\d\d)?$", r"\1:\2", text(c)) for c in table[clock].cells]
    pairs = zip(map(text, table[time].cells), hours, strict=True)
    table[time] = [f"{day} {hour}".strip() if day else "" for day, hour in pairs]
    table.notes.append(f"Added the time of day in {clock!r} to the dates.")
    free.remove(clock)
