"""The random-rate model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import figure, plural
from degkit._numerics import Index, clock_span, log_gamma_cdf, log_gamma_pdf
from degkit.errors import InputError
from degkit.inference.diagnostics import normal_scores
from degkit.inference.increments import Increments, Power, fixed_power
from degkit.inference.likelihood import POSITIVE, Likelihood, Params
from degkit.inference.path_fit import PathFit
from degkit.inference.resolution import Exact
from degkit.lifetime import Lifetime
from degkit.lifetime.laws import Law
from degkit.models.base import Model, RisingPassage
from degkit.models.gamma import GammaProcess
from degkit.models.process import best_power


@dataclass(frozen=True, kw_only=True, repr=False)
class RandomRate(Model):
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

    shape: float
    rate: float

    @classmethod
    def calibrate(cls, *, mean_rate: float, cov: float, power: float = 1) -> RandomRate:
        """The model whose rate has this mean and coefficient of variation."""
        shape = check.positive("cov", cov) ** -2
        return cls(shape=shape, rate=shape / check.positive("mean_rate", mean_rate), power=power)

    @classmethod
    def fit(cls, data: Any, *, power: Power = 1) -> PathFit:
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
        params = likelihood.maximise(GammaProcess._estimate(rates, np.ones(len(rates))))
        return PathFit(
            data=steps.source,
            notes=tuple(notes),
            _params=params | fitted,
            _build=partial(cls._from_params, None if fitted else held),
            _likelihood=likelihood,
            _observed=Exact(steps),
            _refit=partial(cls.fit, power=power),
        )

    def increment_mean(self, s: Array) -> Array:
        return self.shape / self.rate * s

    def increment_std(self, s: Array) -> Array:
        return np.sqrt(self.shape) / self.rate * s

    def increment_quantile(self, p: Array, s: Array) -> Array:
        return special.gammaincinv(self.shape, p) / self.rate * s

    def increment_logcdf(self, x: Array, s: Array) -> Array:
        return log_gamma_cdf(self.shape, self.rate * np.maximum(x, 0) / s)

    def increment_logpdf(self, x: Array, s: Array) -> Array:
        return log_gamma_pdf(self.shape, self.rate * x / s) + np.log(self.rate / s)

    def _paths(self, advance: Array, units: int, rng: np.random.Generator) -> Array:
        return np.outer(rng.standard_gamma(self.shape, units) / self.rate, advance.cumsum())

    def passage_law(self) -> Law:
        return _InverseGamma(self)

    def _from_level(self, threshold: Array, age: Array, level: Array) -> Lifetime:
        if ((age == 0) & (level > 0) & (level < threshold)).any():
            raise InputError(
                "A random-rate unit has no damage at age 0, so a level above 0 gives it no rate. "
                "Give the age of the reading."
            )
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._at_rate(threshold - level, age, level / age**self.power)

    def _from_history(self, observed: Exact, threshold: float) -> Lifetime:
        steps = observed.steps
        gap = threshold - steps.sign * steps.data.values[steps.last]
        return self._at_rate(gap, steps.data.time[steps.last], _rates(steps, self.power))

    def _at_rate(self, gap: Array, age: Array, rate: Array) -> Lifetime:
        """Certain where the rate is known; where it is NaN, nothing has been learnt."""
        with np.errstate(divide="ignore", invalid="ignore"):
            certain = np.where(gap > 0, clock_span(age, gap / rate, self.power), 0)
        return Lifetime.of(self._clocked(), age, gap, certain=certain)

    def _scores(self, observed: Exact) -> tuple[Array, Index]:
        rates = _rates(observed.steps, self.power)
        known = ~np.isnan(rates)
        return normal_scores(self.increment_logcdf(rates[known], np.ones(1))), observed.steps.last[
            known
        ]

    def _simulate_like(self, steps: Increments, rng: np.random.Generator) -> Array:
        rates = self._paths(np.ones(1), len(steps.data.units), rng)[:, 0]
        return rates[steps.data.unit_index] * steps.data.time**self.power


@dataclass(frozen=True)
class _InverseGamma(RisingPassage):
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


def _loglik(rates: Array, params: Params) -> float:
    model = RandomRate(shape=params["shape"], rate=params["rate"])
    return float(model.increment_logpdf(rates, np.ones(1)).sum())


def _rates(steps: Increments, power: float) -> Array:
    """Each unit's damage per unit of clock; NaN for a unit read only once."""
    with np.errstate(invalid="ignore"):
        return steps.total / steps.total_advance(power)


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
        expected = steps.advance(power) / steps.total_advance(power)[steps.unit]
        return -float(np.sum((shares - expected) ** 2))

    return best_power(closeness)
