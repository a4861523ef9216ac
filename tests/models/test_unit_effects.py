"""RandomDriftWiener and RandomRateGamma, against integrals over the unit's parameter."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

import degkit as dk
from degkit.data.operations import from_paths
from degkit.inference.fit import at_params
from degkit.models.numerics import beta_prime

WIENER = dk.RandomDriftWiener(drift=2, sigma=1, drift_sd=0.8, power=1.2)
GAMMA = dk.RandomRateGamma(shape=1.5, mean_rate=0.8, rate_cov=0.3, power=1.2)
both = pytest.mark.parametrize("model", [WIENER, GAMMA], ids=["wiener", "gamma"])


def prior(model):
    if isinstance(model, dk.RandomDriftWiener):
        return stats.norm(model.drift, model.drift_sd)
    return stats.gamma(model.rate_cov**-2, scale=model.mean_rate * model.rate_cov**2)


def given(model, value):
    if isinstance(model, dk.RandomDriftWiener):
        return dk.WienerProcess(drift=value, sigma=model.sigma, power=model.power)
    return dk.GammaProcess(shape=model.shape, rate=value, power=model.power)


def average(model, function, unit=None):
    """The integral of function(process) × the unit's likelihood over the prior."""
    values = np.linspace(*prior(model).ppf([1e-13, 1 - 1e-13]), 201)
    weights = prior(model).pdf(values)
    if unit is not None:
        x, d = np.diff(unit.values)[:, None], np.diff(unit.time**model.power)[:, None]
        if isinstance(model, dk.RandomDriftWiener):
            weights *= stats.norm.pdf(x, values * d, model.sigma * np.sqrt(d)).prod(axis=0)
        else:
            weights *= stats.gamma.pdf(x, model.shape * d, scale=1 / values).prod(axis=0)
    terms = [w * function(given(model, v)) for v, w in zip(values, weights, strict=True)]
    return integrate.trapezoid(terms, values, axis=0)


def rounded(data, step):
    return replace(data, readings={"damage": np.round(data.values / step) * step})


@both
def test_the_likelihood_integrates_the_parameter_out(model):
    data = model.simulate([1, 1.5, 3, 3.2, 6], 4, rng=0)
    fit = type(model).fit(data, power=model.power)
    expected = sum(np.log(average(model, lambda _: 1, data.select(u))) for u in data.units)
    truth = {name: getattr(model, name) for name in fit.params}
    assert fit.loglik_at(truth) == pytest.approx(expected, abs=1e-7)


@both
def test_a_new_units_life_averages_over_the_parameter(model):
    t, life = np.array([2, 5, 9, 30]), model.lifetime(20)
    assert life.cdf(t) == pytest.approx(average(model, lambda p: p.lifetime(20).cdf(t)), rel=1e-6)
    assert life.pdf(t) == pytest.approx(average(model, lambda p: p.lifetime(20).pdf(t)), rel=1e-6)


@both
def test_remaining_life_uses_the_units_own_history(model):
    data = model.simulate([1, 1.5, 3, 3.2, 6], 6, rng=1)
    fit, unit, t = type(model).fit(data, power=model.power), data.select("2"), np.array([4, 8, 12])
    fit = at_params(fit, {name: getattr(model, name) for name in fit.params})

    def left(process):
        return process.remaining_life(60, age=6, level=unit.values[-1]).cdf(t)

    expected = average(model, left, unit) / average(model, lambda _: 1, unit)
    assert fit.remaining_life(60)["2"].cdf(t) == pytest.approx(expected, rel=1e-6)


@both
def test_one_level_says_as_much_as_a_whole_path_from_new(model):
    data = model.simulate(range(6), 5, rng=2)
    fit = type(model).fit(data)
    one = fit.remaining_life(60, age=5, level=data.values[data.time == 5])
    assert one.median() == pytest.approx(fit.remaining_life(60).median())


def test_a_normal_drift_may_never_fail_and_says_so():
    model = dk.RandomDriftWiener(drift=0.5, sigma=1, drift_sd=0.5)
    life, drift = model.lifetime(3), stats.norm(0.5, 0.5)
    never = integrate.quad(lambda m: drift.pdf(m) * -np.expm1(2 * m * 3), -6, 0)[0]
    assert life.sf(np.inf) == pytest.approx(never)
    assert life.mean() == life.ppf(1 - never / 2) == np.inf
    assert f"{never:.2g}" in life.notes[0]
    fit = dk.RandomDriftWiener.fit(WIENER.simulate(range(8), 10, rng=0))
    for life in (fit.lifetime(90), fit.remaining_life(90), model.remaining_life(3, age=1)):
        assert "the mean is inf" in " ".join(life.notes)


@pytest.mark.parametrize(
    ("model", "plain", "spread"),
    [
        (dk.RandomDriftWiener, dk.WienerProcess, "drift_sd"),
        (dk.RandomRateGamma, dk.GammaProcess, "rate_cov"),
    ],
)
def test_units_that_do_not_differ_give_the_plain_fit(model, plain, spread):
    steps = np.random.default_rng(0).gamma(3, size=8)
    paths = np.array([np.roll(steps, k) for k in range(5)]).cumsum(axis=1)
    data = from_paths(np.arange(9.0), {"x": np.pad(paths, [(0, 0), (1, 0)])})
    fit, alike = model.fit(data), plain.fit(data)
    assert fit.params[spread] == 0
    assert fit.loglik == pytest.approx(alike.loglik)
    assert plain.__name__ in fit.notes[-1]
    assert fit.test({spread: 0}).p_value == 1
    low, high = fit.ci(method="profile")[spread]
    assert low == 0 < high < np.inf
    assert fit.remaining_life(50).mean() == pytest.approx(alike.remaining_life(50).mean(), 1e-4)


@pytest.mark.parametrize("cov", [1e-3, 1e-5, 2e-7, 1e-9])
def test_a_vanishing_cov_loses_no_digits(cov):
    model, plain = replace(GAMMA, rate_cov=cov), given(GAMMA, GAMMA.mean_rate)
    close = {"rel": 1e3 * cov**2 + 1e-11}
    assert model.pdf(9, 4) == pytest.approx(plain.pdf(9, 4), **close)
    assert model.cdf(9, 4) == pytest.approx(plain.cdf(9, 4), **close)


@pytest.mark.parametrize(
    ("a", "b", "y"),
    [(1e-3, 5, 1e-30), (3, 0.2, 1e20), (40, 30, 9), (3000, 20, 1), (500, 1e4, 1e-3)],
)
def test_the_beta_prime_tails_match_mpmath(a, b, y):
    with mpmath.workdps(80):
        expected = mpmath.log(mpmath.betainc(a, b, 0, y / (1 + mpmath.mpf(y)), regularized=True))
    assert beta_prime.log_cdf(a, b, y) == pytest.approx(float(expected), rel=1e-10, abs=0)


def test_a_wide_cov_has_no_mean_damage_but_still_a_start_and_a_life():
    model = dk.RandomRateGamma(shape=20, mean_rate=1, rate_cov=1.2)
    assert model.mean(1) == model.std(1) == np.inf
    fit = dk.RandomRateGamma.fit(model.simulate([1, 2, 3, 4], 60, rng=0))
    assert fit.params["rate_cov"] > 1
    assert abs(fit.start) < fit.data.values[fit.data.time == 1].mean()
    assert model.lifetime(10).mean() == pytest.approx((10 + 0.5) / 20, rel=0.1)


@both
def test_rounded_readings_give_the_parameters_back(model):
    data = rounded(model.simulate(np.arange(13) / 2, 25, rng=3), 1.0)
    assert (np.diff(data.values) == 0).mean() > 0.1
    fit = type(model).fit(data, power=model.power, resolution=1)
    for name, value in fit.params.items():
        assert value == pytest.approx(getattr(model, name), abs=2.5 * fit.stderr[name])
    plain = type(model.family).fit(data, power=model.power, resolution=1)
    assert dk.compare(fit, plain).index[0].startswith(type(model).__name__)
    assert fit.test({model.effect.name: 0}).statistic == pytest.approx(
        2 * (fit.loglik - plain.loglik)
    )
    assert fit.residuals().values.std() == pytest.approx(1, abs=0.07)


@both
def test_rounding_hardly_changes_the_spread_between_units(model):
    data = replace(model, power=1).simulate(np.arange(11) / 2, 150, rng=5)
    gauge = data.values + np.random.default_rng(0).random(150).repeat(11)
    fit = type(model).fit(rounded(replace(data, readings={"damage": gauge}), 1.0), resolution=1)
    exact = type(model).fit(data).params[model.effect.name]
    assert fit.params[model.effect.name] == pytest.approx(exact, rel=0.06)


def test_steps_too_small_for_floats_do_not_bias_the_fit():
    model = dk.RandomRateGamma(shape=0.05, mean_rate=1, rate_cov=0.4)
    fit = dk.RandomRateGamma.fit(model.simulate(range(101), 40, rng=0))
    assert "censored" in fit.notes[0]
    for name, value in fit.params.items():
        assert value == pytest.approx(getattr(model, name), abs=3 * fit.stderr[name])


def test_a_stray_zero_is_censored_as_in_the_plain_fit():
    data = GAMMA.simulate(range(7), 12, rng=4)
    values = data.values.copy()
    values[3] = values[2]
    data = replace(data, readings={"damage": values})
    fit, plain = dk.RandomRateGamma.fit(data), dk.GammaProcess.fit(data)
    assert "censored" in fit.notes[0]
    at_plain = {"shape": plain.model.shape, "mean_rate": plain.model.rate, "rate_cov": 0}
    assert fit.loglik_at(at_plain) == pytest.approx(plain.loglik)


@both
def test_data_that_cannot_show_a_unit_effect_is_refused(model):
    fit = type(model).fit
    with pytest.raises(dk.InputError, match="1 unit with two or more"):
        fit(model.simulate(range(9), 1, rng=0))
    with pytest.raises(dk.InputError, match="No unit has three readings"):
        fit(model.simulate([0, 1], 20, rng=0))
    with pytest.raises(dk.InputError, match="Fit RandomRate,"):
        fit(dk.RandomRate(shape=4, rate=2).simulate(range(5), 8, rng=0))


def test_a_fall_or_too_many_rounded_readings_are_refused():
    with pytest.raises(dk.InputError, match="RandomRateGamma cannot step backwards"):
        dk.RandomRateGamma.fit(WIENER.simulate(range(9), 20, rng=0))
    with pytest.raises(dk.InputError, match="at most 10,000"):
        dk.RandomDriftWiener.fit(WIENER.simulate(range(12), 1000, rng=0), resolution=1e-3)
