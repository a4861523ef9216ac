"""Decide which column is the time, which the unit, and which hold readings."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from degkit.data import cells, dates, headers
from degkit.data.table import Table, text
from degkit.errors import Caution, InputError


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


def choose(
    table: Table,
    time: Any = None,
    unit: Any = None,
    values: Any = None,
    wide: bool | None = None,
    positions: Any = None,
    in_service: Any = None,
    beside: Any = (),
) -> Layout:
    """Take the columns that are named, recognise the rest, and note what was assumed.

    Columns `beside` the readings, such as a stress, have a role already.
    """
    time = None if time is None else table.find("time", time)
    keys = [table.find("unit", name) for name in listed(unit)]
    if unit is not None and not keys:
        raise InputError("unit= names no column. Name one or more, or leave it out.")
    read = [table.find("values", name) for name in listed(values)]
    places = [table.find("positions", name) for name in listed(positions)]
    named = [name for name in (time, *keys, *read, *places) if name is not None]
    named += [name for name in beside if name not in keys]  # a stress may be part of the key
    if twice := [name for name, count in Counter(named).items() if count > 1]:
        raise InputError(f"Column {twice[0]!r} is given two roles. Give it one.")
    if wide and keys:
        raise InputError("With wide=True the headers name the units. Leave out unit=.")
    if values is not None and not read:
        raise InputError("values= names no column. Name one or more, or leave it out.")
    started = headers.key(in_service) if isinstance(in_service, str) else None
    free = [name for name in table.columns if name not in named and headers.key(name) != started]
    free = [name for name in free if name not in table.measures]

    recognised = []
    if time is None:
        free.remove(time := _time_column(table, free))
        recognised += [f"times from {time!r}"] * (headers.key(headers.split(time)[0]) != "time")
    measured_in = _measurement_unit(table, free)
    unit = joined(table, keys) if keys else None
    if unit is None and not wide and (unit := _unit_column(table, free, time)):
        free.remove(unit)
        keys = [unit]
        recognised += [f"units from {unit!r}"] * (headers.key(unit) != "unit")
    if recognised:
        table.notes.append(f"Took {' and '.join(recognised)}.")
    read = (
        read
        or table.measures
        or _value_columns(table, free, by_unit=unit is None and wide is not False)
    )
    if wide is None and unit is None and not table.measures:
        labelled = headers.identifiers(read)
        wide = len(labelled) > 1 and 2 * len(labelled) > len(read)
        if wide:
            read = read if values is not None else labelled
            table.notes.append("Took each column for a unit; wide=False makes them measures.")
    if unit is None and not wide:
        several = "; if each column is a unit, give wide=True" if len(read) > 1 else ""
        note = f"No unit column was found, so all rows are one unit{several}."
        table.notes.append(
            Caution(f"{note} If they are several, name their column with unit=.", "one unit")
        )
    if measured_in and len(read) == 1:
        table.units.setdefault(read[0], measured_in)
    if unused := [name for name in free if name not in read]:
        hint = " Choose readings with values=." if values is None else ""
        table.notes.append(f"Left out column{'s' * (len(unused) > 1)} {_names(unused)}.{hint}")
    for name in (time, *keys, *read, *places, *beside):
        if name in table.repeated:
            raise InputError(f"Two columns are called {name!r}. Rename or remove one.")
    return Layout(time, unit, read, places, bool(wide), tuple(keys), tuple(unused))


def joined(table: Table, keys: list[str]) -> str:
    """The column that labels units. A key of several columns is added to the table as one."""
    if len(keys) == 1:
        return keys[0]
    parts = [cells.labels(table, name) for name in keys]
    codes = pd.DataFrame({i: part[0] for i, part in enumerate(parts)})
    # Merged cells name a group once, above its rows; an outer key's blanks continue it.
    for i, (own, labels) in enumerate(parts):
        named = own >= 0
        starts = named | (codes.iloc[:, :i].diff() != 0).any(axis=1).to_numpy()
        repeats = (own[1:] == own[:-1]) & named[1:] & ~(codes.iloc[1:, :i].diff() != 0).any(axis=1)
        if labels and named[0] and (starts == named).all() and not repeats.any():
            codes[i] = own[np.maximum.accumulate(np.where(named, np.arange(len(own)), 0))]
    group = codes.groupby(list(codes), sort=False).ngroup().to_numpy()
    rows = codes.to_numpy()[np.unique(group, return_index=True)[1]]
    for mark in ("_", " | ", " ¦ "):  # "a_b" and "c" must not become the same as "a" and "b_c"
        texts = [
            mark.join(part[1][code] for part, code in zip(parts, row, strict=True))
            if (row >= 0).all()
            else ""
            for row in rows
        ]
        if len(set(texts) - {""}) == sum(map(bool, texts)):
            break
    name = " or ".join(keys)
    table.columns[name] = np.array(texts, dtype=object)[group]
    return name


def listed(names: Any) -> list[Any]:
    """None, one name or several, as a list."""
    if names is None:
        return []
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def turned(table: Table) -> Table:
    """A table with a row for each unit and a column for each time, as one row a reading."""
    times = [n for n in table.columns if dates.is_date(n) or cells.NUMBER.fullmatch(n)]
    others = [name for name in table.columns if name not in times]
    if (
        len(times) < 2
        or _ranked(others, headers.time_rank)
        or not _ranked(others, headers.unit_rank)
    ):
        return table
    if twice := [name for name in times if name in table.repeated]:
        raise InputError(f"Two columns are called {twice[0]!r}. Rename or remove one.")
    columns = {
        name: np.tile(np.asarray(table.columns[name], object), len(times)) for name in others
    }
    columns["time"] = np.repeat(np.array(times, dtype=object), len(table.rows))
    columns["value"] = np.concatenate([np.asarray(table.columns[name], object) for name in times])
    notes = [*table.notes, "Took each row for a unit and each column's header for a time."]
    return Table(columns, np.tile(table.rows, len(times)), notes, separator=table.separator)


def spread(table: Table, named: list[Any]) -> Table:
    """A table with "measure" and "value" columns, as one with a column for each measure."""
    by_key = {headers.key(name): name for name in table.columns}
    kinds = [by_key[key] for key in headers.MEASURE_NAMES if key in by_key]
    taken = {headers.key(text(name)) for name in named}
    if not kinds or "value" not in by_key or taken & {"value", headers.key(kinds[0])}:
        return table
    kind, value = kinds[0], by_key["value"]
    codes, measures = cells.labels(table, kind)
    if len(measures) < 2 or cells.holds_numbers(table.columns[kind]):
        return table
    if len(measures) > 50 or set(measures) & set(table.columns):
        raise InputError(f"Column {kind!r} seems to name measures. If not, give values={value!r}.")
    readings = np.asarray(table.columns[value], dtype=object)
    if unnamed := [row for row in np.flatnonzero(codes < 0) if not cells.is_blank(readings[row])]:
        raise InputError(f"{table.place(kind, unnamed[0])} is blank. Name the measure.")
    columns = {name: column for name, column in table.columns.items() if name not in (kind, value)}
    columns |= {name: np.where(codes == i, readings, "") for i, name in enumerate(measures)}
    notes = [*table.notes, f"Took column {kind!r} to say what each row measures."]
    return replace(table, columns=columns, notes=notes, measures=measures)


def _names(names: list[str]) -> str:
    more = f" and {len(names) - 10} more" if len(names) > 10 else ""
    return ", ".join(map(repr, names[:10])) + more


def _ranked(names: list[str], rank: Callable[[str], int | None]) -> list[str]:
    return sorted((name for name in names if rank(name) is not None), key=lambda n: rank(n) or 0)


def _time_column(table: Table, free: list[str]) -> str:
    def is_clock_time(cell: Any) -> bool:
        return isinstance(cell, datetime.time) or bool(re.match(r"\d\d?:\d\d", text(cell)))

    found = _ranked(free, headers.time_rank)
    if len(found) > 1:  # "Date" and "Time": the time of day is no age
        timed = [name for name in found if table.columns[name].dtype.kind in "iufmM"]
        seen = {name: cells.sample(table.columns[name]) for name in found if name not in timed}
        found = [n for n in found if n in timed or not all(map(is_clock_time, seen[n]))] or found
    if found:
        return found[0]
    dated = [name for name in free if dates.holds_dates(table.columns[name])]
    if len(dated) == 1:
        return dated[0]
    raise InputError(
        f"None of the columns {_names(list(table.columns))} is known as a time or date. "
        "Name it with time=."
    )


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
                    f"Column {name!r} shows readings in {_names(found)}. Convert them to one "
                    f"unit, or give unit={name!r} if these label what was inspected."
                )
            free.remove(name)
            return found[0]
    return None


def _unit_column(table: Table, free: list[str], time: str) -> str | None:
    for name in _ranked(free, headers.unit_rank):
        if (headers.unit_rank(name) or 0) < 2 or not cells.holds_numbers(table.columns[name]):
            return name
        # An "id" that never repeats numbers the rows, and a "battery" of 3.71 is a reading.
        found = cells.labels(table, name)[1]
        if any("." in label or "," in label for label in found):
            if len(found) < len(table.rows) / 2:
                return name
        elif len(found) < len(table.rows) or (name.lower() != "id" and _restarts(table, time)):
            return name
    return next((name for name in free if _acts_as_label(table, name, time)), None)


def _acts_as_label(table: Table, name: str, time: str) -> bool:
    """Under any other name, labels repeat, and come before the time or explain its restarts."""
    column, order = table.columns[name], list(table.columns)
    first = order.index(name) < order.index(time)
    numbered = re.search(rf"\b({headers.NUMBERED})$", headers.key(name))
    if not numbered and (headers.is_context(name) or dates.holds_dates(column)):
        return False
    numeric = not numbered and cells.holds_numbers(column)
    if numeric and not first:
        return False
    codes, found = cells.labels(table, name)
    if not 1 < len(found) < len(codes):
        return False
    if numeric:
        in_blocks = np.count_nonzero(np.diff(codes)) == len(found) - 1
        return len(order) > 2 and in_blocks and "".join(found).isdigit() and _restarts(table, time)
    times = cells.labels(table, time)[0]
    once_each = len(np.unique(codes * (len(times) + 1) + times)) == len(times)
    return first or (once_each and _restarts(table, time))


def _restarts(table: Table, time: str) -> bool:
    """Whether the times repeat or turn back, as they do when a new unit begins."""
    codes, found = cells.labels(table, time)
    ages = pd.to_numeric(pd.Series(found).str.replace(",", "."), errors="coerce").dropna()
    one_way = ages.is_monotonic_increasing or ages.is_monotonic_decreasing
    return len(found) < (codes >= 0).sum() or not one_way


def _value_columns(table: Table, free: list[str], by_unit: bool) -> list[str]:
    plain = [name for name in free if headers.is_value(name)]
    numeric = [name for name in free if cells.holds_numbers(table.columns[name])]
    if exact := [name for name in plain if headers.key(headers.split(name)[0]) == "value"]:
        return exact
    labelled = headers.identifiers(numeric) if by_unit else []
    measures = [name for name in numeric if name in labelled or not headers.is_context(name)]
    if found := [name for name in plain if name in numeric] or measures or plain or numeric:
        return found
    rest = f"Columns {_names(free)} hold text or nothing" if free else "No column is left for them"
    raise InputError(f"No readings were found. {rest}. Add a column of numbers or give values=.")
