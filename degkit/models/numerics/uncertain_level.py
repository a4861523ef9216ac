"""A true level that is known only roughly, and the life that is left from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.interpolate import Akima1DInterpolator

from degkit._checks import Array
from degkit._numerics import Index, gauss_legendre, log_normal_pdf
from degkit.lifetime.laws import DerivedLaw
from degkit.models.increment_law import IncrementLaw

# Normal scores that cut a distribution into pieces on which its density is smooth.
CUTS = np.array([-6, -4, -2, 0, 2, 4, 6.0])


@dataclass(frozen=True, eq=False)
class Levels:
    """Normal distributions of true levels, numbered. An `offset` is measured from the mean."""

    mean: Array
    sd: Array

    def cuts(self, which: Index) -> Array:
        """For each level, a rising row of offsets that spans it."""
        return self.sd[which, None] * np.r_[-9, CUTS, 9]

    def log_density(self, offset: Array, which: Index) -> Array:
        return log_normal_pdf(offset, self.sd[which])

    def only(self, which: Index) -> Levels:
        """Some of the levels, numbered anew."""
        return type(self)(self.mean[..., which], self.sd[..., which])


class FlatLevels(Levels):
    """Levels that lie anywhere in an interval, as that of a rounded reading does."""

    def cuts(self, which: Index) -> Array:
        return self.sd[which, None] * np.sqrt(3) * np.array([-1, 0, 1])

    def log_density(self, offset: Array, which: Index) -> Array:
        return -np.log(np.sqrt(12) * self.sd[which])


@dataclass(frozen=True, eq=False)
class GridLevels(Levels):
    """Distributions of any shape, each given by its `masses` at points one `step` apart."""

    masses: Sequence[Array]
    centre: Array  # the mean's place among the points
    step: Array

    @classmethod
    def of(cls, lowest: Array, step: Array | float, masses: Sequence[Array]) -> GridLevels:
        """From the lowest point of each and its masses, which sum to 1."""
        centre = np.array([p @ np.arange(len(p)) for p in masses])
        variance = [p @ (np.arange(len(p)) - c) ** 2 for p, c in zip(masses, centre, strict=True)]
        step = step * np.ones(len(masses))
        return cls(lowest + step * centre, step * np.sqrt(variance), masses, centre, step)

    @classmethod
    def mixture(cls, parts: Sequence[Levels], weights: Array, mean: Array, sd: Array) -> GridLevels:
        """The `parts`, weighted by a row each, given the mixture's mean and standard deviation."""
        points, which = np.arange(-40, 41) / 5, np.arange(len(mean))
        masses = np.zeros((len(mean), len(points)))
        for part, weight in zip(parts, weights, strict=True):
            offset, ends = (mean - part.mean)[:, None] + sd[:, None] * points, part.cuts(which)
            inside = np.clip(offset, ends[:, :1], ends[:, -1:])
            density = np.exp(part.log_density(inside, which[:, None]))
            masses += weight[:, None] * density * (inside == offset)
        return cls.of(mean + sd * points[0], sd / 5, list(masses / masses.sum(1, keepdims=True)))

    def only(self, which: Index) -> Levels:
        masses = [self.masses[i] for i in which]
        return GridLevels(
            self.mean[which], self.sd[which], masses, self.centre[which], self.step[which]
        )

    def cuts(self, which: Index) -> Array:
        return self._cuts[which]

    def log_density(self, offset: Array, which: Index) -> Array:
        (curve, starts), step = self._curve, self.step[which]
        return curve(starts[which] + self.centre[which] + offset / step) - np.log(step)

    @cached_property
    def _cuts(self) -> Array:
        shares = special.ndtr(CUTS)
        rows = [[0, *np.searchsorted(p.cumsum(), shares), len(p) - 1] for p in self.masses]
        return (np.array(rows) - self.centre[:, None]) * self.step[:, None]

    @cached_property
    def _curve(self) -> tuple[Akima1DInterpolator, Index]:
        """One curve through all the log masses, laid end to end, and where each begins."""
        logs = np.log(np.maximum(np.concatenate(self.masses), 1e-300))
        starts = np.cumsum([0, *map(len, self.masses)])
        return Akima1DInterpolator(np.arange(len(logs)), logs, extrapolate=True), starts


@dataclass(frozen=True, eq=False)
class FromUncertainLevel(DerivedLaw):
    """A `law` of passage, averaged over where it starts.

    Parameters: the mean gap; the level's number, if there are several; and for a unit with a
    random effect, its posterior's `loc` and `scale`, and how far `loc` moves with the level.
    The level may be past the threshold already, and then the time is 0.
    """

    gains: IncrementLaw  # the law of the damage that it is the passage of
    levels: Levels

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        blocks = (slice(start, start + 1000) for start in range(0, len(t), 1000))
        return np.concatenate([self._at(t[b], *(p[b] for p in params)) for b in blocks])

    def typical(self, *params: Array) -> Array:
        sd = self.levels.sd[self._which(params)]
        return self.law.typical(np.maximum(params[0], sd), *params[2:4])

    def ends(self, *params: Array) -> tuple[Array, Array]:
        gap, which = params[0], self._which(params)
        point, offset, weight = self._nodes(gap, which, gap[:, None])
        start, never = self._start(gap, which), self.law.ends(*self._from(params, point, offset))[1]
        return start, start + _mixed(never, point, weight, len(gap))

    def _at(self, t: Array, *params: Array) -> Array:
        # Survival turns from unlikely to likely over the gaps that the process covers by t.
        covered = self.gains._given(*(p[:, None] for p in params[2:4]))._landmarks(t[:, None])
        gap, which = params[0], self._which(params)
        point, offset, weight = self._nodes(gap, which, gap[:, None] - np.nan_to_num(covered))
        each = self.law.cumulative_hazard(t[point], *self._from(params, point, offset))
        return self._start(gap, which) + _mixed(each, point, weight, len(t))

    @staticmethod
    def _which(params: Sequence[Array]) -> Index:
        return params[1].astype(np.intp) if len(params) > 1 else np.zeros(len(params[0]), np.intp)

    @staticmethod
    def _from(params: Sequence[Array], point: Index, offset: Array) -> tuple[Array, ...]:
        """The law's parameters, if the level is `offset` above its mean."""
        gap, *rate = (p[point] for p in (params[0], *params[2:]))
        return (gap - offset, rate[0] + rate[2] * offset, rate[1]) if rate else (gap - offset,)

    def _start(self, gap: Array, which: Index) -> Array:
        """-log P(the level is short of the threshold)."""
        _, first, again = np.unique(which + 1j * gap, return_index=True, return_inverse=True)
        gap = gap[first]
        point, offset, weight = self._nodes(gap + np.inf, which[first], gap[:, None])
        past = np.where(offset >= gap[point], np.inf, 0)
        return _mixed(past, point, weight, len(gap))[again]

    def _nodes(self, top: Array, which: Index, more: Array) -> tuple[Index, Array, Array]:
        """A quadrature over offsets below `top`, cut also at `more`: point, offset and weight."""
        cuts = self.levels.cuts(which)
        low, high = cuts[:, :1], np.minimum(cuts[:, -1], top)[:, None]
        edges = np.sort(np.clip(np.hstack([cuts, more]), low, high), axis=1)
        widths = np.diff(edges, axis=1)
        point, piece = np.nonzero(widths > 1e-9 * (high - low).clip(0))
        nodes, weights = gauss_legendre(7)
        width = widths[point, piece, None]
        offset = (edges[point, piece, None] + width * nodes).ravel()
        point = np.repeat(point, len(nodes))
        density = np.exp(self.levels.log_density(offset, which[point]))
        return point, offset, (width * weights).ravel() * density


def _mixed(hazards: Array, point: Index, weight: Array, points: int) -> Array:
    """For each point, H of the mixture of its own `hazards`, keeping both tails."""
    weight = weight / np.bincount(point, weight, points)[point]
    logs, top = np.log(weight) - hazards, np.full(points, -1e308)
    np.maximum.at(top, point, logs)
    log_sf = top + np.log(np.bincount(point, np.exp(logs - top[point]), points))
    cdf = np.bincount(point, -np.expm1(-hazards) * weight, points)
    return np.where(log_sf > -0.7, -np.log1p(-np.minimum(cdf, 0.6)), -log_sf)
