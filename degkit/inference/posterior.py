"""Draws of a design's parameters from its posterior, and the futures that each leads to."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from degkit._checks import Array
from degkit._numerics import Index, clock_advance
from degkit.inference.increments import Increments
from degkit.inference.marginal import MarginalLikelihood
from degkit.inference.observation import LeftCensoredIncrements
from degkit.inference.path_specification import PathSpecification
from degkit.inference.priors import Parameterisation
from degkit.inference.sampling import Laplace, Sample, laplace, sample
from degkit.models.degradation_model import SURE, StatePosterior
from degkit.models.increment_law import IncrementLaw, take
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
    """log p(x) + log p(readings | x), for each row x of a parameterisation's coordinates.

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

        Z_k = ∫ p(readings | x, k) p(x | k) dx.

    Laplace's approximation of Z picks the models that are worth sampling. Importance sampling
    then gives both a better Z and the draws.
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
        # A model under which the readings are impossible has no share. If all are, `laplace` says.
        possible = [t for t in targets if np.isfinite(t(t.parameterisation.start[None])[0])]
        left = {
            target: laplace(target, target.parameterisation.start) for target in possible or targets
        }
        chosen = near = plausible(left)
        while admissible and left:
            failed = [t for t in near if not admissible(t.draws(samples[t], wanted))]
            if not failed:
                chosen = near
                break
            left = {target: left[target] for target in left if target not in failed}
            near = plausible(left) if left else []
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

    gains: IncrementLaw
    gap: Array  # to failure; 0 or less if the unit has failed
    age: Array  # one row
    power: Array  # one column
    pace: Array

    def hazards(self, t: Array, unit: Index) -> Array:
        """The cumulative hazard of each draw, for a time and a unit in each column."""
        d = clock_advance(self.age[unit], t, self.power) * self.pace[:, unit]
        gap, gains = self.gap[:, unit], take(self.gains, unit)
        total = -gains.log_survival(np.where(gap > 0, gap, 1), np.clip(d, 1e-300, 1e290))
        return np.where(gap > 0, total, np.inf)

    def final_hazards(self, unit: Index) -> Array:
        """The same after an infinite time."""
        gap = self.gap[:, unit]
        return np.where(gap > 0, -take(self.gains, unit).log_never(np.abs(gap)), np.inf)

    def typical(self) -> Array:
        """Roughly each draw's time of failure."""
        d = self.gains._typical_passage(np.abs(self.gap) + 1e-300) / self.pace
        return clock_advance(self.age**self.power, d, 1 / self.power)


def _scores(draws: int, units: int) -> Array:
    """Standard normal scores that cover their range evenly in every column."""
    order = np.argsort((np.arange(draws) * GOLDEN) % 1).argsort()
    return special.ndtri((np.add.outer(order, STRIDE * np.arange(units)) % draws + 0.5) / draws)


@dataclass(frozen=True, eq=False)
class PosteriorDraws:
    """Equally likely parameters of a design, as columns.

    A `forgetting_factor` below 1 allows that a unit's rate may wander: what its readings say
    of that rate keeps only this share of its precision (West & Harrison, 1997).
    """

    spec: PathSpecification
    params: dict[str, Any]
    forgetting_factor: float = 1.0

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each draw."""
        return pd.DataFrame({name: column.ravel() for name, column in self.params.items()})

    @property
    def name(self) -> str:
        """The model, in words."""
        return self.spec.name(self.table.iloc[0].to_dict())

    def _evidence(self, sign: float) -> MarginalLikelihood:
        if sign not in self._found:
            self._found[sign] = self.spec.marginal(self.params, sign)
        return self._found[sign]

    @cached_property
    def _found(self) -> dict[Any, Any]:
        return {}

    def _now(self, sign: float) -> StatePosterior:
        if ("now", sign) not in self._found:
            with np.errstate(all="ignore"):
                self._found["now", sign] = self._evidence(sign).now()
        return self._found["now", sign]

    def _states(self, belief: StatePosterior) -> tuple[Array, EffectPosterior | None]:
        """One true level for each draw and unit, and the belief about the rate given it."""
        offset = belief.levels.sd * _scores(len(self.table), belief.levels.mean.shape[-1])
        if belief.rate is None:
            return belief.levels.mean + offset, None
        seen = self._evidence(self.spec.steps.sign)
        centre, width = belief.rate.discounted(
            self.forgetting_factor, seen.effect.prior(seen.family)
        )
        return belief.levels.mean + offset, EffectPosterior(centre + belief.slope * offset, width)

    def _futures(
        self, seen: MarginalLikelihood, belief: StatePosterior, limit: Array, age: Array, pace: Any
    ) -> PredictiveStates:
        level, rate = self._states(belief)
        gap = np.where(belief.reached >= limit, 0, limit - level)
        power = seen.observation.time_scale.power + np.zeros((len(gap), 1))
        return PredictiveStates(seen.model._given(*rate or ()), gap, age, power, pace + 0 * gap)

    def of_data(self, limits: Array, sign: float) -> PredictiveStates:
        """The futures of the units in the data."""
        seen = self._evidence(sign)
        steps, at_own = seen.steps, self.spec.conditions is None
        pace = seen.observation.time_scale.acceleration_at(steps, steps.last) if at_own else 1.0
        limit, age = sign * steps.scale.transform(limits), steps.data.time[steps.last]
        belief = self._now(sign)
        if not self.spec.has("noise_sd"):  # a rounded reading at the threshold is a failure
            belief = belief._replace(reached=np.maximum.reduceat(steps.levels, steps.first, -1))
        return self._futures(seen, belief, limit, age, pace)

    def of_others(
        self, limit: float, sign: float, start: float | None, age: Array, level: Array | None
    ) -> PredictiveStates:
        """The futures of a new unit, or of units read once."""
        seen = self._evidence(sign)
        model, scale, usual = seen.model, seen.steps.scale, seen.start
        if level is None:
            new = Levels(usual.level, usual.sd)
            if start is not None:
                new = Levels(sign * scale.transform([start]), np.zeros(1))
            belief = StatePosterior(new, np.full(1, -np.inf))
        else:
            read, noise = sign * scale.transform(level), 0.0 if model.noise is None else model.noise
            worn = (
                age**seen.observation.time_scale.power,
                read - usual.level,
                usual.sd**2 + noise**2,
            )
            belief = StatePosterior(Levels(read, noise + 0 * read), read - SURE * noise)
            belief = belief._replace(rate=model._rate_since_new(*worn))
        return self._futures(seen, belief, sign * scale.transform([limit]), age, 1.0)

    def readings(self, whole: Increments, rows: Index, rng: np.random.Generator) -> Array:
        """For each draw, what some later `rows` of the same units' `whole` paths might read."""
        sign, unit = self.spec.steps.sign, whole.data.unit_index[rows]
        seen, (level, rate) = self._evidence(sign), self._states(self._now(sign))
        steps, model, family = seen.steps, seen.model, seen.family
        clock = whole.accumulate(seen.observation.time_scale.advance(whole))
        d = clock[..., rows] - clock[..., (whole.first + steps.last - steps.first)[unit]]
        if model.effect and rate:
            family = take(
                model.effect.unit(family, model.effect.draw(rate, level.shape, rng)), unit
            )
        gain = family.draw_increments(d + 0 * level[:, unit], rng)
        if isinstance(seen.observation, LeftCensoredIncrements) and steps.exponent is None:
            gain[gain < seen.observation.bound] = 0
        true = level[:, unit] + gain
        return steps.scale.untransform(
            sign * rng.normal(true, seen.observation.error_variance**0.5)
        )
