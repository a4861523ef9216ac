"""A meter of hours or cycles that starts again from 0 when a part is renewed.

Sorting by age would mix the old part's readings with the new one's. Only the order of the
file's rows tells them apart, so this is done first. The ages are made to run on across a
restart, and the meter's own readings are kept beside them.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from degkit._messages import advice
from degkit._numerics import Mask
from degkit.data.reading.options import Options
from degkit.data.reading.readings import Readings
from degkit.data.reading.repairs import tells_of_work
from degkit.data.rows import in_order

CHRONOLOGICAL = 0.7  # a file is in order of time if this share of its units' steps go one way
RESTARTED = 0.5  # a meter that restarts falls to under this share of its reading before


def run_on(readings: Readings, marks: str | None, given: Options) -> Readings:
    """The readings, with ages that never go back at a renewal. `marks` is a column of those."""
    if readings.positions or given.specimens or in_order(readings.codes, readings.time):
        return readings
    placed = (readings.codes >= 0) & ~np.isnan(readings.time)
    order = np.flatnonzero(placed)[np.argsort(readings.codes[placed], kind="stable")]
    same_unit = np.diff(readings.codes[order]) == 0
    steps = np.diff(readings.time[order])[same_unit]
    forwards, backwards = (steps > 0).sum(), (steps < 0).sum()
    if not (forwards and backwards) or max(forwards, backwards) < CHRONOLOGICAL * (
        forwards + backwards
    ):
        return readings
    order = order if forwards > backwards else order[::-1]  # or else the newest row comes first

    own = readings.take(order)
    before, starts_unit = np.roll(own.time, 1), np.diff(own.codes, prepend=-1) != 0
    falls = ~starts_unit & (own.time < RESTARTED * before)
    restarts = falls & _overlaps(own, starts_unit | falls)
    if marks is not None:
        work = tells_of_work(own, marks)
        restarts = ~starts_unit & (own.time < before) & (work | np.roll(work, 1))
    elif not given.repairs:
        if restarts.any() and given.duplicates != "mean":
            readings.table.doubt(
                f"The age starts again in {own.where(restarts)}, as a meter does at a renewal. "
                f"Sorted by age, the readings of unit {own.label(restarts)!r} before and after "
                "that are mixed. "
                + advice(
                    'If it was renewed, give {repairs="detect"}, '
                    "or name the column that marks it with {repairs=}."
                )
            )
        return readings
    if not restarts.any():
        return readings

    # A billionth is added, so that a meter at 0 does not repeat the age before it.
    carried = pd.Series(np.where(restarts, before * (1 + 1e-9), 0)).groupby(own.codes).cumsum()
    time = readings.time.copy()
    time[order] += carried.to_numpy()
    readings.table.notes.append(f"The age starts again at the renewal in {own.where(restarts)}.")
    return replace(readings, time=time, meter=readings.time)


def _overlaps(readings: Readings, begins: Mask) -> Mask:
    """Whether each row's run of rows has two or more, and reaches the ages of the run before.

    Otherwise it is more likely an earlier survey, or one late entry, that was typed in below.
    """
    run = np.cumsum(begins) - 1
    ages = pd.Series(readings.time).groupby(run).agg(["min", "max", "size"])
    return ((ages["size"] > 1) & (ages["max"] > ages["min"].shift())).to_numpy()[run]
