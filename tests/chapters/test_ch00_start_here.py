"""What the tour says, against its own cells."""

import pytest
from scipy import integrate, stats

from degkit.explorers.ch00_start_here import plan, wall_loss
from tests.notebooks.course import run_chapter


def test_scatter_moves_the_first_failures_more_than_the_mean():
    found = [round(x) for cov in (0.4, 0.8) for x in wall_loss.scene(cov=cov).readouts.values()]
    assert found == [26, 16, 28, 10]


def test_the_plans_cost_is_a_cycles_mean_cost_over_its_mean_length():
    def survival(t):
        return stats.gamma.cdf(5, 0.625 * t, scale=1 / 3.125)

    cost, leaks = plan.scene(age=17).readouts.values()
    assert leaks == pytest.approx(100 * (1 - survival(17)))
    assert cost == pytest.approx((10_000 + 900 * leaks) / integrate.quad(survival, 0, 17)[0])


def test_cheaper_leaks_add_a_year_or_two():
    tour, cheaper = run_chapter("00"), run_chapter("00", failure_cost=50)
    assert [round(run.plan.policy.age) for run in (tour, cheaper)] == [13, 14]
    assert tour.plan.p_corrective == pytest.approx(0.02, abs=0.005)


def test_the_plan_is_nearly_as_good_as_knowing_the_truth():
    tour = run_chapter("00")
    assert 1 <= tour.bill.cost_rate / tour.ideal.cost_rate < 1.03
