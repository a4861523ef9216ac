"""Figures of an accelerated or a destructive test: its readings, and the Arrhenius plot."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from degkit import _checks
from degkit._checks import Array
from degkit._display import figure, with_unit
from degkit.destructive.fit import DestructiveFit
from degkit.errors import collecting
from degkit.inference.acceleration import LawCheck, typical_damage, with_margin
from degkit.inference.conditions import conditions_in_words
from degkit.inference.fit import at_params
from degkit.inference.likelihood import Params
from degkit.inference.path_fit import PathFit
from degkit.inference.time_scale import LAWS, Stress
from degkit.views.colours import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION
from degkit.views.marks import Band, Line, Mark, Points, Rule
from degkit.views.plots import scene_for
from degkit.views.scene import Panel, Scene

TestFit = PathFit | DestructiveFit
MOST_ROWS = 3000
# From the mildest level to the harshest, by how many there are.
_WARMING = {2: (BLUE, ORANGE), 3: (BLUE, GREEN, ORANGE), 4: (BLUE, GREEN, ORANGE, PURPLE)}
_MANY = (SKY, BLUE, GREEN, ORANGE, PURPLE, VERMILION)


def stress_scene(fit: TestFit, limits: Sequence[float] | Array, until: float | None) -> Scene:
    """The test, its law and, once conditions and a threshold are given, the wear to expect."""
    rules = [Rule(y=float(y), label="" if i else "Threshold") for i, y in enumerate(limits[:6])]
    median = None
    if len(limits) == 1 and fit.internals.spec.conditions:
        median = fit.lifetime(limits[0]).median()
        median = median if 0 < median < np.inf else None
    check = fit.check_law() if fit.internals.likelihood else None
    panels = [readings_panel(fit, rules), law_panel(fit, check, limits[0] if median else None)]
    if fit.internals.spec.conditions and (median or until):
        where = f"In use, at {conditions_in_words(fit.conditions)}"
        panels.append(
            replace(_forecast_panel(fit, rules, until or 1.5 * (median or 0)), title=where)
        )
    notes = check.summary().notes[:1] if check else ()
    return Scene(panels, notes=notes, model=fit.model)


def readings_panel(fit: TestFit, rules: Sequence[Mark] = ()) -> Panel:
    """The readings in a colour for each level of the accelerating variable, and the trends."""
    data = fit.internals.steps.data if isinstance(fit, PathFit) else fit.data
    levels, time_scale, shown = fit.internals.levels, fit.internals.time_scale, slice(MOST_ROWS)
    time, values, unit = data.time[shown], data.values[shown], data.unit_index[shown]
    first = np.diff(unit, prepend=-1) > 0
    counts = ~first if isinstance(fit, PathFit) else time > 0
    codes = np.where(
        counts, levels.of({c: data.stress[c][shown] for c in levels.stress_levels}), -1
    )
    marks: list[Mark] = []
    if isinstance(fit, PathFit):
        gaps = np.flatnonzero(first)[1:]
        paths = (np.insert(column, gaps, np.nan) for column in (time, values))
        marks.append(Line(*paths, colour="muted", width=0.7, opacity=0.5))
    steady = not ((np.diff(codes) != 0) & ~first[1:] & ~first[:-1]).any()
    if not steady and isinstance(fit, PathFit):  # a trend for each unit's own history
        elapsed = fit.internals.steps.accumulate(time_scale.advance(fit.internals.steps))
        elapsed = elapsed + time_scale.before(fit.internals.steps)[data.unit_index]
        trend = _trend(fit, elapsed[shown] ** (1 / time_scale.power))
        marks.append(Line(*(np.insert(c, gaps, np.nan) for c in (time, trend)), label="Fitted"))
    size = 5 if len(time) < 200 else 3
    marks.append(Points(time[~counts], values[~counts], colour="muted", size=size))
    for (code, where), colour in zip(levels.table.iterrows(), _colours(fit), strict=True):
        label = ("about " if levels.banded else "") + ", ".join(map(figure, where))
        own = codes == code
        marks.append(Points(time[own], values[own], colour=colour, size=size, label=label))
        if steady and own.any():
            ages = time[own].max() * np.linspace(0, 1, 40) ** 2
            speed = time_scale.acceleration(where) ** (1 / time_scale.power)
            marks.append(Line(ages, _trend(fit, speed * ages), colour=colour))
    return _panel(fit, [*marks, *rules], f"The test, by {' and '.join(levels.stress_levels)}")


def law_panel(fit: TestFit, check: LawCheck | None, threshold: float | None = None) -> Panel:
    """The law against each level's estimate: as an acceleration factor, or as a life."""
    table, stresses = fit.internals.levels.table, fit.internals.spec.stresses
    marks: list[Mark] = []
    median = None if threshold is None else _median(fit, threshold)

    def shown(factor: ArrayLike) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(factor, float) if median is None else median / np.asarray(factor)

    if len(stresses) == 1:
        (stress,), axis = stresses, LAWS[stresses[0].law].axis
        tested = table[stress.column].to_numpy()
        span = np.linspace(min(*tested, stress.reference), max(*tested, stress.reference), 30)
        x, line, at = np.asarray(axis(tested)), axis(span), axis(stress.reference)
        law = fit.acceleration(span)
        panel = _stress_axes(stress, np.unique(np.r_[tested, stress.reference]))
        if law.shape[1] == 3:
            ends = law.to_numpy().T[1:] if threshold is None else _life_band(fit, threshold, span)
            marks.append(Band(line, *ends, colour="muted", label="95% interval"))
        marks.append(Line(line, shown(law["factor"]), label="The law"))
    else:  # no one axis suits several covariates, so the law's own factor is the axis
        x, at = fit.acceleration()["factor"].to_numpy(), np.ones(1)
        line = np.sort(np.r_[x, at])[[0, -1]]
        panel = Panel([], title="The laws", xlabel="Acceleration factor by the laws", xlog=True)
        marks.append(Line(line, shown(line), label="The laws"))
    if check is not None:
        alone = shown(check.table.iloc[:, 1:])
        marks.append(Line(np.c_[x, x], alone[:, 1:], width=1.5))
        for i, colour in enumerate(_colours(fit)):
            marks.append(Points(x[i], alone[i, 0], colour=colour, size=8))
    if fit.internals.spec.conditions:
        marks.append(Points(at, shown(1), size=9, colour="threshold", label="In use"))
    life = with_unit("Median life", fit.data.time_unit)
    ylabel = "Acceleration factor" if median is None else life
    return replace(panel, marks=marks, ylabel=ylabel, ylog=True)


def _median(fit: TestFit, threshold: float) -> float:
    with collecting():  # already given once
        return fit.lifetime(threshold).median()


def _life_band(fit: TestFit, threshold: float, span: Array) -> Array:
    """The 95% confidence interval of the median life, along the one covariate."""

    def log_median(params: Params) -> Array:
        other = at_params(fit, params)
        factor = other.internals.time_scale.acceleration(dict.fromkeys(fit.conditions, span))
        return np.log(_median(other, threshold)) - np.log(factor) / other.internals.time_scale.power

    covariance = fit.covariance
    params = {name: fit.params[name] for name in covariance}
    return np.array(with_margin(log_median, params, covariance.to_numpy(), 1.959964)[1:])


def _stress_axes(stress: Stress, values: Array) -> Panel:
    """An empty panel on which the law is straight. Those `values` that have room are ticks."""
    places = np.asarray(LAWS[stress.law].axis(values))
    ticks: dict[float, str] = {}
    for place, value in zip(places, values, strict=True):
        if place - max(ticks, default=-np.inf) > np.ptp(places) / 10:
            ticks[float(place)] = figure(value, 3)
    spacing = {"arrhenius": " (°C, spaced as 1/kelvin)", "power": " (log scale)"}
    name = stress.column.removesuffix(" (°C)")
    title = "Arrhenius plot" if stress.law == "arrhenius" else f"The {stress.law} law"
    margin = np.ptp(places) / 15
    xlim = (places[0] - margin, places[-1] + margin)
    return Panel(
        [], title=title, xlabel=name + spacing.get(stress.law, ""), xticks=ticks, xlim=xlim
    )


def _colours(fit: TestFit) -> list[str]:
    table = fit.internals.levels.table
    ranks = np.argsort(
        np.argsort(fit.internals.time_scale.acceleration({c: table[c].to_numpy() for c in table}))
    )
    series = _WARMING.get(len(table), _MANY)
    return [series[rank % len(series)] for rank in ranks]


def _trend(fit: TestFit, ages: Array) -> Array:
    damage = typical_damage(fit.model, ages) if isinstance(fit, PathFit) else fit.model.mean(ages)
    return fit.scale.reading(damage)


def _panel(fit: TestFit, marks: list[Mark], title: str = "") -> Panel:
    data = fit.data
    xlabel, ylabel = with_unit("Age", data.time_unit), with_unit(data.measure, data.level_unit)
    return Panel(marks, title=title, xlabel=xlabel, ylabel=ylabel)


def _forecast_panel(fit: TestFit, more: Sequence[Mark], until: float) -> Panel:
    ages = _checks.positive("until", until) * np.linspace(0, 1, 80) ** 2
    ends = fit.scale.reading(fit.model.quantile([[0.05], [0.95]], ages))
    band = Band(ages, *np.sort(ends, axis=0), colour="spare", label="90% of new units")
    trend = Line(ages, _trend(fit, ages), colour="spare", label="Trend")
    return replace(_panel(fit, [band, trend, *more]), xlim=(0, ages[-1]))


@scene_for.register
def _destructive(
    fit: DestructiveFit, *, threshold: float | None = None, until: float | None = None
) -> Scene:
    limits = [] if threshold is None else [_checks.number("threshold", threshold)]
    if fit.internals.spec.stresses:
        return stress_scene(fit, limits, until)
    data, last = fit.data, float(fit.data.time.max())
    marks: list[Mark] = [Points(data.time, data.values, size=5, label="Specimens")]
    for limit in limits:
        marks.append(Rule(y=limit, label="Threshold"))
        last = float(np.clip(fit.lifetime(limit).ppf(0.9), last, 10 * last))
    return Scene(
        _forecast_panel(fit, marks, 1.03 * last if until is None else until), model=fit.model
    )
