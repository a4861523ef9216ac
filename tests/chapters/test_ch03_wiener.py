"""What chapter 3 says, held against what it computes."""

import numpy as np
import pytest
from scipy import stats

import degkit as dk
from degkit.course.exercises import ch03_wiener as exercises
from degkit.explorers import ch03_figures as figures
from degkit.explorers import ch03_wiener as explore
from tests.notebooks.course import run_chapter


@pytest.fixture(scope="module")
def chapter():
    return run_chapter("03")


@pytest.mark.parametrize(("drift", "threshold"), [(0, 4), (0, 1.5), (3, 4), (-2, 2)])
def test_the_shaded_areas_are_the_two_terms(drift, threshold):
    scene = explore.reflection.scene(drift=drift, threshold=threshold)
    above, back, _ = scene.readouts.values()
    areas = [abs(np.trapezoid(band.x, band.low)) for band in scene.panels[1].marks[:2]]
    assert areas == pytest.approx([above, back], rel=0.005)
    assert np.sign(round(above - back, 9)) == np.sign(drift)


@pytest.mark.parametrize("seed", range(5))
def test_the_path_comes_back_and_its_image_ends_above(seed):
    path, mirror, _, touch = explore.reflection.scene(seed=seed).panels[0].marks
    assert path.y[-1] < 4 < mirror.y[-1] == pytest.approx(8 - path.y[-1])
    assert (np.isnan(mirror.y) == (path.x < touch.x)).all()


def test_the_shortcut_misses_one_trip_in_three():
    tripped, above, *_ = explore.first_passage.scene().readouts.values()
    assert 1 - above / tripped == pytest.approx(1 / 3, abs=0.03)


def test_the_bridge_mends_the_grid(chapter):
    assert chapter.exact == pytest.approx(stats.invgauss.cdf(0.5, 2 / 3))
    assert chapter.tripped.mean() == pytest.approx(chapter.exact, abs=0.007)
    assert chapter.seen.mean() < chapter.exact - 0.1


def test_the_wiener_model_fails_on_wear(chapter):
    assert chapter.fits["Wiener"].aic - chapter.fits["Gamma"].aic > 10
    p_values, lives, odds = chapter.jumps.to_numpy().T
    assert float(p_values[0]) < 0.05 < float(p_values[1])
    assert float(lives[0]) == pytest.approx(float(lives[1]), rel=0.05)
    wiener, gamma, _ = (int(text[5:].replace(",", "")) for text in odds)
    assert wiener > 100 * gamma


def test_93_days_against_the_true_74(chapter):
    assert 365 * stats.invgauss.ppf(0.1, 2 / 3) == pytest.approx(74, abs=0.5)
    shortcut, plug_in, predictive, margin, right = chapter.outcomes["days"]
    assert (plug_in, right) == (93, 74)
    assert chapter.true_life.cdf(chapter.advised) == pytest.approx(0.17, abs=0.005)
    assert right < margin < plug_in - 5 < predictive <= plug_in < shortcut
    assert chapter.verdict.p_value > 0.05


def test_the_benches_advise_what_real_fits_do():
    fits = [dk.WienerProcess.fit(figures.bench(explore.SENSOR, 3, seed)) for seed in range(80)]
    slow = [365 * fit.lifetime(4).ppf(0.1) for fit in fits]
    quick = explore.advice(explore.SENSOR, 4, 0.1, 3, np.random.default_rng(0))
    assert stats.ks_2samp(slow, quick).pvalue > 0.05


def test_more_data_shrinks_the_miss_and_a_margin_makes_it_rare():
    def read(**settings):
        span, over, _ = explore.benches.scene(seed=1, **settings).readouts.values()
        return [int(days) for days in span.split(" to ")], int(over[:-1])

    (ours, over), (larger, still_over) = read(), read(sensors=48)
    assert ours == [64, 91]
    assert np.ptp(larger) / np.ptp(ours) == pytest.approx(0.5, abs=0.05)
    assert [over, still_over] == pytest.approx([50, 50], abs=4)
    assert read(margin=18)[1] == 5
    days = explore.advice(explore.SENSOR, 4, 0.1, 12, np.random.default_rng(1))
    assert 0.02 < np.mean(days > 93) < 0.04


def test_against_the_paper(chapter):
    law = stats.invgauss(2 / 3)
    published, computed = chapter.zhang.to_numpy().T
    assert computed == pytest.approx([law.cdf(1), law.pdf(1), 2 / 3, 5.991, 0.05], abs=5e-4)
    assert published == pytest.approx([1.383, 0.096, 5, 3.841, 0.147], abs=5e-4)
    assert stats.kstest(chapter.times, law.cdf).pvalue > 0.01


def test_the_task_finds_the_dropped_meter_and_nearly_the_true_risk():
    residuals = dk.WienerProcess.fit(dk.read_inspections(exercises.METERS)).residuals().to_frame()
    (odd,) = residuals[residuals["residual"].abs() > 4].itertuples()
    assert (odd.unit, round(odd.residual)) == ("M07", 8)
    truth = dk.WienerProcess(drift=0.1, sigma=0.3).lifetime(2)
    assert truth.cdf(exercises.meters.expected()) == pytest.approx(0.07, abs=0.005)
