import numpy as np
import pytest
from scipy import stats

import degkit as dk


def test_tiny_sigma_does_not_overflow():
    life = dk.WienerProcess(drift=2, sigma=1e-8).lifetime(threshold=100)
    assert life.cdf([49.999, 50, 50.001]) == pytest.approx([0, 0.5, 1], abs=1e-6)
    assert life.median() == pytest.approx(50, rel=1e-12)
    assert life.std() == pytest.approx(np.sqrt(100 * 1e-16 / 8))
    assert life.pdf(50) == pytest.approx(stats.norm.pdf(0, scale=life.std()), rel=1e-6)


def test_zero_drift_is_the_levy_law():
    life, exact = dk.WienerProcess(drift=0, sigma=1).lifetime(threshold=2), stats.levy(scale=4)
    t = np.geomspace(0.05, 1e20, 30)
    assert life.sf(t) == pytest.approx(exact.sf(t), rel=1e-8, abs=0)
    assert life.pdf(t) == pytest.approx(exact.pdf(t), rel=1e-8, abs=0)
    assert life.mean() == life.std() == np.inf


def test_a_fast_clock_gives_zero_drift_a_mean():
    life = dk.WienerProcess(drift=0, sigma=1, power=3).lifetime(threshold=2)
    assert life.mean() == pytest.approx(
        stats.norm.expect(lambda z: 2 * (2 / z) ** (2 / 3), lb=0), rel=1e-6
    )
    assert life.std() == np.inf


def test_with_negative_drift_failure_may_never_come():
    model = dk.WienerProcess(drift=-0.5, sigma=1)
    life, ever = model.lifetime(threshold=2), np.exp(-2)
    assert life.cdf([1e6, np.inf]) == pytest.approx(ever)
    assert life.cdf(life.ppf(0.13)) == pytest.approx(0.13)
    assert life.ppf(0.14) == life.mean() == np.inf
    assert np.isfinite(life.rvs(20_000, rng=0)).mean() == pytest.approx(ever, abs=0.01)
    still = model.remaining_life(threshold=2, age=3).cdf(np.inf)
    assert still == pytest.approx((ever - life.cdf(3)) / life.sf(3))
    assert model.remaining_life(threshold=2, age=1e5).median() == np.inf


@pytest.mark.parametrize(("drift", "power"), [(6, 1), (0, 1), (-3, 1), (6, 1.6)])
def test_the_bridge_is_exact_on_a_coarse_grid(drift, power):
    model = dk.WienerProcess(drift=drift, sigma=4, power=power)
    times = model.passage_times(4, step=0.7, horizon=2, units=40_000, rng=0)
    t = np.array([0.1, 0.3, 0.6, 1, 1.7, 2])
    assert (times[:, None] <= t).mean(axis=0) == pytest.approx(model.lifetime(4).cdf(t), abs=0.009)


def test_without_the_bridge_failure_looks_late():
    model = dk.WienerProcess(drift=6, sigma=4)
    times = model.passage_times(4, step=0.25, horizon=20, units=5000, bridge=False, rng=0)
    assert times.mean() > 1.25 * 4 / 6


def test_a_fit_keeps_the_sign_of_the_drift_and_follows_the_threshold():
    table = dk.WienerProcess(drift=-1, sigma=0.5).simulate(range(8), units=6, rng=0).to_frame()
    down = dk.WienerProcess.fit(table.assign(damage=50 + table.damage))
    up = dk.WienerProcess.fit(table.assign(damage=-table.damage))
    assert down.params["drift"] == pytest.approx(-up.params["drift"])
    assert down.remaining_life(30).median() == pytest.approx(up.remaining_life(20).median())
    assert down.lifetime(30).mean() == pytest.approx(20 / up.params["drift"])
    assert down.lifetime(51).mean() == np.inf


def test_a_unit_that_crossed_and_came_back_has_failed():
    data = dk.Inspections.from_columns(
        unit=["a", "a", "a", "a"], time=range(4), readings={"x": [0, 2, 6, 4.5]}
    )
    assert dk.WienerProcess.fit(data).remaining_life(threshold=5).mean() == [0]
