"""Policies with measurement error, random effects, unequal starts and transforms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import degkit as dk
from degkit.data.operations import from_paths
from degkit.inference.increments import Increments
from degkit.maintenance import Luck, Problem
from degkit.maintenance.engines.simulation import simulate_lives
from degkit.maintenance.readings import read_in_turn
from degkit.maintenance.state import UnitState

COSTS = dk.Costs(inspection=2, preventive=50, corrective=300, downtime=25)
GAMMA = dk.GammaProcess(shape=1, rate=1)
WIENER = dk.WienerProcess(drift=1, sigma=1)
MODELS = [
    GAMMA.with_parts(noise_sd=1),
    GAMMA.with_parts(noise_sd=1, spread=0.25),
    WIENER.with_parts(noise_sd=1.5),
    replace(WIENER, power=1.3).with_parts(noise_sd=1, spread=0.2),
    dk.InverseGaussianProcess(drift=1, shape=2).with_parts(noise_sd=0.7, spread=0.3),
]


def inspections(times, paths):
    return from_paths(np.asarray(times, float), {"level": paths})


def test_a_noisy_level_policy_against_a_plain_loop():
    rng, tick = np.random.default_rng(0), 0.05
    paths = rng.standard_gamma(tick, (8000, 720)).cumsum(axis=1)
    true = paths[:, 59::60]
    stop = ((true >= 15) | (rng.normal(true, 2) >= 9)).argmax(axis=1) + 1
    down = np.maximum(3 * stop - tick * ((paths < 15).sum(axis=1) + 0.5), 0)
    cost = 2 * stop + np.where(down > 0, 300, 50) + 25 * down
    rate = cost.sum() / (3 * stop).sum()
    error = np.std(cost - rate * 3 * stop) / np.sqrt(8000) / (3 * stop.mean())
    result = dk.LevelPolicy(interval=3, limit=9).evaluate(
        GAMMA.with_parts(noise_sd=2), 15, costs=COSTS
    )
    assert abs(result.cost_rate - rate) < 4 * np.hypot(error, result.stderr)


@pytest.mark.parametrize(
    "policy",
    [
        dk.LevelPolicy(interval=3, limit=9),
        dk.RiskPolicy(interval=3, limit=0.05),
        dk.MeanLifePolicy(interval=3, limit=6),
    ],
    ids=repr,
)
def test_a_gauge_that_is_nearly_exact_changes_nothing(policy):
    sharp, costs = GAMMA.with_parts(noise_sd=1e-3), replace(COSTS, discount=0.05)
    found, exact = (policy.evaluate(model, 15, costs=costs) for model in (sharp, GAMMA))
    assert abs(found.cost_rate - exact.cost_rate) < 4 * found.stderr
    assert policy.control_levels(sharp, 15).to_numpy() == pytest.approx(
        policy.control_levels(GAMMA, 15).to_numpy(), abs=0.02
    )


def test_the_filter_is_the_normal_conditional_law():
    ages, readings = np.array([1, 2.5, 6]), np.array([0.4, 3.9, 7.1])
    problem = Problem.of(WIENER.with_parts(noise_sd=0.8, spread=0.3), 15).spec
    state = UnitState.new(problem, 1)
    for span, reading in zip(np.diff(ages, prepend=0), readings, strict=True):
        state = state.after(span, np.array([reading]))
    true = np.minimum.outer(ages, ages) + 0.09 * np.outer(ages, ages)
    weights = np.linalg.solve(true + 0.64 * np.eye(3), true[-1])
    expected = 6 + weights @ (readings - ages), true[-1, -1] - weights @ true[-1]
    assert (state.level[0], state.level_var[0]) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_stated_risk_is_about_the_true_one(model):
    problem = Problem.of(model, 15).spec
    lives = simulate_lives(problem, 2.0, 30_000, np.random.default_rng(0))
    failure = lives.failure.repeat(lives.counts)
    risk, working = lives.state.risk(2), lives.age < failure
    for low, high in ((0.005, 0.05), (0.05, 0.3)):
        among = working & (risk > low) & (risk < high)
        assert np.mean(failure[among] <= lives.age[among] + 2) == pytest.approx(
            risk[among].mean(), rel=0.35
        )


@pytest.mark.parametrize(
    "model", [GAMMA, dk.RandomRateGamma(shape=1, mean_rate=1, rate_cov=0.2), MODELS[1]], ids=repr
)
@pytest.mark.parametrize(
    "policy",
    [
        dk.LevelPolicy(interval=3, limit=9),
        dk.RiskPolicy(interval=3, limit=0.05),
        dk.MeanLifePolicy(interval=3, limit=6),
        dk.AdaptivePolicy(risk=0.03, min_wait=1),
    ],
    ids=repr,
)
def test_the_engines_do_what_the_rule_says_from_the_readings_alone(model, policy):
    events = policy.simulate(model, 15, costs=COSTS, cycles=40, rng=2).events
    looks = events[(events["event"] == "inspection") & (events["event"].shift(-1) != "corrective")]
    pasts = [
        looks[(looks["cycle"] == row.cycle) & (looks["age"] <= row.age)]
        for row in looks.itertuples()
    ]
    data = dk.Inspections.from_columns(
        unit=np.repeat(np.arange(len(pasts)), list(map(len, pasts))),
        time=np.concatenate([past["age"] for past in pasts]),
        readings={"level": np.concatenate([past["level"] for past in pasts])},
    )
    replaced = (events["event"].shift(-1) == "preventive")[looks.index]
    if model.noise:  # simulated readings go through the Kalman filter; see test_filter.py
        state = read_in_turn(Problem.of(model, 15).spec, Increments.of(data, orient=False))
        assert (policy.replaces(replace(state, rul=None)) == replaced).all()
    else:
        assert ((policy.wait(model, 15, data=data) == 0).to_numpy() == replaced).all()


@pytest.mark.parametrize("discount", [0, 0.1])
def test_many_limits_in_one_pass_are_each_limit_alone(discount):
    lives = simulate_lives(Problem.of(MODELS[2], 15).spec, 2.0, 300, np.random.default_rng(0))
    limits = np.array([9, 3, lives.damage[5], 9, 14, -np.inf, np.inf])
    alone = [lives.under(lives.damage >= limit).cycles(discount).mean() for limit in limits]
    assert np.transpose(lives.means(lives.damage, limits, discount)) == pytest.approx(
        np.array(alone)
    )


def test_a_better_gauge_is_worth_the_difference_between_two_optima():
    plans = dk.compare_policies(GAMMA.with_parts(noise_sd=2), 15, costs=COSTS)
    exact = dk.LevelPolicy.optimize(GAMMA, 15, costs=COSTS).cost_rate
    assert plans["Risk"].cost_rate < plans["Level"].cost_rate  # it pays to filter
    least = min(plans[name].cost_rate for name in ("Level", "Risk", "Mean life"))
    assert plans.gauge_worth() == pytest.approx(least - exact, rel=1e-4)
    assert 0 < plans.gauge_worth(1) < plans.gauge_worth()
    assert "gauge" in [getattr(note, "kind", None) for note in plans.notes]


@pytest.fixture(scope="module")
def walls():
    """They start at 20 ± 1, and lose a steady 1 a year."""
    starts = 20 + stats.norm.ppf((np.arange(200) + 0.5) / 200)
    loss = np.random.default_rng(0).gamma(20, 0.05, (200, 6)).cumsum(axis=1)
    return dk.GammaProcess.fit(inspections(range(7), starts[:, None] - np.c_[np.zeros(200), loss]))


def test_unequal_starts_reach_every_policy(walls):
    costs = dk.Costs(inspection=0.01, preventive=1, corrective=20, downtime=5)
    alike = dk.AgePolicy.optimize(walls, 10, costs=costs, start=20)
    assert (alike.cost_rate, alike.p_corrective) == pytest.approx((0.129, 0.0014), rel=0.06)
    truly = alike.policy.evaluate(walls, 10, costs=costs)
    assert (truly.cost_rate, truly.p_corrective) == pytest.approx((0.231, 0.044), rel=0.06)

    starts, weights = np.polynomial.hermite_e.hermegauss(31)
    policy, near = dk.LevelPolicy(interval=4, limit=13), np.abs(starts) < 5
    each = [policy.evaluate(walls, 10, costs=costs, start=20 + z) for z in starts[near]]
    lengths = weights[near] * [one.cycle_length for one in each]
    mixed = np.average([one.cost_rate for one in each], weights=lengths)
    found = policy.evaluate(walls, 10, costs=costs)
    assert abs(found.cost_rate - mixed) < 4 * found.stderr + 0.01 * mixed
    flat = dk.AdaptivePolicy(levels=[20, 13], waits=[4, 4]).evaluate(walls, 10, costs=costs)
    assert flat.cost_rate == pytest.approx(mixed, rel=0.01)

    best = dk.AdaptivePolicy.optimize(walls, 10, costs=costs)
    run = best.policy.simulate(walls, 10, costs=costs, cycles=100_000, rng=0)
    assert abs(run.cost_rate - best.cost_rate) < 4 * run.stderr
    assert best.policy.first < best.policy.wait(walls, 10, level=20)  # a reading removes the doubt
    assert list(best.policy.wait(walls, 10).index) == list(walls.data.units)


@pytest.mark.parametrize("sign", [1, -1])
def test_under_a_transform_policies_speak_in_readings(sign):
    wear = dk.GammaProcess(shape=1, rate=10).simulate(range(9), units=8, rng=0).values.reshape(8, 9)
    fit = dk.GammaProcess.fit(inspections(range(9), 2 * np.exp(sign * wear)), transform="log")
    threshold = 2 * np.exp(sign * 1.5)
    for policy in (dk.LevelPolicy, dk.AdaptivePolicy):
        best = policy.optimize(fit, threshold, costs=COSTS)
        bare = policy.optimize(fit.model, 1.5, costs=COSTS)
        assert best.cost_rate == pytest.approx(bare.cost_rate, rel=1e-5)
        assert best.policy.limit == pytest.approx(2 * np.exp(sign * bare.policy.limit), rel=1e-5)
        assert dk.plot(best).figure().axes
    risk = dk.RiskPolicy(interval=3, limit=0.1)
    level = risk.control_levels(fit, threshold).iloc[0]
    assert fit.remaining_life(threshold, age=3, level=level).cdf(3) == pytest.approx(0.1)
    with pytest.raises(dk.InputError, match="must lie between"):
        dk.LevelPolicy(interval=3, limit=-1).evaluate(fit, threshold, costs=COSTS)


def test_estimation_error_is_the_mixture_of_the_draws():
    data = GAMMA.simulate(range(0, 8, 2), units=3, rng=4)
    fit, policy = dk.GammaProcess.fit(data), dk.LevelPolicy(interval=4, limit=10)
    predictive = fit.predictive()
    rows = predictive.params.iloc[np.linspace(4, len(predictive.params) - 5, 60).astype(int)]
    each = [policy.evaluate(dk.GammaProcess(**row), 15, costs=COSTS) for _, row in rows.iterrows()]
    mixed = np.average([one.cost_rate for one in each], weights=[one.cycle_length for one in each])
    found = policy.evaluate(predictive, 15, costs=COSTS)
    assert found.cost_rate == pytest.approx(mixed, rel=0.05)
    assert found.cost_rate > policy.evaluate(fit, 15, costs=COSTS).cost_rate + 4 * found.stderr
    assert any("draws of the parameters" in note for note in found.notes)


def test_simulated_failures_follow_a_predictive_of_several_families():
    data = GAMMA.simulate(range(0, 8, 2), units=6, rng=1)
    wall = inspections(range(0, 8, 2), 30 - data.values.reshape(6, 4))
    each = [dk.GammaProcess.fit(wall, transform="log"), dk.WienerProcess.fit(wall, power="fit")]
    first, second = (fit.predictive() for fit in each)
    both = replace(first, draws=[*first.draws, *second.draws])
    run = dk.RiskPolicy(interval=4, limit=1).simulate(both, 15, costs=COSTS, cycles=3000, rng=0)
    ages, times = (
        run.events.query("event == 'failure'")["age"],
        both.lifetime(15).ppf([0.1, 0.5, 0.9]),
    )
    assert [(ages <= t).sum() / 3000 for t in times] == pytest.approx([0.1, 0.5, 0.9], abs=0.04)


def test_the_assets_of_one_luck_share_their_estimation_error():
    predictive = dk.GammaProcess.fit(GAMMA.simulate(range(0, 8, 2), units=2, rng=4)).predictive()

    def totals(model):
        problem = Problem.of(model, 15)
        lucks = (Luck(problem, assets=60, horizon=30, step=5, rng=seed) for seed in range(15))
        return [luck.run(dk.AgePolicy(age=np.inf), costs=COSTS).total for luck in lucks]

    assert np.std(totals(predictive)) > 3 * np.std(totals(predictive.fit))


@pytest.mark.filterwarnings("ignore:No reading is at age 0")
def test_a_draw_under_which_new_units_have_already_failed():
    """With no reading at age 0, the start is so predictive that it may lie past the threshold."""
    data = WIENER.simulate(range(10, 14), units=3, rng=0)
    predictive = dk.WienerProcess.fit(data).predictive()
    threshold, policy = predictive.fit.start + 6, dk.RiskPolicy(interval=2, limit=1)
    events = policy.simulate(predictive, threshold, costs=COSTS, cycles=1000, rng=0).events
    at_once = (events.query("event == 'failure'")["age"] == 0).sum() / 1000
    assert 0 < at_once == pytest.approx(predictive.lifetime(threshold).cdf(0), abs=0.04)
