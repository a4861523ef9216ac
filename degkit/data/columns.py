"""A table as its owner sees it: columns of cells under their headers."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from degkit import _checks as check
from degkit.data import headers
from degkit.data.decoding import tidy
from degkit.errors import Caution


@dataclass
class Table:
    """Columns by header, with each row's number as its owner sees it, and notes so far."""

    columns: dict[str, Any]
    rows: Any
    notes: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    repeated: Collection[str] = ()
    separator: str | None = None
    measures: list[str] = field(default_factory=list)  # columns that the table calls measures
    roles: dict[str, str] = field(default_factory=dict)  # options that its shape has settled
    origin: str | None = None  # the column that names each row's sheet or file
    headerless: bool = False

    def find(self, option: str, name: Any) -> str:
        """The header meant by `name`, whatever its case, spacing or unit."""
        wanted = text(name)
        if wanted in self.columns:
            return wanted
        for form in (headers.key, lambda header: headers.key(headers.split(header)[0])):
            found = [header for header in self.columns if form(header) == headers.key(wanted)]
            if len(found) == 1:
                return found[0]
        return check.choice(f"{option} column", wanted, self.columns)

    def unit_of(self, header: str) -> str | None:
        """The unit in a column's header, or in the row beneath it."""
        return headers.split(header)[1] or self.units.get(header)

    def level_unit_of(self, header: str) -> str | None:
        """As `unit_of`, for a measure: the ends of DAMAGE_Y and voltage_min are no units."""
        name, unit = headers.split(header)
        ending = (
            name == header and len(unit or "") < 3 and (unit or "").lower() in headers.TIME_UNITS
        )
        if ending or (unit or "").lower() in headers.STATISTICS:
            unit = None
        return unit or self.units.get(header)

    def doubt(self, text: str, kind: str = "reading") -> None:
        """Keep a caution with the notes."""
        self.notes.append(Caution(text, kind))

    def place(self, header: str, row: Any) -> str:
        """Where a cell is, for a message."""
        return f"Row {self.rows[int(row)]}, column {header!r}"


def text(cell: Any) -> str:
    """A cell as a label: 7.0 is '7', and '007' stays '007'."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return tidy(cell if isinstance(cell, str) else str(cell).removesuffix(" 00:00:00"))
