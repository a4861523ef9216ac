"""Chapter 3's still figures and tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import optimize, stats

from degkit import Fit, GammaProcess, Inspections, Lifetime, WienerProcess, read_inspections
from degkit.inference.path_fit import PathFit
from degkit.views import Bars, Line, Panel, Points, Rule, Scene, colour_of
from degkit.views.marks import Mark

AGE, ERROR, RISK = "Time since calibration (years)", "Error (mbar)", "Probability of a trip"


def brownian(rng: np.random.Generator, paths: int, steps: int, until: float) -> NDArray:
    """Standard Brownian motion at steps + 1 equally spaced times."""
    moves = rng.standard_normal((paths, steps)) * np.sqrt(until / steps)
    return np.c_[np.zeros(paths), moves.cumsum(axis=1)]


def bench(model: WienerProcess, sensors: int, seed: int) -> Inspections:
    """Simulated sensors, read monthly for a year."""
    table = model.simulate(np.arange(13) / 12, units=sensors, rng=seed).to_frame()
    return read_inspections(
        table.set_axis(["Sensor", "Age (years)", ERROR], axis=1), direction="rises"
    )


def walks(seed: int) -> Scene:
    """Coin-toss walks with ever more, ever smaller steps."""
    rng, panels = np.random.default_rng(seed), []
    t = np.linspace(0, 1, 80)
    envelope = Line(t, [2 * t**0.5, -2 * t**0.5], width=1, dashed=True, label="±2√t")
    for n in (4, 40, 400):
        t = np.linspace(0, 1, n + 1)
        paths = np.c_[np.zeros(4), rng.choice([-1, 1], (4, n)).cumsum(axis=1)] / np.sqrt(n)
        marks = [Line(t, path, colour=k, width=1.3) for k, path in enumerate(paths)]
        marks.append(envelope)
        title = f"{n} tosses a year"
        panels.append(
            Panel(marks, title=title, xlabel="Time (years)", ylabel="Position", ylim=(-3, 3))
        )
    return Scene(panels)


def over_the_exact_law(times: NDArray, life: Lifetime) -> Scene:
    """A histogram of simulated passage times under the exact density."""
    edges = np.linspace(0, life.ppf(0.995 * life.cdf(np.inf)), 41)
    density = np.histogram(times, edges)[0] / (len(times) * edges[1])
    t = np.linspace(0, edges[-1], 200)
    marks = [
        Bars(edges[1:] - edges[1] / 2, density, colour="muted", label="Simulated"),
        Line(t, life.pdf(t), colour="wiener", label="Exact"),
    ]
    panel = Panel(marks, xlabel="Time to the first trip (years)", ylabel="Probability density")
    means = {"Simulated mean (years)": times.mean(), "Exact mean (years)": life.mean()}
    return Scene(panel, readouts=means)


def successive(fit: PathFit, unit: str, threshold: float) -> Scene:
    """One unit's first readings, and the distribution of its RUL after each."""
    history = fit.data.select(unit)
    working = np.maximum.accumulate(history.values) < threshold
    ages, levels = history.time[working][:6], history.values[working][:6]
    left, h = fit.remaining_life(threshold, age=ages, level=levels), np.linspace(0, 1.2, 200)
    readings: list[Mark] = [Line(ages, levels, width=1), Rule(y=threshold, label="Threshold")]
    readings += [Points(ages[k], levels[k], colour=k, size=10) for k in range(len(ages))]
    curves = [
        Line(h, life.cdf(h), colour=k, label=f"Month {12 * ages[k]:.0f}")
        for k, life in enumerate(left)
    ]
    return Scene(
        [
            Panel(readings, xlabel=AGE, ylabel=ERROR),
            Panel(curves, xlabel="Horizon h (years)", ylabel="P(R ≤ h)", ylim=(0, 1.02)),
        ],
        readouts={"Medians (months)": ", ".join(f"{m:.1f}" for m in 12 * left.median())},
    )


def qq_plots(fits: Mapping[str, Fit]) -> Scene:
    """A Q-Q plot of the residuals for each fit."""
    panels = []
    for name, fit in fits.items():
        marks = [
            Line([-3, 3], [-3, 3], dashed=True, width=1),
            Points(*fit.residuals().qq(), size=5, colour=colour_of(fit)),
        ]
        panels.append(
            Panel(marks, title=name, xlabel="Normal quantile", ylabel="Residual", ylim=(-4, 4.5))
        )
    return Scene(panels)


def jump_risks(fits: Mapping[str, PathFit], truth: GammaProcess, seed: int) -> pd.DataFrame:
    """What each model says of an average and of a rare jump, and whether it fits."""
    rows = {}
    for name, fit in {**fits, "Truth": None}.items():
        model = fit.model if fit else truth
        p_value = f"{fit.goodness_of_fit(199, rng=seed).p_value:.3f}" if fit else ""
        odds = float(f"{1 / model.lifetime(7).cdf(0.5):.2g}")
        rows[name] = {
            "p-value": p_value,
            "mean life (years)": f"{model.lifetime(20).mean():.1f}",
            "risk of the jump": f"1 in {odds:,.0f}",
        }
    return pd.DataFrame(rows).T


def shortcut(model: WienerProcess, threshold: float, risk: float) -> float:
    """The time at which the chance of being above the threshold reaches the risk."""
    return float(optimize.brentq(lambda t: 1 - model.cdf(threshold, t) - risk, 1e-9, 1e3))


def under_the_truth(plans: Mapping[str, float], life: Lifetime) -> pd.DataFrame:
    """Each interval, given in years, in days and with the risk that it really runs."""
    rows = {name: (round(365 * t), f"{life.cdf(t):.1%}") for name, t in plans.items()}
    return pd.DataFrame(rows.values(), list(rows), ["days", "true risk"])


def against_zhang() -> pd.DataFrame:
    """Four statements of the thesis, for its own example, beside the computed values."""
    model = WienerProcess(drift=6, sigma=4)
    life = model.lifetime(4)
    misprint = 4 / np.sqrt(2 * np.pi * 6**3) * np.exp(-((4 - 6) ** 2) / (2 * 4**2))
    rows = {
        "F(1), equation 3.28": (2 * (1 - model.cdf(4, 1)), life.cdf(1)),
        "f(1), equation 3.30": (misprint, life.pdf(1)),
        "mean of T": (5, life.mean()),
        "5% cut-off of the test": stats.chi2.ppf(0.95, [1, 2]),
        "true claims that it rejects": stats.chi2.sf(stats.chi2.ppf(0.95, [1, 2]), 2),
    }
    return pd.DataFrame(rows, ["as published", "computed"]).T.round(3)
