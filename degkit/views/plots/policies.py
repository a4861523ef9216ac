"""Figures of policies: the cost around a result, a simulated history, and a comparison."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._display import amount, with_unit
from degkit.maintenance import AdaptivePolicy, AgePolicy, PolicyComparison, PolicyResult
from degkit.maintenance.bill import Bill
from degkit.maintenance.costs import annuity
from degkit.maintenance.history import Simulation
from degkit.maintenance.result import cost_label
from degkit.views.marks import Band, Bars, HeatMap, Line, Mark, Points, Rule
from degkit.views.plots import scene_for
from degkit.views.scene import Panel, Scene

COLOURS: dict[str, str | int] = {
    "inspection": "muted",
    "preventive": "spare",
    "corrective": "threshold",
    "downtime": 3,
}


def _cost(result: PolicyResult) -> str:
    label = cost_label(result)
    return label[0].upper() + label[1:]


def excess_map(intervals: ArrayLike, limits: ArrayLike, rates: ArrayLike, least: float) -> HeatMap:
    """A cost map as the percentage above the `least` cost, which shows the valley's shape."""
    excess = 100 * (np.asarray(rates) / least - 1)
    label = "Extra cost (%, capped)"
    return HeatMap(intervals, limits, excess, limits=(0, 40), palette="YlGnBu", label=label)


def _waits(result: PolicyResult) -> Panel:
    """The wait against the reading. Each curve drops to 0 where the unit is replaced instead."""
    waits, marks = pd.DataFrame(result.surface), list[Mark]()
    ends = waits.index[[0, -1]]
    for k, (age, wait) in enumerate(waits.items()):
        label = f"Read at age {amount(age, result.time_unit)}" if waits.shape[1] > 1 else "Wait"
        shown = wait.where((wait < np.inf) & ((wait > 0) | (wait.shift() > 0)))
        marks.append(Line(waits.index, shown, colour=k, label=label))
    due = waits.index[(waits == 0).all(axis=1)]
    top = 1.1 * (waits[waits < np.inf].fillna(0).max(axis=None) or 1)
    if len(due) > 1:
        marks.insert(0, Band(due[[0, -1]], 0, top, colour=COLOURS["preventive"], label="Replace"))
    return Panel(
        [*marks, Rule(x=ends[1], label="Threshold")],
        xlabel=with_unit("Reading", result.level_unit),
        ylabel=with_unit("Wait to the next inspection", result.time_unit),
        xlim=tuple(sorted([ends[0], ends[1] + 0.04 * (ends[1] - ends[0])])),
        ylim=(0, top),
    )


@scene_for.register
def _(result: PolicyResult) -> Scene:
    policy, rates, cost = result.policy, result.surface, _cost(result)
    if isinstance(policy, AgePolicy):
        marks: list[Mark] = [Line(rates.index, rates, colour=0, label="Age replacement")]
        if policy.age < np.inf:
            marks.append(Points(policy.age, result.cost_rate, label="This plan"))
        elif result.cost_rate:
            ends = [0, rates.index[-1]]
            marks.append(Line(ends, result.cost_rate, dashed=True, label="Run to failure"))
        top = min(3 * max(result.cost_rate, rates.min()), 1.05 * rates.max()) or None
        xlabel = with_unit("Replacement age", result.time_unit)
        panel = Panel(marks, xlabel=xlabel, ylabel=cost, xlim=(0, None), ylim=(0, top))
    elif isinstance(policy, AdaptivePolicy):
        panel = _waits(result)
    else:
        marks = [excess_map(rates.columns, rates.index, rates, rates.min().min())]
        if np.isfinite([policy.interval, policy.limit]).all():
            marks.append(
                Points(policy.interval, policy.limit, colour="threshold", label="This plan")
            )
        unit = {"level": result.level_unit, "mean life": result.time_unit}.get(rates.index.name)
        panel = Panel(
            marks,
            xlabel=with_unit("Inspection interval", result.time_unit),
            ylabel=with_unit(f"Limit on the {rates.index.name}", unit),
        )
    readouts = {cost: result.cost_rate, "P(failure)": result.p_corrective}
    return Scene(panel, readouts=readouts, notes=[f"{result.plan}.", *result.notes], model=result)


@scene_for.register
def _(run: Simulation, *, cycles: int = 6) -> Scene:
    events = run.events[run.events["cycle"] <= check.count("cycles", cycles)]
    seen = events[events["event"] == "inspection"]
    last = seen.groupby("cycle").tail(1)
    renewals = events["event"][events["event"].isin(["preventive", "corrective"])]
    failed = renewals.to_numpy() == "corrective"
    # A row of NaN after each cycle lifts the pen.
    apart = pd.concat([seen, last.assign(level=np.nan)]).sort_values("time", kind="stable")
    readings: list[Mark] = [
        Line(apart["time"], apart["level"], colour="muted", width=1),
        Points(seen["time"], seen["level"], size=5, label="Inspection"),
    ]
    for kind, ends in (("preventive", last[~failed]), ("corrective", last[failed])):
        if len(ends):
            label = f"{kind.capitalize()} replacement"
            readings.append(
                Points(ends["time"], ends["level"], colour=COLOURS[kind], size=10, label=label)
            )
    end, time = events["time"].iloc[-1], with_unit("Time", run.time_unit)
    r, times = run.costs.discount, np.linspace(0, end, 60 if run.costs.discount else 2)
    total = (events["cost"] * np.exp(-r * events["time"])).cumsum()
    spent = [
        Line(np.r_[0, events["time"]].repeat(2)[1:], np.r_[0, total].repeat(2)[:-1], label="Spent"),
        Line(
            times, run.cost_rate * annuity(times, r), colour=0, dashed=True, label="Long-run rate"
        ),
    ]
    money = "Total cost, discounted" if r else "Total cost"
    return Scene(
        [
            Panel(readings, xlabel=time, ylabel=with_unit("Level", run.level_unit), xlim=(0, None)),
            Panel(spent, xlabel=time, ylabel=money, xlim=(0, None), ylim=(0, None)),
        ],
        readouts={_cost(run): run.cost_rate, "Standard error": run.stderr},
        notes=[f"{run.plan}.", *run.notes],
        model=run,
    )


@scene_for.register
def _(bill: Bill) -> Scene:
    events, paths = bill.events, bill.paths
    last = paths.groupby(["asset", "cycle"]).tail(1)
    apart = pd.concat([paths, last.assign(level=np.nan)]).sort_index(kind="stable")
    seen = events[events["event"] == "inspection"]
    lost = events[events["event"] == "failure"].assign(level=bill.threshold)
    marks: list[Mark] = [
        Line(apart["time"], apart["level"], colour="muted", width=1, label="True level"),
        Rule(y=bill.threshold, label="Threshold"),
    ]
    for rows, label, colour, size in (
        (seen, "Reading", "data", 4),
        (lost, "Failure", "threshold", 9),
    ):
        if len(rows):
            marks.append(Points(rows["time"], rows["level"], colour=colour, size=size, label=label))
    table = bill.by_period(bill.step * max(np.ceil(bill.horizon / bill.step / 40 - 1e-9), 1))
    width = table.index[0] if len(table) else bill.step
    time, span = with_unit("Time", bill.time_unit), (0, bill.horizon or None)
    return Scene(
        [
            Panel(marks, xlabel=time, ylabel=with_unit("Level", bill.level_unit), xlim=span),
            Panel(
                _stacked(table.index - width / 2, table, 0.8 * width),
                xlabel=time,
                ylabel="Spent",
                xlim=span,
                ylim=(0, None),
            ),
        ],
        readouts={"Total cost": bill.total, "Failures": len(lost)},
        notes=[f"{bill.title}."],
        model=bill,
    )


def stacked_bars(
    x: ArrayLike, table: pd.DataFrame, width: float, colours: Mapping[str, str | int] = COLOURS
) -> list[Bars]:
    """A bar for each row, with a part for each column: a kind of cost."""
    bases = table.cumsum(axis=1) - table
    return [
        Bars(x, cost, base=bases[kind], width=width, colour=colours[kind], label=kind.capitalize())
        for kind, cost in table.items()
    ]


def _stacked(x: ArrayLike, table: pd.DataFrame, width: float) -> list[Bars]:
    """Leaves out the kinds of cost on which nothing was spent."""
    return stacked_bars(x, table[[kind for kind in COLOURS if table[kind].any()]], width)


@scene_for.register
def _(plans: PolicyComparison) -> Scene:
    table, best = plans.to_frame(), plans.best
    bars = _stacked(np.arange(len(table)), table, 0.6)
    cost = _cost(best)
    panel = Panel(bars, xlabel="Policy", ylabel=cost, xticks=list(table.index), ylim=(0, None))
    notes = [f"Cheapest: {best.plan[0].lower()}{best.plan[1:]}.", plans.notes[0]]
    return Scene(panel, readouts=table["cost rate"].to_dict(), notes=notes, model=plans)
