"""Where some units stand, and the simulated times at which their measures will fail."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from degkit import _checks as check
from degkit._checks import Array, Numbers
from degkit._display import progress
from degkit._messages import advice, in_python
from degkit._numerics import Index, clock_advance, clock_span
from degkit.errors import InputError
from degkit.lifetime.combined import side_by_side
from degkit.lifetime.distribution import Lifetime, life_of
from degkit.lifetime.laws import Clocked, Law
from degkit.models.increment_law import Passage
from degkit.multivariate.margins import GammaMargins
from degkit.multivariate.paths import BLOCK, MOST_WORK, STEP_COST, crossing_times
from degkit.multivariate.rules import Rule

USUAL_WORK = 2e8  # in draws, which take a few seconds
FEWEST_SURVIVORS = 30  # paths; fewer do not describe a distribution


@dataclass(frozen=True, kw_only=True, eq=False)
class ProcessFutures:
    """Units of some `age`, whose measures were `gaps` short of failure at the ages `read`.

    `gaps` and `read` are (measures, units). With `survived`, the units are known only not to
    have failed by `age`. Nothing is simulated until a rule needs it.
    """

    model: GammaMargins  # of the measures that have thresholds
    age: Array
    gaps: Array
    read: Array
    survived: bool
    paths: int | None
    usual: int  # the number of paths for one unit when `paths` is None
    seed: int

    @property
    def measures(self) -> tuple[str, ...]:
        """The measures that have thresholds."""
        return self.model.measures

    def life(self, rule: Rule, units: Index) -> Lifetime:
        """The time left to each of those units, in an array of their shape."""
        if len(rule.measures) == 1:
            return self._exact(rule.measures[0], units)
        if units.ndim:
            return side_by_side([self.life(rule, np.array(u)) for u in units.flat], units.shape)
        pending = self.gaps[:, units] > 0
        if rule.failure_time(pending.astype(float)) == 0:
            return Lifetime.from_samples([0, 0])
        deciding = [j for j in rule.measures if pending[j]]
        if len(deciding) == 1:
            return self._exact(deciding[0], units)
        return Lifetime.from_samples(rule.failure_time(self.crossings(rule, int(units))))

    def crossings(self, rule: Rule, unit: int) -> Array:
        """A unit's paths; if it is known only to have survived, those on which it has."""
        crossings = self._crossings[:, unit]
        if not self.survived:
            return crossings
        alive = rule.failure_time(crossings) > 0
        if alive.sum() < min(FEWEST_SURVIVORS, alive.size):
            raise InputError(
                f"Only {alive.sum()} of {alive.size:,} simulated units survive to age "
                f"{self.age[unit]:g}, too few to describe a survivor. "
                + in_python("Give level=, or more paths.")
            )
        return crossings[:, alive]

    def _exact(self, j: int, units: Index) -> Lifetime:
        """The time left to measure j alone, which needs no simulation."""
        margin = self.model.margins[self.measures[j]]
        gap, age, read = self.gaps[j][units], self.age[units], self.read[j][units]
        if self.survived:
            return margin.remaining_life(gap, age=age)
        law, certain = Clocked(Passage(margin), margin.power), np.where(gap > 0, np.nan, 0)
        return delayed(life_of(law, read, gap, certain=certain), age - read)

    @cached_property
    def _crossings(self) -> Array:
        """When each measure fails, counted from `age`, as (measures, units, paths)."""
        paths, rng = self._count_paths(), np.random.Generator(np.random.SFC64(self.seed))
        times = np.empty((len(self.gaps), self.age.size * paths))
        blocks: list[tuple[float, Index, int]] = []
        for age in np.unique(self._origin):  # units of one age share their steps' shapes
            units = np.flatnonzero(self._origin == age)
            blocks += [(age, units, first) for first in range(0, len(units) * paths, BLOCK)]
        for age, units, first in progress(blocks, "Paths"):
            among, path = np.divmod(np.arange(first, min(first + BLOCK, len(units) * paths)), paths)
            unit = units[among]
            found = crossing_times(self.model, age, self._gaps_now(unit, rng), rng)
            times[:, unit * paths + path] = found - (self.age[unit] - age)
        return times.reshape(len(self.gaps), -1, paths)

    @cached_property
    def _origin(self) -> Array:
        """The age from which each unit is simulated."""
        return np.zeros_like(self.age) if self.survived else self.age

    def _gaps_now(self, unit: Index, rng: np.random.Generator) -> Array:
        """The gaps, less a draw of the damage done since any measure was last read."""
        gaps = self.gaps.take(unit, axis=1)
        for j, margin in enumerate(self.model.margins.values()):
            if (self.read[j] < self._origin).any():
                advance = clock_advance(self.read[j], self.age - self.read[j], margin.power)
                gaps[j] -= margin.draw_increments(advance[unit], rng)
        return gaps

    def _steps(self, spreads: float) -> Array:
        """Roughly how many steps each measure of each unit lasts, plus so many deviations."""
        steps = []
        with np.errstate(over="ignore", invalid="ignore"):
            for margin, gap in zip(self.model.margins.values(), self.gaps, strict=True):
                need = margin.rate * np.maximum(gap, 0)
                clock = (need + 1 + spreads * np.sqrt(need + 1)) / margin.shape
                steps.append(np.where(gap > 0, clock_span(self._origin, clock, margin.power), 0))
            return np.nan_to_num(np.array(steps) / self.model.step, nan=np.inf, posinf=np.inf)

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
        fewer = advice("ask for at most {paths=}, ", paths=int(room)) if room >= 100 else ""
        fewer += "ask about fewer units at a time, " if units > 1 else ""
        raise InputError(
            f"The threshold of {self.measures[j]!r} is about {typical[j, unit]:.3g} steps "
            f"of {self.model.step:g} away, and {paths * units:,} such paths would take too long. "
            "Check the threshold and the step, " + fewer + "or leave distant measures out of "
            "threshold. The life of a single measure is exact and needs no paths."
        )


def delayed(life: Lifetime, delay: Numbers) -> Lifetime:
    """`life`, counted from `delay` later, with no news of the unit in between."""
    if not np.any(delay):
        return life
    own = life.law_array
    params = (values.reshape(life.shape) for values in own.params)
    return life_of(Delayed(own.law), delay, *params, certain=np.maximum(own.certain - delay, 0))


@dataclass(frozen=True)
class Delayed(Law):
    """A lifetime of which a delay has passed unobserved. Parameters: the delay, then its own."""

    law: Law

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        return self.law.cumulative_hazard(params[0] + t, *params[1:])

    def typical(self, *params: Array) -> Array:
        return self.law.typical(*params[1:])

    def ends(self, *params: Array) -> tuple[Array, Array]:
        start, end = self.law.ends(*params[1:])
        return np.where(params[0] > 0, self.law.cumulative_hazard(*params), start), end

    def hazard(self, t: Array, /, *params: Array) -> Array:
        return self.law.hazard(params[0] + t, *params[1:])
