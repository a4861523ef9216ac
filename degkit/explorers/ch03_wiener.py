"""Chapter 3's explorers: Brownian motion, its first passage, and a test bench's sampling error."""

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from degkit import WienerProcess
from degkit.controls import Slider
from degkit.explorers import explorer
from degkit.explorers.ch02_figures import histogram
from degkit.explorers.ch03_figures import AGE, ERROR, RISK, brownian
from degkit.explorers.ch03_figures import over_the_exact_law as over_the_exact_law
from degkit.explorers.ch03_figures import successive as successive
from degkit.views import Band, Bars, Line, Panel, Points, Rule, Scene

SENSOR = WienerProcess(drift=6, sigma=4)


@explorer(
    "From coin tosses to Brownian motion",
    tosses=Slider("Tosses in one year, n", 2, 400, 10, log=True, integer=True),
)
def random_walk(tosses: int, rng: np.random.Generator) -> Scene:
    """Walks with steps of ±1/√n, and the law of where they end."""
    n, times = tosses, np.linspace(0, 1, tosses + 1)
    # Each toss is the sign of a hidden Brownian path's move, so the walks morph as n changes.
    hidden = [np.interp(times, np.linspace(0, 1, 801), path) for path in brownian(rng, 4, 800, 1)]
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
    paths = drift * t + sigma * brownian(rng, 6, 200, 2)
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
    "A path and its mirror image",
    drift=Slider("Drift μ (mbar/year)", -2, 6, 0, step=0.25),
    threshold=Slider("Threshold L (mbar)", 1, 6, 4, step=0.25),
)
def reflection(drift: float, threshold: float, rng: np.random.Generator) -> Scene:
    """One path mirrored after its first touch, and where all the paths that touched end up."""
    model, t = WienerProcess(drift=drift, sigma=SENSOR.sigma), np.linspace(0, 1, 201)
    # Of many draws, show the one that best rises early and falls back, whatever the controls.
    noise = model.sigma * brownian(rng, 300, 200, 1)
    chosen = np.minimum(noise[:, :120].max(axis=1) - 3.5, 2.5 - noise[:, -1]).argmax()
    path = drift * t + noise[chosen]
    touched = np.maximum.accumulate(path >= threshold)
    mirror = np.where(touched, 2 * threshold - path, np.nan)
    one = [
        Line(t, path, colour="wiener", width=1.5, label="A path"),
        Line(t, mirror, colour=1, width=1.5, label="Its mirror image"),
        Rule(y=threshold, drag="threshold"),
        Points(t[touched][:1], threshold, size=9, label="First touch"),
    ]
    x, gaps = np.linspace(-12, 20, 100), np.linspace(0, 20, 80)
    up, down = threshold + gaps, threshold - gaps
    back = np.exp(2 * drift * threshold / model.sigma**2) * model.pdf(down - 2 * threshold, 1)
    ends = [
        Band(model.pdf(up, 1), up, threshold, colour=1, opacity=0.6, label="Above now"),
        Band(back, down, threshold, colour="wiener", opacity=0.6, label="Touched, came back"),
        Line(model.pdf(x, 1), x, width=1, label="All paths"),
        Rule(y=threshold),
    ]
    above, tripped = 1 - model.cdf(threshold, 1), model.lifetime(threshold).cdf(1)
    return Scene(
        [
            Panel(one, title="One sensor", xlabel=AGE, ylabel=ERROR, ylim=(-8, 16)),
            Panel(
                ends,
                title="Where paths are after a year",
                xlabel="Probability density",
                ylabel=ERROR,
                xlim=(0, 0.11),
                ylim=(-8, 16),
            ),
        ],
        readouts={"Above now": above, "Came back": tripped - above, "Tripped": tripped},
        notes="This path never touches the threshold, so it has no image." * (not touched[-1]),
        model=model,
    )


def advice(
    model: WienerProcess, threshold: float, risk: float, sensors: int, rng: np.random.Generator
) -> NDArray:
    """The days that 1,000 test benches advise, each from a year of monthly readings."""
    n = 12 * sensors
    # The estimates' laws are known, normal and χ², so the readings need not be drawn.
    drift = model.drift + model.sigma / np.sqrt(sensors) * rng.standard_normal(1000)
    sigma = model.sigma * np.sqrt(stats.chi2.ppf(rng.random(1000), n - 1) / n)
    low, high = np.full(1000, -15.0), np.full(1000, 5.0)
    for _ in range(25):  # bisect on log time, for all benches at once
        t = np.exp(middle := (low + high) / 2)
        above, below = (np.array([[1], [-1]]) * drift * t - threshold) / (sigma * np.sqrt(t))
        back = np.exp(2 * drift * threshold / sigma**2 + special.log_ndtr(below))
        late = special.ndtr(above) + back > risk
        low, high = np.where(late, low, middle), np.where(late, middle, high)
    return 365 * t


@explorer(
    "A thousand test benches",
    sensors=Slider("Sensors on each bench", 3, 192, 12, log=True, integer=True),
    margin=Slider("Recalibrate early by (%)", 0, 40, 0, step=1),
)
def benches(
    sensors: int,
    margin: float,
    rng: np.random.Generator,
    model: WienerProcess = SENSOR,
    threshold: float = 4,
    risk: float = 0.1,
) -> Scene:
    """What each bench advises, and the risk that its advice really runs."""
    life = model.lifetime(threshold)
    days = (1 - margin / 100) * advice(model, threshold, risk, sensors, rng)
    right, real = 365 * life.ppf(risk), life.cdf(days / 365)
    edges = right * np.linspace(0.4, 2, 49)
    counts = [
        histogram(days[days <= right], edges, colour="wiener", label="Within the risk"),
        histogram(days[days > right], edges, colour="threshold", label="Over it"),
        Rule(x=right, colour="data", label="Right answer"),
    ]
    curve = [
        Line(edges, life.cdf(edges / 365), colour="muted", label="True risk"),
        Rule(y=risk, colour="data", label="Accepted risk"),
        Points(days[:40], real[:40], size=6, colour="wiener", label="40 benches"),
    ]
    low, high = np.quantile(days, [0.05, 0.95])
    label, span = "Advised interval (days)", (edges[0], edges[-1])
    return Scene(
        [
            Panel(counts, xlabel=label, ylabel="Benches", xlim=span, ylim=(0, None)),
            Panel(curve, xlabel=label, ylabel=RISK, xlim=span, ylim=(0, None)),
        ],
        readouts={
            "Middle 90% of the advice (days)": f"{low:.0f} to {high:.0f}",
            "Benches over the accepted risk": f"{np.mean(real > risk):.0%}",
            "Mean true risk": f"{real.mean():.1%}",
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
    noise = brownian(rng, 1500, 64, 1)  # used with both signs, which steadies the averages
    paths = model.drift * fine + model.sigma * np.r_[noise, -noise]
    t, gap = fine[::stride], np.maximum(threshold - paths[:, ::stride], 0)
    seen = np.maximum.accumulate(gap == 0, axis=1).mean(axis=0)
    missed = np.exp(-2 * gap[:, :-1] * gap[:, 1:] / (model.sigma**2 * t[1]))
    bridged = np.append(0, 1 - np.cumprod(1 - missed, axis=1).mean(axis=0))
    # The example is a path that crosses between the quarters, and is well below at each of them.
    example = paths[np.argmax(paths.max(axis=1) * (paths[:, ::16].max(axis=1) < 0.8 * threshold))]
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
