"""The observation model in which each reading has an independent normal error."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from degkit._checks import Array, Numbers
from degkit.inference.grid_filter import GridFilter
from degkit.inference.kalman import Kalman
from degkit.inference.observation import ObservationModel
from degkit.models.degradation_model import SURE
from degkit.models.family import Family
from degkit.models.increment_law import IncrementLaw, Passage, take
from degkit.models.numerics.uncertain_level import FromUncertainLevel, Levels


@dataclass(frozen=True, eq=False)
class GaussianError(ObservationModel):
    """Readings Y = X + ε, with ε ~ N(0, sd²).

    Kalman's filter uses the increments' means and variances alone, and is exact if they are
    `normal`. Otherwise the level is carried on a grid.
    """

    sd: Numbers
    normal: bool

    slow: ClassVar[bool] = True

    @property
    def error_variance(self) -> Numbers:
        return self.sd**2

    def kalman(self, law: IncrementLaw) -> tuple[Kalman, Array]:
        """The normal filter, and each increment's excess over its mean."""
        kalman = Kalman(self.steps, law.increment_std(self.advance) ** 2, self.sd)
        return kalman, self.steps.size - law.increment_mean(self.advance)

    def grid(self, law: IncrementLaw) -> GridFilter | None:
        """The grid filter, or None where the normal one does as well."""
        if self.normal:
            return None
        grid = GridFilter(law, self.advance, self.kalman(law)[0])
        return None if grid.too_fine else grid

    def terms(self, law: IncrementLaw) -> Array:
        if grid := self.grid(law):
            return grid.terms()
        kalman, excess = self.kalman(law)
        return kalman.terms(excess)

    def loglik(self, family: Family) -> Numbers:
        return self.terms(family).sum(axis=-1)

    def levels(self, law: IncrementLaw) -> Levels:
        if grid := self.grid(law):
            return grid.levels()
        kalman, excess = self.kalman(law)
        errors = kalman.filtered_errors(kalman.innovations(excess))
        return Levels(self.steps.levels - errors, np.sqrt(kalman.level_variance()))

    def log_cdf(self, law: IncrementLaw) -> Array:
        if not (grid := self.grid(law)):
            kalman, excess = self.kalman(law)
            return special.log_ndtr(kalman.innovations(excess))
        # The next reading is at most y if the process does not get from level + error to y.
        start, rows, each = grid.rereadings(), self.steps.rows, _ByIncrement(law)
        gap = self.steps.levels[rows + 1] - start.mean[rows]
        number = np.arange(len(rows), dtype=float)
        with np.errstate(all="ignore"):
            return -FromUncertainLevel(Passage(each), each, start).cumulative_hazard(
                self.advance, gap, rows.astype(float), number, 0 * gap, 0 * gap
            )

    def reached(self, levels: Levels, monotone: bool) -> Array:
        surely = levels.mean - SURE * levels.sd
        # Failure is the first passage, so a unit that surely crossed and came back has failed.
        if monotone:
            return surely[..., self.steps.last]
        return np.maximum.reduceat(surely, self.steps.first, axis=-1)

    def read(self, damage: Array, rng: np.random.Generator) -> Array:
        # A first reading has its error too, which then enters the first increment.
        return rng.normal(damage, self.sd)


@dataclass(frozen=True, eq=False)
class _ByIncrement(IncrementLaw):
    """A law that is `_given` an increment's number in place of a rate."""

    each: IncrementLaw

    def _given(self, *posterior: Numbers) -> IncrementLaw:
        return take(self.each, np.asarray(posterior[0], np.intp))
