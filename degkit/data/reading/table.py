"""A file's cells as a bare grid and as a table under its headers, and the limits on their size."""

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import first_few
from degkit.data import headers
from degkit.data.reading.cells import Cells, Column, text
from degkit.errors import Caution, InputError

MAX_ROWS = 5_000_000
MAX_CELLS = 30_000_000
MAX_BYTES = 400_000_000
SMALLER = "Keep the units and columns you need, or thin the readings."


@dataclass(frozen=True)
class Grid:
    """The cells; an empty one is ''. A sheet knows its own name and all those of its workbook."""

    cells: NDArray[np.object_]
    notes: list[str]
    separator: str | None = None
    sheet: str | None = None
    sheets: tuple[str, ...] = ()


@dataclass
class Table:
    """Arrays of cells by header, with each row's number as its owner sees it, and notes so far."""

    columns: dict[str, Cells]
    rows: NDArray[np.generic] | pd.Index
    notes: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    repeated: Collection[str] = ()  # headers that stand over several columns
    separator: str | None = None
    measures: list[str] = field(default_factory=list)  # columns that the table calls measures
    roles: dict[str, str] = field(default_factory=dict)  # options that its shape has settled
    origin: str | None = None  # the column that names each row's sheet or file
    headerless: bool = False
    censored: dict[str, Array] = field(default_factory=dict)  # by row: 1 for >x, -1 for <x, or 0
    _seen: dict[str, Column] = field(default_factory=dict, init=False)

    def __getitem__(self, name: str) -> Column:
        if name not in self._seen:
            self._seen[name] = Column(name, self.columns[name])
        return self._seen[name]

    def __setitem__(self, name: str, cells: ArrayLike) -> None:
        self.columns[name] = np.asarray(cells, dtype=object)
        self._seen.pop(name, None)

    def find(self, option: str, name: str) -> str:
        """The header meant by `name`, whatever its case, spacing or unit."""
        wanted = text(name)
        if wanted in self.columns:
            return wanted
        for form in (headers.key, headers.stem):
            found = [header for header in self.columns if form(header) == headers.key(wanted)]
            if len(found) == 1:
                return found[0]
        return check.choice(f"{option} column", wanted, self.columns)

    def numeric(self, names: Iterable[str]) -> list[str]:
        """Those of these columns that hold numbers."""
        return [name for name in names if self[name].holds_numbers]

    def check_unique(self, names: Iterable[str]) -> None:
        """Refuse a header that stands over several columns."""
        if twice := [name for name in names if name in self.repeated]:
            raise InputError(f"Two columns are called {twice[0]!r}. Rename or remove one.")

    def unit_of(self, header: str) -> str | None:
        """The unit in a column's header, or in the row beneath it."""
        return headers.split(header)[1] or self.units.get(header)

    def doubt(self, text: str, kind: str = "reading") -> None:
        """Keep a caution with the notes."""
        self.notes.append(Caution(text, kind))

    def place(self, header: str, row: int | np.integer) -> str:
        """Where a cell is, for a message."""
        return f"Row {self.rows[int(row)]}, column {header!r}"


def check_size(rows: int, columns: int) -> None:
    """Refuse a table that is past the limits."""
    if rows > MAX_ROWS or rows * columns > MAX_CELLS:
        raise InputError(
            f"The table has {rows:,} rows of {columns:,} columns; the limit is {MAX_ROWS:,} rows "
            f"and {MAX_CELLS:,} cells. {SMALLER}"
        )


def check_bytes(size: int) -> None:
    """Refuse a file that is past the limit."""
    if size > MAX_BYTES:
        raise InputError(f"The file holds more than the limit of {MAX_BYTES / 1e6:g} MB. {SMALLER}")


def row_list(rows: ArrayLike) -> str:
    """'row 4', 'rows 4, 9, 12', or the first few of many."""
    given = np.asarray(rows)
    each = np.unique(given) if given.dtype.kind in "iu" else dict.fromkeys(given.tolist())
    return f"{'rows' if len(each) > 1 else 'row'} {first_few(each, 6, str)}"


class _Quoted(str):
    """A name that advice writes in double quotes, as the manual does."""

    def __repr__(self) -> str:
        return json.dumps(self, ensure_ascii=False)


def quoted(*names: str) -> str | list[str]:
    """One name or several, as the value of an option in `advice`."""
    return _Quoted(names[0]) if len(names) == 1 else [_Quoted(name) for name in names]


def name_list(names: Iterable[str | None]) -> str:
    """The first few of some columns, sheets or labels, quoted."""
    return first_few(names, 10)
