"""Several assets over a finite horizon, with their luck fixed, so that plans can be compared."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array, Seed
from degkit._display import Card, Displayed, plural
from degkit._numerics import Index
from degkit.errors import InputError
from degkit.maintenance.age import AgePolicy
from degkit.maintenance.bill import Bill, Book, Generation
from degkit.maintenance.costs import Costs, require_costs
from degkit.maintenance.engines.lives import simulate_lives
from degkit.maintenance.engines.problem import MAX_INSPECTIONS, Plannable, Problem
from degkit.maintenance.inspected import Inspected
from degkit.maintenance.inspection import InspectionPolicy
from degkit.maintenance.result import Policy, amount
from degkit.maintenance.seen import Mask, Seen


class Luck(Displayed):
    """All that chance holds for some assets: how each one's first, second, … unit will wear.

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
        model: Plannable,
        threshold: float | None = None,
        *,
        assets: int,
        horizon: float,
        step: float,
        start: float | None = None,
        rng: Seed = None,
    ) -> None:
        self.problem = Problem.of(model, threshold, start=start)
        self.assets = check.count("assets", assets)
        self.horizon, self.step = check.positive("horizon", horizon), check.positive("step", step)
        self.steps = int(np.ceil(self.horizon / self.step - 1e-9))
        if self.steps > MAX_INSPECTIONS:
            raise InputError(
                f"That horizon has {self.steps:,} steps; the limit is {MAX_INSPECTIONS:,}. "
                "Use a longer step."
            )
        self._require_room(2 + self.horizon / self.problem.median)
        random, truths = check.generator(rng), self.problem.truths(16_000)
        self._seed, self._truth = (
            int(random.integers(2**62)),
            truths[int(random.integers(len(truths)))],
        )
        self._generations: list[Generation] = []

    def run(self, policy: Policy, *, costs: Costs) -> Bill:
        """Follow a policy. An `AgePolicy` sees a failure at once; the others must inspect."""
        if not isinstance(policy, AgePolicy | Inspected):
            raise InputError(
                f"Give a policy, not a {type(policy).__name__}. A result has one as .policy."
            )

        def lengths(book: Book, cycle: int, who: Index, born: Array) -> Array:
            if isinstance(policy, AgePolicy):
                return np.minimum(self._generation(cycle).failure[who], policy.age)
            return self._inspect(policy, book, cycle, who, born)

        about = self.problem.life.time_unit, self.problem.level_unit
        title = policy._in_words(*about, self.problem.scale.direction < 0)
        return self._bill(lengths, costs, self.horizon, title)

    def replay(self, inspect: ArrayLike, replace: ArrayLike, *, costs: Costs) -> Bill:
        """Follow moves made by hand, as far as they go.

        Each has a row for each step so far and a column for each asset, true where that is done
        at the end of the step. Inspections come first, and a unit that one finds failed is
        replaced at once. Replacing a failed unit is corrective, whether it was inspected or not.
        """
        looks, swaps = self._moves("inspect", inspect), self._moves("replace", replace)
        if len(looks) != len(swaps):
            raise InputError(
                f"inspect has {len(looks)} rows and replace {len(swaps)}. Give each one a step."
            )

        def lengths(book: Book, cycle: int, who: Index, born: Array) -> Array:
            age = np.arange(1, len(looks) + 1)[:, None] - np.rint(born / self.step).astype(int)
            found = looks[:, who] & (age * self.step >= self._generation(cycle).failure[who])
            length = np.where((age > 0) & (found | swaps[:, who]), age, np.inf).min(axis=0)
            row, i = np.nonzero(looks[:, who] & (age > 0) & (age <= length))
            book.inspect(cycle, who[i], born[i], age[row, i])
            return length * self.step

        end = min(len(looks) * self.step, self.horizon)
        return self._bill(lengths, costs, end, "Moves made by hand")

    def summary(self) -> Card:
        """Its size; the luck itself stays hidden."""
        horizon = amount(self.horizon, self.problem.life.time_unit)
        return Card(f"The luck of {plural(self.assets, 'asset')} up to time {horizon}")

    def _bill(self, lengths: Callable[..., Array], costs: Costs, end: float, title: str) -> Bill:
        """Serve the first units, then the second, and so on. `lengths` says for how long."""
        book = Book(self.problem, self.step, self._generation, require_costs(costs), end)
        born, cycle = np.zeros(self.assets), 0
        while (who := np.flatnonzero(born < end * (1 - 1e-12))).size:
            length = lengths(book, cycle, who, born[who])
            book.serve(cycle, who, born[who], length)
            born[who] += length
            cycle += 1
        return book.bill(title)

    def _inspect(self, policy: Inspected, book: Book, cycle: int, who: Index, born: Array) -> Array:
        """Take some units from inspection to inspection, and return when each is replaced."""
        units, length = self._generation(cycle), np.full(len(who), np.inf)
        i, age = np.arange(len(who)), np.zeros(len(who), int)
        seen, wait = (
            Seen.new(self.problem, len(who)),
            np.full(len(who), policy._first(self.problem)),
        )
        leeway = 0.5 if isinstance(policy, InspectionPolicy) else 1e-9
        while i.size:
            ticks = np.clip(np.floor(wait / self.step + leeway), 1, self.steps + 1).astype(int)
            due = born[i] + (age + ticks) * self.step <= self.horizon * (1 + 1e-12)
            i, age, ticks, seen = i[due], (age + ticks)[due], ticks[due], seen.take(due)
            book.inspect(cycle, who[i], born[i], age)
            seen, wait = seen.after(ticks * self.step, units.read[who[i], age]), np.zeros(len(i))
            if (works := age * self.step < units.failure[who[i]]).any():
                wait[works] = policy._schedule(seen.take(works))
            kept = wait > 0
            length[i] = np.where(kept, np.inf, age * self.step)
            i, age, wait, seen = i[kept], age[kept], wait[kept], seen.take(kept)
        return length

    def _generation(self, cycle: int) -> Generation:
        while len(self._generations) <= cycle:
            self._require_room(len(self._generations) + 1)
            rng = np.random.default_rng([self._seed, len(self._generations)])
            options: dict[str, Any] = {"truths": [self._truth], "inspections": self.steps}
            lives = simulate_lives(self.problem, self.step, self.assets, rng, **options)
            # A unit that has failed wears no further than the end of that step.
            rows = lives.first[:, None] + np.minimum(
                np.arange(self.steps), lives.counts[:, None] - 1
            )
            read, truth = (
                np.c_[lives.start, column[rows]] for column in (lives.damage, lives.truth)
            )
            self._generations.append(Generation(read, truth, lives.failure))
        return self._generations[cycle]

    def _require_room(self, generations: float) -> None:
        values = generations * max(4.0 * self.assets * self.steps, 1e5)
        fix = "Use fewer assets, a shorter horizon or a longer step, and check the time unit."
        check.fits_in_memory("Following so many units", values, fix)

    def _moves(self, name: str, moves: ArrayLike) -> Mask:
        table = np.asarray(moves, bool)
        table = table if table.size else table.reshape(0, self.assets)
        if table.ndim != 2 or table.shape[1] != self.assets or len(table) > self.steps:
            raise InputError(
                f"{name} needs a row for each step so far, up to {self.steps}, and a column for "
                f"each of the {self.assets} assets, but its shape is {table.shape}."
            )
        return table
