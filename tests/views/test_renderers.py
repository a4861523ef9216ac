import subprocess
import sys
import warnings
from io import BytesIO

import ipywidgets
import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image

from degkit import InputError
from degkit.views import Band, Bars, Handle, HeatMap, Line, Panel, Points, Rule, Scene
from degkit.views.live import LiveView
from degkit.views.static import png

AWKWARD = r"<script>_$\frac$ 深さ"


def everything(text="a"):
    marks = [
        Band([0, 1], [0, 1], [1, 2], label=text),
        Line([0, 1], [[0, 1], [0, np.inf]], dashed=True),
        Points([], []),
        Bars([0, 1], [1, np.nan]),
        Rule(y=1, drag="a"),
        Handle(0, 1, drag_x="b"),
    ]
    heat = HeatMap([0, 1], [0, 1], [[0, 1], [np.nan, 3]], label=text)
    panel = Panel(marks, title=text, xlabel=text, ylabel=text, xticks=[text, "b"])
    return Scene([panel, Panel([heat])], readouts={text: text}, notes=text)


@pytest.fixture
def view():
    live = LiveView(on_drag=lambda values: live.drags.append(values))
    live.drags = []
    yield live
    live.close()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Line([1, 2, 3], [1, 2]), "matching length"),
        (lambda: Points(["a"], [1]), "as numbers"),
        (lambda: Line([1], [1], colour="gama"), "Did you mean 'gamma'"),
        (lambda: Line([1], [1], colour="red'><b>"), "Unknown colour"),
        (lambda: HeatMap([1, 2], [1], [[1], [2]]), "Transpose"),
        (lambda: HeatMap([2, 1], [1], [[1, 2]]), "rising order"),
        (lambda: HeatMap([1], [1], [[1]], palette="virdis"), "viridis"),
        (lambda: Rule(x=1, y=1), "one of them"),
        (lambda: Handle(1, 1), "drag_x"),
        (lambda: Scene([Line([1], [1])]), "holds panels"),
        (lambda: everything().save("readings.csv"), "file ending"),
    ],
)
def test_mistakes_are_explained(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_mark_keeps_its_own_copy():
    y = np.zeros(2)
    line = Line([0, 1], y)
    y += 1
    assert line.y.tolist() == [0, 0]


def test_the_static_figure_is_in_the_datas_own_terms():
    panel = Panel([Line([1, 2], [[1, 10], [0, 100]], label="Wear")], ylog=True, xlabel="Age")
    (ax,) = Scene(panel).figure().axes
    np.testing.assert_equal(ax.lines[0].get_ydata(), [1, 10, np.nan, np.nan, 100, np.nan])
    assert (ax.get_yscale(), ax.get_xlabel()) == ("log", "Age")
    ax.figure.draw_without_rendering()
    assert ax.get_legend().get_window_extent().y1 <= ax.xaxis.label.get_window_extent().y0


def test_any_text_is_drawn_without_a_warning_and_stays_text(view):
    with warnings.catch_warnings(action="error"):
        assert png(everything(AWKWARD * 12)).startswith(b"\x89PNG")
    view.show(everything(AWKWARD))
    live = view._panels[0]
    for html in (live.title, live.legend, view._panels[1].legend, view._caption):
        assert "&lt;script&gt;" in html.value
        assert "<script>" not in html.value


def test_a_static_figure_needs_no_pyplot_and_no_widgets(tmp_path):
    code = """import sys, degkit as dk
dk.plot(dk.datasets.ontario_pavement()).save(sys.argv[1])
assert not {"matplotlib.pyplot", "bqplot", "ipywidgets"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", code, tmp_path / "road.svg"], check=True)
    assert "<svg" in (tmp_path / "road.svg").read_text()


def test_the_live_line_lies_where_the_ticks_say(view):
    view.show(Scene(Panel([Line([0, 5, 10], [0, 10, 100])], ylog=True, ylim=(1, 100))))
    figure = view._panels[0].figure
    np.testing.assert_allclose(figure.marks[0].y[:3], [np.nan, 0.5, 1])
    assert figure.axes[1].tick_labels["0.5"] == "10"


def test_the_live_heat_map_is_the_right_way_up(view):
    view.show(everything())
    picture = Image.open(BytesIO(view._panels[1].image.image.value)).convert("RGBA")
    pixels, palette = np.asarray(picture), colormaps["viridis"]
    assert tuple(pixels[-1, 0]) == palette(0.0, bytes=True)
    assert tuple(pixels[0, -1]) == palette(1.0, bytes=True)
    assert pixels[0, 0, 3] == 0


def test_only_what_changed_is_sent(view, monkeypatch):
    def scene(top):
        return Scene(Panel([Line([0, 1], [0, np.nan]), Line([0, 1], [0, top])], ylim=(0, 9)))

    view.show(scene(1))
    sent = []
    monkeypatch.setattr(ipywidgets.Widget, "_send", lambda _, m, buffers=None: sent.append(m))
    view.show(scene(1))
    assert sent == []
    view.show(scene(2))
    assert [list(message["state"]) for message in sent] == [["y"]]


def test_a_drag_reports_data_values_and_holds_the_axes_still(view):
    def scene(y):
        return Scene(Panel([Line([0, 10], [1, y]), Handle(5, y, drag_y="top")], ylog=True))

    view.show(scene(100))
    live = view._panels[0]
    (grip,), axes = live.grips, live.axes
    grip._handle_custom_msg({"event": "drag_start"}, [])
    grip.y = axes[1].fraction([10.0])
    assert view.drags == [{"top": pytest.approx(10)}]
    view.show(scene(1e6))
    assert live.axes == axes


@pytest.mark.parametrize("top", [7, 1000], ids=["ticks move", "only their labels change"])
def test_tick_labels_reach_the_browser_before_their_positions(view, top, monkeypatch):
    """The other way round, bqplot labels the axis with its inner coordinate from 0 to 1."""
    view.show(Scene(Panel([Line([0, 1], [0, 1])], ylim=(0, 100))))
    axis, sent = view._panels[0].figure.axes[1], []
    monkeypatch.setattr(axis, "_send", lambda message, buffers: sent.append(message["state"]))
    view.show(Scene(Panel([Line([0, 1], [0, 1])], ylim=(0, top))), rescale=True)
    assert [list(state) for state in sent[:2]] == [["tick_labels"], ["tick_values"]]
    assert {f"{at:g}" for at in axis.tick_values} <= set(axis.tick_labels)


def test_a_picture_says_in_words_what_it_shows():
    wear = Panel([Line([0, 50], [0, 100], label="Mean")], xlabel="Age", ylabel="Wear (mm)")
    _, metadata = Scene(wear, readouts={"Rate": 2.00004})._repr_mimebundle_()
    assert metadata["image/png"]["alt"] == (
        "Plot of Wear (mm) from 0 to 100 against Age from 0 to 50. It shows: Mean. Rate: 2."
    )
    assert metadata["image/png"]["invertible"]
    _, metadata = Scene(Panel([HeatMap([0], [0], [[1]])]))._repr_mimebundle_()
    assert not metadata["image/png"]["invertible"]
