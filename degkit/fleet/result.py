"""`Fleet`: the verdict on every unit, and how it is shown and saved."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from degkit import _checks as check
from degkit._checks import Seed
from degkit._display import Card, Displayed, amount, plural, with_unit
from degkit.data import export
from degkit.data.inspections import Inspections
from degkit.data.writing import write_files
from degkit.errors import Caution
from degkit.fleet.backtest import Backtest
from degkit.fleet.basis import models_used
from degkit.fleet.budget import Budget, plan_budget
from degkit.fleet.schedule import Schedule, plan_inspections
from degkit.fleet.table import (
    DUE,
    FAILED,
    OVERDUE,
    RETIRED,
    RISK,
    SINCE,
    by_urgency,
    with_text_dates,
)
from degkit.fleet.thresholds import thresholds_of
from degkit.inference.path_fit import PathFit
from degkit.inference.predictive import Predictive
from degkit.inference.scale import which_way
from degkit.lifetime import Lifetime
from degkit.maintenance.comparison import PolicyComparison
from degkit.maintenance.costs import Costs


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fleet(Displayed):
    """What `analyse_fleet` found. `dk.plot` draws it.

    Attributes
    ----------
    table : DataFrame
        A row for each unit. "act within" is the time in which its risk of failure grows to
        `risk`; "action" says what that means for an inspection `interval` from its last.
    cautions : tuple of Caution
        Reasons to doubt the table, the most harmful first. Each is a text with a `kind`.
    notes : tuple of str
        What was assumed, then the cautions.
    life : Lifetime
        Every unit's remaining useful life, from its last reading.
    threshold : float or dict
        The reading at failure; by unit, if they differ.
    as_of : Timestamp or None
        For dated readings, the day on which units are judged overdue.
    ranking : DataFrame
        The models by AIC, as `compare` gives them.
    fits, refused : dict
        By the model's name: each `Fit`, and why any model is not in the ranking.
    name, fit
        The model that was named, or else the best single one by AIC. By default the table
        does not rest on it, but on the model average in `predictive`.
    predictive : Predictive or None
        The forecast behind the table and the budget, unless the estimates were taken as exact.
        Its `shares` are the weights of the models in it.
    samples : int
        The bootstrap samples that the table rests on instead, if any.
    backtest : Backtest or None
        How the default forecast did on the later half of these readings.
    policies
        With costs, `compare_policies` for new units under `fit`; otherwise None.
    """

    data: Inspections
    threshold: float | dict[str, float]
    level: float
    interval: float
    risk: float
    ranking: pd.DataFrame
    fits: dict[str, PathFit]
    refused: dict[str, str]
    name: str
    life: Lifetime
    table: pd.DataFrame
    policies: PolicyComparison | None = None
    notes: tuple[str, ...] = ()
    cautions: tuple[Caution, ...] = ()
    as_of: pd.Timestamp | None = None
    predictive: Predictive | None = None
    backtest: Backtest | None = None
    samples: int = 0
    _share: float | None = None
    _posterior: Callable[[], Predictive] | None = None  # gives the predictive of `fit` alone

    @property
    def fit(self) -> PathFit:
        """The fit of the model called `name`."""
        return self.fits[self.name]

    @property
    def worse(self) -> int:
        """1 if a higher reading is worse, -1 if a lower one is."""
        return self.data.direction

    def budget(
        self,
        horizon: float,
        *,
        costs: Costs | None = None,
        period: float | None = None,
        risk: float | None = None,
        rng: Seed = 0,
    ) -> Budget:
        """Replacements and spending in each period to come, for the units as they stand.

        Units that have failed or are due are replaced today, and overdue ones are inspected.
        From then on each is inspected every `interval`, and replaced if it has failed or if its
        risk of failing by the next inspection is above `risk`. So are the replacements.

        Parameters
        ----------
        horizon : float
            How far ahead: from `as_of`, or without dates from each unit's last reading.
        costs : Costs, optional
            Without them, replacements are only counted.
        period : float, optional
            By default a year where that suits, or else a whole number of inspection intervals.
        risk : float, optional
            In place of the fleet's own. With 1, only failed units are replaced.
        rng : int or Generator
            For the simulated futures. The default gives the same budget each time.

        Returns
        -------
        Budget
            The expected figures for each period and in all, with their bands.

        Examples
        --------
        >>> import degkit as dk
        >>> fleet = dk.analyse_fleet(dk.datasets.simulated_pumps(), threshold=5, power=1)
        >>> budget = fleet.budget(5000, costs=dk.Costs(preventive=1, corrective=5))
        >>> float(budget.table.loc[1, "replacements"])  # one has failed, and one is due
        2.0
        """
        return plan_budget(self, horizon, costs, period, risk, rng)

    def next_inspections(self, costs: Costs | None = None) -> Schedule:
        """When to inspect each unit next, in place of one `interval` for all.

        Parameters
        ----------
        costs : Costs, optional
            With costs, the waits are those of the cheapest `AdaptivePolicy`. Without them, or if
            the units differ in threshold or stress, each waits until its risk reaches `risk`.

        Returns
        -------
        Schedule
            A row for each unit, the soonest first.
        """
        return plan_inspections(self, costs)

    def summary(self) -> Card:
        """The table with the most urgent units first, then the cautions and what was assumed."""
        counts = self.table["action"].value_counts()
        time = self.data.time_unit or "time units"
        model = models_used(self.predictive or self.fit)
        limit = thresholds_of(self).in_words(self.data.level_unit)
        past = "failed or past" if "failed" in self.data.status.values() else "past"
        title = (
            f"{plural(len(self.table), 'unit')} under {model}, {which_way(self.worse)}: "
            f"{counts.get(FAILED, 0):,} {past} {limit}, "
            f"{counts.get(DUE, 0):,} more due within {amount(self.interval, time)}"
        )
        if OVERDUE in counts:
            title += f", {counts[OVERDUE]:,} more overdue for inspection on {self.as_of:%Y-%m-%d}"
        if RETIRED in counts:
            title += f"; {counts[RETIRED]:,} retired"
        table = with_text_dates(by_urgency(self.table)).round({RISK: 3, SINCE: 3})
        cautions = ["Caution: " + caution for caution in self.cautions]
        return Card(title, table, [*cautions, *(n for n in self.notes if n not in self.cautions)])

    def to_csv(self) -> str:
        """The table as CSV text that is safe to open in a spreadsheet.

        Returns
        -------
        str
            The text. Any cautions are in a last column, one to a row from the top.
        """
        table, said = self._labelled(), [f"All units: {caution}" for caution in self.cautions]
        if said:
            last = min(len(said), len(table)) - 1
            table["cautions"] = [*said[:last], " ".join(said[last:])] + [""] * (
                len(table) - last - 1
            )
        return export.csv_text(table)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a new .csv or .xlsx file, whole or not at all.

        Parameters
        ----------
        path : str or Path
            Where to write it. No file is ever replaced.
        """
        target = Path(path).expanduser()
        ending = check.choice("file ending", target.suffix.lower(), (".csv", ".xlsx"))
        write_files({target: file_bytes(self, ending)})

    def _labelled(self) -> pd.DataFrame:
        """The table with headers that stand on their own."""
        time, level = self.data.time_unit, self.data.level_unit
        names = {
            name: with_unit(f"remaining life, {name}", time) for name in self.table.columns[2:5]
        }
        names |= {name: with_unit(name, time) for name in ("age", "act within")}
        names |= {name: with_unit(name, level) for name in ("reading", "threshold")}
        if self.as_of is not None:
            names[SINCE] = f"{SINCE}, as of {self.as_of:%Y-%m-%d}"
        return with_text_dates(self.table).rename(columns=names)


def file_bytes(fleet: Fleet, ending: str) -> bytes:
    """What `save` writes to a ".csv" or ".xlsx" file."""
    if ending == ".csv":
        return fleet.to_csv().encode("utf-8-sig")  # the mark tells Excel the encoding
    others = [note for note in fleet.data.notes if not any(note in c for c in fleet.cautions)]
    notes = dict.fromkeys([fleet.summary().title, *fleet.cautions, *fleet.notes, *others])
    return export.xlsx_bytes(fleet._labelled(), [str(note) for note in notes])
