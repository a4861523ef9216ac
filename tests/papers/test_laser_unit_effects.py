"""Unit effects in the GaAs laser data of Meeker & Escobar (1998), and the backtest."""

import pytest

import degkit as dk

# Maximum likelihood computed apart from degkit, with time in hours.
REFERENCE = [
    (
        dk.RandomDriftWiener,
        {"drift": 0.0020379067, "sigma": 0.010800006, "drift_sd": 0.00041774238},
        69.071793,
    ),
    (
        dk.RandomRateGamma,
        {"shape": 0.03905867, "mean_rate": 19.876401, "rate_cov": 0.18590175},
        93.730011,
    ),
]


@pytest.fixture(scope="module")
def laser(public_data):
    return dk.read_inspections(public_data / "gaas_laser.csv")


@pytest.mark.parametrize(("model", "params", "loglik"), REFERENCE)
def test_the_fit_meets_the_reference(laser, model, params, loglik):
    fit = model.fit(laser)
    assert fit.params == pytest.approx(params, rel=2e-6)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)


def test_the_lasers_differ_and_are_read_without_noise(laser):
    models = (dk.RandomRateGamma, dk.RandomDriftWiener, dk.NoisyGamma, dk.NoisyWiener)
    ranking = dk.compare(*(model.fit(laser) for model in models))
    assert ranking.index[0] == "RandomRateGamma"
    assert ranking.loc["NoisyGamma", "loglik"] == pytest.approx(69.635179, abs=1e-6)
    assert ranking.loc["NoisyWiener", "loglik"] == pytest.approx(45.519548, abs=1e-6)
