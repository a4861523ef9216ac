import numpy as np
import pytest
from scipy import integrate, stats

import degkit as dk

GAMMA = dk.GammaProcess(shape=1, rate=1)


def increment(wear, d):
    if isinstance(wear, dk.GammaProcess):
        return stats.gamma(wear.shape * d, scale=1 / wear.rate)
    return stats.invgauss(wear.drift / (wear.shape * d), scale=wear.shape * d**2)


@pytest.mark.parametrize(
    "wear",
    [
        dk.GammaProcess(shape=0.15, rate=0.15),
        dk.GammaProcess(shape=4, rate=60, power=2),
        dk.InverseGaussianProcess(drift=3, shape=5, power=0.6),
    ],
    ids=repr,
)
@pytest.mark.parametrize(("age", "level"), [(0, 0), (6, 4)])
def test_survival_matches_the_shock_rate_averaged_over_paths(wear, age, level):
    unit = dk.WithShocks(wear, rate=0.002, power=1.5, level=7, rate_above=0.04)
    rng, t = np.random.default_rng(0), age + np.linspace(0, 12, 121)
    steps = increment(wear, np.diff(t**wear.power)).rvs((8000, 120), random_state=rng)
    x = level + np.c_[np.zeros(8000), steps.cumsum(axis=1)]
    rate = np.where(x >= 7, 0.04, 0.002)
    exposure = ((rate[:, 1:] + rate[:, :-1]) / 2 * np.diff(t**1.5)).cumsum(axis=1)
    alive = (np.exp(-exposure) * (x[:, 1:] < 15))[:, 29::30]
    found = unit.remaining_life(15, age=age, level=level).sf([3, 6, 9, 12])
    assert (np.abs(found - alive.mean(axis=0)) < 4 * alive.std(axis=0) / 89 + 3e-4).all()


@pytest.mark.parametrize(("shape", "step"), [(0.1, 5), (1, 14.9), (20, 10)])
def test_survival_matches_adaptive_quadrature_of_the_gamma_bridge(shape, step):
    h, extra = 14, 0.3
    unit = dk.WithShocks(
        dk.GammaProcess(shape=shape, rate=shape), rate=0, level=step, rate_above=extra
    )
    end = increment(unit.model, h)
    nodes, weights = np.polynomial.legendre.leggauss(200)
    v = (nodes + 1) / 2
    x, dx = step + (15 - step) * v**3, 1.5 * (15 - step) * v**2 * weights
    mass = end.pdf(x) * dx

    def escaped(s):
        below = stats.beta.cdf(step / x, shape * s, shape * (h - s)) @ mass
        return extra * np.exp(-extra * (h - s)) * below

    expected = end.cdf(step) + np.exp(-extra * h) * mass.sum() + integrate.quad(escaped, 0, h)[0]
    assert unit.lifetime(15).sf(h) == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize("wear", [GAMMA, dk.WienerProcess(drift=-0.1, sigma=3)], ids=repr)
def test_without_a_step_the_two_risks_multiply(wear):
    unit, h = dk.WithShocks(wear, rate=0.003, power=2), np.array([1e-6, 2, 9])
    for level in (None, 5):
        worn, left = (m.remaining_life(15, age=4, level=level) for m in (wear, unit))
        assert left.sf(h) == pytest.approx(worn.sf(h) * np.exp(-0.003 * ((4 + h) ** 2 - 16)))
        assert left.hazard(h) == pytest.approx(worn.hazard(h) + 0.006 * (4 + h))
    assert unit.lifetime(15).mean() == pytest.approx(
        integrate.quad(unit.lifetime(15).sf, 0, 150)[0]
    )


def test_a_certain_life_is_cut_short():
    unit = dk.WithShocks(dk.RandomRate(shape=4, rate=2), rate=0.1)
    left = unit.remaining_life(100, age=20, level=[50, 100])
    assert left.mean() == pytest.approx([10 * (1 - np.exp(-2)), 0])


def test_each_side_of_the_step():
    unit = dk.WithShocks(GAMMA, rate=0.01, level=10, rate_above=0.2)
    above = dk.WithShocks(GAMMA, rate=0.2).remaining_life(15, age=3, level=11)
    assert unit.remaining_life(15, age=3, level=11).sf(2) == pytest.approx(above.sf(2))
    assert unit.lifetime(8).sf(5) == pytest.approx(GAMMA.lifetime(8).sf(5) * np.exp(-0.05))
    new = unit.lifetime(15)
    assert unit.remaining_life(15, age=[9, 12]).sf(3) == pytest.approx(
        new.sf([12, 15]) / new.sf([9, 12])
    )
    assert new.cdf(1e-9) == pytest.approx(1e-11, rel=1e-4)
    assert (np.diff(new.sf(np.geomspace(0.01, 60, 80))) <= 0).all()
    assert new.sf([1e9, np.inf]).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (GAMMA, {"rate": -1}, "at least 0"),
        (GAMMA, {"rate": 1, "level": 3}, "both"),
        (GAMMA, {"rate": 1, "level": 3, "rate_above": 0.5}, "below rate"),
        (dk.WienerProcess(drift=1, sigma=1), {"rate": 1, "level": 3, "rate_above": 2}, "Wiener"),
        (dk.WithShocks(GAMMA, rate=1), {"rate": 1}, "wraps a model"),
    ],
)
def test_bad_input(model, options, message):
    with pytest.raises(dk.InputError, match=message):
        dk.WithShocks(model, **options)
