"""Figures of damage in space: readings, variograms, the field and its fit."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from degkit._checks import Array
from degkit._display import figure, with_unit
from degkit.data.spatial import SpatialInspections
from degkit.inference.scale import Scale
from degkit.spatial.field import SpatialGammaField
from degkit.spatial.fit import SpatialFit
from degkit.spatial.least_squares import Variogram, VariogramFit
from degkit.views.marks import Band, HeatMap, Line, Mark, Points
from degkit.views.plots import scene_for
from degkit.views.plots.readings import _age_of_failure, _ages, _threshold_marks
from degkit.views.scene import Panel, Scene

MOST_HISTORIES = 60
MOST_CELLS = 300  # along a side of a map


def variogram_panel(bins: Variogram, *curves: Mark) -> Panel:
    """The bins as dots over some curves."""
    dots = Points(bins.distance, bins.semivariance, size=6, label="Measured")
    return Panel(
        [*curves, dots],
        title="Variogram",
        xlabel="Distance",
        ylabel="Semivariance",
        xlim=(0, None),
        ylim=(0, None),
    )


def _level_label(data: SpatialInspections) -> str:
    return with_unit("Damage" if data.measure == "damage" else data.measure, data.level_unit)


def _histories(data: SpatialInspections) -> Line:
    """The readings against age at positions spread from each unit's best to its worst."""
    surveys = data.surveys[:MOST_HISTORIES]
    ages, levels, each = [], [], MOST_HISTORIES // len(surveys)
    for survey in surveys:
        ranked = np.argsort(np.nan_to_num(survey.values[-1] - survey.values[0]), kind="stable")
        for i in ranked[np.unique(np.linspace(len(ranked) - 1, 0, each).astype(int))]:
            read = ~np.isnan(survey.values[:, i])
            ages.append(np.append(survey.times[read], np.nan))
            levels.append(np.append(survey.values[read, i], np.nan))
    label = f"Readings at {len(ages)} positions"
    return Line(np.concatenate(ages), np.concatenate(levels), width=0.7, opacity=0.45, label=label)


def _histories_panel(data: SpatialInspections, marks: list[Mark]) -> Panel:
    xlabel = with_unit("Age", data.time_unit)
    return Panel(marks, title="Histories", xlabel=xlabel, ylabel=_level_label(data))


def _map(z: Array, values: Array, label: str, falls: bool) -> list[Mark]:
    """A heat map in the first two coordinates, of the worst reading along any third."""
    (x, column), (y, row) = (np.unique(z[:, i], return_inverse=True) for i in (0, 1))
    if len(x) * len(y) <= 2 * len(z):
        cells = np.full((len(y), len(x)), np.nan)
        (np.fmin if falls else np.fmax).at(cells, (row, column), values)
        down, across = (-(-len(axis) // MOST_CELLS) for axis in (y, x))
        return [HeatMap(x[::across], y[::down], cells[::down, ::across], label=label)]
    # Scattered points: each colours the part of the map that is nearest to it.
    z, values = z[~np.isnan(values), :2], values[~np.isnan(values)]
    x, y = np.linspace(x[0], x[-1], 120), np.linspace(y[0], y[-1], 120)
    nearest = KDTree(z).query(np.stack(np.meshgrid(x, y), axis=-1))[1]
    dots = [Points(z[:, 0], z[:, 1], size=2.5, colour="#ffffff")] if len(z) < 1500 else []
    return [HeatMap(x, y, values[nearest], label=label), *dots]


@scene_for.register
def _inspections(
    data: SpatialInspections,
    *,
    unit: str | int | None = None,
    age: float | None = None,
    threshold: float | None = None,
) -> Scene:
    one = data.select(data.units[0] if unit is None else [str(unit)])
    one = one if age is None else one.until(age)
    survey, level, rule = one.surveys[0], _level_label(data), _threshold_marks(threshold)
    z, values = survey.positions, survey.values
    title = f"Unit {one.units[0]} at age {figure(survey.times[-1])}"
    notes = []
    if len(data.units) > 1 and unit is None:
        notes.append(f"The first of {len(data.units):,} units. Choose another with unit=.")
    if z.shape[1] == 1 or np.ptp(z[:, 1]) == 0:
        order = np.argsort(z[:, 0])
        x, values = z[order, 0], values[:, order]
        earlier = np.unique(np.linspace(0, len(values) - 1, 6).round().astype(int))[:-1]
        marks: list[Mark] = [Line(x, values[-1], colour="gamma", label="This visit"), *rule]
        if len(earlier):
            marks.insert(0, Line(x, values[earlier], colour="muted", width=1, label="Earlier"))
        where = Panel(marks, title=title, xlabel=data.axes[0], ylabel=level)
    else:
        marks = _map(z, values[-1], level, np.nansum(values[-1] - values[0]) < 0)
        where = Panel(marks, title=title, xlabel=data.axes[0], ylabel=data.axes[1])
        if z.shape[1] == 3:
            notes.append(f"The map is seen along {data.axes[2]}; on a grid, the worst shows.")
    if len(survey.times) == 1:
        return Scene(where, notes=notes)
    when = _histories_panel(data, [_histories(one), *rule])
    return Scene([where, when], notes=notes)


@scene_for.register
def _variogram(bins: Variogram) -> Scene:
    return Scene(variogram_panel(bins), notes=f"Of {bins.of}.")


@scene_for.register
def _curve(curve: VariogramFit) -> Scene:
    r = curve.variogram.distance[-1] * np.linspace(0, 1, 100) ** 2
    fitted = Line(r, curve.semivariance(r), colour="gamma", label="Matérn fit")
    readouts = {"Variance": curve.variance, "Length": curve.length}
    readouts |= {"Nugget": curve.nugget} if curve.nugget else {}
    panel = variogram_panel(curve.variogram, fitted)
    return Scene(panel, readouts=readouts, notes=curve.notes)


def _pointwise(field: SpatialGammaField, ages: Array, scale: Scale) -> list[Mark]:
    low, high = scale.reading(field.quantile([[0.05], [0.95]], ages))
    return [
        Band(ages, low, high, colour="gamma", label="90% of positions"),
        Line(
            ages, scale.reading(field.mean(ages)), colour="gamma", label="Mean, SpatialGammaField"
        ),
    ]


@scene_for.register
def _field(
    field: SpatialGammaField, *, threshold: float | None = None, until: float | None = None
) -> Scene:
    rule = _threshold_marks(threshold)
    if until is None and threshold is not None:
        until = _age_of_failure(field, threshold)
    ages = _ages((30 / field.shape) ** (1 / field.power) if until is None else until)[::3]
    side = np.linspace(0, 15 * field.length, 60)
    patch = field.simulate(ages[-1:], grid=(side, side), rng=0)
    r = np.linspace(0, 4 * field.length, 80)
    point = [*_pointwise(field, ages, Scale()), *rule]
    return Scene(
        [
            Panel(
                point, title="At one position", xlabel="Age", ylabel="Damage", xlim=(0, ages[-1])
            ),
            Panel(
                [Line(r, field.correlation(r), colour="gamma")],
                title="Correlation of the field",
                xlabel="Distance",
                ylabel="Correlation",
            ),
            replace(_inspections(patch).panels[0], title=f"Simulated, age {figure(ages[-1], 3)}"),
        ],
        model=field,
    )


@scene_for.register
def _fit(fit: SpatialFit, *, threshold: float | None = None, until: float | None = None) -> Scene:
    data, last = fit.data, max(survey.times[-1] for survey in fit.data.surveys)
    ages = _ages(last if until is None else until)[::3]
    band, mean = _pointwise(fit.model, ages, Scale(fit.start, fit.direction))
    marks = [band, _histories(data), mean, *_threshold_marks(threshold)]
    in_time = replace(_histories_panel(data, marks), xlim=(0, ages[-1]))
    return Scene([in_time, *_curve(fit.variogram).panels], model=fit.model)
