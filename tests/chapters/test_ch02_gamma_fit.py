"""What chapter 2 says, held against what it computes."""

import re

import numpy as np
import pytest
from scipy import stats

import degkit as dk
from degkit.course.exercises import ch02_gamma_fit as exercises
from degkit.explorers import ch02_figures as figures
from degkit.explorers import ch02_gamma_fit as explore
from tests.notebooks.course import run_chapter


@pytest.fixture(scope="module")
def chapter():
    return run_chapter("02")


def test_the_search_and_the_bend_by_hand_agree_with_the_library(chapter):
    fit = chapter.fit
    assert chapter.best == pytest.approx(fit.params["shape"], abs=0.005)
    assert chapter.mean_wear == pytest.approx(fit.model.mean(1), rel=1e-5)
    assert chapter.information**-0.5 == pytest.approx(fit.stderr["shape"], rel=0.005)
    assert 1 < chapter.again.stderr["shape"] / fit.stderr["shape"] < 1.3


def test_the_sliders_reach_the_top_of_the_hill():
    scores = [explore.likelihood.scene(mean=4.2, shape=a) for a in (2, 4.25, 12)]
    short = [float(scene.readouts["Short of the best by"]) for scene in scores]
    assert short[1] == 0 < min(short[0], short[2])
    x = figures.increments(explore.LINERS)[0]
    heights = stats.gamma.pdf(x, 6, scale=4.2 / 12)
    assert float(scores[2].readouts["Your score"]) == pytest.approx(
        np.log(heights.prod()), abs=0.05
    )


def test_a_survey_is_fitted_as_scipy_fits_it():
    paths, estimates = explore.resurvey.scene(surveys=7, liners=3).panels
    steps = np.diff(paths.marks[0].y).ravel()
    assert estimates.marks[-1].x == pytest.approx(2 * stats.gamma.fit(steps, floc=0)[0], rel=1e-3)


def test_four_times_the_liners_halve_the_scatter_and_one_looks_too_steady():
    one, eight, many = (
        list(explore.resurvey.scene(surveys=500, liners=n).readouts.values()) for n in (1, 8, 32)
    )
    assert many[0] / eight[0] == pytest.approx(0.5, abs=0.08)
    assert one[1] > 1.5 * explore.LINER.shape


def test_plug_in_intervals_hold_half_and_predictive_ones_far_more(chapter):
    shown = chapter.trials.readouts.values()
    plug_in, predictive = (int(re.search(r"(\d+)% on average", text)[1]) / 100 for text in shown)
    assert 0.42 <= plug_in <= 0.58
    assert 0.8 <= predictive <= 0.95


def test_the_predictive_by_hand_is_near_the_librarys(chapter):
    library = chapter.trial.predictive().lifetime(20).cdf(3)
    assert chapter.by_hand == pytest.approx(library, rel=0.35)
    assert chapter.trial.lifetime(20).cdf(3) < 0.001 < chapter.truth.lifetime(20).cdf(3) < library


@pytest.mark.parametrize("seed", [3, 7])
def test_only_censoring_survives_a_coarse_gauge(seed):
    _, dropped, patched, censored = figures.coarse_gauge(explore.LINER, seed).readouts.values()
    assert (dropped > 8, patched < 2) == (True, True)
    assert censored == pytest.approx(4, rel=0.2)


def test_the_clock_is_borderline_and_nearly_doubles_the_life(chapter):
    assert 0.05 < chapter.slowing.test(power=1).p_value < 0.07
    assert chapter.slowing.aic < chapter.steady.aic
    steady, slowing = (f.remaining_life(9.5)[0].mean() for f in (chapter.steady, chapter.slowing))
    assert 1.8 < slowing / steady < 2


def test_the_decision_is_the_one_that_the_truth_makes(chapter):
    wear = chapter.data.values.reshape(8, -1)[:, -1]
    assert chapter.true_risk == pytest.approx(stats.gamma.sf(20 - wear, 4))
    replace, _, by_truth = (list(chapter.liners[which]) for which in chapter.verdicts.values())
    assert replace == by_truth == ["3", "7"]
    assert chapter.risk == pytest.approx(chapter.plug_in, abs=0.03)


def test_against_the_papers(chapter):
    assert chapter.zhang["shape"]["censored"] == pytest.approx(4, rel=0.02)
    assert chapter.zhang.columns.name.startswith("26%")
    by_scipy = stats.gamma.sf(5 - 4.387, 4.074 * 0.25, scale=1 / 1.0318)
    assert chapter.thesis_risk == pytest.approx(by_scipy)
    assert chapter.thesis_risk > chapter.thesis.cdf(5, 2)
    published, computed = chapter.table_4.to_numpy().T
    assert (abs(computed - published) < [0.05, 0.0051, 0.005]).all()


def test_the_task_replaces_the_screens_that_the_truth_would():
    data = dk.read_inspections(exercises.SCREENS)
    truth = dk.GammaProcess(shape=4, rate=4, power=1.5)
    risks = truth.remaining_life(12.5, age=4, level=data.values[data.time == 4]).cdf(1)
    power, _, count = exercises.screens.expected()
    assert (power, count) == (pytest.approx(1.5, abs=0.05), (risks > 0.1).sum())
    assert dk.GammaProcess.fit(data, power="fit").test(power=1).p_value < 1e-6


def test_data_outvotes_a_modest_prior_but_not_a_sure_one():
    def interval(**settings):
        text = explore.prior.scene(**settings).readouts["Predictive, 90% (years)"]
        return np.array(text.split(" to "), float)

    truth = explore.LINER.lifetime(20).interval(0.9)
    assert interval(doubt=1.2) == pytest.approx(truth, abs=0.35)
    assert np.ptp(interval(doubt=5)) > 1.5 * np.ptp(truth)
    assert interval(expected=8, doubt=1.2, liners=8)[0] < truth[0] / 2
    assert interval(expected=8, doubt=5, liners=8) == pytest.approx(interval(liners=8), abs=0.35)


@pytest.mark.parametrize(("expected", "doubt", "liners"), [(4, 2, 1), (2, 5, 1), (8, 1.2, 8)])
def test_the_explorers_grid_gives_the_librarys_predictive(expected, doubt, liners):
    scene = explore.prior.scene(expected=expected, doubt=doubt, liners=liners)
    predictive = scene.model.predictive(dk.Prior(rate=expected, below=doubt * expected))
    curve = scene.panels[1].marks[1]
    assert curve.y == pytest.approx(predictive.lifetime(20).cdf(curve.x), abs=0.015)
