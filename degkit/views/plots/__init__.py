"""`plot`, and one module for each family of things it can draw.

A module here registers its types with `scene_for`. It is found by being here.
"""

import inspect
import pkgutil
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, singledispatch
from importlib import import_module
from itertools import chain
from typing import TypeAlias, TypedDict, Unpack

import pandas as pd

from degkit import _checks
from degkit.errors import InputError
from degkit.multivariate import FailsWhen
from degkit.views.axes import axes_for
from degkit.views.colours import SERIES, resolve
from degkit.views.marks import Band, Mark
from degkit.views.scene import Limits, Panel, Scene

_NEUTRAL = ("data", "threshold", "muted")
_SPARE_FIRST = SERIES[::-1]  # A second gamma process should not look like a random rate.
Threshold: TypeAlias = float | str | Mapping[str, float] | Mapping[int, float] | pd.Series | None
Rules = Sequence[FailsWhen] | Mapping[str, FailsWhen] | None


class PlotOptions(TypedDict, total=False):
    """Every keyword that a function registered with `scene_for` takes. See `plot`."""

    threshold: Threshold
    until: float | None
    show: str | Sequence[str] | None
    rules: Rules
    cycles: int
    unit: str | int | None
    age: float | None


@singledispatch
def scene_for(item: object) -> Scene:
    """The standard figure of one thing."""
    raise InputError(
        f"dk.plot cannot draw a {type(item).__name__}. Give it inspections, a model, a fit, a "
        "lifetime or a policy's result. For a DataFrame, call dk.read_inspections first."
    )


def plot(*items: object, **options: Unpack[PlotOptions]) -> Scene:
    """Draw inspections, a model, a fit, a lifetime or a policy's result.

    Each option applies to the items that take it. One that no item takes is an error.

    Parameters
    ----------
    *items
        One thing, or several to lay over one another. A dict gives each a name.
    threshold : float, str or dict, optional
        For inspections, models and fits: the failure threshold. Inspections and fits also take a
        dict by unit, or a percentage of the first reading. Several measures take a dict by measure.
    until : float, optional
        For models, fits and lifetimes: the last age or time to show.
    show : str or list of str, optional
        For lifetimes: one or more of "pdf", "cdf", "sf" and "hazard".
    rules : list or dict, optional
        For a lifetime of several measures: the failure rules to compare, as ``["any", 2, "all"]``.
    cycles : int, default 6
        For a simulated policy: how many renewal cycles to show.
    unit : str, optional
        For spatial inspections: the unit to map. By default, the first.
    age : float, optional
        For spatial inspections: map the last visit up to this age.

    Returns
    -------
    Scene
        It shows itself in a notebook, and has ``save(path)`` and ``figure()``.
    """
    _load()
    if len(items) == 1 and isinstance(items[0], list | tuple):
        items = tuple(items[0])
    names = [""] * len(items)
    if len(items) == 1 and isinstance(items[0], Mapping):
        names, items = [str(name) for name in items[0]], tuple(items[0].values())
    if not items:
        raise InputError("dk.plot needs something to draw, such as dk.plot(fit).")
    taken = [_options_of(item) for item in items]
    for option in options:
        if not any(taken):
            scene_for(items[0])  # An unknown type is the likelier mistake.
            raise InputError(f"This figure has no options, but {option}= was given. Remove it.")
        _checks.choice("option", option, sorted(set().union(*taken)))

    def draw(options: Mapping[str, object]) -> list[Scene]:
        return [
            scene_for(item, **{name: value for name, value in options.items() if name in known})
            for item, known in zip(items, taken, strict=True)
        ]

    scenes = draw(options)
    timed = [scene for scene, known in zip(scenes, taken, strict=True) if "until" in known]
    if len(timed) > 1 and options.get("until") is None:  # Let the curves end together.
        ends = [axes_for(scene.panels[0])[0].span[1] for scene in timed]
        scenes = draw({**options, "until": max(ends)})
    return scenes[0] if len(scenes) == 1 and not names[0] else _overlay(scenes, names)


@cache
def _load() -> None:
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")


def _options_of(item: object) -> set[str]:
    return set(list(inspect.signature(scene_for.dispatch(type(item))).parameters)[1:])


def _overlay(scenes: list[Scene], names: list[str]) -> Scene:
    """Join the panels that have the same axes, and keep the others side by side."""
    panels: list[Panel] = []
    readouts: dict[str, object] = {}
    used: set[str] = set()
    labels = [{m.label for p in scene.panels for m in p.marks if m.label} for scene in scenes]
    repeated = {label for label, n in Counter(chain(*labels)).items() if n > 1}
    keys = Counter(key for scene in scenes for key in scene.readouts)
    for number, (scene, name) in enumerate(zip(scenes, names, strict=True), 1):
        own = {resolve(m.colour) for p in scene.panels for m in p.marks if m.colour not in _NEUTRAL}
        fresh = next((c for c in _SPARE_FIRST if c not in used), SERIES[number % len(SERIES)])
        colour = fresh if len(own) == 1 and own <= used else None
        used |= {colour} if colour else own
        free = list(range(len(panels)))
        for panel in scene.panels:
            marks = [_restyled(mark, name, colour, number, repeated) for mark in panel.marks]
            at = next((k for k in free if _alike(panels[k], panel)), None)
            if at is None:
                panels.append(replace(panel, marks=marks))
            else:
                free.remove(at)
                panels[at] = _joined(panels[at], replace(panel, marks=marks))
        for key, value in scene.readouts.items():
            readouts[f"{key}, {name or f'no. {number}'}" if name or keys[key] > 1 else key] = value
    notes = dict.fromkeys(note for scene in scenes for note in scene.notes)
    return Scene(panels, readouts=readouts, notes=list(notes))


def _alike(first: Panel, second: Panel) -> bool:
    """Whether two panels measure the same things; "Age" goes with "Age (years)"."""
    labels = (sorted((first.xlabel, second.xlabel)), sorted((first.ylabel, second.ylabel)))
    return all(a == b or b.startswith(f"{a} (") for a, b in labels) and all(
        getattr(first, name) == getattr(second, name)
        for name in ("xlog", "ylog", "xticks", "yticks")
    )


def _joined(first: Panel, second: Panel) -> Panel:
    def wider(a: Limits, b: Limits) -> Limits:
        low = None if a[0] is None or b[0] is None else min(a[0], b[0])
        return low, None if a[1] is None or b[1] is None else max(a[1], b[1])

    return replace(
        first,
        marks=[*first.marks, *second.marks],
        title=first.title if first.title == second.title else "",
        xlabel=max(first.xlabel, second.xlabel),
        ylabel=max(first.ylabel, second.ylabel),
        xlim=wider(first.xlim, second.xlim),
        ylim=wider(first.ylim, second.ylim),
    )


def _restyled(mark: Mark, name: str, colour: str | None, number: int, repeated: set[str]) -> Mark:
    if mark.colour in _NEUTRAL:
        return mark
    label = mark.label
    if label and name:
        label = f"{name}: {label}" if isinstance(mark, Band) else name
    elif label in repeated:
        label = f"{label} ({number})"
    return replace(mark, label=label, colour=colour or mark.colour)
