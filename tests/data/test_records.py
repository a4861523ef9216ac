"""What a table of records holds besides units and their readings, and how its columns are told."""

from io import BytesIO, StringIO
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import degkit as dk
from degkit.errors import Caution
from degkit.reports.templates import find_template

CASES = Path(__file__).parent / "cases"
pytestmark = pytest.mark.filterwarnings("ignore::degkit.errors.InputWarning")


def read(source, **options):
    if isinstance(source, str):
        source = StringIO(source) if "\n" in source else CASES / source
    return dk.read_inspections(source, **options)


def cautions(data):
    return " ".join(note for note in data.notes if isinstance(note, Caution))


def wide(labels=("P1", "P2", "P3", "P4", "P5"), times=6, seed=0):
    """A column of wear for each unit, by hours."""
    wear = np.random.default_rng(seed).gamma(4, 0.25, (times, len(labels))).cumsum(axis=0)
    return pd.DataFrame(wear.round(2), pd.Index(100 * np.arange(times), name="hours"), labels)


def long(table):
    return table.melt(var_name="unit", ignore_index=False).reset_index()


def shapes(table):
    """The same readings by unit, by time, shuffled, with units across and with times across."""
    rows = long(table)
    yield read(rows)
    yield read(rows.sort_values("hours", kind="stable").to_csv(index=False))
    yield read(rows.sample(frac=1, random_state=0))
    yield read(table, wide=True)
    yield read(table.T.rename_axis("unit").to_csv())


@pytest.mark.parametrize(
    ("name", "units"), [("total_block", 6), ("subtotal_rows", 3), ("limit_row", 6)]
)
def test_totals_means_and_limits_are_left_out(name, units):
    data = read(f"{name}.csv")
    assert (len(data.units), cautions(data)) == (units, "")
    assert data.values.max() < 8
    assert any("totals, means or limits" in note for note in data.notes)


@pytest.mark.parametrize(
    ("label", "statistic"),
    [
        ("Fleet avg", "mean"),
        ("MAX", "max"),
        ("Summe", "sum"),
        ("Median", "median"),
        ("Koko laivasto", "mean"),
        ("All pumps", "sum"),
        ("Min allowed", lambda row: 0.01),
        ("Grenzwert", lambda row: 9),
    ],
)
def test_a_summary_is_known_by_its_numbers_in_any_shape(label, statistic):
    table = wide()
    table[label] = table.agg(statistic, axis=1).round(2)
    for data in shapes(table):
        assert data.units == ("P1", "P2", "P3", "P4", "P5")


@pytest.mark.parametrize("above", [False, True])
def test_each_site_may_have_its_subtotal(above):
    sites = []
    for seed, site in enumerate(("North", "South")):
        table = wide([f"{site} {i}" for i in range(3)], seed=seed)
        table.insert(0 if above else 3, f"{site} total", table.sum(axis=1))
        sites.append(long(table))
    assert len(read(pd.concat(sites, ignore_index=True)).units) == 6


def test_a_subtotal_needs_no_time_or_label_of_its_own():
    data = read("unit,time,value\nA,1,1\nA,2,3\nMean,,2\nB,1,2\nB,2,6\nMean,,4\nC,1,1\nC,2,2")
    assert data.units == ("A", "B", "C")


@pytest.mark.parametrize(
    "labels", [("Bob", "Eve", "Ida", "Max"), ("P1", "P2", "P3", "Total Station 3", "Spare", "Max")]
)
def test_a_real_unit_may_sound_like_a_summary(labels):
    for data in shapes(wide(labels)):
        assert (set(data.units), cautions(data)) == (set(labels), "")


@pytest.mark.parametrize("label", ["Total", "Minimum", "MEDIAN"])
def test_a_summary_that_the_numbers_do_not_bear_out_gets_a_caution(label):
    table = wide()
    table[label] = table.sum(axis=1) * 1.3
    assert f"Kept {label!r} among the units" in cautions(read(long(table)))


@pytest.mark.parametrize(
    ("name", "pair"), [("relabelled", "'U00' and 'U-00'"), ("leading_zeros", "'065' and '65'")]
)
def test_respelt_labels_get_a_warning(name, pair):
    with pytest.warns(dk.errors.InputWarning, match=f"Kept {pair} as separate units"):
        read(f"{name}.csv")


@pytest.mark.parametrize(
    ("old", "new", "respelt"),
    [
        ("Pump 7", "PUMP_07", True),
        ("12/3", "12 - 03", True),
        ("Мост 1", "Мост-1", True),
        ("7", "7.0", True),
        ("1-11", "11-1", False),
        ("1-11", "111", False),
        ("K10", "K1", False),
        ("K100", "K10", False),
        ("A+", "A-", False),
    ],
)
def test_what_counts_as_a_respelling(old, new, respelt):
    rows = long(wide([old, "X", "Y"]))
    rows.loc[[2, 5], "unit"] = new
    assert ("spell them alike" in cautions(read(rows))) == respelt


@pytest.mark.parametrize("later", [0, 30])
def test_units_read_side_by_side_are_not_respelt(later):
    rows = long(wide(["007", "7", "8", "9"]))
    rows.loc[rows.unit == "7", "hours"] += later
    assert cautions(read(rows)) == ""


def test_labels_keep_their_spacing_and_answer_to_any():
    labels = ["1 -  32/", "2\u00a0A", "=1  +1"]
    text = long(wide(labels)).to_csv(index=False)
    data = read(text, status={"2 A": "retired"})
    assert (list(data.units), dict(data.status)) == (labels, {labels[1]: "retired"})
    assert data.select("1 - 32/").units == data.select(labels[0]).units == (labels[0],)
    fleet = dk.analyse_fleet(data, 9, model="GammaProcess", power=1, uncertainty="none")
    assert set(pd.read_csv(StringIO(fleet.to_csv())).unit) == {*labels[:2], "'=1  +1"}
    limits = {"1 - 32/": 8, "2 A": 9, "=1 +1": 10}
    own = dk.analyse_fleet(data, limits, model="GammaProcess", power=1, uncertainty="none")
    assert own.table["threshold"].tolist() == [8, 9, 10]
    assert own.fit.remaining_life(limits)["1 - 32/"].median() == pytest.approx(
        own.table["median"].iloc[0]
    )
    dated = "unit,year,value\nA  1,2020,1\nA  1,2021,2"
    for label in ("A 1", "A  1"):
        assert read(dated, in_service={label: 2010}).time.tolist() == [10, 11]


def public(folder, name):
    if not (folder / name).exists():
        pytest.skip(f"{name} is not among the public files here")
    return folder / name


@pytest.mark.parametrize(
    ("name", "threshold", "measure", "units", "time_unit"),
    [
        ("hnei_cells.csv", 1200, "Discharge Time", 14, "cycles"),
        ("nbi_steel_decks.csv", 60, "Bridge Health Index", 1378, "years"),
    ],
)
def test_a_public_file_passes_the_fleet_reports_checks_with_only_a_threshold(
    public_data, name, threshold, measure, units, time_unit
):
    path, template = public(public_data, name), find_template("fleet")
    template.read(template.check({"data": str(path), "threshold": threshold}))
    data = read(path)
    assert (data.measure, len(data.units), data.time_unit) == (measure, units, time_unit)


def test_the_ontario_labels_are_the_files(public_data):
    path = public(public_data, "ontario_bridges.csv")
    data = read(path, duplicates="mean")
    assert set(data.units) <= set(pd.read_csv(path, header=1).ID)
    assert sum("  " in label for label in data.units) > 700


def test_a_duration_is_not_the_age():
    data = read("duration_beside_cycle.csv", values="Capacity")
    assert (data.time.tolist(), data.time_unit) == (list(range(1, 61)), "cycles")
    fleet = dk.analyse_fleet(data, 1.5, model="WienerProcess", power=1, uncertainty="none")
    assert fleet.table["median"].item() == pytest.approx(40, rel=0.2)


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1), "shuffled"])
@pytest.mark.parametrize("duration", ["steady", "noisy", "shrinking"])
def test_the_age_is_the_column_that_grows(order, duration):
    rows, rng = long(wide()).rename(columns={"hours": "Mileage"}), np.random.default_rng(1)
    times = {"steady": 30, "noisy": rng.normal(30, 2, 30), "shrinking": 30 - rows.Mileage / 100}
    rows["Test time (min)"] = times[duration]
    rows = rows.sample(frac=1, random_state=0) if order == "shuffled" else rows[order]
    for age in ("Mileage", "Charge cycle seq"):
        assert read(rows.rename(columns={"Mileage": age})).time[:3].tolist() == [0, 100, 200]


def test_of_two_ages_the_header_decides():
    rows = long(wide()).assign(km=lambda rows: 7 * rows.hours + 3)
    assert read(rows).time_unit == "hours"


def test_a_column_of_years_or_dates_is_the_time_if_it_changes_within_a_unit():
    assert read("year_header.csv").select("B").time.tolist() == [0, 1, 2, 3, 4, 5]
    for text in (
        "Brücke,Baujahr,Prüfung,Note\nA,1970,2010,1.5\nA,1970,2016,2\nB,1981,2010,1\nB,1981,2016,2",
        "Span,Opened,Seen,Sag\nA,1970-05-01,2010-05-01,1\nA,1970-05-01,2016-05-01,2\n"
        "B,1981-05-01,2010-05-01,1\nB,1981-05-01,2016-05-01,3",
    ):
        assert read(text).time == pytest.approx([0, 6, 0, 6], abs=0.01)
    with pytest.raises(dk.InputError, match="known as a time"):
        read("n,capacity\n1,2010\n2,1990\n3,1975")


def test_a_column_that_never_changes_within_a_unit_is_not_the_reading():
    assert read("pipes_nominal_first.xlsx").measures == ("Wall thickness",)
    assert read("pipes_nominal_first.xlsx", values="Nominal").measures == ("Nominal",)
    assert read("unit,time,Level,Sag\nA,1,3,1\nA,2,3,2\nB,1,4,1\nB,2,4,3").measures == ("Sag",)
    assert read("unit,time,Bore,Sag\nA,1,30,1\nA,2,,2\nB,1,40,1\nB,2,,3").measures == ("Sag",)


@pytest.mark.parametrize("options", [{}, {"wide": True}])
def test_numbered_columns_beside_dates_are_units(options):
    data = read("numbered_columns.csv", time_unit="hours", **options)
    assert data.units == ("0", "1", "2")
    assert data.select("0").time == pytest.approx(6 * np.arange(40))
    assert [data.select(unit).values[-1] > 3 for unit in data.units] == [True, False, False]


@pytest.mark.parametrize("seed", range(4))
def test_a_text_column_after_the_date_names_the_units(seed):
    rng, names = np.random.default_rng(seed), ["Arle", "Brent", "Colne", "Dart", "Eden"]
    rows = long(wide(names, seed=seed))
    days = pd.to_timedelta(3.65 * rows.hours + rng.permutation(300)[:30], "D")
    rows = rows.assign(hours=(pd.Timestamp("2015-01-01") + days).dt.date).sort_values("hours")
    text = rows.to_csv(index=False, header=["Surveyed on", "Viaduct", "Sag (mm)"])
    data = read(text)
    if len(data.units) == 1:
        assert 'unit="Viaduct"' in cautions(data)
        data = read(text, unit="Viaduct")
    assert list(data.units) == names


def test_the_weather_does_not_name_units():
    rows = long(wide(["A"], times=30)).drop(columns="unit")
    rows["Weather"] = np.random.default_rng(0).choice(["dry", "wet", "snow"], 30)
    assert len(read(rows).units) == 1


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ((CASES / "html_table.xls").read_bytes(), "HTML"),
        ("<!DOCTYPE html>\n<html><body>".encode("utf-16"), "HTML"),
        (b'<?xml version="1.0"?>\n<Workbook><Table>', "XML"),
        (b"<rows>\n <row><unit>A</unit></row>", "XML"),
        (b'[\n {"unit": "A", "time": 1, "value": 2}]', "JSON"),
        (b'{"unit":{"0":"A"}}', "JSON"),
        (b"%PDF-1.7\n\xe2\xe3", "PDF"),
    ],
)
def test_another_format_is_named(content, name):
    with pytest.raises(dk.InputError, match=f"This file is .*{name}.*CSV"):
        read(BytesIO(content))


def workbook(header, *formats):
    book, file = openpyxl.Workbook(), BytesIO()
    book.active.append(["Unit", "Age", header])
    for age, style in enumerate(formats, start=1):
        book.active.append(["A", age, 1.25 * age])
        book.active.cell(age + 1, 2).number_format = '0" h"'
        book.active.cell(age + 1, 3).number_format = style
    book.save(file)
    return BytesIO(file.getvalue())


@pytest.mark.parametrize(
    ("style", "unit"),
    [
        ('0.00 "mm"', "mm"),
        (r"#,##0.0\ \µ\m;[Red]\-0.0", "µm"),
        (r"0.000\"", "in"),
        ('General" mils"', "mils"),
        ("0.00E+00", None),
        ("#,##0.00_);(#,##0.00)", None),
        ("# ?/?", None),
    ],
)
def test_cell_formats_that_agree_give_the_unit(style, unit):
    data = read(workbook("Wear", style, style))
    assert (data.values.tolist(), data.level_unit, data.time_unit) == ([1.25, 2.5], unit, "hours")


def test_cell_formats_that_disagree_are_refused():
    with pytest.raises(dk.InputError, match=r"Row 37, column 'Wear'.*'0.2205 in'.*are in mm"):
        read("format_units.xlsx")
    with pytest.raises(dk.InputError, match="are in mm"):
        read(workbook("Wear (mm)", '0.0 "in"', '0.0 "in"'))
    assert "except in row 3" in cautions(read(workbook("Wear", '0.0 "in"', "General")))
    assert cautions(read(workbook("Wear (mm)", '0.0 "mm"', "General"))) == ""


def test_readings_below_detection_are_left_out_with_a_note():
    data = read("below_detection.csv")
    assert data.values.tolist() == [0.07, 0.11, 0.14, 0.06, 0.08, 0.13, 0.15]
    assert "3 censored readings, such as <0.05. Left out 3 (rows 2, 3, 7)" in data.notes[-1]
    new = read("below_detection.csv", origin=True).select("A")
    assert (new.time.tolist(), new.values[0]) == ([0, 6, 9, 12], 0)


@pytest.mark.parametrize(
    ("low", "high"), [("<0,5", ">10"), ("< 0,5", "≥ 10"), ("≤0,5 mm", ">=10,0 mm")]
)
def test_a_unit_keeps_the_censored_readings_that_its_forecast_needs(low, high):
    paths = {"U1": [low, "4,5", "8", high, high], "U2": [low] * 5, "U3": ["1", "2", "3", "4", "5"]}
    table = pd.DataFrame(paths, pd.RangeIndex(5, name="time"))
    rows = table.melt(var_name="unit", value_name="Wear (mm)", ignore_index=False)
    across = table.add_suffix(" (mm)")
    for text in (rows.to_csv(sep=";"), across.to_csv(sep=";")):
        found = read(text).select(["U1", "U2"])
        assert (found.time.tolist(), found.values.tolist()) == ([1, 2, 3, 4], [4.5, 8, 10, 0.5])


def test_censoring_barely_biases_the_rate():
    true = wide([f"U{i}" for i in range(400)], times=10)
    rate = true.diff().mean(axis=None) / 100
    for censored, bias in ((true.mask(true < 3, "<3"), 0.01), (true.mask(true > 10, ">10"), 0.06)):
        steps = read(long(censored)).to_frame().groupby("unit").diff()
        assert steps.value.sum() / steps.time.sum() == pytest.approx(rate, rel=bias)


def test_only_readings_may_be_censored():
    text = "unit,time,value,load\nA,1,1,5\nA,2,2,>5"
    for options in ({"stress": "load"}, {"thresholds": "load"}, {"time": "load"}):
        with pytest.raises(dk.InputError, match="Row 3, column 'load': '>5' is only a limit"):
            read(text, **options)
    assert read("unit,time,Wear,Class\nA,1,1,<5\nA,2,2,>5").measures == ("Wear",)


def test_censoring_leaves_other_measures_repeats_and_thresholds_whole():
    text = (
        "unit,time,Iron,Tin,limit\nA,1,<1,2,9\nA,2,2,3,\nA,3,>5,4,\nA,3,4,4,\n"
        "B,1,<1,<1,8\nB,1,<1,<1,\nB,2,3,2,\nB,3,4,3,"
    )
    data = read(text, duplicates="mean", thresholds="limit")
    assert data["Iron"].values.tolist() == [2, 4.5, 3, 4]
    assert data["Tin"].values.tolist() == [2, 3, 4, 2, 3]
    assert dict(data.thresholds) == {"A": 9, "B": 8}
