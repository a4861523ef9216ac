"""The parts of the joint likelihood: each measure's density, and the copula of their scores.

An exact increment has an exact normal score z. A rounded or censored one only confines z, to
some mean m and variance v. It is treated as a noisy observation of z: the score w = m / s, which
has correlation s = √(1 - v) with z. So the `loading` s is 1 for an exact increment and 0 for one
that is missing, and it scales that increment's correlations.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from degkit._checks import Array
from degkit._numerics import LOG_ROOT_TWO_PI, Index, clock_advance, gauss_legendre, log_gamma_pdf
from degkit.inference.fit import likelihood_of
from degkit.inference.increments import examples, group
from degkit.inference.likelihood import Likelihood
from degkit.inference.observation import IntervalCensored, LeftCensoredIncrements
from degkit.inference.path_fit import PathFit
from degkit.inference.time_scale import TimeScale

FAR = 37.0  # the largest score whose tail probability is still a float
FINE = 1000  # an increment of so many steps of the resolution is as good as exact


class Terms(NamedTuple):
    """ℓ at each of several points, and `observed`: (points, score or loading, increments)."""

    loglik: Array
    observed: Array


@dataclass(frozen=True, eq=False)
class Margin:
    """A measure's separate fit, and where its increments stand in the joint table.

    Its coordinates are log(shape), log(rate) and, if that is estimated, the power.
    """

    fit: PathFit
    shared: Index  # the increments that another measure also covers
    rows: Index  # and their rows in the joint table

    @cached_property
    def own(self) -> Likelihood:
        """The likelihood of this measure alone."""
        return likelihood_of(self.fit, "joint fit")

    @cached_property
    def exact(self) -> bool:
        """Whether every increment is known exactly."""
        return not isinstance(
            self.fit.internals.marginal.observation, IntervalCensored | LeftCensoredIncrements
        )

    @cached_property
    def kinds(self) -> Index:
        """Number the shared increments so that those with one number have the same loading."""
        if self.exact:
            return np.zeros(len(self.shared), np.intp)
        _, back, low, high, _ = self._ranges
        return np.where((low == high).all(axis=1)[back], 0, back + 1)

    @cached_property
    def axes(self) -> Array:
        """Directions, as columns, that are independent and one standard error long."""
        slopes = np.array([d.slope(self.fit.params[name]) for name, d in self.own.domains.items()])
        found = self.own.covariance(self.fit.params)
        if found is None:
            return 0.1 * np.eye(len(slopes))
        return np.linalg.cholesky(found / np.outer(slopes, slopes))

    def terms(self, points: Array) -> Terms:
        """The terms at each row of coordinates."""
        steps, fixed_power = self.fit.internals.steps, points.shape[1] == 2
        powers = np.full(len(points), self.fit.model.power) if fixed_power else points[:, 2]
        advance = {q: clock_advance(steps.age, steps.span, q) for q in set(powers)}
        shape = np.exp(points[:, :1]) * np.array([advance[q] for q in powers])
        rate = np.exp(points[:, 1:2])
        if self.exact:
            loglik = log_gamma_pdf(shape, rate * steps.size).sum(axis=1) + len(steps) * points[:, 1]
            score = _score(shape[:, self.shared], rate * steps.size[self.shared])
            return Terms(loglik, np.stack([score, np.ones_like(score)], axis=1))
        values = np.hstack([np.exp(points[:, :2]), points[:, 2:]]).tolist()
        loglik = [self.own(dict(zip(self.own.domains, row, strict=True))) for row in values]
        members, back, low, high, weights = self._ranges
        observed = [
            _confined(_score(a, b * low), _score(a, b * high), weights)
            for a, b in zip(shape[:, members, None], rate, strict=True)
        ]
        return Terms(np.array(loglik), np.array(observed)[:, :, back])

    @cached_property
    def _ranges(self) -> tuple[Index, Index, Array, Array, Array]:
        """Distinct shared increments, and the weighted ranges in which each may really lie."""
        observed, steps = self.fit.internals.marginal.observation, self.fit.internals.steps
        low, high, weights = steps.size[:, None].copy(), steps.size[:, None].copy(), np.ones(1)
        if isinstance(observed, LeftCensoredIncrements):
            low[observed.hidden], high[observed.hidden] = 0, observed.bound
        elif isinstance(observed, IntervalCensored):  # a range for each place between two marks
            nodes, weights = gauss_legendre(8)
            marks, weights = observed.marks[:, None], 2 * nodes * weights
            low, high = (
                np.where(marks < FINE, np.maximum(marks + nodes**2 - k, 0), marks) * observed.step
                for k in (1, 0)
            )
        # A power that is being estimated may take any value, so it must not count as 1.
        power = np.nan if "power" in self.own.domains else self.fit.model.power
        alike = TimeScale(power).alike(steps)
        back = group(alike[self.shared], low[self.shared, 0], high[self.shared, 0])
        members = self.shared[examples(back)[0]]
        return members, back, low[members], high[members], weights


def _score(shape: Array, x: Array) -> Array:
    """Φ⁻¹ of the gamma(shape, rate 1) cdf at x, the upper tail from its own side."""
    shape, x = np.broadcast_arrays(shape, x)
    z = special.ndtri(special.gammainc(shape, x))
    upper = z > 2.5
    z[upper] = -special.ndtri(special.gammaincc(shape[upper], x[upper]))
    return np.clip(z, -FAR, FAR)


def _confined(low: Array, high: Array, weights: Array) -> tuple[Array, Array]:
    """The score and loading of a standard normal variable known to lie in a mix of ranges."""
    side = np.where(low > 0, -1, 1)
    mass = (side * (special.ndtr(side * high) - special.ndtr(side * low))) @ weights
    at_low, at_high = (np.exp(-(z**2) / 2 - LOG_ROOT_TWO_PI) for z in (low, high))
    point = ((high - low) @ weights < 1e-6) | (mass <= 0)
    mass[point] = 1
    mean = (at_low - at_high) @ weights / mass
    explained = mean**2 + (high * at_high - low * at_low) @ weights / mass  # 1 - variance
    loading = np.where(point, 1, np.sqrt(np.clip(explained, 1e-12, 1)))
    return np.where(point, high[:, 0], mean / loading), loading


@dataclass(frozen=True, eq=False)
class Copula:
    r"""A row of scores w with loading s adds -½ log|R| - ½ wᵀ(R⁻¹ - I)w to the likelihood.

    R is the correlation matrix C with each entry off the diagonal scaled by s_j s_k. A table
    is the scores and their loading, each (rows, measures). Rows of one `kind` have the same
    loading, so share R. Independent measures have no rows.
    """

    kind: Index

    @cached_property
    def _kinds(self) -> tuple[Index, Index]:
        return examples(self.kind)

    def matrices(self, loading: Array, correlation: Array) -> Array:
        """R for each kind of row."""
        s, identity = loading[self._kinds[0]], np.eye(len(correlation))
        return (correlation - identity) * s[:, :, None] * s[:, None] + identity

    def log_density(self, table: Array, correlation: Array) -> float:
        """The sum over the rows."""
        score, matrices = table[0], self.matrices(table[1], correlation)
        solved = self.times(np.linalg.inv(matrices), score)
        volume = self._kinds[1] @ np.linalg.slogdet(matrices)[1]
        return float(-(volume + np.vdot(score, solved - score)) / 2)

    def gradient(self, table: Array, correlation: Array) -> tuple[Array, Array]:
        """The derivatives by each entry of the table, and by each pair's correlation."""
        (score, loading), (members, counts) = table, self._kinds
        inverse, s = np.linalg.inv(self.matrices(loading, correlation)), loading[members]
        solved, cross = self.times(inverse, score), correlation - np.eye(len(correlation))
        loaded, weighted = solved * loading, inverse * s[:, None]
        by_loading = solved * (loaded @ cross) - (weighted * cross).sum(axis=2)[self.kind]
        by_correlation = loaded.T @ loaded - np.einsum("kj,kjl->jl", counts[:, None] * s, weighted)
        return np.array([score - solved, by_loading]), by_correlation

    def times(self, matrices: np.ndarray, rows: Array) -> Array:
        """Each row multiplied by the matrix of its kind."""
        if len(matrices) == 1:
            return rows @ matrices[0].T
        return np.einsum("njk,nk->nj", matrices[self.kind], rows)
