"""A model held against readings: their likelihood, and what they say of each unit.

One likelihood serves every model: for each unit, the gauge's likelihood mixed over the unit's
rate, plus the transform's Jacobian. `ByQuadrature` is that general route. `MarginalLikelihood` itself is the
route for units that are alike, and the closed forms are in short_cuts.py.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from degkit._checks import Array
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


class Start(NamedTuple):
    """The level of new units: its mean and standard deviation, and whether it was seen."""

    level: Array
    sd: Array
    known: bool


@dataclass(frozen=True, eq=False)
class MarginalLikelihood:
    """What a `observation` shows under a `model`. Parameters may be columns, for many models at once."""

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

    def loglik(self) -> Any:
        """The log density of the readings, given each unit's first."""
        return self._loglik() + self.steps.log_jacobian

    def scores(self) -> tuple[Array, Index]:
        """The normal score of each reading given those before it, and its row."""
        return normal_scores(self._log_cdf()), self.steps.rows + 1

    def filtered(self) -> Levels:
        """For each row, the true level given the unit's readings so far."""
        return self.observation.levels(self.family)

    def belief(self, prior: EffectPosterior | None) -> StatePosterior:
        """Each unit's level and rate at its last reading, from a `prior` about its rate."""
        levels = self.observation.levels(self.family)
        return StatePosterior(
            levels.only(self.steps.last), self.observation.reached(levels, self.model.monotone)
        )

    def _loglik(self) -> Any:
        return self.observation.loglik(self.family)

    def _log_cdf(self) -> Array:
        return self.observation.log_cdf(self.family)

    @cached_property
    def start(self) -> Start:
        """Where new units start: the levels at age 0, or without any, each trend run back.

        The starts differ by what their scatter has beyond chance, if that is significant at 1%.
        """
        steps, chance = self.steps, self.observation.error_variance
        first, new = steps.levels[..., steps.first], steps.data.time[steps.first] == 0
        if new.any():
            first = first[..., new]
        else:
            before, unit = self.observation.time_scale.before(steps), self.family
            if rate := self.belief(self.model._rate_since_new(0 * before, 0 * before)).rate:
                unit, faster = (self.effect.unit(unit, at) for at in (rate.loc, sum(rate)))
                chance = chance + (faster.increment_mean(before) - unit.increment_mean(before)) ** 2
            first = first - unit.increment_mean(before)
            chance = np.mean(chance + unit.increment_std(before) ** 2, axis=-1, keepdims=True)
        free, from_first = max(first.shape[-1] - 1, 1), first - first[..., :1]
        variance = from_first.var(axis=-1, keepdims=True) * first.shape[-1] / free
        differ = variance * free > special.chdtri(free, 0.01) * chance
        level = first[..., :1] + from_first.mean(axis=-1, keepdims=True)
        known = new.sum() > 1 or not steps.data.values[steps.first[new]].any()
        return Start(level, np.sqrt(differ * (variance - chance)) + 0.0, bool(new.any() and known))

    def now(self) -> StatePosterior:
        """The `belief`. If the start is known, wear before a unit's first reading counts too."""
        steps, clock = self.steps, self.observation.time_scale.before(self.steps)
        if not (self.model.varies and clock.any() and self.start.known):
            return self.belief(self.model._rate_since_new(0 * clock, 0 * clock))
        damage = steps.levels[..., steps.first] - self.start.level
        doubt = self.start.sd**2 + self.observation.error_variance
        return self.belief(self.model._rate_since_new(clock, damage, doubt))

    def remaining_life(self, threshold: Array, pace: Any) -> Lifetime:
        """Each unit's time until its level reaches its `threshold`."""
        belief, age = self.now(), self.steps.data.time[self.steps.last]
        life, levels = self.model._life_from(belief, threshold, age, pace), belief.levels
        notes = ["Each unit's rate is updated from its readings."] if self.model.effect else []
        if levels.sd.any():
            noisy = isinstance(self.observation, GaussianError)
            which = "filtered level" if noisy else "last reading, anywhere within its rounding"
            notes.append(f"It starts from each unit's {which}, and allows for its uncertainty.")
            close = (threshold - levels.mean < 1.645 * levels.sd) & (life.law_array.certain != 0)
            if close.any():
                notes.append(f"May be past the threshold already: {plural(close.sum(), 'unit')}.")
        return replace(life, notes=(*notes, *life.notes))

    def simulate(self, rng: np.random.Generator) -> Array:
        """Damage for each row as the gauge would show it; only differences within a unit count."""
        gains = self.model._draw_gains(self.observation.advance, self.steps.unit, rng)
        return self.observation.read(self.steps.accumulate(gains), rng)


class ByQuadrature(MarginalLikelihood):
    """The general route: quadrature over each unit's rate."""

    def _law(self, theta: Array) -> Family:
        return take(self.effect.unit(self.family, theta), self.steps.unit)

    def _nodes(self, prior: EffectPosterior) -> Nodes:
        steps, observation = self.steps, self.observation
        seen = (observation.total_advance, steps.total, 2 * observation.error_variance)
        return self.effect.nodes(
            lambda theta: steps.by_unit(observation.terms(self._law(theta))),
            prior,
            self.effect.guess(self.family, prior, *seen),
            rough=observation.slow,
        )

    def _loglik(self) -> Any:
        by_unit = self._nodes(self.effect.prior(self.family)).log_integral
        return by_unit[..., self.steps.seen].sum(axis=-1)

    def _so_far(self, prior: EffectPosterior) -> tuple[Array, Array]:
        """Rates that span both the prior and the last belief, and their log weights by row."""
        centre, width = self._nodes(prior).moments
        reach = np.arcsinh((5 * prior.scale + np.abs(centre - prior.loc)) / (2 * width))
        u = np.linspace(-1, 1, 21)[:, None] * reach
        thetas = centre + 2 * width * np.sinh(u)
        logs = (self.effect.log_prior(thetas, prior) + np.log(np.cosh(u)))[
            :, self.steps.data.unit_index
        ]
        with np.errstate(divide="ignore"):
            terms = np.array([self.observation.terms(self._law(theta)) for theta in thetas])
        logs += self.steps.accumulate(np.maximum(terms, -1e4))
        return thetas, logs - special.logsumexp(logs, axis=0)

    def _log_cdf(self) -> Array:
        thetas, logs = self._so_far(self.effect.prior(self.family))
        each = np.array([self.observation.log_cdf(self._law(theta)) for theta in thetas])
        return -mix(-each.T, logs[:, self.steps.rows].T)

    def filtered(self) -> Levels:
        thetas, logs = self._so_far(self.effect.prior(self.family))
        return _pooled(
            [self.observation.levels(self._law(theta)) for theta in thetas], np.exp(logs)
        )

    def belief(self, prior: EffectPosterior | None) -> StatePosterior:
        nodes = self._nodes(prior or self.effect.prior(self.family))
        (mean, sd), weights, last = nodes.moments, nodes.weights, self.steps.last
        if not isinstance(self.observation, GaussianError):
            return super().belief(prior)._replace(rate=self.effect.belief(mean, sd))
        each = [self.observation.levels(self._law(theta)) for theta in nodes.places]
        by_row = _pooled(each, weights[..., self.steps.data.unit_index])
        levels, each = by_row.only(last), [part.only(last) for part in each]
        offsets = np.array([part.mean for part in each]) - levels.mean
        slope = (weights * (nodes.places - mean) * offsets).sum(axis=0) / levels.sd**2
        rate = self.effect.belief(mean, np.sqrt(sd**2 - (slope * levels.sd) ** 2))
        if not self.observation.normal:
            levels = GridLevels.mixture(each, weights, levels.mean, levels.sd)
        return StatePosterior(
            levels, self.observation.reached(by_row, self.model.monotone), rate, slope
        )


def _pooled(parts: list[Levels], weights: Array) -> Levels:
    """Normal levels with the mean and variance of a mixture."""
    means, sds = np.array([part.mean for part in parts]), np.array([part.sd for part in parts])
    mean = (weights * means).sum(axis=0)
    return Levels(mean, np.sqrt((weights * (sds**2 + (means - mean) ** 2)).sum(axis=0)))
