"""A jump in every unit at one visit: another instrument or contractor, or a stoppage.

1. Line the units up on a time axis: dates, ages, the count of visits, or a column that changes.
2. Find the moments at which nearly every unit's step goes against its wear, or far ahead of it.
3. Keep those whose jump is large beside all other steps, and too rare to coincide by chance.
4. Tell their causes apart. An offset keeps the differences between units, whereas a stoppage or
   an overhaul erases them. After an overhaul the wear starts again.

The constants are practical choices. tests/benchmarks/study_false_alarms.py counts false alarms.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from degkit._checks import Array
from degkit._display import amount, first_few, plural
from degkit._messages import advice
from degkit._numerics import Index, Mask
from degkit.data.inspections import Inspections
from degkit.data.operations import only_rows
from degkit.data.steps import PathSteps
from degkit.errors import Caution, Note

NEARLY_ALL = 0.8  # of the units that were read both before and after the moment
FEWEST_UNITS = 3  # two may be repaired together by chance, so two can only show a stoppage
FLEET_SHARE = 0.25  # of all the units, at the least; the rest may have come later or left earlier
AHEAD = 2  # times its usual wear, for a step in the worse direction
AHEAD_AT_END = 4  # the same for the last step, where the wear may just be speeding up
FEWEST_STEPS = 3  # before that last step, to show that the wear was steady
STANDS_OUT = 2  # times the 90th percentile of the other steps' departures: 3.3 normal sds
FEW_UNITS_MARGIN = 4  # over the number of units, and added to STANDS_OUT
CHANCE = 1e-3  # that so many steps as large would coincide at some visit
ALIKE = 1 / 3  # the spread of jumps or of levels, as a share, below which they count as the same
NEAR = 0.1  # of the jump, for a level that is near 0 or near that of a new unit
MOST_FAILED_TRIES, MOST_TRIES = 2, 30  # bound the time; the largest jumps are tried first
MOST_OFFSETS = 2  # more are a pattern of the wear itself, such as recovery during rests

Cause = Literal["offset", "stoppage", "overhaul"]
SUGGESTS = {
    "offset": "another instrument or contractor, rather than wear or repairs",
    "stoppage": "a stoppage or a fault of the instrument, rather than wear or repairs",
    "overhaul": "an overhaul of them all, or else another instrument or contractor",
}
MARK_IT = advice("If every unit really was renewed, mark that in a column named with {repairs=}.")


@dataclass(frozen=True, eq=False)
class Jump:
    """One jump. Its `size` is signed so that up is worse."""

    ends: Index  # each unit's first row after it
    after: Mask  # all the rows after it
    size: float
    cause: Cause
    columns: list[str]  # the left-out columns that change there


def corrected(data: Inspections) -> tuple[Inspections, Mask, list[Caution]]:
    """The only measure without its common jumps, the rows that it keeps, and what was done.

    Of two instruments, the one that shows more wear is believed. No reading may be NaN.
    """
    jumps, worse = _find(data), data.direction or 1
    values, keep, said = data.values.copy(), np.ones(len(data), bool), []
    offsets = sum(jump.cause == "offset" for jump in jumps)
    while jumps:
        jump, kind = jumps.pop(0), "common jump"
        if not keep[jump.ends - 1].all():
            continue  # the end of a stoppage
        by = amount(abs(jump.size), data.level_unit, 3)
        if jump.cause == "stoppage":
            keep &= ~_while_stopped(data._steps(), jump.ends)
            done = "The fleet analysis leaves out the readings for as long as that lasts."
        elif jump.cause == "overhaul":
            done, kind = "The units then read as if they were new.", "overhaul"
        elif offsets > MOST_OFFSETS:
            done = "But such jumps recur, so the readings are used as they are."
            kind = "overhaul"  # as regular maintenance would be
        elif jumps and abs(jumps[0].size + jump.size) < ALIKE * abs(jump.size):
            values[jump.after & ~jumps.pop(0).after] -= worse * jump.size
            done = f"It is undone later, so the fleet analysis moves those between back by {by}."
        elif jump.size < 0:
            values[jump.after] -= worse * jump.size
            done = (
                f"The fleet analysis moves every reading from then on back by {by}. "
                "If the later readings are the true ones, its lives are too short: "
                "correct the earlier ones."
            )
        elif jump.columns:
            values[~jump.after] += worse * jump.size
            done = (
                f"The fleet analysis moves the earlier readings by {by} too, so that the jump is "
                "not counted as wear. If they were the true ones, its lives are too short: "
                "correct the later ones."
            )
        else:
            done = (
                "It may also be real damage, so it is counted as wear. If it is not, the lives "
                "are too short: correct the readings on one side of it."
            )
        said.append(_caution(data, jump, done, kind))
    if moved := int(((values != data.values) | ~keep).sum()):
        note = f"For a jump in every unit, {plural(moved, 'reading')} had to be moved or left out."
        notes = (*data.notes, Note(note, "visits"))
        data = only_rows(replace(data, readings={data.measure: values}, notes=notes), keep)
    if len(said) > MOST_OFFSETS:
        more = f" There are {len(said) - 1} more such jumps."
        lead = next((each for each in said if each.kind == "overhaul"), said[0])
        said = [Caution(lead + more, lead.kind)]
    return data, keep, said


def _while_stopped(steps: PathSteps, ends: Index) -> Mask:
    """The rows from each of `ends` on, until the path ends or is halfway back from its jump."""
    start = np.zeros(len(steps.level), int)
    start[ends] = ends
    start = np.maximum.accumulate(start)
    level, before = steps.level[start], steps.level[start - 1]
    stays = np.abs(steps.level - level) <= np.abs(before - level) / 2
    stays &= (start > 0) & (steps.path == steps.path[start])
    return pd.Series(stays).groupby(start).cummin().to_numpy()


def _caution(data: Inspections, jump: Jump, done: str, kind: str) -> Caution:
    who = "every unit" if len(jump.ends) == len(data.units) else f"{len(jump.ends):,} units"
    text = (
        f"{data.measure!r} jumps for the {'worse' if jump.size > 0 else 'better'} in {who} at "
        f"one visit, by about {amount(abs(jump.size), data.level_unit, 3)}, as for "
        f"{data.where(jump.ends[0])}. "
    )
    if jump.columns:
        text += f"The column {first_few(jump.columns, 3)} changes there too. "
    text += f"That suggests {SUGGESTS[jump.cause]}. {done}"
    return Caution(text + " " + MARK_IT if jump.size < 0 else text, kind)


def _find(data: Inspections) -> list[Jump]:
    """The jumps in order of time, on the first time axis that shows any."""
    steps = data._steps()
    if len(data.units) < 2 or len(steps.ends) < 4 or not steps.size.any():
        return []
    steps = replace(steps, level=(data.direction or 1) * steps.level)
    wear = _usual_wear(steps, np.ones(len(steps.ends), bool))
    odd = {-1: steps.size < np.minimum(wear, 0), 1: steps.size > AHEAD * np.maximum(wear, 0)}
    for axis, is_time in _axes(data):
        departures = {way: np.abs(steps.size - wear) * these for way, these in odd.items()}
        found = []
        for way in odd:
            # The jump back from one bad visit must not count among the ordinary steps.
            _, back = next(_moments(data, steps, axis, departures[-way]), (0, None))
            failures = 0
            for moment, at in _moments(data, steps, axis, departures[way]):
                jump = _jump(data, steps, at, _ordinary(steps, at, back), axis >= moment, way)
                if jump and (is_time or _lasts(jump)):
                    found.append(jump)
                elif (failures := failures + 1) == MOST_FAILED_TRIES:
                    break
        if found:
            return sorted(found, key=lambda jump: -jump.after.sum())
    return []


def _axes(data: Inspections) -> Iterator[tuple[Array, bool]]:
    """Numbers for the rows, on which a visit to all the units may line up, and if they are time."""
    if data.dates is not None:
        yield data.dates.astype("datetime64[s]").astype(float), True
    else:
        yield data.time, True
        last = np.flatnonzero(np.diff(data.unit_index, append=len(data.units)))
        if np.ptp(data.time[last]):  # units of different ages, perhaps last read together
            yield np.arange(len(data), dtype=float) - last[data.unit_index], False
    for column in data.left_out.values():
        if column.dtype.kind not in "iuf" and len(pd.unique(column)) == 2:
            yield (column != column[0]).astype(float), False


def _lasts(jump: Jump) -> bool:
    """Whether it is an offset. Records that each end in a failure or a renewal line up too."""
    return jump.cause == "offset" and (jump.size < 0 or jump.after.sum() > 1.5 * len(jump.ends))


def _usual_wear(steps: PathSteps, among: Mask) -> Array:
    """For each step, what its path's median rate gives; the fleet's, if the path is short."""
    rates = pd.Series(steps.size / steps.duration).where(among)
    by_path = rates.groupby(steps.path[steps.ends])
    own = by_path.transform("median").where(by_path.transform("count") > 3, rates.median())
    return own.to_numpy() * steps.duration


def _moments(
    data: Inspections, steps: PathSteps, axis: Array, departure: Array
) -> Iterator[tuple[float, Mask]]:
    """Moments at which nearly all the steps under way have a `departure`, and those steps."""
    moments, place = np.unique(axis, return_inverse=True)
    start, end = place[steps.ends - 1], place[steps.ends]

    def under_way(weights: Array | Mask) -> Array:
        weights, length = weights * (end > start), len(moments) + 1
        change = np.bincount(start + 1, weights, length) - np.bincount(end + 1, weights, length)
        return change.cumsum()[:-1]

    count = under_way(np.ones(len(start)))
    for _ in range(MOST_TRIES):
        enough = count >= max(2, FLEET_SHARE * len(data.units))
        enough &= under_way(departure > 0) >= NEARLY_ALL * count
        if not enough.any():
            return
        best = np.argmax(enough * under_way(departure))
        at = (start < best) & (best <= end)
        yield moments[best], at
        departure = departure * ~at


def _ordinary(steps: PathSteps, at: Mask, back: Mask | None) -> Mask:
    """The steps that are not `at` a moment, nor among those `back` if these undo much of it."""
    out = np.median(steps.size[at])
    if back is not None and np.median(steps.size[back]) * out < -ALIKE * out**2:
        return ~at & ~back
    return ~at


def _jump(
    data: Inspections, steps: PathSteps, at: Mask, ordinary: Mask, after: Mask, way: int
) -> Jump | None:
    """The jump in the steps `at` one moment, if it stands out. `way` is 1 for the worse."""
    count, ends = int(at.sum()), steps.ends[at]
    if ordinary.sum() < max(count, FEWEST_STEPS):
        return None
    wear = _usual_wear(steps, ordinary)
    departure = steps.size - wear
    size = float(np.median(departure[at]))
    # The variance of wear grows with time, so a long step is allowed more.
    scaled = way * departure / np.sqrt(np.maximum(steps.duration, 1))
    height, others = np.median(scaled[at]), scaled[ordinary]
    scatter = max(np.quantile(np.abs(others), 0.9), steps.resolution / 2)
    as_large = ((others > height / 2).sum() + 0.5) / (len(others) + 1)
    shared = (scaled[at] > height / 3).sum()
    if (
        height <= (STANDS_OUT + FEW_UNITS_MARGIN / count) * scatter
        or shared < NEARLY_ALL * count
        or as_large**shared * len(at) / count > CHANCE
    ):
        return None
    cause = _cause(steps, at, after, departure[at], wear)
    columns = [
        name for name, column in data.left_out.items() if _changes(column, steps, at, ordinary)
    ]
    if cause != "stoppage" and count < FEWEST_UNITS:
        return None
    if cause != "stoppage" and way > 0 and _is_wear(data, steps, at, bool(columns)):
        return None
    if (alike := np.abs(departure[at] - size) < ALIKE * abs(size)).any():
        size = departure[at][alike].mean()
    # A whole number of the gauge's divisions, so that rounded readings stay on their grid.
    return Jump(ends, after, steps.resolution * round(size / steps.resolution), cause, columns)


def _is_wear(data: Inspections, steps: PathSteps, at: Mask, explained: bool) -> bool:
    """Whether fast steps may be running in, acceleration, or the doing of a change in stress."""
    ends = steps.ends[at]
    if any((stress[ends] != stress[ends - 1]).mean() > 0.5 for stress in data.stress.values()):
        return True
    rates = np.full(len(data) + 1, np.nan)  # of the step that ends at each row
    rates[steps.ends] = steps.size / steps.duration
    before, own, after = (pd.Series(rates[ends + shift]).median() for shift in (-1, 0, 1))
    if np.isnan(before):
        return not explained
    if np.isnan(after) and not explained:
        known = len(at) > FEWEST_STEPS * len(ends) and np.median(steps.duration[at]) < AHEAD
        alike = _spread(steps.size[at]) < ALIKE * np.median(steps.size[at])
        return not (known and alike and own >= AHEAD_AT_END * before)
    return bool(own < AHEAD * np.fmax(before, after))


def _cause(steps: PathSteps, at: Mask, after: Mask, jumps: Array, wear: Array) -> Cause:
    ends, size = steps.ends[at], np.median(jumps)
    before, level = steps.level[ends - 1], steps.level[ends]
    worn = level - steps.level[np.searchsorted(steps.path, steps.path[ends])]
    at_zero = np.median(np.abs(level)) < NEAR * np.median(np.abs(before))
    levelled = at_zero or _spread(level) < ALIKE * _spread(jumps)
    # A new part may have run for up to one step before it was first read.
    as_new = abs(np.median(worn)) < abs(np.median(wear[at])) + NEAR * abs(size)
    as_new &= size < 0 and _spread(worn) <= _spread(jumps)
    stopped = _while_stopped(steps, ends)
    later = stopped[steps.ends - 1] & stopped[steps.ends]
    goes_on = later.any() and np.median(steps.size[later]) > max(
        ALIKE * np.median(wear[later]), NEAR**2 * abs(size)
    )
    earlier = pd.Series(steps.level).where(~after).groupby(steps.path).transform("median")
    unusual = np.median(np.abs(level - earlier.to_numpy()[ends])) > NEAR * abs(size)
    # Units that stay at one bad level may have run off the end of the gauge.
    harmless = size < 0 or (stopped[steps.ends - 1] & ~later).sum() >= NEARLY_ALL * len(ends)
    if levelled and unusual and not goes_on and (at_zero or (harmless and not as_new)):
        return "stoppage"
    return "overhaul" if size < 0 and (as_new or levelled) else "offset"


def _spread(values: Array) -> float:
    """The mean absolute deviation from the median."""
    return float(np.abs(values - np.median(values)).mean())


def _changes(column: np.ndarray, steps: PathSteps, at: Mask, ordinary: Mask) -> bool:
    """Whether a column changes in nearly all the steps `at` a moment, and in few others."""
    codes = pd.factorize(column)[0]
    changes = codes[steps.ends] != codes[steps.ends - 1]
    return bool(changes[at].mean() >= NEARLY_ALL and changes[ordinary].mean() <= ALIKE)
