import numpy as np
import pytest
from scipy import special, stats

from degkit.explorers import ch01_rate_or_gamma as chapter


def test_the_models_coincide_at_the_age_they_are_matched_at():
    scene = chapter.two_models.scene(age=50)
    for line in scene.panels[2].marks:
        assert line.y == pytest.approx(stats.gamma.pdf(line.x, 6.25, scale=16))


@pytest.mark.parametrize("name", ["Random rate", "Gamma process"])
def test_the_paths_have_the_models_spread(name):
    model, ages = chapter.matched(2, 0.4, 100)[name], np.linspace(0, 50, 11)
    ends = chapter._paths(model, ages, np.random.default_rng(0), units=2000)[:, -1]
    assert stats.kstest(ends, stats.gamma(6.25, scale=16).cdf).pvalue > 0.01


def test_one_inspection():
    readouts = chapter.one_inspection.scene(age=20, level=55).readouts
    assert readouts["Years left, random rate"] == pytest.approx(45 / (55 / 20))
    survival = special.gammainc(0.125 * readouts["Gamma process, 5%"], 0.0625 * 45)
    assert survival == pytest.approx(0.95)


@pytest.mark.parametrize(("cov", "published"), [(0.4, [20, 14]), (1, [9, 15])])
def test_the_best_ages_are_the_papers(cov, published):
    readouts = chapter.replacement_age.scene(cov=cov).readouts
    assert [round(v) for name, v in readouts.items() if name.startswith("Best age")] == published
