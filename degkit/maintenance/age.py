"""Age replacement."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import amount, figure
from degkit._numerics import Mask
from degkit.lifetime.distribution import Lifetime, Values
from degkit.maintenance.costs import Costs, Cycle, doubt_discount, require_costs
from degkit.maintenance.engines.refinement import refine_minimum
from degkit.maintenance.engines.restricted_mean import RestrictedMean, SteppedService
from degkit.maintenance.problem import LifetimeLike, Threshold, services
from degkit.maintenance.result import Policy, PolicyResult
from degkit.maintenance.state import UnitState

WORTHWHILE = 1e-9  # a smaller relative saving is rounding error
SEEN_AT_ONCE = "A failure is seen at once, so inspections and downtime cost nothing."


@dataclass(frozen=True, kw_only=True, repr=False)
class AgePolicy(Policy):
    r"""Replace a unit when it fails or reaches the age t_p, whichever comes first.

    .. math:: C(t_p) = \frac{c_c F(t_p) + c_p S(t_p)}{\int_0^{t_p} S(t)\,dt}

    A failure is seen at once, so there are no inspections and no downtime (Pandey, Yuan &
    van Noortwijk, 2005). Each method takes a model or a fit with its `threshold`, or a
    `Lifetime` with none. With a fit, `start` fixes the reading of a new unit.

    Parameters
    ----------
    age : float
        t_p. With `inf`, every unit runs to failure.

    Examples
    --------
    >>> import degkit as dk
    >>> wear = dk.GammaProcess(shape=0.125, rate=0.0625)
    >>> costs = dk.Costs(preventive=1, corrective=50)
    >>> best = AgePolicy.optimize(wear, threshold=100, costs=costs)
    >>> round(best.policy.age, 2), round(best.cost_rate, 4)
    (14.27, 0.1041)
    """

    age: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "age", check.positive("age", self.age, allow_inf=True))

    def replaces(self, unit: UnitState) -> Mask:
        """The rule: the unit is old enough."""
        return unit.age >= self.age

    def evaluate(
        self,
        model: LifetimeLike,
        threshold: Threshold = None,
        *,
        costs: Costs,
        start: float | None = None,
    ) -> PolicyResult:
        """The long-run cost of this policy."""
        return self._result(require_costs(costs), services(model, threshold, start))

    @classmethod
    def cost_curve(
        cls,
        model: LifetimeLike,
        threshold: Threshold = None,
        *,
        costs: Costs,
        ages: ArrayLike,
        start: float | None = None,
    ) -> Values:
        """The cost rate at each of many replacement ages: `inf` at age 0."""
        unit = services(model, threshold, start)(require_costs(costs).discount)
        at = check.array("ages", ages, low=0, allow_inf=True)
        rates, finite = np.full(at.shape, np.inf), (at > 0) & (at < np.inf)
        with np.errstate(over="ignore"):
            rates[finite] = costs._rate(unit.at(at[finite]))
        if np.isinf(at).any():
            rates[np.isinf(at)] = costs._rate(unit.forever())
        return rates if at.ndim else float(rates)

    @classmethod
    def optimize(
        cls,
        model: LifetimeLike,
        threshold: Threshold = None,
        *,
        costs: Costs,
        start: float | None = None,
    ) -> PolicyResult:
        """The cheapest replacement age: `inf` if replacing early never pays.

        If the mean life is infinite, never replacing costs nothing in a long run that no one
        will see. The curve's finite local minimum is returned instead, with a note.
        """
        costs, service = require_costs(costs, to_optimize=True), services(model, threshold, start)
        unit = service(costs.discount)
        ages, cycles = unit.candidates()
        rates, forever = costs._rate(cycles), unit.forever()
        endless = forever.length == np.inf
        if ages.size:
            rise = np.maximum.accumulate(rates[::-1])[::-1] / np.maximum(rates, 1e-300)
            best = int(rise.argmax() if endless else rates.argmin())
            age, near = ages[best], slice(max(best - 1, 0), best + 2)
            if not isinstance(unit, SteppedService):
                age, _ = refine_minimum(
                    lambda t: costs._rate(unit.at(t)), ages[near], rates[near], 2, 21
                )
            result = cls(age=age)._result(costs, service)
            if endless and rise[best] > 1 + WORTHWHILE:
                note = _local_minimum_note(unit, result, ages[best + 1 :], rates[best + 1 :])
                return replace(result, notes=(*result.notes, note))
            if result.cost_rate < costs._rate(forever) * (1 - WORTHWHILE):
                return result
        result = cls(age=np.inf)._result(costs, service)
        note = "Replacing early never pays at these costs."
        return replace(result, at_bound="run to failure", notes=(*result.notes, note))

    def _result(self, costs: Costs, service: Callable[[float], RestrictedMean]) -> PolicyResult:
        unit = service(costs.discount)
        life, notes = unit.life, list(unit.life.notes)
        doubt_discount(costs, life)
        cycle, error = self._cycle(unit), 0.0
        if isinstance(unit, SteppedService):
            error = costs._stderr(unit.each(self.age))
        if cycle.length == np.inf:
            notes.append(f"{_why_endless(life)}, so the long-run cost rate is formally 0.")
        if costs.inspection or costs.downtime:
            notes.append(SEEN_AT_ONCE)
        return PolicyResult._of(
            self._cycle(service(0)) if costs.discount else cycle,
            policy=self,
            costs=costs,
            stderr=error,
            time_unit=life.time_unit,
            notes=tuple(notes),
            _discounted=cycle,
            _map=partial(_curve_around, life, costs, self.age),
        )

    def _cycle(self, unit: RestrictedMean) -> Cycle:
        return unit.forever() if self.age == np.inf else unit.at(np.array([self.age])).mean()

    def _in_words(self, time_unit: str | None, level_unit: str | None, falls: bool) -> str:
        if self.age == np.inf:
            return "Run to failure"
        return f"Replace at age {amount(self.age, time_unit)}, or on failure"


def _why_endless(life: Lifetime) -> str:
    ever = life.cdf(np.inf)
    if ever < 1:
        return f"A unit never fails with probability {figure(1 - ever, 3)}"
    return "The mean life is infinite"


def _local_minimum_note(
    unit: RestrictedMean, result: PolicyResult, later: Array, rates: Array
) -> str:
    def excess(log_age: float) -> float:
        return float(result.costs._rate(unit.at(np.exp([log_age])))[0] - result.cost_rate)

    low, high = np.log(later[rates.argmax()]), np.log(later[-1]) + 30
    when = "at no age of any practical size"
    if excess(high) < 0 < excess(low):
        crossing = np.exp(brentq(excess, low, high))
        when = f"only beyond age {amount(crossing, result.time_unit)}"
    return (
        f"{_why_endless(unit.life)}, so never replacing formally costs 0 in the long run. "
        f"This is the cost curve's local minimum, which it undercuts {when}."
    )


def _curve_around(life: Lifetime, costs: Costs, age: float) -> pd.Series:
    late = life.ppf(0.9 * life.cdf(np.inf))
    end = max(min(late, 4 * age), 1.25 * age) if age < np.inf else 1.5 * late
    ages = np.linspace(0, end if 0 < end < np.inf else 1, 201)[1:]
    rates = AgePolicy.cost_curve(life, costs=costs, ages=ages)
    return pd.Series(rates, pd.Index(ages, name="age"), name="cost rate")
