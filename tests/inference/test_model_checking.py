import numpy as np
import pytest
from scipy import stats

import degkit as dk

DATA = dk.GammaProcess(shape=1.5, rate=1).simulate(range(13), units=10, rng=0)


def test_residuals_are_normal_scores():
    fit = dk.GammaProcess.fit(DATA)
    steps = np.diff(DATA.values.reshape(10, 13)).ravel()
    law = stats.gamma(fit.model.shape, scale=fit.model.scale)
    residuals = fit.residuals()
    assert residuals.values == pytest.approx(stats.norm.ppf(law.cdf(steps)))
    known = {"loc": 0, "scale": 1}
    scipys = stats.goodness_of_fit(stats.norm, residuals.values, known_params=known, n_mc_samples=1)
    assert residuals.anderson_darling() == pytest.approx(scipys.statistic)
    assert residuals.to_frame().iloc[12].tolist()[:2] == ["2", 1]


def test_goodness_of_fit_rejects_only_the_wrong_model():
    assert dk.GammaProcess.fit(DATA).goodness_of_fit(99, rng=0).p_value > 0.05
    assert dk.WienerProcess.fit(DATA).goodness_of_fit(99, rng=0).p_value == 0.01


def test_goodness_of_fit_has_uniform_p_values_under_the_model():
    model, rng = dk.WienerProcess(drift=1, sigma=1), np.random.default_rng(0)
    fits = (dk.WienerProcess.fit(model.simulate(range(20), rng=rng)) for _ in range(100))
    p_values = [fit.goodness_of_fit(19, rng=rng).p_value for fit in fits]
    assert np.mean(p_values) == pytest.approx(0.525, abs=0.09)


def test_the_bootstrap_agrees_with_the_closed_form():
    fit = dk.WienerProcess.fit(DATA)
    boot = fit.bootstrap(600, rng=0)
    assert boot.stderr == pytest.approx(fit.stderr, rel=0.1)
    low, high = fit.ci()["drift"]
    assert boot.lifetime(40).mean() == pytest.approx((40 / high, 40 / low), rel=0.03)
    assert boot.params.equals(fit.bootstrap(600, rng=0).params)


def test_bands_start_from_the_real_readings_and_widen_the_prediction():
    fit = dk.GammaProcess.fit(DATA)
    bands, life = fit.bootstrap(40, rng=0).remaining_life(60), fit.remaining_life(60)
    low, high = bands.ppf(0.5)
    assert ((low < life.median()) & (life.median() < high)).all()
    mixed = bands.predictive
    assert mixed.cdf(25) == pytest.approx(
        np.mean([sample.cdf(25) for sample in bands.samples], axis=0)
    )
    assert mixed.cdf(mixed.ppf(0.1)) == pytest.approx(0.1)
    assert (mixed.std() > life.std()).all()
    assert mixed.units == DATA.units


def test_compare_ranks_by_aic():
    fits = [dk.WienerProcess.fit(DATA), dk.GammaProcess.fit(DATA.to_frame().iloc[::-1])]
    ranking = dk.compare(*fits, dk.GammaProcess.fit(DATA, power="fit"))
    assert ranking.index.tolist() == [
        "GammaProcess",
        "GammaProcess (power fitted)",
        "WienerProcess",
    ]
    assert ranking.delta_aic.iloc[-1] == pytest.approx(fits[0].aic - fits[1].aic)
    assert ranking.weight.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: dk.GammaProcess.fit(DATA.until(8)), "different readings"),
        (lambda: dk.RandomRate.fit(DATA), "units' rates"),
        (lambda: dk.GammaProcess.fit(DATA, resolution=0.1), "same resolution="),
        (lambda: dk.GammaProcess(shape=1, rate=1), "takes fits"),
    ],
)
def test_compare_refuses_what_is_not_comparable(other, message):
    with pytest.raises(dk.InputError, match=message):
        dk.compare(dk.WienerProcess.fit(DATA), other())
