"""A running explorer: its controls, its buttons and its live figure."""

from collections.abc import Callable
from typing import Any

import ipywidgets

from degkit import _checks
from degkit._display import progress_listener
from degkit.controls import Control
from degkit.controls.inputs import Input
from degkit.errors import InputError, InputWarning, collecting
from degkit.explorers.caught import other_warnings
from degkit.views import Scene, markup, static, widgets
from degkit.views.live import LiveView

STYLE = """<style>
.degkit-explorer { border: 1px solid var(--jp-border-color2, #ddd); border-radius: 6px;
  padding: 6px 10px 10px; max-width: 1000px; box-sizing: border-box; margin: 0; }
.degkit-explorer .widget-box { overflow: visible; }
.degkit-explorer .degkit-title.degkit-heading { text-align: left; padding: 0; font-size: 15px; }
.degkit-controls .widget-inline-hbox .widget-label { width: 46%; flex: none; text-align: left;
  white-space: normal; line-height: 1.1; align-self: center; margin-right: 4px; height: auto; }
.degkit-controls .degkit-time .widget-inline-hbox .widget-label { width: calc(46% + 32px); }
.degkit-controls .degkit-time .jupyter-button { width: 30px; padding: 0; }
.degkit-controls .widget-readout { min-width: 46px; max-width: 60px; }
/* The number beside a slider looks editable, but what is typed there never reaches the model. */
.degkit-explorer .widget-readout { -webkit-user-modify: read-only; pointer-events: none; }
.degkit-controls .widget-checkbox .widget-label { display: none; }
.degkit-controls .widget-dropdown select { min-width: 0; width: 0; }
/* The browser's own arrow takes the text's colour. That of ipywidgets is black in any theme. */
.degkit-controls .widget-dropdown > select { appearance: auto; background-image: none;
  padding-right: 2px; }
</style>"""


class Explorer:
    """Controls above a figure that follows them. Make one with `explorer`.

    Parameters
    ----------
    title : str
        The heading of the panel.
    controls : dict of Control
        The controls, by name.
    compute : callable
        Takes the controls' values, as a dict, and the seed. Returns a `Scene`.
    seed : int or None
        The first seed, or None if nothing is random.
    button : str or None
        The label of a button that starts slow work, or None to redraw on every move.

    Attributes
    ----------
    scene : Scene or None
        What is shown, or None while the controls are in a position that cannot be computed.
    error : Exception or None
        Why it cannot be computed.
    warnings : list of Warning
        Those of the last computation: degkit's own, then any others that Python's warning
        filters let through.
    widget : ipywidgets.VBox
        The whole panel, to place in a layout of your own.
    """

    def __init__(
        self,
        title: str,
        controls: dict[str, Control],
        compute: Callable[[dict[str, object], int | None], Scene],
        seed: int | None,
        button: str | None,
    ) -> None:
        self.title, self.controls, self.seed = title, controls, seed
        self._compute, self._first_seed, self._button = compute, seed, button
        self._inputs = {name: Input(control, self._changed) for name, control in controls.items()}
        self.error: Exception | None = None
        # A mistake in the starting values is the caller's, so it raises like any other call.
        first, self.warnings = self._scene_and_warnings()
        self.scene: Scene | None = first

        self._view = LiveView(on_drag=self._dragged)
        self._view.show(first)
        self._message = ipywidgets.HTML(self._messages()).add_class("degkit-announced")
        self._bar = ipywidgets.FloatProgress(max=1, layout={"display": "none", "width": "140px"})
        self.widget = self._lay_out([each.widget for each in self._inputs.values()], button)

    @property
    def values(self) -> dict[str, Any]:
        """Where each control stands."""
        return {name: each.value for name, each in self._inputs.items()}

    @property
    def readouts(self) -> dict[str, Any]:
        """The key numbers, unrounded."""
        return dict(self.scene.readouts) if self.scene else {}

    @property
    def model(self) -> Any:
        """The model behind the figure."""
        return self.scene.model if self.scene else None

    def set(self, **values: object) -> None:
        """Move controls from Python, and redraw once.

        Parameters
        ----------
        **values
            The new value of each control to move, by name. A value that the control cannot take
            raises `InputError`. A position that cannot be computed sets `error` instead.
        """
        for name in values:
            _checks.choice("control", name, self.controls)
        self._place({name: self.controls[name]._check(value) for name, value in values.items()})
        self._redraw()

    def reset(self) -> None:
        """Go back to the starting values, draws and axes."""
        self.seed = self._first_seed
        self._place({name: control.value for name, control in self.controls.items()})
        self._redraw(rescale=True)

    def resample(self) -> None:
        """Draw new random numbers."""
        if self.seed is not None:
            self.seed += 1
        self._redraw()

    def close(self) -> None:
        """Remove the panel and release its widgets."""
        self._view.close()
        widgets.close(self.widget)

    def __repr__(self) -> str:
        shown = [repr(self.scene)] if self.scene else [str(self.error or "Not yet computed.")]
        return "\n".join([f"Explorer: {self.title}", *shown, *map(str, self.warnings)])

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, object], dict[str, object]]:
        # The picture is for readers without a kernel; the text is what nbval compares.
        data, metadata = static.bundle(self.scene) if self.scene else ({}, {})
        return {**self.widget._repr_mimebundle_(), **data, "text/plain": repr(self)}, metadata

    def _lay_out(self, controls: list[ipywidgets.Widget], button: str | None) -> ipywidgets.VBox:
        actions: dict[str, Callable[[], None]] = {button: self._redraw} if button else {}
        actions |= {"Resample": self.resample} if self.seed is not None else {}
        buttons = []
        for label, action in (actions | {"Reset": self.reset}).items():
            new = ipywidgets.Button(description=label, layout={"width": "auto", "flex": "none"})
            new.on_click(lambda _, action=action: action())
            if label == button:
                new.button_style = "primary"
                new.add_class("degkit-run")
            buttons.append(new)
        title = markup.block("title degkit-heading", self.title)
        heading = ipywidgets.HTML(STYLE + title, layout={"flex": "1"})
        columns = "repeat(auto-fill, minmax(min(320px, 100%), 1fr))"
        grid = ipywidgets.GridBox(
            controls, layout={"grid_template_columns": columns, "grid_gap": "0 20px"}
        )
        parts = [
            ipywidgets.HBox([heading, self._bar, *buttons]),
            grid.add_class("degkit-controls"),
            self._view.widget,
            self._message,
        ]
        return ipywidgets.VBox(parts).add_class("degkit-explorer")

    def _place(self, values: dict[str, object]) -> None:
        for name, value in values.items():
            self._inputs[name].place(value)

    def _dragged(self, positions: dict[str, float]) -> None:
        moved = [self._inputs[n].drag(at) for n, at in positions.items() if n in self._inputs]
        if any(moved):
            self._changed()

    def _changed(self) -> None:
        if self._button:
            self._view.dim()
            self._message.value = markup.block("warning", f"Press {self._button} to update.")
        else:
            self._redraw()

    def _redraw(self, rescale: bool = False) -> None:
        if self._button:
            self._bar.value, self._bar.layout.display = 0, None
        try:
            self.scene, self.warnings = self._scene_and_warnings(self._advance)
            self._view.show(self.scene, rescale=rescale)
            self.error = None
        except Exception as error:  # Raised in a widget's callback, it would be seen by nobody.
            self.scene, self.warnings, self.error = None, [], error
            self._view.dim()
        finally:
            self._bar.layout.display = "none"
        self._message.value = self._messages()

    def _advance(self, label: str, done: float) -> None:
        if self._button:
            self._bar.value = round(done, 2)

    def _scene_and_warnings(
        self, listener: Callable[[str, float], None] = lambda label, done: None
    ) -> tuple[Scene, list[Warning]]:
        token = progress_listener.set(listener)
        try:
            with collecting() as cautions, other_warnings() as others:
                scene = self._compute(self.values, self.seed)
        finally:
            progress_listener.reset(token)
        by_text = {str(warning): warning for warning in [*map(InputWarning, cautions), *others]}
        return scene, list(by_text.values())

    def _messages(self) -> str:
        if self.error is None:
            return "".join(markup.block("warning", str(warning)) for warning in self.warnings)
        kind = "" if isinstance(self.error, InputError) else f"{type(self.error).__name__}: "
        return markup.block("error", f"{kind}{self.error}")
