"""Simulated futures of a fleet in service: its units wear on, are inspected and are replaced."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from degkit._checks import Array
from degkit._numerics import Index, Mask, clock_advance
from degkit.inference.marginal import MarginalLikelihood
from degkit.maintenance.engines.scenarios import pick
from degkit.maintenance.engines.units import Units
from degkit.models.family import Family, Generator
from degkit.models.increment_law import take
from degkit.models.random_effects import EffectPosterior


class FleetState(NamedTuple):
    """How each unit in service stands today, which is time 0."""

    unit: Index  # its place in the data
    limit: Array  # its threshold, as a reading
    start: Array  # the reading at which its replacements start; NaN for the fleet's usual one
    since: Array  # the time from its last reading
    wait: Array  # the time to its next visit
    failed: Mask
    due: Mask
    own_stress: Mask  # whether it goes on at its last stress, and not at the model's reference


class Visit(NamedTuple):
    """One visit to every unit in every future."""

    time: Array
    inspections: Mask
    preventive: Mask
    corrective: Mask
    downtime: Array  # since the last visit, or since today


def visits(
    marginal: MarginalLikelihood,
    draws: Index,
    forgetting: float,
    today: FleetState,
    interval: float,
    risk: float,
    rng: Generator,
) -> Iterator[Visit]:
    """Visit after visit, without end, to a fleet for each of some `draws`, laid end to end.

    `marginal` has a row for each draw of the parameters, or is of a single set. What the readings
    show of a unit's own rate keeps the share `forgetting` of its precision, as in the forecast.
    """
    steps, time_scale, state = marginal.steps, marginal.observation.time_scale, marginal.now()
    now = FleetState._make(np.tile(np.asarray(each), len(draws)) for each in today)
    draw, unit = (a.ravel() for a in np.meshgrid(draws, steps.current[today.unit], indexing="ij"))

    def each(values: ArrayLike) -> Array:
        """Values by draw, by renewal cycle or by both, as one for each unit of each future."""
        table = np.atleast_2d(np.asarray(values, float))
        return table[draw % table.shape[0], unit % table.shape[1]]  # one row or column serves all

    family, scale, own = pick(marginal.family, draw), pick(steps.scale, draw), ~np.isnan(now.start)
    limit, start = (steps.sign * scale.transform(readings) for readings in (now.limit, now.start))
    start, start_sd = (
        np.where(own, start, each(marginal.start.level)),
        ~own * each(marginal.start.sd),
    )
    age = each(steps.data.time[steps.last])
    acceleration = np.where(now.own_stress, each(time_scale.acceleration_at(steps, steps.last)), 1)

    # Each unit's true level at its last reading and its own rate, given its readings.
    offset, theta = rng.normal(0, each(state.levels.sd)), None
    level = np.where(now.failed, limit, each(state.levels.mean) + offset)
    if state.rate is not None:
        loc, spread = map(
            each, state.rate.discounted(forgetting, marginal.effect.prior(marginal.family))
        )
        theta = marginal.effect.draw(
            EffectPosterior(loc + each(state.slope) * offset, spread), len(age), rng
        )

    time, span, ordered, unread = now.wait, now.since + now.wait, now.due, now.due | now.failed
    while True:
        process = family if theta is None else marginal.effect.unit(family, theta)
        process = process.scaled(clock=acceleration) if time_scale.stresses else process
        units, moving = Units(process, limit, level, rng), span > 0
        units.wear(np.flatnonzero(moving), age[moving], span[moving])
        age, level, failed = age + span, units.damage, units.failed
        downtime = np.clip(age - units.failures(halvings=6), 0, np.minimum(span, time))
        ahead = clock_advance(age, interval, family.power)
        due = ~failed & (ordered | moving & _too_risky(process, limit - level, ahead, risk))
        yield Visit(time, moving & ~unread, due, failed, downtime)

        new = np.flatnonzero(due | failed)
        age[new], level[new] = 0, rng.normal(start[new], start_sd[new])
        if theta is not None:
            usual = pick(marginal.effect, draw[new]).prior(take(family, new))
            theta[new] = marginal.effect.draw(usual, len(new), rng)
        time, span = time + interval, np.full(len(age), interval)
        ordered = unread = np.zeros_like(due)


def _too_risky(unit: Family, gap: Array, d: Array, risk: float) -> Mask:
    """Whether a unit's chance of covering its gap in d is above `risk`."""
    # Cantelli's inequality, which holds for a path's maximum too, clears most units at once.
    reach = np.maximum(unit.increment_mean(d), 0) + unit.increment_std(d) * np.sqrt(1 / risk - 1)
    risky = (gap > 0) & (gap < reach) & (risk < 1)
    i = np.flatnonzero(risky)
    risky[i] = -np.expm1(take(unit, i).log_survival(gap[i], d[i])) > risk
    return risky
