"""dk.plot of several measures: the figures hold the numbers that they claim to."""

import numpy as np
import pytest

import degkit as dk
from degkit.views import Line, Points, Rule

LIMITS = {"DMI": 6, "IRI": 2.17, "Rut depth": 9.5}


@pytest.fixture(scope="module")
def fit():
    return dk.MultivariateGammaProcess.fit(dk.datasets.ontario_pavement(), power="fit")


def marks(panel, kind):
    return [mark for mark in panel.marks if isinstance(mark, kind)]


def test_a_fit_shows_readings_then_scores(fit):
    dmi, *_, pair, _, _ = dk.plot(fit, threshold=LIMITS).panels
    mean = marks(dmi, Line)[-1]
    assert mean.y == pytest.approx(9.49 - fit.model.mean(mean.x)["DMI"])
    assert marks(dmi, Rule)[0].y == 6
    (scores,) = marks(pair, Points)
    assert (pair.title, len(scores.x)) == ("ρ = 0.59", 6)
    (oval,) = marks(pair, Line)
    xy = np.array([oval.x, oval.y])
    distance = (xy * np.linalg.solve(fit.model.correlation[:2, :2], xy)).sum(axis=0)
    assert np.exp(-distance / 2) == pytest.approx(0.1)
    with pytest.raises(dk.InputError, match="dict by measure"):
        dk.plot(fit, threshold=6)


def test_a_model_has_a_panel_for_each_measure(fit):
    panels = dk.plot(fit.model, threshold={"IRI": 1}).panels
    assert [panel.ylabel for panel in panels] == list(LIMITS)
    assert len({panel.xlim for panel in panels}) == 1
    assert [len(marks(panel, Line)) for panel in panels] == [4, 4, 4]
    assert len(marks(dk.plot(fit.model, until=1e7).panels[0], Line)) == 1


def test_rules_are_laid_over_one_another(fit):
    life = fit.remaining_life(LIMITS, paths=500, rng=0)
    curves = dk.plot(life, rules=["any", 2, "IRI"], show="cdf").panels[0].marks
    assert [(c.label, c.colour) for c in curves] == [("any", 0), ("any 2", 1), ("IRI", 2)]
    assert curves[1].y == pytest.approx(life[0].under(2).cdf(curves[1].x))
    two = fit.remaining_life(
        {"DMI": 6, "IRI": 2}, age=[3, 6], level={"DMI": 7, "IRI": 1.5}, paths=99
    )
    assert sorted(marks(dk.plot(two).panels[0], Points)[0].x) == sorted(two.median())
    with pytest.raises(dk.InputError, match="one unit"):
        dk.plot(two, rules=["any"])
