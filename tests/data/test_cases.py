"""Made-up files that are easy to misread, each with its right reading."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import degkit as dk
from degkit.data.reading.reader import read_specimens

CASES = Path(__file__).parent / "cases"
pytestmark = pytest.mark.filterwarnings("ignore::degkit.errors.InputWarning")


def read(name, **options):
    return dk.read_inspections(CASES / name, **options)


def note(data, kind):
    (found,) = [text for text in data.notes if getattr(text, "kind", None) == kind]
    return found


def last(data):
    return data.to_frame().groupby("unit")[data.measure].last()


def renewals(data):
    return data.to_frame().query("renewed")[["unit", "time"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("name", "options", "times", "values"),
    [
        ("thousands_readings.csv", {"decimal": ","}, [0, 5, 10, 20], [0, 85, 1120, 1410]),
        ("thousands_cycles.csv", {"decimal": ","}, [0, 50_000, 100_000], [120, 260, 410]),
        ("percent_with_space.xlsx", {}, [500, 1000, 1500], [5, 12, 20]),
        ("duration.xlsx", {}, [500, 1000, 1500], [0.1, 0.2, 0.4]),
        ("inchmark.csv", {}, [0, 5, 10], [0.375, 0.35, 0.31]),
        ("frac.csv", {}, [0, 5, 10], [3 / 8, 5 / 16, 1 / 4]),
        ("stray_quote.csv", {}, [500, 1000, 1500, 500, 1000], [0.4, 0.9, 1.2, 0.5, 1.1]),
        ("two_row.csv", {"values": "Wear Outer"}, [500, 1000] * 2, [0.3, 0.5, 0.2, 0.6]),
        (
            "xl_rowunit_dates.xlsx",
            {"time_unit": "days"},
            [0, 731, 1461] * 2,
            [12, 11.5, 11.1, 12.2, 11.6, 11],
        ),
        ("tz_names.csv", {"time_unit": "hours"}, [0, 23, 47], [0.1, 0.2, 0.3]),
    ],
)
def test_times_and_values(name, options, times, values):
    data = read(name, **options)
    assert data.time == pytest.approx(times)
    assert data.values == pytest.approx(values)


@pytest.mark.parametrize(
    ("name", "options", "days"),
    [
        ("date_time_hhmm.csv", {}, "2020-03-30 2021-03-31 2022-04-01"),
        ("yyyymm.csv", {}, "2020-01-01 2020-07-01 2021-01-01 2021-07-01"),
        ("monyy.csv", {}, "2020-01-01 2020-07-01 2021-03-01"),
        ("dd_mon_yy.csv", {}, "1972-01-05 1985-07-17 1999-07-17"),
        ("yymmdd.csv", {"dayfirst": False}, "2019-03-04 2020-05-17 2021-06-02"),
        ("yymmdd.csv", {"dayfirst": True}, "2002-06-21 2004-03-19 2017-05-20"),
    ],
)
def test_dates(name, options, days):
    data, days = read(name, **options), np.array(days.split(), "datetime64[D]")
    assert (data.dates == days).all()
    assert data.time == pytest.approx((days - days[0]).astype(float) / 365.25)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("thousands_readings.csv", 'decimal="," if it is 1120'),
        ("thousands_cycles.csv", 'decimal="," if it is 50000'),
        ("yymmdd.csv", "dayfirst=False for year-month-day"),
    ],
)
def test_what_cannot_be_told_is_asked(name, message):
    with pytest.raises(dk.InputError, match=message):
        read(name)


@pytest.mark.parametrize(
    ("name", "readings"),
    [
        ("group_taken_for_unit.csv", None),
        ("batch_not_a_unit.csv", {"L1": 99.4, "L2": 99.0, "L3": 94.7}),
        ("pipe_cml.csv", {"L1_N": 12.1, "L1_S": 8.8}),
        ("times_across_no_labels.csv", {"1": 1.2, "2": 1.7, "3": 1.4}),
    ],
)
@pytest.mark.parametrize("duplicates", ["error", "mean"])
def test_units_are_not_run_together(name, readings, duplicates):
    found = last(read(name, duplicates=duplicates))
    if readings is None:
        assert (len(found), (found >= 2.4).sum()) == (6, 2)
    else:
        assert found.to_dict() == readings


def test_half_a_key_gets_advice_that_works():
    with pytest.raises(dk.InputError, match="'SECT_ID' tells them apart") as error:
        read("group_taken_for_unit.csv", unit="DISTRICT_CODE")
    assert "duplicates" not in str(error.value)
    key = json.loads(re.search(r"unit=(\[.*\])", str(error.value))[1])
    assert len(read("group_taken_for_unit.csv", unit=key).units) == 6
    assert 'unit=["Pipe", "CML"]' in note(read("pipe_cml.csv", unit="Pipe"), "reading")
    averaged = read("group_taken_for_unit.csv", unit="DISTRICT_CODE", duplicates="mean")
    assert "SECT_ID" in note(averaged, "reading")


@pytest.mark.parametrize("name", ["date_then_location.csv", "sheet_per_unit.xlsx"])
def test_the_fourteen_pumps(name):
    data, pumps = read(name), dk.datasets.simulated_pumps()
    assert data.units == pumps.units
    assert data.values.tolist() == pumps.values.tolist()


@pytest.mark.parametrize("options", [{}, {"time": "CrackLength"}, {"values": "CrackLength"}])
def test_times_at_fixed_levels(options):
    data = read("cycles_at_fixed_levels.csv", **options).select("Count2")
    assert data.time.tolist() == [0, 1100, 1900, 2400, 2800]
    assert data.values.tolist() == [5, 6, 7, 8, 9]


@pytest.mark.parametrize(
    ("name", "expected"),
    [("direction_flips.csv", [["C", 4]]), ("replaced_part.csv", [["B", 8], ["C", 10]])],
)
def test_renewals_are_named_then_detected(name, expected):
    data = read(name)
    assert data.direction == -1
    assert 'repairs="detect"' in note(data, "reversals")
    mended = read(name, repairs="detect")
    assert renewals(mended) == expected
    assert not any(isinstance(text, dk.errors.Caution) for text in mended.notes)


def test_a_zero_for_no_reading():
    with pytest.warns(dk.InputWarning, match=r"'B'.*row 10.*missing=0"):
        data = read("zero_for_missing.csv", repairs="detect")
    assert not data.renewed.any()
    assert read("zero_for_missing.csv", missing=0).values.min() == 1.85


def test_thresholds_stress_and_no_trend():
    data = read("threshold_per_unit.csv", thresholds="Tmin")
    assert (data.measure, data.thresholds) == ("Thickness", {"1": 7, "2": 4, "3": 4, "4": 7})
    assert set(read("stress_pooled.csv").left_out["temperature"]) == {60, 100, 140}
    assert set(read("stress_pooled.csv", stress="temperature").stress["temperature"]) == {
        60,
        100,
        140,
    }
    assert read("no_trend_tight_interval.csv").trend == "none"


def test_what_a_workbook_does_not_show():
    assert "row 3" in note(read("hidden_row.xlsx"), "hidden rows")
    assert "cell C4" in note(read("formulas_some.xlsx"), "reading")
    assert read("strict.xlsx").to_frame().equals(read("hidden_row.xlsx").to_frame())
    assert read("false_units.csv").level_units == {}


def test_ontario_by_its_messages(public_data):
    path = public_data / "ontario_bridges.csv"
    with pytest.raises(dk.InputError, match='exact copies: duplicates="mean"'):
        dk.read_inspections(path)
    assert "missing=0" in note(dk.read_inspections(path, duplicates="mean"), "wild reading")
    data = dk.read_inspections(path, duplicates="mean", missing=0, repairs="detect")
    assert (data.direction, (last(data) < 60).sum()) == (-1, 110)
    assert "reversals" not in [getattr(text, "kind", None) for text in data.notes]


def test_ltpp_by_its_messages(public_data):
    data = dk.read_inspections(public_data / "ltpp_flexible_national.csv", values="MEAN_IRI")
    assert (len(data.units), data.direction, (last(data) >= 2.7).sum()) == (350, 1, 53)


@pytest.mark.parametrize(
    ("name", "options", "units", "direction"),
    [
        ("virkler_wide", {}, 68, 1),
        ("phm2010_c1_wear", {"time": "cut"}, 3, 1),
        ("resistor", {}, 29, 1),
        ("device_b", {}, 34, -1),
        ("drug_potency", {"duplicates": "mean"}, 6, -1),
    ],
)
def test_other_public_files(public_data, name, options, units, direction):
    data = dk.read_inspections(public_data / f"{name}.csv", **options)
    assert (len(data.units), data.direction) == (units, direction)


def test_a_destructive_test_is_led_to_its_fit(public_data):
    path = public_data / "adhesive_bond_b.csv"
    call = 'fit_destructive.file, time="TimeH", values="Response", stress="TempC"'
    with pytest.raises(dk.InputError, match=call):
        dk.read_inspections(path)
    assert len(read_specimens(path, stress="TempC").units) == 82
