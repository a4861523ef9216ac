"""Columns, layouts and options of read_inspections."""

import pickle
import re
from io import BytesIO, StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import degkit as dk
from degkit._messages import worded
from degkit.data.reading.table import MAX_BYTES
from degkit.errors import collecting, message_of

CASES = Path(__file__).parent / "cases"


def read(text, **options):
    return dk.read_inspections(StringIO(text), **options)


def rows(data):
    return data.to_frame().to_numpy().tolist()


def notes(data):
    return " ".join(data.notes)


def test_floats_round_trip_exactly_in_any_row_order(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "unit": np.repeat(["007", "7", "NA"], 200),
            "time": np.tile(np.sort(rng.random(200)), 3),
            "value": rng.normal(size=600) * 10.0 ** rng.integers(-30, 30, 600),
        }
    )
    shuffled = frame.sample(frac=1, random_state=0)
    shuffled.to_csv(tmp_path / "point.csv")
    shuffled.to_csv(tmp_path / "comma.csv", sep=";", decimal=",", index=False)
    for source in (shuffled, tmp_path / "point.csv", str(tmp_path / "comma.csv")):
        assert rows(dk.read_inspections(source)) == frame.to_numpy().tolist()


def test_a_tidy_table_needs_no_notes_and_inspections_pass_through():
    data = read("unit,time,value\nA,1,2")
    assert data.notes == ()
    assert dk.read_inspections(data) is data
    with pytest.raises(dk.InputError, match="already read, so origin="):
        dk.read_inspections(data, origin=True)


def test_the_callers_frame_is_left_alone():
    frame = pd.DataFrame({"unit": [2, 1], "time": [1.0, 2.0], "value": [3.0, 4.0]})
    data = dk.read_inspections(frame, origin=True)
    assert frame.to_numpy().tolist() == [[2, 1, 3], [1, 2, 4]]
    frame.loc[0, "value"] = 9
    assert data.values.tolist() == [0, 4, 0, 3]


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"unit": [7.0, 7.0], "time": [1, 2], "value": [3, 4]}),
        pd.DataFrame({"unit": [7, 7], "time": [1, 2], "value": [3, 4]}).convert_dtypes(),
        pd.DataFrame({"unit": [7, 7], "time": [1, 2], "value": [3, 4]}).astype("category"),
        pd.DataFrame({"unit": [7, 7], "time": [1, 2], "value": [3, 4]}).astype(str),
        pd.DataFrame({"unit": [7, 7], "time": [1, 2], "value": [3, 4]}).set_index(["unit", "time"]),
        pd.DataFrame({"unit": 7, "time": pd.to_timedelta([1, 2], unit="D"), "value": [3, 4]}),
        pd.DataFrame({"unit": 7, "time": [1, 2, 3], "value": pd.array([3, 4, None], "Int64")}),
        pd.DataFrame({"unit": 7, "time": [1, 2, 3], "value": pd.array(["3", "4", None], "string")}),
    ],
)
def test_frames_of_any_dtype(frame):
    assert rows(dk.read_inspections(frame)) == [["7", 1, 3], ["7", 2, 4]]


@pytest.mark.parametrize(
    ("header", "measure", "time_unit", "level_unit"),
    [
        (" UNIT , Time , Value ", "Value", None, None),
        ("Asset ID,Age (yr),Depth [mm]", "Depth", "years", "mm"),
        ("specimen,cycles,crack_mm", "crack_mm", "cycles", "mm"),
        ("SerialNumber,OperatingHours,Loss in %", "Loss", "hours", "%"),
        ("unit_id,time_h,IRI (m/km)", "IRI", "hours", "m/km"),
        ("Kolben,Zeit,Abrieb / µm", "Abrieb", None, "µm"),
        ("id,t,x", "x", None, None),
    ],
)
def test_common_names_and_units_in_headers(header, measure, time_unit, level_unit):
    data = read(f"{header}\nA,1,2\nA,2,3\nB,1,4")
    assert rows(data) == [["A", 1, 2], ["A", 2, 3], ["B", 1, 4]]
    assert (data.measure, data.time_unit, data.level_unit) == (measure, time_unit, level_unit)


def test_named_columns_override_and_forgive_case_and_units():
    text = "unit,time,value,Rig,Load cycles,Gap (mm)\nA,1,2,R1,10,5\nA,2,3,R2,20,6"
    data = read(text, unit="rig", time="LOAD  CYCLES", values="gap", level_unit="millimetres")
    assert rows(data) == [["R1", 10, 5], ["R2", 20, 6]]
    assert data.level_unit == "millimetres"
    with pytest.raises(dk.InputError, match="Did you mean 'value'"):
        read(text, values="valeu")


def test_extra_columns_do_no_harm():
    data = read("no,unit,date,hours,wear,temperature,remark\n1,A,2020-01-01,5,2,21,fine")
    assert rows(data) == [["A", 5, 2]]
    assert "'no', 'date', 'temperature', 'remark'" in notes(data)
    assert read("unit,time,value,load\nA,1,2,3").measures == ("value",)


def test_a_unit_column_may_hold_the_unit_of_measurement():
    data = read("asset,time,value,unit\nA,1,2,mm\nB,1,3,mm")
    assert (data.units, data.level_unit) == (("A", "B"), "mm")
    with pytest.raises(dk.InputError, match="'mm', 'inch'"):
        read("asset,time,value,unit\nA,1,2,mm\nB,1,3,inch")


@pytest.mark.parametrize("names", ["unit1,unit2", "B0005,B0006", "Pump A,Pump B", "1,2", "A,B"])
def test_headers_like_identifiers_are_units(names):
    data = read(f"time,{names}\n1,2,3\n2,4,")
    first, second = names.split(",")
    assert rows(data) == [[first, 1, 2], [first, 2, 4], [second, 1, 3]]
    assert read(f"time,{names}\n1,2,3", wide=False).measures == (first, second)


@pytest.mark.parametrize("names", ["IRI,Rut depth", "CO2,NO2", "battery,motor"])
def test_other_headers_are_measures_unless_wide(names):
    text = f"time,{names}\n1,2.5,3.5\n2,4.5,5.5"
    assert read(text).measures == tuple(names.split(","))
    assert read(text, wide=True).units == tuple(names.split(","))
    with pytest.raises(dk.InputError, match=r"values=.*wide=True"):
        read(text).measure  # noqa: B018


def test_a_row_for_each_unit_and_a_column_for_each_time():
    data = read("Specimen,0 h,250 h\nA,1,2\nB,3,")
    assert rows(data) == [["A", 0, 1], ["A", 250, 2], ["B", 0, 3]]
    assert data.time_unit == "hours"


def test_a_row_for_each_measure():
    text = "unit,time,parameter,value\nA,1,IRI,2\nA,1,rut,3\nA,2,rut,5\nA,2,IRI,4"
    assert rows(read(text)) == [["A", 1, 2, 3], ["A", 2, 4, 5]]
    assert rows(read(text, values="rut")) == [["A", 1, 3], ["A", 2, 5]]
    with pytest.raises(dk.InputError, match="duplicates="):
        read(text + "\nA,2,IRI,4.5")


@pytest.mark.parametrize(
    "text",
    ["rig,hours,wear\n1,0,0\n1,5,1\n2,1,0\n2,6,2", "hours,wear,rig\n0,0,a\n5,1,a\n1,0,b\n6,2,b"],
)
def test_units_under_an_unknown_name_are_not_run_together(text):
    assert [row[1:] for row in rows(read(text))] == [[0, 0], [5, 1], [1, 0], [6, 2]]


def test_a_label_written_once_covers_its_block():
    data = read("unit,time,value\nA,1,2\n,2,3\nB,1,4\n,2,5")
    assert [row[0] for row in rows(data)] == ["A", "A", "B", "B"]


def test_repeated_readings():
    text = "unit,time,a,b\nA,1,2,\nB,1,9,9\nA,1,4,7"
    with pytest.raises(dk.InputError, match=r"'A'.*rows 2, 4.*duplicates=\"mean\""):
        read(text)
    data = read(text, duplicates="mean")
    assert rows(data) == [["A", 1, 3, 7], ["B", 1, 9, 9]]
    assert "Averaged 2 repeated readings into 1" in notes(data)


def test_an_origin_is_added_only_on_request_and_only_where_missing():
    text = "unit,time,value\nA,1,2\nB,0,0.5\nB,1,3"
    assert len(read(text)) == 3
    assert rows(read(text, origin=True)) == [["A", 0, 0], ["A", 1, 2], ["B", 0, 0.5], ["B", 1, 3]]


def test_blank_readings_and_the_units_lost_with_them_are_noted():
    data = read("unit,time,value\nA,1,2\nA,2,n/a\nB,1,")
    assert data.units == ("A",)
    assert "2 blank readings (rows 3, 4)" in notes(data)
    assert "no reading: 'B'" in notes(data)


@pytest.mark.parametrize(
    ("text", "message"),
    [("A,1,-999\nA,2,1", "-999 in row 2"), ("a1,1,2\nA1,2,3", "'a1' and 'A1'")],
)
def test_doubtful_input_warns(text, message):
    with pytest.warns(dk.InputWarning, match=message):
        assert len(read(f"unit,time,value\n{text}")) == 2


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("unit,time,value\nA,1,2\nA,<2,0.1", {}, "Row 3, column 'time': '<2'"),
        ("unit,time,value\nA,1,2\nA,2,<LOD", {}, "Row 3, column 'value': '<LOD'"),
        ("unit,time,value\nA,one,x\nA,2,3", {}, "Row 2, column 'time'"),
        ("unit,time,value\nA,1,2\nA,two,three", {}, "Row 3, column 'time'"),
        ("unit,time,value\nA,1,inf", {}, "Row 2, column 'value' is infinite"),
        ("unit,time,value\nA,-1,2", {}, "Row 2, column 'time': the age is -1"),
        ("unit,time,value\nA,1,2\nA,,3", {}, "'time' is blank in row 3"),
        ("unit,time,value\nA,1,2\n,2,3\nA,3,4", {}, "'unit' is blank in row 3"),
        ("unit,time,value\nA,1,\nA,2,", {}, "Every cell of 'value' is blank"),
        ("unit,time,value,value\nA,1,2,3", {}, "Two columns are called 'value'"),
        ("unit,time\nA,1", {}, "No readings"),
        ("foo,bar\n1,2", {}, "Name it with time="),
        ("A,3,2\nA,2,1\nA,4,0", {}, "no header"),
        ("time,u1 (mm),u2 (in)\n1,2,3", {}, "different units"),
        ("unit,time,value\nA,1,2", {"values": "time", "time": "time"}, "two roles"),
        ("unit,time,value\nA,1,2", {"duplicates": "first"}, "'mean'"),
        ("unit,time,value\nA,1,2", {"origin": "false"}, "True or False"),
        ("unit,time,value\nA,1,2", {"unit": "unit", "wide": True}, "Leave out unit="),
        ("unit,time,value\nA,1,2", {"positions": []}, "one to three"),
    ],
)
def test_bad_tables_are_refused_with_the_place_and_the_fix(text, options, message):
    with pytest.raises(dk.InputError, match=message):
        read(text, **options)


def test_only_local_files_are_read(tmp_path):
    (tmp_path / "laser.csv").write_text("time,value\n1,2")
    for source, message in [
        ((tmp_path / "laser.csv").as_uri(), "is a URL"),
        (tmp_path / "lasr.csv", "Did you mean 'laser.csv'"),
        (tmp_path, "not a file"),
        ("time,value\n1,2", "StringIO"),
        ([1, 2], "not from list"),
        (BytesIO(b"\xd0\xcf\x11\xe0"), "Save it as .xlsx"),
        (BytesIO(b"PK\x03\x04 cut short"), "not a readable xlsx"),
    ]:
        with pytest.raises(dk.InputError, match=message):
            dk.read_inspections(source)


def test_the_size_limits(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(dk.InputError, match="limit of 400 MB"):
        dk.read_inspections(tmp_path / "huge.csv")
    with pytest.raises(dk.InputError, match="limit is 5,000,000 rows"):
        read("time,value\n" + "1,2\n" * 5_000_001)


def test_positions_give_spatial_inspections():
    lines = [f"{u},{t},{z},{t + z}" for u in "AB" for t in (1, 2) for z in (0, 1, 2)]
    text = "\n".join(["unit,time,x,Loss (mm)", *lines])
    with pytest.raises(dk.InputError, match="positions="):
        read(text)
    data = read(text, positions="x", origin=True)
    assert isinstance(data, dk.SpatialInspections)
    frame = data.to_frame()
    assert len(frame) == 18
    assert (frame["Loss"] == (frame["time"] + frame["x"]) * (frame["time"] > 0)).all()


@pytest.mark.parametrize(
    ("name", "options", "units", "readings"),
    [
        ("gaas_laser", {}, 15, 255),
        ("alloy_a_crack", {}, 21, 262),
        ("cylinder_liner", {}, 32, 64),
        ("terminal_crack_wide", {}, 10, 90),
        ("conveyor_belt_wear", {}, 60, 460),
        ("nasa_battery_loss_wide", {}, 4, 4 * 168 - 36),
        ("ltpp_arizona_iri_runs", {"duplicates": "mean"}, 42, 121),
    ],
)
def test_public_files(public_data, name, options, units, readings):
    data = dk.read_inspections(public_data / f"{name}.csv", **options)
    assert (len(data.units), len(data), data.measure) == (units, readings, "value")


def test_belts_are_spatial_once_the_unit_is_the_whole_belt(public_data):
    path = public_data / "conveyor_belt_wear.csv"
    assert dk.read_inspections(path, unit="belt", positions="position").units == ("A", "B", "C")
    with pytest.raises(dk.InputError, match="single position"):
        dk.read_inspections(path, positions="position")


def test_a_tidy_frame_is_copied_too():
    frame = pd.DataFrame({"unit": [1, 1], "time": [1.0, 2.0], "value": [3.0, 4.0]})
    data = dk.read_inspections(frame)
    frame.loc[0] = [7, 9.0, 9.0]
    assert rows(data) == [["1", 1, 3], ["1", 2, 4]]


def said(text, **options):
    """Every note on a table, or else the error."""
    try:
        with collecting():
            return dk.read_inspections(StringIO(text), **options).notes
    except dk.InputError as error:
        return [message_of(error)]


@pytest.mark.parametrize(
    ("text", "options", "lacking", "expected"),
    [
        ("time,a,b\n1,1,2\n2,2,3", {}, "wide", "all rows are one unit. If the rows belong"),
        (
            "time,a,b\n1,1,2\n2,2,3",
            {},
            None,
            "one unit; if each column is a unit, give <wide True>.",
        ),
        ("unit,time,note\nA,1,x", {}, "values", "Add a column of numbers."),
        ("unit,time,value\nA,1,-999\nA,2,1", {}, None, "give <missing -999>."),
        (
            "unit,x,time,value\nA,1,1,1\nA,2,1,2",
            {"unit": "unit"},
            "positions",
            'tells them apart; if each place is a unit, give <unit ["unit", "x"]>.',
        ),
        ("time,value\n1,1\n1,2", {}, None, "destructive test, use <destructive True>."),
        ("time,value\n1,1\n1,2", {}, "destructive", "with <unit Ellipsis>. If they are repeats"),
        ("time,value,{wide=}\n1,1,a\n2,2,b", {}, "values", "Left out column '{wide=}'."),
    ],
)
def test_a_front_end_can_word_or_drop_the_advice(text, options, lacking, expected):
    def word(option):
        return None if option.name == lacking else f"<{option.name} {option.value}>"

    assert expected in " ".join(worded(message, word) for message in said(text, **options))


@pytest.mark.parametrize("path", sorted(CASES.iterdir()), ids=lambda path: path.name)
def test_no_option_is_named_in_plain_text(path):
    try:
        with collecting():
            messages = pickle.loads(pickle.dumps(dk.read_inspections([path]))).notes
    except dk.InputError as error:
        messages = [message_of(error)]
    for message in messages:
        assert re.fullmatch(r"([A-Z'\d][^=]*\.)?", worded(message, lambda option: None))
