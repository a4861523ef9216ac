"""`NamedVariant`: a combination of parts that has a name of its own."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

from degkit.models.composite import VARIANTS, Composite, MixedModel, assemble, declared_with
from degkit.models.family import Family
from degkit.models.gamma import GammaProcess
from degkit.models.parameters import Parameter, Power
from degkit.models.process import Process
from degkit.models.random_effects import RandomEffect
from degkit.models.wiener import WienerProcess

if TYPE_CHECKING:
    from degkit.inference.path_fit import PathFit


@dataclass(frozen=True, kw_only=True, repr=False)
class NamedVariant(MixedModel):
    """A `Composite` written as a class, with its parameters as fields."""

    _process: ClassVar[type[Process]]
    _has_effect: ClassVar[bool]
    _has_noise: ClassVar[bool]

    def __init_subclass__(cls, process: type[Process] | None = None) -> None:
        if process is not None:
            cls._process, cls.monotone = process, process.monotone
            cls._has_effect = process.unit_effect.name in cls.__annotations__
            cls._has_noise = "noise_sd" in cls.__annotations__
            VARIANTS[process, cls._has_effect, cls._has_noise] = cls

    def __post_init__(self) -> None:
        super().__post_init__()
        self.family  # noqa: B018  (it refuses a model in which nothing is random)

    @classmethod
    def fit(cls, data: Any, *, power: Power = 1, **options: Any) -> PathFit[Self]:
        """Short for the process's own `fit`, with this class's spread or noise estimated."""
        from degkit.inference.mle import FitOptions

        part = {"spread" if cls._has_effect else "noise_sd": "fit"}
        return FitOptions(cls._process, cls.__name__, power=power, **part, **options).fit(data)

    @cached_property
    def _composite(self) -> Composite:
        return assemble(self._process, self._process.unit_effect, self.parameters)

    @property
    def declarations(self) -> dict[str, Parameter]:
        effect = self._process.unit_effect if self._has_effect else None
        return declared_with(self._process, effect, self._has_noise)

    @property
    def family(self) -> Family:
        return self._composite.family

    @property
    def effect(self) -> RandomEffect | None:
        return self._composite.effect

    @property
    def noise(self) -> Any:
        return self._composite.noise

    def mirrored(self) -> Self:
        return type(self)(**self._composite.mirrored().parameters)


@dataclass(frozen=True, kw_only=True, repr=False)
class NoisyGamma(NamedVariant, process=GammaProcess):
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


@dataclass(frozen=True, kw_only=True, repr=False)
class NoisyWiener(NamedVariant, process=WienerProcess):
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


@dataclass(frozen=True, kw_only=True, repr=False)
class RandomDriftWiener(NamedVariant, process=WienerProcess):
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


@dataclass(frozen=True, kw_only=True, repr=False)
class RandomRateGamma(NamedVariant, process=GammaProcess):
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
