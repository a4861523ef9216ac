"""The gamma process with a rate that differs from unit to unit."""

from dataclasses import dataclass

from degkit.models.gamma import GammaProcess
from degkit.models.spelling import Spelling


@dataclass(frozen=True, kw_only=True, repr=False)
class RandomRateGamma(Spelling, process=GammaProcess):
    r"""A gamma process in which each unit draws its own rate parameter β and keeps it.

    .. math:: X(t) \mid \beta \sim \text{gamma}(\alpha t^q, \beta),
              \qquad \beta \sim \text{gamma}(\eta, \delta)

    X(t)/δ then has the beta prime law with shapes α t^q and η. A unit that gained x while the
    clock advanced by s has β ~ gamma(η + α s, δ + x), and its remaining life uses that.

    β is the gamma law's rate, 1/scale, so a unit with a high β wears slowly. The mean damage
    is α t^q δ/(η - 1). It is infinite for a COV of 1 or more, and the variance from 1/√2.

    Parameters
    ----------
    shape : float
        α, the shape gained per unit of the clock.
    mean_rate, rate_cov : float
        The mean of β, η/δ, and its COV, 1/√η. The COV may be 0.
    power : float
        q, the clock's exponent.

    Examples
    --------
    Two units are 40 short of failure. The one that got there sooner has less time left.

    >>> wear = RandomRateGamma(shape=2, mean_rate=1, rate_cov=0.25)
    >>> wear.remaining_life(threshold=100, age=[20, 40], level=60).median().round(1)
    array([14.8, 25.3])
    """

    shape: float
    mean_rate: float
    rate_cov: float
