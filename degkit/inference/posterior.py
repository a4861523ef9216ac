"""Draws from the posterior of the parameters, and the posterior predictive of each unit.

`posterior` makes the draws. For each draw, `PosteriorDraws` works out what is known of each
unit now, as `PredictiveStates`. A forecast is the plain mean over the draws:

    P(unit fails by t | readings) ≈ (1/m) Σ_j P(unit fails by t | readings, draw j).

Arrays have a row for each draw, and a column for each unit.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from degkit._checks import Array, Numbers
from degkit._numerics import Index, clock_advance
from degkit.inference.increments import Increments
from degkit.inference.marginal import MarginalLikelihood
from degkit.inference.observation import LeftCensoredIncrements
from degkit.inference.path_specification import PathSpecification
from degkit.inference.priors import Parameterisation
from degkit.inference.sampling import Laplace, Sample, laplace, sample
from degkit.models.degradation_model import SURE, StatePosterior
from degkit.models.increment_law import IncrementLaw, take
from degkit.models.numerics.mixtures import ScaleMixture
from degkit.models.numerics.uncertain_level import Levels
from degkit.models.random_effects import EffectPosterior

# These sizes are practical choices, which keep a posterior to about a second.
PROPOSALS = (200, 1000)  # the fewest and the most points in a round of importance sampling
PROPOSAL_BUDGET = 3e6  # points × increments in a round
DRAWS = (60, 500)  # the fewest and the most draws that are kept
DRAW_BUDGET = 150_000  # draws × units
BLOCK = 150_000  # points × increments in one array, to bound the memory

OCCAM_WINDOW = 5  # a model this far below the best in log evidence has under 1% of its weight
LEAST_SHARE = 0.02  # a model with less posterior probability would get only a handful of draws
GOLDEN = (np.sqrt(5) - 1) / 2  # its multiples, modulo 1, cover (0, 1) evenly
STRIDE = 37  # how far one unit's normal scores are rotated from the last's; an arbitrary prime


@dataclass(frozen=True, eq=False)
class LogPosterior:
    """log p(φ) + log p(readings | φ), for each row φ of parameters, in the sampler's coordinates.

    If the prior is an earlier fit, the parameterisation is that of its readings, and the
    log-likelihood of the `later` readings is added.
    """

    parameterisation: Parameterisation
    later: PathSpecification | None = None

    def __call__(self, points: Array) -> Array:
        specs = [spec for spec in (self.parameterisation.spec, self.later) if spec]
        rows, values = max(BLOCK // max(len(spec.steps) for spec in specs), 1), []
        for block in np.split(points, range(rows, len(points), rows)):
            params = self.parameterisation.params(block)
            loglik = sum(spec(params) for spec in specs)
            values.append(self.parameterisation.log_prior(block) + loglik)
        return np.nan_to_num(np.concatenate(values), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)

    def draws(self, weighted: Sample, count: int) -> PosteriorDraws:
        """So many equally likely parameters, from a weighted sample of this density."""
        params = self.parameterisation.params(weighted.even(count))
        return PosteriorDraws(self.later or self.parameterisation.spec, params)


def posterior(
    targets: Sequence[LogPosterior],
    rng: np.random.Generator,
    effort: float = 1.0,
    admissible: Callable[[PosteriorDraws], bool] | None = None,
) -> tuple[list[PosteriorDraws], float]:
    """Draws from some models, and the effective sample size behind the most probable one.

    This is Bayesian model averaging (Hoeting, Madigan, Raftery & Volinsky, 1999). With equal
    prior odds, model k's share of the draws is Z_k / Σ Z, where its evidence is

        Z_k = ∫ p(readings | φ, k) p(φ | k) dφ.

    Laplace's approximation of Z picks the models that are worth sampling. Importance sampling
    then gives both a better Z and the draws.

    `effort` multiplies the numbers of proposals and of draws. A model whose draws fail the test
    `admissible` is left out, unless every model fails it.
    """
    steps = targets[0].parameterisation.spec.steps
    proposals = int(effort * np.clip(PROPOSAL_BUDGET // len(steps), *PROPOSALS))
    wanted = int(effort * np.clip(DRAW_BUDGET // len(steps.first), *DRAWS))
    samples: dict[LogPosterior, Sample] = {}

    def plausible(among: dict[LogPosterior, Laplace]) -> list[LogPosterior]:
        """The models near the best of these, each sampled if it has not been yet."""
        best = max(each.log_evidence for each in among.values())
        near = [target for target in among if among[target].log_evidence > best - OCCAM_WINDOW]
        for target in near:
            if target not in samples:
                samples[target] = sample(target, among[target].proposal, proposals, rng)
        return near

    with np.errstate(all="ignore"):
        # A model that cannot give these readings has no share. If none can, `laplace` refuses.
        starts = {target: target.parameterisation.start for target in targets}
        possible = [target for target in targets if np.isfinite(target(starts[target][None]))]
        left = {target: laplace(target, starts[target]) for target in possible or targets}
        chosen = plausible(left)
        while admissible and left:  # each model that fails may let a less probable one in
            near = plausible(left)
            failed = [t for t in near if not admissible(t.draws(samples[t], wanted))]
            if not failed:
                chosen = near
                break
            left = {target: left[target] for target in left if target not in failed}
    chosen.sort(key=lambda target: -samples[target].log_evidence)
    shares = special.softmax([samples[target].log_evidence for target in chosen])
    draws = [
        target.draws(samples[target], count)
        for target, share in zip(chosen, shares, strict=True)
        if share >= LEAST_SHARE and (count := round(share * wanted))
    ]
    return draws, samples[chosen[0]].effective


class PredictiveStates(NamedTuple):
    """Equally likely states of some units: a row for each draw, and a column for each unit."""

    gains: IncrementLaw  # of the damage still to come
    gap: Array  # to failure; 0 or less if the unit has failed
    age: Array  # one row
    power: Array  # one column
    acceleration: Array

    def hazards(self, t: Array, unit: Index) -> Array:
        """Cumulative hazards, -log P(survives a further t), for a time and a unit in each column.

        The time scale advances by d = acceleration × ((age + t)^power - age^power).
        """
        d = clock_advance(self.age[unit], t, self.power) * self.acceleration[:, unit]
        gap, gains = self.gap[:, unit], take(self.gains, unit)
        log_survival = gains.log_survival(np.where(gap > 0, gap, 1), np.clip(d, 1e-300, 1e290))
        return np.where(gap > 0, -log_survival, np.inf)

    def final_hazards(self, unit: Index) -> Array:
        """The cumulative hazards after an infinite time."""
        gap = self.gap[:, unit]
        return np.where(gap > 0, -take(self.gains, unit).log_never(np.abs(gap)), np.inf)

    def typical(self) -> Array:
        """Roughly each draw's time to failure, for a search to start from."""
        d = self.gains._typical_passage(np.abs(self.gap) + 1e-300) / self.acceleration
        return clock_advance(self.age**self.power, d, 1 / self.power)


def _stratified_normal(draws: int, units: int) -> Array:
    """Standard normal values without randomness: each column has every quantile (j + ½)/draws.

    The draws come sorted by their rate. The quantiles are shuffled, so as not to follow it.
    """
    shuffled = np.argsort((np.arange(draws) * GOLDEN) % 1).argsort()
    j = np.add.outer(shuffled, STRIDE * np.arange(units)) % draws
    return special.ndtri((j + 0.5) / draws)


@dataclass(frozen=True, eq=False)
class PosteriorDraws:
    """Equally likely parameters of one model, as columns.

    Thresholds and levels are readings. A `sign` is 1 if failure lies upwards, and -1 if not.

    A `forgetting_factor` below 1 allows that a unit's rate may wander: what its readings say
    of that rate keeps only this share of its precision (West & Harrison, 1997).
    """

    spec: PathSpecification
    params: dict[str, Array]
    forgetting_factor: float = 1.0
    nodes: int | None = None  # for quadrature over a random effect, if fewer than usual will do
    _by_sign: dict[float, MarginalLikelihood] = field(default_factory=dict, init=False)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each draw."""
        return pd.DataFrame({name: column.ravel() for name, column in self.params.items()})

    @property
    def name(self) -> str:
        """The model, in words."""
        return self.spec.name(self.table.iloc[0].to_dict())

    def of_data(self, limits: Array, sign: float) -> PredictiveStates:
        """The states of the units in the data, which fail at these `limits`."""
        marginal = self._marginal(sign)
        steps, time_scale = marginal.steps, marginal.observation.time_scale
        # Unless conditions are given, each unit goes on under the stress that it last bore.
        own_stress = self.spec.conditions is None
        acceleration = time_scale.acceleration_at(steps, steps.last) if own_stress else 1.0
        state = self._now(sign)
        if not self.spec.has("noise_sd"):  # a rounded reading at the threshold is a failure
            state = state._replace(reached=np.maximum.reduceat(steps.levels, steps.first, -1))
        return self._states(sign, state, limits, steps.data.time[steps.last], acceleration)

    def of_others(
        self, limit: float, sign: float, start: float | None, age: Array, level: Array | None
    ) -> PredictiveStates:
        """The states of units read once, at an `age` and a `level`; or else of a new unit.

        A new unit starts at `start`, or if that is None, as those in the data did.
        """
        marginal = self._marginal(sign)
        model, scale, usual = marginal.model, marginal.steps.scale, marginal.start
        if level is None:
            new = Levels(usual.level, usual.sd)
            if start is not None:
                new = Levels(sign * scale.transform([start]), np.zeros(1))
            state = StatePosterior(new, reached=np.full(1, -np.inf))
        else:
            read, noise = sign * scale.transform(level), 0.0 if model.noise is None else model.noise
            d = age**marginal.observation.time_scale.power
            rate = model._rate_since_new(d, read - usual.level, usual.sd**2 + noise**2)
            sd = noise + 0 * read  # broadcast to a value for each draw and unit
            state = StatePosterior(Levels(read, sd), read - SURE * noise, rate)
        return self._states(sign, state, np.array([limit]), age, 1.0)

    def readings(self, whole: Increments, rows: Index, rng: np.random.Generator) -> Array:
        """For each draw, what some later `rows` of the same units' `whole` paths might read."""
        sign, unit = self.spec.steps.sign, whole.data.unit_index[rows]
        marginal = self._marginal(sign)
        steps, observation, effect = marginal.steps, marginal.observation, marginal.model.effect
        level, rate = self._level_and_rate(self._now(sign))
        # How far the time scale advances from the last reading that was fitted to each later one.
        last_fitted = whole.first + steps.last - steps.first
        elapsed = whole.accumulate(observation.time_scale.advance(whole))
        d = elapsed[..., rows] - elapsed[..., last_fitted[unit]]
        # Draw each unit's random effect, then its damage, then the measurement error.
        process = marginal.family
        if effect and rate:
            process = take(effect.unit(process, effect.draw(rate, level.shape, rng)), unit)
        gain = process.draw_increments(d + 0 * level[:, unit], rng)  # broadcast d over the draws
        if isinstance(observation, LeftCensoredIncrements) and steps.exponent is None:
            gain[gain < observation.bound] = 0
        read = rng.normal(level[:, unit] + gain, observation.error_variance**0.5)
        return steps.scale.untransform(sign * read)

    def _marginal(self, sign: float) -> MarginalLikelihood:
        if sign not in self._by_sign:
            self._by_sign[sign] = self.spec.marginal(self.params, sign)
        return self._by_sign[sign]

    def _now(self, sign: float) -> StatePosterior:
        with np.errstate(all="ignore"):  # a draw far out in the prior may overflow
            return self._marginal(sign).now()

    def _level_and_rate(self, state: StatePosterior) -> tuple[Array, EffectPosterior | None]:
        """One true level for each draw and unit, and the random effect's posterior given it.

        level = mean + sd × z, and the effect's centre moves by `slope` × (level - mean).
        """
        mean, sd = state.levels.mean, state.levels.sd
        deviation = sd * _stratified_normal(len(self.table), mean.shape[-1])
        if state.rate is None:
            return mean + deviation, None
        prior = self._marginal(self.spec.steps.sign).effect_prior
        loc, scale = state.rate.discounted(self.forgetting_factor, prior)
        return mean + deviation, EffectPosterior(loc + state.slope * deviation, scale)

    def _states(
        self, sign: float, state: StatePosterior, limits: Array, age: Array, acceleration: Numbers
    ) -> PredictiveStates:
        marginal, (level, rate) = self._marginal(sign), self._level_and_rate(state)
        threshold = sign * marginal.steps.scale.transform(limits)
        gap = np.where(state.reached >= threshold, 0, threshold - level)
        power = marginal.observation.time_scale.power + np.zeros((len(gap), 1))
        # The law of the damage to come, averaged over each unit's random effect if it has one.
        model = marginal.model
        gains = model._given() if rate is None else model._given(rate.loc, rate.scale)
        if self.nodes and isinstance(gains, ScaleMixture):
            gains = replace(gains, nodes=self.nodes)
        return PredictiveStates(gains, gap, age, power, acceleration + 0 * gap)  # to broadcast it
