"""The Wiener process."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy import special

from degkit import _checks as check
from degkit._checks import Array, Seed
from degkit._numerics import LOG_ROOT_TWO_PI, clock_advance, clock_span, log_complement
from degkit.inference.likelihood import Domain, Params
from degkit.lifetime.laws import Law
from degkit.models.numerics.normal_tails import log_tails
from degkit.models.process import Process


@dataclass(frozen=True, kw_only=True, repr=False)
class WienerProcess(Process):
    r"""Damage that drifts, with noise that can take it either way.

    .. math:: X(t) = \mu\,t^q + \sigma B(t^q)

    B is standard Brownian motion. The unit fails the first time X reaches L, even if it then
    comes back, so P(X(t) ≥ L) understates the risk. With s = t^q,

    .. math:: F(t) = \Phi\Big(\frac{\mu s - L}{\sigma\sqrt s}\Big)
              + e^{2\mu L/\sigma^2}\,\Phi\Big(-\frac{\mu s + L}{\sigma\sqrt s}\Big).

    With negative drift, failure comes only with probability exp(2μL/σ²). A fitted drift has
    the data's sign, and the fit works out from the threshold which way failure lies.

    Parameters
    ----------
    drift : float
        μ, of either sign.
    sigma : float
        σ, the standard deviation gained over one unit of the clock.
    power : float
        q, the clock's exponent.

    Examples
    --------
    >>> life = WienerProcess(drift=6, sigma=4).lifetime(threshold=4)
    >>> round(life.cdf(0.5), 4), round(life.mean(), 4)
    (0.4957, 0.6667)
    >>> WienerProcess(drift=-0.5, sigma=1).lifetime(threshold=2).median()
    inf
    """

    drift: float
    sigma: float

    monotone: ClassVar[bool] = False
    _checks: ClassVar = {"drift": check.number}

    def passage_times(
        self,
        threshold: float,
        *,
        step: float,
        horizon: float,
        units: int = 1000,
        bridge: bool = True,
        rng: Seed = None,
    ) -> Array:
        """Simulate paths in time steps of `step`, and return when each first reaches `threshold`.

        A path that has not by `horizon` gets `inf`. With `bridge`, crossings between two grid
        points are drawn too, and the times are exact for any step. Without it they are late.
        """
        threshold, step = check.positive("threshold", threshold), check.positive("step", step)
        horizon, units = check.positive("horizon", horizon), check.count("units", units)
        work = max(units, 1000) * (horizon / step + 1)
        check.fits_in_memory("That simulation", work, "Use a longer step or fewer units.")
        random, times = check.generator(rng), np.full(units, np.inf)
        alive, gap = np.arange(units), np.full(units, threshold)
        for age in step * np.arange(np.ceil(horizon / step - 1e-9)):
            d = np.full(len(alive), clock_advance(age, min(step, horizon - age), self.power))
            after = gap - self.draw_increments(d, random)
            when = (
                self.crossing(gap, after, d, random) if bridge else np.where(after > 0, np.inf, d)
            )
            times[alive] = age + clock_span(age, when, self.power)
            alive, gap = alive[when == np.inf], after[when == np.inf]
            if not alive.size:
                break
        return times

    def crossing(self, before: Array, after: Array, d: Array, rng: np.random.Generator) -> Array:
        """How far into a clock advance d the path crossed, given the gap at its ends; or inf.

        Between known ends the path is a Brownian bridge. It crosses with probability
        exp(-2 before after / σ²d), and the odds s/(d - s) of its time s are inverse Gaussian.
        """
        variance = self.sigma**2 * d
        crossed = rng.random(len(d)) < np.exp(-2 * before * np.maximum(after, 0) / variance)
        odds = rng.wald(before / np.maximum(np.abs(after), 1e-9 * before), before**2 / variance)
        return np.where(crossed, d * odds / (1 + odds), np.inf)

    def increment_mean(self, s: Array) -> Array:
        return self.drift * s

    def increment_std(self, s: Array) -> Array:
        return self.sigma * np.sqrt(s)

    def increment_quantile(self, p: Array, s: Array) -> Array:
        return self.increment_mean(s) + self.increment_std(s) * special.ndtri(p)

    def increment_logcdf(self, x: Array, s: Array) -> Array:
        return special.log_ndtr((x - self.increment_mean(s)) / self.increment_std(s))

    def increment_logpdf(self, x: Array, s: Array) -> Array:
        std = self.increment_std(s)
        return -(((x - self.increment_mean(s)) / std) ** 2) / 2 - np.log(std) - LOG_ROOT_TWO_PI

    def draw_increments(self, d: Array, rng: np.random.Generator) -> Array:
        return rng.normal(self.increment_mean(d), self.increment_std(d))

    def passage_law(self) -> Law:
        return _FirstPassage(self)

    def mirrored(self) -> Self:
        return replace(self, drift=-self.drift)

    @staticmethod
    def _estimate(x: Array, d: Array) -> dict[str, float]:
        drift = x.sum() / d.sum()
        return {"drift": drift, "sigma": np.sqrt(np.mean((x - drift * d) ** 2 / d))}

    @classmethod
    def _domains(cls, guess: Params, d: Array) -> dict[str, Domain]:
        drift = Domain("real", scale=guess["sigma"] / np.sqrt(d.sum()))
        return super()._domains(guess, d) | {"drift": drift}


@dataclass(frozen=True)
class _FirstPassage(Law):
    """The clock time at which the process first covers a gap."""

    model: WienerProcess

    @property
    def tail(self) -> float:
        return np.inf if self.model.drift > 0 else 0.5

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        gap, std = params[0], self.model.increment_std(t)
        return -log_tails((self.model.drift * t - gap) / std, 2 * gap / std)[1]

    def hazard(self, t: Array, /, *params: Array) -> Array:
        gap, total = params[0], self.cumulative_hazard(t, *params)
        exact = np.exp(np.log(gap / t) + self.model.increment_logpdf(gap, t) + total)
        return np.where(total < 1e6, exact, super().hazard(t, gap))  # beyond, the sum cancels

    def typical(self, *params: Array) -> Array:
        gap = params[0]
        return gap / (abs(self.model.drift) + self.model.sigma**2 / gap)

    def ends(self, *params: Array) -> tuple[Array, Array]:
        log_ever = 2 * min(self.model.drift, 0) * params[0] / self.model.sigma**2
        return np.zeros(len(log_ever)), -log_complement(log_ever)

    def moments(self, *params: Array) -> tuple[Array, Array]:
        mean = params[0] / self.model.drift
        return mean, mean * (self.model.sigma / self.model.drift) ** 2
