"""The Wiener process and its named variants."""

from typing import Self

import numpy as np

from degkit import _checks as check
from degkit._checks import Array, Numbers, Seed
from degkit._numerics import clock_advance, clock_span, log_complement
from degkit.models.family import from_arrays
from degkit.models.increment_law import NormalIncrements, with_params
from degkit.models.numerics.normal_tails import log_tails
from degkit.models.parameters import parameter
from degkit.models.process import NamedVariant, Process
from degkit.models.random_effects import NormalDriftEffect


class WienerProcess(NormalIncrements, Process):
    r"""Damage that drifts, with a diffusion that can take it either way.

    .. math:: X(t) = \mu\,t^q + \sigma B(t^q)

    B is standard Brownian motion. The unit fails the first time X reaches L, even if it then
    comes back, so P(X(t) ≥ L) understates the risk. With s = t^q (Cox & Miller, 1965),

    .. math:: F(t) = \Phi\Big(\frac{\mu s - L}{\sigma\sqrt s}\Big)
              + e^{2\mu L/\sigma^2}\,\Phi\Big(-\frac{\mu s + L}{\sigma\sqrt s}\Big).

    With negative drift, failure comes only with probability exp(2μL/σ²). A fitted drift has
    the data's sign, and failure lies the way that the data gets worse.

    Parameters
    ----------
    drift : float
        μ, of either sign.
    sigma : float
        σ, the diffusion coefficient: the standard deviation of X(1).
    power : float
        q, the exponent of the time scale.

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

    words = "a Wiener process: damage wanders up and down around a trend"
    equation = r"\Delta X \sim N(\mu d,\ \sigma^2 d)"
    unit_effect = NormalDriftEffect
    _normal = True
    _closed_form = True

    def increment_mean(self, d: Array) -> Array:
        return self.drift * d

    def increment_std(self, d: Array) -> Array:
        return self.sigma * np.sqrt(d)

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

    def _matching(self, mean: Numbers, std: Numbers) -> Self:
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
        """Simulate paths on a grid of times, and find when each first reaches the threshold.

        Parameters
        ----------
        threshold : float
            The damage at which a unit fails.
        step, horizon : float
            The grid's spacing and its end.
        units : int
            How many paths.
        bridge : bool
            Whether to draw crossings between grid points from the Brownian bridge. The times
            are then exact for any step. Without it they are late.
        rng : int or Generator, optional
            The seed.

        Returns
        -------
        ndarray
            A first-passage time for each path; `inf` if it has not crossed by `horizon`.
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
            on_grid = np.where(after > 0, np.inf, d)
            when = self.crossing(gap, after, d, random) if bridge else on_grid
            times[alive] = age + clock_span(age, when, self.power)
            alive, gap = alive[when == np.inf], after[when == np.inf]
            if not alive.size:
                break
        return times

    def crossing(self, before: Array, after: Array, d: Array, rng: np.random.Generator) -> Array:
        """How far into a step d the path crossed, given the gap at its ends; or inf.

        Between known ends the path is a Brownian bridge. It crosses with probability
        exp(-2 before after / σ²d), and the odds s/(d - s) of its time s are inverse Gaussian.
        """
        variance = self.sigma**2 * d
        crossed = rng.random(len(d)) < np.exp(-2 * before * np.maximum(after, 0) / variance)
        odds = rng.wald(before / np.maximum(np.abs(after), 1e-9 * before), before**2 / variance)
        return np.where(crossed, d * odds / (1 + odds), np.inf)


class NoisyWiener(NamedVariant, process=WienerProcess):
    r"""A Wiener process with measurement error.

    .. math:: Y(t) = X(t) + \varepsilon, \qquad X(t) = \mu\,t^q + \sigma B(t^q),
              \qquad \varepsilon \sim N(0, \sigma_\varepsilon^2)

    Each reading has a new error. One that is too high lengthens the step before it and shortens
    the step after, so neighbouring increments have covariance -σ_ε². That is how the fit tells
    measurement error from wear (Whitmore, 1995). The likelihood is exact, by the Kalman filter.
    Failure, moments and quantiles concern X; `simulate` gives readings Y.

    Parameters
    ----------
    drift, sigma, power : float
        μ, σ and q, as in `WienerProcess`.
    noise_sd : float
        σ_ε. Either it or σ may be 0.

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


class RandomDriftWiener(NamedVariant, process=WienerProcess):
    r"""A Wiener process with a random effect: each unit draws its own drift and keeps it.

    .. math:: X(t) = M\,t^q + \sigma B(t^q), \qquad M \sim N(\mu, \sigma_\mu^2)

    A unit that gained x from new to s = t^q has a normal posterior drift, with mean
    μ + w (x/s - μ) and variance (1 - w) σ_μ², where w = σ_μ² s / (σ_μ² s + σ²). The longer it
    is watched, the more its own rate counts in its remaining useful life (Peng & Tseng, 2009).
    A normal drift can be negative, so failure may never come: the mean life is inf if σ_μ > 0.

    Parameters
    ----------
    drift, drift_sd : float
        μ and σ_μ, the mean and standard deviation of the units' drifts. σ_μ may be 0.
    sigma, power : float
        σ and q, as in `WienerProcess`.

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
