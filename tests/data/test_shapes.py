"""One set of readings in many arrangements: no header, two headers, sheets and files."""

from io import BytesIO, StringIO

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import degkit as dk

pytestmark = pytest.mark.filterwarnings("ignore::degkit.errors.InputWarning")
ROWS = [["A", 0, 0], ["A", 10, 1], ["A", 20, 2], ["B", 0, 0], ["B", 10, 3], ["B", 20, 5]]
HEADER = ["unit", "hours", "wear"]


def read(text, **options):
    return dk.read_inspections(StringIO(text.replace(" | ", "\n")), **options)


def rows(data):
    return data.to_frame().to_numpy().tolist()


def book(sheets):
    book, file = Workbook(), BytesIO()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save(file)
    return BytesIO(file.getvalue())


@pytest.mark.parametrize(
    "text",
    [
        "A,0,0 | A,10,1 | A,20,2 | B,0,0 | B,10,3 | B,20,5",
        "A,0,0,ok | B,0,0,new | A,10,1,ok | B,10,3,worn | A,20,2,ok | B,20,5,bad",
        ",0,10,20 | A,0,1,2 | B,0,3,5",
        "Rig,0,10,20 | A,0,1,2 | B,0,3,5",
        "Rig,Week 0,Week 10,Week 20 | A,0,1,2 | B,0,3,5",
        "Rig,IRI_2000,IRI_2010,IRI_2020 | A,0,1,2 | B,0,3,5",
        "Pipe,Loss,, | ,2000,2010,2020 | A,0,1,2 | B,0,3,5",
        "Rig,Year,Month,wear | A,2000,1,0 | A,2010,Jan,1 | A,2020,01,2"
        " | B,2000,1,0 | B,2010,1,3 | B,2020,1,5",
        "Hours,Wear, | ,A,B | 0,0,0 | 10,1,3 | 20,2,5",
        "A,,B, | hours,wear,hours,wear | 0,0,0,0 | 10,1,10,3 | 20,2,20,5",
        'unit,hours,wear | A,0,0 | ",10,1 | ",20,2 | B,0,0 | ",10,3 | B,20,5',
        "unit,hours,wear | A,0:00,0 | A,10:00,1 | A,20:00,2 | B,0:00,0 | B,10:00,3 | B,20:00,5",
    ],
)
def test_every_arrangement_reads_alike(text):
    found = rows(read(text))
    assert np.allclose([row[1:] for row in found], [row[1:] for row in ROWS], atol=0.002)
    assert [row[0][-1] for row in found] == [row[0] for row in ROWS]


def test_a_table_with_no_header_says_what_it_took():
    with pytest.warns(dk.InputWarning, match="times from 'column 2', units from 'column 1'"):
        assert read("1,0,0 | 1,5,1 | 2,0,0 | 2,5,2").units == ("1", "2")
    assert rows(read("7,0 | 5,1", time="column 2")) == [["1", 0, 7], ["1", 1, 5]]


def test_levels_in_the_header_and_times_in_the_cells():
    data = read("specimen,9 mm,10 mm,11 mm | A,0,5000,9000 | B,0,6000,")
    assert rows(data) == [
        ["A", 0, 9],
        ["A", 5000, 10],
        ["A", 9000, 11],
        ["B", 0, 9],
        ["B", 6000, 10],
    ]
    assert data.level_unit == "mm"


def test_a_key_of_merged_cells():
    text = "site,pump,time,v | N,1,0,0 | ,,1,1 | ,2,0,0 | ,,1,2 | S,1,0,0 | ,,1,3"
    assert read(text, unit=["site", "pump"]).units == ("N_1", "N_2", "S_1")
    assert len(read("a,b,time,v | x_y,z,0,0 | x,y_z,0,1", unit=["a", "b"]).units) == 2


@pytest.mark.parametrize(
    ("column", "cells", "advice", "averages"),
    [
        ("colour", ("red", "blue"), r'unit=\["unit", "colour"\]', False),
        ("temp", (60, 80), r'unit=\["unit", "temp"\] and stress="temp"', False),
        ("storage", ("25C", "40C"), r'unit=\["unit", "storage"\]', False),
        ("run", (1, 2), "'run' tells them apart", True),
    ],
)
def test_averaging_is_advised_only_for_true_repeats(column, cells, advice, averages):
    lines = [f"A,{cell},{t},{t * (i + 1)}" for i, cell in enumerate(cells) for t in (1, 2, 3)]
    with pytest.raises(dk.InputError, match=advice) as error:
        read(" | ".join([f"unit,{column},time,value", *lines]))
    assert ("duplicates=" in str(error.value)) == averages


def test_labels_that_only_describe_a_reading_stay_out_of_the_key():
    lines = [f"{u},{t},{t + (u == 'B')},{'xy'[t % 2]},{t // 4}" for u in "AB" for t in range(8)]
    assert read(" | ".join(["unit,time,value,zone,overhaul no", *lines])).units == ("A", "B")


def test_points_read_on_successive_days_are_units_though_they_are_alike():
    lines = [f"L,{p},{2015 + y}-03-0{d + 1},{10 - y}" for d, p in enumerate("NS") for y in range(4)]
    assert read(" | ".join(["pipe,point,date,wall", *lines])).units == ("L_N", "L_S")


def test_a_serial_number_that_changes_is_pointed_out():
    text = "unit,serial,time,v | A,s1,0,0 | A,s1,1,1 | A,s2,2,0.1 | A,s2,3,1"
    with pytest.warns(dk.InputWarning, match='repairs="serial"'):
        read(text)
    assert read(text, repairs="serial").renewed.tolist() == [False, False, True, False]


def test_a_thousands_point_among_decimal_points_is_doubted():
    with pytest.warns(dk.InputWarning, match="Read 1.000 in 'hours'"):
        read("unit;hours;wear | A;500;0.4 | A;1.000;0.9")


def test_dates_overrule_a_column_that_is_no_age():
    for header, cells in (("time (min)", (30, 45, 50)), ("hours", (100, 200, 50))):
        lines = [f"A,{2020 + 4 * i}-01-01,{cell},{i}" for i, cell in enumerate(cells)]
        assert read(" | ".join([f"unit,date,{header},value", *lines])).time.tolist() == [0, 4, 8]
    twice = "date,time,v | 2020-01-01,0830,1 | 2020-01-01,1430,2"
    assert read(twice, time_unit="hours").time == pytest.approx([0, 6])


def test_sheets_are_stacked_and_the_rest_are_named():
    sheets = {
        "About": [["Version", 2]],
        "North": [HEADER, *ROWS[:3]],
        "South": [["Site report"], [*HEADER, "remark"], *ROWS[3:]],
        "Old gauge": [["unit", "hours", "wear (in)"], ["C", 1, 1]],
    }
    with pytest.warns(dk.InputWarning, match="numbers in 'Old gauge', under"):
        data = dk.read_inspections(book(sheets))
    assert rows(data) == ROWS
    assert data.where(4).endswith("(row 4 of sheet 'South')")
    assert rows(dk.read_inspections(book(sheets), sheet=["North", 2])) == ROWS
    assert rows(dk.read_inspections(book(sheets), sheet="North")) == ROWS[:3]


def test_sheets_as_years_as_copies_and_as_pages():
    years = {
        str(2000 + t): [["pipe", "loss"], *[[u, v] for u, s, v in ROWS if s == t]]
        for t in (0, 10, 20)
    }
    assert rows(dk.read_inspections(book(years))) == ROWS
    with pytest.raises(dk.InputError, match=r"'sheet' tells them apart.*sheet="):
        dk.read_inspections(
            book({"Raw": [HEADER, *ROWS], "Clean": [HEADER, *[[u, t, v + 1] for u, t, v in ROWS]]})
        )
    pages = {"Sheet1": [HEADER[1:], [0, 0], [1, 1]], "Sheet2": [HEADER[1:], [2, 2]]}
    assert dk.read_inspections(book(pages)).units == ("1",)


def test_lists_of_files(tmp_path):
    (tmp_path / "A.csv").write_text("hours,wear\n0,0\n10,1\n20,2")
    (tmp_path / "B.csv").write_text("Wear;Hours\n0;0\n3,0;10\n5;20")
    files = sorted(tmp_path.iterdir())
    assert rows(dk.read_inspections(files)) == ROWS
    frames = [pd.DataFrame(part, columns=HEADER) for part in (ROWS[:2], ROWS[2:])]
    assert rows(dk.read_inspections(frames)) == ROWS
    for text, message in [
        ("hours,wear (in)\n1,1", "same units"),
        ("hours,wear\n1,1\n2,x", "Row 3 of file 'B'"),
    ]:
        files[1].write_text(text)
        with pytest.raises(dk.InputError, match=message):
            dk.read_inspections(files)


def test_labels_under_an_empty_header_are_units_in_a_frame_too():
    frame = pd.DataFrame([["A", 0, 1, 2], ["B", 0, 3, 5]], columns=["", 0, 10, 20])
    assert rows(dk.read_inspections(frame)) == ROWS
