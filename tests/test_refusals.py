"""Requests that would fill the memory, or run for days, are refused before they start."""

import numpy as np
import pytest

import degkit as dk

MODEL = dk.GammaProcess(shape=1, rate=1)
ROW = np.linspace(1, 2, 100_000)
COLUMN = ROW[:, None]


def fit():
    return dk.GammaProcess.fit(MODEL.simulate(range(6), 3, rng=0))


@pytest.mark.parametrize(
    "request_",
    [
        lambda: fit().bootstrap(10**9),
        lambda: fit().goodness_of_fit(10**9),
        lambda: dk.analyse_fleet(fit().data, 20, model="GammaProcess", power=1, samples=10**9),
        lambda: MODEL.simulate(range(10**9)),
        lambda: MODEL.simulate(range(10**30)),
        lambda: MODEL.mean(np.broadcast_to(1.0, 10**12)),
        lambda: MODEL.cdf(ROW, COLUMN),
        lambda: MODEL.remaining_life(5, age=ROW, level=COLUMN),
        lambda: MODEL.lifetime(5).cdf(range(10**9)),
        lambda: MODEL.lifetime(ROW).sf(COLUMN),
        lambda: MODEL.lifetime(ROW).ppf(COLUMN / 3),
        lambda: dk.WithShocks(MODEL, rate=0.1).remaining_life(5, age=ROW, level=COLUMN),
    ],
)
def test_too_much(request_):
    with pytest.raises(dk.InputError, match="the limit is"):
        request_()
