"""What stands behind a `Lifetime`: a law, its parameters, and the cases that need no law."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from degkit._checks import Array
from degkit._numerics import Index
from degkit.lifetime.laws import Law


@dataclass(frozen=True, eq=False)
class LawArray:
    """An array of lifetimes. Arguments are flat; `which` gives each point's place in the array."""

    law: Law
    params: tuple[Array, ...]  # flat
    certain: Array  # the time of failure where that is known, else NaN

    @property
    def places(self) -> Index:
        """0, 1, 2, … in the shape of the array."""
        return np.arange(self.certain.size).reshape(self.certain.shape)

    def at(self, which: Index) -> list[Array]:
        """The law's parameters for each point."""
        return [p[which] for p in self.params]

    def cumulative_hazard(self, t: Array, which: Index) -> Array:
        """H(t) = -log P(T > t)."""
        known = self.certain.ravel()[which]
        result = np.where((t >= known) & (known < np.inf), np.inf, 0)
        unknown = np.isnan(known)
        inside = unknown & (t > 0) & (t < np.inf)
        edge = unknown & (t >= 0) & ~inside
        if inside.any():
            result[inside] = self.law.cumulative_hazard(t[inside], *self.at(which[inside]))
        if edge.any():
            result[edge] = np.where(t[edge] == 0, *self.law.ends(*self.at(which[edge])))
        return result + 0.0

    def hazard(self, t: Array, which: Index) -> Array:
        """dH/dt."""
        known = self.certain.ravel()[which]
        result = np.where((t >= known) & (known < np.inf), np.inf, 0)
        inside = np.isnan(known) & (t >= 0)
        if inside.any():
            rate = self.law.hazard(np.minimum(t[inside], 1e200), *self.at(which[inside]))
            result[inside] = np.where(np.isnan(rate), np.inf, rate)  # H itself is inf there
        return result

    def density(self, t: Array, which: Index) -> Array:
        """The hazard times the chance of being alive."""
        alive = np.exp(-self.cumulative_hazard(t, which))
        density = np.where(alive > 0, self.hazard(t, which) * alive, 0)
        return np.where(t < np.inf, np.where(t == self.certain.ravel()[which], np.inf, density), 0)

    def invert(self, target: Array, which: Index) -> Array:
        """The t at which H reaches `target`."""
        result = self.certain.ravel()[which]
        unknown = np.flatnonzero(np.isnan(result))
        if unknown.size:
            start, total = self.law.ends(*self.at(which[unknown]))
            result[unknown] = np.where(target[unknown] <= start, 0, np.inf)
            inside = unknown[(target[unknown] > start) & (target[unknown] < total)]
            if inside.size:
                result[inside] = self.law.invert(target[inside], *self.at(which[inside]))
        return result

    @cached_property
    def sampling(self) -> tuple[Array, Array]:
        """The standard error of each mean, and the number of draws behind it."""
        errors, draws = self.law.sampling(*self.params)
        return np.where(np.isnan(self.certain.ravel()), errors, 0), draws

    @cached_property
    def moments(self) -> tuple[Array, Array]:
        """Each mean and variance."""
        known = self.certain.ravel()
        mean = np.where(np.isnan(known), np.inf, known)
        variance = np.where(np.isnan(known), np.inf, 0)
        unknown = np.flatnonzero(np.isnan(known))
        if unknown.size and self.law.tail > 1:
            with np.errstate(all="ignore"):
                sure = unknown[self.law.ends(*self.at(unknown))[1] == np.inf]
                for start in range(0, len(sure), 500):  # in blocks, to bound the memory
                    block = sure[start : start + 500]
                    mean[block], spread = self.law.moments(*self.at(block))
                    variance[block] = spread if self.law.tail > 2 else np.inf
        return mean, variance
