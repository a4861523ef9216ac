"""What a plan did and cost over a finite horizon, entered event by event."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import Card, Displayed
from degkit._numerics import Index
from degkit.maintenance.costs import Costs, annuity
from degkit.maintenance.engines.problem import Problem

KINDS = ["inspection", "preventive", "corrective", "downtime"]
ORDER = ["failure", "downtime", "inspection", "preventive", "corrective"]  # at one moment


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
        """The spending of each kind, by the time at which each period ends; by default a step."""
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


class Generation(NamedTuple):
    """Every asset's n-th unit, with a column for each step of its age from 0."""

    read: Array
    truth: Array
    failure: Array


class Book:
    """Where a bill's rows are gathered."""

    def __init__(
        self,
        problem: Problem,
        step: float,
        generation: Callable[[int], Generation],
        costs: Costs,
        end: float,
    ) -> None:
        self.problem, self.step, self.generation = problem, step, generation
        self.costs, self.end = costs, end
        self.events: list[list[Any]] = []
        self.paths: list[list[Any]] = []
        nobody, nothing = np.zeros(0, np.intp), np.zeros(0)
        self.serve(0, nobody, nothing, nothing)  # so that an empty bill has its columns

    def inspect(self, cycle: int, who: Index, born: Array, ticks: Any) -> None:
        level = self.problem.reading(self.generation(cycle).read[who, ticks])
        ages = ticks * self.step
        self._add("inspection", cycle, who, born, ages, self.costs.inspection, level=level)

    def serve(self, cycle: int, who: Index, born: Array, length: Array) -> None:
        """Enter the lives of some units, which are replaced at the ages `length`."""
        units, step, costs = self.generation(cycle), self.step, self.costs
        failure, served = units.failure[who], np.minimum(length, self.end - born)
        i = np.flatnonzero(failure <= served)
        self._add("failure", cycle, who[i], born[i], failure[i], 0.0)
        replaced = born + length <= self.end * (1 + 1e-12)
        for kind, ends in (
            ("corrective", replaced & (failure <= length)),
            ("preventive", replaced & (failure > length)),
        ):
            self._add(kind, cycle, who[ends], born[ends], length[ends], getattr(costs, kind))

        ages = step * np.arange(units.truth.shape[1])
        down = np.clip(ages, np.minimum(failure, served)[:, None], served[:, None])
        i, k = np.nonzero(np.diff(down) > 1e-9 * step)
        spans = down[i, k + 1] - down[i, k]
        gain = annuity(spans, -costs.discount) / spans  # it is paid a little before it is entered
        self._add("downtime", cycle, who[i], born[i], down[i, k + 1], costs.downtime * spans, gain)

        i, k = np.nonzero(ages <= served[:, None] + 1e-9 * step)
        level = self.problem.reading(units.truth[who[i], k])
        self.paths.append([born[i] + ages[k], who[i], np.full(len(i), cycle + 1), level])

    def _add(
        self,
        event: str,
        cycle: int,
        who: Index,
        born: Array,
        age: Array,
        cost: Any,
        gain: Any = 1.0,
        level: Any = np.nan,
    ) -> None:
        worth = cost * gain * np.exp(-self.costs.discount * (born + age))
        row = (born + age, who, cycle + 1, age, ORDER.index(event), level, cost, worth)
        self.events.append(list(np.broadcast_arrays(*row)))

    def bill(self, title: str) -> Bill:
        def frame(rows: list[list[Any]], names: list[str]) -> pd.DataFrame:
            columns = map(np.concatenate, zip(*rows, strict=True))
            return pd.DataFrame(dict(zip(names, columns, strict=True)))

        names = ["time", "asset", "cycle", "age", "event", "level", "cost", "present value"]
        events = frame(self.events, names)
        order = np.lexsort(
            (events["event"], events["asset"], (events["time"] / self.step).round(9))
        )
        events = events.iloc[order].reset_index(drop=True)
        events["event"] = np.array(ORDER)[events["event"]]
        paths = frame(self.paths, ["time", "asset", "cycle", "level"])
        paths = paths.sort_values(["asset", "cycle"], kind="stable", ignore_index=True)
        threshold = float(self.problem.reading(self.problem.threshold))
        units = self.problem.life.time_unit, self.problem.level_unit
        return Bill(events, paths, self.end, self.step, threshold, title, *units)
