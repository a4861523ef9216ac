"""Chapter 7's simulated fleets, and its figures and tables that are too long for a cell."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

import degkit as dk
from degkit.fleet import Fleet
from degkit.inference.path_fit import PathFit
from degkit.views import Line, Panel, Scene

RISK = "P(fail by next inspection)"


def filter_step(
    level: float, level_sd: float, reading: float, *, drift: float, sigma: float, noise_sd: float
) -> Scene:
    """One year of the Kalman filter, as three pictures of what is believed of the level."""
    before = stats.norm(level, level_sd)
    predicted = stats.norm(level + drift, np.hypot(level_sd, sigma))
    read = stats.norm(reading, noise_sd)
    gain = predicted.var() / (predicted.var() + noise_sd**2)
    blend = stats.norm(predicted.mean() + gain * (reading - predicted.mean()), noise_sd * gain**0.5)
    laws = (before, predicted, read)
    x = np.linspace(min(f.ppf(0.001) for f in laws), max(f.isf(0.001) for f in laws), 200)
    last_year = Line(x, before.pdf(x), colour="muted", dashed=True, label="Last year")
    prediction = Line(x, predicted.pdf(x), colour="gamma", label="Prediction")
    gauge = Line(x, read.pdf(x), colour="data", label="Reading")
    steps = {
        "1. Predict": [last_year, prediction],
        "2. Read": [prediction, gauge],
        "3. Blend": [prediction, gauge, Line(x, blend.pdf(x), colour="wiener", label="Blend")],
    }
    top = 1.1 * max(before.pdf(level), blend.pdf(blend.mean()))
    return Scene(
        [
            Panel(marks, title=title, xlabel="True loss (mm)", ylabel="Density", ylim=(0, top))
            for title, marks in steps.items()
        ],
        readouts={
            "Prediction (mm)": predicted.mean(),
            "Its sd (mm)": predicted.std(),
            "Gain": gain,
            "Blend (mm)": blend.mean(),
            "The blend's sd (mm)": blend.std(),
        },
        columns=3,
    )


def noisy_fleet(seed: int = 1, units: int = 1000) -> tuple[dk.Inspections, pd.Series]:
    """Eight years of noisy readings of pipes that differ, and each one's true loss at age 13.

    Rates have mean 0.2 and standard deviation 0.07 mm a year; the measurement error is 0.15 mm.
    """
    rng, years = np.random.default_rng(seed), np.arange(9.0)
    rates = rng.gamma((0.2 / 0.07) ** 2, 0.07**2 / 0.2, (units, 1))
    true = np.c_[np.zeros(units), (rates * rng.gamma(8, 1 / 8, (units, 13))).cumsum(axis=1)]
    read = true[:, : len(years)] + rng.normal(0, 0.15, (units, len(years)))
    data = dk.Inspections.from_columns(
        unit=np.repeat(np.arange(units) + 1, len(years)),
        time=np.tile(years, units),
        readings={"Wall loss": read.ravel()},
        time_unit="years",
    )
    return data, pd.Series(true[:, -1], data.units)


def failures_foreseen(
    fits: Mapping[str, PathFit], failed: pd.Series, threshold: float, horizon: float
) -> pd.DataFrame:
    """Each fit's random effect and measurement error, and the failures that it expects.

    Those are of the units with the 100 highest last readings. The last row is the truth.
    """
    last = next(iter(fits.values())).data.to_frame().groupby("unit", sort=False).last()
    high = last["Wall loss"].rank(ascending=False).to_numpy() <= 100
    rows: dict[str, list[float]] = {}
    for name, fit in fits.items():
        expected = np.sum(fit.remaining_life(threshold).cdf(horizon), where=high)
        found = [fit.params.get(part, 0) for part in ("drift_sd", "noise_sd")]
        rows[name] = [*found, round(expected)]
    rows["the truth"] = [0.07, 0.15, failed[high].sum()]
    columns = ["spread (mm a year)", "noise (mm)", "failures of 100"]
    return pd.DataFrame(rows.values(), list(rows), columns).round(3)


def cracks(seed: int = 1) -> dk.Inspections:
    """Fifteen simulated cracks whose growth is proportional to the square of their length."""
    rng, cycles = np.random.default_rng(seed), np.arange(0.0, 130, 10)
    pace = rng.uniform(0.007, 0.012, (15, 1))
    damage = np.c_[np.zeros(15), (pace * rng.gamma(25, 1 / 25, (15, 12))).cumsum(axis=1)]
    return dk.Inspections.from_columns(
        unit=np.repeat(np.arange(15) + 1, len(cycles)),
        time=np.tile(cycles, 15),
        readings={"Crack length": 1 / (1 / 5 - damage.ravel())},
        time_unit="thousand cycles",
        level_units={"Crack length": "mm"},
    )


def risks(fleet: Fleet, others: Mapping[str, dk.GammaProcess | dk.RandomRateGamma]) -> pd.DataFrame:
    """The eight units most at risk, with their risk under other models."""
    table = fleet.table
    shown = pd.DataFrame({"hours": table["age"].astype(int), "mm": table["reading"]})
    shown["risk"] = table[RISK]
    limits = pd.Series(fleet.threshold, table.index)
    for name, model in others.items():
        life = model.remaining_life(limits, age=table["age"], level=table["reading"])
        shown[name] = life.cdf(fleet.interval)
    shown["action"] = np.where(table["action"] == "keep in service", "keep", "replace")
    return shown.sort_values("risk", ascending=False).head(8).round(2)
