"""Family, clock, effect, gauge and scale, in every combination."""

import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import integrate, special, stats

import degkit as dk
from degkit.inference.marginal import ByQuadrature
from tests.models.held import held

GAMMA = dk.GammaProcess(shape=3, rate=2)
WIENER = dk.WienerProcess(drift=1.5, sigma=0.7)
INVERSE = dk.InverseGaussianProcess(drift=1.5, shape=6)
FAMILIES = [GAMMA, WIENER, INVERSE]
TIMES = np.array([0, 1, 1.5, 3, 4, 6, 6.5, 8])
families = pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)


def table(unit, time, reading, **about):
    return dk.Inspections.from_columns(unit=unit, time=time, readings={"y": reading}, **about)


def shown_as(data, exponent):
    """Readings whose Box-Cox transform has gained the data's damage since a reading of 20."""
    level = special.boxcox(20, exponent) + data.values
    return replace(data, readings={"y": special.inv_boxcox(level, exponent)})


@families
@pytest.mark.parametrize(("spread", "noise_sd"), list(product([None, 0.3], [None, 0.5])))
@pytest.mark.parametrize("exponent", [None, 0.3])
def test_simulated_data_gives_its_parameters_back(family, spread, noise_sd, exponent):
    model = family.with_parts(spread=spread, noise_sd=noise_sd)
    slow = bool(spread and noise_sd and family.monotone)
    data = model.simulate(np.arange(7), 16 if slow else 40, rng=1)
    options = {"spread": spread and "fit", "noise_sd": noise_sd and "fit"}
    truth = model.parameters
    if exponent is not None:
        data, options["transform"] = shown_as(data, exponent), exponent if slow else "fit"
        truth["exponent"] = exponent
    fit = type(family).fit(data, **options)
    assert type(fit.model) is type(model)
    for name, value in fit.params.items():
        assert value == pytest.approx(truth[name], abs=3.3 * fit.stderr[name]), name
    at_truth = fit.loglik_at({name: truth[name] for name in fit.params})
    assert 0 <= 2 * (fit.loglik - at_truth) < stats.chi2(len(fit.params)).ppf(0.999)
    assert stats.kstest(fit.residuals().values, "norm").pvalue > 0.01


@pytest.mark.parametrize(
    "model",
    [
        GAMMA.with_parts(spread=0.3),
        WIENER.with_parts(spread=0.4),
        WIENER.with_parts(spread=0.4, noise_sd=0.5),
    ],
    ids=repr,
)
def test_each_short_cut_agrees_with_the_general_route(model):
    data = model.simulate(TIMES, 5, rng=2)
    quick, general = held(model, data), held(model, data, ByQuadrature)
    assert type(quick) is not ByQuadrature
    assert quick.loglik() == pytest.approx(general.loglik(), abs=1e-6)
    assert quick.scores()[0] == pytest.approx(general.scores()[0], abs=5e-3)
    assert quick.filtered().mean == pytest.approx(general.filtered().mean, abs=2e-3)
    lives = [route.remaining_life(25, None).ppf([[0.05], [0.5]]) for route in (quick, general)]
    assert lives[0] == pytest.approx(lives[1], rel=1e-4)


@families
def test_the_joint_belief_matches_weighted_simulation(family):
    model, rng, n = family.with_parts(spread=0.3, noise_sd=1.0), np.random.default_rng(0), 400_000
    times, readings = np.array([0, 2, 4, 5.0]), np.array([0.4, 4.5, 7, 10.5])
    units = model.draw_units(n, rng)
    gains = np.array([units.draw_increments(np.full(n, d), rng) for d in np.diff(times)])
    true = rng.normal(readings[0], 1.0, n) + gains.cumsum(axis=0)
    weights = stats.norm.pdf(readings[1:, None], true, 1.0).prod(axis=0)
    seen = held(model, table(["A"] * 4, times, readings))
    assert seen.loglik() == pytest.approx(np.log(weights.mean()), abs=0.02)
    life = seen.remaining_life(18, None)[0]
    for t in (3.0, 4.5, 6.5):
        with np.errstate(all="ignore"):
            alive = np.exp(units.log_survival(np.maximum(18 - true[-1], 1e-9), np.full(n, t)))
        assert life.sf(t) == pytest.approx(np.average(alive, weights=weights), abs=0.006)


@pytest.mark.parametrize("t", [0.02, 1, 5, 60])
def test_the_inverse_gaussian_with_a_unit_effect_matches_quadrature(t):
    model, s = INVERSE.with_parts(spread=0.3), np.sqrt(np.log1p(0.09))
    factor = stats.lognorm(s, scale=np.exp(-(s**2) / 2))
    for x in np.array([0.4, 1, 2.5]) * model.mean(t):
        expected = integrate.quad(lambda a, x=x: factor.pdf(a) * INVERSE.cdf(x / a, t), 0.05, 15)[0]
        assert model.cdf(x, t) == pytest.approx(expected, rel=1e-5)
    damage = model.simulate([t], 40_000, rng=0).values
    p = np.array([0.05, 0.3, 0.5, 0.95])
    assert model.cdf(np.quantile(damage, p), t) == pytest.approx(p, abs=0.007)
    assert damage.mean() == pytest.approx(model.mean(t), abs=4 * model.std(t) / 200)


@families
def test_a_part_can_be_held_at_a_known_value(family):
    data = family.with_parts(spread=0.3, noise_sd=0.4).simulate(range(5), 6, rng=3)
    fit = type(family).fit(data, spread=0.3, noise_sd=0.4)
    assert (len(fit.params), fit.model.noise_sd, fit.model.effect.spread) == (2, 0.4, 0.3)
    assert "noise_sd 0.4" in fit.name
    again = pickle.loads(pickle.dumps(fit))
    assert again.remaining_life(30).median() == pytest.approx(fit.remaining_life(30).median())


def test_the_jacobian_lets_compare_rank_scales():
    data = shown_as(WIENER.scaled(damage=0.1).simulate(TIMES, 20, rng=4), 0)
    plain, logged = dk.WienerProcess.fit(data), dk.WienerProcess.fit(data, transform="log")
    y, d = data.values.reshape(20, -1), np.diff(TIMES)
    scale = y[:, :-1] * np.exp(logged.model.drift * d)
    expected = stats.lognorm(logged.model.sigma * np.sqrt(d), scale=scale).logpdf(y[:, 1:]).sum()
    assert logged.loglik == pytest.approx(expected)
    assert dk.compare(plain, logged).index[0] == "WienerProcess (log scale)"
    assert dk.WienerProcess.fit(data, transform=1).loglik == pytest.approx(plain.loglik)
    assert logged.lifetime(60).mean() == pytest.approx(np.log(60 / 20) / logged.model.drift)
    assert logged.start == pytest.approx(20)


@pytest.mark.parametrize("size", [1e-6, 1e6])
def test_a_fitted_exponent_does_not_depend_on_the_readings_unit(size):
    data = shown_as(GAMMA.scaled(damage=0.002).simulate(TIMES, 20, rng=5), -0.7)
    fit = dk.GammaProcess.fit(data, transform="fit")
    other = dk.GammaProcess.fit(replace(data, readings={"y": data.values * size}), transform="fit")
    assert other.params["exponent"] == pytest.approx(fit.params["exponent"], abs=1e-3)
    assert other.lifetime(40 * size).median() == pytest.approx(fit.lifetime(40).median(), rel=1e-4)
    assert other.test(exponent=1).statistic == pytest.approx(fit.test(exponent=1).statistic, 1e-3)


def test_a_transform_refuses_readings_that_it_cannot_take():
    with pytest.raises(dk.InputError, match="unit '1' reads 0 at time 0"):
        dk.GammaProcess.fit(GAMMA.simulate(TIMES, 3, rng=0), transform="log")
    fit = dk.GammaProcess.fit(shown_as(GAMMA.simulate(TIMES, 3, rng=0), 0.5), transform="log")
    with pytest.raises(dk.InputError, match="only readings above 0, but the threshold is -1"):
        fit.lifetime(-1)
    with pytest.raises(dk.InputError, match="Unknown transform 'sqrt'"):
        dk.GammaProcess.fit(fit.data, transform="sqrt")


def test_units_that_start_apart_carry_that_into_a_new_units_life():
    rng, wear = np.random.default_rng(6), dk.GammaProcess(shape=20, rate=20)
    lost = wear.simulate(range(6), 200, rng=rng)
    start = rng.normal(20, 1, 200)
    fit = dk.GammaProcess.fit(replace(lost, readings={"wall": start.repeat(6) - lost.values}))
    starts = stats.norm(start.mean(), start.std(ddof=1))
    expected = integrate.quad(lambda s: starts.pdf(s) * (1 - fit.model.cdf(s - 10, 8)), 11, 29)[0]
    assert fit.lifetime(10).cdf(8) == pytest.approx(expected, rel=1e-4)
    assert fit.lifetime(10, start=20).cdf(8) == pytest.approx(1 - fit.model.cdf(10, 8))


def test_noise_alone_does_not_make_the_starts_differ():
    data = WIENER.with_parts(noise_sd=1).simulate(TIMES, 30, rng=7)
    assert dk.NoisyWiener.fit(data).internals.outlook(30).start_sd == 0


@families
def test_a_unit_read_once_learns_from_its_own_wear(family):
    rows = family.with_parts(spread=0.3).simulate(TIMES, 12, rng=8).to_frame()
    data = table([*rows["unit"], "new"], [*rows["time"], 4], [*rows["damage"], 12])
    fit = type(family).fit(data, spread="fit")
    own = fit.model.remaining_life(20, age=4, level=12).median()
    assert fit.remaining_life(20)["new"].median() == pytest.approx(own, rel=1e-3)
    assert own < 0.8 * fit.model.lifetime(8).median()


def test_a_rounded_last_reading_is_an_interval():
    data = GAMMA.simulate(range(9), 10, rng=9)
    fit = dk.GammaProcess.fit(replace(data, readings={"y": data.values.round()}), resolution=1)
    gap = 25 - fit.data.values[8]
    expected = integrate.quad(lambda u: fit.model.cdf(gap - u, 6), -0.5, 0.5)[0]
    assert fit.remaining_life(25)["1"].sf(6) == pytest.approx(expected, rel=1e-7)


def test_a_profile_interval_may_be_open_ended():
    fit = dk.GammaProcess.fit(table(["A"] * 8, range(8), [0, 1, 1, 2, 3, 3, 4, 5]))
    with pytest.warns(dk.InputWarning, match="flat"):
        low, high = fit.ci(method="profile")["shape"]
    assert 0 < low < fit.params["shape"]
    assert high == np.inf


def test_a_renewal_starts_a_spell_and_is_no_wear():
    two = GAMMA.simulate(TIMES, 2, rng=10)
    time = np.r_[TIMES, TIMES + 9]
    one = replace(table(["A"] * 16, time, two.values), renewed=np.arange(16) == 8)
    fit, apart = dk.GammaProcess.fit(one, power="fit"), dk.GammaProcess.fit(two, power="fit")
    assert fit.params == pytest.approx(apart.params)
    assert fit.remaining_life(30)["A"].mean() == pytest.approx(apart.remaining_life(30)["2"].mean())


def test_the_direction_comes_from_the_steps_and_not_from_the_threshold():
    fit = dk.WienerProcess.fit(table(["A"] * 5, range(10, 15), [10.3, 11.5, 11.4, 13.1, 13.9]))
    assert fit.remaining_life(10).median() == 0
    assert "higher is worse" in repr(fit)


def test_a_combined_model_takes_another_power():
    model = replace(INVERSE.with_parts(spread=0.3), power=2)
    assert (model.family.power, model.mean(3)) == (2, pytest.approx(1.5 * 9))
