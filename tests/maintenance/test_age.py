import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, special

import degkit as dk

COSTS = dk.Costs(preventive=1, corrective=50)
GAMMA = dk.GammaProcess(shape=0.125, rate=0.0625)
MODELS = [
    GAMMA,
    dk.GammaProcess(shape=1, rate=0.1, power=0.5),
    dk.InverseGaussianProcess(drift=2, shape=1, power=1.4),
    dk.WienerProcess(drift=2, sigma=6),
    dk.RandomRate(shape=2.5, rate=1),
    dk.WithShocks(GAMMA, rate=1e-5, power=2),
]


def by_quadrature(life, age):
    served = integrate.quad(life.sf, 0, age, epsrel=1e-10)[0]
    return (1 + 49 * life.cdf(age)) / served


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_curve_and_optimum_match_adaptive_quadrature(model):
    life = model.lifetime(100)
    best = dk.AgePolicy.optimize(model, 100, costs=COSTS)
    ages = best.policy.age * np.array([0.01, 0.999, 1, 1.001, 4])
    expected = [by_quadrature(life, age) for age in ages]
    assert dk.AgePolicy.cost_curve(life, costs=COSTS, ages=ages) == pytest.approx(expected, 1e-8)
    assert np.argmin(expected) == 2
    assert best.cost_rate == pytest.approx(expected[2], 1e-8)
    assert best.surface.min() >= best.cost_rate * (1 - 1e-9)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_time_unit_does_not_matter(unit):
    model = dk.GammaProcess(shape=0.125 * unit, rate=0.0625)
    best = dk.AgePolicy.optimize(model, 100, costs=COSTS)
    assert (best.policy.age * unit, best.cost_rate / unit) == pytest.approx((14.27056, 0.1040673))


def test_a_very_sharp_lifetime_is_replaced_just_in_time():
    life = dk.WienerProcess(drift=2, sigma=1e-4).lifetime(100)
    spread = life.std()

    def normal(z):
        served = 50 + spread * (z * special.ndtr(-z) - np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
        return (1 + 49 * special.ndtr(z)) / served

    z = optimize.minimize_scalar(normal, bounds=(-9, -3)).x
    age = dk.AgePolicy.optimize(life, costs=COSTS).policy.age
    assert (age - 50) / spread == pytest.approx(z, abs=0.01)


@pytest.mark.parametrize("corrective", [0.5, 1, 1.001])
def test_running_to_failure_when_replacing_early_never_pays(corrective):
    model = dk.RandomRate(shape=6.25, rate=3.125)
    best = dk.AgePolicy.optimize(model, 100, costs=dk.Costs(preventive=1, corrective=corrective))
    assert (best.policy.age, best.at_bound, best.p_corrective) == (np.inf, "run to failure", 1)
    assert best.cost_rate == pytest.approx(corrective * 5.25 / 312.5)


def test_an_infinite_mean_life_gives_the_local_minimum_and_says_so():
    model = dk.RandomRate(shape=1, rate=0.5)
    best = dk.AgePolicy.optimize(model, 100, costs=COSTS)

    def closed_form(age):
        served = -age * np.expm1(-50 / age) + 50 * special.exp1(50 / age)
        return (1 + 49 * np.exp(-50 / age)) / served

    crossing = optimize.brentq(lambda age: closed_form(age) - best.cost_rate, 1e3, 1e7)
    assert f"beyond age {crossing:.0f}" in best.notes[0]
    ages = np.array([1e3, 1e9, 1e60])
    assert dk.AgePolicy.cost_curve(model, 100, costs=COSTS, ages=ages) == pytest.approx(
        closed_form(ages)
    )
    assert dk.AgePolicy(age=np.inf).evaluate(model, 100, costs=COSTS).cost_rate == 0


def test_failure_that_may_never_come():
    best = dk.AgePolicy.optimize(dk.WienerProcess(drift=-0.1, sigma=8), 100, costs=COSTS)
    assert best.policy.age < np.inf
    assert f"never fails with probability {1 - np.exp(-20 / 64):.3f}" in best.notes[0]


def test_a_simulated_lifetime_gets_an_honest_standard_error():
    rng, life = np.random.default_rng(0), dk.RandomRate(shape=6.25, rate=3.125).lifetime(100)
    policy = dk.AgePolicy(age=30)
    runs = [
        policy.evaluate(dk.Lifetime.from_samples(life.rvs(2000, rng=rng)), costs=COSTS)
        for _ in range(100)
    ]
    assert abs(runs[0].cost_rate - by_quadrature(life, 30)) < 4 * runs[0].stderr
    assert np.std([run.cost_rate for run in runs]) == pytest.approx(runs[0].stderr, rel=0.25)


def test_stepped_lifetimes_are_replaced_just_before_a_failure():
    draws = dk.Lifetime.from_samples([1, 10, 10, 10])
    best = dk.AgePolicy.optimize(draws, costs=dk.Costs(preventive=1, corrective=5))
    assert (best.policy.age, best.cost_rate) == pytest.approx((10, 2 / 7.75))
    certain = dk.RandomRate(shape=4, rate=2).remaining_life(100, age=20, level=50)
    assert dk.AgePolicy.optimize(certain, costs=COSTS).cost_rate == pytest.approx(1 / 20)


def test_a_fit_keeps_its_units_and_its_start():
    fit = dk.GammaProcess.fit(dk.datasets.ontario_pavement()["Rut depth"])
    best = dk.AgePolicy.optimize(fit, 9.5, costs=COSTS)
    bare = dk.AgePolicy.optimize(fit.model, 9.5 - 3.49, costs=COSTS)
    assert best.cost_rate == pytest.approx(bare.cost_rate)
    assert "years" in best.plan
    assert "cost per year" in repr(best)
    assert pickle.loads(pickle.dumps(best)).surface.equals(best.surface)


def test_the_curve_keeps_the_shape_of_its_ages():
    curve = dk.AgePolicy.cost_curve(GAMMA, 100, costs=COSTS, ages=[[0, 1e-30, np.inf]])
    assert curve == pytest.approx(np.array([[np.inf, 1e30, 50 / 53.999861]]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dk.Costs(preventive=-1, corrective=1), "preventive cost must be at least 0"),
        (lambda: dk.Costs(preventive=1, corrective=np.nan), "corrective cost must be finite"),
        (lambda: dk.AgePolicy(age=0), "above 0"),
        (lambda: dk.AgePolicy.optimize(GAMMA, costs=COSTS), "threshold="),
        (lambda: dk.AgePolicy.optimize(GAMMA, 100, costs={"preventive": 1}), "dk.Costs"),
        (lambda: dk.AgePolicy.optimize(GAMMA, [50, 100], costs=COSTS), "2 lifetimes"),
        (lambda: dk.AgePolicy.optimize(GAMMA.lifetime(9), 9, costs=COSTS), "already"),
        (lambda: dk.AgePolicy.optimize("gamma", 9, costs=COSTS), "not str"),
        (
            lambda: dk.AgePolicy.optimize(GAMMA, 9, costs=dk.Costs(preventive=0, corrective=1)),
            "preventive cost is 0",
        ),
        (
            lambda: dk.AgePolicy.optimize(GAMMA.remaining_life(9, age=1, level=9), costs=COSTS),
            "has failed",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(dk.InputError, match=message):
        call()
