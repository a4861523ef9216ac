import pytest
from scipy import special, stats

import degkit as dk


def test_scale_is_the_reciprocal_of_rate():
    model = dk.GammaProcess(shape=2, scale=4)
    assert (model.rate, model.scale) == (0.25, 4)
    assert model == dk.GammaProcess(shape=2, rate=0.25)


@pytest.mark.parametrize("given", [{}, {"rate": 1, "scale": 1}])
def test_exactly_one_of_rate_and_scale(given):
    with pytest.raises(dk.InputError, match="either rate or scale"):
        dk.GammaProcess(shape=1, **given)


def test_remaining_life_continues_the_clock():
    left = dk.GammaProcess(shape=3, rate=2, power=0.6).remaining_life(9, age=6, level=5)
    assert left.sf(4) == pytest.approx(stats.gamma.cdf(4, 3 * (10**0.6 - 6**0.6), scale=0.5))


@pytest.mark.parametrize("shape", [0.2, 5, 1e4, 1e8])
def test_equal_steps_give_scipys_fit(shape):
    data = dk.GammaProcess(shape=shape, rate=3).simulate([0, 1], units=200, rng=0)
    found, _, scale = stats.gamma.fit(data.values[1::2], floc=0)
    fit = dk.GammaProcess.fit(data)
    assert fit.params == pytest.approx({"shape": found, "rate": 1 / scale}, rel=1e-4)
    information = 200 * (special.polygamma(1, found) - 1 / found)
    assert fit.stderr["shape"] == pytest.approx(information**-0.5, rel=2e-3)
