"""Every cell of a file or sheet, and the limits on their number."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from degkit.errors import InputError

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


def row_list(rows: Any) -> str:
    """'row 4', 'rows 4, 9, 12', or the first few of many."""
    rows = np.asarray(rows)
    rows = np.unique(rows) if rows.dtype.kind in "iu" else list(dict.fromkeys(rows.tolist()))
    more = f" and {len(rows) - 6:,} more" if len(rows) > 6 else ""
    return f"row{'s' if len(rows) > 1 else ''} {', '.join(str(row) for row in rows[:6])}{more}"


def name_list(names: Any) -> str:
    """The first few of some columns, sheets or labels, quoted."""
    names = list(names)
    more = f" and {len(names) - 10} more" if len(names) > 10 else ""
    return ", ".join(map(repr, names[:10])) + more
