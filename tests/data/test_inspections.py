import numpy as np
import pytest

import degkit as dk


def build(**changes):
    columns = {
        "unit": ["10", "2", "2", "007"],
        "time": [1, 2, 1, 1],
        "readings": {"a": [4, 3, 2, 1], "b": [np.nan, 7, 6, 5]},
    }
    return dk.Inspections.from_columns(**columns | changes)


def test_rows_are_sorted_and_labels_stay_text():
    frame = build().to_frame()
    assert frame.columns.tolist() == ["unit", "time", "a", "b"]
    assert frame.unit.tolist() == ["2", "2", "007", "10"]
    assert frame.a.tolist() == [2, 3, 1, 4]


def test_choosing_a_measure_reports_the_rows_it_drops():
    data = build()["b"]
    assert data.units == ("2", "007")
    assert data.notes == ("Left out 1 row with no b.",)


def test_select_and_until():
    assert build().select("2").until(1)["a"].values.tolist() == [2]
    with pytest.raises(dk.InputError, match="nothing is left"):
        build().until(0.5)


def test_the_readings_cannot_be_changed_and_the_source_is_left_alone():
    source = np.array([1.0, 2.0])
    data = dk.Inspections.from_columns(unit=[1, 1], time=source, readings={"a": source})
    source[0] = 9
    assert data.values[0] == data.time[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        data.values[0] = 5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time": [1, 1, 1, 1]}, "Unit '2' has two readings at time 1"),
        ({"time": [1, 2, -1, 1]}, "at least 0"),
        ({"unit": ["a", None, "b", "c"]}, "Row 2 has no unit"),
        ({"readings": {"a": [1, 2]}}, "same length"),
        ({"readings": {"a": [1, 2, np.inf, 3]}}, "infinite"),
    ],
)
def test_bad_columns_are_explained(changes, message):
    with pytest.raises(dk.InputError, match=message):
        build(**changes)
