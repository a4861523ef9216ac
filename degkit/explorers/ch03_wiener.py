"""Chapter 3's explorers and figures: Brownian motion and its first passage."""

import numpy as np
from scipy import special

from degkit._checks import Array
from degkit.controls import Slider
from degkit.explorers.declaration import explorer
from degkit.inference.path_fit import PathFit
from degkit.lifetime import Lifetime
from degkit.models.wiener import WienerProcess
from degkit.views import Bars, Line, Panel, Points, Rule, Scene
from degkit.views.marks import Mark

SENSOR = WienerProcess(drift=6, sigma=4)
AGE, ERROR, RISK = "Time since calibration (years)", "Error (mbar)", "Probability of a trip"


def _brownian(rng: np.random.Generator, paths: int, steps: int, until: float) -> Array:
    """Standard Brownian motion at steps + 1 equally spaced times."""
    moves = rng.standard_normal((paths, steps)) * np.sqrt(until / steps)
    return np.c_[np.zeros(paths), moves.cumsum(axis=1)]


@explorer(
    "From coin tosses to Brownian motion",
    tosses=Slider("Tosses in one year, n", 2, 400, 10, log=True, integer=True),
)
def random_walk(tosses: int, rng: np.random.Generator) -> Scene:
    """Walks with steps of ±1/√n, and the law of where they end."""
    n, times = tosses, np.linspace(0, 1, tosses + 1)
    # Each toss is the sign of a hidden Brownian path's move, so the walks morph as n changes.
    hidden = [np.interp(times, np.linspace(0, 1, 801), path) for path in _brownian(rng, 4, 800, 1)]
    walks = np.c_[np.zeros(4), np.sign(np.diff(hidden)).cumsum(axis=1)] / np.sqrt(n)
    heads = np.arange(n + 1)
    ends, chance = (2 * heads - n) / np.sqrt(n), special.binom(n, heads) / 2.0**n
    x, near = np.linspace(-4, 4, 81), np.abs(ends) < 4
    law = [
        Bars(ends[near], chance[near] * np.sqrt(n) / 2, colour="wiener", label="The walk"),
        Line(x, WienerProcess(drift=0, sigma=1).pdf(x, 1), label="Standard normal"),
    ]
    lines = [Line(times, walk, colour=k, width=1.3) for k, walk in enumerate(walks)]
    return Scene(
        [
            Panel(
                lines, title="Four walks", xlabel="Time (years)", ylabel="Position", ylim=(-3, 3)
            ),
            Panel(
                law,
                title="Position after one year",
                xlabel="Position",
                ylabel="Probability density",
                xlim=(-4, 4),
                ylim=(0, 0.45),
            ),
        ],
        readouts={
            "Variance after one year": float(chance @ ends**2),
            "Distance walked": float(np.sqrt(n)),
        },
    )


@explorer(
    "Above the threshold now, or ever?",
    drift=Slider("Drift μ (mbar/year)", -4, 10, 6, step=0.5),
    sigma=Slider("Noise σ (mbar/√year)", 0.5, 8, 4, step=0.25),
    threshold=Slider("Threshold L (mbar)", 1, 10, 4, step=0.25),
)
def first_passage(drift: float, sigma: float, threshold: float, rng: np.random.Generator) -> Scene:
    """Paths with their first crossings, and three candidates for the failure probability."""
    model, t = WienerProcess(drift=drift, sigma=sigma), np.linspace(0, 2, 201)
    paths = drift * t + sigma * _brownian(rng, 6, 200, 2)
    crossed = paths >= threshold
    first = t[crossed.argmax(axis=1)][crossed.any(axis=1)]
    life, above = model.lifetime(threshold), 1 - model.cdf(threshold, t[::2])
    early = special.ndtr((0.25 * drift - threshold) / (0.5 * sigma))  # 1 - cdf would round to 0
    history = [
        Line(t, paths, colour="wiener", width=1),
        Rule(y=threshold, drag="threshold", label="Threshold"),
        Points(first, np.full(len(first), threshold), label="First passage"),
    ]
    risks = [
        Line(t[::2], life.cdf(t[::2]), colour="wiener", width=3, label="P(T ≤ t)"),
        Line(t[::2], above, colour="muted", label="P(X(t) ≥ L)"),
        Line(t[::2], 2 * above, dashed=True, width=1.5, label="Twice that"),
    ]
    return Scene(
        [
            Panel(history, xlabel=AGE, ylabel=ERROR, ylim=(-10, 20)),
            Panel(risks, xlabel=AGE, ylabel="Probability", ylim=(0, 1.25)),
        ],
        readouts={
            "Tripped by 0.25 years": life.cdf(0.25),
            "Above L at 0.25 years": early,
            "Ever trips": life.cdf(np.inf),
            "Mean life (years)": life.mean(),
        },
        model=model,
    )


@explorer(
    "What a coarse grid misses",
    halvings=Slider("Time step 1/2ᵏ years, k", 1, 6, 2, integer=True),
)
def coarse_grid(
    halvings: int, rng: np.random.Generator, model: WienerProcess = SENSOR, threshold: float = 4
) -> Scene:
    """The same simulated paths, looked at more or less often."""
    fine, stride = np.linspace(0, 1, 65), 2 ** (6 - halvings)
    noise = _brownian(rng, 1500, 64, 1)  # used with both signs, which steadies the averages
    paths = model.drift * fine + model.sigma * np.r_[noise, -noise]
    t, gap = fine[::stride], np.maximum(threshold - paths[:, ::stride], 0)
    seen = np.maximum.accumulate(gap == 0, axis=1).mean(axis=0)
    missed = np.exp(-2 * gap[:, :-1] * gap[:, 1:] / (model.sigma**2 * t[1]))
    bridged = np.append(0, 1 - np.cumprod(1 - missed, axis=1).mean(axis=0))
    # The example is a path that crosses between the quarters, and is below at each of them.
    example = paths[np.argmax(paths.max(axis=1) * (paths[:, ::16].max(axis=1) < threshold))]
    life = model.lifetime(threshold)
    one = [
        Line(fine, example, colour="wiener", width=1.3, label="One path"),
        Points(t, example[::stride], size=6, label="On the grid"),
        Rule(y=threshold, label="Threshold"),
    ]
    risks = [
        Line(fine, life.cdf(fine), colour="wiener", label="Exact"),
        Points(t, seen, size=6, label="Grid alone"),
        Points(t, bridged, size=6, colour="spare", label="With the bridge"),
    ]
    return Scene(
        [Panel(one, xlabel=AGE, ylabel=ERROR), Panel(risks, xlabel=AGE, ylabel=RISK, ylim=(0, 1))],
        readouts={
            "Tripped by 0.5 years: exact": life.cdf(0.5),
            "Grid alone": seen[len(t) // 2],
            "With the bridge": bridged[len(t) // 2],
        },
        model=model,
    )


def over_the_exact_law(times: Array, life: Lifetime) -> Scene:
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
    """One unit's first readings, and the distribution of its remaining life after each."""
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
