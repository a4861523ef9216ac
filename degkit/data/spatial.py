"""`SpatialInspections`: readings of one measure at many positions on each unit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import Card, Displayed, figure, plural, with_unit
from degkit.data.inspections import Inspections
from degkit.data.rows import REMOVE_OR_AVERAGE, measure_column, number_units, own_labels
from degkit.errors import InputError


@dataclass(frozen=True, eq=False)
class Survey:
    """One unit's readings.

    Attributes
    ----------
    times : array (visits,)
        The ages at the visits, rising.
    positions : array (positions, axes)
        The coordinates. On a grid, the last axis changes fastest.
    values : array (visits, positions)
        The readings; NaN where a visit missed a position.
    """

    times: Array
    positions: Array
    values: Array

    def __post_init__(self) -> None:
        for array in (self.times, self.positions, self.values):
            array.flags.writeable = False

    def __len__(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.values)))

    def where(self, position: int) -> str:
        """A position's coordinates, for a message."""
        listed = ", ".join(figure(x, 6) for x in self.positions[position])
        return listed if self.positions.shape[1] == 1 else f"({listed})"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SpatialInspections(Displayed):
    """Readings over time and space. Each unit may have its own ages and positions.

    Get one from ``read_inspections(..., positions=...)`` or `SpatialGammaField.simulate`.

    Attributes
    ----------
    units : tuple of str
        The structures' labels, in natural order.
    surveys : tuple of Survey
        For each unit, its `times`, its `positions` and its `values` as (times, positions).
    axes : tuple of str
        The names of the one to three coordinates.
    measure, time_unit, level_unit
        What was read, and what ages and readings are counted in, where known.
    notes : tuple of str
        What was assumed or left out on the way here.

    Examples
    --------
    >>> beam = SpatialInspections.from_columns(
    ...     unit=["A"] * 4, time=[5, 5, 9, 9], positions={"x": [2, 0, 2, 0]}, values=[3, 1, 6, 2]
    ... )
    >>> beam.surveys[0].values
    array([[1., 3.],
           [2., 6.]])
    >>> beam.at(2).values
    array([3., 6.])
    """

    units: tuple[str, ...]
    surveys: tuple[Survey, ...]
    axes: tuple[str, ...]
    measure: str = "value"
    time_unit: str | None = None
    level_unit: str | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def from_columns(
        cls,
        *,
        unit: ArrayLike,
        time: ArrayLike,
        positions: Mapping[str, ArrayLike],
        values: ArrayLike,
        measure: str = "value",
        time_unit: str | None = None,
        level_unit: str | None = None,
        notes: tuple[str, ...] = (),
    ) -> SpatialInspections:
        """Make spatial inspections from equally long columns, with the rows in any order.

        Parameters
        ----------
        unit : array
            The label of the structure in each row.
        time : array
            The age at each reading, from 0 up.
        positions : dict of arrays
            One to three coordinates by name, such as ``{"x": x, "y": y}``.
        values : array
            The readings. A row with NaN is left out.
        measure : str
            The name of what was read.
        time_unit, level_unit : str, optional
            What the ages and the readings are counted in.
        notes : tuple of str, optional
            Remarks to show with the summary.

        Returns
        -------
        SpatialInspections
            Each unit's readings, as a table of visits by positions.
        """
        if not isinstance(positions, Mapping) or not 1 <= len(positions) <= 3:
            raise InputError('positions must name one to three columns, as in {"x": x, "y": y}.')
        names = ["unit", "time", *positions, measure]
        if len(set(names)) < len(names):
            raise InputError(f"The columns {names} need different names. Rename one.")
        ages, levels = check.array("time", time, low=0), measure_column(measure, values)
        places = [check.array(f"position {name!r}", column) for name, column in positions.items()]
        codes, labels = number_units(unit)
        if any(column.shape != codes.shape for column in (ages, levels, *places)):
            raise InputError("unit, time, positions and values must be columns of the same length.")
        rows = np.flatnonzero(~np.isnan(levels))
        if rows.size == 0:
            raise InputError("There are no readings. Give at least one row with a value.")
        rows = rows[np.argsort(codes[rows], kind="stable")]
        surveys = {}
        for own in np.split(rows, np.flatnonzero(np.diff(codes[rows])) + 1):
            label = labels[codes[own[0]]]
            surveys[label] = _arrange(label, ages[own], [p[own] for p in places], levels[own])
        return cls(
            units=tuple(surveys),
            surveys=tuple(surveys.values()),
            axes=tuple(positions),
            measure=measure,
            time_unit=time_unit,
            level_unit=level_unit,
            notes=notes,
        )

    def __len__(self) -> int:
        return sum(map(len, self.surveys))

    def select(self, units: str | Iterable[str]) -> SpatialInspections:
        """The readings of some of the units.

        Parameters
        ----------
        units : str or list of str
            Their labels.

        Returns
        -------
        SpatialInspections
            The units keep their natural order.
        """
        wanted = [units] if isinstance(units, str | int) else units
        chosen = {check.choice("unit", u, self.units) for u in own_labels(wanted, self.units)}
        pairs = zip(self.units, self.surveys, strict=True)
        return self._with({u: s for u, s in pairs if u in chosen}, "belongs to those units")

    def until(self, age: float) -> SpatialInspections:
        """The readings taken up to and including an age.

        Parameters
        ----------
        age : float
            In `time_unit`.

        Returns
        -------
        SpatialInspections
            A unit with no such reading is left out.
        """
        age, kept = check.number("age", age), {}
        for label, survey in zip(self.units, self.surveys, strict=True):
            if visits := np.searchsorted(survey.times, age, side="right"):
                early = slice(visits)
                kept[label] = Survey(survey.times[early], survey.positions, survey.values[early])
        return self._with(kept, f"is as early as age {age:g}")

    def at(self, *position: float) -> Inspections:
        """Each unit's history at the position nearest to a point.

        Parameters
        ----------
        *position : float
            The point's coordinates, one for each of `axes`.

        Returns
        -------
        Inspections
            One path for each unit. A note says which positions were used.
        """
        point = check.array("position", position).ravel()
        if len(point) != len(self.axes):
            raise InputError(
                f"A position here has {plural(len(self.axes), 'coordinate')} "
                f"({', '.join(self.axes)}), but {len(point)} came. Give one for each."
            )
        nearest = [np.square(s.positions - point).sum(axis=1).argmin() for s in self.surveys]
        histories = [s.values[:, i] for s, i in zip(self.surveys, nearest, strict=True)]
        used = dict.fromkeys(s.where(i) for s, i in zip(self.surveys, nearest, strict=True))
        return Inspections.from_columns(
            unit=np.repeat(self.units, [len(history) for history in histories]),
            time=np.concatenate([survey.times for survey in self.surveys]),
            readings={self.measure: np.concatenate(histories)},
            time_unit=self.time_unit,
            level_units={self.measure: self.level_unit} if self.level_unit else {},
            notes=(*self.notes, f"Read at position {', '.join(list(used)[:5])}."),
        )[self.measure]

    def to_frame(self) -> pd.DataFrame:
        """A tidy table: unit, time, each coordinate, then the measure."""
        sizes = [len(survey) for survey in self.surveys]
        check.fits_in_memory("That table", sum(sizes) * (3 + len(self.axes)), "Select fewer units.")
        parts = []
        for survey in self.surveys:
            visit, place = np.nonzero(~np.isnan(survey.values))
            parts.append(
                [survey.times[visit], *survey.positions[place].T, survey.values[visit, place]]
            )
        columns = dict(zip(("time", *self.axes, self.measure), np.hstack(parts), strict=True))
        labels = np.repeat(np.array(self.units, dtype=object), sizes)
        return pd.DataFrame({"unit": labels, **columns})

    def summary(self) -> Card:
        """How many readings there are, their ranges, and what was assumed."""
        surveys = self.surveys
        ranges = {
            "visits to a unit": [len(s.times) for s in surveys],
            "positions on a unit": [len(s.positions) for s in surveys],
            with_unit("age", self.time_unit): [s.times[end] for s in surveys for end in (0, -1)],
        }
        ends = (np.nanmin, np.nanmax)
        for i, axis in enumerate(self.axes):
            ranges[axis] = [end(s.positions[:, i]) for s in surveys for end in ends]
        level = with_unit(self.measure, self.level_unit)
        ranges[level] = [end(s.values) for s in surveys for end in ends]
        rows = [(min(found), max(found)) for found in ranges.values()]
        table = pd.DataFrame(rows, list(ranges), ["lowest", "highest"])
        title = f"{plural(len(self), 'spatial reading')} of {plural(len(self.units), 'unit')}"
        return Card(title, table, self.notes)

    def _with(self, surveys: dict[str, Survey], condition: str) -> SpatialInspections:
        if not surveys:
            raise InputError(f"No reading {condition}, so nothing is left.")
        return replace(self, units=tuple(surveys), surveys=tuple(surveys.values()))


def _arrange(label: str, ages: Array, places: list[Array], levels: Array) -> Survey:
    """One unit's rows as a table of visits by positions."""
    times, visit = np.unique(ages, return_inverse=True)
    place = np.zeros(len(ages), dtype=np.intp)
    for column in places:
        distinct, rank = np.unique(column, return_inverse=True)
        _, first, place = np.unique(
            place * len(distinct) + rank, return_index=True, return_inverse=True
        )
    positions = np.column_stack([column[first] for column in places])
    check.fits_in_memory(
        f"Unit {label!r}, with {len(times):,} ages and {len(positions):,} positions,",
        len(times) * len(positions),
        "Give the readings of one visit the same age, and round the positions.",
    )
    values = np.full((len(times), len(positions)), np.nan)
    values[visit, place] = levels
    survey = Survey(times, positions, values)
    if len(survey) < len(levels):
        row = pd.Index(visit * len(positions) + place).duplicated().argmax()
        raise InputError(
            f"Unit {label!r} has two readings at time {ages[row]:g} and position "
            f"{survey.where(place[row])}. " + REMOVE_OR_AVERAGE
        )
    return survey
