"""Chapter 8: capacitors aged in ovens for half a year, to be used for fifteen."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special

import degkit as dk
from degkit.controls import Slider, Toggle
from degkit.explorers import explorer
from degkit.inference.path_fit import PathFit
from degkit.views import Band, Line, Panel, Points, Rule, Scene
from degkit.views.marks import Mark
from degkit.views.scene import Limits

OVEN, LOSS, AGE = "Oven (°C)", "Capacitance loss (%)", "Age (years)"
LIFE, TEMPERATURE = "Median life (years)", "Temperature (°C, spaced as 1/kelvin)"
OVENS, USE, THRESHOLD = (65, 85, 105), 45, 20
SHAPE, RATE, ENERGY = 4.0, 4.0, 0.7  # the truth, at USE
AGES = np.arange(7) / 12


def warmth(celsius: ArrayLike) -> NDArray:
    """-1/kT, per eV: the axis on which Arrhenius's law is straight."""
    return -1 / (8.617333e-5 * (np.asarray(celsius, float) + 273.15))


def pace(celsius: ArrayLike, energy: float = ENERGY) -> NDArray:
    """The acceleration factor, relative to 45 °C."""
    return np.exp(energy * (warmth(celsius) - warmth(USE)))


def truth(celsius: float = USE) -> dk.GammaProcess:
    """The process that the data is simulated from."""
    return dk.GammaProcess(shape=float(SHAPE * pace(celsius)), rate=RATE)


def _steps(factors: NDArray, rng: np.random.Generator) -> NDArray:
    """A unit's monthly losses at each acceleration factor. Uniform draws make them smooth in it."""
    draws = rng.random((len(factors), len(AGES) - 1))
    return special.gammaincinv(SHAPE * factors[:, None] * np.diff(AGES), draws) / RATE


def oven_test(seed: int = 1, each: int = 8) -> pd.DataFrame:
    """Simulated capacitors in three ovens, read monthly for half a year."""
    ovens = np.repeat(OVENS, each)
    steps = _steps(pace(ovens), np.random.default_rng(seed))
    columns = {
        "Capacitor": np.repeat(np.arange(len(ovens)) + 1, len(AGES)),
        AGE: np.tile(AGES, len(ovens)),
        LOSS: np.c_[np.zeros(len(ovens)), steps.cumsum(axis=1)].ravel(),
        OVEN: np.repeat(ovens, len(AGES)),
    }
    return pd.DataFrame(columns)


def _by_oven(table: pd.DataFrame, energy: float = 0) -> list[Line]:
    return [
        Line(
            AGES * pace(oven, energy),
            own[LOSS].to_numpy().reshape(-1, len(AGES)),
            colour=colour,
            width=1.2,
            label=f"{oven:g} °C",
        )
        for (oven, own), colour in zip(table.groupby(OVEN), (0, 2, 1, 3), strict=False)
    ]


def paths(table: pd.DataFrame) -> Scene:
    """Each capacitor's readings, coloured by its oven."""
    marks = [*_by_oven(table), Rule(y=THRESHOLD, label="Threshold")]
    return Scene(Panel(marks, title="Simulated capacitors", xlabel=AGE, ylabel=LOSS))


def _arrhenius_panel(marks: list[Mark], ticks: list[float], ylabel: str, ylim: Limits) -> Panel:
    names = {float(warmth(tick)): f"{tick:g}" for tick in ticks}
    ends = warmth([min(ticks) - 4, max(ticks) + 6])
    panel = Panel(marks, xlabel=TEMPERATURE, xticks=names, xlim=tuple(ends))
    return replace(panel, ylabel=ylabel, ylim=ylim, ylog=True)


@explorer(
    "Stretch each oven's clock", energy=Slider("Activation energy (eV)", 0, 1.2, 0.2, step=0.01)
)
def stretch(energy: float, table: pd.DataFrame | None = None) -> Scene:
    """The readings against the time at 45 °C that would wear as much, under a trial energy."""
    table = oven_test() if table is None else table
    rates = table[table[AGE] == AGES[-1]].groupby(OVEN)[LOSS].mean() / AGES[-1]
    rate = np.exp(np.log(rates / pace(rates.index, energy)).mean())
    ends = np.array([0, AGES[-1] * pace(max(OVENS), energy)])
    stretched = [
        *_by_oven(table, energy)[::-1],
        Line(ends, rate * ends, dashed=True, label="One rate for all"),
    ]
    span = np.array([USE, max(OVENS)])
    law = [
        Line(warmth(span), rate * pace(span, energy), dashed=True, label="The law"),
        Points(warmth(rates.index), rates, size=9, label="Mean of an oven"),
        Points(warmth(USE), rate, size=9, colour="threshold", label="In use"),
    ]
    top = 1.1 * table[LOSS].max()
    return Scene(
        [
            Panel(stretched, xlabel="Equivalent years at 45 °C", ylabel=LOSS, ylim=(0, top)),
            _arrhenius_panel(law, [USE, *OVENS], ylabel="Loss a year (%)", ylim=(0.1, 300)),
        ],
        readouts={
            "Acceleration at 105 °C": pace(105, energy),
            "Loss a year at 45 °C (%)": rate,
            "Years to lose 20%": THRESHOLD / rate,
        },
    )


def rate_error(ovens: NDArray, units: NDArray, months: int, celsius: ArrayLike = USE) -> NDArray:
    """The standard error of the log mean rate at `celsius`, from a plan's Fisher information.

    Readings are monthly. The parameters are the log shape, the energy and the log rate.
    """
    k = SHAPE * pace(ovens) / 12  # the shape of one increment
    shape = np.c_[np.ones(len(k)), warmth(ovens) - warmth(USE), np.zeros(len(k))]
    mean, count = shape - [0, 0, 1], units * months
    information = (mean.T * count * k) @ mean
    information += (shape.T * count * (k**2 * special.polygamma(1, k) - k)) @ shape
    asked = np.array(np.broadcast_arrays(1, warmth(celsius) - warmth(USE), -1))
    return np.sqrt((np.linalg.solve(information, asked) * asked).sum(axis=0))


@explorer(
    "Plan the test",
    coolest=Slider("Coolest oven (°C)", 45, 95, 90, step=1),
    hottest=Slider("Hottest oven (°C)", 100, 125, 105, step=1),
    share=Slider("Units in the coolest (%)", 10, 90, 33, step=1),
    units=Slider("Units in all", 6, 96, 24, integer=True),
    months=Slider("Duration (months)", 1, 24, 6, integer=True),
)
def plan(coolest: float, hottest: float, share: float, units: int, months: int) -> Scene:
    """The interval that a test can expect. A third oven lies halfway, and shares the rest."""
    if coolest >= hottest:
        raise dk.InputError("The coolest oven must be cooler than the hottest. Lower it.")
    counts = units * np.array([share, 50 - share / 2, 50 - share / 2]) / 100

    def margin(low: float, celsius: ArrayLike = USE) -> NDArray:
        return np.exp(1.96 * rate_error(np.linspace(low, hottest, 3), counts, months, celsius))

    median, span = truth().lifetime(THRESHOLD).median(), np.linspace(USE, 125, 30)
    life, wide, ovens = median / pace(span), margin(coolest, span), np.linspace(coolest, hottest, 3)
    law = [
        Band(warmth(span), life / wide, life * wide, colour="gamma", label="95% interval"),
        Line(warmth(span), life, colour="gamma", label="Truth"),
        Points(warmth(ovens), median / pace(ovens), size=9, label="Ovens"),
    ]
    lows, own = np.linspace(USE, 95, 26), float(margin(coolest))
    widths = [
        Line(lows, [100 * (margin(low) - 1) for low in lows], colour="gamma"),
        Rule(x=coolest, colour="muted", drag="coolest"),
        Points(coolest, 100 * (own - 1), size=9),
    ]
    return Scene(
        [
            _arrhenius_panel(law, [45, 65, 85, 105, 125], ylabel=LIFE, ylim=(0.05, 100)),
            Panel(widths, xlabel="Coolest oven (°C)", ylabel="Margin at 45 °C (%)", ylim=(0, None)),
        ],
        readouts={
            "Margin at 45 °C (%)": 100 * (own - 1),
            "Median life, from (years)": median / own,
            "to (years)": median * own,
            "Loss in the coolest oven (%)": truth(coolest).mean(months / 12),
        },
        model=truth(),
    )


def _fit(steps: NDArray, design: NDArray) -> tuple[NDArray, float, float]:
    """Fit a row of monthly `steps` for each oven, whose log shapes are `design` @ coefficients.

    Returns the coefficients, the rate and the log-likelihood. With equal durations the readings
    enter through two means an oven, so this is the library's answer at a slider's speed.
    """
    mean, mean_log = steps.mean(axis=1), np.log(steps).mean(axis=1)
    coefficients = np.linalg.lstsq(design, np.log(RATE * mean))[0]
    for _ in range(50):  # Fisher's scoring, with the best rate for the present shapes
        k = np.exp(design @ coefficients)
        rate = k.sum() / mean.sum()
        slope = design.T @ (k * (np.log(rate) + mean_log - special.digamma(k)))
        information = np.diag(k**2 * special.polygamma(1, k)) - np.outer(k, k) / k.sum()
        step = np.linalg.solve(design.T @ information @ design, slope)
        if np.abs(step).max() < 1e-8:
            break
        coefficients += step / max(np.abs(design @ step).max(), 1)
    each = k * np.log(rate) + (k - 1) * mean_log - rate * mean - special.gammaln(k)
    return coefficients, rate, steps.shape[1] * each.sum()


@explorer(
    "A second mechanism",
    hottest=Slider("Hottest oven (°C)", 95, 135, 100, step=1),
    dropped=Toggle("Leave the hottest out of the fit", False),
    middle=Toggle("Run the middle oven", True),
)
def mechanism(hottest: float, dropped: bool, middle: bool, rng: np.random.Generator) -> Scene:
    """The law fitted to wear that a second, steeper mechanism doubles at 115 °C."""

    def true_pace(celsius: ArrayLike) -> NDArray:
        return pace(celsius) + pace(115) * pace(celsius, 2.2) / pace(115, 2.2)

    if dropped and not middle:
        raise dk.InputError("One oven cannot show what heat does. Put another back.")
    ovens = np.array([65, 85, hottest])
    steps = _steps(np.repeat(true_pace(ovens), 8), rng).reshape(3, -1)
    run, used = np.array([True, middle, True]), np.array([True, middle, not dropped])
    design = np.c_[np.ones(3), warmth(ovens) - warmth(USE)]
    (log_shape, energy), rate, by_law = _fit(steps[used], design[used])
    fit = dk.GammaProcess(shape=12 * np.exp(log_shape), rate=rate)
    check = "no check"
    if used.all():  # against a free acceleration factor for each oven
        check = _in_words(special.chdtrc(1, 2 * max(_fit(steps, np.eye(3))[2] - by_law, 0)))
    median, true = (each.lifetime(THRESHOLD).median() for each in (fit, truth()))
    span, alone = np.linspace(USE, 135, 40), THRESHOLD / (12 * steps.mean(axis=1))
    law = [
        Line(warmth(span), true / true_pace(span), colour="muted", dashed=True, label="Truth"),
        Line(warmth(span), median / pace(span, energy), colour="gamma", label="Fitted law"),
        Points(warmth(ovens[run]), alone[run], size=9, label="Each oven alone"),
    ]
    years = np.linspace(0, 100, 151)
    true_risk = truth().lifetime(THRESHOLD).cdf(years)
    risks = [
        Line(years, true_risk, colour="muted", dashed=True, label="Truth"),
        Line(years, fit.lifetime(THRESHOLD).cdf(years), colour="gamma", label="Fitted"),
    ]
    risk = Panel(risks, xlabel="Years at 45 °C", ylabel="Probability of failure", ylim=(0, 1.02))
    return Scene(
        [_arrhenius_panel(law, [45, 65, 85, 105, 135], ylabel=LIFE, ylim=(0.002, 300)), risk],
        readouts={
            "Activation energy (eV)": energy,
            "Median life, fitted (years)": median,
            "True": true,
            "Check of the law, p": check,
        },
        model=fit,
    )


def _in_words(p_value: float) -> str:
    return f"{p_value:.3f}" if p_value > 0.001 else "under 0.001"


def risks(fit: PathFit, celsius: float, target: float) -> Scene:
    """The chance of failure by each age: by the estimates, with their error, and in truth."""
    lives = {
        "Estimates taken as exact": (fit.lifetime(THRESHOLD), "spare2"),
        "With estimation error": (fit.predictive().lifetime(THRESHOLD), "gamma"),
        "Truth": (truth(celsius).lifetime(THRESHOLD), "muted"),
    }
    years = np.linspace(0, max(1.2 * target, *(life.ppf(0.97) for life, _ in lives.values())), 120)
    marks = [
        Line(years, life.cdf(years), colour=colour, dashed=name == "Truth", label=name)
        for name, (life, colour) in lives.items()
    ]
    panel = Panel([*marks, Rule(x=target, label="Target")], xlabel=f"Years at {celsius:g} °C")
    return Scene(
        replace(panel, ylabel="Probability of failure"),
        readouts={f"{name} (%)": 100 * life.cdf(target) for name, (life, _) in lives.items()},
    )


def seals(seed: int = 1) -> pd.DataFrame:
    """Simulated seals, each pulled apart once: log strength falls with the root of time."""
    cells = [(0, 25)] + [(weeks, oven) for weeks in (2, 6, 14, 26) for oven in OVENS]
    weeks, ovens = np.repeat(cells, 5, axis=0).T
    drop = 0.014 * pace(ovens, 0.45) * np.sqrt(weeks)
    strength = 60 * np.exp(np.random.default_rng(seed).normal(-drop, 0.07))
    return pd.DataFrame({"Age (weeks)": weeks, OVEN: ovens, "Strength (N)": strength.round(1)})
