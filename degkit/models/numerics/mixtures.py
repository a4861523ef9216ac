"""The law of an increment when the unit's own rate is not known exactly."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from degkit._checks import Array
from degkit._numerics import LOG_ROOT_TWO_PI
from degkit.lifetime.laws import mix
from degkit.models.increment_law import LANDMARKS, IncrementLaw
from degkit.models.numerics import beta_prime
from degkit.models.numerics.normal_tails import log_tails
from degkit.models.numerics.quadrature import gauss_hermite


@dataclass(frozen=True, eq=False)
class NormalMixture(IncrementLaw):
    """A Wiener process whose drift is normal."""

    drift: Any
    drift_sd: Any
    sigma: Any

    monotone: ClassVar[bool] = False

    def increment_mean(self, d: Array) -> Array:
        return self.drift * d

    def increment_std(self, d: Array) -> Array:
        return np.hypot(self.sigma * np.sqrt(d), self.drift_sd * d)

    def increment_quantile(self, p: Array, d: Array) -> Array:
        return self.increment_mean(d) + self.increment_std(d) * special.ndtri(p)

    def increment_logcdf(self, x: Array, d: Array) -> Array:
        return special.log_ndtr((x - self.increment_mean(d)) / self.increment_std(d))

    def increment_logpdf(self, x: Array, d: Array) -> Array:
        std = self.increment_std(d)
        return -(((x - self.increment_mean(d)) / std) ** 2) / 2 - np.log(std) - LOG_ROOT_TWO_PI

    def log_survival(self, gap: Array, d: Array) -> Array:
        """With m and v the mean and standard deviation of X, the chance of having crossed is

        Φ(a) + exp((b² - a²)/2) Φ(-b),   a = (m - gap)/v,   b = a + 2 gap v / (σ² d).
        """
        per_tick = np.hypot(self.sigma / np.sqrt(d), self.drift_sd)
        return log_tails((self.drift - gap / d) / per_tick, 2 * gap * per_tick / self.sigma**2)[1]

    def log_never(self, gap: Array) -> Array:
        return self.log_survival(gap, np.full(1, np.inf))

    @property
    def _passage_tail(self) -> float:
        return 0.0

    def _typical_passage(self, gap: Array) -> Array:
        return gap / (np.abs(self.drift) + self.drift_sd + self.sigma**2 / gap)


@dataclass(frozen=True, eq=False)
class GammaMixture(IncrementLaw):
    """A gamma process whose rate is gamma(η, δ). X/δ is beta prime, with shapes α d and η."""

    shape: Any
    eta: Any
    delta: Any

    def increment_mean(self, d: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(d > 0, self.shape * d * self.delta / np.maximum(self.eta - 1, 0), 0)

    def increment_std(self, d: Array) -> Array:
        a, eta = self.shape * d, self.eta
        with np.errstate(all="ignore"):
            spread = np.sqrt(a * (a + eta - 1) / (eta - 2)) * self.delta / (eta - 1)
        return np.where(d > 0, np.where(eta > 2, spread, np.inf), 0)

    def increment_quantile(self, p: Array, d: Array) -> Array:
        return self.delta * beta_prime.quantile(self.shape * d, self.eta, p)

    def increment_logcdf(self, x: Array, d: Array) -> Array:
        return beta_prime.log_cdf(self.shape * d, self.eta, np.maximum(x, 0) / self.delta)

    def increment_logpdf(self, x: Array, d: Array) -> Array:
        return beta_prime.log_pdf(self.shape * d, self.eta, x / self.delta) - np.log(self.delta)

    def _typical_passage(self, gap: Array) -> Array:
        return (1 + gap * self.eta / self.delta) / self.shape


@dataclass(frozen=True, eq=False)
class ScaleMixture(IncrementLaw):
    """X = exp(θ) Y, where Y is a rising process's increment and θ ~ N(centre, width²).

    log X is the sum of θ and log Y. The quadrature runs over the narrower of the two, across
    which the other's law is smooth.
    """

    process: IncrementLaw
    centre: Any
    width: Any

    def increment_mean(self, d: Array) -> Array:
        return self.process.increment_mean(d) * np.exp(self.centre + self.width**2 / 2)

    def increment_std(self, d: Array) -> Array:
        mean, std = self.process.increment_mean(d), self.process.increment_std(d)
        variance = std**2 * np.exp(self.width**2) + mean**2 * np.expm1(self.width**2)
        return np.sqrt(variance) * np.exp(self.centre + self.width**2 / 2)

    def increment_logcdf(self, x: Array, d: Array) -> Array:
        logs, log_weights = self._terms(x, d, density=False)
        return np.where(x > 0, -mix(-logs, log_weights), -np.inf)

    def increment_logpdf(self, x: Array, d: Array) -> Array:
        logs, log_weights = self._terms(x, d, density=True)
        return special.logsumexp(logs + log_weights, axis=-1) - np.log(x)

    def _landmarks(self, d: Array) -> Array:
        middle, own = self._lognormal(d)
        return np.exp(middle + self.centre + np.hypot(own, self.width) * special.ndtri(LANDMARKS))

    def _lognormal(self, d: Array) -> tuple[Array, Array]:
        """The mean and standard deviation of log Y, were Y lognormal."""
        mean = self.process.increment_mean(d)
        variance = np.log1p((self.process.increment_std(d) / mean) ** 2)
        return np.log(mean) - variance / 2, np.sqrt(variance)

    def _terms(self, x: Array, d: Array, *, density: bool) -> tuple[Array, Array]:
        """The log cdf or density of log X at each node, and the nodes' log weights."""
        middle, own = self._lognormal(d)
        target = np.log(np.maximum(x, 1e-300)) - self.centre
        steady = own < self.width + 0 * target
        z, log_weights = (a.reshape(-1, *[1] * steady.ndim) for a in gauss_hermite(24))
        logs = weights = log_weights + np.zeros(steady.shape)
        if not steady.all():  # over θ
            y = np.exp(target - self.width * z)
            law = self.process
            logs = law.increment_logpdf(y, d) + np.log(y) if density else law.increment_logcdf(y, d)
        if steady.any():  # over log Y
            log_y = middle + own * z + 0 * target
            mass = self.process.increment_logpdf(np.exp(log_y), d) + log_y + z**2 / 2 + log_weights
            score = (target - log_y) / self.width
            normal = -(score**2) / 2 - np.log(self.width) - LOG_ROOT_TWO_PI
            logs = np.where(steady, normal if density else special.log_ndtr(score), logs)
            weights = np.where(steady, mass - special.logsumexp(mass, axis=0), weights)
        return np.moveaxis(logs, 0, -1), np.moveaxis(weights, 0, -1)
