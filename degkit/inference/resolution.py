"""What a reading's limited resolution does to the likelihood of an increment.

There are three ways to have observed increments:

- `Exact`: each is known, and contributes its density.
- `Censored`: as above, but a zero means "too small to show", and contributes that probability.
- `Rounded`: the readings are multiples of a gauge step, and each difference of k steps
  contributes the probability of seeing k.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import special

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import plural
from degkit._numerics import Index, clock_advance, gauss_legendre, log_complement
from degkit.errors import InputError
from degkit.inference.increments import Increments, examples, group


class IncrementLaw(Protocol):
    """The distribution of the damage x gained while the clock advances by d."""

    @property
    def power(self) -> float: ...

    def increment_logpdf(self, x: Array, d: Array) -> Array: ...

    def increment_logcdf(self, x: Array, d: Array) -> Array: ...


LogLikelihood = Callable[[Any], float]
# From sizes and their groups to a function of the model and each group's advance.
Summariser = Callable[[Array, Index], Callable[[Any, Array], float]]


def sum_of_densities(sizes: Array, groups: Index) -> Callable[[Any, Array], float]:
    """The plain log-likelihood of known increments."""
    return lambda model, advance: float(model.increment_logpdf(sizes, advance[groups]).sum())


@dataclass(frozen=True, eq=False)
class Exact:
    """Increments known without error."""

    steps: Increments

    @property
    def basis(self) -> str:
        """What the likelihood is of, for `compare`."""
        return "the increments"

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should be told."""
        return ()

    @property
    def resolution(self) -> float | None:
        """The gauge step that the readings are taken as rounded to, if any."""
        return None

    @property
    def sizes(self) -> Array:
        """Stand-ins for the increments, good enough for a first guess."""
        return self.steps.size

    def loglik(self, power: float | None, summarise: Summariser) -> LogLikelihood:
        """The log-likelihood as a function of the model; `power` is None if that is free."""
        return self._densities(self.steps.size, self.steps.alike(power), summarise)

    def log_cdf(self, model: IncrementLaw) -> Array:
        """Each increment's place in its distribution: uniform, if the model is right."""
        return model.increment_logcdf(self.steps.size, self.steps.advance(model.power))

    def read(self, damage: Array, rng: np.random.Generator) -> Array:
        """Simulated damage, one a row, as this gauge would show it."""
        return damage

    def _clock(self, members: Index) -> Callable[[IncrementLaw], Array]:
        age, span = self.steps.age[members], self.steps.span[members]
        return lambda model: clock_advance(age, span, model.power)

    def _densities(
        self, sizes: Array, groups: Index, summarise: Summariser, among: Index | None = None
    ) -> LogLikelihood:
        """The summed log densities of all increments, or of those `among`."""
        members = examples(groups)[0]
        clock = self._clock(members if among is None else among[members])
        total = summarise(sizes, groups)
        return lambda model: total(model, clock(model))

    def _spread(self) -> Array:
        """Where in its range of probability to put each inexact increment; always the same."""
        return 1 - np.random.default_rng(0).random(len(self.steps))


@dataclass(frozen=True, eq=False)
class Censored(Exact):
    """Increments of which those below `bound`, the zeros above all, are known only to be so."""

    bound: float
    source: str

    @property
    def basis(self) -> str:
        return "the increments with the zeros censored"

    @property
    def notes(self) -> tuple[str, ...]:
        return (
            f"{(self.steps.size == 0).sum():,} of {len(self.steps):,} increments are exactly 0. "
            f"Increments below an inferred resolution of {self.bound:.2g} ({self.source}) are "
            "censored there. If the gauge has a known step, give it as resolution=.",
        )

    @property
    def hidden(self) -> NDArray[np.bool_]:
        """Which increments are too small to trust."""
        return self.steps.size < self.bound

    @property
    def sizes(self) -> Array:
        return np.where(self.hidden, self.bound / 2, self.steps.size)

    def loglik(self, power: float | None, summarise: Summariser) -> LogLikelihood:
        alike, hidden = self.steps.alike(power), np.flatnonzero(self.hidden)
        seen = np.flatnonzero(~self.hidden)
        known = self._densities(self.steps.size[seen], group(alike[seen]), summarise, seen)
        members, counts = examples(group(alike[hidden]))
        clock, bound = self._clock(hidden[members]), np.full(len(counts), self.bound)
        return lambda model: known(model) + counts @ model.increment_logcdf(bound, clock(model))

    def log_cdf(self, model: IncrementLaw) -> Array:
        edge = np.maximum(self.steps.size, self.bound)
        below = model.increment_logcdf(edge, self.steps.advance(model.power))
        return below + np.where(self.hidden, np.log(self._spread()), 0)


@dataclass(frozen=True, eq=False)
class Rounded(Exact):
    """Differences of readings rounded to multiples of `step`.

    A true level lies anywhere between two marks of the gauge, so with u uniform on (0, 1),
    P(difference ≤ k steps) = E F((k + u) step). Dividing each probability by the step makes
    the likelihood tend to the exact one as the step shrinks.
    """

    step: float
    inferred: bool = False

    @property
    def basis(self) -> str:
        return f"readings rounded to {self.step:.6g}"

    @property
    def notes(self) -> tuple[str, ...]:
        zeros = int((self.marks == 0).sum())
        how = " (inferred from the data; set it with resolution=)" if self.inferred else ""
        censored = f" Censored at that resolution: {plural(zeros, 'zero increment')}."
        return (f"Readings are taken as rounded to {self.step:.6g}{how}.{censored * bool(zeros)}",)

    @property
    def resolution(self) -> float:
        return self.step

    @property
    def marks(self) -> Array:
        """Each increment in gauge steps; not whole only if the readings are off the marks."""
        return np.round(self.steps.size / self.step, 4)

    @property
    def sizes(self) -> Array:
        return np.where(self.marks == 0, self.step / 4, self.steps.size)

    def loglik(self, power: float | None, summarise: Summariser) -> LogLikelihood:
        members, counts = examples(group(self.steps.alike(power), self.marks))
        clock, marks = self._clock(members), self.marks[members]
        return lambda model: float(counts @ self.log_density(model, marks, clock(model)))

    def log_density(self, model: IncrementLaw, marks: Array, advance: Array) -> Array:
        """log P(a difference of so many `marks`) / step."""
        result = np.empty(len(marks))
        # Far from 0 on a fine gauge, a three-point average of the density is enough.
        fine = (np.abs(marks) >= 20) & self._fine
        x = (marks[fine, None] + [-1, 0, 1]) * self.step
        near = model.increment_logpdf(x, advance[fine, None])
        result[fine] = special.logsumexp(near + np.log([1 / 12, 10 / 12, 1 / 12]), axis=1)
        low, high = self._log_range(model, marks[~fine], advance[~fine])
        gap = np.where(low > -np.inf, log_complement(np.minimum(low - high, 0)), 0)
        result[~fine] = high + gap - np.log(self.step)
        return result

    def log_cdf(self, model: IncrementLaw) -> Array:
        with np.errstate(all="ignore"):
            low, high = self._log_range(model, self.marks, self.steps.advance(model.power))
            u = self._spread()
            between = np.logaddexp(low + np.log1p(-u), high + np.log(u))
            return np.where(
                low > -0.5, np.log1p((1 - u) * np.expm1(low) + u * np.expm1(high)), between
            )

    def read(self, damage: Array, rng: np.random.Generator) -> Array:
        offset = rng.random(len(self.steps.data.units))[self.steps.data.unit_index]
        return np.floor(damage / self.step + offset) * self.step

    @property
    def _fine(self) -> bool:
        return scatter(self.steps) > 5 * self.step

    def _log_range(self, model: IncrementLaw, marks: Array, advance: Array) -> tuple[Array, Array]:
        """log P(difference < marks) and log P(difference ≤ marks)."""
        nodes, weights = gauss_legendre(24)
        # Squaring crowds the nodes towards 0, where a gamma cdf rises like a root.
        x = (marks[:, None] + nodes**2 - np.array([1, 0])[:, None, None]) * self.step
        log_cdf, weights = model.increment_logcdf(x, advance[:, None]), 2 * nodes * weights
        above = -np.expm1(log_cdf) @ weights
        below = special.logsumexp(log_cdf + np.log(weights), axis=-1)
        low, high = np.where(above < 0.5, np.log1p(-np.minimum(above, 0.5)), below)
        return low, high


def observe(steps: Increments, resolution: float | None, *, monotone: bool) -> Exact:
    """Decide how the increments were observed. A monotone model infers what is not given."""
    zeros = np.flatnonzero(steps.size == 0) if monotone else np.empty(0, int)
    if resolution is not None and check.non_negative("resolution", resolution) > 0:
        if np.abs(steps.size).max() < resolution / 2:
            raise InputError(
                f"resolution={resolution:g} is larger than every change in the data. "
                "Give the gauge's step in the same units as the readings."
            )
        return Rounded(steps, float(resolution))
    if resolution == 0 and zeros.size:
        raise InputError(
            f"resolution=0 takes the readings as exact, but {steps.where(zeros[0])}, and this "
            "model never stands exactly still. Give the gauge's step, or leave resolution out."
        )
    if resolution == 0 or not monotone:
        return Exact(steps)
    step = gauge_step(steps)
    if step and (zeros.size or (len(steps) >= 30 and step > scatter(steps) / 2)):
        return Rounded(steps, step, inferred=True)
    return Censored(steps, *_smallest_visible(steps)) if zeros.size else Exact(steps)


def scatter(steps: Increments) -> float:
    """The standard deviation of the increments about a steady rate."""
    return float(np.std(steps.size - steps.span * (steps.size.sum() / steps.span.sum())))


def gauge_step(steps: Increments) -> float | None:
    """The largest step of which every increment is a multiple, if there is one."""
    sizes, noise = np.abs(steps.size), 1e-13 * np.abs(steps.data.values).max()
    gaps = np.diff(np.unique(np.append(sizes[:: 1 + len(sizes) // 5000], 0)))
    gaps = gaps[gaps > noise]
    if gaps.size == 0 or gaps.min() < 1e3 * noise:
        return None
    for step in gaps.min() / np.arange(1, 11):
        for reach in (1e2, 1e4, 1e6, np.inf):  # small multiples first: they sharpen the step
            near = sizes[sizes <= reach * step]
            marks = np.round(near / step)
            if np.abs(near / step - marks).max(initial=0) > 2e-3:
                break
            step = near @ marks / (marks @ marks) if marks.any() else step
        else:
            return float(f"{step:.10g}")
    return None


def _smallest_visible(steps: Increments) -> tuple[float, str]:
    """What a zero could hide, when the readings lie on no gauge's marks.

    If they run out of digits, the last digit or two of every increment is rounding too. The
    bound then sits safely above that, which costs a little precision and no bias.
    """
    level, moved = np.abs(steps.data.values), steps.size > 0
    with np.errstate(divide="ignore"):
        precision = (steps.size[moved] / level[1:][steps.rows[moved]]).min()
    if precision < 1e-15:
        return 1e-14 * level.max(), "a safe margin over the spacing of floats"
    if precision < 1e-6:
        return 100 * precision * level.max(), "a safe margin over the last digit saved"
    return steps.size[moved].min(), "the smallest step seen"
