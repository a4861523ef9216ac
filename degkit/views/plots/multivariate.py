"""Figures of several measures at once: the model, its fit and its lifetimes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import cast

import numpy as np

from degkit._display import with_unit
from degkit.errors import InputError
from degkit.inference.fit import Fit
from degkit.lifetime import Lifetime
from degkit.models.base import Model
from degkit.multivariate import MultivariateGammaProcess
from degkit.multivariate.arguments import by_measure, for_measure
from degkit.multivariate.fit import JointFit
from degkit.multivariate.lifetime import JointLifetime, under_each
from degkit.views.marks import Line, Points
from degkit.views.plots import Rules, Threshold, plot, scene_for
from degkit.views.plots.readings import MOST_DOTS
from degkit.views.scene import Panel, Scene

MOST_MEASURES = 9


def _side_by_side(
    items: Mapping[str, Model | Fit], threshold: Threshold, until: float | None
) -> dict[str, Panel]:
    """Each measure's usual figure, with legends short enough to stand side by side."""
    given = cast("Mapping[str, float] | None", threshold)  # by_measure refuses anything else
    limits = {} if given is None else by_measure("threshold", given, list(items))
    panels = {}
    for name in list(items)[:MOST_MEASURES]:
        with for_measure(name):
            (panel,) = plot(items[name], threshold=limits.get(name), until=until).panels
        marks = [replace(mark, label=mark.label.split(",")[0]) for mark in panel.marks]
        panels[name] = replace(panel, marks=marks)
    return panels


def _left_out(measures: Sequence[str]) -> str:
    many = len(measures) > MOST_MEASURES
    return f"The first {MOST_MEASURES} of {len(measures)} measures." if many else ""


@scene_for.register
def _model(
    model: MultivariateGammaProcess,
    *,
    threshold: Mapping[str, float] | None = None,
    until: float | None = None,
) -> Scene:
    if until is None:
        until = max(p.xlim[1] or 0 for p in _side_by_side(model.margins, threshold, None).values())
    usual, ages = _side_by_side(model.margins, threshold, until), np.linspace(0, until, 101)
    # A figure is not worth more than a few thousand steps of simulation.
    units = model.simulate(ages, units=3, rng=0).readings if until < 5000 * model.step else {}
    panels = []
    for name, panel in usual.items():
        marks = [m for m in panel.marks if not (isinstance(m, Line) and m.y.ndim == 2)]
        paths = units[name].reshape(3, -1) if units else np.empty(0)
        marks += [Line(ages, path, colour=k + 1, width=1.2) for k, path in enumerate(paths)]
        panels.append(replace(panel, marks=marks, ylabel=name))
    note = "Thin lines are three simulated units, each in one colour throughout." if units else ""
    return Scene(panels, notes=[note, _left_out(model.measures)], model=model)


@scene_for.register
def _fit(
    fit: JointFit, *, threshold: Mapping[str, float] | None = None, until: float | None = None
) -> Scene:
    panels = [*_side_by_side(fit.margins, threshold, until).values(), *_most_correlated(fit)]
    columns = 3 if len(panels) > 4 else None
    return Scene(panels, notes=_left_out(fit.data.measures), model=fit.model, columns=columns)


def _most_correlated(fit: JointFit) -> list[Panel]:
    """The normal scores of the three most correlated pairs, one against the other."""
    scores, names, correlation = fit.scores.to_numpy(), fit.data.measures, fit.model.correlation
    if not len(scores):
        return []
    pairs = sorted(combinations(range(len(names)), 2), key=lambda pair: -abs(correlation[pair]))
    angle, panels = np.linspace(0, 2 * np.pi, 80), []
    radius = np.sqrt(-2 * np.log(0.1))  # holds 90% of a pair of normal variables
    for j, k in sorted(pairs[:3]):
        both = scores[~np.isnan(scores[:, j] + scores[:, k])]
        both = both[:: 1 + len(both) // MOST_DOTS]
        oval = radius * np.cos(angle), radius * np.cos(angle - np.arccos(correlation[j, k]))
        marks = [
            Points(both[:, j], both[:, k], size=7 if len(both) < 40 else 3, label="Increments"),
            Line(*oval, colour="gamma", label="90% of the copula"),
        ]
        title, labels = f"ρ = {correlation[j, k]:.2f}", [f"Score of {names[i]}" for i in (j, k)]
        panels.append(Panel(marks, title=title, xlabel=labels[0], ylabel=labels[1]))
    return panels


@scene_for.register
def _lifetime(
    life: JointLifetime,
    *,
    rules: Rules = None,
    show: str | Sequence[str] | None = None,
    until: float | None = None,
) -> Scene:
    if life.shape == (1,):
        life = life[0]
    if rules is None:
        scene = scene_for.dispatch(Lifetime)(life, show=show, until=until)
        note = f"Failing on {life.fails_when}."
        return Scene(scene.panels, readouts=scene.readouts, notes=[*scene.notes, note])
    if life.shape:
        raise InputError("rules= compares the rules on one unit. Pick one, as in life[0].")
    lives = under_each(life, rules)
    means = {with_unit(f"Mean, {name}", life.time_unit): x.mean() for name, x in lives.items()}
    panels = [
        replace(panel, marks=[replace(mark, colour=k) for k, mark in enumerate(panel.marks)])
        for panel in plot(lives, show=show, until=until).panels
    ]
    return Scene(panels, readouts=means)
