"""The simulator: units that wear step by step, and are read when a policy asks.

What is true of a unit stays in `Units`; a policy gets only a `Seen`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import groupby
from typing import Any

import numpy as np

from degkit import _checks as check
from degkit._checks import Array
from degkit._numerics import Index
from degkit.errors import InputError
from degkit.inference.design import Outlook
from degkit.maintenance.costs import Cycle, annuity
from degkit.maintenance.engines.problem import MAX_INSPECTIONS, Problem
from degkit.maintenance.engines.units import Units
from degkit.maintenance.seen import Mask, Seen

Generator = np.random.Generator
Schedule = Callable[[Seen], Array]  # each unit's next wait, or 0 to stop


@dataclass(frozen=True, eq=False)
class Lives:
    """Units followed until found failed, or until their schedule stopped.

    A rule that acts on the past alone can be applied afterwards, so many share the same lives.
    """

    # For each inspection. They run unit by unit, in age order.
    number: Index  # from 1
    age: Array
    damage: Array  # as read
    truth: Array  # what an exact gauge would have read
    seen: Seen | None  # if it takes a filter to know
    # For each unit.
    first: Index  # where its inspections begin
    start: Array
    failure: Array  # inf if that never came
    by_shock: Mask
    draw: Index  # which of the possible models it followed
    memo: dict[Any, Array] = field(default_factory=dict)

    @cached_property
    def counts(self) -> Index:
        """Each unit's number of inspections."""
        return np.diff(self.first, append=len(self.number))

    def past(self, levels: Array) -> Mask:
        """Which readings reach a control level, given one for each inspection; the last stays."""
        if len(levels) == 1:
            return np.asarray(self.damage >= levels[0])
        return self.damage >= levels[np.minimum(self.number, len(levels)) - 1]

    def cycles(self, replaces: Any = False, discount: float = 0.0) -> Cycle:
        """Each unit's cycle, given the inspections at which a working unit would be replaced."""
        stop = np.minimum.reduceat(np.where(replaces, self.number, 2**30), self.first)
        stop = np.minimum(stop, self.counts)
        failed = (stop == self.counts) & (self.failure < np.inf)
        length = self.age[last := self.first + stop - 1]
        downtime = np.maximum(length - self.failure, 0) * failed
        if not discount:
            return Cycle(length, failed, stop, downtime)
        if discount not in self.memo:
            self.memo[discount] = np.append(0, np.exp(-discount * self.age).cumsum())
        inspections = self.memo[discount][last + 1] - self.memo[discount][self.first]
        service, working = annuity(length, discount), annuity(length - downtime, discount)
        return Cycle(service, failed * np.exp(-discount * length), inspections, service - working)


def simulate_lives(
    problem: Problem,
    wait: float,
    count: int,
    rng: Generator,
    *,
    then: Schedule | None = None,
    truths: Sequence[Outlook] | None = None,
    inspections: int | None = None,
) -> Lives:
    """Follow new units, reading them after every `wait`; or after the first, as `then` says.

    They wear as the `truths` say, in equal shares. A unit is followed for so many `inspections`,
    or by default to the problem's horizon.
    """
    check.fits_in_memory("That simulation", 24.0 * count, "Use fewer cycles.")
    truths = truths or problem.truths(count)
    kinds = [list(run) for _, run in groupby(truths, _kind)]
    edges = np.cumsum([0, *map(len, kinds)]) * count // len(truths)
    parts = [
        _follow(problem, wait, then, Units(problem, kind, int(n), rng), inspections)
        for kind, n in zip(kinds, np.diff(edges), strict=True)
    ]
    return reduce(_joined, parts)


def _kind(truth: Outlook) -> tuple[type, bool]:
    """Truths that agree in this differ only in numbers, so they can be simulated together."""
    return type(truth.model.family), truth.scale.exponent is None


def _joined(a: Lives, b: Lives) -> Lives:
    b = replace(b, first=b.first + len(a.age), draw=b.draw + a.draw[-1] + 1)
    arrays: dict[str, Any] = {
        n: np.append(v, vars(b)[n]) for n, v in vars(a).items() if isinstance(v, np.ndarray)
    }
    if a.seen is None or b.seen is None:
        return Lives(**arrays, seen=None)
    return Lives(
        **arrays, seen=Seen(a.seen.problem, *map(np.append, a.seen.columns, b.seen.columns))
    )


def _follow(
    problem: Problem, usual: float, then: Schedule | None, units: Units, inspections: int | None
) -> Lives:
    fixed, count = then is None, len(units.draw)
    seen = Seen.new(problem, count) if problem.filtered or not fixed else None
    wait: Any = usual if fixed else np.full(count, usual)
    reach = min(problem.median / usual, inspections or np.inf) + 2
    fix = "Use fewer cycles or a longer interval."
    check.fits_in_memory("That simulation", (8.0 if seen is None else 24.0) * count * reach, fix)
    most = inspections or (problem.intervals(usual, 1e-9) if fixed else MAX_INSPECTIONS)

    who, age, visits, held = np.arange(count), np.zeros(()), [], 0
    for k in range(1, most + 1):
        working = units.wear(who, age, wait)
        age = np.asarray(k * wait if fixed else age + wait)
        truth, damage = units.read(who)
        seen = seen and seen.after(wait, damage)
        kept = seen.columns if seen and fixed else []
        visits.append((who, np.broadcast_to(age, who.shape), damage, truth, *kept))
        who, seen = who[working], seen and seen.take(working)
        if then and seen and who.size:
            wait = then(seen)
            again = (wait > 0) & (seen.age < problem.horizon(1e-9))
            who, seen, wait = who[again], seen.take(again), wait[again]
            age = seen.age
            check.fits_in_memory("That simulation", 12.0 * (held := held + len(who)), fix)
        if not who.size:
            break
    if who.size and not fixed:
        raise InputError(
            f"This policy inspects one unit more than {MAX_INSPECTIONS:,} times. Check the time "
            f"unit of its waits: the median life is {problem.median:.4g}."
        )
    first, number, (ages, read, true, *known) = _by_unit(visits, count)
    worn, shock = units.worn_out(10 + int(np.log2(1 + usual / problem.median))), units.shock
    failure = np.where(units.failed, np.minimum(worn, shock), np.inf)
    filtered = Seen(problem, *known) if known else None
    start = units.in_our_terms(units.start, np.arange(count))
    return Lives(
        number, ages, read, true, filtered, first, start, failure, shock < worn, units.draw
    )


def _by_unit(visits: list[tuple[Any, ...]], count: int) -> tuple[Index, Index, list[Array]]:
    """Where each unit's rows begin, their numbers and the columns, from rows round by round."""
    who, *columns = map(np.concatenate, zip(*visits, strict=True))
    number = np.repeat(np.arange(1, len(visits) + 1), [len(visit[0]) for visit in visits])
    counts = np.bincount(who, minlength=count)
    first = counts.cumsum() - counts
    order = np.empty(len(who), np.intp)
    order[first[who] + number - 1] = np.arange(len(who))
    return first, number[order], [column[order] for column in columns]
