"""Drive every control of every explorer in the course to both ends."""

import numpy as np
import pytest

from degkit import InputError, InputWarning
from degkit.controls import Slider
from degkit.explorers.declaration import discover
from degkit.views import Handle, Rule

EXPLORERS = discover()


@pytest.fixture(params=EXPLORERS)
def panel(request):
    opened = EXPLORERS[request.param]()
    yield opened
    opened.close()


def assert_sound(panel):
    """Either a figure with something on each panel and no NaN to read, or a shown message."""
    where = f"at {panel.values}"
    assert all(isinstance(w, InputWarning) for w in panel.warnings), f"{panel.warnings} {where}"
    if panel.error is not None:
        if not isinstance(panel.error, InputError):
            raise AssertionError(where) from panel.error
        assert "degkit-error" in panel._message.value
        return
    for name, value in panel.readouts.items():
        assert isinstance(value, str) or not np.isnan(value), f"{name} is NaN {where}"
    for axes in panel.scene.panels:
        drawn = [np.isfinite(np.asarray(mark._extent()[1], float)).any() for mark in axes.marks]
        assert any(drawn), f"Nothing to see in {axes.title or axes.ylabel!r} {where}"


def test_every_control_at_both_ends(panel):
    start, first = panel.values, repr(panel)
    assert panel.readouts, "An explorer needs read-outs: they are all that nbval can compare."
    assert_sound(panel)
    for name, control in panel.controls.items():
        for end in control._extremes():
            if end != start[name]:
                panel.set(**{**start, name: end})
                assert_sound(panel)
    for end in (0, -1):
        panel.set(**{name: control._extremes()[end] for name, control in panel.controls.items()})
        assert_sound(panel)
    panel.resample()
    assert_sound(panel)
    panel.reset()
    assert repr(panel) == first

    for mark in (mark for axes in panel.scene.panels for mark in axes.marks):
        if isinstance(mark, Handle | Rule):
            names = [mark.drag] if isinstance(mark, Rule) else [mark.drag_x, mark.drag_y]
            assert all(isinstance(panel.controls.get(n), Slider) for n in names if n), names
