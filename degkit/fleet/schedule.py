"""`Schedule`: when to inspect each unit next, going by its own readings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from degkit._display import Card, Displayed, figure, plural, with_unit
from degkit.data import calendar
from degkit.errors import InputError, message_of
from degkit.fleet.dates import find_calendar
from degkit.fleet.table import DUE, FAILED, OVERDUE, RETIRED
from degkit.fleet.thresholds import thresholds_of
from degkit.maintenance.adaptive import AdaptivePolicy
from degkit.maintenance.costs import Costs, require_costs
from degkit.maintenance.result import PolicyResult, per

if TYPE_CHECKING:
    from degkit.fleet.result import Fleet

LATER = "inspect then"
FURTHEST = 70_000  # days; pandas holds no date much further off


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Displayed):
    """What `Fleet.next_inspections` found.

    Attributes
    ----------
    table : DataFrame
        A row for each unit in service, the soonest first: the "wait" from its last reading,
        its "age" then, the "date" if the readings have dates, and the "action".
    result : PolicyResult or None
        The adaptive policy behind it, unless the waits are set by the accepted risk alone.
    """

    table: pd.DataFrame
    result: PolicyResult | None
    time_unit: str | None
    notes: tuple[str, ...]

    def summary(self) -> Card:
        """The table, and the rule that it follows."""
        table = self.table.rename(
            columns={n: with_unit(n, self.time_unit) for n in ("wait", "age")}
        )
        if "date" in table:
            table["date"] = table["date"].dt.strftime("%Y-%m-%d").fillna("")
        return Card("Each unit's next inspection", table, self.notes)


def plan_inspections(fleet: Fleet, costs: Costs | None) -> Schedule:
    """By the cheapest adaptive policy where there is one, and otherwise by the accepted risk."""
    table, time, result = fleet.table, fleet.data.time_unit, None
    wait = table["act within"].to_numpy()
    notes = [f"Each unit is inspected when its risk of failure reaches {100 * fleet.risk:g}%."]
    if costs is not None:
        require_costs(costs, to_optimize=True)
        try:
            result, wait = _cheapest(fleet, costs)
        except InputError as error:
            notes.append("The costs play no part in these waits. " + message_of(error))
        else:
            notes = [f"{result.plan}. That costs {figure(result.cost_rate)} {per(time)} a unit."]
    wait = np.where(table["action"] == FAILED, 0, wait)
    found = pd.DataFrame({"wait": wait, "age": table["age"] + wait})
    left = wait
    if dates := find_calendar(fleet.data, fleet.as_of):
        days = wait * calendar.DAYS_IN[calendar.date_unit(time)]
        ahead = pd.to_timedelta(
            np.where((wait > 0) & (days < FURTHEST), np.floor(days), np.nan), "D"
        )
        found["date"], left = dates.last.normalize() + ahead, wait - dates.since
    found["action"] = np.select([wait == 0, left <= 0], [FAILED, OVERDUE], LATER)
    in_service = (table["action"] != RETIRED).to_numpy()
    found, wait, left = found[in_service], wait[in_service], left[in_service]
    if early := int(((wait == 0) & ~table["action"][in_service].isin([FAILED, DUE])).sum()):
        notes.append(
            f"This replaces {plural(early, 'unit')} that the fleet's table keeps: at these costs "
            f"it pays to accept less risk than {100 * fleet.risk:g}%."
        )
    if (far := int((wait > fleet.data.time.max()).sum())) > 0:
        notes.append(
            f"For {far:,} of the units the wait is longer than any unit has been watched. It rests "
            "on the model alone, so set a longest wait of your own."
        )
    return Schedule(found.iloc[np.lexsort([left, wait > 0])], result, time, tuple(notes))


def _cheapest(fleet: Fleet, costs: Costs) -> tuple[PolicyResult, np.ndarray]:
    limit, model = thresholds_of(fleet).common, fleet.predictive or fleet.fit
    spec = fleet.fit.internals.spec
    if limit is None or (spec.stresses and spec.conditions is None):
        raise InputError("A policy needs one threshold and one stress for all the units.")
    result = AdaptivePolicy.optimize(model, limit, costs=costs)
    if result.cycle_length == np.inf:
        raise InputError("At this cost of downtime it is cheapest never to inspect.")
    policy: AdaptivePolicy = result.policy
    return result, np.asarray(policy.wait(model, limit))
