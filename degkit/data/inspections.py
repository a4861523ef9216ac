"""`Inspections`: readings of one or more measures on one or more units."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from os import PathLike
from types import MappingProxyType
from typing import IO, Literal, Never, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import Card, Displayed, amount, figure, plural, with_unit
from degkit._messages import Advice, Message, Option, advice
from degkit._numerics import Index, Mask
from degkit.data import calendar, rows
from degkit.data.steps import PathSteps, Trend, trend
from degkit.errors import InputError

Status = Literal["failed", "retired"]
EMPTY: Mapping[str, Never] = MappingProxyType({})
BY_ROW = (
    "unit_index",
    "time",
    "readings",
    "renewed",
    "stress",
    "dates",
    "_source_rows",
    "_meter",
    "_censored",
    "left_out",
)
MAPPINGS = (
    "readings",
    "level_units",
    "_directions",
    "stress",
    "thresholds",
    "status",
    "left_out",
    "_censored",
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Inspections(Displayed):
    """Readings sorted by unit, then by age. Get one from `read_inspections` or `simulate`.

    Attributes
    ----------
    units : tuple of str
        The units' labels, in natural order ("2" before "10").
    unit_index, time : arrays
        For each row, its place in `units` and the age at the reading.
    readings : mapping
        For each measure, its value in each row; NaN where it was not read.
    time_unit, level_units
        What the ages, each measure and each covariate are counted in, where known.
    notes : tuple of str
        What was assumed or left out on the way here.
    renewed : array or None
        For each row, whether it is the first reading after a renewal.
    stress : mapping
        For each covariate and row, the level that held since the unit's reading before.
    thresholds : mapping
        Each unit's own threshold, where the file gives one.
    status : mapping
        "failed" or "retired", for each unit that is known not to be working in service.
    dates : array or None
        For each row, the date of the reading, where the file has dates. A calendar year
        stands for its first of January. See `ages_on`.
    left_out : mapping
        For each column of the file that has no role, its number or label in each row.

    Examples
    --------
    >>> data = Inspections.from_columns(
    ...     unit=["B", "A", "A"], time=[1, 2, 1], readings={"wear": [0.3, 0.5, 0.2]}
    ... )
    >>> data.to_frame()
      unit  time  wear
    0    A   1.0   0.2
    1    A   2.0   0.5
    2    B   1.0   0.3
    """

    units: tuple[str, ...]
    unit_index: Index
    time: Array
    readings: Mapping[str, Array]
    time_unit: str | None = None
    level_units: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    renewed: Mask | None = None
    stress: Mapping[str, Array] = field(default_factory=dict)
    thresholds: Mapping[str, float] = field(default_factory=dict)
    dates: NDArray[np.datetime64] | None = None
    left_out: Mapping[str, NDArray[np.generic]] = field(default_factory=dict)
    status: Mapping[str, Status] = field(default_factory=dict)
    _meter: Array | None = None  # the ages as written, if they start again at some renewal
    # By measure and row: 1 if the true reading is above the one held, -1 if below, or else 0.
    _censored: Mapping[str, Array] = field(default_factory=dict)
    _directions: Mapping[str, int] = field(default_factory=dict)  # as stated, by measure
    _source_rows: NDArray[np.generic] | None = None  # rows of the file, or the DataFrame's index

    def __post_init__(self) -> None:
        columns = (*self.readings.values(), *self.stress.values(), *self.left_out.values())
        for column in (self.unit_index, self.time, self.renewed, self.dates, *columns):
            if column is not None:
                column.flags.writeable = False
        for name in MAPPINGS:
            object.__setattr__(self, name, MappingProxyType(dict(getattr(self, name))))

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {name: dict(getattr(self, name)) for name in MAPPINGS}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({name: {} for name in MAPPINGS} | state)
        self.__post_init__()

    @classmethod
    def from_columns(
        cls,
        *,
        unit: ArrayLike,
        time: ArrayLike,
        readings: Mapping[str, ArrayLike],
        time_unit: str | None = None,
        level_units: Mapping[str, str] = EMPTY,
        notes: tuple[str, ...] = (),
        renewed: ArrayLike | None = None,
        stress: Mapping[str, ArrayLike] = EMPTY,
        thresholds: Mapping[str, float] = EMPTY,
        dates: ArrayLike | None = None,
        left_out: Mapping[str, ArrayLike] = EMPTY,
    ) -> Inspections:
        """Make inspections from equally long columns, with the rows in any order.

        Parameters
        ----------
        unit : array
            The label of the unit in each row.
        time : array
            The age at each reading, from 0 up. A unit may not have the same age twice.
        readings : dict of arrays
            For each measure, its value in each row, or NaN where it was not read.
        time_unit : str, optional
            What the ages are counted in.
        level_units : dict of str, optional
            What each measure and each covariate is counted in.
        notes : tuple of str, optional
            Remarks to show with the summary.
        renewed : array of bool, optional
            Whether each row is the first reading after a renewal.
        stress : dict of arrays, optional
            For each covariate, its value since the unit's reading before.
        thresholds : dict of float, optional
            Each unit's own threshold, by its label.
        dates : array of dates, optional
            The date of each reading.
        left_out : dict of arrays, optional
            Further columns that have no role.

        Returns
        -------
        Inspections
            A checked copy of the columns, sorted by unit and then by age.
        """
        ages = np.array(check.array("time", time, low=0))
        measures = {name: rows.measure_column(name, values) for name, values in readings.items()}
        codes, labels = rows.number_units(unit)
        if not readings or ages.size == 0:
            raise InputError("There are no readings. Give at least one row and one measure.")
        if any(column.shape != codes.shape for column in (ages, *measures.values())):
            raise InputError("unit, time and each measure must be columns of the same length.")
        column = partial(rows.checked_column, length=len(ages))
        limits = {str(u): check.number(f"The threshold of {u!r}", v) for u, v in thresholds.items()}
        data = cls(
            units=labels,
            unit_index=codes,
            time=ages,
            readings=measures,
            time_unit=time_unit,
            level_units=level_units,
            notes=notes,
            renewed=None if renewed is None else column("renewed", renewed, bool),
            dates=None if dates is None else column("dates", dates, "datetime64[s]"),
            stress={name: column(f"stress {name!r}", v, float) for name, v in stress.items()},
            left_out={name: column(f"left_out {name!r}", v, None) for name, v in left_out.items()},
            thresholds=limits,
        )
        if rows.in_order(codes, ages):
            return data
        data = replace(data, **rows.take(vars(data), BY_ROW, np.lexsort((ages, codes))))
        if (repeated := (np.diff(data.unit_index) == 0) & (np.diff(data.time) == 0)).any():
            label, age = labels[data.unit_index[repeated.argmax()]], data.time[repeated.argmax()]
            problem = f"Unit {label!r} has two readings at time {age:g}. "
            raise InputError(problem + rows.REMOVE_OR_AVERAGE)
        return data

    @property
    def measures(self) -> tuple[str, ...]:
        """The names of what was measured."""
        return tuple(self.readings)

    @property
    def measure(self) -> str:
        """The name of the only measure."""
        if len(self.readings) > 1:
            either = Option("values", ..., f"data[{self.measures[0]!r}], or read with values=")
            raise InputError(
                f"This needs one measure, but the data has {len(self.readings)}: "
                f"{', '.join(map(repr, self.measures))}. "
                + Message(Advice(("Choose with ", either, ".")))
                + advice(" If each column is a unit, read with {wide=True}.")
                + advice(" Columns of thresholds and conditions go in {thresholds=} and {stress=}.")
            )
        return self.measures[0]

    @property
    def values(self) -> Array:
        """The readings of the only measure."""
        return self.readings[self.measure]

    @property
    def level_unit(self) -> str | None:
        """What the only measure is counted in, where known."""
        return self.level_units.get(self.measure)

    @property
    def direction(self) -> int:
        """Which way is worse for the only measure: 1 up, -1 down, 0 if that is unclear."""
        if self.measure in self._directions:
            return self._directions[self.measure]
        return {"rises": 1, "falls": -1}.get(self.trend, 0)

    @cached_property
    def trend(self) -> Trend:
        """What the bulk of the steps show, whatever direction was stated.

        "rises" or "falls"; "mixed" if units trend opposite ways; "none" if there is no trend.
        """
        return trend(self._steps(~np.isnan(self.values)))

    def _steps(self, keep: Mask | None = None) -> PathSteps:
        """The steps within each renewal cycle, between all the readings or those to `keep`."""
        path = self.unit_index if self.renewed is None else self.unit_index + self.renewed.cumsum()
        steps = PathSteps(path, self.time, self.values)
        return steps if keep is None or keep.all() else steps.take(keep)

    def ages_on(self, date: calendar.Day | None = None) -> Array:
        """Each unit's age on a date. The readings must have dates.

        Parameters
        ----------
        date : date, year or str, optional
            Such as "2026-01-31" or 2026. By default, the day of the latest reading.

        Returns
        -------
        array
            An age for each of `units`, in `time_unit`.
        """
        if self.dates is None:
            raise InputError(
                "These readings have ages but no dates, so a date cannot be placed among them. "
                + advice("Read a column of dates or calendar years with {time=}.")
            )
        last = np.flatnonzero(np.diff(self.unit_index, append=len(self.units)))
        day = self.dates.max() if date is None else calendar.moment(date)
        days = (day - self.dates[last]) / np.timedelta64(1, "D")
        return self.time[last] + days / calendar.DAYS_IN[calendar.date_unit(self.time_unit)]

    def where(self, row: int | np.integer) -> str:
        """A row as its owner would look for it: "unit 'B' at 100 cycles (row 10)"."""
        ages = self.time if self._meter is None else self._meter
        when = f"at age {amount(ages[row], self.time_unit, 6)}"
        if self.dates is not None:
            when = calendar.phrase(self.dates, int(row))
        source = None if self._source_rows is None else self._source_rows[row]
        place = "" if source is None else f" (row {source})"
        return f"unit {self.units[self.unit_index[row]]!r} {when}{place}"

    def spells(self) -> Inspections:
        """The same rows with each renewal cycle (spell) as a unit, aged from its renewal.

        Returns
        -------
        Inspections
            A unit's first cycle keeps its label, and the next is called "A (spell 2)".
        """
        if self.renewed is None or not self.renewed.any():
            return self
        begins = self.renewed | (np.diff(self.unit_index, prepend=-1) > 0)
        first, cycle = np.flatnonzero(begins), np.cumsum(begins) - 1
        owners = self.unit_index[first]
        numbers = np.arange(len(first)) - np.searchsorted(owners, owners) + 1
        labels, limits = [], {}
        for unit, number in zip((self.units[i] for i in owners), numbers, strict=True):
            labels.append(unit if number == 1 else f"{unit} (spell {number})")
            if unit in self.thresholds:
                limits[labels[-1]] = self.thresholds[unit]
        ages = self.time - np.where(self.renewed[first], self.time[first], 0)[cycle]
        if self._meter is not None:  # a meter that started again gives the cycle's true ages
            ages = np.where(self._restarts()[first][cycle], self._meter, ages)
        cycles = replace(self, units=tuple(labels), unit_index=cycle, time=ages, _meter=None)
        return replace(cycles, renewed=None, thresholds=limits, status={})

    def _restarts(self) -> Mask:
        """For each row, whether the meter has started again since the unit's row before."""
        if self._meter is None:
            return np.zeros(len(self), bool)
        carried = np.diff(self.time - self._meter, prepend=0)
        return (carried > 1e-9 * self.time) & (np.diff(self.unit_index, prepend=-1) == 0)

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, measures: str | Sequence[str]) -> Inspections:
        """One measure or a list of them, less the rows where none was read."""
        wanted = measures if isinstance(measures, list | tuple) else [measures]
        names = [check.choice("measure", name, self.measures) for name in wanted]
        chosen = replace(self, readings={name: self.readings[name] for name in names})
        read = ~np.all([np.isnan(column) for column in chosen.readings.values()], axis=0)
        if read.all():
            return chosen
        note = f"Left out {plural(int((~read).sum()), 'row')} with no {' or '.join(names)}."
        return replace(chosen._rows(read, "has a reading"), notes=(*self.notes, note))

    def select(self, units: str | Iterable[str]) -> Inspections:
        """The readings of some of the units.

        Parameters
        ----------
        units : str or list of str
            Their labels.

        Returns
        -------
        Inspections
            The units keep their natural order.
        """
        place = {label: i for i, label in enumerate(self.units)}
        wanted = [units] if isinstance(units, str | int) else units
        labels = rows.own_labels(wanted, place)
        codes = [place[check.choice("unit", label, place)] for label in labels]
        return self._rows(np.isin(self.unit_index, codes), "belongs to those units")

    def until(self, age: float) -> Inspections:
        """The readings taken up to and including an age.

        Parameters
        ----------
        age : float
            In `time_unit`.

        Returns
        -------
        Inspections
            A unit with no such reading is left out.
        """
        early = self.time <= check.number("age", age)
        later = {self.units[i] for i in np.unique(self.unit_index[~early])}  # in service until then
        status = {unit: word for unit, word in self.status.items() if unit not in later}
        return replace(self, status=status)._rows(early, f"is as early as age {age}")

    def to_frame(self) -> pd.DataFrame:
        """A tidy table: unit, time, the measures, and any stress, renewal, threshold or status."""
        labels = np.array(self.units, dtype=object)[self.unit_index]
        columns = {"unit": labels, "time": self.time, **self.readings}
        more: dict[str, ArrayLike] = dict(self.stress)
        if self.renewed is not None:
            more["renewed"] = self.renewed
        if self.thresholds:
            limits = np.array([self.thresholds.get(label, np.nan) for label in self.units])
            more["threshold"] = limits[self.unit_index]
        if self.status:
            words = np.array([self.status.get(label, "in service") for label in self.units])
            more["status"] = words[self.unit_index]
        return pd.DataFrame(columns | {f"{n}_" if n in columns else n: c for n, c in more.items()})

    def summary(self) -> Card:
        """How many readings there are, their ranges, and what was assumed."""
        ages = f"{figure(self.time.min())} to {amount(self.time.max(), self.time_unit)}"
        title = f"{plural(len(self), 'inspection')} of {plural(len(self.units), 'unit')}"
        ranges = {}
        for name, column in (*self.readings.items(), *self.stress.items()):
            read = pd.Series(column).dropna()
            ranges[with_unit(name, self.level_units.get(name))] = len(read), read.min(), read.max()
        table = pd.DataFrame(ranges.values(), list(ranges), ["readings", "lowest", "highest"])
        stated = [
            f"{'Higher' if self._directions[name] > 0 else 'Lower'} {name} is worse."
            for name in self.measures
            if name in self._directions
        ]
        if limits := list(self.thresholds.values()):
            span = " to ".join(dict.fromkeys(map(figure, (min(limits), max(limits)))))
            stated.append(f"Units have their own thresholds: {span}.")
        return Card(f"{title}, ages {ages}", table, (*stated, *self.notes))

    def _rows(self, keep: Mask, condition: str) -> Inspections:
        """The rows where `keep` is true; `condition` words the error if there are none."""
        if not keep.any():
            raise InputError(f"No row {condition}, so nothing is left.")
        present, codes = np.unique(self.unit_index[keep], return_inverse=True)
        units, kept = tuple(self.units[i] for i in present), rows.take(vars(self), BY_ROW, keep)
        kept["unit_index"] = codes
        if self.renewed is not None:  # the mark of a row that goes passes to the unit's next row
            count = pd.Series(self.renewed).groupby(self.unit_index).cumsum().to_numpy()[keep]
            first = np.diff(codes, prepend=-1) > 0
            kept["renewed"] = np.where(first, count, np.diff(count, prepend=0)) > 0
        kept["thresholds"] = {u: self.thresholds[u] for u in units if u in self.thresholds}
        kept["status"] = {u: self.status[u] for u in units if u in self.status}
        return replace(self, units=units, **kept)


File: TypeAlias = str | PathLike[str] | IO[str] | IO[bytes]
"""A path, or a file that is open."""
TableSource: TypeAlias = File | pd.DataFrame | Sequence[File | pd.DataFrame]
"""What `read_inspections` reads: a file, a DataFrame, or a list of them."""
DataSource: TypeAlias = Inspections | TableSource
"""What a model's `fit` takes as data: inspections, or a source from which to read them."""
