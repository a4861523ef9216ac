"""NoisyWiener against dense normal algebra, and NoisyGamma against simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats

import degkit as dk
from degkit.data.operations import from_paths
from degkit.inference.kalman import filter_levels
from tests.models.held import held

WIENER = dk.NoisyWiener(drift=1, sigma=0.6, noise_sd=0.8, power=1.2)
GAMMA = dk.NoisyGamma(shape=0.6, rate=0.7, noise_sd=0.5)
TIMES = [1, 1.5, 3, 3.2, 4, 6, 6.5, 8]


def one_unit(values, time=None):
    time = np.arange(len(values)) if time is None else time
    return dk.Inspections.from_columns(unit=["A"] * len(values), time=time, readings={"x": values})


def particles(model, unit, count=200_000):
    """A particle filter: the log-likelihood, each forecast's cdf, and the last true levels."""
    rng = np.random.default_rng(0)
    levels, loglik, places = rng.normal(unit.values[0], model.noise_sd, count), 0, []
    for reading, d in zip(unit.values[1:], np.diff(unit.time**model.power), strict=True):
        levels = levels + rng.gamma(model.shape * d, 1 / model.rate, count)
        z = (reading - levels) / model.noise_sd
        weights = np.exp(-(z**2) / 2) / (model.noise_sd * np.sqrt(2 * np.pi))
        loglik += np.log(weights.mean())
        places.append(special.ndtr(z).mean())
        levels = rng.permutation(levels.repeat(rng.multinomial(count, weights / weights.sum())))
    return loglik, places, levels


def test_the_wiener_likelihood_is_the_multivariate_normal():
    data = WIENER.simulate(TIMES, 3, rng=0)
    s, difference = np.array(TIMES) ** 1.2, np.diff(np.eye(8), axis=0)
    covariance = 0.6**2 * np.minimum.outer(s, s) + 0.8**2 * np.eye(8)
    law = stats.multivariate_normal(np.diff(s), difference @ covariance @ difference.T)
    expected = law.logpdf(np.diff(data.values.reshape(3, 8))).sum()
    fit = dk.NoisyWiener.fit(data, power=1.2)
    assert fit.loglik_at(drift=1, sigma=0.6, noise_sd=0.8) == pytest.approx(expected, abs=1e-10)


def test_the_filtered_levels_are_the_kalman_recursion():
    fit = dk.NoisyWiener.fit(WIENER.simulate(TIMES, 20, rng=1))
    model, table = fit.model, fit.filtered().query("unit == '7'")
    assert list(table.columns) == ["unit", "time", "reading", "level", "level_sd"]
    found = [(table["reading"].iloc[0], model.noise_sd**2)]
    for reading, d in zip(table["reading"][1:], np.diff(TIMES), strict=True):
        mean, variance = found[-1][0] + model.drift * d, found[-1][1] + model.sigma**2 * d
        gain = variance / (variance + model.noise_sd**2)
        found.append((mean + gain * (reading - mean), (1 - gain) * variance))
    assert np.c_[table["level"], table["level_sd"] ** 2] == pytest.approx(np.array(found))
    d, read = np.diff(TIMES), table["reading"].to_numpy()
    plain = filter_levels(read, model.drift * d, model.sigma**2 * d, model.noise_sd)
    assert np.c_[plain] == pytest.approx(np.array(found))
    assert model.filter(TIMES, read)[0] == pytest.approx(plain[0])


@pytest.mark.parametrize(
    ("shape", "rate", "noise_sd"), [(0.03, 1, 0.3), (0.6, 0.7, 0.5), (0.5, 5, 2), (400, 100, 0.5)]
)
def test_the_gamma_filter_matches_a_particle_filter(shape, rate, noise_sd):
    model = dk.NoisyGamma(shape=shape, rate=rate, noise_sd=noise_sd)
    unit = model.simulate(TIMES, rng=2)
    seen, (loglik, places, levels) = held(model, unit), particles(model, unit)
    assert seen.loglik() == pytest.approx(loglik, abs=0.02)
    assert special.ndtr(seen.scores()[0]) == pytest.approx(places, abs=0.004)
    filtered = seen.filtered()
    assert filtered.mean[-1] == pytest.approx(levels.mean(), abs=0.02 * levels.std())
    assert filtered.sd[-1] == pytest.approx(levels.std(), rel=0.02)
    threshold = levels.mean() + levels.std()
    life = seen.remaining_life(threshold, None)[0]
    for t in (0, 0.02 * rate / shape, 0.5 * rate / shape):
        survive = special.gammainc(max(shape * t, 1e-99), rate * np.maximum(threshold - levels, 0))
        assert life.sf(t) == pytest.approx(survive.mean(), abs=0.006)


@pytest.mark.parametrize("shape", [1e-4, 0.05, 0.7, 3, 60])
@pytest.mark.parametrize("change", [-1.5, 0, 0.4, 8])
def test_one_gamma_step_matches_quadrature_through_the_pole(shape, change):
    rate, errors = max(shape, 1), stats.norm(change, 0.3 * np.sqrt(2))

    def smooth(x):
        return np.exp(shape * np.log(rate) - rate * x - special.gammaln(shape) + errors.logpdf(x))

    pole = min(shape - 1, 0)  # the quadrature rule takes this power of x exactly
    expected = integrate.quad(
        lambda x: smooth(x) * x ** (shape - 1 - pole), 0, 0.1, weight="alg", wvar=(pole, 0)
    )[0]
    expected += integrate.quad(lambda x: smooth(x) * x ** (shape - 1), 0.1, 12, epsabs=0)[0]
    model = dk.NoisyGamma(shape=shape, rate=rate, noise_sd=0.3)
    twins = from_paths(np.arange(2.0), {"x": np.array([[5, 5 + change]] * 2)})
    found = held(model, twins).loglik() / 2
    assert found == pytest.approx(np.log(expected), abs=2e-3)


@pytest.mark.parametrize("noise_sd", [1e-3, 1e-6, 1e-10, 1e-14, 0])
def test_the_gamma_likelihood_becomes_the_plain_one_as_the_noise_vanishes(noise_sd):
    plain = dk.GammaProcess.fit(dk.GammaProcess(shape=5, rate=2).simulate(range(9), 5, rng=0))
    model = dk.NoisyGamma(**plain.params, noise_sd=noise_sd)
    seen = held(model, plain.data)
    assert seen.loglik() == pytest.approx(plain.loglik, abs=noise_sd + 1e-6)
    assert seen.scores()[0] == pytest.approx(plain.residuals().values, abs=1e-3)
    life = seen.remaining_life(40, None)
    assert life.median() == pytest.approx(plain.remaining_life(40).median(), rel=1e-5)


def test_the_gamma_likelihood_is_smooth():
    data, shift = GAMMA.simulate(TIMES, 10, rng=3), np.linspace(-0.02, 0.02, 25)
    values = [held(replace(GAMMA, noise_sd=0.5 + s, shape=0.6 + s), data).loglik() for s in shift]
    assert np.polynomial.Polynomial.fit(shift, values, 7)(shift) == pytest.approx(values, abs=1e-7)


def test_the_normal_filter_takes_over_from_a_narrow_gamma_without_a_jump():
    model = dk.NoisyGamma(shape=1800, rate=1800, noise_sd=1)
    data = one_unit([0, 2, 1.5, 3])
    wide, narrow = held(model, data), held(replace(model, shape=2200, rate=2200), data)
    assert wide.observation.grid(wide.family)
    assert not narrow.observation.grid(narrow.family)
    assert narrow.loglik() == pytest.approx(wide.loglik(), abs=1e-3)


@pytest.mark.parametrize(
    ("model", "plain"),
    [(dk.NoisyWiener, dk.WienerProcess), (dk.NoisyGamma, dk.GammaProcess)],
)
def test_readings_without_noise_give_the_plain_fit(model, plain):
    data = one_unit(np.cumsum(2 + np.sin(np.arange(20) / 2)))
    fit, exact = model.fit(data), plain.fit(data)
    assert fit.params == pytest.approx(exact.params | {"noise_sd": 0}, rel=1e-4)
    assert dk.compare(fit, exact)["delta_aic"].tolist() == pytest.approx([0, 2], abs=1e-6)
    assert fit.filtered()["level"].tolist() == data.values.tolist()
    assert fit.remaining_life(60).mean() == pytest.approx(exact.remaining_life(60).mean(), 1e-4)


def test_readings_that_are_all_noise():
    data = one_unit(np.arange(20) + (-1.0) ** np.arange(20))
    fit = dk.NoisyWiener.fit(data)
    assert fit.params["sigma"] == 0
    assert "bootstrap" in fit.notes[0]
    last, life = fit.filtered().iloc[-1], fit.remaining_life(30)[0]
    assert life.mean() == pytest.approx((30 - last["level"]) / fit.model.drift)
    assert life.std() == pytest.approx(last["level_sd"] / fit.model.drift, rel=1e-4)
    with pytest.raises(dk.InputError, match="explains all the scatter"):
        dk.NoisyGamma.fit(data)


@pytest.mark.parametrize("drift", [1, -0.3])
def test_wiener_remaining_life_averages_over_the_level(drift):
    model, t = replace(WIENER, drift=drift), np.array([1e-3, 0.3, 2, np.inf])
    life, level = model.remaining_life(10, age=3, level=9.2), stats.norm(9.2, 0.8)

    def alive(x):
        return level.pdf(x) * model.family.remaining_life(10, age=3, level=x).sf(t)

    assert life.sf(t) == pytest.approx(integrate.quad_vec(alive, 2, 10)[0], abs=1e-6)
    assert life.cdf(0) == pytest.approx(level.sf(10))
    assert life.ppf(0.1) == 0


def test_the_mean_remaining_life_counts_a_level_already_past():
    life = replace(WIENER, power=1).remaining_life(10, age=3, level=10)
    assert life.mean() == pytest.approx(0.8 / np.sqrt(2 * np.pi), rel=1e-5)


def test_a_reading_past_the_threshold_is_a_failure_only_if_noise_cannot_explain_it():
    model = dk.NoisyWiener(drift=1, sigma=2, noise_sd=0.1)
    for peak, failed in [(10.05, False), (11, True)]:
        life = held(model, one_unit([0, 5, peak, 8])).remaining_life(10, None)
        assert (life.median() == 0) == failed


def test_remaining_life_intervals_hold_the_true_failure_times():
    rng, units, fine = np.random.default_rng(5), 400, np.arange(0, 60, 0.05)
    true = GAMMA.family.simulate(fine, units, rng=rng).values.reshape(units, -1)
    readings = rng.normal(true[:, :101:20], GAMMA.noise_sd)
    data = from_paths(fine[:101:20], {"x": readings})
    life, working = held(GAMMA, data).remaining_life(9, None), true[:, 100] < 9
    left = fine[(true >= 9).argmax(axis=1)] - 5 - 0.025
    place = 1 - life.sf(left)[working] / life.sf(0)[working]
    assert stats.kstest(place, "uniform").pvalue > 0.05


def test_the_bootstrap_keeps_the_error_of_each_first_reading():
    # With three readings a unit, dropping that error would halve one increment's noise.
    fit = dk.NoisyWiener.fit(WIENER.simulate([0, 1, 2], 500, rng=6))
    boot = fit.bootstrap(60, rng=0)
    for name, error in fit.stderr.items():
        assert boot.params[name].mean() == pytest.approx(fit.params[name], abs=0.5 * error)
        assert boot.stderr[name] == pytest.approx(error, rel=0.3)


def test_falls_rule_out_a_gamma_process_without_noise():
    assert dk.NoisyGamma.fit(GAMMA.simulate(TIMES, 6, rng=7)).test(noise_sd=0).p_value == 0


def test_refusals_give_the_reason():
    with pytest.raises(dk.InputError, match=r"5,010 readings.*at most 5,000"):
        dk.NoisyGamma.fit(GAMMA.simulate(range(10), 501, rng=0))
    with pytest.raises(dk.InputError, match=r"from 1 at time 1 to 1 at time 2.*rounding"):
        dk.NoisyGamma.fit(one_unit([0, 1, 1, 3, 4, 7]))
    with pytest.raises(dk.InputError, match=r"reads 5000 at time 50.*typing error"):
        dk.NoisyGamma.fit(one_unit([*range(50), 5000, *range(51, 400)]))
    with pytest.raises(dk.InputError, match="no clear trend"):
        dk.NoisyGamma.fit(one_unit([0, 1, -1, 2, -1, 0]))
    with pytest.raises(dk.InputError, match="no random variation"):
        dk.NoisyGamma.fit(one_unit([3] * 6))
    with pytest.raises(dk.InputError, match="measurement error cannot be told"):
        dk.NoisyWiener.fit(WIENER.simulate([0, 1], 20, rng=0))
    with pytest.raises(dk.InputError, match="both 0"):
        dk.NoisyWiener(drift=1, sigma=0, noise_sd=0)
    with pytest.raises(dk.InputError, match="noise_sd must be at least 0"):
        dk.NoisyGamma(shape=1, rate=1, noise_sd=-1)


@pytest.mark.parametrize(
    "file", ["conveyor_belt_wear.csv", "nasa_battery_loss_wide.csv", "ltpp_arizona_iri_runs.csv"]
)
def test_public_files_that_go_backwards_get_an_answer(public_data, file):
    data = dk.read_inspections(public_data / file, duplicates="mean")
    for model in (dk.NoisyWiener, dk.NoisyGamma):
        fit = model.fit(data)
        assert fit.residuals().values.std() == pytest.approx(1, abs=0.05)
        median = fit.remaining_life(1.5 * data.values.max()).median()
        assert ((median > 0) & (median < np.inf)).all()
