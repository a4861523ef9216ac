"""Periodic inspection: what the policies with a fixed interval share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array, Numbers
from degkit._display import amount, progress
from degkit._numerics import Mask
from degkit.errors import InputError
from degkit.maintenance.base import (
    NO_CYCLES,
    ConditionBasedPolicy,
    as_optimum,
    cost_without_inspection,
)
from degkit.maintenance.costs import Costs, Cycle, require_costs
from degkit.maintenance.engines.search import Engine, engine, optimum, shortest_interval
from degkit.maintenance.engines.signals import Signal, from_score, scores, to_score
from degkit.maintenance.engines.simulation import Lives, SimulationEngine, simulate_lives
from degkit.maintenance.policy import class_or_instance_method
from degkit.maintenance.problem import SEARCH, ModelLike, Problem, ProblemSpec, as_problem
from degkit.maintenance.result import PolicyResult
from degkit.maintenance.state import UnitState

HALVINGS = 45  # of the range of readings, to find a control level from the rule alone


@dataclass(frozen=True, kw_only=True, repr=False)
class PeriodicPolicy(ConditionBasedPolicy):
    """Inspect at ages τ, 2τ, …; replace a failed unit, and a working one that is past a limit."""

    interval: float
    limit: float = 0.0  # a rule of your own need not use it

    _signal: ClassVar[Signal] = "level"  # what the limit is on; it never decides which rule is used

    def __post_init__(self) -> None:
        interval = check.positive("interval", self.interval, allow_inf=True)
        limit = check.number("limit", self.limit, allow_inf=True)
        vars(self).update(interval=interval, limit=float(self._checked(limit)))

    def next_inspection(self, unit: UnitState) -> Array:
        """The interval, whatever has been read."""
        return np.full(len(unit.age), self.interval)

    @classmethod
    def optimize(
        cls,
        model: ModelLike,
        threshold: float | None = None,
        *,
        costs: Costs,
        interval: float | None = None,
        start: float | None = None,
    ) -> PolicyResult:
        """The cheapest interval and limit, or the cheapest limit if the `interval` is given.

        A rule of your own is refused. Compare its settings with `cost_map`.

        Parameters
        ----------
        model : model, fit, predictive or Problem
            How a unit wears.
        threshold : float
            The level at which a unit fails. A `Problem` has its own.
        costs : Costs
            The costs, and any discount rate.
        interval : float, optional
            Keep the interval at this value.
        start : float, optional
            With a fit, the reading of every new unit. By default they vary as in the data.

        Returns
        -------
        PolicyResult
            The best `policy` and its cost, with the cost `surface` and `at_bound`.
        """
        cls._require_built_in("cost_map or evaluate")
        problem = as_problem(model, threshold, start)
        fixed = None if interval is None else check.positive("interval", interval)
        costs = require_costs(costs, to_optimize=True)
        signal = "level" if problem.ageless else cls._signal
        rate, interval, score, bound = optimum(problem, signal, costs, fixed)
        if not fixed and cost_without_inspection(problem, costs) <= rate:
            interval, score, bound = np.inf, np.inf, "never inspect"
        if signal != cls._signal and np.isfinite(score):
            score = float(scores(cls._signal, interval, UnitState.at(problem, 0, score)))
        policy = cls._with(interval=interval, limit=from_score(problem, cls._signal, score))
        return as_optimum(policy._evaluate(problem, costs), bound)

    @class_or_instance_method
    def cost_map(
        cls,
        model: ModelLike,
        threshold: float | None = None,
        *,
        costs: Costs,
        intervals: ArrayLike,
        limits: ArrayLike,
        start: float | None = None,
    ) -> pd.DataFrame:
        """The cost rate at every pair of an interval and a limit.

        A rule of your own is simulated for each pair. If it has further fields, call this on a
        policy to use that policy's values, or on the class to use the defaults.

        Parameters
        ----------
        model : model, fit, predictive or Problem
            How a unit wears.
        threshold : float
            The level at which a unit fails. A `Problem` has its own.
        costs : Costs
            The costs, and any discount rate.
        intervals, limits : array_like
            The values to try.
        start : float, optional
            With a fit, the reading of every new unit. By default they vary as in the data.

        Returns
        -------
        DataFrame
            The cost rates, with a row for each limit and a column for each interval.
        """
        problem, costs = as_problem(model, threshold, start), require_costs(costs)
        columns = check.array("intervals", intervals).ravel()
        rows = cls._checked(check.array("limits", limits, allow_inf=True).ravel())
        if not (columns.size and rows.size):
            raise InputError("A cost map needs at least one interval and one limit.")
        check.positive("Every interval", columns.min())
        check.fits_in_memory("That map", 2e4 * max(rows.size, columns.size), "Use fewer points.")
        labels = pd.Index(rows, name=cls._signal), pd.Index(columns, name="interval")
        if not cls._is_built_in():
            pairs = [cls._with(interval=t, limit=limit) for limit in rows for t in columns]
            samples = (policy._sample(problem, SEARCH) for policy in progress(pairs, "Cost map"))
            rates = [costs._rate(lives.cycles(costs.discount).mean()) for lives in samples]
            return pd.DataFrame(np.reshape(rates, (rows.size, -1)), *labels)
        tried = cls._scores(problem, rows)
        asked = (cls._signal, columns.tobytes(), tried.tobytes(), costs.discount)
        if asked not in problem.memo.get("latest map", {}):  # the four costs play no part in it
            cycles = [
                engine(problem, interval, SEARCH, costs.discount).cycles(cls._signal, tried)
                for interval in (columns if problem.stationary else progress(columns, "Cost map"))
            ]
            problem.memo["latest map"] = {asked: Cycle(*np.transpose(cycles, (1, 2, 0)))}
        return pd.DataFrame(costs._rate(problem.memo["latest map"][asked]), *labels)

    def control_levels(
        self, model: ModelLike, threshold: float | None = None, *, start: float | None = None
    ) -> pd.Series:
        """The level from which a working unit is replaced, by the age of the inspection.

        Where earlier readings count too, as under measurement error, this is for a simulated unit
        whose readings rose steadily to it. `wait` decides for any real history.

        Parameters
        ----------
        model : model, fit, predictive or Problem
            How a unit wears.
        threshold : float
            The level at which a unit fails. A `Problem` has its own.
        start : float, optional
            With a fit, the reading of every new unit. By default they vary as in the data.

        Returns
        -------
        Series
            The readings, by age. An end of their range means always, or only on failure.
        """
        problem = as_problem(model, threshold, start)
        if self.interval == np.inf:
            raise InputError(NO_CYCLES)
        number = np.arange(problem.intervals(self.interval, 1e-3))
        ages = self.interval * (number + 1.0)
        if self._is_built_in() and (self._signal == "level" or not problem.filtered):
            levels = self._engine(problem).levels(self._signal, self._scores(problem, self.limit))
            levels = levels[:, 0].take(number, mode="clip")
        else:
            levels = self._levels_from_rule(problem, ages)
        levels = np.where(abs(levels) > 20 * problem.threshold, np.copysign(np.inf, levels), levels)
        readings = problem.scale.reading(np.clip(levels, problem.floor, problem.ceiling))
        return pd.Series(readings, pd.Index(ages, name="age"), name="level")

    def _levels_from_rule(self, problem: ProblemSpec, ages: Array) -> Array:
        """The control levels as damage, found by asking the rule: a scan, and then bisection."""

        def replaced(age: Array, damage: Array) -> Mask:
            return self._schedule(UnitState.rising_to(problem, self.interval, age, damage)) == 0

        ends = problem.across(np.array([-0.25, 1.25]))
        least, most = np.clip(ends, problem.floor, problem.ceiling * (1 - 1e-9))
        grid = np.linspace(least, most, 61)
        table = replaced(ages.repeat(len(grid)), np.tile(grid, len(ages))).reshape(len(ages), -1)
        if (table[:, :-1] > table[:, 1:]).any() and not self._is_built_in():
            raise InputError(
                f"{type(self).__name__} keeps some units that read worse than others that it "
                "replaces, so it has no control level. Ask wait(level=, age=) instead."
            )
        first = table.argmax(axis=1)
        low, high = grid[np.maximum(first - 1, 0)], grid[first]
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            due = replaced(ages, middle)
            low, high = np.where(due, low, middle), np.where(due, middle, high)
        return np.select([table[:, 0], table.any(axis=1)], [-np.inf, high], np.inf)

    # Each built-in policy supplies or adjusts these.

    @staticmethod
    def _checked(limits: Numbers) -> Array:
        return np.asarray(limits)

    def _condition(self, time_unit: str | None, level_unit: str | None, falls: bool) -> str:
        raise NotImplementedError

    @classmethod
    def _scores(cls, problem: ProblemSpec, limits: Numbers) -> Array:
        return to_score(problem, cls._signal, np.atleast_1d(limits))

    def _limits_around(self, problem: ProblemSpec) -> Array:
        """The limits of the result's `surface`."""
        return np.sort(np.linspace(0, 2, 41) * (self.limit if 0 < abs(self.limit) < np.inf else 1))

    def _in_words(self, time_unit: str | None, level_unit: str | None, falls: bool) -> str:
        if self.interval == np.inf:
            return "Never inspect"
        condition = self._condition(time_unit, level_unit, falls)
        return f"Inspect every {amount(self.interval, time_unit)}; replace {condition}"

    def _engine(self, problem: ProblemSpec, discount: float = 0.0) -> Engine:
        return engine(problem, self.interval, problem.effort, discount)

    def _lives(self, problem: ProblemSpec, count: int, rng: np.random.Generator) -> Lives:
        if not self._is_built_in() or self.interval == np.inf:
            return super()._lives(problem, count, rng)
        limits, method = self._scores(problem, self.limit), self._engine(problem)
        lives = simulate_lives(problem, self.interval, count, rng)
        if isinstance(method, SimulationEngine):
            return next(method.ruled(lives, self._signal, limits))
        return lives.up_to(method.levels(self._signal, limits)[:, 0])

    def _evaluate(self, problem: ProblemSpec, costs: Costs) -> PolicyResult:
        if not self._is_built_in():
            return super()._evaluate(problem, costs)
        rule = self._signal, self._scores(problem, self.limit)
        if self.interval == np.inf:
            return self._without_inspection(problem, costs)
        if isinstance(method := self._engine(problem), SimulationEngine):
            return self._estimated(problem, costs, next(method.ruled(method.lives, *rule)))
        return self._computed(problem, costs, lambda r: self._engine(problem, r).cycles(*rule))

    def _map_around(self, problem: ProblemSpec, costs: Costs) -> pd.DataFrame:
        middle = self.interval if self.interval < np.inf else problem.median
        shares = np.linspace(0.25, 2.5, 46 if problem.stationary else 19)
        low = min(shortest_interval(problem) / middle, 1)
        intervals = middle * shares[shares >= low * (1 - 1e-9)]
        limits = self._limits_around(problem)
        if not self._is_built_in():  # then every point is a simulation
            intervals, limits = intervals[:: len(intervals) // 10 + 1], limits[::4]
        return self.cost_map(Problem(problem), costs=costs, intervals=intervals, limits=limits)
