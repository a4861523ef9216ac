"""Slips in keeping records: a mistyped time, a unit on another scale, readings copied forward.

Each is named by its row, and none is corrected, since only the records' owner can tell what is
right. The data has one measure, with no NaN. The constants are practical choices, and
tests/benchmarks/study_false_alarms.py counts their false alarms.
"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from degkit._display import figure, first_few, plural
from degkit._numerics import Index, Mask
from degkit.data.inspections import Inspections
from degkit.data.steps import PathSteps
from degkit.errors import Caution

FAR = 5  # times the upper quartile of the gaps, between a mistyped time and all the others
BORNE_OUT = 0.25  # of the wear that a long gap should bring; with this much, the gap is real
WIDENING = 1.5  # the ratio of each gap to the one before, in a test on a logarithmic schedule

OTHER_SCALE = 6  # times; the nearest scales differ by 10, and the unit's own rate blurs that
APART_Z = 4.5  # standard deviations of the other units' logarithms
FEW_UNITS_MARGIN = 1.5  # over the number of other units: the share by which their sd is raised
FEWEST_STEPS = 3  # for a unit's rate, unless most units have fewer
CLEAR_GAP = 2.5  # times, between such a unit and the nearest of the others
SO_SLOW = 3e-3  # the chance that gamma wear gives the fleet so slow a unit
MOST_ODD = 1 / 3  # of the units; more are a second population

FEWEST_COPIES = 2  # one reading may well equal the one before
FEWEST_CHANGES = 6  # steps that show how seldom a reading stays the same
SO_LONG = 0.03  # a generous bound on the chance of so long a run, anywhere in the table
OFTEN_EQUAL = 0.15  # of the steps; wear that stalls so often may also stall for long


def cautions(data: Inspections) -> Iterator[Caution]:
    """Name the slips of each kind."""
    steps = data._steps()
    if (far := np.flatnonzero(far_times(data))).size:
        what = "age" if data.dates is None else "date"
        today = "" if data.dates is None else " It is not taken for the fleet's latest date."
        yield Caution(
            f"{plural(len(far), what)} {'lies' if len(far) == 1 else 'lie'} far from all the rest: "
            f"{first_few(far, 3, data.where, ';')}. A mistyped {what} distorts the unit's age and "
            f"every rate of wear, so correct it or remove the row.{today}",
            "far time",
        )
    if len(steps.ends) < 3 or not steps.size.any():
        return
    if scales := _other_scales(data, steps):
        named = first_few(scales.items(), 3, lambda each: _about_scale(data, *each), ";")
        yield Caution(
            f"{plural(len(scales), 'unit')} may be recorded on another scale: {named}. An inch is "
            "25.4 mm, and metric units differ by 10 or 1,000. If so, convert those readings: as "
            "they stand, they distort that unit's life and the spread of all the others.",
            "other scale",
        )
    if runs := _copies(steps):
        named = first_few(runs, 3, lambda run: _about_copies(data, run), ";")
        yield Caution(
            f"{plural(sum(map(len, runs)), 'reading')} of {data.measure!r} may have been copied "
            f"forward from an earlier visit: {named}. Copies hide wear, so such a unit's life may "
            "be too long. If it was not measured then, blank those cells.",
            "copied readings",
        )


def far_times(data: Inspections) -> Mask:
    """For each row, whether a long gap that its wear does not bear out parts it from the rest."""
    dated, found = data.dates is not None, np.zeros(len(data), bool)
    time = data.time if data.dates is None else data.dates.astype("datetime64[s]").astype(float)
    ends = np.flatnonzero((np.diff(data.unit_index) == 0) & (np.diff(time) > 0)) + 1
    if len(ends) < 3:
        return found
    gaps, sizes = time[ends] - time[ends - 1], data.values[ends] - data.values[ends - 1]
    for side in (1, -1) if dated else (1,):  # an age cannot be far below the rest
        order = np.sort(side * time)
        lower, upper = np.quantile(order, [0.25, 0.75], method="lower")
        least = max(FAR * np.quantile(gaps, 0.75, method="lower"), (upper - lower) / 2)
        edges = order[:-1][(np.diff(order) > least) & (order[:-1] >= upper)]
        if not edges.size:
            continue
        far = side * time > edges[0]
        if not dated and far.sum() > max(1, len(data.units) / 2):
            continue  # a late reading of most units was planned
        across = far[ends] != far[ends - 1]
        if across.all() or _widens(gaps[: across.argmax()]):
            continue
        rate = sizes[~across].sum() / gaps[~across].sum()
        least_wear = np.maximum(BORNE_OUT * abs(rate) * gaps, 2 * np.median(np.abs(sizes)))
        doubted = across & (np.sign(rate) * sizes <= least_wear)
        if doubted.sum() > across.sum() / 2:
            found |= far & np.isin(data.unit_index, data.unit_index[ends[doubted]])
        if dated and side > 0:  # a unit that was read only once has no wear to go by
            found |= far & (np.bincount(data.unit_index) == 1)[data.unit_index]
    return found


def _widens(gaps: np.ndarray) -> bool:
    return len(gaps) > 2 and bool((gaps[-2:] > WIDENING * gaps[-3:-1]).all())


def _other_scales(data: Inspections, steps: PathSteps) -> dict[int, float]:
    """By unit, the ratio of its readings to the others', where that suggests another scale.

    A scale multiplies the level, the steps and the rate alike, whereas a young unit or a thick
    wall differs in only some. The unit must also stand far apart in its rate or, for a measure
    that starts far from 0, in its level. Rates are compared at the same stress.
    """
    unit = data.unit_index[steps.ends]
    sizes = pd.Series(np.abs(steps.size)).groupby(unit)
    levels = pd.Series(np.abs(data.values)).groupby(data.unit_index)
    count, step = sizes.size(), sizes.mean()
    rate = step / pd.Series(steps.duration).groupby(unit).mean()
    own = pd.DataFrame({"level": levels.median()[count.index], "step": step, "rate": rate})
    logs = np.log(own.where(own > 0))
    if levels.first().median() > (levels.max() - levels.min()).median():
        return _apart(logs, "level", 0)
    # Jumpy wear scatters the rates by itself, even if the few units at hand happen to agree.
    by_chance = np.nan_to_num((sizes.std() / step).dropna().median() / np.sqrt(count.median()))
    logs = logs[count >= min(FEWEST_STEPS, count.median())]
    stresses = [pd.Series(each[steps.ends]).groupby(unit).mean() for each in data.stress.values()]
    groups = [group for _, group in logs.groupby(stresses)] if stresses else [logs]
    return {k: v for group in groups for k, v in _apart(group, "rate", by_chance).items()}


def _apart(logs: pd.DataFrame, by: str, by_chance: float) -> dict[int, float]:
    """The units that stand apart in column `by`, with their ratios. `by_chance` is an sd."""
    logs, found = logs.dropna(subset=by), {}
    if len(logs) < 1 / MOST_ODD:
        return {}
    ratios = logs - logs.median()
    odd = ratios[by].abs() > np.log(OTHER_SCALE)
    if odd.mean() > MOST_ODD:
        return {}
    rest = ratios[by][~odd]
    for unit, ratio in ratios[odd].iterrows():
        distance, margin = ratio[by] - rest.mean(), 1 + FEW_UNITS_MARGIN / len(rest)
        apart = abs(distance) > APART_Z * margin * max(rest.std(), by_chance)
        apart &= (rest - ratio[by]).abs().min() > np.log(CLEAR_GAP)
        if distance < 0:  # gamma wear is often far less than its sd suggests
            sd = margin * math.hypot(rest.std(), by_chance)
            apart &= len(logs) * _gamma_tail(math.exp(distance), sd) < SO_SLOW
        if apart and (np.sign(distance) * ratio.dropna() > np.log(CLEAR_GAP)).all():
            found[int(unit)] = math.exp(distance)
    return found


def _gamma_tail(share: float, sd: float) -> float:
    """The chance that a gamma variable of mean 1 is below `share`."""
    from scipy import special  # slow to load, and seldom needed

    return float(special.gammainc(sd**-2, share * sd**-2)) if sd else 0.0


def _about_scale(data: Inspections, unit: int, ratio: float) -> str:
    times = f"{figure(ratio, 2)} times" if ratio > 1 else f"1/{figure(1 / ratio, 2)} of"
    first = np.searchsorted(data.unit_index, unit)
    return f"from {data.where(first)} on, its readings and its rate are about {times} the others'"


def _copies(steps: PathSteps) -> list[Index]:
    """The runs of rows that repeat the reading before, where rounding cannot explain that."""
    same = steps.size == 0
    sizes = np.abs(steps.size[~same])
    if not same.any() or len(sizes) < FEWEST_CHANGES:
        return []
    rows = steps.ends[same]
    first = np.flatnonzero(np.diff(rows, prepend=-1) != 1)
    start, length = rows[first] - 1, np.diff(first, append=len(rows))
    step_to = np.full(len(steps.level) + 1, np.nan)
    step_to[steps.ends] = np.abs(steps.size)
    before, after, level = step_to[start], step_to[start + length + 1], steps.level[start]

    # The chance of one equal reading: from the gauge's divisions, or else from how often steps
    # are that small elsewhere.
    by_rounding = steps.resolution / np.where(np.isnan(before), np.quantile(sizes, 0.1), before)
    small = (sizes < 2.5 * steps.resolution).sum()
    elsewhere = (len(start) - 1 + small) / (len(sizes) + len(start))
    path = steps.path[start]  # its own gauge may be coarser; but it may also be copied twice
    own_changes = np.bincount(steps.path[steps.ends], ~same)[path]
    elsewhere = np.maximum(elsewhere, (np.bincount(path)[path] - 2) / (own_changes + 1))
    # A short step counts for less, since it has less time to show any wear.
    weights = np.add.reduceat(np.minimum(steps.duration[same] / steps.duration.mean(), 1), first)
    chance = np.clip(by_rounding, elsewhere, 1) ** weights * len(same)
    # Wear may be slow to begin, and a gauge may stop at a round number at the end of its range.
    limits = [x for x in (steps.level.min(), steps.level.max()) if x == float(f"{x:.2g}")]
    natural = (np.isnan(before) & ~np.isnan(after)) | np.isin(level, [0, *limits])
    copied = (length >= FEWEST_COPIES) & (chance < SO_LONG) & ~natural & (elsewhere < OFTEN_EQUAL)
    return [np.arange(n) + row + 1 for row, n in zip(start[copied], length[copied], strict=True)]


def _about_copies(data: Inspections, run: Index) -> str:
    value = figure(data.values[run[0]], 6)
    return f"{value} is repeated {len(run):,} times, starting with {data.where(run[0])}"
