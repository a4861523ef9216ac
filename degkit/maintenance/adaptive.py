"""Inspection at waits that depend on what has been read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import amount, figure, progress
from degkit._numerics import Mask
from degkit.errors import InputError
from degkit.maintenance.base import (
    ConditionBasedPolicy,
    as_optimum,
    cost_without_inspection,
)
from degkit.maintenance.costs import Costs, require_costs
from degkit.maintenance.engines.dynamic_programming import (
    DynamicProgramme,
    WaitTable,
    shortest_wait,
    table_cycle,
)
from degkit.maintenance.engines.simulation import Lives
from degkit.maintenance.problem import (
    SCAN,
    SEARCH,
    Effort,
    ModelLike,
    ProblemSpec,
    as_problem,
)
from degkit.maintenance.result import PolicyResult
from degkit.maintenance.state import UnitState

SCORES = np.arange(1, -6.6, -0.4)  # the risks to try, as normal scores
SHARES = np.geomspace(1 / 160, 4, 57)  # the least waits to try, in median lives


@dataclass(frozen=True, kw_only=True, repr=False)
class AdaptivePolicy(ConditionBasedPolicy):
    r"""After each reading, either replace the unit or choose how long to wait for the next.

    The policy has one of two forms. A *table* gives the wait for each reading; `optimize` finds
    the best there is for stationary gamma or inverse Gaussian wear. For other models it tunes a
    *rule*: wait until the risk of failure reaches Q, but replace if that comes too soon.

    .. math:: P(R \le \tau \mid \text{readings}) = Q, \qquad \text{replace if } \tau < \tau_{min}

    Parameters
    ----------
    risk, min_wait : float
        The rule: Q and τ_min.
    levels, waits : sequences of float
        The table: readings from better to worse, and the wait at each, interpolated in between.
        From the last reading on, the unit is replaced.
    first : float, optional
        The table's wait for a new unit, which has not been read. By default, the first wait.

    Examples
    --------
    >>> import degkit as dk
    >>> wear = dk.GammaProcess(shape=1, rate=1)
    >>> costs = dk.Costs(inspection=2, preventive=50, corrective=300, downtime=25)
    >>> best = AdaptivePolicy.optimize(wear, threshold=15, costs=costs)
    >>> round(best.cost_rate, 2), round(dk.LevelPolicy.optimize(wear, 15, costs=costs).cost_rate, 2)
    (5.36, 5.85)
    >>> best.policy.wait(wear, 15, level=[0, 5, 10, 11]).round(1)
    array([6.3, 3.4, 1.1, 0. ])
    """

    risk: float | None = None
    min_wait: float | None = None
    levels: Sequence[float] = ()
    waits: Sequence[float] = ()
    first: float | None = None

    def replaces(self, unit: UnitState) -> Mask:
        """The rule: from the table's last level on, or when the safe wait is too short."""
        if self.risk is None:
            return unit.reached(self.levels[-1])
        return np.asarray(unit.time_until(self.risk) < (self.min_wait or 0))

    def next_inspection(self, unit: UnitState) -> Array:
        """The table's wait, or the time in which the risk reaches its limit."""
        if self.risk is None:
            worse = unit.problem.scale.direction
            waits = np.interp(worse * unit.reading, worse * np.array(self.levels), self.waits)
            return np.where((unit.age == 0) & (unit.damage == 0), self.first or 0, waits)
        return np.maximum(unit.time_until(self.risk), self.min_wait or 0)

    def __post_init__(self) -> None:
        levels = check.array("levels", self.levels).ravel()
        waits = check.array("waits", self.waits, allow_inf=True).ravel()
        ruled = (self.risk is not None, self.min_wait is not None)
        tabled = (levels.size > 0, waits.size > 0, self.first is not None)
        if not ((all(ruled) and not any(tabled)) or (all(tabled[:2]) and not any(ruled))):
            raise InputError(
                "Give either risk= and min_wait=, or levels= and waits=. To have them chosen, "
                "call AdaptivePolicy.optimize."
            )
        if all(ruled):
            risk = float(check.probability("risk", check.positive("risk", self.risk)))
            if risk == 1:
                raise InputError("A risk of 1 is never reached. Give one below 1, such as 0.02.")
            vars(self).update(risk=risk, min_wait=check.positive("min_wait", self.min_wait))
            return
        steps = np.diff(levels)
        if len(levels) != len(waits) or not ((steps > 0).all() or (steps < 0).all()):
            raise InputError("Give the levels in order from better to worse, with a wait for each.")
        first = waits[0] if self.first is None else self.first
        first = check.positive("first", first, allow_inf=True)
        for wait in (waits.min(), waits.max()):
            check.positive("Every wait", wait, allow_inf=first == np.inf)
        vars(self).update(levels=tuple(levels.tolist()), waits=tuple(waits.tolist()), first=first)

    @property
    def limit(self) -> float | None:
        """The reading from which a table replaces a unit. A rule has none."""
        return self.levels[-1] if self.levels else None

    @classmethod
    def optimize(
        cls,
        model: ModelLike,
        threshold: float | None = None,
        *,
        costs: Costs,
        start: float | None = None,
    ) -> PolicyResult:
        """The cheapest table, or failing that the cheapest pair of `risk` and `min_wait`.

        The table comes from dynamic programming (Bellman, 1957). A rule of your own is refused.

        Parameters
        ----------
        model : model, fit, predictive or Problem
            How a unit wears.
        threshold : float
            The level at which a unit fails. A `Problem` has its own.
        costs : Costs
            The costs, and any discount rate.
        start : float, optional
            With a fit, the reading of every new unit. By default they vary as in the data.

        Returns
        -------
        PolicyResult
            The best `policy` and its cost. Its `surface` is the wait by reading.
        """
        cls._require_built_in("evaluate")
        problem = as_problem(model, threshold, start)
        costs, result, bound = require_costs(costs, to_optimize=True), None, None
        if costs.downtime:  # without that, nothing beats leaving a failed unit where it is
            policy, bound = (_best_table if problem.markov else _best_rule)(problem, costs)
            result = policy._evaluate(problem, costs)
        if result is None or cost_without_inspection(problem, costs) <= result.cost_rate:
            limit = float(problem.scale.reading(problem.threshold))
            never = cls(levels=[limit], waits=[np.inf])
            return as_optimum(never._evaluate(problem, costs), "never inspect")
        if result.inspections < 1 + 1e-6 and result.p_corrective < 0.999:
            bound = "always replace"
        elif result.p_corrective > 0.999:
            bound = "replace only on failure"
        return as_optimum(result, bound)

    def __repr__(self) -> str:
        def brief(value: object) -> str:
            if not isinstance(value, tuple):
                return figure(value, 6)
            shown = value if len(value) < 6 else (value[0], "...", value[-1])
            return f"[{', '.join(map(brief, shown))}]"

        given = [
            f"{name}={brief(v)}" for name, v in vars(self).items() if brief(v) not in ("None", "[]")
        ]
        return f"{type(self).__name__}({', '.join(given)})"

    def _in_words(self, time_unit: str | None, level_unit: str | None, falls: bool) -> str:
        if self.first is None:
            return (
                f"Inspect when the risk of failure reaches {figure(self.risk, 3)}; replace if "
                f"that is under {amount(self.min_wait or 0, time_unit)} away"
            )
        if self.first == np.inf:
            return "Never inspect"
        worse = "less" if falls or self.levels[-1] < self.levels[0] else "more"
        ends = dict.fromkeys(figure(w, 3) for w in (min(self.waits[0], self.first), self.waits[-1]))
        again = f"{' to '.join(ends)} {time_unit or ''}".strip()
        again = f", then after {again} by the reading" if len(self.levels) > 1 else ""
        return (
            f"Inspect at age {amount(self.first, time_unit)}{again}; "
            f"replace at a level of {amount(self.levels[-1], level_unit)} or {worse}"
        )

    def _needs_age(self, problem: ProblemSpec) -> bool:
        return self.risk is not None and not problem.ageless

    def _table(self, problem: ProblemSpec) -> WaitTable:
        """In damage, once it is known to suit the problem."""
        problem.scale.require("a level", self.levels)
        damage, top = problem.scale.damage(self.levels), problem.threshold
        slack = 1e-9 * (top + abs(problem.scale.start))
        if damage[-1] < damage[0] or damage[-1] > problem.ceiling + slack:
            raise InputError(
                f"The table runs from {self.levels[0]:g} to {self.levels[-1]:g}, but must run from "
                f"a new unit's level, {problem.scale.start:.6g}, towards the threshold, "
                f"{problem.scale.reading(top):g}, and no further."
            )
        if problem.scale.exponent is None:
            return WaitTable(self.first or 0, damage, np.array(self.waits))
        fine = np.union1d(damage, np.linspace(damage[0], damage[-1], 200))
        unit = UnitState.new(problem, len(fine)).after(problem.median, fine)
        return WaitTable(self.first or 0, fine, self.next_inspection(unit))

    def _evaluate(self, problem: ProblemSpec, costs: Costs) -> PolicyResult:
        if self._is_built_in() and problem.markov and self.first not in (None, np.inf):
            cycle = partial(table_cycle, problem, self._table(problem))
            return self._computed(problem, costs, cycle)
        return super()._evaluate(problem, costs)

    def _lives(self, problem: ProblemSpec, count: int, rng: np.random.Generator) -> Lives:
        if self.risk is None:
            self._table(problem)
        return super()._lives(problem, count, rng)

    def _schedule(self, unit: UnitState) -> Array:
        if self.risk is None or not self._is_built_in():
            return super()._schedule(unit)
        waits = unit.time_until(self.risk)  # the slow part of both methods, found once
        return np.where(waits < (self.min_wait or 0), 0, waits)


def _best_table(problem: ProblemSpec, costs: Costs) -> tuple[AdaptivePolicy, str | None]:
    first, levels, waits = DynamicProgramme(problem, costs).solve()
    readings = problem.scale.reading(levels)
    kept = np.isfinite(readings) & np.append(np.diff(readings) != 0, True)  # a transform has ends
    policy = AdaptivePolicy(first=first, levels=readings[kept], waits=waits[kept].tolist())
    return policy, "inspect continuously" if first <= 1.001 * shortest_wait(problem) else None


def _best_rule(problem: ProblemSpec, costs: Costs) -> tuple[AdaptivePolicy, str | None]:
    """Scan the risks, with every least wait at each, then fit a parabola to the valley."""
    min_waits = SHARES * problem.median

    def best(z: float, least: float, effort: Effort) -> tuple[float, float]:
        """The lowest cost rate at one risk, and its least wait, which is `least` or more."""
        lives = AdaptivePolicy(risk=special.ndtr(z), min_wait=least)._sample(problem, effort)
        waits = np.diff(lives.age, append=0)  # a unit's last is meaningless, but ends it anyway
        tried = np.append(least, min_waits[(min_waits > least) & (min_waits <= lives.age[0])])
        # Replace if wait < least wait, which is -wait > -least wait.
        rates = costs._rate(lives.means(-waits, np.nextafter(-tried, 0), costs.discount))
        return rates.min(), tried[rates.argmin()]

    scan = []
    for z in progress(SCORES, "Risks"):
        scan.append(best(z, min_waits[0], SCAN))
        if min(scan[-2:])[0] > 1.1 * min(scan)[0]:
            break
    least = max(min(scan)[1] / 3, min_waits[0])
    near = np.clip(SCORES[scan.index(min(scan))], SCORES[-2], SCORES[1]) + np.linspace(-0.5, 0.5, 5)
    rates = [best(z, least, SEARCH)[0] for z in near]
    curvature, slope, _ = np.polyfit(near, np.log(rates), 2)
    z = (
        np.clip(-slope / curvature / 2, near[0], near[-1])
        if curvature > 0
        else near[np.argmin(rates)]
    )
    policy = AdaptivePolicy(risk=special.ndtr(z), min_wait=best(z, least, SEARCH)[1])
    return policy, None if costs.inspection else "inspect continuously"
