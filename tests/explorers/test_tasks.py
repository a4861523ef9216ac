"""The explorers show what the chapters' folded "What you should see" answers say."""

import nbformat
import numpy as np
import pytest
from scipy import stats

import degkit as dk
from degkit.course.chapters import CHAPTERS
from degkit.explorers import (
    ch01_rate_or_gamma,
    ch02_gamma_fit,
    ch03_wiener,
    ch04_pavement,
    ch05_spatial_field,
    ch06_policies,
    ch07_own_data,
)


def read(explorer, **settings):
    return list(explorer.scene(**{"seed": 1} | settings).readouts.values())


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda chapter: chapter.name)
def test_every_explorer_is_followed_by_tasks_and_their_answer(chapter):
    cells = nbformat.read(chapter.path, 4).cells
    texts = [[o.get("data", {}).get("text/plain", "") for o in c.get("outputs", [])] for c in cells]
    after = [
        cells[k + 1].source
        for k, shown in enumerate(texts)
        if any(text.startswith(("Explorer:", "Workbench")) for text in shown)
    ]
    assert after
    for source in after:
        assert "\n2. " in source.partition("What you should see</summary>")[0]
        assert "What you should see</summary>" in source


def test_01_tasks():
    chapter = ch01_rate_or_gamma
    assert read(chapter.two_models, age=100)[2:] == pytest.approx([0.92, 0.98], abs=0.005)
    assert read(chapter.one_inspection, level=60)[:2] == pytest.approx([13, 23], abs=0.5)
    line, _, gamma, _, *extra = read(chapter.replacement_age, failure_cost=5)
    assert (round(line), round(gamma), extra) == (28, 30, ["+0%", "+0%"])


def test_02_tasks():
    found, best = read(ch02_gamma_fit.newton, steps=5)
    assert found == pytest.approx(best, abs=0.001)
    assert read(ch02_gamma_fit.newton, start=8.6)[0] < 0


def test_03_tasks():
    tripped, above, *_ = read(ch03_wiener.first_passage, drift=0)
    assert tripped == pytest.approx(2 * above)
    assert read(ch03_wiener.first_passage, sigma=0.5)[1] / stats.norm.sf(10) == pytest.approx(1)
    exact, *grid = read(ch03_wiener.coarse_grid, halvings=6)
    assert grid == pytest.approx([0.45, exact], abs=0.005)
    assert 0.5 < (exact - grid[0]) / (exact - read(ch03_wiener.coarse_grid, halvings=4)[1]) < 0.65


@pytest.mark.parametrize(("rho", "both"), [(-1, "0.0%"), (0, "1.0%"), (0.6, "3.9%"), (1, "10.0%")])
def test_04_years_bad_for_both(rho, both):
    assert read(ch04_pavement.copula, correlation=rho)[:2] == ["10%", both]


def test_04_tasks():
    chapter = ch04_pavement
    assert read(chapter.copula, correlation=1, shape=0.1)[2] == pytest.approx(0.7, abs=0.05)
    found = [read(chapter.four_measures, step=step)[1] for step in (1, 0.25, 0.125)]
    assert found == pytest.approx([0.7, 0.6, 0.5], abs=0.03)
    race = read(chapter.nine_rules, dmi=5.1, rut=7.95, dmi_iri=0.9, dmi_rut=0.9, iri_rut=0.9)
    assert [text[:3] for text in race] == ["4.2", "4.6", "5.0"]


def test_05_tasks():
    chapter = ch05_spatial_field
    assert chapter.PAPER.lifetime(25).cdf(20) == pytest.approx(0.13, abs=0.005)
    nugget = {"increments": "independent", "age": 3, "beams": 20}
    assert read(chapter.variogram_fit, **nugget) == pytest.approx([1, 0.7], rel=0.1)
    assert read(chapter.variogram_fit, **nugget, nugget=True) == pytest.approx([0.6, 1], rel=0.12)
    risks = [read(chapter.one_reading, age=age)[0] for age in (2, 30)]
    assert risks == pytest.approx([0.87, 0], abs=0.005)


def test_06_tasks():
    chapter = ch06_policies
    cures = [read(chapter.timeline, **cure)[-1] for cure in ({"limit": 50}, {"interval": 2})]
    assert cures == pytest.approx([6.2, 6.0], abs=0.05)
    assert read(chapter.cost_map, inspection=10, reveal=True)[-2] < 6
    *_, interval, limit = read(chapter.cost_map, inspection=11, reveal=True)
    assert round(interval) == 9
    assert stats.gamma.cdf(limit, interval) == pytest.approx(0.01, abs=0.002)


def test_07_tasks():
    chapter = ch07_own_data
    assert read(chapter.own_history, age=6000)[:2] == pytest.approx([3200, 5100], abs=50)
    assert read(chapter.own_history, age=4200)[2] == pytest.approx(0.75, abs=0.005)
    tilts = [read(chapter.noisy_gauge, **s)[1] for s in ({"noise_sd": 0.6}, {}, {"sigma": 0.3})]
    assert -0.5 < tilts[0] < tilts[1] < tilts[2] < 0
    wiener = dk.WienerProcess.fit(dk.datasets.simulated_pumps())
    assert np.max(wiener.residuals().values) > 4
    assert wiener.remaining_life(5)["P-09"].median() == pytest.approx(4500, abs=50)
