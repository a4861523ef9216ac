"""Renewal-reward on a lattice, for gamma and inverse Gaussian wear when age matters.

With a power-law clock or shocks, the control level changes from one inspection to the next, and
may rise. So the units still in service are followed through life. Their cdf is that of all
units, which is known exactly, less that of the units already gone, which go on wearing as
ghosts. Only the ghosts need the lattice, and they start well away from the pole at level 0.
"""

from functools import cached_property

import numpy as np

from degkit._checks import Array
from degkit.maintenance.costs import Cycle, annuity
from degkit.maintenance.engines.problem_spec import Effort, ProblemSpec
from degkit.maintenance.engines.signals import SHARES, Signal, read_levels, spread_limits, to_score
from degkit.maintenance.engines.steps import Steps, tails

LEAST_RISK = 1e-11  # below this, the transforms' rounding shows


class Lattice:
    """Every limit's mean cycle, for one interval."""

    def __init__(
        self, problem: ProblemSpec, interval: float, effort: Effort, discount: float
    ) -> None:
        self.problem, self.interval, self.neglect = problem, interval, effort.neglect
        self.steps, self.discount = Steps(problem, interval, effort), discount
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
        clock = steps.ages[1:, None] ** self.problem.wear.power
        sf, excess = tails(self.problem.family, steps.nodes, clock)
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
            if not (left := kept > self.neglect).all():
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
    """The ghosts' cdf some share of the way through a cell.

    If the last inspection cut the same cell, the cdf has a kink there. Interpolating straight
    across it would remove a little more at every inspection, so it is approached from below.
    """
    each = np.arange(len(cell))
    under, low, high = (gone[each, np.maximum(cell + i, 0)] for i in (-1, 0, 1))
    kink = np.where((kink > 0) & (kink <= 1), np.minimum(kink, share), 0)
    at_kink = low + kink * (low - under)
    return at_kink + (share - kink) / np.maximum(1 - kink, 1e-12) * (high - at_kink)
