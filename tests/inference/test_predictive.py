"""The predictive, against closed forms, quadrature and its own promise of coverage."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import degkit as dk
from degkit.data.operations import from_paths, only_rows

GAMMA = dk.GammaProcess(shape=8, rate=8)
WIENER = dk.WienerProcess(drift=1, sigma=0.35)
INVERSE = dk.InverseGaussianProcess(drift=1, shape=8)
PRIOR = dk.Prior(rate=0.2, below=0.5)


def one_unit(time, values):
    return dk.Inspections.from_columns(unit=["A"] * len(time), time=time, readings={"y": values})


def half_cauchy(x, scale):
    return 1 / (1 + (x / scale) ** 2)


def test_a_wiener_predictive_matches_quadrature_over_the_stated_priors():
    data = WIENER.simulate(range(7), rng=0)
    steps, wear = np.diff(data.values), data.values[-1]
    drift, sigma = np.meshgrid(np.linspace(-2, 4, 601), np.linspace(0.01, 4, 400))
    weights = stats.norm.pdf(steps[:, None, None], drift, sigma).prod(axis=0)
    weights *= stats.t.pdf(drift, 3, scale=4 * wear / 6) * half_cauchy(sigma, 0.5 * wear / 6)
    life, gap = dk.WienerProcess.fit(data).predictive().remaining_life(12)[0], 12 - wear
    for t in (3, 5, 8):
        a, b = (drift * t - gap) / (sigma * t**0.5), (drift * t + gap) / (sigma * t**0.5)
        failed = special.ndtr(a) + np.exp(2 * drift * gap / sigma**2 + special.log_ndtr(-b))
        assert life.cdf(t) == pytest.approx(np.average(failed, weights=weights), abs=0.012)


def test_two_readings_and_a_prior_match_quadrature():
    fit = dk.GammaProcess.fit(one_unit([0, 2], [20, 19.5]), prior=PRIOR)
    rate, sd = np.meshgrid(np.geomspace(0.02, 2, 1500), np.geomspace(3e-4, 30, 300))
    shape, beta = (rate / sd) ** 2, rate / sd**2
    weights = stats.gamma.pdf(0.5, 2 * shape, scale=1 / beta)
    weights *= stats.norm.pdf(np.log(rate / 0.2) / PRIOR.log_sd)
    weights *= sd / rate * half_cauchy(sd / rate, 0.5 * 2 / np.sqrt(2))
    life = fit.predictive().remaining_life(15)[0]
    for t in (10, 18, 30):
        expected = np.average(special.gammaincc(shape * t, beta * 4.5), weights=weights)
        assert life.cdf(t) == pytest.approx(expected, abs=0.025)
    assert "posterior medians" in repr(fit)


@pytest.mark.parametrize("family", [GAMMA, WIENER, INVERSE], ids=lambda family: family.name)
@pytest.mark.parametrize("parts", [{}, {"spread": 0.25}, {"noise_sd": 0.3}], ids=str)
def test_with_much_data_it_is_the_plain_forecast(family, parts):
    data = family.with_parts(**parts).simulate(range(6), 50, rng=1)
    fit = type(family).fit(data, **parts)
    predictive = fit.predictive()
    for ask in (
        lambda subject: subject.lifetime(10),
        lambda subject: subject.lifetime(10, start=3),
        lambda subject: subject.remaining_life(10)[3],
        lambda subject: subject.remaining_life(10, age=4, level=5),
        lambda subject: subject.remaining_life(10, age=8),
    ):
        p = np.array([0.1, 0.5, 0.9])
        assert ask(predictive).cdf(ask(fit).ppf(p)) == pytest.approx(p, abs=0.05)


@pytest.mark.parametrize("family", [GAMMA, WIENER], ids=lambda family: family.name)
def test_its_intervals_hold_where_the_plain_ones_do_not(family):
    inside = []
    for seed in range(40):
        fit = type(family).fit(family.simulate(range(6), rng=seed))
        truth = family.remaining_life(12, age=5, level=fit.data.values[-1])
        ends = [each.remaining_life(12)[0].interval() for each in (fit, fit.predictive())]
        inside.append(np.diff(truth.cdf(ends)).ravel())
    plain, honest = np.mean(inside, axis=0)
    assert plain < 0.75
    assert 0.86 < honest < 0.98


def test_it_copes_with_a_spread_and_a_noise_of_0():
    data = one_unit(range(12), np.cumsum(2 + np.sin(np.arange(12) / 2)))
    twins = from_paths(data.time, {"y": np.tile(data.values, (3, 1))})
    fit = dk.WienerProcess.fit(twins, spread="fit", noise_sd="fit")
    assert fit.params["drift_sd"] == fit.params["noise_sd"] == 0
    predictive = fit.predictive()
    assert (predictive.params[["drift_sd", "noise_sd"]] > 0).all(axis=None)
    assert np.ptp(predictive.lifetime(50).interval()) > np.ptp(fit.lifetime(50).interval())


def test_it_is_repeatable_and_has_no_units():
    data = GAMMA.with_parts(spread=0.25).simulate(range(5), 5, rng=2)
    fit = dk.RandomRateGamma.fit(data, power="fit")
    ends = fit.predictive().remaining_life(10).ppf([[0.05], [0.95]])
    again = pickle.loads(pickle.dumps(fit.predictive()))
    assert (again.remaining_life(10).ppf([[0.05], [0.95]]) == ends).all()
    other = replace(data, time=data.time * 8760, readings={"y": 3 - data.values * 1e-6})
    life = dk.RandomRateGamma.fit(other, power="fit").predictive().remaining_life(3 - 1e-5)
    assert life.ppf([[0.05], [0.95]]) / 8760 == pytest.approx(ends, rel=0.03)


def test_an_earlier_fit_is_as_good_as_its_readings():
    data = GAMMA.with_parts(spread=0.25).simulate(range(6), 15, rng=3)
    both = only_rows(data, (data.unit_index > 0) | (data.time <= 1))
    earlier = dk.RandomRateGamma.fit(both.select(both.units[1:]))
    found = dk.GammaProcess.fit(both.select("1"), prior=earlier).predictive().remaining_life(10)
    expected = dk.RandomRateGamma.fit(both).predictive().remaining_life(10)["1"]
    assert found[0].ppf([0.05, 0.5, 0.95]) == pytest.approx(expected.ppf([0.05, 0.5, 0.95]), 0.03)


def test_a_failed_unit_has_no_life_left():
    fit = dk.GammaProcess.fit(GAMMA.simulate(range(6), 4, rng=4))
    limit = np.median(fit.data.values[5::6])
    life = fit.predictive().remaining_life(limit)
    assert ((life.median() == 0) == (fit.data.values[5::6] >= limit)).all()


def test_what_cannot_be_a_prior_is_explained():
    fit = dk.GammaProcess.fit(GAMMA.simulate(range(6), 4, rng=4))
    with pytest.raises(dk.InputError, match="must exceed rate"):
        dk.Prior(rate=0.5, below=0.2)
    with pytest.raises(dk.InputError, match=r"dk\.Prior\(rate=.*not 0.2"):
        fit.predictive(prior=0.2)
    with pytest.raises(dk.InputError, match="same family"):
        fit.predictive(prior=dk.WienerProcess.fit(fit.data))
    with pytest.raises(dk.InputError, match=r"prior=dk\.Prior"):
        dk.GammaProcess.fit(one_unit([0, 2], [20, 19.5]))
    with pytest.raises(dk.InputError, match="bootstrap"):
        dk.RandomRate.fit(fit.data).predictive()
