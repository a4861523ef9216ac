"""The simulator: units that wear step by step, and are read when a policy asks.

What is true of a unit stays in `_Units`; a policy gets only a `Seen`. The truth is drawn with no
distribution function, so it checks the numerics independently.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from degkit import _checks as check
from degkit._checks import Array
from degkit._numerics import Index, clock_advance, clock_span
from degkit.errors import InputError
from degkit.inference.path_fit import Outlook
from degkit.maintenance.costs import Cycle, annuity
from degkit.maintenance.engines.problem import MAX_INSPECTIONS, Problem
from degkit.maintenance.seen import Mask, Seen

Generator = np.random.Generator
Schedule = float | Callable[[Seen], Array]  # an interval, or each unit's wait: 0 to stop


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
    schedule: Schedule,
    count: int,
    rng: Generator,
    *,
    truths: Sequence[Outlook] | None = None,
    inspections: int | None = None,
) -> Lives:
    """Follow new units from inspection to inspection.

    They wear as the `truths` say, in equal shares. A unit is followed for so many `inspections`,
    or by default to the problem's horizon.
    """
    fixed = not callable(schedule)
    seen = Seen.new(problem, count) if problem.filtered or not fixed else None
    wait: Any = schedule(seen) if callable(schedule) and seen else schedule
    usual = float(np.max(wait))
    reach = min(problem.median / usual, inspections or np.inf) + 2
    fix = "Use fewer cycles or a longer interval."
    check.fits_in_memory("That simulation", (8.0 if seen is None else 24.0) * count * reach, fix)
    most = inspections or (problem.intervals(usual, 1e-9) if fixed else MAX_INSPECTIONS)

    units = _Units(problem, truths or problem.truths(count), count, rng)
    who, age, visits, held = np.arange(count), np.zeros(()), [], 0
    for k in range(1, most + 1):
        working = units.wear(who, age, wait)
        age = np.asarray(k * wait if fixed else age + wait)
        truth, damage = units.read(who)
        seen = seen and seen.after(wait, damage)
        kept = seen.columns if seen and fixed else []
        visits.append((who, np.broadcast_to(age, who.shape), damage, truth, *kept))
        who, seen = who[working], seen and seen.take(working)
        if callable(schedule) and seen and who.size:
            wait = schedule(seen)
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


class _Units:
    """The hidden truth: each unit's own process, its damage, and when it failed."""

    def __init__(
        self, problem: Problem, truths: Sequence[Outlook], count: int, rng: Generator
    ) -> None:
        self.problem, self.rng = problem, rng
        self.draw = np.arange(count) * len(truths) // count
        shares = np.bincount(self.draw, minlength=len(truths))

        def each(values: Sequence[Any]) -> Any:
            """From a value or an array for each truth, to one for each unit or one for all."""
            if len(truths) == 1 or all(np.ndim(v) == 0 and v == values[0] for v in values):
                return values[0]
            if not any(map(np.ndim, values)):
                return np.repeat(values, shares)
            return np.concatenate(
                [np.broadcast_to(v, n) for v, n in zip(values, shares, strict=True)]
            )

        def stacked(things: Sequence[Any]) -> dict[str, Any]:
            return {name: each([vars(one)[name] for one in things]) for name in vars(things[0])}

        families = [t.model.draw_units(n, rng) for t, n in zip(truths, shares, strict=True)]
        self.family = families[0].having(**stacked(families))
        self.scale = None  # when readings mean the same damage to the truth and to the policy
        if any(truth.scale != problem.scale for truth in truths):
            self.scale = replace(problem.scale, **stacked([truth.scale for truth in truths]))
        self.top = np.broadcast_to(each([truth.threshold for truth in truths]), count)
        self.noise_sd = np.broadcast_to(each([t.model.noise or 0.0 for t in truths]), count)
        self.noisy, spread = self.noise_sd.any(), each([truth.start_sd for truth in truths])

        self.endurance = rng.exponential(size=count)  # the exposure to shocks that is fatal
        with np.errstate(divide="ignore", over="ignore"):
            self.shock = (self.endurance / problem.shocks.rate) ** (1 / problem.shocks.power)
        self.start = rng.normal(0, spread, count) if np.any(spread) else np.zeros(count)
        self.damage, self.failed = self.start.copy(), np.zeros(count, bool)
        self.worn = np.where(self.start >= self.top, 0, np.inf)
        self.crossings: list[list[Any]] = []

    def wear(self, who: Index, age: Array, span: Any) -> Mask:
        """Let time pass for some units, and say which of them still work."""
        family, top, x, rng = self.family.take(who), self.top[who], self.damage[who], self.rng
        d = np.broadcast_to(_advance(age, span, family.power), who.shape)
        after, into = x + family.draw_increments(d, rng), np.zeros(len(who))
        ages, step, sound = np.broadcast_to(age, who.shape), self.problem.step, x < top
        if step and (i := np.flatnonzero((x < step) & (after >= step))).size:
            into[i], x[i] = family.take(i).locate(step, x[i], after[i], d[i], rng, 20)
            self._expose(who[i], ages[i] + _span(ages[i], into[i], family.power))
        if family.monotone:
            crossed = after >= top
            rows = np.flatnonzero(crossed & sound)
            self.crossings.append([c[rows] for c in (who, ages, into, x, after, d - into)])
        else:
            when = family.crossing(np.where(sound, top - x, top), top - after, d, rng)
            crossed = (when < np.inf) | ~sound
            i = np.flatnonzero(crossed & sound)
            self.worn[who[i]] = ages[i] + _span(ages[i], when[i], family.take(i).power)
        self.damage[who] = after
        self.failed[who] = failed = crossed | (self.shock[who] <= age + span)
        return ~failed

    def _expose(self, who: Index, age: Array) -> None:
        """From these ages on, shocks strike at the higher rate."""
        shocks = self.problem.shocks
        left = np.maximum(self.endurance[who] - shocks.rate * age**shocks.power, 0)
        sooner = (age**shocks.power + left / shocks.rate_above) ** (1 / shocks.power)
        self.shock[who] = np.minimum(self.shock[who], sooner)

    def read(self, who: Index) -> tuple[Array, Array]:
        """What an exact gauge would show, and what this one does."""
        truth = self.in_our_terms(self.damage[who], who)
        if not self.noisy:
            return truth, truth
        return truth, self.in_our_terms(self.rng.normal(self.damage[who], self.noise_sd[who]), who)

    def in_our_terms(self, damage: Array, who: Index) -> Array:
        """A unit's own damage as a reading, and that as damage on the policy's scale."""
        if self.scale is None:
            return damage
        own = {name: v[who] for name, v in vars(self.scale).items() if np.ndim(v)}
        with np.errstate(all="ignore"):
            ours = self.problem.scale.damage(replace(self.scale, **own).reading(damage))
        return np.clip(ours, -1e3 * self.problem.threshold, 1e3 * self.problem.threshold)

    def worn_out(self, halvings: int) -> Array:
        """The age at which each reached its threshold, drawn from the bridge between readings."""
        if self.crossings:
            who, age, into, x, after, d = map(np.concatenate, zip(*self.crossings, strict=True))
            family = self.family.take(who)
            into += family.locate(self.top[who], x, after, d, self.rng, halvings)[0]
            self.worn[who] = age + _span(age, into, family.power)
        return self.worn


def _advance(age: Any, span: Any, power: Any) -> Array:
    """`clock_advance`, for units that may each have a power of their own."""
    return (age + span) ** power - age**power if np.ndim(power) else clock_advance(age, span, power)


def _span(age: Array, advance: Array, power: Any) -> Array:
    if np.ndim(power):
        return _advance(age**power, advance, 1 / power)
    return clock_span(age, advance, power)


def _by_unit(visits: list[tuple[Any, ...]], count: int) -> tuple[Index, Index, list[Array]]:
    """Where each unit's rows begin, their numbers and the columns, from rows round by round."""
    who, *columns = map(np.concatenate, zip(*visits, strict=True))
    number = np.repeat(np.arange(1, len(visits) + 1), [len(visit[0]) for visit in visits])
    counts = np.bincount(who, minlength=count)
    first = counts.cumsum() - counts
    order = np.empty(len(who), np.intp)
    order[first[who] + number - 1] = np.arange(len(who))
    return first, number[order], [column[order] for column in columns]
