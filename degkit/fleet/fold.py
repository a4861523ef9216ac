"""One fold of a backtest: a forecast from some readings, against the others."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from degkit._checks import Array
from degkit._display import plural
from degkit._numerics import Index, Mask
from degkit.data.inspections import Inspections
from degkit.data.operations import only_rows
from degkit.errors import InputError
from degkit.fleet.model_averaging import FixedOptions, average
from degkit.inference.increments import Increments
from degkit.inference.posterior import PosteriorDraws

FEWEST_STEPS = 3  # to forecast from
SIMULATED = 2000  # readings for each draw, if few are hidden


def later_half(data: Inspections) -> Mask:
    """The rows in the later half of each renewal cycle."""
    steps = Increments(data.spells())
    unit = steps.data.unit_index
    return np.arange(len(data)) - steps.first[unit] > (steps.last - steps.first + 1)[unit] // 2


@dataclass(frozen=True, eq=False)
class Fold:
    """The draws that were fitted to the steps `seen`, and a `table` of the hidden readings."""

    whole: Increments
    seen: Increments
    parts: list[PosteriorDraws]
    level: float
    table: pd.DataFrame
    worst: Array  # for each simulated future and each unit with hidden readings, the worst of them

    @classmethod
    def of(
        cls,
        data: Inspections,
        hidden: Mask,
        fixed: FixedOptions,
        level: float = 0.9,
    ) -> Fold:
        """Forecast the `hidden` rows of data whose direction is settled."""
        whole, rows = Increments(data.spells(), 1.0, data), np.flatnonzero(hidden)
        if not rows.size:
            raise InputError(
                "No reading is left to hide. A backtest needs units with three or more readings, "
                "or an age in after= that is earlier than their last."
            )
        if len(seen := Increments(only_rows(whole.data, ~hidden))) < FEWEST_STEPS:
            raise InputError(
                f"Hiding those readings leaves {plural(len(seen), 'step')} to forecast from, and "
                f"a backtest needs {FEWEST_STEPS}. Give a later age in after=, or add readings."
            )
        parts, rng = average(seen, fixed)[0], np.random.default_rng(0)
        repeats = int(np.clip(SIMULATED // len(rows), 1, 20))  # of each draw's future
        with np.errstate(all="ignore"):
            drawn = np.vstack([p.readings(whole, rows, rng) for p in parts for _ in range(repeats)])
        firsts = np.unique(whole.data.unit_index[rows], return_index=True)[1]
        worst = np.maximum.reduceat(data.direction * drawn, firsts, axis=1)
        return cls(whole, seen, parts, level, _judged(data, rows, drawn, level), worst)

    def failures(self, limits: Array) -> tuple[int, Array, float]:
        """How many units read past their limit while hidden, and the failures under each draw.

        Noise can put a working unit's reading past it, so last is how many should read so.
        """
        whole, seen, worse = self.whole, self.seen, self.whole.source.direction
        own, reached = limits[whole.source.unit_index[whole.first]], worse * whole.data.values
        # A record that stops at failure would otherwise have run as long as any.
        ended = reached[whole.last] >= worse * own
        end = np.where(ended, whole.data.time.max(), whole.data.time[whole.last])
        working = np.maximum.reduceat(worse * seen.data.values, seen.first) < worse * own
        hidden = whole.last - whole.first > seen.last - seen.first
        tested = np.flatnonzero(working & hidden)
        watched = (end - seen.data.time[seen.last])[tested]
        with np.errstate(all="ignore"):
            hazards = [part.of_data(own, worse).hazards(watched, tested) for part in self.parts]
        failed = np.maximum.reduceat(reached, whole.first) >= worse * own
        shown = (self.worst[:, working[hidden]] >= worse * own[tested]).sum(axis=1).mean()
        return int(failed[tested].sum()), -np.expm1(-np.vstack(hazards)).sum(axis=1), shown


def _judged(data: Inspections, rows: Index, drawn: Array, level: float) -> pd.DataFrame:
    """Each hidden reading against its column of simulated ones."""
    worse, true, side = data.direction, data.values[rows], (1 - level) / 2
    # A transform can send a forecast to infinity; beyond this reach all are equally wrong.
    reach = 3 * np.ptp(data.values)
    drawn = np.sort(np.clip(drawn, data.values.min() - reach, data.values.max() + reach), axis=0)
    low, median, high = np.quantile(drawn, [side, 0.5, 1 - side], axis=0)
    ranks = (2 * np.arange(len(drawn)) + 1 - len(drawn)) / len(drawn) ** 2
    slack = 1e-12 * reach
    columns = {
        "unit": np.array(data.units, dtype=object)[data.unit_index[rows]],
        "time": data.time[rows],
        "reading": true,
        "median": median,
        "low": low,
        "high": high,
        "place": (1 + np.sign(worse * (true - drawn)).mean(axis=0)) / 2,
        "inside": (low - slack <= true) & (true <= high + slack),
        "unsafe": true > high + slack if worse > 0 else true < low - slack,
        "score": np.abs(drawn - true).mean(axis=0) - ranks @ drawn,
    }
    return pd.DataFrame(columns, rows)
