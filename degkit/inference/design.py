"""What a fit of one measure asks of the models, which lie in a later layer."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from degkit._checks import Array
from degkit._numerics import Index
from degkit.inference.increments import Increments
from degkit.inference.parameters import Parameter
from degkit.inference.scale import Scale
from degkit.lifetime.distribution import Lifetime, Values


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
    def gauge(self) -> Any: ...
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
