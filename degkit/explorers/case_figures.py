"""Figures and tables for the case studies. Each sums up many readings, and shows no single one."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

import degkit as dk
from degkit.fleet.backtest import Backtest
from degkit.views import Band, Bars, Line, Panel, Points, Rule, Scene


def outline(data: dk.Inspections, threshold: float) -> Scene:
    """The mean reading and its variability, at the ages at which every unit was read."""
    by_age = pd.Series(data.values).groupby(data.time).agg(["mean", "std", "size"])
    by_age = by_age[by_age["size"] == len(data.units)]
    age, mean, sd = by_age.index.to_numpy(), by_age["mean"], by_age["std"]
    marks = [
        Band(age, mean - 2 * sd, mean + 2 * sd, colour="muted", label="± 2 standard deviations"),
        Line(age, mean, label=f"Mean of {len(data.units)} units"),
        Rule(y=threshold, label="Threshold"),
    ]
    ylabel = f"{data.measure.capitalize()} ({data.level_unit})"
    return Scene(Panel(marks, xlabel=f"Age ({data.time_unit})", ylabel=ylabel))


def tested(scene: Scene, show_readings: bool) -> Scene:
    """The figure of an accelerated test, with or without its first panel: the readings."""
    return scene if show_readings else Scene(scene.panels[1:], notes=scene.notes)


def failed(data: dk.Inspections, threshold: float) -> pd.Series:
    """Whether each unit's rising readings ever reached the threshold."""
    return pd.Series(data.values >= threshold).groupby(data.unit_index).any().set_axis(data.units)


def risks(lives: Mapping[str, dk.Lifetime], horizon: float, outcome: pd.Series) -> pd.DataFrame:
    """The five highest risks under the last forecast, and the failures expected of all units."""
    table = pd.DataFrame({name: life.cdf(horizon) for name, life in lives.items()}, outcome.index)
    shown = table.nlargest(5, table.columns[-1])
    shown.loc[f"all {len(table)}"] = table.sum()
    return shown.round(2).assign(failed=[*outcome[shown.index[:-1]].astype(int), outcome.sum()])


def lifetimes(lives: Mapping[str, dk.Lifetime], risk: float, until: float) -> Scene:
    """The lower tails of three lifetimes in hours, where a promise is made."""
    ages = np.linspace(0, until, 150)
    curves = [
        Line(ages, 100 * life.cdf(ages), colour=colour, label=name)
        for (name, life), colour in zip(lives.items(), ["gamma", "spare2", "data"], strict=True)
    ]
    marks = [*curves, Rule(y=100 * risk, label="Share allowed")]
    return Scene(Panel(marks, xlabel="Age (hours)", ylabel="Share failed (%)"))


def backtests(tests: Mapping[str, Backtest]) -> pd.DataFrame:
    """A row for each backtest."""
    rows = [
        (round(100 * test.coverage), round(100 * test.unsafe), round(test.score, 3))
        for test in tests.values()
    ]
    return pd.DataFrame(rows, list(tests), ["inside (%)", "worse (%)", "score"])


def places(test: Backtest) -> Scene:
    """The half of a backtest's figure that shows no readings."""
    whole = dk.plot(test)
    return Scene(whole.panels[1], readouts=whole.readouts)


def growth(data: dk.Inspections, groups: int = 8) -> Scene:
    """The mean rate of growth against size, with a power law through it."""
    within = np.diff(data.unit_index) == 0
    size = ((data.values[1:] + data.values[:-1]) / 2)[within]
    rate = np.diff(data.values)[within] / np.diff(data.time)[within]
    steps = pd.DataFrame({"size": size, "rate": rate})
    means = steps.groupby(pd.qcut(size, groups), observed=True).mean()
    slope, intercept = np.polyfit(np.log(means["size"]), np.log(means["rate"]), 1)
    marks = [
        Line(
            means["size"],
            np.exp(intercept) * means["size"] ** slope,
            colour="gamma",
            label="Power law",
        ),
        Points(means["size"], means["rate"], label=f"Mean of about {len(steps) // groups} steps"),
    ]
    panel = Panel(
        marks,
        xlabel=f"{data.measure.capitalize()} ({data.level_unit})",
        ylabel=f"Growth ({data.level_unit} per million cycles)",
        ylim=(0, None),
    )
    return Scene(panel, readouts={"Power of the length": round(slope, 1)})


def shortest_passage(data: dk.Inspections, start: float, end: float) -> float:
    """The least time that any unit took between two levels, interpolating between readings."""
    paths = [data.select(unit) for unit in data.units]
    ages = [np.interp([start, end], p.values, p.time) for p in paths if p.values.max() >= end]
    return float(np.diff(ages).min())


def changes(data: dk.Inspections) -> Scene:
    """How many steps between surveys had each size, with renewals apart."""
    within = np.diff(data.unit_index) == 0
    step = np.diff(data.values)[within]
    renewed = data.to_frame()["renewed"].to_numpy()[1:][within]
    edges = np.arange(-2, 2.01, 0.1)
    panels = []
    for title, colour, these in [
        ("Other steps", "gamma", ~renewed),
        ("Renewals", "spare2", renewed),
    ]:
        counts = np.histogram(np.clip(step[these], edges[0], edges[-1]), edges)[0]
        panels.append(
            Panel(
                [Bars(edges[:-1] + 0.05, counts, colour=colour), Rule(x=0, colour="muted")],
                title=f"{title} ({these.sum():,})",
                xlabel=f"Change between surveys ({data.level_unit})",
                ylabel="Number of steps",
                xlim=(-2, 2),
            )
        )
    return Scene(panels)


def followed_up(
    risks: pd.Series, data: dk.Inspections, threshold: float, *, years: tuple[int, int]
) -> pd.DataFrame:
    """Failures forecast, and those seen from the first of `years` to the last, by level of risk."""
    rows = data.to_frame()[pd.Series(pd.DatetimeIndex(data.dates).year).between(*years)]
    highest = rows.groupby("unit")[data.measure].max().reindex(risks.index)
    table = pd.DataFrame({"sections": 1, "expected to pass": risks})
    table["surveyed again"], table["seen to pass"] = highest.notna(), highest >= threshold
    bands = pd.cut(risks, [-1, 0.05, 0.5, 1], labels=["under 5%", "5 to 50%", "over 50%"])
    return table.groupby(bands, observed=False).sum().round(1).rename_axis("risk")
