"""Turn columns of cells into numbers, or say which cell is in the way."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from degkit._checks import Array
from degkit._messages import advice
from degkit.data import headers
from degkit.data.reading import cells
from degkit.data.reading.cells import CENSORED, NUMBER, Column, Formatted, decimal_marks, plainly
from degkit.data.reading.table import Table, quoted, row_list
from degkit.errors import InputError

PLAIN_KINDS = ("string", "floating", "integer", "mixed-integer-float")
INCHES = ('"', "″", "”", "''")


def parse(table: Table, names: list[str], decimal: str | None) -> dict[str, Array]:
    """The named columns as floats, NaN where blank. One file has one decimal mark.

    A column of plain numbers is converted at once, and any other cell by cell. A number such as
    1,250 can be read either way, so it follows the mark that the other cells show. A censored
    number gives its limit, and is marked in `table.censored`.
    """
    seen = {name: table[name].texts for name in names}
    marks = {decimal_marks(plainly(cell)) for name in names for cell in seen[name]} & {".", ","}
    commas = decimal == "," or (decimal is None and "," in marks)
    quick = {name: _plain(table[name], commas) for name in names}
    if table.separator == ";" and decimal is None:
        quick |= {name: None for name in names if _may_be_thousands(seen[name])}
    slow = {name: _Written(table, name) for name in names if quick[name] is None}
    marks = marks.union(*(written.marks for written in slow.values()))
    clean = {}
    for name, column in quick.items():
        if name not in slow and "," in marks and not commas and seen[name]:
            column, slow[name] = None, _Written(table, name)  # its 1.250 may be 1250 after all
        clean[name] = slow[name].parse(decimal, marks) if column is None else column
        if (infinite := np.isinf(clean[name])).any():
            raise InputError(
                f"{table.place(name, infinite.argmax())} is infinite. Correct it; "
                "a missing reading can be blank."
            )
    for name in names if table.separator is None else ():  # a text file has no cell formats
        _take_formats(table, name, clean[name])
    for name in names if decimal is None else ():
        _doubt_thousands(table, name, marks)
    if "," in marks or any(written.usual == "," for written in slow.values()):
        table.notes.append("Read numbers with a decimal comma.")
    return clean


def rough(table: Table, name: str) -> Array:
    """A column as floats, for a first look: no notes, and NaN for whatever is not a number."""
    commas = any("," in cell for cell in table[name].texts)
    for decimal in (None, "." if commas else ","):  # a doubtful mark separates thousands
        with suppress(InputError):
            return parse(replace(table, notes=[], units={}, censored={}), [name], decimal)[name]
    written = pd.Series([cells.text(cell).replace(",", ".") for cell in table[name].cells])
    found = pd.to_numeric(written, errors="coerce").to_numpy(float)
    return np.where(np.isinf(found), np.nan, found)


def _take_formats(table: Table, name: str, values: Array) -> None:
    """The units that a column's cell formats show must agree, as if they had been typed."""
    column = table[name]
    if column.kind != "O" or Formatted not in set(map(type, column.objects)):
        return
    shown = np.array([getattr(cell, "unit", "") for cell in column.objects], object)
    stated = table.unit_of(name)
    usual = Counter(filter(None, shown)).most_common(1)[0][0]
    # A header may spell its unit in a way that is not known here, and then cannot be compared.
    expected = stated if stated and stated.lower() in {*headers.UNITS, "in"} else usual
    for unit in filter(None, dict.fromkeys(shown)):
        if not _same_unit(unit, expected):
            row = np.where(shown == unit, np.abs(values), -1).argmax()
            raise InputError(
                f"{table.place(name, row)}: the cell's format shows '{values[row]:g} {unit}', "
                f"unlike the rest, which are in {expected}. Convert it, or correct its format."
            )
    if not stated and (bare := (shown == "") & (np.abs(values) > 0)).any():
        table.doubt(
            f"The cell formats of {name!r} show {usual}, except in {row_list(table.rows[bare])}. "
            f"Took those for {usual} too; convert any that are not."
        )
    table.units.setdefault(name, stated or usual)


def _same_unit(one: str, other: str) -> bool:
    names = (
        re.sub("^inch(es)?$", "in", unit.casefold()).replace("μ", "u") for unit in (one, other)
    )
    return len({headers.TIME_UNITS.get(name, name) for name in names}) == 1


def _plain(column: Column, commas: bool) -> Array | None:
    """The quick way, for a column that Python's `float` reads once commas are points."""
    if column.kind in "iuf":
        if isinstance(column.cells, np.ndarray):
            return column.cells.astype(float, copy=False)
        return column.cells.to_numpy(float, na_value=np.nan)
    values = column.objects
    if pd.api.types.infer_dtype(values) not in PLAIN_KINDS:
        return None
    with suppress(TypeError, ValueError, OverflowError):
        if commas:
            if "." in "".join(values):
                return None
            values = np.array([cell.replace(",", ".") for cell in values], dtype=object)
        blank = pd.Series(values, dtype=object).isin(["", "NA", "N/A", "n/a", "-"])
        return np.where(blank, np.nan, values).astype(float)
    return None


def _doubt_thousands(table: Table, name: str, marks: set[str]) -> None:
    """Say so if a 1.250 that was read with three decimals may well mean 1250."""
    found = table[name].texts
    marked = next((cell for cell in found if "." in cell or "," in cell), None)
    if marked is None or not _either_way(found):
        return
    mark, other = ".," if "." in marked else ",."
    hundreds = any(len(cell) == 3 and cell.isdigit() for cell in found)
    if (hundreds and marks <= {mark}) or (not marks and table.separator in (";", "\t")):
        fix = advice("If the mark separates thousands, give {decimal=}.", decimal=quoted(other))
        note = f"Read {marked} in {name!r} as a number with three decimals, and so on. "
        note += "If the mark separates thousands, remove it." if marks else fix
        table.doubt(note, "ambiguous numbers")


def _may_be_thousands(found: list[str]) -> bool:
    """Whether there is a 750 beside a 1.250, and nothing to show what the point means."""
    return "." in "".join(found) and _either_way(found)


def _either_way(found: list[str]) -> bool:
    """Whether every mark has three digits after it, and whole numbers suggest thousands."""
    found = [match["digits"] for cell in found if (match := NUMBER.fullmatch(plainly(cell)))]
    marked = [cell for cell in found if "." in cell or "," in cell]
    whole = len(marked) < len(found) or all(cell.endswith("00") for cell in marked)
    return bool(marked) and whole and all(decimal_marks(cell) == ".," for cell in found)


class _Written:
    """A column whose numbers are written with commas, spaces, units or words for a blank."""

    def __init__(self, table: Table, name: str) -> None:
        self.table, self.name = table, name
        self.usual: str | None = None
        self.values = np.full(len(table[name].cells), np.nan)
        self.found: list[tuple[int, str, str, str]] = []
        units: dict[str | None, int] = {}
        for row, cell in enumerate(table[name].objects):
            match = NUMBER.fullmatch(plainly(cell)) if isinstance(cell, str) else None
            if not match and isinstance(cell, str) and (censored := CENSORED.fullmatch(cell)):
                match = NUMBER.fullmatch(plainly(censored["limit"]))
                if name not in table.censored:
                    table.censored[name] = np.zeros(len(self.values))
                table.censored[name][row] = -1 if censored["below"] else 1
            if match and (marks := decimal_marks(match["digits"])):
                self.found.append((row, match["digits"], match["power"] or "", marks))
                units.setdefault("in" if match["unit"] in INCHES else match["unit"], row)
            elif cells.is_number(cell) and not isinstance(cell, complex):
                self.values[row] = cell
            elif not cells.is_blank(cell):
                raise self._bad(row, "is not a number. Correct it; a missing reading can be blank.")
        self.marks = {marks for *_, marks in self.found if len(marks) == 1}
        self._take_unit(units)

    def parse(self, decimal: str | None, elsewhere: set[str]) -> Array:
        """The floats. A doubtful '1,250' follows its column, or else the rest of the file."""
        self.usual, doubtful = decimal or self._usual_mark(self.marks or elsewhere), []
        for row, digits, power, marks in self.found:
            if decimal and decimal not in marks:
                given = advice(" with {decimal=}", decimal=decimal)
                raise self._bad(row, "is not a number" + given + ". Correct one.")
            mark = marks if len(marks) == 1 else self.usual
            if mark is None and ("," in digits or "." in digits):
                mark, other = ".," if "." in digits else ",."
                whole = digits.replace(mark, "")
                fix = advice("Give {decimal=} if it is {whole}", decimal=quoted(other), whole=whole)
                fix += advice(", or {decimal=} if it has three decimals.", decimal=quoted(mark))
                raise self._bad(row, "may have a decimal mark or a thousands separator. " + fix)
            grouping = "." if mark == "," else ","
            if len(marks) > 1 and grouping in digits:
                doubtful.append(digits)
            digits = digits.replace(grouping, "").replace(",", ".")
            self.values[row] = float(digits.replace(" ", "").replace("'", "") + power)
        if doubtful and not decimal:
            whole = re.sub("[.,]", "", doubtful[0])
            self.table.notes.append(f"Read {doubtful[0]} in {self.name!r} as {whole}, and so on.")
        return self.values

    def _usual_mark(self, shown: set[str]) -> str | None:
        if shown:
            return next(iter(shown)) if len(shown) == 1 else None
        semicolons = self.table.separator == ";"
        if any("," in digits for _, digits, _, _ in self.found):
            return "," if semicolons else None  # why else would it use semicolons?
        return None if semicolons and _may_be_thousands(self.table[self.name].texts) else "."

    def _take_unit(self, units: dict[str | None, int]) -> None:
        """A unit typed beside the numbers must be the same throughout."""
        if not (typed := [unit for unit in units if unit]):
            return
        bare = None in units or not np.isnan(self.values).all()
        expected = self.table.unit_of(self.name) or (None if bare and typed != ["in"] else typed[0])
        for unit in typed:
            if not _same_unit(unit, expected or ""):
                rest = f"in {expected}" if expected else "plain numbers"
                raise self._bad(units[unit], f"is unlike the rest, which are {rest}. Correct it.")
        self.table.units[self.name] = typed[0]

    def _bad(self, row: int, problem: str) -> InputError:
        shown = str(self.table[self.name].objects[row])[:60]
        return InputError(f"{self.table.place(self.name, row)}: {shown!r} " + problem)
