"""`RandomEffect`: how units differ. Each unit draws one number θ and keeps it for life."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import special

from degkit._checks import Array
from degkit._numerics import LOG_ROOT_TWO_PI, log_gamma_pdf
from degkit.models.family import Family, Generator
from degkit.models.increment_law import IncrementLaw, with_params
from degkit.models.numerics.mixtures import GammaMixture, NormalMixture, ScaleMixture
from degkit.models.numerics.quadrature import Nodes, around_the_peak
from degkit.models.parameters import Parameter

ONE = np.ones(1)


class EffectPosterior(NamedTuple):
    """A belief about θ: where it lies, and how widely."""

    loc: Any
    scale: Any

    def discounted(self, trust: float, prior: EffectPosterior) -> EffectPosterior:
        """The belief if only the share `trust` of what was learnt since the `prior` still holds."""
        return EffectPosterior(
            self.loc, (trust / self.scale**2 + (1 - trust) / prior.scale**2) ** -0.5
        )


@dataclass(frozen=True)
class RandomEffect:
    """Each unit's damage is multiplied by its own factor exp(θ), lognormal with mean 1.

    This suits any family that only rises. The two below it have closed forms.
    """

    spread: Any

    name: ClassVar[str] = "drift_cov"
    parameter: ClassVar = Parameter(
        "c", "the coefficient of variation of the units' wear rates", "spread"
    )
    renames: ClassVar[dict[str, str]] = {}  # a family's parameters that become the units' mean
    remarks: ClassVar[tuple[str, ...]] = ()
    conjugate: ClassVar[bool] = False  # whether a unit's total damage is all that tells of its θ

    @property
    def varies(self) -> bool:
        """Whether the units differ by more than floats can tell."""
        return bool(np.any(self.spread > 1e-7))

    @classmethod
    def matching(cls, mean: Any, sd: Any) -> RandomEffect:
        """The effect under which wear rates about this mean have about this spread."""
        return cls(sd / np.abs(mean))

    def prior(self, family: Family) -> EffectPosterior:
        """What is believed of a new unit."""
        variance = np.log1p(self.spread**2)
        return EffectPosterior(-variance / 2, np.sqrt(variance))

    def log_prior(self, theta: Array, rate: EffectPosterior) -> Array:
        """The log density of θ under a belief."""
        return -(((theta - rate.loc) / rate.scale) ** 2) / 2 - np.log(rate.scale) - LOG_ROOT_TWO_PI

    def belief(self, mean: Array, sd: Array) -> EffectPosterior:
        """The belief under which θ has this mean and standard deviation."""
        return EffectPosterior(mean, sd)

    def unit(self, family: Family, theta: Any) -> Family:
        """The process of a unit with this θ."""
        return family.scaled(damage=np.exp(theta))

    def theta(self, family: Family, pace: Array) -> Array:
        """The θ of a unit that gains `pace` in each unit of the clock."""
        return np.log(pace / family.increment_mean(ONE))

    def draw(self, rate: EffectPosterior, size: Any, rng: Generator) -> Array:
        """Values of θ under a belief."""
        return rng.normal(*rate, size)

    def mixed(self, family: Family, rate: EffectPosterior) -> IncrementLaw:
        """The law of an increment, averaged over a belief."""
        return ScaleMixture(family, *rate)

    def update(
        self, family: Family, rate: EffectPosterior, clock: Array, damage: Array
    ) -> EffectPosterior:
        """The belief after seeing a unit gain `damage` while the clock advanced by `clock`."""
        watched, d = clock > 0, np.where(clock > 0, clock, 1)
        x = np.maximum(damage, 0.01 * family.increment_mean(d))

        def loglik(theta: Array) -> Array:
            return watched * self.unit(family, theta).increment_logpdf(x, d)

        return self.belief(*self.nodes(loglik, rate, self.guess(family, rate, clock, x)).moments)

    def guess(
        self, family: Family, rate: EffectPosterior, clock: Array, damage: Array, noise: Any = 0
    ) -> EffectPosterior:
        """Roughly `update`, for damage seen with an error of variance `noise`."""
        d = np.where(clock > 0, clock, 1)
        mean = family.increment_mean(d)
        doubt, ratio = (family.increment_std(d) ** 2 + noise) / mean**2, damage / mean
        trust = (clock > 0) * rate.scale**2 / (rate.scale**2 + np.log1p(doubt))
        seen = np.log((ratio + np.sqrt(ratio**2 + doubt)) / 2)
        return EffectPosterior(
            rate.loc + trust * (seen - rate.loc), rate.scale * np.sqrt(1 - trust)
        )

    def nodes(
        self,
        loglik: Callable[[Array], Array],
        rate: EffectPosterior,
        guess: EffectPosterior,
        *,
        rough: bool = False,
    ) -> Nodes:
        """A quadrature over each unit's θ, weighted by the belief and by a log-likelihood."""
        passes, points = (1, 7) if rough else (3, 13)
        return around_the_peak(
            lambda t: loglik(t) + self.log_prior(t, rate), *guess, passes, points
        )

    @classmethod
    def chance(cls, family: Family, clock: float) -> float:
        """The spread that units which are all alike show by chance, when watched for so long."""
        d = np.full(1, clock)
        return min(float((family.increment_std(d) / family.increment_mean(d))[0]), 0.5)

    @classmethod
    def starts(cls, family: Family, clock: float, step: float) -> Iterator[tuple[Family, float]]:
        """Ways to share a plain fit's scatter between the process and the spread of units."""
        for cov in cls.chance(family, clock) * np.array([0.5, 1.5, 4]):
            for steadier in (1, 2, 10):
                yield family.scaled(damage=1 / steadier, clock=steadier), cov


class GammaRateEffect(RandomEffect):
    r"""The gamma process's rate is β = β₀ exp(-θ), and β ~ gamma(η, δ).

    A unit that gained x while the clock advanced by s has β ~ gamma(η + α s, δ + x). A belief's
    centre is the θ of β's mean, and its width is β's coefficient of variation, 1/√η.
    """

    name = "rate_cov"
    parameter = Parameter("c", "the coefficient of variation of the units' gamma rates", "spread")
    renames: ClassVar = {"rate": "mean_rate"}
    remarks = ("mean_rate is the mean of the gamma rate β: the higher, the slower the wear.",)
    conjugate = True

    def prior(self, family: Family) -> EffectPosterior:
        return EffectPosterior(0.0, self.spread)

    def log_prior(self, theta: Array, rate: EffectPosterior) -> Array:
        eta = rate.scale**-2
        beta = eta * np.exp(rate.loc - theta)
        return log_gamma_pdf(eta, beta) + np.log(beta)

    def belief(self, mean: Array, sd: Array) -> EffectPosterior:
        eta = sd**-2 + 1 / (2 + sd**2 / 3)  # nearly solves trigamma(η) = sd²
        return EffectPosterior(mean + special.digamma(eta) - np.log(eta), eta**-0.5)

    def draw(self, rate: EffectPosterior, size: Any, rng: Generator) -> Array:
        if not self.varies:
            return np.zeros(size)
        eta = rate.scale**-2
        return rate.loc + np.log(eta / np.maximum(rng.standard_gamma(eta, size), 1e-200))

    def mixed(self, family: Any, rate: EffectPosterior) -> GammaMixture:
        eta = rate.scale**-2
        return GammaMixture(family.shape, eta, eta * np.exp(rate.loc) / family.rate)

    def update(
        self, family: Any, rate: EffectPosterior, clock: Array, damage: Array
    ) -> EffectPosterior:
        before = self.mixed(family, rate)
        eta, delta = before.eta + family.shape * clock, before.delta + np.maximum(damage, 0)
        return EffectPosterior(np.log(family.rate * delta / eta), eta**-0.5)


class NormalDriftEffect(RandomEffect):
    r"""The Wiener process's drift is θ ~ N(μ, σ_μ²).

    A unit that gained x while the clock advanced by s has a normal drift again, with mean
    μ + w (x/s - μ) and variance (1 - w) σ_μ², where w = σ_μ² s / (σ_μ² s + σ²).
    """

    name = "drift_sd"
    parameter = Parameter("σ_μ", "the standard deviation of the units' drifts", "spread", 1, 1)
    conjugate = True

    @property
    def varies(self) -> bool:
        return bool(np.any(self.spread > 0))

    @classmethod
    def matching(cls, mean: Any, sd: Any) -> RandomEffect:
        return cls(sd)

    def prior(self, family: Any) -> EffectPosterior:
        return EffectPosterior(family.drift, self.spread)

    def unit(self, family: Family, theta: Any) -> Family:
        return with_params(family, drift=theta)

    def theta(self, family: Family, pace: Array) -> Array:
        return pace

    def mixed(self, family: Any, rate: EffectPosterior) -> NormalMixture:
        return NormalMixture(rate.loc, rate.scale, family.sigma)

    def update(
        self, family: Any, rate: EffectPosterior, clock: Array, damage: Array
    ) -> EffectPosterior:
        ratio = (rate.scale / family.sigma) ** 2
        shrink = 1 / (1 + ratio * clock)
        return EffectPosterior(shrink * (rate.loc + ratio * damage), rate.scale * np.sqrt(shrink))

    def guess(
        self, family: Any, rate: EffectPosterior, clock: Array, damage: Array, noise: Any = 0
    ) -> EffectPosterior:
        sigma = np.sqrt(family.sigma**2 + noise / np.where(clock > 0, clock, 1))
        return self.update(with_params(family, sigma=sigma), rate, clock, damage)

    @classmethod
    def chance(cls, family: Any, clock: float) -> float:
        return float(family.sigma / np.sqrt(clock))

    @classmethod
    def starts(cls, family: Any, clock: float, step: float) -> Iterator[tuple[Family, float]]:
        widest = family.sigma / np.sqrt(step)  # if all the scatter were between units
        for angle in (0.03, 0.1, 0.3, 0.6, 1, 1.3, 1.5):
            yield with_params(family, sigma=family.sigma * np.cos(angle)), widest * np.sin(angle)
