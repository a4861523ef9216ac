"""A model set against readings: their likelihood, and what they say of each unit.

One likelihood serves every model. Unit i has increments x_i and a random effect θ, which is not
seen and so is integrated out. J is the Jacobian of any transform of the readings:

    log L = Σ_i log ∫ p(x_i | θ) p(θ) dθ + log J.

The observation model supplies p(x_i | θ). There are six routes to the integral:

====================  ===========================================================================
MarginalLikelihood    Units are alike, so there is no integral.
ByQuadrature          Any random effect, by adaptive Gauss-Hermite quadrature (Liu & Pierce, 1994)
InverseGaussianDraws  The same, made quicker for many draws of an inverse Gaussian process
Conjugate             A conjugate effect and exact readings
ConjugateRounded      A conjugate effect and rounded readings
KalmanRandomDrift     A Wiener process with a normal drift and measurement error
====================  ===========================================================================

The last four are in closed_forms.py, where `likelihood_for` chooses. In the code, d is the
time scale's advance ΔΛ, and a "rate" is an `EffectPosterior`: what is known of a unit's θ.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from degkit._checks import Array, Numbers
from degkit._display import plural
from degkit._numerics import Index, normal_scores
from degkit.inference.increments import Increments
from degkit.inference.measurement_error import GaussianError
from degkit.inference.observation import ObservationModel
from degkit.lifetime import Lifetime
from degkit.lifetime.laws import mix
from degkit.models.degradation_model import DegradationModel, StatePosterior
from degkit.models.family import Family
from degkit.models.increment_law import take
from degkit.models.numerics.quadrature import Nodes
from degkit.models.numerics.uncertain_level import GridLevels, Levels
from degkit.models.random_effects import EffectPosterior, RandomEffect

STARTS_DIFFER = 0.01  # the p-value below which new units count as starting at different levels
Z_95 = 1.645  # a level this many standard deviations from the threshold has a 5% chance of it
GRID_POINTS, GRID_REACH = 21, 5  # for `_running_posterior`; the reach is in prior sd
LEAST_TERM = -1e4  # a log density as good as -inf, but safe to subtract


class Start(NamedTuple):
    """The level of new units: its mean and standard deviation, and whether it was seen."""

    level: Array
    sd: Array
    known: bool


@dataclass(frozen=True, eq=False)
class MarginalLikelihood:
    """What an `observation` shows under a `model` whose units are alike.

    The other routes override what a random effect changes. Parameters may be columns of values,
    and results then have a row for each.
    """

    model: DegradationModel
    observation: ObservationModel

    @property
    def steps(self) -> Increments:
        """The increments."""
        return self.observation.steps

    @property
    def family(self) -> Family:
        """The process of a typical unit."""
        return self.model.family

    @property
    def effect(self) -> RandomEffect:
        """How the units differ."""
        return self.model.effect or RandomEffect(0.0)

    @property
    def effect_prior(self) -> EffectPosterior:
        """p(θ): what is known of a unit before it is read."""
        return self.effect.prior(self.family)

    def loglik(self) -> Numbers:
        """log L: the log density of the readings, given each unit's first."""
        return self._loglik() + self.steps.log_jacobian

    def scores(self) -> tuple[Array, Index]:
        """The normal score of each reading given those before it, and its row."""
        return normal_scores(self._log_cdf()), self.steps.rows + 1

    def filtered(self) -> Levels:
        """For each row, the true level given the unit's readings so far."""
        return self.observation.levels(self.family)

    def belief(self, prior: EffectPosterior | None) -> StatePosterior:
        """Each unit's level and θ at its last reading, from a `prior` on θ at its first.

        It learns only from the increments between those readings. Forecasts use `now`.
        """
        levels = self.observation.levels(self.family)
        reached = self.observation.reached(levels, self.model.monotone)
        return StatePosterior(levels.only(self.steps.last), reached)

    def _loglik(self) -> Numbers:
        """log L without the Jacobian."""
        return self.observation.loglik(self.family)

    def _log_cdf(self) -> Array:
        """For each increment, log P(one no larger), given its unit's earlier readings."""
        return self.observation.log_cdf(self.family)

    def _rate_at_age_zero(self) -> EffectPosterior | None:
        """p(θ) with a column for each unit; None if the units are alike."""
        nothing = 0 * self.observation.time_scale.before(self.steps)
        return self.model._rate_since_new(nothing, nothing)

    @cached_property
    def start(self) -> Start:
        """Where new units start: from the levels at age 0, or without any, the trends run back.

        The n starts have a sample variance s², of which c is due to chance. They count as
        different if (n - 1) s² / c is significant against χ²(n - 1). Then sd² = s² - c.
        """
        steps = self.steps
        new = steps.data.time[steps.first] == 0
        if new.any():
            starts, c = steps.levels[..., steps.first[new]], self.observation.error_variance
        else:
            starts, c = self._run_back()
        n = starts.shape[-1]
        df = max(n - 1, 1)
        one = starts[..., :1]  # subtracted first, so that equal starts have exactly no variance
        mean = one + (starts - one).mean(axis=-1, keepdims=True)
        s2 = (starts - one).var(axis=-1, keepdims=True) * n / df
        differ = s2 * df > special.chdtri(df, STARTS_DIFFER) * c
        # One unit's start speaks for the others' only if it is 0.
        known = new.any() and (n > 1 or not steps.data.values[steps.first[new]].any())
        return Start(mean, np.sqrt(np.where(differ, s2 - c, 0)), bool(known))

    def _run_back(self) -> tuple[Array, Array]:
        """Each first level less its expected damage since age 0, and the variance of doing so.

        That variance is the measurement error's, plus that from the unit's θ, plus the process's.
        """
        d = self.observation.time_scale.before(self.steps)
        unit, variance = self.family, self.observation.error_variance
        if (rate := self.belief(self._rate_at_age_zero()).rate) is not None:
            unit = self.effect.unit(self.family, rate.loc)
            faster = self.effect.unit(self.family, rate.loc + rate.scale)
            variance = variance + (faster.increment_mean(d) - unit.increment_mean(d)) ** 2
        starts = self.steps.levels[..., self.steps.first] - unit.increment_mean(d)
        return starts, np.mean(variance + unit.increment_std(d) ** 2, axis=-1, keepdims=True)

    def now(self) -> StatePosterior:
        """The `belief`, with its prior chosen from all that is known.

        That is p(θ), updated by the wear before a unit's first reading if the start is known.
        """
        return self._now

    @cached_property
    def _now(self) -> StatePosterior:
        steps, d = self.steps, self.observation.time_scale.before(self.steps)
        if not (self.model.varies and d.any() and self.start.known):
            return self.belief(self._rate_at_age_zero())
        damage = steps.levels[..., steps.first] - self.start.level
        variance = self.start.sd**2 + self.observation.error_variance
        return self.belief(self.model._rate_since_new(d, damage, variance))

    def remaining_life(self, threshold: Array, acceleration: Numbers | None) -> Lifetime:
        """Each unit's remaining useful life: the time until its level reaches its `threshold`."""
        state, age = self.now(), self.steps.data.time[self.steps.last]
        life, levels = self.model._life_from(state, threshold, age, acceleration), state.levels
        notes = ["Each unit's rate is updated from its readings."] if self.model.effect else []
        if levels.sd.any():
            noisy = isinstance(self.observation, GaussianError)
            which = "filtered level" if noisy else "last reading, anywhere within its rounding"
            notes.append(f"It starts from each unit's {which}, and allows for its uncertainty.")
            close = (threshold - levels.mean < Z_95 * levels.sd) & (life.law_array.certain != 0)
            if close.any():
                notes.append(f"May be past the threshold already: {plural(close.sum(), 'unit')}.")
        return replace(life, notes=(*notes, *life.notes))

    def simulate(self, rng: np.random.Generator) -> Array:
        """Damage for each row, as it would be read. Only differences within a unit count."""
        gains = self.model._draw_gains(self.observation.advance, self.steps.unit, rng)
        return self.observation.read(self.steps.accumulate(gains), rng)


class ByQuadrature(MarginalLikelihood):
    """The general route: ∫ p(x_i | θ) p(θ) dθ ≈ Σ_k w_ik p(x_i | θ_ik).

    Each unit i has its own nodes θ_ik, placed around the peak of its posterior.
    """

    def _law(self, theta: Array) -> Family:
        """The law of each increment, given a θ for each unit."""
        return take(self.effect.unit(self.family, theta), self.steps.unit)

    def _unit_loglik(self, theta: Array) -> Array:
        """log p(x_i | θ_i), for each unit."""
        return self.steps.by_unit(self.observation.terms(self._law(theta)))

    def _nodes(self, prior: EffectPosterior) -> Nodes:
        observation = self.observation
        variance = 2 * observation.error_variance  # a total has the errors of two readings
        d, x = observation.total_advance, self.steps.total
        guess = self.effect.guess(self.family, prior, d, x, variance)
        return self.effect.nodes(self._unit_loglik, prior, guess, rough=observation.slow)

    def _loglik(self) -> Numbers:
        return self._nodes(self.effect_prior).log_integral[..., self.steps.seen].sum(axis=-1)

    def _running_posterior(self) -> tuple[Array, Array]:
        """A grid of θ for each unit, and for each row its log weights given the readings so far.

        As a unit is read, its posterior narrows from the prior to the last one. The grid serves
        them all: θ = mean + 2 sd sinh(u), for evenly spaced u, is fine near the last posterior
        and coarse far away. The weights therefore carry dθ/du, which is cosh(u).
        """
        prior = self.effect_prior
        mean, sd = self._nodes(prior).moments
        farthest = GRID_REACH * prior.scale + np.abs(mean - prior.loc)
        u = np.linspace(-1, 1, GRID_POINTS)[:, None] * np.arcsinh(farthest / (2 * sd))
        thetas = mean + 2 * sd * np.sinh(u)
        log_prior = self.effect.log_prior(thetas, prior) + np.log(np.cosh(u))
        with np.errstate(divide="ignore"):
            terms = np.array([self.observation.terms(self._law(theta)) for theta in thetas])
        loglik = self.steps.accumulate(np.maximum(terms, LEAST_TERM))
        logs = log_prior[:, self.steps.data.unit_index] + loglik
        return thetas, logs - special.logsumexp(logs, axis=0)

    def _log_cdf(self) -> Array:
        thetas, log_weights = self._running_posterior()
        each = np.array([self.observation.log_cdf(self._law(theta)) for theta in thetas])
        # This is log Σ w exp(each). `mix` takes and gives minus the logarithm of a probability.
        return -mix(-each.T, log_weights[:, self.steps.rows].T)

    def filtered(self) -> Levels:
        thetas, log_weights = self._running_posterior()
        each = [self.observation.levels(self._law(theta)) for theta in thetas]
        return _pooled(each, np.exp(log_weights))

    def belief(self, prior: EffectPosterior | None) -> StatePosterior:
        """With measurement error, a higher true level suggests a higher θ.

        That is kept as a regression: slope = cov(θ, level) / var(level), which leaves θ the
        variance var(θ) - slope² var(level).
        """
        nodes = self._nodes(prior or self.effect_prior)
        (mean, sd), weights, last = nodes.moments, nodes.weights, self.steps.last
        if not isinstance(self.observation, GaussianError):
            return super().belief(prior)._replace(rate=self.effect.belief(mean, sd))
        each = [self.observation.levels(self._law(theta)) for theta in nodes.places]
        by_row = _pooled(each, weights[..., self.steps.data.unit_index])
        levels, each = by_row.only(last), [part.only(last) for part in each]
        deviations = np.array([part.mean for part in each]) - levels.mean
        slope = (weights * (nodes.places - mean) * deviations).sum(axis=0) / levels.sd**2
        rate = self.effect.belief(mean, np.sqrt(sd**2 - (slope * levels.sd) ** 2))
        if not self.observation.normal:  # keep the skewed shape that the grid filter found
            levels = GridLevels.mixture(each, weights, levels.mean, levels.sd)
        reached = self.observation.reached(by_row, self.model.monotone)
        return StatePosterior(levels, reached, rate, slope)


def _pooled(parts: list[Levels], weights: Array) -> Levels:
    """Normal levels with a mixture's moments: m = Σ w m_k, and s² = Σ w (s_k² + (m_k - m)²)."""
    means, sds = np.array([part.mean for part in parts]), np.array([part.sd for part in parts])
    mean = (weights * means).sum(axis=0)
    return Levels(mean, np.sqrt((weights * (sds**2 + (means - mean) ** 2)).sum(axis=0)))
