"""What a screen reader, a keyboard and a narrow window get."""

import pytest
from playwright.sync_api import expect

from tests.browser.lab import write_notebook

pytestmark = pytest.mark.browser

PANEL = """
from degkit.controls import Choice, Slider, TimeSlider, Toggle
from degkit.explorers import explorer
from degkit.views import Line, Panel, Scene

@explorer(
    "Wear",
    rate=Slider("Rate (mm)", 0.1, 1, 0.4, step=0.05),
    age=TimeSlider("Age", 1, 9, 5),
    kind=Choice("Kind", ["a", "b"]),
    more=Toggle("More"),
)
def wear(rate, age, kind, more):
    line = Panel([Line([0, age], [0, rate * age], label="Mean")], xlabel="Age", ylabel="Loss")
    return Scene([line] * 3, readouts={"Life": 9 / rate})

wear()"""
PREDICTION = """
from degkit.course.predictions import Prediction
Prediction("Which?", ["It halves", "It is $x^2$"], answer=1, why="Because of *this*.")"""


@pytest.fixture(scope="module")
def tab(lab, server):
    write_notebook(server.folder / "wear.ipynb", PANEL, "wear.scene()", PREDICTION)
    with lab.notebook("wear.ipynb") as opened:
        opened.run_all()
        yield opened


def test_controls_have_names_and_real_values_and_read_outs_are_announced(tab):
    panel = tab.page.get_by_role("group", name="Wear")
    slider = panel.get_by_role("slider", name="Rate (mm)")
    expect(slider).to_have_attribute("aria-valuetext", "0.4")
    slider.press("ArrowRight")
    expect(slider).to_have_attribute("aria-valuetext", "0.45")
    expect(panel.locator("[aria-live=polite] .degkit-readouts b")).to_have_text("20")
    panel.get_by_role("button", name="Reset").click()
    expect(slider).to_have_attribute("aria-valuetext", "0.4")
    for role, name in [("button", "Play: Age"), ("combobox", "Kind"), ("checkbox", "More")]:
        expect(panel.get_by_role(role, name=name)).to_be_visible()
    expect(panel.get_by_role("img", name="Plot of Loss against Age. Mean")).to_have_count(3)
    expect(tab.page.get_by_alt_text("Plot of Loss from 0")).to_be_visible()
    assert tab.violations() == []


def test_a_prediction_takes_a_choice_and_then_a_reveal(tab):
    def visible(text):
        return tab.page.locator(".jp-OutputArea").get_by_text(text).locator("visible=true")

    expect(visible("Reveal the answer")).to_have_count(0)
    visible("A. It halves").press("Enter")
    expect(visible("You chose A")).to_have_count(1)
    expect(visible("Because of")).to_have_count(0)
    visible("Reveal the answer").click()
    expect(visible("Because of")).to_have_text("No: the answer is B. Because of this.")


def test_panels_stack_in_a_narrow_window(tab):
    (panel,) = tab.explorers()
    rows = "p => new Set([...p.querySelectorAll('.degkit-plot')].map(e => e.offsetTop)).size"
    assert panel.evaluate(rows) == 1
    tab.command("application:toggle-left-area")
    tab.page.set_viewport_size({"width": 480, "height": 900})
    try:
        tab.page.wait_for_function(f"p => ({rows})(p) === 3", arg=panel.element_handle())
        assert panel.evaluate("p => p.scrollWidth - p.clientWidth") <= 1
    finally:
        tab.page.set_viewport_size({"width": 1280, "height": 900})
        tab.command("application:toggle-left-area")
