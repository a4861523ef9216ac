"""Closed forms of the integral in marginal.py, and the choice between the routes."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from degkit._checks import Array, Numbers
from degkit._numerics import LOG_ROOT_TWO_PI, Index
from degkit.data.inspections import Inspections
from degkit.inference.increments import Increments, examples, group
from degkit.inference.kalman import Kalman
from degkit.inference.marginal import ByQuadrature, MarginalLikelihood
from degkit.inference.measurement_error import GaussianError
from degkit.inference.observation import IntervalCensored, LeftCensoredIncrements, ObservationModel
from degkit.inference.time_scale import TimeScale
from degkit.models.degradation_model import DegradationModel, StatePosterior
from degkit.models.increment_law import IncrementLaw, take
from degkit.models.inverse_gaussian import InverseGaussianProcess
from degkit.models.numerics.uncertain_level import Levels
from degkit.models.random_effects import EffectPosterior


def likelihood_for(model: DegradationModel, observation: ObservationModel) -> MarginalLikelihood:
    """The marginal likelihood of some readings under a model, by the quickest route."""
    conjugate = model.effect is not None and model.effect.conjugate
    route: type[MarginalLikelihood] = ByQuadrature
    if conjugate and isinstance(observation, IntervalCensored):
        route = ConjugateRounded  # at a spread of 0 too, so that the likelihood has no jump there
    elif not model.varies:
        route = MarginalLikelihood
    elif isinstance(observation, GaussianError):
        route = KalmanRandomDrift if model.family._normal else ByQuadrature
    elif conjugate:
        route = Conjugate
    elif type(observation) is ObservationModel and type(model.family) is InverseGaussianProcess:
        route = InverseGaussianDraws if np.ndim(model.family.drift) else ByQuadrature
    return route(model, observation)


class Conjugate(MarginalLikelihood):
    """Exact readings under a conjugate effect: a unit's total is all that tells of its θ.

    How the total X is shared among the increments x does not depend on θ. So

        p(x) = p(x | typical unit) × p(X) / p(X | typical unit),

    where p(X) is the model's own closed form (for the gamma process, Lawless & Crowder, 2004).
    """

    def _loglik(self) -> Numbers:
        if isinstance(self.observation, LeftCensoredIncrements):  # a zero needs its own cdf
            return self.observation.terms(self._one_step_ahead()).sum(axis=-1)
        seen = self.steps.seen
        x, d = self.steps.total[..., seen], self.observation.total_advance[..., seen]
        log_ratio = self.model.increment_logpdf(x, d) - self.family.increment_logpdf(x, d)
        return self.observation.loglik(self.family) + log_ratio.sum(axis=-1)

    def _log_cdf(self) -> Array:
        return self.observation.log_cdf(self._one_step_ahead())

    def _one_step_ahead(self) -> IncrementLaw:
        """The law of each increment, given its unit's damage x so far, over an advance d."""
        steps = self.steps
        d = steps.accumulate(self.observation.advance)[..., steps.rows]
        x = steps.levels[..., steps.rows] - steps.levels[..., steps.first[steps.unit]]
        return self.model._given(*self.model._rate_since_new(d, x) or ())

    def belief(self, prior: EffectPosterior | None) -> StatePosterior:
        d, x = self.observation.total_advance, self.steps.total
        rate = prior and self.effect.update(self.family, prior, d, x)
        return super().belief(prior)._replace(rate=rate)


class ConjugateRounded(Conjugate):
    """`Conjugate` for rounded readings, with probabilities in place of densities:

        P(x) ≈ P(x | θ') × P(X) / P(X | θ').

    The ratio P(x | θ) / P(X | θ) now depends a little on θ, so it is taken at θ', the unit's own
    mean rate. Rounding errors cancel along a path, so a total X is off by less than one step.
    Taking the increments as independent would miss that, and shrink the random effect.
    """

    observation: IntervalCensored

    def _loglik(self) -> Numbers:
        steps, read = self.steps, self.observation
        units, unit_counts, rows, row_counts = distinct(read)
        width = np.sqrt(12) * read.levels(self.family).sd[steps.last]  # of a step, as damage
        x, d = steps.total, read.total_advance
        # A rising unit that shows no change has still gained something: say a quarter of a step.
        rate = (np.maximum(x, width / 4) if self.model.monotone else x) / d
        own = self.effect.unit(self.family, self.effect.theta(self.family, rate))
        total = (np.round(x / width, 4)[units], d[units], width[units])
        log_ratio = read.log_density(self.model._given(), *total)
        log_ratio -= read.log_density(take(own, units), *total)
        increments = (read.marks[rows], read.advance[rows], read.widths[rows])
        log_own = read.log_density(take(own, steps.unit[rows]), *increments)
        return unit_counts @ log_ratio + row_counts @ log_own


def distinct(observation: IntervalCensored) -> tuple[Index, Index, Index, Index]:
    """One of each set of identical units, and the set's size; then the same of increments.

    Rounded data repeats itself, and each probability is costly, so each is worked out once.
    """
    steps, time_scale = observation.steps, observation.time_scale
    key = ("distinct", *time_scale.kind)
    if key not in steps.memo:
        ages = steps.data.time
        all_differ = bool(time_scale.stresses) or steps.exponent is not None
        totals = np.arange(len(steps.first)) if all_differ else steps.total.astype(np.float32)
        kinds = group(ages[steps.first], ages[steps.last], totals)
        units, counts = examples(kinds)
        seen = steps.last[units] > steps.first[units]
        same_ages = replace(time_scale, power=2).alike(steps)  # so alike under any power
        alike = group(kinds[steps.unit], same_ages, observation.marks)
        steps.memo[key] = (units[seen], counts[seen], *examples(alike))
    return steps.memo[key]


class KalmanRandomDrift(MarginalLikelihood):
    """A normal drift θ ~ N(μ, s²) with measurement error: an augmented Kalman filter.

    The filter is linear. Run with the drift μ, its standardised innovations are

        r = a δ + standard normal errors,   δ = θ - μ,

    where a is what the same filter makes of the time scale's advances. So each unit is a
    regression of r on a, with a normal prior on its one coefficient δ.
    """

    observation: GaussianError

    @cached_property
    def _regression(self) -> tuple[Kalman, Array, Array]:
        """The filter, r and a."""
        kalman, excess = self.observation.kalman(self.family)
        return kalman, kalman.innovations(excess), kalman.innovations(self.observation.advance)

    def _delta(self, prior: EffectPosterior, aa: Array, ar: Array) -> tuple[Array, Array]:
        """δ's posterior mean and variance, from a prior N(m, s²) and the sums Σa² and Σar.

        v = s² / (1 + s² Σa²), and the mean is m + v (Σar - m Σa²).
        """
        m, s = prior.loc - self.effect_prior.loc, prior.scale
        v = s**2 / (1 + s**2 * aa)
        return m + v * (ar - m * aa), v

    def _loglik(self) -> Numbers:
        """For each unit, with δ at its posterior mean and F the filter's forecast variances,

        -2 log L = Σ [(r - a δ)² + log F + log 2π] + (δ/s)² + log(1 + s² Σa²).
        """
        (kalman, r, a), s = self._regression, self.effect_prior.scale
        aa = self.steps.by_unit(a * a)
        delta, _ = self._delta(self.effect_prior, aa, self.steps.by_unit(a * r))
        by_step = (r - a * delta[..., self.steps.unit]) ** 2 + np.log(kalman.forecast_variance)
        by_unit = (delta / s) ** 2 + np.log1p(s**2 * aa)
        total = by_step.sum(axis=-1) + by_unit.sum(axis=-1)
        return -total / 2 - len(self.steps) * LOG_ROOT_TWO_PI

    def _by_row(self, prior: EffectPosterior) -> tuple[Levels, Array, Array, Array]:
        """For each row, given the readings so far: the level, δ's mean, its variance v, and b.

        The level is the plain filter's plus b δ, and its variance the plain filter's plus b² v.
        """
        (kalman, r, a), steps = self._regression, self.steps
        loc, scale = (np.add(each, 0.0 * steps.first)[..., steps.data.unit_index] for each in prior)
        aa, ar = steps.accumulate(a * a), steps.accumulate(a * r)
        delta, v = self._delta(EffectPosterior(loc, scale), aa, ar)
        b = kalman.filtered_errors(a)
        mean = steps.levels - kalman.filtered_errors(r) + b * delta
        sd = np.sqrt(np.maximum(kalman.level_variance(), 0) + b**2 * v)
        return Levels(mean, sd), delta, v, b

    def _log_cdf(self) -> Array:
        """Given the readings before it, r ~ N(a δ, 1 + a² v)."""
        (_, r, a), rows = self._regression, self.steps.rows
        _, delta, v, _ = self._by_row(self.effect_prior)
        return special.log_ndtr((r - a * delta[rows]) / np.sqrt(1 + a**2 * v[rows]))

    def filtered(self) -> Levels:
        return self._by_row(self.effect_prior)[0]

    def belief(self, prior: EffectPosterior | None) -> StatePosterior:
        """θ's regression on the level has slope = b v / var(level), and leaves v (1 - slope b)."""
        by_row, *rest = self._by_row(prior or self.effect_prior)
        levels = by_row.only(self.steps.last)
        delta, v, b = (each[..., self.steps.last] for each in rest)
        slope = b * v / levels.sd**2
        sd = np.sqrt(v * np.maximum(1 - slope * b, 1e-12))  # rounding must not take it to 0
        rate = EffectPosterior(self.effect_prior.loc + delta, sd)
        return StatePosterior(levels, self.observation.reached(by_row, False), rate, slope)


class InverseGaussianDraws(ByQuadrature):
    """`ByQuadrature` for many draws of an inverse Gaussian process, from sums over each unit.

    A unit with drift μ and shape λ has n exact increments x, over advances d, that total X and D:

        log p(x) = Σ log(d / √(2π x³)) + (n/2) log λ - (λ/2) [S + (X/μ - D)² / X],

    where S = Σ (x D/X - d)² / x. Only μ and λ depend on θ.
    """

    @cached_property
    def _sums(self) -> tuple[Array, Index, Array, Array, Array]:
        """For each unit: the first sum above, n, S, X and D."""
        steps, x, d = self.steps, self.steps.size, self.observation.advance
        X, D = steps.total, self.observation.total_advance
        first = steps.by_unit(np.log(d) - 1.5 * np.log(x) - LOG_ROOT_TWO_PI)
        S = steps.by_unit((x * D[..., steps.unit] / X[..., steps.unit] - d) ** 2 / x)
        return first, steps.last - steps.first, S, X, D

    def _unit_loglik(self, theta: Array) -> Array:
        first, n, S, X, D = self._sums
        unit = vars(self.effect.unit(self.family, theta))
        misfit = S + (X / unit["drift"] - D) ** 2 / np.where(n > 0, X, 1)
        return first + n / 2 * np.log(unit["shape"]) - unit["shape"] / 2 * misfit


def filtered_levels(model: DegradationModel, data: Inspections) -> Levels:
    """For each reading, the true level given the unit's readings up to it."""
    steps, time_scale = Increments(data), TimeScale(model.power)
    errors = GaussianError(steps, time_scale, model.noise or 0.0, model.family._normal)
    return likelihood_for(model, errors).filtered()
