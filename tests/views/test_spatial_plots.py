import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import degkit as dk
from degkit.explorers import ch05_spatial_field as explore

FIELD = dk.SpatialGammaField(shape=1, rate=2, variance=0.6, length=1.5)


def test_a_map_shows_the_chosen_unit_and_age_the_right_way_round():
    data = FIELD.simulate([0, 4, 9], grid=(range(6), range(4), range(3)), units=2, rng=0)
    (heat,) = dk.plot(data, unit="2", age=5).panels[0].marks
    assert_array_equal(heat.values, data.surveys[1].values[1].reshape(6, 4, 3).max(axis=2).T)


def test_scattered_points_colour_what_is_nearest():
    data = FIELD.simulate([3], positions=[[0, 0], [9, 1], [4, 8]], rng=0)
    heat = dk.plot(data).panels[0].marks[0]
    assert_array_equal(heat.values[[0, 0, -1], [0, -1, 60]], data.surveys[0].values[0])


def test_a_fit_is_drawn_in_the_terms_of_its_data():
    table = FIELD.simulate(range(9), grid=range(60), units=4, rng=0).to_frame()
    data = dk.read_inspections(table.assign(damage=80 - table.damage), positions="x")
    fit = FIELD.fit(data)
    in_time, in_space = dk.plot(fit, threshold=50).panels
    assert in_time.marks[2].y[-1] == pytest.approx(80 - fit.model.mean(8))
    assert_allclose(in_space.marks[-1].y, dk.variogram(data).semivariance)
    for item in (data, fit, FIELD, dk.variogram(data)):
        assert dk.plot(item).figure().axes


def test_the_deck_explorer_keeps_its_draws_as_the_length_moves():
    a, b = (explore.deck.scene(length=x).panels[0].marks[0].values for x in (3, 3.25))
    assert np.corrcoef(np.log(a).ravel(), np.log(b).ravel())[0, 1] > 0.99


def test_the_study_shows_what_positions_and_visits_buy():
    plain, positions, visits = (bars.y for bars in explore.study.scene().panels[0].marks)
    assert positions[0] == pytest.approx(plain[0])  # shared increments: no news of the shape
    assert positions[3] < plain[3] / 2
    assert visits[0] < plain[0]
    assert visits[3] == pytest.approx(plain[3])
