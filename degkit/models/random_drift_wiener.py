"""The Wiener process with a drift that differs from unit to unit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from degkit import _checks as check
from degkit._checks import Array
from degkit._numerics import LOG_ROOT_TWO_PI, Index
from degkit.inference.increments import Increments
from degkit.inference.likelihood import Domain
from degkit.lifetime import Lifetime
from degkit.lifetime.laws import Law
from degkit.models._unit_effect import UnitEffect
from degkit.models.numerics.normal_tails import log_tails
from degkit.models.wiener import WienerProcess


@dataclass(frozen=True, kw_only=True, repr=False)
class RandomDriftWiener(UnitEffect):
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

    monotone: ClassVar[bool] = False
    _checks: ClassVar = {"drift": check.number, "drift_sd": check.non_negative}
    _process: ClassVar = WienerProcess
    _spread: ClassVar[str] = "drift_sd"

    def lifetime(self, threshold: ArrayLike) -> Lifetime:
        """The time at which a new unit's damage first reaches `threshold`."""
        return self._explained(super().lifetime(threshold))

    def remaining_life(
        self, threshold: ArrayLike, *, age: ArrayLike, level: ArrayLike | None = None
    ) -> Lifetime:
        """The time left to a unit of some `age` whose damage is `level`. Arrays broadcast.

        The level updates the unit's drift. With none, all that is known is that it still works.
        """
        life = super().remaining_life(threshold, age=age, level=level)
        return self._explained(life) if level is None else life

    def _drift_given(self, clock: ArrayLike = 0, damage: ArrayLike = 0) -> tuple[Array, Array]:
        """The mean and standard deviation of the drift of a unit with this past."""
        ratio = (self.drift_sd / self.sigma) ** 2
        shrink = 1 / (1 + ratio * np.asarray(clock))
        return shrink * (self.drift + ratio * np.asarray(damage)), self.drift_sd * np.sqrt(shrink)

    def _pace(self, clock: Array, damage: Array) -> Array:
        return self._drift_given(clock, damage)[0]

    def _at_usual_pace(self, x: Array, d: Array, pace: Array) -> tuple[Array, ArrayLike]:
        return x + (self.drift - pace) * d, 1.0

    def _normal(self, s: Array, *past: ArrayLike) -> tuple[Array, Array]:
        """The mean and standard deviation of that unit's damage over a further s."""
        drift, drift_sd = self._drift_given(*past)
        return drift * s, np.hypot(self.sigma * np.sqrt(s), drift_sd * s)

    def increment_mean(self, s: Array) -> Array:
        return self.drift * s

    def increment_std(self, s: Array) -> Array:
        return self._normal(s)[1]

    def increment_quantile(self, p: Array, s: Array) -> Array:
        return self.increment_mean(s) + self.increment_std(s) * special.ndtri(p)

    def increment_logcdf(
        self, x: Array, s: Array, clock: ArrayLike = 0, damage: ArrayLike = 0
    ) -> Array:
        mean, std = self._normal(s, clock, damage)
        return special.log_ndtr((x - mean) / std)

    def increment_logpdf(
        self, x: Array, s: Array, clock: ArrayLike = 0, damage: ArrayLike = 0
    ) -> Array:
        mean, std = self._normal(s, clock, damage)
        return -(((x - mean) / std) ** 2) / 2 - np.log(std) - LOG_ROOT_TWO_PI

    def draw_increments(self, d: Array, unit: Index, rng: np.random.Generator) -> Array:
        drifts = rng.normal(self.drift, self.drift_sd, unit.max() + 1)
        return rng.normal(drifts[unit] * d, self.sigma * np.sqrt(d))

    def passage_law(self) -> Law:
        return _MixedPassage(self) if self.drift_sd else self._alike.passage_law()

    def mirrored(self) -> Self:
        return replace(self, drift=-self.drift)

    def _updated(self, gap: Array, age: Array, clock: Array, damage: Array) -> Lifetime:
        return self._explained(super()._updated(gap, age, clock, damage))

    def _explained(self, life: Lifetime) -> Lifetime:
        if not self.drift_sd:
            return life
        never = np.max(life.sf(np.inf), initial=0)
        size = f"at most {never:.2g}" if never > 1e-12 else "under 1e-12"
        note = (
            f"A normal drift can lead away from the threshold, so failure may never come (the "
            f"chance is {size}) and the mean is inf. Use the median."
        )
        return replace(life, notes=(note,))

    @property
    def _alike(self) -> WienerProcess:
        return WienerProcess(drift=self.drift, sigma=self.sigma, power=self.power)

    @classmethod
    def _search(
        cls, alike: Any, steps: Increments
    ) -> tuple[list[dict[str, float]], dict[str, Domain]]:
        clocks, d = steps.total_advance(alike.power), steps.advance(alike.power)
        chance = alike.sigma / np.sqrt(clocks[clocks > 0].mean())  # the scatter of a unit's rate
        widest = alike.sigma / np.sqrt(d.mean())  # if all the scatter were between units
        starts = [
            {"drift": alike.drift, "sigma": alike.sigma * np.cos(a), "drift_sd": widest * np.sin(a)}
            for a in (0.03, 0.1, 0.3, 0.6, 1, 1.3, 1.5)
        ]
        drift = Domain("real", alike.sigma / np.sqrt(d.sum()))
        return starts, {"drift": drift, "drift_sd": Domain("spread", chance / 2)}


@dataclass(frozen=True)
class _MixedPassage(Law):
    """The Wiener first passage averaged over a normal drift. Parameters: gap, then any past.

    With m and v the mean and standard deviation of the damage gained by clock time s,
    F = Φ(a) + exp((b² - a²)/2) Φ(-b), where a = (m - gap)/v and b = a + 2 gap v / (σ² s).
    """

    model: RandomDriftWiener

    @property
    def tail(self) -> float:
        return 0.0

    def _total(self, gap: Array, a: Array, spread_per_tick: Array) -> Array:
        return -log_tails(a, 2 * gap * spread_per_tick / self.model.sigma**2)[1]

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        gap, (drift, drift_sd) = params[0], self.model._drift_given(*params[1:])
        spread = np.hypot(self.model.sigma / np.sqrt(t), drift_sd)
        return self._total(gap, (drift - gap / t) / spread, spread)

    def hazard(self, t: Array, /, *params: Array) -> Array:
        gap, total = params[0], self.cumulative_hazard(t, *params)
        exact = np.exp(np.log(gap / t) + self.model.increment_logpdf(gap, t, *params[1:]) + total)
        return np.where(total < 1e6, exact, super().hazard(t, *params))  # beyond, the sum cancels

    def typical(self, *params: Array) -> Array:
        gap, (drift, drift_sd) = params[0], self.model._drift_given(*params[1:])
        return gap / (np.abs(drift) + drift_sd + self.model.sigma**2 / gap)

    def ends(self, *params: Array) -> tuple[Array, Array]:
        gap, (drift, drift_sd) = params[0], self.model._drift_given(*params[1:])
        return np.zeros(len(gap)), self._total(gap, drift / drift_sd, drift_sd)
