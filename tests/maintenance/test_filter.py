"""Real readings get the fit's own remaining life, and simulated ones a close approximation."""

from dataclasses import replace

import numpy as np
import pytest

import degkit as dk
from degkit.inference.increments import Increments
from degkit.maintenance import Problem
from degkit.maintenance.readings import read_in_turn

FAMILIES = {
    "gamma": dk.GammaProcess(shape=1, rate=1),
    "inverse Gaussian": dk.InverseGaussianProcess(drift=1, shape=1),
    "Wiener": dk.WienerProcess(drift=1, sigma=1),
}
AGES = range(0, 13, 2)
# The manual's bounds on the Kalman filter's error in the risk, by family and random effect:
# where the fit's risk is under 0.1, and at any risk.
BOUNDS = {
    ("gamma", 0): (0.05, 0.2),
    ("gamma", 0.3): (0.08, 0.45),
    ("inverse Gaussian", 0): (0.05, 0.2),
    ("inverse Gaussian", 0.3): (0.08, 0.3),
    ("Wiener", 0): (0.01, 0.08),
    ("Wiener", 0.3): (0.04, 0.11),
}


def fitted(family, **parts):
    model = FAMILIES[family].with_parts(**parts)
    return type(FAMILIES[family]).fit(model.simulate(AGES, 12, rng=1), **parts)


def assert_decides_on(life, ask):
    """The decision turns exactly at each unit's risk, and the wait is its quantile."""
    risks, safe = life.cdf(2), life.ppf(0.05)
    near = risks[(risks > 0.01) & (risks < 0.9)][:2]
    assert near.size
    for limit in np.outer(near, [1 - 1e-6, 1 + 1e-6]).flat:
        assert list(ask(dk.RiskPolicy(interval=2, limit=limit)) == 0) == list(risks > limit)
    waits = ask(dk.AdaptivePolicy(risk=0.05, min_wait=0.1))
    assert np.asarray(waits) == pytest.approx(np.where(safe < 0.1, 0, safe), rel=1e-6)


@pytest.mark.parametrize(
    "parts", [{"noise_sd": 1}, {"noise_sd": 1, "spread": 0.3}, {"spread": 0.3}], ids=str
)
@pytest.mark.parametrize("family", FAMILIES)
def test_real_readings_are_judged_by_the_fits_remaining_life(family, parts):
    fit, ages, levels = fitted(family, **parts), [6, 9, 12], [9, 11, 12.5]
    life = fit.remaining_life(15)
    assert_decides_on(life, lambda policy: policy.wait(fit, 15))
    assert_decides_on(life, lambda policy: policy.wait(fit, 15, data=replace(fit.data)))
    assert_decides_on(
        fit.remaining_life(15, age=ages, level=levels),
        lambda policy: policy.wait(fit, 15, age=ages, level=levels),
    )


def test_a_predictive_judges_by_its_own_remaining_life():
    predictive, rule = fitted("gamma").predictive(), dk.AdaptivePolicy(risk=0.05, min_wait=0.1)
    assert_decides_on(predictive.remaining_life(15), lambda policy: policy.wait(predictive, 15))
    assert_decides_on(
        predictive.remaining_life(15, age=9, level=[9, 11]),
        lambda policy: policy.wait(predictive, 15, age=9, level=[9, 11]),
    )
    assert rule.wait(predictive, 15, age=0) == pytest.approx(predictive.lifetime(15).ppf(0.05))


def test_histories_that_the_filter_cannot_take_go_by_their_last_reading():
    rule = dk.AdaptivePolicy(risk=0.05, min_wait=0.1)
    straight = dk.RandomRate(shape=15, rate=15)
    falling = FAMILIES["gamma"].with_parts(noise_sd=2).simulate(range(5), 3, rng=1)
    for model, data in (
        (straight, straight.simulate(range(5), 3, rng=1)),
        (FAMILIES["inverse Gaussian"].with_parts(spread=0.3), falling),
    ):
        life = model.remaining_life(15, age=4, level=data.values[4::5])
        assert list(rule.wait(model, 15, data=data)) == pytest.approx(life.ppf(0.05), rel=1e-5)


def test_the_mean_life_is_the_fits():
    fit = fitted("gamma", noise_sd=1)
    means = fit.remaining_life(15).mean()
    for limit in means.max() * np.array([1 - 1e-6, 1 + 1e-6]):
        waits = dk.MeanLifePolicy(interval=2, limit=limit).wait(fit, 15)
        assert list(waits == 0) == list(means <= limit)


@pytest.mark.parametrize(("family", "spread"), BOUNDS)
def test_the_kalman_filter_is_within_its_stated_bounds(family, spread):
    exact, kalman = [], []
    for noise_sd in (0.5, 1, 2):
        model = FAMILIES[family].with_parts(noise_sd=noise_sd, spread=spread or None)
        steps = Increments.of(model.simulate(AGES, 100, rng=2), orient=False)
        state = read_in_turn(Problem.of(model, 15).spec, steps)
        exact.append(state.risk(2))
        kalman.append(replace(state, rul=None).risk(2))
    exact, error = np.array(exact), np.abs(np.subtract(kalman, exact))
    at_low_risk, anywhere = BOUNDS[family, spread]
    assert error[exact < 0.1].max() < at_low_risk
    assert error.max() < anywhere
    assert error[(exact > 0.005) & (exact < 0.995)].mean() < 0.035
