"""`plot`, and one module for each family of things it can draw.

A module here registers its types with `scene_for`. It is found by being here.
"""

import inspect
import pkgutil
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, singledispatch
from importlib import import_module
from typing import Any

from degkit import _checks
from degkit.errors import InputError
from degkit.views.colours import SERIES, resolve
from degkit.views.marks import Band, Mark
from degkit.views.scene import Panel, Scene

_NEUTRAL = ("data", "threshold", "muted")


@singledispatch
def scene_for(item: Any) -> Scene:
    """The standard figure of one thing."""
    raise InputError(
        f"dk.plot cannot draw a {type(item).__name__}. Give it inspections, a model, a fit, a "
        "lifetime or a policy's result. For a DataFrame, call dk.read_inspections first."
    )


def plot(*items: Any, **options: Any) -> Scene:
    """Draw inspections, a model, a fit, a lifetime or a policy's result.

    Parameters
    ----------
    *items
        One thing, or several to lay over one another. A dict gives each a name.
    **options
        These depend on what is drawn. Inspections, models and fits take ``threshold``; models,
        fits and lifetimes take ``until``, the last age; lifetimes take ``show``, one or more of
        "pdf", "cdf", "sf" and "hazard".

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
    scenes = [
        scene_for(item, **{name: value for name, value in options.items() if name in known})
        for item, known in zip(items, taken, strict=True)
    ]
    return scenes[0] if len(scenes) == 1 and not names[0] else _overlay(scenes, names)


@cache
def _load() -> None:
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")


def _options_of(item: Any) -> set[str]:
    return set(list(inspect.signature(scene_for.dispatch(type(item))).parameters)[1:])


def _overlay(scenes: list[Scene], names: list[str]) -> Scene:
    """Join the panels that have the same axes, and keep the others side by side."""
    panels: list[Panel] = []
    readouts: dict[str, Any] = {}
    used: set[str] = set()
    for number, (scene, name) in enumerate(zip(scenes, names, strict=True), 1):
        own = {resolve(m.colour) for p in scene.panels for m in p.marks if m.colour not in _NEUTRAL}
        fresh = next((c for c in SERIES if c not in used), SERIES[number % len(SERIES)])
        colour = fresh if len(own) == 1 and own <= used else None
        used |= {colour} if colour else own
        free = list(range(len(panels)))
        for panel in scene.panels:
            marks = [_restyled(mark, name, colour, number) for mark in panel.marks]
            at = next((k for k in free if _axes(panels[k]) == _axes(panel)), None)
            if at is None:
                panels.append(replace(panel, marks=marks))
            else:
                free.remove(at)
                title = panel.title if panel.title == panels[at].title else ""
                panels[at] = replace(panels[at], marks=[*panels[at].marks, *marks], title=title)
        for key, value in scene.readouts.items():
            readouts[f"{key}, {name or number}" if name or key in readouts else key] = value
    notes = dict.fromkeys(note for scene in scenes for note in scene.notes)
    return Scene(panels, readouts=readouts, notes=list(notes))


def _axes(panel: Panel) -> tuple[Any, ...]:
    return panel.xlabel, panel.ylabel, panel.xlog, panel.ylog, panel.xticks, panel.yticks


def _restyled(mark: Mark, name: str, colour: str | None, number: int) -> Mark:
    if mark.colour in _NEUTRAL:
        return mark
    label = mark.label
    if label and name:
        label = "" if isinstance(mark, Band) else name
    elif label and colour:
        label = f"{label} ({number})"
    return replace(mark, label=label, colour=colour or mark.colour)
