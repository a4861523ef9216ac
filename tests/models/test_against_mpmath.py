"""Lifetimes over a seeded sweep of scales, against the textbook formulas in mpmath."""

import mpmath as mp
import numpy as np
import pytest

import degkit as dk


def gamma_sf(model, gap, s):
    return mp.gammainc(model.shape * s, 0, model.rate * gap, regularized=True)


def random_rate_sf(model, gap, s):
    return mp.gammainc(model.shape, 0, model.rate * gap / s, regularized=True)


def wiener_sf(model, gap, s):
    mu, sigma = mp.mpf(model.drift), mp.mpf(model.sigma)
    std = sigma * mp.sqrt(s)
    mirror = mp.exp(2 * mu * gap / sigma**2) * mp.ncdf(-(gap + mu * s) / std)
    return mp.ncdf((gap - mu * s) / std) - mirror


def inverse_gaussian_sf(model, gap, s):
    mu, root = mp.mpf(model.drift), mp.sqrt(model.shape / gap)
    mirror = mp.exp(2 * model.shape * s / mu) * mp.ncdf(-root * (gap / mu + s))
    return mp.ncdf(root * (gap / mu - s)) + mirror


def cases(seed):
    rng = np.random.default_rng(seed)
    gap, rate, cov = 10 ** rng.uniform([-4, -4, -1.8], [4, 4, 0.5])
    power, k = rng.choice([1, 0.5, 2.5]), cov**-2
    yield dk.GammaProcess(shape=k * rate / gap, rate=k / gap, power=power), gap, gamma_sf
    yield dk.RandomRate(shape=k, rate=k / rate, power=power), gap, random_rate_sf
    yield dk.WienerProcess(drift=rate, sigma=cov * (gap * rate) ** 0.5, power=power), gap, wiener_sf
    shape = k * rate**2 / gap
    yield dk.InverseGaussianProcess(drift=rate, shape=shape, power=power), gap, inverse_gaussian_sf


@pytest.mark.parametrize("seed", range(12))
def test_both_tails_and_the_density(seed):
    for model, gap, exact in cases(seed):
        life = model.lifetime(threshold=gap)
        for t in [*life.ppf([1e-25, 1e-8, 0.2, 0.8]), life.isf(1e-8)]:
            with mp.workdps(80):
                step = mp.mpf(t) * 1e-20
                sf, later = (
                    exact(model, mp.mpf(gap), u**model.power) for u in (t + 0 * step, t + step)
                )
                expected = (float(1 - sf), float(sf), float((sf - later) / step))
            found = (life.cdf(t), life.sf(t), life.pdf(t))
            assert found == pytest.approx(expected, rel=1e-6, abs=0), (model, t)


@pytest.mark.parametrize(
    ("model", "exact"),
    [
        (dk.GammaProcess(shape=2, rate=1), gamma_sf),
        (dk.WienerProcess(drift=2, sigma=1), wiener_sf),
        (dk.InverseGaussianProcess(drift=2, shape=5), inverse_gaussian_sf),
    ],
)
def test_a_survivor_far_beyond_underflow(model, exact):
    assert model.lifetime(threshold=10).sf(2000) == 0
    with mp.workdps(60):
        expected = exact(model, mp.mpf(10), mp.mpf(2000.125)) / exact(
            model, mp.mpf(10), mp.mpf(2000)
        )
    left = model.remaining_life(threshold=10, age=2000)
    assert left.sf(0.125) == pytest.approx(float(expected), rel=1e-7, abs=0)
