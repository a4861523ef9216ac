"""Every part at once on the Alloy-A cracks (Lu & Meeker, 1993), against dense normal algebra."""

import pytest

import degkit as dk


def test_wiener_with_spread_noise_and_a_fitted_transform(public_data):
    data = dk.read_inspections(public_data / "alloy_a_crack.csv")
    fit = dk.WienerProcess.fit(data, spread="fit", noise_sd="fit", transform="fit")
    expected = {
        "drift": 3.7312797,
        "sigma": 0.0412760,
        "drift_sd": 0.6534408,
        "noise_sd": 0.00328495,
        "exponent": -1.5426982,
    }
    assert fit.params == pytest.approx(expected, rel=1e-4)
    assert fit.loglik == pytest.approx(767.8364025, abs=1e-5)
