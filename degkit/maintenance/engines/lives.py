"""Simulated lives: each unit's readings up to its failure, and the exact time of that.

Nothing here evaluates a distribution function, so it checks the numerics independently.
"""

from typing import Any, NamedTuple

import numpy as np

from degkit import _checks as check
from degkit._checks import Array
from degkit._numerics import Index, clock_advance, clock_span
from degkit.maintenance.costs import Cycle, annuity
from degkit.maintenance.engines.problem import Problem
from degkit.models.inverse_gaussian import InverseGaussianProcess
from degkit.models.random_drift_wiener import RandomDriftWiener
from degkit.models.random_rate import RandomRate
from degkit.models.random_rate_gamma import RandomRateGamma

Generator = np.random.Generator


class Lives(NamedTuple):
    """Units that are inspected but never replaced. Readings run unit by unit, in age order."""

    interval: float
    first: Index  # where each unit's readings begin
    number: Index  # of the inspection, from 1
    damage: Array
    failure: Array  # inf for a unit that outlived the simulation
    by_shock: Any

    def cycles(self, levels: Array, discount: float = 0.0) -> Cycle:
        """Each unit's cycle, given a control level for each inspection; the last one stays."""
        last = np.diff(self.first, append=len(self.number))
        over = self.damage >= levels[np.minimum(self.number, len(levels)) - 1]
        stop = np.minimum(np.minimum.reduceat(np.where(over, self.number, 2**30), self.first), last)
        failed = (stop == last) & (self.failure < np.inf)
        length = stop * self.interval
        downtime = np.maximum(length - self.failure, 0) * failed
        if not discount:
            return Cycle(length, failed, stop, downtime)
        service, worth = annuity(length, discount), np.exp(-discount * length)
        inspections = service / annuity(self.interval, -discount)
        return Cycle(
            service, failed * worth, inspections, service - annuity(length - downtime, discount)
        )


def simulate_lives(problem: Problem, interval: float, units: int, rng: Generator) -> Lives:
    """Follow new units from inspection to inspection until each is found failed."""
    wear, shocks, top, step = problem.wear, problem.shocks, problem.threshold, problem.step
    check.fits_in_memory(
        "That simulation",
        8.0 * units * (problem.median / interval + 2),
        "Use fewer cycles or a longer interval.",
    )
    pace, endurance = _paces(wear, units, rng), rng.exponential(size=units)
    with np.errstate(divide="ignore", over="ignore"):
        shock = (endurance / shocks.rate) ** (1 / shocks.power)
    worn, alive, x = np.full(units, np.inf), np.arange(units), np.zeros(units)
    seen, crossings = [], []
    for k in range(problem.intervals(interval, 1e-9)):
        age = k * interval
        d = np.full(len(alive), clock_advance(age, interval, wear.power))
        after, into = x + _gains(wear, pace[alive], d, rng), np.zeros(len(alive))
        if step and (i := np.flatnonzero((x < step) & (after >= step))).size:
            into[i], x[i] = _passage(wear, step, x[i], after[i], d[i], rng, 20)
            then = (age + clock_span(age, into[i], wear.power)) ** shocks.power
            left = endurance[alive[i]] - shocks.rate * then
            sooner = (then + np.maximum(left, 0) / shocks.rate_above) ** (1 / shocks.power)
            shock[alive[i]] = np.minimum(shock[alive[i]], sooner)
        if wear.monotone:
            crossed = after >= top
            brackets = (alive, np.full(len(d), age), into, x, after, d - into)
            crossings.append([column[crossed] for column in brackets])
        else:
            when = wear.family.crossing(top - x, top - after, d, rng)
            crossed = when < np.inf
            worn[alive[crossed]] = age + clock_span(age, when[crossed], wear.power)
        seen.append((alive, after))
        working = ~crossed & (shock[alive] > age + interval)
        alive, x = alive[working], after[working]
        if not alive.size:
            break
    if crossings:
        who, ages, into, x, after, d = (np.concatenate(c) for c in zip(*crossings, strict=True))
        halvings = 10 + int(np.log2(1 + interval / problem.median))
        into += _passage(wear, top, x, after, d, rng, halvings)[0]
        worn[who] = ages + clock_span(ages, into, wear.power)
    failure = np.minimum(worn, shock)
    failure[alive] = np.inf
    return Lives(interval, *_by_unit(seen, units), failure, shock < worn)


def _by_unit(seen: list[tuple[Index, Array]], units: int) -> tuple[Index, Index, Array]:
    who, damage = (np.concatenate(column) for column in zip(*seen, strict=True))
    number = np.repeat(np.arange(1, len(seen) + 1), [len(alive) for alive, _ in seen])
    counts = np.bincount(who, minlength=units)
    first = counts.cumsum() - counts
    order = np.empty(len(who), np.intp)
    order[first[who] + number - 1] = np.arange(len(who))
    return first, number[order], damage[order]


def _paces(wear: Any, units: int, rng: Generator) -> Array:
    """What each unit keeps for life: its rate, its gamma scale, or its drift less the mean."""
    if isinstance(wear, RandomRate):
        return rng.standard_gamma(wear.shape, units) / wear.rate
    if isinstance(wear, RandomDriftWiener):
        return rng.normal(0, wear.drift_sd, units)
    if isinstance(wear, RandomRateGamma) and wear.varies:
        eta = wear.rate_cov**-2
        return eta / np.maximum(rng.standard_gamma(eta, units), 1e-200)
    return np.full(units, float(wear.monotone))


def _gains(wear: Any, pace: Array, d: Array, rng: Generator) -> Array:
    if isinstance(wear, RandomRate):
        return pace * d
    usual = wear.family.draw_increments(d, rng)
    return usual * pace if wear.monotone else usual + pace * d


def _passage(
    wear: Any, level: float, before: Array, after: Array, d: Array, rng: Generator, halvings: int
) -> tuple[Array, Array]:
    """How far into a clock advance a rising path passed a level, and its damage just after.

    The advance is halved again and again, each time drawing the damage at the midpoint from
    the bridge between the two ends.
    """
    if isinstance(wear, RandomRate):
        return d * (level - before) / (after - before), np.full(len(d), level)
    start = np.zeros(len(d))
    for _ in range(halvings):
        d, gain = np.maximum(d / 2, 1e-100), after - before
        if isinstance(wear, InverseGaussianProcess):
            z = rng.standard_normal(len(d)) * np.sqrt(gain / wear.shape) / d
            share = (1 + z / np.hypot(2, z)) / 2
        else:
            share = rng.beta(wear.shape * d, wear.shape * d)
        middle = before + share * gain
        passed = middle >= level
        before, after = np.where(passed, before, middle), np.where(passed, middle, after)
        start += np.where(passed, 0, d)
    return start + d * rng.random(len(d)), after
