"""Renewal-reward by quadrature, for a stationary gamma or inverse Gaussian process.

A unit gets past inspection k when X(kτ) < M. Let g(x) be the chance of failing within an
interval begun at level x, d(x) the downtime expected in it, and u = Σ f(x; kτ). Then

    inspections   N = 1 + Σ F(M; kτ)
    P(failure)      = N g(0) + ∫ (g(x) - g(0)) u(x) dx,  from 0 to M,

and likewise the downtime, with d for g. Subtracting g(0) cancels the pole that u has at 0 for
small shapes. The integral is taken in logit(x/L), where what is left of both ends is smooth.

To discount, the k-th term of each sum is weighted by exp(-rkτ), and so is time within d(x).
"""

from functools import cache, cached_property, singledispatch
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from degkit._checks import Array
from degkit.maintenance.costs import Cycle, annuity
from degkit.maintenance.engines.signals import SHARES, Signal, scores, solve_levels
from degkit.maintenance.problem import Effort, ProblemSpec
from degkit.maintenance.state import UnitState
from degkit.models.family import Family
from degkit.models.gamma import GammaProcess

EDGES = np.array([-20, -13, -8, -5, -3, 3, 5, 8, 13, 20])
POINTS, TIME_POINTS = 12, 48  # for each panel of levels, and for the time to failure


@cache
def _rule(points: int) -> tuple[Array, Array]:
    """Nodes in [0, 1], and the matrix from values there to their integral's Chebyshev series."""
    nodes = chebyshev.chebpts1(points)
    series = np.linalg.inv(chebyshev.chebvander(nodes, points - 1))
    return (nodes + 1) / 2, chebyshev.chebint(series, lbnd=-1, scl=0.5).T


def _integral_to(series: Array, share: Array) -> Array:
    """Sum such series, each at its own share of the way through [0, 1]."""
    angle = np.arccos(np.minimum(np.maximum(2 * share - 1, -1), 1))
    return (series * np.cos(angle[:, None] * np.arange(series.shape[-1]))).sum(axis=-1)


@singledispatch
def _cdf(wear: Family, x: Array, t: Array) -> Array:
    """P(X(t) ≤ x)."""
    with np.errstate(all="ignore"):
        return np.exp(wear.increment_logcdf(x, t))


@_cdf.register
def _(wear: GammaProcess, x: Array, t: Array) -> Array:
    """The same, without the care over far tails that takes most of the model's time."""
    return special.gammainc(wear.shape * t, wear.rate * x)


class _Grid(NamedTuple):
    """Levels to integrate over, with what is known there whatever the interval."""

    edges: Array
    levels: Array
    dx: Array
    gaps: Array  # to failure, from level 0 and then from each of `levels`
    first: Array  # √h at which failure within h becomes possible
    last: Array  # √h at which it becomes certain
    downtime: Array  # the series of ∫ F(h) dh between the two


def _grid(problem: ProblemSpec, panels: int, discount: float) -> _Grid:
    wear, top = problem.family, problem.threshold
    edges = np.union1d(EDGES, special.logit(np.arange(1, panels) / panels))
    widths = np.diff(edges)[:, None]
    y = edges[:-1, None] + widths * _rule(POINTS)[0]
    levels, gaps = top * special.expit(y), top * special.expit(-y)
    dx, gaps = levels * gaps / top * widths, np.append(top, gaps)
    first, last = np.sqrt(problem.model.lifetime(gaps).ppf([[1e-13], [1 - 1e-12]]))
    nodes, matrix = _rule(TIME_POINTS)
    root = first[:, None] + (last - first)[:, None] * nodes
    failed = (1 - _cdf(wear, gaps[:, None], root**2)) * np.exp(-discount * root**2)
    downtime = (failed * 2 * root * (last - first)[:, None]) @ matrix
    return _Grid(edges, levels, dx, gaps, first, last, downtime)


class StationaryEngine:
    """Every limit's mean cycle, for one interval."""

    def __init__(
        self, problem: ProblemSpec, interval: float, effort: Effort, discount: float
    ) -> None:
        self.problem, self.interval, self.discount = problem, interval, discount
        self.ages = interval * np.arange(1, problem.intervals(interval, 1e-11) + 1, dtype=float)
        self.worth = np.exp(-discount * self.ages)

    def limits(self, signal: Signal) -> Array:
        """Limits to try, as scores."""
        levels = self.problem.threshold * SHARES
        if signal == "level":
            return levels
        return np.unique(scores(signal, self.interval, UnitState.at(self.problem, 0, levels)))

    def levels(self, signal: Signal, limits: Array) -> Array:
        """The control levels, in one row because age does not matter."""
        if signal == "level":
            return limits[None]
        key = (signal, limits.tobytes(), self.interval if signal == "risk" else None)
        if key not in self.problem.memo:
            found = solve_levels(self.problem, signal, self.interval, np.zeros(1), limits)
            self.problem.memo[key] = found
        return np.asarray(self.problem.memo[key])

    def cycles(self, signal: Signal, limits: Array) -> Cycle:
        """The mean cycle under each limit."""
        top, edges = self.problem.threshold, self._grid.edges
        level = np.clip(self.levels(signal, limits)[0], 0, top)
        count = 1 + self.worth @ _cdf(self.problem.family, level, self.ages[:, None])
        y = np.clip(special.logit(level / top), edges[0], edges[-1])
        panel = np.minimum(np.searchsorted(edges, y, side="right"), len(edges) - 1) - 1
        share = (y - edges[panel]) / (edges[panel + 1] - edges[panel])
        new, series, before = self._integrals
        failed, downtime = new * count + before[:, panel] + _integral_to(series[:, panel], share)
        length, later = annuity(self.interval, self.discount), self.worth[0]
        return Cycle(length * count, later * failed, later * count, downtime)

    @cached_property
    def _grid(self) -> _Grid:
        """A panel spans at most a few standard deviations of an interval's damage."""
        problem = self.problem
        spread = np.sqrt(max(problem.inverse_cov2(self.interval), 2))
        needed = problem.snr**2 / spread / 2.5
        panels = 5 * 3 ** int(np.clip(np.ceil(np.log(needed / 5) / np.log(3)), 0, 6))
        if (key := ("grid", panels, self.discount)) not in problem.memo:
            with np.errstate(all="ignore"):
                problem.memo[key] = _grid(problem, panels, self.discount)
        return _Grid(*problem.memo[key])

    @cached_property
    def _integrals(self) -> tuple[Array, Array, Array]:
        """g(0) and d(0); the two integrals' series on each panel; their totals before it."""
        wear, grid, interval, r = self.problem.family, self._grid, self.interval, self.discount
        share = (np.sqrt(interval) - grid.first) / (grid.last - grid.first)
        downtime = _integral_to(grid.downtime, share)
        downtime += annuity(interval, r) - annuity(np.minimum(interval, grid.last**2), r)
        with np.errstate(all="ignore"):
            rewards = np.array(
                [-np.expm1(wear.increment_logcdf(grid.gaps, np.asarray(interval))), downtime]
            )
            visits = sum(
                np.exp(wear.increment_logpdf(grid.levels, ages) - r * ages).sum(axis=0)
                for ages in np.array_split(self.ages[:, None, None], len(self.ages) // 200 + 1)
            )
        excess = (rewards[:, 1:] - rewards[:, :1]).reshape(2, *grid.levels.shape)
        series = (excess * visits * grid.dx) @ _rule(POINTS)[1]
        totals = series.sum(axis=-1)
        return rewards[:, :1], series, totals.cumsum(axis=1) - totals
