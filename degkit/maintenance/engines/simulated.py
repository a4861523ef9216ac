"""Mean cycles by simulation, for the models that have no deterministic method here."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from degkit._checks import Array
from degkit.maintenance.costs import Cycle
from degkit.maintenance.engines.lives import Lives, simulate_lives
from degkit.maintenance.engines.problem_spec import FINAL, Effort, ProblemSpec
from degkit.maintenance.engines.signals import (
    SHARES,
    Signal,
    read_levels,
    scores,
    solve_levels,
    spread_limits,
)
from degkit.maintenance.state import UnitState


class Simulated:
    """Every limit's mean cycle for one interval, all from the same units."""

    def __init__(
        self, problem: ProblemSpec, interval: float, effort: Effort, discount: float
    ) -> None:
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
            return problem.across(SHARES)
        if problem.filtered:
            working = self.lives.age < self.lives.failure.repeat(self.lives.counts)
            if signal == "risk" or not working.any():
                return np.r_[-24, -19, -15, -12, np.linspace(-10, 4, 29)]
            shown = self._scores(self.lives, signal)[working]
            return np.unique(np.quantile(shown, [0.002, *np.linspace(0.02, 0.98, 25), 0.998]))
        if signal == "risk" and not (problem.moments.scatter or problem.shocks.rate):
            return np.zeros(1)  # one reading makes the risk 0 or 1, so any limit does as well
        return spread_limits(problem, *self._table(signal))

    def levels(self, signal: Signal, limits: Array) -> Array:
        """The control levels, with a row for each inspection."""
        if signal == "level":
            return limits[None]
        if self.problem.filtered:
            ages = self.chosen[: np.searchsorted(self.chosen, self.problem.horizon(1e-3)) + 1]
            table, levels = self._steady_table(signal, ages)
            found = read_levels(table, levels, limits)
            found = np.where(found < levels[-1], found, 1e3 * self.problem.threshold)
        elif self.effort == FINAL:
            ages = self.chosen
            found = solve_levels(self.problem, signal, self.interval, ages, limits)
        else:
            table, levels, ages = self._table(signal)
            found = read_levels(table, levels, limits)
        found = np.maximum(found, -1e3 * self.problem.threshold)
        return np.array([np.interp(self.ages, ages, column) for column in found.T]).T

    def cycles(self, signal: Signal, limits: Array) -> Cycle:
        """The mean cycle under each limit."""
        if self.problem.filtered or signal == "level":
            return self.lives.means(self._scores(self.lives, signal), limits, self.discount)
        each = self.ruled(self.lives, signal, limits)
        return Cycle(*np.transpose([lives.cycles(self.discount).mean() for lives in each]))

    def ruled(self, lives: Lives, signal: Signal, limits: Array) -> Iterator[Lives]:
        """Some lives under each limit."""
        if self.problem.filtered:
            return (lives.under(self._scores(lives, signal) >= limit) for limit in limits)
        return map(lives.up_to, self.levels(signal, limits).T)

    def _scores(self, lives: Lives, signal: Signal) -> Array:
        if signal == "level" or lives.seen is None:
            return lives.damage
        if signal not in lives.memo:
            lives.memo[signal] = scores(signal, self.interval, lives.seen)
        return lives.memo[signal]

    def _steady_table(self, signal: Signal, ages: Array) -> tuple[Array, Array]:
        """Scores by age and level, of units whose readings rose steadily to it; and the levels."""
        problem = self.problem
        levels = problem.across(np.linspace(-0.25, 1.25, 121))
        age, level = (a.ravel() for a in np.meshgrid(ages, levels, indexing="ij"))
        seen, table = UnitState.new(problem, len(age)), []
        for now in self.ages[self.ages <= ages[-1]]:
            seen = seen.after(self.interval, level * (now / age) ** problem.wear.power)
            if (there := np.isclose(age, now, rtol=1e-9, atol=0)).any():
                table.append(scores(signal, self.interval, seen.take(there)))
                seen, age, level = seen.take(~there), age[~there], level[~there]
        return np.maximum.accumulate(table, axis=1), levels

    def _table(self, signal: Signal) -> tuple[Array, Array, Array]:
        """Scores by age and level, then the levels and ages. Mean lives serve every interval."""
        problem, risk = self.problem, signal == "risk"
        store = self.tables if risk else problem.memo
        if signal not in store:
            ages = self.chosen if risk else problem.median * np.geomspace(0.02, 8, 28)
            shares = np.linspace(1e-6, 1 - 1e-6, 201 if risk else 33)
            shares = shares if problem.wear.monotone else np.r_[-2, -1, -0.5, -0.2, shares]
            levels = problem.threshold * shares
            if problem.wear.monotone and problem.start_sd:
                levels = np.r_[problem.start_sd * np.arange(-5, 0), levels]
            table = scores(signal, self.interval, UnitState.at(problem, ages[:, None], levels))
            store[signal] = np.maximum.accumulate(np.clip(table, -30, 30), axis=1), levels, ages
        return store[signal]
