"""Simulated futures of a fleet in service: its units wear on, are inspected and are replaced."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from degkit._checks import Array
from degkit._numerics import Index, clock_advance
from degkit.models.effects import Rate
from degkit.models.evidence import Evidence
from degkit.models.family import Family
from degkit.models.increment_law import having, take

Mask = NDArray[np.bool_]
SLICES = (np.arange(12) + 0.5) / 12  # of an interval, at which a failure may be placed


class Standing(NamedTuple):
    """How each unit stands today, which is time 0."""

    limit: Array  # its threshold, as a reading
    start: Array  # the reading at which its replacements start; NaN for the fleet's usual one
    since: Array  # the time from its last reading
    wait: Array  # the time to its next visit
    failed: Mask
    due: Mask


class Visit(NamedTuple):
    """One visit to every unit in every future."""

    time: Array
    inspected: Mask
    preventive: Mask
    corrective: Mask
    downtime: Array
    discounted_downtime: Array


@dataclass(frozen=True, eq=False)
class Service:
    """Units laid end to end, a fleet for each future; `draws` gives each future's parameters.

    `seen` has a row for each draw of the parameters, or is of a single set. What the readings
    show of a unit's own rate keeps the share `trust` of its precision, as in the forecast.
    """

    seen: Evidence
    draws: Index
    standing: Standing
    trust: float
    rng: np.random.Generator

    def visits(self, interval: float, risk: float, discount: float | None) -> Iterator[Visit]:
        """Visit after visit, without end. Downtime is found only if a `discount` is given."""
        seen, steps, clock = self.seen, self.seen.steps, self.seen.gauge.clock
        now = Standing._make(np.tile(np.asarray(each), len(self.draws)) for each in self.standing)
        limit, start = (
            self._by_unit(steps.sign * steps.scale.transform(readings), slice(None))
            for readings in (self.standing.limit, self.standing.start)
        )
        own_start = ~np.isnan(now.start)
        start = np.where(own_start, start, self._by_unit(seen.start.level))
        start_sd = ~own_start * self._by_unit(seen.start.sd)
        family = having(
            seen.family,
            **{name: self._by_unit(v) for name, v in vars(seen.family).items() if np.ndim(v)},
        )
        power, pace = self._by_unit(clock.power), self._by_unit(clock.pace_at(steps, steps.last))
        age, (level, theta) = self._by_unit(steps.data.time[steps.last]), self._states()
        gap, time, span = np.where(now.failed, 0, limit - level), now.wait, now.since + now.wait
        ordered = now.due

        while True:
            unit = family if theta is None else seen.effect.unit(family, theta)
            before, d = gap, np.maximum(clock_advance(age, span, power) * pace, 1e-300)
            gap = before - np.where(span > 0, unit.draw_increments(d, self.rng), 0)
            failed = (before <= 0) | (gap <= 0) | self._came_back(unit, before, gap, d)

            down = np.zeros((2, len(gap)))
            if discount is not None and (i := np.flatnonzero(failed & (span > 0))).size:
                into = SLICES[:, None] * span[i]
                sooner = clock_advance(age[i], into, power[i]) * pace[i]
                chance = _risk(take(unit, i), before[i], np.vstack([sooner, d[i]]))
                when = time[i] - span[i] + into
                lost = (chance[:-1] >= self.rng.random(len(i)) * chance[-1]) & (when > 0)
                worth = np.exp(-discount * np.maximum(when, 0))
                down[:, i] = span[i] * [lost.mean(axis=0), (lost * worth).mean(axis=0)]

            age = age + span
            ahead = clock_advance(age, np.full(1, interval), power) * pace
            due = ~failed & (ordered | (span > 0) & _too_risky(unit, gap, ahead, risk))
            yield Visit(time, (span > 0) & ~(ordered | now.failed), due, failed, *down)

            new = np.flatnonzero(due | failed)
            age[new], gap[new] = 0, limit[new] - self.rng.normal(start[new], start_sd[new])
            if theta is not None:
                usual = (self._by_unit(part)[new] for part in seen.effect.prior(seen.family))
                theta[new] = seen.effect.draw(Rate(*usual), len(new), self.rng)
            time, span, ordered = time + interval, np.full(len(gap), interval), np.zeros_like(due)
            now = now._replace(failed=ordered)

    def _by_unit(self, values: Any, columns: Any = None) -> Array:
        """Values by draw, by spell or by both, as one for each unit of each future."""
        table = np.atleast_2d(np.asarray(values, float))
        if table.shape[1] > 1:
            table = table[:, self.seen.steps.current if columns is None else columns]
        table = table[self.draws] if len(table) > 1 else table
        return np.broadcast_to(table, (len(self.draws), len(self.standing.limit))).flatten()

    def _states(self) -> tuple[Array, Array | None]:
        """Each unit's true level at its last reading and its own rate, given its readings."""
        seen, belief = self.seen, self.seen.now()
        offset = self.rng.normal(0, self._by_unit(belief.levels.sd))
        level = self._by_unit(belief.levels.mean) + offset
        if belief.rate is None:
            return level, None
        trusted = belief.rate.discounted(self.trust, seen.effect.prior(seen.family))
        centre, width = (self._by_unit(part) for part in trusted)
        rate = Rate(centre + self._by_unit(belief.slope) * offset, width)
        return level, seen.effect.draw(rate, len(level), self.rng)

    def _came_back(self, unit: Family, before: Array, after: Array, d: Array) -> Mask:
        """Which paths crossed the threshold between two visits, though short of it at both."""
        crossed = np.zeros(len(d), bool)
        if not unit.monotone:
            near = (before > 0) & (after > 0) & (before * after < 10 * unit.increment_std(d) ** 2)
            i = np.flatnonzero(near)
            crossed[i] = np.isfinite(take(unit, i).crossing(before[i], after[i], d[i], self.rng))
        return crossed


def _risk(unit: Family, gap: Array, d: Array) -> Array:
    return np.where(gap > 0, -np.expm1(unit.log_survival(np.where(gap > 0, gap, 1), d)), 1)


def _too_risky(unit: Family, gap: Array, d: Array, risk: float) -> Mask:
    """Whether a unit's chance of covering its gap in d is above `risk`."""
    # Cantelli's inequality, which holds for a path's maximum too, clears most units at once.
    reach = np.maximum(unit.increment_mean(d), 0) + unit.increment_std(d) * np.sqrt(1 / risk - 1)
    risky = (gap > 0) & (gap < reach) & (risk < 1)
    i = np.flatnonzero(risky)
    risky[i] = _risk(take(unit, i), gap[i], d[i]) > risk
    return risky
