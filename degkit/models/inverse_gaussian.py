"""The inverse Gaussian process."""

from typing import Self

import numpy as np
from scipy import special

from degkit._checks import Array
from degkit._numerics import LOG_ROOT_TWO_PI
from degkit.models.family import from_arrays
from degkit.models.numerics.normal_tails import log_tails
from degkit.models.parameters import parameter
from degkit.models.process import Process


class InverseGaussianProcess(Process):
    r"""Damage that grows by independent, positive jumps, more skewed than a gamma process's.

    .. math:: X(t_2) - X(t_1) \sim \text{IG}(\mu d,\ \lambda d^2), \qquad d = t_2^q - t_1^q

    IG(m, k) is the inverse Gaussian law with mean m and shape k. The mean of X(t) is μ t^q and
    its variance μ³ t^q / λ (Wang & Xu, 2010; Ye & Chen, 2014).

    Parameters
    ----------
    drift : float
        μ, the mean damage per unit of the time scale.
    shape : float
        λ. The larger it is, the steadier the path.
    power : float
        q, the exponent of the time scale.

    Examples
    --------
    >>> wear = InverseGaussianProcess(drift=2, shape=50)
    >>> wear.mean(25), wear.std(25)
    (50.0, 2.0)

    By hand, with SciPy's parameters m/k and k:

    >>> from scipy import stats
    >>> m, k = 2 * 25, 50 * 25**2
    >>> bool(np.isclose(wear.cdf(52, 25), stats.invgauss(m / k, scale=k).cdf(52)))
    True
    """

    drift: float = parameter("μ", "the mean damage per unit of the clock", damage=1, clock=1)
    shape: float = parameter("λ", "the shape: the larger, the steadier the path", damage=1, clock=2)

    words = "an inverse Gaussian process: damage only grows, in independent steps"
    equation = r"\Delta X \sim \text{IG}(\mu d,\ \lambda d^2)"
    _closed_form = True
    has_lattice = True

    def increment_mean(self, d: Array) -> Array:
        return self.drift * d

    def increment_std(self, d: Array) -> Array:
        return self.drift * np.sqrt(self.drift / self.shape * d)

    def increment_logcdf(self, x: Array, d: Array) -> Array:
        root = np.sqrt(self.shape / np.where(x > 0, x, 1))
        return np.where(x > 0, log_tails(root * (x / self.drift - d), 2 * root * d)[0], -np.inf)

    def increment_logpdf(self, x: Array, d: Array) -> Array:
        exponent = self.shape * (x / self.drift - d) ** 2 / (2 * x)
        return np.log(d) + 0.5 * np.log(self.shape) - 1.5 * np.log(x) - exponent - LOG_ROOT_TWO_PI

    def draw_increments(self, d: Array, rng: np.random.Generator) -> Array:
        """Michael, Schucany & Haas (1976), with the root in a form that cannot cancel."""
        half = rng.standard_normal(d.shape) ** 2 * self.drift / (2 * self.shape * d)
        ratio = 1 + half + np.sqrt(half * (2 + half))
        larger_root = rng.random(d.shape) * (1 + ratio) < 1
        return self.increment_mean(d) * np.where(larger_root, ratio, 1 / ratio)

    def increment_tails(self, z: Array, d: Array) -> tuple[Array, Array]:
        mean, root = self.increment_mean(d), np.sqrt(self.shape / z) / self.drift
        a, b = root * (z - mean), root * (z + mean)
        near, far = special.ndtr(-a), np.exp(-(a**2) / 2) * special.erfcx(b / np.sqrt(2)) / 2
        return near - far, (mean - z) * near + (mean + z) * far

    def bridge(self, gain: Array, d: Array, rng: np.random.Generator) -> Array:
        z = rng.standard_normal(len(d)) * np.sqrt(gain / self.shape) / d
        return (1 + z / np.hypot(2, z)) / 2

    @classmethod
    def estimate(cls, x: Array, d: Array) -> Self:
        drift = x.sum() / d.sum()
        return from_arrays(cls, drift=drift, shape=1 / np.mean((x / drift - d) ** 2 / x))
