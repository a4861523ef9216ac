"""Figures of lifetimes: one, a fleet's, or one with its bootstrap band."""

from collections.abc import Sequence

import numpy as np

from degkit import _checks
from degkit._checks import Array
from degkit._display import with_unit
from degkit.errors import InputError
from degkit.inference.bootstrap import Bands, Bootstrap
from degkit.lifetime import Lifetime
from degkit.lifetime.averaged import Averaged
from degkit.views.colours import colour_of
from degkit.views.marks import Band, Bars, Line, Mark, Points, Rule
from degkit.views.plots import scene_for
from degkit.views.scene import Panel, Scene

CURVES = {
    "pdf": "Probability density",
    "cdf": "Probability of failure",
    "sf": "Probability of survival",
    "hazard": "Hazard rate",
}
MOST_UNITS = 20


def times_for(life: Lifetime, until: float | None = None) -> Array:
    """Times that show the body of the distribution, closer together where it is narrow."""
    share = np.array([0.001, 0.5, 0.999]).reshape(3, *[1] * len(life.shape))
    early, middle, late = life.ppf(share * life.cdf(np.inf))
    end = np.where(np.isfinite(late), np.minimum(1.1 * late, 5 * middle), 0).max()
    end = (end or 1.0) if until is None else _checks.positive("until", until)
    body = np.linspace(min(np.min(early), end), min(np.max(late), end), 100)
    step = body[:1] * (1 - 1e-9)  # so that a certain lifetime jumps upright
    return np.unique(np.r_[np.linspace(0, end, 100), body, step])


def _time_label(life: Lifetime) -> str:
    name = "Time from now" if life.title.startswith("Remaining") else "Age"
    return with_unit(name, life.time_unit)


def _model(life: Lifetime) -> object:
    """The model behind a lifetime, where its law knows one."""
    law = life.law_array.law
    while hasattr(law, "law"):
        law = law.law
    return getattr(law, "model", None)


def _colour(life: Lifetime) -> str | int:
    if isinstance(life.law_array.law, Averaged):  # so that it stands out from the fit beside it
        return 1
    return colour_of(_model(life)) if _model(life) else 0


def _name(life: Lifetime) -> str:
    return getattr(_model(life), "name", life.title) if _model(life) else life.title


def _curves(show: str | Sequence[str]) -> list[str]:
    names = [show] if isinstance(show, str) else show
    return [_checks.choice("curve", name, CURVES) for name in names]


@scene_for.register
def _lifetime(
    life: Lifetime, *, show: str | Sequence[str] | None = None, until: float | None = None
) -> Scene:
    if len(life.shape) > 1:
        raise InputError(f"These lifetimes have shape {life.shape}. Plot one row: life[0].")
    if life.shape == (1,):
        life = life[0]
    if life.shape and show is None:
        return _intervals(life, life.interval(0.9), "90% interval", until)
    times, panels = times_for(life, until), []
    for name in _curves(show or ("pdf", "cdf")):
        limits = {"cdf": (0, 1.02), "sf": (None, None)}.get(name, (0, None))
        panels.append(
            Panel(
                _curve_marks(life, name, times),
                xlabel=_time_label(life),
                ylabel=CURVES[name],
                ylim=limits,
                ylog=name == "sf",
            )
        )
    if life.shape:
        return Scene(panels)
    return Scene(panels, readouts={with_unit("Median", life.time_unit): life.median()})


def _curve_marks(life: Lifetime, name: str, times: Array) -> list[Mark]:
    colour = _colour(life)
    if life.shape:
        curves = getattr(life, name)(times[:, None]).T
        if len(life) > 6:
            return [Line(times, curves, colour=colour, width=1, label="A line for each unit")]
        labels = life.units or [f"[{k}]" for k in range(len(life))]
        return [Line(times, curves[k], colour=k, label=label) for k, label in enumerate(labels)]
    label = _name(life)
    if np.isfinite(life.law_array.certain) and name in ("pdf", "hazard"):
        return [Rule(x=life.median(), colour=colour, dashed=False, label=f"{label}, certain")]
    return [Line(times, getattr(life, name)(times), colour=colour, label=label)]


def _intervals(life: Lifetime, ends: tuple[Array, Array], label: str, until: float | None) -> Scene:
    """A row for each unit, with the soonest to fail on top."""
    median = life.median()
    order = np.argsort(median, kind="stable")[:MOST_UNITS][::-1]
    low, high, rows = ends[0][order], ends[1][order], np.arange(len(order))
    finite = np.r_[low, high, median[order]]
    end = 1.05 * finite[np.isfinite(finite)].max(initial=0) or 1.0
    end = end if until is None else _checks.positive("until", until)
    spans = np.minimum(np.c_[low, high], 2 * end)
    marks = [
        Line(spans, np.c_[rows, rows], colour=_colour(life), width=3, label=label),
        Points(median[order], rows, label="Median"),
    ]
    names = [life.units[k] if life.units else f"[{k}]" for k in order]
    xlabel = with_unit(life.title, life.time_unit)
    note = f"The {MOST_UNITS} soonest of {len(life):,} units." if len(life) > MOST_UNITS else ""
    panel = Panel(marks, xlabel=xlabel, ylabel="Unit", yticks=names, xlim=(-0.02 * end, end))
    return Scene(panel, notes=note)


@scene_for.register
def _bands(bands: Bands, *, until: float | None = None) -> Scene:
    life = bands.estimate
    if life.law_array.certain.size > 1:
        return _intervals(life, bands.ppf(0.5), "95% confidence interval of the median", until)
    times, colour = times_for(life, until), _colour(life)
    marks = [
        Band(times, *bands.cdf(times), colour=colour, label="95% confidence band"),
        Line(times, life.cdf(times), colour=colour, label="Estimate"),
    ]
    return Scene(Panel(marks, xlabel=_time_label(life), ylabel=CURVES["cdf"], ylim=(0, 1.02)))


@scene_for.register
def _bootstrap(bootstrap: Bootstrap) -> Scene:
    panels = []
    for name, estimate in bootstrap.fit.params.items():
        counts, edges = np.histogram(bootstrap.params[name], bins=20)
        marks = [
            Bars((edges[1:] + edges[:-1]) / 2, counts, colour=colour_of(bootstrap.fit)),
            Rule(x=estimate, colour="data", label="Estimate"),
        ]
        panels.append(Panel(marks, xlabel=name, ylabel="Bootstrap samples"))
    return Scene(panels, columns=3 if len(panels) > 4 else None)
