"""A fleet's budget: replacements in each period, and the running total."""

import numpy as np

from degkit._display import with_unit
from degkit.fleet.budget import Budget
from degkit.inference.bootstrap import band
from degkit.views.marks import Band, Bars, Line, Mark
from degkit.views.plots import scene_for
from degkit.views.scene import Panel, Scene


@scene_for.register
def _(budget: Budget) -> Scene:
    table, edges, band_label = budget.table, budget.edges, f"{100 * budget.level:g}% band"
    middle, width = (edges[:-1] + edges[1:]) / 2, 0.8 * np.diff(edges)
    failed, low, high = table["corrective"], table["replacements low"], table["replacements high"]
    whiskers = np.c_[low, high, np.full(len(low), np.nan)].ravel()
    each = [
        Bars(
            middle, table["preventive"], width=width, base=failed, colour="gamma", label="Planned"
        ),
        Bars(middle, failed, width=width, colour="threshold", label="After failure"),
        Line(np.repeat(middle, 3), whiskers, colour="data", width=1.2, label=band_label),
    ]

    def so_far(name: str) -> np.ndarray:
        return np.pad(budget.futures[name].cumsum(axis=1), ((0, 0), (1, 0)))

    name = "replacements" if budget.costs is None else "spending"
    running: list[Mark] = [
        Band(edges, *band(so_far(name), budget.level), colour="gamma", label=band_label),
        Line(edges, so_far(name).mean(axis=0), colour="gamma", label="Expected"),
    ]
    shown = {"replacements", name}
    if budget.costs is not None and budget.costs.discount:
        present_value = so_far("present value").mean(axis=0)
        running.append(
            Line(edges, present_value, colour="data", dashed=True, label="Present value")
        )
        shown.add("present value")
    ahead, span = with_unit("Time from today", budget.time_unit), (0, edges[-1])
    top = 1.3 * max(high.max(), table["replacements"].max(), 1)  # room for the legend
    return Scene(
        [
            Panel(
                each,
                title="In each period",
                xlabel=ahead,
                ylabel="Replacements",
                xlim=span,
                ylim=(0, top),
            ),
            Panel(
                running, title="Running total", xlabel=ahead, ylabel=name.capitalize(), xlim=span
            ),
        ],
        readouts={
            f"Expected {quantity}": float(f"{value:.3g}")
            for quantity, value in budget.total["expected"].items()
            if quantity in shown
        },
    )
