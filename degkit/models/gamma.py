"""The gamma process."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy import special

from degkit import _checks as check
from degkit._checks import Array
from degkit._numerics import Index, log_gamma_cdf, log_gamma_pdf
from degkit.errors import InputError
from degkit.models.family import Summary, from_arrays
from degkit.models.parameters import parameter
from degkit.models.process import Process
from degkit.models.random_effects import GammaRateEffect


@dataclass(frozen=True, kw_only=True, repr=False, init=False)
class GammaProcess(Process):
    r"""Damage that grows by independent, positive jumps.

    .. math:: X(t_2) - X(t_1) \sim \text{gamma}\big(\alpha (t_2^q - t_1^q),\ \beta\big)

    The mean is α t^q / β and the variance α t^q / β². The path only rises, so a unit has
    failed by t exactly when X(t) ≥ L (Pandey, Yuan & van Noortwijk, 2005).

    Parameters
    ----------
    shape : float
        α, the shape gained per unit of the clock.
    rate, scale : float
        β, or 1/β. Give one of them.
    power : float
        q, the clock's exponent.

    Examples
    --------
    >>> wear = GammaProcess(shape=0.125, rate=0.0625)
    >>> wear.mean(50), wear.std(50)
    (100.0, 40.0)
    >>> round(wear.remaining_life(threshold=100, age=20, level=55).median(), 1)
    25.1

    The unit survives to 60 if its damage is then still under the threshold:

    >>> from scipy import stats
    >>> by_hand = stats.gamma(0.125 * 60, scale=1 / 0.0625).cdf(100)
    >>> bool(np.isclose(wear.lifetime(threshold=100).sf(60), by_hand))
    True
    """

    shape: float = parameter("α", "the shape gained per unit of the clock", clock=1)
    rate: float = parameter("β", "the gamma law's rate, 1/scale: higher is slower", damage=-1)

    words: ClassVar[str] = "a gamma process: damage only grows, in independent steps"
    equation: ClassVar[str] = r"\Delta X \sim \text{gamma}(\alpha d,\ \beta)"
    unit_effect = GammaRateEffect
    has_lattice: ClassVar[bool] = True

    def __init__(
        self,
        *,
        shape: float,
        rate: float | None = None,
        scale: float | None = None,
        power: float = 1,
    ) -> None:
        if (rate is None) == (scale is None):
            raise InputError(
                f"Give either rate or scale (which is 1/rate), but got rate={rate}, scale={scale}."
            )
        rate = 1 / check.positive("scale", scale) if rate is None else rate
        vars(self).update(shape=shape, rate=rate, power=power)
        self.__post_init__()

    @property
    def scale(self) -> float:
        """1/β."""
        return 1 / self.rate

    @classmethod
    def calibrate(
        cls, *, mean_rate: float, cov: float, threshold: float, power: float = 1
    ) -> GammaProcess:
        """The process that matches `RandomRate.calibrate(mean_rate=..., cov=...)`.

        The two have the same mean at every age, and the same distribution at the age when
        that mean reaches the threshold.

        Examples
        --------
        >>> GammaProcess.calibrate(mean_rate=2, cov=0.4, threshold=100)
        GammaProcess(shape=0.125, rate=0.0625, power=1)
        """
        rate = check.positive("cov", cov) ** -2 / check.positive("threshold", threshold)
        return cls(shape=rate * check.positive("mean_rate", mean_rate), rate=rate, power=power)

    def increment_mean(self, d: Array) -> Array:
        return self.shape * d / self.rate

    def increment_std(self, d: Array) -> Array:
        return np.sqrt(self.shape * d) / self.rate

    def increment_quantile(self, p: Array, d: Array) -> Array:
        return special.gammaincinv(self.shape * d, p) / self.rate

    def increment_logcdf(self, x: Array, d: Array) -> Array:
        return log_gamma_cdf(self.shape * d, self.rate * np.maximum(x, 0))

    def increment_logpdf(self, x: Array, d: Array) -> Array:
        return log_gamma_pdf(self.shape * d, self.rate * x) + np.log(self.rate)

    def draw_increments(self, d: Array, rng: np.random.Generator) -> Array:
        return rng.standard_gamma(self.shape * d) / self.rate

    def increment_tails(self, z: Array, d: Array) -> tuple[Array, Array]:
        shape, x = self.shape * d, self.rate * z
        sf = 1 - special.gammainc(shape, x)
        return sf, (self.increment_mean(d) - z) * sf + z * np.exp(log_gamma_pdf(shape, x))

    def bridge(self, gain: Array, d: Array, rng: np.random.Generator) -> Array:
        return rng.beta(self.shape * d, self.shape * d)

    @classmethod
    def estimate(cls, x: Array, d: Array) -> Self:
        """At the maximum the mean rate is Σx/Σd; the shape then nearly solves a quadratic."""
        mean_rate = x.sum() / d.sum()
        spread = max(np.log(mean_rate) - d @ np.log(x / d) / d.sum(), 1e-15)
        per_step = (3 - spread + np.sqrt((spread - 3) ** 2 + 24 * spread)) / (12 * spread)
        shape = per_step / d.mean()  # Minka (2002)
        return from_arrays(cls, shape=shape, rate=shape / mean_rate)

    @staticmethod
    def _summarise(sizes: Array, groups: Index) -> Summary:
        """Increments that share an advance enter only by their mean and their mean logarithm."""
        counts = np.bincount(groups)
        means = np.bincount(groups, sizes) / counts
        spreads = np.bincount(groups, np.log(sizes / means[groups]))
        return lambda gamma, d: (
            gamma.increment_logpdf(means, d) @ counts + (gamma.shape * d - 1) @ spreads
        )
