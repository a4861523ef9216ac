"""What a fleet analysis found: all that a budget or a schedule starts from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from degkit.data.inspections import Inspections
from degkit.errors import Caution
from degkit.fleet.backtest import Backtest
from degkit.fleet.thresholds import Thresholds
from degkit.inference.path_fit import PathFit
from degkit.inference.predictive import Predictive
from degkit.lifetime import Lifetime
from degkit.maintenance.comparison import PolicyComparison


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Findings:
    """The fields of a `Fleet`, which describes them."""

    data: Inspections
    threshold: float | dict[str, float]
    level: float
    interval: float
    risk: float
    ranking: pd.DataFrame
    fits: dict[str, PathFit]
    refused: dict[str, str]
    name: str
    life: Lifetime
    table: pd.DataFrame
    policies: PolicyComparison | None
    notes: tuple[str, ...]
    cautions: tuple[Caution, ...] = ()
    as_of: pd.Timestamp | None = None
    predictive: Predictive | None = None
    backtest: Backtest | None = None
    samples: int = 0
    _share: float | None = None

    @property
    def fit(self) -> PathFit:
        """The fit of the model called `name`."""
        return self.fits[self.name]

    @property
    def worse(self) -> int:
        """1 if a higher reading is worse, -1 if a lower one is."""
        return self.data.direction


def thresholds_of(fleet: Findings) -> Thresholds:
    """A fleet's `threshold` with a value for `each` unit, in the table's order."""
    limit = list(fleet.threshold.values()) if isinstance(fleet.threshold, dict) else fleet.threshold
    return Thresholds(np.full(len(fleet.table), limit, float), fleet._share)
