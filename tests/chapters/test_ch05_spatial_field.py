"""What chapter 5 says, against its own cells."""

import numpy as np
import pytest

import degkit as dk
from degkit.course.exercises import ch05_spatial_field as exercises
from degkit.explorers import ch05_figures as figures
from tests.notebooks.course import run_chapter


def test_the_variogram_by_hand_is_the_librarys_and_the_formulas():
    chapter, lags = run_chapter("05"), np.arange(1, 6)
    ours = [np.mean(np.log(chapter.X[:, r:] / chapter.X[:, :-r]) ** 2) / 2 for r in lags]
    assert ours == pytest.approx(chapter.library[:5])
    assert ours == pytest.approx(chapter.beams.semivariance(lags, 30), rel=0.03)


def test_positions_measure_the_length_and_visits_the_weather():
    base, positions, visits = (bars.y for bars in figures.more_readings(1).panels[0].marks)
    assert positions[0] == pytest.approx(base[0])
    assert visits[0] < 0.6 * base[0]
    assert positions[3] < 0.3 * min(base[3], visits[3])


def test_the_true_life_foretells_how_decks_really_go_on():
    """Each deck is simulated further with the same seed, so its true risks must come true."""
    truth, grid = dk.SpatialGammaField(shape=1, rate=2, variance=0.6, length=3), np.arange(40)
    risks, failed = [], []
    for seed in range(300):
        deck, later = (figures.survey(truth, years, grid, seed) for years in (8, 20))
        risks.append(figures.true_life_left(truth, deck, 25, 0.1, seed).cdf(12))
        failed.append((later.surveys[0].values[-1] >= 25).mean() >= 0.1)
    risks, failed = np.array(risks), np.array(failed)
    for part in (risks < 0.5, risks >= 0.5):
        assert failed[part].mean() == pytest.approx(risks[part].mean(), abs=0.06)


def test_allowing_for_doubt_brings_the_true_risk_nearer_its_aim():
    chapter = run_chapter("05")
    dates = [life.ppf(0.05) for life in (chapter.trusting, chapter.doubting)]
    assert chapter.true_life.cdf(dates) == pytest.approx([0.13, 0.08], abs=0.005)


def test_the_appendix_agrees_with_the_paper():
    chapter = run_chapter("05")
    paper, deviation, ours, _ = chapter.table_4.to_numpy().T
    assert (np.abs(paper - ours) < 2 * deviation).all()
    for row in chapter.other_tables.to_numpy():
        paper, ours = np.array([cell.split("|") for cell in row], float).T
        assert ours == pytest.approx(paper, rel=0.3)
    assert [round(x) for x in figures.published_forecasts().readouts.values()] == [11, 9, 37]


def test_the_sea_walls_readings_show_their_kind_and_give_the_truth_back():
    wall = dk.read_inspections(exercises.wall_survey(1), positions=["x"])
    with pytest.warns(dk.InputWarning, match="do not rise together"):
        dk.SpatialGammaField.fit(wall)
    fit = dk.SpatialGammaField.fit(wall, increments="independent")
    assert [fit.model.shape, fit.model.rate] == pytest.approx([0.25, 0.3], rel=0.3)
