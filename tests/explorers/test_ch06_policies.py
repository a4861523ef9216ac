from dataclasses import replace

import numpy as np
import pytest

import degkit as dk
from degkit.explorers import ch06_map
from degkit.explorers import ch06_policies as explore


def test_the_timeline_spends_what_the_long_run_predicts():
    runs = [explore.timeline.scene(seed=seed).readouts for seed in range(150)]
    spent = np.array([run["Cost per year, this run"] for run in runs])
    # A run starts with a new pipe, and the last one is not paid for yet.
    assert 0.85 < spent.mean() / runs[0]["Cost per year, long run"] < 1.02


@pytest.mark.parametrize("spread", [0.2, 1, 10])
@pytest.mark.parametrize("inspection", [0.5, 2, 30])
def test_dragging_onto_the_optimum_closes_the_gap(spread, inspection):
    case = {"spread": spread, "inspection": inspection}
    best = explore.cost_map.scene(reveal=True, **case).readouts
    there = explore.cost_map.scene(
        interval=best["Best interval (years)"], limit=best["Best limit (mm)"], **case
    )
    hidden = explore.cost_map.scene(**case).readouts["Above the optimum"]
    assert float(hidden[:-1]) == pytest.approx(float(best["Above the optimum"][:-1]), abs=0.3)
    assert best["Above the optimum"] != there.readouts["Above the optimum"] == "0.0%"


@pytest.mark.parametrize(("spread", "discount"), [(0.2, 0), (1, 0.05), (10, 0)])
def test_the_map_is_the_librarys_wherever_its_colour_is_not_capped(spread, discount):
    wear = dk.GammaProcess(shape=1 / spread, rate=1 / spread)
    costs = replace(explore.COSTS, discount=discount)
    exact = dk.LevelPolicy.cost_map(
        wear, 15, costs=costs, intervals=ch06_map.INTERVALS, limits=15 * ch06_map.SHARES
    ).to_numpy()
    ours, exact = np.minimum([ch06_map.cost_rates(wear, 15, costs), exact], 1.4 * exact.min())
    assert ours == pytest.approx(exact, rel=0.003)


def test_wear_per_hour_is_refused_by_the_map():
    with pytest.raises(dk.InputError, match="per year"):
        explore.cost_map.scene(wear=dk.GammaProcess(shape=1e-4, rate=1))


def test_dear_inspections_are_rare_and_nearly_always_end_in_replacement():
    best = explore.cost_map.scene(reveal=True, inspection=20).readouts
    assert explore.PIPE.cdf(best["Best limit (mm)"], best["Best interval (years)"]) < 0.01


@pytest.mark.parametrize(("power", "slope"), [(0.5, 1), (1, 0), (2, -1)])
def test_the_risk_policy_follows_the_clock(power, slope):
    _, level, risk, _ = explore.three_policies.scene(power=power).panels[0].marks
    assert np.ptp(level.y) == 0
    assert np.sign(round(risk.y[-1] - risk.y[0], 6)) == slope
    assert np.allclose(risk.y, level.y, atol=0.02) == (power == 1)
