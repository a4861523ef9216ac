"""What a policy watches: the level, the risk of failing soon, or the mean remaining life.

At any one age each worsens as damage grows, so every policy comes down to a *control level*
for each inspection. To treat the three alike, each is put on a rising scale, its *score*;
a unit is replaced once its score reaches the limit's. -inf means always and inf never.
"""

from typing import Literal

import numpy as np
from scipy import special

from degkit._checks import Array, Numbers
from degkit._numerics import Index, solve_rising
from degkit.maintenance.problem import ProblemSpec
from degkit.maintenance.state import UnitState

Signal = Literal["level", "risk", "mean life"]
SHARES = np.array([*np.linspace(0, 0.96, 25), 0.98, 0.99, 0.997, 1])  # of the threshold


def to_score(problem: ProblemSpec, signal: Signal, value: Numbers) -> Array:
    """The score of a reading, a risk or a mean life."""
    value = np.asarray(value, float)
    if signal == "mean life":
        finite = np.minimum(value, 1e300)
        return np.where(value < np.inf, -finite / (finite + problem.median), -np.inf)
    return special.logit(value) if signal == "risk" else problem.scale.damage(value)


def from_score(problem: ProblemSpec, signal: Signal, score: float) -> float:
    """`to_score` undone."""
    if signal == "mean life":
        return np.inf if score <= -1 else problem.median * max(0.0, -score) / (1 + score)
    if signal == "risk":
        return float(special.expit(score))
    return float(problem.scale.reading(min(max(score, problem.floor), problem.ceiling)))


def scores(signal: Signal, interval: float, unit: UnitState) -> Array:
    """The scores of the risks or mean lives of working units."""
    problem = unit.problem
    if signal == "risk":
        return to_score(problem, signal, np.clip(unit.risk(interval), 1e-300, 1 - 1e-16))
    return to_score(problem, signal, unit.mean_life())


def solve_levels(
    problem: ProblemSpec, signal: Signal, interval: float, ages: Array, limits: Array
) -> Array:
    """Control levels as (ages, limits), each the root of score = limit."""
    top = problem.threshold
    bottom = -6 * problem.start_sd if problem.wear.monotone else -20 * top
    age, limit = (a.ravel() for a in np.meshgrid(ages, limits, indexing="ij"))

    def level(y: Array) -> Array:
        return bottom + (top - bottom) * special.expit(y)

    def excess(y: Array, which: Index) -> Array:
        return scores(signal, interval, UnitState.at(problem, age[which], level(y))) - limit[which]

    y = solve_rising(excess, np.zeros(len(age)), limit=30)
    return np.where(y > -np.inf, level(y), -np.inf).reshape(len(ages), len(limits))


def read_levels(table: Array, levels: Array, limits: Array) -> Array:
    """Control levels as (ages, limits), from rising scores tabulated as (ages, levels)."""
    above = np.array([np.searchsorted(row, limits) for row in table]).reshape(-1, len(limits))
    high = np.clip(above, 1, len(levels) - 1)
    a, b = (np.take_along_axis(table, i, axis=1) for i in (high - 1, high))
    share = (np.clip(limits, a, b) - a) / np.where(b > a, b - a, 1)
    found = levels[high - 1] + share * (levels[high] - levels[high - 1])
    return np.where(above == 0, -np.inf, np.where(above == len(levels), levels[-1], found))


def spread_limits(problem: ProblemSpec, table: Array, levels: Array, ages: Array) -> Array:
    """Limits whose control levels cover the whole range, both early and late in life."""
    wanted = problem.median * np.array([0, 0.5, 1, 2])
    rows = np.unique(np.minimum(np.searchsorted(ages, wanted), len(ages) - 1))
    at = problem.threshold * SHARES[[*range(0, 25, 2), 25, 26, 27]]
    found = np.unique([np.interp(at, levels, table[row]) for row in rows])
    return np.unique(np.quantile(found, np.linspace(0, 1, 28)))
