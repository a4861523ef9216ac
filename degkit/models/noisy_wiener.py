"""The Wiener process read with measurement error."""

from dataclasses import dataclass

from degkit.models.spelling import Spelling
from degkit.models.wiener import WienerProcess


@dataclass(frozen=True, kw_only=True, repr=False)
class NoisyWiener(Spelling, process=WienerProcess):
    r"""A Wiener process that can only be read with an error.

    .. math:: Y(t) = X(t) + \varepsilon, \qquad X(t) = \mu\,t^q + \sigma B(t^q),
              \qquad \varepsilon \sim N(0, \sigma_\varepsilon^2)

    Each reading has a new error. One that is too high lengthens the step before it and shortens
    the step after, so neighbouring increments have covariance -σ_ε². That is how the fit tells
    noise from wear. The likelihood is exact, by the Kalman filter.

    A unit fails when X reaches the threshold, whatever the gauge says. `mean`, `quantile` and
    the like describe X; `simulate` gives readings Y.

    Parameters
    ----------
    drift, sigma : float
        μ and σ, as in `WienerProcess`.
    noise_sd : float
        σ_ε. Either it or σ may be 0.
    power : float
        q, the clock's exponent.

    Examples
    --------
    >>> data = NoisyWiener(drift=1, sigma=0.5, noise_sd=1).simulate(range(21), 200, rng=0)
    >>> fit = NoisyWiener.fit(data)
    >>> {name: round(value, 1) for name, value in fit.params.items()}
    {'drift': 1.0, 'sigma': 0.5, 'noise_sd': 1.0}
    >>> float(fit.filtered()["level_sd"].iloc[-1].round(1))
    0.6
    """

    drift: float
    sigma: float
    noise_sd: float
