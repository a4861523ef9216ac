"""The Wiener process."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from degkit import _checks as check
from degkit._checks import Array, Seed
from degkit._numerics import LOG_ROOT_TWO_PI, clock_advance, clock_span, log_complement
from degkit.models.family import from_arrays
from degkit.models.increment_law import with_params
from degkit.models.numerics.normal_tails import log_tails
from degkit.models.parameters import parameter
from degkit.models.process import Process
from degkit.models.random_effects import NormalDriftEffect


@dataclass(frozen=True, kw_only=True, repr=False)
class WienerProcess(Process):
    r"""Damage that drifts, with noise that can take it either way.

    .. math:: X(t) = \mu\,t^q + \sigma B(t^q)

    B is standard Brownian motion. The unit fails the first time X reaches L, even if it then
    comes back, so P(X(t) ≥ L) understates the risk. With s = t^q,

    .. math:: F(t) = \Phi\Big(\frac{\mu s - L}{\sigma\sqrt s}\Big)
              + e^{2\mu L/\sigma^2}\,\Phi\Big(-\frac{\mu s + L}{\sigma\sqrt s}\Big).

    With negative drift, failure comes only with probability exp(2μL/σ²). A fitted drift has
    the data's sign, and failure lies the way that the data gets worse.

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

    The formula above, by hand:

    >>> from scipy.stats import norm
    >>> std = 4 * np.sqrt(0.5)
    >>> by_hand = norm.cdf((3 - 4) / std) + np.exp(2 * 6 * 4 / 4**2) * norm.cdf(-(3 + 4) / std)
    >>> bool(np.isclose(life.cdf(0.5), by_hand))
    True
    """

    drift: float = parameter(
        "μ", "the mean change per unit of the clock", domain="real", damage=1, clock=1
    )
    sigma: float = parameter(
        "σ", "the standard deviation gained over one unit of the clock", damage=1, clock=0.5
    )

    words: ClassVar[str] = "a Wiener process: damage wanders up and down around a trend"
    equation: ClassVar[str] = r"\Delta X \sim N(\mu d,\ \sigma^2 d)"
    unit_effect = NormalDriftEffect
    monotone: ClassVar[bool] = False
    _normal: ClassVar[bool] = True
    _closed_form: ClassVar[bool] = True

    def increment_mean(self, d: Array) -> Array:
        return self.drift * d

    def increment_std(self, d: Array) -> Array:
        return self.sigma * np.sqrt(d)

    def increment_quantile(self, p: Array, d: Array) -> Array:
        return self.increment_mean(d) + self.increment_std(d) * special.ndtri(p)

    def increment_logcdf(self, x: Array, d: Array) -> Array:
        return special.log_ndtr((x - self.increment_mean(d)) / self.increment_std(d))

    def increment_logpdf(self, x: Array, d: Array) -> Array:
        std = self.increment_std(d)
        return -(((x - self.increment_mean(d)) / std) ** 2) / 2 - np.log(std) - LOG_ROOT_TWO_PI

    def draw_increments(self, d: Array, rng: np.random.Generator) -> Array:
        return rng.normal(self.increment_mean(d), self.increment_std(d))

    def log_survival(self, gap: Array, d: Array) -> Array:
        # F = Φ(a) + exp(2 μ gap / σ²) Φ(-b), with a = (μ d - gap)/σ√d and b = (μ d + gap)/σ√d.
        std = self.increment_std(d)
        _, log_one_less = log_tails(a=(self.drift * d - gap) / std, width=2 * gap / std)  # b - a
        return log_one_less

    def log_never(self, gap: Array) -> Array:
        # F(∞) = exp(2 μ gap / σ²) if the drift leads away, and otherwise 1.
        return log_complement(2 * np.minimum(self.drift, 0) * gap / self.sigma**2)

    @property
    def _passage_tail(self) -> float:
        return np.inf if self.drift > 0 else 0.5

    def _typical_passage(self, gap: Array) -> Array:
        return gap / (np.abs(self.drift) + self.sigma**2 / gap)

    def mirrored(self) -> Self:
        return with_params(self, drift=-self.drift)

    def _matching(self, mean: Any, std: Any) -> Self:
        return with_params(self, drift=mean, sigma=std)

    @classmethod
    def estimate(cls, x: Array, d: Array) -> Self:
        drift = x.sum() / d.sum()
        return from_arrays(cls, drift=drift, sigma=np.sqrt(np.mean((x - drift * d) ** 2 / d)))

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
