"""Draw a scene with matplotlib, for saved notebooks and reports. No pyplot, so no shared state."""

import warnings
from base64 import b64encode
from collections.abc import Mapping, Sequence
from io import BytesIO
from math import ceil
from textwrap import fill
from typing import Any, Protocol

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy
from PIL import Image

from degkit.views.axes import axes_for, shortened, stroke_of
from degkit.views.marks import HeatMap, Stroke
from degkit.views.panel import Panel, rounded

WIDTH = 8.6  # inches; shown at 96 pixels each, this fits beside JupyterLab's file browser
POINTS = 0.75  # in a pixel
MISSING_GLYPH = "Glyph .* missing|Matplotlib currently does not support"
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # A user's "$" stays a "$".


class Drawable(Protocol):
    """What this module reads of a `Scene`, which calls it to show itself."""

    @property
    def panels(self) -> Sequence[Panel]: ...
    @property
    def readouts(self) -> Mapping[str, object]: ...
    @property
    def notes(self) -> Sequence[str]: ...
    @property
    def columns(self) -> int: ...


def draw(scene: Drawable) -> Figure:
    """The panels, with the read-outs and notes beneath."""
    columns = scene.columns
    rows = ceil(len(scene.panels) / columns)
    width = WIDTH if columns > 1 else 7.0
    caption = _caption(scene, letters=int(width * 14.5))
    entries = max((len({m.label for m in p.marks if m.label}) for p in scene.panels), default=0)
    legend = 0.19 * ceil(entries / (3 if columns == 1 else 1 if columns > 2 else 2))
    foot = 0.18 * len(caption) + 0.08 if caption else 0
    height = max(rows * ((3.3 if columns == 1 else 2.9) + legend) + foot, 0.3)
    figure = Figure(figsize=(width, height), facecolor="white")
    FigureCanvasAgg(figure)
    figure.set_layout_engine("constrained", rect=(0, foot / height, 1, 1 - foot / height))
    for index, panel in enumerate(scene.panels):
        _draw_panel(figure.add_subplot(rows, columns, index + 1), panel, columns)
    if caption:
        text = "\n".join(caption)
        figure.text(0.01, 0.05 / height, text, va="bottom", size=9, linespacing=1.4, **PLAIN)
    return figure


def png(scene: Drawable, dpi: int = 144) -> bytes:
    """The figure as a PNG."""
    figure = draw(scene)
    figure.set_dpi(dpi)
    # A letter that the font lacks shows as a box, which is warning enough. The filter matches
    # only what this module draws. Adding it again moves it in front of any newer filter.
    warnings.filterwarnings("ignore", MISSING_GLYPH, UserWarning, module=__name__)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    buffer = BytesIO()
    image.save(buffer, "png")
    return buffer.getvalue()


def bundle(scene: Drawable) -> tuple[dict[str, str], dict[str, object]]:
    """The picture and the rounded read-outs, as a notebook output and its metadata."""
    picture = png(scene)
    data = {"text/plain": repr(scene), "image/png": b64encode(picture).decode()}
    # A dark page swaps a picture's light and dark, unless they stand for values.
    heat = any(isinstance(mark, HeatMap) for panel in scene.panels for mark in panel.marks)
    width = Image.open(BytesIO(picture)).width * 96 // 144
    return data, {"image/png": {"width": width, "alt": describe(scene), "invertible": not heat}}


def describe(scene: Drawable) -> str:
    """The picture in words: each panel's axes and what is drawn on them, then the read-outs."""
    parts = []
    for panel in scene.panels:
        x, y = (
            f"{axis.label or name} from {ticks[0][1]} to {ticks[-1][1]}"
            if (ticks := axis.ticks(7))
            else axis.label or name
            for axis, name in zip(axes_for(panel), "xy", strict=True)
        )
        labels = "; ".join(dict.fromkeys(mark.label for mark in panel.marks if mark.label))
        parts += [panel.title, f"Plot of {y} against {x}", labels and f"It shows: {labels}"]
    parts += [f"{name}: {rounded(value)}" for name, value in scene.readouts.items()]
    return " ".join(f"{part.rstrip('.')}." for part in (*parts, *scene.notes) if part)


def _caption(scene: Drawable, letters: int) -> list[str]:
    lines: list[str] = []
    for name, value in scene.readouts.items():
        entry = f"{name}: {rounded(value)}"
        if lines and len(lines[-1]) + len(entry) + 5 <= letters:
            lines[-1] += f"  ·  {entry}"
        else:
            lines.append(entry)
    return [line for text in (*lines, *scene.notes) for line in fill(text, letters).splitlines()]


def _draw_panel(ax: Axes, panel: Panel, columns: int) -> None:
    x, y = axes_for(panel)
    ax.set(xscale="log" if x.log else "linear", yscale="log" if y.log else "linear")
    ax.set(xlim=x.span, ylim=y.span, axisbelow=True, facecolor="white")
    legend: dict[str, Artist] = {}
    for mark in panel.marks:
        if isinstance(mark, HeatMap):
            low, high = mark._range()
            values = np.clip(mark.values, low, high)
            edges = x.cell_edges(mark.x), y.cell_edges(mark.y)
            mesh = ax.pcolormesh(*edges, values, vmin=low, vmax=high, cmap=mark.palette, zorder=0.6)
            bar = ax.figure.colorbar(mesh, ax=ax, pad=0.02)
            bar.set_label(mark.label, size=9, **PLAIN)
            bar.ax.tick_params(labelsize=8)
        elif stroke := stroke_of(mark, x, y):
            shown = ~np.isnan(x.fraction(stroke.x) + y.fraction(stroke.y))
            if stroke.kind == "dots":  # drawn whole, even on the frame
                offset = np.maximum(
                    abs(x.fraction(stroke.x) - 0.5), abs(y.fraction(stroke.y) - 0.5)
                )
                shown = offset <= 0.5 + 1e-9
            artist = _draw_stroke(ax, stroke._replace(y=np.where(shown, stroke.y, np.nan)))
            if mark.label:
                legend.setdefault(mark.label, artist)
    for side, axis, most in ((ax.xaxis, x, 9 - columns), (ax.yaxis, y, 7)):
        ticks = axis.ticks(most)
        side.set_ticks([value for value, _ in ticks], [text for _, text in ticks], **PLAIN)
        side.set_ticks([], minor=True)
        letters = 96 // columns if side is ax.xaxis else 40
        side.set_label_text(fill(shortened(axis.label, 2 * letters), letters), size=9.5, **PLAIN)
    if x.named and sum(len(text) + 2 for _, text in x.named) > 95 / columns:
        ax.tick_params(axis="x", labelrotation=30)
    ax.set_title(fill(panel.title, 96 // columns), size=10, weight="bold", **PLAIN)
    ax.tick_params(labelsize=8.5, length=0)
    ax.grid(color="#e8e8e8", linewidth=0.7)
    ax.spines[:].set_color("#bbbbbb")
    if legend:
        _draw_legend(ax, legend, letters=min(96 // columns, 72))


def _draw_legend(ax: Axes, entries: dict[str, Artist], letters: int) -> None:
    """Under the axes, where it hides nothing."""
    labels = [fill(shortened(label, 3 * letters), letters) for label in entries]
    below = offset_copy(ax.transAxes, ax.figure, y=-28, units="points")  # type: ignore[arg-type]
    legend = ax.legend(
        list(entries.values()),
        [""] * len(labels),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=max(1, (letters + 8) // (max(map(len, labels)) + 6)),
        frameon=False,
        fontsize=8.5,
        columnspacing=1.2,
        handlelength=1.6,
        handletextpad=0.5,
        labelspacing=0.3,
    )
    for text, label, sample in zip(legend.get_texts(), labels, legend.legend_handles, strict=True):
        text.set(text=label, **PLAIN)
        if sample is not None and hasattr(sample, "get_marker"):
            sample.set_alpha(1)


def _draw_stroke(ax: Axes, stroke: Stroke) -> Artist:
    style: dict[str, Any] = {"color": stroke.colour, "alpha": stroke.opacity, "zorder": 2}
    x, y = np.atleast_2d(stroke.x, stroke.y)
    if stroke.kind == "fill":
        shapes = ax.fill(x.T, y.T, linewidth=0, **style) if x.size else []
        return shapes[0] if shapes else ax.fill([np.nan], [np.nan], linewidth=0, **style)[0]
    gap = np.full((len(x), 1), np.nan)
    x, y = np.hstack([x, gap]).ravel(), np.hstack([y, gap]).ravel()
    if stroke.kind == "dots":
        return ax.plot(
            x, y, "o", ms=stroke.width * POINTS, mew=0, clip_on=False, in_layout=False, **style
        )[0]
    dashes = "--" if stroke.kind == "dashed" else "-"
    return ax.plot(x, y, dashes, linewidth=stroke.width * POINTS, **style)[0]
