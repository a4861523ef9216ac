"""A fleet's remaining useful lives, and the failures to expect from it."""

import numpy as np

from degkit._display import with_unit
from degkit.fleet import Fleet
from degkit.fleet.table import DUE, FAILED, KEEP, OVERDUE, RETIRED, by_urgency, is_working
from degkit.inference.scale import which_way
from degkit.views.marks import Line, Mark, Points, Rule
from degkit.views.plots import scene_for
from degkit.views.scene import Panel, Scene

MOST_UNITS = 16


@scene_for.register
def _(fleet: Fleet) -> Scene:
    table = shown = by_urgency(fleet.table[fleet.table["action"] != RETIRED])
    failed = (table["action"] == FAILED).to_numpy()
    if len(table) > MOST_UNITS and failed.sum() > MOST_UNITS / 2 and not failed.all():
        shown = table[~failed]  # or there would be nothing to see but dots at 0
    which = "most urgent" if shown is table else "next to fail"
    shown = shown.head(MOST_UNITS)[::-1]
    median, low, high = shown.iloc[:, 2:5].to_numpy().T
    finite = np.r_[median, high][np.isfinite(np.r_[median, high])]
    end = 1.05 * max(1.5 * fleet.interval, np.quantile(finite, 0.95) if finite.size else 0)
    rows = np.arange(len(shown))
    bars: list[Mark] = [Rule(x=fleet.interval, colour="muted", label="Next inspection")]
    kinds = {FAILED: ("Failed", "data"), DUE: ("Due", "threshold"), KEEP: ("Keep", "gamma")}
    kinds[OVERDUE] = ("Overdue", "spare2")
    for action, (label, colour) in kinds.items():
        if (these := (shown["action"] == action).to_numpy()).any():
            spans = np.minimum(np.c_[low, high][these], 2 * end)
            bars.append(Line(spans, rows[these, None], colour=colour, width=3, opacity=0.55))
            bars.append(Points(median[these], rows[these], colour=colour, label=label))

    working = is_working(fleet.table)
    ahead = np.linspace(0, end, 21 if len(table) < 500 else 13)
    failures = fleet.life[working].cdf(ahead[:, None]).sum(axis=1)
    xlabel = with_unit("Time from the last reading", fleet.data.time_unit)
    urgent = f", {len(shown)} {which}" if len(table) > MOST_UNITS else ""
    panels = [
        Panel(
            bars,
            title=f"Median and {100 * fleet.level:g}% interval{urgent}",
            xlabel=xlabel,
            xlim=(-0.02 * end, end),
            ylim=(-0.7, len(shown) - 0.3),
            yticks=[unit if len(unit) <= 9 else f"…{unit[-8:]}" for unit in shown.index],
        ),
        Panel(
            [Rule(x=fleet.interval, colour="muted"), Line(ahead, failures, colour="gamma")],
            title="Further failures if nothing is done",
            xlabel=xlabel,
            ylabel="Expected number",
            xlim=(0, end),
            ylim=(0, None),
        ),
    ]
    readouts = {
        "Past the threshold": int(failed.sum()),
        "Due before the next inspection": int((table["action"] == DUE).sum()),
        "Failures expected by then": round(float(fleet.life.cdf(fleet.interval)[working].sum()), 2),
    }
    if overdue := int((table["action"] == OVERDUE).sum()):
        readouts["Others overdue for inspection"] = overdue
    notes = f"A {which_way(fleet.worse).replace(' is', ' reading is')}."
    return Scene(panels, readouts=readouts, notes=notes, model=fleet.fit.model)
