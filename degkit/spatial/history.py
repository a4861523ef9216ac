"""The increments at every position, which is what the field is fitted to."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from degkit._checks import Array
from degkit._display import figure, plural
from degkit._numerics import clock_advance
from degkit.data.spatial import SpatialInspections, Survey
from degkit.errors import Caution, InputError, warn
from degkit.inference.scale import Scale

ROUNDING = 1e-13  # of the highest reading: a smaller increment may be an error of the floats


@dataclass(frozen=True, eq=False)
class History:
    """One unit, at the positions read on both its first and its last visit.

    `sign` is -1 if damage makes the measure fall.
    """

    label: str
    survey: Survey
    sign: float

    @property
    def increments(self) -> Array:
        """The increments as (intervals, positions); NaN beside a missed reading."""
        return self.sign * np.diff(self.survey.values, axis=0)

    @cached_property
    def total(self) -> Array:
        """For each position, the damage gained from the first visit to the last."""
        return self.scale(0).damage(self.survey.values[-1])

    def scale(self, visit: int) -> Scale:
        """Between each position's readings and its damage since that visit."""
        start = self.survey.values[visit]
        return Scale(start, self.sign)

    def delta(self, power: float) -> Array:
        """For each interval, ΔΛ: the increase in the time scale Λ(t) = t**power."""
        times = self.survey.times
        return clock_advance(times[:-1], np.diff(times), power)

    @cached_property
    def shares(self) -> tuple[Array, Array, Array]:
        """For each interval, the weight, mean and variance of its shares of the totals.

        The local rate cancels from a share, so the shares tell of the gamma process alone. They
        are also independent of the totals, so the slow positions, which rounding distorts most,
        can be given less weight at no cost in bias.
        """
        shares = np.maximum(self.increments, 0) / self.total
        missed, each = np.isnan(shares), np.minimum(self.total / np.median(self.total), 1) ** 2
        shares[missed] = 0
        weight = ~missed @ each
        divisor = np.where(weight > 0, weight, 1)
        mean = shares @ each / divisor
        return weight, mean, np.where(missed, 0, shares - mean[:, None]) ** 2 @ each / divisor


@dataclass(frozen=True, eq=False)
class Histories:
    """Every unit that can be fitted. An increment below `floor` is known only to be that small."""

    data: SpatialInspections
    units: tuple[History, ...]
    floor: float
    resolution: float | None  # the step that the readings seem to be rounded to, if that hides any
    censored: float  # the share of the increments that lie below the floor
    notes: tuple[str, ...]

    @classmethod
    def of(cls, data: SpatialInspections) -> Histories:
        """Check the readings, and say what had to be assumed or left out."""
        if not isinstance(data, SpatialInspections):
            raise InputError(
                f"This model needs readings with positions, but got a {type(data).__name__}. "
                'Name their columns: dk.read_inspections(file, positions=["x", "y"]).'
            )
        notes: list[str] = []
        sign = -1.0 if sum(np.nansum(s.values[-1] - s.values[0]) for s in data.surveys) < 0 else 1.0
        tolerance = ROUNDING * max(np.nanmax(np.abs(survey.values)) for survey in data.surveys)
        _require_monotone(data, sign, tolerance)
        units = tuple(_usable(data, sign, tolerance, notes))
        censored, count, smallest = 0, 0, np.inf
        for unit in units:
            steps = unit.increments
            censored += int((steps <= tolerance).sum())
            count += int(np.isfinite(steps).sum())
            smallest = min(smallest, steps.min(where=steps > tolerance, initial=np.inf))
        resolution = smallest if censored and smallest > 1e6 * tolerance else None
        floor = resolution / 2 if resolution else tolerance
        if resolution and censored > count / 10:
            notes.append(
                f"The gauge step, {figure(resolution, 2)}, is coarse beside the increments, which "
                "biases the shape and the rate. Keep fewer visits, further apart."
            )
        for note in notes:
            warn(note)
        if censored:
            notes.append(
                f"{censored:,} of {count:,} increments are 0 to the precision of the readings. "
                f"They are taken as less than {figure(floor, 2)}."
            )
        return cls(data, units, floor, resolution, censored / count, tuple(notes))

    def __iter__(self) -> Iterator[History]:
        return iter(self.units)

    @property
    def sign(self) -> float:
        """-1 if damage makes the measure fall."""
        return self.units[0].sign

    @property
    def single_increments(self) -> bool:
        """Whether no unit has three visits."""
        return all(len(unit.survey.times) < 3 for unit in self)

    def total_deltas(self, power: float) -> Array:
        """For each unit, the increase in the time scale from its first visit to its last."""
        return np.array([unit.delta(power).sum() for unit in self])

    def share_errors(self, power: float) -> tuple[float, float]:
        """The shares' squared errors: those between positions, and those common to all."""
        between = common = 0.0
        for unit in self:
            (weight, mean, variance), delta = unit.shares, unit.delta(power)
            between += float(weight @ variance)
            common += float(weight @ (mean - delta / delta.sum()) ** 2)
        return between, common

    def rounding(self) -> float:
        """A generous allowance for what rounding adds to the variability between positions."""
        return sum(
            unit.shares[0].sum() * np.mean(np.maximum(unit.total, np.median(unit.total)) ** -2.0)
            for unit in self
        ) * ((self.resolution or 0) ** 2 / 4)


def _usable(
    data: SpatialInspections, sign: float, tolerance: float, notes: list[str]
) -> list[History]:
    surveys = dict(zip(data.units, data.surveys, strict=True))
    if all(len(s.times) == 1 and s.times[0] > 0 for s in data.surveys):
        notes.append("Each unit was visited once, so its readings are taken as 0 at age 0.")
        surveys = {
            label: Survey(np.append(0, s.times), s.positions, np.pad(s.values, [(1, 0), (0, 0)]))
            for label, s in surveys.items()
        }
    units, once, missed, still = [], 0, 0, 0
    for label, survey in surveys.items():
        unit = History(label, survey, sign)
        if len(survey.times) == 1:
            once += 1
            continue
        keep = unit.total > tolerance
        missed, still = missed + np.isnan(unit.total).sum(), still + (unit.total <= tolerance).sum()
        if not keep.all():
            part = Survey(survey.times, survey.positions[keep], survey.values[:, keep])
            unit = replace(unit, survey=part)
        if keep.any():
            units.append(unit)
    if not units:
        raise InputError(
            "No position has more damage on a unit's last visit than on its first, so there is "
            "nothing to fit. Each visit must read the same positions; dk.variogram needs only one."
        )
    left_out = []
    if once:
        left_out.append(f"{plural(once, 'unit')} visited only once.")
    if missed:
        left_out.append(f"{plural(int(missed), 'position')} missed on a first or last visit.")
    if still:
        left_out.append(
            f"{plural(int(still), 'position')} that never changed. The fit misses the "
            "slowest places, so it understates the variance and overstates the mean damage."
        )
    notes += [Caution(f"Left out {what}", "left out") for what in left_out]
    return units


def _require_monotone(data: SpatialInspections, sign: float, tolerance: float) -> None:
    backwards, count, example = 0, 0, ""
    for label, survey in zip(data.units, data.surveys, strict=True):
        values, visit = survey.values, np.arange(len(survey.times))[:, None]
        read = ~np.isnan(values)
        # Each reading is compared with the last one taken there, whatever was missed since.
        last = visit if read.all() else np.maximum.accumulate(visit * read, axis=0)
        steps = sign * (values[1:] - np.take_along_axis(values, last[:-1], axis=0))
        wrong = steps < -tolerance
        backwards, count = backwards + int(wrong.sum()), count + int((~np.isnan(steps)).sum())
        if wrong.any() and not example:
            after, place = np.argwhere(wrong)[0]
            before = np.broadcast_to(last, values.shape)[after, place]
            example = (
                f"at position {survey.where(place)}, unit {label!r} goes from "
                f"{values[before, place]:g} at time {survey.times[before]:g} to "
                f"{values[after + 1, place]:g} at time {survey.times[after + 1]:g}"
            )
    if backwards:
        trend, against = ("rises", "falling") if sign > 0 else ("falls", "rising")
        raise InputError(
            f"{data.measure!r} {trend} overall, but has {plural(backwards, f'{against} reading')} "
            f"in {count:,} steps: {example}. A gamma field cannot step backwards, and has no "
            "measurement error. Correct those readings, keep visits far enough apart that none "
            "does, or fit NoisyGamma to data.at(position). dk.variogram(data) works as it is."
        )
