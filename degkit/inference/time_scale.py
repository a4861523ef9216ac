"""`TimeScale`: how far each increment advances, by age and by stress."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from degkit._checks import Array, Numbers
from degkit._numerics import Index, clock_advance
from degkit.inference.increments import Increments, group
from degkit.models.parameters import Parameter

BOLTZMANN = 8.617333262e-5  # eV/K
KELVIN = 273.15


class StressLaw(NamedTuple):
    """The log acceleration factor is a straight line in `axis`(stress), of slope `name`."""

    name: str
    parameter: Parameter
    axis: Callable[[Numbers], Array]
    lowest: float  # a stress must be above this


LAWS = {
    "arrhenius": StressLaw(
        "activation_energy",
        Parameter("Eₐ", "the activation energy in eV: how strongly heat speeds up wear", "real"),
        lambda celsius: -1 / (BOLTZMANN * np.add(celsius, KELVIN)),
        -KELVIN,
    ),
    "power": StressLaw(
        "stress_exponent",
        Parameter("n", "the pace grows as the stress to this power", "real"),
        np.log,
        0.0,
    ),
    "exponential": StressLaw(
        "stress_slope",
        Parameter("b", "the pace's logarithm grows by this for each unit of stress", "real"),
        np.asarray,
        -np.inf,
    ),
}


@dataclass(frozen=True)
class Stress:
    """An accelerating variable: a `column` under a `law`, with a factor of 1 at `reference`."""

    column: str
    law: str
    reference: float
    name: str  # of the law's slope among a fit's parameters
    degrees: str | None = field(default=None, kw_only=True)  # "C", "F" or "K", if its header says

    def distance(self, conditions: Mapping[str, Numbers]) -> Array:
        """How far the conditions lie from the reference, on the law's axis."""
        axis = LAWS[self.law].axis
        return np.nan_to_num(axis(conditions[self.column]) - axis(self.reference))


@dataclass(frozen=True, eq=False)
class TimeScale:
    r"""From age t₁ to t₂ the time scale advances by ΔΛ = A (t₂^q - t₁^q).

    The acceleration factor A is exp(Σ slope × distance) over the `stresses`, so they multiply.
    `power` and the `slopes` may be columns of values, to work out many time scales at once.
    """

    power: Numbers = 1.0
    stresses: tuple[Stress, ...] = ()
    slopes: tuple[Numbers, ...] = ()

    def acceleration(self, conditions: Mapping[str, Numbers]) -> Array:
        """A: how many times as fast as at the reference the time scale runs."""
        pairs = zip(self.slopes, self.stresses, strict=True)
        return np.exp(sum(slope * stress.distance(conditions) for slope, stress in pairs))

    def acceleration_at(self, steps: Increments, rows: Index) -> Array:
        """The acceleration factor up to some of the readings."""
        stress = steps.data.stress
        return self.acceleration({s.column: stress[s.column][rows] for s in self.stresses})

    def advance(self, steps: Increments, among: Index | slice = slice(None)) -> Array:
        """For each increment, or those `among`, the advance ΔΛ."""
        many = isinstance(self.power, np.ndarray)
        if not many and self.power == 1:
            delta = steps.span[among]
        # Raising each distinct age once is quicker, unless a brief step would cancel.
        elif many or (len(steps) < 20_000 and not steps.brief):
            ages, place = steps.distinct_ages
            scaled, rows = ages**self.power, steps.rows[among]
            delta = scaled[..., place[rows + 1]] - scaled[..., place[rows]]
        else:
            delta = clock_advance(steps.age[among], steps.span[among], self.power)
        if self.stresses:
            return delta * self.acceleration_at(steps, steps.rows[among] + 1)
        return delta

    def before(self, steps: Increments) -> Array:
        """For each unit, how far the time scale had advanced by its first reading."""
        return steps.data.time[steps.first] ** self.power * self.acceleration_at(steps, steps.first)

    @property
    def kind(self) -> tuple[Hashable, ...]:
        """What `alike` depends on."""
        return bool(self.power == 1), *(stress.column for stress in self.stresses)

    def alike(self, steps: Increments) -> Index:
        """Number the increments so that those with one number advance equally."""
        stress = (steps.data.stress[s.column][steps.rows + 1] for s in self.stresses)
        return group(steps.span, *([] if self.power == 1 else [steps.age]), *stress)
