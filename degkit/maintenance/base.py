"""What every policy that inspects can do: be evaluated, simulated and asked what to do next."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array, Seed
from degkit._display import amount, figure, plural
from degkit.data.inspections import Inspections
from degkit.errors import InputError
from degkit.inference.increments import Increments
from degkit.lifetime.distribution import Values
from degkit.maintenance.costs import Costs, Cycle, require_costs, warn_of_high_discount
from degkit.maintenance.engines.simulation import Lives, simulate_lives
from degkit.maintenance.history import Simulation, list_events
from degkit.maintenance.policy import Policy
from degkit.maintenance.problem import Effort, ModelLike, Problem, ProblemSpec, as_problem
from degkit.maintenance.readings import read_in_turn, read_once
from degkit.maintenance.result import PolicyResult
from degkit.maintenance.state import UnitState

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
NEAR = "The search was simulated too, so the plan is near the optimum, not on it."
SURELY_FAILED = 6  # standard deviations of the measurement error, past the threshold
NO_CYCLES = "This policy never inspects, so it has no cycles. Give an interval."


@dataclass(frozen=True, kw_only=True, repr=False)
class ConditionBasedPolicy(Policy):
    """Inspect a unit; replace it if it has failed or the rule says so, and otherwise wait.

    A failure stays hidden until the next inspection, which always finds it, and downtime runs
    until then. Every inspection is charged. Each method takes a model, a fit, a fit's
    `predictive()` or a `Problem`. With a fit, thresholds and levels are readings in the data's
    own terms, and `start` fixes that of a new unit.
    """

    def next_inspection(self, unit: UnitState) -> Array:
        """How long each unit that is kept goes unread.

        Parameters
        ----------
        unit : UnitState
            Many units at once, as in `replaces`. A unit of age 0 is new.

        Returns
        -------
        array
            The time from each unit's latest inspection to its next.
        """
        raise InputError(f"{type(self).__name__} needs a next_inspection(self, unit). Define it.")

    def evaluate(
        self,
        model: ModelLike,
        threshold: float | None = None,
        *,
        costs: Costs,
        start: float | None = None,
    ) -> PolicyResult:
        """The long-run cost of this policy, by the renewal-reward theorem (Ross, 1996).

        It is computed for a built-in rule on gamma or inverse Gaussian wear. For other models,
        and for a rule of your own, it is simulated with a fixed seed.

        Parameters
        ----------
        model : model, fit, predictive or Problem
            How a unit wears.
        threshold : float
            The level at which a unit fails. A `Problem` has its own.
        costs : Costs
            The costs, and any discount rate.
        start : float, optional
            With a fit, the reading of every new unit. By default they vary as in the data.

        Returns
        -------
        PolicyResult
            The cost rate and the mean cycle. If they were simulated, it has a `stderr`.
        """
        return self._evaluate(as_problem(model, threshold, start), require_costs(costs))

    def simulate(
        self,
        model: ModelLike,
        threshold: float | None = None,
        *,
        costs: Costs,
        cycles: int = 10_000,
        start: float | None = None,
        rng: Seed = None,
    ) -> Simulation:
        """Run the policy on simulated units.

        Parameters
        ----------
        model : model, fit, predictive or Problem
            How a unit wears.
        threshold : float
            The level at which a unit fails. A `Problem` has its own.
        costs : Costs
            The costs, and any discount rate.
        cycles : int
            How many renewal cycles to simulate.
        rng : int or Generator, optional
            The seed.
        start : float, optional
            With a fit, the reading of every new unit. By default they vary as in the data.

        Returns
        -------
        Simulation
            A `PolicyResult` with a `stderr`, and the `events` of every cycle.
        """
        problem, costs = as_problem(model, threshold, start), require_costs(costs)
        cycles = check.count("cycles", cycles, low=2)
        lives = self._lives(problem, cycles, check.generator(rng))
        events = partial(list_events, problem, lives, costs)
        return Simulation(**vars(self._estimated(problem, costs, lives)), _events=events)

    def wait(
        self,
        model: ModelLike,
        threshold: float | None = None,
        *,
        level: ArrayLike | None = None,
        age: ArrayLike | None = None,
        data: Inspections | None = None,
        start: float | None = None,
    ) -> Values:
        """Replace, or wait how long? The time from a reading to the next; 0 means replace now.

        A risk or a mean RUL that the rule asks for is that of the model's `remaining_life`.

        Parameters
        ----------
        model : model, fit, predictive or Problem
            How a unit wears.
        threshold : float
            The level at which a unit fails. A `Problem` has its own.
        level, age : numbers or arrays, optional
            A working unit's one reading, and its age then. The age may be left out where it
            plays no part. An age of 0 with no level asks about a new unit.
        data : Inspections, optional
            Whole histories instead, which count under measurement error. By default, a fit's own.
            A renewed unit is judged by its readings since the renewal.
        start : float, optional
            With a fit, the reading of every new unit. By default they vary as in the data.

        Returns
        -------
        float, array or Series
            The waits. With histories, a Series by unit, counted from each one's last reading.
        """
        problem = as_problem(model, threshold, start)
        if level is None and age is None:
            data = problem.source.data if data is None and problem.source else data
            if not isinstance(data, Inspections):
                raise InputError("Give a unit's level= and age=, or data= from read_inspections.")
            steps = Increments.of(data, orient=False)
            waits = self._decide(read_in_turn(problem, steps))
            return pd.Series(waits, pd.Index(steps.source.units, name="unit"), name="wait")
        if data is not None:
            raise InputError("Give either level= and age=, or data=, but not both.")
        if level is None:
            if check.number("age", age):
                raise InputError("Give level=, the reading at that age; or age=0 for a new unit.")
            new = replace(UnitState.new(problem, 1), rul=lambda: problem.life[None])
            return float(self._waits(new)[0])
        if age is None and not self._is_built_in():
            raise InputError("A rule of your own may use a reading's age. Give age= as well.")
        if age is None and self._needs_age(problem):
            raise InputError("Under this model a reading's age matters too. Give age= as well.")
        ages = check.array("age", problem.median if age is None else age, low=0)
        ages, levels = check.broadcast(age=ages, level=check.array("level", level))
        problem.scale.require("level", levels)
        damage = problem.scale.damage(levels.ravel())
        waits = self._decide(read_once(problem, ages.ravel(), damage))
        return waits.reshape(ages.shape) if ages.ndim else float(waits[0])

    def _decide(self, unit: UnitState) -> Array:
        """The wait, or 0 for a unit that is due or has surely failed."""
        waits, problem = np.zeros(len(unit.age)), unit.problem
        kept = np.flatnonzero(unit.level < problem.threshold + SURELY_FAILED * problem.noise_sd)
        if kept.size:
            waits[kept] = self._schedule(unit.take(kept))
        return waits

    def _first(self, problem: ProblemSpec) -> float:
        """The wait of a new unit."""
        return float(self._waits(UnitState.new(problem, 1))[0])

    def _waits(self, unit: UnitState) -> Array:
        """The answer of `next_inspection`, once it is known to be a time for each unit."""
        name = f"A wait from {type(self).__name__}.next_inspection"
        waits = check.array(name, self._ask("next_inspection", unit), allow_inf=True)
        if waits.shape not in ((), unit.age.shape) or (waits <= 0).any():
            raise InputError(f"{name} must be above 0, with one for each unit, but got {waits}.")
        return np.broadcast_to(waits, unit.age.shape)

    def _schedule(self, unit: UnitState) -> Array:
        """The wait of working units that have just been read, or 0 to replace them."""
        # Ten waits of 0.1 must make an age of 1, and not the number just below it.
        unit = replace(unit, age=unit.age.round(11 - int(np.log10(unit.age.max() or 1))))
        waits, kept = np.zeros(len(unit.age)), ~self._replaces(unit)
        if kept.any():
            waits[kept] = self._waits(unit.take(kept))
        return waits

    # The general route, which suits any rule. A built-in rule may have a short cut.

    def _evaluate(self, problem: ProblemSpec, costs: Costs) -> PolicyResult:
        if self._first(problem) == np.inf:
            return self._without_inspection(problem, costs)
        return self._estimated(problem, costs, self._sample(problem, problem.effort))

    def _sample(self, problem: ProblemSpec, effort: Effort) -> Lives:
        """Each effort has a seed of its own, so a search is checked on units it has not seen."""
        count = int(effort.cycles / max(1, problem.median / self._first(problem) / 4))
        return self._lives(problem, max(count, 200), np.random.default_rng(effort.cycles))

    def _lives(self, problem: ProblemSpec, count: int, rng: np.random.Generator) -> Lives:
        """Simulated units, with the rule asked at every inspection."""
        if (first := self._first(problem)) == np.inf:
            raise InputError(NO_CYCLES)
        return simulate_lives(problem, first, count, rng, then=self._schedule)

    def _map_around(self, problem: ProblemSpec, costs: Costs) -> pd.DataFrame | pd.Series:
        """The result's `surface`: unless there is a fixed interval, the wait by reading."""
        low, top = problem.scale.reading(np.array([-2 * problem.start_sd, problem.threshold]))
        levels = pd.Index(np.linspace(low, top, 301), name="level")
        wait = partial(self.wait, Problem(problem))
        if self._is_built_in() and not self._needs_age(problem):
            return pd.Series(wait(level=levels, age=problem.median), levels, name="wait")
        ages = [float(f"{share * problem.median:.2g}") for share in (0.25, 0.5, 1)]
        waits = wait(level=levels.to_numpy()[:, None], age=ages)
        return pd.DataFrame(waits, levels, pd.Index(ages, name="age"))

    def _needs_age(self, problem: ProblemSpec) -> bool:
        return not problem.ageless

    # From mean cycles to results.

    def _computed(
        self, problem: ProblemSpec, costs: Costs, cycle: Callable[..., Cycle]
    ) -> PolicyResult:
        """The result, from the `cycle` at any rate of discount."""
        plain, time_unit = cycle(0.0).mean(), problem.life.time_unit
        warn_of_high_discount(costs, problem.life)
        return PolicyResult._of(
            plain,
            policy=self,
            costs=costs,
            time_unit=time_unit,
            level_unit=problem.level_unit,
            notes=problem.life.notes,
            _discounted=cycle(costs.discount).mean() if costs.discount else plain,
            _falls=problem.scale.direction < 0,
            _map=partial(self._map_around, replace(problem, memo={}), costs),
        )

    def _without_inspection(self, problem: ProblemSpec, costs: Costs) -> PolicyResult:
        """The one cycle that never ends, if there are no inspections."""

        def cycle(r: float) -> Cycle:
            if not r:
                return Cycle(np.inf, problem.life.cdf(np.inf), 0, np.inf)
            return Cycle(1 / r, 0, 0, _share_down(problem, r) / r)

        return self._computed(problem, costs, cycle)

    def _estimated(self, problem: ProblemSpec, costs: Costs, lives: Lives) -> PolicyResult:
        """The result of a simulation, with its standard error and what to know of it."""
        result, life = self._computed(problem, costs, lives.cycles), problem.life
        count, draws = len(lives.draw), lives.draw if problem.predictive else None
        among = "" if draws is None else f" over {draws[-1] + 1:,} draws of the parameters"
        notes = [*life.notes, f"Simulated, from {count:,} cycles{among}."]
        if (failures := round(result.p_corrective * count)) < 10:
            few = plural(failures, "failure")
            notes.append(f"With {few} seen, the standard error is unreliable.")
        long_tail = life.law_array.law.tail < np.inf or problem.predictive
        if long_tail and (beyond := life.sf(horizon := problem.horizon(1e-9))) > 1e-8:
            notes.append(
                f"Units are followed to age {amount(horizon, life.time_unit)}, which a share of "
                f"{figure(beyond, 2)} would outlive."
            )
        error = costs._stderr(lives.cycles(costs.discount), draws)
        return replace(result, stderr=error, notes=tuple(notes))


def cost_without_inspection(problem: ProblemSpec, costs: Costs) -> float:
    """The cost rate of never inspecting: the downtime cost, from the first failure on."""
    return costs.downtime * (_share_down(problem, costs.discount) if costs.discount else 1)


def as_optimum(result: PolicyResult, bound: str | None) -> PolicyResult:
    """A result with the notes that a search adds to it."""
    notes = [*result.notes, *([BOUNDS[bound]] if bound else []), *([NEAR] if result.stderr else [])]
    return replace(result, at_bound=bound, notes=tuple(notes))


def _share_down(problem: ProblemSpec, discount: float) -> float:
    return float(problem.restricted_mean(discount).forever().p_corrective)
