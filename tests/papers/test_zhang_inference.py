"""Zhang (2015), chapters 3 and 4, against values computed apart from degkit."""

import numpy as np
import pandas as pd
import pytest

import degkit as dk


def test_gamma_remaining_life():
    left = dk.GammaProcess(shape=4.074, rate=1.0318).remaining_life(threshold=5, age=2, level=4.387)
    found = (left.mean(), left.cdf(0.25), left.sf(0.25), left.pdf(0.25))
    assert found == pytest.approx((0.26879524, 0.54026734, 0.45973266, 1.9716971), rel=1e-7)


@pytest.mark.parametrize(
    ("drift", "sigma", "gap", "t", "cdf"),
    [
        (6, 4, 4, 0.5, 0.49569012),
        (6, 4, 4, 2, 0.96832781),
        (2, 0.01, 100, 50.02, 0.71427793),
        (0, 1, 2, 5, 0.37109337),
        (-0.5, 1, 2, 1e4, 0.13533528),
    ],
)
def test_first_passage(drift, sigma, gap, t, cdf):
    life = dk.WienerProcess(drift=drift, sigma=sigma).lifetime(threshold=gap)
    assert life.cdf(t) == pytest.approx(cdf, rel=1e-7)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "save",
    [
        lambda x: x,
        lambda x: x * 1e6,
        lambda x: x.round(6),
        lambda x: x.astype("float32").astype(float),
    ],
    ids=["floats", "microns", "six decimals", "single precision"],
)
def test_the_gamma_example_survives_its_vanishing_increments(seed, save):
    levels = np.random.default_rng(seed).gamma(4 * 0.01, 1, (100, 1000)).cumsum(axis=1)
    assert (np.diff(levels) == 0).mean() == pytest.approx(0.26, abs=0.01)
    table = pd.DataFrame(
        {
            "unit": np.repeat(np.arange(100), 1000),
            "time": np.tile(np.arange(1, 1001) * 0.01, 100),
            "level": save(levels.ravel()),
        }
    )
    fit = dk.GammaProcess.fit(table)
    assert fit.params["shape"] == pytest.approx(4, rel=0.02)
    assert "inferred" in fit.notes[0]
