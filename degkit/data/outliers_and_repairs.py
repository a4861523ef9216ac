"""Find outliers and unrecorded repairs in the history of one measure.

Both show as a step between two readings that is far larger than the other steps. What happens
next tells them apart: after an outlier the path comes back, and after a repair it does not::

    outlier   1.0  1.2  9.0  1.6  1.8
    repair    1.0  1.2  1.4  0.1  0.3

No model has been fitted yet, so the method uses only the steps themselves.

1. Sign the readings so that up is worse, and take the steps within each renewal cycle.
2. Give each step a robust z-score (`PathSteps.z`), which a few extreme steps cannot distort.
3. `outliers` looks for four patterns: a spike, a stray first or last reading, a code for "no
   reading", and a zero in the middle of a rising path.
4. `large_reversals` sets the outliers aside. It then looks for improvements that measurement
   error cannot explain, and that undo much of the wear so far.
5. `cautions` words both for the user. Nothing here changes the data.

The constants are practical choices, and none of them comes from a theory or a published test.
They lean towards silence, since sound data with skewed steps must not raise an alarm.
tests/data/test_histories.py counts the false alarms and the repairs found in simulated fleets.
"""

from ast import literal_eval
from dataclasses import replace

import numpy as np
import pandas as pd

from degkit._checks import Array
from degkit._display import figure, first_few, plural
from degkit._messages import advice
from degkit._numerics import Mask
from degkit.data.inspections import Inspections
from degkit.data.operations import with_direction
from degkit.data.steps import PathSteps
from degkit.errors import Caution

KINDS = ("wild reading", "reversals")  # of the cautions about outliers and about repairs
CODES = (0, -1, -9, -99, -999, -9999, -99999, 99, 999, 9999, 99999, 99.9, 999.9, 999.99)

SPIKE_MISMATCH = 0.6  # the leaps out and back cancel, to within this share of the smaller one
SPIKE_HEIGHT = 0.5  # of a path's usual range; a lower spike does little harm
STRAY_STEP = 8  # times the next largest step; a slipped decimal point gives about this or more
STRAY_Z = 4  # times the usual limit on z, since no step back confirms a stray end
EVEN_STEPS = 6  # times the median step; if other steps are larger, the wear may come in jumps
CODE_GAP = 1.5  # times the range of the true readings, between them and a code
CODE_LEAP = 8  # times the median step, from a true reading to a code
MOSTLY_RISING = 0.8  # of the steps; if more of them go back, a zero may be a true reading
WORN_BEFORE_ZERO = 0.7  # median steps; a unit with less wear may truly read 0
WORN_AFTER_ZERO = 2  # median steps; a part that was new at the zero would show only about one

SMALLEST_REPAIR = 0.25  # of a path's usual range; a smaller gain hardly alters the rate of wear
UNDONE_IF_SURE = 0.3  # of the wear so far, for a gain beyond the limit on z
UNDONE_IF_LIKELY = 0.6  # the same, where only the pattern of gains speaks for a repair
NOTABLE_Z = 3  # normal errors pass this about once in 700 steps, in each direction
FEWEST_FOR_PATTERN = 5  # steps; fewer may look like a pattern by chance
LOPSIDED = 3  # notable gains for each notable loss; measurement error gives about one
SAWTOOTH_STEPS = 1.5  # steps of wear for each gain, at the least
SAWTOOTH_GAIN = 1.2  # times the median step of wear; measurement error gives smaller gains
SMALL_GAINS = 0.3  # the quantile that stands for the smaller gains
FEW_GAINS_MARGIN = 3  # over the number of gains, and added to SAWTOOTH_GAIN
MOST_ROUNDS = 12  # bounds the time; each round marks all the repairs that stand out

LARGE_TABLE = 20_000  # rows; from here on, a search would noticeably slow the reading
CALM_SHORT_TAIL, CALM_LONG_TAIL = 4, 15  # interquartile ranges; skewed wear has one long tail


def cautions(data: Inspections) -> tuple[Caution, ...]:
    """What is doubtful in the history of the only measure, each with its fix."""
    outlying = outliers(data)
    found = [_about_outliers(data, outlying)] if outlying.any() else []
    if (repaired := large_reversals(data, outlying)).any():
        found.append(_about_repairs(data, repaired, outlying))
    return tuple(found)


def large_and_calm(data: Inspections) -> bool:
    """Whether a table is too large to search unasked, and its extreme steps are ordinary.

    An outlier or a repair leaves an extreme step on the side where wear has a short tail.
    The quartiles come from about a thousand steps, and the extremes from all of them.
    """
    if len(data) < LARGE_TABLE:
        return False
    sizes = np.diff(data.values)
    between_units = np.searchsorted(data.unit_index, np.arange(1, len(data.units))) - 1
    sizes[between_units] = np.nan
    sample = sizes[:: len(sizes) // 1000 | 1]  # an odd stride, to see both halves of a zigzag
    if not (sample := np.sort(sample[~np.isnan(sample)])).size:
        return False
    lower, median, upper = sample[np.array([1, 2, 3]) * len(sample) // 4]
    sizes[between_units] = median
    short, long = sorted([median - sizes.min(), sizes.max() - median])
    width = upper - lower
    return bool(short < CALM_SHORT_TAIL * width and long < CALM_LONG_TAIL * width)


def outliers(data: Inspections) -> Mask:
    """For each row, whether it lies far off a path that goes on as if nothing had happened."""
    read, found = ~np.isnan(data.values), np.zeros(len(data), bool)
    steps = _damage_steps(data, read)
    if len(steps.ends) >= 3 and steps.size.any():  # a spike takes two, and needs one to compare
        far_off = _spikes(steps) | _stray_ends(steps)
        found[read] = far_off | _codes(steps, data.values[read], far_off) | _false_zeros(steps)
    return found


def _spikes(steps: PathSteps) -> Mask:
    """Readings that a path leaps to and straight back from.

    Both leaps are beyond the limit on z, and they nearly cancel. The spike is also high beside
    the range that the paths have without their spikes.
    """
    found = np.zeros(len(steps.level), bool)
    turns = (np.diff(steps.ends) == 1) & (steps.size[1:] * steps.size[:-1] < 0)
    if not turns.any():
        return found
    out = np.flatnonzero(turns)  # the step to each turning point; the step back is the next one

    def smaller_leap(of: Array) -> Array:
        return np.minimum(np.abs(of[out]), np.abs(of[out + 1]))

    extreme = smaller_leap(steps.z) > steps.z_limit
    mismatch = np.abs(steps.excess[out] + steps.excess[out + 1])
    found[steps.ends[out]] = extreme & (mismatch < SPIKE_MISMATCH * smaller_leap(steps.excess))
    if found.any() and (rest := steps.take(~found)).size.any():
        low = smaller_leap(steps.size) < SPIKE_HEIGHT * _usual_range(rest)
        found[steps.ends[out[low]]] = False
    return found


def _stray_ends(steps: PathSteps) -> Mask:
    """A first or last reading that is unlike all else in the table.

    It has one neighbour, so no step back can confirm it. Its step must dwarf four or more
    others, and it must lie further from all other readings than their whole range.
    """
    found, sizes = np.zeros(len(steps.level), bool), np.abs(steps.size)
    largest = int(sizes.argmax())
    others = np.delete(sizes, largest)
    if len(sizes) < FEWEST_FOR_PATTERN or not 0 < others.max() < sizes[largest] / STRAY_STEP:
        return found
    even = others.max() < EVEN_STEPS * np.median(others)
    if not even or abs(steps.z[largest]) < STRAY_Z * steps.z_limit:
        return found
    for row in (steps.ends[largest] - 1, steps.ends[largest]):
        rest, level = np.delete(steps.level, row), steps.level[row]
        # A leap from 0 is running in, and a fall to 0 a renewal, unless `_codes` says otherwise.
        found[row] = level != 0 and max(level - rest.max(), rest.min() - level) > np.ptp(rest)
    return found


def _codes(steps: PathSteps, values: Array, far_off: Mask) -> Mask:
    """Numbers such as 0 and 999 that were typed to mean "no reading".

    Such a number is the lowest or the highest of the `values`, and paths only leap to it. It
    stands apart from all true readings, or else is already known to be `far_off` in some row.
    """
    found = np.zeros(len(values), bool)
    for code in {values.min(), values.max()} & set(CODES):
        coded = values == code
        rest = steps.take(~coded)
        to_code = coded[steps.ends] & ~coded[steps.ends - 1]
        to_or_from = coded[steps.ends] != coded[steps.ends - 1]
        if len(rest.ends) < 2 or not rest.size.any() or not to_or_from.any():
            continue
        if code == 0 and not to_code.any() and rest.level.min() > 0:
            continue  # paths that start from 0
        gap = np.abs(values[~coded] - code).min()
        apart = gap > CODE_GAP * np.ptp(values[~coded]) or (far_off & coded).any()
        leap = min(np.abs(steps.size[to_or_from]).min(), 2 * gap)
        if apart and leap > CODE_LEAP * np.median(np.abs(rest.size[rest.size != 0])):
            found |= coded
    return found


def _false_zeros(steps: PathSteps) -> Mask:
    """Rising wear drops to exactly 0, then goes on from where it was.

    `_codes` misses these where the paths start from 0, since 0 is then a true reading too.
    """
    found, zero = np.zeros(len(steps.level), bool), steps.level == 0
    inner_zeros = steps.ends[:-1][(np.diff(steps.ends) == 1) & zero[steps.ends[:-1]]]
    rest = steps.take(~zero)
    if inner_zeros.size and len(rest.ends) > 3 and (rest.size > 0).mean() > MOSTLY_RISING:
        before, after = steps.level[inner_zeros - 1], steps.level[inner_zeros + 1]
        usual = np.median(rest.size)
        was_worn = before > WORN_BEFORE_ZERO * usual
        resumes = was_worn & (after > np.maximum(before, WORN_AFTER_ZERO * usual))
        found[inner_zeros] = resumes & (resumes.mean() > 0.5)  # or else the zeros are new parts
    return found


def large_reversals(data: Inspections, outlying: Mask | None = None) -> Mask:
    """For each row, whether it follows a large and lasting improvement not marked as a renewal.

    Each round marks the repairs that stand out, and the next looks again within the new renewal
    cycles, where smaller ones may show. `outlying` is the result of `outliers`, if at hand.
    """
    found = np.zeros(len(data), bool)
    if not data.direction:
        return found
    marked = np.zeros_like(found) if data.renewed is None else data.renewed
    data = with_direction(data, data.direction)  # so that new marks cannot change it
    for _ in range(MOST_ROUNDS):
        sound = ~np.isnan(data.values) & ~(outliers(data) if outlying is None else outlying)
        steps = _damage_steps(data, sound)
        if not (steps.size < 0).any() or not (repairs := _repairs(steps)).any():
            break
        found[np.flatnonzero(sound)[steps.ends[repairs]]] = True
        data, outlying = replace(data, renewed=marked | found), None
    return found


def _repairs(steps: PathSteps) -> Mask:
    """Steps that undo much of the wear so far. The weaker the evidence, the more they must undo."""
    gain = -steps.size
    best_so_far = pd.Series(steps.level).groupby(steps.path).cummin().to_numpy()
    wear = (steps.level - best_so_far)[steps.ends - 1]
    sure = (steps.z < -steps.z_limit) & (gain > UNDONE_IF_SURE * wear)
    likely = _unlike_measurement_error(steps) & (gain > UNDONE_IF_LIKELY * wear)
    return (sure | likely) & (gain > SMALLEST_REPAIR * _usual_range(steps))


def _unlike_measurement_error(steps: PathSteps) -> Mask:
    """Gains whose pattern speaks for repairs. Frequent repairs widen the scale, and hide from z.

    Measurement error goes both ways, and gives more small gains than large ones. Three patterns
    contradict that:

    - Lopsided: notable gains far outnumber notable losses.
    - Sawtooth: most steps are wear, and even the smaller gains exceed a usual step of wear.
    - Dwarfing: among three or more steps of wear, the largest is at most half of every gain. A
      third is asked for where the steps are few.
    """
    gain = -steps.size
    gains, losses = gain[gain > 0], steps.size[steps.size > 0]
    notable_gain, notable_loss = steps.z < -NOTABLE_Z, steps.z > NOTABLE_Z
    lopsided = notable_gain.sum() >= FEWEST_FOR_PATTERN + LOPSIDED * notable_loss.sum()
    found = notable_gain & lopsided
    if len(losses) >= max(FEWEST_FOR_PATTERN, SAWTOOTH_STEPS * len(gains)):
        usual, small_gain = np.median(losses), np.quantile(gains, SMALL_GAINS, method="lower")
        if small_gain > usual * (SAWTOOTH_GAIN + FEW_GAINS_MARGIN / len(gains)):
            found |= gain > SAWTOOTH_GAIN * usual
    dwarfing = 2 if len(losses) > FEWEST_FOR_PATTERN else 3
    if len(losses) >= 3 and gains.min() >= dwarfing * losses.max():
        found |= gain > 0
    return found


def _damage_steps(data: Inspections, rows: Mask) -> PathSteps:
    """The steps between `rows` within each renewal cycle, signed so that up is worse."""
    steps = data._steps(rows)
    return replace(steps, level=-steps.level) if data.direction < 0 else steps


def _usual_range(steps: PathSteps) -> float:
    """The median range of the readings on one path, among the paths that move."""
    starts = np.flatnonzero(np.diff(steps.path, prepend=-1))
    ranges = np.maximum.reduceat(steps.level, starts) - np.minimum.reduceat(steps.level, starts)
    return float(np.median(ranges[ranges > 0]))


def _about_outliers(data: Inspections, outlying: Mask) -> Caution:
    """Name the first few outliers, those of a repeated code first, and say how to drop them."""
    rows = np.flatnonzero(outlying)
    values, counts = np.unique(data.values[rows], return_counts=True)
    code = values[counts.argmax()]
    coded = counts.max() > 1 and code in CODES
    rows = rows[np.argsort(data.values[rows] != code, kind="stable")] if coded else rows
    named = first_few(rows, 3, lambda i: f"{figure(data.values[i], 6)} for {data.where(i)}", ";")
    # missing= drops every reading of that value, so it is no fix where sound readings share it.
    sound = data.values[~outlying & ((data.time > 0) | (data.values != 0))]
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


def _about_repairs(data: Inspections, repaired: Mask, outlying: Mask) -> Caution:
    """Name the largest few improvements, and say how to mark them as renewals."""
    read = np.flatnonzero(~np.isnan(data.values) & (repaired | ~outlying))
    rows = np.flatnonzero(repaired)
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
        mark = "If they are repairs or renewals, mark them in the repairs column too"
        fix = mark + advice(', or give {repairs="detect"}') + "."
    return Caution(
        f"{data.measure!r} improves by far more than its scatter {times}: {named}. Taken for "
        "noise, such jumps distort the rate of wear. " + fix,
        "reversals",
    )
