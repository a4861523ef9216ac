"""The fleet report's budget and its dates of inspection."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from degkit._display import figure
from degkit.errors import Caution
from degkit.fleet import Fleet
from degkit.fleet.budget import Budget, rounded, usual_horizon
from degkit.fleet.cautions import among
from degkit.fleet.schedule import LATER, Schedule
from degkit.fleet.table import FAILED, OVERDUE
from degkit.maintenance.costs import Costs
from degkit.reports import policy, words
from degkit.reports.settings import Settings
from degkit.views import Scene, plot

_ACTIONS = {FAILED: "replace", OVERDUE: "overdue", LATER: "wait"}


@dataclass(frozen=True)
class Plans:
    """Each is None unless the settings ask for it."""

    fleet: Fleet
    budget: Budget | None = None
    schedule: Schedule | None = None

    @classmethod
    def of(cls, fleet: Fleet, settings: Settings, costs: Costs | None) -> Plans:
        budget = None
        if costs or settings.horizon or settings.period:
            horizon = settings.horizon or max(usual_horizon(fleet), settings.period or 0)
            budget = fleet.budget(horizon, costs=costs, period=settings.period, rng=settings.seed)
        return cls(fleet, budget, fleet.next_inspections(costs) if settings.adaptive else None)

    def conclusion(self) -> list[str]:
        said = self._spending()
        if self.schedule and (result := self.schedule.result):
            said.append(f"With a date of its own for each unit: {policy.verdict(result)}")
        return said

    def _spending(self) -> list[str]:
        if (budget := self.budget) is None:
            return []

        def about(name: str) -> str:
            expected, low, high = map(rounded, budget.total.loc[name])
            return f"{expected} ({100 * budget.level:g}% band: {low} to {high})"

        said = (
            f"With inspections every {words.span(self.fleet.interval, budget.time_unit, 4)}, the "
            f"number of replacements to expect in the next "
            f"{words.span(budget.edges[-1], budget.time_unit, 4)} is {about('replacements')}"
        )
        said += f", and the cost {about('spending')}." if budget.costs else "."
        if any(caution.kind == "no true ages" for caution in self.cautions()):
            said += " That takes a replacement to be only as good as a unit was when first read."
        return [said]

    def cautions(self) -> list[Caution]:
        return among(self.budget.notes) if self.budget else []

    def results(self) -> dict[str, Any]:
        """The "budget" and the "schedule" of the JSON."""
        found: dict[str, Any] = dict.fromkeys(("budget", "schedule"))
        if budget := self.budget:
            found["budget"] = {
                "horizon": budget.edges[-1],
                "periods": budget.table.rename(columns=_key).to_dict("records"),
                "total": budget.total.rename(index=_key).to_dict("index"),
            }
        if schedule := self.schedule:
            table, result = schedule.table, schedule.result
            days = table["date"].dt.strftime("%Y-%m-%d") if "date" in table else None
            units = table.assign(date=days, action=table["action"].map(_ACTIONS))
            found["schedule"] = {
                "plan": result and result.plan,
                "cost_rate": result and result.cost_rate,
                "units": units.reset_index().to_dict("records"),
            }
        return found

    def budget_figure(self) -> Scene:
        """The standard figure, less the totals that the table gives."""
        return Scene(plot(self.budget).panels)

    def budget_table(self) -> pd.DataFrame:
        return _headed(self.budget, f"From today, in {self.fleet.data.time_unit or 'time units'}")

    def schedule_table(self) -> pd.DataFrame:
        table = _headed(self.schedule, "Unit")
        return table.map(lambda cell: figure(cell, 3).replace("inf", "never"))


def _headed(result: Budget | Schedule | None, corner: str) -> pd.DataFrame:
    table = result.summary().table if result else None
    assert table is not None
    return table.rename(columns=lambda name: name[0].upper() + name[1:]).rename_axis(corner)


def _key(name: str) -> str:
    return name.replace(" ", "_")
