"""Chapter 2's still figures and tables."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from degkit import Fit, GammaProcess, Inspections, datasets, read_inspections
from degkit.views import Band, Bars, Line, Panel, Points, Rule, Scene

AGE, WEAR, SHAPE = "Age (years)", "Wear (mm)", "Shape α (per year)"


def survey(
    model: GammaProcess, liners: int, seed: int, every: float = 0.5, years: float = 3
) -> Inspections:
    """Simulated liners, read when new and at equal intervals."""
    ages = every * np.arange(round(years / every) + 1)
    table = model.simulate(ages, units=liners, rng=seed).to_frame()
    return read_inspections(table.set_axis(["Liner", AGE, WEAR], axis=1))


TRIALS = survey(GammaProcess(shape=4, rate=1), 8, seed=5, years=2)
TRIAL = TRIALS.select(TRIALS.units[0])


def increments(data: Inspections) -> tuple[NDArray, NDArray]:
    """The wear gained between each unit's successive readings, and the time that it took."""
    within = np.diff(data.unit_index) == 0
    return np.diff(data.values)[within], np.diff(data.time)[within]


def histogram(values: ArrayLike, edges: NDArray, colour: str | int, label: str = "") -> Bars:
    """Bars that count the values between the edges."""
    return Bars(
        (edges[1:] + edges[:-1]) / 2, np.histogram(values, edges)[0], colour=colour, label=label
    )


def steps(data: Inspections) -> Scene:
    """One unit's path cut into increments, beside the increments of all units."""
    one, x = data.select(data.units[0]), increments(data)[0]
    own, edges = np.diff(one.values), np.arange(0, x.max() + 0.5, 0.5)
    path = [
        Bars(one.time[1:], own, base=one.values[:-1], width=0.08, colour=1, label="Increments"),
        Line(one.time, one.values, width=1),
        Points(one.time, one.values, label="Readings"),
    ]
    pooled = [
        histogram(x, edges, colour="muted", label="All liners"),
        replace(histogram(own, edges, colour=1, label="The first liner"), opacity=1),
    ]
    return Scene(
        [
            Panel(path, title="The first liner", xlabel=AGE, ylabel=WEAR),
            Panel(
                pooled,
                title=f"All {len(x)} increments",
                xlabel="Wear gained in half a year (mm)",
                ylabel="Count",
                ylim=(0, None),
            ),
        ]
    )


def characters(seed: int) -> Scene:
    """Three gamma processes with one mean, from jumpy to smooth."""
    ages, draws = np.linspace(0, 3, 61), np.random.default_rng(seed).random((8, 60))
    panels = []
    for shape in (1, 4, 40):
        model = GammaProcess(shape=shape, rate=shape / 4)
        paths = np.c_[np.zeros(8), model.quantile(draws, ages[1]).cumsum(axis=1)]
        marks = [
            Line(ages, paths, colour="gamma", width=1),
            Line(ages, model.mean(ages), dashed=True, label="Mean"),
        ]
        title = f"α = {shape}, β = {model.rate:g}"
        panels.append(Panel(marks, title=title, xlabel=AGE, ylabel=WEAR, ylim=(0, 28)))
    return Scene(panels)


def peaks(model: GammaProcess, seed: int) -> Scene:
    """The log-likelihood's peak for more and more liners, and the parabola that matches it."""
    fleet, shapes = survey(model, 32, seed), np.linspace(0.1, 3, 150) * model.shape
    panels, readouts = [], {}
    for count in (2, 8, 32):
        fit = GammaProcess.fit(fleet.select(fleet.units[:count]))
        best, error, mean = fit.params["shape"], fit.stderr["shape"], fit.model.mean(1)
        drop = [fit.loglik_at(shape=a, rate=a / mean) - fit.loglik for a in shapes]
        marks = [
            Line(shapes, drop, colour="gamma", label="Log-likelihood"),
            Line(
                shapes,
                -(((shapes - best) / error) ** 2) / 2,
                dashed=True,
                width=1,
                label="Parabola",
            ),
            Line([best - error, best + error], -0.5, colour=1, width=4, label="½ below the peak"),
        ]
        title = f"{count} liners"
        panels.append(
            Panel(marks, title=title, xlabel=SHAPE, ylabel="ℓ − its maximum", ylim=(-4, 0.3))
        )
        readouts[f"Half the bar, {title}"] = error
    return Scene(panels, readouts=readouts)


def narrowing(model: GammaProcess, seed: int = 0) -> Scene:
    """The 95% intervals for shape and rate as more units join a simulated fleet."""
    counts = np.array([1, 2, 4, 8, 16, 32, 64, 128])
    fleet = model.simulate(np.arange(7) / 2, units=counts[-1], rng=seed)
    fits = [GammaProcess.fit(fleet.select(fleet.units[:n])) for n in counts]
    panels = []
    for name, label in {"shape": SHAPE, "rate": "Rate β (per mm)"}.items():
        low, high = np.transpose([fit.ci(method="profile")[name] for fit in fits])
        marks = [
            Band(6 * counts, low, high, colour="gamma", label="95% interval"),
            Points(
                6 * counts, [fit.params[name] for fit in fits], colour="gamma", label="Estimate"
            ),
            Rule(y=getattr(model, name), colour="data", label="Truth"),
        ]
        panels.append(Panel(marks, xlabel="Increments", ylabel=label, xlog=True, ylim=(0, None)))
    errors = {
        f"Standard error of α, n = {6 * counts[k]}": fits[k].stderr["shape"] for k in (3, 5, 7)
    }
    return Scene(panels, readouts=errors)


@lru_cache(maxsize=2)
def trials(model: GammaProcess, seed: int) -> Scene:
    """Forty forecasts of a liner's life, each from a trial of one liner, and how they fared."""
    fleet, rows = survey(model, 40, seed, years=2), np.arange(1, 41)
    fits = [GammaProcess.fit(fleet.select(unit)) for unit in fleet.units]
    fits.sort(key=lambda fit: fit.lifetime(20).median())
    lives = model.lifetime(20).rvs(40, rng=seed + 1)
    plug_in = [fit.lifetime(20) for fit in fits]
    kinds = {"Plug-in": plug_in, "Predictive": [fit.predictive().lifetime(20) for fit in fits]}
    panels, readouts = [], {}
    for name, forecasts in kinds.items():
        ends = np.array([forecast.interval(0.9) for forecast in forecasts])
        held, y = (ends[:, 0] <= lives) & (lives <= ends[:, 1]), np.c_[rows, rows]
        marks = [
            Line(np.where(held[:, None], ends, np.nan), y, colour="gamma", width=1.5, label="Held"),
            Line(
                np.where(held[:, None], np.nan, ends),
                y,
                colour="threshold",
                width=3,
                label="Missed",
            ),
            Points(lives, rows, size=4, label="Real life"),
        ]
        panels.append(
            Panel(
                marks,
                title=name,
                xlabel="Life (years)",
                ylabel="Quarry",
                xlim=(0, 15),
                ylim=(0, 41),
            )
        )
        expected = np.diff(model.lifetime(20).cdf(ends)).mean()
        readouts[f"{name} held"] = f"{held.sum()} of 40 ({expected:.0%} on average)"
    return Scene(panels, readouts=readouts)


def liner_risks(data: Inspections, **risks: ArrayLike) -> pd.DataFrame:
    """Each liner's last reading and its risks in per cent, the most worn first."""
    last = pd.Series(data.values).groupby(data.unit_index).last().to_numpy()
    columns = {
        f"{name.replace('_', '-')} (%)": 100 * np.asarray(risk) for name, risk in risks.items()
    }
    table = pd.DataFrame({"wear (mm)": last} | columns, list(data.units))
    return table.sort_values("wear (mm)", ascending=False).round(1).rename_axis(columns="liner")


def _shape_from(sizes: NDArray, duration: float) -> float:
    return float(stats.gamma.fit(sizes, floc=0)[0] / duration)


def _repairs(
    data: Inspections, patches: list[float], step: float | None = None
) -> dict[str, float]:
    """The fitted shape under each way of dealing with increments of 0."""
    x, d = increments(data)
    found = {"zeros dropped": _shape_from(x[x > 0], d[0])}
    for patch in patches:
        found[f"zeros set to {patch:g}"] = _shape_from(np.where(x > 0, x, patch), d[0])
    return found | {"censored": GammaProcess.fit(data, resolution=step).params["shape"]}


def coarse_gauge(model: GammaProcess, seed: int) -> Scene:
    """Monthly readings to the nearest 0.1 mm, and the shape that each repair of the zeros gives."""
    table = survey(model, 8, seed, every=1 / 12).to_frame()
    table = table.set_axis(["Liner", AGE, WEAR], axis=1).round({WEAR: 1})
    data = read_inspections(table)
    x, found = increments(data)[0], _repairs(data, [1e-9], step=0.1)
    counts = [histogram(x, np.arange(-0.05, 2, 0.1), colour="muted")]
    shapes = [
        Bars(np.arange(len(found)), list(found.values()), width=0.6, colour="gamma"),
        Rule(y=model.shape, colour="data", label="Truth"),
    ]
    return Scene(
        [
            Panel(counts, xlabel="Wear gained in a month (mm)", ylabel="Count", ylim=(0, None)),
            Panel(
                shapes,
                ylabel=SHAPE,
                xticks=["Drop", "Patch", "Censor"],
                xlabel="What we do with the zeros",
                ylim=(0, None),
            ),
        ],
        readouts={"Increments of 0": f"{np.mean(x == 0):.0%}"}
        | {f"α, {name}": shape for name, shape in found.items()},
    )


def against_zhang(seed: int) -> pd.DataFrame:
    """The thesis's example, 100 units read 1,000 times, fitted from the stored levels."""
    data = survey(GammaProcess(shape=4, rate=1), 100, seed, every=0.01, years=10)
    shapes = {"truth": 4, "published": 4.074} | _repairs(data, [1e-10, 1e-300])
    heading = f"{np.mean(increments(data)[0] == 0):.0%} of increments are 0"
    return pd.Series(shapes).round(2).to_frame("shape").rename_axis(columns=heading)


def against_adegbola() -> pd.DataFrame:
    """The rut depth's fit in Table 4 of Adegbola & Yuan, beside degkit's."""
    fit: Fit = GammaProcess.fit(datasets.ontario_pavement()["Rut depth"], power="fit")
    published = {"shape": 13.2, "scale": 0.08, "power": 0.64}
    computed = {name: getattr(fit.model, name) for name in published}
    return pd.DataFrame({"published": published, "computed": computed}).round(3)
