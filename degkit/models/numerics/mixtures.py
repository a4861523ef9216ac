"""The law of an increment, averaged over a random effect."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from degkit._checks import Array, Numbers
from degkit._numerics import gauss_hermite, log_normal_pdf
from degkit.lifetime.laws import mix
from degkit.models.increment_law import LANDMARKS, IncrementLaw, NormalIncrements
from degkit.models.numerics import beta_prime
from degkit.models.numerics.normal_tails import log_tails


@dataclass(frozen=True, eq=False)
class NormalMixture(NormalIncrements):
    """A Wiener process whose drift is normal."""

    drift: Numbers
    drift_sd: Numbers
    sigma: Numbers

    def increment_mean(self, d: Array) -> Array:
        return self.drift * d

    def increment_std(self, d: Array) -> Array:
        return np.hypot(self.sigma * np.sqrt(d), self.drift_sd * d)

    def log_survival(self, gap: Array, d: Array) -> Array:
        """With m and v the mean and standard deviation of X, the chance of having crossed is

        Φ(a) + exp((b² - a²)/2) Φ(-b),   a = (m - gap)/v,   b = a + 2 gap v / (σ² d).
        """
        rate_sd = np.hypot(self.sigma / np.sqrt(d), self.drift_sd)
        return log_tails((self.drift - gap / d) / rate_sd, 2 * gap * rate_sd / self.sigma**2)[1]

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

    shape: Numbers
    eta: Numbers
    delta: Numbers

    def increment_mean(self, d: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(d > 0, self.shape * d * self.delta / np.maximum(self.eta - 1, 0), 0)

    def increment_std(self, d: Array) -> Array:
        a, eta = self.shape * d, self.eta
        with np.errstate(all="ignore"):
            std = np.sqrt(a * (a + eta - 1) / (eta - 2)) * self.delta / (eta - 1)
        return np.where(d > 0, np.where(eta > 2, std, np.inf), 0)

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
    """X = exp(θ) Y, where Y is a rising process's increment and θ ~ N(loc, scale²).

    log X is the sum of θ and log Y. The quadrature runs over the narrower of the two, across
    which the other's law is smooth.
    """

    process: IncrementLaw
    loc: Numbers
    scale: Numbers
    nodes: int = 24  # of the Gauss-Hermite quadrature

    def increment_mean(self, d: Array) -> Array:
        return self.process.increment_mean(d) * np.exp(self.loc + self.scale**2 / 2)

    def increment_std(self, d: Array) -> Array:
        mean, std = self.process.increment_mean(d), self.process.increment_std(d)
        variance = std**2 * np.exp(self.scale**2) + mean**2 * np.expm1(self.scale**2)
        return np.sqrt(variance) * np.exp(self.loc + self.scale**2 / 2)

    def increment_logcdf(self, x: Array, d: Array) -> Array:
        logs, log_weights = self._terms(x, d, density=False)
        return np.where(x > 0, -mix(-logs, log_weights), -np.inf)

    def increment_logpdf(self, x: Array, d: Array) -> Array:
        logs, log_weights = self._terms(x, d, density=True)
        return special.logsumexp(logs + log_weights, axis=-1) - np.log(x)

    def _landmarks(self, d: Array) -> Array:
        middle, own = self._lognormal(d)
        return np.exp(middle + self.loc + np.hypot(own, self.scale) * special.ndtri(LANDMARKS))

    def _lognormal(self, d: Array) -> tuple[Array, Array]:
        """The mean and standard deviation of log Y, were Y lognormal."""
        mean = self.process.increment_mean(d)
        variance = np.log1p((self.process.increment_std(d) / mean) ** 2)
        return np.log(mean) - variance / 2, np.sqrt(variance)

    def _terms(self, x: Array, d: Array, *, density: bool) -> tuple[Array, Array]:
        """The log cdf or density of log X at each node, and the nodes' log weights."""
        middle, own = self._lognormal(d)
        target = np.log(np.maximum(x, 1e-300)) - self.loc
        steady = own < self.scale + 0 * target
        z, log_weights = (a.reshape(-1, *[1] * steady.ndim) for a in gauss_hermite(self.nodes))
        logs = weights = log_weights + np.zeros(steady.shape)
        if not steady.all():  # over θ
            y = np.exp(target - self.scale * z)
            law = self.process
            logs = law.increment_logpdf(y, d) + np.log(y) if density else law.increment_logcdf(y, d)
        if steady.any():  # over log Y
            log_y = middle + own * z + 0 * target
            mass = self.process.increment_logpdf(np.exp(log_y), d) + log_y + z**2 / 2 + log_weights
            theta, sd = target - log_y, self.scale
            normal = log_normal_pdf(theta, sd) if density else special.log_ndtr(theta / sd)
            logs = np.where(steady, normal, logs)
            weights = np.where(steady, mass - special.logsumexp(mass, axis=0), weights)
        return np.moveaxis(logs, 0, -1), np.moveaxis(weights, 0, -1)
