"""Where some units stand, and the simulated times at which their measures will fail."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import progress
from degkit._numerics import Index, clock_advance, clock_span
from degkit.errors import InputError
from degkit.lifetime.distribution import Lifetime, life_of
from degkit.lifetime.laws import Law
from degkit.models.gamma import GammaProcess
from degkit.models.multivariate.paths import BLOCK, crossing_times

PATHS = 100_000  # for one unit, unless told otherwise
# Work is counted in draws. A step costs each measure as much as STEP_COST of them.
USUAL_WORK, MOST_WORK, STEP_COST = 2e8, 3e9, 10_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Futures:
    """Units of some `age`, whose measures were `gaps` short of failure at the ages `read`.

    `gaps` and `read` are (measures, units). With `survived`, the units are known only not to
    have failed by `age`. Nothing is simulated until `crossings` is asked for.
    """

    names: tuple[str, ...]
    margins: Sequence[GammaProcess]
    correlation: Array
    step: float
    age: Array
    gaps: Array
    read: Array
    survived: bool
    paths: int | None
    usual: int  # the number of paths for one unit when `paths` is None
    seed: int

    def exact(self, j: int, units: Index) -> Lifetime:
        """The time left to measure j alone, which needs no simulation."""
        margin, gap, age = self.margins[j], self.gaps[j][units], self.age[units]
        if self.survived:
            return margin.remaining_life(gap, age=age)
        law, read, certain = (
            margin._clocked_law(),
            self.read[j][units],
            np.where(gap > 0, np.nan, 0),
        )
        if (read == age).all():
            return life_of(law, age, gap, certain=certain)
        return life_of(Delayed(law), age - read, read, gap, certain=certain)

    @cached_property
    def crossings(self) -> Array:
        """When each measure fails, counted from `age`, as (measures, units, paths)."""
        paths, rng = self._count_paths(), np.random.Generator(np.random.SFC64(self.seed))
        times = np.empty((len(self.names), self.age.size * paths))
        blocks: list[tuple[float, Index, int]] = []
        for age in np.unique(self._origin):  # units of one age share their steps' shapes
            units = np.flatnonzero(self._origin == age)
            blocks += [(age, units, first) for first in range(0, len(units) * paths, BLOCK)]
        for age, units, first in progress(blocks, "Paths"):
            among, path = np.divmod(np.arange(first, min(first + BLOCK, len(units) * paths)), paths)
            unit = units[among]
            gaps = self._gaps_now(unit, rng)
            found = crossing_times(self.margins, self.correlation, self.step, age, gaps, rng)
            times[:, unit * paths + path] = found - (self.age[unit] - age)
        return times.reshape(len(self.names), -1, paths)

    @cached_property
    def _origin(self) -> Array:
        """The age from which each unit is simulated."""
        return np.zeros_like(self.age) if self.survived else self.age

    def _gaps_now(self, unit: Index, rng: np.random.Generator) -> Array:
        """The gaps, less a draw of the damage done since any measure was last read."""
        gaps = self.gaps.take(unit, axis=1)
        for j in np.flatnonzero((self.read < self._origin).any(axis=1)).tolist():
            margin, read = self.margins[j], self.read[j, unit]
            gaps[j] -= margin.draw_increments(
                clock_advance(read, self.age[unit] - read, margin.power), rng
            )
        return gaps

    def _steps(self, spreads: float) -> Array:
        """Roughly how many steps each measure of each unit lasts, plus so many deviations."""
        steps = []
        with np.errstate(over="ignore", invalid="ignore"):
            for margin, gap in zip(self.margins, np.maximum(self.gaps, 0), strict=True):
                need = margin.rate * gap
                clock = (need + 1 + spreads * np.sqrt(need + 1)) / margin.shape
                steps.append(np.where(gap > 0, clock_span(self._origin, clock, margin.power), 0))
            return np.nan_to_num(np.array(steps) / self.step, nan=np.inf, posinf=np.inf)

    def _count_paths(self) -> int:
        """How many paths each unit gets. Work that would seem to hang is refused at once."""
        measures, units = self.gaps.shape
        typical, longest = self._steps(0), self._steps(4)
        # The last measure to fail takes ever longer strides, so the last but one sets the work.
        counted = measures - 1 if longest.max() < 1e50 else measures
        usually, at_most = (
            np.sort(x, axis=0)[:counted].max(0, initial=0) for x in (typical, longest)
        )
        per_path = measures * (10 + usually).sum()
        fixed = measures * STEP_COST * at_most.max() * len(np.unique(self._origin))
        usual = min(self.usual, 10 * self.usual / units, USUAL_WORK / per_path)
        paths = self.paths or int(float(f"{max(usual, self.usual / 100, 200):.1g}"))
        check.fits_in_memory("That simulation", (measures + 4) * units * paths, "Use fewer paths.")
        if fixed + paths * per_path <= MOST_WORK:
            return paths
        unit = at_most.argmax()
        j = np.argsort(longest[:, unit])[counted - 1]
        room = (MOST_WORK - fixed) / per_path if fixed < MOST_WORK else 0
        fewer = f"ask for at most paths={int(room):_}, " if room >= 100 else ""
        fewer += "ask about fewer units at a time, " if units > 1 else ""
        raise InputError(
            f"The threshold of {self.names[j]!r} is about {typical[j, unit]:.3g} steps of "
            f"{self.step:g} away, and {paths * units:,} such paths would take too long. "
            f"Check the threshold and the step, {fewer}or leave distant measures out of "
            "threshold. The life of a single measure is exact and needs no paths."
        )


@dataclass(frozen=True)
class Delayed(Law):
    """A lifetime of which a delay has passed unobserved. Parameters: the delay, then its own."""

    law: Law

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        return self.law.cumulative_hazard(params[0] + t, *params[1:])

    def typical(self, *params: Array) -> Array:
        return self.law.typical(*params[1:])

    def ends(self, *params: Array) -> tuple[Array, Array]:
        zero = np.zeros(len(params[0]))
        return np.where(params[0] > 0, self.cumulative_hazard(zero, *params), 0), zero + np.inf

    def hazard(self, t: Array, /, *params: Array) -> Array:
        return self.law.hazard(params[0] + t, *params[1:])
