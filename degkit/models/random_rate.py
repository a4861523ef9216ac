"""The random-rate model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NoReturn, Self

import numpy as np
from scipy import special

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import figure, plural
from degkit._numerics import Index, clock_span, log_gamma_cdf, log_gamma_pdf
from degkit.errors import InputError
from degkit.inference.clock import Clock
from degkit.inference.design import Start
from degkit.inference.diagnostics import normal_scores
from degkit.inference.increments import Increments, Power, fixed_power
from degkit.inference.likelihood import POSITIVE, Likelihood, Params
from degkit.inference.parameters import Parameter, declared, parameter
from degkit.inference.path_fit import PathFit, path_fit
from degkit.lifetime.distribution import Lifetime, life_of
from degkit.lifetime.laws import Law
from degkit.models.design import PartsDesign
from degkit.models.effects import Effect
from degkit.models.evidence import Evidence
from degkit.models.family import Family, Generator, unchecked
from degkit.models.gamma import GammaProcess
from degkit.models.gauge import Gauge
from degkit.models.increment_law import Passage, having, take
from degkit.models.parts import Parts
from degkit.models.starts import best_power


@dataclass(frozen=True, kw_only=True, repr=False)
class RandomRate(Parts):
    r"""Each unit draws its rate once and keeps it for life.

    .. math:: X(t) = A\,t^q, \qquad A \sim \text{gamma}(\eta, \delta)

    One reading reveals A, and with it the exact time of failure. The mean lifetime is
    infinite when η q ≤ 1 (Pandey, Yuan & van Noortwijk, 2005, call this the RV model).

    Parameters
    ----------
    shape, rate : float
        η and δ. The mean of A is η/δ and its COV is 1/√η.
    power : float
        q, the clock's exponent.

    Examples
    --------
    >>> wear = RandomRate(shape=6.25, rate=3.125)
    >>> round(wear.lifetime(threshold=100).mean(), 2)
    59.52
    >>> wear.remaining_life(threshold=100, age=20, level=50).interval()
    (20.0, 20.0)
    """

    shape: float = parameter("η", "the shape of the rates' gamma law: their COV is 1/√η")
    rate: float = parameter("δ", "the rate of that law: the mean rate is η/δ", damage=-1, clock=-1)

    @classmethod
    def calibrate(cls, *, mean_rate: float, cov: float, power: float = 1) -> RandomRate:
        """The model whose rate has this mean and coefficient of variation."""
        shape = check.positive("cov", cov) ** -2
        return cls(shape=shape, rate=shape / check.positive("mean_rate", mean_rate), power=power)

    @classmethod
    def fit(cls, data: Any, *, power: Power = 1) -> PathFit[Self]:
        """Fit a gamma law to the units' rates, each from its first reading to its last.

        The model allows no scatter about a unit's curve, so the readings in between are used
        only to estimate the power, by least squares.
        """
        held, steps = fixed_power(power), Increments.of(data)
        notes = ["The likelihood is that of the units' rates, so its AIC stands alone."]
        fitted = {}
        _require_rates(steps)
        if held is None:
            held = fitted["power"] = _least_squares_power(steps)
            notes.append("The power is from least squares; the standard errors take it as known.")
        rates = _rates(steps, held)
        rates = rates[~np.isnan(rates)]
        if np.ptp(rates) <= 1e-6 * rates.max():
            raise InputError(
                f"Every unit has the same rate, {figure(rates[0])}, so there is no variation "
                "between units to estimate. Fit GammaProcess, which varies over time instead."
            )
        likelihood = Likelihood(
            partial(_loglik, rates), {"shape": POSITIVE, "rate": POSITIVE}, "the units' rates"
        )
        guess = GammaProcess.estimate(rates, np.ones(len(rates)))
        params = likelihood.maximise({"shape": guess.shape, "rate": guess.rate})
        design = _Design(
            _Steady,
            Effect,
            Gauge(steps, Clock()),
            held={} if fitted else {"power": held},
            free=tuple(fitted),
        )
        return path_fit(_Method(power), design, params | fitted, likelihood, *notes)

    def increment_mean(self, d: Array) -> Array:
        return self.shape / self.rate * d

    def increment_std(self, d: Array) -> Array:
        return np.sqrt(self.shape) / self.rate * d

    def increment_quantile(self, p: Array, d: Array) -> Array:
        return special.gammaincinv(self.shape, p) / self.rate * d

    def increment_logcdf(self, x: Array, d: Array) -> Array:
        return log_gamma_cdf(self.shape, self.rate * np.maximum(x, 0) / d)

    def increment_logpdf(self, x: Array, d: Array) -> Array:
        return log_gamma_pdf(self.shape, self.rate * x / d) + np.log(self.rate / d)

    @property
    def family(self) -> Family:
        return unchecked(_Steady, rate=self.shape / self.rate, power=self.power)

    @property
    def in_words(self) -> str:
        return f"{self.family.words}, and each unit has a rate of its own"

    def _given(self, *rate: Array) -> Self:
        return self

    def draw_units(self, units: int, rng: Generator) -> Family:
        return having(self.family, rate=rng.standard_gamma(self.shape, units) / self.rate)

    def _paths(self, advance: Array, units: int, rng: Generator) -> Array:
        return np.outer(rng.standard_gamma(self.shape, units) / self.rate, advance.cumsum())

    def _passage_law(self) -> Law:
        return _InverseGamma(self)

    def _from_level(
        self, threshold: Array, age: Array, level: Array, start_sd: float = 0
    ) -> Lifetime:
        if ((age == 0) & (level > 0) & (level < threshold)).any():
            raise InputError(
                "A random-rate unit has no damage at age 0, so a level above 0 gives it no rate. "
                "Give the age of the reading."
            )
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._at_rate(threshold - level, age, level / age**self.power)

    def _at_rate(self, gap: Array, age: Array, rate: Array) -> Lifetime:
        """Certain where the rate is known; where it is NaN, nothing has been learnt."""
        with np.errstate(divide="ignore", invalid="ignore"):
            certain = np.where(gap > 0, clock_span(age, gap / rate, self.power), 0)
        return life_of(self._clocked_law(), age, gap, certain=certain)


@dataclass(frozen=True)
class _Steady(Family):
    """One random-rate unit: damage in proportion to the clock."""

    rate: Any
    power: float

    words: ClassVar[str] = "a random rate: damage grows smoothly"
    equation: ClassVar[str] = r"\Delta X = A\,d,\qquad A \sim \text{gamma}(\eta,\ \delta)"

    def increment_mean(self, d: Array) -> Array:
        return self.rate * d

    def increment_std(self, d: Array) -> Array:
        return 0.0 * d

    def draw_increments(self, d: Array, rng: Generator) -> Array:
        return self.rate * d

    def locate(
        self, level: Any, before: Array, after: Array, d: Array, rng: Generator, halvings: int
    ) -> tuple[Array, Array]:
        return d * (level - before) / (after - before), np.full(len(d), level)


class _Design(PartsDesign):
    @property
    def declarations(self) -> dict[str, Parameter]:
        return declared(RandomRate)

    def model(self, params: Params) -> RandomRate:
        return RandomRate(**self.held, **params)

    def evidence(self, params: Params, sign: float | None = None) -> Evidence:
        return _Rates(self.model(params), replace(self.gauge, clock=self.clock(params)))


class _Rates(Evidence):
    """All that the readings show is each unit's rate, from its first to its last."""

    model: RandomRate

    @cached_property
    def start(self) -> Start:
        steps = self.steps
        first, age = steps.levels[steps.first], steps.data.time[steps.first]
        if (age == 0).any():
            return super().start
        return Start(np.mean(first - self.model.mean(age), keepdims=True), np.zeros(1), False)

    def scores(self) -> tuple[Array, Index]:
        seen = self.steps.seen
        rates = _rates(self.steps, self.model.power)[seen]
        return normal_scores(self.model.increment_logcdf(rates, np.ones(1))), self.steps.last[seen]

    def remaining_life(self, threshold: Array, pace: Any) -> Lifetime:
        steps, rates = self.steps, _rates(self.steps, self.model.power)
        gap, age = threshold - steps.levels[steps.last], steps.data.time[steps.last]
        if self.start.known:  # a unit read once shows its rate too
            worn = steps.levels[steps.last] - self.start.level
            told = np.isnan(rates) & (age > 0) & (worn > 0) & (self.start.sd == 0)
            rates[told] = worn[told] / age[told] ** self.model.power
        return self.model._at_rate(gap, age, rates)

    def simulate(self, rng: Generator) -> Array:
        data = self.steps.data
        units = take(self.model.draw_units(len(data.units), rng), data.unit_index)
        return units.increment_mean(data.time**self.model.power)


@dataclass(frozen=True)
class _InverseGamma(Passage):
    """The law of gap / A."""

    model: RandomRate

    @property
    def tail(self) -> float:
        return self.model.shape

    def invert(self, target: Array, /, *params: Array) -> Array:
        shape = self.model.shape
        early = special.gammainccinv(shape, -np.expm1(-target))
        late = special.gammaincinv(shape, np.exp(-target))
        return self.model.rate * params[0] / np.where(target < 1, early, late)

    def moments(self, *params: Array) -> tuple[Array, Array]:
        mean = self.model.rate * params[0] / (self.model.shape - 1)
        return mean, mean**2 / (self.model.shape - 2)


@dataclass(frozen=True)
class _Method:
    power: Power

    def fit(self, data: Any) -> PathFit:
        return RandomRate.fit(data, power=self.power)

    def predict(self, fit: PathFit, prior: Any, rng: Any) -> NoReturn:
        raise InputError(
            "RandomRate has no likelihood of the readings to average over. Use "
            'fit.bootstrap().lifetime(threshold).predictive, or fit GammaProcess with spread="fit".'
        )


def _loglik(rates: Array, params: Params) -> float:
    model = RandomRate(shape=params["shape"], rate=params["rate"])
    return float(model.increment_logpdf(rates, np.ones(1)).sum())


def _rates(steps: Increments, power: float) -> Array:
    """Each unit's damage per unit of clock; NaN for a unit read only once."""
    with np.errstate(invalid="ignore"):
        return steps.total / steps.by_unit(Clock(power).advance(steps))


def _require_rates(steps: Increments) -> None:
    seen = steps.last > steps.first
    if seen.sum() < 2:
        raise InputError(
            f"The data has {plural(int(seen.sum()), 'unit')} with two or more readings. RandomRate "
            "describes how rates differ between units, and one unit shows only one rate. "
            "Add units, or fit GammaProcess, which learns from every increment."
        )
    stalled = np.flatnonzero(seen & (steps.total <= 0))
    if stalled.size:
        raise InputError(
            f"Unit {steps.data.units[stalled[0]]!r} ends with no more damage than it began with, "
            "but a random rate is always above 0. Fit WienerProcess or RandomDriftWiener."
        )


def _least_squares_power(steps: Increments) -> float:
    """The power that best predicts how each unit's damage is shared among its increments."""
    if np.bincount(steps.unit).max() < 2:
        raise InputError(
            "No unit has three readings, so the shape of its curve is unknown. "
            'Give power a number in place of "fit".'
        )
    shares = steps.size / steps.total[steps.unit]

    def closeness(power: float) -> float:
        advance = Clock(power).advance(steps)
        expected = advance / steps.by_unit(advance)[steps.unit]
        return -float(np.sum((shares - expected) ** 2))

    return best_power(closeness)
