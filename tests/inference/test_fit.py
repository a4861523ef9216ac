import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import degkit as dk

PROCESSES = [
    dk.GammaProcess(shape=3, rate=2),
    dk.WienerProcess(drift=1.5, sigma=0.8),
    dk.InverseGaussianProcess(drift=1.5, shape=4),
]
each_process = pytest.mark.parametrize("model", PROCESSES, ids=lambda m: type(m).__name__)


def ragged(model, seed=0, units=12):
    """Units read at their own ages."""
    rng = np.random.default_rng(seed)
    times = (np.append(0, rng.uniform(0.5, 1.5, rng.integers(3, 9)).cumsum()) for _ in range(units))
    frames = [model.simulate(t, rng=rng).to_frame().assign(unit=i) for i, t in enumerate(times)]
    return pd.concat(frames, ignore_index=True)


def table(levels):
    return pd.DataFrame({"unit": "A", "time": range(len(levels)), "wear": levels})


@each_process
def test_the_fit_is_the_maximum_of_scipys_densities(model):
    frame = ragged(dataclasses.replace(model, power=1.3))
    x = frame.groupby("unit").damage.diff().dropna()

    def cost(p):
        a, b, d = p[0], p[1], (frame.time ** p[2]).groupby(frame.unit).diff().dropna()
        if isinstance(model, dk.GammaProcess):
            return -stats.gamma.logpdf(x, a * d, scale=1 / b).sum()
        if isinstance(model, dk.WienerProcess):
            return -stats.norm.logpdf(x, a * d, b * np.sqrt(d)).sum()
        return -stats.invgauss.logpdf(x, a / (b * d), scale=b * d**2).sum()

    fit = type(model).fit(frame, power="fit")
    start = 1.05 * np.array(list(fit.params.values()))
    best = optimize.minimize(cost, start, method="Nelder-Mead", tol=1e-8)
    assert list(fit.params.values()) == pytest.approx(best.x, rel=1e-5)
    assert fit.aic == pytest.approx(6 + 2 * best.fun)


@each_process
@pytest.mark.parametrize("power", [1, "fit"])
def test_row_order_and_units_do_not_matter(model, power):
    frame = ragged(model)
    other = frame.assign(time=frame.time * 8766, damage=7 - frame.damage * 1e-6)
    a = type(model).fit(frame, power=power)
    b = type(model).fit(other.sample(frac=1, random_state=0), power=power)
    assert b.remaining_life(7 - 30e-6).ppf(0.1) / 8766 == pytest.approx(
        a.remaining_life(30).ppf(0.1), rel=1e-5
    )
    assert b.lifetime(7 - 30e-6).mean() / 8766 == pytest.approx(a.lifetime(30).mean(), rel=1e-5)
    if power == "fit":
        assert b.ci()["power"] == pytest.approx(a.ci()["power"], rel=1e-4)
        assert b.test(power=1).p_value == pytest.approx(a.test(power=1).p_value, rel=1e-4)
        assert b.ci(method="profile")["power"] == pytest.approx(
            a.ci(method="profile")["power"], rel=1e-4
        )


@each_process
def test_intervals_cover(model):
    rng, hits = np.random.default_rng(2015), []
    for _ in range(2000):
        intervals = type(model).fit(model.simulate(range(16), units=15, rng=rng)).ci(0.95)
        hits.append([low < getattr(model, name) < high for name, (low, high) in intervals.items()])
    assert np.mean(hits, axis=0) == pytest.approx(0.95, abs=0.02)


def test_gamma_errors_are_the_inverse_information():
    frame = ragged(PROCESSES[0])
    fit, d = dk.GammaProcess.fit(frame), frame.groupby("unit").time.diff().dropna()
    a, b = fit.params.values()
    cross = -d.sum() / b
    information = [[d**2 @ special.polygamma(1, a * d), cross], [cross, a * d.sum() / b**2]]
    assert fit.covariance.to_numpy() == pytest.approx(np.linalg.inv(information), rel=1e-4)
    factor = np.exp(1.959964 * fit.stderr["shape"] / a)
    assert fit.ci()["shape"] == pytest.approx((a / factor, a * factor))


def test_wiener_profile_and_test_match_their_closed_forms():
    fit, n = dk.WienerProcess.fit(PROCESSES[1].simulate(range(9), rng=0)), 8
    drift, sigma = fit.params.values()
    half = sigma * np.sqrt(np.expm1(stats.chi2.ppf(0.9, 1) / n))
    assert fit.ci(0.9, method="profile")["drift"] == pytest.approx(
        (drift - half, drift + half), rel=1e-5
    )
    one, both = fit.test(drift=1), fit.test(drift=1, sigma=2)
    assert (one.df, one.statistic) == pytest.approx((1, n * np.log1p((drift - 1) ** 2 / sigma**2)))
    exact = n * (np.log(4 / sigma**2) + (sigma**2 + (drift - 1) ** 2) / 4 - 1)
    assert (both.df, both.p_value) == pytest.approx((2, np.exp(-exact / 2)))


def test_a_fit_speaks_in_the_datas_terms():
    fit = dk.GammaProcess.fit(dk.datasets.ontario_pavement()["DMI"], power="fit")
    assert (fit.start, fit.direction) == (9.49, -1)
    assert fit.lifetime(6).mean() == pytest.approx(fit.model.lifetime(3.49).mean())
    left = fit.remaining_life(6)
    assert left.mean() == pytest.approx([fit.model.remaining_life(1.02, age=6, level=0).mean()])
    assert left.mean() == pytest.approx([fit.remaining_life(6, age=6, level=7.02).mean()])
    assert (left.units, left.time_unit) == (("Ontario",), "years")
    for ask in (fit.lifetime, fit.remaining_life):
        with pytest.raises(dk.InputError, match=r"falls from 9\.49"):
            ask(threshold=12)


def test_an_unseen_start_is_estimated_and_says_so():
    frame = PROCESSES[0].simulate([1, 2, 3, 4], units=400, rng=0).to_frame()
    fit = dk.GammaProcess.fit(frame.assign(damage=frame.damage + 5))
    assert fit.start == pytest.approx(5, abs=0.15)
    with pytest.warns(dk.InputWarning, match="No reading is at age 0"):
        fit.lifetime(20)
    assert fit.lifetime(20, start=5).mean() == pytest.approx(fit.model.lifetime(15).mean())


@each_process
def test_a_fit_can_go_to_another_process(model):
    fit = type(model).fit(ragged(model))
    assert repr(fit) == repr(pickle.loads(pickle.dumps(fit)))


@pytest.mark.parametrize(
    ("levels", "options", "message"),
    [
        ([0, 1], {}, "1 increment .* at least 3"),
        ([0, 1, 3, 4], {"power": "fit"}, "at least 4"),
        ([2, 2, 2, 2], {}, "no random variation"),
        ([0, 0.1, 0.2, 0.3, 0.4], {}, "no random variation"),
        ([0, 1, 4, 9, 16, 25], {"power": "fit"}, "no random variation"),
        ([0, 1, 3, 4], {"power": "auto"}, '"fit"'),
        ([0, 1, 3, 4], {"power": 900}, "out of range"),
        ([0, 1, 3, 4], {"resolution": -1}, "at least 0"),
        ([0, 1, 3, 4], {"resolution": 50}, "larger than every change"),
    ],
)
@each_process
def test_unusable_data_is_explained(model, levels, options, message):
    with pytest.raises(dk.InputError, match=message):
        type(model).fit(table(levels), **options)


@pytest.mark.parametrize("model", [dk.GammaProcess, dk.InverseGaussianProcess])
def test_a_step_backwards_is_located(model):
    with pytest.raises(dk.InputError, match=r"unit 'A' .* 3 at time 2 .* time 3.*WienerProcess"):
        model.fit(table([0, 1, 3, 2.5, 5]))


def test_several_measures_must_be_chosen_from():
    with pytest.raises(dk.InputError, match=r"data\['DMI'\]"):
        dk.GammaProcess.fit(dk.datasets.ontario_pavement())
