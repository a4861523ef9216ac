"""The inverse Gaussian process."""

from dataclasses import dataclass

import numpy as np

from degkit._checks import Array
from degkit._numerics import LOG_ROOT_TWO_PI, Index, solve_rising
from degkit.inference.diagnostics import normal_scores
from degkit.lifetime.laws import Law
from degkit.models.base import RisingPassage
from degkit.models.numerics.normal_tails import log_tails
from degkit.models.process import Process


@dataclass(frozen=True, kw_only=True, repr=False)
class InverseGaussianProcess(Process):
    r"""Damage that grows by independent, positive jumps, more skewed than a gamma process's.

    .. math:: X(t_2) - X(t_1) \sim \text{IG}(\mu d,\ \lambda d^2), \qquad d = t_2^q - t_1^q

    IG(m, k) is the inverse Gaussian law with mean m and shape k. The mean of X(t) is μ t^q and
    its variance μ³ t^q / λ.

    Parameters
    ----------
    drift : float
        μ, the mean damage per unit of the clock.
    shape : float
        λ. The larger it is, the steadier the path.
    power : float
        q, the clock's exponent.

    Examples
    --------
    >>> wear = InverseGaussianProcess(drift=2, shape=50)
    >>> wear.mean(25), wear.std(25)
    (50.0, 2.0)
    """

    drift: float
    shape: float

    def increment_mean(self, s: Array) -> Array:
        return self.drift * s

    def increment_std(self, s: Array) -> Array:
        return self.drift * np.sqrt(self.drift / self.shape * s)

    def increment_logcdf(self, x: Array, s: Array) -> Array:
        root = np.sqrt(self.shape / np.where(x > 0, x, 1))
        return np.where(x > 0, log_tails(root * (x / self.drift - s), 2 * root * s)[0], -np.inf)

    def increment_logpdf(self, x: Array, s: Array) -> Array:
        exponent = self.shape * (x / self.drift - s) ** 2 / (2 * x)
        return np.log(s) + 0.5 * np.log(self.shape) - 1.5 * np.log(x) - exponent - LOG_ROOT_TWO_PI

    def increment_quantile(self, p: Array, s: Array) -> Array:
        inside, clock = np.where((p > 0) & (p < 1), p, 0.5), s.ravel()
        target = normal_scores(np.log(inside.ravel()))

        def excess(log_x: Array, which: Index) -> Array:
            return normal_scores(self.increment_logcdf(np.exp(log_x), clock[which])) - target[which]

        x = np.exp(solve_rising(excess, np.log(self.increment_mean(clock)))).reshape(p.shape)
        return np.where(p == 0, 0, np.where(p == 1, np.inf, x))

    def draw_increments(self, d: Array, rng: np.random.Generator) -> Array:
        """Michael, Schucany & Haas (1976), with the root in a form that cannot cancel."""
        half = rng.standard_normal(d.shape) ** 2 * self.drift / (2 * self.shape * d)
        ratio = 1 + half + np.sqrt(half * (2 + half))
        return self.increment_mean(d) * np.where(
            rng.random(d.shape) * (1 + ratio) < 1, ratio, 1 / ratio
        )

    def passage_law(self) -> Law:
        return RisingPassage(self)

    @staticmethod
    def _estimate(x: Array, d: Array) -> dict[str, float]:
        drift = x.sum() / d.sum()
        return {"drift": drift, "shape": 1 / np.mean((x / drift - d) ** 2 / x)}
