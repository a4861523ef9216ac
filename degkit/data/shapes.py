"""Tables that are not one row a reading, rearranged so that they are."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from degkit.data import cells, dates, headers
from degkit.data.columns import Table, text
from degkit.data.grid import check_size
from degkit.errors import InputError


def turned(table: Table, unit_named: bool = False) -> Table:
    """A table with a row for each unit and a column for each time, as one row a reading."""
    times, measure = _times_in_headers(list(table.columns))
    others = [name for name in table.columns if name not in times]
    # An age or a date beside years and dates only describes the unit.
    dated = all(dates.is_date(t) or headers.is_year(t) for t in times.values())
    labels = [name for name in others if headers.unit_rank(name) is not None]
    if len(times) < 2 or (headers.ranked(others, headers.time_rank) and not (dated and labels)):
        return table
    if not (labels or unit_named):
        labels = [name for name in others[:1] if not _is_quantity(table, name)]
        if not labels and not all(headers.is_stress(n) or n == table.origin for n in others):
            return table
    if twice := [name for name in times if name in table.repeated]:
        raise InputError(f"Two columns are called {twice[0]!r}. Rename or remove one.")
    check_size(len(table.rows) * len(times), len(others) + 2)
    columns = {
        name: np.tile(np.asarray(table.columns[name], object), len(times)) for name in others
    }
    if not (labels or unit_named):
        indexed = isinstance(table.rows, pd.Index) and table.rows.dtype.kind == "O"
        own = np.asarray(table.rows) if indexed else np.arange(1, len(table.rows) + 1)
        columns["unit"] = np.tile(own, len(times))
    time = "time" if "time" not in columns else "time in header"
    columns[time] = np.repeat(np.array(list(times.values()), dtype=object), len(table.rows))
    columns[measure] = np.concatenate([np.asarray(table.columns[name], object) for name in times])
    notes = [*table.notes, "Took each row for a unit and each column's header for a time."]
    if all(_is_length(cell) for cell in times.values()):
        read = np.array([not cells.is_blank(cell) for cell in columns[measure]])
        columns[time], columns[measure] = columns[measure], np.where(read, columns[time], "")
        notes[-1] = "Took each row for a unit, and its cells for its times to reach each level."
    roles = {"time": time, "values": measure} | (
        {"unit": labels[0]} if labels and headers.unit_rank(labels[0]) is None else {}
    )
    return replace(
        table, columns=columns, rows=np.tile(table.rows, len(times)), notes=notes, roles=roles
    )


def _times_in_headers(names: list[str]) -> tuple[dict[str, str], str]:
    """The time in each header, as in 250, 2019-03-04, Week 4 or IRI_2015; and the measure."""
    plain = {n: n for n in names if dates.is_date(n) or cells.NUMBER.fullmatch(n)}
    if len(plain) > 1:
        return plain, "value"
    stems: dict[str, dict[str, str]] = {}
    for name in names:
        if match := re.fullmatch(r"(\D*?)[ _=.-]*(\d+(?:\.\d+)?)", name):
            stems.setdefault(match[1], {})[name] = match[2]
    stems = {stem: times for stem, times in stems.items() if len(times) > 1}
    if len(stems) == 1:
        ((stem, times),) = stems.items()
        if all(map(headers.is_year, times.values())) and headers.unit_rank(stem) is None:
            own = headers.time_rank(stem) is None and len(stem) > 2 and stem not in names
            if own or headers.time_rank(stem) is not None:
                return times, stem if own else "value"
        elif headers.time_rank(stem) is not None and not any(map(headers.is_level, names)):
            unit = headers.time_unit(stem, None)
            return {name: f"{time} {unit or ''}".strip() for name, time in times.items()}, "value"
    return {}, "value"


def _is_length(header: str) -> bool:
    number = cells.NUMBER.fullmatch(header)
    return number is not None and (number["unit"] or "").lower() in ("mm", "µm", "μm", "um", "in")


def _is_quantity(table: Table, name: str) -> bool:
    return cells.holds_numbers(table.columns[name]) and not headers.is_label(name)


def at_fixed_levels(table: Table, time: Any, values: list[Any], wide: bool | None) -> Table:
    """A table of the times at which each unit reached given levels, as one row a reading."""
    if wide is False or len(values) > 1 or (time is not None and (values or wide)):
        return table
    names = [name for name in table.columns if cells.holds_numbers(table.columns[name])]
    if len(names) < 2 or table.headerless or table.origin:
        return table
    named = values[0] if values else time
    odd = sorted(names, key=set(headers.identifiers(names)).__contains__)
    level = odd[0] if named is None else table.find("values" if values else "time", named)
    units = [name for name in names if name != level]
    labelled = headers.identifiers(units) == units and len(units) > 1
    if headers.time_rank(level) is not None or not (labelled or (wide and values)):
        return table
    if headers.ranked([n for n in table.columns if n not in units], headers.time_rank):
        return table
    if wide and values and not labelled and headers.ranked(units, headers.time_rank):
        return table
    if not all(_one_way(table, name) for name in names):
        return table
    if not values and not (headers.is_level(level) and all(map(headers.counts_time, units))):
        if time is not None and headers.is_level(level):
            table.doubt(
                f"Took {level!r} for the time, though it sounds like a reading. If the other "
                f"columns hold the times at which each unit reached it, give values={level!r} "
                "and leave out time=."
            )
        return table
    read = np.concatenate([[not cells.is_blank(c) for c in table.columns[name]] for name in units])
    stacked = {
        "unit": np.repeat(np.array([headers.split(n)[0] for n in units], object), len(table.rows)),
        "time": np.concatenate([np.asarray(table.columns[name], object) for name in units]),
        level: np.tile(np.asarray(table.columns[level], object), len(units)),
    }
    counted = headers.time_unit(re.sub(r"\d+", " ", units[0]), table.unit_of(units[0]))
    long = Table(
        {name: column[read] for name, column in stacked.items()},
        np.tile(table.rows, len(units))[read],
        list(table.notes),
        table.units | ({"time": counted} if counted else {}),
        separator=table.separator,
        roles={"time": "time", "values": level},
    )
    note = f"Took {level!r} for the reading, and each other column for a unit's times to reach it."
    if time is None:
        long.notes.append(note)
    else:
        long.doubt(f"{note} If it really is the time, give wide=True as well.")
    return long


def _one_way(table: Table, name: str) -> bool:
    numbers = cells.rough_numbers(table, name)
    steps = np.diff(numbers[~np.isnan(numbers)])
    return bool((steps >= 0).all() or (steps <= 0).all())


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
