"""The gamma process with a rate that differs from unit to unit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array
from degkit._numerics import Index
from degkit.inference.increments import Increments
from degkit.inference.likelihood import Domain
from degkit.lifetime.laws import Law
from degkit.models._unit_effect import UnitEffect
from degkit.models.gamma import GammaProcess
from degkit.models.numerics import beta_prime


@dataclass(frozen=True, kw_only=True, repr=False)
class RandomRateGamma(UnitEffect):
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

    _checks: ClassVar = {"rate_cov": check.non_negative}
    _process: ClassVar = GammaProcess
    _spread: ClassVar[str] = "rate_cov"

    @property
    def _varies(self) -> bool:
        """Whether the units differ by more than floats can tell."""
        return self.rate_cov > 1e-7

    def _rate_given(self, clock: ArrayLike = 0, damage: ArrayLike = 0) -> tuple[Array, Array]:
        """η and δ for a unit with this past."""
        eta = self.rate_cov**-2
        return eta + self.shape * np.asarray(clock), eta / self.mean_rate + np.asarray(damage)

    def _pace(self, clock: Array, damage: Array) -> Array:
        v = self.rate_cov**2
        return self.shape * (1 / self.mean_rate + v * damage) / (1 + v * self.shape * clock)

    def _at_usual_pace(self, x: Array, d: Array, pace: Array) -> tuple[Array, ArrayLike]:
        stretch = self.shape / self.mean_rate / pace
        return x * stretch, stretch

    def increment_mean(self, s: Array) -> Array:
        if self.rate_cov >= 1:
            return np.where(s > 0, np.inf, 0)
        return self._alike.increment_mean(s) / (1 - self.rate_cov**2)

    def increment_std(self, s: Array) -> Array:
        a, v = self.shape * s, self.rate_cov**2
        if v >= 0.5:
            return np.where(s > 0, np.inf, 0)
        return np.sqrt(a * (1 + (a - 1) * v) / (1 - 2 * v)) / (self.mean_rate * (1 - v))

    def increment_quantile(self, p: Array, s: Array) -> Array:
        if not self._varies:
            return self._alike.increment_quantile(p, s)
        eta, delta = self._rate_given()
        return delta * beta_prime.quantile(self.shape * s, float(eta), p)

    def increment_logcdf(
        self, x: Array, s: Array, clock: ArrayLike = 0, damage: ArrayLike = 0
    ) -> Array:
        if not self._varies:
            return self._alike.increment_logcdf(x, s)
        eta, delta = self._rate_given(clock, damage)
        return beta_prime.log_cdf(self.shape * s, eta, np.maximum(x, 0) / delta)

    def increment_logpdf(
        self, x: Array, s: Array, clock: ArrayLike = 0, damage: ArrayLike = 0
    ) -> Array:
        if not self._varies:
            return self._alike.increment_logpdf(x, s)
        eta, delta = self._rate_given(clock, damage)
        return beta_prime.log_pdf(self.shape * s, eta, x / delta) - np.log(delta)

    def draw_increments(self, d: Array, unit: Index, rng: np.random.Generator) -> Array:
        rates = np.full(unit.max() + 1, self.mean_rate)
        if self._varies:
            eta, delta = self._rate_given()
            rates = np.maximum(rng.standard_gamma(eta, len(rates)), 1e-200) / delta
        return rng.standard_gamma(self.shape * d) / rates[unit]

    def passage_law(self) -> Law:
        return _MixedPassage(self)

    def _remarks(self) -> tuple[str, ...]:
        return ("mean_rate is the mean of the gamma rate β: the higher, the slower the wear.",)

    @property
    def _alike(self) -> GammaProcess:
        return GammaProcess(shape=self.shape, rate=self.mean_rate, power=self.power)

    @classmethod
    def _search(
        cls, alike: Any, steps: Increments
    ) -> tuple[list[dict[str, float]], dict[str, Domain]]:
        clocks = steps.total_advance(alike.power)
        chance = (alike.shape * clocks[clocks > 0].mean()) ** -0.5  # the COV of a unit's total
        starts = [
            {"shape": alike.shape * more, "mean_rate": alike.rate * more, "rate_cov": cov}
            for cov in min(chance, 0.5) * np.array([0.5, 1.5, 4])
            for more in (1, 2, 10)
        ]
        return starts, {"rate_cov": Domain("spread", min(chance, 0.5) / 2)}


@dataclass(frozen=True)
class _MixedPassage(Law):
    """Surviving to s means gaining less than the gap. Parameters: gap, then any past."""

    model: RandomRateGamma

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        return -self.model.increment_logcdf(params[0], t, *params[1:])

    def typical(self, *params: Array) -> Array:
        return (1 + params[0] * self.model.mean_rate) / self.model.shape
