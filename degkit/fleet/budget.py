"""`Budget`: a fleet's replacements and spending in each period to come."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from degkit import _checks as check
from degkit._checks import Array, Seed
from degkit._display import Card, Displayed, amount, figure, plural, with_unit
from degkit._messages import advice
from degkit._numerics import Index
from degkit.data.operations import has_true_ages
from degkit.errors import Caution, InputError
from degkit.fleet.dates import find_calendar
from degkit.fleet.service import FleetState, Visit, visits
from degkit.fleet.table import FAILED, OVERDUE, RETIRED, RISK
from degkit.fleet.thresholds import thresholds_of
from degkit.inference.bootstrap import band
from degkit.inference.increments import Increments
from degkit.inference.marginal import MarginalLikelihood
from degkit.maintenance.costs import Costs, annuity, require_costs

if TYPE_CHECKING:
    from degkit.fleet.result import Fleet

MAX_VISITS, MAX_PERIODS = 2000, 1000
WORK = 2e6  # visits to simulate, if that makes from 200 to 2,000 futures
BLOCK = 100_000  # units simulated at once


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Budget(Displayed):
    """What `Fleet.budget` found. `dk.plot` draws it.

    Attributes
    ----------
    edges : array
        The times, from today, at which the periods begin and end. What falls on an edge belongs
        to the period that begins there.
    futures : dict of arrays
        A row for each simulated future and a column for each period: "replacements",
        "preventive", "corrective" and "inspections"; with costs, "spending" and "present value".
    level : float
        The probability held by each band.
    notes : tuple of str
        The rule that was followed and what was assumed, then any cautions.
    """

    edges: Array
    futures: dict[str, Array]
    level: float
    costs: Costs | None
    time_unit: str | None
    notes: tuple[str, ...]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each period: the expected values, and bands for replacements and spending."""
        columns = {"from": self.edges[:-1], "to": self.edges[1:]}
        for name, values in self.futures.items():
            columns[name] = values.mean(axis=0)
            if name in ("replacements", "spending"):
                columns[f"{name} low"], columns[f"{name} high"] = band(values, self.level)
        return pd.DataFrame(columns, pd.RangeIndex(1, len(self.edges), name="period"))

    @property
    def total(self) -> pd.DataFrame:
        """Each quantity over the whole horizon. Its band is not the sum of the periods' bands."""
        sums = {name: values.sum(axis=1) for name, values in self.futures.items()}
        rows = [(values.mean(), *band(values, self.level)) for values in sums.values()]
        return pd.DataFrame(rows, list(sums), ["expected", "low", "high"])

    def summary(self) -> Card:
        """The periods and their total, each with its band."""
        held, columns = f"{100 * self.level:g}%", {}
        discounted = self.costs is not None and self.costs.discount > 0
        for name in ["replacements", "corrective", "spending", *["present value"] * discounted]:
            if name in self.futures:
                values = np.c_[self.futures[name], self.futures[name].sum(axis=1)]
                label = "after failure" if name == "corrective" else name
                columns[label] = [rounded(round(x, 2)) for x in values.mean(axis=0)]
                if name in ("replacements", "spending"):
                    ends = zip(*band(values, self.level), strict=True)
                    columns[f"{name}, {held} band"] = [" to ".join(map(rounded, e)) for e in ends]
        spans = [f"{figure(a)} to {figure(b)}" for a, b in np.c_[self.edges[:-1], self.edges[1:]]]
        title = with_unit("Expected in each period from today", self.time_unit)
        return Card(title, pd.DataFrame(columns, [*spans, "in all"]), self.notes)


def rounded(value: float) -> str:
    """To the three digits that a simulation earns, and never with an exponent."""
    return f"{float(f'{value:.3g}'):,.12g}"


def usual_horizon(fleet: Fleet) -> float:
    """Ten inspections ahead; for ages in years, ten years if that is further and not too fine."""
    in_years = fleet.data.time_unit == "years" and fleet.interval > 0.1
    return max(10 * fleet.interval, 10 * in_years)


def plan_budget(
    fleet: Fleet,
    horizon: float,
    costs: Costs | None,
    period: float | None,
    risk: float | None,
    rng: Seed,
) -> Budget:
    """Simulate the fleet's futures."""
    horizon, random = check.positive("horizon", horizon), check.generator(rng)
    costs = None if costs is None else require_costs(costs)
    risk = fleet.risk if risk is None else check.positive("risk", risk)
    check.probability("risk", risk)
    rounds, edges = _schedule(fleet, horizon, period)
    today = _state_today(fleet, risk)
    units = len(today.unit)
    count = int(np.clip(WORK / (units * rounds), 200, 2000))

    found = []
    with np.errstate(all="ignore"):
        for marginal, draws, forgetting in _scenarios(fleet, count, random):
            for block in np.array_split(draws, min(len(draws) * units // BLOCK + 1, len(draws))):
                each = islice(
                    visits(marginal, block, forgetting, today, fleet.interval, risk, random), rounds
                )
                found.append(_book(each, len(block), edges, costs.discount if costs else 0))
    plain, discounted = np.concatenate(found, axis=2)

    inspections, preventive, corrective, _ = plain
    futures = {"replacements": preventive + corrective, "preventive": preventive}
    futures |= {"corrective": corrective, "inspections": inspections}
    if costs is not None:
        prices = [costs.inspection, costs.preventive, costs.corrective, costs.downtime]
        futures["spending"] = np.tensordot(prices, plain, 1)
        futures["present value"] = np.tensordot(prices, discounted, 1)
    notes = _notes(fleet, today, risk, len(inspections), costs)
    return Budget(
        edges=edges,
        futures=futures,
        level=fleet.level,
        costs=costs,
        time_unit=fleet.data.time_unit,
        notes=(*notes, *_cautions(fleet, horizon, futures, costs)),
    )


def _schedule(fleet: Fleet, horizon: float, period: float | None) -> tuple[int, Array]:
    """The most visits that a unit can get, and the periods' edges."""
    if horizon > MAX_VISITS * fleet.interval:
        raise InputError(
            f"A horizon of {amount(horizon, fleet.data.time_unit)} is over {MAX_VISITS:,} "
            f"inspections, {figure(fleet.interval)} apart. Give the time ahead to budget for, in "
            "the unit of the ages"
            + advice(", or analyse the fleet with a longer {interval=}")
            + "."
        )
    rounds = int(np.ceil(horizon / fleet.interval * (1 - 1e-9)))
    if period is None:
        yearly = fleet.data.time_unit == "years" and fleet.interval <= 1 and 2 <= horizon <= 25
        period = 1 if yearly else fleet.interval * np.ceil(rounds / 25)
    if horizon > MAX_PERIODS * check.positive("period", period):
        raise InputError(
            f"That makes over {MAX_PERIODS:,} periods. " + advice("Give a longer {period=}.")
        )
    return rounds, np.r_[np.arange(0, horizon * (1 - 1e-9), period), horizon]


def _state_today(fleet: Fleet, risk: float) -> FleetState:
    data, table, limits = fleet.data, fleet.table, thresholds_of(fleet)
    calendar, first = find_calendar(data, fleet.as_of), Increments(data).first
    since = calendar.since if calendar else np.zeros(len(table))
    failed = (table["action"] == FAILED).to_numpy()
    due = (table[RISK] > risk).to_numpy() & ~failed
    at_once = failed | due | (table["action"] == OVERDUE).to_numpy()
    # A unit with a threshold of its own is of its own size, and is replaced by its like.
    own = (limits.share is not None) | (limits.common is None) & (data.time[first] == 0)
    wait = np.where(at_once, 0, np.maximum(fleet.interval - since, 0))
    start = np.where(own, data.values[first], np.nan)
    own_stress = np.full(len(table), fleet.fit.internals.spec.conditions is None)
    in_service = np.flatnonzero(table["action"] != RETIRED)
    if not in_service.size:
        raise InputError("Every unit is retired, so there is nothing to budget for.")
    columns = (limits.each, start, since, wait, failed, due, own_stress)
    return FleetState._make([in_service, *(column[in_service] for column in columns)])


def _scenarios(
    fleet: Fleet, count: int, rng: np.random.Generator
) -> Iterator[tuple[MarginalLikelihood, Index, float]]:
    """What the readings show under each model's draws, and which draw each future is to have."""
    fit = fleet.fit
    sign = fit.internals.limits(thresholds_of(fleet).each)[1]
    if fleet.predictive is not None:
        parts = fleet.predictive.draws
        repeats = -(-count // sum(len(part.table) for part in parts))
        for part in parts:
            draws = np.repeat(np.arange(len(part.table)), repeats)
            yield part.spec.marginal(part.params, sign), draws, part.forgetting_factor
        return
    rows = [fit.params]
    if fleet.samples:
        rows = fit.bootstrap(fleet.samples, rng=rng).params.to_dict("records")
    for row in rows:
        yield fit.internals.spec.marginal(row, sign), np.zeros(-(-count // len(rows)), np.intp), 1


def _book(rounds: Iterator[Visit], futures: int, edges: Array, r: float) -> Array:
    """Add the visits up: by plain or discounted at r, by kind, by future and by period."""
    book = np.zeros((2, 4, futures * len(edges)))  # the last period is beyond the horizon
    for time, *counts, downtime in rounds:
        first = time[: len(time) // futures]  # every future has the same times
        period = np.searchsorted(edges, first * (1 + 1e-9), "right") - 1
        cell = np.add.outer(np.arange(futures) * len(edges), period).ravel()
        worth = np.tile(np.exp(-r * first), futures)
        for kind, values in enumerate([*counts, downtime]):
            i = np.flatnonzero(values)
            today = worth[i]
            if values is downtime:  # which ran up to the visit
                today = annuity(downtime[i], r) * np.exp(-r * (time[i] - downtime[i]))
            book[:, kind] += [np.bincount(cell[i], w, book.shape[2]) for w in (values[i], today)]
    return book.reshape(2, 4, futures, -1)[..., :-1]


def _notes(
    fleet: Fleet, state: FleetState, risk: float, count: int, costs: Costs | None
) -> Iterator[str]:
    time, backlog = fleet.data.time_unit, int((state.failed | state.due).sum())
    early = f", or if its risk of failing by the next inspection is over {100 * risk:g}%"
    yield (
        f"Each unit is inspected every {amount(fleet.interval, time)}, and is replaced if it has "
        f"failed{early * (risk < 1)}. Later inspections are taken to show its wear and pace truly."
    )
    today = "each unit's last reading" if fleet.as_of is None else f"{fleet.as_of:%Y-%m-%d}"
    owed = f" The first period includes {plural(backlog, 'unit')} already failed or due."
    yield f"Time is counted from {today}.{owed * (backlog > 0)}"
    usual = amount(float(figure(fleet.fit.start, 3)), fleet.data.level_unit)
    begins = usual if np.isnan(state.start).all() else "the first reading of the one it replaces"
    keeps = "threshold and stress" if fleet.fit.conditions else "threshold"
    yield f"A replacement starts at {begins}, has the same {keeps}, and is replaced in its turn."
    doubt = "They take the fitted parameters as exact, so they are too narrow for a large fleet."
    if fleet.predictive is not None or fleet.samples:
        doubt = "In each, all units share one draw of the parameters, so estimation error is kept."
    yield f"The bands hold {100 * fleet.level:g}% of {count:,} simulated futures. {doubt}"
    if costs is not None and costs.discount:
        yield f"Present values are discounted at {costs.discount:g} per unit of time."


def _cautions(
    fleet: Fleet, horizon: float, futures: dict[str, Array], costs: Costs | None
) -> Iterator[Caution]:
    gap = amount(fleet.interval, fleet.data.time_unit)
    if horizon <= fleet.interval:
        text = (
            f"The horizon is no longer than the time between inspections ({gap}), and a failure "
            "is paid for only once it is found. Check that it is in the unit of the ages."
        )
        yield Caution(text, "policy")
    if costs is not None and costs.discount * fleet.interval > 1:
        text = (
            f"At a discount rate of {costs.discount:g}, a cost that is {gap} away counts for "
            "little. The rate is per unit of the ages: write 4% a year as 0.04 for years, or "
            "4.6e-6 for hours."
        )
        yield Caution(text, "discount")
    if not has_true_ages(fleet.data):
        text = (
            "The units' true ages are not known, so a replacement is taken to start as worn as "
            "they were when first read. If new ones are better, later periods are overstated."
        )
        yield Caution(text, "no true ages")
    if futures["replacements"][:, 1:].sum() > 0.5 * futures["inspections"][:, 1:].sum():
        text = (
            "Most inspections end in a replacement, so the interval is long for these units. "
            "A shorter one would get more life out of each."
        )
        yield Caution(text, "policy")
