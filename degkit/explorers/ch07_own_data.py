"""Chapter 7's explorers: a unit's own history, a noisy gauge, and the scale that suits a crack."""

from dataclasses import replace

import numpy as np

import degkit as dk
from degkit.controls import Slider
from degkit.explorers import explorer
from degkit.explorers.ch07_figures import cracks
from degkit.views import Band, Handle, Line, Panel, Points, Rule, Scene, colour_of

_SHAPE, _RATE, _THRESHOLD = 0.008, 10, 5  # the simulated pumps
_LAST_HOUR = 11_000
_PIPES, _YEARS = 200, np.arange(16.0)


@explorer(
    "Does this pump's past matter?",
    cov=Slider("Spread of pumps (COV)", 0, 0.5, 0.3, step=0.02),
    age=Slider("Age at the reading (hours)", 200, 7000, 1500, step=100),
    level=Slider("Wear read (mm)", 0.2, 4.8, 2.5, step=0.1),
)
def own_history(cov: float, age: float, level: float) -> Scene:
    """One pump's future, if all pumps are alike and if each has its own rate."""
    differ = dk.RandomRateGamma(shape=_SHAPE, mean_rate=_RATE, rate_cov=cov)
    alike = dk.GammaProcess(shape=_SHAPE, rate=_RATE)
    # The update leaves a model of the same kind, which describes the wear still to come.
    weight = _SHAPE * age * cov**2 / (1 + _SHAPE * age * cov**2)
    updated = dk.RandomRateGamma(
        shape=_SHAPE,
        mean_rate=1 / ((1 - weight) / _RATE + weight * level / (_SHAPE * age)),
        rate_cov=cov * np.sqrt(1 - weight),
    )
    ahead = np.linspace(0, 1, 25) ** 1.5 * (_LAST_HOUR - age)
    times = np.linspace(0, 9500, 96)
    fans, densities, readouts = [], [], {}
    for name, model, future in (("Alike", alike, alike), ("Own rate", differ, updated)):
        colour = "gamma" if model is alike else "spare2"
        low, high = level + future.quantile([[0.05], [0.95]], ahead)
        life = model.remaining_life(_THRESHOLD, age=age, level=level)
        fans.append(Band(age + ahead, low, high, colour=colour, opacity=0.3, label=name))
        densities.append(Line(times, 1000 * life.pdf(times), colour=colour, label=name))
        readouts[f"Median left, {name.lower()} (hours)"] = life.median()
    past = [
        Line([0, age], [0, level], dashed=True, width=1),
        Rule(y=_THRESHOLD, label="Threshold"),
        Handle(age, level, drag_x="age", drag_y="level", label="Reading (drag it)"),
    ]
    return Scene(
        [
            Panel(
                [*fans, *past],
                title="90% of futures",
                xlabel="Age (hours)",
                ylabel="Wear (mm)",
                xlim=(0, _LAST_HOUR),
                ylim=(0, 6),
            ),
            Panel(
                densities,
                title="Remaining life",
                xlabel="Time from the reading (hours)",
                ylabel="Density per 1000 hours",
                xlim=(0, times[-1]),
                ylim=(0, None),
            ),
        ],
        readouts=readouts | {"Weight on its own past": weight},
        model=differ,
    )


@explorer(
    "What is the gauge hiding?",
    noise_sd=Slider("Measurement error (mm)", 0, 0.6, 0.25, step=0.01),
    sigma=Slider("Real yearly scatter (mm)", 0.04, 0.3, 0.14, step=0.01),
)
def noisy_gauge(noise_sd: float, sigma: float, rng: np.random.Generator) -> Scene:
    """One pipe's true loss, readings and filtered level; and every pipe's steps in pairs."""
    model = dk.NoisyWiener(drift=0.2, sigma=sigma, noise_sd=noise_sd)
    wear = dk.GammaProcess(shape=(0.2 / sigma) ** 2, rate=0.2 / sigma**2)
    # Quantiles of fixed draws, so that the paths morph as a slider moves.
    grid = (np.arange(500) + 0.5) / 500
    yearly = wear.quantile(grid, 1)[rng.integers(len(grid), size=(_PIPES, len(_YEARS) - 1))]
    true = np.c_[np.zeros(_PIPES), yearly.cumsum(axis=1)]
    read = true + noise_sd * rng.standard_normal(true.shape)
    filtered, sd = model.filter(_YEARS, read)

    colour, steps = colour_of(model), np.diff(read)
    path = [
        Band(_YEARS, filtered[0] - 1.645 * sd[0], filtered[0] + 1.645 * sd[0], colour=colour),
        Line(_YEARS, true[0], colour="gamma", label="True loss"),
        Line(_YEARS, filtered[0], colour=colour, label="Filter, with 90% band"),
        Points(_YEARS, read[0], size=6, label="Readings"),
    ]
    this, following = steps[:, :-1], steps[:, 1:]
    pairs = [
        Rule(x=0, colour="muted"),
        Rule(y=0, colour="muted"),
        Points(this[:30], following[:30], size=4, opacity=0.5),
    ]
    return Scene(
        [
            Panel(path, title="One pipe", xlabel="Age (years)", ylabel="Wall loss (mm)"),
            Panel(
                pairs,
                title="Thirty pipes",
                xlabel="Change read this year (mm)",
                ylabel="Change read next year (mm)",
            ),
        ],
        readouts={
            "Steps backwards (%)": 100 * np.mean(steps < 0),
            "Correlation of steps": round(np.corrcoef(this.ravel(), following.ravel())[0, 1], 2),
            "Error of a reading (mm)": round(np.sqrt(np.mean((read - true) ** 2)), 3),
            "Error of the filter (mm)": round(np.sqrt(np.mean((filtered - true) ** 2)), 3),
        },
        model=model,
    )


@explorer("Straighten the cracks", exponent=Slider("Exponent of the scale", -2.5, 1, 1, step=0.25))
def straighten(exponent: float, data: dk.Inspections | None = None) -> Scene:
    """Cracks on a Box-Cox scale, and a backtest of steady growth on that scale."""
    data = cracks() if data is None else data
    test = dk.backtest(data, power=1, transform=exponent)
    paths = []
    scaled = np.log(data.values) if exponent == 0 else data.values**exponent / exponent
    scaled = (scaled - scaled.min()) / np.ptp(scaled)
    for unit in range(len(data.units)):
        own = data.unit_index == unit
        paths.append(np.c_[[data.time[own], scaled[own]], [np.nan, np.nan]])  # a gap ends a path
    time, level = np.hstack(paths)
    shown = dk.plot(test)
    forecasts = replace(shown.panels[0], ylim=(0.8 * data.values.min(), 1.4 * data.values.max()))
    on_scale = Panel(
        [Line(time, level, width=1)],
        title="On the new scale",
        xlabel=forecasts.xlabel,
        ylabel="Share of the largest growth",
        ylim=(0, 1),
    )
    return Scene([on_scale, forecasts], readouts=shown.readouts, model=test)
