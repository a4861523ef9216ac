r"""The best wait after each reading, by dynamic programming, for stationary wear.

Let g be the cost rate, and h(x) how much worse off one is with a unit just read at x than with a
new one. Waiting τ costs, beyond the usual g,

    W(x, τ) = c_d D(x, τ) - g a(τ) + exp(-rτ) (c_i + c_c P(fails) + E[h(x + X); works]),

with D the downtime, a(τ) the annuity and X the gain. Bellman's equation is
h(x) = min(c_p, min_τ W(x, τ)). Damage only grows, so for a given g one sweep back from the
threshold solves it. The optimum is the g at which a new unit's h is 0.

Functions of the level are taken as straight between equally spaced nodes. Their means then
follow exactly from E(X - z)⁺, so a density's pole is never evaluated.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special
from scipy.optimize import brentq

from degkit._checks import Array
from degkit._numerics import gauss_legendre
from degkit.maintenance.costs import Costs, Cycle, annuity
from degkit.maintenance.engines.lattice import tails
from degkit.maintenance.problem import ProblemSpec

REACH = 5  # how many standard deviations of the starting level are allowed for


class WaitTable(NamedTuple):
    """A new unit's wait, and the waits at some rising damages. From the last one on, replace."""

    first: float
    levels: Array
    waits: Array


def shortest_wait(problem: ProblemSpec) -> float:
    """A wait so short that inspection is as good as continuous."""
    return problem.median / 320


class DynamicProgramme:
    """Bellman's equation on a grid, with a row for each wait and a column for each node."""

    def __init__(self, problem: ProblemSpec, costs: Costs) -> None:
        size = int(np.clip(20 * problem.snr, 360, 600))
        self.nodes = np.linspace(-REACH * problem.start_sd, problem.threshold, size + 1)
        ends = np.array([shortest_wait(problem), problem.horizon(1e-3)]) ** 0.6
        times = np.append(0, np.linspace(ends[0], ends[1], size - 100) ** (1 / 0.6))
        self.waits, self.preventive, r = times[1:], costs.preventive, costs.discount
        self.width, later = self.nodes[1] - self.nodes[0], np.exp(-r * self.waits)[:, None]

        # Columns here count nodes ahead: the length of a move, or the gap to the threshold.
        fails, excess = tails(problem.family, self.width * np.arange(size + 2), self.waits[:, None])
        beyond = np.c_[np.ones(len(excess)), -np.diff(excess) / self.width]
        fails = fails[:, :-1]
        down = np.r_[np.eye(1, size + 1), later * fails]
        downtime = (np.diff(times)[:, None] * (down[1:] + down[:-1]) / 2).cumsum(axis=0)
        spent = costs.downtime * downtime + later * (costs.inspection + costs.corrective * fails)
        self.spent, self.length = spent.T.copy(), annuity(self.waits, r)
        self.moves = (-later * np.diff(beyond)).T.copy()
        self.to_edge = (later * (beyond[:, :-1] - fails)).T.copy()  # the last node has half a hat
        self.new = _starts(problem, self.nodes)

    def sweep(self, rate: float) -> tuple[Array, Array]:
        """W at each node and wait, and h at each node, if the cost rate is g = `rate`."""
        size = len(self.nodes) - 1
        w, h = self.spent[::-1] - rate * self.length, np.empty(size + 1)
        h[size], leaves = min(self.preventive, w[size].min()), 1 - self.moves[0]
        for i in reversed(range(size)):
            w[i] += h[i + 1 : size] @ self.moves[1 : size - i] + h[size] * self.to_edge[size - i]
            h[i] = min(self.preventive, (w[i] / leaves).min())
            w[i] += h[i] * self.moves[0]
        return w, h

    def solve(self) -> WaitTable:
        """The best policy."""

        def new_unit(rate: float) -> float:
            return float((self.new @ self.sweep(rate)[0]).min())

        # No dearer than the best plan that replaces at the first inspection.
        most = ((self.new @ self.spent[::-1] + self.preventive) / self.length).min()
        w, _ = self.sweep(brentq(new_unit, 0, 1.01 * most, xtol=1e-7 * most))
        first, waits = self._best(self.new @ w)[0], self._best(w)
        regret = w.min(axis=1) - self.preventive  # of keeping the unit
        if not (regret >= 0).any():
            return WaitTable(first, self.nodes, waits)
        if (i := int((regret >= 0).argmax())) == 0:
            return WaitTable(first, self.nodes[:1], waits[:1])
        share = np.clip(regret[i - 1] / (regret[i - 1] - regret[i]), 1e-6, 1)
        levels = np.append(self.nodes[:i], self.nodes[i - 1] + share * self.width)
        return WaitTable(first, levels, np.interp(levels, self.nodes, waits))

    def _best(self, w: Array) -> Array:
        """The wait at the bottom of each row, from a parabola through its lowest three."""
        w = np.atleast_2d(w)
        best = w.argmin(axis=1)
        near = np.clip(best, 1, w.shape[1] - 2)[:, None] + np.arange(-1, 2)
        left, middle, right = np.take_along_axis(w, near, axis=1).T
        curvature = np.maximum(left + right - 2 * middle, 1e-300)
        shift = np.where(best == near[:, 1], (left - right) / curvature / 2, 0)
        return np.interp(best + shift, np.arange(len(self.waits)), self.waits)


def _starts(problem: ProblemSpec, nodes: Array) -> Array:
    """The chance that a new unit is at each node; at the last, that includes beyond it."""
    if not problem.start_sd:
        return np.eye(1, len(nodes))[0]
    z = nodes / problem.start_sd
    excess = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) - z * special.ndtr(-z)
    return -np.diff(np.r_[1, -np.diff(excess) / np.diff(z), 0])


def table_cycle(problem: ProblemSpec, table: WaitTable, discount: float) -> Cycle:
    """The mean cycle under any table: c(x) = (the next wait's part) + E[c(x + X); kept]."""
    sd, top, limit = problem.start_sd, problem.threshold, table.levels[-1]
    size = int(np.clip(20 * problem.snr, 400, 800)) if limit > -REACH * sd else 0
    nodes = np.linspace(-REACH * sd, min(limit, top), size)
    starts = np.linspace(-REACH * sd, REACH * sd, 161 if sd else 1)
    origins = np.append(nodes, starts)[:, None]
    waits = np.append(
        np.interp(nodes, table.levels, table.waits), np.full(len(starts), table.first)
    )
    later = np.exp(-discount * waits)

    # Beyond the horizon, all is downtime.
    spans, (u, weights) = np.minimum(waits, problem.horizon(1e-11)), gauss_legendre(size // 8 + 64)
    t = spans[:, None] * u**2
    down = tails(problem.family, top - origins, t)[0] * np.exp(-discount * t)
    downtime = (
        down @ (2 * u * weights) * spans + annuity(waits, discount) - annuity(spans, discount)
    )
    fails = tails(problem.family, top - origins, waits[:, None])[0][:, 0]
    parts = np.c_[annuity(waits, discount), later * fails, later, downtime]
    if size:
        sf, excess = tails(problem.family, nodes - origins, waits[:, None])
        beyond = np.c_[np.ones(len(sf)), -np.diff(excess) / (nodes[1] - nodes[0]), sf[:, -1]]
        moves = -later[:, None] * np.diff(beyond)
        onward = linalg.solve_triangular(np.eye(size) - moves[:size], parts[:size])
        parts[size:] += moves[size:] @ onward
    return Cycle(*(_starts(problem, starts) @ parts[size:]))
