"""What the three inspection policies share: evaluating, optimising and simulating."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array, Seed
from degkit._display import figure, plural, progress
from degkit.errors import InputError
from degkit.maintenance.costs import Costs, Cycle, doubt_discount, require_costs
from degkit.maintenance.engines.lives import Lives, simulate_lives
from degkit.maintenance.engines.problem import SEARCH, Problem
from degkit.maintenance.engines.search import (
    best_for_interval,
    continuous_interval,
    engine,
    search,
    shortest_interval,
)
from degkit.maintenance.engines.service import service
from degkit.maintenance.engines.signals import Signal, from_score, scores, to_score
from degkit.maintenance.engines.simulated import Simulated
from degkit.maintenance.history import Simulation, list_events
from degkit.maintenance.result import Policy, PolicyResult, amount

BOUNDS = {
    "never inspect": (
        "The optimum is at a bound: leaving a failed unit down for ever costs less than finding "
        "and replacing it. Check the downtime cost."
    ),
    "inspect continuously": (
        "The optimum is at a bound: the cost still falls at the shortest interval searched, so "
        "monitor continuously if you can. Check the inspection cost."
    ),
    "shortest interval": (
        "The optimum is at a bound: these lives vary so widely that no shorter interval could be "
        "searched. A shorter one may cost less."
    ),
    "always replace": (
        "The optimum is at a bound: replace at the first inspection, whatever it shows."
    ),
    "replace only on failure": (
        "The optimum is at a bound: never replace a working unit, and inspect only to find "
        "failures."
    ),
}


@dataclass(frozen=True, kw_only=True, repr=False)
class InspectionPolicy(Policy):
    """Inspect at ages τ, 2τ, …; replace a failed unit, and a working one that is past a limit.

    A failure stays hidden until the next inspection, and downtime runs until then. Every
    inspection is charged. Each method takes a model or a fit; with a fit, thresholds and levels
    are readings in the data's own terms, and `start` fixes that of a new unit.
    """

    interval: float
    limit: float

    _signal: ClassVar[Signal]
    _limit_name: ClassVar[str]

    def __post_init__(self) -> None:
        interval = check.positive("interval", self.interval, allow_inf=True)
        limit = check.number("limit", self.limit, allow_inf=True)
        vars(self).update(interval=interval, limit=float(self._checked(limit)))

    def evaluate(
        self,
        model: Any,
        threshold: float | None = None,
        *,
        costs: Costs,
        start: float | None = None,
    ) -> PolicyResult:
        """The long-run cost of this policy.

        It is computed for gamma and inverse Gaussian wear. For other models it is simulated
        with a fixed seed, and the result has a `stderr`.
        """
        return self._evaluate(Problem.of(model, threshold, start=start), require_costs(costs))

    @classmethod
    def optimize(
        cls,
        model: Any,
        threshold: float | None = None,
        *,
        costs: Costs,
        interval: float | None = None,
        start: float | None = None,
    ) -> PolicyResult:
        """The cheapest interval and limit, or the cheapest limit if the `interval` is given.

        The result has the cost `surface`, and `at_bound`.
        """
        problem = Problem.of(model, threshold, start=start)
        held = None if interval is None else check.positive("interval", interval)
        return cls._optimize(problem, require_costs(costs, to_optimize=True), held)

    @classmethod
    def cost_map(
        cls,
        model: Any,
        threshold: float | None = None,
        *,
        costs: Costs,
        intervals: ArrayLike,
        limits: ArrayLike,
        start: float | None = None,
    ) -> pd.DataFrame:
        """The cost rates, with a row for each limit and a column for each interval."""
        return cls._cost_map(
            Problem.of(model, threshold, start=start), require_costs(costs), intervals, limits
        )

    def simulate(
        self,
        model: Any,
        threshold: float | None = None,
        *,
        costs: Costs,
        cycles: int = 10_000,
        start: float | None = None,
        rng: Seed = None,
    ) -> Simulation:
        """Run the policy on simulated units. The result has a `stderr` and the `events`."""
        problem, costs = Problem.of(model, threshold, start=start), require_costs(costs)
        cycles, levels = check.count("cycles", cycles, low=2), self._levels(problem)
        lives = simulate_lives(problem, self.interval, cycles, check.generator(rng))
        cycle, about = _estimate(problem, costs, lives, levels)
        events = partial(list_events, problem, lives, levels, costs)
        return Simulation.of(cycle, **self._about(problem, costs) | about, _events=events)

    def control_levels(
        self, model: Any, threshold: float | None = None, *, start: float | None = None
    ) -> pd.Series:
        """The level from which a working unit is replaced, by the age of the inspection."""
        problem = Problem.of(model, threshold, start=start)
        levels = self._levels(problem)
        number = np.arange(problem.intervals(self.interval, 1e-3))
        levels = levels[np.minimum(number, len(levels) - 1)]
        lowest = 0 if problem.wear.monotone else -np.inf
        levels = np.where(levels < -20 * problem.threshold, -np.inf, levels)
        readings = problem.reading(np.clip(levels, lowest, problem.threshold))
        return pd.Series(readings, pd.Index(self.interval * (number + 1), name="age"), name="level")

    # Each policy supplies or adjusts these.

    @staticmethod
    def _checked(limits: Any) -> Array:
        raise NotImplementedError

    def _condition(self, time_unit: str | None, level_unit: str | None, falls: bool) -> str:
        raise NotImplementedError

    @classmethod
    def _scores(cls, problem: Problem, limits: Any) -> Array:
        return to_score(problem, cls._signal, np.atleast_1d(limits))

    @classmethod
    def _from_score(cls, problem: Problem, interval: float, score: float) -> Self:
        return cls(interval=interval, limit=from_score(problem, cls._signal, score))

    def _limits_around(self, problem: Problem) -> Array:
        raise NotImplementedError

    def _in_words(self, time_unit: str | None, level_unit: str | None, falls: bool) -> str:
        if self.interval == np.inf:
            return "Never inspect"
        condition = self._condition(time_unit, level_unit, falls)
        return f"Inspect every {amount(self.interval, time_unit)}; replace {condition}"

    def _levels(self, problem: Problem) -> Array:
        if self.interval == np.inf:
            raise InputError("This policy never inspects, so it has no cycles. Give an interval.")
        limits = self._scores(problem, self.limit)
        return engine(problem, self.interval, problem.effort).levels(self._signal, limits)[:, 0]

    def _evaluate(self, problem: Problem, costs: Costs) -> PolicyResult:
        limits, about = self._scores(problem, self.limit), self._about(problem, costs)
        if self.interval == np.inf:
            return never_inspected(problem, costs, about)
        if isinstance(method := engine(problem, self.interval, problem.effort), Simulated):
            levels = method.levels(self._signal, limits)[:, 0]
            cycle, simulated = _estimate(problem, costs, method.lives, levels)
            about |= simulated
        else:
            cycle = method.cycles(self._signal, limits).first()
            if costs.discount:
                method = engine(problem, self.interval, problem.effort, costs.discount)
                about["_discounted"] = method.cycles(self._signal, limits).first()
        return PolicyResult.of(cycle, **about)

    def _about(self, problem: Problem, costs: Costs) -> dict[str, Any]:
        doubt_discount(costs, problem.life)
        return {
            "policy": self,
            "costs": costs,
            "time_unit": problem.life.time_unit,
            "level_unit": problem.level_unit,
            "notes": problem.life.notes,
            "_falls": problem.sign < 0,
            "_map": partial(self._map_around, replace(problem, memo={}), costs),
        }

    @classmethod
    def _optimize(cls, problem: Problem, costs: Costs, held: float | None = None) -> PolicyResult:
        signal = "level" if problem.ageless else cls._signal
        if (key := ("optimum", signal, costs, held)) not in problem.memo:
            problem.memo[key] = (
                best_for_interval(problem, signal, costs, held)
                if held
                else search(problem, signal, costs)
            )
        rate, interval, score = problem.memo[key]
        bound = {-np.inf: "always replace", np.inf: "replace only on failure"}.get(score)
        if held:
            pass
        elif cost_of_neglect(problem, costs) <= rate:
            interval, score, bound = np.inf, np.inf, "never inspect"
        elif interval <= continuous_interval(problem) * 1.001:
            bound = "inspect continuously"
        elif interval <= shortest_interval(problem) * 1.001:
            bound = "shortest interval"
        if signal != cls._signal and np.isfinite(score):
            score = float(scores(problem, cls._signal, interval, 0, score))
        result = cls._from_score(problem, interval, score)._evaluate(problem, costs)
        notes = [*result.notes, *([BOUNDS[bound]] if bound else [])]
        if result.stderr:
            notes.append(
                "The search was simulated too, so the plan is near the optimum, not on it."
            )
        return replace(result, at_bound=bound, notes=tuple(notes))

    @classmethod
    def _cost_map(
        cls, problem: Problem, costs: Costs, intervals: ArrayLike, limits: ArrayLike
    ) -> pd.DataFrame:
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
        index = pd.Index(rows, name=cls._limit_name)
        return pd.DataFrame(rates, index, pd.Index(columns, name="interval"))

    def _map_around(self, problem: Problem, costs: Costs) -> pd.DataFrame:
        middle = self.interval if self.interval < np.inf else problem.median
        shares = np.linspace(0.25, 2.5, 46 if problem.stationary else 19)
        low = min(shortest_interval(problem) / middle, 1)
        intervals = middle * shares[shares >= low * (1 - 1e-9)]
        return self._cost_map(problem, costs, intervals, self._limits_around(problem))


def cost_of_neglect(problem: Problem, costs: Costs) -> float:
    """The cost rate of never inspecting: the downtime cost, from the first failure on."""
    if not costs.discount:
        return costs.downtime
    return float(costs.downtime * service(problem.life, costs.discount).forever().p_corrective)


def never_inspected(problem: Problem, costs: Costs, about: dict[str, Any]) -> PolicyResult:
    """The one cycle that never ends."""
    if r := costs.discount:
        down = service(problem.life, r).forever().p_corrective / r
        about = about | {"_discounted": Cycle(1 / r, 0.0, 0.0, down)}
    return PolicyResult.of(Cycle(np.inf, problem.life.cdf(np.inf), 0, np.inf), **about)


def _estimate(
    problem: Problem, costs: Costs, lives: Lives, levels: Array
) -> tuple[Cycle, dict[str, Any]]:
    valued, error = costs._estimate(lives.cycles(levels, costs.discount))
    cycle = Cycle(*map(np.mean, lives.cycles(levels))) if costs.discount else valued
    notes = [*problem.life.notes, f"Simulated, from {len(lives.first):,} cycles."]
    if (failures := round(cycle.p_corrective * len(lives.first))) < 10:
        notes.append(f"With {plural(failures, 'failure')} seen, the standard error is unreliable.")
    if problem.life.law.tail < np.inf:
        horizon = problem.horizon(1e-9)
        if (beyond := problem.life.sf(horizon)) > 1e-8:
            notes.append(
                f"Units are followed to age {amount(horizon, problem.life.time_unit)}, which a "
                f"share of {figure(beyond, 2)} would outlive."
            )
    return cycle, {
        "stderr": error,
        "notes": tuple(notes),
        "_discounted": valued if costs.discount else None,
    }
