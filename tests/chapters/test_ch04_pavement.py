"""What chapter 4 says, against its own cells."""

import numpy as np
import pytest

from degkit.course.exercises import ch04_pavement as exercises
from degkit.explorers import ch04_figures as figures
from tests.notebooks.course import run_chapter


def test_the_loop_agrees_with_the_library():
    chapter = run_chapter("04")
    counted = (chapter.damage >= chapter.gap).mean(axis=0)
    assert counted == pytest.approx(
        [chapter.left.under(m).cdf(6) for m in chapter.limits], abs=0.01
    )
    assert chapter.counted == pytest.approx(chapter.left.cdf(6), abs=0.01)


def test_a_fleet_recovers_the_correlations_that_one_road_cannot():
    chapter = run_chapter("04")
    for name in list(chapter.fit.params)[-3:]:
        (low, high), (lower, upper) = chapter.fit.ci()[name], chapter.fleet_fit.ci()[name]
        assert low < 0 < high
        assert lower < chapter.fit.params[name] < upper < lower + 0.2


def test_trusting_six_years_doubles_the_risk_and_a_lower_aim_cures_it():
    chapter = run_chapter("04")

    def run(aim, seed):
        return figures.true_risks(chapter.fit, chapter.limits, aim, seed).readouts[
            "Mean true risk (%)"
        ]

    assert run(0.1, seed=1) > 20
    assert run(chapter.aim, seed=2) == pytest.approx(10, abs=4)  # on other owners
    assert int(chapter.wait) == 1


def test_the_appendix_agrees_with_the_paper():
    chapter = run_chapter("04")
    for cell in figures.published_fit(chapter.fit).to_numpy().ravel():
        paper, ours = map(float, cell.split("|"))
        assert ours == pytest.approx(paper, abs=0.0501 if paper > 10 else 0.005)
    paper, ours = figures.published_correlations(chapter.fit).to_numpy().T
    assert ours == pytest.approx(paper, abs=0.005)
    paper, running, restarted = chapter.table_6.to_numpy().T
    assert restarted == pytest.approx(paper, abs=0.11)
    assert running[-1] == 10.66


def test_the_seals_plan_holds_under_their_truth_and_the_independent_one_does_not():
    leak = exercises._SEALS.lifetime({"Inner": 2.5, "Outer": 2.5}, fails_when="all", rng=0)
    ages = [
        [exercises._overhaul(k, 2.5, independent=i) for k in range(1, 7)] for i in (False, True)
    ]
    joint, apart = np.mean(leak.cdf(ages), axis=1)
    assert joint == pytest.approx(0.05, abs=0.015)
    assert apart > 0.09
