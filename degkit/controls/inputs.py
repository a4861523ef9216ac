"""The widget that stands for a declared control."""

from bisect import bisect
from collections.abc import Callable, Sequence

import ipywidgets
import traitlets

from degkit._display import figure
from degkit.controls.declarations import Choice, Control, Slider, TimeSlider


class Input:
    """A control on the screen. It calls `on_move` when the reader changes it.

    Attributes
    ----------
    value
        Where it stands.
    holder, widget
        The widget that holds the value, and the one to display (often the same).
    """

    def __init__(self, control: Control, on_move: Callable[[], None]) -> None:
        self.control, self.value, self._on_move = control, control.value, on_move
        self._placing = False
        self.holder = self.widget = _holder(control)
        self.holder.observe(self._moved, "value")
        if isinstance(control, TimeSlider):
            self.widget = _with_play(self.holder, control.interval)

    def place(self, value: object) -> None:
        """Go to a checked value, without calling `on_move`."""
        self.value, self._placing = value, True
        try:
            with self.holder.hold_sync():
                if isinstance(self.control, Slider) and isinstance(value, int | float):
                    self._make_room(list(self.control._positions), value)
                self.holder.value = value
        finally:
            self._placing = False

    def drag(self, position: float) -> bool:
        """Take a slider to its stop nearest `position`, and say whether it moved."""
        if not isinstance(self.control, Slider):
            return False
        before = self.value
        self.place(min(self.control._positions, key=lambda stop: abs(stop - position)))
        return bool(self.value != before)

    def _make_room(self, stops: list[float], value: float) -> None:
        if value not in (stop for _, stop in self.holder.options):
            if value not in stops:  # It borrows the place of an inner neighbour.
                stops[min(bisect(stops, value), len(stops) - 2)] = value
            self.holder.options = _labelled(stops)

    def _moved(self, change: traitlets.Bunch) -> None:
        if not self._placing:
            self.value = change.new
            self._on_move()


def _holder(control: Control) -> ipywidgets.ValueWidget:
    looks = {"description": control.label, "tooltip": control.label, "layout": {"width": "auto"}}
    if isinstance(control, Slider):
        # A FloatSlider would let the browser round a value to its step, and send that back.
        options = _labelled(control._positions)
        return ipywidgets.SelectionSlider(options=options, value=control.value, **looks)
    if isinstance(control, Choice):
        assert isinstance(control.options, dict)
        menu = ipywidgets.Dropdown(options=list(control.options.items()), **looks)
        menu.index = control._extremes().index(control.value)
        return menu
    return ipywidgets.Checkbox(value=control.value, indent=False, **looks)


def _with_play(slider: ipywidgets.SelectionSlider, seconds: float) -> ipywidgets.HBox:
    play = ipywidgets.Play(
        max=len(slider.options) - 1,
        interval=round(1000 * seconds),
        show_repeat=False,
        layout={"flex": "none", "width": "auto"},
    )
    traitlets.link((slider, "index"), (play, "value"))
    slider.layout.flex = "1"
    return ipywidgets.HBox([slider, play]).add_class("degkit-time")


def _labelled(positions: Sequence[float]) -> list[tuple[str, float]]:
    return [(figure(position, 5), position) for position in positions]
