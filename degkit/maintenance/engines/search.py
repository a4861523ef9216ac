"""The cheapest interval and limit: a scan over both, then a closer look at each deep valley."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from degkit._checks import Array
from degkit._display import progress
from degkit.maintenance.costs import Costs, annuity
from degkit.maintenance.engines.lattice import LatticeEngine
from degkit.maintenance.engines.signals import Signal
from degkit.maintenance.engines.simulation import SimulationEngine
from degkit.maintenance.engines.stationary import StationaryEngine
from degkit.maintenance.problem import FINAL, SCAN, SEARCH, Effort, ProblemSpec


def refine_minimum(
    function: Callable[[Array], Array], x: Array, y: Array, times: int, points: int
) -> tuple[float, float]:
    """The place and value of the minimum near the lowest of some values y at rising x.

    Each refinement lays new points between the lowest point's neighbours. A parabola ends the
    search, unless the function is too steep there to be trusted to follow one.
    """
    best = int(y.argmin())
    found = float(x[best]), float(y[best])
    for _ in range(times if len(x) > 1 else 0):
        low, high = x[max(best - 1, 0)], x[min(best + 1, len(x) - 1)]
        x = low + (high - low) * np.arange(points) / (points - 1)
        y = function(x)
        best = int(y.argmin())
    if y[best] > found[1] * (1 + 1e-12):
        return found
    if 0 < best < len(x) - 1:
        left, right = y[best - 1] - y[best], y[best + 1] - y[best]
        if min(left, right) > 0 and max(left, right) < 1e-4 * y[best]:
            shift = (left - right) / (left + right) / 2
            return x[best] + shift * (x[1] - x[0]), y[best] - (left - right) * shift / 4
    return float(x[best]), float(y[best])


Engine = StationaryEngine | LatticeEngine | SimulationEngine


class PeriodicOptimum(NamedTuple):
    """A policy in the search's own terms."""

    cost_rate: float
    interval: float
    limit: float  # as a score
    bound: str | None = None  # the edge that it lies on


def engine(problem: ProblemSpec, interval: float, effort: Effort, discount: float = 0.0) -> Engine:
    """The method that suits a problem. Those of the scan are kept, and the latest of the search."""
    kind = (
        StationaryEngine
        if problem.stationary
        else LatticeEngine
        if problem.exact
        else SimulationEngine
    )
    kept, key = problem.memo.setdefault(effort, {}), (interval, discount)
    made: Engine = kept.pop(key, None) or kind(problem, interval, effort, discount)
    if effort != FINAL:
        kept[key] = made
    # The three policies try much the same intervals, and can share the units simulated for them.
    if effort == SEARCH and len(kept) > (9 if kind is SimulationEngine else 1):
        del kept[next(iter(kept))]
    return made


def continuous_interval(problem: ProblemSpec) -> float:
    """An interval so short that inspection is as good as continuous."""
    return problem.median / (320 if problem.stationary else 80)


def shortest_interval(problem: ProblemSpec) -> float:
    """Where the search stops: there, or sooner if the longest lives take too many inspections."""
    most = 2000 if problem.exact and not problem.stationary else 12_000
    return max(continuous_interval(problem), problem.horizon(FINAL.tail_tol) / most)


def optimum(
    problem: ProblemSpec, signal: Signal, costs: Costs, interval: float | None
) -> PeriodicOptimum:
    """The best policy that inspects at all, or the best at one interval. It is kept."""
    if (key := ("optimum", signal, costs, interval)) not in problem.memo:
        find = partial(best_for_interval, interval=interval) if interval else search
        problem.memo[key] = find(problem, signal, costs)
    best: PeriodicOptimum = problem.memo[key]
    if interval or best.interval > 1.001 * shortest_interval(problem):
        return best
    continuous = best.interval <= 1.001 * continuous_interval(problem)
    return best._replace(bound="inspect continuously" if continuous else "shortest interval")


def search(problem: ProblemSpec, signal: Signal, costs: Costs) -> PeriodicOptimum:
    """The best interval and limit."""
    if costs.downtime == 0:  # then nothing beats leaving a failed unit where it is
        return PeriodicOptimum(np.inf, np.inf, np.inf)
    intervals, scanned = _intervals(problem).tolist(), []
    cheapest, r = min(costs.preventive, costs.corrective), costs.discount
    service = problem.restricted_mean(0).at(np.array([problem.horizon(SCAN.tail_tol)])).length[0]
    for interval in progress(intervals, "Intervals"):
        scanned.append(best_limit(engine(problem, interval, SCAN, r), signal, costs, 1).cost_rate)
        # No policy with a shorter interval can cost less than this.
        with np.errstate(over="ignore"):
            between, served = annuity(interval, -r), annuity(service + interval, -r)
        if costs.inspection / between + cheapest / served > min(scanned):
            break
    rates = np.array(scanned)
    padded = np.r_[np.inf, rates, np.inf]
    valleys = np.flatnonzero((rates <= padded[:-2]) & (rates <= padded[2:]))
    valleys = valleys[rates[valleys] <= 1.03 * rates.min()]
    deepest = valleys[rates[valleys].argsort()][: 4 if problem.exact else 1]

    profile = cache(partial(best_for_interval, problem, signal, costs))
    found = []
    for i in deepest:
        while True:  # the scan was rough, so the bottom may lie next door
            near = range(max(i - 1, 0), min(i + 2, len(intervals)))
            best = min(near, key=lambda j: (profile(intervals[j]).cost_rate, j != i))
            if best == i:
                break
            i = best
        found.append(profile(intervals[i]))
        if i < len(intervals) - 1:
            precision = 1e-6 if problem.stationary else 4e-3 if problem.exact else 0.08
            bottom = minimize_scalar(
                lambda x: profile(np.exp(x)).cost_rate,
                bounds=np.log([intervals[near[-1]], intervals[near[0]]]),
                options={"xatol": precision},
            )
            found.append(profile(np.exp(bottom.x)))
    return min(found)


def best_for_interval(
    problem: ProblemSpec, signal: Signal, costs: Costs, interval: float
) -> PeriodicOptimum:
    """The cheapest limit for one interval, found with care."""
    refinements = 3 if problem.stationary else 2 if problem.exact else 1
    return best_limit(engine(problem, interval, SEARCH, costs.discount), signal, costs, refinements)


def _intervals(problem: ProblemSpec) -> Array:
    """Intervals to scan, longest first.

    A narrow lifetime gives the cost a valley wherever a whole number of intervals just fits
    into it, so the scan is dense enough to see each.
    """
    median, shortest = problem.median, shortest_interval(problem)
    early, late = problem.life.ppf([0.16, 0.84])
    spread = (late - early) / 2
    intervals = [max(min(problem.horizon(1e-3), 20 * median), 2 * shortest)]
    while (last := intervals[-1]) > shortest:
        step = 0.2 if median / 10 < last < 1.5 * median else 0.4 if last > median / 25 else 0.7
        if spread < median / 5 and last > max(1.5 * spread, median / 15):
            step = min(step, last / median / 6)
        intervals.append(max(last * np.exp(-step), shortest))
    if spread < median / 10:
        quantiles = problem.life.ppf([1e-5, 1e-3, 0.02, 0.2, 0.5, 0.9])
        intervals += [t for t in np.outer(quantiles, [1, 1 / 2]).ravel() if t > shortest]
    return np.unique(intervals)[::-1]


def best_limit(method: Engine, signal: Signal, costs: Costs, refinements: int) -> PeriodicOptimum:
    """The cheapest limit for one interval."""

    def rates(limits: Array) -> Array:
        return np.asarray(costs._rate(method.cycles(signal, limits)))

    limits = method.limits(signal)
    *tried, always, never = rates(np.r_[limits, -np.inf, np.inf])
    limit, rate = refine_minimum(rates, limits, np.array(tried), refinements, points=11)
    interval = float(method.interval)
    if min(always, never) > rate * (1 + 1e-9):
        return PeriodicOptimum(rate, interval, limit)
    if always < never * (1 - 1e-9):
        return PeriodicOptimum(always, interval, -np.inf, "always replace")
    return PeriodicOptimum(never, interval, np.inf, "replace only on failure")
