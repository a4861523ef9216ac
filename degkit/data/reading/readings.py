"""One row a reading: the clean-up between a parsed table and `Inspections`."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit._checks import Array
from degkit._display import first_few, plural
from degkit._messages import advice
from degkit._numerics import Index, Mask
from degkit.data.reading.table import Table, row_list
from degkit.data.rows import in_natural_order, in_order, take
from degkit.errors import InputError

BY_ROW = ("rows", "codes", "time", "values", "positions", "works", "added", "meter", "censored")


@dataclass(frozen=True)
class Readings:
    """Equally long columns. `rows` points into the table and `codes` into `labels`."""

    table: Table
    labels: list[str]
    rows: Index
    codes: Index
    time: Array
    values: dict[str, Array]
    positions: dict[str, Array] = field(default_factory=dict)
    works: Index | None = None  # running counts of repairs
    added: Mask | None = None  # origins, which are in no row of the table
    meter: Array | None = None  # the ages as written, if they start again at some renewal
    censored: dict[str, Array] = field(default_factory=dict)  # as in `Table`, by measure

    @cached_property
    def blank(self) -> Mask:
        """For each row, whether no measure was read."""
        return np.all([np.isnan(column) for column in self.values.values()], axis=0)

    def where(self, which: Mask | list[np.intp]) -> str:
        """The table's rows of the chosen readings, for a message."""
        return row_list(self.table.rows[np.unique(self.rows[which])])

    def label(self, which: Mask) -> str:
        """The unit of the first chosen reading."""
        return self.labels[self.codes[which.argmax()]]

    def source_rows(self) -> NDArray[np.generic]:
        """Each reading's row as its owner sees it; None for an added origin."""
        rows = np.asarray(self.table.rows)
        if len(rows) != len(self.rows) or (self.rows[1:] <= self.rows[:-1]).any():
            rows = rows[self.rows]  # a tidy table is spared the copy
        return rows if self.added is None else np.where(self.added, np.array(None), rows)

    def take(self, which: Index | Mask) -> Readings:
        """The chosen readings, in the order given."""
        return replace(self, **take(vars(self), BY_ROW, which))

    def in_order(self) -> Readings:
        """The readings as `Inspections` holds them: by label in natural order, then by age."""
        codes, labels = in_natural_order(self.codes, self.labels)
        named = replace(self, labels=list(labels), codes=codes)
        return named if in_order(codes, self.time) else named.take(np.lexsort((self.time, codes)))

    def without_codes(self, codes: list[float]) -> Readings:
        """Blank the readings that equal one of `codes`."""
        if not codes:
            return self
        values, gone, notes = {}, np.zeros(len(self.rows), bool), self.table.notes
        for name, column in self.values.items():
            coded = np.isclose(column[:, None], codes, rtol=1e-13, atol=0).any(axis=1)
            if 0 in codes and _starts_from_zero(self.time, column):
                coded &= self.time != 0
                notes.append(f"Kept the zeros at age 0, from which {name!r} grows in every unit.")
            values[name], gone = np.where(coded, np.nan, column), gone | coded
        shown = " or ".join(f"{code:g}" for code in codes)
        if np.isnan(list(values.values())).all():
            fix = advice("Check {missing=}") + advice(" and {values=}") + "."
            raise InputError(f"Every reading is blank or {shown}. " + fix)
        where = f" ({self.where(gone)})" if gone.any() else ""
        notes.append(f"Took {plural(int(gone.sum()), 'reading')} of {shown} for missing{where}.")
        return replace(self, values=values)

    def without_blanks(self, before: Readings) -> Readings:
        """Leave out the rows in which nothing was read. `before` still has its missing= codes."""
        notes = self.table.notes
        if self.blank.all():
            raise InputError(
                f"Every cell of {', '.join(map(repr, self.values))} is blank. "
                + advice("Choose a column with {values=}.")
                + " If the cells are formulas, open the workbook and save it again."
            )
        for name, column in self.values.items():
            if (blank := np.isnan(column)).all():
                raise InputError(
                    f"Column {name!r} is blank. " + advice("Leave it out of {values=}.")
                )
            if (partly := int(np.count_nonzero(blank & ~self.blank))) and not self.table.measures:
                notes.append(f"{name!r} is blank in {plural(partly, 'row')}.")
        if not self.blank.any():
            return self
        # A row of nothing but spaces or separators is not worth a note.
        if (missed := before.blank & ~np.isnan(self.time)).any():
            count = plural(int(missed.sum()), "blank reading")
            notes.append(f"Left out {count} ({self.where(missed)}).")
        kept = self.take(~self.blank)
        if lost := np.setdiff1d(self.codes[self.blank & (self.codes >= 0)], kept.codes).tolist():
            names = first_few((self.labels[code] for code in lost), 6)
            notes.append(f"Left out {plural(len(lost), 'unit')} with no reading: {names}.")
        return kept

    def with_origin(self) -> Readings:
        """Add a reading of 0 at age 0 to each path that has none at that age."""
        paths = pd.Series(self.time).groupby([self.codes, *self.positions.values()]).idxmin()
        late, notes = paths.to_numpy()[self.time[paths] > 0], self.table.notes
        if late.size == 0:
            notes.append(advice("{origin=True} added nothing: every unit has a reading at age 0."))
            return self
        what = "position" if self.positions else "unit"
        notes.append(f"Added a reading of 0 at age 0 to {plural(late.size, what)}.")
        longer = self.take(np.r_[late, np.arange(len(self.time))])
        for column in (
            longer.time,
            longer.meter,
            *longer.values.values(),
            *longer.censored.values(),
        ):
            if column is not None:
                column[: late.size] = 0
        return replace(longer, added=np.arange(len(longer.time)) < late.size)

    def with_exact_origin(self) -> Readings:
        """Take a reading at age 0 that is below a limit of detection for 0."""
        values, censored = dict(self.values), dict(self.censored)
        for name, side in self.censored.items():
            new = (self.time == 0) & (side < 0)
            values[name], censored[name] = np.where(new, 0, values[name]), np.where(new, 0, side)
            if new.any():
                self.table.notes.append(f"Took the censored {name!r} at age 0 for the origin, 0.")
        return replace(self, values=values, censored=censored)

    def stress(self, name: str, numbers: Array, specimens: bool) -> Array:
        """A column of conditions. It may be written once for a unit, and blank when that is new."""
        column = pd.Series(numbers[self.rows])
        if not column.isna().any():
            return column.to_numpy()
        by_unit = column.groupby(self.codes)
        steady, first = by_unit.transform("nunique") == 1, np.diff(self.codes, prepend=-1) != 0
        column = column.fillna(by_unit.transform("first").where(steady | first))
        if (gap := column.isna().to_numpy() & ~(specimens & (self.time == 0))).any():
            raise InputError(
                f"Column {name!r} is blank in {self.where(gap)}. "
                "Give the stress that the unit bore up to that reading, or remove the row."
            )
        return column.to_numpy()

    def check_stress_kept(self, name: str, numbers: Array) -> None:
        """A row with no reading is left out. If the stress changed there, its record goes too."""
        if not self.blank.any():
            return
        own = self.take(np.lexsort((self.time, self.codes)))
        stress = pd.Series(numbers[own.rows])
        kept = stress.mask(own.blank).groupby(own.codes).bfill()
        if (lost := own.blank & (own.time > 0) & ((stress - kept).abs() > 0).to_numpy()).any():
            self.table.doubt(
                f"{name!r} changes after {own.where(lost)}, which has no reading, so the next "
                "reading's stress was taken for the whole interval. Fill in the reading if it is "
                "known."
            )

    def thresholds(self, name: str, numbers: Array) -> dict[str, float]:
        """Each unit's threshold in a column: the latest that its rows give."""
        by_unit = pd.Series(numbers[self.rows]).groupby(self.codes)
        latest, kinds = by_unit.last(), by_unit.nunique()
        if latest.isna().all():
            fix = advice("Name another with {thresholds=}.")
            raise InputError(f"Column {name!r} holds no threshold. " + fix)
        for odd, problem in (
            (kinds > 1, "changes within {}; the latest value was taken"),
            (kinds == 0, "is blank for {}; fill it in"),
        ):
            if odd.any():
                labels = first_few((self.labels[code] for code in kinds.index[odd]), 4)
                units = f"{plural(int(odd.sum()), 'unit')} ({labels})"
                self.table.doubt(f"The threshold {name!r} {problem.format(units)}.")
        return {self.labels[code]: float(value) for code, value in latest.dropna().items()}


def _starts_from_zero(time: Array, column: Array) -> bool:
    """Whether all readings at age 0 are 0, and the rest grow from there, so the zeros are true.

    They grow if the later half is a fifth larger than the earlier half: a practical margin.
    """
    new = column[(time == 0) & ~np.isnan(column)]
    later = (time > 0) & (np.abs(column) > 0)
    if new.size == 0 or new.any() or later.sum() < 2:
        return False
    size, early = np.abs(column[later]), time[later] <= np.median(time[later])
    return bool(not early.all() and np.median(size[~early]) > 1.2 * np.median(size[early]))
