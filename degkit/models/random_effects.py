"""`RandomEffect`: unit-to-unit variability. Each unit draws one number θ and keeps it for life."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple

import numpy as np
from scipy import special

from degkit._checks import Array, Numbers
from degkit._numerics import log_gamma_pdf, log_normal_pdf
from degkit.models.family import F, Generator
from degkit.models.increment_law import IncrementLaw, with_params
from degkit.models.numerics.mixtures import GammaMixture, NormalMixture, ScaleMixture
from degkit.models.numerics.quadrature import Nodes, around_the_peak
from degkit.models.parameters import Parameter

if TYPE_CHECKING:
    from degkit.models.gamma import GammaProcess
    from degkit.models.wiener import WienerProcess


class EffectPosterior(NamedTuple):
    """The distribution of a unit's θ, by its location and scale. A prior has this form too."""

    loc: Numbers
    scale: Numbers

    def discounted(self, kept: float, prior: EffectPosterior) -> EffectPosterior:
        """The posterior under a forgetting factor: the share `kept` of the precision gained."""
        precision = kept / self.scale**2 + (1 - kept) / prior.scale**2
        return EffectPosterior(self.loc, precision**-0.5)


@dataclass(frozen=True)
class RandomEffect(Generic[F]):
    """Each unit's damage is multiplied by its own factor exp(θ), lognormal with mean 1.

    This suits any family that only rises. The two subclasses are conjugate to their families.
    In the methods, `rate` is the distribution of θ, and d is a step of the time scale.
    """

    spread: Numbers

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
    def matching(cls, mean: Numbers, sd: Numbers) -> RandomEffect:
        """The effect under which wear rates about this mean have about this spread."""
        return cls(sd / np.abs(mean))

    def prior(self, family: F) -> EffectPosterior:
        """The distribution of a new unit's θ."""
        variance = np.log1p(self.spread**2)
        return EffectPosterior(-variance / 2, np.sqrt(variance))

    def log_prior(self, theta: Array, rate: EffectPosterior) -> Array:
        """The log density of θ."""
        return log_normal_pdf(theta - rate.loc, rate.scale)

    def belief(self, mean: Array, sd: Array) -> EffectPosterior:
        """The distribution under which θ has this mean and standard deviation."""
        return EffectPosterior(mean, sd)

    def unit(self, family: F, theta: Numbers) -> F:
        """The process of a unit with this θ."""
        return family.scaled(damage=np.exp(theta))

    def theta(self, family: F, wear_rate: Array) -> Array:
        """The θ of a unit with this mean increment over d = 1."""
        return np.log(wear_rate / family.increment_mean(np.ones(1)))

    def draw(self, rate: EffectPosterior, size: int | tuple[int, ...], rng: Generator) -> Array:
        """Random values of θ."""
        return rng.normal(*rate, size)

    def mixed(self, family: F, rate: EffectPosterior) -> IncrementLaw:
        """The law of an increment, averaged over θ."""
        return ScaleMixture(family, *rate)

    def update(self, family: F, rate: EffectPosterior, d: Array, damage: Array) -> EffectPosterior:
        """The posterior after seeing a unit gain `damage` over d."""
        watched, step = d > 0, np.where(d > 0, d, 1)
        x = np.maximum(damage, 0.01 * family.increment_mean(step))  # 0 would have no density

        def loglik(theta: Array) -> Array:
            return watched * self.unit(family, theta).increment_logpdf(x, step)

        return self.belief(*self.nodes(loglik, rate, self.guess(family, rate, d, x)).moments)

    def guess(
        self, family: F, rate: EffectPosterior, d: Array, damage: Array, variance: Numbers = 0
    ) -> EffectPosterior:
        """Roughly `update`, for damage seen with an error of this variance."""
        step = np.where(d > 0, d, 1)
        mean = family.increment_mean(step)
        cov2, ratio = (family.increment_std(step) ** 2 + variance) / mean**2, damage / mean
        gain = (d > 0) * rate.scale**2 / (rate.scale**2 + np.log1p(cov2))
        seen = np.log((ratio + np.sqrt(ratio**2 + cov2)) / 2)  # log(ratio), kept finite at 0
        return EffectPosterior(rate.loc + gain * (seen - rate.loc), rate.scale * np.sqrt(1 - gain))

    def nodes(
        self,
        loglik: Callable[[Array], Array],
        rate: EffectPosterior,
        guess: EffectPosterior,
        *,
        rough: bool = False,
    ) -> Nodes:
        """A quadrature over each unit's θ, weighted by its distribution and by a log-likelihood."""
        passes, points = (1, 7) if rough else (3, 13)
        return around_the_peak(lambda t: loglik(t) + self.log_prior(t, rate), guess, passes, points)

    @classmethod
    def chance(cls, family: F, span: float) -> float:
        """The spread that units which are all alike show by chance, when watched for so long."""
        d = np.full(1, span)
        return min(float((family.increment_std(d) / family.increment_mean(d))[0]), 0.5)

    @classmethod
    def starts(cls, family: F, span: float, step: float) -> Iterator[tuple[F, float]]:
        """Starting values that share a plain fit's variability between process and units."""
        for cov in cls.chance(family, span) * np.array([0.5, 1.5, 4]):
            for steadier in (1, 2, 10):
                yield family.scaled(damage=1 / steadier, clock=steadier), cov


class GammaRateEffect(RandomEffect["GammaProcess"]):
    """The random effect of `RandomRateGamma`: the rate is β = β₀ exp(-θ), and β ~ gamma(η, δ).

    A posterior's `loc` is the θ of β's mean, and its `scale` is β's COV, 1/√η.
    """

    name = "rate_cov"
    parameter = Parameter("c", "the coefficient of variation of the units' gamma rates", "spread")
    renames: ClassVar = {"rate": "mean_rate"}
    remarks = ("mean_rate is the mean of the gamma rate β: the higher, the slower the wear.",)
    conjugate = True

    def prior(self, family: GammaProcess) -> EffectPosterior:
        return EffectPosterior(0.0, self.spread)

    def log_prior(self, theta: Array, rate: EffectPosterior) -> Array:
        eta = rate.scale**-2
        beta = eta * np.exp(rate.loc - theta)
        return log_gamma_pdf(eta, beta) + np.log(beta)

    def belief(self, mean: Array, sd: Array) -> EffectPosterior:
        eta = sd**-2 + 1 / (2 + sd**2 / 3)  # nearly solves trigamma(η) = sd²
        return EffectPosterior(mean + special.digamma(eta) - np.log(eta), eta**-0.5)

    def draw(self, rate: EffectPosterior, size: int | tuple[int, ...], rng: Generator) -> Array:
        if not self.varies:
            return np.zeros(size)
        eta = rate.scale**-2
        return rate.loc + np.log(eta / np.maximum(rng.standard_gamma(eta, size), 1e-200))

    def mixed(self, family: GammaProcess, rate: EffectPosterior) -> GammaMixture:
        eta = rate.scale**-2
        return GammaMixture(family.shape, eta, eta * np.exp(rate.loc) / family.rate)

    def update(
        self, family: GammaProcess, rate: EffectPosterior, d: Array, damage: Array
    ) -> EffectPosterior:
        before = self.mixed(family, rate)
        eta, delta = before.eta + family.shape * d, before.delta + np.maximum(damage, 0)
        return EffectPosterior(np.log(family.rate * delta / eta), eta**-0.5)


class NormalDriftEffect(RandomEffect["WienerProcess"]):
    """The random effect of `RandomDriftWiener`: the drift is θ ~ N(μ, σ_μ²)."""

    name = "drift_sd"
    parameter = Parameter("σ_μ", "the standard deviation of the units' drifts", "spread", 1, 1)
    conjugate = True

    @property
    def varies(self) -> bool:
        return bool(np.any(self.spread > 0))

    @classmethod
    def matching(cls, mean: Numbers, sd: Numbers) -> RandomEffect:
        return cls(sd)

    def prior(self, family: WienerProcess) -> EffectPosterior:
        return EffectPosterior(family.drift, self.spread)

    def unit(self, family: WienerProcess, theta: Numbers) -> WienerProcess:
        return with_params(family, drift=theta)

    def theta(self, family: WienerProcess, wear_rate: Array) -> Array:
        return wear_rate

    def mixed(self, family: WienerProcess, rate: EffectPosterior) -> NormalMixture:
        return NormalMixture(rate.loc, rate.scale, family.sigma)

    def update(
        self, family: WienerProcess, rate: EffectPosterior, d: Array, damage: Array
    ) -> EffectPosterior:
        ratio = (rate.scale / family.sigma) ** 2
        shrink = 1 / (1 + ratio * d)
        return EffectPosterior(shrink * (rate.loc + ratio * damage), rate.scale * np.sqrt(shrink))

    def guess(
        self,
        family: WienerProcess,
        rate: EffectPosterior,
        d: Array,
        damage: Array,
        variance: Numbers = 0,
    ) -> EffectPosterior:
        sigma = np.sqrt(family.sigma**2 + variance / np.where(d > 0, d, 1))
        return self.update(with_params(family, sigma=sigma), rate, d, damage)

    @classmethod
    def chance(cls, family: WienerProcess, span: float) -> float:
        return float(family.sigma / np.sqrt(span))

    @classmethod
    def starts(
        cls, family: WienerProcess, span: float, step: float
    ) -> Iterator[tuple[WienerProcess, float]]:
        widest = family.sigma / np.sqrt(step)  # if all the variability were between units
        for angle in (0.03, 0.1, 0.3, 0.6, 1, 1.3, 1.5):
            yield with_params(family, sigma=family.sigma * np.cos(angle)), widest * np.sin(angle)
