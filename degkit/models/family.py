"""`Family`: the formulas of a process whose increments are independent."""

from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from degkit._checks import Array, Numbers
from degkit._numerics import Index
from degkit.errors import InputError
from degkit.models.increment_law import IncrementLaw, with_params
from degkit.models.parameters import Parameter, declared

Generator = np.random.Generator
Summary = Callable[[Any, Array], Array]  # from a family and each group's d to a log-likelihood


class Family(IncrementLaw):
    """A process whose increments are independent, with a law set by the step d alone.

    A family declares its parameters and gives an increment's mean, standard deviation, density,
    cdf and draw. Everything below has a default that follows from those.
    """

    power: float
    words: ClassVar[str] = "a process with independent increments"  # for reports
    equation: ClassVar[str] = ""  # in LaTeX, with d for the step of the time scale
    _normal: ClassVar[bool] = False  # whether increments are normal, so Kalman's filter is exact
    _closed_form: ClassVar[bool] = False  # whether `estimate` is the likelihood's maximum itself
    has_lattice: ClassVar[bool] = False  # whether it has `increment_tails`, for exact policies

    def draw_increments(self, d: Array, rng: Generator) -> Array:
        """One increment for each step d."""
        raise self._lacks("draw_increments(self, d, rng)")

    def increment_tails(self, z: Array, d: Array) -> tuple[Array, Array]:
        """P(X > z) and E(X - z)⁺, for z above 0."""
        raise self._lacks("increment_tails(self, z, d)")

    def crossing(self, before: Array, after: Array, d: Array, rng: Generator) -> Array:
        """For a path that can fall: how far into d it crossed, given the gaps at the ends."""
        raise self._lacks("crossing(self, before, after, d, rng)")

    def bridge(self, gain: Array, d: Array, rng: Generator) -> Array:
        """For a rising path: the share of a `gain` over 2d that was made in the first d.

        This beta law is exact for the gamma process, and has about the right variance for others.
        """
        inverse_cov2 = (self.increment_mean(d) / self.increment_std(d)) ** 2
        return rng.beta(inverse_cov2, inverse_cov2)

    def locate(
        self, level: Numbers, before: Array, after: Array, d: Array, rng: Generator, halvings: int
    ) -> tuple[Array, Array]:
        """How far into a step d a rising path passed a level, and its damage just after.

        The step is halved again and again, each time drawing the midpoint from the `bridge`.
        """
        start = np.zeros(len(d))
        for _ in range(halvings):
            d, gain = np.maximum(d / 2, 1e-100), after - before
            middle = before + self.bridge(gain, d, rng) * gain
            passed = middle >= level
            before, after = np.where(passed, before, middle), np.where(passed, middle, after)
            start += np.where(passed, 0, d)
        return start + d * rng.random(len(d)), after

    def scaled(self, damage: Numbers = 1.0, clock: Numbers = 1.0) -> Self:
        """The process with `damage` times the damage, on a time scale `clock` times as fast."""
        own = self._with_units().items()
        return with_params(self, **{n: p.scaled(getattr(self, n), damage, clock) for n, p in own})

    @classmethod
    def _with_units(cls) -> dict[str, Parameter]:
        """The parameters' declarations, which must give their units."""
        own = declared(cls)
        if not (any(p.damage for p in own.values()) and any(p.clock for p in own.values())):
            raise InputError(
                f"{cls.__name__} does not say what units its parameters have. Declare "
                "each with dk.parameter(symbol, words, damage=..., clock=...)."
            )
        return own

    @classmethod
    def _require_fittable(cls, *, accelerated: bool) -> None:
        """Find what a fit lacks before it starts. The search takes an error for a bad guess."""
        for formula in ("increment_logpdf", "increment_logcdf"):
            if getattr(cls, formula) is getattr(Family, formula):
                raise cls._lacks(f"{formula}(self, x, d)")
        if accelerated:
            cls._with_units()

    def _matching(self, mean: Numbers, std: Numbers) -> Self:
        """The process scaled so that X(1) has this mean and standard deviation."""
        one: Any = np.float64(1)  # a scalar, so that parameters which are scalars stay so
        mean_ratio, std_ratio = mean / self.increment_mean(one), std / self.increment_std(one)
        return self.scaled(damage=std_ratio**2 / mean_ratio, clock=(mean_ratio / std_ratio) ** 2)

    @classmethod
    def estimate(cls, x: Array, d: Array) -> Self:
        """Where a fit starts, from increments x over steps d: by default, the moment estimates."""
        mean = x.sum() / d.sum()
        return from_arrays(cls)._matching(mean, np.sqrt(np.sum((x - mean * d) ** 2) / d.sum()))

    @staticmethod
    def _summarise(sizes: Array, groups: Index) -> Summary:
        """The log-likelihood of known increments, where those of one group share a step d."""
        return lambda family, d: family.increment_logpdf(sizes, d[..., groups]).sum(axis=-1)


F = TypeVar("F", bound=Family)


def from_arrays(kind: type[F], **values: Numbers) -> F:
    """A family at some parameters, which may be arrays; any left out are 1."""
    family = object.__new__(kind)
    vars(family).update(dict.fromkeys(declared(kind), 1.0), **values)
    return family
