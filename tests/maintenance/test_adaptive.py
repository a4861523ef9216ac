"""The adaptive policy: its dynamic programme, its rule, and the answers that it gives."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import degkit as dk

COSTS = dk.Costs(inspection=2, preventive=50, corrective=300, downtime=25)
GAMMA = dk.GammaProcess(shape=1, rate=1)


def test_the_optimum_against_a_programme_written_apart():
    best = dk.AdaptivePolicy.optimize(GAMMA, threshold=15, costs=COSTS)
    assert best.cost_rate == pytest.approx(5.3601, rel=1e-3)
    assert (best.policy.first, best.policy.limit) == pytest.approx((6.18, 10.76), rel=0.02)
    assert (best.stderr, best.at_bound) == (0, None)


def drawn(number):
    rng = np.random.default_rng(number)
    steadiness = 10 ** rng.uniform(-1, 1.5)
    model = [
        dk.GammaProcess(shape=steadiness, rate=steadiness),
        dk.InverseGaussianProcess(drift=1, shape=steadiness),
    ][number % 2]
    change = {"inspection": 10 ** rng.uniform(-0.5, 0.7), "discount": 0.06 * (number // 2 % 2)}
    return model, replace(COSTS, downtime=80, **change)


@pytest.mark.parametrize("number", range(8))
def test_the_optimum_is_simulated_truly_and_beats_its_neighbours(number):
    model, costs = drawn(number)
    best = dk.AdaptivePolicy.optimize(model, 15, costs=costs)
    run = best.policy.simulate(model, 15, costs=costs, cycles=30_000, rng=number)
    assert abs(run.cost_rate - best.cost_rate) < 4 * run.stderr
    assert best.cost_rate < dk.LevelPolicy.optimize(model, 15, costs=costs).cost_rate * 1.0002
    for more in (0.93, 1.07):
        for change in (
            {"waits": more * np.array(best.policy.waits)},
            {"first": more * best.policy.first},
        ):
            other = replace(best.policy, **change).evaluate(model, 15, costs=costs)
            assert other.cost_rate > best.cost_rate * 0.9999


@pytest.mark.parametrize("number", range(4))
def test_a_flat_table_is_the_level_policy(number):
    model, costs = drawn(number)
    flat = dk.AdaptivePolicy(levels=[0, 10], waits=[3, 3]).evaluate(model, 15, costs=costs)
    fixed = dk.LevelPolicy(interval=3, limit=10).evaluate(model, 15, costs=costs)
    assert (flat.cost_rate, flat.inspections) == pytest.approx(
        (fixed.cost_rate, fixed.inspections), rel=2e-4
    )


def test_the_tuned_rule_comes_close_to_the_true_optimum():
    class Mine(dk.GammaProcess):
        """Only simulation can be trusted with a subclass, which may have changed any formula."""

    best = dk.AdaptivePolicy.optimize(Mine(shape=1, rate=1), 15, costs=COSTS)
    assert 5.3601 - 4 * best.stderr < best.cost_rate < 5.3601 * 1.02
    wait = best.policy.wait(GAMMA, 15, level=4)
    assert GAMMA.remaining_life(15, age=0, level=4).cdf(wait) == pytest.approx(
        best.policy.risk, rel=0.01
    )


def test_a_random_rate_is_read_once_and_replaced_just_in_time():
    model = dk.RandomRate(shape=15, rate=15)
    run = dk.AdaptivePolicy(risk=1e-4, min_wait=0.5).simulate(
        model, 15, costs=COSTS, cycles=2000, rng=0
    )
    assert run.inspections == pytest.approx(2, abs=0.01)
    assert run.p_corrective < 0.002
    assert run.cycle_length == pytest.approx(model.lifetime(15).mean(), rel=0.02)


def test_the_events_follow_the_waits():
    policy = dk.AdaptivePolicy(levels=[0, 11], waits=[6, 1])
    events = policy.simulate(GAMMA, 15, costs=COSTS, cycles=50, rng=1).events
    looks = events[events["event"] == "inspection"]
    until_next = -looks.groupby("cycle")["age"].diff(-1).fillna(0)
    assert policy.wait(GAMMA, 15, level=looks["level"]) == pytest.approx(until_next.to_numpy())
    assert policy.wait(GAMMA, 15, age=0) == 6
    assert policy.wait(GAMMA, 15, level=5.5) == pytest.approx(3.5)


@pytest.mark.parametrize(
    ("change", "bound"),
    [
        ({"downtime": 0}, "never inspect"),
        ({"downtime": 3}, "never inspect"),
        ({"inspection": 0}, "inspect continuously"),
        ({"inspection": 200, "downtime": 500}, "always replace"),
        ({"corrective": 20, "downtime": 6, "inspection": 0.1}, "replace only on failure"),
    ],
)
def test_bounds_are_named_and_drawn(change, bound):
    costs = replace(COSTS, **change)
    model = dk.GammaProcess(shape=9, rate=9) if bound == "always replace" else GAMMA
    best = pickle.loads(pickle.dumps(dk.AdaptivePolicy.optimize(model, 15, costs=costs)))
    assert best.at_bound == bound
    assert best.cost_rate <= dk.LevelPolicy.optimize(model, 15, costs=costs).cost_rate * 1.001
    assert dk.plot(best).figure().axes


def test_the_comparison_adds_it_on_request():
    plans = dk.compare_policies(GAMMA, 15, costs=COSTS, adaptive=True)
    assert list(plans.results) == [
        "Run to failure",
        "Age",
        "Level",
        "Risk",
        "Mean life",
        "Adaptive",
    ]
    assert plans.best is plans["Adaptive"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dk.AdaptivePolicy(), "Give either"),
        (lambda: dk.AdaptivePolicy(risk=0.1, min_wait=1, waits=[1]), "Give either"),
        (lambda: dk.AdaptivePolicy(risk=5, min_wait=1), "probability"),
        (lambda: dk.AdaptivePolicy(levels=[0, 5, 2], waits=[3, 2, 1]), "in order"),
        (lambda: dk.AdaptivePolicy(levels=[0, 5], waits=[3, 0]), "above 0"),
        (
            lambda: dk.AdaptivePolicy(levels=[0, 16], waits=[3, 1]).evaluate(
                GAMMA, 15, costs=COSTS
            ),
            "no further",
        ),
        (
            lambda: dk.AdaptivePolicy(levels=[0, 9], waits=[1e-6, 1e-6]).simulate(
                GAMMA, 15, costs=COSTS
            ),
            "longer",
        ),
        (lambda: dk.AdaptivePolicy(risk=0.1, min_wait=1).wait(GAMMA, 15), "level="),
        (
            lambda: dk.AdaptivePolicy(risk=0.1, min_wait=1).wait(
                replace(GAMMA, power=2), 15, level=3
            ),
            "age=",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(dk.InputError, match=message):
        call()
