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
from degkit.data.operations import varying_stresses
from degkit.errors import InputError
from degkit.inference.increments import Increments
from degkit.lifetime.distribution import Values
from degkit.maintenance.costs import Costs, Cycle, doubt_discount, require_costs
from degkit.maintenance.engines.lives import Lives
from degkit.maintenance.engines.problem_spec import ProblemSpec
from degkit.maintenance.history import Simulation, list_events
from degkit.maintenance.problem import ModelLike, as_problem
from degkit.maintenance.result import Policy, PolicyResult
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
        """How long each unit that is kept goes unread. A unit of age 0 is new."""
        raise NotImplementedError

    def evaluate(
        self,
        model: ModelLike,
        threshold: float | None = None,
        *,
        costs: Costs,
        start: float | None = None,
    ) -> PolicyResult:
        """The long-run cost of this policy.

        It is computed for gamma and inverse Gaussian wear. For other models it is simulated
        with a fixed seed, and the result has a `stderr`.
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
        """Run the policy on simulated units. The result has a `stderr` and the `events`."""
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

        Parameters
        ----------
        level, age : numbers or arrays, optional
            A working unit's one reading, and its age then. The age may be left out where it
            plays no part. An age of 0 with no level asks about a new unit.
        data : Inspections, optional
            Whole histories instead, which count with a noisy gauge. By default, a fit's own.
            The result is then a Series by unit, counted from each one's last reading.
            A renewed unit is judged by its readings since the renewal.
        """
        problem = as_problem(model, threshold, start)
        if level is None and age is None:
            data = problem.data if data is None else data
            if not isinstance(data, Inspections):
                raise InputError("Give a unit's level= and age=, or data= from read_inspections.")
            steps = Increments.of(data, orient=False)
            waits = self._decide(_histories(problem, steps.data).take(steps.current))
            return pd.Series(waits, pd.Index(steps.source.units, name="unit"), name="wait")
        if data is not None:
            raise InputError("Give either level= and age=, or data=, but not both.")
        if level is None:
            if check.number("age", age):
                raise InputError("Give level=, the reading at that age; or age=0 for a new unit.")
            return self._first(problem)
        if age is None and self._needs_age(problem):
            raise InputError("Under this model a reading's age matters too. Give age= as well.")
        ages = check.array("age", problem.median if age is None else age, low=0)
        ages, levels = check.broadcast(age=ages, level=check.array("level", level))
        problem.scale.require("level", levels)
        damage = problem.scale.damage(levels.ravel())
        waits = self._decide(UnitState.new(problem, ages.size).after(ages.ravel(), damage))
        return waits.reshape(ages.shape) if ages.ndim else float(waits[0])

    def _decide(self, unit: UnitState) -> Array:
        """The wait, or 0 for a unit that is due or has surely failed."""
        waits, problem = np.zeros(len(unit.age)), unit.problem
        kept = np.flatnonzero(unit.level < problem.threshold + 6 * problem.noise_sd)
        if kept.size:
            waits[kept] = self._schedule(unit.take(kept))
        return waits

    def _first(self, problem: ProblemSpec) -> float:
        """The wait of a new unit."""
        return float(self.next_inspection(UnitState.new(problem, 1))[0])

    def _schedule(self, unit: UnitState) -> Array:
        """The wait of working units that have just been read, or 0 to replace them."""
        return np.where(self.replaces(unit), 0, self.next_inspection(unit))

    # Each kind of policy supplies these.

    def _evaluate(self, problem: ProblemSpec, costs: Costs) -> PolicyResult:
        raise NotImplementedError

    def _lives(self, problem: ProblemSpec, count: int, rng: np.random.Generator) -> Lives:
        """Simulated units under this policy."""
        raise NotImplementedError

    def _map_around(self, problem: ProblemSpec, costs: Costs) -> pd.DataFrame | pd.Series:
        raise NotImplementedError

    def _needs_age(self, problem: ProblemSpec) -> bool:
        return not problem.ageless

    # And builds its results with these.

    def _computed(
        self, problem: ProblemSpec, costs: Costs, cycle: Callable[..., Cycle]
    ) -> PolicyResult:
        """The result, from the `cycle` at any rate of discount."""
        plain = cycle(0.0).mean()
        doubt_discount(costs, problem.life)
        return PolicyResult._of(
            plain,
            policy=self,
            costs=costs,
            time_unit=problem.life.time_unit,
            level_unit=problem.level_unit,
            notes=problem.life.notes,
            _discounted=cycle(costs.discount).mean() if costs.discount else plain,
            _falls=problem.scale.direction < 0,
            _map=partial(self._map_around, replace(problem, memo={}), costs),
        )

    def _neglected(self, problem: ProblemSpec, costs: Costs) -> PolicyResult:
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
            seen = plural(failures, "failure")
            notes.append(f"With {seen} seen, the standard error is unreliable.")
        long_tail = life.law_array.law.tail < np.inf or problem.predictive
        if long_tail and (beyond := life.sf(horizon := problem.horizon(1e-9))) > 1e-8:
            notes.append(
                f"Units are followed to age {amount(horizon, life.time_unit)}, which a share of "
                f"{figure(beyond, 2)} would outlive."
            )
        error = costs._stderr(lives.cycles(costs.discount), draws)
        return replace(result, stderr=error, notes=tuple(notes))


def cost_of_neglect(problem: ProblemSpec, costs: Costs) -> float:
    """The cost rate of never inspecting: the downtime cost, from the first failure on."""
    return costs.downtime * (_share_down(problem, costs.discount) if costs.discount else 1)


def as_optimum(result: PolicyResult, bound: str | None) -> PolicyResult:
    """A result with the notes that a search adds to it."""
    notes = [*result.notes, *([BOUNDS[bound]] if bound else []), *([NEAR] if result.stderr else [])]
    return replace(result, at_bound=bound, notes=tuple(notes))


def _share_down(problem: ProblemSpec, discount: float) -> float:
    return float(problem.service(discount).forever().p_corrective)


def _histories(problem: ProblemSpec, data: Inspections) -> UnitState:
    """Each unit after all of its readings."""
    if not problem.ageless and varying_stresses(data):
        raise InputError(
            "These units ran at several stresses, and a policy would take that for their own "
            "pace. Give level= and age= for a unit in service, or use fit.remaining_life."
        )
    problem.scale.require("a reading", data.values)
    owner, ages, damage = data.unit_index, data.time, problem.scale.damage(data.values)
    number = np.arange(len(owner)) - np.searchsorted(owner, owner)
    known = UnitState.new(problem, len(data.units))
    for k in range(number.max() + 1):
        rows = np.flatnonzero(number == k)
        before = known.take(owner[rows])
        after = before.after(ages[rows] - before.age, damage[rows])
        for column, values in zip(known.columns, after.columns, strict=True):
            column[owner[rows]] = values
    return known
