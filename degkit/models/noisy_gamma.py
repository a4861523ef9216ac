"""The gamma process read with measurement error."""

from dataclasses import dataclass

from degkit.models.gamma import GammaProcess
from degkit.models.spelling import Spelling


@dataclass(frozen=True, kw_only=True, repr=False)
class NoisyGamma(Spelling, process=GammaProcess):
    r"""A gamma process that can only be read with an error.

    .. math:: Y(t) = X(t) + \varepsilon, \qquad X(t) \sim \text{gamma}(\alpha t^q, \beta),
              \qquad \varepsilon \sim N(0, \sigma_\varepsilon^2)

    The damage only rises, yet readings can fall. The likelihood has no closed form, and comes
    from a filter that carries the true level's distribution from one reading to the next.

    A unit fails when X reaches the threshold, whatever the gauge says. `mean`, `quantile` and
    the like describe X; `simulate` gives readings Y.

    Parameters
    ----------
    shape, rate : float
        α and β, as in `GammaProcess`.
    noise_sd : float
        σ_ε, which may be 0.
    power : float
        q, the clock's exponent.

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
