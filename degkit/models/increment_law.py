"""The law of an increment of damage, and of the first-passage time over a gap."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Self, TypeVar

import numpy as np
from scipy import special

from degkit._checks import Array, Numbers
from degkit._numerics import Index, Mask, log_normal_pdf, normal_scores, solve_rising
from degkit.errors import InputError
from degkit.lifetime.laws import Law

LANDMARKS = special.ndtr(np.array([-6, -2, 0, 2, 4, 6.0]))  # probabilities that span a law


class IncrementLaw:
    """The law of X, the damage gained over a step d = Λ(t₂) - Λ(t₁) of the time scale.

    Its parameters may be arrays, with a value for each unit or increment along the last axis.
    """

    monotone: ClassVar[bool] = True  # whether damage can only grow

    def increment_mean(self, d: Array) -> Array:
        """E X."""
        raise self._lacks("increment_mean(self, d)")

    def increment_std(self, d: Array) -> Array:
        """The standard deviation of X."""
        raise self._lacks("increment_std(self, d)")

    def increment_logpdf(self, x: Array, d: Array) -> Array:
        """The logarithm of X's density at x."""
        raise self._lacks("increment_logpdf(self, x, d)")

    def increment_logcdf(self, x: Array, d: Array) -> Array:
        """log P(X ≤ x)."""
        raise self._lacks("increment_logcdf(self, x, d)")

    def increment_quantile(self, p: Array, d: Array) -> Array:
        """The x at which P(X ≤ x) is p; by default found by search, for X above 0."""
        p, d = np.broadcast_arrays(p, d)
        inside = np.where((p > 0) & (p < 1), p, 0.5)
        target, steps = normal_scores(np.log(inside.ravel())), d.ravel()

        def excess(log_x: Array, which: Index) -> Array:
            return normal_scores(self.increment_logcdf(np.exp(log_x), steps[which])) - target[which]

        with np.errstate(all="ignore"):
            x = np.exp(solve_rising(excess, np.log(self.increment_mean(steps)))).reshape(p.shape)
        return np.where(p == 0, 0, np.where(p == 1, np.inf, x))

    def log_survival(self, gap: Array, d: Array) -> Array:
        """log P(the path has not reached `gap` by d). For one that only rises, that is X < gap."""
        return self.increment_logcdf(gap, d)

    def log_never(self, gap: Array) -> Array:
        """log P(the path never reaches `gap`)."""
        return np.full(np.shape(gap), -np.inf)

    def mirrored(self) -> Self:
        """The law of -X, for a path that can fall."""
        raise self._lacks("mirrored(self)")

    @classmethod
    def _lacks(cls, method: str) -> InputError:
        """The error for a formula that is needed now, and that a subclass has not given."""
        return InputError(
            f"{cls.__name__} lacks a formula that this needs. Add the method {method} to "
            "the class, as the manual's page 'A family of your own' describes."
        )

    @property
    def _passage_tail(self) -> float:
        """The k for which the chance of not having reached a gap by d falls like d**-k."""
        return np.inf

    def _given(self, *posterior: Numbers) -> IncrementLaw:
        """The law given the `EffectPosterior` of a unit; with no arguments, a new unit's."""
        return self

    def _typical_passage(self, gap: Array) -> Array:
        """Roughly the step d in which the path covers `gap`."""
        return gap / self.increment_mean(np.ones(1))

    def _landmarks(self, d: Array) -> Array:
        """For a column of steps d, a row of values that spans X, for cutting a quadrature."""
        return self.increment_quantile(LANDMARKS, d)


class NormalIncrements(IncrementLaw):
    """A normal law, with the mean and standard deviation that a subclass gives."""

    monotone = False

    def increment_quantile(self, p: Array, d: Array) -> Array:
        return self.increment_mean(d) + self.increment_std(d) * special.ndtri(p)

    def increment_logcdf(self, x: Array, d: Array) -> Array:
        return special.log_ndtr((x - self.increment_mean(d)) / self.increment_std(d))

    def increment_logpdf(self, x: Array, d: Array) -> Array:
        return log_normal_pdf(x - self.increment_mean(d), self.increment_std(d))


L = TypeVar("L", bound=IncrementLaw)


def with_params(law: L, **values: Numbers | IncrementLaw) -> L:
    """A copy with some parameters changed. They may be arrays, and are not checked."""
    other = object.__new__(type(law))
    vars(other).update(vars(law), **values)
    return other


def take(law: L, index: Index | Mask | slice | int) -> L:
    """The law of some of the units or increments."""
    taken = {
        name: take(value, index) if isinstance(value, IncrementLaw) else value[..., index]
        for name, value in vars(law).items()
        if isinstance(value, IncrementLaw) or np.shape(value)[-1:] > (1,)
    }
    return with_params(law, **taken) if taken else law


@dataclass(frozen=True)
class Passage(Law):
    """First passage, on the time scale. Parameters: the gap, then any `EffectPosterior`."""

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
