"""Decide which column is the time, which the unit, and which hold readings."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from degkit.data import cells, dates, headers, keys, times
from degkit.data.columns import Table, text
from degkit.data.grid import name_list
from degkit.data.shapes import at_fixed_levels, spread, turned
from degkit.errors import InputError


@dataclass(frozen=True)
class Layout:
    """The role of each column. With `wide`, each of `values` is a unit and not a measure."""

    time: str
    unit: str | None
    values: list[str]
    positions: list[str]
    wide: bool
    keys: tuple[str, ...] = ()  # the columns that `unit` is made of
    unused: tuple[str, ...] = ()
    stress: tuple[str, ...] = ()


def reshaped(
    table: Table, time: Any, unit: Any, values: Any, wide: bool | None, positions: Any
) -> Table:
    """The table with a row for each reading, or for each time if its columns are units."""
    table = spread(table, [time, *listed(unit), *listed(values), *listed(positions)])
    if time is None and values is None:
        table = turned(table, unit is not None)
    if unit is None and not table.roles:
        table = at_fixed_levels(table, time, listed(values), wide)
    return table


def choose(
    table: Table,
    time: Any = None,
    unit: Any = None,
    values: Any = None,
    wide: bool | None = None,
    positions: Any = None,
    in_service: Any = None,
    stress: Any = (),
    beside: Any = (),
) -> Layout:
    """Take the columns that are named, recognise the rest, and note what was assumed.

    The columns of `stress`, and others `beside` the readings, have a role already.
    """
    if table.roles:
        time, values, wide = table.roles["time"], table.roles["values"], None
    time = None if time is None else table.find("time", time)
    key = [table.find("unit", name) for name in listed(unit)]
    read = [table.find("values", name) for name in listed(values)]
    places = [table.find("positions", name) for name in listed(positions)]
    named = [name for name in (time, *key, *read, *places) if name is not None]
    named += [name for name in (*stress, *beside) if name not in key]  # it may be part of the key
    if twice := [name for name, count in Counter(named).items() if count > 1]:
        raise InputError(f"Column {twice[0]!r} is given two roles. Give it one.")
    if wide and key:
        raise InputError("With wide=True the headers name the units. Leave out unit=.")
    for option, given, found in (("values", values, read), ("unit", unit, key)):
        if given is not None and not found:
            raise InputError(f"{option}= names no column. Name one or more, or leave it out.")
    started = headers.key(in_service) if isinstance(in_service, str) else None
    free = [name for name in table.columns if name not in named and headers.key(name) != started]
    free = [name for name in free if name not in table.measures]

    guessed = time is None
    if time is None:
        free.remove(time := times.time_column(table, free))
    parts = times.with_month_and_day(table, time, free)
    free = [name for name in free if name not in parts]
    measured_in = _measurement_unit(table, free)
    if not key and not wide:
        key = listed(table.roles.get("unit") or _unit_column(table, free, time))
        free = [name for name in free if name not in key]
    own = [name for name in free if name != table.origin]
    read = read or table.measures or _value_columns(table, own, not key and wide is not False)
    if wide is None and not key and not table.measures and not table.headerless:
        labelled = headers.identifiers(read)
        wide = len(labelled) > 1 and 2 * len(labelled) > len(read)
        if wide:
            read = read if values is not None else labelled
            table.notes.append("Took each column for a unit; wide=False makes them measures.")
    dated = times.visit_dates(table, free)
    if not wide and not places:
        spare = [name for name in free if name not in read or (values is None and len(read) > 1)]
        key = _whole_key(table, key, unit is not None, [*listed(dated), time], read, spare)
        read, free = ([name for name in names if name not in key] for names in (read, free))
    if guessed and dated and times.is_no_age(table, time, dated, key):
        table.notes.append(
            f"{time!r} does not grow with the dates in {dated!r}, so it was not taken for the "
            f"age; time={time!r} takes it."
        )
        free[free.index(dated)], time = time, dated
    if clock := times.with_time_of_day(table, time, key, free):
        free.remove(clock)

    recognised = [f"times from {time!r}"] * (
        guessed and headers.key(headers.split(time)[0]) != "time"
    )
    if unit is None and key and list(map(headers.key, key)) != ["unit"]:
        recognised.append(f"units from {' with '.join(map(repr, key))}")
    if table.headerless and (recognised or values is None):
        table.doubt(
            f"Took {', '.join([*recognised, f'readings from {name_list(read)}'])}. If that is "
            "wrong, name them with time=, unit= and values=, or add a header."
        )
    elif recognised:
        table.notes.append(f"Took {' and '.join(recognised)}.")
    if not key and not wide:
        several = "; if each column is a unit, give wide=True" if len(read) > 1 else ""
        fix = "If the rows belong to several, name their column with unit=."
        if table.origin in free:
            fix = f'If each {table.origin} is a unit, give unit="{table.origin}".'
        table.doubt(
            f"No unit column was found, so all rows are one unit{several}. {fix}", "one unit"
        )
    if measured_in and len(read) == 1:
        table.units.setdefault(read[0], measured_in)
    unused = [name for name in free if name not in read]
    if shown := [name for name in unused if name != table.origin]:
        hint = " Choose readings with values=." if values is None else ""
        table.notes.append(f"Left out column{'s' * (len(shown) > 1)} {name_list(shown)}.{hint}")
    for name in (time, *key, *read, *places, *stress, *beside):
        if name in table.repeated:
            raise InputError(f"Two columns are called {name!r}. Rename or remove one.")
    label = keys.joined(table, key) if key else None
    return Layout(time, label, read, places, bool(wide), tuple(key), tuple(unused), tuple(stress))


def _unit_column(table: Table, free: list[str], time: str) -> str | None:
    if found := keys.unit_column(table, free, time):
        return found
    if table.origin not in free:
        return None
    numeric = [name for name in free if cells.holds_numbers(table.columns[name])]
    if not table.headerless and len(headers.identifiers(numeric)) > 1:
        return None
    # Sheets and files are units, unless they only continue one history.
    names = cells.labels(table, table.origin)[1]
    part = r"(sheet|page|part|log|export|data|tabelle|feuil)? ?\d+|.*\b(19|20)\d\d\b.*"
    parts = all(dates.is_date(name) or re.fullmatch(part, headers.key(name)) for name in names)
    return table.origin if keys.restarts(table, time) or not parts else None


def _whole_key(
    table: Table, key: list[str], given: bool, when: list[str], read: list[str], spare: list[str]
) -> list[str]:
    """Add the labels that take turns within a unit: it is several, side by side."""
    if not spare:
        return key
    value = max(
        read,
        key=lambda name: (not headers.is_label(name), len(cells.sample(table.columns[name])) > 0),
    )
    things = [n for n in spare if n not in read and headers.unit_rank(n) is not None]
    things = [name for name in things if key and keys.may_label(table, name)]
    for _ in range(3):
        spare = [name for name in spare if name not in (*key, value, table.origin)]
        spare = [name for name in spare if not headers.is_repeat(name)]
        spare = [name for name in spare if name not in read or headers.is_label(name)]
        found = [split for split in keys.splits(table, key, when, value, spare) if split.explains]
        if not found:
            break
        name, column = found[0].column, table.columns[found[0].column]
        labels = headers.is_label(name) or not (key or cells.holds_numbers(column))
        if given or not labels or (headers.key(name) == "position" and cells.holds_numbers(column)):
            if not keys.repeat(table, key, when):  # or else that is an error, with this advice
                table.doubt(
                    f"The readings zigzag with column {name!r}, as if several units had been "
                    f"run together. If so, give {keys.as_option([*key, name])}."
                )
            return key
        key = sorted([*key, name], key=list(table.columns).index)
    for name in things:
        if name in key or not keys.changes_within(table, key, name):
            continue
        if not given and re.match("[ct]ml", headers.key(name)):  # a point on a pipe
            key = sorted([*key, name], key=list(table.columns).index)
        elif not given and not keys.repeat(table, key, when):
            table.doubt(
                f"Column {name!r} changes within a unit. If it names separate things, give "
                f'{keys.as_option([*key, name])}; if a change is a replacement, repairs="{name}".'
            )
    return key


def listed(names: Any) -> list[Any]:
    """None, one name or several, as a list."""
    if names is None:
        return []
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def _measurement_unit(table: Table, free: list[str]) -> str | None:
    """A column called "unit" may say "mm". If so, it is taken out of `free`."""
    for name in free:
        column = table.columns[name]
        if headers.key(name) not in ("unit", "units", "uom") or column.dtype.kind != "O":
            continue
        if text(column[0]).lower() in headers.LEVEL_UNITS:
            _, found = cells.labels(table, name)
            if len({label.lower() for label in found}) > 1:
                raise InputError(
                    f"Column {name!r} shows readings in {name_list(found)}. Convert them to one "
                    f"unit, or give unit={name!r} if these label what was inspected."
                )
            free.remove(name)
            return found[0]
    return None


def _value_columns(table: Table, free: list[str], by_unit: bool) -> list[str]:
    plain = [name for name in free if headers.is_value(name)]
    numeric = [name for name in free if cells.holds_numbers(table.columns[name])]
    if table.headerless and numeric:
        return numeric
    if exact := [name for name in plain if headers.key(headers.split(name)[0]) == "value"]:
        return exact
    labelled = headers.identifiers(numeric) if by_unit else []
    measures = [name for name in numeric if name in labelled or not headers.is_context(name)]
    if found := [name for name in plain if name in numeric] or measures or plain or numeric:
        return found
    rest = (
        f"Columns {name_list(free)} hold text or nothing" if free else "No column is left for them"
    )
    raise InputError(f"No readings were found. {rest}. Add a column of numbers or give values=.")
