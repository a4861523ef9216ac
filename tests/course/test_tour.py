import nbformat
import numpy as np
import pytest
from scipy import stats

from degkit.course.chapters import CHAPTERS
from degkit.course.exercises.ch00_start_here import next_outage
from degkit.explorers.ch00_start_here import wall_loss


def test_the_map_follows_the_chapter_list():
    text = "\n".join(cell.source for cell in nbformat.read(CHAPTERS[0].path, 4).cells)
    for c in CHAPTERS[1:]:
        assert f"| [{c.number}. {c.title}]({c.filename}) | {c.question} |" in text


@pytest.mark.parametrize("cov", [0.05, 0.4, 0.8])
def test_the_explorer_means_what_its_labels_say(cov):
    scene = wall_loss.scene(mean_rate=0.3, cov=cov, threshold=4)
    assert scene.model.mean(10) == pytest.approx(3)
    assert scene.model.std(10) == pytest.approx(3 * cov)
    age = scene.readouts["5% have failed by (years)"]
    assert stats.gamma.sf(4, age / 10 / cov**2, scale=3 * cov**2) == pytest.approx(0.05)


def test_the_exercise_matches_the_erlang_tail():
    x = 3 * (5 - 3.6)  # five years give a whole shape, 3
    assert next_outage.expected() == pytest.approx(np.exp(-x) * (1 + x + x**2 / 2))
