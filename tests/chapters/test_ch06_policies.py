"""What chapter 6 says, held against what it computes."""

import numpy as np
import pytest
from scipy import stats

import degkit as dk
from degkit.course.exercises import ch06_policies as exercises
from degkit.explorers import ch06_policies as explore
from tests.notebooks.course import run_chapter


@pytest.fixture(scope="module")
def chapter():
    return run_chapter("06")


def test_acting_the_policy_out_gives_its_cost(chapter):
    assert chapter.spent / chapter.years == pytest.approx(chapter.result.cost_rate, rel=0.02)
    assert chapter.result.p_corrective == pytest.approx(0.3, abs=0.02)  # the first prediction


def test_the_three_policies_are_one(chapter):
    level, risk, life = (chapter.plans[name] for name in ("Level", "Risk", "Mean life"))
    assert [risk.cost_rate, life.cost_rate] == pytest.approx([level.cost_rate] * 2, rel=1e-4)
    limits = [plan.policy.limit for plan in (level, risk, life)]
    assert list(chapter.limits.readouts.values()) == pytest.approx(limits, rel=1e-3)
    by_scipy = stats.gamma.sf(15 - level.policy.limit, level.policy.interval)
    assert risk.policy.limit == pytest.approx(by_scipy, rel=1e-3)
    assert (round(level.policy.interval, 1), round(level.policy.limit, 1)) == (2.5, 9.7)


def test_a_shorter_interval_goes_with_a_higher_limit(chapter):
    grid = {"intervals": [1, 2, 4, 6], "limits": np.arange(0, 15, 0.25)}
    rates = dk.LevelPolicy.cost_map(chapter.pipe, 15, costs=chapter.costs, **grid)
    assert (np.diff(rates.idxmin()) < 0).all()


def test_a_forecast_saves_only_when_it_knows_more(chapter):
    stationary, *others = chapter.contests["Risk saves (%)"]
    assert stationary == 0
    assert 0 < min(others) < max(others) == others[-1]


def test_readings_forgive_a_wrong_rate_but_not_a_wrong_variance(chapter):
    level, age = chapter.regrets.to_numpy().T
    assert level[:4].max() < 2.5
    assert min(*level[4:], age[3]) > 8


def test_a_fitted_plan_is_better_than_its_price(chapter):
    promised, real = chapter.learnt[["promised cost", "true cost"]].to_numpy().T
    assert real.min() == real[-1] == promised[-1]
    assert (real - real[-1] < abs(promised - real))[:-1].all()


def test_inspection_pays(chapter):
    assert chapter.best.cost_rate < chapter.schedule


def test_the_road(chapter):
    level, risk = chapter.road_plans["Level"], chapter.road_plans["Risk"]
    assert (round(level.policy.interval, 1), round(level.policy.limit, 1)) == (2.5, 8.6)
    assert round(level.cost_rate) == 8
    assert 1 - risk.cost_rate / level.cost_rate == pytest.approx(0.002, abs=5e-4)
    survey, fixed = chapter.bills.loc["90% quantile"]
    assert fixed > 1.3 * survey


@pytest.mark.parametrize("power", [0.5, 2])
def test_one_limit_for_all_ages_costs_a_per_cent_or_two(power):
    saving = explore.three_policies.scene(power=power).readouts["Risk against level"]
    assert -2.5 < float(saving[:-1]) < -0.5


def test_the_task_finds_the_true_family_and_nearly_the_true_plan():
    data = dk.read_inspections(exercises.CHUTES)
    gamma, fit = dk.GammaProcess.fit(data), dk.InverseGaussianProcess.fit(data)
    assert gamma.aic - fit.aic > 10
    truth = dk.InverseGaussianProcess(drift=0.5, shape=0.25)
    costs = dk.Costs(inspection=1, preventive=30, corrective=300, downtime=100)
    plan = dk.LevelPolicy.optimize(fit, 6, costs=costs).policy
    assert plan.limit - 6 > 4
    real = dk.LevelPolicy(interval=plan.interval, limit=16 - plan.limit).evaluate(
        truth, 10, costs=costs
    )
    assert real.cost_rate < 1.01 * dk.LevelPolicy.optimize(truth, 10, costs=costs).cost_rate
