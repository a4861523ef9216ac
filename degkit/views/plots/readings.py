"""Figures of damage against age: inspections, models, fits and their residuals."""

from dataclasses import replace

import numpy as np

from degkit import _checks
from degkit._checks import Array
from degkit._display import with_unit
from degkit.data.inspections import Inspections
from degkit.errors import InputError
from degkit.fleet.thresholds import find_thresholds
from degkit.inference.diagnostics import Residuals
from degkit.inference.path_fit import PathFit
from degkit.inference.scale import Scale
from degkit.models.base import Model
from degkit.views.colours import colour_of
from degkit.views.marks import Band, Line, Mark, Points, Rule
from degkit.views.plots import Threshold, scene_for
from degkit.views.plots.stress import stress_scene
from degkit.views.scene import Limits, Panel, Scene

DAMAGE = Scale()
MOST_UNITS = 200
MOST_DOTS = 1500
MOST_THRESHOLDS = 6


def reading_marks(data: Inspections) -> list[Mark]:
    """Each unit's readings of one measure joined by a line, with dots while they can be seen."""
    chosen = np.unique(np.linspace(0, len(data.units) - 1, MOST_UNITS).round())
    rows = np.isin(data.unit_index, chosen)
    renewed = np.zeros(rows.sum(), bool) if data.renewed is None else data.renewed[rows]
    breaks = np.flatnonzero((np.diff(data.unit_index[rows]) != 0) | renewed[1:]) + 1
    age, level = (np.insert(column[rows], breaks, np.nan) for column in (data.time, data.values))
    label = "Readings"
    if len(chosen) < len(data.units):
        label += f" of {len(chosen)} of the {len(data.units):,} units"
    marks: list[Mark] = [Line(age, level, width=0.7, opacity=0.4, label=label)]
    if rows.sum() <= MOST_DOTS:
        dots = Points(age, level, size=7 if rows.sum() < 40 else 4, label=label)
        marks = [Line(age, level, width=1, opacity=0.4), dots]
    if renewed.any():
        after = np.flatnonzero(rows)[renewed]
        size, ends = 10 if rows.sum() < 200 else 5, np.c_[after - 1, after]
        # Where ages restart at each renewal, there is no jump to draw.
        jumps = ends[(after > 0) & (data.time[after - 1] < data.time[after])]
        if len(jumps):
            x, y = data.time[jumps], data.values[jumps]
            marks.append(Line(x, y, colour="spare", width=1, dashed=True, opacity=0.7))
        at = data.time[after], data.values[after]
        marks.append(Points(*at, colour="spare", size=size, label="Renewed"))
    return marks


def model_marks(
    model: Model, ages: Array, scale: Scale = DAMAGE, start_sd: float = 0, name: str = ""
) -> list[Mark]:
    """A model's mean and its 90% band, as readings on a `scale`."""
    middle, colour = model.quantile(0.5, ages), colour_of(model)
    # Each side widens by the initial level's variability, exactly so for normal damage.
    sides = np.hypot(model.quantile([[0.05], [0.95]], ages) - middle, 1.645 * start_sd)
    low, high = scale.reading(middle + [[-1], [1]] * sides)
    # A transform keeps quantiles, but not the mean.
    which, line = ("Mean", model.mean(ages)) if scale.exponent is None else ("Median", middle)
    return [
        Band(ages, low, high, colour=colour, label="90% of new units"),
        Line(ages, scale.reading(line), colour=colour, label=f"{which}, {name or model.name}"),
    ]


def _threshold_marks(threshold: float | None) -> list[Mark]:
    if threshold is None:
        return []
    return [Rule(y=_checks.number("threshold", threshold), label="Threshold")]


def _limits(data: Inspections, threshold: Threshold) -> Array:
    """The distinct thresholds: those given, or else the data's own."""
    if threshold is None:
        return np.unique(list(data.thresholds.values()))
    return np.unique(find_thresholds(data, threshold).each)


def _limit_marks(limits: Array) -> list[Mark]:
    """A line for each threshold, or if they are many, for the lowest and the highest."""
    label = "Threshold" + "s" * (len(limits) > 1)
    if len(limits) > MOST_THRESHOLDS:
        limits, label = limits[[0, -1]], "Lowest and highest threshold"
    return [Rule(y=float(y), label="" if i else label) for i, y in enumerate(limits)]


def _panel(data: Inspections, marks: list[Mark], xlim: Limits = (None, None)) -> Panel:
    name = "Damage" if data.measure == "damage" else data.measure
    ylabel = with_unit(name, data.level_unit)
    return Panel(marks, xlabel=with_unit("Age", data.time_unit), ylabel=ylabel, xlim=xlim)


def _ages(until: float) -> Array:
    return _checks.positive("until", until) * np.linspace(0, 1, 100) ** 2


def _age_of_failure(model: Model, damage: float) -> float:
    """An age by which most of the units that ever fail have done so."""
    life = model.lifetime(damage)
    return float(life.ppf(0.9 * life.cdf(np.inf))) or 1.0


def _are_units(keys: list[object], data: Inspections) -> bool:
    """Whether the keys of a dict of thresholds name units, and not measures."""
    return len(data.measures) == 1 and data.measure not in keys and str(*keys[:1]) in data.units


@scene_for.register
def _inspections(data: Inspections, *, threshold: Threshold = None) -> Scene:
    if isinstance(threshold, dict) and not _are_units(list(threshold), data):
        by_measure = threshold
    else:
        if threshold is not None and len(data.measures) > 1:
            raise InputError(
                f"The data has {len(data.measures)} measures, so say which the threshold is for: "
                f"threshold={{{data.measures[0]!r}: {threshold!r}}}."
            )
        by_measure = {data.measures[0]: threshold}
    for name in by_measure:
        _checks.choice("measure", name, data.measures)
    read = [name for name in data.measures if np.isfinite(data.readings[name]).any()]
    panels = []
    for name in read[:9]:
        one, limit = data[name], by_measure.get(name)
        # The data's own thresholds do not say which of several measures they are for.
        rules = [] if limit is None and len(read) > 1 else _limit_marks(_limits(one, limit))
        panels.append(_panel(one, [*reading_marks(one), *rules]))
    return Scene(panels, notes=f"The first 9 of {len(read)} measures." if len(read) > 9 else "")


@scene_for.register
def _model(model: Model, *, threshold: float | None = None, until: float | None = None) -> Scene:
    rule = _threshold_marks(threshold)
    if until is None and threshold is not None:
        until = _age_of_failure(model, threshold)
    elif until is None:
        # With no threshold, go on until the trend stands out from the process variability.
        ages = np.geomspace(1e-3, 1e6, 28)
        clear = np.abs(model.mean(ages)) > 3 * model.std(ages)
        until = float(ages[clear.argmax()]) if clear.argmax() else 10.0
    ages = _ages(until)
    paths = model.simulate(ages, units=8, rng=0).values.reshape(8, -1)
    lines = Line(ages, paths, colour=colour_of(model), width=0.8, opacity=0.6)
    marks = [*model_marks(model, ages), lines, *rule]
    notes = "Thin lines are simulated units."
    return Scene(
        Panel(marks, xlabel="Age", ylabel="Damage", xlim=(0, ages[-1])), notes=notes, model=model
    )


@scene_for.register
def _fit(fit: PathFit, *, threshold: Threshold = None, until: float | None = None) -> Scene:
    # The model's ages restart at each renewal.
    cycles = replace(fit.internals.steps.data, renewed=fit.data.renewed)
    limits, last = _limits(fit.data, threshold), float(cycles.time.max())
    if fit.internals.spec.stresses:
        return stress_scene(fit, limits, until)
    if threshold is not None and len(limits) == 1:
        facing = fit.internals.outlook(limits[0])
        last = max(last, min(_age_of_failure(facing.model, facing.threshold), 10 * last))
    ages = _ages(last if until is None else until)
    fitted = model_marks(
        fit.model, ages, fit.scale, fit.internals.marginal.start.sd.item(), fit.name
    )
    readings = reading_marks(cycles)
    panel = _panel(
        fit.data, [fitted[0], *readings, fitted[1], *_limit_marks(limits)], (0, ages[-1])
    )
    if fit.scale.exponent is not None:  # the band may run off to infinity
        shown = np.r_[fit.data.values, limits]
        margin = 0.15 * np.ptp(shown)
        panel = replace(panel, ylim=(max(shown.min() - margin, 0), shown.max() + margin))
    if len(cycles.units) > len(fit.data.units):
        panel = replace(panel, xlabel=with_unit("Age since new or renewed", cycles.time_unit))
    return Scene(panel, model=fit.model)


@scene_for.register
def _residuals(residuals: Residuals) -> Scene:
    expected, found = residuals.qq()
    size = 6 if len(found) < 100 else 3.5
    ends = expected[[0, -1]]
    qq = [
        Line(ends, ends, label="If the model is right", colour="muted", dashed=True),
        Points(expected, found, size=size, colour=0, label="Residuals"),
    ]
    by_age = [
        Rule(y=-1.96, colour="muted", label="95% should lie between"),
        Rule(y=1.96, colour="muted"),
        Points(residuals.time, residuals.values, size=size, colour=0),
    ]
    age = with_unit("Age", residuals.time_unit)
    return Scene(
        [
            Panel(qq, title="Q-Q plot", xlabel="Normal quantile", ylabel="Residual"),
            Panel(by_age, title="Residuals against age", xlabel=age, ylabel="Residual"),
        ]
    )
