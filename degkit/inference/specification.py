"""`Specification`: which parts a model has, and which of their parameters are estimated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from degkit import _checks as check
from degkit._checks import Array, Numbers
from degkit._display import figure
from degkit.inference.conditions import Conditions, conditions_in_words
from degkit.inference.increments import fixed_power
from degkit.inference.likelihood import Domain, Likelihood, Params
from degkit.inference.scale import Transform
from degkit.inference.time_scale import Stress, TimeScale
from degkit.models.parameters import Power


@dataclass(frozen=True, kw_only=True, eq=False)
class Specification:
    """A model's parts. One is present if its parameter is `fixed` at a value, or `free`.

    A subclass adds the data, and is called with parameters to give their log-likelihood.
    """

    fixed: Mapping[str, float] = field(default_factory=dict)
    # Only the free parts. The model's own parameters and the stresses' slopes are estimated too.
    free: tuple[str, ...] = ()
    stresses: tuple[Stress, ...] = ()
    conditions: Conditions | None = None  # once `at` has given some

    @property
    def stress_levels(self) -> dict[str, Array]:
        """By column, the stress under which each observation wore."""
        raise NotImplementedError

    def __call__(self, params: Params) -> float:
        """The log-likelihood."""
        raise NotImplementedError

    def model(self, params: Params) -> Any:
        """The model at the reference conditions."""
        raise NotImplementedError

    def at(
        self, params: Params, likelihood: Likelihood | None, conditions: Conditions
    ) -> tuple[Self, Params, Likelihood | None]:
        """The same fit with other conditions as its reference.

        Their acceleration factor folds into the other parameters.
        """
        raise NotImplementedError

    def with_parts(self, parts: Mapping[str, float | None]) -> Self:
        """The specification with these parts: each fixed at its number, or free if None."""
        fixed = {name: value for name, value in parts.items() if value is not None}
        return replace(self, fixed=fixed, free=tuple(name for name in parts if name not in fixed))

    def has(self, name: str) -> bool:
        """Whether the part with this parameter is present."""
        return name in self.fixed or name in self.free

    def time_scale(self, params: Mapping[str, Numbers]) -> TimeScale:
        """The time scale under these parameters."""
        power = params["power"] if "power" in params else self.fixed["power"]
        return TimeScale(power, self.stresses, tuple(params[s.name] for s in self.stresses))

    def referred_to(self, conditions: Conditions) -> Self:
        """The specification whose acceleration factor is 1 at those conditions."""
        stresses = tuple(replace(s, reference=conditions[s.column]) for s in self.stresses)
        return replace(self, stresses=stresses, conditions=conditions)

    @cached_property
    def stress_range(self) -> dict[str, float]:
        """For each stress's slope, the range that the data covers on the law's axis."""
        return {s.name: float(np.ptp(s.distance(self.stress_levels))) for s in self.stresses}

    @property
    def outer_domains(self) -> dict[str, Domain]:
        """The domains of the parameters of the time scale and the transform.

        They are called outer because the rest can be estimated given them. Their scales are
        practical choices, which set the size of the search's first steps.
        """
        kinds = {"power": Domain("exponent"), "exponent": Domain("real", 5.0)}
        slopes = {name: Domain("real", 3 / extent) for name, extent in self.stress_range.items()}
        return {name: kinds[name] for name in kinds if name in self.free} | slopes

    def qualified(self, name: str) -> str:
        """A model's name, with what sets this specification apart from its plain one."""
        fixed = {name: figure(value) for name, value in self.fixed.items()}
        unsaid = ("exponent", "power") if fixed.get("power") == "1" else ("exponent",)
        words = [f"{name} {value}" for name, value in fixed.items() if name not in unsaid]
        words += ["power fitted"] if "power" in self.free else []
        if self.has("exponent"):
            scale = {None: "scale fitted", "0": "log scale"}.get(fixed.get("exponent"))
            words.append(scale or f"scale exponent {fixed['exponent']}")
        words += [f"{stress.law} in {stress.column}" for stress in self.stresses]
        words += [f"at {conditions_in_words(self.conditions)}"] if self.conditions else []
        return f"{name} ({', '.join(words)})" if words else name


def outer_parts(power: Power, transform: Transform) -> dict[str, float | None]:
    """Those two options of a fit, checked, as `Specification.with_parts` takes them."""
    parts = {"power": fixed_power(power)}
    if isinstance(transform, str):
        chosen = check.choice("transform", transform, ("log", "fit"))
        parts["exponent"] = 0.0 if chosen == "log" else None
    elif transform is not None:
        parts["exponent"] = check.number("transform", transform)
    return parts
