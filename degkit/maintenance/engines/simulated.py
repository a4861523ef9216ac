"""Mean cycles by simulation, for the models that have no deterministic method here."""

from functools import cached_property

import numpy as np

from degkit._checks import Array
from degkit.maintenance.costs import Cycle
from degkit.maintenance.engines.lives import Lives, simulate_lives
from degkit.maintenance.engines.problem import FINAL, Effort, Problem
from degkit.maintenance.engines.signals import (
    SHARES,
    Signal,
    read_levels,
    scores,
    solve_levels,
    spread_limits,
)
from degkit.models.random_rate import RandomRate


class Simulated:
    """Every limit's mean cycle for one interval, all from the same units."""

    def __init__(self, problem: Problem, interval: float, effort: Effort, discount: float) -> None:
        self.problem, self.interval, self.effort = problem, interval, effort
        self.discount = discount
        count = problem.intervals(interval, 1e-9)
        self.ages = interval * np.arange(1, count + 1)
        # Control levels are found at these ages, and change slowly between the later ones.
        chosen = np.unique(np.r_[np.arange(1, 13), np.geomspace(1, count, 30).round()])
        self.chosen = interval * chosen[chosen <= count]
        self.tables: dict[Signal, tuple[Array, Array, Array]] = {}

    @cached_property
    def lives(self) -> Lives:
        """Each effort has a seed of its own, so a search is checked on units it has not seen."""
        readings = self.problem.median / self.interval
        units = int(self.effort.cycles / max(1, readings / 20))
        rng = np.random.default_rng(self.effort.cycles)
        return simulate_lives(self.problem, self.interval, units, rng)

    def limits(self, signal: Signal) -> Array:
        """Limits to try, as scores."""
        problem = self.problem
        if signal == "level":
            return problem.threshold * SHARES
        if signal == "risk" and isinstance(problem.model, RandomRate):
            return np.zeros(1)  # one reading makes the risk 0 or 1, so any limit does as well
        return spread_limits(problem, *self._table(signal))

    def levels(self, signal: Signal, limits: Array) -> Array:
        """The control levels, with a row for each inspection."""
        if signal == "level":
            return limits[None]
        if self.effort is FINAL:
            ages = self.chosen
            found = solve_levels(self.problem, signal, self.interval, ages, limits)
        else:
            table, levels, ages = self._table(signal)
            found = read_levels(table, levels, limits)
        found = np.maximum(found, -1e3 * self.problem.threshold)
        return np.array([np.interp(self.ages, ages, column) for column in found.T]).T

    def cycles(self, signal: Signal, limits: Array) -> Cycle:
        """The mean cycle under each limit."""
        each = (
            self.lives.cycles(levels, self.discount) for levels in self.levels(signal, limits).T
        )
        return Cycle(*np.array([[column.mean() for column in cycles] for cycles in each]).T)

    def _table(self, signal: Signal) -> tuple[Array, Array, Array]:
        """Scores by age and level, then the levels and ages. Mean lives serve every interval."""
        problem, risk = self.problem, signal == "risk"
        store = self.tables if risk else problem.memo
        if signal not in store:
            ages = self.chosen if risk else problem.median * np.geomspace(0.02, 8, 28)
            shares = np.linspace(1e-6, 1 - 1e-6, 201 if risk else 33)
            shares = shares if problem.wear.monotone else np.r_[-2, -1, -0.5, -0.2, shares]
            levels = problem.threshold * shares
            table = scores(problem, signal, self.interval, ages[:, None], levels)
            store[signal] = np.maximum.accumulate(np.clip(table, -30, 30), axis=1), levels, ages
        return store[signal]
