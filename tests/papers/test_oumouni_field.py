"""The field of Oumouni, Schoefs & Castanier (2019), against direct quadrature of its equations."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import degkit as dk

FIELD = dk.SpatialGammaField(shape=1, rate=np.exp(2 / 3), variance=0.6, length=1, smoothness=2)


def test_correlation_at_one_length():
    assert FIELD.correlation(1) == pytest.approx(0.50751951, rel=1e-7)


def test_marginal_density():
    found = FIELD.pdf([0.7, 20, 67, 200], [1, 30, 100, 300])
    assert_allclose(found, [0.38603165, 0.023581815, 0.0071777551, 0.0024251092], rtol=1e-7)


def test_lifetime_at_one_point():
    found = FIELD.lifetime(threshold=25).cdf([5, 30, 100])
    assert_allclose(found, [0.0036537717, 0.26461781, 0.81988973], rtol=1e-7)


def test_remaining_life_after_a_reading():
    found = FIELD.remaining_life(threshold=25, age=2, level=6).cdf([5, 10, 30])
    assert_allclose(found, [0.068612074, 0.35922111, 0.98399035], rtol=1e-7)


def test_reliability_of_a_survivor_is_eq_20():
    expected = (1 - np.array([0.26461781, 0.81988973])) / (1 - 0.0036537717)
    assert_allclose(FIELD.remaining_life(threshold=25, age=5).sf([25, 95]), expected, rtol=1e-7)


@pytest.mark.parametrize(("t", "miss"), [(30, 0.09), (100, 0.65)])
def test_thirty_plain_hermite_nodes_miss_the_density(t, miss):
    y, weights = np.polynomial.hermite_e.hermegauss(30)
    level, rates = 1.3 * t / FIELD.rate, FIELD.rate * np.exp(np.sqrt(0.6) * y)
    plain = weights @ stats.gamma.pdf(level, t, scale=1 / rates) / weights.sum()
    assert abs(plain / FIELD.pdf(level, t) - 1) == pytest.approx(miss, abs=0.01)


@pytest.mark.parametrize("increments", ["shared", "independent"])
def test_moments_recover_the_parameters_on_the_largest_design(increments):
    field, grid = replace(FIELD, increments=increments), (np.arange(100), np.arange(40))
    samples = (field.simulate(np.arange(31), grid=grid, units=100, rng=seed) for seed in range(10))
    found = [list(field.fit(data, increments=increments).params.values()) for data in samples]
    errors = np.divide(found, [1, np.exp(2 / 3), 0.6, 1]) - 1
    assert (np.abs(errors).mean(axis=0) < 0.05).all()


def test_forty_positions_barely_identify_the_length():
    data = FIELD.simulate(np.arange(31), grid=np.arange(40) * 2.5, units=100, rng=0)
    with pytest.warns(dk.InputWarning, match="cannot identify the length.*2.5 apart"):
        FIELD.fit(data)
