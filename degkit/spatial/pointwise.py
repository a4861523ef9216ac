"""The laws at one position: a gamma process, averaged over its unknown rate.

Write the local rate as rate × e^u, so that u is normal with the field's variance. Damage x
gained over a shape a multiplies the density of u by exp(a u - x e^u), with x counted in units
of 1/rate. Fixed Gauss-Hermite nodes miss that narrow peak, so ours follow it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from degkit._checks import Array, Numbers
from degkit._numerics import LOG_ROOT_TWO_PI, gauss_legendre, log_gamma_cdf, log_gamma_pdf
from degkit.lifetime.laws import KNOTS, Clocked, Law, mix

DROPS = np.array([0.8, 4, 13, 34])  # panels end where the log density has fallen this far
NODES = 8  # in each panel


@dataclass(frozen=True, eq=False)
class LocalRate:
    """The posterior of u: its log density is -d²/2σ² - weight (e^d - 1 - d) at `mode` + d."""

    mode: Array
    weight: Array
    variance: Array

    @classmethod
    def given(cls, shape: ArrayLike, damage: ArrayLike, variance: ArrayLike) -> LocalRate:
        """After `damage` was gained over `shape`. Each is a column: a row for each case."""
        variance = np.maximum(variance, 1e-24)
        with np.errstate(divide="ignore"):
            log_scale = np.log(variance) + np.log(damage)
            pull = special.wrightomega(log_scale + variance * shape)  # Lambert's W of the exp
        far = np.log(np.maximum(pull, 1)) - log_scale  # the same mode, where the other cancels
        return cls(np.where(pull > 1, far, variance * shape - pull), pull / variance, variance)

    def log_shape(self, d: Array) -> Array:
        """The log density at `mode` + d, less that at the mode."""
        return -(d**2) / (2 * self.variance) - self.weight * (np.expm1(np.minimum(d, 600)) - d)

    def tail_knots(self, start: Array | float, side: Array | float) -> Array:
        """Points beyond `start`, on that side, at which the log density is down by about DROPS."""
        weight = self.weight * np.exp(np.minimum(start, 600))
        slope = np.abs(start / self.variance + weight - self.weight)
        with np.errstate(divide="ignore", over="ignore"):
            wall = DROPS / weight + np.sqrt(2 * DROPS / weight)
            wall = np.where(np.asarray(side) > 0, np.log1p(wall), wall)
            step = np.minimum(np.minimum(wall, np.sqrt(2 * self.variance * DROPS)), DROPS / slope)
        return start + side * step

    def knots(self) -> Array:
        """Distances from the mode between which the density is smooth."""
        return np.hstack([self.tail_knots(0, -1), np.zeros_like(self.mode), self.tail_knots(0, 1)])

    def nodes(self, *more_knots: Array) -> tuple[Array, Array]:
        """Values of u, and the logarithms of their weights up to a constant."""
        knots = np.sort(np.hstack([self.knots(), *more_knots]))[..., None]
        points, weights = gauss_legendre(NODES)
        widths = np.diff(knots, axis=1)
        d = (knots[:, :-1] + widths * points).reshape(len(knots), -1)
        with np.errstate(divide="ignore"):
            return self.mode + d, self.log_shape(d) + np.log(widths * weights).reshape(d.shape)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Exact draws of u, as (cases, count). One factor of the density proposes, one accepts."""
        weight, variance = map(np.ravel, np.broadcast_arrays(self.weight, self.variance))
        d = np.empty(len(weight) * count)
        waiting = np.arange(d.size)
        while waiting.size:
            k, var = weight[waiting // count], variance[waiting // count]
            by_gamma = k * var > 1
            trial = np.sqrt(var) * rng.standard_normal(len(k))
            trial[by_gamma] = np.log(rng.standard_gamma(k[by_gamma]) / k[by_gamma] + 1e-300)
            cost = np.where(by_gamma, trial**2 / (2 * var), k * (np.expm1(trial) - trial))
            d[waiting] = trial
            waiting = waiting[rng.exponential(size=len(k)) < cost]
        return self.mode + d.reshape(-1, count)


def log_density(shape: ArrayLike, damage: ArrayLike, variance: ArrayLike) -> Array:
    """The marginal log density of the damage gained over `shape` (eq. 11)."""

    def each(shape: Array, damage: Array, variance: Array) -> Array:
        rate = LocalRate.given(shape, damage, variance)
        peak = log_gamma_pdf(shape, damage * np.exp(rate.mode)) + rate.mode
        peak -= rate.mode**2 / (2 * rate.variance) + np.log(rate.variance) / 2 + LOG_ROOT_TWO_PI
        return peak[:, 0] + np.log(np.exp(rate.nodes()[1]).sum(axis=1))

    return _in_blocks(each, shape, damage, variance)


def cumulative_hazard(
    shape: ArrayLike,
    gap: ArrayLike,
    variance: ArrayLike,
    seen: ArrayLike = 0,
    damage: ArrayLike = 0,
) -> Array:
    """-log P(less than `gap` is gained over `shape`), after `damage` over the shape `seen`.

    With nothing seen this is eq. 15; otherwise eq. 22.
    """

    def each(shape: Array, gap: Array, variance: Array, seen: Array, damage: Array) -> Array:
        now = LocalRate.given(seen, damage, variance)
        # The chance of survival steps from 1 to 0 around the rates that just close the gap.
        just = LocalRate.given(seen + shape, damage + gap, variance)
        edge = just.mode - now.mode
        u, log_weights = now.nodes(
            edge + just.knots(), now.tail_knots(edge, np.where(edge > 0, 1, -1))
        )
        log_weights -= special.logsumexp(log_weights, axis=1, keepdims=True)
        return mix(-log_gamma_cdf(shape, np.minimum(gap * np.exp(u), 1e300)), log_weights)

    return _in_blocks(each, shape, gap, variance, seen, damage)


def _in_blocks(function: Callable[..., Array], *arguments: ArrayLike) -> Array:
    """Apply to columns of the broadcast arguments, a block at a time to bound the memory."""
    arrays = np.broadcast_arrays(*(np.asarray(argument, float) for argument in arguments))
    columns, result = [array.reshape(-1, 1) for array in arrays], np.empty(arrays[0].size)
    with np.errstate(all="ignore"):
        for start in range(0, result.size, 1000):
            block = slice(start, start + 1000)
            result[block] = function(*(column[block] for column in columns))
    return result.reshape(arrays[0].shape)


@dataclass(frozen=True)
class PointPassage(Law):
    """The first passage across a gap, measured on the time scale Λ.

    Parameters: the gap; then, if a reading is known, the ΔΛ and the damage it covers;
    then, if it sums up many readings, how many independent ones they are worth.
    """

    shape: float
    rate: float
    variance: float

    def _known(self, delta: Numbers = 0, damage: Numbers = 0, count: Numbers = 1) -> list[Numbers]:
        """The variance of u, the shape seen and the damage seen."""
        return [self.variance / count, self.shape * delta, self.rate * damage]

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        return cumulative_hazard(self.shape * t, self.rate * params[0], *self._known(*params[1:]))

    def typical(self, *params: Array) -> Array:
        variance, seen, damage = self._known(*params[1:])
        local = self.rate * np.exp(np.minimum(LocalRate.given(seen, damage, variance).mode, 300))
        return (local * params[0] + 0.3) / self.shape


@dataclass(frozen=True)
class LongTailedPassage(Clocked):
    """That passage as an age. Its tail is log-normal, so the moments can lie far out in it."""

    law: PointPassage

    def knots(self, *params: Array, levels: Array = KNOTS) -> Array:
        # T² weighs most where Y is 2σ/power, and H there is about Y²/2.
        furthest = min(2 * np.sqrt(self.law.variance) / self.power + 9, 36)
        return super().knots(*params, levels=np.append(KNOTS, np.arange(10, furthest, 2) ** 2 / 2))

    def moments(self, *params: Array) -> tuple[Array, Array]:
        return Law.moments(self, *params)
