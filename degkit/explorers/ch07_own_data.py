"""Chapter 7's explorers: a unit's own history, measurement error, and a scale for cracks."""

import numpy as np
import pandas as pd
from scipy import special

import degkit as dk
from degkit.controls import Slider
from degkit.explorers import explorer
from degkit.explorers.ch07_figures import cracks
from degkit.views import Band, Handle, Line, Panel, Points, Rule, Scene, colour_of

_SHAPE, _RATE, _THRESHOLD = 0.008, 10, 5  # the simulated pumps
_LAST_HOUR = 11_000
_PIPES, _YEARS = 200, np.arange(16.0)
_CRACKS = cracks()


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


def _own_rate(data: dk.Inspections, exponent: float) -> pd.DataFrame:
    """The later half of each path, forecast by going on at its own mean rate on the new scale.

    Steps are taken as normal, with one variance for all units, so a forecast is Student's t.
    `dk.backtest` weighs several models instead, which is too slow to follow a slider.
    """
    unit, t, z = data.unit_index, data.time, special.boxcox(data.values, exponent)
    rows, first = np.arange(len(data)), np.searchsorted(unit, unit)
    last = first + np.bincount(unit)[unit] // 2  # the last reading of its unit that is seen
    hidden, steps = rows[rows > last], rows[(first < rows) & (rows <= last)]
    freedom = len(steps) - len(set(unit[steps]))
    if not hidden.size or freedom < 1:
        raise dk.InputError("These paths are too short to split. Give units with four readings.")
    watched = np.where(last > first, t[last] - t[first], np.inf)
    rate, span = (z[last] - z[first]) / watched, t[steps] - t[steps - 1]
    variance = np.sum((z[steps] - z[steps - 1] - rate[steps] * span) ** 2 / span) / freedom

    ahead, true = (t - t[last])[hidden], data.values[hidden]
    centre = z[last[hidden]] + rate[hidden] * ahead
    error = np.sqrt(variance * (ahead + ahead**2 / watched[hidden]))  # the steps', and the rate's
    p = (np.arange(100) + 0.5) / 100
    scaled = centre + error * special.stdtrit(freedom, [0.05, 0.95, *p])[:, None]
    # Past the end of the scale a crack is infinitely long. As in `dk.backtest`, there is a cap.
    beyond = np.inf if exponent < 0 else 0
    lengths = np.nan_to_num(special.inv_boxcox(scaled, exponent), nan=beyond)
    low, high, *quantiles = np.minimum(lengths, data.values.max() + 3 * np.ptp(data.values))
    score = 2 * np.mean(((true < quantiles) - p[:, None]) * (quantiles - true), axis=0)
    return pd.DataFrame({"reading": true, "low": low, "high": high, "score": score}, hidden)


@explorer("Straighten the cracks", exponent=Slider("Exponent of the scale", -2.5, 1, 1, step=0.25))
def straighten(exponent: float, data: dk.Inspections = _CRACKS) -> Scene:
    """Cracks on a Box-Cox scale, and a backtest of steady growth on that scale."""
    if data.direction < 0 or data.values.min() <= 0:
        raise dk.InputError("This explorer needs sizes that grow. For others, use dk.backtest.")
    table, scaled = _own_rate(data, exponent), special.boxcox(data.values, exponent)
    unit, t, y, hidden = data.unit_index, data.time, data.values, table.index.to_numpy()
    true, low, high = (table[column].to_numpy() for column in ("reading", "low", "high"))
    inside, gaps = (low <= true) & (true <= high), np.flatnonzero(np.diff(unit)) + 1
    share = (scaled - scaled.min()) / np.ptp(scaled)
    paths = Line(np.insert(t, gaps, np.nan), np.insert(share, gaps, np.nan), width=1)

    # The smallest, the middle and the largest crack, when each was last seen.
    lasts = np.setdiff1d(hidden - 1, hidden)
    chosen = np.unique(lasts[np.argsort(y[lasts])][[0, len(lasts) // 2, -1]])
    marks: list[Band | Line | Points] = []
    for last in chosen:
        own, seen = unit[hidden] == unit[last], (unit == unit[last]) & (t <= t[last])
        band = np.r_[t[last], t[hidden[own]]], np.r_[y[last], low[own]], np.r_[y[last], high[own]]
        marks.append(Band(*band, colour="gamma", label="90% forecast"))
        marks.append(Line(t[seen], y[seen], width=1.5, label="Seen"))
    for label, colour, these in ("Inside", "gamma", inside), ("Outside", "threshold", ~inside):
        rows = hidden[these & np.isin(unit[hidden], unit[chosen])]
        marks.append(Points(t[rows], y[rows], size=6, colour=colour, label=label))

    age, size = (f" ({name})" if name else "" for name in (data.time_unit, data.level_unit))
    return Scene(
        [
            Panel(
                [paths],
                title="On the new scale",
                xlabel=f"Age{age}",
                ylabel="Share of the largest growth",
                ylim=(0, 1),
            ),
            Panel(
                marks,
                title=f"{len(chosen)} of {len(lasts)} units, each at its own pace",
                xlabel=f"Age{age}",
                ylabel=f"{data.measure}{size}",
                ylim=(0.8 * y.min(), 1.4 * y.max()),
            ),
        ],
        readouts={
            "Inside the 90% interval (%)": round(100 * inside.mean()),
            "Worse than it (%)": round(100 * np.mean(true > high)),
            f"Score{size}": table["score"].mean(),
        },
        model=table,
    )
