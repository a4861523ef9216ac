"""Lifetimes made of other lifetimes: mixed into one, or set side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from degkit._checks import Array
from degkit.lifetime.distribution import Lifetime
from degkit.lifetime.laws import Law, mix


@dataclass(frozen=True)
class Pooled(Law):
    """Equal parts of several lifetimes of one shape. The parameter is the place within it."""

    parts: Sequence[Lifetime]

    @property
    def tail(self) -> float:
        return min(part.law.tail for part in self.parts)

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        each = [part._cumulative_hazard(t, params[0].astype(np.intp)) for part in self.parts]
        return mix(np.stack(each, axis=-1), -np.log(len(each)))

    def hazard(self, t: Array, /, *params: Array) -> Array:
        each = [part._density(t, params[0].astype(np.intp)) for part in self.parts]
        return np.mean(each, axis=0) * np.exp(self.cumulative_hazard(t, *params))

    def typical(self, *params: Array) -> Array:
        early = np.ravel(self.parts[0].median())[params[0].astype(np.intp)]
        return np.where((early > 0) & (early < np.inf), early, 1.0)

    def ends(self, *params: Array) -> tuple[Array, Array]:
        zero = np.zeros(len(params[0]))
        return self.cumulative_hazard(zero, *params), self.cumulative_hazard(zero + np.inf, *params)

    def moments(self, *params: Array) -> tuple[Array, Array]:
        means, variances = np.stack([part._moments for part in self.parts], axis=1)
        mean, variance = means.mean(axis=0), variances.mean(axis=0) + means.var(axis=0)
        which = params[0].astype(np.intp)
        return mean[which], np.where(np.isnan(variance), np.inf, variance)[which]

    def sampling(self, *params: Array) -> tuple[Array, Array]:
        """The parts may share their random numbers, so pooling is not counted as a gain."""
        errors, draws = np.stack([part._sampling for part in self.parts], axis=1)
        which = params[0].astype(np.intp)
        return errors.mean(axis=0)[which], draws.min(axis=0)[which]


def pool(parts: Sequence[Lifetime], **about: object) -> Lifetime:
    """The lifetime of a unit that follows one of `parts`, chosen at random."""
    known = np.array([part.certain for part in parts])
    certain = np.where((known == known[0]).all(axis=0), known[0], np.nan)
    place = np.arange(certain.size).reshape(certain.shape)
    return Lifetime.of(Pooled(parts), place, certain=certain, **about)


@dataclass(frozen=True)
class SideBySide(Law):
    """Lifetimes that each have a law of their own. The parameter is the place among them."""

    parts: Sequence[Lifetime]

    def _ask(self, method: Callable[..., Array], at: Array, place: Array) -> Array:
        result, order = np.empty(len(at)), np.argsort(place, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(place[order])) + 1):
            part = self.parts[int(place[rows[0]])]
            result[rows] = method(part, at[rows], np.zeros(len(rows), np.intp))
        return result

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        return self._ask(Lifetime._cumulative_hazard, t, params[0])

    def hazard(self, t: Array, /, *params: Array) -> Array:
        return self._ask(Lifetime._hazard, t, params[0])

    def invert(self, target: Array, /, *params: Array) -> Array:
        return self._ask(Lifetime._invert, target, params[0])

    def typical(self, *params: Array) -> Array:
        return self.moments(*params)[0]

    def ends(self, *params: Array) -> tuple[Array, Array]:
        zero = np.zeros(len(params[0]))
        return self.cumulative_hazard(zero, *params), self.cumulative_hazard(zero + np.inf, *params)

    def moments(self, *params: Array) -> tuple[Array, Array]:
        mean, variance = np.hstack([self.parts[int(i)]._moments for i in params[0]])
        return mean, variance

    def sampling(self, *params: Array) -> tuple[Array, Array]:
        errors, draws = np.hstack([self.parts[int(i)]._sampling for i in params[0]])
        return errors, draws


def side_by_side(parts: Sequence[Lifetime], shape: tuple[int, ...], **about: object) -> Lifetime:
    """Single lifetimes as one array of them."""
    certain = np.reshape([part.certain for part in parts], shape)
    place = np.arange(len(parts)).reshape(shape)
    return Lifetime.of(SideBySide(parts), place, certain=certain, **about)
