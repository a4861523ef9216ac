"""Optimising and comparing inspection policies, for models and for fits."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import degkit as dk

COSTS = dk.Costs(inspection=2, preventive=50, corrective=200, downtime=100)
GAMMA = dk.GammaProcess(shape=1, rate=1)
POLICIES = [dk.LevelPolicy, dk.RiskPolicy, dk.MeanLifePolicy]


@pytest.mark.parametrize("number", range(8))
def test_no_point_of_a_dense_map_beats_the_optimum(number):
    """The steadier processes have a valley for each number of inspections in a life."""
    rng = np.random.default_rng(number)
    steadiness = 10 ** rng.uniform(-1, 1.8)
    model = [
        dk.GammaProcess(shape=steadiness, rate=steadiness),
        dk.InverseGaussianProcess(drift=1, shape=steadiness),
    ][number % 2]
    costs = replace(COSTS, inspection=10 ** rng.uniform(-0.7, 1), corrective=rng.uniform(60, 900))
    best = dk.LevelPolicy.optimize(model, 15, costs=costs)
    grid = {"intervals": np.geomspace(0.4, 25, 120), "limits": np.linspace(0, 15, 61)}
    least = dk.LevelPolicy.cost_map(model, 15, costs=costs, **grid).min(axis=None)
    assert least * 0.99 < best.cost_rate <= least * (1 + 1e-7)


@pytest.mark.parametrize(
    ("policy", "model", "limits"),
    [
        (
            dk.RiskPolicy,
            dk.GammaProcess(shape=0.3, rate=1, power=1.4),
            np.geomspace(0.005, 0.6, 20),
        ),
        (
            dk.MeanLifePolicy,
            dk.WithShocks(GAMMA, rate=1e-5, power=3.5, level=9, rate_above=4e-5),
            np.linspace(1, 12, 20),
        ),
    ],
)
def test_the_optimum_is_global_when_age_matters(policy, model, limits):
    best = policy.optimize(model, 15, costs=COSTS)
    rates = policy.cost_map(
        model, 15, costs=COSTS, intervals=np.geomspace(1.5, 15, 16), limits=limits
    )
    assert rates.min(axis=None) * 0.98 < best.cost_rate < rates.min(axis=None) * 1.0005


def test_the_map_is_the_policies_it_lists():
    best = dk.RiskPolicy.optimize(GAMMA, 15, costs=COSTS)
    rates = pickle.loads(pickle.dumps(best)).surface
    policy = dk.RiskPolicy(interval=rates.columns[7], limit=rates.index[20])
    assert rates.iloc[20, 7] == pytest.approx(policy.evaluate(GAMMA, 15, costs=COSTS).cost_rate)
    assert rates.min(axis=None) == pytest.approx(best.cost_rate)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    ("change", "bound"),
    [
        ({"downtime": 0}, "never inspect"),
        ({"downtime": 3}, "never inspect"),
        ({"inspection": 0}, "inspect continuously"),
        ({"inspection": 30}, "always replace"),
        ({"corrective": 20, "downtime": 6, "inspection": 0.1}, "replace only on failure"),
    ],
)
def test_bounds_are_named(policy, change, bound):
    costs = replace(COSTS, **change)
    model = dk.GammaProcess(shape=9, rate=9) if bound == "always replace" else GAMMA
    best = policy.optimize(model, 15, costs=costs)
    assert best.at_bound == bound
    assert "at a bound" in best.notes[-1]
    assert best.policy.evaluate(model, 15, costs=costs).cost_rate == pytest.approx(best.cost_rate)
    if bound == "never inspect":
        assert (best.policy.interval, best.cost_rate) == (np.inf, costs.downtime)
    elif bound == "always replace":
        assert best.inspections == pytest.approx(1)
    elif bound == "replace only on failure":
        assert best.p_corrective == pytest.approx(1)


def test_a_falling_fit_plans_in_readings():
    frame = GAMMA.simulate(np.arange(12), units=6, rng=0).to_frame()
    data = dk.read_inspections(
        frame.rename(columns={"time": "age (years)"})
        .assign(**{"wall (mm)": 40 - frame["damage"]})
        .drop(columns="damage")
    )
    fit = dk.GammaProcess.fit(data)
    best = dk.LevelPolicy.optimize(fit, 25, costs=COSTS)
    bare = dk.LevelPolicy.optimize(fit.model, 15, costs=COSTS)
    assert (best.policy.limit, best.cost_rate) == pytest.approx(
        (40 - bare.policy.limit, bare.cost_rate)
    )
    assert "years" in best.plan
    assert best.plan.endswith("mm or less")
    assert best.surface.index[[0, -1]].tolist() == [25, 40]
    risk = dk.RiskPolicy.optimize(fit, 25, costs=COSTS).policy
    assert risk.control_levels(fit, 25).iloc[0] == pytest.approx(best.policy.limit)
    events = best.policy.simulate(fit, 25, costs=COSTS, cycles=20, rng=0).events
    assert (events["level"].shift()[events["event"] == "preventive"] <= best.policy.limit).all()
    with pytest.raises(
        dk.InputError, match="between a new unit's level, 40, and the threshold, 25"
    ):
        bare.policy.evaluate(fit, 25, costs=COSTS)


def test_the_comparison_splits_costs_and_states_its_bias():
    plans = dk.compare_policies(GAMMA, 15, costs=COSTS)
    table = plans.to_frame()
    assert list(table.index) == ["Run to failure", "Age", "Level", "Risk", "Mean life"]
    parts = table[["inspection", "preventive", "corrective", "downtime"]].sum(axis=1)
    assert np.allclose(parts, table["cost rate"])
    assert plans["Run to failure"].cost_rate == pytest.approx(200 / 15.5)
    assert plans.best is plans["Level"]
    assert "see a failure at once" in plans._repr_html_()


def test_abandoning_a_unit_is_never_the_best_plan():
    plans = dk.compare_policies(GAMMA, 15, costs=dk.Costs(preventive=1, corrective=5))
    assert plans["Level"].cost_rate == 0
    assert plans.best is plans["Age"]


def test_a_simulated_search_finds_the_plan_that_a_random_rate_allows():
    """One reading fixes the failure, so the best plan replaces at the last inspection before it."""
    model = dk.RandomRate(shape=15, rate=15)
    life = model.lifetime(15)

    def cost(interval):
        count = 1 + life.sf(interval * np.arange(2, 500)).sum()
        return (2 * count + 50 + 150 * life.cdf(interval)) / (interval * count)

    best = dk.RiskPolicy.optimize(model, 15, costs=COSTS)
    assert abs(best.cost_rate - cost(best.policy.interval)) < 4 * best.stderr
    assert cost(best.policy.interval) < 1.005 * min(map(cost, np.linspace(1, 7, 50)))


@pytest.mark.parametrize(
    ("model", "policy", "message"),
    [
        (dk.RandomRate(shape=1, rate=1), dk.LevelPolicy, "outlive 100 times"),
        (dk.WienerProcess(drift=-1, sigma=1), dk.RiskPolicy, "ever fail"),
        (dk.RandomDriftWiener(drift=1, sigma=1, drift_sd=0.1), dk.MeanLifePolicy, "infinite"),
    ],
)
def test_what_cannot_be_planned_is_refused(model, policy, message):
    with pytest.raises(dk.InputError, match=message):
        policy.optimize(model, 15, costs=COSTS)


def test_the_comparison_keeps_what_it_can():
    plans = dk.compare_policies(GAMMA.lifetime(15), costs=COSTS)
    assert list(plans.results) == ["Run to failure", "Age"]
    assert "Level, Risk, Mean life: Left out." in repr(plans)
    with pytest.raises(dk.InputError, match="model of one measure"):
        plans["Risk"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dk.LevelPolicy(interval=0, limit=1), "interval must be above 0"),
        (lambda: dk.RiskPolicy(interval=1, limit=20), "probability"),
        (lambda: dk.MeanLifePolicy(interval=1, limit=-1), "at least 0"),
        (lambda: dk.LevelPolicy(interval=1, limit=16).evaluate(GAMMA, 15, costs=COSTS), "between"),
        (lambda: dk.LevelPolicy(interval=1e-6, limit=9).evaluate(GAMMA, 15, costs=COSTS), "unit"),
        (lambda: dk.LevelPolicy.optimize(GAMMA.lifetime(15), 15, costs=COSTS), "Lifetime"),
        (lambda: dk.LevelPolicy.optimize(GAMMA, -1, costs=COSTS), "above 0"),
        (lambda: dk.compare_policies(GAMMA, costs=COSTS), "threshold="),
        (
            lambda: dk.LevelPolicy.cost_map(GAMMA, 15, costs=COSTS, intervals=[0, 1], limits=[9]),
            "above 0",
        ),
        (
            lambda: dk.LevelPolicy(interval=1, limit=9).simulate(
                GAMMA, 15, costs=COSTS, cycles=1e9
            ),
            "fewer cycles",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(dk.InputError, match=message):
        call()
