"""The three condition-based maintenance (CBM) policies of Zhang (2015), chapter 5.

The engines have short cuts for these three rules as they are written here. Any other rule, in a
subclass, a copy or an edit of this file, is simulated instead.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from degkit import _checks as check
from degkit._checks import Array, Numbers
from degkit._display import amount, figure
from degkit._numerics import Mask
from degkit.errors import InputError
from degkit.maintenance.engines.signals import Signal
from degkit.maintenance.periodic import PeriodicPolicy
from degkit.maintenance.problem import ProblemSpec
from degkit.maintenance.state import UnitState


@dataclass(frozen=True, kw_only=True, repr=False)
class LevelPolicy(PeriodicPolicy):
    r"""Inspect every τ, and replace a working unit once its level has reached M.

    .. math:: \text{replace at age } k\tau \text{ if } X(k\tau) \ge M

    This is a control-limit policy, the (T, M) policy of Zhang (2015). A failure is found at the
    next inspection.

    Parameters
    ----------
    interval : float
        τ, the time between inspections.
    limit : float
        M, from a new unit's level to the threshold. With a fit it is a reading. Under
        measurement error a reading is taken as it stands, so M may then lie beyond either end.

    Examples
    --------
    >>> import degkit as dk
    >>> wear = dk.GammaProcess(shape=1, rate=1)
    >>> costs = dk.Costs(inspection=5, preventive=50, corrective=100, downtime=25)
    >>> round(LevelPolicy(interval=5, limit=9).evaluate(wear, 15, costs=costs).cost_rate, 4)
    5.8335
    >>> LevelPolicy.optimize(wear, 15, costs=costs).plan
    'Inspect every 5.092; replace at a level of 9 or more'
    """

    limit: float = field()
    _signal: ClassVar[Signal] = "level"

    def replaces(self, unit: UnitState) -> Mask:
        """The rule: the reading is at the limit, or worse."""
        return unit.reached(self.limit)

    def _needs_age(self, problem: ProblemSpec) -> bool:
        return False

    def _condition(self, time_unit: str | None, level_unit: str | None, falls: bool) -> str:
        if np.isinf(self.limit):
            return "only on failure" if (self.limit < 0) == falls else "whatever the level"
        return f"at a level of {amount(self.limit, level_unit)} or {'less' if falls else 'more'}"

    @classmethod
    def _scores(cls, problem: ProblemSpec, limits: Numbers) -> Array:
        with np.errstate(all="ignore"):
            damage = super()._scores(problem, limits)
        slack = 1e-12 * (problem.threshold + abs(problem.scale.start))
        outside = ~((damage <= problem.ceiling + slack) & (damage >= problem.floor - slack))
        if outside.any():
            raise InputError(
                f"The limit {np.atleast_1d(limits)[outside][0]:g} must lie between a new unit's "
                f"level, {problem.scale.start:.6g}, and the threshold, "
                f"{problem.scale.reading(problem.threshold):g}. To replace only failed units, "
                "set it to the threshold."
            )
        return damage

    def _limits_around(self, problem: ProblemSpec) -> Array:
        low, high = np.sort(problem.scale.reading(np.array([0, problem.threshold])))
        return np.linspace(low, high, 41)


@dataclass(frozen=True, kw_only=True, repr=False)
class RiskPolicy(PeriodicPolicy):
    r"""Inspect every τ, and replace a unit that is too likely to fail before the next time.

    .. math:: \text{replace at age } k\tau \text{ if } P(R \le \tau \mid X(k\tau)) > Q

    R is the remaining useful life, shocks included. This is the (T, Q) policy of Zhang (2015).

    Parameters
    ----------
    interval : float
        τ, the time between inspections.
    limit : float
        Q, a probability. 0 replaces at every inspection, and 1 only on failure.

    Examples
    --------
    >>> import degkit as dk
    >>> wear = dk.GammaProcess(shape=1, rate=1)
    >>> RiskPolicy(interval=5, limit=0.2).control_levels(wear, 15).round(2).iloc[0].item()
    8.28
    """

    limit: float = field()
    _signal: ClassVar[Signal] = "risk"

    def replaces(self, unit: UnitState) -> Mask:
        """The rule: failure before the next inspection is too likely."""
        return (unit.risk(self.interval) > self.limit) | (self.limit == 0)

    @staticmethod
    def _checked(limits: Numbers) -> Array:
        return check.probability("limit", limits)

    def _condition(self, time_unit: str | None, level_unit: str | None, falls: bool) -> str:
        if self.limit in (0, 1):
            return "only on failure" if self.limit else "whatever the level"
        return f"if the risk of failing before the next exceeds {figure(self.limit, 3)}"

    def _limits_around(self, problem: ProblemSpec) -> Array:
        return np.linspace(0, min(4 * self.limit, 1) or 1, 41)


@dataclass(frozen=True, kw_only=True, repr=False)
class MeanLifePolicy(PeriodicPolicy):
    r"""Inspect every τ, and replace a unit whose mean remaining life is too short.

    .. math:: \text{replace at age } k\tau \text{ if } E(R \mid X(k\tau)) \le m

    R is the remaining useful life, shocks included. This is the (T, τ_m) policy of Zhang (2015).

    Parameters
    ----------
    interval : float
        τ, the time between inspections.
    limit : float
        m, a time. 0 replaces only on failure, and `inf` at every inspection.

    Examples
    --------
    >>> import degkit as dk
    >>> wear = dk.GammaProcess(shape=1, rate=1)
    >>> MeanLifePolicy(interval=5, limit=6).control_levels(wear, 15).round(2).iloc[0].item()
    9.5
    """

    limit: float = field()
    _signal: ClassVar[Signal] = "mean life"

    def replaces(self, unit: UnitState) -> Mask:
        """The rule: too little life is left, on average."""
        return unit.mean_life() <= self.limit

    @staticmethod
    def _checked(limits: Numbers) -> Array:
        return check.array("limit", limits, low=0, allow_inf=True)

    def _condition(self, time_unit: str | None, level_unit: str | None, falls: bool) -> str:
        if self.limit in (0, np.inf):
            return "whatever the level" if self.limit else "only on failure"
        return f"at a mean remaining life of {amount(self.limit, time_unit)} or less"

    def _limits_around(self, problem: ProblemSpec) -> Array:
        own = self.limit if self.limit < np.inf else 0
        return np.linspace(0, max(problem.median, 1.25 * own), 41)
