"""The hidden truth of a simulation: each unit's own process, its damage, and when it failed.

It is drawn with no distribution function, so it checks the numerics independently.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from degkit._checks import Array
from degkit._numerics import Index, clock_advance, clock_span
from degkit.inference.design import Outlook
from degkit.maintenance.engines.problem import Problem
from degkit.maintenance.seen import Mask
from degkit.models.family import Generator
from degkit.models.increment_law import having, take


class Units:
    """New units, shared equally among some `truths` of one family."""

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
        self.family = having(families[0], **stacked(families))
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
        family, top, x, rng = take(self.family, who), self.top[who], self.damage[who], self.rng
        d = np.broadcast_to(_advance(age, span, family.power), who.shape)
        after, into = x + family.draw_increments(d, rng), np.zeros(len(who))
        ages, step, sound = np.broadcast_to(age, who.shape), self.problem.step, x < top
        if step and (i := np.flatnonzero((x < step) & (after >= step))).size:
            into[i], x[i] = take(family, i).locate(step, x[i], after[i], d[i], rng, 20)
            self._expose(who[i], ages[i] + _span(ages[i], into[i], family.power))
        if family.monotone:
            crossed = after >= top
            rows = np.flatnonzero(crossed & sound)
            self.crossings.append([c[rows] for c in (who, ages, into, x, after, d - into)])
        else:
            when = family.crossing(np.where(sound, top - x, top), top - after, d, rng)
            crossed = (when < np.inf) | ~sound
            i = np.flatnonzero(crossed & sound)
            self.worn[who[i]] = ages[i] + _span(ages[i], when[i], take(family, i).power)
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
            family = take(self.family, who)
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
