"""The life of one unit whose measures were each forecast by a model of their own.

By time t, measure j has failed with probability F_j(t). If the measures' increments have the
correlation matrix C, so have their sums over any time t, and those sums are nearly normal. So the
events "j has failed by t" follow a Gaussian copula with that same C, whatever t is.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from degkit import _checks as check
from degkit._checks import Array
from degkit._numerics import Index
from degkit.inference.path_fit import PathFit
from degkit.lifetime.distribution import Lifetime, life_of
from degkit.lifetime.laws import Law
from degkit.multivariate.margins import square_root
from degkit.multivariate.rules import Rule

FEWEST_PAIRS = 5  # of increments; with fewer, almost any correlation arises by chance
SCORES = np.linspace(-4.5, 4.5, 61)  # normal scores at which a margin's quantiles are tabulated
NEVER = 1e300  # stands for an infinite time, between which nothing could be interpolated


def residual_correlation(fits: Mapping[str, PathFit]) -> pd.DataFrame:
    """The correlation of the measures' increments about each unit's own rate.

    A unit that is fast in two measures adds nothing to it, since each forecast has already
    learnt that. It is NaN for two measures with too few increments over the same intervals.
    """
    table = pd.DataFrame({name: _residuals(fit) for name, fit in fits.items()})
    return table.corr(min_periods=FEWEST_PAIRS)


def _residuals(fit: PathFit) -> pd.Series:
    """Each increment's distance from its unit's own trend, in that unit's standard deviations."""
    steps, data = fit.internals.steps, fit.data
    counts = np.bincount(steps.unit)[steps.unit]
    delta = fit.internals.time_scale.advance(steps)
    damage = fit.worse * fit.direction * steps.size
    own_rate = steps.by_unit(damage)[steps.unit] / steps.by_unit(delta)[steps.unit]
    residuals = (damage - own_rate * delta) / np.sqrt(delta)
    with np.errstate(
        invalid="ignore"
    ):  # Fast units scatter more, which would dilute a correlation.
        residuals /= np.sqrt(steps.by_unit(residuals**2)[steps.unit] / counts)
    units = np.array(data.units)[data.unit_index[steps.rows]]
    intervals = [units, data.time[steps.rows], data.time[steps.rows + 1]]
    return pd.Series(residuals, intervals)[counts > 1]  # a lone increment sets its own rate


@dataclass(frozen=True, eq=False)
class CopulaFutures:
    """Simulated futures of one unit: its `margins`, joined by a Gaussian copula."""

    margins: Mapping[str, Lifetime]
    correlation: Array
    paths: int
    seed: int

    @property
    def measures(self) -> tuple[str, ...]:
        """The measures' names, in the order of `correlation`."""
        return tuple(self.margins)

    def life(self, rule: Rule, units: Index) -> Lifetime:
        """The time left under a rule. A rule about one measure gives that margin itself."""
        if len(rule.measures) == 1:
            return self.margins[self.measures[rule.measures[0]]]
        return life_of(CopulaLaw(self, rule), 0.0)

    def crossings(self, rule: Rule, unit: int) -> Array:
        """When each measure fails, as (measures, paths)."""
        return self._crossings

    @cached_property
    def ranks(self) -> Index:
        """For each measure, each path's place in the order of failure, from 0."""
        shape = (len(self.margins), self.paths)
        check.fits_in_memory("That simulation", 5.0 * np.prod(shape), "Use fewer paths.")
        normal = np.random.default_rng(self.seed).standard_normal(shape)
        root = square_root(self.correlation)
        return (root @ normal).argsort(axis=1).argsort(axis=1)

    @cached_property
    def _crossings(self) -> Array:
        scores, times = special.ndtri((self.ranks + 0.5) / self.paths), []
        for margin, own in zip(self.margins.values(), scores, strict=True):
            quantiles = np.minimum(margin.ppf(special.ndtr(SCORES)), NEVER)
            times.append(np.interp(own, SCORES, quantiles))
        return np.where(np.array(times) < np.sqrt(NEVER), times, np.inf)


@dataclass(frozen=True)
class CopulaLaw(Law):
    """The time at which a rule is met. Its one parameter is a placeholder.

    Of N paths, the one of rank r stands for the probabilities from r/N to (r + 1)/N. That makes
    a copula whose margins are exactly uniform. So simulation blurs only the dependence: every
    rule keeps within its Fréchet bounds, and is exact when one measure alone is in doubt.
    """

    futures: CopulaFutures
    rule: Rule

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        futures, failed = self.futures, []
        for chances in np.transpose([margin.cdf(t) for margin in futures.margins.values()]):
            # The part of each path's probability on which each measure has failed.
            parts = np.clip(futures.paths * chances[:, None] - futures.ranks, 0, 1)
            # The rule picks among times, where sooner is worse. Among parts, more is worse.
            failed.append(-self.rule.failure_time(-parts).mean())
        with np.errstate(divide="ignore"):
            return -np.log1p(-np.array(failed))

    def ends(self, *params: Array) -> tuple[Array, Array]:
        now, ever = self.cumulative_hazard(np.array([0, np.inf]))
        return np.full_like(params[0], now), np.full_like(params[0], ever)

    def typical(self, *params: Array) -> Array:
        return self._simulated.typical(*params)

    def sampling(self, *params: Array) -> tuple[Array, Array]:
        return self._simulated.sampling(*params)

    @cached_property
    def _simulated(self) -> Law:
        times = self.rule.failure_time(self.futures.crossings(self.rule, 0))
        return Lifetime.from_samples(times).law_array.law
