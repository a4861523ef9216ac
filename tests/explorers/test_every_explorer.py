"""Drive every control of every explorer in the course to both ends."""

import numpy as np
import pytest

from degkit import InputError, InputWarning
from degkit.controls import Slider
from degkit.views import Handle, Rule
from tests.explorers.discover import discover

EXPLORERS = discover()
# The only positions at which an explorer may refuse to draw, after a part of its message.
# A position is "control=value", or "all low" or "all high".
REFUSALS = {
    "ch01_rate_or_gamma.one_inspection": ("has failed", "level=120.0", "all high"),
    "ch04_pavement.four_measures": ("cannot hold together", "strength=-0.6", "all low"),
    "ch04_pavement.nine_rules": (
        "cannot hold together",
        *(f"{pair}={end}" for pair in ("dmi_iri", "dmi_rut", "iri_rut") for end in (-1.0, 1.0)),
        "all low",
    ),
}


@pytest.fixture(params=EXPLORERS)
def explorer(request):
    return request.param


@pytest.fixture
def panel(explorer):
    opened = EXPLORERS[explorer]()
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


def test_refusals_are_listed_only_for_explorers_that_exist():
    assert set(REFUSALS) <= set(EXPLORERS)


def test_every_control_at_both_ends(explorer, panel):
    start, first = panel.values, repr(panel)
    assert panel.readouts, "An explorer needs read-outs: they are all that nbval can compare."
    assert_sound(panel)
    ends = {name: control._extremes() for name, control in panel.controls.items()}
    positions = {f"{n}={end}": {n: end} for n in ends for end in ends[n] if end != start[n]}
    positions["all low"] = {name: values[0] for name, values in ends.items()}
    positions["all high"] = {name: values[-1] for name, values in ends.items()}
    refused, (reason, *expected) = {}, REFUSALS.get(explorer, [""])
    for position, values in positions.items():
        panel.set(**start | values)
        assert_sound(panel)
        if panel.error:
            refused[position] = str(panel.error)
    assert set(refused) == set(expected), f"Mend these, or list them in REFUSALS: {refused}"
    assert all(reason in message for message in refused.values()), refused
    panel.resample()
    assert_sound(panel)
    assert bool(panel.error) == ("all high" in expected)
    panel.reset()
    assert repr(panel) == first

    for mark in (mark for axes in panel.scene.panels for mark in axes.marks):
        if isinstance(mark, Handle | Rule):
            names = [mark.drag] if isinstance(mark, Rule) else [mark.drag_x, mark.drag_y]
            assert all(isinstance(panel.controls.get(n), Slider) for n in names if n), names
