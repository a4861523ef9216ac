"""Renewal-reward on a lattice, for gamma and inverse Gaussian wear when age matters.

The damage from 0 to the threshold is cut into equal cells, and a unit is taken as spread evenly
over its cell. The chance of moving so many cells then follows exactly from E(X - z)⁺, so a
density's pole is never evaluated. Each interval is cut into substeps that are equally long on
the time scale, and the extra shocks above the step in their rate strike between them.

With a power-law time scale or shocks, the control level changes from one inspection to the next,
and may rise. So the units still in service are followed through life. Their cdf is that of all
units, which is known exactly, less that of the removed units, which are imagined to go on
wearing. Only the removed units need the lattice, and they start well away from the pole at 0.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import fft

from degkit._checks import Array, Numbers
from degkit._numerics import clock_advance, clock_span, gauss_legendre
from degkit.maintenance.costs import Cycle, annuity
from degkit.maintenance.engines.signals import SHARES, Signal, read_levels, spread_limits, to_score
from degkit.maintenance.problem import Effort, ProblemSpec
from degkit.models.family import Family

BUDGET = 2_000_000  # cells × steps


def tails(family: Family, z: Array, d: Array) -> tuple[Array, Array]:
    """P(X > z) and E(X - z)⁺, for any z and the damage X gained over d on the time scale."""
    with np.errstate(all="ignore"):
        sf, excess = family.increment_tails(z, d)
    return np.where(z > 0, sf, 1), np.where(z > 0, excess, family.increment_mean(d) - z)


class Transitions:
    """The intervals of one life. Arrays have a row for each, and a column for each cell."""

    def __init__(self, problem: ProblemSpec, interval: float, effort: Effort) -> None:
        self.problem, self.interval = problem, interval
        self.ages = interval * np.arange(problem.intervals(interval, effort.tail_tol), dtype=float)
        self.span = min(interval, problem.horizon(effort.tail_tol))  # all is downtime beyond it
        self.advance = clock_advance(self.ages, self.span, problem.wear.power)
        self.substeps = self._count_substeps(effort)
        self.cells, self.step_node = self._count_cells(effort)
        self.nodes = np.linspace(0, problem.threshold, self.cells + 1)
        self.size = fft.next_fast_len(2 * self.cells + 1, real=True)
        # The time since the inspection at each half substep.
        shares = np.linspace(0, 1, 2 * self.substeps + 1)
        self.times = clock_span(
            self.ages[:, None], self.advance[:, None] * shares, problem.wear.power
        )
        exposure = np.diff(problem.shock_clock(self.ages[:, None], self.times))
        self.spared = np.exp(-problem.extra_rate * exposure)
        self.unshocked = np.exp(-problem.shocks.rate * problem.shock_clock(self.ages, self.span))
        self._rewards: dict[float, Array] = {}

    def _count_substeps(self, effort: Effort) -> int:
        problem = self.problem
        usual = self.ages <= problem.median
        need = np.sqrt(problem.inverse_cov2(self.advance[usual].max()))
        if problem.step:
            exposure = problem.shock_clock(self.ages[usual], self.span).max()
            need = max(1.5 * need, 3 * problem.extra_rate * exposure)
        return 2 * int(np.ceil(effort.substeps * np.clip(need, 0.1, 24) / 2))

    def _count_cells(self, effort: Effort) -> tuple[int, int]:
        """The number of cells, chosen to put the step in the shock rate on a node, and the node."""
        problem = self.problem
        steps = len(self.ages) * (self.substeps if problem.step else 1)
        wanted = effort.cells * np.clip(problem.snr / 5, 1, 8)
        cells = int(min(wanted, max(BUDGET / steps, 96)))
        if not problem.step:
            return cells, cells
        counts = np.arange(cells, cells * 1.15)
        place = counts * problem.step / problem.threshold
        best = np.abs(place - place.round()).argmin()
        return int(counts[best]), max(round(place[best]), 1)

    def _moves(self, advance: Array) -> tuple[Array, Array]:
        """Each cell's chance of passing the threshold, and the transform of the moves' law."""
        distinct, rows = np.unique(advance, return_inverse=True)
        excess = tails(self.problem.family, self.nodes, distinct[:, None])[1]
        at_least = -np.diff(excess) / self.nodes[1]
        moves = -np.diff(at_least, prepend=1)
        return at_least[rows, ::-1], fft.rfft(moves, self.size)[rows]

    @cached_property
    def _short(self) -> tuple[Array, Array]:
        return self._moves(self.advance / self.substeps)

    @cached_property
    def _whole(self) -> tuple[Array, Array]:
        return self._moves(self.advance)

    def _spread(self, values: Array, moves: Array) -> Array:
        return fft.irfft(fft.rfft(values, self.size) * moves, self.size)[..., : values.shape[-1]]

    def _back(self, values: Array, dead: Numbers, rows: int | slice, i: int) -> Array:
        """Expected values one substep earlier, where a unit that fails in it is worth `dead`."""
        fails, moves = self._short
        values = self._strike(values, dead, self.spared[rows, 2 * i + 1, None])
        values = self._spread(values[..., ::-1], moves[rows])[..., ::-1] + dead * fails[rows]
        return self._strike(values, dead, self.spared[rows, 2 * i, None])

    def _strike(self, values: Array, dead: Numbers, spared: Array) -> Array:
        above = values[..., self.step_node :]
        above += (1 - spared) * (dead - above)
        return values

    def rewards(self, discount: float = 0.0) -> Array:
        """For a unit in each cell: its chance of failing in the interval, and the downtime.

        The downtime is discounted to the start of the interval.
        """
        if discount not in self._rewards:
            self._rewards[discount] = self._find_rewards(discount)
        return self._rewards[discount]

    def _find_rewards(self, discount: float) -> Array:
        later = self._time_weights(discount)[:, ::-1].cumsum(axis=1)[:, ::-1]
        values = np.zeros((2, len(self.ages), self.cells))
        for i in reversed(range(self.substeps)):
            dead = np.array([np.ones(len(later)), later[:, i + 1]])[..., None]
            values = self._back(values, dead, slice(None), i)
        values[0] += (1 - self.unshocked[:, None]) * (1 - values[0])
        values[1] += annuity(self.interval, discount) - later[:, :1]
        return values

    def _time_weights(self, discount: float) -> Array:
        """Simpson's rule on the time scale for ∫ dt, with the escape from age's shocks built in."""
        problem, (v, w) = self.problem, gauss_legendre(12)
        ages, ends = self.ages[:, None, None], self.times[:, ::4, None]
        t = ends[:, :-1] + np.diff(ends, axis=1) * v**2
        dt = np.diff(ends, axis=1) * 2 * v * w
        dt = dt * np.exp(-problem.shocks.rate * problem.shock_clock(ages, t) - discount * t)
        u = clock_advance(ages, t, problem.wear.power) / self.advance[:, None, None] * self.substeps
        u -= np.arange(0, self.substeps, 2)[:, None]
        weights = np.zeros((len(self.ages), self.substeps + 1))
        for i, basis in enumerate([(u - 1) * (u - 2) / 2, u * (2 - u), u * (u - 1) / 2]):
            weights[:, i : i + self.substeps : 2][:, : self.substeps // 2] += (basis * dt).sum(-1)
        return weights

    @cached_property
    def mean_lives(self) -> Array:
        """The mean remaining life of a unit in each cell, built up from the horizon backwards."""
        lives = self.interval - self.rewards()[1]
        for k in reversed(range(len(self.ages) - 1)):
            later = lives[k + 1].copy()
            if self.problem.step:
                for i in reversed(range(self.substeps)):
                    later = self._back(later, 0.0, k, i)
            else:
                later = self._spread(later[::-1], self._whole[1][k])[::-1]
            lives[k] += self.unshocked[k] * later
        return lives

    @cached_property
    def _free(self) -> Array:
        """P(X ≤ node) at the end of every substep."""
        shares = np.arange(1, self.substeps + 1) / self.substeps
        scaled_age = self.ages[:, None] ** self.problem.wear.power + self.advance[:, None] * shares
        return (
            1 - tails(self.problem.family, self.nodes[self.step_node :], scaled_age[..., None])[0]
        )

    def carry(self, gone: Array, k: int, free: Array) -> Array:
        """Move the cdf of units already out of service through interval k, and add to it.

        `free` is the cdf of all units at the start, in service or not.
        """
        if not self.problem.step:
            return self._spread(gone, self._whole[1][k])
        node, spared = self.step_node, np.r_[1, self.spared[k], 1].reshape(-1, 2).prod(axis=1)
        for i, everyone in enumerate([free[node:], *self._free[k]]):
            gone = self._spread(gone, self._short[1][k]) if i else gone.copy()
            serving = everyone - gone[:, node:]
            gone[:, node:] += (1 - spared[i]) * (serving - serving[:, :1])
        return gone


LEAST_RISK = 1e-11  # below this, the transforms' rounding shows


class LatticeEngine:
    """Every limit's mean cycle, for one interval."""

    def __init__(
        self, problem: ProblemSpec, interval: float, effort: Effort, discount: float
    ) -> None:
        self.problem, self.interval, self.tail_tol = problem, interval, effort.tail_tol
        self.steps, self.discount = Transitions(problem, interval, effort), discount
        nodes = self.steps.nodes
        self.centres = np.r_[0, (nodes[1:] + nodes[:-1]) / 2, nodes[-1]]
        self.tables: dict[Signal, Array] = {}

    def limits(self, signal: Signal) -> Array:
        """Limits to try, as scores."""
        if signal == "level":
            return self.problem.threshold * SHARES
        return spread_limits(self.problem, self._table(signal), self.centres, self.steps.ages)

    def levels(self, signal: Signal, limits: Array) -> Array:
        """The control levels, with a row for each inspection."""
        if signal == "level":
            return np.tile(limits, (len(self.steps.ages), 1))
        table = self._table(signal)
        return read_levels(table[1:] if len(table) > 1 else table, self.centres, limits)

    def _table(self, signal: Signal) -> Array:
        """The score at age 0 and at each inspection, for the levels in `centres`."""
        if signal not in self.tables:
            risk = signal == "risk"
            cells = self.steps.rewards()[0] if risk else self.steps.mean_lives
            new = 1.5 * cells[:, 0] - 0.5 * cells[:, 1]
            values = np.c_[new, cells, np.full(len(new), float(risk))]
            values = np.clip(values, LEAST_RISK, 1 - LEAST_RISK) if risk else np.maximum(values, 0)
            scores = to_score(self.problem, signal, values)
            self.tables[signal] = np.maximum.accumulate(scores, axis=1)
        return self.tables[signal]

    @cached_property
    def _everyone(self) -> tuple[Array, Array, Array, Array]:
        """All units' cdf and centroid in each cell; the rewards there, and their slope."""
        steps = self.steps
        scaled_age = steps.ages[1:, None] ** self.problem.wear.power
        sf, excess = tails(self.problem.family, steps.nodes, scaled_age)
        mass, moment = -np.diff(sf), -np.diff(excess) / steps.nodes[1] - sf[:, 1:]
        centroid = np.clip(np.where(mass > 1e-8, moment / np.maximum(mass, 1e-8), 0.5), 0, 1)
        centroid = np.r_[np.zeros((1, steps.cells)), centroid]
        rewards = steps.rewards(self.discount)
        slope = np.gradient(rewards, axis=-1)
        cdf = np.r_[np.ones((1, steps.cells + 1)), 1 - sf]
        return cdf, centroid, rewards + (centroid - 0.5) * slope, slope

    def cycles(self, signal: Signal, limits: Array) -> Cycle:
        """The mean cycle under each limit."""
        steps, wear = self.steps, self.problem.family
        cdf, centroid, rewards, slope = self._everyone
        levels = np.clip(self.levels(signal, limits)[: len(cdf) - 1], 0, self.problem.threshold)
        below = 1 - tails(wear, levels, steps.ages[1:, None] ** wear.power)[0]
        places = levels / steps.nodes[1]
        cells = np.minimum(places.astype(int), steps.cells - 1)

        count, total = np.ones(len(limits)), np.tile(rewards[:, 0, :1], len(limits))
        live, nodes = np.arange(len(limits)), np.arange(steps.cells + 1)  # limits with units left
        gone, later = np.zeros((len(live), len(nodes))), np.exp(-self.discount * self.interval)
        unshocked = (later * steps.unshocked).cumprod()  # discounting is like one more shock
        for k in range(1, len(cdf)):
            gone = steps.carry(gone, k - 1, cdf[k - 1])
            cell = cells[k - 1, live]
            share = places[k - 1, live] - cell
            kink = places[k - 2, live] - cell if k > 1 else 0 * share
            kept = below[k - 1, live] - _between(gone, cell, share, kink)
            if not (left := kept > self.tail_tol).all():
                live, gone, cell, share, kept = (a[left] for a in (live, gone, cell, share, kept))
                if not live.size:
                    break
            serving = np.where(nodes > cell[:, None], kept[:, None], cdf[k] - gone)
            mass = serving[:, 1:] - serving[:, :-1]
            # What is left in the cell that the limit cuts lies lower than the whole cell did.
            shift = mass[np.arange(len(live)), cell] * (share - 1) * centroid[k, cell]
            count[live] += unshocked[k - 1] * kept
            total[:, live] += unshocked[k - 1] * (
                rewards[:, k] @ mass.T + shift * slope[:, k, cell]
            )
            gone = cdf[k] - serving
        length = annuity(self.interval, self.discount) * count
        return Cycle(length, later * total[0], later * count, total[1])


def _between(gone: Array, cell: Array, share: Array, kink: Array) -> Array:
    """The removed units' cdf some share of the way through a cell.

    If the last inspection cut the same cell, the cdf has a kink there. Interpolating straight
    across it would remove a little more at every inspection, so it is approached from below.
    """
    each = np.arange(len(cell))
    under, low, high = (gone[each, np.maximum(cell + i, 0)] for i in (-1, 0, 1))
    kink = np.where((kink > 0) & (kink <= 1), np.minimum(kink, share), 0)
    at_kink = low + kink * (low - under)
    return at_kink + (share - kink) / np.maximum(1 - kink, 1e-12) * (high - at_kink)
