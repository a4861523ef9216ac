import numpy as np
import pytest
from scipy import special, stats

import degkit as dk


def test_one_reading_makes_the_remaining_life_certain():
    left = dk.RandomRate(shape=2, rate=1, power=2).remaining_life(100, age=5, level=25)
    assert (left.mean(), left.std(), *left.interval()) == pytest.approx((5, 0, 5, 5))
    assert left.cdf([4.999, 5.001]).tolist() == [0, 1]
    assert left.rvs(3, rng=0) == pytest.approx(5)


def test_a_unit_with_no_damage_never_fails():
    left = dk.RandomRate(shape=2, rate=1).remaining_life(100, age=5, level=0)
    assert (left.mean(), left.cdf(np.inf)) == (np.inf, 0)


@pytest.mark.parametrize(("shape", "power"), [(1.01, 1), (0.7, 1.5), (2.1, 0.5), (4.2, 0.5)])
def test_moments_with_a_barely_integrable_tail(shape, power):
    life = dk.RandomRate(shape=shape, rate=3, power=power).lifetime(threshold=2)

    def moment(k):
        if shape * power <= k:
            return np.inf
        return 6 ** (k / power) * special.gamma(shape - k / power) / special.gamma(shape)

    assert life.mean() == pytest.approx(moment(1), rel=1e-6)
    assert life.std() == pytest.approx(np.sqrt(moment(2) - moment(1) ** 2), rel=1e-6)


@pytest.mark.parametrize(("shape", "power"), [(1, 1), (2, 0.5), (0.3, 2)])
def test_an_infinite_mean_is_inf(shape, power):
    model = dk.RandomRate(shape=shape, rate=1, power=power)
    assert model.lifetime(5).mean() == model.remaining_life(5, age=2).mean() == np.inf


def test_the_fit_is_scipys_fit_of_the_rates():
    data = dk.RandomRate(shape=5, rate=2, power=1.4).simulate([1, 2, 4], units=40, rng=0)
    rates = data.values[::3]
    shape, _, scale = stats.gamma.fit(rates, floc=0)
    fit = dk.RandomRate.fit(data, power="fit")
    assert fit.params == pytest.approx({"shape": shape, "rate": 1 / scale, "power": 1.4}, rel=1e-5)
    assert fit.remaining_life(500).median() == pytest.approx(
        (500 / rates) ** (1 / 1.4) - 4, rel=1e-5
    )
    assert fit.goodness_of_fit(20, rng=0).p_value > 0.05


def test_one_unit_is_too_few():
    with pytest.raises(dk.InputError, match="one unit shows only one rate"):
        dk.RandomRate.fit(dk.datasets.ontario_pavement()["Rut depth"])
