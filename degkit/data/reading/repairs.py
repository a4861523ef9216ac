"""`repairs=`: which readings are the first after a renewal.

With a column of marks, `count_works` sorts its entries into sure renewals and other works, and
`marked` accepts another work as a renewal only if the reading improved. Without a column,
`detected` takes the large improvements that `outliers_and_repairs` finds.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit._checks import Array
from degkit._display import plural
from degkit._messages import advice
from degkit._numerics import Index, Mask
from degkit.data import outliers_and_repairs
from degkit.data.inspections import Inspections
from degkit.data.operations import with_direction
from degkit.data.reading import time_column
from degkit.data.reading.cells import is_blank
from degkit.data.reading.readings import Readings
from degkit.data.reading.table import row_list
from degkit.data.reading.time_column import TimeColumn
from degkit.data.screening import screened
from degkit.errors import Caution, InputError, Note

NOTHING = re.compile(r"0([.,]0*)?|false|falsch|faux|f|n|nein|non|ok|(no|not|nil)\b.*")
YES = re.compile(r"1([.,]0*)?|true|wahr|vrai|t|y|yes|x|ja|oui|s[ií]")
RENEWS = re.compile(r"(\w+ )?(replaced|renewed|replacement|renewal)|replace|renew|new( part)?")


def count_works(readings: Readings, name: str, times: TimeColumn) -> Readings:
    """The readings in order, with running counts of sure renewals and of other works.

    Counts survive where marks would not: when blank rows are dropped and repeats averaged.
    A reading taken after the work, at the same visit as one before it, is made later by a
    billionth of its age, so that the two are not taken for repeats.
    """
    placed = ~np.isnan(readings.time) & (readings.codes >= 0)
    order = np.lexsort((readings.time, readings.codes, ~placed))
    readings = readings.take(order)
    same_unit = np.diff(readings.codes, prepend=-2) == 0
    sure, maybe = _marks(readings, name, same_unit, times)
    sure, maybe = sure & placed[order], maybe & placed[order]
    # A visit may give one reading before the work and one after it.
    again = same_unit & (np.diff(readings.time, prepend=np.nan) == 0)
    marked = sure | maybe
    fresh = marked & ~(again & np.roll(marked, 1))
    read, table = ~readings.blank, readings.table
    split = fresh & again & read & np.roll(read, 1)
    sure, maybe = (sure & fresh) | split, maybe & fresh
    later = pd.Series(split).groupby(np.cumsum(~again)).cumsum().to_numpy()
    time = readings.time + later * 1e-9 * np.maximum(np.abs(readings.time), 1e-3)

    last_read = pd.Series(np.where(read, np.arange(len(read)), -1)).groupby(readings.codes)
    if (late := sure & (np.arange(len(read)) > last_read.transform("max").to_numpy())).any():
        table.notes.append(_not_read_since(table.rows[readings.rows[late]]))
    works = pd.DataFrame({0: sure, 1: maybe}).groupby(readings.codes).cumsum().to_numpy()
    return replace(readings, time=time, works=works)


def tells_of_work(readings: Readings, name: str) -> Mask:
    """For each row, whether the column's entry differs from the row before's, or says "renewed"."""
    column = readings.table[name]
    renews = column.each(lambda label: RENEWS.fullmatch(label.casefold()))[readings.rows]
    codes = np.where(column.each(is_blank), -1, column.codes)[readings.rows]
    return renews | ((codes != np.roll(codes, 1)) & (codes >= 0))


def _not_read_since(rows: NDArray[np.generic]) -> Caution:
    return Caution(
        f"No reading follows the renewal in {row_list(rows)}, so the results describe the unit "
        "as it was before. Add a reading taken after the work.",
        "reading",
    )


def _marks(readings: Readings, name: str, same_unit: Mask, times: TimeColumn) -> tuple[Mask, Mask]:
    """The rows at which the column tells of a renewal, and those with work that may be one.

    The column may hold dates of work, a flag, a counter or serial number, what was done at each
    visit, or occasional remarks. Its kind is judged by whether an entry `lasts` from one row to
    the next, and whether it ever `ceases`.
    """
    column, never = readings.table[name], np.zeros(len(same_unit), bool)
    codes, blank = column.codes[readings.rows], column.each(is_blank)[readings.rows]

    def says(words: re.Pattern[str]) -> Mask:
        return column.each(lambda label: words.fullmatch(label.casefold()))[readings.rows]

    nothing, yes, renews = blank | says(NOTHING), says(YES), says(RENEWS)
    if nothing.all():
        return never, never
    if (when := time_column.moments_in(readings.table, name, times)) is not None:
        when = pd.Series(when[readings.rows]).groupby(readings.codes).ffill().to_numpy()
        done, before = np.where(when <= readings.time, when, -np.inf), np.roll(readings.time, 1)
        # Work dated at a visit may have come before the reading or after it.
        passed = (done > np.roll(done, 1)) & (when >= before)
        return never, same_unit & (passed | (when == before))

    held = pd.Series(np.where(blank, np.nan, codes)).groupby(readings.codes).ffill().to_numpy()
    changes = same_unit & ~blank & (held != np.roll(held, 1))
    ceases = (same_unit & nothing & ~np.roll(nothing, 1)).any()
    lasts = (same_unit & ~nothing & (codes == np.roll(codes, 1))).any()
    if (yes | nothing).all():  # a flag, or a count that has got no further than 1
        return changes & yes if lasts and not ceases else yes, never
    if not blank.any() or (lasts and (column.holds_numbers or not ceases)):
        if renews.any():  # what was done at each visit, of which the commonest is no work
            routine = codes + 1 == np.bincount(codes + 1).argmax()
            return renews & changes, ~renews & ~nothing & changes & ~routine
        return never, changes & ~nothing  # a counter or a serial number
    if len(np.unique(codes[~nothing])) == 1:
        return ~nothing, never
    return renews, ~nothing & ~renews


def marked(data: Inspections, name: str, works: Index) -> Inspections:
    """The data with the renewals that a column tells of. `works` is from `count_works`.

    A work that may be a renewal counts if its gain is above 1 (see `_gains`). All such works
    count if that holds for over half of them, and nine in ten show some gain. These shares are
    practical choices.
    """
    same_unit = np.diff(data.unit_index, prepend=-1) == 0
    fresh = np.where(same_unit, np.diff(works, axis=0, prepend=0).T, works.T) > 0
    sure, maybe = fresh & same_unit
    # A mark beside a meter's restart tells of that renewal, whichever side it is on.
    beside = data._restarts() | np.roll(data._restarts(), -1)
    sure, maybe = sure & ~beside, maybe & ~beside
    data = replace(data, renewed=data._restarts()) if beside.any() else data
    gain = np.max([_gains(_only(data, m), sure | maybe) for m in data.measures], axis=0)
    notes: list[str] = []
    # "Replaced" may stand beside the reading that led to it, not the one that followed.
    follows = [np.roll(marks, 1) & same_unit for marks in fresh]
    if (gain[follows[0] | follows[1]] > 1).sum() > (gain[sure | maybe] > 1).sum():
        notes.append(f"Took {name!r} to mark the last reading before each renewal.")
        last = np.roll(~same_unit, -1)
        if (late := sure & last).any() and data._source_rows is not None:
            notes.append(_not_read_since(data._source_rows[late]))
        sure, maybe = follows
    helped = maybe & (gain > 1)
    if (gain[maybe] > 0).sum() >= 0.9 * maybe.sum() and helped.sum() > maybe.sum() / 2:
        helped = maybe  # this column records renewals alone
    if idle := int((maybe & ~helped & ~sure).sum()):
        notes.append(
            f"{plural(idle, 'work')} in {name!r} did not clearly improve the reading, "
            "and did not count as a renewal."
        )
    return _with(data, sure | helped, f"Column {name!r} gives", notes)


def detected(data: Inspections) -> Inspections:
    """The data with a renewal at each large and lasting improvement in any measure.

    An offset or a stoppage that all units share is no renewal.
    """
    found = np.zeros(len(data), bool)
    if data.renewed is None and data._meter is not None:
        data = replace(data, renewed=data._restarts())
    for measure in data.measures:
        visits = screened(_only(data, measure))
        one = visits.data
        either_way = (
            outliers_and_repairs.large_reversals(with_direction(one, way)) for way in (1, -1)
        )
        if not one.direction and any(map(np.any, either_way)):
            raise InputError(
                f"Repairs cannot be detected, since the readings of {measure!r} do not show which "
                "way is worse. "
                + advice('Say which with {direction="rises"} or {direction="falls"}.')
            )
        found[visits.rows[outliers_and_repairs.large_reversals(one)]] = True
        # Once its renewals are marked, nothing else would show that they all came at one visit.
        overhauls = (Caution(c, "detected overhaul") for c in visits.jumps if c.kind == "overhaul")
        data = replace(data, notes=(*data.notes, *overhauls))
    if data.renewed is None:
        return _with(data, found, "Large improvements show", [])
    notes = tuple(note for note in data.notes if getattr(note, "kind", "") != "renewals")
    both = "The marks and large improvements show"
    return _with(replace(data, notes=notes), found | data.renewed, both, [])


def _only(data: Inspections, measure: str) -> Inspections:
    return replace(data, readings={measure: data.readings[measure]})


def _gains(data: Inspections, marks: Mask) -> Array:
    """Each row's improvement on the one before; above 1, measurement error seldom gives it.

    The unit is the 95th percentile of the improvements in the steps that lie beside no mark.
    """
    read, gain = ~np.isnan(data.values), np.zeros(len(data))
    way = data.direction or replace(data, renewed=marks).direction
    steps = data._steps(read)
    if steps.size.any():
        rows = np.flatnonzero(read)[steps.ends]
        # With no trend to go by, any change at the work is taken for its doing.
        better = -way * steps.size if way else np.abs(steps.size)
        idle = better[~marks[rows] & ~np.roll(marks, 1)[rows]]
        by_chance = np.quantile(idle, 0.95, method="lower") if idle.size else 0
        gain[rows] = better / max(by_chance, 1e-9 * np.abs(better).max())
    return gain


def _with(data: Inspections, renewed: Mask, source: str, notes: list[str]) -> Inspections:
    renewed = renewed | data._restarts()
    rows = np.flatnonzero(renewed)
    text = f"{source} no renewal."
    if rows.size:
        named = "; ".join(map(data.where, rows[:3])) + ("; …" if len(rows) > 3 else "")
        units = plural(len(np.unique(data.unit_index[rows])), "unit")
        text = (
            f"{source} {plural(len(rows), 'renewal')} of {units}: {named}. "
            "Each starts a new spell, and its jump is not counted as wear."
        )
    return replace(data, renewed=renewed, notes=(*data.notes, Note(text, "renewals"), *notes))
