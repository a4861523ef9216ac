r"""What is known of working units, which is all that a policy may act on.

Real readings come with their remaining useful life (RUL), from the fit or the model itself.
Simulated units are too many for that, unless the age and the latest reading say everything.
Otherwise their readings go through a Kalman (1960) filter for the level x and the rate m. While
the time scale advances by d,

    x ← x + m d + (process noise of variance v d),      and a reading is x + (measurement error).

That is exact for Wiener wear. For other families it matches the means and variances. The manual
gives its distance from the fit's filter, and tests/maintenance/test_filter.py holds it there.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import special

from degkit._checks import Array, Numbers
from degkit._messages import in_python
from degkit._numerics import LOG_ROOT_TWO_PI, Index, Mask, clock_advance, clock_span, gauss_legendre
from degkit.errors import InputError
from degkit.lifetime import Lifetime
from degkit.maintenance.problem import ProblemSpec
from degkit.models.numerics.normal_tails import log_tails

KNOTS = 400  # levels to interpolate between, where more units than that share one age
LONGEST_WAIT = 4  # median lives
MOST_READINGS = 200  # that are made up for one unit; older ones tell the filter next to nothing


@dataclass(frozen=True, eq=False)
class UnitState:
    """Some units, each at its latest inspection. Every array has a value for each unit.

    Attributes
    ----------
    age : array
        At that inspection.
    damage : array
        The latest reading, as damage. `reading` has it in the data's own terms.
    level, rate : array
        The Kalman filter's estimates of the true damage, and of its growth in a unit of the
        time scale. Damage counts up from 0 at new, so `level` is not the reading: compare a
        limit in the data's terms with `reading`, or use `reached`.
    level_var, rate_var, covariance : array
        How uncertain they are.
    rul : callable, optional
        Gives the units' RUL as the fit or the model has it, in place of the Kalman filter's.
    """

    problem: ProblemSpec
    age: Array
    damage: Array
    level: Array
    rate: Array
    level_var: Array
    rate_var: Array
    covariance: Array
    rul: Callable[[], Lifetime] | None = field(default=None, kw_only=True)

    @property
    def reading(self) -> Array:
        """The latest reading, in the data's own terms."""
        return np.asarray(self.problem.scale.reading(self.damage))

    def reached(self, limit: float) -> Mask:
        """Whether the reading is `limit` or worse."""
        return np.asarray(self.damage >= self.problem.scale.damage(limit))

    def risk(self, span: float) -> Array:
        """The chance of having failed by the end of `span`, as `remaining_life` gives it."""
        if self.rul or not self.problem.filtered:
            return self._from_rul(lambda life: life.cdf(span))
        return -np.expm1(-self._hazard(span))

    def mean_life(self) -> Array:
        """The mean RUL. It is an `InputError` if that is infinite."""
        problem = self.problem
        if self.rul or not problem.filtered:
            # A step in the shock rate makes each mean a hundred times slower to find.
            mean = self._from_rul(Lifetime.mean, KNOTS // 10 if problem.step else KNOTS)
        else:
            mean = self._filtered_mean_life()
        drifts_away = problem.filtered and problem.varies and not problem.wear.monotone
        if drifts_away or not np.isfinite(mean).all():
            raise InputError(
                f"The mean remaining life under this {problem.wear.name} is infinite, so "
                "MeanLifePolicy would never act." + in_python(" Use RiskPolicy or LevelPolicy.")
            )
        return mean

    def time_until(self, risk: float) -> Array:
        """How long until the chance of having failed is `risk`; at most four median lives.

        Where the chance jumps, this is just before the jump, so a certain failure is never passed.
        """
        if self.rul is None:
            return self._filtered_time_until(risk)
        life = self.rul()
        just_before = np.where(np.isnan(life.law_array.certain), 1, 1 - 1e-6)
        return np.minimum(life.ppf(risk) * just_before, LONGEST_WAIT * self.problem.median)

    def _from_rul(self, quantity: Callable[[Lifetime], Numbers], most: int = KNOTS) -> Array:
        """Some quantity of each unit's RUL, interpolated if over `most` units share an age."""
        if self.rul:
            return np.asarray(quantity(self.rul()))
        problem, alike = self.problem, self.problem.ageless or not np.ptp(self.age)
        if len(self.age) <= most or not alike:
            return np.asarray(quantity(problem.remaining(self.age, self.level)))
        shares = np.linspace(0, 1, most // 2)
        evenly = self.level.min() + shares * np.ptp(self.level)
        knots = np.union1d(evenly, np.quantile(self.level, shares))
        return np.interp(self.level, knots, quantity(problem.remaining(self.age[0], knots)))

    # The Kalman filter's forecasts.

    def _filtered_mean_life(self) -> Array:
        """The time in which the mean rate covers the mean gap, corrected for their variances."""
        problem = self.problem
        sd = np.sqrt(self.level_var)
        z = (problem.threshold - self.level) / sd
        z = np.clip(z, -1e3, None)
        gap = sd * (z + np.exp(-(z**2) / 2 - LOG_ROOT_TWO_PI - special.log_ndtr(z)))  # given > 0
        rate = np.maximum(self.rate, 1e-3 * np.abs(problem.moments.rate))
        overshoot = problem.wear.monotone * self._process_var / rate / 2
        advance = (gap + overshoot) / rate * (1 + self.rate_var / rate**2)
        worn = clock_span(self.age, advance, problem.wear.power)
        if problem.shocks.rate:
            nodes, weights = gauss_legendre(6)
            worn = weights @ np.exp(-self._shocks(worn * nodes[:, None])) * worn
        return worn * special.ndtr(z)  # a unit that is past the threshold has no life left

    def _filtered_time_until(self, risk: float) -> Array:
        """The secant method on the risk's normal score against log time, kept within a bracket."""
        problem, z = self.problem, special.ndtri(risk)
        high = np.full(len(self.age), np.log(LONGEST_WAIT * problem.median))
        low, found, unit, left = high - 14, np.empty(len(high)), self, np.arange(len(high))
        high = np.where(self._hazard(0.0) > -np.log1p(-risk), low, high)  # it is reached already
        with np.errstate(all="ignore"):
            # Start where a normal level would get there.
            gap = np.maximum(problem.threshold - self.level, 1e-9 * problem.threshold)
            rate = np.abs(self._forward_rate)
            steepness = gap / np.sqrt(self._variance(gap / rate) + self._floor)
            guess = clock_span(self.age, gap / rate * np.exp(z / steepness), problem.wear.power)
            x = np.clip(np.nan_to_num(np.log(guess)), high - 8, high - 0.1)
            slope = np.maximum(steepness * problem.wear.power, 0.5)
            before: tuple[Array, Array] | None = None
            for attempt in range(60):
                excess = special.ndtri(-np.expm1(-unit._hazard(np.exp(x)))) - z
                low, high = np.where(excess < 0, x, low), np.where(excess < 0, high, x)
                slope = slope if before is None else (excess - before[1]) / (x - before[0])
                step = x - excess / slope
                inside, close = (step > low) & (step < high), np.abs(excess) < 0.02
                found[left] = np.where(close, np.where(inside, step, x), low)
                if not (i := np.flatnonzero(~close & (high - low > 1e-5))).size:
                    break
                before = x[i], excess[i]
                x = np.where(inside & (attempt < 8), step, (low + high) / 2)[i]
                unit, left, low, high = unit.take(i), left[i], low[i], high[i]
        return np.exp(found)

    # The Kalman filter.

    @classmethod
    def new(cls, problem: ProblemSpec, units: int) -> UnitState:
        """Units that have not been read yet."""
        rate, rate_var, *_ = problem.moments
        values = (0.0, 0.0, 0.0, rate, problem.start_sd**2, rate_var + problem.mean_rate_var, 0.0)
        return cls(problem, *(np.full(units, value) for value in values))

    @classmethod
    def at(cls, problem: ProblemSpec, age: Numbers, level: Numbers) -> UnitState:
        """Units of which the age and level say everything, so the problem is not `filtered`."""
        age, level, zero = np.asarray(age), np.asarray(level), np.zeros(1)
        rul = partial(problem.remaining, age, level)
        return cls(problem, age, level, level, zero, zero, zero, zero, rul=rul)

    @classmethod
    def rising_to(
        cls, problem: ProblemSpec, interval: float, age: Array, damage: Array
    ) -> UnitState:
        """Units whose readings, one every `interval`, rose steadily to `damage` at `age`."""
        state = cls.new(problem, len(age))
        readings = min(round(age.max() / interval), MOST_READINGS) if problem.filtered else 1
        for back in reversed(range(readings)):
            rows = np.flatnonzero(age > (back + 0.5) * interval)
            then = age[rows] - back * interval
            state.record(rows, then, damage[rows] * (then / age[rows]) ** problem.wear.power)
        return state

    def record(self, rows: Index, age: Array, damage: Array) -> None:
        """Update some of the units in place, with a later reading of each."""
        later = self.take(rows).after(age - self.age[rows], damage)
        for column, values in zip(self.columns, later.columns, strict=True):
            column[rows] = values

    def after(self, span: Numbers, damage: Array) -> UnitState:
        """The same units, read again some time later."""
        d, noise = clock_advance(self.age, span, self.problem.wear.power), self.problem.noise_sd**2
        # Predict. The floor lets an exact reading overrule a level that was held to be certain.
        level, variance = self.level + self.rate * d, self._variance(d) + self._floor
        covariance = self.covariance + self.rate_var * d
        # Update.
        innovation, total = damage - level, variance + noise
        return UnitState(
            self.problem,
            age=self.age + span,
            damage=damage,
            level=damage - innovation * noise / total,
            rate=self.rate + innovation * covariance / total,
            level_var=variance * noise / total + self._floor,
            rate_var=np.maximum(self.rate_var - covariance**2 / total, 0),
            covariance=covariance * noise / total,
        )

    @property
    def columns(self) -> list[Array]:
        """The arrays, in the order in which the constructor takes them."""
        return [value for value in vars(self).values() if isinstance(value, np.ndarray)]

    def take(self, index: Index | Mask) -> UnitState:
        """Some of the units."""
        columns, rul = [column[index] for column in self.columns], self.rul
        return UnitState(self.problem, *columns, rul=rul and (lambda: rul()[index]))

    @property
    def _floor(self) -> float:
        return (1e-8 * self.problem.threshold) ** 2

    @property
    def _forward_rate(self) -> Array:
        """The rate, kept above 0 if wear cannot reverse."""
        least = 0.02 * self.problem.moments.rate if self.problem.wear.monotone else -np.inf
        return np.maximum(self.rate, least)

    @property
    def _process_var(self) -> Numbers:
        """v, for a unit with this rate."""
        rate, _, process_var, exponent = self.problem.moments
        return process_var * (self._forward_rate / rate) ** exponent if exponent else process_var

    def _variance(self, d: Numbers) -> Array:
        """Of the level after the time scale advances by d."""
        return self.level_var + d * (2 * self.covariance + d * self.rate_var + self._process_var)

    # From the filter to the chance of failure.

    def _hazard(self, span: Numbers) -> Array:
        """-log P(a unit still works after `span`)."""
        d = clock_advance(self.age, span, self.problem.wear.power)
        return np.maximum(-self._log_survival(d), 0) + self._shocks(span)

    def _shocks(self, span: Numbers) -> Numbers:
        problem = self.problem
        rate = problem.shocks.rate + problem.extra_rate * (self.level >= (problem.step or np.inf))
        return rate * problem.shock_clock(self.age, span) if np.any(rate) else 0.0

    def _log_survival(self, d: Array) -> Array:
        """log P(the level stays under the threshold while the time scale advances by d)."""
        problem, gap = self.problem, self.problem.threshold - self.level
        with np.errstate(all="ignore"):
            known = not (problem.filtered or problem.varies)
            if known and not np.any(self.level_var > 1e3 * self._floor):
                return problem.family.log_survival(gap, d) if np.any(d) else np.zeros(len(gap))
            sd, gain = np.sqrt(self._variance(d) + self._floor), self._forward_rate * d
            a = (gain - gap) / sd
            if not problem.wear.monotone:
                # Wiener's first passage, as if from an exact reading some while ago.
                own = self.level_var + self._process_var * d + self._floor
                earlier = gap + np.abs(self.rate) * self.level_var / self._process_var
                return log_tails(a, 2 * np.maximum(earlier, sd / 100) * sd / own)[1]
            # A gamma law, shifted so that it has the level's mean, variance and skewness.
            third = (
                2 * (d * (self._process_var + d * self.rate_var)) ** 2 / np.maximum(gain, 1e-300)
            )
            shape = np.minimum(4 / (third / sd**3) ** 2, 1e12)
            share = np.maximum(1 - a / np.sqrt(shape), 0)
            found = special.log_ndtr((np.cbrt(share) - 1 + 1 / (9 * shape)) * 3 * np.sqrt(shape))
            skewed = shape < 15  # above this, Wilson and Hilferty's cube root does as well
            found[skewed] = np.log(special.gammainc(shape[skewed], (shape * share)[skewed]))
            return found
