"""The gamma process and its named variants."""

from typing import Self

import numpy as np
from scipy import special

from degkit import _checks as check
from degkit._checks import Array
from degkit._numerics import Index, log_gamma_cdf, log_gamma_pdf
from degkit.errors import InputError
from degkit.models.family import Summary, from_arrays
from degkit.models.parameters import parameter
from degkit.models.process import NamedVariant, Process
from degkit.models.random_effects import GammaRateEffect


class GammaProcess(Process):
    r"""Damage that grows by independent, positive jumps.

    .. math:: X(t_2) - X(t_1) \sim \text{gamma}\big(\alpha (t_2^q - t_1^q),\ \beta\big)

    The mean is α t^q / β and the variance α t^q / β². The path only rises, so a unit has
    failed by t exactly when X(t) ≥ L (Pandey, Yuan & van Noortwijk, 2005).

    Parameters
    ----------
    shape : float
        α, the shape gained per unit of the time scale.
    rate, scale : float
        β, or 1/β. Give one of them.
    power : float
        q, the exponent of the time scale.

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

    words = "a gamma process: damage only grows, in independent steps"
    equation = r"\Delta X \sim \text{gamma}(\alpha d,\ \beta)"
    unit_effect = GammaRateEffect
    has_lattice = True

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
    def calibrate(cls, *, mean_rate: float, cov: float, threshold: float, power: float = 1) -> Self:
        """The process that matches `RandomRate.calibrate(mean_rate=..., cov=...)`.

        The two have the same mean at every age, and the same distribution at the age when
        that mean reaches the threshold (Pandey, Yuan & van Noortwijk, 2005).

        Parameters
        ----------
        mean_rate, cov, power : float
            As in `RandomRate.calibrate`.
        threshold : float
            The damage at which a unit fails.

        Returns
        -------
        GammaProcess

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
        """At the maximum the mean rate is Σx/Σd; the shape is Minka's (2002) approximation."""
        mean_rate = x.sum() / d.sum()
        s = max(np.log(mean_rate) - d @ np.log(x / d) / d.sum(), 1e-15)  # log mean - mean log
        per_step = (3 - s + np.sqrt((s - 3) ** 2 + 24 * s)) / (12 * s)
        shape = per_step / d.mean()
        return from_arrays(cls, shape=shape, rate=shape / mean_rate)

    @staticmethod
    def _summarise(sizes: Array, groups: Index) -> Summary:
        """Increments that share a step d enter only by their mean and their mean logarithm.

        For n of them, with mean x̄ and density f:  Σ log f(x) = n log f(x̄) + (αd - 1) Σ log(x/x̄).
        """
        counts = np.bincount(groups)
        means = np.bincount(groups, sizes) / counts
        log_ratios = np.bincount(groups, np.log(sizes / means[groups]))
        return lambda gamma, d: (
            gamma.increment_logpdf(means, d) @ counts + (gamma.shape * d - 1) @ log_ratios
        )


class NoisyGamma(NamedVariant, process=GammaProcess):
    r"""A gamma process with measurement error.

    .. math:: Y(t) = X(t) + \varepsilon, \qquad X(t) \sim \text{gamma}(\alpha t^q, \beta),
              \qquad \varepsilon \sim N(0, \sigma_\varepsilon^2)

    The damage only rises, yet readings can fall. The likelihood has no closed form, and comes
    from a filter that carries the true level's distribution from one reading to the next.
    Failure, moments and quantiles concern X; `simulate` gives readings Y.

    Parameters
    ----------
    shape, rate, power : float
        α, β and q, as in `GammaProcess`.
    noise_sd : float
        σ_ε, which may be 0.

    Examples
    --------
    >>> data = NoisyGamma(shape=0.5, rate=1, noise_sd=0.3).simulate(range(11), 30, rng=0)
    >>> fit = NoisyGamma.fit(data)
    >>> {name: round(value, 1) for name, value in fit.params.items()}
    {'shape': 0.6, 'rate': 1.1, 'noise_sd': 0.3}
    """

    shape: float
    rate: float
    noise_sd: float


class RandomRateGamma(NamedVariant, process=GammaProcess):
    r"""A gamma process with a random effect: each unit draws its own rate β and keeps it.

    .. math:: X(t) \mid \beta \sim \text{gamma}(\alpha t^q, \beta),
              \qquad \beta \sim \text{gamma}(\eta, \delta)

    X(t)/δ then has the beta prime law with shapes α t^q and η. A unit that gained x from new to
    s = t^q has the posterior β ~ gamma(η + α s, δ + x) (Lawless & Crowder, 2004).

    β is the gamma law's rate, 1/scale, so a unit with a high β wears slowly. The mean damage
    is α t^q δ/(η - 1). It is infinite for a COV of 1 or more, and the variance from 1/√2.

    Parameters
    ----------
    shape, power : float
        α and q, as in `GammaProcess`.
    mean_rate, rate_cov : float
        The mean of β, η/δ, and its COV, 1/√η. The COV may be 0.
    """

    shape: float
    mean_rate: float
    rate_cov: float
