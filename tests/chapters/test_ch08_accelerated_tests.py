"""What chapter 8 and its case study say, held against what they compute."""

import numpy as np
import pytest

import degkit as dk
from degkit.explorers import ch08_accelerated_tests as explore
from degkit.inference.stressed_fit import moved
from tests.notebooks.course import run_chapter


def test_the_line_by_hand_and_the_decision():
    chapter = run_chapter("08")
    assert -chapter.slope == pytest.approx(chapter.fit.params["activation_energy"], abs=0.02)
    assert chapter.by_hand == pytest.approx(chapter.median, rel=0.1)
    exact, honest, true = explore.risks(chapter.in_use, 45, 15).readouts.values()
    assert max(exact, true) < 1 < 4 < honest
    assert chapter.risk_at(43) < 0.02
    assert chapter.in_use.check_law().p_value > 0.1
    assert not chapter.in_use.notes
    failed = chapter.table[chapter.table[explore.LOSS] >= 20]
    assert set(failed[explore.OVEN]) == {105}


def test_stretching():
    found = [[*explore.stretch.scene(energy=e).readouts.values()] for e in (0.6, 0.7, 0.8)]
    assert np.round([found[0][2], found[1][0], found[2][2]]).tolist() == [13, 57, 30]


@pytest.mark.parametrize(
    ("change", "margin"),
    [
        ({}, 62),
        ({"units": 48}, 41),
        ({"months": 12}, 41),
        ({"coolest": 65}, 31),
        ({"coolest": 65, "share": 70}, 27),
        ({"coolest": 65, "hottest": 125}, 23),
    ],
)
def test_the_margins_quoted(change, margin):
    assert round(explore.plan.scene(**change).readouts["Margin at 45 °C (%)"]) == margin


def test_a_plan_foretells_the_scatter_of_fits():
    def log_rate(seed):
        data = dk.read_inspections(explore.oven_test(seed), stress=explore.OVEN)
        fit = dk.GammaProcess.fit(data, stress_law="arrhenius")
        return np.log(moved(fit, {explore.OVEN: 45}).model.mean(1))

    foretold = explore.rate_error(np.array(explore.OVENS), np.full(3, 8), 6)
    assert np.std([log_rate(seed) for seed in range(80)]) == pytest.approx(foretold, rel=0.2)


def test_a_second_mechanism_lengthens_the_forecast():
    def shown(**change):
        _, fitted, true, check = explore.mechanism.scene(seed=1, **change).readouts.values()
        return round(fitted), round(true), check

    assert shown(hottest=125) == (78, 20, "under 0.001")
    assert shown(hottest=125, dropped=True) == (18, 20, "no check")
    assert shown(hottest=125, middle=False)[2] == "no check"


@pytest.mark.parametrize("seed", range(3))
def test_the_explorers_quick_fit_is_the_librarys(seed):
    table = explore.oven_test(seed)
    fit = dk.GammaProcess.fit(
        dk.read_inspections(table, stress=explore.OVEN), stress_law="arrhenius"
    )
    steps = np.diff(table[explore.LOSS].to_numpy().reshape(24, -1)).reshape(3, -1)
    design = np.c_[np.ones(3), explore.warmth(explore.OVENS) - explore.warmth(65)]
    (log_shape, energy), rate, loglik = explore._fit(steps, design)
    found = {"shape": 12 * np.exp(log_shape), "rate": rate, "activation_energy": energy}
    assert found == pytest.approx(dict(fit.params), rel=1e-4)
    ratio = 2 * (explore._fit(steps, np.eye(3))[2] - loglik)
    assert ratio == pytest.approx(fit.check_law().statistic, abs=1e-4)


def test_the_case_study(public_data):
    case = run_chapter("resistors_and_adhesive")
    assert not case.in_use.notes
    assert case.resistor_risk < 0.001
    assert case.factor.min() * 8.084 / 8.766 > 20
    exact, *honest = (life.cdf(15 * 8766) for life in case.lives.values())
    assert 0.01 < exact < 0.012
    assert 0.02 < min(honest) < max(honest) < 0.04
    assert case.lives["with estimation error"].ppf(0.01) / 8766 == pytest.approx(10, abs=0.7)
