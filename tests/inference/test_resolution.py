import numpy as np
import pytest
from scipy import integrate, stats

import degkit as dk


def rounded(model, step, units=150):
    frame = model.simulate(range(31), units=units, rng=3).to_frame()
    start = np.repeat(np.random.default_rng(0).uniform(0, 10, units), 31)
    return frame.assign(damage=((frame.damage + start) / step).round() * step)


@pytest.mark.parametrize(
    ("model", "step"),
    [
        (dk.GammaProcess(shape=0.3, rate=1), 0.5),
        (dk.GammaProcess(shape=2, rate=4), 0.254),
        (dk.GammaProcess(shape=40, rate=10), 0.5),
        (dk.InverseGaussianProcess(drift=0.5, shape=0.6), 0.5),
    ],
)
def test_a_gauge_step_is_inferred_and_costs_no_bias(model, step):
    fit = type(model).fit(rounded(model, step))
    assert fit.resolution == pytest.approx(step)
    assert "inferred" in fit.notes[0]
    for name, value in fit.params.items():
        assert value == pytest.approx(getattr(model, name), abs=3.5 * fit.stderr[name])
    assert stats.kstest(fit.residuals().values, "norm").pvalue > 0.01


def test_wiener_takes_a_given_step():
    frame = rounded(dk.WienerProcess(drift=0.3, sigma=0.5), 1)
    assert dk.WienerProcess.fit(frame).params["sigma"] == pytest.approx(
        np.sqrt(0.25 + 1 / 6), rel=0.04
    )
    fit = dk.WienerProcess.fit(frame, resolution=1)
    assert fit.params["sigma"] == pytest.approx(0.5, rel=0.04)
    assert "inferred" not in fit.notes[0]


@pytest.mark.parametrize("step", [0.5, 0.02])
def test_the_rounded_likelihood_matches_quadrature(step):
    frame = rounded(dk.GammaProcess(shape=0.6, rate=1), step, units=1)
    fit = dk.GammaProcess.fit(frame, resolution=step)
    cdf = stats.gamma(fit.params["shape"], scale=fit.model.scale).cdf
    chances = [
        integrate.quad(lambda u, x=x: cdf(x + u * step) - cdf(x + (u - 1) * step), 0, 1)[0]
        for x in np.diff(frame.damage)
    ]
    assert fit.loglik == pytest.approx(np.log(np.divide(chances, step)).sum(), abs=1e-4)


def test_a_fine_step_changes_nothing():
    data = dk.GammaProcess(shape=5, rate=2).simulate(range(20), units=5, rng=0)
    exact, fine = dk.GammaProcess.fit(data), dk.GammaProcess.fit(data, resolution=1e-5)
    assert fine.params == pytest.approx(exact.params, rel=1e-5)
    assert exact.notes == ()


def test_the_step_is_found_in_any_unit():
    frame = rounded(dk.GammaProcess(shape=1, rate=2), 0.1, units=10)
    a, b = dk.GammaProcess.fit(frame), dk.GammaProcess.fit(frame.assign(damage=frame.damage / 25.4))
    assert b.resolution == pytest.approx(0.1 / 25.4)
    assert b.params["shape"] == pytest.approx(a.params["shape"], rel=1e-6)


def test_one_repeated_reading_does_not_wreck_the_fit():
    frame = dk.GammaProcess(shape=6, rate=2).simulate(range(17), units=15, rng=0).to_frame()
    clean = dk.GammaProcess.fit(frame)
    frame.loc[16, "damage"] = frame.damage[15]
    fit = dk.GammaProcess.fit(frame)
    assert fit.params["shape"] == pytest.approx(clean.params["shape"], rel=0.1)
    assert "smallest step seen" in fit.notes[0]
    with pytest.raises(dk.InputError, match="never stands exactly still"):
        dk.GammaProcess.fit(frame, resolution=0)
