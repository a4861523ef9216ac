"""What a plan did and cost over a finite horizon."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from degkit import _checks as check
from degkit._checks import Array, Numbers
from degkit._display import Card, Displayed
from degkit._numerics import Index, Mask
from degkit.maintenance.costs import Costs, annuity
from degkit.maintenance.problem import ProblemSpec

KINDS = ["inspection", "preventive", "corrective", "downtime"]


@dataclass(frozen=True, eq=False, repr=False)
class Bill(Displayed):
    """What a plan did to a `Luck`, and what it cost. What is left of the last units is not valued.

    Attributes
    ----------
    events : DataFrame
        In order of time: time, asset, cycle, age, event, level, cost and present value. An event
        is an "inspection" with the level read, a "failure", a "preventive" or "corrective"
        replacement, or the "downtime" of one step.
    paths : DataFrame
        The true level of each unit at each step of its service: time, asset, cycle and level.
    """

    events: pd.DataFrame
    paths: pd.DataFrame
    horizon: float
    step: float
    threshold: float
    title: str
    time_unit: str | None = None
    level_unit: str | None = None

    @property
    def total(self) -> float:
        """All that was spent."""
        return float(self.events["cost"].sum())

    @property
    def present_value(self) -> float:
        """The same, discounted to time 0."""
        return float(self.events["present value"].sum())

    def by_period(self, period: float | None = None) -> pd.DataFrame:
        """The spending of each kind in each period.

        Parameters
        ----------
        period : float, optional
            How long a period is. By default, one step.

        Returns
        -------
        DataFrame
            A column for each kind of cost, and a row for the time at which each period ends.
        """
        period = self.step if period is None else check.positive("period", period)
        numbers = np.arange(1, np.ceil(self.horizon / period - 1e-9) + 1)
        number = np.maximum(np.ceil(self.events["time"] / period - 1e-9), 1)
        sums = self.events.groupby([number, "event"])["cost"].sum().unstack(fill_value=0.0)
        table = sums.reindex(index=numbers, columns=KINDS, fill_value=0.0)
        return table.set_axis(pd.Index(numbers * period, name="time")).rename_axis(columns=None)

    def summary(self) -> Card:
        """The spending by kind."""
        row = self.by_period().sum().to_dict() | {"total": self.total}
        if self.present_value != self.total:
            row["present value"] = self.present_value
        return Card(self.title, pd.DataFrame(row, [""]))


class Served(NamedTuple):
    """A row for each unit put into service, and in tables a column for each step of age from 0."""

    asset: Index
    cycle: Index
    born: Array
    length: Array  # the age at which it is replaced, which may be beyond the horizon
    inspected: Mask
    read: Array
    true_damage: Array
    failure: Array


def draw_up(
    problem: ProblemSpec, units: Served, step: float, end: float, costs: Costs, title: str
) -> Bill:
    """The bill for all that happens to some units up to the time `end`."""
    length, failure, reading = units.length, units.failure, problem.scale.reading
    served, ages = (
        np.minimum(length, end - units.born),
        np.arange(units.true_damage.shape[1], dtype=float) * step,
    )
    entries = []  # in the order in which they happen at one moment

    def where(i: Index, age: Numbers) -> dict[str, Numbers | Index]:
        return {"time": units.born[i] + age, "asset": units.asset[i], "cycle": units.cycle[i]}

    def enter(
        event: str,
        i: Index,
        age: Numbers,
        cost: Numbers,
        level: Numbers = np.nan,
        gain: Numbers = 1,
    ) -> None:
        worth = cost * gain * np.exp(-costs.discount * (units.born[i] + age))
        what = {"age": age, "event": event, "level": level, "cost": cost, "present value": worth}
        entries.append(pd.DataFrame(where(i, age) | what))

    i = np.flatnonzero(failure <= served)
    enter("failure", i, failure[i], 0.0)
    down = np.clip(ages, np.minimum(failure, served)[:, None], served[:, None])
    i, k = np.nonzero(np.diff(down) > 1e-9 * step)
    spans = down[i, k + 1] - down[i, k]
    gain = annuity(spans, -costs.discount) / spans  # it is paid a little before it is entered
    enter("downtime", i, down[i, k + 1], costs.downtime * spans, gain=gain)
    i, k = np.nonzero(units.inspected)
    enter("inspection", i, ages[k], costs.inspection, reading(units.read[i, k]))
    for kind, these in (("preventive", failure > length), ("corrective", failure <= length)):
        i = np.flatnonzero(these & (units.born + length <= end * (1 + 1e-12)))
        enter(kind, i, length[i], getattr(costs, kind))
    events = pd.concat(entries)
    order = np.lexsort((events["asset"], (events["time"] / step).round(9)))
    events = events.iloc[order].reset_index(drop=True)

    i, k = np.nonzero(ages <= served[:, None] + 1e-9 * step)
    paths = pd.DataFrame(where(i, ages[k]) | {"level": reading(units.true_damage[i, k])})
    paths = paths.sort_values("asset", kind="stable", ignore_index=True)
    labels = title, problem.life.time_unit, problem.level_unit
    return Bill(events, paths, end, step, float(reading(problem.threshold)), *labels)
