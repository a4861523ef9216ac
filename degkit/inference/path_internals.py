"""What stands behind a fit of paths: from thresholds to damage, and from lives back to units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import figure, plural, with_unit
from degkit._messages import Advice, Message, Option, advice
from degkit.data.inspections import Inspections
from degkit.data.operations import stated_direction
from degkit.data.rows import own_labels
from degkit.errors import Caution, InputError, warn
from degkit.inference.acceleration import Wear, typical_damage
from degkit.inference.conditions import conditions_in_words
from degkit.inference.increments import Increments
from degkit.inference.internals import FitInternals
from degkit.inference.marginal import MarginalLikelihood
from degkit.inference.path_specification import PathSpecification
from degkit.inference.plateau import levelling_off
from degkit.inference.scale import Scale, behind, which_way
from degkit.lifetime import Lifetime
from degkit.models.degradation_model import DegradationModel

Thresholds = ArrayLike | Mapping[str, float] | Mapping[int, float]  # one, or one for each unit


class Outlook(NamedTuple):
    """A new unit's problem: its damage starts at N(0, start_sd²), and fails at `threshold`."""

    model: DegradationModel
    scale: Scale
    threshold: float
    start_sd: float = 0.0


@dataclass(frozen=True, eq=False)
class PathInternals(FitInternals):
    """A specification of paths at its estimates, which make the `model`."""

    spec: PathSpecification
    model: DegradationModel

    @cached_property
    def marginal(self) -> MarginalLikelihood:
        """What the readings show under the estimates."""
        return self.spec.marginal(self.params)

    @property
    def steps(self) -> Increments:
        """The increments that were fitted."""
        return self.marginal.steps

    @property
    def data(self) -> Inspections:
        """The readings."""
        return self.spec.steps.source

    @cached_property
    def worse(self) -> int:
        """1 if a higher reading is worse, -1 if a lower one is, 0 if the data does not say."""
        return int(self.steps.sign) if self.model.monotone else self.data.direction

    @property
    def start(self) -> float:
        """A new unit's reading."""
        level = self.steps.sign * self.marginal.start.level.item()
        return float(self.steps.scale.untransform(level)) + 0.0

    @property
    def heading(self) -> str:
        """The model and the data, in a line."""
        data, name = self.data, self.spec.name(self.params)
        ages = f", ages in {data.time_unit}" if data.time_unit else ""
        return (
            f"{name} on {with_unit(data.measure, data.level_unit)}, {which_way(self.worse)}: "
            f"{plural(len(data.units), 'unit')}, {plural(len(self.steps), 'increment')}{ages}"
        )

    @property
    def wear(self) -> Wear:
        steps, age = self.steps, float(self.steps.data.time.mean())
        rate = typical_damage(self.model, age) / age**self.time_scale.power
        return Wear(steps.size, rate * self.time_scale.advance(steps), steps.unit)

    @property
    def quick(self) -> bool:
        return super().quick and not self.marginal.observation.slow

    @cached_property
    def against_the_time_scale(self) -> tuple[Caution, ...]:
        return levelling_off(self.steps, self.time_scale)

    def limits(self, threshold: Thresholds, level: ArrayLike | None = None) -> tuple[Array, float]:
        """The threshold of each renewal cycle as a reading, and which way failure lies.

        The data's units have their own levels, so a user's `level` is refused.
        """
        if level is not None:
            raise InputError("A level needs the age at which it was read. Give age= as well.")
        limits = unit_thresholds(threshold, self.data.units)[self.data.unit_index[self.steps.first]]
        self.steps.scale.require("the threshold", limits)
        return limits, self._side(limits, self.data.values[self.steps.first], self.start)

    def outlook(self, threshold: Thresholds, start: float | None = None) -> Outlook:
        """The problem of a new unit, in damage from its `start`."""
        self.require_conditions()
        threshold = check.number("threshold", threshold)
        start_sd = self.marginal.start.sd.item() if start is None else 0.0
        start = self.start if start is None else check.number("start", start)
        self.steps.scale.require("the threshold", threshold)
        self.steps.scale.require("start", start)
        sign = self._side(np.full(1, threshold), np.full(1, start), start)
        scale = replace(self.steps.scale, start=start, direction=sign)
        model = self.model if sign == self.steps.sign else self.model.mirrored()
        return Outlook(model, scale, float(scale.damage(threshold)), start_sd)

    def _side(self, limits: Array, first: Array, start: float) -> float:
        """Which way failure lies. A threshold behind every unit from the start is a mistake."""
        worse, limit = self.worse, float(np.median(limits))
        if (worse * limits > np.minimum(worse * first, worse * start)).any():
            return float(worse)
        if self.model.monotone or stated_direction(self.data) or limit == start:
            raise behind(self.data.measure, worse, start, limit)
        sign = 1.0 if limit > np.median(first) else -1.0
        seen = {1: "mostly rises", -1: "mostly falls", 0: "has no clear direction"}[worse]
        text = (
            f"{self.data.measure!r} {seen}, and this is the time to wander "
            f"{'up' if sign > 0 else 'down'} to {limit:g}. Check the threshold"
            + advice(", or say which way is worse by reading the data with {direction=}")
            + "."
        )
        warn(Caution(text, "direction"))
        return sign

    def about_start(self, given: float | None = None, source: str = "") -> str:
        """Where a new unit starts: a caution, if that had to be extrapolated."""
        if given is not None:
            return f"A new unit starts at {figure(given)}."
        sd = self.marginal.start.sd.item()
        spread = float(sd / np.exp(self.steps.scale.log_slope(self.start))) if sd else 0
        give_or_take = f" ± {figure(spread, 2)}" if sd else ""
        starts = f"new unit starts at {figure(self.start)}{give_or_take}"
        if self.steps.data.time.min() == 0:
            return f"A {starts}{source}."
        origin = Option("origin", True, "lifetime(start=), or read the data with origin=True")
        text = f"No reading is at age 0, so a {starts}, the fitted trend run back. "
        return Caution(Message(text, Advice(("Set it with ", origin, "."))), "start")

    def of_new_unit(self, life: Lifetime, sign: float, start: float | None) -> Lifetime:
        """A new unit's lifetime, labelled. An extrapolated start is a warning too."""
        if isinstance(note := self.about_start(start), Caution):
            warn(note)
        return self.labelled(life, sign, note)

    def of_units(self, life: Lifetime, limits: Array, sign: float) -> Lifetime:
        """From the RUL in every renewal cycle, that of each of the data's units, labelled."""
        life, notes = life[self.steps.current], list(life.notes)
        if self.time_scale.stresses:
            stated = self.spec.conditions
            where = conditions_in_words(stated) if stated else "the stress that it last bore"
            notes.append(f"Each unit goes on at {where}.")
        if failed := int((life.law_array.certain == 0).sum()):
            limit = "the threshold" if np.ptp(limits) else figure(limits[0])
            notes.append(f"Already reached {limit}: {plural(failed, 'unit')}.")
        title = "Remaining life from the last reading"
        life = replace(life, units=self.data.units, notes=(*notes,), title=title)
        return self.labelled(life, sign)

    def labelled(self, life: Lifetime, sign: float, *notes: str) -> Lifetime:
        """A model's lifetime with the data's time unit and direction, and the fit's cautions."""
        said = (*dict.fromkeys((*notes, *life.notes, *self.cautions)),)
        return replace(life, notes=said, time_unit=self.data.time_unit, worse=which_way(sign))


def unit_thresholds(threshold: Thresholds, units: tuple[str, ...]) -> Array:
    """One threshold for each unit, from a number, a list in the units' order or a dict."""
    if hasattr(threshold, "items"):
        given = dict(threshold.items())
        given = dict(zip(own_labels(given, units), given.values(), strict=True))
        if lacking := [unit for unit in units if unit not in given]:
            others = f" and {plural(len(lacking) - 1, 'other')}" if lacking[1:] else ""
            raise InputError(
                f"There is no threshold for unit {lacking[0]!r}{others}. Give one for each."
            )
        threshold = [given[unit] for unit in units]
    if np.ndim(threshold) == 0:
        return np.full(len(units), check.number("threshold", threshold))
    limits = check.array("threshold", threshold)
    if limits.shape != (len(units),):
        raise InputError(
            f"There are {limits.size} thresholds for {plural(len(units), 'unit')}. "
            "Give one number, or one for each unit."
        )
    return limits
