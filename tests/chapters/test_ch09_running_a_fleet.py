"""What chapter 9 says, held against what it computes."""

import numpy as np
import pytest
from scipy import stats

import degkit as dk
from degkit.course.exercises import ch09_running_a_fleet as exercises
from degkit.explorers import ch09_running_a_fleet as explore
from degkit.explorers.ch09_game import rivals
from degkit.maintenance import Luck
from tests.notebooks.course import run_chapter


@pytest.fixture(scope="module")
def chapter():
    return run_chapter("09")


def test_the_adaptive_plan_wins_on_average_but_not_always(chapter):
    bills = chapter.games.model
    assert list(bills.mean().sort_values().index) == ["Adaptive", "Periodic", "Age", "To failure"]
    assert 0.6 < (bills["Adaptive"] < bills["Periodic"]).mean() < 0.9
    paired = (bills["Adaptive"] - bills["Periodic"]).var()
    assert paired < 0.9 * (bills["Adaptive"].var() + bills["Periodic"].var())


def test_the_tasks_of_the_game(chapter):
    periodic = rivals(**chapter.case)["Periodic"]
    assert (periodic.interval, round(periodic.limit)) == (3, 9)
    assert 1800 < chapter.games.model["Periodic"].median() < 2000
    luck = Luck(chapter.pipe, 15, assets=600, horizon=30, step=1, rng=0)
    trusting = dk.AdaptivePolicy(levels=[0, 9, 10], waits=[10, 1, 1])
    theirs, yours = (
        luck.run(plan, costs=chapter.costs).events["event"].value_counts()
        for plan in (periodic, trusting)
    )
    assert yours["inspection"] < theirs["inspection"]
    assert yours["failure"] > theirs["failure"]


def test_the_risk_of_a_wait():
    risks = [explore.next_visit.scene(reading=x).readouts["Risk of a leak by then"] for x in (2, 9)]
    assert risks == [f"{stats.gamma.sf(gap, 3):.2%}" for gap in (13, 6)] == ["0.02%", "6.20%"]
    scenes = [explore.next_visit.scene(reading=x) for x in (0, 5, 10)]
    waits = [scene.readouts["Wait for a risk of 1% (years)"] for scene in scenes]
    assert list(np.round(waits, 1)) == [7.3, 4.0, 1.2]
    assert stats.gamma.sf(15, 11) > 0.1  # the first prediction


def test_the_saving_is_mostly_in_planned_replacements(chapter):
    level, best = chapter.plans["Level"], chapter.best
    saved = {kind: cost - best.by_kind[kind] for kind, cost in level.by_kind.items()}
    assert saved["preventive"] > sum(saved.values()) / 2
    assert best.p_corrective == pytest.approx(level.p_corrective, rel=0.05)
    assert best.inspections < level.inspections
    assert round(best.policy.first) == 6


def test_dynamic_programming_by_hand(chapter):
    assert chapter.by_hand == pytest.approx(chapter.best.cost_rate, rel=0.003)


def test_only_a_large_error_in_the_model_undoes_the_lead(chapter):
    ahead = chapter.surprises["Adaptive"] < chapter.surprises["Periodic"]
    assert list(ahead) == [True, True, False, False]


def test_planning_for_a_poor_gauge_recovers_about_half(chapter):
    assert [chapter.blurred.readouts[sd] for sd in ("0.5 mm", "2 mm")] == ["+1%", "+14%"]
    exact, *_, believed, _ = chapter.blurred.model
    assert chapter.loss / (believed - exact) == pytest.approx(0.5, abs=0.1)


def test_discounting_moves_the_price_more_than_the_plan(chapter):
    shown = [list(explore.discounting.scene(percent=p).readouts.values()) for p in (0, 5, 10)]
    assert [(round(limit, 1), round(cost, 2)) for limit, cost, _ in shown[:2]] == [
        (9.1, 5.75),
        (9.5, 4.49),
    ]
    assert [regret for *_, regret in shown] == ["0.0%", "0.6%", "2.2%"]
    before, after = (row for _, row in chapter.patient.iterrows())
    assert after["limit (mm)"] > before["limit (mm)"]
    assert 0.99 < after["present value"] / before["present value"] < 1


def test_the_budget_holds_under_the_truth(chapter):
    assert chapter.held > 0.8
    assert chapter.high - chapter.expected > chapter.expected - chapter.low
    assert chapter.high < chapter.budget.table["spending high"].sum()


def test_the_liners_wear_as_the_solution_says():
    liners = dk.read_inspections(exercises.LINERS)
    steady, free = (dk.GammaProcess.fit(liners, power=power) for power in (1, "fit"))
    assert steady.aic < free.aic < dk.InverseGaussianProcess.fit(liners).aic - 10
