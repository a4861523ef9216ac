"""Open a local CSV, TSV or xlsx file as a grid of cells, within the size limits."""

import csv
import io
import os
import re
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit._messages import advice
from degkit.data.inspections import File
from degkit.data.reading import workbook
from degkit.data.reading.decoding import decode
from degkit.data.reading.options import Sheets
from degkit.data.reading.table import MAX_BYTES, Grid, check_bytes, check_size, row_list
from degkit.errors import InputError

NEWLINE = ord("\n")
DITTO = "〃"  # stands in for a quotation mark that is a whole cell
# How other formats begin. Many programs export one of these under the ending .xls or .csv.
OPENINGS = {
    "a web page (HTML)": r"(<[?!][^>]*>\s*)*<(!doctype html|html|head|meta|body|style|div|table)"
    r"[\s>]|mime-version:",
    "XML": r"<\?xml|<[\w:]+( [^<>]*)?>\s*<\w",
    "JSON": r'(\[\s*)?\{\s*"[^"]*"\s*:|\[\s*\[',
}
OTHER_FORMAT = (
    "This file is {}, whatever its name says. Open it in a spreadsheet, or copy its table into "
    "one, and save that as .xlsx or CSV."
)


def grids(source: File, sheet: Sheets | None, encoding: str | None) -> Iterator[Grid]:
    """The grid of a text file, or of each sheet of a workbook that may be meant."""
    raw = contents(source)
    if isinstance(raw, bytes):
        if raw.startswith(b"PK\x03\x04"):
            yield from workbook.sheets(raw, sheet)
            return
        if raw.startswith(b"%PDF"):
            raise InputError(OTHER_FORMAT.format("a PDF document"))
        if raw.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x89PNG", b"PAR1")):
            raise InputError(
                "This is not a CSV, TSV or xlsx file (an old .xls, a workbook with a password, "
                "an archive or a picture?). Save it as .xlsx or CSV."
            )
    text, notes = (
        (raw.removeprefix("\ufeff"), []) if isinstance(raw, str) else decode(raw, encoding)
    )
    for kind, opening in OPENINGS.items():
        if re.match(rf"(?is)\s*({opening})", text[:5000]):
            raise InputError(OTHER_FORMAT.format(kind))
    if sheet is not None:
        misuse = "{sheet=} is for xlsx workbooks, but this is text. Leave it out."
        raise InputError(advice(misuse, sheet=sheet))
    yield _split(text, notes)


def contents(source: File) -> bytes | str:
    """All that a local file or an open one holds."""
    if hasattr(source, "read"):
        try:
            raw = source.read(MAX_BYTES + 1)
        except (OSError, ValueError) as error:
            raise InputError(f'The file cannot be read: {error}. Open it with mode "rb".') from None
        check_bytes(len(raw))
        return raw
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Inspections come from a path, an open file or a DataFrame, not from "
            f"{type(source).__name__}. For columns in memory, pass pandas.DataFrame(columns)."
        )
    name = os.fsdecode(source)
    if re.match(r"[A-Za-z][\w+.-]+://", name):
        raise InputError(f"{name!r} is a URL. Only local files are read: download it first.")
    if "\n" in name:
        raise InputError("This is a table's text, not a path. Pass io.StringIO(text).")
    path = Path(os.path.expanduser(name))
    try:
        if not path.is_file():
            raise InputError(_not_a_file(name, path))
        check_bytes(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{name!r} cannot be opened: {error.strerror}. Check the path.") from None


def _not_a_file(name: str, path: Path) -> str:
    if path.exists():
        return f"{name!r} is not a file (a folder?). Give the path of a CSV, TSV or xlsx file."
    beside = [other.name for other in islice(path.parent.glob("*"), 1000)]
    close = get_close_matches(path.name, beside, n=1, cutoff=0.8)
    hint = f"Did you mean {close[0]!r}?" if close else "Check the spelling and the folder."
    return f"There is no file {name!r}. {hint}"


def _split(text: str, notes: list[str]) -> Grid:
    """The cells of a delimited text.

    A quotation mark that means inches or "ditto" would open a quoted cell, and swallow the rows
    below it. Where that happens, such marks are replaced and the text is split again.
    """
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "").rstrip("\x1a")
    if not text or text.isspace():
        raise InputError("The file is empty. It needs a header row, then a row for each reading.")
    check_size(text.count("\n") - 1, 1)
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(text[:200_000].split("\n")[:200])
    raw = text.encode(errors="replace")
    del text
    if separator == " ":
        width = max(len(line.split()) for line in io.BytesIO(raw))
    else:
        width = _most_in_a_line(raw, separator.encode()[-1]) + 1
    check_size(raw.count(b"\n") - 1, width)
    ditto = re.compile(rb'(?<![^%b\n])"(?![^%b\n])' % ((re.escape(separator).encode(),) * 2))
    try:
        cells = _cells(raw, separator, width)
        stray_quotes = b'"' in raw and len(cells) < raw.rstrip(b"\n").count(b"\n") + 1
        stray_quotes = stray_quotes and _swallows_rows(cells, separator)
    except InputError:
        if not (stray_quotes := bool(ditto.search(raw))):
            raise
    if stray_quotes:
        lines = ditto.sub(DITTO.encode(), raw).split(b"\n")
        odd = [i for i, line in enumerate(lines) if line.count(b'"') % 2]
        for i in odd:
            lines[i] = lines[i].replace(b'"', "″".encode())
        cells = _cells(b"\n".join(lines), separator, width).copy()
        if odd:
            where = row_list([i + 1 for i in odd])
            notes.append(f"Took the unpaired quotation mark in {where} for part of the text.")
        if (dittos := cells == DITTO).any():
            cells = pd.DataFrame(cells).mask(dittos).ffill().fillna("").to_numpy(object)
            notes.append("Took each ditto mark to repeat the cell above it.")
    return Grid(cells, notes, separator)


def _most_in_a_line(raw: bytes, mark: int) -> int:
    """The most times that a byte occurs in one line. All others are dropped first, for speed."""
    marks = raw.translate(None, bytes(set(range(256)) - {mark, NEWLINE}))
    ends = np.flatnonzero(np.frombuffer(marks, np.uint8) == NEWLINE)
    return int(np.diff(ends, prepend=-1, append=len(marks)).max()) - 1


def _cells(raw: bytes, separator: str, width: int) -> NDArray[np.object_]:
    try:
        frame = pd.read_csv(
            io.BytesIO(raw),
            sep=r"\s+" if separator == " " else separator,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except ValueError as error:
        opened = re.search(r"starting at row (\d+)", str(error))
        where = f"Row {int(opened[1]) + 1}" if opened else "A row"
        raise InputError(
            f"{where} cannot be split into cells: a quotation mark is out of place. "
            "Close it or remove it."
        ) from None
    return frame.to_numpy()


def _swallows_rows(cells: NDArray[np.object_], separator: str) -> bool:
    """Whether a quoted cell runs on over lines that look like rows of the table."""
    usual = np.median((cells[:200] != "").sum(axis=1))  # filled cells in a row
    for cell in cells.ravel():
        if "\n" in cell:
            for line in cell.split("\n"):
                parts = line.split(separator)
                numbers = sum(bool(re.fullmatch(r" *[-+]?\d[\d.,/:-]* *", part)) for part in parts)
                if numbers >= min(2, usual - 1) and numbers and len(parts) >= max(2, usual - 1):
                    return True
    return False


def _separator(lines: list[str]) -> str:
    """The separator that leaves the most cells looking like numbers or dates."""

    def score(separator: str) -> tuple[int, int]:
        rows = [next(csv.reader([line[:20_000]], delimiter=separator), []) for line in lines]
        cells = [cell for row in rows if len(row) > 1 for cell in row]
        numbers = sum(bool(re.fullmatch(r'[ "]*[-+−]?[.,]?\d[^;\t|]*', cell)) for cell in cells)
        return numbers, 0 if numbers else len(cells)

    best = max("\t;|,", key=score)
    return " " if score(best)[0] == 0 and score(" ")[0] > score(best)[1] else best
