"""The quantile table, the bridges and the simulated paths, against exact distributions."""

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import degkit as dk
from degkit.multivariate.paths import bridge_crossing, crossing_times, gamma_from_score

MARGINS = {
    "smooth": dk.GammaProcess(shape=9, rate=3, power=0.6),
    "jumpy": dk.GammaProcess(shape=0.2, rate=0.5, power=1.4),
}


def pair(correlation=0.7, step=1):
    return dk.MultivariateGammaProcess(margins=MARGINS, correlation=correlation, step=step)


def test_the_table_keeps_its_error_bound():
    z = np.linspace(-9, 9, 2999)  # several scores in every piece
    for shape in np.geomspace(1e-8, 1e5, 53):
        x = gamma_from_score(shape, z)
        assert (np.diff(x) >= 0).all()
        error = np.abs(special.gammainc(shape, x) - special.ndtr(z))
        assert error[x > 1e-300].max(initial=0) < 2e-8, shape


@pytest.mark.parametrize("shape", [1e-3, 0.3, 12, 1.01e6])
def test_the_table_against_mpmath(shape):
    z = np.linspace(-6.01, 6, 300)
    for score, x in zip(z[::23], gamma_from_score(shape, z)[::23], strict=True):
        if x > 1e-300:
            above = mpmath.gammainc(shape, x, regularized=True) if shape < 1e3 else _tail(shape, x)
            assert abs(above - mpmath.ncdf(-score)) < 2e-8


def _tail(shape, x):
    with mpmath.workdps(25):
        a, ends = mpmath.mpf(shape), np.linspace(x, shape + 12 * shape**0.5, 7)
        return mpmath.quad(
            lambda u: mpmath.exp((a - 1) * mpmath.log(u) - u - mpmath.loggamma(a)), ends
        )


@pytest.mark.parametrize("shape", [1e-4, 0.5, 15, 1e6])
@pytest.mark.parametrize("share", [0.02, 0.6])
def test_a_bridge_crosses_when_its_beta_law_says(shape, share):
    size = 20_000
    found = bridge_crossing(np.full(size, shape), np.full(size, share), np.random.default_rng(1))
    assert (
        stats.kstest(found, lambda u: special.betaincc(shape * u, shape * (1 - u), share)).pvalue
        > 1e-3
    )


@pytest.mark.parametrize(("age", "step", "paths"), [(0, 1, 4000), (3, 50, 20_000), (2, 0.02, 6000)])
def test_crossing_times_have_the_exact_margins_whatever_the_step(age, step, paths):
    gaps, model = np.tile([[4.0], [6.0]], paths), pair(step=step)
    rng = np.random.default_rng(2)
    times = crossing_times(model, age, gaps, rng)
    for margin, gap, found in zip(MARGINS.values(), gaps[:, 0], times, strict=True):
        assert stats.kstest(found, margin.remaining_life(gap, age=age, level=0).cdf).pvalue > 1e-3
        assert len(np.unique(found)) == paths  # continuous, not on the steps


def test_simulated_margins_are_exact_on_and_off_the_steps():
    ages = np.array([0, 0.3, 0.31, 1, 2.5, 4])
    data = pair().simulate(ages, units=8000, rng=3)
    for name, margin in MARGINS.items():
        paths = data.readings[name].reshape(-1, len(ages))
        assert (paths[:, 0] == 0).all()
        assert (np.diff(paths) >= 0).all()
        for k in range(1, len(ages)):
            assert stats.kstest(margin.cdf(paths[:, k], ages[k]), "uniform").pvalue > 1e-3
    steps = np.diff(data.readings["smooth"].reshape(-1, len(ages)))
    assert np.abs(np.corrcoef(steps.T) - np.eye(5)).max() < 0.05


@pytest.mark.parametrize("correlation", [-0.8, 0, 0.5, 1])
def test_a_step_has_the_rank_correlation_of_its_copula(correlation):
    year = pair(correlation).simulate([1], units=20_000, rng=4).readings
    expected = 6 / np.pi * np.arcsin(correlation / 2)
    assert stats.spearmanr(*year.values())[0] == pytest.approx(expected, abs=0.02)


def test_ages_that_rounding_puts_just_past_a_step_stay_on_it():
    data = pair(1, step=0.1).simulate(np.arange(8) * 0.1, units=300, rng=0)
    gains = [np.diff(x.reshape(300, 8))[:, 2] for x in data.readings.values()]
    seen = gains[1] > 1e-9
    assert stats.spearmanr(gains[0][seen], gains[1][seen])[0] == pytest.approx(1)
