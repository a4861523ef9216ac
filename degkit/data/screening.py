"""The readings of one measure as the fleet analysis uses them, and all that is doubtful in them."""

from dataclasses import dataclass

import numpy as np

from degkit._numerics import Index
from degkit.data import common_jumps, outliers_and_repairs, slips, visits
from degkit.data.inspections import Inspections
from degkit.data.operations import only_rows
from degkit.errors import Caution

# The kinds of caution that follow from the readings alone, and so can be worked out afresh.
KINDS = (
    *outliers_and_repairs.KINDS,
    *("common jump", "overhaul", "far time", "other scale", "copied readings"),
)


@dataclass(frozen=True, eq=False)
class Screened:
    """The `data` with one reading for each visit, and without jumps that all units share."""

    data: Inspections
    rows: Index  # for each of its rows, the row of the data as given
    jumps: list[Caution]

    def cautions(self, calm: bool = False) -> list[Caution]:
        """Those of `KINDS`. Data that is known to be `calm` has no outlier or repair to find."""
        extremes = () if calm else outliers_and_repairs.cautions(self.data)
        return [*self.jumps, *slips.cautions(self.data), *extremes]


def screened(data: Inspections) -> Screened:
    """Combine the only measure's repeats, then correct its common jumps."""
    read = ~np.isnan(data.values)
    if not read.any():
        return Screened(data, np.arange(len(data)), [])
    data, first = visits.combined(data if read.all() else only_rows(data, read))
    data, keep, jumps = common_jumps.corrected(data)
    return Screened(data, np.flatnonzero(read)[first][keep], jumps)


def changes(data: Inspections) -> list[str]:
    """The notes that say how screened data differs from what was given."""
    return [note for note in data.notes if getattr(note, "kind", "") == "visits"]
