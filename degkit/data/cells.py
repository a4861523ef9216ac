"""Turn a column of cells into numbers or labels, or say which cell is in the way."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import replace
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit._checks import Array
from degkit.data.columns import Table, text
from degkit.errors import InputError

BLANKS = {"", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "#n/a", "nan", "nat", "<na>"}
BLANKS |= {"null", "none", "missing"}
PLAIN_KINDS = ("string", "floating", "integer", "mixed-integer-float")
NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|[.,]?\d[\d.,]*))(?P<power>[eE][-+]?\d+)?"
    r" ?(?P<unit>(?:[%°]|[^\W\d_])(?:[^\W\d_]|[/%]){0,9}|[\x22″”]|'')?"
)
INCHES = ('"', "″", "”", "''")
FRACTION = re.compile(r"(?:(\d+)[ -])?(\d\d?)/(2|4|8|16|32|64)(?!\d)(.*)")
# How a number is written when its decimal mark is a point, and when it is a comma.
WRITTEN = {
    ".": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?"),
    ",": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}


def is_blank(cell: Any) -> bool:
    """Whether the cell is empty or says that nothing was read."""
    return text(cell).casefold() in BLANKS


def sample(cells: Any) -> list[Any]:
    """Up to a few hundred filled cells from all along a column."""
    if len(cells) > 20_000 and len(some := sample(cells[:: len(cells) // 2000 | 1])) >= 200:
        return some
    cells = np.asarray(cells, dtype=object)
    filled = cells[~pd.isna(cells)]
    filled = filled[filled != ""]
    return [cell for cell in filled[:: max(1, len(filled) // 200)] if not is_blank(cell)]


def holds_numbers(cells: Any) -> bool:
    """Whether the column is one of numbers, a slip here and there allowed."""
    if cells.dtype.kind in "iufbmM":
        return cells.dtype.kind in "iuf" and not pd.isna(cells).all()
    found = sample(cells)
    return bool(found) and 2 * sum(_is_number(cell) for cell in found) >= len(found)


def numbers(table: Table, names: list[str], decimal: str | None) -> dict[str, Array]:
    """The named columns as floats, NaN where blank. One file has one decimal mark."""
    seen = {name: _texts(table.columns[name]) for name in names}
    shown = {name: {_marks(_ascii(cell)) for cell in seen[name]} & {".", ","} for name in names}
    marks = set().union(*shown.values())
    commas = decimal == "," or (decimal is None and "," in marks)
    quick = {name: _plain(table.columns[name], commas) for name in names}
    if table.separator == ";" and decimal is None:
        quick |= {name: None for name in names if _may_be_thousands(seen[name])}
    slow = {name: _Written(table, name) for name in names if quick[name] is None}
    marks = marks.union(*(written.marks for written in slow.values()))
    clean = {}
    for name, column in quick.items():
        if name not in slow and "," in marks - {decimal} and not commas and seen[name]:
            column, slow[name] = None, _Written(table, name)  # its 1.250 may be 1250 after all
        clean[name] = slow[name].parse(decimal, marks) if column is None else column
        if (infinite := np.isinf(clean[name])).any():
            raise InputError(
                f"{table.place(name, infinite.argmax())} is infinite. Correct it; "
                "a missing reading can be blank."
            )
    for name in names if decimal is None else ():
        _doubt_thousands(table, name, seen[name], marks)
    if "," in marks or any(written.usual == "," for written in slow.values()):
        table.notes.append("Read numbers with a decimal comma.")
    return clean


def _doubt_thousands(table: Table, name: str, found: list[str], marks: set[str]) -> None:
    """Say so if a 1.250 that was read with three decimals may well mean 1250."""
    marked = next((cell for cell in found if "." in cell or "," in cell), None)
    if marked is None or not _either_way(found):
        return
    mark, other = ".," if "." in marked else ",."
    hundreds = any(len(cell) == 3 and cell.isdigit() for cell in found)
    if (marks == {mark} and hundreds) or (
        not marks and (hundreds or table.separator in (";", "\t"))
    ):
        fix = "remove it" if marks else f'give decimal="{other}"'
        table.doubt(
            f"Read {marked} in {name!r} as a number with three decimals, and so on. If the "
            f"mark separates thousands, {fix}.",
            "ambiguous numbers",
        )


def rough_numbers(table: Table, name: str) -> Array:
    """A column as floats, for a first look: no notes, and NaN for whatever is not a number."""
    commas = any("," in cell for cell in _texts(table.columns[name]))
    for decimal in (None, "." if commas else ","):  # a doubtful mark separates thousands
        with suppress(InputError):
            return numbers(replace(table, notes=[], units={}), [name], decimal)[name]
    written = pd.Series([text(cell).replace(",", ".") for cell in table.columns[name]])
    found = pd.to_numeric(written, errors="coerce").to_numpy(float)
    return np.where(np.isinf(found), np.nan, found)


def labels(table: Table, name: str) -> tuple[NDArray[np.intp], list[str]]:
    """Each row's place among the column's labels, or -1 where it is empty; and the labels."""
    cells = table.columns[name]
    plain = isinstance(cells, pd.arrays.NumpyExtensionArray)
    cells = np.asarray(cells) if plain else cells
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "iu":
        starts = np.flatnonzero(np.r_[True, cells[1:] != cells[:-1]])  # hash each run once
        codes, found = pd.factorize(cells[starts])
        return np.repeat(codes, np.diff(starts, append=len(cells))), list(map(str, found.tolist()))
    try:
        codes, found = pd.factorize(cells)
    except TypeError:
        raise InputError(f"Column {name!r} must hold one plain label in each row.") from None
    texts = [text(label) for label in found.tolist()]
    place = {label: i for i, label in enumerate(dict.fromkeys(filter(None, texts)))}
    if len(place) < len(texts):
        codes = np.array([*(place.get(label, -1) for label in texts), -1])[codes]
    return codes, list(place)


def _is_number(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, Number) and not isinstance(cell, bool)
    match = NUMBER.fullmatch(_ascii(cell))
    return match is not None and bool(_marks(match["digits"]))


def _ascii(cell: str) -> str:
    cell = cell.strip()
    if "/" in cell and (part := FRACTION.fullmatch(cell)) and int(part[2]) < int(part[3]):
        return f"{int(part[1] or 0) + int(part[2]) / int(part[3]):.6f}{part[4]}"  # as of an inch
    if cell.isascii():
        return cell
    cell = re.sub("[！-～\u00a0\u2009\u202f]", lambda c: unicodedata.normalize("NFKC", c[0]), cell)
    return text(cell).replace("−", "-").replace("–", "-").replace("’", "'")


def _marks(digits: str) -> str:
    """The decimal marks under which these digits are a number: '1,250' has both."""
    digits = digits.replace(" ", "").replace("'", "")
    return "".join(mark for mark, pattern in WRITTEN.items() if pattern.fullmatch(digits))


def _texts(cells: Any) -> list[str]:
    return [] if cells.dtype.kind in "iuf" else [c for c in sample(cells) if isinstance(c, str)]


def _may_be_thousands(found: list[str]) -> bool:
    """Whether there is a 750 beside a 1.250, and nothing to show what the point means."""
    return "." in "".join(found) and _either_way(found)


def _either_way(found: list[str]) -> bool:
    """Whether every mark has three digits after it, and whole numbers suggest thousands."""
    found = [match["digits"] for cell in found if (match := NUMBER.fullmatch(_ascii(cell)))]
    marked = [cell for cell in found if "." in cell or "," in cell]
    whole = len(marked) < len(found) or all(cell.endswith("00") for cell in marked)
    return bool(marked) and whole and all(_marks(cell) == ".," for cell in found)


def _which_mark(digits: str) -> str:
    mark, other = ".," if "." in digits else ",."
    whole = digits.replace(mark, "")
    return f'Give decimal="{other}" if it is {whole}, or decimal="{mark}" if it has three decimals'


def _plain(cells: Any, commas: bool) -> Array | None:
    """The quick way, for a column that Python's `float` reads once commas are points."""
    if cells.dtype.kind in "iuf":
        plain = isinstance(cells, pd.arrays.NumpyExtensionArray)
        return np.asarray(cells, dtype=float) if plain else cells.to_numpy(float, na_value=np.nan)
    cells = np.asarray(cells, dtype=object)
    if pd.api.types.infer_dtype(cells) not in PLAIN_KINDS:
        return None
    try:
        if commas:
            if "." in "".join(cells):
                return None
            cells = np.array([cell.replace(",", ".") for cell in cells], dtype=object)
        blank = pd.Series(cells, dtype=object).isin(["", "NA", "N/A", "n/a", "-"])
        return np.where(blank, np.nan, cells).astype(float)
    except (TypeError, ValueError, OverflowError):
        return None


class _Written:
    """A column whose numbers are written with commas, spaces, units or words for a blank."""

    def __init__(self, table: Table, name: str) -> None:
        self.table, self.name = table, name
        cells = np.asarray(table.columns[name], dtype=object)
        self.cells = cells
        self.usual: str | None = None
        self.values = np.full(len(cells), np.nan)
        self.found: list[tuple[int, str, str, str]] = []
        units: dict[str | None, int] = {}
        for row, cell in enumerate(cells):
            if not isinstance(cell, str) and _is_number(cell) and not isinstance(cell, complex):
                self.values[row] = cell
                continue
            match = NUMBER.fullmatch(_ascii(cell)) if isinstance(cell, str) else None
            if match and (marks := _marks(match["digits"])):
                self.found.append((row, match["digits"], match["power"] or "", marks))
                units.setdefault("in" if match["unit"] in INCHES else match["unit"], row)
            elif not is_blank(cell):
                raise self._error(
                    row, "is not a number. Correct it; a missing reading can be blank"
                )
        self.marks = {marks for *_, marks in self.found if len(marks) == 1}
        self._take_unit(units)

    def parse(self, decimal: str | None, elsewhere: set[str]) -> Array:
        """The floats. A doubtful '1,250' follows its column, or else the rest of the file."""
        shown = self.marks or elsewhere
        usual = decimal or (next(iter(shown)) if len(shown) == 1 else None)
        if not shown and not decimal:
            semicolons = self.table.separator == ";"
            if any("," in digits for _, digits, _, _ in self.found):
                usual = "," if semicolons else None  # why else would it use semicolons?
            else:
                usual = None if semicolons and _may_be_thousands(_texts(self.cells)) else "."
        doubtful = []
        for row, digits, power, marks in self.found:
            if decimal and decimal not in marks:
                raise self._error(row, f"is not a number with decimal={decimal!r}. Correct one")
            mark = marks if len(marks) == 1 else usual
            if mark is None and ("," in digits or "." in digits):
                raise self._error(
                    row,
                    f"may have a decimal mark or a thousands separator. {_which_mark(digits)}",
                )
            grouping = "." if mark == "," else ","
            if len(marks) > 1 and grouping in digits:
                doubtful.append(digits)
            digits = digits.replace(grouping, "").replace(",", ".")
            self.values[row] = float(digits.replace(" ", "").replace("'", "") + power)
        if doubtful and not decimal:
            whole = re.sub("[.,]", "", doubtful[0])
            self.table.notes.append(f"Read {doubtful[0]} in {self.name!r} as {whole}, and so on.")
        self.usual = usual
        return self.values

    def _take_unit(self, units: dict[str | None, int]) -> None:
        """A unit typed beside the numbers must be the same throughout."""
        stated = self.table.unit_of(self.name)
        typed = [unit for unit in units if unit]
        if not typed:
            return
        bare = None in units or not np.isnan(self.values).all()
        expected = stated or (None if bare and typed != ["in"] else typed[0])
        for unit in typed:
            if len({re.sub("^inch(es)?$", "in", u.casefold()) for u in (unit, expected or "")}) > 1:
                rest = f"in {expected}" if expected else "plain numbers"
                raise self._error(units[unit], f"is unlike the rest, which are {rest}. Correct it")
        self.table.units[self.name] = typed[0]

    def _error(self, row: int, problem: str) -> InputError:
        shown = str(self.cells[row])[:60]
        return InputError(f"{self.table.place(self.name, row)}: {shown!r} {problem}.")
