"""Chapter 5: a corroding beam and deck, as a spatial gamma field."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import fft
from scipy.special import ndtri

from degkit.controls import Choice, Slider, TimeSlider, Toggle
from degkit.data.spatial import SpatialInspections, Survey
from degkit.errors import InputError, collecting
from degkit.explorers import explorer, progress
from degkit.models.gamma import GammaProcess
from degkit.spatial import SpatialGammaField, variogram
from degkit.spatial.fit import Method
from degkit.spatial.process import Sharing
from degkit.views import Band, Bars, Handle, HeatMap, Line, Panel, Points, Rule, Scene, plot

# The example of Oumouni, Schoefs & Castanier (2019).
PAPER = SpatialGammaField(shape=1, rate=np.exp(2 / 3), variance=0.6, length=1, smoothness=2)
PARAMETERS = ("shape", "rate", "variance", "length")
INCREMENTS = Choice("Increments", {"Shared": "shared", "Independent": "independent"})
AGE, LOSS = "Age (years)", "Steel lost (g/m)"

_X, _Y, _YEARS = np.arange(30.0), np.arange(30.0), np.arange(41.0)


def _gaussian(
    field: SpatialGammaField, reach: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Gaussian fields on a torus, whose size is fixed so that the same draws serve every length.

    `reach` holds the distances from one corner of the torus to every cell up to its middle.
    """
    distinct, which = np.unique(reach, return_inverse=True)
    corner = fft.dctn(np.take(field.correlation(distinct), which).reshape(reach.shape), type=1)
    spectrum = np.pad(corner, [(0, n - 2) for n in reach.shape], mode="reflect")
    noise = rng.standard_normal((count, *spectrum.shape))
    noise *= np.sqrt(np.maximum(spectrum, 0) / spectrum.size)
    waves = fft.rfftn(noise, axes=range(1, noise.ndim))
    return waves.real - waves.imag


def _local_rate(field: SpatialGammaField, gauss: np.ndarray) -> np.ndarray:
    return field.rate * np.exp(np.sqrt(field.variance) * gauss)


@explorer(
    "A deck corrodes",
    age=TimeSlider("Age (years)", 0, 40, 20, integer=True),
    variance=Slider("Variance of the field", 0, 1.5, 0.6, step=0.05),
    length=Slider("Patch length (m)", 0.5, 8, 3, step=0.25),
    smoothness=Choice("Smoothness", {"0.5 (rough)": 0.5, "2": 2.0, "∞ (smooth)": np.inf}, 2.0),
    x=Slider("Point along the deck (m)", 0, 29, 15, integer=True),
    y=Slider("Point across the deck (m)", 0, 29, 15, integer=True),
    increments=INCREMENTS,
)
def deck(
    age: int,
    variance: float,
    length: float,
    smoothness: float,
    x: int,
    y: int,
    increments: Sharing,
    rng: np.random.Generator,
    threshold: float = 25,
) -> Scene:
    """A map of the damage at one age, and the history of a point and its neighbours."""
    field = replace(
        PAPER, variance=variance, length=length, smoothness=smoothness, increments=increments
    )
    gauss = _gaussian(field, np.hypot(*np.indices((49, 49))), 1, rng)[0, : len(_X), : len(_Y)]
    each = (1, 1) if increments == "shared" else gauss.shape
    jumps = rng.standard_gamma(field.shape, (len(_YEARS) - 1, *each))
    damage = np.insert(jumps.cumsum(axis=0), 0, 0, axis=0) / _local_rate(field, gauss)
    now, top = damage[age], 1.6 * threshold
    neighbours = damage[:, (x + np.array([-2, -1, 1, 2])).clip(0, len(_X) - 1), y].T
    surface = [
        HeatMap(_X, _Y, now.T, limits=(0, top), label=LOSS),
        Handle(x, y, drag_x="x", drag_y="y", colour="threshold"),
    ]
    history = [
        Line(_YEARS, neighbours, colour="muted", width=1, label="Neighbours"),
        Line(_YEARS, damage[:, x, y], colour="gamma", label="The point"),
        Rule(y=threshold, label="Threshold"),
        Rule(x=age, colour="muted", drag="age"),
    ]
    return Scene(
        [
            Panel(surface, title=f"Age {age}", xlabel="Along (m)", ylabel="Across (m)"),
            Panel(history, title="History", xlabel=AGE, ylabel=LOSS, xlim=(0, 40), ylim=(0, top)),
        ],
        readouts={
            "Loss at the point (g/m)": now[x, y],
            "Mean loss (g/m)": now.mean(),
            "Worst loss (g/m)": now.max(),
            "Area failed (%)": 100 * (now >= threshold).mean(),
        },
        model=field,
    )


@explorer(
    "Reading a variogram",
    spacing=Slider("Spacing of the readings (m)", 0.25, 4, 1, step=0.25),
    length=Slider("True length (m)", 0.5, 8, 1, step=0.25),
    beams=Slider("Beams", 1, 20, 5, integer=True),
    age=Slider("Age at the survey (years)", 1, 30, 30, integer=True),
    increments=INCREMENTS,
    nugget=Toggle("Allow for the nugget"),
)
def variogram_fit(
    spacing: float,
    length: float,
    beams: int,
    age: int,
    increments: Sharing,
    nugget: bool,
    rng: np.random.Generator,
) -> Scene:
    """One survey of some 100 m beams, its variogram, and the curve fitted to that."""
    field = replace(PAPER, length=length, increments=increments)
    # Every spacing reads the same beams: each takes its points from one fine simulation.
    fine, every = np.arange(0, 100, 0.25), round(spacing / 0.25)
    gauss = _gaussian(field, 0.25 * np.arange(len(fine) + 1), 20, rng)[:, : len(fine)]
    each = 1 if increments == "shared" else len(fine)
    paths = rng.standard_gamma(field.shape * age, (beams, each))
    damage = paths / _local_rate(field, gauss[:beams])

    bins = variogram(damage[:, ::every], grid=fine[::every], log=True, max_distance=20)
    floor = field.semivariance(1e-9, age) if nugget else 0
    with collecting():  # shown as notes
        curve = bins.fit(smoothness=field.smoothness, nugget=float(floor))
    r = 20 * np.linspace(0.01, 1, 60) ** 2
    beam = [
        Line(fine, damage[0], colour="muted", width=1, label="True loss"),
        Points(fine[::every], damage[0, ::every], size=4, label="Readings"),
    ]
    truth = Line(r, field.semivariance(r, age), colour="muted", dashed=True, label="True")
    fitted = Line(r, curve.semivariance(r), colour="gamma", label="Fitted")
    (right,) = plot(bins).panels
    right = replace(right, marks=[truth, fitted, *right.marks], title="Variogram of the log loss")
    return Scene(
        [
            Panel(beam, title="The first beam", xlabel="Position (m)", ylabel=LOSS, xlim=(0, 100)),
            replace(right, xlabel="Distance (m)", xlim=(0, 20)),
        ],
        readouts={"Fitted variance": curve.variance, "Fitted length (m)": curve.length},
        notes=curve.notes,
        model=field,
    )


def _spread(field: SpatialGammaField, ages: np.ndarray) -> np.ndarray:
    """The 5%, 50% and 95% points of the damage, quickly and to drawing accuracy."""
    p = (np.arange(80) + 0.5) / 80
    paths = GammaProcess(shape=field.shape, rate=1).quantile(p, ages[:, None])
    return np.quantile(paths[..., None] / _local_rate(field, ndtri(p)), [0.05, 0.5, 0.95], (1, 2))


@explorer(
    "What one reading tells you",
    level=Slider("Reading (g/m)", 0.5, 24.5, 6, step=0.25),
    age=Slider("Age at the reading (years)", 1, 40, 10, integer=True),
    variance=Slider("Variance of the field", 0, 1.5, 0.6, step=0.05),
)
def one_reading(level: float, age: int, variance: float, threshold: float = 25) -> Scene:
    """The RUL of one point, with its reading and without."""
    if level >= threshold:
        raise InputError(f"A reading of {level:g} has failed already. Go below {threshold:g}.")
    field, h = replace(PAPER, variance=variance), np.union1d(100 * np.linspace(0, 1, 30) ** 2, 20)
    plain = GammaProcess(shape=field.shape, rate=field.rate)
    lives = {
        "With the reading": field.remaining_life(threshold, age=age, level=level),
        "Only known to survive": field.remaining_life(threshold, age=age),
        "All points alike": plain.remaining_life(threshold, age=age, level=level),
    }
    curves = [
        Line(h, life.sf(h), colour=colour, label=name, dashed=colour == "muted")
        for (name, life), colour in zip(lives.items(), ("gamma", "spare2", "muted"), strict=True)
    ]
    ages = np.array([0.0, 3, 10, 40])
    low, middle, high = _spread(field, ages)
    reading = [
        Band(ages, low, high, colour="gamma", label="90% of points"),
        Line(ages, middle, colour="gamma", width=1, label="Median"),
        Rule(y=threshold, label="Threshold"),
        Handle(age, level, drag_x="age", drag_y="level"),
    ]
    return Scene(
        [
            Panel(reading, xlabel=AGE, ylabel=LOSS, xlim=(0, 40), ylim=(0, 1.2 * threshold)),
            Panel(curves, xlabel="Years from now", ylabel="Probability of survival", xlim=(0, 100)),
        ],
        readouts={f"P(fails in 20 years), {c.label.lower()}": 1 - c.y[h == 20][0] for c in curves},
        model=field,
    )


def _refit(data: SpatialInspections, method: Method, increments: Sharing) -> list[float]:
    with collecting():  # of coarse grids
        params = SpatialGammaField.fit(data, method=method, increments=increments).params
    return [params[name] for name in PARAMETERS]


def estimates(
    sides: tuple[int, ...],
    *,
    units: int,
    method: Method = "moments",
    repeats: int = 10,
    rng: np.random.Generator | int | None = None,
) -> np.ndarray:
    """Shape, rate, variance and length, refitted to 30 yearly surveys of the paper's field.

    `sides` has the number of positions along one or both sides of a 100 × 40 area. The result
    has a row for each repeat.
    """
    grid = tuple(np.arange(n) * side / n for n, side in zip(sides, (100, 40), strict=False))
    survey = partial(
        PAPER.simulate, np.arange(31), grid=grid, units=units, rng=np.random.default_rng(rng)
    )
    return np.array([_refit(survey(), method, "shared") for _ in range(repeats)])


def _thinned(data: SpatialInspections, in_space: int, in_time: int) -> SpatialInspections:
    """The same units, read at only every so many positions and visits."""
    surveys = [
        Survey(s.times[::in_time], s.positions[::in_space], s.values[::in_time, ::in_space])
        for s in data.surveys
    ]
    return replace(data, surveys=tuple(surveys))


@explorer(
    "More positions or more visits?",
    button="Run the study",
    positions=Slider("Positions on a 100 m beam", 20, 100, 40, step=10, integer=True),
    visits=Slider("Visits in 30 years", 5, 30, 10, step=5, integer=True),
    beams=Slider("Beams", 1, 10, 3, integer=True),
    increments=INCREMENTS,
)
def study(
    positions: int, visits: int, beams: int, increments: Sharing, rng: np.random.Generator
) -> Scene:
    """The mean error of the moment estimates over 25 sets of beams, under three plans."""
    field = replace(PAPER, increments=increments)
    times, grid = np.linspace(0, 30, 4 * visits + 1), np.arange(4 * positions) * 25 / positions
    plans = {"Base survey": (4, 4), "4 × the positions": (1, 4), "4 × the visits": (4, 1)}
    found = []
    for _ in progress(range(25), "Surveys"):
        data = field.simulate(times, grid=grid, units=beams, rng=rng)
        found.append([_refit(_thinned(data, *by), "moments", increments) for by in plans.values()])
    truth = [getattr(field, name) for name in PARAMETERS]
    errors = 100 * np.abs(np.divide(found, truth) - 1).mean(axis=0)
    bars, readouts = [], {}
    for k, (name, error) in enumerate(zip(plans, errors, strict=True)):
        colour = ("muted", "gamma", "spare2")[k]
        bars.append(Bars(np.arange(4) + (k - 1) / 4, error, width=0.23, colour=colour, label=name))
        readouts[f"{name}: error in shape, length"] = f"{error[0]:.0f}%, {error[3]:.0f}%"
    panel = Panel(bars, xlabel="Parameter", ylabel="Mean absolute error (%)", xticks=PARAMETERS)
    return Scene(replace(panel, ylim=(0, None)), readouts=readouts, model=field)
