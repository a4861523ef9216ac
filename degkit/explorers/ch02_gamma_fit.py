"""Chapter 2's explorers and figures: fitting a gamma process, and remaining life."""

from functools import lru_cache

import numpy as np
from scipy import special

from degkit._checks import Array, Seed
from degkit.controls import Slider, TimeSlider
from degkit.data.inspections import Inspections
from degkit.explorers.declaration import explorer
from degkit.inference.increments import Increments
from degkit.models.gamma import GammaProcess
from degkit.views import Band, Handle, HeatMap, Line, Panel, Points, Rule, Scene
from degkit.views.marks import Mark

LINER = GammaProcess(shape=4, rate=1)
LINERS = LINER.simulate(np.arange(7) / 2, units=8, rng=3)
AGE, WEAR = "Age (years)", "Wear (mm)"


@explorer(
    "What shape and rate each do",
    shape=Slider("Shape α (per year)", 0.5, 50, 4, log=True),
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


def _score(shape: Array | float, steps: Increments) -> tuple[Array, Array]:
    """s(α), the slope of the log-likelihood along its ridge, and s'(α)."""
    a, x, d = np.asarray(shape)[..., None], steps.size, steps.span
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
    score = Line(shapes, _score(shapes, Increments(data))[0], colour="gamma", label="s(α)")
    return surface, score, fit.model.shape


@explorer(
    "Newton's steps up the likelihood",
    start=Slider("First guess of α (per year)", 0.5, 12, 1.5, step=0.1),
    steps=Slider("Steps taken", 1, 8, 2, integer=True),
)
def newton(start: float, steps: int, data: Inspections = LINERS) -> Scene:
    """The log-likelihood surface, and Newton's method along its ridge."""
    increments, (surface, score, best) = Increments(data), _surface(data)
    guesses, tangents = [start], []
    while len(guesses) <= steps and guesses[-1] > 0:
        slope, bend = _score(guesses[-1], increments)
        tangents += [(guesses[-1], 0), (guesses[-1], slope)]
        guesses.append(float(guesses[-1] - slope / bend))
    zigzag = np.array([*tangents, (guesses[-1], 0)], float).T
    shapes, ridge = np.array(guesses), increments.span.sum() / increments.size.sum()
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
    label, lost = "Shape α (per year)", guesses[-1] <= 0
    return Scene(
        [
            Panel(
                on_surface,
                xlabel=label,
                ylabel="Rate β (per mm)",
                xlim=(0.5, 12),
                ylim=(surface.y[0], surface.y[-1]),
            ),
            Panel(on_score, xlabel=label, ylabel="Slope along the ridge", xlim=(0, 12)),
        ],
        readouts={"Newton's α": guesses[-1], "Best α": best},
        notes="The tangent led to a negative shape, where there is no model." * lost,
        model=None if lost else GammaProcess(shape=guesses[-1], rate=guesses[-1] * ridge),
    )


def narrowing(model: GammaProcess, seed: Seed = 0) -> Scene:
    """The 95% intervals for shape and rate as more units join a simulated fleet."""
    counts = np.array([1, 2, 4, 8, 16, 32, 64, 128])
    fleet = model.simulate(np.arange(7) / 2, units=counts[-1], rng=seed)
    fits = [GammaProcess.fit(fleet.select(fleet.units[:n])) for n in counts]
    panels = []
    for name, label in {"shape": "Shape α (per year)", "rate": "Rate β (per mm)"}.items():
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
    history: list[Mark] = [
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
