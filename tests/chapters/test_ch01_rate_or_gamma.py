"""What chapter 1 says, against its own cells."""

import numpy as np
import pytest
from scipy import stats

from degkit.course.exercises import ch01_rate_or_gamma as exercises
from degkit.explorers import ch01_figures as figures
from tests.notebooks.course import run_chapter


def test_the_counts_agree_with_the_formulas():
    chapter = run_chapter("01")
    for name, life in chapter.lives.items():
        counted = (chapter.damage[name] >= chapter.threshold).mean(axis=0)
        assert counted == pytest.approx(life.cdf(chapter.years), abs=0.01)


def test_the_counted_hazard_is_density_over_survival():
    life = run_chapter("01").lives["Gamma process"]
    bars = figures.survivors(life, seed=1).panels[2].marks[0]
    assert bars.y == pytest.approx(life.hazard(bars.x), rel=0.2, abs=0.001)


@pytest.mark.parametrize("cov", [0.1, 0.4, 1])
def test_only_the_random_rates_hazard_falls(cov):
    ages = np.linspace(25, 200, 36)
    line, gamma = (m.lifetime(100).hazard(ages) for m in figures.matched(2, cov, 100).values())
    assert line[-1] < line[10]
    assert (np.diff(gamma) > 0).all()


def test_the_weibull_fit_with_survivors_is_scipys():
    ends = stats.weibull_min(3, scale=50).rvs(40, random_state=0)
    ages, failed = np.minimum(ends, 45), ends < 45
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(ages, ~failed), floc=0
    )
    assert figures.fit_weibull(ages, failed) == pytest.approx((shape, scale), rel=1e-4)


def test_readings_answer_before_failures_do():
    chapter = run_chapter("01")
    failures, readings, _ = figures.failures_or_readings(chapter.gamma, 100, 1).panels[0].marks
    errors = [
        m.y.reshape(4, -1) / chapter.gamma.lifetime(100).ppf(0.05) - 1 for m in (failures, readings)
    ]
    assert np.isnan(errors[0][0]).mean() > 0.9
    assert np.abs(np.median(errors[1], axis=1)).max() < 0.1
    assert np.std(errors[1][-1]) < np.std(errors[0][-1]) < 0.2


def test_the_compromise_wastes_less_than_either_wrong_model():
    chapter = run_chapter("01")
    table = figures.bills(chapter.lives, chapter.costs)
    assert list(table["above the best"]) == ["0%", "15%", "26%", "0%"]
    assert chapter.candidates[chapter.choice] == pytest.approx(18)
    assert chapter.extra[:, chapter.choice].max() < 0.08


def test_the_appendix_agrees_with_the_paper():
    for age, our_age, cost, our_cost in figures.published_plans().to_numpy():
        assert round(our_age) == age
        assert cost in ("not given", our_cost)
    rows = figures.published_percentiles().to_numpy()
    assert rows[1::2] == pytest.approx(rows[::2], abs=3)


def test_the_tasks_diagnosis_finds_every_harbours_true_kind():
    for harbour in exercises.which_harbour.vary["harbour"]:
        steps = np.diff(exercises.pile_survey(harbour)["Damage"].to_numpy().reshape(40, 3))
        assert (np.corrcoef(steps.T)[0, 1] > 0.6) == (harbour % 3 == 0)
