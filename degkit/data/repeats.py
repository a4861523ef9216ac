"""Several readings of a unit at one time: find out why, before any are averaged."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit._display import plural
from degkit.data import cells, headers, keys
from degkit.data.columns import Table
from degkit.data.grid import row_list
from degkit.data.layout import Layout
from degkit.data.readings import Readings
from degkit.data.rows import in_order
from degkit.errors import InputError


def merged(table: Table, layout: Layout, readings: Readings, average: bool) -> Readings:
    """Average the readings that share a unit, a time and a place, or refuse them."""
    if in_order(readings.codes, readings.time):
        return readings
    order = np.lexsort((readings.time, *readings.positions.values(), readings.codes))
    ordered = readings.take(order)
    shared = (ordered.codes, ordered.time, *ordered.positions.values())
    first = np.r_[True, np.any([key[1:] != key[:-1] for key in shared], axis=0)]
    if first.all():
        return ordered
    group = np.cumsum(first) - 1
    grouped = pd.DataFrame(ordered.values).groupby(group)
    sizes = grouped.count().max(axis=1).to_numpy()  # rows with different measures just merge
    again = np.flatnonzero(~first & (sizes[group] > 1))
    if again.size:
        later, earlier = ordered.rows[again], ordered.rows[again - 1]
        differing = [name for name in table.columns if _differs(table, name, later, earlier)]
        if not average or set(differing) & set(layout.stress):
            clash = ordered.take(group == group[again[0]])
            others = int((sizes > 1).sum()) - 1
            whose = f"Unit {readings.labels[clash.codes[0]]!r}"
            raise InputError(
                f"{whose if layout.unit or layout.wide else 'The table'} has {len(clash.rows)} "
                f"readings at one time, in {row_list(table.rows[clash.rows])}"
                + (f"; so do {plural(others, 'other inspection')}" if others > 1 else "")
                + f". {_advice(table, layout, differing)}"
            )
        else:
            many = sizes[sizes > 1]
            table.notes.append(f"Averaged {many.sum():,} repeated readings into {many.size:,}.")
            if cause := _cause(table, layout, differing):
                table.doubt(f"The rows that were averaged may not belong together. {cause}")
    means = grouped.mean()
    kept = replace(ordered.take(first), values={n: means[n].to_numpy() for n in readings.values})
    return kept if ordered.works is None else replace(kept, works=ordered.works[np.roll(first, -1)])


def _differs(table: Table, name: str, rows: NDArray[np.intp], others: NDArray[np.intp]) -> bool:
    column = table.columns[name]
    ours, theirs = (pd.Series(np.asarray(column[at], object)).astype(str) for at in (rows, others))
    return bool((ours.fillna("") != theirs.fillna("")).any())


def _advice(table: Table, layout: Layout, differing: list[str]) -> str:
    if not differing:
        return 'The rows are exact copies: duplicates="mean" keeps one of each.'
    if cause := _cause(table, layout, differing):
        return cause
    average = 'average them with duplicates="mean", or remove the extra rows.'
    if runs := [name for name in differing if headers.is_repeat(name)]:
        return f"Column {runs[0]!r} tells them apart. If they are repeats of one reading, {average}"
    if layout.unit is None and not layout.wide:
        return (
            f"If they belong to several units, name their column with unit=. "
            f"{specimens_advice(layout)} If they are repeats of one reading, {average}"
        )
    return f"If they are repeats of one reading, {average}"


def _cause(table: Table, layout: Layout, differing: list[str]) -> str | None:
    """A reason not to average, with what to do instead."""
    own = [name for name in differing if name in (*layout.unused, *layout.stress, *layout.values)]
    places = [name for name in own if headers.key(headers.split(name)[0]) in ("position", "x", "z")]
    places = [name for name in places if cells.holds_numbers(table.columns[name])]
    if (
        places
        and not layout.positions
        and (len(layout.values) > 1 or places[0] not in layout.values)
    ):
        return (
            f"Column {places[0]!r} tells them apart. If it is a coordinate, give "
            f'positions="{places[0]}"; if each place is a unit, give '
            f"{keys.as_option([*layout.keys, places[0]])}."
        )
    own = [name for name in own if not headers.is_repeat(name)]
    own = [name for name in own if name not in layout.values or len(layout.values) > 1]
    stresses = [name for name in own if name in layout.stress or headers.is_stress(name)]
    key, left = list(layout.keys), 1
    value = max(layout.values, key=lambda name: len(set(cells.sample(table.columns[name]))))
    for _ in range(0 if layout.wide else 3):
        free = [name for name in own if name not in (*key, value)]
        found = keys.splits(table, key, [layout.time], value, free)
        if left and (found := [s for s in found if s.explains or s.column not in layout.values]):
            key, left = [*key, found[0].column], found[0].repeats
    more = key[len(layout.keys) :]
    if more and not (left and set(more) <= set(stresses) and layout.unit is None):
        fix = f"give {keys.as_option(key)}"
        fix += "".join(f' and stress="{name}"' for name in more[:1] if name in stresses)
        if table.origin in more and "sheet" in (table.origin or ""):
            fix += "; if one sheet is enough, choose it with sheet="
        named = " and ".join(map(repr, more))
        tell = f"Column {named} tells" if len(more) == 1 else f"Columns {named} tell"
        return f"{tell} them apart. If they are different units, {fix}."
    if stresses and layout.unit is None:
        return (
            f"They differ in {stresses[0]!r}. {specimens_advice(layout)} "
            "Otherwise name a column of units with unit=."
        )
    labels = [name for name in own if headers.is_label(name) or name == table.origin]
    labels = [name for name in labels if not _numbers_rows(table, name)]
    if (apart := [*stresses, *labels]) and not layout.wide:
        fix = f"If they are different units, give {keys.as_option([*layout.keys, apart[0]])}."
        return f"Column {apart[0]!r} tells them apart. {fix} {specimens_advice(layout)}"
    if stresses:
        return f"They differ in {stresses[0]!r}. Give each unit a column of its own."
    return None


def _numbers_rows(table: Table, name: str) -> bool:
    return len(cells.labels(table, name)[1]) == len(table.rows)


def specimens_advice(layout: Layout) -> str:
    """The call that fits a test in which each specimen is read once."""
    call = f'time="{layout.time}", values="{layout.values[0]}"'
    if stress := [*layout.stress, *filter(headers.is_stress, (*layout.unused, *layout.values[1:]))]:
        law = "arrhenius" if headers.is_temperature(stress[0]) else "power"
        call += f', stress="{stress[0]}", stress_law="{law}"'
    return (
        "If each row is another specimen, as in a destructive test, use "
        f"dk.fit_destructive(file, {call})."
    )
