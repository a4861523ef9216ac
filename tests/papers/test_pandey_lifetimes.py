"""Pandey, Yuan & van Noortwijk (2005), against direct quadrature and mpmath."""

import numpy as np
import pytest

import degkit as dk


@pytest.mark.parametrize(
    ("cov", "shape", "rate", "quantiles", "mean"),
    [
        (0.4, 6.25, 3.125, [28.807414, 52.787041, 112.46604], 59.52381),
        (1.0, 1.0, 0.5, [16.69041, 72.134752, 974.78629], np.inf),
    ],
)
def test_random_rate(cov, shape, rate, quantiles, mean):
    model = dk.RandomRate.calibrate(mean_rate=2, cov=cov)
    life = model.lifetime(threshold=100)
    assert (model.shape, model.rate) == pytest.approx((shape, rate))
    assert life.ppf([0.05, 0.5, 0.95]) == pytest.approx(quantiles, rel=1e-7)
    assert life.mean() == pytest.approx(mean, rel=1e-7)


@pytest.mark.parametrize(
    ("cov", "shape", "rate", "quantiles", "mean"),
    [
        (0.4, 0.125, 0.0625, [23.755383, 52.641306, 88.863585], 53.999861),
        (1.0, 0.02, 0.01, [9.6036561, 65.712501, 167.31808], 74.06019),
    ],
)
def test_gamma_process(cov, shape, rate, quantiles, mean):
    model = dk.GammaProcess.calibrate(mean_rate=2, cov=cov, threshold=100)
    life = model.lifetime(threshold=100)
    assert (model.shape, model.rate) == pytest.approx((shape, rate))
    assert life.ppf([0.05, 0.5, 0.95]) == pytest.approx(quantiles, rel=1e-7)
    assert life.mean() == pytest.approx(mean, rel=1e-7)


@pytest.mark.parametrize(
    ("t", "cdf", "sf", "pdf"),
    [
        (0.01, 3.3916772e-07, 0.99999966, 3.4024185e-05),
        (50, 0.44677763, 0.55322237, 0.020215616),
        (250, 1.0, 9.1138344e-13, 1.8599397e-13),
        (600, 1.0, 4.161725e-53, 1.2967588e-53),
    ],
)
def test_both_tails(t, cdf, sf, pdf):
    life = dk.GammaProcess(shape=0.125, rate=0.0625).lifetime(threshold=100)
    assert (life.cdf(t), life.sf(t), life.pdf(t)) == pytest.approx((cdf, sf, pdf), rel=1e-7, abs=0)
