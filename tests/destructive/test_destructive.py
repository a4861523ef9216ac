"""Destructive tests, against regression, simulation and the adhesive bond."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import degkit as dk
from degkit.inference.stressed_fit import moved
from tests.models.stressed import arrhenius

pytestmark = pytest.mark.filterwarnings("error::degkit.InputWarning")
COLUMNS = {"time": "weeks", "values": "volts"}
MODEL = COLUMNS | {"stress": "celsius", "stress_law": "arrhenius", "transform": "log"}


def specimens(seed=0, each=5):
    """log volts = log 20 - 0.004 × pace × √weeks ± 0.08. New specimens have seen no oven."""
    cells = [(0, np.nan)] + [(w, c) for w in (2, 8, 16, 32) for c in (70, 90, 110)]
    weeks, celsius = np.repeat(cells, each, axis=0).T
    drop = np.nan_to_num(0.004 * arrhenius(celsius) * weeks**0.5)
    volts = 20 * np.exp(np.random.default_rng(seed).normal(-drop, 0.08))
    return pd.DataFrame({"weeks": weeks, "celsius": celsius, "volts": volts})


@pytest.fixture(scope="module")
def use():
    return dk.fit_destructive(specimens(), **MODEL, power=0.5).at(40)


def test_the_adhesive_bond(public_data):
    columns = {"time": "TimeH", "values": "Response", "stress": "TempC"}
    fit = dk.fit_destructive(public_data / "adhesive_bond_b.csv", **MODEL | columns, power=0.5)
    with pytest.warns(dk.InputWarning, match="extrapolation"):
        use = fit.at(25)
    expected = [np.exp(4.471291034), -0.001163412855, 0.1579686096, 0.6364220159]
    assert list(use.params.values()) == pytest.approx(expected, rel=1e-6)
    assert use.lifetime(40).median() == pytest.approx(452275.25, rel=1e-6)


def test_without_stress_it_is_a_regression():
    table = specimens().query("celsius != 70 and celsius != 90").drop(columns="celsius")
    fit, n = dk.fit_destructive(table, **COLUMNS), len(table)
    line = stats.linregress(table.weeks, table.volts)
    assert [fit.params["start"], fit.params["slope"]] == pytest.approx([line.intercept, line.slope])
    assert fit.stderr["slope"] == pytest.approx(line.stderr * np.sqrt(1 - 2 / n), rel=1e-3)
    # The predictive is Student's t, as for a regression's prediction interval.
    s = fit.params["scatter"] * np.sqrt(n / (n - 2))
    se = np.sqrt(s**2 * (1 + 1 / n) + (line.stderr * (35 - table.weeks.mean())) ** 2)
    expected = stats.t.cdf((2 - line.intercept - 35 * line.slope) / se, n - 2)
    assert fit.predictive().lifetime(2).cdf(35) == pytest.approx(expected, abs=0.01)
    assert len(dk.plot(fit, threshold=2).panels) == 1


def test_a_fitted_power_matches_nonlinear_least_squares():
    table = specimens().fillna(40)

    def curve(t, start, slope, power, energy):
        return np.log(start) + slope * arrhenius(table.celsius, energy) * t**power

    found = optimize.curve_fit(curve, table.weeks, np.log(table.volts), [20, -0.004, 0.5, 0.6])[0]
    params = dk.fit_destructive(table, **MODEL, power="fit").at(40).params
    del params["scatter"]
    assert list(params.values()) == pytest.approx(found, rel=1e-4)


def test_the_transform_is_found_and_ranked():
    fits = [
        dk.fit_destructive(specimens(each=20), **MODEL | {"transform": scale}, power=0.5)
        for scale in (None, "log", "fit")
    ]
    assert dk.compare(*fits).index[-1] == fits[0].name
    assert fits[2].params["exponent"] == pytest.approx(0, abs=3 * fits[2].stderr["exponent"])
    lives = [fit.at(40).predictive().lifetime(10).median() for fit in fits[1:]]
    assert lives == pytest.approx([fits[1].at(40).lifetime(10).median()] * 2, rel=0.05)


def test_the_lifetime_is_that_of_simulated_specimens(use):
    start, slope, scatter, _ = use.params.values()
    z = np.random.default_rng(0).normal(size=200_000)
    lives, life = ((np.log(start / 10) + scatter * z) / slope) ** 2, use.lifetime(10)
    assert life.ppf([0.01, 0.5, 0.9]) == pytest.approx(np.quantile(lives, [0.01, 0.5, 0.9]), 0.01)
    assert [life.mean(), life.std()] == pytest.approx([lives.mean(), lives.std()], rel=0.01)
    age = life.median()
    left = use.remaining_life(10, age=age)
    assert left.median() == pytest.approx(np.median(lives[lives > age]) - age, rel=0.02)
    assert use.lifetime(19).cdf(0) == pytest.approx(stats.norm.cdf(np.log(19 / start) / scatter))
    assert dk.AgePolicy.optimize(life, costs=dk.Costs(preventive=1, corrective=9)).policy.age < age


def test_a_rising_measure_mirrors_a_falling_one(use):
    table = specimens().assign(volts=lambda t: 1 / t.volts)
    mirror = dk.fit_destructive(table, **MODEL, power=0.5).at(40)
    assert mirror.lifetime(0.1).ppf(0.05) == pytest.approx(use.lifetime(10).ppf(0.05))


def test_predictive_intervals_hold():
    held, z = [], stats.norm.ppf((np.arange(200) + 0.5) / 200)
    lives = ((np.log(2) + 0.08 * z) / 0.004) ** 2
    for seed in range(30):
        fit = moved(dk.fit_destructive(specimens(seed, 2), **MODEL, power=0.5), {"celsius": 40})
        low, high = fit.predictive().lifetime(10).interval(0.9)
        held.append(((low < lives) & (lives < high)).mean())
    assert np.mean(held) == pytest.approx(0.9, abs=0.07)


def test_it_has_the_rest_of_a_fit(use):
    assert use.bootstrap(80, rng=0).stderr == pytest.approx(use.stderr, rel=0.3)
    assert use.goodness_of_fit(30, rng=0).p_value > 0.1
    assert use.residuals().values.std() == pytest.approx(1)
    assert use.test(activation_energy=0.6).p_value > 0.01 > use.test(activation_energy=0.4).p_value
    assert use.check_law().df == 1
    assert len(dk.plot(use, threshold=10).panels) == 3
    assert pickle.loads(pickle.dumps(use)).lifetime(10).median() == use.lifetime(10).median()


def test_mistakes_are_explained(use):
    table = specimens()

    def fit(table, **options):
        return dk.fit_destructive(table, **MODEL | options)

    for ask, message in [
        (lambda: fit(table).lifetime(10), "no conditions"),
        (lambda: use.lifetime(30), "below 19.9"),
        (lambda: use.lifetime(-1), "above 0"),
        (lambda: use.remaining_life(10), "destroyed"),
        (lambda: fit(table.assign(volts=table.volts - 10)), "readings above 0"),
        (lambda: fit(table.assign(volts=5.0)), "no scatter"),
        (lambda: fit(table[table.weeks == 8]), "Every specimen was tested at age 8"),
        (lambda: fit(table[table.weeks.isin([0, 8])], power="fit"), "same age"),
        (lambda: fit(table[table.celsius == 90]), "one stress level"),
        (lambda: fit(table.iloc[[0, 5, 10, 20]]), "at least 5"),
        (lambda: fit(table, power=400), "power"),
    ]:
        with pytest.raises(dk.InputError, match=message):
            ask()
    with pytest.warns(dk.InputWarning, match="pools them"):
        fit(table, stress_law=None)
    with pytest.warns(dk.InputWarning, match="not clearly risen"):
        wrong = fit(table, direction="rises", power=0.5)
    assert moved(wrong, {"celsius": 40}).lifetime(30).median() == np.inf
