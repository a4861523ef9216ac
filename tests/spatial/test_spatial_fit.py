import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from scipy.spatial.distance import cdist

import degkit as dk
from degkit.inference.fit import at_params
from degkit.inference.likelihood import Likelihood

pytestmark = pytest.mark.filterwarnings("error::degkit.InputWarning")

FIELD = dk.SpatialGammaField(shape=1.5, rate=2, variance=0.6, length=2)
APART = replace(FIELD, increments="independent")
BEAM = np.arange(40.0)
fit = dk.SpatialGammaField.fit
CASES = [
    (FIELD, "moments"),
    (FIELD, "pseudo"),
    (FIELD, "mle"),
    (APART, "moments"),
    (APART, "pseudo"),
]
EVERY = pytest.mark.parametrize(("field", "method"), CASES)


def beams(field=FIELD, times=range(11), units=10, rng=0):
    return field.simulate(times, grid=BEAM, units=units, rng=rng)


def read(table):
    return dk.read_inspections(table, positions="x")


def assert_near(found, field, rtol):
    assert_allclose(list(found.params.values()), [getattr(field, n) for n in found.params], rtol)


@EVERY
def test_recovery_with_a_power_and_uneven_visits(field, method):
    field = replace(field, power=1.3)
    data = beams(field, [2, 3, 3.5, 5, 8, 9, 10, 12], units=200)
    power = 1.3 if method == "moments" else "fit"
    assert_near(fit(data, method=method, increments=field.increments, power=power), field, 0.15)


@pytest.mark.parametrize("method", ["moments", "mle"])
def test_smoothness_on_scattered_units_of_their_own(method):
    rng, field = np.random.default_rng(0), replace(FIELD, smoothness=1)
    parts = [
        field.simulate(np.arange(9 + i), positions=rng.uniform(0, 20, 60), units=8, rng=rng)
        for i in range(6)
    ]
    tables = [
        p.to_frame().assign(unit=lambda t, i=i: t.unit + f"-{i}") for i, p in enumerate(parts)
    ]
    assert_near(fit(read(pd.concat(tables)), method=method, smoothness="fit"), field, 0.25)


@EVERY
def test_units_direction_and_starting_level_do_not_matter(field, method):
    table, options = beams(field).to_frame(), {"method": method, "increments": field.increments}
    plain = fit(read(table), **options)
    changed = table.assign(
        time=12 * table.time, x=table.x / 100 + 7, damage=900 - 10 * table.damage
    )
    other = fit(read(changed.sample(frac=1, random_state=0)), **options)
    ratios = np.divide(list(other.params.values()), list(plain.params.values()))
    assert_allclose(ratios, [1 / 12, 1 / 10, 1, 1 / 100], rtol=1e-3)
    assert other.lifetime(650).median() == pytest.approx(12 * plain.lifetime(25).median(), rel=1e-3)
    left = plain.remaining_life(25, age=3, level=4).median()
    assert other.remaining_life(650, age=36, level=860).median() == pytest.approx(12 * left, 1e-3)


@pytest.mark.parametrize("z", [BEAM, BEAM[1:], BEAM**1.1], ids=["mirrored", "odd", "uneven"])
def test_the_likelihood_is_eq_44_times_a_dirichlet(z):
    data = FIELD.simulate([0, 1, 2.5, 3], grid=z, units=3, rng=0)
    found, expected = fit(data, method="mle"), 0
    covariance = 0.6 * FIELD.correlation(cdist(z[:, None], z[:, None]))
    log_x = np.linspace(-6, 6, 1201)
    for survey in data.surveys:
        last = survey.values[-1]
        given_x = stats.multivariate_normal(cov=covariance).logpdf(
            np.log(2 * last) - log_x[:, None]
        )
        weights = stats.gamma.logpdf(np.exp(log_x), 4.5) + log_x + np.log(0.01)
        expected += special.logsumexp(given_x + weights) - np.log(last).sum()
        shares = np.diff(survey.values[:, 0]) / last[0]
        expected += stats.dirichlet.logpdf(shares, 1.5 * np.diff(survey.times))
    assert found.loglik_at(shape=1.5, rate=2, variance=0.6, length=2) == pytest.approx(
        expected, 1e-8
    )
    assert found.loglik > expected


def test_mle_is_the_maximum_and_its_errors_are_the_curvature():
    found = fit(beams(), method="mle", power="fit")
    likelihood = found._likelihood
    assert likelihood(likelihood.maximise(found.params)) == pytest.approx(found.loglik, abs=1e-6)
    assert_allclose(found.covariance, Likelihood.covariance(likelihood, found.params), 0.02, 1e-6)
    assert found.test(power=1).p_value > 0.01
    assert list(dk.compare(fit(found.data, method="mle"), found).parameters) == [4, 5]


@pytest.mark.filterwarnings("ignore::degkit.InputWarning")
def test_mle_intervals_cover():
    intervals = [fit(beams(units=5, rng=seed), method="mle").ci(0.8) for seed in range(20)]
    hits = [[low < getattr(FIELD, n) < high for n, (low, high) in ci.items()] for ci in intervals]
    assert 0.68 < np.mean(hits) < 0.92


def test_mle_from_the_last_visit_alone():
    with pytest.warns(dk.InputWarning, match="taken as 0 at age 0"):
        assert_near(fit(beams(times=[2], units=400), method="mle"), FIELD, 0.2)


def test_pseudo_maximises_the_product_of_every_increment_density():
    data = beams(APART, units=3)
    found = fit(data, method="pseudo", increments="independent")
    steps = np.array([np.diff(survey.values, axis=0) for survey in data.surveys])

    def score(**changes):
        return np.log(replace(found.model, **changes).pdf(steps, 1)).sum()

    for name in ("shape", "rate"):
        for factor in (0.998, 1.002):
            assert score(**{name: found.params[name] * factor}) < score()


@pytest.mark.parametrize("method", ["moments", "pseudo"])
def test_no_error_or_aic_without_a_likelihood(method):
    found = fit(beams(), method=method)
    for ask in (lambda: found.stderr, lambda: found.aic, found.ci, lambda: dk.compare(found)):
        with pytest.raises(dk.InputError, match="bootstrap"):
            ask()
    assert "std. error" not in repr(found)


def test_bootstrap_errors_are_those_of_repeated_surveys():
    found = fit(beams())
    boot = found.bootstrap(80, rng=0)
    again = pd.DataFrame([fit(beams(found.model, rng=seed)).params for seed in range(80)])
    assert_allclose(list(boot.stderr.values()), again.std(), rtol=0.3)
    low, high = boot.lifetime(25).cdf(30)
    assert low < found.lifetime(25).cdf(30) < high
    assert pickle.loads(pickle.dumps(found)).params == found.params


@pytest.mark.parametrize("field", [FIELD, APART])
def test_residuals_are_normal_and_catch_a_wrong_clock(field):
    right = fit(beams(field), increments=field.increments)
    assert (
        stats.kstest(
            at_params(right, {n: getattr(field, n) for n in right.params}).residuals().values,
            "norm",
        ).pvalue
        > 0.01
    )
    wrong = fit(beams(replace(field, power=2)), increments=field.increments)
    assert wrong.goodness_of_fit(19, rng=0).p_value == 0.05


def test_the_right_model_passes_the_goodness_of_fit_test():
    verdicts = [fit(beams(rng=seed)).goodness_of_fit(9, rng=seed + 9) for seed in range(5)]
    assert np.median([verdict.p_value for verdict in verdicts]) > 0.1


@pytest.mark.parametrize("field", [FIELD, APART])
@pytest.mark.parametrize(("share", "needed"), [(0, 1), (0.3, 3)])
def test_remaining_life_of_whole_units_is_calibrated(field, share, needed):
    field = replace(field, power=1.2, length=1 if field is FIELD else 0.01)
    data = field.simulate([0, 0.5, 1, 5], grid=np.arange(10), units=250, rng=0)
    with pytest.warns(dk.InputWarning) if field.length < 1 else np.errstate():
        found = fit(data.until(1), increments=field.increments, power=1.2)
    known = at_params(found, {name: getattr(field, name) for name in found.params})
    risk = known.remaining_life(12 if share == 0 else 7, share=share, paths=200, rng=0).cdf(4)
    worst = np.array([np.sort(survey.values[-1])[-needed] for survey in data.surveys])
    failed = worst >= (12 if share == 0 else 7)
    for half in (risk < np.median(risk), risk >= np.median(risk)):
        spread = np.sqrt(np.sum(risk[half] * (1 - risk[half])))
        assert abs(failed[half].sum() - risk[half].sum()) < 3 * spread


def test_area_lifetime_of_a_fit_uses_its_positions():
    found = fit(beams())
    expected = found.model.lifetime(25, grid=BEAM, share=0.1, rng=0)
    assert found.lifetime(25, share=0.1, rng=0).mean() == expected.mean()
    with pytest.raises(dk.InputError, match="cannot fail at a threshold of -1"):
        found.lifetime(-1)


@EVERY
def test_missed_readings(field, method):
    table, options = beams(field).to_frame(), {"method": method, "increments": field.increments}
    with pytest.warns(dk.InputWarning, match=r"Left out \d+ positions missed"):
        found = fit(read(table.sample(frac=0.95, random_state=0)), **options)
    assert_near(found, fit(read(table), **options).model, 0.1)
    assert np.isfinite(found.residuals().values).all()


@EVERY
def test_increments_lost_in_the_floats(field, method):
    field = replace(field, shape=0.04)
    data = beams(field, np.arange(101), units=30)
    found = fit(data, method=method, increments=field.increments)
    assert any("are 0 to the precision" in note for note in found.notes)
    assert_near(found, field, 0.25)


@EVERY
def test_rounded_readings(field, method):
    table = beams(field, units=60).to_frame()
    options = {"method": method, "increments": field.increments}
    found = fit(read(table.round(1)), **options)
    assert_near(found, fit(read(table), **options).model, 0.1)


def test_a_coarse_gauge_warns():
    with pytest.warns(dk.InputWarning, match="gauge step, 1, is coarse"):
        fit(read(beams().to_frame().round()))


def test_the_wrong_kind_of_increments_is_noticed():
    with pytest.warns(dk.InputWarning, match='increments="independent"'):
        fit(beams(APART))
    with pytest.warns(dk.InputWarning, match='increments="shared"'):
        fit(beams(), increments="independent")
    with pytest.raises(dk.InputError, match="do not rise together"):
        fit(beams(APART), method="mle")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (beams, {"power": "fit"}, "needs a known power"),
        (beams, {"method": "mle", "increments": "independent"}, "not available"),
        (beams, {"method": "mom"}, "Unknown method"),
        (lambda: beams(times=[0, 5]), {}, "three visits"),
        (lambda: beams(times=[0, 5], units=1), {"method": "mle"}, "three units"),
        (lambda: beams(times=[0]), {}, "nothing to fit"),
        (lambda: beams().to_frame(), {}, "positions="),
        (lambda: beams(replace(FIELD, variance=0)), {}, "same at every position"),
        (lambda: FIELD.simulate(range(9), grid=[0, 1]), {}, "Read more positions"),
        (
            lambda: read(beams().to_frame().eval("damage = time * (x + 1)")),
            {},
            "no random variation",
        ),
        (
            lambda: beams(replace(FIELD, length=5, smoothness=np.inf)),
            {"method": "mle", "smoothness": np.inf},
            "singular",
        ),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(dk.InputError, match=message):
        fit(data(), **options)


def test_a_fall_is_found_across_a_missed_reading():
    table = beams(units=1).to_frame().set_index(["time", "x"])
    table.loc[(5, 3), "damage"] = 0
    with pytest.raises(
        dk.InputError, match=r"1 falling reading.*position 3.*time 3 to 0 at time 5"
    ):
        fit(read(table.drop((4, 3)).reset_index()))


@pytest.mark.parametrize(("sign", "words"), [(1, "higher is worse"), (-1, "lower is worse")])
def test_headlines_say_which_way_is_worse(sign, words):
    field = dk.SpatialGammaField(shape=1, rate=2, variance=0.5, length=2)
    table = field.simulate(range(6), grid=np.arange(60), units=3, rng=0).to_frame()
    data = dk.read_inspections(table.assign(damage=90 + sign * table.damage), positions=["x"])
    fit, limit = dk.SpatialGammaField.fit(data), 90 + sign * 40
    assert (fit.start, fit.direction) == (90, sign)
    for shown in (fit, fit.lifetime(limit), fit.remaining_life(limit)):
        assert words in shown.summary().title


def test_a_fit_off_the_grid_can_be_pickled_after_a_bootstrap():
    boot = fit(FIELD.simulate(range(6), grid=BEAM**1.1, units=5, rng=0)).bootstrap(2, rng=0)
    again = pickle.loads(pickle.dumps(boot)).fit.bootstrap(2, rng=0)
    assert_allclose(again.params, boot.params)
