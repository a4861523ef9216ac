"""Weak priors that have no units, and the coordinates in which a posterior is sampled.

A prior on a model's own parameters would depend on the family, and on whether the data is in
millimetres or inches. So each prior is on a ratio to one of two yardsticks from the data:

- T, the span of the ages observed;
- W, the change of the reading over that span.

Every family then has the same priors, and their evidences can be compared.

===========  ===============================================  ================================
Coordinate   Quantity                                         Prior
===========  ===============================================  ================================
rate         r = a typical unit's mean damage over T, ÷ W     log r ~ t(0, 2)
             if the family can fall                           r ~ t(0, 4)
             if the user gives a `Prior`                      lognormal, as stated there
variability  the process's standard deviation over T, ÷ W     half-Cauchy(0.5 r √(step / T))
spread       that of the units' own mean damage over T, ÷ W   half-Cauchy(0.3 r)
noise        that of the measurement error, ÷ W               half-Cauchy(0.1)
power        q, the exponent of the time scale                log q ~ t(0, 0.5)
             if shrunk                                        log q ~ t(0, 0.08)
exponent     e, the exponent of the Box-Cox transform         e ~ t(1, 2)
             if shrunk                                        |e - 1| ~ half-t(1)
a stress     the acceleration factor A across its range       log A ~ t(0, 3)
a shape      any further parameter k of the family            log k ~ t(0, 3)
===========  ===============================================  ================================

Here t(centre, scale) is Student's law with 3 degrees of freedom, and "step" is the mean time
between readings. Where r may have either sign, the half-Cauchy scales take it as 1. A positive
quantity is sampled by its logarithm, so it is never exactly 0, though it may be negligible.

The half-Cauchy law is Gelman's (2006) choice for a standard deviation. The scales are practical
choices, not theory: each is a typical size, and the heavy tails let the data overrule it.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np

from degkit import _checks as check
from degkit._checks import Array, Numbers
from degkit._display import figure
from degkit._numerics import log_normal_pdf
from degkit.errors import InputError
from degkit.inference.likelihood import Params
from degkit.inference.path_specification import PathSpecification
from degkit.models.family import Family, from_arrays
from degkit.models.parameters import Parameter, declared

# The scales in the table above.
LOG_RATE_SCALE, SIGNED_RATE_SCALE = 2, 4  # nearly flat, and of like height at r = 1
VARIABILITY_SCALE, SPREAD_SCALE, NOISE_SCALE = 0.5, 0.3, 0.1
POWER_SCALE, SHRUNK_POWER_SCALE = 0.5, 0.08
EXPONENT_SCALE, SHRUNK_EXPONENT_SCALE = 2, 1
WIDE_SCALE = 3  # for a logarithm of which little is known

LEAST_VARIABILITY = 1e-3  # the prior vanishes below it, so exact curves still have a posterior
LIMIT, RATE_LIMIT = 16, 30  # coordinates beyond these have no prior mass, and could overflow
LOG_POWERS, EXPONENTS = (-3, 2.5), (-12, 12)  # wider than any wear, but safe from overflow
Z_99 = 2.326348  # the standard normal law's 99% point


@dataclass(frozen=True, kw_only=True)
class Prior:
    """What is known of the wear before the readings: "about `rate`, and surely under `below`".

    The fleet's mean rate is taken as lognormal.

    Parameters
    ----------
    rate : float
        Its median: a change of the reading per unit of time, without a sign.
    below : float
        The rate that it stays under, with a probability of 99%.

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
        return float(np.log(self.below / self.rate) / Z_99)

    def __str__(self) -> str:
        return f"a rate of about {figure(self.rate)}, and surely under {figure(self.below)}"


def log_student(x: Array, scale: Numbers) -> Array:
    """The log density of Student's t with 3 degrees of freedom."""
    return np.log(2 / (np.pi * np.sqrt(3) * scale)) - 2 * np.log1p((x / scale) ** 2 / 3)


def _half_cauchy(log_x: Array, scale: float) -> Array:
    """The log density of the logarithm of a half-Cauchy variable."""
    return -np.log(np.pi * np.cosh(log_x - np.log(scale)))


def _shapes(family: type[Family]) -> dict[str, Parameter]:
    """A family's parameters besides the two that its mean and standard deviation settle.

    Those are the first two whose units are independent.
    """
    own = {name: p for name, p in declared(family).items() if name != "power"}
    for (first, a), (second, b) in combinations(own.items(), 2):
        if a.damage * b.clock != a.clock * b.damage:
            return {name: p for name, p in own.items() if name not in (first, second)}
    return {name: p for name, p in own.items() if not (p.damage or p.clock)}


@dataclass(frozen=True, eq=False)
class Parameterisation:
    """The free parameters of a `spec`, as the coordinates of the table above.

    A "power" or an "exponent" that nobody asked for is `shrunk` towards 1. Such an exponent may
    only make damage grow faster with its own size, since the other way extrapolates wildly.
    """

    spec: PathSpecification
    prior: Prior | None = None
    shrunk: Collection[str] = ()
    near: Params = field(default_factory=dict)  # estimates for the search to start from

    @cached_property
    def names(self) -> list[str]:
        """The coordinates, in the order of a point's columns."""
        shapes = [f"own {name}" for name in _shapes(self.spec.family)]
        common = {self.spec.effect.name: "spread", "noise_sd": "noise"}
        parts = [common.get(name, name) for name in self.spec.free]
        return ["rate", "variability", *shapes, *parts, *self.spec.stress_range]

    def params(self, points: Array) -> dict[str, Array]:
        """The model's own parameters at each row of coordinates, as columns."""
        spec, effect = self.spec, self.spec.effect
        x = {name: values[:, None] for name, values in self._coordinates(points)[0].items()}
        outer, W, T = self._yardsticks(x)
        r = (x["rate"] if self._signed else np.exp(x["rate"])) * self._worse * spec.steps.sign
        mean, std = r * W / T, np.exp(x["variability"]) * W / np.sqrt(T)  # in one unit of time
        shapes = {
            name: x[f"own {name}"] if shape.domain == "real" else np.exp(x[f"own {name}"])
            for name, shape in _shapes(spec.family).items()
        }
        # Matching undoes a gamma `rate` given here, but seeded draws depend on its rounding.
        family = from_arrays(spec.family, **(shapes or {"rate": np.exp(x["rate"])}))
        family = family._matching(mean, std)
        renames = effect.renames if spec.has(effect.name) else {}
        found = {renames.get(name, name): value for name, value in vars(family).items()} | outer
        if "spread" in x:
            found[effect.name] = effect.matching(mean, np.exp(x["spread"]) * W / T).spread
        if "noise" in x:
            found["noise_sd"] = np.exp(x["noise"]) * W
        return {name: found[name] + np.zeros((len(points), 1)) for name in spec.declarations}

    def log_prior(self, points: Array) -> Array:
        """The log prior density at each row of coordinates."""
        x, total = self._coordinates(points)  # the sum starts from the log Jacobian
        outside = (np.abs(points[:, 1:]) >= LIMIT).any(axis=1) | (np.abs(x["rate"]) >= RATE_LIMIT)
        for name in x:
            total += self._log_prior_of(name, x[name], 0 if self._signed else x["rate"])
        return np.where(outside, -np.inf, total)

    def _log_prior_of(self, name: str, x: Array, log_r: Numbers) -> Array:
        """One row of the table."""
        match name:
            case "rate" if self.prior:
                log_median = np.log(self.prior.rate * np.ptp(self._ages) / self._wear)
                return log_normal_pdf(x - log_median, self.prior.log_sd)
            case "rate":
                return log_student(x, SIGNED_RATE_SCALE if self._signed else LOG_RATE_SCALE)
            case "variability":
                step = self.spec.steps.span.mean() / np.ptp(self._ages)
                scale = VARIABILITY_SCALE * np.sqrt(step)
                return _half_cauchy(x - log_r, scale) - (LEAST_VARIABILITY / np.exp(x)) ** 2
            case "spread":
                return _half_cauchy(x - log_r, SPREAD_SCALE)
            case "noise":
                return _half_cauchy(x, NOISE_SCALE)
            case "power":
                return log_student(x, SHRUNK_POWER_SCALE if name in self.shrunk else POWER_SCALE)
            case "exponent" if name in self.shrunk:  # x is log |e - 1|
                return log_student(np.exp(x), SHRUNK_EXPONENT_SCALE) + np.log(2) + x
            case "exponent":
                return log_student(x - 1, EXPONENT_SCALE)
        return log_student(x, WIDE_SCALE)

    @property
    def start(self) -> Array:
        """The point from which to search for the posterior's mode."""
        guess, _ = self._first_guess
        return np.array([0.0, *(guess[name] for name in self.names[1:])])

    @cached_property
    def _ages(self) -> tuple[float, float]:
        """The first and the last age observed."""
        steps = self.spec.steps
        return float(steps.age.min()), float((steps.age + steps.span).max())

    @cached_property
    def _wear(self) -> float:
        """W, in the readings' units. Where there is no trend, the standard deviation of a step."""
        steps = self.spec.steps
        rate = max(abs(steps.change.sum()) / steps.span.sum(), self.prior.rate if self.prior else 0)
        return float(max(rate * np.ptp(self._ages), steps.change.std()))

    @cached_property
    def _mean_stress(self) -> dict[str, float]:
        """For each stress's slope, the data's mean distance from the reference."""
        return {s.name: s.distance(self.spec.stress_levels).mean() for s in self.spec.stresses}

    @property
    def _signed(self) -> bool:
        """Whether r may have either sign, and so is not sampled by its logarithm."""
        return not self.spec.family.monotone and self.prior is None

    @cached_property
    def _worse(self) -> float:
        """The sign of the readings' change as a unit wears."""
        steps = self.spec.steps
        return steps.sign if self.spec.family.monotone else steps.source.direction or 1.0

    def _yardsticks(self, x: Mapping[str, Numbers]) -> tuple[dict[str, Numbers], Numbers, Numbers]:
        """The parameters of the time scale and the transform; then W and T as those measure them.

        W is multiplied by the transform's slope at a typical reading. T becomes the time scale's
        advance over the ages observed, at the mean stress.
        """
        outer = {name: x[name] / extent for name, extent in self.spec.stress_range.items()}
        acceleration = np.exp(sum(outer[name] * at for name, at in self._mean_stress.items()))
        if "power" in x:
            outer["power"] = np.exp(np.clip(x["power"], *LOG_POWERS))
        if "exponent" in x:
            e = x["exponent"]
            e = 1 - self._worse * np.exp(e) if "exponent" in self.shrunk else e
            outer["exponent"] = np.clip(e, *EXPONENTS)
        values, (first, last) = {**self.spec.fixed, **outer}, self._ages
        W = self._wear * self.spec.steps.pivot ** (values.get("exponent", 1) - 1)
        return outer, W, acceleration * (last ** values["power"] - first ** values["power"])

    @cached_property
    def _first_guess(self) -> tuple[dict[str, float], float]:
        """Coordinates from the increments' moments; and the time all units were watched, ÷ T.

        The numbers here only choose where the search begins. The variability starts at 0.7 of
        the scatter seen, to leave some for the other parts.
        """
        spec, near, x = self.spec, self.near, dict.fromkeys(self.names, 0.0)
        x |= {name: near.get(name, 0) * extent for name, extent in spec.stress_range.items()}
        if "power" in x:
            x["power"] = np.log(near.get("power", 1))
        if "exponent" in x and "exponent" not in self.shrunk:
            x["exponent"] = near.get("exponent", 1)
        outer, W, T = self._yardsticks(x)
        steps = spec.steps.on(exponent=outer.get("exponent"))
        gain = steps.size * self._worse * steps.sign / W
        d = spec.time_scale(outer).advance(steps) / T
        r = gain.sum() / d.sum()
        scatter = np.sqrt(np.sum((gain - r * d) ** 2) / d.sum()) if len(d) > 2 else 0.2
        x["rate"] = r if self._signed else np.log(max(abs(r), 0.05))
        x["variability"] = np.log(max(0.7 * scatter, 1e-4))
        x["spread"] = np.log(0.2)
        x["noise"] = x["variability"] + np.log(d.mean()) / 2 - 0.5  # 0.6 of a step's scatter
        return x, d.sum()

    def _coordinates(self, points: Array) -> tuple[dict[str, Array], Array]:
        """The points' columns by name, and the log Jacobian of the rate's.

        With little variability the data pins the rate down, and with much it does not. That
        funnel is too narrow to sample. So a point's first column z counts standard errors:

            rate = its first guess + z √v,   v = variability²/D + spread²/n + 2n noise²/D²,

        for n units watched for D × T in all. Any v gives the same posterior.
        """
        x = dict(zip(self.names, np.clip(points, -LIMIT, LIMIT).T, strict=True))
        (guess, D), n = self._first_guess, len(self.spec.steps.seen)
        factors = {"variability": 1 / D, "spread": 1 / n, "noise": 2 * n / D**2}
        v = np.sum([np.exp(2 * x[name]) * factors[name] for name in factors if name in x], axis=0)
        if not self._signed:
            v = np.log1p(v * np.exp(-2 * guess["rate"]))  # of log r, were r lognormal
        prior_sd = self.prior.log_sd if self.prior else WIDE_SCALE
        v = 1 / (1 / v + 1 / prior_sd**2)  # precisions add
        x["rate"] = np.clip(guess["rate"] + points[:, 0] * np.sqrt(v), -RATE_LIMIT, RATE_LIMIT)
        return x, np.log(v) / 2
