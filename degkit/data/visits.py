"""Readings of a unit that lie close together, relative to the usual gap, are one visit.

Where every visit has repeats, most gaps are the short ones, so the median is not the usual gap.
Several quantiles are therefore tried in that role. The constants are practical choices.
"""

from dataclasses import replace

import numpy as np

from degkit._checks import Array
from degkit._display import amount, plural
from degkit._numerics import Index, Mask
from degkit.data.calendar import DAYS_IN
from degkit.data.inspections import Inspections
from degkit.data.operations import only_rows
from degkit.data.steps import PathSteps
from degkit.errors import Note

USUAL_GAPS = (0.5, 0.75, 0.9, 0.95)  # quantiles; with ten readings a visit, one gap in 19 is long
CLOSE = 20  # times shorter than the usual gap, for the gap between two repeats
BRIEF = 5  # times shorter than the usual gap and than the gaps beside it, for a whole visit
BRIEF_AT_ONE_END = 60  # the same, where a schedule might just start dense or end dense
MOST_REPEATS = 10  # readings in a visit; more are a sensor's record
DISTINCT = 2  # visits with repeats for each other short gap; fewer are an uneven schedule
WEARS = 0.25  # of the wear between visits; repeats that clearly show this much are no repeats
CLEAR_Z = 3  # standard errors, for "clearly"
AGREE = 4  # times the upper quartile of the repeats' differences: 4.6 normal sds


def combined(data: Inspections) -> tuple[Inspections, Index]:
    """The only measure with one reading for each visit, and the row at which each visit begins.

    That reading is the mean, at the time of the first. No reading may be NaN.
    """
    steps, begins = data._steps(), np.ones(len(data), bool)
    if len(steps.ends) > 1:
        gaps = np.diff(steps.time)[steps.ends - 1]
        for usual in np.unique(np.quantile(gaps, USUAL_GAPS, method="higher")):
            if gaps.min() < usual / CLOSE:
                begins[steps.ends[_repeats(steps, gaps, usual)]] = False
    if data.measure in data._censored:  # a limit cannot be averaged with a reading
        censored = data._censored[data.measure] != 0
        begins |= censored | np.roll(censored, 1)
    first = np.flatnonzero(begins)
    if begins.all():
        return data, first
    counts = np.diff(first, append=len(data))
    longest = (data.time[first + counts - 1] - data.time[first]).max()
    note = Note(
        f"Readings of a unit within {_in_words(longest, data.time_unit)} of each other were taken "
        f"as one visit: {counts[counts > 1].sum():,} readings were averaged into "
        f"{plural(int((counts > 1).sum()), 'visit')}, each at the time of its first reading.",
        "visits",
    )
    means = {data.measure: np.add.reduceat(data.values, first) / counts}
    return replace(only_rows(data, begins), readings=means, notes=(*data.notes, note)), first


def _in_words(time: float, unit: str | None) -> str:
    """'2 minutes' rather than '3.8e-06 years'."""
    if unit not in DAYS_IN:
        return amount(time, unit, 2)
    days = time * DAYS_IN[unit]
    unit = next((name for name in ("days", "hours", "minutes") if days > 1.5 * DAYS_IN[name]), None)
    return amount(days / DAYS_IN[unit or "seconds"], unit or "seconds", 2)


def _repeats(steps: PathSteps, gaps: Array, usual: float) -> Mask:
    """For each step, whether it lies within a visit, if visits are about `usual` apart."""
    begins = np.ones(len(steps.time), bool)
    begins[steps.ends[gaps < usual / CLOSE]] = False
    first = np.flatnonzero(begins)
    last = np.append(first[1:], len(begins)) - 1
    gap_before = np.full(len(begins) + 1, np.inf)
    gap_before[steps.ends] = gaps
    before, after = gap_before[first], gap_before[last + 1]
    length = steps.time[last] - steps.time[first]

    visits = (last > first) & (last - first < MOST_REPEATS)
    visits &= BRIEF * length < np.minimum(usual, np.minimum(before, after))
    if np.isinf(before[visits]).all() or np.isinf(after[visits]).all():
        visits &= BRIEF_AT_ONE_END * length < usual
    within = (visits[np.cumsum(begins) - 1] & ~begins)[steps.ends]
    if not steps.size.any() or visits.sum() <= DISTINCT * (~within & (gaps < usual / BRIEF)).sum():
        return np.zeros_like(within)

    change, between = (steps.level[last] - steps.level[first])[visits], steps.size[~within]
    clear = abs(change.mean()) * np.sqrt(len(change) - 1) >= CLEAR_Z * change.std()
    if clear and change.mean() / (np.median(between) or np.inf) > WEARS:
        return np.zeros_like(within)
    # Readings that disagree stay apart: one is wrong, or the unit was repaired between them.
    differences, usual_step = np.abs(steps.size), np.abs(between).mean()
    scatter = min(np.quantile(differences[within], 0.75, method="lower"), usual_step)
    return within & (differences <= max(usual_step, 1.5 * steps.resolution) + AGREE * scatter)
