"""One table from whatever was given: a file, a workbook's sheets, a DataFrame, or a list."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from degkit._display import plural
from degkit._messages import advice
from degkit.data import headers
from degkit.data.inspections import File, TableSource
from degkit.data.reading import files, table_detection
from degkit.data.reading.cells import is_date, text
from degkit.data.reading.options import Sheets
from degkit.data.reading.table import Table, check_size, name_list
from degkit.errors import Caution, InputError, message_of


def load(
    source: TableSource,
    sheet: Sheets | None = None,
    encoding: str | None = None,
    expected: Iterable[str] = (),
) -> Table:
    """The table in a source. Headers that the user has named are `expected`."""
    named = {headers.key(text(name)) for name in expected}
    if not isinstance(source, list | tuple) or not all(map(_is_source, source)):
        return _one(source, sheet, encoding, named)
    if not source:
        raise InputError("The list of files is empty. Check the folder and the pattern.")
    tables = {}
    for name, one in zip(_file_names(source), source, strict=True):
        try:
            tables[name] = _one(one, sheet, encoding, named)
        except InputError as error:
            raise InputError(f"In file {name!r}: " + message_of(error)) from None
    (first, model), *others = tables.items()
    for name, table in others:
        if _shape(table) != _shape(model):
            raise InputError(
                f"File {name!r} has the columns {name_list(table.columns)}, but {first!r} has "
                f"{name_list(model.columns)}. Give them one header, in the same units, or read "
                "them apart."
            )
    return _stack(tables, "file") if others else model


def _is_source(source: object) -> bool:
    return isinstance(source, str | os.PathLike | pd.DataFrame) or hasattr(source, "read")


def _file_names(sources: Iterable[File | pd.DataFrame]) -> list[str]:
    """The shortest names that tell the files apart."""
    paths = [s if isinstance(s, str | os.PathLike) else getattr(s, "name", None) for s in sources]
    found = [Path(os.fsdecode(path)) for path in paths if isinstance(path, str | os.PathLike)]
    if len(found) < len(paths):
        return [str(i + 1) for i in range(len(paths))]
    for names in ([p.stem for p in found], [p.parent.name for p in found], list(map(str, found))):
        if len(set(names)) == len(names):
            return names
    raise InputError("The list names one file twice. Give each once.")


def _one(
    source: File | pd.DataFrame, sheet: Sheets | None, encoding: str | None, named: set[str]
) -> Table:
    """The table in one source. Of a workbook: its likeliest sheet, stacked on all like it.

    Another sheet gets a caution if it names a time or has more than six rows, since it may hold
    readings that would otherwise be missed.
    """
    if isinstance(source, pd.DataFrame):
        return table_detection.in_frame(source)
    grids = files.grids(source, sheet, encoding)
    found = [(*table_detection.header_row(grid, named), grid) for grid in grids]
    if not (found := [one for one in found if one[0]]):
        raise InputError(
            "No table was found. It needs a header row and at least two columns, a time and a "
            "reading, separated by commas, semicolons or tabs."
        )
    score, top, best = max(found, key=lambda one: one[0])
    model = table_detection.in_grid(best, top, score[1] > 0)
    if len(best.sheets) < 2:
        return model

    tables, unread = {}, []
    for (has_data, hits, known), top, grid in found:
        try:
            table = model if grid is best else table_detection.in_grid(grid, top, hits > 0)
        except InputError:
            table = None
        if table is not None and (grid is best or _shape(table) == _shape(model)):
            tables[grid.sheet or ""] = table
        elif has_data and (known or (grid.cells[top:] != "").any(axis=1).sum() > 6):
            unread.append(grid.sheet)
    if sheet is not None and (unread := [g.sheet for *_, g in found if g.sheet not in tables]):
        raise InputError(
            f"Sheet {unread[0]!r} does not share the header of {best.sheet!r}, so they cannot be "
            "stacked. Give them one header, or read them apart."
        )
    whole = _stack(tables, "sheet") if len(tables) > 1 else model
    if others := [name for name in best.sheets if name not in tables]:
        read = f"Read {'sheets' if len(tables) > 1 else 'sheet'} {name_list(tables)}"
        choice = advice("; {sheet=} chooses among the others: {names}", names=name_list(others))
        note: str = read + choice + "."
        if unread:
            note = f"{read} only. There are also numbers in {name_list(unread)}, under another "
            note += "header. To add them, give them the same header"
            note += advice("; to choose a sheet, give {sheet=}") + "."
            note = Caution(note, "unread sheets")
        whole.notes.insert(0, note)
    return whole


def _shape(table: Table) -> set[tuple[str, str | None]]:
    """What tables must share to be stacked. Remarks, units' own columns and times may differ."""
    filled = [name for name in table.columns if headers.is_unit(name) or headers.is_time(name)]
    filled += [n for n in table.columns if table[n].holds_numbers or table[n].holds_dates]
    filled = list(dict.fromkeys(filled))
    own = {*headers.identifiers(filled), *filter(is_date, filled)}
    own = set() if table.headerless else own
    return {("*" if name in own else headers.stem(name), table.unit_of(name)) for name in filled}


def _stack(tables: dict[str, Table], what: str) -> Table:
    """The tables one below the other, with a column that says where each row came from."""
    spelling: dict[str, str] = {}
    parts = [
        {spelling.setdefault(headers.key(name), name): held for name, held in table.columns.items()}
        for table in tables.values()
    ]
    lengths = [len(table.rows) for table in tables.values()]
    check_size(sum(lengths), len(spelling))
    columns = {}
    for name in spelling.values():
        pieces = [pd.Series(p.get(name, [""] * n)) for p, n in zip(parts, lengths, strict=True)]
        kind = pieces[0].dtype
        if kind.kind in "iufmM" and all(piece.dtype == kind for piece in pieces):
            columns[name] = pd.concat(pieces).array
        else:
            columns[name] = np.concatenate([p.to_numpy(object, na_value="") for p in pieces])
    origin = what if what not in spelling else f"source {what}"
    columns[origin] = np.repeat(np.array(list(tables), dtype=object), lengths)
    rows = [f"{row} of {what} {name!r}" for name, table in tables.items() for row in table.rows]
    notes = [f"Stacked {plural(len(tables), what)}: {name_list(tables)}."]
    notes += dict.fromkeys(note for table in tables.values() for note in table.notes)
    first, separators = next(iter(tables.values())), {t.separator for t in tables.values()}
    return replace(
        first,
        columns=columns,
        rows=np.array(rows, dtype=object),
        notes=notes,
        repeated={name for table in tables.values() for name in table.repeated},
        separator=first.separator if len(separators) == 1 else None,
        origin=origin,
    )
