r"""What is known of working units, which is all that a policy may act on.

With an exact gauge, a known start and known parameters, the age and the latest reading say
everything, and the model gives the remaining life. Otherwise the readings go through a Kalman
filter for the level x and the rate m. While the clock advances by d,

    x ← x + m d + (a scatter of variance v d),      and a reading is x + (the gauge's error).

That is exact for Wiener wear. For other families it has the right means and variances. Any
error in it makes the rule less sharp, but not its cost wrong: units are simulated from the model.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from degkit._checks import Array
from degkit._numerics import LOG_ROOT_TWO_PI, Mask, clock_advance, clock_span, gauss_legendre
from degkit.maintenance.engines.problem_spec import ProblemSpec
from degkit.models.numerics.normal_tails import log_tails


@dataclass(frozen=True, eq=False)
class UnitState:
    """Some units, each at its latest inspection. Every array has a value for each unit.

    Attributes
    ----------
    age : array
        At that inspection.
    damage : array
        What the gauge showed, as damage. `reading` has it in the data's own terms.
    level, rate : array
        The best guesses of the true damage, and of its growth in a unit of the clock.
    level_var, rate_var, covariance : array
        How uncertain they are.
    """

    problem: ProblemSpec
    age: Array
    damage: Array
    level: Array
    rate: Array
    level_var: Array
    rate_var: Array
    covariance: Array

    @property
    def reading(self) -> Array:
        """What the gauge showed."""
        return np.asarray(self.problem.scale.reading(self.damage))

    def reached(self, limit: float) -> Mask:
        """Whether the reading is `limit` or worse."""
        return np.asarray(self.damage >= self.problem.scale.damage(limit))

    def risk(self, span: float) -> Array:
        """The chance of failing within `span`."""
        if not self.problem.filtered:
            return np.asarray(self.problem.remaining(self.age, self.level).cdf(span))
        return -np.expm1(-self._hazard(span, self._log_lasting(0.0)))

    def mean_life(self) -> Array:
        """The mean remaining life. From the filter it is that of the mean gap and rate."""
        problem = self.problem
        if not problem.filtered:
            return np.asarray(problem.remaining(self.age, self.level).mean())
        sd = np.sqrt(self.level_var)
        z = (problem.threshold - self.level) / sd
        z = np.clip(z, -1e3, None)
        gap = sd * (z + np.exp(-(z**2) / 2 - LOG_ROOT_TWO_PI - special.log_ndtr(z)))  # given > 0
        rate = np.maximum(self.rate, 1e-3 * np.abs(problem.moments.rate))
        overshoot = problem.wear.monotone * self._scatter / rate / 2
        advance = (gap + overshoot) / rate * (1 + self.rate_var / rate**2)
        worn = clock_span(self.age, advance, problem.wear.power)
        if not problem.shocks.rate:
            return worn
        nodes, weights = gauss_legendre(6)
        return weights @ np.exp(-self._shocks(worn * nodes[:, None])) * worn

    def time_until(self, risk: float) -> Array:
        """How long until the chance of having failed is `risk`; at most four median lives.

        The secant method on that chance's normal score, kept within a bracket. Where the chance
        jumps, the answer is just before the jump, so a certain failure is never passed.
        """
        problem, z, now = self.problem, special.ndtri(risk), self._log_lasting(0.0)
        high = np.full(len(self.age), np.log(4 * problem.median))
        low, found, unit, left = high - 14, np.empty(len(high)), self, np.arange(len(high))
        with np.errstate(all="ignore"):
            # Start where a normal level would get there.
            gap = np.maximum(problem.threshold - self.level, 1e-9 * problem.threshold)
            pace = np.abs(self._pace)
            steepness = gap / np.sqrt(self._variance(gap / pace) + self._floor)
            guess = clock_span(self.age, gap / pace * np.exp(z / steepness), problem.wear.power)
            x = np.clip(np.nan_to_num(np.log(guess)), high - 8, high - 0.1)
            slope = np.maximum(steepness * problem.wear.power, 0.5)
            before: tuple[Array, Array] | None = None
            for attempt in range(60):
                excess = special.ndtri(-np.expm1(-unit._hazard(np.exp(x), now))) - z
                low, high = np.where(excess < 0, x, low), np.where(excess < 0, high, x)
                slope = slope if before is None else (excess - before[1]) / (x - before[0])
                step = x - excess / slope
                inside, close = (step > low) & (step < high), np.abs(excess) < 0.02
                found[left] = np.where(close, np.where(inside, step, x), low)
                if not (i := np.flatnonzero(~close & (high - low > 1e-5))).size:
                    break
                before = x[i], excess[i]
                x = np.where(inside & (attempt < 8), step, (low + high) / 2)[i]
                unit, left, now, low, high = unit.take(i), left[i], now[i], low[i], high[i]
        return np.exp(found)

    # The filter.

    @classmethod
    def new(cls, problem: ProblemSpec, units: int) -> UnitState:
        """Units that have not been read yet."""
        rate, rate_var, *_ = problem.moments
        values = (0.0, 0.0, 0.0, rate, problem.start_sd**2, rate_var + problem.rate_doubt, 0.0)
        return cls(problem, *(np.full(units, value) for value in values))

    @classmethod
    def at(cls, problem: ProblemSpec, age: Any, level: Any) -> UnitState:
        """Units of which the age and level say everything, so the problem is not `filtered`."""
        return cls(problem, age, level, level, *np.zeros((4, 1)))

    def after(self, span: Any, damage: Array) -> UnitState:
        """The same units, read again some time later."""
        d, noise = clock_advance(self.age, span, self.problem.wear.power), self.problem.noise_sd**2
        # Predict. The floor lets an exact reading overrule a level that was held to be certain.
        level, variance = self.level + self.rate * d, self._variance(d) + self._floor
        covariance = self.covariance + self.rate_var * d
        # Update.
        surprise, total = damage - level, variance + noise
        return UnitState(
            self.problem,
            age=self.age + span,
            damage=damage,
            level=damage - surprise * noise / total,
            rate=self.rate + surprise * covariance / total,
            level_var=variance * noise / total + self._floor,
            rate_var=np.maximum(self.rate_var - covariance**2 / total, 0),
            covariance=covariance * noise / total,
        )

    @property
    def columns(self) -> list[Array]:
        """The arrays, in the order in which the constructor takes them."""
        return [value for name, value in vars(self).items() if name != "problem"]

    def take(self, index: Any) -> UnitState:
        """Some of the units."""
        return UnitState(self.problem, *(column[index] for column in self.columns))

    @property
    def _floor(self) -> float:
        return (1e-8 * self.problem.threshold) ** 2

    @property
    def _pace(self) -> Array:
        """The rate, kept above 0 if wear cannot reverse."""
        least = 0.02 * self.problem.moments.rate if self.problem.wear.monotone else -np.inf
        return np.maximum(self.rate, least)

    @property
    def _scatter(self) -> Any:
        """v, for a unit with this rate."""
        rate, _, scatter, exponent = self.problem.moments
        return scatter * (self._pace / rate) ** exponent if exponent else scatter

    def _variance(self, d: Any) -> Array:
        """Of the level after a clock advance d."""
        return self.level_var + d * (2 * self.covariance + d * self.rate_var + self._scatter)

    # From the filter to the chance of failure.

    def _hazard(self, span: Any, now: Array) -> Array:
        """-log P(a unit that works now still does after `span`)."""
        d = clock_advance(self.age, span, self.problem.wear.power)
        return np.maximum(now - self._log_lasting(d), 0) + self._shocks(span)

    def _shocks(self, span: Any) -> Any:
        problem = self.problem
        rate = problem.shocks.rate + problem.extra_rate * (self.level >= (problem.step or np.inf))
        return rate * problem.shock_clock(self.age, span) if np.any(rate) else 0.0

    def _log_lasting(self, d: Any) -> Array:
        """log P(the level stays under the threshold while the clock advances by d)."""
        problem, gap = self.problem, self.problem.threshold - self.level
        with np.errstate(all="ignore"):
            known = not (problem.filtered or problem.varies)
            if known and not np.any(self.level_var > 1e3 * self._floor):
                return problem.family.log_survival(gap, d) if np.any(d) else np.zeros(len(gap))
            sd, gain = np.sqrt(self._variance(d) + self._floor), self._pace * d
            a = (gain - gap) / sd
            if not problem.wear.monotone:
                # Wiener's first passage, as if from an exact reading some while ago.
                own = self.level_var + self._scatter * d + self._floor
                earlier = gap + np.abs(self.rate) * self.level_var / self._scatter
                return log_tails(a, 2 * np.maximum(earlier, sd / 100) * sd / own)[1]
            # A gamma law, shifted so that it has the level's mean, variance and skewness.
            third = 2 * (d * (self._scatter + d * self.rate_var)) ** 2 / np.maximum(gain, 1e-300)
            shape = np.minimum(4 / (third / sd**3) ** 2, 1e12)
            share = np.maximum(1 - a / np.sqrt(shape), 0)
            found = special.log_ndtr((np.cbrt(share) - 1 + 1 / (9 * shape)) * 3 * np.sqrt(shape))
            skewed = shape < 15  # above this, Wilson and Hilferty's cube root does as well
            found[skewed] = np.log(special.gammainc(shape[skewed], (shape * share)[skewed]))
            return found
