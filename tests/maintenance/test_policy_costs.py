"""The cost of a given inspection policy, by numerics, simulation and closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

import degkit as dk

COSTS = dk.Costs(inspection=2, preventive=50, corrective=200, downtime=40)
GAMMA = dk.GammaProcess(shape=1, rate=1)


def drawn_case(number):
    """Wear that reaches 10 near age 10, with a COV there from 0.07 to 1.4, and a policy for it."""
    rng = np.random.default_rng(number)
    power, steadiness = rng.choice([0.6, 1, 1, 1.5, 2.5]), 10 ** rng.uniform(-0.3, 2.3)
    clock = 10**power
    model = [
        dk.GammaProcess(shape=steadiness / clock, rate=steadiness / 10, power=power),
        dk.InverseGaussianProcess(drift=10 / clock, shape=steadiness * 10 / clock**2, power=power),
    ][number % 2]
    ageing = rng.choice([0.6, 1, 2.5])
    step = {"level": rng.uniform(1, 9), "rate_above": rng.uniform(0.5, 5) / 10**ageing}
    if kind := number // 6 % 3:
        model = dk.WithShocks(
            model, rate=0.1 / 10**ageing, power=ageing, **step if kind == 2 else {}
        )
    interval = rng.uniform(1, 6)
    return model, [
        dk.LevelPolicy(interval=interval, limit=rng.uniform(1, 10)),
        dk.RiskPolicy(interval=interval, limit=rng.uniform(0.03, 0.5)),
        dk.MeanLifePolicy(interval=interval, limit=rng.uniform(1, 6)),
    ][number % 3]


@pytest.mark.parametrize("number", range(36))
def test_numerics_agree_with_simulation(number):
    model, policy = drawn_case(number)
    exact = policy.evaluate(model, 10, costs=COSTS)
    run = policy.simulate(model, 10, costs=COSTS, cycles=20_000, rng=number)
    assert exact.stderr == 0
    assert abs(run.cost_rate - exact.cost_rate) < 4 * run.stderr
    p = exact.p_corrective
    assert abs(run.p_corrective - p) < 4 * np.sqrt(p * (1 - p) / 20_000) + 1e-4


@pytest.mark.parametrize(
    "model",
    [
        GAMMA,
        dk.GammaProcess(shape=3, rate=1, power=0.6),
        dk.WithShocks(GAMMA, rate=0.001, power=2, level=9, rate_above=0.004),
        dk.WienerProcess(drift=0.3, sigma=0.6, power=1.4),
        dk.RandomRateGamma(shape=2, mean_rate=2, rate_cov=0.2),
    ],
    ids=repr,
)
def test_control_levels_are_where_the_remaining_life_meets_the_limit(model):
    def left(policy):
        levels = policy.control_levels(model, 15).iloc[[1, 3]]
        return model.remaining_life(15, age=levels.index, level=levels)

    assert left(dk.RiskPolicy(interval=3, limit=0.2)).cdf(3) == pytest.approx(0.2, rel=1e-3)
    assert left(dk.MeanLifePolicy(interval=3, limit=5)).mean() == pytest.approx(5, rel=1e-3)


@pytest.mark.parametrize(
    "model",
    [
        dk.GammaProcess(shape=0.01, rate=0.01),
        dk.GammaProcess(shape=0.002, rate=0.03, power=2),
        dk.InverseGaussianProcess(drift=1, shape=0.05),
        dk.GammaProcess(shape=3000, rate=3000),
    ],
    ids=repr,
)
def test_both_ends_of_the_limit_follow_from_the_lifetime_alone(model):
    """Three of these have a pole in an interval's density; the last is very sharp."""
    life, interval = model.lifetime(15), 7.51
    never = dk.LevelPolicy(interval=interval, limit=15).evaluate(model, 15, costs=COSTS)
    count = life.sf(interval * np.arange(3000)).sum()
    assert (never.inspections, never.p_corrective) == pytest.approx((count, 1), rel=2e-4)
    assert never.downtime == pytest.approx(interval * count - life.mean(), rel=2e-4)
    always = dk.LevelPolicy(interval=15, limit=0).evaluate(model, 15, costs=COSTS)
    assert (always.inspections, always.p_corrective) == pytest.approx((1, life.cdf(15)), rel=1e-5)
    down = integrate.quad(life.cdf, 0, 15, points=[14])[0]
    assert always.downtime == pytest.approx(down, rel=1e-4)


def test_a_power_law_clock_with_poles_against_adaptive_quadrature():
    model, clock = dk.GammaProcess(shape=0.03, rate=0.3, power=1.8), (3 * np.arange(14)) ** 1.8
    shapes = 0.03 * clock

    def fails_next(p, k):
        level = stats.gamma.ppf(p, shapes[k])
        return stats.gamma.sf(0.3 * 15 - level, shapes[k + 1] - shapes[k])

    passed = stats.gamma.cdf(0.3 * 9, shapes[1:-1])
    failed = stats.gamma.sf(0.3 * 15, shapes[1]) + sum(
        integrate.fixed_quad(fails_next, 0, p, args=(k,), n=300)[0] for k, p in enumerate(passed, 1)
    )
    result = dk.LevelPolicy(interval=3, limit=9).evaluate(model, 15, costs=COSTS)
    assert (result.inspections, result.p_corrective) == pytest.approx(
        (1 + passed.sum(), failed), 1e-5
    )


@pytest.mark.parametrize(
    "model",
    [
        dk.WienerProcess(drift=1, sigma=3),
        dk.WienerProcess(drift=0.2, sigma=1, power=1.6),
        dk.RandomRate(shape=6, rate=6, power=0.8),
        dk.RandomDriftWiener(drift=1, sigma=1, drift_sd=0.15),
        dk.RandomRateGamma(shape=1, mean_rate=1, rate_cov=0.4),
        dk.WithShocks(dk.WienerProcess(drift=1, sigma=2), rate=0.002, power=2),
    ],
    ids=repr,
)
def test_simulated_failures_follow_the_lifetime(model):
    """For a Wiener unit that is the first passage, even if it is back below at the inspection."""
    run = dk.RiskPolicy(interval=6, limit=1).simulate(model, 15, costs=COSTS, cycles=4000, rng=1)
    ages = run.events.query("event in ['failure', 'shock']")["age"]
    assert len(ages) == 4000
    assert stats.kstest(ages, model.lifetime(15).cdf).pvalue > 0.001


def test_a_wiener_unit_that_came_back_is_replaced_as_failed():
    policy, model = dk.LevelPolicy(interval=10, limit=15), dk.WienerProcess(drift=1, sigma=3)
    events = policy.simulate(model, 15, costs=COSTS, cycles=300, rng=0).events
    assert (events["level"].shift()[events["event"] == "corrective"] < 15).any()


def test_random_rate_against_its_closed_form():
    model, ages = dk.RandomRate(shape=6, rate=6), 4.0 * np.arange(1, 2000)
    rate = stats.gamma(6, scale=1 / 6)
    count = 1 + rate.cdf(11 / ages).sum()
    fastest = np.r_[np.inf, 11 / ages[:-1]]  # of the units still in service before each inspection
    low = np.minimum(15 / ages, fastest)
    failed = rate.cdf(fastest) - rate.cdf(low)
    inverse = 6 / 5 * (stats.gamma.cdf(6 * fastest, 5) - stats.gamma.cdf(6 * low, 5))  # E(1/A)
    down = (ages * failed - 15 * inverse).sum()
    expected = (2 * count + 50 + 150 * failed.sum() + 40 * down) / (4 * count)
    result = dk.LevelPolicy(interval=4, limit=11).evaluate(model, 15, costs=COSTS)
    assert abs(result.cost_rate - expected) < 4 * result.stderr < 0.02 * expected
    assert "Simulated" in result.notes[0]


def test_the_standard_error_is_the_scatter_between_runs():
    policy = dk.LevelPolicy(interval=5, limit=10)
    runs = [policy.simulate(GAMMA, 15, costs=COSTS, cycles=400, rng=seed) for seed in range(80)]
    errors = np.mean([run.stderr for run in runs])
    assert np.std([run.cost_rate for run in runs]) == pytest.approx(errors, rel=0.25)


def test_the_events_add_up_to_the_result():
    model = dk.WithShocks(GAMMA, rate=0.01, level=8, rate_above=0.05)
    run = dk.LevelPolicy(interval=4, limit=10).simulate(model, 15, costs=COSTS, cycles=200, rng=3)
    events, count = run.events, run.events["event"].value_counts()
    assert events["time"].is_monotonic_increasing
    assert events["total"].iloc[-1] / events["time"].iloc[-1] == pytest.approx(run.cost_rate)
    assert count["inspection"] == pytest.approx(200 * run.inspections)
    assert count["failure"] + count["shock"] == count["corrective"] == 200 - count["preventive"]
    assert events["level"].shift()[events["event"] == "preventive"].between(10, 15).all()


@pytest.mark.parametrize("power", [1, 1.5])
@pytest.mark.parametrize(("time", "level"), [(1e-6, 1e5), (3e7, 1e-6)])
def test_units_do_not_matter(power, time, level):
    def cost(time, level):
        model = dk.GammaProcess(shape=0.7 / time**power, rate=1 / level, power=power)
        costs = dk.Costs(inspection=2, preventive=50, corrective=200, downtime=40 / time)
        policy = dk.MeanLifePolicy(interval=2 * time, limit=3 * time)
        return policy.evaluate(model, 15 * level, costs=costs).cost_rate * time

    assert cost(time, level) == pytest.approx(cost(1, 1), rel=1e-7)


@pytest.mark.parametrize("power", [1, 2])
def test_an_interval_far_beyond_the_life_is_all_downtime(power):
    model = dk.GammaProcess(shape=1, rate=1, power=power)
    result = dk.RiskPolicy(interval=1e5, limit=0.1).evaluate(model, 15, costs=COSTS)
    assert 1e5 - result.downtime == pytest.approx(model.lifetime(15).mean(), rel=1e-4)
    assert (
        dk.RiskPolicy(interval=np.inf, limit=0.1).evaluate(model, 15, costs=COSTS).cost_rate == 40
    )


def test_a_run_with_few_failures_says_so():
    run = dk.LevelPolicy(interval=1, limit=2).simulate(GAMMA, 15, costs=COSTS, cycles=100, rng=0)
    assert "With 0 failures seen" in run.notes[-1]
