"""The laws at one position, against a brute-force sum over the field."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import degkit as dk
from degkit.spatial.pointwise import LocalRate

FIELD = dk.SpatialGammaField(shape=1, rate=2, variance=0.6, length=1)
Y = np.linspace(-12, 12, 24_001)


@pytest.mark.parametrize("variance", [0.003, 0.6, 5])
@pytest.mark.parametrize("shape", [0.02, 1, 30, 1000])
def test_density_lifetime_and_remaining_life_in_both_tails(variance, shape):
    field, rates = replace(FIELD, variance=variance), 2 * np.exp(np.sqrt(variance) * Y)
    prior = stats.norm.pdf(Y) * (Y[1] - Y[0])
    for level in max(shape, 1) / 2 * np.exp(np.array([-4, 0.3, 4]) * np.sqrt(variance)):
        joint = prior * stats.gamma.pdf(level, shape, scale=1 / rates)
        assert field.pdf(level, shape) == pytest.approx(joint.sum(), rel=1e-8, abs=0)
        cases = [(field.lifetime(level), prior)]
        cases += [(field.remaining_life(2 * level, age=shape, level=level), joint / joint.sum())]
        for life, weights in cases:
            assert_allclose(life.sf(shape), weights @ special.gammainc(shape, rates * level), 1e-8)
            assert_allclose(
                life.cdf(shape), weights @ special.gammaincc(shape, rates * level), 1e-8
            )


def test_remaining_life_is_the_integral_of_eq_26():
    field, age, level, h = replace(FIELD, power=1.4), 3, 5, 4
    before, after = age**1.4, (age + h) ** 1.4

    def density(u):
        split = stats.beta.pdf(u / (u + level), after - before, before) / (u + level)
        return split * field.pdf(u + level, age + h) / field.pdf(level, age)

    expected = integrate.quad(density, 0, 25 - level)[0]
    assert field.remaining_life(25, age=age, level=level).sf(h) == pytest.approx(expected, rel=1e-8)


def test_no_variance_gives_the_gamma_process():
    field, plain = (
        replace(FIELD, variance=0, power=0.7),
        dk.GammaProcess(shape=1, rate=2, power=0.7),
    )
    assert_allclose(field.pdf([1, 9], 20), plain.pdf([1, 9], 20), rtol=1e-8)
    ours, theirs = (m.remaining_life(9, age=4, level=[0, 3, 9]) for m in (field, plain))
    assert_allclose(ours.to_frame(), theirs.to_frame(), rtol=1e-7)
    assert_allclose(ours.pdf(20), theirs.pdf(20), rtol=1e-6)


def test_quantiles_and_moments_of_the_damage():
    p = np.array([1e-9, 0.05, 0.5, 0.999])
    assert_allclose(FIELD.cdf(FIELD.quantile(p, 7), 7), p, rtol=1e-8)
    assert FIELD.quantile([0, 1], 7).tolist() == [0, np.inf]
    x = np.geomspace(1e-4, 1e5, 800)
    mean, square = (np.trapezoid(x ** (k + 1) * FIELD.pdf(x, 7), np.log(x)) for k in (1, 2))
    assert_allclose([FIELD.mean(7), FIELD.std(7)], [mean, np.sqrt(square - mean**2)], rtol=1e-8)


@pytest.mark.parametrize(("variance", "power"), [(0.6, 1), (9, 1), (1, 0.25)])
def test_moments_of_a_long_life_are_lognormal(variance, power):
    # A threshold so high leaves the path no scatter: T = (L β e^{σY} / α)^(1/q).
    life = replace(FIELD, variance=variance, power=power).lifetime(1e7)
    limit = stats.lognorm(np.sqrt(variance) / power, scale=2e7 ** (1 / power))
    assert_allclose([life.mean(), life.std()], [limit.mean(), limit.std()], rtol=1e-5)


def test_a_level_reached_later_leaves_more_life():
    medians = FIELD.remaining_life(25, age=[1, 5, 20, 80], level=6).median()
    assert (np.diff(medians) > 0).all()
    assert FIELD.remaining_life(25, age=0, level=0).cdf(30) == FIELD.lifetime(25).cdf(30)


@pytest.mark.parametrize(("shape", "damage"), [(0.3, 0.1), (2, 2), (50, 20)])
def test_draws_of_the_local_rate(shape, damage):
    u = np.sqrt(0.6) * Y
    cdf = np.cumsum(stats.norm.pdf(Y) * stats.gamma.pdf(damage, shape, scale=np.exp(-u)))
    draws = LocalRate.given(shape, np.array([[damage]]), 0.6).draw(20_000, np.random.default_rng(0))
    assert stats.kstest(draws[0], lambda x: np.interp(x, u, cdf / cdf[-1])).pvalue > 0.01
