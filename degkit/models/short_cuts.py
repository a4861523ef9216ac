"""Closed forms of the general route in evidence.py, and the choice between them."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from degkit._checks import Array
from degkit._numerics import LOG_ROOT_TWO_PI, Index
from degkit.inference.increments import examples, group
from degkit.models.effects import Rate
from degkit.models.evidence import Evidence, Mixed
from degkit.models.gauge import Censored, Gauge, Rounded
from degkit.models.increment_law import IncrementLaw, take
from degkit.models.noise import Noisy
from degkit.models.numerics.uncertain_level import Levels
from degkit.models.parts import Belief, Parts


def weigh(model: Parts, gauge: Gauge) -> Evidence:
    """The evidence of a gauge under a model, by the quickest route that is open."""
    conjugate = model.effect is not None and model.effect.conjugate
    if conjugate and isinstance(gauge, Rounded):
        return RoundedTotals(model, gauge)
    if not model.varies:
        return Evidence(model, gauge)
    if isinstance(gauge, Noisy):
        return RankOne(model, gauge) if model.family._normal else Mixed(model, gauge)
    return Totals(model, gauge) if conjugate else Mixed(model, gauge)


class Totals(Evidence):
    """Exact readings under a conjugate effect: a unit's total is all that tells of its rate."""

    def _loglik(self) -> Any:
        if isinstance(self.gauge, Censored):
            return self.gauge.terms(self._one_step_ahead()).sum(axis=-1)
        # How a unit's total is shared among its increments does not depend on its rate,
        # so only the totals' part of the plain likelihood changes.
        seen = self.steps.seen
        x, d = self.steps.total[..., seen], self.gauge.total_advance[..., seen]
        change = self.model.increment_logpdf(x, d) - self.family.increment_logpdf(x, d)
        return self.gauge.loglik(self.family) + change.sum(axis=-1)

    def _log_cdf(self) -> Array:
        return self.gauge.log_cdf(self._one_step_ahead())

    def _one_step_ahead(self) -> IncrementLaw:
        """The law of each increment, given its unit's past."""
        steps = self.steps
        clock = steps.accumulate(self.gauge.advance)[..., steps.rows]
        damage = steps.levels[..., steps.rows] - steps.levels[..., steps.first[steps.unit]]
        return self.model._given(*self.model._rate_since_new(clock, damage) or ())

    def belief(self, prior: Rate | None) -> Belief:
        seen = (self.gauge.total_advance, self.steps.total)
        rate = prior and self.effect.update(self.family, prior, *seen)
        return super().belief(prior)._replace(rate=rate)


class RoundedTotals(Totals):
    """The probability of each unit's total, and of its increments given that total.

    Rounding errors cancel along a path, so a total is off by less than one step. Taking the
    increments as independent would miss that, and shrink the differences between units.
    The second part hardly depends on the unit's rate, and is worked out at its own average.
    """

    gauge: Rounded

    def _loglik(self) -> Any:
        steps, gauge = self.steps, self.gauge
        units, copies, members, counts = distinct(gauge)
        width = np.sqrt(12) * gauge.levels(self.family).sd[steps.last]
        x, d = steps.total, gauge.total_advance
        pace = (np.maximum(x, width / 4) if self.model.monotone else x) / d
        own = self.effect.unit(self.family, self.effect.theta(self.family, pace))
        total = (np.round(x / width, 4)[units], d[units], width[units])
        totals = gauge.log_density(self.model._given(), *total)
        totals -= gauge.log_density(take(own, units), *total)
        each = (gauge.marks[members], gauge.advance[members], gauge.widths[members])
        return copies @ totals + counts @ gauge.log_density(take(own, steps.unit[members]), *each)


def distinct(gauge: Rounded) -> tuple[Index, Index, Index, Index]:
    """One of each set of units that are alike and the set's size; then the same of increments."""
    steps, key = gauge.steps, ("distinct", *gauge.clock.kind)
    if key not in steps.memo:
        ages, special_case = (
            steps.data.time,
            bool(gauge.clock.stresses) or steps.exponent is not None,
        )
        totals = np.arange(len(steps.first)) if special_case else steps.total.astype(np.float32)
        kinds = group(ages[steps.first], ages[steps.last], totals)
        units, copies = examples(kinds)
        seen = steps.last[units] > steps.first[units]
        alike = group(kinds[steps.unit], replace(gauge.clock, power=2).alike(steps), gauge.marks)
        steps.memo[key] = (units[seen], copies[seen], *examples(alike))
    return steps.memo[key]


class RankOne(Evidence):
    """A normal drift read with noise: a rank-one correction to the Kalman filter.

    The filter's surprises are r = a (θ - μ) + unit normal errors, where a is what it makes of
    the clock's advances. So each unit is a regression of r on a, with a normal prior on θ.
    """

    gauge: Noisy

    @cached_property
    def _regression(self) -> tuple[Any, Array, Array]:
        kalman, excess = self.gauge.kalman(self.family)
        return kalman, kalman.surprises(excess), kalman.surprises(self.gauge.advance)

    def _drift(self, prior: Rate, aa: Array, ar: Array) -> tuple[Array, Array]:
        """The mean of θ - μ and its variance, from the sums Σa² and Σar."""
        variance = prior.width**2 / (1 + prior.width**2 * aa)
        shift = prior.centre - self.effect.prior(self.family).centre
        return shift + variance * (ar - shift * aa), variance

    def _loglik(self) -> Any:
        (kalman, r, a), prior = self._regression, self.effect.prior(self.family)
        aa = self.steps.by_unit(a * a)
        shift, _ = self._drift(prior, aa, self.steps.by_unit(a * r))
        misfit = (r - a * shift[..., self.steps.unit]) ** 2 + np.log(kalman.forecast_variance)
        doubt = (shift / prior.width) ** 2 + np.log1p(prior.width**2 * aa)
        return -(misfit.sum(axis=-1) + doubt.sum(axis=-1)) / 2 - len(self.steps) * LOG_ROOT_TWO_PI

    def _by_row(self, prior: Rate) -> tuple[Levels, Array, Array, Array]:
        """For each row: the level, θ - μ and its variance, and how the level moves with θ."""
        (kalman, r, a), steps = self._regression, self.steps
        prior = Rate(*(np.add(v, 0.0 * steps.first)[..., steps.data.unit_index] for v in prior))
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

    def belief(self, prior: Rate | None) -> Belief:
        usual, last = self.effect.prior(self.family), self.steps.last
        by_row, *rest = self._by_row(prior or usual)
        levels, (shift, variance, pull) = by_row.only(last), (each[..., last] for each in rest)
        slope = pull * variance / levels.sd**2
        rate = Rate(usual.centre + shift, np.sqrt(variance * np.maximum(1 - slope * pull, 1e-12)))
        return Belief(levels, self.gauge.reached(by_row, False), rate, slope)
