"""Simulation: a copula draw for each step, and independent gamma bridges within it."""

from functools import lru_cache

import numpy as np
from scipy import special

from degkit import _checks as check
from degkit._checks import Array
from degkit._numerics import LOG_ROOT_TWO_PI, clock_advance
from degkit.errors import InputError
from degkit.models.gamma import GammaProcess
from degkit.multivariate.margins import GammaMargins, square_root

BLOCK = 20_000  # paths simulated at once, few enough to stay in the processor's cache
STEADY = 5000  # the most paths in a small run
PATIENCE = 32  # steps after which a measure left on its own starts to take longer strides
# Work is counted in draws. A step costs each measure as much as STEP_COST of them.
MOST_WORK, STEP_COST = 3e9, 10_000

REACH, PIECES = 8.0, 256  # the table covers scores up to ±8, which is all but 1e-15 of them
WIDTH = 2 * REACH / PIECES
NEARLY_NORMAL = 1e6  # from this shape up, the cube root of a gamma variable is normal enough


def sample_paths(model: GammaMargins, ages: Array, units: int, rng: np.random.Generator) -> Array:
    """Damage as (measures, units, ages). The steps run from age 0."""
    margins, step = list(model.margins.values()), model.step
    size = (2.0 * len(margins) + 4) * units * len(ages)
    check.fits_in_memory("That simulation", size, "Use fewer units or times.")
    model.mean(ages)  # refuses a time scale that overflows
    if (steps := float(ages[-1]) / step) * len(margins) * (units + STEP_COST) > MOST_WORK:
        raise InputError(
            f"Age {ages[-1]:g} is {steps:.3g} steps of {step:g} away, which would take "
            "too long. Check that times and step are in one unit, or simulate less."
        )
    root, level = square_root(model.correlation), np.zeros((len(margins), units))
    damage = np.zeros((len(margins), units, len(ages)))
    within = np.ceil(ages / step * (1 - 1e-12)) - 1  # the step that each age ends or lies in
    for k in range(int(within[-1]) + 1):
        inside = slice(*np.searchsorted(within, [k, k + 1]))
        offsets = ages[inside] - k * step
        scores = root @ rng.standard_normal(level.shape)
        for j, margin in enumerate(margins):
            shape = _shape(margin, k * step, step)
            gained = gamma_from_score(shape, scores[j]) / margin.rate
            shares = np.ones(1)
            if offsets.size and offsets[0] < step * (1 - 1e-9):
                spent = margin.shape * clock_advance(k * step, offsets, margin.power)
                shares = _bridge(np.diff(spent, prepend=0, append=shape), units, rng)
            if offsets.size:
                damage[j, :, inside] = level[j, :, None] + gained[:, None] * shares
            level[j] += gained
    return damage


def _shape(margin: GammaProcess, age: float, span: float) -> float:
    return margin.shape * float(clock_advance(age, span, margin.power))


def _bridge(shapes: Array, units: int, rng: np.random.Generator) -> Array:
    """The share of a step's damage done by the end of each of its parts but the last.

    The parts' shares are Dirichlet. They are drawn as logarithms, since small shapes underflow.
    """
    shapes, size = np.maximum(shapes, 1e-100), (units, len(shapes))
    logs = np.log(rng.standard_gamma(shapes + 1, size)) - rng.standard_exponential(size) / shapes
    return np.minimum(special.softmax(logs, axis=1).cumsum(axis=1)[:, :-1], 1)


def crossing_times(model: GammaMargins, age: float, gaps: Array, rng: np.random.Generator) -> Array:
    """How long after `age` each measure covers its gap; both are (measures, paths).

    The steps run from `age`. In a small run each path keeps its own normal draws, so with one
    seed the result changes little when a threshold or a correlation changes little.
    """
    margins, root = list(model.margins.values()), square_root(model.correlation)
    left = gaps * np.array([[margin.rate] for margin in margins])
    when, share = np.zeros(left.shape, np.intp), np.zeros(left.shape)  # step, and how far into it
    paths, steady = np.arange(left.shape[1]), left.shape[1] <= STEADY
    ends, stride = [0.0], model.step
    while (running := left > 0).any():
        live, busy = np.flatnonzero(running.any(axis=1)).tolist(), running.any(axis=0)
        if np.count_nonzero(busy) < len(paths) / (16 if steady else 2):
            paths, left = paths[busy], left.compress(busy, axis=1)
            running = left > 0
        if not steady and len(live) < len(root):
            root = square_root(model.correlation[np.ix_(live, live)])
        scores = root @ rng.standard_normal((len(root), len(paths)))
        # One measure alone is a plain gamma process, whatever the length of the step.
        alone = len(live) == 1 and len(ends) > PATIENCE
        stride *= 2 if alone else 1
        for j, z in zip(live, scores[live] if steady else scores, strict=True):
            shape = _shape(margins[j], age + ends[-1], stride)
            on = slice(None) if running[j].all() else np.flatnonzero(running[j])
            gap, z = left[j][on], z[on]
            gained = rng.standard_gamma(shape, len(z)) if alone else gamma_from_score(shape, z)
            crossed = np.flatnonzero(gained >= gap)
            done = paths[crossed if isinstance(on, slice) else on[crossed]]
            when[j][done], share[j][done] = len(ends), gap[crossed] / gained[crossed]
            left[j][on] = gap - gained
        ends.append(ends[-1] + stride)

    # A step of no length stands first, for the measures that had crossed from the start.
    starts, lengths = np.array([0, *ends[:-1]]), np.diff(ends, prepend=0)
    times = np.empty(gaps.shape)
    for j, margin in enumerate(margins):
        start = (age + starts.take(when[j])) ** margin.power
        advance = clock_advance(age + starts, lengths, margin.power).take(when[j])
        reached = start + advance * bridge_crossing(margin.shape * advance, share[j], rng)
        times[j] = np.maximum(reached ** (1 / margin.power) - age, 1e-300)
    return np.where(gaps > 0, times, 0)


def bridge_crossing(shape: Array, share: Array, rng: np.random.Generator) -> Array:
    """How far through a step's time scale, from 0 to 1, a gamma bridge passes `share` of its rise.

    Pick one of the bridge's jumps, in proportion to size. It lies at a uniform place v, and the
    damage before it, in it and after it is Dirichlet(shape × v, 1, shape × (1 - v)). Either that
    jump is the crossing, or the side that holds the crossing is a shorter bridge to search in
    the same way. The draw is exact, and takes about 2 log(shape) rounds.
    """
    found, which = np.empty(len(shape)), np.arange(len(shape))
    whole, low = shape, np.zeros(len(shape))
    while which.size:
        early = shape * rng.random(len(which))
        late, place = shape - early, low + early
        found[which] = place
        before, after = rng.standard_gamma(early), rng.standard_gamma(late)
        through = before + rng.standard_exponential(len(which))
        target = share * (through + after)
        beyond = target - through
        sooner, later = np.flatnonzero(target < before), np.flatnonzero(beyond > 0)
        which = np.concatenate([which.take(sooner), which.take(later)])
        sides = (low, place), (early, late), (target, beyond), (before, after)
        low, shape, part, rise = (
            np.concatenate([left.take(sooner), right.take(later)]) for left, right in sides
        )
        share = np.minimum(part / rise, 1)
    return found / np.maximum(whole, 1e-300)


def gamma_from_score(shape: float, z: Array) -> Array:
    """The x at which gamma(shape, rate 1) has cumulative probability Φ(z): the costly step.

    Many scores of one shape go through a table. The probability at the x returned is then
    within 2e-8 of Φ(z), unless x is too small for a float.

    Examples
    --------
    >>> gamma_from_score(1.0, np.zeros(1)).round(4)  # the median of the exponential law
    array([0.6931])
    """
    if shape > NEARLY_NORMAL:  # Wilson and Hilferty (1931)
        return shape * (1 - 1 / (9 * shape) + z / (3 * np.sqrt(shape))) ** 3
    if z.size < PIECES // 4:
        return np.exp(_log_quantile(shape, z))
    place = np.clip(z / WIDTH + PIECES / 2, 0, PIECES - 1e-9)
    piece = place.astype(np.intp)
    place -= piece
    cubic, *rest = _table(shape)
    log_x = cubic.take(piece)
    for coefficient in rest:
        log_x *= place
        log_x += coefficient.take(piece)
    return np.exp(log_x, out=log_x)


def _log_quantile(shape: float, z: Array) -> Array:
    """log x without a table, each tail from its own side."""
    shape = max(shape, 1e-100)
    # Near 0 the probability is x**shape / Γ(shape + 1), which still serves when x underflows.
    log_x = (special.log_ndtr(z) + special.gammaln(shape + 1)) / shape
    lower, upper = (log_x > -40) & (z <= 0), (log_x > -40) & (z > 0)
    log_x[lower] = np.log(special.gammaincinv(shape, special.ndtr(z[lower])))
    log_x[upper] = np.log(special.gammainccinv(shape, special.ndtr(-z[upper])))
    return log_x


@lru_cache(maxsize=512)
def _table(shape: float) -> tuple[Array, ...]:
    """For each piece, the cubic that matches log x and its slope at both ends (Hermite's)."""
    z = np.linspace(-REACH, REACH, PIECES + 1)
    y = _log_quantile(shape, z)
    log_density = shape * y - np.exp(y) - special.gammaln(max(shape, 1e-100))  # of log x
    slope = WIDTH * np.exp(-(z**2) / 2 - LOG_ROOT_TWO_PI - log_density)
    rise, left, right = np.diff(y), slope[:-1], slope[1:]
    return left + right - 2 * rise, 3 * rise - 2 * left - right, left, y[:-1]
