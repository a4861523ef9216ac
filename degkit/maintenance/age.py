"""Age replacement."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import amount, figure
from degkit._numerics import Mask
from degkit.errors import InputError
from degkit.lifetime.distribution import Lifetime, Values
from degkit.maintenance.costs import Costs, Cycle, require_costs, warn_of_high_discount
from degkit.maintenance.engines.restricted_mean import EmpiricalMean, RestrictedMean
from degkit.maintenance.engines.search import refine_minimum
from degkit.maintenance.policy import Policy, class_or_instance_method
from degkit.maintenance.problem import LifetimeLike, Threshold, restricted_means
from degkit.maintenance.result import PolicyResult
from degkit.maintenance.state import UnitState

WORTHWHILE = 1e-9  # a smaller relative saving is rounding error
SCANNED_AGES = 1e-12, 1e15  # where a rule of your own is asked; they span any unit of time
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
        """The long-run cost of this policy (Barlow & Hunter, 1960).

        Parameters
        ----------
        model : model, fit, predictive, Problem or Lifetime
            How a unit wears.
        threshold : float
            The level at which a unit fails. A `Problem` or a `Lifetime` has its own.
        costs : Costs
            The costs, and any discount rate.
        start : float, optional
            With a fit, the reading of every new unit. By default they vary as in the data.

        Returns
        -------
        PolicyResult
            The cost rate and the mean cycle.
        """
        return self._result(require_costs(costs), restricted_means(model, threshold, start))

    @class_or_instance_method
    def cost_curve(
        cls,
        model: LifetimeLike,
        threshold: Threshold = None,
        *,
        costs: Costs,
        ages: ArrayLike,
        start: float | None = None,
    ) -> Values:
        """The cost rate at each of many values of `age`.

        Parameters
        ----------
        model : model, fit, predictive, Problem or Lifetime
            How a unit wears.
        threshold : float
            The level at which a unit fails. A `Problem` or a `Lifetime` has its own.
        costs : Costs
            The costs, and any discount rate.
        ages : array_like
            The replacement ages.
        start : float, optional
            With a fit, the reading of every new unit. By default they vary as in the data.

        Returns
        -------
        float or array
            The cost rates, in the shape of `ages`; `inf` at age 0.
        """
        unit = restricted_means(model, threshold, start)(require_costs(costs).discount)
        at = check.array("ages", ages, low=0, allow_inf=True)
        if not cls._is_built_in():
            actual = [age and cls._with(age=age)._replacement_age() for age in at.flat]
            at = np.reshape(actual, at.shape)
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
        A rule of your own is refused.

        Parameters
        ----------
        model : model, fit, predictive, Problem or Lifetime
            How a unit wears.
        threshold : float
            The level at which a unit fails. A `Problem` or a `Lifetime` has its own.
        costs : Costs
            The costs, and any discount rate.
        start : float, optional
            With a fit, the reading of every new unit. By default they vary as in the data.

        Returns
        -------
        PolicyResult
            The best `policy` and its cost, with the cost curve as its `surface`.
        """
        cls._require_built_in("cost_curve or evaluate")
        costs, mean_at = (
            require_costs(costs, to_optimize=True),
            restricted_means(model, threshold, start),
        )
        unit = mean_at(costs.discount)
        ages, cycles = unit.candidates()
        rates, forever = costs._rate(cycles), unit.forever()
        endless = forever.length == np.inf
        if ages.size:
            rise = np.maximum.accumulate(rates[::-1])[::-1] / np.maximum(rates, 1e-300)
            best = int(rise.argmax() if endless else rates.argmin())
            age, near = ages[best], slice(max(best - 1, 0), best + 2)
            if not isinstance(unit, EmpiricalMean):
                age, _ = refine_minimum(
                    lambda t: costs._rate(unit.at(t)), ages[near], rates[near], 2, 21
                )
            result = cls._with(age=float(age))._result(costs, mean_at)
            if endless and rise[best] > 1 + WORTHWHILE:
                note = _local_minimum_note(unit, result, ages[best + 1 :], rates[best + 1 :])
                return replace(result, notes=(*result.notes, note))
            if result.cost_rate < costs._rate(forever) * (1 - WORTHWHILE):
                return result
        result = cls._with(age=np.inf)._result(costs, mean_at)
        note = "Replacing early never pays at these costs."
        return replace(result, at_bound="run to failure", notes=(*result.notes, note))

    def _result(self, costs: Costs, mean_at: Callable[[float], RestrictedMean]) -> PolicyResult:
        unit = mean_at(costs.discount)
        life, notes = unit.life, list(unit.life.notes)
        warn_of_high_discount(costs, life)
        age = self._replacement_age()
        cycle, error = _cycle(unit, age), 0.0
        if isinstance(unit, EmpiricalMean):
            error = costs._stderr(unit.each(age))
        if cycle.length == np.inf:
            notes.append(f"{_why_endless(life)}, so the long-run cost rate is formally 0.")
        if costs.inspection or costs.downtime:
            notes.append(SEEN_AT_ONCE)
        return PolicyResult._of(
            _cycle(mean_at(0), age) if costs.discount else cycle,
            policy=self,
            costs=costs,
            stderr=error,
            time_unit=life.time_unit,
            notes=tuple(notes),
            _discounted=cycle,
            _map=partial(_curve_around, self, life, costs),
        )

    def _replacement_age(self) -> float:
        """The first age at which `replaces` is true: a scan, then finer scans just before it."""
        if self._is_built_in():
            return self.age
        ages = np.union1d(np.geomspace(*SCANNED_AGES, 10_001), min(self.age, SCANNED_AGES[1]))
        if not (due := self._replaces(_Uninspected(ages))).any():
            return np.inf
        if due[0]:
            raise InputError(
                f"{type(self).__name__}.replaces is true of a new unit, so no unit ever serves. "
                "Make it false up to some age."
            )
        for _ in range(8):  # a hundredfold finer each, which reaches the last digit
            ages = np.linspace(ages[due.argmax() - 1], ages[due.argmax()], 101)
            due = self._replaces(_Uninspected(ages))
        return float(ages[due.argmax()])

    def _in_words(self, time_unit: str | None, level_unit: str | None, falls: bool) -> str:
        if self.age == np.inf:
            return "Run to failure"
        return f"Replace at age {amount(self.age, time_unit)}, or on failure"


class _Uninspected(UnitState):
    """Units of which only the age is known."""

    def __init__(self, age: Array) -> None:
        vars(self)["age"] = age

    def __getattr__(self, name: str) -> NoReturn:
        raise InputError(
            "An AgePolicy never inspects, so its rule can use unit.age alone. For a rule that "
            "uses readings, subclass LevelPolicy."
        )


def _cycle(unit: RestrictedMean, age: float) -> Cycle:
    return (unit.forever() if age == np.inf else unit.at(np.array([age]))).mean()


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


def _curve_around(policy: AgePolicy, life: Lifetime, costs: Costs) -> pd.Series:
    age, late = policy.age, life.ppf(0.9 * life.cdf(np.inf))
    end = max(min(late, 4 * age), 1.25 * age) if age < np.inf else 1.5 * late
    ages = np.linspace(0, end if 0 < end < np.inf else 1, 201)[1:]
    rates = policy.cost_curve(life, costs=costs, ages=ages)
    return pd.Series(rates, pd.Index(ages, name="age"), name="cost rate")
