"""Tell a renewal from a wild reading, and both from ordinary scatter."""

from ast import literal_eval
from dataclasses import replace

import numpy as np
import pandas as pd

from degkit._display import figure, first_few, plural
from degkit._messages import advice
from degkit._numerics import Mask
from degkit.data.inspections import Inspections
from degkit.data.operations import with_direction
from degkit.data.steps import Steps
from degkit.errors import Caution

CODES = (0, -1, -9, -99, -999, -9999, -99999, 99, 999, 9999, 99999, 99.9, 999.9, 999.99)
MOST_ROUNDS = 12
KINDS = ("wild reading", "reversals")


def cautions(data: Inspections) -> tuple[Caution, ...]:
    """What is doubtful in the history of the only measure, each with its fix."""
    wild = outliers(data)
    found = [_about_wild(data, wild)] if wild.any() else []
    if (back := large_reversals(data, wild)).any():
        found.append(_about_reversals(data, back, wild))
    return tuple(found)


def large_and_calm(data: Inspections) -> bool:
    """Whether a table is too large to search unasked, and a glance shows nothing far out.

    A wild reading or a renewal leaves a step far out on the side where steps are otherwise tame.
    """
    if len(data) < 20_000:
        return False
    sizes = np.diff(data.values)
    joins = np.searchsorted(data.unit_index, np.arange(1, len(data.units))) - 1
    sizes[joins] = np.nan
    some = sizes[:: len(sizes) // 1000 | 1]
    if not (some := np.sort(some[~np.isnan(some)])).size:
        return False
    low, usual, high = some[np.array([1, 2, 3]) * len(some) // 4]
    sizes[joins] = usual
    near, far = sorted([usual - sizes.min(), sizes.max() - usual])
    return bool(near < 4 * (high - low) and far < 15 * (high - low))


def outliers(data: Inspections) -> Mask:
    """For each row, whether it lies far off a path that goes on as if nothing had happened."""
    read = ~np.isnan(data.values)
    steps, wild = _damage_steps(data, read), np.zeros(len(data), bool)
    if len(steps.ends) < 3 or not steps.size.any():
        return wild
    found = _spikes(steps) | _stray_ends(steps)
    values = data.values[read]
    wild[read] = found | _codes(steps, values, found) | _zeros_on_the_way(steps)
    return wild


def large_reversals(data: Inspections, wild: Mask | None = None) -> Mask:
    """For each row, whether it follows a large and lasting improvement not marked as a renewal."""
    found = np.zeros(len(data), bool)
    if not data.direction:
        return found
    before = np.zeros_like(found) if data.renewed is None else data.renewed
    data = with_direction(data, data.direction)
    for _ in range(MOST_ROUNDS):  # with the largest set aside, smaller ones may stand out
        read = ~np.isnan(data.values) & ~(outliers(data) if wild is None else wild)
        steps = _damage_steps(data, read)
        if not (steps.size < 0).any() or not (large := _large(steps)).any():
            break
        found[np.flatnonzero(read)[steps.ends[large]]] = True
        data, wild = replace(data, renewed=before | found), None
    return found


def _large(steps: Steps) -> Mask:
    """Steps that undo much of the wear so far, and that scatter cannot explain."""
    back, forward = -steps.size, steps.size[steps.size > 0]
    best = pd.Series(steps.level).groupby(steps.path).cummin().to_numpy()
    worn = (steps.level - best)[steps.ends - 1]
    sure = steps.surprise < -steps.limit
    # Scatter goes both ways, and makes small setbacks commoner than large ones.
    lopsided = (steps.surprise < -3).sum() >= 5 + 3 * (steps.surprise > 3).sum()
    likely = (steps.surprise < -3) & lopsided
    if len(forward) >= max(5, 1.5 * (back > 0).sum()):
        usual, setbacks = np.median(forward), back[back > 0]
        if np.quantile(setbacks, 0.3, method="lower") > usual * (1.2 + 3 / len(setbacks)):
            likely |= back > 1.2 * usual
    if len(forward) >= 3 and back[back > 0].min() >= (2 if len(forward) > 5 else 3) * forward.max():
        likely |= back > 0
    large = (sure & (back > 0.3 * worn)) | (likely & (back > 0.6 * worn))
    return large & (back > 0.25 * _usual_range(steps))


def _damage_steps(data: Inspections, rows: Mask) -> Steps:
    """The steps between `rows` within each spell, signed so that up is worse."""
    steps = data._steps(rows)
    return replace(steps, level=-steps.level) if data.direction < 0 else steps


def _usual_range(steps: Steps) -> float:
    """How far the readings of one path commonly range."""
    starts = np.flatnonzero(np.diff(steps.path, prepend=-1))
    ranges = np.maximum.reduceat(steps.level, starts) - np.minimum.reduceat(steps.level, starts)
    return float(np.median(ranges[ranges > 0]))


def _spikes(steps: Steps) -> Mask:
    """Readings that a path leaps to and straight back from."""
    found = np.zeros(len(steps.level), bool)
    there = np.flatnonzero((np.diff(steps.ends) == 1) & (steps.size[1:] * steps.size[:-1] < 0))
    if there.size == 0:
        return found
    back = there + 1
    out, home = steps.excess[there], steps.excess[back]
    height = np.minimum(np.abs(steps.size[there]), np.abs(steps.size[back]))
    spike = np.minimum(np.abs(steps.surprise[there]), np.abs(steps.surprise[back])) > steps.limit
    spike &= np.abs(out + home) < 0.6 * np.minimum(np.abs(out), np.abs(home))
    found[steps.ends[there[spike]]] = True
    rest = steps.take(~found)
    if spike.any() and rest.size.any():
        found[steps.ends[there[height < 0.5 * _usual_range(rest)]]] = False
    return found


def _stray_ends(steps: Steps) -> Mask:
    """A first or last reading has one neighbour, so it must be unlike all else in the table."""
    found = np.zeros(len(steps.level), bool)
    sizes = np.abs(steps.size)
    top = int(sizes.argmax())
    others = np.delete(sizes, top)
    if len(others) < 4 or not 0 < others.max() < min(sizes[top] / 8, 6 * np.median(others)):
        return found
    if abs(steps.surprise[top]) < 4 * steps.limit:
        return found
    for row in (steps.ends[top] - 1, steps.ends[top]):
        rest, level = np.delete(steps.level, row), steps.level[row]
        # A leap from 0 is running in, and a fall to 0 a renewal, unless `_codes` says otherwise.
        found[row] = level != 0 and max(level - rest.max(), rest.min() - level) > np.ptp(rest)
    return found


def _codes(steps: Steps, values: np.ndarray, wild: Mask) -> Mask:
    """Numbers such as 0 and 999 that stand apart from all true readings."""
    found = np.zeros(len(values), bool)
    for code in {values.min(), values.max()} & set(CODES):
        coded = values == code
        rest = steps.take(~coded)
        if len(rest.ends) < 2 or not rest.size.any():
            continue
        gap = np.abs(values[~coded] - code).min()
        beside = coded[steps.ends] != coded[steps.ends - 1]
        if not beside.any() or (
            code == 0 and not (coded[steps.ends] & beside).any() and (steps.level[~coded].min() > 0)
        ):
            continue  # paths that start from 0
        leap = np.abs(steps.size[beside]).min()
        far = gap > 1.5 * np.ptp(values[~coded]) or (wild & coded).any()
        if far and min(leap, 2 * gap) > 8 * np.median(np.abs(rest.size[rest.size != 0])):
            found |= coded
    return found


def _zeros_on_the_way(steps: Steps) -> Mask:
    """Wear that starts from 0 drops to exactly 0, then goes on from where it was."""
    found, zero = np.zeros(len(steps.level), bool), steps.level == 0
    inner = steps.ends[:-1][(np.diff(steps.ends) == 1) & zero[steps.ends[:-1]]]
    rest = steps.take(~zero)
    if inner.size and len(rest.ends) > 3 and (rest.size > 0).mean() > 0.8:
        before, after = steps.level[inner - 1], steps.level[inner + 1]
        usual = np.median(rest.size)
        resumes = (before > 0.7 * usual) & (after > np.maximum(before, 2 * usual))
        found[inner] = resumes & (resumes.mean() > 0.5)  # or else the zeros are new parts
    return found


def _about_wild(data: Inspections, wild: Mask) -> Caution:
    rows = np.flatnonzero(wild)
    values, counts = np.unique(data.values[rows], return_counts=True)
    code = values[counts.argmax()]
    coded = counts.max() > 1 and code in CODES
    rows = rows[np.argsort(data.values[rows] != code, kind="stable")] if coded else rows
    named = first_few(rows, 3, lambda i: f"{figure(data.values[i], 6)} for {data.where(i)}", ";")
    # missing= drops every reading of that value, so it is no fix where sound readings share it.
    sound = data.values[~wild & ((data.time > 0) | (data.values != 0))]
    codes = [literal_eval(f"{v:.15g}") for v in ([code] if coded else values) if v not in sound]
    if coded and codes:
        fix = advice("If {missing} means that nothing was read, give {missing=}.", missing=codes[0])
    elif len(codes) == len(values) <= 5:
        give = advice(" or give {missing=}", missing=codes[0] if len(codes) == 1 else codes)
        fix = "If that is a slip or means no reading, correct it" + give + "."
    else:
        drops = advice("; {missing=} drops every reading of a given value")
        fix = "Correct any slip, or blank its cell" + drops + "."
    lie = "lies" if len(rows) == 1 else "lie"
    return Caution(
        f"{plural(len(rows), 'reading')} of {data.measure!r} {lie} far off the unit's other "
        f"readings, and can distort every result: {named}. " + fix,
        "wild reading",
    )


def _about_reversals(data: Inspections, back: Mask, wild: Mask) -> Caution:
    read = np.flatnonzero(~np.isnan(data.values) & (back | ~wild))
    rows = np.flatnonzero(back)
    before, after = data.values[read[np.searchsorted(read, rows) - 1]], data.values[rows]
    named = first_few(
        np.argsort(-np.abs(after - before), kind="stable"),
        3,
        lambda i: f"from {figure(before[i])} to {figure(after[i])} for {data.where(rows[i])}",
        ";",
    )
    times = "once" if len(rows) == 1 else f"{len(rows):,} times"
    if data.renewed is None:
        fix = advice(
            'If they are repairs or renewals, give {repairs="detect"}, or name the column that '
            "marks them with {repairs=}."
        )
    else:
        fix = "If they are repairs or renewals, mark them in the repairs column too"
        fix += advice(', or give {repairs="detect"}') + "."
    return Caution(
        f"{data.measure!r} improves by far more than its scatter {times}: {named}. Taken for "
        "noise, such jumps distort the rate of wear. " + fix,
        "reversals",
    )
