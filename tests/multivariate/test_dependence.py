"""Measures that are forecast apart, and joined by a copula."""

import numpy as np
import pytest
from scipy import special, stats

import degkit as dk
from degkit.data.operations import from_paths
from degkit.multivariate.dependence import CopulaFutures, residual_correlation
from degkit.multivariate.futures import delayed
from degkit.multivariate.lifetime import life_from
from degkit.multivariate.rules import Rule

TIMES = np.geomspace(0.01, 60, 40)


def joined(margins, rho, fails_when, paths=2000):
    correlation = np.where(np.eye(len(margins)), 1, rho)
    futures = CopulaFutures(margins, correlation, paths, seed=0)
    return life_from(futures, Rule.of(fails_when, futures.measures), np.array(0))


def weibulls(**scales):
    laws = {name: stats.weibull_min(3, scale=scale) for name, scale in scales.items()}
    return {name: dk.Lifetime.from_scipy(law) for name, law in laws.items()}


@pytest.mark.parametrize("rho", [-0.6, 0, 0.8])
def test_two_measures_agree_with_the_bivariate_normal(rho):
    margins, t = weibulls(a=10, b=12), np.array([5.0, 9, 14])
    a, b = (margin.cdf(t) for margin in margins.values())
    both = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(special.ndtri(np.c_[a, b]))
    life = joined(margins, rho, "all", paths=100_000)
    assert life.cdf(t) == pytest.approx(both, abs=0.003)
    assert life.under("any").cdf(t) == pytest.approx(a + b - both, abs=0.003)
    assert life.cdf(life.ppf([0.01, 0.5, 0.99])) == pytest.approx([0.01, 0.5, 0.99])


def test_the_first_to_fail_of_independent_weibull_lives():
    life = joined(weibulls(a=10, b=12), 0, "any", paths=100_000)
    assert life.first_to_fail["a"] == pytest.approx(12**3 / (10**3 + 12**3), abs=0.005)


@pytest.mark.parametrize("rho", [-0.5, 0.3, 0.999])
def test_every_rule_keeps_within_its_frechet_bounds_even_on_few_paths(rho):
    margins = weibulls(a=10, b=11, c=20)
    a, b, c = p = np.array([margin.cdf(TIMES) for margin in margins.values()])
    bounds = [
        ("any", a, p.sum(axis=0)),
        ("all", p.sum(axis=0) - 2, c),
        (2, np.maximum(a + b - 1, (p.sum(axis=0) - 1) / 2), np.minimum(b + c, p.sum(axis=0) / 2)),
        ([["c"], ["a", "b"]], np.maximum(c, a + b - 1), c + b),
    ]
    for rule, low, high in bounds:
        found = joined(margins, rho, rule, paths=100).cdf(TIMES)
        assert (low * (1 - 1e-12) <= found).all(), rule
        assert (found <= high * (1 + 1e-12)).all(), rule


@pytest.mark.parametrize("rule", ["any", [["a", "failed"], ["never"]], 2])
def test_a_rule_that_one_measure_decides_is_exact(rule):
    margins = weibulls(a=10) | {"never": dk.Lifetime.from_samples([np.inf, np.inf])}
    if rule != "any":
        margins["failed"] = dk.Lifetime.from_samples([0, 0])
    life, p = joined(margins, 0.4, rule, paths=100), np.array([1e-9, 0.05, 0.5, 0.95])
    assert life.ppf(p) == pytest.approx(stats.weibull_min(3, scale=10).ppf(p), rel=1e-9)
    assert life.under("all").median() == np.inf


def test_a_delay_keeps_the_chance_of_never_failing():
    life = dk.WienerProcess(drift=-0.1, sigma=1).lifetime(2)
    t = np.array([0, 1, np.inf])
    assert delayed(life, 3).cdf(t) == pytest.approx(life.cdf(t + 3))


@pytest.mark.parametrize(("of_rates", "of_steps"), [(0.95, 0.0), (0.0, 0.8)])
def test_lives_are_calibrated_when_units_differ(of_rates, of_steps):
    """Where each true failure falls in its forecast is uniform, under both rules."""
    rng, units, read, ahead = np.random.default_rng(5), 400, 8, 40

    def scores(rho, *shape):
        return rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], shape)

    rates = stats.gamma.ppf(special.ndtr(scores(of_rates, units, 1)), 6) / 6
    steps = stats.gamma.ppf(special.ndtr(scores(of_steps, units, read + ahead)), 9) / 9 / rates
    paths = np.concatenate([np.zeros((units, 1, 2)), steps.cumsum(axis=1)], axis=1)
    limits = paths[:, read] * 1.5  # so that either measure may be first
    data = from_paths(
        np.arange(read + 1.0), dict(zip("ab", paths[:, : read + 1].T.mT, strict=True))
    )
    fits = {name: dk.RandomRateGamma.fit(data[name]) for name in "ab"}
    rho = residual_correlation(fits).loc["a", "b"]
    assert rho == pytest.approx(of_steps, abs=0.1)

    lives = {name: fits[name].remaining_life(limits[:, j]) for j, name in enumerate("ab")}
    places = []
    for i in range(units):
        true = [np.interp(limits[i, j], paths[i, read:, j], range(ahead + 1)) for j in (0, 1)]
        life = joined({name: each[i] for name, each in lives.items()}, rho, "any")
        places.append([life.cdf(min(true)), life.under("all").cdf(max(true))])
    for column in np.transpose(places):
        assert stats.kstest(column, "uniform").pvalue > 0.01
