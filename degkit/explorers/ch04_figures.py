"""Chapter 4's still figures and tables."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd
from scipy import special

from degkit.data.inspections import Inspections
from degkit.errors import collecting
from degkit.explorers.ch04_pavement import NINE_RULES, against_correlation, life_left
from degkit.lifetime import Lifetime
from degkit.models.gamma import GammaProcess
from degkit.multivariate.fit import JointFit
from degkit.views import Bars, Line, Panel, Points, Rule, Scene
from degkit.views.marks import Mark

PUBLISHED = {"DMI": 6, "IRI": 2.17, "Rut depth": 9.5}
RACE = {"DMI": 5.1, "IRI": 2.17, "Rut depth": 7.95}


def yearly_damage(road: Inspections) -> Scene:
    """Each year's damage to each measure of one unit, against that measure's average year."""
    marks: list[Mark] = [Rule(y=1, colour="muted")]
    for j, (name, readings) in enumerate(road.readings.items()):
        steps, x = np.diff(readings), road.time[1:] + (j - 1) / 4
        marks.append(Bars(x, steps / steps.mean(), width=0.23, colour=j, label=name))
    return Scene(Panel(marks, xlabel="Year", ylabel="Damage ÷ its yearly average", ylim=(0, None)))


def score_to_increment(score: float = 1.0) -> Scene:
    """A normal score becomes a rank, and the rank a gamma increment."""
    wear, rank = GammaProcess(shape=2, rate=2), float(special.ndtr(score))
    z, x, step = np.linspace(-3, 3, 100), np.linspace(0, 4, 100), float(wear.quantile(rank, 1))
    normal = [
        Line(z, special.ndtr(z), colour="muted", label="Normal distribution function"),
        Line([score, score, 3], [0, rank, rank], colour="threshold", dashed=True),
        Points([score], [rank], colour="threshold"),
    ]
    gamma = [
        Line(x, wear.cdf(x, 1), colour="gamma", label="Gamma distribution function"),
        Line([0, step, step], [rank, rank, 0], colour="threshold", dashed=True),
        Points([step], [rank], colour="threshold"),
    ]
    up, down = f"Score {score:g} has rank {rank:.2f}", f"Rank {rank:.2f} is increment {step:.2f}"
    return Scene(
        [
            Panel(normal, title=up, xlabel="Score", ylabel="Rank", xlim=(-3, 3), ylim=(0, 1)),
            Panel(gamma, title=down, xlabel="Increment", ylabel="Rank", xlim=(0, 4), ylim=(0, 1)),
        ]
    )


@cache
def far_apart_and_close(seed: int) -> Scene:
    """What correlation does to the mean life, when one measure leads and in a close race."""
    return against_correlation({"DMI far ahead": PUBLISHED, "A close race": RACE}, seed=seed)


def race_risk(correlation: pd.DataFrame | float, paths: int, seed: int) -> float:
    """The probability that all three measures fail within four years, in the close race."""
    return float(life_left(RACE, correlation, paths=paths, rng=seed).under("all").cdf(4))


def correlations(fits: Mapping[str, JointFit]) -> Scene:
    """Each fit's correlations, with their 95% intervals."""
    panels = []
    for title, fit in fits.items():
        names = [name for name in fit.params if name.startswith("correlation")]
        rows, intervals = np.arange(len(names)), fit.ci()
        marks = [
            Rule(x=0, colour="muted"),
            Line([intervals[n] for n in names], np.c_[rows, rows], colour="gamma", width=3),
            Points([fit.params[name] for name in names], rows),
        ]
        pairs = [name.removeprefix("correlation").strip("[]") for name in names]
        panels.append(Panel(marks, title=title, xlabel="Correlation", xlim=(-1, 1), yticks=pairs))
    return Scene(panels, notes="Dots are estimates, and bars their 95% intervals.")


def risks(forecasts: Mapping[str, Lifetime], risk: float) -> pd.DataFrame:
    """The risk of failure by each of the next three seasons, and when it reaches `risk`."""
    rows = {
        name: {f"by {2011 + h}": f"{life.cdf(h):.1%}" for h in (1, 2, 3)}
        | {f"years to {risk:.0%}": f"{life.ppf(risk):.1f}"}
        for name, life in forecasts.items()
    }
    return pd.DataFrame(rows).T.rename_axis(columns="risk of failure")


@cache
def _refits(truth: GammaProcess, seed: int) -> list[GammaProcess]:
    roads = truth.simulate(range(7), units=150, rng=seed)
    with collecting():
        return [GammaProcess.fit(roads.select(unit), power="fit").model for unit in roads.units]


def _owners(
    fit: JointFit, limits: Mapping[str, float], aims: np.ndarray, seed: int
) -> tuple[str, np.ndarray]:
    """The measure that is due first, and the owners' true risks as (owners, aims)."""
    lives = {name: life_left({name: limit}) for name, limit in limits.items()}
    name = min(lives, key=lambda name: lives[name].median())
    gap = max(fit.direction[name] * (limits[name] - fit.data.readings[name][-1]), 1e-9)
    refits = _refits(fit.model.margins[name], seed)
    dates = [model.remaining_life(gap, age=6, level=0).ppf(aims) for model in refits]
    return name, np.asarray(lives[name].cdf(dates))


def safe_aim(fit: JointFit, limits: Mapping[str, float], risk: float, seed: int) -> float:
    """The risk that those owners must aim for, to run `risk` on average."""
    scores = np.linspace(-7, 3, 21)
    run = _owners(fit, limits, special.ndtr(scores), seed)[1].mean(axis=0)
    return float(special.ndtr(np.interp(risk, run, scores)))


def true_risks(fit: JointFit, limits: Mapping[str, float], risk: float, seed: int) -> Scene:
    """The risk really run by owners who trust six years of the leading measure, if `fit` holds."""
    name, run = _owners(fit, limits, np.array(risk), seed)
    run = 100 * run
    counts, edges = np.histogram(run, np.linspace(0, 100, 41))
    marks = [
        Bars(edges[:-1] + 1.25, counts, colour="gamma"),
        Rule(x=100 * risk, label="The risk they meant to run"),
    ]
    panel = Panel(marks, xlabel="True risk at the planned date (%)", ylabel="Owners", xlim=(0, 100))
    note = f"{len(run)} simulated records of {name}, each used to forecast from its 2011 reading."
    readouts = {"Mean true risk (%)": run.mean(), "Worst (%)": run.max()}
    return Scene(panel, readouts=readouts, notes=note)


def published_fit(fit: JointFit) -> pd.DataFrame:
    """Tables 2 to 4 of Adegbola & Yuan (2019), beside the fit."""
    published = {
        "joint": [(5.89, 1.01, 0.07), (15.1, 1.10, 0.01), (12.8, 0.65, 0.08)],
        "separate": [(5.87, 1.02, 0.07), (14.7, 1.12, 0.01), (13.2, 0.64, 0.08)],
    }
    fitted = {"joint": fit.model.margins, "separate": {n: f.model for n, f in fit.separate.items()}}
    rows = {}
    for kind, margins in fitted.items():
        for (name, m), paper in zip(margins.items(), published[kind], strict=True):
            ours = (m.shape, m.power, m.scale)
            rows[kind, name] = [f"{a:g} | {b:.4g}" for a, b in zip(paper, ours, strict=True)]
    return pd.DataFrame(rows, ["shape", "power", "scale"]).T.rename_axis(columns="paper | computed")


def published_correlations(fit: JointFit) -> pd.DataFrame:
    """The same paper's Table 3, beside the fit."""
    pairs = {name: value for name, value in fit.params.items() if name.startswith("correlation")}
    return pd.DataFrame({"Table 3": [0.59, 0.08, 0.32], "computed": pd.Series(pairs).round(4)})


@cache
def published_lives(paths: int, seed: int) -> pd.DataFrame:
    """Its Table 6 of mean RULs, beside ours with the time scales run on and restarted."""
    table = {"Table 6": [2.63, 4.99, 6.02, 5.44, 5.58, 6.02, 2.64, 5.44, 5.57]}
    for name, age in {"clock running on": 6, "clock restarted": 0}.items():
        life = life_left(PUBLISHED, age=age, paths=paths, rng=seed)
        table[name] = [float(life.under(rule).mean()) for rule in NINE_RULES.values()]
    return pd.DataFrame(table, list(NINE_RULES)).round(2).rename_axis(columns="mean years left")
