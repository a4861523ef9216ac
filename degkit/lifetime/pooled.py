"""The law of a lifetime whose parameters are themselves uncertain."""

from collections.abc import Sequence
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
        return min(part._law.tail for part in self.parts)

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


def pool(parts: Sequence[Lifetime], **about: object) -> Lifetime:
    """The lifetime of a unit that follows one of `parts`, chosen at random."""
    known = np.array([part._certain for part in parts])
    certain = np.where((known == known[0]).all(axis=0), known[0], np.nan)
    place = np.arange(certain.size).reshape(certain.shape)
    return Lifetime._of(Pooled(parts), place, certain=certain, **about)
