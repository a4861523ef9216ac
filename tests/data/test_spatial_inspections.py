import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import degkit as dk

TABLE = pd.DataFrame(
    [
        ("2", 0.0, 0.0, 1.0, 0.1),
        ("2", 0.0, 1.0, 0.0, 0.2),
        ("2", 3.0, 0.0, 1.0, 0.5),
        ("10", 1.0, 5.0, 5.0, 0.7),
        ("10", 1.0, 5.0, 6.0, 0.9),
    ],
    columns=["unit", "time", "x", "y", "<b>loss</b>"],
)


def build(table=TABLE, **changes):
    columns = {"unit": table.unit, "time": table.time, "values": table.iloc[:, -1]}
    columns |= {"positions": {"x": table.x, "y": table.y}, "measure": table.columns[-1]}
    return dk.SpatialInspections.from_columns(**(columns | changes))


def test_units_keep_their_own_times_and_positions_in_any_row_order():
    data = build(TABLE.sample(frac=1, random_state=0))
    assert (data.units, len(data)) == (("2", "10"), 5)
    assert_array_equal(data.surveys[0].values, [[0.1, 0.2], [0.5, np.nan]])
    assert_array_equal(data.surveys[1].positions, [[5, 5], [5, 6]])
    pd.testing.assert_frame_equal(data.to_frame(), TABLE, check_dtype=False)


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_simulated_readings_survive_a_trip_through_a_file(dimensions, tmp_path):
    field = dk.SpatialGammaField(shape=1, rate=2, variance=0.6, length=1)
    data = field.simulate([0, 1, 2], grid=(np.arange(3),) * dimensions, units=2, rng=0)
    data.to_frame().to_csv(tmp_path / "deck.csv", index=False)
    again = dk.read_inspections(tmp_path / "deck.csv", positions=list(data.axes))
    pd.testing.assert_frame_equal(again.to_frame(), data.to_frame())


def test_select_until_and_at():
    data = build()
    assert data.select("10").units == ("10",)
    assert data.until(0.5).to_frame().equals(data.to_frame().head(2))
    assert data.at(1, 0.1).values.tolist() == [0.2, 0.7]
    with pytest.raises(dk.InputError, match="2 coordinates"):
        data.at(1)
    with pytest.raises(dk.InputError, match="nothing is left"):
        data.select("10").until(0)


def test_is_read_only_picklable_and_escaped():
    data = build()
    with pytest.raises(ValueError, match="read-only"):
        data.surveys[0].values[0, 0] = 1
    assert repr(pickle.loads(pickle.dumps(data))) == repr(data)
    assert "&lt;b&gt;loss" in data._repr_html_()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time": [0, 0, 0, 1, 1]}, r"'2' has two readings at time 0 and position \(0, 1\)"),
        ({"positions": {}}, "one to three columns"),
        ({"positions": {"x": [0, 1, np.nan, 3, 4]}}, "position 'x' must be finite"),
        ({"values": [1, 2]}, "same length"),
        ({"values": [np.nan] * 5}, "no readings"),
        ({"measure": "x"}, "different names"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(dk.InputError, match=message):
        build(**changes)
