"""The exact likelihood of a field with shared increments.

One path drives every position, so a unit's history is its last profile together with the share
of that damage which came in each interval. The profile has the density of Oumouni, Schoefs &
Castanier (2019, eq. 44). The shares are Dirichlet, and independent of the profile.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from degkit._checks import Array
from degkit._numerics import LOG_ROOT_TWO_PI, clock_advance
from degkit.errors import InputError
from degkit.inference import newton
from degkit.inference.likelihood import EXPONENT, POSITIVE, Likelihood, Params
from degkit.inference.newton import differences_along
from degkit.spatial import pointwise
from degkit.spatial.history import Histories
from degkit.spatial.layout import alike, correlation_matrix
from degkit.spatial.least_squares import SMOOTHNESS_RANGE, Variogram, length_range
from degkit.spatial.matern import matern

MOST_POSITIONS = 6000
JITTER = 1e-12  # added to the diagonal of C, so that rounding cannot make it indefinite


class Profiles(NamedTuple):
    """For each unit, all that its log profile w says, given the correlation matrix C."""

    centre: Array  # the generalised least-squares mean of w
    effective_size: Array  # 1'C⁻¹1: how many independent positions that mean is worth
    squares: Array  # (w - centre)' C⁻¹ (w - centre)
    log_det: Array
    least: float  # an estimate of C's smallest eigenvalue


def summarise(histories: Histories, length: float, smoothness: float) -> Profiles:
    """Factor C, once for each layout of positions."""
    found, least = np.empty((4, len(histories.units))), 1.0
    for same in alike([unit.survey.positions for unit in histories]):
        z = histories.units[same[0]].survey.positions
        if len(z) > MOST_POSITIONS:
            raise InputError(
                f"This needs the correlation matrix of {len(z):,} positions "
                f"({8e-9 * len(z) ** 2:,.1f} GB); the limit is {MOST_POSITIONS:,} on a unit. "
                'Use fewer. A fit by method="moments" or "pseudo" has no limit.'
            )
        matrix = correlation_matrix(z, partial(matern, length=length, smoothness=smoothness))
        logs = np.column_stack([np.ones(len(z))] + [np.log(histories.units[i].total) for i in same])
        parts, log_det = [], 0.0
        for block, rows in _blocks(z, matrix, logs):
            block[np.abs(block) < 1e-30] = 0  # products of tiny numbers underflow, which is slow
            block.flat[:: len(block) + 1] += JITTER
            factor = linalg.cholesky(block.T, lower=True, overwrite_a=True, check_finite=False)
            parts.append(linalg.solve_triangular(factor, rows, lower=True, check_finite=False))
            log_det += 2 * np.log(np.diag(factor)).sum()
            least = min(least, linalg.lapack.dpocon(factor, 1.0, "L")[0])
        whitened = np.vstack(parts)
        ones, white = whitened[:, 0], whitened[:, 1:]
        centre = ones @ white / (ones @ ones)
        squares = np.square(white - np.outer(ones, centre)).sum(axis=0)
        found[:, same] = np.broadcast_arrays(centre, ones @ ones, squares, log_det)
    return Profiles(found[0], found[1], found[2], found[3], least)


def _blocks(z: Array, matrix: Array, rows: Array) -> list[tuple[Array, Array]]:
    """C in independent blocks, each with its part of `rows`.

    On a layout that looks the same backwards, as a grid does, the sums and the differences of
    opposite positions are independent. Two half-size factors take a quarter of the time.
    """
    half, odd = divmod(len(z), 2)
    if odd or np.ptp(z + z[::-1], axis=0).max() > 1e-14 * np.ptp(z, axis=0).max():
        return [(matrix, rows)]
    own, opposite = slice(half), slice(None, half - 1, -1)
    return [
        (join(matrix[own, own], matrix[own, opposite]), join(rows[own], rows[opposite]) / 2**0.5)
        for join in (np.add, np.subtract)
    ]


class HistoryLikelihood:
    """The log-likelihood, as a function of the parameters that are not `fixed`."""

    def __init__(self, histories: Histories, fixed: Params) -> None:
        self.histories, self.fixed = histories, fixed
        self.known: dict[tuple[float, float], Profiles] = {}
        for unit in histories:
            if not unit.shares[0].all():
                age = unit.survey.times[unit.shares[0].argmin()]
                raise InputError(
                    f"No position of unit {unit.label!r} was read both at time {age:g} and on the "
                    'next visit. Remove one of the two visits, or use method="moments".'
                )
        self.ages = np.concatenate([unit.survey.times[:-1] for unit in histories])
        self.spans = np.concatenate([np.diff(unit.survey.times) for unit in histories])
        intervals = [len(unit.survey.times) - 1 for unit in histories]
        self.unit = np.repeat(np.arange(len(intervals)), intervals)
        shares = np.concatenate([unit.shares[1] for unit in histories])
        least = np.array([histories.floor / unit.total.max() for unit in histories])[self.unit]
        self.censored, self.log_shares = shares < least, np.log(np.maximum(shares, least))
        self.sizes = np.array([len(unit.total) for unit in histories])
        self.log_totals = sum(np.log(unit.total).sum() for unit in histories)

    def profiles(self, params: Params) -> Profiles:
        """The costly part, which depends on the length and the smoothness alone."""
        p = {**self.fixed, **params}
        key = p["length"], p["smoothness"]
        if key not in self.known:
            self.known[key] = summarise(self.histories, *key)
        return self.known[key]

    def __call__(self, params: Params) -> float:
        p, found = {**self.fixed, **params}, self.profiles(params)
        shapes = p["shape"] * clock_advance(self.ages, self.spans, p["power"])
        gained = np.bincount(self.unit, shapes)

        dirichlet = (shapes - 1) @ self.log_shares - special.gammaln(shapes).sum()
        dirichlet += special.gammaln(gained).sum()
        dirichlet += (self.log_shares - np.log(shapes))[self.censored].sum()  # integrated up from 0

        # Eq. 44, split: the profile about its centre is normal, and the centre is one reading
        # from a field of smaller variance.
        normal = (self.sizes - 1) * (np.log(p["variance"]) + 2 * LOG_ROOT_TWO_PI)
        normal += found.squares / p["variance"] + found.log_det + np.log(found.effective_size)
        scaled = p["rate"] * np.exp(found.centre)
        centre = pointwise.log_density(
            gained, scaled, p["variance"] / found.effective_size
        ) + np.log(scaled)
        return float(dirichlet - normal.sum() / 2 + centre.sum() - self.log_totals)


def maximise(
    histories: Histories, start: Params, fixed: Params, bins: Variogram
) -> tuple[dict[str, float], Likelihood]:
    """Maximise over the length and smoothness; at each, the other parameters come cheaply."""
    function = HistoryLikelihood(histories, fixed)
    domains = {name: EXPONENT if name == "power" else POSITIVE for name in start}
    likelihood = CostlyLikelihood(
        function, domains, "the last profiles and the shares of each interval"
    )
    costly = [name for name in ("length", "smoothness") if name in start]
    low, high = np.log([length_range(bins), SMOOTHNESS_RANGE][: len(costly)]).T
    best = dict(start)

    def profile(x: Array) -> float:
        trial = dict(zip(costly, np.exp(x).tolist(), strict=True))
        if (x < low).any() or (x > high).any():
            return -np.inf
        found = function.profiles(trial)
        variance = found.squares.sum() / (function.sizes - 1).sum()
        best.update(likelihood.maximise(best | {"variance": variance}, trial))
        return likelihood(best)

    # Start where neighbours are correlated, so that the likelihood has a slope to follow.
    x = np.clip(np.log([start[name] for name in costly]), low + 1.2, high - 0.5)
    profile(newton.maximise(profile, x).x)
    if function.profiles(best).least < 10 * JITTER:
        raise InputError(
            "The field is so smooth at this spacing that its correlation matrix is singular, and "
            'it has no usable likelihood. Lower the smoothness, or use method="moments".'
        )
    return best, likelihood


class CostlyLikelihood(Likelihood):
    """A `Likelihood` that is costly at each new length or smoothness."""

    def covariance(self, best: Params) -> Array | None:
        """By steps along each parameter, which need only a few factors of C."""
        values, step = np.array(list(best.values())), 2e-3

        def at(move: Array) -> float:
            return self(dict(zip(best, values * np.exp(step * move), strict=True)))

        origin = np.zeros(len(best))
        curvature = -differences_along(at, origin, at(origin), np.eye(len(best)))[1] / step**2
        if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature)[0] < 1e-2:
            return super().covariance(best)
        return np.linalg.inv(curvature) * np.outer(values, values)
