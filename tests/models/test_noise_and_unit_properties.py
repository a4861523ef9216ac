"""What must hold for each of the four models with noise or unit effects."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import integrate, stats

import degkit as dk

MODELS = [
    dk.RandomDriftWiener(drift=2, sigma=1, drift_sd=0.6, power=1.3),
    dk.RandomRateGamma(shape=1.5, mean_rate=0.8, rate_cov=0.25, power=1.3),
    dk.NoisyWiener(drift=2, sigma=1, noise_sd=1.2, power=1.3),
    dk.NoisyGamma(shape=0.5, rate=0.4, noise_sd=0.8, power=1.3),
]
pytestmark = pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)


@cache
def ragged(model, units):
    """Units read at their own ages, from their own levels; the first is read only once."""
    rng = np.random.default_rng(0)
    table = model.simulate(np.arange(17) / 2, units, rng=rng).to_frame()
    table["damage"] += rng.normal(5, 0.5, units).repeat(17)
    keep = np.where(table["unit"] == "1", table["time"] == 2, rng.random(len(table)) < 0.6)
    return table[keep]


def read(table):
    return dk.Inspections.from_columns(
        unit=table["unit"], time=table["time"], readings={"damage": table["damage"]}
    )


@cache
def small_fit(model):
    return type(model).fit(read(ragged(model, 10)), power=1.3)


def test_simulated_data_gives_its_parameters_back(model):
    fit = type(model).fit(read(ragged(model, 80)), power="fit")
    for name, value in fit.params.items():
        assert value == pytest.approx(getattr(model, name), abs=3 * fit.stderr[name])
        assert fit.stderr[name] < 0.2 * value
    assert fit.test(power=1).p_value < 1e-3
    scores = fit.residuals().values
    assert stats.kstest(scores, "norm").pvalue > 0.05
    assert abs(np.corrcoef(scores[1:], scores[:-1])[0, 1]) < 0.1


def test_the_formulas_describe_the_simulated_damage(model):
    exact = replace(model, noise_sd=0) if hasattr(model, "noise_sd") else model
    damage = exact.simulate([0, 1, 4], 40_000, rng=0).values[2::3]
    assert model.mean(4) == pytest.approx(damage.mean(), rel=0.01)
    assert model.std(4) == pytest.approx(damage.std(), rel=0.02)
    assert stats.kstest(damage, lambda x: model.cdf(x, 4)).pvalue > 0.01
    low, high = model.quantile([0.1, 0.8], 4)
    assert integrate.quad(model.pdf, low, high, args=(4,))[0] == pytest.approx(0.7)


@pytest.mark.parametrize("level", [None, 12, 29.5])
def test_remaining_life_is_a_distribution(model, level):
    life = model.remaining_life(30, age=4, level=level)
    t = np.linspace(*life.ppf([0.5, 0.9]), 101)
    assert life.cdf(t[[0, -1]]) == pytest.approx([0.5, 0.9])
    assert integrate.simpson(life.pdf(t), x=t) == pytest.approx(0.4, rel=1e-4)
    assert (np.diff(life.cdf(np.geomspace(1e-30, 1e30, 200))) > -1e-9).all()


def test_row_order_units_and_direction_change_nothing(model):
    fit, table = small_fit(model), ragged(model, 10).sample(frac=1, random_state=0)
    other = table.assign(time=table["time"] * 8760, damage=7 - table["damage"] * 1e-6)
    other = type(model).fit(read(other.assign(unit="u" + table["unit"].str[::-1])), power=1.3)
    increments = len(fit.residuals().values)
    assert other.loglik == pytest.approx(fit.loglik + increments * np.log(1e6), abs=1e-5)
    life, falling = fit.remaining_life(70), other.remaining_life(7 - 70e-6)
    medians = [falling[f"u{unit[::-1]}"].median() / 8760 for unit in life.units]
    assert medians == pytest.approx(life.median(), rel=1e-3)
    assert other.lifetime(7 - 70e-6).median() / 8760 == pytest.approx(
        fit.lifetime(70).median(), rel=1e-3
    )
    if hasattr(fit, "filtered"):
        levels = (7 - other.filtered()["level"]) * 1e6
        assert np.sort(levels) == pytest.approx(np.sort(fit.filtered()["level"]), abs=1e-3)


def test_a_unit_read_once_learns_from_its_wear_and_leaves_the_fit_alone(model):
    fit = small_fit(model)
    without = type(model).fit(fit.data.select(fit.data.units[1:]), power=1.3)
    assert without.params == pytest.approx(fit.params, rel=1e-4)
    expected = fit.remaining_life(70, age=2, level=fit.data.values[0]).median()
    assert fit.remaining_life(70)["1"].median() == pytest.approx(expected, rel=1e-3)


def test_the_rest_of_the_fit_works(model):
    fit = pickle.loads(pickle.dumps(small_fit(model)))
    name = list(fit.params)[-1]
    low, high = fit._likelihood.profile_interval(fit.params, name, 1.96, fit.stderr[name])
    assert low < fit.params[name] < high
    assert fit.test({name: high}).p_value == pytest.approx(0.05, abs=1e-3)
    verdict, rng = fit.goodness_of_fit(3, rng=0), np.random.default_rng(0)
    others = [fit._resample(rng).residuals().anderson_darling() for _ in range(3)]
    assert verdict.statistic == fit.residuals().anderson_darling()
    assert verdict.p_value == (1 + sum(other >= verdict.statistic for other in others)) / 4
    bands = fit.bootstrap(4, rng=0).remaining_life(70)
    low, high = bands.ppf(0.5)
    assert (low < bands.predictive.median()).all()
    assert (bands.predictive.median() < high).all()
    assert type(model).__name__ in repr(fit)
