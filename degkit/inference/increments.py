"""The steps between consecutive readings, which is what the models are fitted to."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from degkit import _checks as check
from degkit._checks import Array, Numbers
from degkit._display import plural
from degkit._messages import advice
from degkit._numerics import Index
from degkit.data.inspections import DataSource, Inspections
from degkit.data.operations import stated_direction
from degkit.data.reading.reader import read_inspections
from degkit.errors import InputError
from degkit.inference.scale import Scale, pivot_of

# What does not depend on the sign or the transform, and so is worked out once.
LAYOUT = ("first", "last", "rows", "unit", "age", "span", "pivot", "change", "seen", "brief")
POWER_OUT_OF_RANGE = (
    "With that power the clock t**power is out of range on these ages. "
    "Use a smaller power, or a time unit that keeps the ages nearer 1."
)


def fixed_power(power: float | str) -> float | None:
    """The `power` option of a fit: the number to fix it at, or None to estimate it."""
    if isinstance(power, str):
        if power != "fit":
            raise InputError(f'power must be a number above 0 or "fit", but it is {power!r}.')
        return None
    return check.positive("power", power)


@dataclass(frozen=True, eq=False)
class Increments:
    """One measure's increments. `sign` is -1 if damage makes the measure fall.

    In `data` each renewal cycle is a unit; `source` has the units as they were given.
    An `exponent` transforms the readings. A column of them gives a row of damage for each.
    """

    data: Inspections
    sign: float = 1.0
    whole: Inspections | None = None
    exponent: Numbers | None = None
    memo: dict[str | tuple, Any] = field(default_factory=dict, init=False)  # for fits to reuse

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"memo": {}}

    def on(self, *, sign: float | None = None, exponent: Numbers | None = None) -> Increments:
        """The same increments, with damage counted in another direction or on another scale."""
        if sign in (None, self.sign) and exponent is None:
            return self
        if exponent is None and "mirrored" in self.memo:
            return self.memo["mirrored"]
        mirror, exponent = exponent is None, self.exponent if exponent is None else exponent
        other = replace(self, sign=sign or self.sign, exponent=exponent)
        shared = (*LAYOUT, "distinct_ages") if len(self) < 20_000 else LAYOUT
        vars(other).update({name: getattr(self, name) for name in shared})
        if mirror:
            self.memo["mirrored"] = other
        return other

    @classmethod
    def of(cls, data: DataSource | Increments, *, orient: bool = True) -> Increments:
        """From anything `read_inspections` takes. `orient` counts a worse reading as damage."""
        steps = data.on(sign=1.0) if isinstance(data, Increments) else cls._read(data)
        data = steps.source
        if not orient or (not stated_direction(data) and steps.size.min(initial=0) >= 0):
            return steps
        falls = data.direction < 0 or (data.direction == 0 and steps.size.max(initial=0) <= 0)
        return steps.on(sign=-1.0) if falls else steps

    @classmethod
    def _read(cls, data: DataSource) -> Increments:
        data = data if isinstance(data, Inspections) else read_inspections(data)
        if not isinstance(data, Inspections):
            raise InputError("This model has no positions. Fit SpatialGammaField to spatial data.")
        if np.isnan(data.values).any():
            data = data[data.measure]
        return cls(data.spells(), 1.0, data)

    @property
    def source(self) -> Inspections:
        """The inspections, with renewed units still whole."""
        return self.data if self.whole is None else self.whole

    @cached_property
    def current(self) -> Index:
        """For each unit of the `source`, its latest renewal cycle."""
        owner = self.source.unit_index[self.first]
        return np.flatnonzero(np.diff(owner, append=owner[-1] + 1))

    @cached_property
    def first(self) -> Index:
        """For each unit, the row of its first reading."""
        return np.searchsorted(self.data.unit_index, np.arange(len(self.data.units)))

    @cached_property
    def last(self) -> Index:
        """For each unit, the row of its last reading."""
        return np.append(self.first[1:], len(self.data)) - 1

    @cached_property
    def rows(self) -> Index:
        """For each increment, the row of the reading it starts from."""
        return np.flatnonzero(self.data.unit_index[1:] == self.data.unit_index[:-1])

    @cached_property
    def unit(self) -> Index:
        """For each increment, its unit."""
        return self.data.unit_index[self.rows]

    @cached_property
    def age(self) -> Array:
        """For each increment, the age at its start."""
        return self.data.time[self.rows]

    @cached_property
    def span(self) -> Array:
        """For each increment, how long it lasts."""
        return np.diff(self.data.time)[self.rows]

    @cached_property
    def distinct_ages(self) -> tuple[Array, Index]:
        """The ages that occur, and each row's place among them."""
        return np.unique(self.data.time, return_inverse=True)

    @cached_property
    def brief(self) -> bool:
        """Whether some increment lasts for a tiny share of its age."""
        return bool((self.span < 1e-3 * self.age).any())

    @cached_property
    def seen(self) -> Index:
        """The units that have an increment."""
        return np.flatnonzero(self.last > self.first)

    @cached_property
    def pivot(self) -> float:
        """A typical reading."""
        return pivot_of(self.data.values)

    @cached_property
    def scale(self) -> Scale:
        """From readings to `levels`."""
        if self.exponent is None:
            return Scale(0.0, self.sign)
        return Scale(self.pivot, self.sign, self.exponent, self.pivot)

    @cached_property
    def levels(self) -> Array:
        """For each row, the damage, counted from an arbitrary level."""
        return self.sign * self.scale.transform(self.data.values)

    @cached_property
    def change(self) -> Array:
        """For each increment, the change in the reading."""
        return np.diff(self.data.values)[self.rows]

    @cached_property
    def size(self) -> Array:
        """For each increment, the damage gained: the x of the formulas. `len` gives the count."""
        if self.exponent is not None:
            return np.where(self.change == 0, 0, np.diff(self.levels)[..., self.rows])
        return self.change if self.sign > 0 else 0.0 - self.change

    @cached_property
    def total(self) -> Array:
        """For each unit, the damage gained from its first reading to its last."""
        return self.levels[..., self.last] - self.levels[..., self.first]

    @cached_property
    def log_jacobian(self) -> Numbers:
        """What turns a log density of the damage gained into one of the readings."""
        if self.exponent is None:
            return 0.0
        return self.scale.log_slope(self.data.values[self.rows + 1]).sum(axis=-1)

    def __len__(self) -> int:
        return len(self.rows)

    def by_unit(self, values: Array) -> Array:
        """For each unit, the sum of its increments' `values`."""
        sums = np.zeros((*values.shape[:-1], len(self.first)))
        sums[..., self.seen] = np.add.reduceat(values, self.first[self.seen] - self.seen, axis=-1)
        return sums

    def by_row(self, values: Array) -> Array:
        """Each increment's value at the reading where it ends, and 0 at first readings."""
        result = np.zeros((*values.shape[:-1], len(self.data)))
        result[..., self.rows + 1] = values
        return result

    def accumulate(self, values: Array) -> Array:
        """For each row, the sum of the increments' `values` since the unit's first reading."""
        rows = self.by_row(values)
        if rows.ndim == 1:  # summed within each unit: one running total would swallow small steps
            return pd.Series(rows).groupby(self.data.unit_index).cumsum().to_numpy()
        running = rows.cumsum(axis=-1)
        return running - running[..., self.first[self.data.unit_index]]

    def where(self, i: int) -> str:
        """Increment i in words, for a message."""
        row, data = self.rows[i], self.data
        return (
            f"unit {data.units[self.unit[i]]!r} goes from {data.values[row]:g} at time "
            f"{data.time[row]:g} to {data.values[row + 1]:g} at time {data.time[row + 1]:g}"
        )

    def require_variation(self, advance: Array) -> None:
        """Refuse readings that all lie on one curve, given the time scale's advances."""
        if not (advance.min() > 1e-150 and advance.max() < 1e150):
            raise InputError(POWER_OUT_OF_RANGE)
        rate, tiny = self.size.sum() / advance.sum(), 1e-6 * max(self.size.max(), -self.size.min())
        parts = (slice(9), slice(None))  # the first few nearly always settle it
        if all(np.abs(self.size[part] - rate * advance[part]).max() <= tiny for part in parts):
            raise InputError(
                f"The readings of {self.data.measure!r} show no random variation: every unit "
                "changes at exactly the same rate, so there is no spread to estimate. "
                "Extrapolate the curve, or use readings with more digits."
            )

    def require_monotone(self, model: str) -> Increments:
        """Refuse a step backwards; one within the rounding of floats counts as no step."""
        backwards = self.size < 0
        if not backwards.any():
            return self
        real = np.flatnonzero(self.sign * self.change < -1e-13 * np.abs(self.data.values).max())
        if real.size:
            raise InputError(
                f"{self.data.measure!r} {'rises' if self.sign > 0 else 'falls'} overall, but "
                f"{self.where(real[0])} ({plural(real.size, 'such step')} in {len(self):,}). "
                f"{model} cannot step backwards. Correct the reading, or fit a model that can "
                "take it: WienerProcess, NoisyWiener or NoisyGamma"
                + advice(' ({noise_sd="fit"})')
                + "."
            )
        clean = replace(self)
        vars(clean)["change"] = np.where(backwards, 0, self.change)
        return clean

    def with_damage(self, damage: Array) -> Inspections:
        """The same inspections, each unit moving from its first reading by `damage`, one a row."""
        start = self.first[self.data.unit_index]
        values = self.scale.untransform(self.sign * (self.levels[start] + (damage - damage[start])))
        if not np.isfinite(values).all():
            raise InputError("A simulated path ran beyond the readings that the transform allows.")
        return replace(self.source, readings={self.data.measure: values})


def group(*columns: np.ndarray) -> Index:
    """Number the distinct rows 0, 1, 2, … in order of appearance."""
    if len(columns) == 1 and (columns[0] == columns[0][:1]).all():
        return np.zeros(len(columns[0]), dtype=np.intp)
    codes = pd.factorize(columns[0])[0]
    for column in columns[1:]:
        more, distinct = pd.factorize(column)
        codes = pd.factorize(codes * len(distinct) + more)[0]
    return codes


def examples(codes: Index) -> tuple[Index, Index]:
    """For each group, one of its members and how many it has."""
    counts = np.bincount(codes)
    member = np.empty(len(counts), dtype=np.intp)
    member[codes] = np.arange(len(codes))
    return member, counts
