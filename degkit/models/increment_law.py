"""The law of the damage gained while the clock advances, and of the time to gain a given gap."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np
from scipy import special

from degkit._checks import Array
from degkit._numerics import Index, normal_scores, solve_rising
from degkit.lifetime.laws import Law

LANDMARKS = special.ndtr(np.array([-6, -2, 0, 2, 4, 6.0]))


class IncrementLaw:
    """The law of X, the damage gained while the clock advances by d.

    Its parameters may be arrays, with a value for each unit or increment along the last axis.
    """

    monotone: ClassVar[bool] = True  # whether damage can only grow

    def increment_mean(self, d: Array) -> Array:
        """E X."""
        raise NotImplementedError

    def increment_std(self, d: Array) -> Array:
        """The standard deviation of X."""
        raise NotImplementedError

    def increment_logpdf(self, x: Array, d: Array) -> Array:
        """The logarithm of X's density at x."""
        raise NotImplementedError

    def increment_logcdf(self, x: Array, d: Array) -> Array:
        """log P(X ≤ x)."""
        raise NotImplementedError

    def increment_quantile(self, p: Array, d: Array) -> Array:
        """The x at which P(X ≤ x) is p; by default found by search, for X above 0."""
        p, d = np.broadcast_arrays(p, d)
        target, clock = (
            normal_scores(np.log(np.where((p > 0) & (p < 1), p, 0.5).ravel())),
            d.ravel(),
        )

        def excess(log_x: Array, which: Index) -> Array:
            return normal_scores(self.increment_logcdf(np.exp(log_x), clock[which])) - target[which]

        with np.errstate(all="ignore"):
            x = np.exp(solve_rising(excess, np.log(self.increment_mean(clock)))).reshape(p.shape)
        return np.where(p == 0, 0, np.where(p == 1, np.inf, x))

    def log_survival(self, gap: Array, d: Array) -> Array:
        """log P(the path has not reached `gap` by d). For one that only rises, that is X < gap."""
        return self.increment_logcdf(gap, d)

    def log_never(self, gap: Array) -> Array:
        """log P(the path never reaches `gap`)."""
        return np.full(np.shape(gap), -np.inf)

    @property
    def _passage_tail(self) -> float:
        """The k for which the chance of not having reached a gap by d falls like d**-k."""
        return np.inf

    def _given(self, *rate: Array) -> IncrementLaw:
        """The law for a unit whose rate is believed to be so; with no arguments, a new unit's."""
        return self

    def _typical_passage(self, gap: Array) -> Array:
        """Roughly the advance in which the path covers `gap`."""
        return gap / self.increment_mean(np.ones(1))

    def _landmarks(self, d: Array) -> Array:
        """For a column of advances, a row of gains that spans X, for cutting a quadrature."""
        return self.increment_quantile(LANDMARKS, d)


L = TypeVar("L", bound=IncrementLaw)


def with_params(law: L, **values: Any) -> L:
    """A copy with some parameters changed. They may be arrays, and are not checked."""
    other = object.__new__(type(law))
    vars(other).update(vars(law), **values)
    return other


def take(law: L, index: Any) -> L:
    """The law of some of the units or increments."""
    taken = {
        name: take(value, index) if isinstance(value, IncrementLaw) else value[..., index]
        for name, value in vars(law).items()
        if isinstance(value, IncrementLaw) or np.shape(value)[-1:] > (1,)
    }
    return with_params(law, **taken) if taken else law


@dataclass(frozen=True)
class Passage(Law):
    """The clock time in which a model covers a gap. Parameters: the gap, then any `given`."""

    model: IncrementLaw

    @property
    def tail(self) -> float:
        return self.model._given()._passage_tail

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        return -self.model._given(*params[1:]).log_survival(params[0], t)

    def typical(self, *params: Array) -> Array:
        return self.model._given(*params[1:])._typical_passage(params[0])

    def ends(self, *params: Array) -> tuple[Array, Array]:
        return np.zeros(len(params[0])), -self.model._given(*params[1:]).log_never(params[0])

    def hazard(self, t: Array, /, *params: Array) -> Array:
        numerical = super().hazard(t, *params)
        if self.model.monotone:
            return numerical
        # Kendall's identity for a path without jumps: the density is gap/t times X's at the gap.
        gap, total = params[0], self.cumulative_hazard(t, *params)
        log_density = np.log(gap / t) + self.model._given(*params[1:]).increment_logpdf(gap, t)
        return np.where(total < 1e6, np.exp(log_density + total), numerical)  # beyond, it cancels

    def moments(self, *params: Array) -> tuple[Array, Array]:
        if self.model.monotone:
            return super().moments(*params)
        # Wald's identities, since such a path stops exactly at the gap.
        law, one = self.model._given(*params[1:]), np.ones(1)
        mean = params[0] / law.increment_mean(one)
        return mean, mean * (law.increment_std(one) / law.increment_mean(one)) ** 2
