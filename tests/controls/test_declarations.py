import pytest

from degkit import InputError
from degkit.controls import Choice, Slider, TimeSlider, Toggle
from degkit.controls.declarations import starting_at
from degkit.controls.inputs import Input


def test_steps_are_round_and_take_in_the_ends_and_the_start():
    assert Slider("a", 0.1, 0.45, 0.25, step=0.1)._positions == (0.1, 0.2, 0.25, 0.3, 0.4, 0.45)
    assert Slider("a", -0.3, 0.1, 0, step=0.1)._positions == (-0.3, -0.2, -0.1, 0, 0.1)
    assert Slider("a", 2, 100, 50, step=0.5, log=True)._positions == (2, 3.2, 10, 32, 50, 100)


def test_a_whole_number_slider_gives_each_int_once():
    positions = Slider("a", 1, 100, 7, log=True, integer=True)._positions
    assert positions[:5] == (1, 2, 3, 4, 5)
    assert all(type(position) is int for position in positions)


@pytest.mark.parametrize("value", [0.01, 0.33, 0.99])
def test_a_slider_shows_a_value_between_its_steps_and_keeps_its_ends(value):
    slider = Input(Slider("a", 0, 1, 0.5, step=0.25), on_move=pytest.fail)
    slider.place(value)
    widget = slider.holder
    stops = [stop for _, stop in widget.options]
    assert (widget.value, widget.label) == (value, str(value))
    assert stops == sorted(stops)
    assert (stops[0], stops[-1], len(stops)) == (0, 1, 5)


def test_another_start_widens_the_range():
    assert starting_at(Slider("a", 0, 1, 0.5), 3)._extremes() == (0, 3)


def test_play_and_its_slider_follow_each_other():
    age = Input(TimeSlider("Age", 10, 20, 14, step=2), on_move=lambda: None)
    slider, play = age.widget.children
    play.value += 1
    assert slider.value == age.value == 16
    slider.value = 20
    assert play.value == play.max


def test_a_choice_takes_a_value_or_its_name():
    choice = Choice("Clock", {"Steady": 1, "Fitted": "fit", "Unknown": None}, "Fitted")
    assert (choice.value, choice._check(1), choice._check("Steady")) == ("fit", 1, 1)
    assert Input(choice, on_move=pytest.fail).holder.label == "Fitted"
    assert Choice("Model", ["a", "b"]).value == "a"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Slider("a", 1, 0, 0.5), "lower first"),
        (lambda: Slider("a", 0, 1, 2), "cannot be 2"),
        (lambda: Slider("a", 0, 1, 1, log=True), "above 0"),
        (lambda: Slider("a", 0, 1, 1, step=1e-9), "longer steps"),
        (lambda: Slider("a", 0, 5, 1.5, integer=True), "whole numbers"),
        (lambda: Slider("a", 0, 1, "0.5"), "one number"),
        (lambda: Choice("a", []), "no options"),
        (lambda: Choice("a", ["gamma"], "gama"), "Did you mean"),
        (lambda: Toggle("a", "false"), "True or False"),
    ],
)
def test_mistakes_are_explained(make, message):
    with pytest.raises(InputError, match=message):
        make()
