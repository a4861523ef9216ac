"""Decide which column is the time, which the unit, and which hold readings."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from degkit.data import headers, keys, times
from degkit.data.cells import text
from degkit.data.options import Options, listed
from degkit.data.table import Table, name_list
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
    unused: list[str]


def choose(table: Table, given: Options) -> Layout:
    """Take the columns that are named, recognise the rest, and note what was assumed."""
    if table.roles:
        given = replace(given, time=table.roles["time"], values=table.roles["values"], wide=None)
    stress = {text(name): table.find("stress", name) for name in listed(given.stress)}
    limits = [table.find("thresholds", name) for name in listed(given.thresholds)]
    marks = [table.find("repairs", name) for name in listed(given.marks)]
    if given.specimens:
        given = replace(given, unit=_number_rows(table))
    time = None if given.time is None else table.find("time", given.time)
    key = [table.find("unit", name) for name in listed(given.unit)]
    read = [table.find("values", name) for name in listed(given.values)]
    places = [table.find("positions", name) for name in listed(given.positions)]
    beside = [*stress.values(), *limits, *marks]  # one of these may be part of the key as well
    free = _free(table, given, listed(time, key, read, places, [n for n in beside if n not in key]))

    if time is None:
        free.remove(time := times.time_column(table, free))
    times.add_month_and_day(table, time, free)
    measured_in, wide = _measurement_unit(table, free), given.wide
    if not key and not wide:
        key = listed(table.roles.get("unit") or keys.unit_column(table, free, time))
        free = [name for name in free if name not in key]
    read = read or table.measures or _value_columns(table, free, not key and wide is not False)
    if wide is None and not key and not table.measures and not table.headerless:
        labelled = headers.identifiers(read)
        if wide := len(labelled) > 1 and 2 * len(labelled) > len(read):
            read = labelled if given.values is None else read
            table.notes.append("Took each column for a unit; wide=False makes them measures.")
    dated = times.visit_dates(table, free)
    if not wide and not places:
        spare = [name for name in free if name not in read or len(read) > 1]
        key = keys.completed(table, key, given.unit is not None, listed(dated, time), read, spare)
        read, free = ([name for name in names if name not in key] for names in (read, free))
    if given.time is None and dated and times.is_no_age(table, time, dated, key):
        table.notes.append(
            f"{time!r} does not grow with the dates in {dated!r}, so it was not taken for the "
            f"age; time={time!r} takes it."
        )
        free[free.index(dated)], time = time, dated
    times.add_time_of_day(table, time, key, free)
    if measured_in and len(read) == 1:
        table.units.setdefault(read[0], measured_in)
    table.check_unique([time, *key, *read, *places, *beside])
    unused = [name for name in free if name not in read]
    layout = Layout(time, key, read, bool(wide), places, stress, limits, marks, unused)
    _explain(table, layout, given)
    return layout


def _free(table: Table, given: Options, named: list[str]) -> list[str]:
    """The columns that have no role yet."""
    if twice := [name for name, count in Counter(named).items() if count > 1]:
        raise InputError(f"Column {twice[0]!r} is given two roles. Give it one.")
    if given.wide and listed(given.unit):
        raise InputError("With wide=True the headers name the units. Leave out unit=.")
    for option, names in (("values", given.values), ("unit", given.unit)):
        if names is not None and not listed(names):
            raise InputError(f"{option}= names no column. Name one or more, or leave it out.")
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
        table.doubt(
            f"Took {', '.join([*took, f'readings from {name_list(layout.values)}'])}. If that is "
            "wrong, name them with time=, unit= and values=, or add a header."
        )
    elif took:
        table.notes.append(f"Took {' and '.join(took)}.")
    if not layout.keys and not layout.wide:
        several = "; if each column is a unit, give wide=True" * (len(layout.values) > 1)
        fix = "If the rows belong to several, name their column with unit=."
        if table.origin in layout.unused:
            fix = f'If each {table.origin} is a unit, give unit="{table.origin}".'
        one = f"No unit column was found, so all rows are one unit{several}. {fix}"
        table.doubt(one, "one unit")
    if shown := [name for name in layout.unused if name != table.origin]:
        hint = " Choose readings with values=." * (given.values is None)
        table.notes.append(f"Left out column{'s' * (len(shown) > 1)} {name_list(shown)}.{hint}")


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
                raise InputError(
                    f"Column {name!r} shows readings in {name_list(found)}. Convert them to one "
                    f"unit, or give unit={name!r} if these label what was inspected."
                )
            free.remove(name)
            return found[0]
    return None


def _value_columns(table: Table, free: list[str], by_unit: bool) -> list[str]:
    free = [name for name in free if name != table.origin]
    plain, numeric = list(filter(headers.is_value, free)), table.numeric(free)
    if table.headerless and numeric:
        return numeric
    exact = [name for name in plain if headers.stem(name) == "value"]
    labelled = headers.identifiers(numeric) if by_unit else []
    measures = [name for name in numeric if name in labelled or not headers.is_context(name)]
    if found := exact or table.numeric(plain) or measures or plain or numeric:
        return found
    why = (
        f"Columns {name_list(free)} hold text or nothing" if free else "No column is left for them"
    )
    raise InputError(f"No readings were found. {why}. Add a column of numbers or give values=.")
