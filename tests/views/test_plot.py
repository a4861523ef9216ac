import inspect

import numpy as np
import pytest
from scipy import stats

import degkit as dk
from degkit.views import Band, Line, Points, Rule
from degkit.views.colours import resolve
from degkit.views.plots import PlotOptions, scene_for

GAMMA = dk.GammaProcess(shape=0.125, rate=0.0625)
RATE = dk.RandomRate(shape=6.25, rate=3.125)
ROAD = dk.datasets.ontario_pavement()
FIT = dk.GammaProcess.fit(GAMMA.simulate(range(0, 30, 5), units=25, rng=0))


def marks(scene, kind, panel=0):
    return [mark for mark in scene.panels[panel].marks if isinstance(mark, kind)]


@pytest.mark.parametrize(
    "make",
    [
        lambda: ROAD,
        lambda: GAMMA,
        lambda: dk.WienerProcess(drift=-1, sigma=2),
        lambda: dk.WienerProcess(drift=-1, sigma=2).lifetime(3),
        lambda: dk.InverseGaussianProcess(drift=2, shape=55, power=2),
        lambda: dk.RandomRate(shape=1, rate=0.5).lifetime(100),
        lambda: GAMMA.remaining_life(100, age=20, level=120),
        lambda: RATE.remaining_life(100, age=20, level=[0, 50, 120]),
        lambda: dk.Lifetime.from_samples([1, 2, 3, np.inf]),
        lambda: FIT.residuals(),
        lambda: FIT.bootstrap(10, rng=0),
        lambda: FIT.bootstrap(10, rng=0).lifetime(100),
        lambda: FIT.bootstrap(10, rng=0).remaining_life(100),
        lambda: dk.GammaProcess.fit(ROAD["DMI"]).bootstrap(10, rng=0).remaining_life(5),
    ],
)
def test_draws(make):
    scene = dk.plot(make())
    assert len(scene.figure().axes) == len(scene.panels) > 0
    assert all(panel.xlabel and panel.ylabel and panel.marks for panel in scene.panels)


def test_a_model_shows_its_90_percent_band():
    (band,) = marks(dk.plot(GAMMA, until=50), Band)
    expected = stats.gamma(6.25, scale=16).interval(0.9)
    assert (band.x[-1], band.low[-1], band.high[-1]) == pytest.approx((50, *expected))


def test_a_fit_is_drawn_in_readings_even_when_they_fall():
    scene = dk.plot(dk.GammaProcess.fit(ROAD["DMI"]), threshold=5)
    mean = marks(scene, Line)[-1]
    assert np.interp([0, 6], mean.x, mean.y) == pytest.approx([9.49, 7.02])
    assert mean.y[-1] < marks(scene, Rule)[0].y == 5


def test_a_lifetime_shows_the_curves_asked_for():
    scene = dk.plot(GAMMA.lifetime(100), show="sf")
    (line,) = marks(scene, Line)
    assert scene.panels[0].ylog
    assert line.y[1:] == pytest.approx(stats.gamma.cdf(100, 0.125 * line.x[1:], scale=16))


def test_a_fleet_lists_the_soonest_on_top():
    life = FIT.remaining_life(200)
    scene = dk.plot(life)
    (medians,), names = marks(scene, Points), scene.panels[0].yticks
    assert medians.x[::-1] == pytest.approx(np.sort(life.median())[:20])
    assert life[names[-1]].median() == pytest.approx(life.median().min())
    assert scene.notes == ("The 20 soonest of 25 units.",)


def test_units_are_not_joined_to_each_other_and_a_crowd_is_thinned():
    scene = dk.plot(GAMMA.simulate(range(10), units=1000, rng=0))
    (line,) = scene.panels[0].marks
    assert np.isnan(line.x).sum() == 199
    assert np.nanmin(np.diff(line.x)) > 0
    assert "200 of the 1,000" in line.label


def test_overlaid_curves_keep_their_colours_differ_and_end_together():
    lives = {"a": RATE.lifetime(100), "b": GAMMA.lifetime(100), "c": GAMMA.lifetime(50)}
    scene = dk.plot(lives)
    lines = marks(scene, Line)
    assert len(scene.panels) == 2
    assert [line.label for line in lines] == ["a", "b", "c"]
    colours = [resolve(line.colour) for line in lines]
    assert colours[:2] == [resolve("random_rate"), resolve("gamma")]
    assert len(set(colours)) == 3
    assert len({line.x[-1] for line in lines}) == 1
    assert len(scene.readouts) == 3


def test_only_like_is_laid_over_like():
    assert len(dk.plot(FIT.data, GAMMA, threshold=100).panels) == 1
    assert len(dk.plot(FIT, GAMMA.lifetime(100)).panels) == 3


@pytest.mark.parametrize(
    ("items", "options", "message"),
    [
        ((), {}, "needs something"),
        ((ROAD.to_frame(),), {}, "read_inspections"),
        ((ROAD.to_frame(),), {"threshold": 1}, "read_inspections"),
        ((GAMMA,), {"treshold": 1}, "Did you mean 'threshold'"),
        ((FIT.residuals(),), {"until": 1}, "no options"),
        ((ROAD,), {"threshold": 1}, "say which"),
        ((ROAD,), {"threshold": {"IRl": 1}}, "Unknown measure"),
        ((GAMMA,), {"until": -1}, "above 0"),
        ((GAMMA.lifetime(1),), {"show": "survival"}, "Unknown curve"),
        ((GAMMA.lifetime([[1, 2]]),), {}, "one row"),
    ],
)
def test_mistakes_are_explained(items, options, message):
    with pytest.raises(dk.InputError, match=message):
        dk.plot(*items, **options)


def test_a_type_checker_knows_exactly_the_options_that_figures_take():
    dk.plot(dk.GammaProcess(shape=1, rate=1))  # which registers every figure
    signatures = map(inspect.signature, scene_for.registry.values())
    taken = {name for each in signatures for name in list(each.parameters)[1:]}
    assert taken == set(PlotOptions.__annotations__)
