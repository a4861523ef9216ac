"""The simulator: units that wear step by step, and are read when a policy asks.

What is true of a unit stays in `Units`; a policy gets only a `UnitState`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from degkit import _checks as check
from degkit._checks import Array
from degkit._numerics import Index, Mask
from degkit.errors import InputError
from degkit.maintenance.costs import Cycle, annuity
from degkit.maintenance.engines.problem_spec import MAX_INSPECTIONS, ProblemSpec
from degkit.maintenance.engines.units import NewUnits, halvings
from degkit.maintenance.state import UnitState

Schedule = Callable[[UnitState], Array]  # each unit's next wait, or 0 to stop
TOO_LARGE = "Use fewer cycles or a longer interval."


@dataclass(frozen=True, eq=False)
class Lives:
    """Units followed until found failed, or until their schedule stopped.

    A rule that acts on the past alone can be applied afterwards, so many share the same lives.
    """

    # For each inspection. They run unit by unit, in age order.
    number: Index  # from 1
    age: Array
    damage: Array  # as read
    seen: UnitState | None  # if it takes a filter to know
    # For each unit.
    first: Index  # where its inspections begin
    counts: Index  # how many it has
    stop: Index  # the number of the one at which it is replaced
    failure: Array  # inf if that never came
    by_shock: Mask
    draw: Index  # which of the possible models it followed
    memo: dict[Any, Array] = field(default_factory=dict)

    def under(self, replaces: Mask) -> Lives:
        """The same lives, each ended by the first inspection at which a rule replaces it."""
        stop = np.minimum.reduceat(np.where(replaces, self.number, 2**30), self.first)
        return replace(self, stop=np.minimum(stop, self.counts))

    def up_to(self, levels: Array) -> Lives:
        """Likewise for control levels, given one for each inspection; the last stays."""
        each = levels[0] if len(levels) == 1 else levels.take(self.number - 1, mode="clip")
        return self.under(self.damage >= each)

    def means(self, scores: Array, limits: Array, discount: float) -> Cycle:
        """`under(scores >= limit).cycles(discount).mean()` for many limits, in one pass.

        An inspection is held under every limit above the unit's scores so far. It adds its own
        wait, cost, failure and downtime to the means of those limits.
        """
        distinct, place = np.unique(limits, return_inverse=True)
        apart = np.repeat(np.arange(len(self.first)) * (len(distinct) + 1), self.counts)
        # How many limits each unit has passed so far. `apart` starts each unit afresh.
        passed = np.maximum.accumulate(distinct.searchsorted(scores, "right") + apart) - apart
        later = self.number > 1
        least = np.roll(passed, 1) * later  # the lowest limit under which each is held

        def mean(rows: Any, values: Array | None) -> Array:
            return np.bincount(least[rows], values, len(distinct)).cumsum()[place] / len(self.first)

        length, ends = annuity(self.age, discount), self.cycles(discount)
        every, last = slice(None), self.first + self.counts - 1
        return Cycle(
            length=mean(every, length - np.roll(length, 1) * later),
            p_corrective=mean(last, ends.p_corrective),
            inspections=mean(every, np.exp(-discount * self.age) if discount else None),
            downtime=mean(last, ends.downtime),
        )

    def cycles(self, discount: float = 0.0) -> Cycle:
        """Each unit's cycle."""
        failed = (self.stop == self.counts) & (self.failure < np.inf)
        length = self.age[last := self.first + self.stop - 1]
        downtime = np.maximum(length - self.failure, 0) * failed
        if not discount:
            return Cycle(length, failed, self.stop, downtime)
        if discount not in self.memo:
            self.memo[discount] = np.append(0, np.exp(-discount * self.age).cumsum())
        inspections = self.memo[discount][last + 1] - self.memo[discount][self.first]
        service, working = annuity(length, discount), annuity(length - downtime, discount)
        return Cycle(service, failed * np.exp(-discount * length), inspections, service - working)


def simulate_lives(
    problem: ProblemSpec,
    wait: float,
    count: int,
    rng: np.random.Generator,
    then: Schedule | None = None,
) -> Lives:
    """Follow new units, reading them after every `wait`; or after the first, as `then` says."""
    check.fits_in_memory("That simulation", 24.0 * count, "Use fewer cycles.")
    each = (24.0 if problem.filtered or then else 8.0) * (problem.median / wait + 2)
    check.fits_in_memory("That simulation", each * count, TOO_LARGE)
    families = problem.truths(count)
    draws = np.cumsum([0, *(truths.count for truths in families)])
    edges, visits, ends = draws * count // draws[-1], [], []
    for i, truths in enumerate(families):
        units = NewUnits(problem, truths, int(edges[i + 1] - edges[i]), rng)
        visits += [(edges[i] + who, *rest) for who, *rest in _visits(units, wait, then)]
        failure = units.failures(halvings(problem, wait))
        ends.append((failure, units.shock < units.worn, draws[i] + units.draw))

    # From round by round to unit by unit.
    who, number, *columns = map(np.concatenate, zip(*visits, strict=True))
    counts, order = np.bincount(who, minlength=count), np.empty(len(who), np.intp)
    first = counts.cumsum() - counts
    order[first[who] + number - 1] = np.arange(len(who))
    age, damage, *belief = (column[order] for column in columns)
    seen = UnitState(problem, age, damage, *belief) if belief else None
    failure, by_shock, draw = map(np.concatenate, zip(*ends, strict=True))
    return Lives(number[order], age, damage, seen, first, counts, counts, failure, by_shock, draw)


def _visits(units: NewUnits, wait: Any, then: Schedule | None) -> Iterator[tuple[Any, ...]]:
    """Round by round: who is read, its number, their ages and readings, and any filter's belief."""
    problem, who = units.problem, np.arange(len(units.draw))
    seen = UnitState.new(problem, len(who)) if problem.filtered or then else None
    age, held = np.zeros(()), 0
    for k in range(1, 1 + (MAX_INSPECTIONS if then else problem.intervals(wait, 1e-9))):
        working, damage = np.flatnonzero(units.wear(who, age, wait)), units.read(who)
        age, seen = age + wait if then else k * wait, seen and seen.after(wait, damage)
        belief = seen.columns[2:] if seen and not then else []
        yield who, np.full(len(who), k), np.full(len(who), age), damage, *belief
        who, seen = who[working], seen and seen.take(working)
        if then and seen and who.size:
            wait = then(seen)
            again = (wait > 0) & (seen.age < problem.horizon(1e-9))
            who, seen, wait, age = who[again], seen.take(again), wait[again], seen.age[again]
            check.fits_in_memory("That simulation", 12.0 * (held := held + len(who)), TOO_LARGE)
        if not who.size:
            return
    if then:
        raise InputError(
            f"This policy inspects one unit more than {MAX_INSPECTIONS:,} times. Check the time "
            f"unit of its waits: the median life is {problem.median:.4g}."
        )
