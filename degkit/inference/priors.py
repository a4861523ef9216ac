"""Weak priors that have no units, and the coordinates in which a posterior is sampled.

The yardsticks are the span of the ages observed and the wear seen over that span. The process's
scatter, the spread between units and the gauge's noise are half-Cauchy. Their scales are half the
wear of a typical step, 0.3 of the rate, and 0.1 of the wear over the span. None of the three is
ever exactly 0, though each may be negligible.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import figure
from degkit._numerics import LOG_ROOT_TWO_PI
from degkit.errors import InputError
from degkit.inference.likelihood import Params
from degkit.inference.path_specification import PathSpecification
from degkit.models.family import from_arrays
from degkit.models.parameters import declared

LEAST = 1e-3  # scatter, so that readings on exact curves still have a posterior


@dataclass(frozen=True, kw_only=True)
class Prior:
    """What is known of the wear before the readings: "about `rate`, and surely under `below`".

    Both are changes of the reading per unit of time, without a sign. The fleet's mean rate is
    taken as lognormal, with median `rate` and a 99% chance of being under `below`.

    Examples
    --------
    >>> print(Prior(rate=0.2, below=0.5))
    a rate of about 0.2, and surely under 0.5
    """

    rate: float
    below: float

    def __post_init__(self) -> None:
        if check.positive("below", self.below) <= check.positive("rate", self.rate):
            raise InputError(
                f"below={self.below:g} must exceed rate={self.rate:g}: it is the rate that the "
                "wear surely stays under."
            )

    @property
    def log_sd(self) -> float:
        """The standard deviation of the rate's logarithm."""
        return float(np.log(self.below / self.rate) / 2.326348)

    def __str__(self) -> str:
        return f"a rate of about {figure(self.rate)}, and surely under {figure(self.below)}"


def log_student(x: Array, scale: Array | float) -> Array:
    """The log density of Student's t with 3 degrees of freedom."""
    return np.log(2 / (np.pi * np.sqrt(3) * scale)) - 2 * np.log1p((x / scale) ** 2 / 3)


def _half_cauchy(log_x: Array, scale: float) -> Array:
    """The log density of the logarithm of a half-Cauchy variable."""
    return -np.log(np.pi * np.cosh(log_x - np.log(scale)))


@dataclass(frozen=True, eq=False)
class Parameterisation:
    """The free parameters of a `spec`, as coordinates of order 1.

    It is `shrunk` of parts that nobody asked for. It then expects a "power" near 1, and takes only
    an "exponent" that makes damage grow faster with its own size.
    """

    spec: PathSpecification
    prior: Prior | None = None
    shrunk: Collection[str] = ()
    near: Params = field(default_factory=dict)  # estimates, for the clock and scale to start from

    @cached_property
    def names(self) -> list[str]:
        """The coordinates."""
        spec, own = self.spec, declared(self.spec.family)
        shapes = [n for n, p in own.items() if not (p.damage or p.clock) and n != "power"]
        parts = {spec.effect.name: "spread", "noise_sd": "noise"}
        free = [parts.get(name, name) for name in spec.free]
        return ["rate", "scatter", *shapes, *free, *(stress.name for stress in spec.stresses)]

    @cached_property
    def _ages(self) -> tuple[float, float]:
        steps = self.spec.steps
        return float(steps.age.min()), float((steps.age + steps.span).max())

    @cached_property
    def _wear(self) -> float:
        """The change of reading over the span of ages; where there is no trend, its scatter."""
        steps = self.spec.steps
        rate = max(abs(steps.change.sum()) / steps.span.sum(), self.prior.rate if self.prior else 0)
        return float(max(rate * np.ptp(self._ages), steps.change.std()))

    @cached_property
    def _stresses(self) -> dict[str, tuple[float, float]]:
        """For each stress, the middle and the range of the data's distances from its reference."""
        each = {s.name: s.distance(self.spec.stress_levels) for s in self.spec.stresses}
        return {name: (distance.mean(), np.ptp(distance)) for name, distance in each.items()}

    @property
    def _signed(self) -> bool:
        """Whether the rate may have either sign, and so is not sampled by its logarithm."""
        return not self.spec.family.monotone and self.prior is None

    @cached_property
    def _worse(self) -> float:
        """The sign of the readings' change as a unit wears."""
        steps = self.spec.steps
        return steps.sign if self.spec.family.monotone else steps.source.direction or 1.0

    def _outer(self, x: dict[str, Any]) -> tuple[dict[str, Any], Any, Any]:
        """The parameters of the clock and the scale; and under them the wear and the span."""
        found = {name: x[name] / reach for name, (_, reach) in self._stresses.items()}
        pace = np.exp(sum(found[name] * middle for name, (middle, _) in self._stresses.items()))
        if "power" in x:
            found["power"] = np.exp(np.clip(x["power"], -3, 2.5))
        if "exponent" in x:
            bent = (
                1 - self._worse * np.exp(x["exponent"])
                if "exponent" in self.shrunk
                else x["exponent"]
            )
            found["exponent"] = np.clip(bent, -12, 12)
        values = {**self.spec.fixed, **found}
        power, (first, last) = values["power"], self._ages
        wear = self._wear * self.spec.steps.pivot ** (values.get("exponent", 1) - 1)
        return found, wear, pace * (last**power - first**power)

    def params(self, points: Array) -> dict[str, Any]:
        """The parameters at each row of coordinates, as columns."""
        spec, effect = self.spec, self.spec.effect
        x = {name: values[:, None] for name, values in self._named(points)[0].items()}
        found, wear, span = self._outer(x)
        rate = (x["rate"] if self._signed else np.exp(x["rate"])) * self._worse * spec.steps.sign
        shapes = {name: np.exp(x[name]) for name in declared(spec.family) if name in x}
        family = from_arrays(spec.family, **shapes)
        family = family._matching(rate * wear / span, np.exp(x["scatter"]) * wear / np.sqrt(span))
        renames = effect.renames if spec.has(effect.name) else {}
        found = {renames.get(name, name): value for name, value in vars(family).items()} | found
        if "spread" in x:
            spread = np.exp(x["spread"]) * wear / span
            found[effect.name] = effect.matching(rate * wear / span, spread).spread
        if "noise" in x:
            found["noise_sd"] = np.exp(x["noise"]) * wear
        return {name: found[name] + np.zeros((len(points), 1)) for name in spec.declarations}

    def log_prior(self, points: Array) -> Array:
        """The log prior density at each row of coordinates."""
        named, total = self._named(points)
        total[(np.abs(points[:, 1:]) >= 16).any(axis=1) | (np.abs(named["rate"]) >= 30)] = -np.inf
        # A rate that must be positive is a scale, and its own yardstick for scatter and spread.
        rate = 0 if self._signed else named["rate"]
        for name, x in named.items():
            if name == "rate" and self.prior:
                centre = np.log(self.prior.rate * np.ptp(self._ages) / self._wear)
                z = (x - centre) / self.prior.log_sd
                total += -(z**2) / 2 - np.log(self.prior.log_sd) - LOG_ROOT_TWO_PI
            elif name == "rate":  # nearly flat, and about as high either way at the rate seen
                total += log_student(x, 4 if self._signed else 2)
            elif name == "scatter":
                step = self.spec.steps.span.mean() / np.ptp(self._ages)
                total += _half_cauchy(x - rate, 0.5 * np.sqrt(step)) - (LEAST / np.exp(x)) ** 2
            elif name == "spread":
                total += _half_cauchy(x - rate, 0.3)
            elif name == "noise":
                total += _half_cauchy(x, 0.1)
            elif name == "power":
                total += log_student(x, 0.08 if name in self.shrunk else 0.5)
            elif name == "exponent":
                total += (
                    log_student(np.exp(x), 1) + np.log(2) + x
                    if name in self.shrunk
                    else log_student(x - 1, 2)
                )
            else:  # the logarithm of a shape, or of the acceleration across the tested stresses
                total += log_student(x, 3)
        return total

    @cached_property
    def _rough(self) -> tuple[dict[str, float], float]:
        """First guesses at the coordinates, and all the units' advance as a share of the span."""
        spec, near, x = self.spec, self.near, dict.fromkeys(self.names, 0.0)
        x |= {name: near.get(name, 0) * reach for name, (_, reach) in self._stresses.items()}
        if "power" in x:
            x["power"] = np.log(near.get("power", 1))
        if "exponent" in x and "exponent" not in self.shrunk:
            x["exponent"] = near.get("exponent", 1)
        outer, wear, span = self._outer(x)
        steps = spec.steps.on(exponent=outer.get("exponent"))
        gain, d = (
            steps.size * self._worse * steps.sign / wear,
            spec.time_scale(outer).advance(steps) / span,
        )
        rate = gain.sum() / d.sum()
        x["rate"] = rate if self._signed else np.log(max(abs(rate), 0.05))
        scatter = np.sqrt(np.sum((gain - rate * d) ** 2) / d.sum()) if len(d) > 2 else 0.2
        x["scatter"] = np.log(max(0.7 * scatter, 1e-4))
        guess = {"spread": np.log(0.2), "noise": x["scatter"] + np.log(d.mean()) / 2 - 0.5}
        return x | guess, d.sum()

    @property
    def start(self) -> Array:
        """A place to climb from."""
        return np.array([0.0, *(self._rough[0][name] for name in self.names[1:])])

    def _named(self, points: Array) -> tuple[dict[str, Array], Array]:
        """The coordinates by name, and the logarithm of the rate's standard error.

        The first coordinate counts standard errors from the rate seen. Otherwise little scatter
        would pin the rate into a funnel too narrow to sample.
        """
        x = dict(zip(self.names, np.clip(points, -16, 16).T, strict=True))
        (guess, watched), units = self._rough, len(self.spec.steps.seen)
        shares = {"scatter": 1 / watched, "spread": 1 / units, "noise": 2 * units / watched**2}
        variance: Any = sum(np.exp(2 * x[name]) * shares[name] for name in shares if name in x)
        if not self._signed:
            variance = np.log1p(variance * np.exp(-2 * guess["rate"]))
        variance = 1 / (1 / variance + 1 / (self.prior.log_sd if self.prior else 3) ** 2)
        x["rate"] = np.clip(guess["rate"] + points[:, 0] * np.sqrt(variance), -30, 30)
        return x, np.log(variance) / 2
