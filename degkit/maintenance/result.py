"""What evaluating a policy returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from degkit._display import Card, Displayed, with_unit
from degkit.maintenance.costs import Costs, Cycle


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PolicyResult(Displayed):
    """What a policy costs in the long run. `dk.plot` draws it.

    Attributes
    ----------
    policy : Policy
        The policy evaluated, or the best one found.
    cost_rate : float
        The cost per unit of time; `by_kind` splits it. With discounting it is the equivalent
        rate: the steady payment that has the same `present_value`.
    stderr : float
        The Monte Carlo standard error of `cost_rate`; 0 when nothing was simulated.
    cycle_length, p_corrective, inspections, downtime : float
        Means for one cycle, which runs from a replacement to the next. Never discounted.
    at_bound : str or None
        Which edge an optimum lies on, such as "run to failure" or "never inspect".
    time_unit, level_unit : str or None
        The data's units, where known.
    notes : tuple of str
        What was assumed, and anything unusual about the answer.
    """

    policy: Any  # of the class whose method was called
    costs: Costs
    cycle_length: float
    p_corrective: float
    inspections: float = 0.0
    downtime: float = 0.0
    stderr: float = 0.0
    at_bound: str | None = None
    time_unit: str | None = None
    level_unit: str | None = None
    notes: tuple[str, ...] = ()
    _discounted: Cycle
    _falls: bool = False  # whether a lower reading is worse
    _map: Callable[[], pd.DataFrame | pd.Series]

    @classmethod
    def _of(cls, cycle: Cycle, **about: Any) -> Self:
        length, failed, inspections, downtime = cycle
        return cls(
            cycle_length=length,
            p_corrective=min(max(failed, 0.0), 1.0),
            inspections=inspections,
            downtime=max(downtime, 0.0),
            **about,
        )

    @property
    def by_kind(self) -> dict[str, float]:
        """The cost rate's four parts: inspection, preventive, corrective and downtime."""
        cycle = Cycle(self.cycle_length, self.p_corrective, self.inspections, self.downtime)
        if self.costs.discount:
            cycle = self._discounted
        elif self.downtime == np.inf:  # a failure is never found, so downtime is all there is
            cycle = Cycle(1.0, 0.0, 0.0, self.p_corrective)
            return self.costs._by_kind(cycle) | {"preventive": 0.0}
        return {
            kind: float(cost / cycle.length) for kind, cost in self.costs._by_kind(cycle).items()
        }

    @property
    def cost_rate(self) -> float:
        """The long-run cost per unit of time."""
        return sum(self.by_kind.values())

    @property
    def present_value(self) -> float:
        """All that will ever be spent, valued when the first unit is new; `inf` undiscounted."""
        return self.cost_rate / self.costs.discount if self.costs.discount else np.inf

    @property
    def plan(self) -> str:
        """The policy as a sentence, in the data's units."""
        return self.policy._plan(self.time_unit, self.level_unit, self._falls)

    @cached_property
    def surface(self) -> pd.DataFrame | pd.Series:
        """The cost rates around this policy, as its `cost_curve` or `cost_map` gives them.

        A Series by age for `AgePolicy`. For a fixed interval, a DataFrame with a row for each limit
        and a column for each interval. For `AdaptivePolicy` it holds waits instead: a Series by
        reading, or if age matters a DataFrame with a column for each of a few ages.
        """
        return self._map()

    def summary(self) -> Card:
        """The plan, its cost rate and the average cycle."""
        row = {cost_label(self): self.cost_rate}
        if self.stderr:
            row["standard error"] = self.stderr
        if self.costs.discount:
            row["present value"] = self.present_value
        row[with_unit("cycle", self.time_unit)] = self.cycle_length
        row["P(failure)"] = self.p_corrective
        if self.inspections:
            row["inspections"] = self.inspections
            row[with_unit("downtime", self.time_unit)] = self.downtime
        return Card(self.plan, pd.DataFrame(row, [""]), self.notes)


def cost_label(result: PolicyResult) -> str:
    """'cost per year', or 'equivalent cost per year' if it is discounted."""
    return f"{'equivalent ' if result.costs.discount else ''}cost {per(result.time_unit)}"


def per(time_unit: str | None) -> str:
    """'per year' for 'years', 'per unit time' when the unit is unknown."""
    if not time_unit:
        return "per unit time"
    word = time_unit.isalpha() and len(time_unit) > 3
    return f"per {time_unit.removesuffix('s') if word else time_unit}"
