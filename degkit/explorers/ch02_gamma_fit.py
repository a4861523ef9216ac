"""Chapter 2's explorers: fitting a gamma process, and remaining useful life (RUL)."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special, stats

from degkit import GammaProcess, Inspections, Prior
from degkit.controls import Slider, TimeSlider
from degkit.explorers import ch02_grid, explorer
from degkit.explorers.ch02_figures import AGE, SHAPE, TRIALS, WEAR, histogram, increments
from degkit.explorers.ch02_figures import narrowing as narrowing
from degkit.views import Band, Handle, HeatMap, Line, Panel, Points, Rule, Scene

LINER = GammaProcess(shape=4, rate=1)
LINERS = LINER.simulate(np.arange(7) / 2, units=8, rng=3)


@explorer(
    "Slide the curve over the data",
    mean=Slider("Mean wear α/β (mm/year)", 3, 8, 6, step=0.05),
    shape=Slider(SHAPE, 2, 12, 8, step=0.05),
)
def likelihood(mean: float, shape: float, data: Inspections = LINERS) -> Scene:
    """The density above each increment, and the log-likelihood that those heights add up to."""
    (x, d), model = increments(data), GammaProcess(shape=shape, rate=shape / mean)
    grid, shapes = np.linspace(0.01, max(8, 1.05 * x.max()), 120), np.linspace(2, 12, 60)
    heights = model.pdf(x, d)
    a = np.append(shapes, shape)[:, None]
    *curve, score = stats.gamma.logpdf(x, a * d, scale=mean / a).sum(axis=1)
    best = _best_loglik(data)
    over = [
        Line(np.c_[x, x], np.c_[0 * x, heights], colour="muted", width=1, label="Heights"),
        Line(grid, model.pdf(grid, np.median(d)), colour="gamma", label="Your model"),
        Points(x, 0, size=5, label="Increments"),
    ]
    hill = [
        Rule(y=best, colour="muted", label="Best possible"),
        Line(shapes, curve, colour="gamma", label="At your mean wear"),
        Handle(shape, max(score, best - 60), drag_x="shape", colour="threshold", label="You"),
    ]
    return Scene(
        [
            Panel(
                over,
                xlabel="Wear gained in half a year (mm)",
                ylabel="Probability density",
                xlim=(0, grid[-1]),
                ylim=(0, 0.7),
            ),
            Panel(hill, xlabel=SHAPE, ylabel="Score", xlim=(2, 12), ylim=(best - 60, best + 4)),
        ],
        readouts={
            "Your score": f"{score:.1f}",
            "Short of the best by": f"{max(best - score, 0):.1f}",
            "Rate β (per mm)": model.rate,
        },
        model=model,
    )


@lru_cache(maxsize=4)
def _best_loglik(data: Inspections) -> float:
    return GammaProcess.fit(data).loglik


@explorer(
    "Run the survey again",
    surveys=Slider("Surveys simulated", 1, 500, 20, log=True, integer=True),
    liners=Slider("Liners in each survey", 1, 32, 8, integer=True),
)
def resurvey(
    surveys: int, liners: int, rng: np.random.Generator, model: GammaProcess = LINER
) -> Scene:
    """Surveys simulated from a model, and the shape that each of them gives when fitted."""
    steps = rng.gamma(model.shape / 2, 1 / model.rate, (500, 32, 6))[:surveys, :liners]
    # With equal durations the best shape depends on one number, so a table replaces the search.
    unevenness = np.log(steps.mean(axis=(1, 2))) - np.log(steps).mean(axis=(1, 2))
    table = np.geomspace(1e4, 1e-2, 2000)
    shapes = 2 * np.interp(unevenness, np.log(table) - special.digamma(table), table)
    paths = np.c_[np.zeros(liners), steps[-1].cumsum(axis=1)]
    edges = np.linspace(0, 4 * model.shape, 49)
    refits = [
        histogram(shapes, edges, colour="gamma", label="All the fits"),
        Rule(x=model.shape, colour="data", label="Simulated from"),
        Points(min(shapes[-1], edges[-1]), 0, size=11, colour="threshold", label="Latest fit"),
    ]
    low, high = np.quantile(shapes, [0.025, 0.975])
    return Scene(
        [
            Panel(
                [Line(np.arange(7) / 2, paths, colour="gamma", width=1)],
                title="The latest survey",
                xlabel=AGE,
                ylabel=WEAR,
                ylim=(0, 7 * model.mean(1)),
            ),
            Panel(
                refits,
                title="Each survey's estimate",
                xlabel=SHAPE,
                ylabel="Surveys",
                xlim=(0, edges[-1]),
                ylim=(0, None),
            ),
        ],
        readouts={
            "Standard deviation of the estimates": shapes.std(),
            "Their mean": shapes.mean(),
            "Middle 95%": f"{low:.1f} to {high:.1f}",
        },
        model=model,
    )


@explorer(
    "What you knew before the trial",
    expected=Slider("Expected wear (mm/year)", 2, 8, 4, step=0.25),
    doubt=Slider("Surely under (× that)", 1.2, 5, 2, step=0.1),
    liners=Slider("Liners on trial", 1, 8, 1, integer=True),
)
def prior(expected: float, doubt: float, liners: int) -> Scene:
    """A prior on the mean wear, what a trial makes of it, and the next liner's life."""
    fit = GammaProcess.fit(TRIALS.select(TRIALS.units[:liners]))
    belief = Prior(rate=expected, below=doubt * expected)
    posterior, x = ch02_grid.posterior(fit.data, belief), np.linspace(0.05, 12, 160)
    after = posterior.sum(axis=0) / np.gradient(ch02_grid.MEANS)
    weights = [
        Band(ch02_grid.MEANS, 0, after, colour="gamma", opacity=0.75, label="Posterior"),
        Line(x, stats.lognorm.pdf(x, belief.log_sd, scale=expected), colour=1, label="Prior"),
        Rule(x=LINER.mean(1), colour="data", label="Truth"),
        Handle(expected, 0, drag_x="expected", colour=1),
    ]
    plug_in, truth = fit.lifetime(20), LINER.lifetime(20)
    t, risk = ch02_grid.AGES, np.tensordot(ch02_grid.risks(), posterior)
    curves = [
        Line(t, plug_in.cdf(t), colour="muted", label="Plug-in"),
        Line(t, risk, colour="gamma", label="Predictive"),
        Line(t, truth.cdf(t), dashed=True, label="Truth"),
    ]
    spans = {
        "Plug-in": plug_in.interval(0.9),
        "Predictive": tuple(np.interp([0.05, 0.95], risk, t)),
        "Truth": truth.interval(0.9),
    }
    return Scene(
        [
            Panel(
                weights,
                title="What is the mean wear?",
                xlabel="Mean wear (mm/year)",
                ylabel="Probability density",
                xlim=(0, 12),
                ylim=(0, None),
            ),
            Panel(
                curves,
                title="How long will the next liner last?",
                xlabel=AGE,
                ylabel="Probability of being worn out",
                xlim=(0, 12),
                ylim=(0, 1.02),
            ),
        ],
        readouts={f"{name}, 90% (years)": f"{a:.1f} to {b:.1f}" for name, (a, b) in spans.items()},
        model=fit,
    )


@explorer(
    "What shape and rate each do",
    shape=Slider(SHAPE, 0.5, 50, 4, log=True),
    rate=Slider("Rate β (per mm)", 0.125, 12.5, 1, log=True),
)
def shape_and_rate(shape: float, rate: float, rng: np.random.Generator) -> Scene:
    """Simulated paths, and the density of the wear between two inspections."""
    model, ages = GammaProcess(shape=shape, rate=rate), np.linspace(0, 5, 61)
    steps = model.quantile(rng.random((10, 60)), ages[1])
    paths = [
        Line(ages, np.c_[np.zeros(10), steps.cumsum(axis=1)], colour="gamma", width=1),
        Line(ages[[0, -1]], model.mean(ages[[0, -1]]), dashed=True, label="Mean"),
    ]
    x = np.linspace(0.01, 1, 100) * model.quantile(0.995, 0.5)
    density = [Line(x, model.pdf(x, 0.5), colour="gamma")]
    return Scene(
        [
            Panel(paths, title="Ten simulated liners", xlabel=AGE, ylabel=WEAR, ylim=(0, None)),
            Panel(
                density,
                title="Wear gained in half a year",
                xlabel="Increment (mm)",
                ylabel="Probability density",
                xlim=(0, None),
                ylim=(0, None),
            ),
        ],
        readouts={
            "Mean wear at 5 years (mm)": model.mean(5),
            "COV at 5 years": model.std(5) / model.mean(5),
        },
        model=model,
    )


def _score(shape: ArrayLike, data: Inspections) -> tuple[NDArray, NDArray]:
    """s(α), the slope of the log-likelihood along its ridge, and s'(α)."""
    a, (x, d) = np.asarray(shape)[..., None], increments(data)
    slope = (np.log(a * d.sum() / x.sum() * x) - special.digamma(a * d)) @ d
    return slope, (1 / a - d * special.polygamma(1, a * d)) @ d


@lru_cache(maxsize=4)
def _surface(data: Inspections) -> tuple[HeatMap, Line, float]:
    """The parts of the likelihood's picture that no control moves, and the best shape."""
    fit = GammaProcess.fit(data)
    shapes = np.linspace(0.5, 12, 60)
    rates = shapes * fit.model.rate / fit.model.shape
    drop = [[fit.loglik_at(shape=a, rate=b) - fit.loglik for a in shapes] for b in rates]
    surface = HeatMap(shapes, rates, drop, limits=(-20, 0), label="ℓ minus its maximum")
    score = Line(shapes, _score(shapes, data)[0], colour="gamma", label="s(α)")
    return surface, score, fit.model.shape


@explorer(
    "Newton's steps up the likelihood",
    start=Slider("First guess of α (per year)", 0.5, 12, 1.5, step=0.1),
    steps=Slider("Steps taken", 1, 8, 2, integer=True),
)
def newton(start: float, steps: int, data: Inspections = LINERS) -> Scene:
    """The log-likelihood surface, and Newton's method along its ridge."""
    (x, d), (surface, score, best) = increments(data), _surface(data)
    guesses, tangents = [start], []
    while len(guesses) <= steps and guesses[-1] > 0:
        slope, curvature = _score(guesses[-1], data)
        tangents += [(guesses[-1], 0), (guesses[-1], slope)]
        guesses.append(float(guesses[-1] - slope / curvature))
    zigzag = np.array([*tangents, (guesses[-1], 0)], float).T
    shapes, ridge = np.array(guesses), d.sum() / x.sum()
    on_surface = [
        surface,
        Points(shapes[1:], shapes[1:] * ridge, colour="threshold", label="Newton's steps"),
        Handle(start, start * ridge, drag_x="start", colour="threshold"),
    ]
    on_score = [
        Rule(y=0, colour="muted", dashed=False, width=1),
        score,
        Line(*zigzag, colour="threshold", width=1.5, label="Tangents"),
        Handle(start, 0, drag_x="start", colour="threshold"),
    ]
    lost = guesses[-1] <= 0
    return Scene(
        [
            Panel(
                on_surface,
                xlabel=SHAPE,
                ylabel="Rate β (per mm)",
                xlim=(0.5, 12),
                ylim=(surface.y[0], surface.y[-1]),
            ),
            Panel(on_score, xlabel=SHAPE, ylabel="Slope along the ridge", xlim=(0, 12)),
        ],
        readouts={"Newton's α": guesses[-1], "Best α": best},
        notes="The tangent led to a negative shape, where there is no model." if lost else "",
        model=None if lost else GammaProcess(shape=guesses[-1], rate=guesses[-1] * ridge),
    )


@explorer(
    "Remaining life as inspections accumulate",
    age=TimeSlider("Age now (years)", 0, 5, 2, step=0.5, interval=0.7),
    threshold=Slider("Threshold L (mm)", 10, 30, 20, step=0.5),
)
def accumulating(
    age: float, threshold: float, rng: np.random.Generator, model: GammaProcess = LINER
) -> Scene:
    """One simulated unit, and what is known of its future with and without the reading."""
    visits = np.arange(11) / 2
    levels = np.append(0, model.quantile(rng.random(10), 0.5).cumsum())
    level, seen = float(np.interp(age, visits, levels)), visits <= age
    read = model.remaining_life(threshold, age=age, level=level)
    unread = model.remaining_life(threshold, age=age)
    ahead, h = np.linspace(0, 1, 30) ** 2 * (8 - age), np.linspace(0, 8, 100)
    low, high = level + model.quantile([[0.05], [0.95]], ahead)
    history = [
        Band(age + ahead, low, high, colour="gamma", label="90% forecast"),
        Points(visits[seen], levels[seen], label="Readings"),
        Rule(y=threshold, drag="threshold", label="Threshold"),
    ]
    future = [
        Line(h, read.cdf(h), colour="gamma", label="With the reading"),
        Line(h, unread.cdf(h), colour="muted", dashed=True, label="Known only to be working"),
    ]
    p = [0.05, 0.5, 0.95]
    spans = {"with the reading": read.ppf(p), "without": unread.ppf(p)}
    return Scene(
        [
            Panel(history, xlabel=AGE, ylabel=WEAR, xlim=(0, 8), ylim=(0, 32)),
            Panel(future, xlabel="Horizon h (years)", ylabel="P(R ≤ h)", ylim=(0, 1.02)),
        ],
        readouts={
            f"Median and 90% interval, {name} (years)": f"{q[1]:.1f} ({q[0]:.1f} to {q[2]:.1f})"
            for name, q in spans.items()
        },
        notes="This liner has already failed: press Resample for another." * (level >= threshold),
        model=model,
    )
