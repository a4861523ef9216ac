"""From inspections to a decision on every unit: rank the models, predict, and plan."""

from __future__ import annotations

import os
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from degkit import _checks as check
from degkit._checks import Seed
from degkit._display import Card, Displayed, figure, plural, with_unit
from degkit.data import export
from degkit.data.inspections import Inspections
from degkit.errors import InputError, InputWarning
from degkit.fleet.candidates import TIE, Candidates, fit_candidates
from degkit.inference.increments import Increments, Power
from degkit.inference.path_fit import PathFit
from degkit.lifetime import Lifetime
from degkit.maintenance.comparison import PolicyComparison, compare_policies
from degkit.maintenance.costs import Costs, require_costs
from degkit.maintenance.result import amount

FAILED, DUE, KEEP = "replace now", "replace before next inspection", "keep in service"
RISK = "P(fail by next inspection)"
MISFIT = 2.5  # Anderson and Darling's 5% point for known parameters; rarer still for fitted ones


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fleet(Displayed):
    """What `analyse_fleet` found. `dk.plot` draws it.

    Attributes
    ----------
    ranking : DataFrame
        The models by AIC, as `compare` gives them.
    fits, refused : dict
        By the model's name: each `Fit`, and why any model is not in the ranking.
    name, fit
        The model used.
    life : Lifetime
        Every unit's remaining life, from its last reading.
    table : DataFrame
        A row for each unit. "act within" is the time in which its risk of failure grows to
        `risk`; "action" says what that means for an inspection `interval` from now.
    policies
        With costs, `compare_policies` for new units; otherwise None.
    notes : tuple of str
        What was assumed, and reasons for caution.
    """

    data: Inspections
    threshold: float
    level: float
    interval: float
    risk: float
    ranking: pd.DataFrame
    fits: dict[str, PathFit]
    refused: dict[str, str]
    name: str
    life: Lifetime
    table: pd.DataFrame
    policies: PolicyComparison | None
    notes: tuple[str, ...]

    @property
    def fit(self) -> PathFit:
        """The fit that the table comes from."""
        return self.fits[self.name]

    def summary(self) -> Card:
        """The table with the most urgent units first."""
        counts = self.table["action"].value_counts()
        title = (
            f"{plural(len(self.table), 'unit')} under {self.name}: {counts.get(FAILED, 0):,} past "
            f"the threshold of {amount(self.threshold, self.data.level_unit)}, "
            f"{counts.get(DUE, 0):,} more due within {amount(self.interval, self.data.time_unit)}"
        )
        table = self.table.sort_values("act within", kind="stable").round({RISK: 3})
        return Card(title, table, self.notes)

    def to_csv(self) -> str:
        """The table as CSV text that is safe to open in a spreadsheet."""
        return export.csv_text(self._labelled())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table to a new .csv or .xlsx file. An existing file is never replaced."""
        target = Path(path).expanduser()
        content = self._file(check.choice("file ending", target.suffix.lower(), (".csv", ".xlsx")))
        try:
            with target.open("xb") as file:
                file.write(content)
        except OSError as error:
            raise InputError(
                f"{str(path)!r} was not written: {error.strerror}. Choose another name or folder."
            ) from None

    def _file(self, suffix: str) -> bytes:
        if suffix == ".csv":
            return self.to_csv().encode("utf-8-sig")  # the mark tells Excel the encoding
        notes = [self.summary().title, *self.notes, *self.data.notes]
        return export.xlsx_bytes(self._labelled(), notes)

    def _labelled(self) -> pd.DataFrame:
        """The table with headers that stand on their own."""
        time = self.data.time_unit
        names = {
            name: with_unit(f"remaining life, {name}", time) for name in self.table.columns[2:5]
        }
        names |= {name: with_unit(name, time) for name in ("age", "act within")}
        names["reading"] = with_unit("reading", self.data.level_unit)
        return self.table.rename(columns=names)


def analyse_fleet(
    data: Any,
    threshold: float,
    *,
    model: str | None = None,
    power: Power | None = None,
    level: float = 0.9,
    interval: float | None = None,
    risk: float = 0.05,
    costs: Costs | None = None,
    samples: int = 0,
    rng: Seed = None,
) -> Fleet:
    """Fit and rank the models, then give each unit's remaining life and what to do about it.

    Parameters
    ----------
    data : Inspections, DataFrame or path
        One measure.
    threshold : float
        The reading at which a unit has failed.
    model : str, optional
        A name from the ranking. By default, the simplest within 2 of the lowest AIC.
    power : number or "fit", optional
        The clock's exponent. By default each model is tried with 1 and with a fitted one.
    level : float
        The probability held by each unit's interval.
    interval : float, optional
        The time from a unit's last reading to its next. By default, the data's median gap.
    risk : float
        A unit is due if its probability of failing in that time is above this.
    costs : Costs, optional
        Also find the cheapest long-run policy for new units.
    samples : int
        Bootstrap samples, drawn with `rng`, with which to allow for estimation error.

    Examples
    --------
    >>> import degkit as dk
    >>> fleet = analyse_fleet(dk.datasets.simulated_pumps(), threshold=5, power=1)
    >>> fleet.name
    'RandomRateGamma'
    >>> fleet.table.loc["P-04", "action"]
    'replace now'
    """
    threshold, level = check.number("threshold", threshold), check.confidence(level)
    risk = float(check.probability("risk", check.positive("risk", risk)))
    interval = None if interval is None else check.positive("interval", interval)
    costs = None if costs is None else require_costs(costs, to_optimize=True)
    samples = check.count("samples", samples, low=0)
    # The workbench fits once and plans many times.
    found = data if isinstance(data, Candidates) else fit_candidates(data, power)
    name = found.best if model is None else check.choice("model", model, found.fits)
    fit, steps = found.fits[name], Increments(found.data)
    interval = interval or float(figure(np.median(steps.span), 2))

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        life = fit.remaining_life(threshold)
        if samples:
            life = fit.bootstrap(samples, rng=rng).remaining_life(threshold).predictive
        table = _table(steps, life, level, interval, risk)
        policies, about_policies = _policies(fit, threshold, costs)
    ages = f" in {found.data.time_unit}" if found.data.time_unit else ""
    notes = [
        f"Remaining life is counted{ages} from each unit's last reading. A unit is due if it has "
        f"more than a {100 * risk:g}% risk of failing before its next inspection.",
        f"The intervals allow for estimation error, from {samples} bootstrap samples."
        if samples
        else "The intervals take the fitted parameters as exact, so they are somewhat narrow.",
        *_second_opinions(found, name, threshold, interval, risk),
        *_cautions(fit, table, threshold),
        *about_policies,
        *found.notes,
        *found.doubts[name],
        *(str(warning.message) for warning in caught),
    ]
    return Fleet(
        data=found.data,
        threshold=threshold,
        level=level,
        interval=interval,
        risk=risk,
        ranking=found.ranking,
        fits=found.fits,
        refused=found.refused,
        name=name,
        life=life,
        table=table,
        policies=policies,
        notes=tuple(dict.fromkeys(notes)),
    )


def _table(
    steps: Increments, life: Lifetime, level: float, interval: float, risk: float
) -> pd.DataFrame:
    data, side = steps.data, 50 * (1 - level)
    low, high = life.interval(level)
    median, chance = life.median(), life.cdf(interval)
    columns = {
        "age": data.time[steps.last],
        "reading": data.values[steps.last],
        "median": median,
        f"{side:.4g}%": low,
        f"{100 - side:.4g}%": high,
        RISK: chance,
        "act within": low if np.isclose(100 * risk, side, atol=0) else life.ppf(risk),
        "action": np.select([median == 0, chance > risk], [FAILED, DUE], KEEP),
    }
    return pd.DataFrame(columns, pd.Index(data.units, name="unit"))


def _policies(fit: PathFit, threshold: float, costs: Costs | None) -> tuple[Any, list[str]]:
    if costs is None:
        return None, []
    try:
        return compare_policies(fit, threshold, costs=costs), []
    except InputError as error:
        return None, [f"Long-run policies could not be compared. {error}"]


def _second_opinions(
    found: Candidates, name: str, threshold: float, interval: float, risk: float
) -> list[str]:
    """Say if the model is a poor one, or if one that ties with it would decide otherwise."""
    behind = found.ranking["delta_aic"]
    if behind.get(name, 0) >= TIE:
        return [f"{behind.index[0]} fits better, by {behind[name]:.1f} in AIC."]

    def due(model: str) -> Any:
        return found.fits[model].remaining_life(threshold).cdf(interval) > risk

    notes = []
    for rival in behind.index[behind < TIE].drop(name, errors="ignore"):
        with suppress(InputError):
            if changed := int((due(rival) != due(name)).sum()):
                notes.append(
                    f"{rival} fits about as well, and decides otherwise on "
                    f"{plural(changed, 'unit')}."
                )
    return notes


def _cautions(fit: PathFit, table: pd.DataFrame, threshold: float) -> list[str]:
    """Reasons to look twice at the table."""
    notes, oldest = [], fit.data.time.max()
    if fit.residuals().anderson_darling() > MISFIT:
        notes.append("The residuals are far from normal, so treat small risks as rough.")
    if fit.params.get("power", 1) > 1.1:
        notes.append(
            "The damage accelerates with age. If it really does so with its own size, as a crack "
            "does, these lives are too long."
        )
    short = fit.toward(threshold)[1] * (threshold - table["reading"]) > 0
    if back := int((short & (table["action"] == FAILED)).sum()):
        notes.append(
            f"Failed although the last reading is short of the threshold: {plural(back, 'unit')}. "
            "A path that has once crossed it has failed."
        )
    if far := int((table["age"] + table["median"] > 2 * oldest).sum()):
        notes.append(
            f"For {plural(far, 'unit')} the median failure lies beyond twice the greatest age "
            f"observed ({amount(oldest, fit.data.time_unit)}), where nothing tests the model."
        )
    if np.isinf(table["median"]).all():
        notes.append("No unit is heading for the threshold. Check which side of them it lies on.")
    elif np.isinf(table.iloc[:, 4]).any():
        notes.append("inf means that under this model the unit may never reach the threshold.")
    return notes
