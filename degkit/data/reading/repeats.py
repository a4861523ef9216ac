"""Several readings of a unit at one time: find out why, before any are averaged."""

from dataclasses import replace

import numpy as np
import pandas as pd

from degkit._messages import Advice, Message, Option, advice, joined
from degkit._numerics import Index
from degkit.data import headers
from degkit.data.reading import unit_columns
from degkit.data.reading.cells import Column
from degkit.data.reading.layout import Layout
from degkit.data.reading.readings import Readings
from degkit.data.reading.table import Table, quoted
from degkit.data.rows import in_order
from degkit.errors import InputError

NAME_UNITS = advice("If they belong to several units, name their column with {unit=}.")


def merged(readings: Readings, layout: Layout, average: bool) -> Readings:
    """Average the readings that share a unit, a time and a place, or refuse them."""
    if in_order(readings.codes, readings.time):
        return readings
    table, places = readings.table, readings.positions.values()
    ordered = readings.take(np.lexsort((readings.time, *places, readings.codes)))
    shared = (ordered.codes, ordered.time, *ordered.positions.values())
    first = np.r_[True, np.any([key[1:] != key[:-1] for key in shared], axis=0)]
    if first.all():
        return ordered
    group = np.cumsum(first) - 1
    grouped = pd.DataFrame(ordered.values).groupby(group)
    sizes = grouped.count().max(axis=1).to_numpy()  # rows with different measures just merge
    if (again := np.flatnonzero(~first & (sizes[group] > 1))).size:
        pairs, many = ordered.rows[[again, again - 1]], sizes[sizes > 1]
        differing = [name for name in table.columns if _differs(table[name], pairs)]
        if not average or set(differing) & set(layout.stress.values()):
            clash = group == group[again[0]]
            whose = f"Unit {ordered.label(clash)!r}" if layout.keys or layout.wide else "The table"
            others = f"; so do {many.size - 1:,} other inspections" if many.size > 2 else ""
            raise InputError(
                f"{whose} has {clash.sum()} readings at one time, in {ordered.where(clash)}"
                f"{others}. " + _advice(table, layout, differing)
            )
        table.notes.append(f"Averaged {many.sum():,} repeated readings into {many.size:,}.")
        if cause := _cause(table, layout, differing):
            table.doubt("The rows that were averaged may not belong together. " + cause)
    means = {name: column.to_numpy() for name, column in grouped.mean().items()}
    works = None if ordered.works is None else ordered.works[np.roll(first, -1)]
    censored = {  # a mean is censored if all of its readings are
        name: np.trunc(pd.Series(side).where(~np.isnan(ordered.values[name])).groupby(group).mean())
        .fillna(0)
        .to_numpy(copy=True)
        for name, side in ordered.censored.items()
    }
    return replace(ordered.take(first), values=means, works=works, censored=censored)


def _differs(column: Column, pairs: Index) -> bool:
    ours, theirs = (pd.Series(np.asarray(column.cells[rows], object)).astype(str) for rows in pairs)
    return bool((ours.fillna("") != theirs.fillna("")).any())


def _advice(table: Table, layout: Layout, differing: list[str]) -> str:
    if not differing:
        return "The rows are exact copies" + advice(': {duplicates="mean"} keeps one of each') + "."
    if cause := _cause(table, layout, differing):
        return cause
    if runs := list(filter(headers.is_repeat, differing)):
        cause = f"Column {runs[0]!r} tells them apart. "
    elif not (layout.keys or layout.wide):
        cause = NAME_UNITS + " " + specimens_advice(layout) + " "
    average = advice('average them with {duplicates="mean"}, or ')
    return cause + "If they are repeats of one reading, " + average + "remove the extra rows."


def _cause(table: Table, layout: Layout, differing: list[str]) -> str:
    """A reason not to average, with what to do instead; or nothing.

    `differing` are the columns in which repeated rows differ. The reasons are tried in order:
    a coordinate, a column that belongs in the key, a covariate in a table with no units (as in a
    destructive test), and any other label or covariate.
    """
    measures = layout.values if len(layout.values) > 1 else []  # one may be no measure
    own = [n for n in differing if n in (*layout.unused, *layout.stress.values(), *measures)]
    places = table.numeric(name for name in own if headers.stem(name) in ("position", "x", "z"))
    if places and not layout.positions:
        place = places[0]
        spatial = advice(". If it is a coordinate, give {positions=}", positions=quoted(place))
        apart = advice("; if each place is a unit, give {unit=}", unit=quoted(*layout.keys, place))
        return f"Column {place!r} tells them apart" + spatial + apart + "."
    own = [name for name in own if not headers.is_repeat(name)]
    stresses = [name for name in own if name in layout.stress.values() or headers.is_stress(name)]
    key, left = layout.keys, 1
    value = max(layout.values, key=lambda name: len(set(table[name].sample)))
    for _ in range(0 if layout.wide else unit_columns.MOST_ADDED):
        found = unit_columns.splits(table, key, [layout.time], value, own) if left else []
        if found := [split for split in found if split.explains or split.column not in measures]:
            key, left = [*key, found[0].column], found[0].repeats
    more = key[len(layout.keys) :]
    if more and not (left and set(more) <= set(stresses) and not layout.keys):
        fix = advice(". If they are different units, give {unit=}", unit=quoted(*key))
        if more[0] in stresses:
            fix += advice(" and {stress=}", stress=quoted(more[0]))
        if table.origin in more and "sheet" in (table.origin or ""):
            fix += advice("; if one sheet is enough, choose it with {sheet=}")
        named = " and ".join(map(repr, more))
        tell = f"Column {named} tells" if len(more) == 1 else f"Columns {named} tell"
        return f"{tell} them apart" + fix + "."
    if stresses and not layout.keys:
        return joined([f"They differ in {stresses[0]!r}.", specimens_advice(layout), NAME_UNITS])
    labels = [name for name in own if headers.is_label(name) or name == table.origin]
    telling = stresses or [name for name in labels if len(table[name].labels) < len(table.rows)]
    if telling and not layout.wide:
        unit = quoted(*layout.keys, telling[0])
        fix = advice("If they are different units, give {unit=}.", unit=unit)
        return joined([f"Column {telling[0]!r} tells them apart.", fix, specimens_advice(layout)])
    return ""


def specimens_advice(layout: Layout) -> str:
    """The call that fits a test in which each specimen is read once."""
    call = f'time="{layout.time}", values="{layout.values[0]}"'
    likely = filter(headers.is_stress, (*layout.unused, *layout.values[1:]))
    if stress := [*layout.stress.values(), *likely]:
        law = "arrhenius" if headers.is_temperature(stress[0]) else "power"
        call += f', stress="{stress[0]}", stress_law="{law}"'
    option = Option("destructive", True, f"dk.fit_destructive(file, {call})")
    words = "If each row is another specimen, as in a destructive test, use "
    return Message(Advice((words, option, ".")))
