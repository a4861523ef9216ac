"""Lifetimes made of other lifetimes: mixed into one, or set side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from degkit._checks import Array
from degkit._numerics import Index
from degkit.lifetime.distribution import Lifetime, life_of
from degkit.lifetime.law_array import LawArray
from degkit.lifetime.laws import Law, mix


@dataclass(frozen=True)
class Combined(Law):
    """A law made of `parts`, whose one parameter is a place."""

    parts: Sequence[LawArray]

    def ends(self, *params: Array) -> tuple[Array, Array]:
        zero = np.zeros(len(params[0]))
        return self.cumulative_hazard(zero, *params), self.cumulative_hazard(zero + np.inf, *params)


class Pooled(Combined):
    """Equal parts of several arrays of one shape."""

    @property
    def tail(self) -> float:
        return min(part.law.tail for part in self.parts)

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        each = [part.cumulative_hazard(t, params[0].astype(np.intp)) for part in self.parts]
        return mix(np.stack(each, axis=-1), -np.log(len(each)))

    def hazard(self, t: Array, /, *params: Array) -> Array:
        each = [part.density(t, params[0].astype(np.intp)) for part in self.parts]
        return np.mean(each, axis=0) * np.exp(self.cumulative_hazard(t, *params))

    def typical(self, *params: Array) -> Array:
        early = np.ravel(Lifetime(self.parts[0]).median())[params[0].astype(np.intp)]
        return np.where((early > 0) & (early < np.inf), early, 1.0)

    def moments(self, *params: Array) -> tuple[Array, Array]:
        means, variances = np.stack([part.moments for part in self.parts], axis=1)
        mean, variance = means.mean(axis=0), variances.mean(axis=0) + means.var(axis=0)
        which = params[0].astype(np.intp)
        return mean[which], np.where(np.isnan(variance), np.inf, variance)[which]

    def sampling(self, *params: Array) -> tuple[Array, Array]:
        """The parts may share their random numbers, so pooling is not counted as a gain."""
        errors, draws = np.stack([part.sampling for part in self.parts], axis=1)
        which = params[0].astype(np.intp)
        return errors.mean(axis=0)[which], draws.min(axis=0)[which]


def pool(parts: Sequence[Lifetime], **about: object) -> Lifetime:
    """The lifetime of a unit that follows one of `parts`, chosen at random."""
    lives = [part.law_array for part in parts]
    known = np.array([each.certain for each in lives])
    certain = np.where((known == known[0]).all(axis=0), known[0], np.nan)
    return life_of(Pooled(lives), lives[0].places, certain=certain, **about)


class SideBySide(Combined):
    """Arrays that each have a law of their own, laid end to end."""

    @cached_property
    def _starts(self) -> Index:
        return np.cumsum([0, *(part.certain.size for part in self.parts)])

    def _ask(self, method: Callable[..., Array], at: Array, place: Array) -> Array:
        owner = np.searchsorted(self._starts, place, side="right") - 1
        which, order = (place - self._starts[owner]).astype(np.intp), owner.argsort(kind="stable")
        result = np.empty(len(at))
        for rows in np.split(order, np.flatnonzero(np.diff(owner[order])) + 1):
            result[rows] = method(self.parts[owner[rows[0]]], at[rows], which[rows])
        return result

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        return self._ask(LawArray.cumulative_hazard, t, params[0])

    def hazard(self, t: Array, /, *params: Array) -> Array:
        return self._ask(LawArray.hazard, t, params[0])

    def invert(self, target: Array, /, *params: Array) -> Array:
        return self._ask(LawArray.invert, target, params[0])

    def typical(self, *params: Array) -> Array:
        return self.moments(*params)[0]

    def moments(self, *params: Array) -> tuple[Array, Array]:
        return self._both(lambda part: part.moments, params[0])

    def sampling(self, *params: Array) -> tuple[Array, Array]:
        return self._both(lambda part: part.sampling, params[0])

    def _both(self, of: Callable[[LawArray], Sequence[Array]], place: Array) -> tuple[Array, Array]:
        first = self._ask(lambda part, _, which: of(part)[0][which], place, place)
        return first, self._ask(lambda part, _, which: of(part)[1][which], place, place)


def side_by_side(parts: Sequence[Lifetime], shape: tuple[int, ...], **about: object) -> Lifetime:
    """Lifetimes, or arrays of them, as one array."""
    lives = [part.law_array for part in parts]
    certain = np.concatenate([each.certain.ravel() for each in lives]).reshape(shape)
    place = np.arange(certain.size).reshape(shape)
    return life_of(SideBySide(lives), place, certain=certain, **about)


def splice(life: Lifetime, patches: Sequence[tuple[Index, Lifetime]]) -> Lifetime:
    """`life`, with each patch's lifetimes at that patch's places."""
    place, where = np.arange(len(life)), np.concatenate([where for where, _ in patches])
    place[where] = len(life) + np.arange(len(where))
    joined = side_by_side([life, *(patch for _, patch in patches)], (-1,))
    return replace(life, law_array=joined[place].law_array)
