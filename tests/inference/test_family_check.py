"""A slip in a user's family is named before it gives a number, and a sound family passes."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import degkit as dk
from degkit.inference import family_check

DATA = dk.GammaProcess(shape=2, rate=4).simulate(range(9), 8, rng=0)
COSTS = dk.Costs(inspection=2, preventive=50, corrective=300)


def family(law, clock=1, damage=1, **changes):
    """A new class whose increment is `size` times the SciPy `law` of `pace` × d."""
    body = {
        "pace": dk.parameter("k", "the pace", clock=clock),
        "size": dk.parameter("s", "the size", damage=damage),
        "increment_mean": lambda m, d: law(m.pace * d).mean() * m.size,
        "increment_std": lambda m, d: law(m.pace * d).std() * m.size,
        "increment_logpdf": lambda m, x, d: law(m.pace * d).logpdf(x / m.size) - np.log(m.size),
        "increment_logcdf": lambda m, x, d: law(m.pace * d).logcdf(x / m.size),
    }
    return type("Mine", (dk.Process,), body | changes)


def formula(name, function):
    return lambda: family(stats.chi2, **{name: function})


SLIPS = {
    r"mean .* size has clock=1\). Correct clock=": lambda: family(
        stats.chi2, size=dk.parameter("s", "the size", damage=1, clock=1)
    ),
    "mean .* Correct damage=": lambda: family(stats.chi2, damage=-1),
    "logcdf .* logarithm": formula(
        "increment_logcdf", lambda m, x, d: stats.chi2.cdf(x, m.pace * d, scale=m.size)
    ),
    "logpdf .* logarithm": formula(
        "increment_logpdf", lambda m, x, d: stats.chi2.pdf(x, m.pace * d, scale=m.size)
    ),
    "logcdf .* scale=": formula(
        "increment_logcdf", lambda m, x, d: stats.chi2.logcdf(x, m.pace * d, m.size)
    ),
    "logpdf .* scale=": formula(
        "increment_logpdf", lambda m, x, d: stats.chi2.logpdf(x, m.pace * d)
    ),
    "logcdf .* increment_std": formula("increment_std", lambda m, d: np.sqrt(m.pace * d) * m.size),
    "logcdf .* np.where": formula("increment_logcdf", lambda m, x, d: -np.inf if x <= 0 else 0),
    "std .* np.sqrt": formula("increment_std", lambda m, d: math.sqrt(2 * m.pace * d) * m.size),
    r"mean .* increment_mean\(self, d\)": formula("increment_mean", lambda m: m.pace * m.size),
}
USES = {
    "fit": lambda mine: mine.fit(DATA),
    "inspection": lambda mine: dk.LevelPolicy(interval=2, limit=9).evaluate(
        mine(pace=4, size=0.25).with_parts(noise_sd=1), 12, costs=COSTS
    ),
    "age": lambda mine: dk.AgePolicy(age=9).evaluate(
        dk.WithShocks(mine(pace=4, size=0.25), rate=0.1), 12, costs=COSTS
    ),
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("message", SLIPS)
def test_a_slip_is_named_every_time(message, use):
    mine = SLIPS[message]()
    for _ in range(2):
        with pytest.raises(dk.InputError, match=f"Mine.increment_{message}"):
            USES[use](mine)


def test_a_forgotten_scale_is_found_at_a_scale_of_one():
    with pytest.raises(dk.InputError, match="increment_logpdf"):
        family_check.check_model(SLIPS["logpdf .* scale="]()(pace=4, size=1))


def test_a_fit_to_two_readings_is_checked_too():
    data = dk.GammaProcess(shape=2, rate=4).simulate([0, 1], rng=0)
    with pytest.raises(dk.InputError, match="logarithm"):
        SLIPS["logcdf .* logarithm"]().fit(data, prior=dk.Prior(rate=0.5, below=2))


def blows(creep):
    """Compound Poisson, whose atom lies at 0 or moves with the creep."""

    def logcdf(m, x, d):
        room = x / m.size - creep * m.pace * d
        return np.where(room >= 0, stats.ncx2.logsf(2 * m.pace * d, 2, 2 * room), -np.inf)

    def logpdf(m, x, d):
        n, y = m.pace * d, x / m.size - creep * m.pace * d
        z = 2 * np.sqrt(n * y)
        return np.log(special.ive(1, z) * np.sqrt(n / y) / m.size) + z - n - y

    return family(
        None,
        increment_mean=lambda m, d: (1 + creep) * m.pace * d * m.size,
        increment_std=lambda m, d: np.sqrt(2 * m.pace * d) * m.size,
        increment_logpdf=logpdf,
        increment_logcdf=logcdf,
    )


SOUND = {
    "gamma": lambda: family(stats.gamma),
    "inverse Gaussian": lambda: family(lambda n: stats.invgauss(1 / n, scale=n**2)),
    "no units": lambda: family(stats.gamma, clock=0, damage=0),
    "atom at 0": lambda: blows(0),
    "atom elsewhere": lambda: blows(20),
    "pole": lambda: family(lambda n: stats.gamma(n, loc=20 * n)),
    "falls": lambda: family(lambda n: stats.norm(-n, np.sqrt(n)), monotone=False),
    "no drift": lambda: family(lambda n: stats.laplace(0, np.sqrt(n)), monotone=False),
    "solver gives up": formula("increment_logcdf", lambda m, x, d: optimize.brentq(np.exp, 0, 1)),
    "long tail": lambda: family(lambda n: stats.t(2.05, n, np.sqrt(n)), monotone=False),
    "infinite variance": lambda: family(lambda n: stats.betaprime(n, 1.5)),
    "infinite mean": lambda: family(lambda n: stats.levy(scale=n**2)),
    "no mean": lambda: family(lambda n: stats.cauchy(n, n), monotone=False),
    "counts": lambda: family(
        stats.poisson,
        increment_logpdf=lambda m, x, d: (
            stats.gamma.logpdf(m.pace * d, x / m.size + 1) - np.log(m.size)
        ),
        damage=0,
    ),
}


@pytest.mark.parametrize("name", SOUND)
@pytest.mark.parametrize(("pace", "size"), [(1e-4, 1e5), (0.3, 1), (30, 0.2), (1e6, 1e-7)])
def test_a_sound_family_passes(name, pace, size):
    mine = SOUND[name]()
    family_check.check_model(mine(pace=pace, size=size))
    assert mine in family_check._PASSED


def test_it_is_checked_once_and_at_its_own_estimate():
    tried = []

    def mean(m, d):
        tried.append(np.min(m.pace))
        return m.pace * d * m.size

    estimate = classmethod(lambda cls, x, d: cls(pace=2, size=0.25))
    mine = family(stats.gamma, increment_mean=mean, estimate=estimate)
    assert mine.fit(DATA).loglik == pytest.approx(dk.GammaProcess.fit(DATA).loglik)
    assert min(tried) == 2
    tried.clear()
    family_check.check_model(mine(pace=3, size=1))
    assert not tried


def test_a_formula_that_takes_only_single_parameters_serves_until_a_posterior_needs_more():
    def logpdf(m, x, d):
        return stats.chi2.logpdf(x / m.size, m.pace * d) - math.log(m.size)

    fit = family(stats.chi2, increment_logpdf=logpdf).fit(DATA)
    assert fit.loglik == pytest.approx(dk.GammaProcess.fit(DATA).loglik)
    with pytest.raises(dk.InputError, match="increment_logpdf fails on arrays"):
        fit.predictive()
