import numpy as np
import pytest

from degkit import InputError
from degkit.views import Band, Bars, HeatMap, Line, Panel, Points, Rule
from degkit.views.axes import axes_for, stroke_of


def rising_to(top, **options):
    return Panel([Line([0, 1], [0, top])], **options)


def labels(axis):
    return [text for _, text in axis.ticks()]


@pytest.mark.parametrize("log", [False, True])
def test_limits_hold_the_data_and_ticks_tell_the_truth(log):
    rng = np.random.default_rng(0)
    for _ in range(300):
        centre, spread = 10.0 ** rng.uniform(-9, 9), 10.0 ** rng.uniform(-4, 0.4)
        y = centre * np.exp(spread * rng.normal(size=4)) * (1 if log else rng.choice([-1, 1], 4))
        _, axis = axes_for(Panel([Points(range(4), y)], ylog=log))
        assert np.abs(axis.fraction(y) - 0.5).max() <= 0.5 + 1e-9
        assert 2 <= len(set(labels(axis))) == len(labels(axis)) <= 9
        for value, text in axis.ticks():
            plain = text.translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789"))
            read = 10.0 ** int(plain[2:]) if set(text) & set("⁰¹²³⁴⁵⁶⁷⁸⁹") else float(plain)
            assert read == pytest.approx(value, rel=1e-8)


def test_axes_stay_put_until_the_data_leave_or_dwindle():
    first = axes_for(rising_to(93))
    assert first[1].span == (0, 100)
    assert axes_for(rising_to(60), first) == first
    assert axes_for(rising_to(130), first)[1].span == (0, 140)
    assert axes_for(rising_to(9.3), first)[1].span == (0, 10)


def test_what_cannot_be_drawn_sets_no_limit():
    line = Line(range(5), [0, np.inf, np.nan, 2, 80])
    assert axes_for(Panel([line]))[1].span == (0, 90)
    assert axes_for(Panel([line], ylog=True))[1].span == pytest.approx((10**0.2, 100))
    assert axes_for(Panel([line], xlim=(0, 3)))[1].span[1] < 3


@pytest.mark.parametrize("marks", [[], [Line([], [])], [Points(3, 0)], [Rule(y=-2)]])
@pytest.mark.parametrize("limits", [(None, None), (5, None), (None, 5)])
@pytest.mark.parametrize("log", [False, True])
def test_an_axis_always_has_a_length(marks, limits, log):
    for axis in axes_for(Panel(marks, ylim=limits, ylog=log)):
        assert axis.low < axis.high
        assert axis.ticks()


def test_a_heat_map_fills_its_panel():
    heat = HeatMap([1, 2, 4], [1, 10, 100], np.zeros((3, 3)))
    x, y = axes_for(Panel([heat], ylog=True))
    assert x.span == (0.5, 5)
    assert y.span == pytest.approx((10**-0.5, 10**2.5))


def test_named_ticks_and_long_names():
    x, _ = axes_for(Panel([Bars([0, 1], [1, 2])], xticks=["Age", "a" * 50 + "7"]))
    assert labels(x) == ["Age", "a" * 12 + "…" + "a" * 10 + "7"]


def test_a_band_to_zero_or_infinity_runs_off_a_log_axis():
    band = Band([0, 1, 2], [0, 1, 1], [2, 2, np.inf])
    x, y = axes_for(Panel([band], ylog=True))
    along = y.fraction(stroke_of(band, x, y).y)
    assert along.min() < 0 < 1 < along.max()


@pytest.mark.parametrize("limits", [(2, 1), (0, np.inf), (np.nan, 1)])
def test_bad_limits(limits):
    with pytest.raises(InputError, match="ylim"):
        axes_for(rising_to(1, ylim=limits))
