"""SciPy's continuous distributions as laws, so that a Weibull life is a `Lifetime` too."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from degkit._checks import Array, Numbers
from degkit.errors import InputError
from degkit.lifetime.laws import Law

# What SciPy's newer random variables call the methods of its frozen distributions.
NEWER = {"logsf": "logccdf", "ppf": "icdf", "isf": "iccdf", "var": "variance"}
EXAMPLE = "stats.weibull_min(3, scale=40)"


@dataclass(frozen=True)
class SciPyLaw(Law):
    """Parameters: the family's arguments, of which the last are passed by name."""

    family: Any
    names: tuple[str, ...] = ()
    decay: float = np.inf

    @property
    def tail(self) -> float:
        return self.decay

    def ask(self, method: str, params: tuple[Array, ...], *at: Numbers) -> Array:
        """Call one of the frozen distributions' methods, on either kind of distribution."""
        with np.errstate(all="ignore"):
            if hasattr(self.family, "logccdf"):
                return getattr(self.family, NEWER.get(method, method))(*at) + 0 * params[0]
            split = len(params) - len(self.names)
            named = dict(zip(self.names, params[split:], strict=True))
            return getattr(self.family, method)(*at, *params[:split], **named)

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        cdf, late = self.ask("cdf", params, t), -self.ask("logsf", params, t)
        early = -np.log1p(-np.minimum(cdf, 0.5))
        return np.where(cdf < 0.5, early, np.where(np.isnan(late), np.inf, late))

    def hazard(self, t: Array, /, *params: Array) -> Array:
        return np.exp(self.ask("logpdf", params, t) + self.cumulative_hazard(t, *params))

    def typical(self, *params: Array) -> Array:
        return self.ask("ppf", params, 0.5)

    def invert(self, target: Array, /, *params: Array) -> Array:
        early = self.ask("ppf", params, -np.expm1(-target))
        return np.where(target < 1, early, self.ask("isf", params, np.exp(-target)))

    def moments(self, *params: Array) -> tuple[Array, Array]:
        mean, variance = (self.ask(name, params) for name in ("mean", "var"))
        return np.where(mean > 0, mean, np.inf), np.where(variance >= 0, variance, np.inf)


def scipy_law(distribution: Any) -> tuple[Law, tuple[Array, ...]]:
    """The law and its parameters, once the distribution is known to describe a lifetime."""
    params: tuple[Array, ...]
    if hasattr(distribution, "logccdf") and not isinstance(distribution, type):
        law, params = SciPyLaw(distribution), (np.zeros(()),)
        if np.ndim(distribution.support()[0]):
            raise InputError(f"For several lifetimes, give a frozen distribution, as {EXAMPLE}.")
        continuous = np.isfinite(distribution.pdf(distribution.median()))
    elif hasattr(distribution, "dist") and hasattr(distribution, "kwds"):
        named = {"loc": 0.0} if not (distribution.args or distribution.kwds) else distribution.kwds
        law = SciPyLaw(distribution.dist, tuple(named))
        params = tuple(np.asarray(p, float) for p in (*distribution.args, *named.values()))
        continuous = hasattr(distribution.dist, "logpdf")
    else:
        raise InputError(
            f"Give a SciPy distribution with its parameters, such as {EXAMPLE}, "
            f"not a {type(distribution).__name__}."
        )
    if not np.isfinite(law.typical(*params)).all():
        raise InputError("SciPy finds this distribution's parameters invalid. Check their signs.")
    if not continuous:
        raise InputError(
            "A lifetime needs a continuous distribution. For a discrete one, pass draws from it "
            "to Lifetime.from_samples."
        )
    if (negative := np.max(law.ask("cdf", params, 0.0))) > 1e-15:
        raise InputError(
            f"This distribution gives a negative life the probability {negative:.2g}. Cut it off "
            "at 0, as stats.truncnorm does, or choose one that starts there."
        )
    return replace(law, decay=_decay(law, params)), params


def _decay(law: SciPyLaw, params: tuple[Array, ...]) -> float:
    """The k of a tail like t**-k, which is a straight line on logarithmic axes; or else inf."""
    with np.errstate(all="ignore"):
        far = np.log([law.ask("isf", params, p) for p in (1e-9, 1e-11, 1e-13)])
        nearer, further = np.log(100) / np.diff(far, axis=0)
        straight = np.abs(further / nearer - 1) < 0.02
    return float(np.where(straight & (further < 30), further, np.inf).min().round(3))
