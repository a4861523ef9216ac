import warnings
from threading import Event, Thread

import numpy as np
import pytest
from ipywidgets.widgets.widget import _instances as open_widgets

from degkit import InputError, InputWarning
from degkit.controls import Slider
from degkit.errors import warn
from degkit.explorers import explorer, progress
from degkit.views import Handle, HeatMap, Line, Panel, Scene


@explorer("Wear", rate=Slider("Rate", 0, 10, 2, step=0.5))
def wear(rate, rng, limit=10):
    if rate == 0:
        raise InputError("Nothing <b>wears</b>.")
    if rate == 9:
        warn("That is fast.")
    lines = [Line([0, 1], [0, rate])] * (1 + int(rate) % 3)
    extra = [Panel([HeatMap([0], [0], [[rate]], limits=(0, 10))])] * (int(rate) % 2)
    panels = [Panel([*lines, Handle(1, rate, drag_y="rate")]), *extra]
    readouts = {"Life": limit / rate, "Draw": rng.random(), "Odd": 1 / (rate - 10)}
    return Scene(panels, readouts=readouts, model=rate)


def press(panel, label):
    (button,) = [b for b in panel.widget.children[0].children if b.description == label]
    button.click()


def test_a_slider_changes_the_numbers_but_not_the_draws():
    panel = wear(limit=20, seed=3)
    first = panel.readouts
    panel._inputs["rate"].holder.value = 4
    assert (panel.readouts["Life"], panel.model, panel.values) == (5, 4, {"rate": 4})
    assert panel.readouts["Draw"] == first["Draw"]
    press(panel, "Resample")
    assert panel.readouts["Draw"] != first["Draw"]
    press(panel, "Reset")
    assert panel.readouts == first == wear.scene(limit=20, seed=3).readouts
    assert panel._inputs["rate"].holder.value == 2


def test_two_instances_share_nothing():
    one, other = wear(), wear()
    before = other.readouts
    one.set(rate=5)
    one.resample()
    one.close()
    other.set()
    assert other.readouts == before == wear().readouts


@pytest.mark.parametrize(
    ("rate", "shown"),
    [(0, "Nothing &lt;b&gt;wears"), (10, "ZeroDivisionError"), (9, ">That is fast.<")],
)
def test_trouble_is_shown_in_the_panel_and_goes_away(rate, shown, capsys, recwarn):
    panel = wear()
    panel.set(rate=rate)
    assert shown in panel._message.value
    assert bool(panel.readouts) == (rate == 9)
    panel.set(rate=1)
    assert (panel._message.value, panel.error, panel.readouts["Life"]) == ("", None, 10)
    assert capsys.readouterr().err == ""
    assert not [w for w in recwarn if "fast" in str(w.message)]


def test_a_lecturers_own_warnings_are_shown_on_every_move():
    @explorer("Own", rate=Slider("Rate", 0, 10, 1))
    def own(rate):
        if rate > 5:
            warn("That is fast.")
            for _ in range(2):
                warnings.warn("Check the <units>.", stacklevel=1)
        return Scene(Panel([]), readouts={"Life": np.float64(1) / rate})

    with warnings.catch_warnings(record=True, action="default") as printed:
        panel = own()
        for rate in (6, 7):
            panel.set(rate=rate)
            found = [(type(w), str(w)) for w in panel.warnings]
            assert found == [(InputWarning, "That is fast."), (UserWarning, "Check the <units>.")]
            assert "Check the &lt;units&gt;." in panel._message.value
        panel.set(rate=0)
        assert "divide by zero" in panel._message.value
        panel.set(rate=1)
    assert (panel.warnings, printed) == ([], [])


def test_a_busy_explorer_leaves_another_threads_warnings_alone():
    started, finish = Event(), Event()

    @explorer("Slow", rate=Slider("Rate", 0, 1, 0))
    def slow(rate):
        if rate:
            warn("Ours, inside.")
            started.set()
            finish.wait()
            warnings.warn("Theirs, inside.", stacklevel=1)
        return Scene(Panel([]))

    panel = slow()
    worker = Thread(target=panel.set, kwargs={"rate": 1})
    with warnings.catch_warnings(record=True, action="default") as printed:
        filters = list(warnings.filters)
        worker.start()
        try:
            assert started.wait(60)
            assert warnings.filters == filters
            warn("Ours, meanwhile.")
            warnings.warn("Theirs, meanwhile.", stacklevel=1)
            warnings.filterwarnings("ignore", "Unwanted")  # must outlast the explorer's work
        finally:
            finish.set()
            worker.join()
        warn("Ours, afterwards.")
        warnings.warn("Unwanted.", stacklevel=1)
    outside = ["Ours, meanwhile.", "Theirs, meanwhile.", "Ours, afterwards."]
    assert [str(w.message) for w in printed] == outside
    assert [str(w) for w in panel.warnings] == ["Ours, inside.", "Theirs, inside."]


def test_a_drag_snaps_to_the_slider():
    panel = wear()
    panel._dragged({"rate": 3.4})
    assert panel.values["rate"] == panel._inputs["rate"].holder.value == 3.5


def test_one_output_has_the_widget_a_picture_and_rounded_text():
    data, _ = wear(rate=3)._repr_mimebundle_()
    assert set(data) == {"application/vnd.jupyter.widget-view+json", "image/png", "text/plain"}
    assert "\nLife: 3.33\n" in data["text/plain"]


def test_slow_work_waits_for_its_button_and_fills_the_bar():
    @explorer("Study", button="Run", size=Slider("Size", 1, 9, 2, integer=True))
    def study(size):
        return Scene(Panel([]), readouts={"Sum": sum(progress(range(size), "Adding"))})

    panel, filled = study(), []
    panel._bar.observe(lambda change: filled.append(change.new), "value")
    panel._inputs["size"].holder.value = 4
    assert panel.readouts == {"Sum": 1}
    assert "Run" in panel._message.value
    press(panel, "Run")
    assert (panel.readouts, panel._message.value) == ({"Sum": 6}, "")
    assert filled == [0.25, 0.5, 0.75, 1]


def test_a_thousand_moves_leak_no_widgets_and_closing_frees_them_all():
    at_first = set(open_widgets)
    panel = wear()
    slider = panel._inputs["rate"].holder
    for index in range(21):
        slider.index = index
    in_use = set(open_widgets)
    for move in range(1000):
        slider.index = move % 21
    assert set(open_widgets) == in_use
    panel.close()
    assert set(open_widgets) == at_first


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: wear(rat=1), "Did you mean 'rate'"),
        (lambda: wear(rate=0), "Nothing"),
        (lambda: wear(seed=-1), "seed"),
        (lambda: wear().set(limit=1), "Unknown control"),
        (lambda: wear().set(rate=11), "runs from 0 to 10"),
        (lambda: explorer("a", rate=Slider("a", 0, 1, 0))(lambda speed: None), "'rate'"),
        (lambda: explorer("a", rate=(0, 1))(lambda rate: None), "must be a Slider"),
    ],
)
def test_mistakes_in_python_raise(act, message):
    with pytest.raises(InputError, match=message):
        act()
