"""The Wiener process with a drift that differs from unit to unit."""

from dataclasses import dataclass

from degkit.models.spelling import Spelling
from degkit.models.wiener import WienerProcess


@dataclass(frozen=True, kw_only=True, repr=False)
class RandomDriftWiener(Spelling, process=WienerProcess):
    r"""A Wiener process in which each unit draws its own drift and keeps it.

    .. math:: X(t) = M\,t^q + \sigma B(t^q), \qquad M \sim N(\mu, \sigma_\mu^2)

    A unit that gained x while the clock advanced by s has a normal drift again, with mean
    μ + w (x/s - μ) and variance (1 - w) σ_μ², where w = σ_μ² s / (σ_μ² s + σ²). The longer it
    is watched, the more its own rate counts. Its remaining life uses that drift.

    A normal drift can be 0 or negative, so failure may never come and the mean life is
    infinite whenever σ_μ > 0, however small that chance. Use the median and other quantiles.

    Parameters
    ----------
    drift, drift_sd : float
        μ and σ_μ, the mean and standard deviation of the units' drifts. σ_μ may be 0.
    sigma : float
        σ, the standard deviation that one unit gains over one unit of the clock.
    power : float
        q, the clock's exponent.

    Examples
    --------
    Two units are 40 short of failure. The one that got there sooner has less time left.

    >>> wear = RandomDriftWiener(drift=2, sigma=1, drift_sd=0.5)
    >>> wear.remaining_life(threshold=100, age=[20, 40], level=60).median().round(1)
    array([14.1, 25.7])
    >>> wear.lifetime(threshold=100).mean()
    inf
    """

    drift: float
    sigma: float
    drift_sd: float
