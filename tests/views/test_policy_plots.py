from dataclasses import replace

import numpy as np
import pytest

import degkit as dk
from degkit.views import Bars, HeatMap, Points

COSTS = dk.Costs(inspection=2, preventive=50, corrective=200, downtime=100)
GAMMA = dk.GammaProcess(shape=1, rate=1)


def marks(scene, kind):
    return [mark for mark in scene.panels[0].marks if isinstance(mark, kind)]


def test_an_optimum_is_marked_at_the_bottom_of_its_map():
    best = dk.LevelPolicy.optimize(GAMMA, 15, costs=COSTS)
    scene = dk.plot(best)
    (heat,), (dot,) = marks(scene, HeatMap), marks(scene, Points)
    row, column = np.unravel_index(heat.values.argmin(), heat.values.shape)
    assert (heat.x[column], heat.y[row]) == pytest.approx((dot.x[0], dot.y[0]), rel=0.06)


def test_the_bars_stack_up_to_each_cost_rate():
    plans = dk.compare_policies(GAMMA, 15, costs=COSTS)
    top = marks(dk.plot(plans), Bars)[-1]
    assert np.allclose(top.base + top.y, plans.to_frame()["cost rate"])


def test_a_history_shows_one_replacement_for_each_cycle():
    run = dk.LevelPolicy(interval=5, limit=11).simulate(GAMMA, 15, costs=COSTS, cycles=30, rng=0)
    assert sum(len(dots.x) for dots in marks(dk.plot(run, cycles=9), Points)[1:]) == 9


@pytest.mark.parametrize("change", [{"downtime": 0}, {"inspection": 30}, {"corrective": 20}])
def test_results_at_a_bound_can_be_drawn(change):
    plans = dk.compare_policies(GAMMA, 15, costs=replace(COSTS, **change))
    for name in ("Age", "Mean life"):
        scene = dk.plot(plans[name])
        assert scene.figure().axes
        assert scene.notes[0] == f"{plans[name].plan}."
