"""The Wiener process read with measurement error."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from degkit import _checks as check
from degkit._checks import Array
from degkit.errors import InputError
from degkit.inference.increments import Increments, Power, fixed_power
from degkit.inference.likelihood import EXPONENT, Domain
from degkit.models._noisy import Noisy, NoisyFit
from degkit.models._spread import SpreadLikelihood, require_two_scatters
from degkit.models.numerics.kalman import Kalman
from degkit.models.wiener import WienerProcess


@dataclass(frozen=True, kw_only=True, repr=False)
class NoisyWiener(Noisy):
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

    monotone: ClassVar[bool] = False
    _checks: ClassVar = {
        "drift": check.number,
        "sigma": check.non_negative,
        "noise_sd": check.non_negative,
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.sigma or self.noise_sd):
            raise InputError("sigma and noise_sd are both 0, so nothing is random. Raise one.")

    @classmethod
    def fit(cls, data: Any, *, power: Power = 1) -> NoisyFit:
        """Fit to one measure by maximum likelihood. Any rounding counts as part of the noise.

        Parameters
        ----------
        data : Inspections, DataFrame or path
            Any number of units, each read at its own ages and starting from any level.
        power : number or "fit"
            The clock's exponent: held at a number, or estimated.
        """
        held, steps = fixed_power(power), Increments.of(data, orient=False)
        require_two_scatters(steps, held, "measurement error")
        plain = WienerProcess.fit(steps.source, power=power).model
        d = steps.advance(plain.power)
        domains = {
            "drift": Domain("real", plain.sigma / np.sqrt(d.sum())),
            "sigma": Domain("spread", plain.sigma / 20),
            "noise_sd": Domain("spread", plain.sigma * np.sqrt(d.mean()) / 20),
        } | ({} if held else {"power": EXPONENT})
        likelihood = SpreadLikelihood(partial(cls._loglik_at, steps, held), domains)
        fitted = {} if held else {"power": plain.power}
        starts = (_estimate(steps, d, ratio) | fitted for ratio in np.geomspace(0.01, 100, 11))
        params = likelihood.estimate(starts)
        notes = [ONE_CURVE] if params["sigma"] == 0 else []
        return cls._fitted(steps, held, likelihood, params, *notes)

    @property
    def _hidden(self) -> WienerProcess:
        # The formulas divide by σ, so 0 becomes a σ too small to matter.
        tiny = 1e-7 * np.sqrt(abs(self.drift) * self.noise_sd) or 1e-50
        return WienerProcess(drift=self.drift, sigma=self.sigma or tiny, power=self.power)

    def increment_std(self, s: Array) -> Array:
        return self.sigma * np.sqrt(s)

    def mirrored(self) -> Self:
        return replace(self, drift=-self.drift)


ONE_CURVE = (
    "Measurement error explains all the scatter, so sigma is 0 and a new unit's life looks "
    "certain. It is not: allow for the estimates' error with fit.bootstrap()."
)


def _estimate(steps: Increments, d: Array, ratio: float) -> dict[str, float]:
    """The best parameters at which the noise is `ratio` times a typical step's own scatter."""
    kalman = Kalman(steps, d / d.mean(), ratio)
    x, clock = kalman.surprises(steps.size), kalman.surprises(d)
    drift = x @ clock / (clock @ clock)
    scatter = np.sqrt(np.mean((x - drift * clock) ** 2))
    return {"drift": drift, "sigma": scatter / np.sqrt(d.mean()), "noise_sd": scatter * ratio}
