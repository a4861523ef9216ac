"""One table, saved in the ways that people and spreadsheets save it."""

import datetime
import re
from io import BytesIO, StringIO
from zipfile import ZipFile

import numpy as np
import pytest
from openpyxl import Workbook, load_workbook

import degkit as dk

TABLE = "unit,time,wear\n007,250,0.5\n007,1500,1234.25\nBé,250,0.75\n"
ROWS = [["007", 250, 0.5], ["007", 1500, 1234.25], ["Bé", 250, 0.75]]
HEADER, BODY = TABLE.split("\n", 1)
EUROPEAN = TABLE.replace(",", ";").replace(".", ",")


def rows(source, **options):
    source = BytesIO(source) if isinstance(source, bytes) else StringIO(source)
    return dk.read_inspections(source, **options).to_frame().to_numpy().tolist()


FORMS = {
    **{code: TABLE.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": TABLE.encode("cp1252"),
    "decomposed accents": TABLE.replace("é", "e\u0301"),
    "windows line ends": TABLE.replace("\n", "\r\n"),
    "old mac line ends": TABLE.replace("\n", "\r"),
    "tabs": TABLE.replace(",", "\t"),
    "bars": TABLE.replace(",", "|"),
    "spaces": TABLE.replace(",", "   "),
    "space after comma": TABLE.replace(",", ", "),
    "quoted": '"' + TABLE.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "declared separator": "sep=;\n" + EUROPEAN,
    "decimal comma": EUROPEAN,
    "thousands points": EUROPEAN.replace("1500", "1.500").replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u00a0234"),
    "thousands commas": TABLE.replace("1500", '"1,500"').replace("1234.25", '"1,234.25"'),
    "title": "Wear report, plant 2\n\n" + TABLE,
    "export details": "Date,2024-01-31\nUnit,mm\nOperator,shift 2,night\n" + TABLE,
    "group names": "Details,,Values\n" + TABLE,
    "units row": f"{HEADER}\n,h,mm\n{BODY}",
    "units in cells": HEADER + "\n" + BODY.replace("\n", " mm\n"),
    "blank rows": TABLE.replace("\n", "\n\n  \n,,\n"),
    "trailing separator": TABLE.replace("\n", ",\n"),
    "remark past the header": TABLE.replace("0.5", "0.5,checked twice"),
    "totals and remarks": TABLE + "Total,2000,1235.5\nPrinted on 2024-01-31\n",
    "two files joined": TABLE.replace("Bé", f"{HEADER}\nBé"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_alike(form):
    assert rows(FORMS[form]) == ROWS


@pytest.mark.parametrize(
    ("label", "code"),
    [("Насос", "cp1251"), ("ポンプ", "cp932"), ("펌프", "cp949"), ("轴承", "gbk")],
)
def test_a_guessed_code_page_is_announced(label, code):
    raw = TABLE.replace("Bé", label).encode(code)
    with pytest.warns(dk.InputWarning, match="encoding="):
        assert rows(raw)[-1] == [label, 250, 0.75]
    assert rows(raw, encoding=code)[-1][0] == label


def test_a_number_that_could_be_either_is_not_guessed():
    for text in ('time,wear\n1,"1,250"', "time;wear\n750;1\n1.250;2"):
        with pytest.raises(dk.InputError, match=r"1[.,]250.*decimal="):
            rows(text)
    assert rows('time,wear\n1,"1,250"', decimal=",") == [["1", 1, 1.25]]
    assert rows('time,wear\n1,"1,250"', decimal=".") == [["1", 1, 1250]]
    assert rows("time;wear\n1;1,250") == rows("time;wear\n1;1.250") == [["1", 1, 1.25]]


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("", {}, "empty"),
        (HEADER, {}, "no readings under the header"),
        (TABLE.replace("0.5", "0,5"), {}, "Row 2 has more cells"),
        (TABLE.replace("Bé", '"Bé'), {}, "Row 4.*quotation mark"),
        ("time,wear\n1,2 mm\n2,3 in", {}, "Row 3.*'3 in'.*in mm"),
        ("time,wear\n1,900\n2,1.2k", {}, "Row 3.*'1.2k'"),
        (TABLE, {"decimal": ","}, "'0.5' is not a number with decimal=','"),
        (TABLE, {"sheet": "Wear"}, "for xlsx"),
        (TABLE.encode("cp1252"), {"encoding": "utf-8"}, "Line 4 is not valid utf-8"),
        (TABLE.encode(), {"encoding": "utf-9"}, "Unknown encoding"),
    ],
)
def test_broken_files_name_the_cause(source, options, message):
    with pytest.raises(dk.InputError, match=message):
        rows(source, **options)


@pytest.mark.filterwarnings("ignore::degkit.errors.InputWarning")
def test_a_damaged_file_is_read_or_refused_but_never_crashes():
    rng = np.random.default_rng(0)
    texts = [form if isinstance(form, bytes) else form.encode() for form in FORMS.values()]
    texts.append(b"date,u1,u2\n14/03/2020,1,2\n1 Feb 2021,3,4\n")
    alphabet, read = list(b',;\t\n" .-/:0e9x%(\x00\xe9'), 0
    for _ in range(600):
        raw = bytearray(texts[rng.integers(len(texts))])
        for _ in range(rng.integers(1, 5)):
            at = rng.integers(len(raw))
            raw[at : at + rng.integers(3)] = rng.choice(alphabet, rng.integers(3)).tolist()
        try:
            read += np.isfinite(dk.read_inspections(BytesIO(raw)).time).all()
        except dk.InputError:
            continue
    assert read > 50


def saved(book):
    file = BytesIO()
    book.save(file)
    return file.getvalue()


def test_a_workbook_is_read_as_its_owner_sees_it():
    book = Workbook()
    book.active.append(["About this workbook", "read the next sheet"])
    sheet = book.create_sheet("Wear")
    sheet.append(["Inspections"])
    sheet.append([None, "Pump", "Date", "Loss"])
    sheet.append([None, 7, datetime.date(2020, 1, 1), 0.07])
    sheet.append([None, None, datetime.datetime(2024, 1, 1), 0.125])
    sheet.merge_cells("B3:B4")
    sheet["B3"].number_format = "000"
    sheet["D3"].number_format = sheet["D4"].number_format = "0.0%"
    other = book.create_sheet("Older")
    for row in (["time", "value"], [1, 1.234], [2, "2,5"]):
        other.append(row)

    data = dk.read_inspections(BytesIO(saved(book)))
    assert data.to_frame().to_numpy().tolist() == [["007", 0, 7], ["007", 4, 12.5]]
    assert data.level_unit == "%"
    assert "Read sheet 'Wear'" in data.notes[0]
    assert rows(saved(book), sheet="Older") == [["1", 1, 1.234], ["1", 2, 2.5]]
    assert rows(saved(book), sheet=2) == rows(saved(book), sheet="Older")
    with pytest.raises(dk.InputError, match="Did you mean 'Older'"):
        rows(saved(book), sheet="Oldr")


@pytest.mark.filterwarnings("error")
def test_what_openpyxl_cannot_keep_is_not_the_users_concern():
    book, file = Workbook(), BytesIO()
    for row in [["unit", "time", "wear"], *ROWS]:
        book.active.append(row)
    validation = b'<extLst><ext uri="{CCE6A557-97BC-4B89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    with ZipFile(BytesIO(saved(book))) as plain, ZipFile(file, "w") as odd:
        for name in plain.namelist():
            part = re.sub(rb"<cellStyles.*</cellStyles>", b"", plain.read(name))
            odd.writestr(name, part.replace(b"</worksheet>", validation))
    with pytest.warns(UserWarning, match="no default style|extension") as caught:
        load_workbook(file)
    assert len(caught) == 2
    assert rows(file.getvalue()) == ROWS
