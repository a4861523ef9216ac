"""One row a reading: the clean-up between a parsed table and `Inspections`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit._checks import Array
from degkit._display import plural
from degkit.data.columns import Table
from degkit.data.grid import row_list
from degkit.data.rows import in_order, natural
from degkit.errors import InputError


@dataclass(frozen=True)
class Readings:
    """Equally long columns. `rows` points into the table and `codes` into `labels`."""

    labels: list[str]
    rows: NDArray[np.intp]
    codes: NDArray[np.intp]
    time: Array
    positions: dict[str, Array]
    values: dict[str, Array]
    works: NDArray[np.intp] | None = None  # running counts of repairs
    added: NDArray[np.bool_] | None = None  # origins, which are in no row of the table

    def take(self, which: Any) -> "Readings":
        """The chosen readings, in the order given."""
        return Readings(
            self.labels,
            self.rows[which],
            self.codes[which],
            self.time[which],
            {name: column[which] for name, column in self.positions.items()},
            {name: column[which] for name, column in self.values.items()},
            None if self.works is None else self.works[which],
            None if self.added is None else self.added[which],
        )

    def in_order(self) -> "Readings":
        """The readings as `Inspections` holds them: by label in natural order, then by age."""
        labels = sorted(self.labels, key=natural)
        named = self
        if labels != self.labels:
            place = pd.Index(labels).get_indexer(self.labels)
            named = replace(self, labels=labels, codes=place[self.codes])
        if in_order(named.codes, self.time):
            return named
        return named.take(np.lexsort((self.time, named.codes)))

    def source_rows(self, table: Table) -> NDArray[Any]:
        """Each reading's row as its owner sees it; None for an added origin."""
        rows = np.asarray(table.rows)[self.rows]
        return rows if self.added is None else np.where(self.added, np.array(None), rows)

    def without_blanks(self, table: Table, before: "Readings") -> "Readings":
        """Leave out the rows in which nothing was read. `before` still has its missing= codes."""
        blanks = [np.isnan(column) for column in self.values.values()]
        if not any(blank.any() for blank in blanks):
            return self
        empty = np.all(blanks, axis=0)
        if empty.all():
            raise InputError(
                f"Every cell of {', '.join(map(repr, self.values))} is blank. Choose a column with "
                "values=. If the cells are formulas, open the workbook and save it again."
            )
        for name, blank in zip(self.values, blanks, strict=True):
            if blank.all():
                raise InputError(f"Column {name!r} is blank. Leave it out of values=.")
            if (partly := int((blank & ~empty).sum())) and not table.measures:
                table.notes.append(f"{name!r} is blank in {plural(partly, 'row')}.")
        # A row of nothing but spaces or separators is not worth a note.
        unread = np.all([np.isnan(column) for column in before.values.values()], axis=0)
        if (missed := unread & ~np.isnan(self.time)).any():
            where = row_list(table.rows[np.unique(self.rows[missed])])
            table.notes.append(f"Left out {plural(int(missed.sum()), 'blank reading')} ({where}).")
        kept = self.take(~empty)
        if lost := np.setdiff1d(self.codes[empty & (self.codes >= 0)], kept.codes).tolist():
            names = ", ".join(repr(self.labels[code]) for code in lost[:6])
            table.notes.append(f"Left out {plural(len(lost), 'unit')} with no reading: {names}.")
        return kept

    def with_origin(self, table: Table) -> "Readings":
        """Add a reading of 0 at age 0 to each path that has none at that age."""
        paths = pd.Series(self.time).groupby([self.codes, *self.positions.values()]).idxmin()
        late = paths.to_numpy()[self.time[paths] > 0]
        if late.size == 0:
            table.notes.append("origin=True added nothing: every unit has a reading at age 0.")
            return self
        what = "position" if self.positions else "unit"
        table.notes.append(f"Added a reading of 0 at age 0 to {plural(late.size, what)}.")
        longer = self.take(np.r_[late, np.arange(len(self.time))])
        for column in (longer.time, *longer.values.values()):
            column[: late.size] = 0
        return replace(longer, added=np.arange(len(longer.time)) < late.size)
