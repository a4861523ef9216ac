"""The sheets of an xlsx workbook as their owner sees them, and what the owner does not see."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from degkit import _checks as check
from degkit._display import progress
from degkit.data.reading.cells import NUMBER, Formatted
from degkit.data.reading.numerals import INCHES
from degkit.data.reading.options import Sheets
from degkit.data.reading.table import Grid, check_bytes, check_size, row_list
from degkit.errors import Caution, InputError

# "Strict Open XML" differs from the usual format in these names, and in little else.
STRICT = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/": b"http://schemas.openxmlformats.org/spreadsheetml/2006/",
    b"http://purl.oclc.org/ooxml/officeDocument/": b"http://schemas.openxmlformats.org/officeDocument/2006/",
    b"http://purl.oclc.org/ooxml/drawingml/": b"http://schemas.openxmlformats.org/drawingml/2006/",
}
OTHER_ARCHIVES = {
    "content.xml": "an OpenDocument file (.ods)",
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "word/document.xml": "a Word document",
}
OPENPYXL_READERS = r"openpyxl\.(reader|packaging|styles|worksheet\.(_reader|header_footer))"
HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
NO_RESULT = re.compile(
    rb'<c (?![^>]*\bt="str")[^>]*?\br="([A-Z]+\d+)"[^>]*>\s*<f\b[^>]*?(?:/>|>[^<]*</f>)\s*'
    rb"(?:<v ?/>|<v></v>)?\s*</c>"
)


def sheets(raw: bytes, sheet: Sheets | None) -> Iterator[Grid]:
    """The grid of each visible sheet, or of the one or several that are named."""
    from openpyxl.reader.excel import ExcelReader

    # openpyxl warns of styles and extensions that it would lose on saving. Nothing is saved here.
    warnings.filterwarnings("ignore", category=UserWarning, module=OPENPYXL_READERS)
    try:
        reader = ExcelReader(_usual_format(raw), read_only=True, data_only=True)
        reader.read()
        book, parts = reader.wb, {page.name: to for page, to in reader.parser.find_sheets()}
        names = [page.title for page in book.worksheets]
        if sheet is None:
            wanted = [page.title for page in book.worksheets if page.sheet_state == "visible"]
        else:
            wanted = [
                names[one]
                if isinstance(one, int) and 0 <= one < len(names)
                else check.choice("sheet", str(one), names)
                for one in (sheet if isinstance(sheet, list | tuple) else [sheet])
            ]
        for name in dict.fromkeys(wanted):
            cells, xml = _cells(book[name]), reader.archive.read(parts[name].target)
            of = f" of sheet {name!r}" if len(names) > 1 else ""
            yield Grid(cells, _unseen(xml, cells, of), sheet=name, sheets=tuple(names))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(
            f"The file is not a readable xlsx workbook ({error}). Save it again as .xlsx or CSV."
        ) from None


def _usual_format(raw: bytes) -> io.BytesIO:
    archive = zipfile.ZipFile(io.BytesIO(raw))
    check_bytes(sum(part.file_size for part in archive.infolist()))
    book = "xl/workbook.xml"
    for name, kind in OTHER_ARCHIVES.items():
        if name in archive.namelist():
            raise InputError(f"This is {kind}, and not an xlsx workbook. Save it as .xlsx or CSV.")
    if book not in archive.namelist() or b"purl.oclc.org/ooxml" not in archive.read(book):
        return io.BytesIO(raw)
    usual = io.BytesIO()
    with zipfile.ZipFile(usual, "w") as copy:
        for name in archive.namelist():
            part = archive.read(name)
            for strict, transitional in STRICT.items():
                part = part.replace(strict, transitional)
            copy.writestr(
                name, re.sub(rb' (conformance="strict"|dateCompatibility="\w+")', b"", part)
            )
    return usual


def _unseen(xml: bytes, cells: NDArray[np.object_], of: str) -> list[str]:
    """Hidden rows and formulas with no result, of which openpyxl's streaming tells nothing."""
    notes: list[str] = []
    hidden = [int(row) for row in HIDDEN_ROW.findall(xml)] if b" hidden=" in xml else []
    if hidden := [row for row in hidden if row <= len(cells) and (cells[row - 1] != "").any()]:
        text = (
            f"Read {row_list(hidden)}{of}, which the workbook hides or filters out. "
            "Delete any hidden row that should not count."
        )
        notes.append(Caution(text, "hidden rows"))
    if b"<f" in xml and (empty := [cell.decode() for cell in NO_RESULT.findall(xml)]):
        text = (
            f"A formula was saved without its result in {row_list(empty).replace('row', 'cell')}"
            f"{of}, and counts as blank. Open the workbook in a spreadsheet and save it again."
        )
        notes.append(Caution(text, "reading"))
    return notes


def _cells(page: Any) -> NDArray[np.object_]:
    page.reset_dimensions()  # some programs write a wrong size, which would cut the table short
    rows, width = [], 1
    for row in progress(page.iter_rows(), "Reading rows"):
        cells = [_shown(cell) for cell in row]
        while cells and cells[-1] == "":
            cells.pop()
        rows.append(cells)
        width = max(width, len(cells))
        check_size(len(rows), width)
    grid = np.full((len(rows), width), "", dtype=object)
    for i, cells in enumerate(rows):
        grid[i, : len(cells)] = cells
    return grid


@lru_cache(maxsize=1024)
def _unit_in(style: str) -> str | None:
    """The unit of measurement that a format such as 0.00 "mm" shows after the number."""
    positive = re.sub(r"\[[^]]*\]|[_*].", "", style.split(";")[0])
    if not (match := re.fullmatch(r"(?:General|[#0?,. /]*[#0?](?:E[-+]0+)?)(.+)", positive)):
        return None
    literal = re.sub(r'"([^"]*)"|\\(.)', r"\1\2", match[1]).strip()
    number = NUMBER.fullmatch(f"1 {literal}")
    unit = number["unit"] if number else None
    return "in" if unit in INCHES else unit


def _shown(cell: Any) -> object:
    """The cell's value; a number shown as 007 or 5% comes as the text that its owner sees."""
    value = cell.value
    if type(value) in (int, float):
        style = cell.number_format or ""
        if style.startswith("00") and not style.strip("0") and value == int(value):
            return str(int(value)).zfill(len(style))
        # A quoted or escaped sign is only a label, and does not multiply by 100.
        if "%" in style and "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*\]', "", style):
            return f"{value * 100:.15g}%"
        if unit := _unit_in(style):
            value = Formatted(value)
            value.unit = unit
    return "" if value is None else value
