"""The hidden state of a simulation: each unit's own process, its damage, and when it failed.

It is drawn with no distribution function, so it checks the numerics independently. Policies,
`Luck` and a fleet's budget all wear their units here.
"""

import numpy as np

from degkit._checks import Array, Numbers
from degkit._numerics import Index, Mask, clock_advance, clock_span
from degkit.maintenance.engines.scenarios import Scenarios, pick
from degkit.maintenance.problem import ProblemSpec
from degkit.models.family import Family, Generator
from degkit.models.increment_law import take


class Units:
    """Units that each wear by a process of their own, and fail when their damage reaches `top`."""

    step: float | None = None  # a damage from which shocks strike at a higher rate

    def __init__(self, family: Family, top: Numbers, damage: Array, rng: Generator) -> None:
        self.family, self.top, self.rng = family, np.broadcast_to(top, damage.shape), rng
        self.damage, self.failed = damage.copy(), damage >= top
        self.worn, self.shock = np.where(self.failed, 0, np.inf), np.full(len(damage), np.inf)
        self.crossings: list[list[np.ndarray]] = []

    def wear(self, who: Index, age: Numbers, span: Numbers) -> Mask:
        """Let time pass for some units, and say which of them still work."""
        family, top, x, rng = take(self.family, who), self.top[who], self.damage[who], self.rng
        into, sound, power = np.zeros(len(who)), x < top, family.power
        ages, d = age + into, _advance(age, span, power) + into
        after = x + family.draw_increments(d, rng)
        if self.step and (i := np.flatnonzero((x < self.step) & (after >= self.step))).size:
            into[i], x[i] = take(family, i).locate(self.step, x[i], after[i], d[i], rng, 20)
            self._expose(who[i], ages[i] + clock_span(ages[i], into[i], power))
        if family.monotone:
            crossed = after >= top
        else:
            into = family.crossing(np.where(sound, top - x, 1), top - after, d, rng)
            crossed = (into < np.inf) | ~sound
        i = np.flatnonzero(crossed & sound)
        self.crossings.append([column[i] for column in (who, ages, into, x, after, d)])
        self.damage[who] = after
        self.failed[who] = failed = crossed | (self.shock[who] <= age + span)
        return ~failed

    def failures(self, halvings: int) -> Array:
        """The age at which each failed, or inf. Ask once, after the last `wear`.

        A rising path's crossing is drawn only now, from the bridge between two readings.
        """
        who, age, into, x, after, d = map(np.concatenate, zip(*self.crossings, strict=True))
        family = take(self.family, who)
        if family.monotone:
            into += family.locate(self.top[who], x, after, d - into, self.rng, halvings)[0]
        self.worn[who] = age + clock_span(age, into, family.power)
        return np.where(self.failed, np.minimum(self.worn, self.shock), np.inf)

    def _expose(self, who: Index, age: Array) -> None:
        """From these ages on, shocks strike at the higher rate."""
        raise NotImplementedError


class NewUnits(Units):
    """New units, shared equally among some scenarios, with shocks and measurement error."""

    def __init__(
        self, problem: ProblemSpec, scenarios: Scenarios, count: int, rng: Generator
    ) -> None:
        self.problem, self.step = problem, problem.step
        self.draw = np.arange(count) * scenarios.count // count
        own = pick(scenarios, self.draw) if problem.predictive else scenarios
        family = own.wear.draw_units(count, rng)
        self.endurance = rng.exponential(size=count)  # the exposure to shocks that is fatal
        start = rng.normal(0, own.start_sd, count) if np.any(own.start_sd) else np.zeros(count)
        super().__init__(family, own.threshold, start, rng)
        with np.errstate(divide="ignore", over="ignore"):
            self.shock = (self.endurance / problem.shocks.rate) ** (1 / problem.shocks.power)
        self.noise_sd = np.broadcast_to(own.noise_sd, count) if np.any(own.noise_sd) else None
        alike = all(np.all(v == vars(problem.scale)[name]) for name, v in vars(own.scale).items())
        self.scale = None if alike else own.scale

    def _expose(self, who: Index, age: Array) -> None:
        shocks = self.problem.shocks
        left = np.maximum(self.endurance[who] - shocks.rate * age**shocks.power, 0)
        sooner = (age**shocks.power + left / shocks.rate_above) ** (1 / shocks.power)
        self.shock[who] = np.minimum(self.shock[who], sooner)

    def read(self, who: Index, *, exactly: bool = False) -> Array:
        """The readings, as damage on the policy's scale, which may not be the scenario's."""
        damage = self.damage[who]
        if self.noise_sd is not None and not exactly:
            damage += self.noise_sd[who] * self.rng.standard_normal(len(who))
        if self.scale is None:
            return damage
        with np.errstate(all="ignore"):
            ours = self.problem.scale.damage(pick(self.scale, who).reading(damage))
        return np.clip(ours, -1e3 * self.problem.threshold, 1e3 * self.problem.threshold)


def _advance(age: Numbers, span: Numbers, power: Numbers) -> Array:
    """`clock_advance`, by the quicker plain difference if each unit has a power of its own."""
    return (age + span) ** power - age**power if np.ndim(power) else clock_advance(age, span, power)


def halvings(problem: ProblemSpec, wait: float) -> int:
    """Enough to place a failure within a thousandth of a wait, or of the median life."""
    return 10 + int(np.log2(1 + wait / problem.median))
