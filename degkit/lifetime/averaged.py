"""Lifetimes averaged over many draws of the parameters and of each unit's hidden state."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from degkit._checks import Array
from degkit._numerics import Index
from degkit.lifetime.laws import Law


class PredictiveStates(Protocol):
    """Equally likely states of some units: a row for each draw, and a column for each unit."""

    @property
    def gap(self) -> Array: ...  # to failure; 0 or less if the unit has failed
    def hazards(self, t: Array, unit: Index) -> Array: ...
    def final_hazards(self, unit: Index) -> Array: ...
    def typical(self) -> Array: ...


@dataclass(frozen=True, eq=False)
class Averaged(Law):
    """The posterior predictive: a mixture of all the draws. The parameter is the unit's column."""

    parts: Sequence[PredictiveStates]

    def _mixed(self, hazards: Callable[[PredictiveStates, slice], Array], points: int) -> Array:
        result, width = np.empty(points), max(100_000 // self.draws, 1)
        for block in (slice(start, start + width) for start in range(0, points, width)):
            each = np.vstack([hazards(part, block) for part in self.parts])
            cdf, sf = -np.expm1(-each).mean(axis=0), np.exp(-each).mean(axis=0)
            result[block] = np.where(cdf < 0.5, -np.log1p(-np.minimum(cdf, 0.5)), -np.log(sf))
        return result

    @property
    def draws(self) -> int:
        """How many draws there are."""
        return sum(len(part.gap) for part in self.parts)

    def cumulative_hazard(self, t: Array, /, *params: Array) -> Array:
        unit = params[0].astype(np.intp)
        return self._mixed(lambda part, block: part.hazards(t[block], unit[block]), len(t))

    def ends(self, *params: Array) -> tuple[Array, Array]:
        unit, again = np.unique(params[0].astype(np.intp), return_inverse=True)
        start = self._mixed(lambda p, b: np.where(p.gap[:, unit[b]] > 0, 0, np.inf), len(unit))
        end = self._mixed(lambda part, block: part.final_hazards(unit[block]), len(unit))
        return start[again], end[again]

    def typical(self, *params: Array) -> Array:
        middle = np.median(np.vstack([part.typical() for part in self.parts]), axis=0)
        return np.clip(np.nan_to_num(middle, nan=1), 1e-100, 1e100)[params[0].astype(np.intp)]
