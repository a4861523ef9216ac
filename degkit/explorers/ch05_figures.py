"""Chapter 5's still figures and tables."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from degkit.data.inspections import Inspections
from degkit.data.spatial import SpatialInspections
from degkit.explorers.ch05_spatial_field import LOSS, PAPER, PARAMETERS, estimates, study
from degkit.lifetime import Lifetime
from degkit.models.gamma import GammaProcess
from degkit.spatial import SpatialGammaField
from degkit.spatial.area import deciding_value
from degkit.spatial.fit import Method, SpatialFit
from degkit.spatial.layout import Grid
from degkit.spatial.process import SHARING_KINDS
from degkit.views import Line, Panel, Points, Scene, plot


def survey(field: SpatialGammaField, years: int, grid: Grid, seed: int) -> SpatialInspections:
    """One simulated structure, read every year, with its units named."""
    data = field.simulate(np.arange(years + 1), grid=grid, rng=seed)
    axes = ("Along (m)", "Across (m)")[: len(data.axes)]
    return replace(data, axes=axes, measure="Steel lost", level_unit="g/m", time_unit="years")


def profiles(beam: SpatialInspections) -> Scene:
    """A beam's damage at three ages, on a plain scale and on a logarithmic one."""
    x, values = beam.surveys[0].positions[:, 0], beam.surveys[0].values
    marks = [Line(x, values[t], colour=k, label=f"Age {t}") for k, t in enumerate((3, 10, 30))]
    plain = Panel(marks, title="Plain scale", xlabel=beam.axes[0], ylabel=LOSS)
    return Scene([plain, replace(plain, title="Log scale", ylog=True)])


def pairs(deck: SpatialInspections, lags: tuple[int, ...] = (1, 3, 12)) -> Scene:
    """The log loss at each point of a square deck against that some metres along."""
    last = np.log(deck.surveys[0].values[-1])
    logs, ends = last.reshape(round(last.size**0.5), -1), (last.min() - 0.2, last.max() + 0.2)
    panels, readouts = [], {}
    for lag in lags:
        here, there = logs[:-lag].ravel(), logs[lag:].ravel()
        marks = [
            Points(here, there, size=3, colour="gamma", opacity=0.6),
            Line(ends, ends, width=1),
        ]
        panel = Panel(marks, title=f"{lag} m apart", xlim=ends, ylim=ends)
        panels.append(replace(panel, xlabel="Log loss here", ylabel="Log loss there"))
        readouts[f"Half the mean squared difference, {lag} m"] = np.mean((here - there) ** 2) / 2
    return Scene(panels, readouts=readouts)


@cache
def more_readings(seed: int) -> Scene:
    """What four times the positions, or four times the visits, do for each estimate."""
    return Scene(study.scene(seed=seed).panels)


def ways_to_fail(
    truth: SpatialGammaField, threshold: float, share: float, grid: Grid, seed: int
) -> Scene:
    """A new deck's life to failure at a given point, anywhere, and over a share of it."""
    marks, point, readouts = [], truth.lifetime(threshold), {}
    ages = np.linspace(0, 1.25 * point.median(), 200)
    for colour, (name, part) in enumerate({"Anywhere": 0, f"{share:.0%} of it": share}.items(), 1):
        for kind in SHARING_KINDS:
            field = replace(truth, increments=kind)
            life = field.lifetime(threshold, grid=grid, share=part, paths=500, rng=seed)
            label, dashed = f"{name}, {kind}", kind != "shared"
            marks.append(Line(ages, life.cdf(ages), colour=colour, dashed=dashed, label=label))
            readouts[f"Median, {label.lower()}"] = round(float(life.median()), 1)
    marks.append(Line(ages, point.cdf(ages), colour="gamma", label="One given point"))
    readouts["Median, one given point"] = round(float(point.median()), 1)
    panel = Panel(marks, xlabel="Age (years)", ylabel="Probability of failure", ylim=(0, 1.02))
    return Scene(panel, readouts=readouts)


def shortcut(fit: SpatialFit, truth: SpatialGammaField, threshold: float) -> Scene:
    """A typical point's RUL by the field, and by a fit to the worst readings alone."""
    times, values = fit.data.surveys[0].times, fit.data.surveys[0].values
    unit, readings = np.ones(len(times), int), {"worst": values.max(axis=1)}
    worst = GammaProcess.fit(Inspections.from_columns(unit=unit, time=times, readings=readings))
    level = min(float(np.median(values[-1])), threshold / 2)
    models = {"Worst readings only": worst.model, "Fitted field": fit.model, "True field": truth}
    lives = {
        name: replace(m.remaining_life(threshold, age=times[-1], level=level), time_unit="years")
        for name, m in models.items()
    }
    note = f"A point that reads {level:.1f} g/m at age {times[-1]:g}."
    return replace(_curves(lives, 2 * float(lives["True field"].median())), notes=note)


def true_life_left(
    truth: SpatialGammaField, deck: SpatialInspections, threshold: float, share: float, seed: int
) -> Lifetime:
    """The time until `share` has failed, to one who knows every local rate of `survey`'s deck."""
    readings = deck.surveys[0]
    times, positions, last = readings.times, readings.positions, readings.values[-1]
    # The same draws with no field show the weather by itself.
    even = replace(truth, variance=0).simulate(times, positions=positions, rng=seed)
    weather = even.surveys[0].values[-1, 0]
    deciding = -deciding_value(-last, share)  # the highest readings fail first
    plain = GammaProcess(shape=truth.shape, rate=truth.rate)
    life = plain.remaining_life(threshold * weather / deciding, age=times[-1], level=weather)
    return replace(life, time_unit="years")


def forecasts(lives: Mapping[str, Lifetime]) -> Scene:
    """Forecasts of one deck, the last being the truth."""
    return _curves(lives, max(1.0, *(float(life.ppf(0.98)) for life in lives.values())))


def _curves(lives: Mapping[str, Lifetime], until: float) -> Scene:
    h, colours = np.linspace(0, until, 120), ("spare2", "gamma", "data")
    marks = [
        Line(h, life.cdf(h), colour=colour, dashed=colour == "data", label=name)
        for (name, life), colour in zip(lives.items(), colours, strict=True)
    ]
    panel = Panel(marks, xlabel="Years from now", ylabel="Probability of failure", ylim=(0, 1.02))
    medians = {f"Median, {name.lower()}": life.median() for name, life in lives.items()}
    return Scene(panel, readouts=medians)


@cache
def published_shortcut(seed: int) -> pd.DataFrame:
    """Table 4 of Oumouni, Schoefs & Castanier (2019), beside 100 beams of ours."""
    rng, plain = np.random.default_rng(seed), []
    for _ in range(100):
        beam = PAPER.simulate(np.arange(31), grid=np.arange(30) * 100 / 30, rng=rng)
        steps = np.diff(beam.surveys[0].values.max(axis=1))
        plain.append([steps.mean() ** 2 / steps.var(ddof=1), steps.mean() / steps.var(ddof=1)])
    found = np.c_[estimates((30,), units=1, repeats=100, rng=seed), plain]
    table = {
        "paper": [1.32, 2.44, 0.62, 2.37, 0.74, 0.34],
        "its std. dev.": [0.31, 0.84, 0.21, 1.41, 0.36, 0.28],
        "our mean": found.mean(axis=0),
        "our std. dev.": found.std(axis=0),
    }
    return pd.DataFrame(table, [*PARAMETERS, "worst only: shape", "worst only: rate"]).round(2)


def published_forecasts() -> Scene:
    """The same paper's Figure 6, and a quiet point beside its hot one."""
    field = SpatialGammaField(shape=1.32, rate=2.44, variance=0.62, length=2.37)
    worst = GammaProcess(shape=0.74, rate=0.34)
    lives = {
        "Field, read at age 2": field.remaining_life(25, age=2, level=6),
        "Worst only, at any age": worst.remaining_life(25, age=2, level=6),
        "Field, read at age 12": field.remaining_life(25, age=12, level=6),
    }
    lives = {name: replace(life, time_unit="years") for name, life in lives.items()}
    return plot(lives, show="cdf", until=60)


@cache
def published_estimates(seed: int) -> pd.DataFrame:
    """A row from each of its other tables, beside the mean of ten estimates of ours."""
    published: dict[tuple[str, tuple[int, ...], Method], list[float]] = {
        ("1, 2", (40,), "moments"): [0.947, 2.157, 0.572, 0.81],
        ("1, 2", (100,), "moments"): [1.057, 1.837, 0.584, 0.934],
        ("1, 3", (40,), "pseudo"): [1.269, 2.41, 0.572, 0.81],
        ("5, 7", (40, 20), "moments"): [0.934, 1.833, 0.583, 1.06],
        ("6, 8", (50, 2), "moments"): [0.913, 1.836, 0.565, 0.759],
        ("5, 9", (40, 20), "pseudo"): [1.045, 2.117, 0.583, 1.06],
    }
    rows = {}
    for (tables, sides, method), theirs in published.items():
        mean = estimates(sides, units=10, method=method, rng=seed).mean(axis=0)
        design = f"Tables {tables}: {' × '.join(map(str, sides))} positions, {method}"
        rows[design] = [f"{a:.2f} | {b:.2f}" for a, b in zip(theirs, mean, strict=True)]
    return pd.DataFrame(rows, list(PARAMETERS)).T.rename_axis(columns="paper | ours")
