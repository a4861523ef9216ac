"""What the laser, crack and road studies say of their results. They need the public data."""

import numpy as np
import pytest

import degkit as dk
from degkit.data.operations import from_paths
from degkit.explorers import case_figures
from tests.notebooks.course import run_chapter


def test_lasers():
    case = run_chapter("lasers")
    assert case.alike.aic - case.differ.aic > 14
    assert case.outcome["failed"].tolist() == [1, 1, 1, 0, 0, 3]
    assert case.outcome["alike"].iloc[-1] < 1.5
    assert case.test.coverage == pytest.approx(0.82, abs=0.01)
    promised = np.array([life.ppf([0.05, 0.01]) for life in case.new.values()])
    assert promised[:, 1] == pytest.approx([4000, 3000, 2700], abs=60)
    assert promised[:2, 0] == pytest.approx([4250, 3550], abs=20)
    assert 3300 <= promised[2, 0] < 3400  # a promise is rounded down
    young = dk.analyse_fleet(case.lasers.until(1000), 10).life.cdf(3000)
    assert np.sort(young)[[-3, -1]] == pytest.approx([0.35, 0.49], abs=0.02)


def test_cracks():
    case = run_chapter("alloy")
    assert case.default.life.cdf(0.06).sum() < 8 < case.broke.sum()
    assert case.default.backtest.coverage > 0.85
    assert case.fits["first half"].ci()["exponent"][0] > case.fits["whole test"].params["exponent"]
    *early, finished = (test.coverage for test in case.tests.values())
    assert max(early) < 0.7 < 0.85 < finished
    assert 0.03 < case.left.ppf(0.01) < case.fastest < 0.04
    longer = case.forecasts["all 21"].remaining_life(1.6, age=0, level=1.4)
    assert longer.ppf(0.01) == pytest.approx(0.012, abs=0.001)
    steady = dk.WienerProcess.fit(case.cracks, spread="fit").predictive()
    assert steady.remaining_life(1.6, age=0, level=1.2).median() == pytest.approx(0.069, abs=0.001)


def test_roads():
    case = run_chapter("resurfaced")
    ignored, marked = (fit.params for fit in case.fits.values())
    assert ignored["drift"] < marked["drift"]
    assert ignored["drift_sd"] < marked["drift_sd"] / 2
    assert case.fleet.fit.scale.exponent is None
    assert (case.current & case.rough).sum() == 14
    assert [case.risks.sum(), case.more] == pytest.approx([30, 42], abs=0.5)
    assert case.outcome["seen to pass"].tolist() == [2, 9, 9]
    assert (case.outcome["seen to pass"] > case.outcome["expected to pass"]).iloc[:2].all()


def test_the_summaries_on_paths_with_known_answers():
    ages = np.linspace(0, 1, 201)
    data = from_paths(ages, {"length": 1 / (1 - np.outer([0.6, 0.61], ages))})
    assert case_figures.growth(data).readouts["Power of the length"] == 2
    assert case_figures.shortest_passage(data, 1, 2) == pytest.approx(0.5 / 0.61, rel=1e-4)
    assert case_figures.failed(data, 2.53).tolist() == [False, True]
