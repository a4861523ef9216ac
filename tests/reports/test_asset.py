"""The asset report: a view of each measure's fleet analysis. Its cells run in this process."""

from pathlib import Path

import numpy as np
import pytest

import degkit as dk
from degkit.data.operations import from_paths
from tests.reports.test_options import run  # noqa: F401
from tests.reports.test_templates import assert_keeps_format_1

CASES = Path(__file__).parent / "cases"
EXACT = {"power": 1, "uncertainty": "none", "paths": 2000}


@pytest.fixture
def report(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda **given: request.getfixturevalue("run")("asset", **given)


def outlook(row):
    return [row[key] for key in ("median", "low", "high", "p_fail")]


def wear(noise=0.0):
    """Six units, two measures with the same scatter, and any error in reading them."""
    rng = np.random.default_rng(1)
    steps = rng.gamma(6, 0.1, (6, 10)) + rng.gamma(3, 0.1, (2, 6, 10))
    paths = np.pad(steps.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
    paths += rng.normal(0, noise, paths.shape)
    frame = from_paths(np.arange(11.0), {"a": paths[0], "b": paths[1]}).to_frame()
    return frame.assign(unit=np.repeat(list("ABCDEF"), 11))


def test_a_fast_unit_is_due_as_in_the_fleets_table(report):
    file = CASES / "asset_fast_unit.csv"
    results, page, _ = report(data=str(file), threshold="wear=14.5, rut=100", asset="U04")
    fleet = dk.analyse_fleet(dk.read_inspections(file, values="wear"), 14.5)
    row = fleet.table.loc["U04"]
    assert_keeps_format_1(results)
    assert outlook(results) == pytest.approx(list(row.iloc[2:6]), rel=1e-9)
    assert outlook(results["measures"][0]) == pytest.approx(list(row.iloc[2:6]), rel=1e-9)
    assert (results["action"], results["interval"]) == ("due", fleet.interval)
    assert results["median"] < 1.5
    for caution in fleet.cautions:
        assert sum(caution in said for said in results["cautions"]) == 1
    assert all(name in page for name in fleet.predictive.shares)
    assert "Multivariate" not in page + results["model"]["name"]


def test_a_renewed_pipe_with_a_limit_of_its_own(report):
    file, wall, limit = CASES / "pipes.xlsx", "Wall thickness (mm)", "Min allowed (mm)"
    given = {"data": str(file), "thresholds": {wall: limit}, "repairs": "Remarks"}
    results, _, _ = report(**given, asset="P-106")
    fleet = dk.analyse_fleet(
        dk.read_inspections(file, values=wall, thresholds=limit, repairs="Remarks")
    )
    assert outlook(results) == pytest.approx(list(fleet.table.loc["P-106"].iloc[2:6]), rel=1e-9)
    assert results["cautions"] == list(fleet.cautions)


def test_readings_that_step_backwards(report):
    frame = wear(noise=0.5)
    assert (frame.groupby("unit")["a"].diff() < 0).any()
    frame.to_csv("wear.csv", index=False)
    results, page, _ = report(data="wear.csv", threshold="a=14, b=14", asset="A", **EXACT)
    assert 0 < results["median"] < min(row["median"] for row in results["measures"])
    assert "Gaussian copula" in page


def test_the_correlation_is_that_of_the_steps(report):
    wear().to_csv("wear.csv", index=False)
    given = {"data": "wear.csv", "threshold": "a=14, b=14", "asset": "A", "model": "gamma"}
    results, _, _ = report(**given, **EXACT)
    steps = wear().groupby("unit")[["a", "b"]].diff()
    assert results["correlation"][0][1] == pytest.approx(steps["a"].corr(steps["b"]), abs=0.1)
    assert report(**given, **EXACT, independent=True)[0]["correlation"] == [[1, 0], [0, 1]]


@pytest.mark.parametrize("missed", [2, 11])
def test_a_measure_that_was_not_read_lately_is_carried_forward(report, missed):
    frame = wear()
    frame.loc[11 - missed : 10, "b"] = np.nan
    frame.to_csv("wear.csv", index=False)
    given = {"data": "wear.csv", "threshold": "a=99, b=12", "asset": "A", "model": "gamma"}
    results, page, _ = report(**given, **EXACT)
    fit = dk.GammaProcess.fit(dk.read_inspections("wear.csv", values="b"))
    whole = fit.remaining_life(12)["A"].median() + 8 if missed == 2 else fit.lifetime(12).median()
    assert results["median"] == pytest.approx(whole - 10)
    assert "Not read at the last inspection: b" in page


def test_measures_that_were_never_read_together_are_independent(report):
    frame = wear()
    odd = frame["time"] % 2 == 1
    frame.assign(a=frame["a"].mask(odd), b=frame["b"].where(odd)).to_csv("wear.csv", index=False)
    given = {"data": "wear.csv", "threshold": "a=14, b=14", "asset": "A", "model": "gamma"}
    results, page, _ = report(**given, **EXACT)
    assert results["correlation"] == [[1, 0], [0, 1]]
    assert "too seldom read together" in page


def test_an_asset_that_has_failed(report):
    wear().to_csv("wear.csv", index=False)
    given = {"data": "wear.csv", "threshold": "a=5, b=14", "asset": "A", "model": "gamma"}
    results, _, _ = report(**given, **EXACT)
    assert (results["action"], results["median"], results["p_fail"]) == ("failed", 0, 1)
    assert outlook(results["rules"][-1]) == pytest.approx(outlook(results["measures"][1]))


def test_exact_gamma_processes_of_a_lone_unit_are_the_multivariate_one(report):
    limits = {"DMI": 6, "IRI": 1.9}
    results, _, _ = report(data="example", threshold=limits, model="gamma", **EXACT)
    fit = dk.MultivariateGammaProcess.fit(dk.datasets.ontario_pavement()[list(limits)])
    assert results["median"] == fit.remaining_life(limits, paths=2000, rng=0)[0].median()
    assert results["model"]["parameters"] == fit.params
