import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

import degkit as dk

LAWS = {
    "weibull": stats.weibull_min(3, scale=40),
    "early": stats.weibull_min(c=0.5, scale=2),
    "shifted": stats.weibull_min(1.5, 10, 5),
    "lognormal": stats.lognorm(1.5, scale=7),
    "loglogistic": stats.fisk(3, scale=9),
    "uniform": stats.uniform(2, 6),
    "bare": stats.expon(),
}


@pytest.mark.parametrize("name", LAWS)
def test_it_is_the_same_distribution_and_can_be_planned(name):
    law = LAWS[name]
    life = pickle.loads(pickle.dumps(dk.Lifetime.from_scipy(law)))
    p = np.array([1e-6, 0.3, 0.9, 0.9999])
    t = law.ppf(p)
    assert life.ppf(p) == pytest.approx(t)
    assert life.cdf(t) == pytest.approx(p)
    assert life.hazard(t) == pytest.approx(law.pdf(t) / (1 - p))
    assert (life.mean(), life.std()) == pytest.approx((law.mean(), law.std()))
    costs = dk.Costs(preventive=1, corrective=8)
    served = integrate.quad(law.sf, 0, t[2], points=t[:2])[0]
    assert dk.AgePolicy(age=t[2]).evaluate(life, costs=costs).cost_rate == pytest.approx(
        (0.1 + 8 * 0.9) / served, rel=1e-5
    )
    forever = dk.AgePolicy(age=np.inf).evaluate(life, costs=costs)
    assert forever.cost_rate == pytest.approx(8 / law.mean(), rel=1e-5)
    assert dk.AgePolicy.optimize(life, costs=costs).cost_rate <= forever.cost_rate
    assert dk.plot(life).panels


def test_arrays_and_the_newer_random_variables():
    lives = dk.Lifetime.from_scipy(stats.weibull_min([1, 2], scale=40))
    assert lives.logsf(80) == pytest.approx([-2, -4])
    assert lives[1].mean() == pytest.approx(40 * special.gamma(1.5))
    life = dk.Lifetime.from_scipy(stats.Uniform(a=2, b=8))
    assert (life.cdf(5), life.mean(), life.ppf(0.25)) == pytest.approx((0.5, 5, 3.5))


@pytest.mark.parametrize("law", [stats.lomax(0.8), stats.fisk(1), stats.invgamma(0.9)])
def test_a_heavy_tail_has_no_mean(law):
    assert dk.Lifetime.from_scipy(law).mean() == np.inf


def test_logsf_outlasts_sf():
    life = dk.GammaProcess(shape=1, rate=1).lifetime(1)
    assert life.sf(500) == 0
    series = -1 - special.gammaln(501) + np.log1p(1 / 501 + 1 / 501 / 502)
    assert life.logsf([0, 500]) == pytest.approx([0, series])


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (stats.weibull_min, "with its parameters"),
        (stats.norm(10, 4), "negative life"),
        (stats.poisson(9), "continuous"),
        (stats.weibull_min(-1), "invalid"),
        ([1, 2], "not a list"),
    ],
)
def test_what_is_no_lifetime_is_refused(law, message):
    with pytest.raises(dk.InputError, match=message):
        dk.Lifetime.from_scipy(law)
