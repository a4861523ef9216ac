"""A backtest: the hidden readings, and where each fell in its forecast."""

import numpy as np

from degkit._display import with_unit
from degkit.fleet.backtest import Backtest
from degkit.views.marks import Band, Bars, Line, Mark, Points, Rule
from degkit.views.plots import scene_for
from degkit.views.scene import Panel, Scene

SHOWN = 3  # units


@scene_for.register
def _(test: Backtest) -> Scene:
    table, data, percent = test.table, test.data, f"{100 * test.level:g}%"
    # The units whose forecasts began lowest, in the middle and highest.
    ends = table.groupby("unit", sort=False)["median"].first().sort_values().index
    chosen = ends[np.unique(np.linspace(0, len(ends) - 1, SHOWN).round().astype(int))]
    marks: list[Mark] = []
    for number, unit in enumerate(chosen):
        own, path = table[table["unit"] == unit], data.select(unit)
        seen = path.time < own["time"].min()
        time, last = np.r_[path.time[seen][-1], own["time"]], path.values[seen][-1]
        labels = (f"{percent} forecast", "Seen") if number == 0 else ("", "")
        low, high = np.r_[last, own["low"]], np.r_[last, own["high"]]
        marks.append(Band(time, low, high, colour="gamma", label=labels[0]))
        marks.append(Line(path.time[seen], path.values[seen], width=1.5, label=labels[1]))
    hidden = table[table["unit"].isin(chosen)]
    size = 6 if len(hidden) < 60 else 3
    for label, colour, inside in [("Inside", "gamma", True), ("Outside", "threshold", False)]:
        if len(these := hidden[hidden["inside"] == inside]):
            marks.append(
                Points(these["time"], these["reading"], size=size, colour=colour, label=label)
            )
    shares = 100 * np.histogram(table["place"], 10, (0, 1))[0] / len(table)
    places = [
        Bars(np.arange(5, 100, 10), shares, width=9, colour="gamma"),
        Rule(y=10, colour="muted", label="If forecasts are right"),
    ]
    name = "Reading" if data.measure == "value" else data.measure
    return Scene(
        [
            Panel(
                marks,
                title=f"{len(chosen)} of {len(ends):,} units" if len(ends) > SHOWN else "Forecasts",
                xlabel=with_unit("Age", data.time_unit),
                ylabel=with_unit(name, data.level_unit),
            ),
            Panel(
                places,
                title="All hidden readings",
                xlabel="Place in the forecast (%; right is more wear)",
                ylabel="Share of readings (%)",
                xlim=(0, 100),
                ylim=(0, max(25, 1.25 * shares.max())),
            ),
        ],
        readouts={
            f"Inside the {percent} interval (%)": round(100 * test.coverage),
            "Worse than it (%)": round(100 * test.unsafe),
            with_unit("Score", data.level_unit): float(f"{test.score:.3g}"),
        },
    )
