"""The fit of the random-rate model, whose likelihood is that of the units' rates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np

from degkit._checks import Array, Numbers
from degkit._display import figure, plural
from degkit._numerics import Index, normal_scores
from degkit.data.inspections import DataSource
from degkit.errors import InputError
from degkit.inference.increments import Increments, fixed_power
from degkit.inference.likelihood import POSITIVE, Likelihood, Params
from degkit.inference.marginal import MarginalLikelihood, Start
from degkit.inference.observation import ObservationModel
from degkit.inference.path_fit import PathFit
from degkit.inference.path_specification import PathSpecification
from degkit.inference.starts import best_power
from degkit.inference.time_scale import TimeScale
from degkit.lifetime.distribution import Lifetime
from degkit.models.family import Generator
from degkit.models.gamma import GammaProcess
from degkit.models.increment_law import take
from degkit.models.parameters import Parameter, Power, declared
from degkit.models.random_effects import RandomEffect
from degkit.models.random_rate import RandomRate, SteadyRate


def fit_random_rate(data: DataSource, power: Power) -> PathFit:
    """What `RandomRate.fit` does."""
    fixed, steps = fixed_power(power), Increments.of(data)
    notes = ["The likelihood is that of the units' rates, so its AIC stands alone."]
    fitted = {}
    _require_rates(steps)
    if fixed is None:
        fixed = fitted["power"] = _least_squares_power(steps)
        notes.append("The power is from least squares; the standard errors take it as known.")
    rates = _rates(steps, fixed)
    rates = rates[~np.isnan(rates)]
    if np.ptp(rates) <= 1e-6 * rates.max():
        raise InputError(
            f"Every unit has the same rate, {figure(rates[0])}, so there is no variation "
            "between units to estimate. Fit GammaProcess, which varies over time instead."
        )
    domains = {"shape": POSITIVE, "rate": POSITIVE}
    likelihood = Likelihood(partial(_loglik, rates), domains, "the units' rates")
    guess = GammaProcess.estimate(rates, np.ones(len(rates)))
    params = likelihood.maximise({"shape": guess.shape, "rate": guess.rate})
    spec = _Specification(SteadyRate, RandomEffect, ObservationModel(steps, TimeScale()))
    spec = spec.with_parts({"power": fixed_power(power)})
    return PathFit(
        data=steps.source,
        notes=tuple(notes),
        _spec=spec,
        _params=params | fitted,
        _build=spec.model,
        _likelihood=likelihood,
        _refit=partial(fit_random_rate, power=power),
    )


class _Specification(PathSpecification):
    @property
    def declarations(self) -> dict[str, Parameter]:
        return declared(RandomRate)

    def model(self, params: Params) -> RandomRate:
        return RandomRate(**self.fixed, **params)

    def for_draws(self) -> NoReturn:
        raise InputError(
            "RandomRate has no likelihood of the readings to average over. Use "
            'fit.bootstrap().lifetime(threshold).predictive, or fit GammaProcess with spread="fit".'
        )

    def marginal(self, params: Mapping[str, Any], sign: float | None = None) -> MarginalLikelihood:
        observation = replace(self.observation, time_scale=self.time_scale(params))
        return _Rates(self.model(params), observation)


class _Rates(MarginalLikelihood):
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

    def remaining_life(self, threshold: Array, acceleration: Numbers | None) -> Lifetime:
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


def _loglik(rates: Array, params: Params) -> float:
    model = RandomRate(shape=params["shape"], rate=params["rate"])
    return float(model.increment_logpdf(rates, np.ones(1)).sum())


def _rates(steps: Increments, power: float) -> Array:
    """Each unit's damage per unit of the time scale; NaN for a unit read only once."""
    with np.errstate(invalid="ignore"):
        return steps.total / steps.by_unit(TimeScale(power).advance(steps))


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
        advance = TimeScale(power).advance(steps)
        expected = advance / steps.by_unit(advance)[steps.unit]
        return -float(np.sum((shares - expected) ** 2))

    return best_power(closeness)
