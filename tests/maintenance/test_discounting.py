"""Discounted costs, against published ages, closed forms and simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import degkit as dk
from tests.maintenance.test_policy_costs import drawn_case

COSTS = dk.Costs(inspection=2, preventive=50, corrective=200, downtime=40, discount=0.08)
GAMMA = dk.GammaProcess(shape=1, rate=1)


@pytest.mark.parametrize(
    ("corrective", "age", "rate"),
    [
        (900, 20.91858994, 0.88692984),
        (500, 25.54939328, 0.60645834),
        (100, 41.60855399, 0.22441136),
    ],
)
def test_the_ages_that_relife_publishes(corrective, age, rate):
    """The ages are from its circuit breaker example; the rates are from adaptive quadrature."""
    life = dk.Lifetime.from_scipy(stats.gompertz(0.003907788, scale=1 / 0.07579557))
    costs = dk.Costs(preventive=10, corrective=corrective, discount=0.04)
    best = dk.AgePolicy.optimize(life, costs=costs)
    assert (best.policy.age, best.cost_rate) == pytest.approx((age, rate), rel=2e-6)
    assert best.present_value == pytest.approx(rate / 0.04)
    assert best.p_corrective == pytest.approx(life.cdf(age), rel=1e-5)


def test_gamma_wear_against_adaptive_quadrature():
    costs = dk.Costs(preventive=1, corrective=50, discount=0.05)
    best = dk.AgePolicy.optimize(dk.GammaProcess(shape=0.125, rate=0.0625), 100, costs=costs)
    assert (best.policy.age, best.cost_rate) == pytest.approx((15.4744233, 0.07586052), rel=2e-6)


def test_closed_forms():
    """Failures of an exponential life are a Poisson stream; a certain life is a geometric sum."""
    best = dk.AgePolicy.optimize(dk.Lifetime.from_scipy(stats.expon(scale=8)), costs=COSTS)
    assert (best.at_bound, best.cost_rate) == ("run to failure", pytest.approx(200 / 8))
    certain = dk.AgePolicy(age=6).evaluate(dk.Lifetime.from_samples([9, 9]), costs=COSTS)
    assert certain.present_value == pytest.approx(50 / np.expm1(0.48))


def test_a_sampled_life_agrees_with_its_law():
    life = GAMMA.lifetime(15)
    sampled = dk.Lifetime.from_samples(life.ppf((np.arange(4000) + 0.5) / 4000))
    ages = [9, 14, np.inf]
    rates = [dk.AgePolicy.cost_curve(each, costs=COSTS, ages=ages) for each in (life, sampled)]
    assert rates[0] == pytest.approx(rates[1], rel=1e-3)


def test_a_life_with_no_mean_has_a_present_value():
    life = dk.Lifetime.from_scipy(stats.lomax(0.7))
    worth = stats.lomax(0.7).expect(lambda t: np.exp(-0.08 * t))
    result = dk.AgePolicy(age=np.inf).evaluate(life, costs=COSTS)
    assert result.present_value == pytest.approx(200 * worth / (1 - worth))


@pytest.mark.parametrize("number", range(18))
def test_numerics_agree_with_simulation(number):
    model, policy = drawn_case(number)
    exact = policy.evaluate(model, 10, costs=COSTS)
    run = policy.simulate(model, 10, costs=COSTS, cycles=20_000, rng=number)
    assert abs(run.cost_rate - exact.cost_rate) < 4 * run.stderr


def test_the_present_value_is_that_of_the_events():
    policy, costs = dk.LevelPolicy(interval=5, limit=10), replace(COSTS, downtime=0)
    events = policy.simulate(GAMMA, 15, costs=costs, cycles=40_000, rng=0).events
    history = (events["cycle"] - 1) // 20  # twenty cycles are as good as for ever
    began = events["time"].groupby(history).max().shift(fill_value=0)
    worth = events["cost"] * np.exp(-0.08 * (events["time"] - began[history].to_numpy()))
    values = worth.groupby(history).sum()
    exact = policy.evaluate(GAMMA, 15, costs=costs).present_value
    assert abs(values.mean() - exact) < 4 * values.sem()


@pytest.mark.parametrize("model", [GAMMA, dk.GammaProcess(shape=0.3, rate=1, power=1.4)], ids=repr)
def test_the_discounted_optimum_is_the_bottom_of_its_map(model):
    best = dk.LevelPolicy.optimize(model, 15, costs=COSTS)
    assert best.cost_rate == pytest.approx(best.surface.min(axis=None), rel=3e-3)
    assert best.cost_rate <= best.surface.min(axis=None) * 1.0005


def test_a_vanishing_rate_changes_nothing():
    plans = [dk.compare_policies(GAMMA, 15, costs=replace(COSTS, discount=r)) for r in (0, 1e-10)]
    rates = [each.to_frame()["cost rate"].to_numpy() for each in plans]
    assert rates[0] == pytest.approx(rates[1], rel=1e-7)
    assert "present value" not in plans[0].to_frame()
    assert "equivalent" in repr(plans[1])


def test_neglect_costs_the_downtime_from_the_first_failure_on():
    best = dk.LevelPolicy.optimize(GAMMA, 15, costs=replace(COSTS, downtime=5))
    far = dk.LevelPolicy(interval=900, limit=9).evaluate(GAMMA, 15, costs=best.costs)
    assert (best.at_bound, best.cost_rate) == ("never inspect", pytest.approx(far.cost_rate))


def test_a_rate_in_the_wrong_unit_is_doubted():
    with pytest.warns(dk.InputWarning, match="0.04 for years"):
        plans = dk.compare_policies(GAMMA, 15_000, costs=COSTS)
    assert np.isfinite(plans.to_frame()["cost rate"]).all()
    with pytest.raises(dk.InputError, match="discount rate must be at least 0"):
        replace(COSTS, discount=-0.04)
