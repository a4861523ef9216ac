"""The random-rate model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy import special

from degkit import _checks as check
from degkit._checks import Array, Numbers
from degkit._numerics import clock_span, log_gamma_cdf, log_gamma_pdf
from degkit.errors import InputError
from degkit.lifetime.distribution import Lifetime, life_of
from degkit.lifetime.laws import Law
from degkit.models.degradation_model import DegradationModel
from degkit.models.family import Family, Generator, from_arrays
from degkit.models.increment_law import Passage, with_params
from degkit.models.parameters import Power, parameter

if TYPE_CHECKING:
    from degkit.data.inspections import DataSource
    from degkit.inference.path_fit import PathFit


class RandomRate(DegradationModel):
    r"""Each unit draws its rate once and keeps it for life.

    .. math:: X(t) = A\,t^q, \qquad A \sim \text{gamma}(\eta, \delta)

    One reading reveals A, and with it the exact time of failure. The mean lifetime is
    infinite when η q ≤ 1 (Pandey, Yuan & van Noortwijk, 2005, call this the RV model).

    Parameters
    ----------
    shape, rate : float
        η and δ. The mean of A is η/δ and its COV is 1/√η.
    power : float
        q, the exponent of the time scale.

    Examples
    --------
    >>> wear = RandomRate(shape=6.25, rate=3.125)
    >>> round(wear.lifetime(threshold=100).mean(), 2)
    59.52
    >>> wear.remaining_life(threshold=100, age=20, level=50).interval()
    (20.0, 20.0)
    """

    shape: float = parameter("η", "the shape of the rates' gamma law: their COV is 1/√η")
    rate: float = parameter("δ", "the rate of that law: the mean rate is η/δ", damage=-1, clock=-1)

    @classmethod
    def calibrate(cls, *, mean_rate: float, cov: float, power: float = 1) -> Self:
        """The model whose rate has a given mean and coefficient of variation.

        Parameters
        ----------
        mean_rate, cov : float
            The mean of A, and its standard deviation divided by that mean.
        power : float
            q, the exponent of the time scale.

        Returns
        -------
        RandomRate
        """
        shape = check.positive("cov", cov) ** -2
        return cls(shape=shape, rate=shape / check.positive("mean_rate", mean_rate), power=power)

    @classmethod
    def fit(cls, data: DataSource, *, power: Power = 1) -> PathFit[Self]:
        """Fit a gamma law to the units' rates, each from its first reading to its last.

        Parameters
        ----------
        data : Inspections, DataFrame or path
            Two or more units.
        power : number or "fit"
            "fit" uses least squares on the readings in between, which are otherwise not used.

        Returns
        -------
        PathFit
        """
        from degkit.inference.random_rate_fit import fit_random_rate

        return fit_random_rate(data, power)

    def increment_mean(self, d: Array) -> Array:
        return self.shape / self.rate * d

    def increment_std(self, d: Array) -> Array:
        return np.sqrt(self.shape) / self.rate * d

    def increment_quantile(self, p: Array, d: Array) -> Array:
        return special.gammaincinv(self.shape, p) / self.rate * d

    def increment_logcdf(self, x: Array, d: Array) -> Array:
        return log_gamma_cdf(self.shape, self.rate * np.maximum(x, 0) / d)

    def increment_logpdf(self, x: Array, d: Array) -> Array:
        return log_gamma_pdf(self.shape, self.rate * x / d) + np.log(self.rate / d)

    @property
    def family(self) -> Family:
        return from_arrays(SteadyRate, rate=self.shape / self.rate, power=self.power)

    @property
    def in_words(self) -> str:
        return f"{self.family.words}, and each unit has a rate of its own"

    def _given(self, *posterior: Numbers) -> Self:
        return self

    def draw_units(self, units: int, rng: Generator) -> Family:
        return with_params(self.family, rate=rng.standard_gamma(self.shape, units) / self.rate)

    def _paths(self, d: Array, units: int, rng: Generator) -> Array:
        return np.outer(rng.standard_gamma(self.shape, units) / self.rate, d.cumsum())

    def _passage_law(self) -> Law:
        return _InverseGamma(self)

    def _from_level(
        self, threshold: Array, age: Array, level: Array, start_sd: float = 0
    ) -> Lifetime:
        if ((age == 0) & (level > 0) & (level < threshold)).any():
            raise InputError(
                "A random-rate unit has no damage at age 0, so a level above 0 gives it no rate. "
                "Give the age of the reading."
            )
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._at_rate(threshold - level, age, level / age**self.power)

    def _at_rate(self, gap: Array, age: Array, rate: Array) -> Lifetime:
        """Certain where the rate is known; where it is NaN, nothing has been learnt."""
        with np.errstate(divide="ignore", invalid="ignore"):
            certain = np.where(gap > 0, clock_span(age, gap / rate, self.power), 0)
        return life_of(self._clocked_law(), age, gap, certain=certain)


@dataclass(frozen=True)
class SteadyRate(Family):
    """One random-rate unit: damage in proportion to the time scale."""

    rate: Numbers
    power: float

    words = "a random rate: damage grows smoothly"
    equation = r"\Delta X = A\,d,\qquad A \sim \text{gamma}(\eta,\ \delta)"

    def increment_mean(self, d: Array) -> Array:
        return self.rate * d

    def increment_std(self, d: Array) -> Array:
        return 0.0 * d

    def draw_increments(self, d: Array, rng: Generator) -> Array:
        return self.rate * d

    def locate(
        self, level: Numbers, before: Array, after: Array, d: Array, rng: Generator, halvings: int
    ) -> tuple[Array, Array]:
        return d * (level - before) / (after - before), np.full(len(d), level)


class _InverseGamma(Passage):
    """The law of gap / A."""

    model: RandomRate

    @property
    def tail(self) -> float:
        return self.model.shape

    def invert(self, target: Array, /, *params: Array) -> Array:
        shape = self.model.shape
        early = special.gammainccinv(shape, -np.expm1(-target))
        late = special.gammaincinv(shape, np.exp(-target))
        return self.model.rate * params[0] / np.where(target < 1, early, late)

    def moments(self, *params: Array) -> tuple[Array, Array]:
        mean = self.model.rate * params[0] / (self.model.shape - 1)
        return mean, mean**2 / (self.model.shape - 2)
