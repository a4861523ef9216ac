"""Several assets over a finite horizon, with common random numbers, to compare plans."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array, Seed
from degkit._display import Card, Displayed, amount, plural
from degkit._numerics import Index, Mask
from degkit.errors import InputError
from degkit.maintenance.age import AgePolicy
from degkit.maintenance.base import ConditionBasedPolicy
from degkit.maintenance.bill import Bill, Served, draw_up
from degkit.maintenance.costs import Costs, require_costs
from degkit.maintenance.engines.scenarios import at_shares
from degkit.maintenance.engines.units import NewUnits, halvings
from degkit.maintenance.periodic import PeriodicPolicy
from degkit.maintenance.policy import Policy
from degkit.maintenance.problem import MAX_INSPECTIONS, ModelLike, as_problem
from degkit.maintenance.state import UnitState


class Generation(NamedTuple):
    """Each asset's n-th unit, with a column for each step of its age from 0."""

    read: Array
    true_damage: Array
    failure: Array


Moves = tuple[Array, Mask]  # the age at which each unit is replaced, and when it is inspected


class Luck(Displayed):
    """Common random numbers for some assets: how each one's first, second, … unit will wear.

    Every asset starts with a new unit. Whatever the plan, its n-th unit follows the same path and
    reads the same at the same age, so two bills differ by the plans alone.

    Parameters
    ----------
    model, threshold, start
        As for a policy. A fit's `predictive()` draws one set of parameters for all the assets.
    assets : int
        How many there are. They are numbered from 0.
    horizon : float
        How long they are run.
    step : float
        Units can be read at multiples of this age, so a fixed interval is rounded to the nearest.
        An adaptive wait, which may end just short of a failure, is rounded down.
    rng : int or Generator, optional
        The seed.

    Examples
    --------
    >>> import degkit as dk
    >>> luck = Luck(dk.GammaProcess(shape=1, rate=1), 15, assets=12, horizon=30, step=1, rng=0)
    >>> costs = dk.Costs(inspection=2, preventive=50, corrective=300, downtime=25)
    >>> plans = [dk.AgePolicy(age=float("inf")), dk.LevelPolicy(interval=3, limit=9)]
    >>> [round(luck.run(plan, costs=costs).total) for plan in plans]
    [6000, 1790]
    """

    def __init__(
        self,
        model: ModelLike,
        threshold: float | None = None,
        *,
        assets: int,
        horizon: float,
        step: float,
        start: float | None = None,
        rng: Seed = None,
    ) -> None:
        self._problem = as_problem(model, threshold, start)
        self.assets = check.count("assets", assets)
        self.horizon, self.step = check.positive("horizon", horizon), check.positive("step", step)
        self._steps = int(np.ceil(self.horizon / self.step - 1e-9))
        if self._steps > MAX_INSPECTIONS:
            raise InputError(
                f"That horizon has {self._steps:,} steps; the limit is {MAX_INSPECTIONS:,}. "
                "Use a longer step."
            )
        self._require_room(2 + self.horizon / self._problem.median)
        random, scenarios = check.generator(rng), self._problem.scenarios(16_000)
        self._seed, count = int(random.integers(2**62)), sum(part.count for part in scenarios)
        [self._scenario] = at_shares(scenarios, (random.integers(count, size=1) + 0.5) / count)
        self._generations: list[Generation] = []

    def run(self, policy: Policy, *, costs: Costs) -> Bill:
        """Follow a policy. An `AgePolicy` sees a failure at once; the others must inspect.

        Parameters
        ----------
        policy : Policy
            A built-in policy, or one of your own.
        costs : Costs
            The costs, and any discount rate.

        Returns
        -------
        Bill
            What was done, and what it cost.
        """
        if not isinstance(policy, AgePolicy | ConditionBasedPolicy):
            raise InputError(
                f"Give a policy, not a {type(policy).__name__}. A result has one as .policy."
            )
        about = self._problem.life.time_unit, self._problem.level_unit
        title = policy._plan(*about, self._problem.scale.direction < 0)
        return self._bill(partial(self._follow, policy), costs, self.horizon, title)

    def replay(self, inspect: ArrayLike, replace: ArrayLike, *, costs: Costs) -> Bill:
        """Follow moves made by hand, as far as they go.

        Inspections come first, and a unit that one finds failed is replaced at once. Replacing a
        failed unit is corrective, whether it was inspected or not.

        Parameters
        ----------
        inspect, replace : array_like of bool
            A row for each step so far and a column for each asset, true where that is done at the
            end of the step.
        costs : Costs
            The costs, and any discount rate.

        Returns
        -------
        Bill
            What was done, and what it cost.
        """
        inspections, replacements = self._moves("inspect", inspect), self._moves("replace", replace)
        if len(inspections) != len(replacements):
            raise InputError(
                f"inspect has {len(inspections)} rows and replace {len(replacements)}. "
                "Give each one a step."
            )

        def moves(units: Generation, who: Index, born: Array) -> Moves:
            age = np.arange(1, len(inspections) + 1)[:, None] - np.rint(born / self.step).astype(
                int
            )
            ends = replacements[:, who] | inspections[:, who] & (age * self.step >= units.failure)
            length = np.where((age > 0) & ends, age, np.inf).min(axis=0, initial=np.inf)
            row, i = np.nonzero(inspections[:, who] & (age > 0) & (age <= length))
            inspected = np.zeros(units.read.shape, bool)
            inspected[i, age[row, i]] = True
            return length * self.step, inspected

        end = min(len(inspections) * self.step, self.horizon)
        return self._bill(moves, costs, end, "Moves made by hand")

    def summary(self) -> Card:
        """Its size; the random paths stay hidden."""
        horizon = amount(self.horizon, self._problem.life.time_unit)
        return Card(f"The luck of {plural(self.assets, 'asset')} up to time {horizon}")

    def _bill(self, plan: Callable[..., Moves], costs: Costs, end: float, title: str) -> Bill:
        """Serve the first units, then the second, and so on."""
        costs, born, served = require_costs(costs), np.zeros(self.assets), list[Served]()
        while (who := np.flatnonzero(born < end * (1 - 1e-12))).size or not served:
            units = Generation(*(column[who] for column in self._generation(len(served))))
            length, inspected = plan(units, who, born[who])
            cycle = np.full(len(who), len(served) + 1)
            served.append(Served(who, cycle, born[who], length, inspected, *units))
            born[who] += length
        everyone = Served(*map(np.concatenate, zip(*served, strict=True)))
        return draw_up(self._problem, everyone, self.step, end, costs, title)

    def _follow(
        self, policy: AgePolicy | ConditionBasedPolicy, units: Generation, who: Index, born: Array
    ) -> Moves:
        """Take some units from inspection to inspection."""
        length, inspected = np.full(len(who), np.inf), np.zeros(units.read.shape, bool)
        if isinstance(policy, AgePolicy):
            return np.minimum(units.failure, policy._replacement_age()), inspected
        i, age = np.arange(len(who)), np.zeros(len(who), int)
        state = UnitState.new(self._problem, len(i))
        wait = np.full(len(i), policy._first(self._problem))
        leeway = 0.5 if isinstance(policy, PeriodicPolicy) else 1e-9
        while i.size:
            steps = np.clip(np.floor(wait / self.step + leeway), 1, self._steps + 1).astype(int)
            due = born[i] + (age + steps) * self.step <= self.horizon * (1 + 1e-12)
            i, age, steps, state = i[due], (age + steps)[due], steps[due], state.take(due)
            inspected[i, age] = True
            state, wait = state.after(steps * self.step, units.read[i, age]), np.zeros(len(i))
            if (works := age * self.step < units.failure[i]).any():
                wait[works] = policy._schedule(state.take(works))
            kept = wait > 0
            length[i] = np.where(kept, np.inf, age * self.step)
            i, age, wait, state = i[kept], age[kept], wait[kept], state.take(kept)
        return length, inspected

    def _generation(self, cycle: int) -> Generation:
        """Each is drawn when first needed, from a seed of its own."""
        if cycle == len(self._generations):
            self._require_room(cycle + 1)
            rng, who = np.random.default_rng([self._seed, cycle]), np.arange(self.assets)
            units = NewUnits(self._problem, self._scenario, self.assets, rng)
            tables = np.tile(units.read(who, exactly=True)[:, None], (2, 1, self._steps + 1))
            for k in range(1, self._steps + 1):
                working = units.wear(who, (k - 1) * self.step, self.step)
                tables[:, who, k] = units.read(who), units.read(who, exactly=True)
                who, failed = who[working], who[~working]
                tables[:, failed, k:] = tables[:, failed, k, None]  # they wear no further
                if not who.size:
                    break
            failure = units.failures(halvings(self._problem, self.step))
            self._generations.append(Generation(tables[0], tables[1], failure))
        return self._generations[cycle]

    def _require_room(self, generations: float) -> None:
        values = generations * max(4.0 * self.assets * self._steps, 1e5)
        fix = "Use fewer assets, a shorter horizon or a longer step, and check the time unit."
        check.fits_in_memory("Following so many units", values, fix)

    def _moves(self, name: str, moves: ArrayLike) -> Mask:
        table = np.asarray(moves, bool)
        table = table if table.size else table.reshape(0, self.assets)
        if table.ndim != 2 or table.shape[1] != self.assets or len(table) > self._steps:
            raise InputError(
                f"{name} needs a row for each step so far, up to {self._steps}, and a column for "
                f"each of the {self.assets} assets, but its shape is {table.shape}."
            )
        return table
