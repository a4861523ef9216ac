"""Chapter 4's explorers show what the text says they will."""

import re

import numpy as np
import pytest

from degkit.explorers import ch04_pavement as explore

RACE = {"dmi": 5.1, "rut": 7.95, "dmi_iri": 0.9, "dmi_rut": 0.9, "iri_rut": 0.9}


def means(**values):
    texts = explore.nine_rules.scene(**values).readouts.values()
    return np.array([re.findall(r"[\d.]+", text) for text in texts], float).T


@pytest.mark.parametrize(
    ("figure", "restart", "expected"),
    [(2, False, [2.52, 4.64, 10.66]), (3, True, [5.34, 5.52, 5.94]), (4, True, [2.59, 5.34, 5.52])],
)
def test_the_nine_rules_give_the_known_means(figure, restart, expected):
    assert means(figure=figure, restart=restart)[0] == pytest.approx(expected, abs=0.07)


def test_a_close_race_parts_from_independence():
    life = explore.life_left({"DMI": 5.1, "IRI": 2.17, "Rut depth": 7.95}, 0.9, rng=0)
    together, apart = means(**RACE)
    assert together == pytest.approx([life.under(k).mean() for k in (1, 2, 3)], abs=0.08)
    assert apart == pytest.approx([3.9, 4.6, 5.4])


def test_impossible_correlations_show_a_message_and_the_explorer_recovers():
    panel = explore.nine_rules(**RACE)
    panel.set(iri_rut=0)
    assert "between 0.62 and 1" in panel._message.value
    panel.set(iri_rut=0.7)
    assert panel.error is None
    assert panel.model.correlation[1, 2] == pytest.approx(0.7)
    panel.close()


def test_paths_keep_their_draws_while_the_correlation_moves():
    a, b = (explore.four_measures.scene(strength=x).panels[0].marks[0].y for x in (0.9, 1))
    assert 0 < np.abs(a - b).max() < 0.5
