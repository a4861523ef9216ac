"""A log-likelihood over named parameters: its maximum, curvature and profiles."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq

from degkit._checks import Array
from degkit.errors import InputError
from degkit.inference.newton import Optimum, maximise
from degkit.models.parameters import Kind

Params = Mapping[str, float]


@dataclass(frozen=True)
class Domain:
    """The values a parameter can take, and a free coordinate w to search them by.

    A "real" parameter, or a "spread" (0 or more), needs a `scale`: roughly its standard error.
    An "exponent" is positive but searched as it is, which keeps the likelihood's ridge straight.
    """

    kind: Kind
    scale: float = 1.0

    @property
    def ends(self) -> tuple[float, float]:
        """The lowest and highest value."""
        return {"real": (-np.inf, np.inf), "correlation": (-1.0, 1.0)}.get(self.kind, (0.0, np.inf))

    def holds(self, value: float) -> bool:
        """Whether the parameter can take this value."""
        low, high = self.ends
        return low < value < high or (self.kind == "spread" and value == 0)

    def value(self, w: float) -> float:
        """The parameter at coordinate w."""
        if self.kind in ("real", "spread"):
            return float(self.scale * np.sinh(w if self.kind == "real" else abs(w)))
        return float({"positive": np.exp, "correlation": np.tanh}.get(self.kind, float)(w))

    def coordinate(self, value: float) -> float:
        """The coordinate of a value."""
        if self.kind in ("real", "spread"):
            return float(np.arcsinh(value / self.scale))
        return float({"positive": np.log, "correlation": np.arctanh}.get(self.kind, float)(value))

    def slope(self, value: float) -> float:
        """d(value)/dw."""
        slopes = {"positive": value, "exponent": 1.0, "correlation": (1 - value) * (1 + value)}
        return slopes.get(self.kind, float(np.hypot(value, self.scale)))

    def wald(self, value: float, margin: float) -> tuple[float, float]:
        """value ± margin, kept in range: on the log scale, or Fisher's for a correlation."""
        if self.kind == "real" or (self.kind == "spread" and value <= margin):
            return max(value - margin, self.ends[0]), value + margin
        domain = self if self.kind == "correlation" else POSITIVE
        w, half = domain.coordinate(value), margin / domain.slope(value)
        with np.errstate(over="ignore"):
            return domain.value(w - half), domain.value(w + half)


POSITIVE, EXPONENT, CORRELATION = Domain("positive"), Domain("exponent"), Domain("correlation")


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A log-likelihood `function` of the parameters in `domains`.

    `basis` says in words what it is the likelihood of. Two fits to the same data can be
    compared only if it is the same.
    """

    function: Callable[[Params], float]
    domains: Mapping[str, Domain]
    basis: str = "the increments"

    def __call__(self, params: Params) -> float:
        """The log-likelihood; -inf for parameters that make no model."""
        if not all(domain.holds(params[name]) for name, domain in self.domains.items()):
            return -np.inf
        with np.errstate(all="ignore"):
            try:
                value = float(self.function(params))
            except (InputError, OverflowError):
                return -np.inf
        return value if np.isfinite(value) else -np.inf

    def maximise(self, start: Params, fixed: Params | None = None) -> dict[str, float]:
        """The best parameters, searching from `start`; those in `fixed` do not move."""
        fixed = fixed or {}
        free = [name for name in self.domains if name not in fixed]
        optimum = self._search({**start, **fixed}, free)
        return {**start, **fixed, **self._values(free, optimum.x)}

    def covariance(self, best: Params) -> Array | None:
        """The inverse of the observed information; None if the maximum is flat somewhere."""
        found = self._search(best, list(self.domains), move=False).covariance
        slopes = [domain.slope(best[name]) for name, domain in self.domains.items()]
        return None if found is None else found * np.outer(slopes, slopes)

    def profile_interval(self, best: Params, name: str, z: float, se: float) -> tuple[float, float]:
        """The values of one parameter at which, refitting the rest, ℓ has dropped by z²/2."""
        domain, top = self.domains[name], self(best)
        centre = domain.coordinate(best[name])
        reached = {centre: dict(best)}

        @cache  # where the likelihood is nearly flat, a second search could end elsewhere
        def excess(w: float) -> float:
            if w == centre:
                return -z
            near, *others = sorted(reached, key=lambda known: abs(known - w))
            starts = [reached[near] | {name: domain.value(w)}]
            if others:  # follow the ridge, which may be too narrow to find again from its side
                a, b = (self._coordinates(reached[known]) for known in (near, others[0]))
                along = a + (a - b) * (w - near) / (near - others[0])
                starts.append(starts[0] | self._values(list(self.domains), along))
            params = self.maximise(max(starts, key=self), {name: domain.value(w)})
            drop = top - self(params)
            if np.isfinite(drop):
                reached[w] = params
            return float(np.sqrt(2 * np.clip(drop, 0, 1e4)) - z)

        def bound(side: int) -> float:
            inner, step = centre, float(np.clip(z * se / domain.slope(best[name]), 1e-9, 1))
            reach = {"correlation": 8, "exponent": 20}.get(domain.kind, 200)
            while abs(inner - centre) < reach:
                outer = inner + side * step
                if domain.kind == "spread":
                    outer = max(outer, 0)
                if excess(outer) > 0:
                    return domain.value(brentq(excess, inner, outer, xtol=1e-7 * step))
                if outer == inner or (step >= 1 and abs(excess(outer) - excess(inner)) < 1e-3):
                    break
                inner, step = outer, step * 1.5
            return domain.ends[side > 0]

        return bound(-1), bound(1)

    def _coordinates(self, params: Params) -> Array:
        return np.array([domain.coordinate(params[name]) for name, domain in self.domains.items()])

    def _values(self, names: list[str], x: Array) -> dict[str, float]:
        with np.errstate(over="ignore"):
            return {name: self.domains[name].value(w) for name, w in zip(names, x, strict=True)}

    def _search(self, start: Params, free: list[str], *, move: bool = True) -> Optimum:
        x = np.array([self.domains[name].coordinate(start[name]) for name in free])
        return maximise(lambda x: self({**start, **self._values(free, x)}), x, move=move)
