"""Read a short table of text, such as a roster or a batch, without interpreting its cells."""

import csv
import io
from pathlib import Path

from degkit.data.reading.decoding import decode
from degkit.data.reading.files import contents, grids
from degkit.errors import InputError, collecting, warn


def read_rows(path: str | Path) -> dict[int, list[str]]:
    """The rows of a CSV, TSV or xlsx file that are not blank, by row number from 1."""
    raw = contents(path)
    if isinstance(raw, bytes) and not raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        with collecting() as guessed:
            text = decode(raw, None)[0]
        if guessed:
            warn(f"{Path(path).name!r} is not UTF-8. If names look wrong, save it as CSV UTF-8.")
        rows = _split(text, Path(path).name)
    else:
        rows = next(grids(path, None, None)).cells.tolist()
    cells = {n: [str(cell).strip() for cell in row] for n, row in enumerate(rows, start=1)}
    found = {number: row for number, row in cells.items() if any(row)}
    if not found:
        raise InputError(f"{Path(path).name!r} is empty. It needs a header, then the rows.")
    return found


def _split(text: str, name: str) -> list[list[str]]:
    """The header decides the separator, so a lone column may hold commas."""
    first, *rest = text.strip().splitlines() or [""]
    declared = first.lower().startswith("sep=") and len(first) == 5 and rest
    separator = max("\x1f\t;,", key=first.count)
    reader = csv.reader(
        io.StringIO(text.replace(first, "", 1) if declared else text, newline=None),
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
    )
    try:
        return list(reader)
    except csv.Error as error:
        raise InputError(
            f"Row {reader.line_num} of {name!r} cannot be split into cells ({error}). "
            "Check its quotation marks."
        ) from None
