"""What a column's numbers say of its role: an age grows, and a reading changes within a unit."""

import numpy as np
import pandas as pd

from degkit._checks import Array
from degkit._numerics import Index
from degkit.data.reading import time_column
from degkit.data.reading.table import Table

ENOUGH = 5_000  # rows; whole units that hold about this many show how a column behaves
GROWS = 0.7  # the share of its steps in which an age rises; a meter may start again in the rest
IN_ORDER = 0.9  # the share of the steps down the rows that go one way, in a sorted column
FEWEST_STEPS = 6  # with fewer, the rows may be in order of any column by chance


def changes(table: Table, name: str, unit: Index) -> bool:
    """Whether the column has two different numbers or dates within some unit."""
    for rows in (_some_units(unit), np.arange(len(unit))):
        if (pd.Series(_numbers(table, name, rows)).groupby(unit[rows]).nunique() > 1).any():
            return True
    return False


def is_fixed(table: Table, name: str, unit: Index) -> bool:
    """Whether each unit has one number, such as its size. Zeros are damage that is yet to come."""
    return not changes(table, name, unit) and not table[name].all_match(r"0[.,]?0*")


def rises(table: Table, name: str, unit: Index) -> bool:
    """Whether the column grows down each unit's rows."""
    rows = _some_units(unit)
    steps = pd.Series(_numbers(table, name, rows)).groupby(unit[rows]).diff().dropna()
    return bool((steps > 0).mean() >= GROWS)


def is_better_age(table: Table, rival: str, first: str, unit: Index) -> bool:
    """Whether `rival` is the age, though the header of `first` is the likelier.

    Two ages grow together. If these do not, the age is the one that the rows are in order of.
    If that leaves it open, it is the one that grows from near 0, as a duration does not.
    """
    rows = _some_units(unit)
    both = pd.DataFrame({name: _numbers(table, name, rows) for name in (rival, first)}, unit[rows])
    both = both.dropna()
    steps = both.sort_values(rival).groupby(level=0).diff().dropna()
    if len(steps) < 2 or (steps[rival] > 0).mean() < GROWS or (steps[first] > 0).mean() >= GROWS:
        return False
    by_unit = both.groupby(level=0)
    down_the_rows = by_unit.diff().dropna()
    in_order = np.maximum((down_the_rows > 0).mean(), (down_the_rows < 0).mean()) >= IN_ORDER
    if in_order[first] and not in_order[rival]:
        return False
    if in_order[rival] and not in_order[first] and len(steps) >= FEWEST_STEPS:
        return True
    growth = (1 - by_unit.min() / by_unit.max()).median()
    return bool(growth[rival] > 2 * growth[first])


def _some_units(unit: Index) -> Index:
    """The rows of the first few units."""
    return np.flatnonzero(unit <= (unit.max() + 1) * ENOUGH / len(unit))[: 10 * ENOUGH]


def _numbers(table: Table, name: str, rows: Index) -> Array:
    part = Table({name: table[name].cells[rows]}, rows, separator=table.separator)
    return time_column.rough(part, name)
