"""What a stress law claims, and how well the tested levels bear it out."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from degkit._checks import Array, Numbers
from degkit._display import Card, figure, plural
from degkit._numerics import Index
from degkit.inference.diagnostics import Verdict
from degkit.inference.likelihood import Params
from degkit.inference.time_scale import Stress, TimeScale
from degkit.lifetime.distribution import Values

MOST_LEVELS = 12  # more than these are taken as a continuous range, and put in BANDS
BANDS = 5


@dataclass(frozen=True, eq=False)
class Levels:
    """The conditions of a test. `stress_levels` holds each observation's stress, by column."""

    stress_levels: Mapping[str, Array]
    time_scale: TimeScale

    @cached_property
    def _distinct(self) -> Array:
        return np.unique(np.column_stack(list(self.stress_levels.values())), axis=0)

    @property
    def banded(self) -> bool:
        """Whether the conditions are too many to take one by one."""
        return len(self._distinct) > MOST_LEVELS

    @cached_property
    def _edges(self) -> Array:
        factors = self.time_scale.acceleration(self.stress_levels)
        return np.quantile(factors, np.arange(1, BANDS) / BANDS)

    def of(self, conditions: Mapping[str, Numbers]) -> Index:
        """A number for the level of each of some conditions."""
        if self.banded:
            return np.searchsorted(self._edges, self.time_scale.acceleration(conditions))
        rows = np.column_stack([conditions[column] for column in self.stress_levels])
        return (rows[:, None] == self._distinct).all(axis=-1).argmax(axis=-1)

    @cached_property
    def codes(self) -> Index:
        """Each observation's level."""
        return self.of(self.stress_levels)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row of conditions for each level, indexed by its number."""
        return pd.DataFrame(dict(self.stress_levels)).groupby(self.codes).median()

    def labelled(self, columns: Mapping[str, Array]) -> pd.DataFrame:
        """A table with a row for each level, indexed by its conditions."""
        return self.table.assign(**columns).set_index(list(self.stress_levels))

    def departures(self) -> tuple[Departure, ...]:
        """As few further parameters as let every level have an acceleration factor of its own."""
        tested, column = self.stress_levels, next(iter(self.stress_levels))
        known = [np.ones(len(self.codes)), *(s.distance(tested) for s in self.time_scale.stresses)]
        found: list[Departure] = []
        for level in self.table.index:
            more = Departure(column, "exponential", level, f"level {level}", self)
            matrix = np.column_stack([*known, more.distance(tested)])
            if np.linalg.matrix_rank(matrix / np.abs(matrix).max(axis=0), tol=1e-6) > len(known):
                known.append(matrix[:, -1])
                found.append(more)
        return tuple(found)


@dataclass(frozen=True)
class Departure(Stress):
    """A further acceleration factor at one level alone, whose number is the `reference`."""

    levels: Levels

    def distance(self, conditions: Mapping[str, Numbers]) -> Array:
        return (self.levels.of(conditions) == self.reference).astype(float)


class Wear(NamedTuple):
    """For each observation under stress: the damage, the model's mean for it, and its unit."""

    seen: Array
    expected: Array
    unit: Index

    def ratios(self, levels: Index, confidence: float) -> Array:
        """A row for each level: wear seen over wear expected, and an interval for that.

        The interval rests on how the level's units differ, and not on the model.
        """
        rows = []
        for level in np.unique(levels):
            own = levels == level
            unit = np.unique(self.unit[own], return_inverse=True)[1]
            unit = unit if unit.max() > 1 else np.arange(own.sum())  # too few to compare
            seen, expected = (np.bincount(unit, each[own]) for each in self[:2])
            ratio, n, margin = seen.sum() / expected.sum(), len(seen), np.inf
            if n > 1:
                error = np.sqrt(n / (n - 1) * ((seen - ratio * expected) ** 2).sum())
                margin = special.stdtrit(n - 1, (1 + confidence) / 2) * error / abs(expected.sum())
            rows.append((ratio, ratio - margin, ratio + margin))
        return np.maximum(rows, 0)


def typical_damage(model: Any, ages: Numbers) -> Values:
    """The mean damage; or the median, where units differ so much that the mean is infinite."""
    return model.mean(ages) if np.isfinite(model.mean(1)) else model.quantile(0.5, ages)


def with_margin(
    of: Callable[[Params], Array], params: Params, covariance: Array | None, z: float
) -> tuple[Array, Array, Array]:
    """exp(`of`) and its interval, by the delta method. `params` is in the covariance's order."""
    centre = of(params)
    if covariance is None or not np.isfinite(covariance).all():
        return np.exp(centre), np.zeros(centre.shape), np.full(centre.shape, np.inf)
    steps = 1e-4 * np.sqrt(np.diag(covariance))
    nudged = [{**params, n: params[n] + step} for n, step in zip(params, steps, strict=True)]
    slopes = np.array([(of(at) - centre) / step for at, step in zip(nudged, steps, strict=True)])
    margin = z * np.sqrt(np.maximum(((covariance @ slopes) * slopes).sum(axis=0), 0))
    with np.errstate(over="ignore"):
        return np.exp(centre), np.exp(centre - margin), np.exp(centre + margin)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class LawCheck(Verdict):
    """A stress law tested against a separate acceleration factor at each level.

    `table` has each level's acceleration factor by the law, and "alone": from the mean wear of
    that level's own units, with its 95% interval.
    With `df` 0 the law passes through every level whatever they show, and `p_value` is 1.
    """

    table: pd.DataFrame

    def summary(self) -> Card:
        """The factors level by level, and the test."""
        if not self.df:
            said = "With so few levels the law fits them all, right or wrong. Test at one more."
        else:
            said = (
                f"The law against a pace for each level: p = {figure(self.p_value, 2)} (likelihood "
                f"ratio {figure(self.statistic, 3)}, {plural(self.df, 'degree')} of freedom)."
            )
        table = self.table.reset_index().rename(index=lambda _: "")
        return Card(f"{self.method} of {self.hypothesis}", table, (said, *self.notes))
