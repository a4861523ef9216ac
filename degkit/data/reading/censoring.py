"""Censored readings, such as <0.05 below a limit of detection or >10 beyond a gauge's range.

Putting the limit, or half of it, in place of each would give a run of equal readings, which
looks like wear that has stopped. So each unit keeps only those that its forecast needs.
"""

from dataclasses import replace

import numpy as np

from degkit._display import plural
from degkit._numerics import Mask
from degkit.data.inspections import Inspections
from degkit.data.reading.table import row_list
from degkit.errors import Caution


def thinned(data: Inspections, specimens: bool) -> Inspections:
    """The data without the censored readings that would bias the rate, and with a note of it."""
    if not data._censored:
        return data
    readings, notes = dict(data.readings), list(data.notes)
    for name in data._censored:
        read = ~np.isnan(readings[name])
        censored, kept = read & (data._censored[name] != 0), np.zeros(len(data), bool)
        if not censored.any():
            continue
        kept[read] = _needed(data[name])
        readings[name] = np.where(censored & ~kept, np.nan, readings[name])
        notes.append(_note(data, name, censored, kept, specimens))
    return replace(replace(data, readings=readings)[data.measures], notes=tuple(notes))


def _needed(data: Inspections) -> Mask:
    """Which censored readings of the only measure are kept, at their limit.

    On the worn side, it is the first of a run, which says when the limit was passed. On the good
    side it is only a unit's last reading. The increments that follow a unit's first measured
    reading do not depend on what came before, so they lose nothing but precision.
    """
    side, change = data._censored[data.measure], np.diff(data.values)
    same_unit = np.diff(data.unit_index) == 0
    worse = data.direction or np.sign(change[same_unit].sum()) or 1
    repeated = np.r_[False, same_unit & (change == 0) & (np.diff(side) == 0)]
    return np.where(side == worse, ~repeated, np.r_[~same_unit, True] & (side != 0))


def _note(data: Inspections, name: str, censored: Mask, kept: Mask, specimens: bool) -> str:
    first = censored.argmax()
    example = f"{'>' if data._censored[name][first] > 0 else '<'}{data.readings[name][first]:g}"
    note = f"{name!r} has {plural(int(censored.sum()), 'censored reading')}, such as {example}."
    assert data._source_rows is not None
    if (gone := censored & ~kept).any():
        note += (
            f" Left out {gone.sum():,} ({row_list(data._source_rows[gone])}), since a limit in "
            "place of a reading would bias the rate."
        )
    if kept.any():
        note += f" Took {kept.sum():,} at the limit ({row_list(data._source_rows[kept])})"
        if specimens:
            return Caution(note + ", which understates the change and the scatter.", "reading")
        note += ": a unit's first beyond it on the worn side, or else its latest."
    return note
