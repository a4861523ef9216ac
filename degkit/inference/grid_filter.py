"""The filter of a rising process with measurement error, on a grid of true levels.

The level's distribution is held as masses at evenly spaced points. Each step convolves them with
the increment's law, then multiplies by the density of the reading's error. Nothing is simulated,
so the likelihood is a smooth function of the parameters.

A gamma density with a shape below 1 is infinite at 0, and cannot be sampled at grid points there.
But the level's density is smooth. So near 0 that is interpolated by cubics, and the cubics are
integrated against the increment's law.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import optimize, special

from degkit._checks import Array
from degkit._numerics import LOG_ROOT_TWO_PI, Index, gauss_legendre
from degkit.inference.increments import Increments, examples, group
from degkit.inference.kalman import Kalman
from degkit.models.increment_law import IncrementLaw, take
from degkit.models.numerics.uncertain_level import GridLevels

NEAR = 32  # grid steps from 0 within which the cubics are used
SHARED = 512  # grid steps up to which increments of one shape share their weights
FINEST = 60  # grid steps in one noise_sd, at most
MARGIN = 6.0  # how many noise_sd the grid reaches beyond any likely level
# Rows: the weights of the points -1, 0, 1 and 2 in a cubic, as polynomials in the place θ.
CUBIC = np.array([[0, -2, 3, -1], [6, -3, -6, 3], [0, 6, 3, -3], [0, -1, 0, 1]]) / 6


class GridFilter:
    """The grid for some readings under one noise_sd and one `law`, which may vary by unit."""

    def __init__(self, law: IncrementLaw, advance: Array, kalman: Kalman) -> None:
        steps, mean, std = kalman.steps, law.increment_mean(advance), law.increment_std(advance)
        self.steps, self.noise_sd, excess = steps, np.sqrt(kalman.noise), steps.size - mean
        self.law, self.advance, self.kinds = law, advance, group(advance, mean)
        # The true path lies near the readings, their normal smoothing or their rising fit.
        rising = rising_errors(steps)
        self.errors = np.stack([0 * rising, rising, kalman.smoothed_errors(excess)]) / self.noise_sd
        self.worst = np.abs(rising).max() / self.noise_sd
        # Points per noise_sd: enough for the narrowest increment, level and tail.
        a = (mean / std) ** 2  # a gamma increment's shape
        flat = a.mean() + 1 / np.bincount(steps.unit).max()
        width = np.sqrt(a + 1) * std**2 / mean / self.noise_sd
        self.for_increments = np.max((0.2 + 1.2 * a / (a + 100)) / width)
        for_levels = 9 * kalman.noise / kalman.level_variance().min() + 1 / flat
        fineness = np.sqrt(16 + for_levels + self.for_increments**2 + self.worst**3)
        self.step = self.noise_sd / min(fineness, 1.5 * FINEST)

    @property
    def too_fine(self) -> bool:
        """Whether increments are so narrow beside the error that only their variance shows."""
        return bool(self.for_increments > FINEST)

    @property
    def impossible(self) -> bool:
        """Whether a reading falls so far that its probability underflows."""
        return bool(self.worst > 35)

    def terms(self) -> Array:
        """Each increment's log density, given those before it."""
        if self.impossible:
            return np.full(len(self.steps), -np.inf)
        totals = np.array([total for _, _, total in self._run(MARGIN)])[self.steps.rows + 1]
        return np.log(totals) - np.log(self.noise_sd) - LOG_ROOT_TWO_PI

    def levels(self) -> GridLevels:
        """For each row, the true level given the readings so far."""
        return self._track(np.ones(1))

    def rereadings(self) -> GridLevels:
        """For each row, what a second reading at the same moment would show."""
        reach = int(12 * self.noise_sd / self.step)
        error = np.exp(-((np.arange(-reach, reach + 1) * self.step / self.noise_sd) ** 2) / 2)
        return self._track(error / error.sum())

    def _track(self, blur: Array) -> GridLevels:
        # Without the later readings the level can lie further out, so the margin is wider.
        lows, masses, _ = zip(*self._run(MARGIN + 2 + min(self.worst, 35)), strict=True)
        origin = self.steps.levels[self.steps.first[self.steps.data.unit_index]]
        lowest = origin + (np.array(lows) - len(blur) // 2) * self.step
        return GridLevels.of(lowest, self.step, [np.convolve(p, blur) for p in masses])

    def _run(self, margin: float) -> Iterator[tuple[int, Array, float]]:
        """For each row: its lowest point, the masses from there up, and their sum before scaling.

        Points are counted in grid steps from the unit's first reading.
        """
        steps, fineness = self.steps, self.noise_sd / self.step
        values = steps.levels
        reading = (values - values[steps.first[steps.data.unit_index]]) / self.step
        low = np.floor(reading - (self.errors.max(axis=0) + margin) * fineness).astype(np.int64)
        high = np.ceil(reading - (self.errors.min(axis=0) - margin) * fineness).astype(np.int64)
        ends = np.cumsum(high - low)
        starts = ends - (high - low)
        places = np.arange(ends[-1]) - np.repeat(starts, high - low)
        error = (places + np.repeat(low - reading, high - low)) / fineness
        seen = np.exp(-(error**2) / 2)

        # For each increment, the shortest and longest moves between the two rows' points.
        least, most = low[1:] - high[:-1] + 1, high[1:] - low[:-1]
        members = examples(self.kinds)[0]
        bottom, top = min(least[steps.rows].min(), -1), min(most[steps.rows].max(), SHARED)
        shared = self._weights(members, bottom, max(top, 0))
        kinds = np.full(len(values), -1)
        kinds[steps.rows + 1] = self.kinds

        columns = (kinds, np.append(0, least), np.append(0, most), low, starts, ends)
        masses = np.ones(1)
        for k, first, last, lowest, start, end in zip(*(c.tolist() for c in columns), strict=True):
            if k < 0:
                masses = seen[start:end]
            else:
                if last <= top:
                    moves = shared[k, first - bottom : last - bottom]
                else:
                    moves = self._weights(members[k : k + 1], first, last)[0]
                masses = np.maximum(np.convolve(moves, masses, "valid"), 0) * seen[start:end]
            total = masses.sum()
            masses = masses / total if total > 0 else seen[start:end] / seen[start:end].sum()
            yield lowest, masses, total

    def _weights(self, members: Index, first: int, last: int) -> Array:
        """For some increments, the weights of moving by `first` up to `last` - 1 grid steps."""
        law, d = take(self.law, members[:, None]), self.advance[members, None]

        def density(places: np.ndarray) -> Array:
            return self.step * np.exp(law.increment_logpdf(self.step * places, d))

        if first > NEAR + 1:
            return density(np.arange(first, last))
        start, stop = min(first, -1), max(last, NEAR + 2)
        weights, moves = np.zeros((len(d), stop - start)), np.arange(1, stop)
        weights[:, 1 - start :] = density(moves) * _far_share(moves)
        places, rule = _near_rule()
        weights[:, -1 - start : NEAR + 2 - start] += density(places) @ rule
        # The first step holds the pole, so its moments E(θ**k; θ < 1) come from the cdf.
        places, rule = _first_rule()
        cdf = np.exp(law.increment_logcdf(self.step * places, d))
        weights[:, -1 - start : 3 - start] += cdf @ rule @ CUBIC.T
        return weights[:, first - start : last - start]


def _far_share(x: np.ndarray) -> Array:
    """How much of the density is sampled at grid points: none at 0, rising smoothly to all."""
    return special.ndtr((x - NEAR / 2) / (NEAR / 13))


@cache
def _near_rule() -> tuple[Array, Array]:
    """Places from 1 to NEAR, and the matrix from the density there to the weights of moves."""
    nodes, weights = gauss_legendre(8)
    places = np.arange(1, NEAR)[:, None] + nodes
    cubics = np.vander(nodes, 4, increasing=True) @ CUBIC.T
    rule = np.zeros((*places.shape, NEAR + 3))
    for i, row in enumerate(places):
        rule[i, :, i + 1 : i + 5] = cubics * (weights * (1 - _far_share(row)))[:, None]
    return places.ravel(), rule.reshape(places.size, -1)


@cache
def _first_rule() -> tuple[Array, Array]:
    """Places up to 1, and the matrix from the cdf there to F(1) - k ∫ θ**(k - 1) F(θ) dθ."""
    v, weights = gauss_legendre(12)
    theta, k = v[:, None] ** 3, np.arange(4)
    rule = -k * theta ** (k - 1.0) * (3 * v**2 * weights)[:, None]
    return np.append(theta, 1), np.vstack([rule, np.ones(4)])


def rising_errors(steps: Increments) -> Array:
    """Each reading less the nearest path that never falls."""
    if "rising" not in steps.memo:
        paths = np.split(steps.levels, steps.first[1:])
        errors = [path - optimize.isotonic_regression(path).x for path in paths]
        steps.memo["rising"] = np.concatenate(errors)
    return steps.memo["rising"]
