"""Tables that are not one row a reading, rearranged so that they are."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from degkit._messages import advice
from degkit.data import headers
from degkit.data.reading import numerals
from degkit.data.reading.cells import NUMBER, Cells, is_blank, is_date, is_year, text
from degkit.data.reading.options import Options, listed
from degkit.data.reading.table import Table, check_size
from degkit.errors import InputError


def reshaped(table: Table, given: Options) -> Table:
    """The table with a row for each reading, or for each time if its columns are units."""
    if given.specimens:
        return table
    table = _spread(table, listed(given.time, given.unit, given.values, given.positions))
    if given.time is None and given.values is None:
        table = _turned(table, given.unit is not None)
    if given.unit is None and not table.roles:
        table = _at_fixed_levels(table, given.time, listed(given.values), given.wide)
    return table


def _spread(table: Table, named: list[str]) -> Table:
    """A table with "measure" and "value" columns, as one with a column for each measure.

    More than 50 names are unlikely to be measures, so the user is asked.
    """
    by_key = {headers.key(name): name for name in table.columns}
    kinds = [by_key[key] for key in headers.MEASURE_NAMES if key in by_key]
    taken = {headers.key(text(name)) for name in named}
    if not kinds or "value" not in by_key or taken & {"value", headers.key(kinds[0])}:
        return table
    kind, value = kinds[0], by_key["value"]
    codes, measures, readings = table[kind].codes, table[kind].labels, table[value].objects
    if len(measures) < 2 or table[kind].holds_numbers:
        return table
    if len(measures) > 50 or set(measures) & set(table.columns):
        fix = advice("If not, give {values=}.", values=value)
        raise InputError(f"Column {kind!r} seems to name measures. " + fix)
    if unnamed := [row for row in np.flatnonzero(codes < 0) if not is_blank(readings[row])]:
        raise InputError(f"{table.place(kind, unnamed[0])} is blank. Name the measure.")
    columns = {name: column for name, column in table.columns.items() if name not in (kind, value)}
    columns |= {name: np.where(codes == i, readings, "") for i, name in enumerate(measures)}
    notes = [*table.notes, f"Took column {kind!r} to say what each row measures."]
    return replace(table, columns=columns, notes=notes, measures=measures)


def _melted(table: Table, labels: dict[str, str], label: str, cells: str, kept: list[str]) -> Table:
    """The columns in `labels` as one called `cells`, beside one that gives each part's `label`."""
    columns: dict[str, Cells] = {name: np.tile(table[name].objects, len(labels)) for name in kept}
    columns[label] = np.array(list(labels.values()), dtype=object).repeat(len(table.rows))
    columns[cells] = np.concatenate([table[name].objects for name in labels])
    return replace(table, columns=columns, rows=np.tile(table.rows, len(labels)))


def _turned(table: Table, unit_named: bool) -> Table:
    """A table with a row for each unit and a column for each time, as one row a reading."""
    times, measure = _times_in_headers(list(table.columns))
    others = [name for name in table.columns if name not in times]
    # An age or a date beside years and dates only describes the unit.
    dated = all(is_date(time) or is_year(time) for time in times.values())
    labelled = any(map(headers.is_unit, others))
    if len(times) < 2 or (any(map(headers.is_time, others)) and not (dated and labelled)):
        return table
    time = "time in header" if "time" in others else "time"
    roles = {"time": time, "values": measure}
    if not (labelled or unit_named):
        if others and not dated and table[others[0]].holds_dates:
            return table  # the rows are the times, so the headers number the units
        if others and (headers.is_label(others[0]) or not table[others[0]].holds_numbers):
            roles["unit"] = others[0]
        elif all(headers.is_stress(name) or name == table.origin for name in others):
            indexed = isinstance(table.rows, pd.Index) and table.rows.dtype.kind == "O"
            table["unit"] = table.rows if indexed else range(1, len(table.rows) + 1)
            others.append("unit")
        else:
            return table
    table.check_unique(times)
    check_size(len(table.rows) * len(times), len(others) + 2)
    long = _melted(table, times, time, measure, others)
    note = "Took each row for a unit and each column's header for a time."
    if all(map(_is_length, times.values())):
        levels = np.where(long[measure].each(is_blank), "", long[time].cells)
        long[time], long[measure] = long[measure].cells, levels
        note = "Took each row for a unit, and its cells for its times to reach each level."
    return replace(long, notes=[*table.notes, note], roles=roles)


def _times_in_headers(names: list[str]) -> tuple[dict[str, str], str]:
    """The time in each header, as in 250, 2019-03-04, Week 4 or IRI_2015; and the measure."""
    plain = {name: name for name in names if is_date(name) or NUMBER.fullmatch(name)}
    if len(plain) > 1:
        return plain, "value"
    stems: dict[str, dict[str, str]] = {}
    for name in names:
        if match := re.fullmatch(r"(\D*?)[ _=.-]*(\d+(?:\.\d+)?)", name):
            stems.setdefault(match[1], {})[name] = match[2]
    stems = {stem: times for stem, times in stems.items() if len(times) > 1}
    if len(stems) == 1:
        ((stem, times),) = stems.items()
        timed = headers.is_time(stem)
        if all(map(is_year, times.values())) and not headers.is_unit(stem):
            if timed or (len(stem) > 2 and stem not in names):
                return times, "value" if timed else stem
        elif timed and not any(map(headers.is_level, names)):
            unit = headers.time_unit(stem, None)
            return {name: f"{time} {unit or ''}".strip() for name, time in times.items()}, "value"
    return {}, "value"


def _is_length(header: str) -> bool:
    number = NUMBER.fullmatch(header)
    return number is not None and (number["unit"] or "").lower() in ("mm", "µm", "μm", "um", "in")


def _at_fixed_levels(table: Table, time: str | None, values: list[str], wide: bool | None) -> Table:
    """A table of the times at which each unit reached given levels, as one row a reading.

    Such a table has one column of levels, and a column of times for each unit, all of which only
    rise or only fall. It looks like a wide table of readings, so it is turned only if the headers
    say what it is, or the user names the levels as `values`.
    """
    if wide is False or len(values) > 1 or (time is not None and (values or wide)):
        return table
    if set(filter(headers.is_time, table.columns)) - set(headers.identifiers(list(table.columns))):
        return table  # most tables, told by their headers alone
    names = table.numeric(table.columns)
    if len(names) < 2 or table.headerless or table.origin:
        return table
    named = values[0] if values else time
    odd = min(names, key=set(headers.identifiers(names)).__contains__)
    level = odd if named is None else table.find("values" if values else "time", named)
    units = [name for name in names if name != level]
    labelled = headers.identifiers(units) == units and len(units) > 1
    others = [name for name in table.columns if name not in units or not labelled]
    if any(map(headers.is_time, others)) or not (labelled or (wide and values)):
        return table
    if not all(_one_way(table, name) for name in names):
        return table
    if not values and not (headers.is_level(level) and all(map(headers.counts_time, units))):
        if time is not None and headers.is_level(level):
            fix = advice(
                "If the other columns hold the times at which each unit reached it, give {values=} "
                "and leave out {time=}.",
                values=level,
            )
            table.doubt(f"Took {level!r} for the time, though it sounds like a reading. " + fix)
        return table
    note = f"Took {level!r} for the reading, and each other column for a unit's times to reach it."
    if time is None:
        table.notes.append(note)
    else:
        table.doubt(note + advice(" If it really is the time, give {wide=True} as well."))
    if counted := headers.time_unit(re.sub(r"\d+", " ", units[0]), table.unit_of(units[0])):
        table.units["time"] = counted
    long = _melted(table, {n: headers.split(n)[0] for n in units}, "unit", "time", [level])
    read = ~long["time"].each(is_blank)
    columns = {name: long.columns[name][read] for name in ("unit", "time", level)}
    roles = {"time": "time", "values": level}
    return replace(long, columns=columns, rows=long.rows[read], roles=roles, measures=[])


def _one_way(table: Table, name: str) -> bool:
    steps = np.diff(pd.Series(numerals.rough(table, name)).dropna())
    return bool((steps >= 0).all() or (steps <= 0).all())
