"""Observation models: how the way of reading enters the likelihood and the filtered level.

- `ObservationModel` itself: each increment is known exactly, and contributes its density.
- `LeftCensoredIncrements`: a zero means "too small to show", and contributes that probability.
- `IntervalCensored`: the readings are multiples of a gauge step, and each difference of k steps
  contributes the probability of seeing k.
- `GaussianError`, in measurement_error.py: each reading has a normal measurement error.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import special

from degkit._checks import Array, Numbers
from degkit._display import plural
from degkit._messages import advice
from degkit._numerics import Index, gauss_legendre, log_complement
from degkit.errors import Note
from degkit.inference.increments import Increments, examples, group
from degkit.inference.time_scale import TimeScale
from degkit.models.family import Family
from degkit.models.increment_law import IncrementLaw, take
from degkit.models.numerics.uncertain_level import FlatLevels, Levels

LogLikelihood = Callable[[Family, TimeScale], Numbers]  # with the data folded in


@dataclass(frozen=True, eq=False)
class ObservationModel:
    """Some increments, the time scale that they ran on, and how they were read: here, exactly.

    A `law` has parameters that hold for all the increments, or a value for each.
    """

    steps: Increments
    time_scale: TimeScale

    slow: ClassVar[bool] = False  # whether its likelihood is costly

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
    def error_variance(self) -> Numbers:
        """The variance of a typical reading about the true level."""
        return 0.0

    @property
    def sizes(self) -> Array:
        """Stand-ins for the increments, good enough for a first guess."""
        return self.steps.size

    @cached_property
    def advance(self) -> Array:
        """For each increment, how far the time scale advances."""
        return self.time_scale.advance(self.steps)

    @cached_property
    def total_advance(self) -> Array:
        """For each unit, how far the time scale advances from its first reading to its last."""
        return self.steps.by_unit(self.advance)

    def terms(self, law: IncrementLaw) -> Array:
        """Each increment's log-likelihood, given its unit's earlier readings."""
        return law.increment_logpdf(self.steps.size, self.advance)

    def loglik(self, family: Family) -> Numbers:
        """The log-likelihood. It equals the sum of the `terms`, but seldom calls them.

        To be quick, `_summary` reduces the data once to a function of the parameters, which is
        kept in `steps.memo`. For exact increments it goes through `_densities` to the family's
        `_summarise` (models/family.py, or gamma.py), and that calls `increment_logpdf`.
        """
        if self.steps.size.ndim > 1 or isinstance(self.time_scale.power, np.ndarray):
            return self.terms(family).sum(axis=-1)
        key = (type(self), type(family), self.resolution, *self.time_scale.kind)
        if key not in self.steps.memo:
            self.steps.memo[key] = self._summary(family, self.time_scale.alike(self.steps))
        return self.steps.memo[key](family, self.time_scale)

    def log_cdf(self, law: IncrementLaw) -> Array:
        """Each increment's place in its distribution: uniform, if the model is right."""
        return law.increment_logcdf(self.steps.size, self.advance)

    def levels(self, law: IncrementLaw) -> Levels:
        """For each row, the true level given the readings so far."""
        return Levels(self.steps.levels, np.zeros(self.steps.levels.shape))

    def reached(self, levels: Levels, monotone: bool) -> Array:
        """For each unit, the highest level that it has surely been at."""
        return np.maximum.reduceat(self.steps.levels, self.steps.first, axis=-1)

    def read(self, damage: Array, rng: np.random.Generator) -> Array:
        """Simulated damage, one a row, as it would be read."""
        return damage

    def _summary(self, family: Family, alike: Index) -> LogLikelihood:
        return _densities(family, self.steps, alike, slice(None))

    def _jitter(self) -> Array:
        """Where in its range of probability to put each inexact increment; always the same."""
        return 1 - np.random.default_rng(0).random(len(self.steps))

    @cached_property
    def _stretch(self) -> Array:
        """For each increment, the damage that goes with one unit of the reading."""
        steps, moved = self.steps, self.steps.change != 0
        if steps.exponent is None:
            return np.ones(len(steps))
        tangent = np.exp(steps.scale.log_slope(steps.data.values[steps.rows + 1]))
        return np.where(moved, np.abs(steps.size / np.where(moved, steps.change, 1)), tangent)


def _densities(
    family: Family, steps: Increments, groups: Index, among: Index | slice
) -> LogLikelihood:
    """The summed log densities of the increments `among`, which fall into `groups`."""
    members = examples(groups)[0]
    members = members if isinstance(among, slice) else among[members]
    total = family._summarise(steps.size[among], groups)
    return lambda family, time_scale: total(family, time_scale.advance(steps, members))


@dataclass(frozen=True, eq=False)
class LeftCensoredIncrements(ObservationModel):
    """Increments of which those below `bound`, the zeros above all, are known only to be so."""

    bound: float
    source: str

    @property
    def basis(self) -> str:
        return "the increments with the zeros censored"

    @property
    def notes(self) -> tuple[str, ...]:
        text = (
            f"{(self.steps.change == 0).sum():,} of {len(self.steps):,} increments are exactly 0. "
            f"Increments below an inferred resolution of {self.bound:.2g} ({self.source}) are "
            "censored there. "
        ) + advice("If the gauge has a known step, give it as {resolution=}.")
        return (Note(text, "resolution"),)

    @property
    def hidden(self) -> NDArray[np.bool_]:
        """Which increments are too small to trust."""
        return np.abs(self.steps.change) < self.bound

    @property
    def sizes(self) -> Array:
        return np.where(self.hidden, self.bound / 2 * self._stretch, self.steps.size)

    def terms(self, law: IncrementLaw) -> Array:
        terms, zero = law.increment_logpdf(self.sizes, self.advance), np.flatnonzero(self.hidden)
        stretch = self._stretch[..., zero]
        below = take(law, zero).increment_logcdf(self.bound * stretch, self.advance[..., zero])
        terms[..., zero] = below - np.log(stretch)
        return terms

    def _summary(self, family: Family, alike: Index) -> LogLikelihood:
        steps, hidden, seen = self.steps, np.flatnonzero(self.hidden), np.flatnonzero(~self.hidden)
        known = _densities(family, steps, group(alike[seen]), seen)
        members, counts = examples(group(alike[hidden], self._stretch[hidden]))
        members, stretch = hidden[members], self._stretch[hidden[members]]

        def loglik(family: Family, time_scale: TimeScale) -> Numbers:
            d = time_scale.advance(steps, members)
            below = family.increment_logcdf(self.bound * stretch, d)
            return known(family, time_scale) + (below - np.log(stretch)) @ counts

        return loglik

    def log_cdf(self, law: IncrementLaw) -> Array:
        edge = np.maximum(self.steps.size, self.bound * self._stretch)
        below = law.increment_logcdf(edge, self.advance)
        return below + np.where(self.hidden, np.log(self._jitter()), 0)


@dataclass(frozen=True, eq=False)
class IntervalCensored(ObservationModel):
    """Differences of readings rounded to multiples of `step`.

    A true level lies anywhere between two marks of the gauge, so with u uniform on (0, 1),
    P(difference ≤ k steps) = E F((k + u) step). Dividing each probability by the step makes
    the likelihood tend to the exact one as the step shrinks.
    """

    step: float
    inferred: bool = False

    slow: ClassVar[bool] = True

    @property
    def basis(self) -> str:
        return f"readings rounded to {self.step:.6g}"

    @property
    def notes(self) -> tuple[str, ...]:
        zeros = int((self.marks == 0).sum())
        text = f"Readings are taken as rounded to {self.step:.6g}"
        if self.inferred:
            text += " (inferred from the data" + advice("; set it with {resolution=}") + ")"
        censored = f". Censored at that resolution: {plural(zeros, 'zero increment')}."
        text += censored if zeros else "."
        return (Note(text, "resolution"),)

    @property
    def resolution(self) -> float:
        return self.step

    @property
    def error_variance(self) -> Numbers:
        return np.mean(self.widths**2) / 12

    @cached_property
    def marks(self) -> Array:
        """Each increment in gauge steps; not whole only if the readings are off the marks."""
        return np.round(self.steps.sign * self.steps.change / self.step, 4) + 0.0

    @property
    def widths(self) -> Array:
        """For each increment, the gauge's step as damage."""
        return self.step * self._stretch

    @property
    def sizes(self) -> Array:
        return np.where(self.marks == 0, self.widths / 4, self.steps.size)

    def terms(self, law: IncrementLaw) -> Array:
        return self.log_density(law, self.marks, self.advance, self.widths)

    def _summary(self, family: Family, alike: Index) -> LogLikelihood:
        members, counts = examples(group(alike, self.marks, self._stretch))
        marks, widths = self.marks[members], self.widths[members]
        return lambda family, scale: (
            counts @ self.log_density(family, marks, scale.advance(self.steps, members), widths)
        )

    def log_density(self, law: IncrementLaw, marks: Array, advance: Array, width: Array) -> Array:
        """log P(a difference of so many `marks`, each of a `width`) / width."""
        result = np.empty(len(marks))
        # Far from 0 on a fine gauge, a three-point average of the density is enough.
        is_fine = (np.abs(marks) >= 20) & (scatter(self.steps) > 5 * self.step)
        fine, coarse = np.flatnonzero(is_fine), np.flatnonzero(~is_fine)
        x = (marks[fine] + np.array([[-1], [0], [1]])) * width[fine]
        near = take(law, fine).increment_logpdf(x, advance[fine])
        result[fine] = np.logaddexp.reduce(near + np.log([[1 / 12], [10 / 12], [1 / 12]]), axis=0)
        low, high = _log_range(take(law, coarse), marks[coarse], advance[coarse], width[coarse])
        gap = np.where(low > -np.inf, log_complement(np.minimum(low - high, 0)), 0)
        result[coarse] = high + gap - np.log(width[coarse])
        return result

    def log_cdf(self, law: IncrementLaw) -> Array:
        with np.errstate(all="ignore"):
            low, high = _log_range(law, self.marks, self.advance, self.widths)
            u = self._jitter()
            between = np.logaddexp(low + np.log1p(-u), high + np.log(u))
            near_one = np.log1p((1 - u) * np.expm1(low) + u * np.expm1(high))
            return np.where(low > -0.5, near_one, between)

    def levels(self, law: IncrementLaw) -> Levels:
        readings = np.maximum(np.abs(self.steps.data.values), self.step / 2)
        width = self.step * np.exp(self.steps.scale.log_slope(readings))
        return FlatLevels(self.steps.levels, width / np.sqrt(12))

    def read(self, damage: Array, rng: np.random.Generator) -> Array:
        steps, unit = self.steps, self.steps.data.unit_index
        offset, start = rng.random(len(steps.first))[unit], steps.first[unit]
        true = steps.with_damage(damage).values
        marks = np.floor(steps.sign * (true - true[start]) / self.step + offset)
        shown = steps.data.values[start] + steps.sign * marks * self.step
        return steps.sign * steps.scale.transform(shown)


def _log_range(law: IncrementLaw, marks: Array, d: Array, width: Array) -> tuple[Array, Array]:
    """log P(difference < marks) and log P(difference ≤ marks)."""
    nodes, weights = gauss_legendre(24)
    # Squaring crowds the nodes towards 0, where a gamma cdf rises like a root.
    x = (marks + nodes[:, None] ** 2 - np.array([1, 0])[:, None, None]) * width
    log_cdf, weights = law.increment_logcdf(x, d), 2 * nodes * weights
    above = weights @ -np.expm1(log_cdf)
    below = special.logsumexp(log_cdf + np.log(weights)[:, None], axis=1)
    low, high = np.where(above < 0.5, np.log1p(-np.minimum(above, 0.5)), below)
    return low, high


def scatter(steps: Increments) -> float:
    """The standard deviation of the readings' changes about a steady rate.

    Where stress varies, it is that of the stress's slowest third, which rounding blurs most.
    """
    change, span = steps.change, steps.span
    for values in steps.data.stress.values():
        stress = values[steps.rows + 1]
        low, high = np.quantile(stress, [0.33, 0.67])
        for own in (stress <= low, stress >= high):
            if own.sum() > 4 and np.abs(steps.change[own]).mean() < np.abs(change).mean():
                change, span = steps.change[own], steps.span[own]
    return float(np.std(change - span * (change.sum() / span.sum())))
