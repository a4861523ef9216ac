"""What chapter 7 says of its results."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import degkit as dk
from degkit.course.exercises import ch07_own_data as exercises
from degkit.explorers import Workbench, ch07_figures, ch07_own_data
from tests.notebooks.course import run_chapter

SEVEN = {"P-04", "P-05", "P-03", "P-06", "P-12", "P-14", "P-01"}


@pytest.fixture(scope="module")
def chapter():
    return run_chapter("07")


def listed(fleet):
    return set(fleet.table.index[fleet.table["action"] != "keep in service"])


def test_the_fits_find_the_truth(chapter):
    intervals = chapter.differ.ci()
    for name, true in {"shape": 0.008, "mean_rate": 10, "rate_cov": 0.3}.items():
        assert intervals[name][0] < true < intervals[name][1]
    assert chapter.noise_sd == pytest.approx(0.15, abs=0.01)
    low, high = dk.GammaProcess.fit(chapter.cracks, spread="fit", transform="fit").ci()["exponent"]
    assert low < -1 < high


def test_the_work_by_hand_agrees_with_the_library(chapter):
    assert chapter.by_hand == pytest.approx(chapter.by_degkit, abs=0.003)
    filtered = [chapter.last["level"], chapter.last["level_sd"]]
    assert [chapter.level, np.sqrt(chapter.v)] == pytest.approx(filtered)


def test_the_blend_is_the_product_of_the_two_curves():
    shown = ch07_figures.filter_step(2, 0.1, 2.6, drift=0.2, sigma=0.15, noise_sd=0.25).readouts
    x = np.linspace(0, 5, 2001)
    product = stats.norm.pdf(x, 2.2, np.hypot(0.1, 0.15)) * stats.norm.pdf(x, 2.6, 0.25)
    mean = np.average(x, weights=product)
    assert shown["Blend (mm)"] == pytest.approx(mean)
    assert shown["The blend's sd (mm)"] ** 2 == pytest.approx(
        np.average((x - mean) ** 2, weights=product)
    )


def test_only_both_parts_foresee_the_fast_pipes(chapter):
    table = ch07_figures.failures_foreseen(chapter.fits, chapter.later >= 4, 4, 5)
    assert table.loc["spread only"].iloc[0] == 0
    assert table.loc["both"].to_numpy() == pytest.approx(
        table.loc["the truth"].to_numpy(), rel=0.15
    )
    failures = table.iloc[:, -1]
    assert failures.iloc[:3].max() < 0.75 * failures["the truth"]


def straightened(exponent, **options):
    """The shares inside and worse, in per cent, and the score."""
    return list(ch07_own_data.straighten.scene(exponent=exponent, **options).readouts.values())


def test_the_cracks_are_best_forecast_on_their_own_scale():
    assert min(np.arange(-2.5, 1.1, 0.25), key=lambda e: straightened(e)[2]) == -1
    inside, worse, _ = straightened(1)
    assert inside < 30
    assert inside + worse == 100
    inside, worse, _ = straightened(-2.5)
    assert inside < 50
    assert worse == 0


@pytest.mark.parametrize("exponent", [1, -1])
def test_the_explorers_simple_forecast_fares_like_the_librarys(exponent):
    full = dk.backtest(ch07_figures.cracks(), power=1, transform=exponent)
    inside, _, score = straightened(exponent)
    assert inside == pytest.approx(100 * full.coverage, abs=5)
    assert score == pytest.approx(full.score, rel=0.15)


def test_its_intervals_hold_on_the_true_scale():
    shares = [straightened(-1, data=ch07_figures.cracks(seed))[0] for seed in range(60)]
    assert np.mean(shares) == pytest.approx(90, abs=2.5)


def test_the_decision_is_the_one_that_the_truth_would_make(chapter):
    table = chapter.fleet.table
    true = chapter.truth.remaining_life(5, age=table["age"], level=table["reading"]).cdf(1200)
    assert listed(chapter.fleet) == set(table.index[true > 0.05]) == SEVEN
    assert chapter.plan.loc["P-01", "if alike"] < 0.05
    assert [caution.kind for caution in chapter.fleet.cautions] == ["extrapolation"]


def test_the_workbench_tasks():
    workbench = Workbench()
    workbench.set(interval=1200)
    assert listed(workbench.fleet) == SEVEN
    workbench.set(model="GammaProcess")
    assert listed(workbench.fleet) == SEVEN - {"P-01"} | {"P-13"}
    assert "better model" in [caution.kind for caution in workbench.fleet.cautions]


def test_the_axles_distance_has_about_its_risk_under_the_truth():
    rows = pd.read_csv(exercises.AXLES, skiprows=2).groupby("Axle").last().to_numpy()
    distance, grown, gap = rows[:, 0], np.log(rows[:, 1] / 2), np.log(25 / rows[:, 1])
    shape, further = 10 / 20_000, exercises.axles.expected()
    b = 16 / 60 + grown
    risks = stats.betaprime.sf(gap / b, shape * further, 16 + shape * distance)
    assert 0.01 < risks.max() < 0.1
