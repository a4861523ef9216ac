"""What only a browser can show about an explorer: dragging, playing, messages and text."""

import pytest
from playwright.sync_api import expect

from tests.browser.lab import write_notebook

pytestmark = pytest.mark.browser

SOURCE = """
import numpy as np
from degkit import InputError
from degkit.controls import Slider, TimeSlider, Toggle
from degkit.explorers import explorer
from degkit.views import Handle, HeatMap, Line, Panel, Points, Rule, Scene

@explorer(
    "<b>Deck</b> $a$ $b$",
    x=Slider("x", 0, 10, 5.25, step=0.5),
    y=Slider("y", 1, 100, 10, log=True),
    age=TimeSlider("Age", 0, 3, 0, integer=True),
    more=Toggle("More"),
)
def deck(x, y, age, more):
    if x > 9:
        raise InputError("<i>Too far</i>")
    across, up = np.linspace(0.5, 9.5, 10), np.geomspace(10**0.1, 10**1.9, 10)
    heat = HeatMap(across, up, np.sin(across * (age + 1) + up[:, None]))
    curve = [Line([0, 10], [1, y]), Rule(x=x, drag="x"), *[Points([1, 2], [3, 4])] * more]
    pick = Handle(x, y, drag_x="x", drag_y="y")
    panels = [Panel([heat, pick], ylog=True), Panel(curve, ylog=more)]
    return Scene(panels, readouts={"x": x, "y": y, "age": age})

panel = deck()
panel"""


@pytest.fixture(scope="module")
def running(lab, server):
    write_notebook(server.folder / "deck.ipynb", SOURCE, "panel.values")
    with lab.notebook("deck.ipynb") as tab:
        tab.run_all()
        yield tab


@pytest.fixture
def panel(running):
    (shown,) = running.explorers()
    yield shown
    shown.get_by_role("button", name="Reset").click()
    expect(readouts(shown)).to_have_text(["5.25", "10", "0"])
    assert running.errors == []


def readouts(panel):
    return panel.locator(".degkit-readouts b")


def test_a_start_between_steps_is_kept_and_text_stays_text(panel):
    expect(panel.locator(".widget-readout")).to_have_text(["5.25", "10", "0"])
    expect(panel.locator(".degkit-heading")).to_have_text("<b>Deck</b> $a$ $b$")


def test_dragging_a_handle_moves_both_sliders(running, panel):
    area = panel.locator(".plotarea_events").first.bounding_box()
    grip = panel.locator(".object_grp").first
    running.drag(grip, right=-0.325 * area["width"], down=-0.25 * area["height"])
    expect(readouts(panel)).to_have_text(["2", "32", "0"])
    expect(panel.locator(".widget-readout")).to_have_text(["2", "32", "0"])


def test_a_drag_into_an_error_shows_it_and_a_drag_back_recovers(running, panel):
    grip = panel.locator(".object_grp").first
    running.drag(grip, right=400)
    expect(panel.locator(".degkit-error")).to_have_text("<i>Too far</i>")
    running.page.wait_for_timeout(500)
    running.drag(grip, right=-100)
    expect(panel.locator(".degkit-error")).to_have_count(0)
    # The browser holds back a drag's last move while the kernel is busy. Let it land before Reset.
    seen = None
    while seen != (seen := readouts(panel).all_inner_texts()):
        running.page.wait_for_timeout(1500)


def test_a_rule_moves_only_its_own_slider(running, panel):
    running.drag(panel.locator(".object_grp").last, right=-400, down=50)
    expect(readouts(panel)).to_have_text(["0", "10", "0"])


def test_play_runs_to_the_end_and_repaints_the_heat_map(running, panel):
    picture = """async image => {
        const bytes = await (await fetch(image.getAttribute('href'))).arrayBuffer()
        return new Uint8Array(bytes).join() }"""
    before = panel.locator("image").evaluate(picture)
    panel.locator(".widget-play button").first.click()
    expect(readouts(panel).last).to_have_text("3")
    assert panel.locator("image").evaluate(picture) != before


def test_marks_and_log_axes_come_and_go(running, panel):
    figure = panel.locator(".bqplot").last
    lines = (
        "f => [...f.querySelectorAll('path.line')].filter(p => p.getClientRects().length).length"
    )
    assert figure.evaluate(lines) == 2
    panel.get_by_role("checkbox").click()
    expect(figure.locator("path.line")).to_have_count(3)
    expect(figure.locator(".axis").last.locator(".tick text")).to_have_text(["1", "2", "5", "10"])
    panel.get_by_role("checkbox").click()
    expect(figure.locator("path.line").last).to_be_hidden()


def test_ticks_keep_their_labels_when_the_axis_changes(running, panel):
    ticks = panel.locator(".bqplot").last.locator(".axis").last.locator(".tick text")
    linear = sorted(ticks.all_text_contents())
    for expected in (["1", "10", "2", "5"], linear) * 2:
        panel.get_by_role("checkbox").click()
        expect(ticks).to_have_count(len(expected))
        running.page.wait_for_timeout(500)  # a stale redraw comes a frame late
        assert sorted(ticks.all_text_contents()) == expected
