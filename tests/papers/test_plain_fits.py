"""Fits to published data, against plain optimisation done apart from degkit."""

import pytest

import degkit as dk


@pytest.mark.parametrize(
    ("measure", "shape", "rate", "power", "loglik"),
    [
        ("DMI", 5.8662034, 14.663403, 1.0159652, 2.5506103),
        ("IRI", 14.674892, 195.12396, 1.1205067, 14.544164),
        ("Rut depth", 13.246164, 13.264389, 0.63580407, 1.6807387),
    ],
)
def test_ontario_pavement(measure, shape, rate, power, loglik):
    fit = dk.GammaProcess.fit(dk.datasets.ontario_pavement()[measure], power="fit")
    assert fit.params == pytest.approx({"shape": shape, "rate": rate, "power": power}, rel=1e-5)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "params", "loglik"),
    [
        (dk.GammaProcess, {"shape": 0.028783578, "rate": 14.124091}, 69.635179),
        (dk.WienerProcess, {"drift": 0.0020379067, "sigma": 0.012659672}, 45.519548),
        (dk.InverseGaussianProcess, {"drift": 0.0020379067, "shape": 5.4600491e-05}, 75.115409),
    ],
)
def test_lasers(public_data, model, params, loglik):
    fit = model.fit(dk.read_inspections(public_data / "gaas_laser.csv"))
    assert fit.params == pytest.approx(params, rel=1e-5)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)
    assert (fit.remaining_life(threshold=10).mean() == 0).sum() == 3
