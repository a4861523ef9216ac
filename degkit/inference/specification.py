"""What a fit of one measure asks of its design and its model, which lie in a later layer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from degkit._checks import Array
from degkit._display import figure
from degkit._numerics import Index
from degkit.inference.conditions import Conditions, conditions_in_words
from degkit.inference.increments import Increments
from degkit.inference.likelihood import Domain, Likelihood, Params
from degkit.inference.scale import Scale
from degkit.inference.time_scale import Stress, TimeScale
from degkit.lifetime.distribution import Lifetime, Values
from degkit.models.parameters import Parameter


@dataclass(frozen=True, kw_only=True, eq=False)
class Specification:
    """A log-likelihood with a clock. A part is present if its parameter is `held` or `free`."""

    fixed: Mapping[str, float] = field(default_factory=dict)
    free: tuple[str, ...] = ()  # besides the model's own parameters and the stresses' slopes
    stresses: tuple[Stress, ...] = ()
    conditions: Conditions | None = None  # once `at` has given some

    @property
    def stress_levels(self) -> dict[str, Array]:
        """By column, the stress under which each observation wore."""
        raise NotImplementedError

    def model(self, params: Params) -> Any:
        """The model at the reference conditions."""
        raise NotImplementedError

    def at(
        self, params: Params, likelihood: Likelihood | None, conditions: Conditions
    ) -> tuple[Self, Params, Likelihood | None]:
        """The same fit with other conditions as its reference: their pace folds into the rest."""
        raise NotImplementedError

    def has(self, name: str) -> bool:
        """Whether the part with this parameter is present."""
        return name in self.fixed or name in self.free

    def time_scale(self, params: Mapping[str, Any]) -> TimeScale:
        """The clock."""
        power = params["power"] if "power" in params else self.fixed["power"]
        return TimeScale(
            power, self.stresses, tuple(params[stress.name] for stress in self.stresses)
        )

    def referred_to(self, conditions: Conditions) -> Self:
        """The design whose pace is 1 at those conditions."""
        stresses = tuple(replace(s, reference=conditions[s.column]) for s in self.stresses)
        return replace(self, stresses=stresses, conditions=conditions)

    @cached_property
    def reach(self) -> dict[str, float]:
        """For each stress's slope, the range that the data covers on the law's axis."""
        return {s.name: float(np.ptp(s.distance(self.stress_levels))) for s in self.stresses}

    @property
    def outer_domains(self) -> dict[str, Domain]:
        """The domains of the parameters of the clock and the scale."""
        found = {"power": Domain("exponent"), "exponent": Domain("real", 5.0)}
        found = {name: domain for name, domain in found.items() if name in self.free}
        return found | {name: Domain("real", 3 / reach) for name, reach in self.reach.items()}

    def qualified(self, name: str) -> str:
        """A model's name, with what sets this design apart from its plain one."""
        held = {name: figure(value) for name, value in self.fixed.items()}
        words = [
            f"{n} {v}" for n, v in held.items() if n != "exponent" and (n, v) != ("power", "1")
        ]
        words += ["power fitted"] * ("power" in self.free)
        if self.has("exponent"):
            scale = {None: "scale fitted", "0": "log scale"}.get(held.get("exponent"))
            words.append(scale or f"scale exponent {held['exponent']}")
        words += [f"{stress.law} in {stress.column}" for stress in self.stresses]
        words += [f"at {conditions_in_words(self.conditions)}"] if self.conditions else []
        return name + f" ({', '.join(words)})" * bool(words)


@dataclass(frozen=True, eq=False)
class PathDesign(Specification):
    """The design of a fit to units that are read again and again."""

    @property
    def steps(self) -> Increments:
        """The increments, on the scale that is held if one is."""
        raise NotImplementedError

    @property
    def resolution(self) -> float | None:
        """The gauge step that the readings are taken as rounded to, if any."""
        raise NotImplementedError

    @property
    def declarations(self) -> dict[str, Parameter]:
        """The parameters that are estimated."""
        raise NotImplementedError

    def marginal(self, params: Params, sign: float | None = None) -> Findings:
        """What the readings show under these parameters, with damage counted by `sign`."""
        raise NotImplementedError

    @property
    def stress_levels(self) -> dict[str, Array]:
        steps = self.steps
        return {column: values[steps.rows + 1] for column, values in steps.data.stress.items()}

    def name(self, params: Params) -> str:
        """What rankings call the fit."""
        return self.qualified(self.model(params).name)


class DamageModel(Protocol):
    """A model of one measure, counted from 0 at age 0."""

    @property
    def name(self) -> str: ...
    @property
    def power(self) -> float: ...
    @property
    def monotone(self) -> bool: ...
    @property
    def declarations(self) -> Mapping[str, Parameter]: ...
    def mirrored(self) -> Self: ...
    def lifetime(self, threshold: ArrayLike, *, start_sd: float = 0) -> Lifetime: ...
    def mean(self, t: ArrayLike) -> Values: ...
    def remaining_life(
        self, threshold: ArrayLike, *, age: ArrayLike, level: Any = None, start_sd: float = 0
    ) -> Lifetime: ...


class Start(NamedTuple):
    """The level of new units: its mean and standard deviation, and whether it was seen."""

    level: Array
    sd: Array
    known: bool


class TrueLevels(Protocol):
    """A mean and a standard deviation for each row."""

    @property
    def mean(self) -> Array: ...
    @property
    def sd(self) -> Array: ...


class Findings(Protocol):
    """What some increments show under one model."""

    @property
    def steps(self) -> Increments: ...
    @property
    def observation(self) -> Any: ...
    @property
    def start(self) -> Start: ...
    def scores(self) -> tuple[Array, Index]: ...
    def filtered(self) -> TrueLevels: ...
    def remaining_life(self, threshold: Array, pace: Any) -> Lifetime: ...
    def simulate(self, rng: np.random.Generator) -> Array: ...


class Outlook(NamedTuple):
    """A new unit's problem: its damage starts at N(0, start_sd²), and fails at `threshold`."""

    model: Any
    scale: Scale
    threshold: float
    start_sd: float = 0.0
