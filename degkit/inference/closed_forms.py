"""Closed forms of the general route in evidence.py, and the choice between them."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from degkit._checks import Array
from degkit._numerics import LOG_ROOT_TWO_PI, Index
from degkit.data.inspections import Inspections
from degkit.inference.increments import Increments, examples, group
from degkit.inference.marginal import ByQuadrature, MarginalLikelihood
from degkit.inference.measurement_error import GaussianError
from degkit.inference.observation import IntervalCensored, LeftCensoredIncrements, ObservationModel
from degkit.inference.time_scale import TimeScale
from degkit.models.degradation_model import DegradationModel, StatePosterior
from degkit.models.increment_law import IncrementLaw, take
from degkit.models.numerics.uncertain_level import Levels
from degkit.models.random_effects import EffectPosterior


def likelihood_for(model: DegradationModel, observation: ObservationModel) -> MarginalLikelihood:
    """The evidence of a gauge under a model, by the quickest route that is open."""
    conjugate = model.effect is not None and model.effect.conjugate
    if conjugate and isinstance(observation, IntervalCensored):
        return ConjugateRounded(model, observation)
    if not model.varies:
        return MarginalLikelihood(model, observation)
    if isinstance(observation, GaussianError):
        return (
            KalmanRandomDrift(model, observation)
            if model.family._normal
            else ByQuadrature(model, observation)
        )
    return Conjugate(model, observation) if conjugate else ByQuadrature(model, observation)


class Conjugate(MarginalLikelihood):
    """Exact readings under a conjugate effect: a unit's total is all that tells of its rate."""

    def _loglik(self) -> Any:
        if isinstance(self.observation, LeftCensoredIncrements):
            return self.observation.terms(self._one_step_ahead()).sum(axis=-1)
        # How a unit's total is shared among its increments does not depend on its rate,
        # so only the totals' part of the plain likelihood changes.
        seen = self.steps.seen
        x, d = self.steps.total[..., seen], self.observation.total_advance[..., seen]
        change = self.model.increment_logpdf(x, d) - self.family.increment_logpdf(x, d)
        return self.observation.loglik(self.family) + change.sum(axis=-1)

    def _log_cdf(self) -> Array:
        return self.observation.log_cdf(self._one_step_ahead())

    def _one_step_ahead(self) -> IncrementLaw:
        """The law of each increment, given its unit's past."""
        steps = self.steps
        clock = steps.accumulate(self.observation.advance)[..., steps.rows]
        damage = steps.levels[..., steps.rows] - steps.levels[..., steps.first[steps.unit]]
        return self.model._given(*self.model._rate_since_new(clock, damage) or ())

    def belief(self, prior: EffectPosterior | None) -> StatePosterior:
        seen = (self.observation.total_advance, self.steps.total)
        rate = prior and self.effect.update(self.family, prior, *seen)
        return super().belief(prior)._replace(rate=rate)


class ConjugateRounded(Conjugate):
    """The probability of each unit's total, and of its increments given that total.

    Rounding errors cancel along a path, so a total is off by less than one step. Taking the
    increments as independent would miss that, and shrink the differences between units.
    The second part hardly depends on the unit's rate, and is worked out at its own average.
    """

    observation: IntervalCensored

    def _loglik(self) -> Any:
        steps, observation = self.steps, self.observation
        units, copies, members, counts = distinct(observation)
        width = np.sqrt(12) * observation.levels(self.family).sd[steps.last]
        x, d = steps.total, observation.total_advance
        pace = (np.maximum(x, width / 4) if self.model.monotone else x) / d
        own = self.effect.unit(self.family, self.effect.theta(self.family, pace))
        total = (np.round(x / width, 4)[units], d[units], width[units])
        totals = observation.log_density(self.model._given(), *total)
        totals -= observation.log_density(take(own, units), *total)
        each = (
            observation.marks[members],
            observation.advance[members],
            observation.widths[members],
        )
        return copies @ totals + counts @ observation.log_density(
            take(own, steps.unit[members]), *each
        )


def distinct(observation: IntervalCensored) -> tuple[Index, Index, Index, Index]:
    """One of each set of units that are alike and the set's size; then the same of increments."""
    steps, key = observation.steps, ("distinct", *observation.time_scale.kind)
    if key not in steps.memo:
        ages, special_case = (
            steps.data.time,
            bool(observation.time_scale.stresses) or steps.exponent is not None,
        )
        totals = np.arange(len(steps.first)) if special_case else steps.total.astype(np.float32)
        kinds = group(ages[steps.first], ages[steps.last], totals)
        units, copies = examples(kinds)
        seen = steps.last[units] > steps.first[units]
        alike = group(
            kinds[steps.unit],
            replace(observation.time_scale, power=2).alike(steps),
            observation.marks,
        )
        steps.memo[key] = (units[seen], copies[seen], *examples(alike))
    return steps.memo[key]


class KalmanRandomDrift(MarginalLikelihood):
    """A normal drift read with noise: a rank-one correction to the Kalman filter.

    The filter's surprises are r = a (θ - μ) + unit normal errors, where a is what it makes of
    the clock's advances. So each unit is a regression of r on a, with a normal prior on θ.
    """

    observation: GaussianError

    @cached_property
    def _regression(self) -> tuple[Any, Array, Array]:
        kalman, excess = self.observation.kalman(self.family)
        return kalman, kalman.innovations(excess), kalman.innovations(self.observation.advance)

    def _drift(self, prior: EffectPosterior, aa: Array, ar: Array) -> tuple[Array, Array]:
        """The mean of θ - μ and its variance, from the sums Σa² and Σar."""
        variance = prior.scale**2 / (1 + prior.scale**2 * aa)
        shift = prior.loc - self.effect.prior(self.family).loc
        return shift + variance * (ar - shift * aa), variance

    def _loglik(self) -> Any:
        (kalman, r, a), prior = self._regression, self.effect.prior(self.family)
        aa = self.steps.by_unit(a * a)
        shift, _ = self._drift(prior, aa, self.steps.by_unit(a * r))
        misfit = (r - a * shift[..., self.steps.unit]) ** 2 + np.log(kalman.forecast_variance)
        doubt = (shift / prior.scale) ** 2 + np.log1p(prior.scale**2 * aa)
        return -(misfit.sum(axis=-1) + doubt.sum(axis=-1)) / 2 - len(self.steps) * LOG_ROOT_TWO_PI

    def _by_row(self, prior: EffectPosterior) -> tuple[Levels, Array, Array, Array]:
        """For each row: the level, θ - μ and its variance, and how the level moves with θ."""
        (kalman, r, a), steps = self._regression, self.steps
        prior = EffectPosterior(
            *(np.add(v, 0.0 * steps.first)[..., steps.data.unit_index] for v in prior)
        )
        shift, variance = self._drift(prior, steps.accumulate(a * a), steps.accumulate(a * r))
        pull = kalman.filtered_errors(a)
        mean = steps.levels - kalman.filtered_errors(r) + pull * shift
        sd = np.sqrt(np.maximum(kalman.level_variance(), 0) + pull**2 * variance)
        return Levels(mean, sd), shift, variance, pull

    def _log_cdf(self) -> Array:
        (_, r, a), rows = self._regression, self.steps.rows
        _, shift, variance, _ = self._by_row(self.effect.prior(self.family))
        return special.log_ndtr((r - a * shift[rows]) / np.sqrt(1 + a**2 * variance[rows]))

    def filtered(self) -> Levels:
        return self._by_row(self.effect.prior(self.family))[0]

    def belief(self, prior: EffectPosterior | None) -> StatePosterior:
        usual, last = self.effect.prior(self.family), self.steps.last
        by_row, *rest = self._by_row(prior or usual)
        levels, (shift, variance, pull) = by_row.only(last), (each[..., last] for each in rest)
        slope = pull * variance / levels.sd**2
        rate = EffectPosterior(
            usual.loc + shift, np.sqrt(variance * np.maximum(1 - slope * pull, 1e-12))
        )
        return StatePosterior(levels, self.observation.reached(by_row, False), rate, slope)


def filtered_levels(model: DegradationModel, data: Inspections) -> Levels:
    """For each reading, the true level given the unit's readings up to it."""
    errors = GaussianError(
        Increments(data), TimeScale(model.power), model.noise, model.family._normal
    )
    return likelihood_for(model, errors).filtered()
