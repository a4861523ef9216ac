"""What the three policies with a fixed interval share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import amount, progress
from degkit.errors import InputError
from degkit.maintenance.base import NO_CYCLES, ConditionBasedPolicy, as_optimum, cost_of_neglect
from degkit.maintenance.costs import Costs, Cycle, require_costs
from degkit.maintenance.engines.lives import Lives, simulate_lives
from degkit.maintenance.engines.problem_spec import SEARCH, ProblemSpec
from degkit.maintenance.engines.search import Engine, engine, optimum, shortest_interval
from degkit.maintenance.engines.signals import Signal, from_score, scores, to_score
from degkit.maintenance.engines.simulated import Simulated
from degkit.maintenance.problem import ModelLike, Problem, as_problem
from degkit.maintenance.result import PolicyResult
from degkit.maintenance.state import UnitState


@dataclass(frozen=True, kw_only=True, repr=False)
class PeriodicPolicy(ConditionBasedPolicy):
    """Inspect at ages τ, 2τ, …; replace a failed unit, and a working one that is past a limit."""

    interval: float
    limit: float

    _signal: ClassVar[Signal]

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

        The result has the cost `surface`, and `at_bound`.
        """
        problem = as_problem(model, threshold, start)
        held = None if interval is None else check.positive("interval", interval)
        costs = require_costs(costs, to_optimize=True)
        signal = "level" if problem.ageless else cls._signal
        rate, interval, score, bound = optimum(problem, signal, costs, held)
        if not held and cost_of_neglect(problem, costs) <= rate:
            interval, score, bound = np.inf, np.inf, "never inspect"
        if signal != cls._signal and np.isfinite(score):
            score = float(scores(cls._signal, interval, UnitState.at(problem, 0, score)))
        policy = cls(interval=interval, limit=from_score(problem, cls._signal, score))
        return as_optimum(policy._evaluate(problem, costs), bound)

    @classmethod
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
        """The cost rates, with a row for each limit and a column for each interval."""
        problem, costs = as_problem(model, threshold, start), require_costs(costs)
        columns = check.array("intervals", intervals).ravel()
        rows = cls._checked(check.array("limits", limits, allow_inf=True).ravel())
        if not (columns.size and rows.size):
            raise InputError("A cost map needs at least one interval and one limit.")
        check.positive("Every interval", columns.min())
        check.fits_in_memory("That map", 2e4 * max(rows.size, columns.size), "Use fewer points.")
        tried = cls._scores(problem, rows)
        asked = (cls._signal, columns.tobytes(), tried.tobytes(), costs.discount)
        if asked not in problem.memo.get("latest map", {}):  # the four costs play no part in it
            cycles = [
                engine(problem, interval, SEARCH, costs.discount).cycles(cls._signal, tried)
                for interval in (columns if problem.stationary else progress(columns, "Cost map"))
            ]
            problem.memo["latest map"] = {asked: Cycle(*np.transpose(cycles, (1, 2, 0)))}
        rates = costs._rate(problem.memo["latest map"][asked])
        index = pd.Index(rows, name=cls._signal)
        return pd.DataFrame(rates, index, pd.Index(columns, name="interval"))

    def control_levels(
        self, model: ModelLike, threshold: float | None = None, *, start: float | None = None
    ) -> pd.Series:
        """The level from which a working unit is replaced, by the age of the inspection.

        Where earlier readings count too, as with a noisy gauge, this is for a unit whose readings
        rose steadily to it. `wait` decides for any history.
        """
        problem = as_problem(model, threshold, start)
        limits = self._scores(problem, self.limit)
        levels = self._engine(problem).levels(self._signal, limits)[:, 0]
        number = np.arange(problem.intervals(self.interval, 1e-3))
        levels = levels.take(number, mode="clip")
        levels = np.where(abs(levels) > 20 * problem.threshold, np.copysign(np.inf, levels), levels)
        readings = problem.scale.reading(np.clip(levels, problem.floor, problem.ceiling))
        return pd.Series(readings, pd.Index(self.interval * (number + 1), name="age"), name="level")

    # Each policy supplies or adjusts these.

    @staticmethod
    def _checked(limits: Any) -> Array:
        return np.asarray(limits)

    def _condition(self, time_unit: str | None, level_unit: str | None, falls: bool) -> str:
        raise NotImplementedError

    @classmethod
    def _scores(cls, problem: ProblemSpec, limits: Any) -> Array:
        return to_score(problem, cls._signal, np.atleast_1d(limits))

    def _limits_around(self, problem: ProblemSpec) -> Array:
        raise NotImplementedError

    def _in_words(self, time_unit: str | None, level_unit: str | None, falls: bool) -> str:
        if self.interval == np.inf:
            return "Never inspect"
        condition = self._condition(time_unit, level_unit, falls)
        return f"Inspect every {amount(self.interval, time_unit)}; replace {condition}"

    def _engine(self, problem: ProblemSpec, discount: float = 0.0) -> Engine:
        if self.interval == np.inf:
            raise InputError(NO_CYCLES)
        return engine(problem, self.interval, problem.effort, discount)

    def _lives(self, problem: ProblemSpec, count: int, rng: np.random.Generator) -> Lives:
        limits, method = self._scores(problem, self.limit), self._engine(problem)
        lives = simulate_lives(problem, self.interval, count, rng)
        if isinstance(method, Simulated):
            return next(method.ruled(lives, self._signal, limits))
        return lives.up_to(method.levels(self._signal, limits)[:, 0])

    def _evaluate(self, problem: ProblemSpec, costs: Costs) -> PolicyResult:
        rule = self._signal, self._scores(problem, self.limit)
        if self.interval == np.inf:
            return self._neglected(problem, costs)
        if isinstance(method := self._engine(problem), Simulated):
            return self._estimated(problem, costs, next(method.ruled(method.lives, *rule)))
        return self._computed(problem, costs, lambda r: self._engine(problem, r).cycles(*rule))

    def _map_around(self, problem: ProblemSpec, costs: Costs) -> pd.DataFrame:
        middle = self.interval if self.interval < np.inf else problem.median
        shares = np.linspace(0.25, 2.5, 46 if problem.stationary else 19)
        low = min(shortest_interval(problem) / middle, 1)
        intervals = middle * shares[shares >= low * (1 - 1e-9)]
        limits = self._limits_around(problem)
        return self.cost_map(Problem(problem), costs=costs, intervals=intervals, limits=limits)
