"""Draw scenes with bqplot, updating the same widgets in place.

Every axis runs from 0 to 1 in the browser, and every mark but a heat map is a `Lines`. So any
scene can follow any other, log axes and all, without a widget being thrown away.
"""

from collections.abc import Callable
from io import BytesIO

import bqplot
import ipywidgets
import numpy as np
import traitlets
from matplotlib import colormaps
from PIL import Image

from degkit.views import markup, widgets
from degkit.views.axes import Axis, axes_for, stroke_of
from degkit.views.colours import resolve
from degkit.views.marks import Handle, HeatMap, Rule, Stroke
from degkit.views.scene import Panel, Scene

OnDrag = Callable[[dict[str, float]], None]
GRIP = 0.94  # how far along a rule its grip sits
HEAT_PIXELS = 320
NARROWEST = 250  # pixels, for a panel beside another


class LiveView:
    """A widget that shows one scene after another.

    Parameters
    ----------
    on_drag
        Called with ``{name: value}`` as the user drags a handle or a rule.

    Examples
    --------
    >>> from degkit.views import Line, Panel, Scene
    >>> view = LiveView()  # display view.widget, or put it in a box
    >>> view.show(Scene(Panel([Line([0, 1], [0, 2])])))
    >>> view.close()
    """

    def __init__(self, on_drag: OnDrag | None = None) -> None:
        self._on_drag = on_drag
        self._panels: list[_LivePanel] = []
        self._grid = ipywidgets.GridBox()
        self._caption = ipywidgets.HTML().add_class("degkit-announced")
        self.widget = ipywidgets.VBox([ipywidgets.HTML(markup.STYLE), self._grid, self._caption])
        self.widget.add_class("degkit-view")

    def show(self, scene: Scene, *, rescale: bool = False) -> None:
        """Draw `scene`. The axes stay put while they suit it, unless `rescale` is set."""
        while len(self._panels) < len(scene.panels):
            self._panels.append(_LivePanel(self._on_drag))
        shown = self._panels[: len(scene.panels)]
        for live, panel in zip(shown, scene.panels, strict=True):
            live.show(panel, scene.columns, rescale)
        widgets.update(self._caption, value=markup.caption(scene))
        # As many columns as the scene asks for, or as fit.
        least = f"max(min({NARROWEST}px, 100%), 100% / {scene.columns} - 1px)"
        columns = f"repeat(auto-fill, minmax({least}, 1fr))"
        widgets.update(self._grid.layout, grid_template_columns=columns)
        widgets.update(self._grid, children=tuple(live.box for live in shown))
        self.widget.remove_class("degkit-stale")

    def dim(self) -> None:
        """Fade the figure until the next `show`, to say that it is out of date."""
        self.widget.add_class("degkit-stale")

    def close(self) -> None:
        """Release every widget."""
        widgets.close([self.widget, *(live.box for live in self._panels)])
        widgets.close([live.pictures for live in self._panels])  # a figure holds only one of two


class _Lines(bqplot.Lines):
    # bqplot's own colour traits refuse a CSS variable.
    colors = traitlets.List[str]().tag(sync=True)
    fill_colors = traitlets.List[str]().tag(sync=True)


class _Grip(bqplot.Scatter):
    colors = traitlets.List[str]().tag(sync=True)
    stroke = traitlets.Unicode().tag(sync=True)


class _LivePanel:
    def __init__(self, on_drag: OnDrag | None) -> None:
        self.on_drag = on_drag
        self.axes: tuple[Axis, Axis] | None = None
        self.scales = {k: bqplot.LinearScale(min=0, max=1, allow_padding=False) for k in "xy"}
        self.shared = {"scales": self.scales, "preserve_domain": {"x": True, "y": True}}
        self.lines: list[_Lines] = []
        self.grips: list[_Grip] = []
        self.handles: list[Handle] = []
        self.image: bqplot.Image | None = None
        self.pictures: list[ipywidgets.Image] = []
        self.dragged: _Grip | None = None
        self.placing = False
        self.title, self.legend = ipywidgets.HTML(), ipywidgets.HTML()
        self.figure = bqplot.Figure(
            axes=[
                bqplot.Axis(scale=self.scales["x"], label_offset="30px"),
                bqplot.Axis(scale=self.scales["y"], side="left"),
            ],
            scale_x=self.scales["x"],
            scale_y=self.scales["y"],
            padding_y=0,
            display_toolbar=False,
            layout=ipywidgets.Layout(width="100%", min_width="0"),
        )
        self.box = ipywidgets.VBox([self.title, self.figure, self.legend]).add_class("degkit-plot")
        self.box.layout.overflow = "hidden"

    def show(self, panel: Panel, columns: int, rescale: bool) -> None:
        if self.axes is None or self.dragged is None:  # Axes must not move under a drag.
            self.axes = axes_for(panel, None if rescale else self.axes)
        x, y = self.axes
        self.draw_axes(x, y, columns)
        strokes, labelled, handles, heat = [], [], [], None
        for mark in panel.marks:
            stroke = stroke_of(mark, x, y)
            if isinstance(mark, HeatMap):
                heat = mark
            if isinstance(mark, Rule) and mark.drag and self.on_drag:
                handles.append(_grip_of(mark, x, y))
            if isinstance(mark, Handle) and self.on_drag:
                handles.append(mark)
            elif stroke:
                strokes.append(stroke)
            if stroke and mark.label:
                labelled.append((mark.label, stroke))

        self.draw_heat(heat, x, y)
        states = [_line_state(stroke, x, y) for stroke in strokes]
        for line, state in zip(self.lines, states, strict=False):
            widgets.update(line, **state)
        self.lines += [_Lines(**self.shared, **state) for state in states[len(self.lines) :]]
        for spare in self.lines[len(states) :]:
            widgets.update(spare, visible=False)
        self.handles = handles
        self.place_grips()
        under = [self.image] if self.image else []
        widgets.update(self.figure, marks=[*under, *self.lines, *self.grips])
        widgets.update(self.title, value=markup.block("title", panel.title))
        widgets.update(self.legend, value=markup.legend(labelled, heat))

    def draw_axes(self, x: Axis, y: Axis, columns: int) -> None:
        longest = []
        for widget, axis, most in zip(self.figure.axes, (x, y), (9 - columns, 7), strict=True):
            labels = _draw_ticks(widget, axis, most)
            widgets.update(widget, label=axis.label)
            longest.append(max(map(len, labels), default=0))
        room = 7 * max(longest[1], 4)
        widgets.update(self.figure.axes[1], label_offset=f"{room + 12}px")
        margin = {"top": 10, "bottom": 40, "left": room + 28, "right": 16}
        widgets.update(self.figure, fig_margin=margin)
        widgets.update(self.figure.layout, height="320px" if columns == 1 else "280px")

    def draw_heat(self, heat: HeatMap | None, x: Axis, y: Axis) -> None:
        if heat:
            picture = _heat_png(heat, x, y)
            if self.image is None:
                self.pictures = [ipywidgets.Image(value=picture), ipywidgets.Image()]
                self.image = bqplot.Image(image=self.pictures[0], **self.shared)
            elif picture != self.pictures[0].value:
                # bqplot notices another image widget, but not a new value: so two take turns.
                self.pictures.reverse()
                self.pictures[0].value = picture
        if self.image:
            widgets.update(self.image, image=self.pictures[0], visible=heat is not None)

    def place_grips(self) -> None:
        assert self.axes
        self.placing = True
        while len(self.grips) < len(self.handles):
            self.grips.append(self.new_grip())
        for grip, handle in zip(self.grips, self.handles, strict=False):
            at = np.clip([self.axes[0].fraction(handle.x), self.axes[1].fraction(handle.y)], 0, 1)
            if grip is not self.dragged:
                widgets.update(
                    grip,
                    x=np.nan_to_num(at[:1]),
                    y=np.nan_to_num(at[1:]),
                    visible=not np.isnan(at).any(),
                    colors=[markup.themed(resolve(handle.colour))],
                    restrict_x=not handle.drag_y,
                    restrict_y=not handle.drag_x,
                )
        for spare in self.grips[len(self.handles) :]:
            widgets.update(spare, visible=False)
        self.placing = False

    def new_grip(self) -> _Grip:
        # Following the position, not the drag events, lets the browser skip moves while the
        # kernel is busy.
        grip = _Grip(
            **self.shared,
            enable_move=True,
            update_on_move=True,
            apply_clip=False,
            default_size=190,
            drag_size=1.5,
            stroke="var(--jp-layout-color0, white)",
            stroke_width=2,
        )
        grip.observe(lambda _: self.moved(grip), ["x", "y"])
        grip.on_drag_start(lambda *_: setattr(self, "dragged", grip))
        grip.on_drag_end(lambda *_: self.released(grip))
        return grip

    def moved(self, grip: _Grip) -> None:
        index = self.grips.index(grip)
        if self.placing or index >= len(self.handles) or not (self.axes and self.on_drag):
            return
        handle = self.handles[index]
        moves = zip((handle.drag_x, handle.drag_y), self.axes, (grip.x, grip.y), strict=True)
        self.on_drag({name: a.value(float(np.clip(at[0], 0, 1))) for name, a, at in moves if name})
        self.place_grips()

    def released(self, grip: _Grip) -> None:
        self.dragged = None
        self.place_grips()


def _draw_ticks(widget: bqplot.Axis, axis: Axis, most: int) -> list[str]:
    """Put up to `most` ticks on the widget, and return their labels.

    bqplot draws new positions a frame later, with the labels it had when they came. Labels that
    come second would be overwritten by bare fractions. So they go first, in a message of their
    own, and positions always follow.
    """
    ticks = axis.ticks(most)
    at = np.round(axis.fraction([value for value, _ in ticks]), 4) + 0.0
    # The browser looks a label up by its own spelling of the number.
    labels = {f"{a:g}": text for a, (_, text) in zip(at, ticks, strict=True)}
    at = at if ticks else np.array([-9.0])  # With none, bqplot would add its own.
    before = [] if widget.tick_values is None else widget.tick_values.tolist()
    known = widget.tick_labels or {}
    shown = {key: known[key] for key in (f"{a:g}" for a in before) if key in known}
    if labels != shown or not before:
        widget.tick_labels = shown | labels  # the old ticks keep theirs until they are gone
        widget.tick_values = at[::-1].copy() if at.tolist() == before else at
    return list(labels.values())


def _grip_of(rule: Rule, x: Axis, y: Axis) -> Handle:
    if rule.x is not None:
        return Handle(rule.x, y.value(GRIP), drag_x=rule.drag, colour=rule.colour)
    assert rule.y is not None
    return Handle(x.value(1 - GRIP), rule.y, drag_y=rule.drag, colour=rule.colour)


def _line_state(stroke: Stroke, x_axis: Axis, y_axis: Axis) -> dict[str, object]:
    """A stroke as one SVG path, however many curves, bars or dots it has."""
    x, y = x_axis.fraction(stroke.x), y_axis.fraction(stroke.y)
    if stroke.kind == "dots":  # A lone vertex with a round cap is a dot.
        x, y = x[:, None], y[:, None]
    if x.ndim > 1:
        gap = np.full((*x.shape[:-1], 1), np.nan)
        x, y = (np.concatenate([v, gap], axis=-1).ravel() for v in (x, y))
    y[np.isnan(x)] = np.nan  # Only a missing y lifts bqplot's pen.
    x, y = np.append(np.nan_to_num(x), [0, 0]), np.append(y, [np.nan] * 2)  # never empty
    colour = markup.themed(stroke.colour)
    return {
        "x": np.clip(x, -1000, 1000).astype(np.float32),
        "y": np.clip(y, -1000, 1000).astype(np.float32),
        "colors": [colour],
        "fill_colors": [colour],
        "fill": "inside" if stroke.kind == "fill" else "none",
        "opacities": [stroke.opacity],
        "stroke_width": stroke.width,
        "line_style": "dashed" if stroke.kind == "dashed" else "solid",
        "visible": True,
    }


def _heat_png(heat: HeatMap, x: Axis, y: Axis) -> bytes:
    """The whole panel as a picture, each pixel coloured by the cell it falls in."""
    low, high = heat._range()
    shade = np.clip((heat.values - low) / (high - low), 0, 1) * 254
    shade = np.pad(np.nan_to_num(shade, nan=255).round().astype(np.uint8), 1, constant_values=255)
    pixels = (np.arange(HEAT_PIXELS) + 0.5) / HEAT_PIXELS
    columns = np.searchsorted(x.fraction(x.cell_edges(heat.x)), pixels)
    rows = np.searchsorted(y.fraction(y.cell_edges(heat.y)), pixels[::-1])
    image = Image.fromarray(shade[rows][:, columns])
    image.putpalette(colormaps[heat.palette](np.arange(256) / 254, bytes=True)[:, :3].tobytes())
    buffer = BytesIO()
    image.save(buffer, "png", transparency=255, compress_level=1)
    return buffer.getvalue()
