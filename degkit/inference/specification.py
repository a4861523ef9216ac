"""`Specification`: which parts a model has, and which of their parameters are estimated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from degkit._checks import Array
from degkit._display import figure
from degkit.inference.conditions import Conditions, conditions_in_words
from degkit.inference.likelihood import Domain, Likelihood, Params
from degkit.inference.time_scale import Stress, TimeScale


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
