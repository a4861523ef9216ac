"""Hide the later readings, forecast them from the rest, and see how the forecasts did."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import Card, Displayed, figure, plural, progress, with_unit
from degkit._numerics import Mask
from degkit.data import screening
from degkit.data.inspections import DataSource, Inspections
from degkit.errors import Caution
from degkit.fleet.fold import Fold, later_half
from degkit.fleet.model_averaging import FixedOptions, usual_laws
from degkit.fleet.thresholds import Threshold, find_thresholds
from degkit.fleet.trend import find_trend
from degkit.inference.conditions import StressLaws
from degkit.inference.increments import Increments
from degkit.inference.scale import Transform, which_way
from degkit.models.parameters import Power

FEWEST_HIDDEN = 6  # readings, below which a backtest says too little to be quoted
# One unit's readings err together, so coverage may fall this far short of its level by chance,
SHORTFALL = 0.3
EXCESS = 0.25  # and the share on the unsafe side may be this much too high
TURNS = 5  # groups in which units="each" hides them
MISCOUNT = 2.5  # the ratio of failures seen to those forecast that is worth a caution
LUCK = 1e-3  # the chance below which such a count is not put down to luck


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Backtest(Displayed):
    """How forecasts of hidden readings fared. `dk.plot` draws it.

    Attributes
    ----------
    table : DataFrame
        A row for each hidden reading: the forecast's median and interval, the reading's `place`
        in it from 0 (less wear) to 1 (more), whether it is `inside` or `unsafe`, and its `score`.
    failures, expected_failures
        With a threshold: how many units reached it in the hidden readings, and the forecast.
    """

    data: Inspections
    level: float
    table: pd.DataFrame
    failures: int | None = None
    expected_failures: float | None = None
    _miscounted: bool = False
    _about_data: tuple[str, ...] = ()  # what was done to the readings, and the doubts about them

    @property
    def coverage(self) -> float:
        """The share of hidden readings inside their interval. It should be near `level`."""
        return float(self.table["inside"].mean())

    @property
    def unsafe(self) -> float:
        """The share that showed more wear than their interval allowed."""
        return float(self.table["unsafe"].mean())

    @property
    def score(self) -> float:
        """The mean continuous ranked probability score, in the readings' unit. Lower is better.

        It is a proper score: a wider interval cannot improve it by merely holding more.
        """
        return float(self.table["score"].mean())

    @property
    def caution(self) -> Caution | None:
        """What to tell a user, if the forecasts did worse than bad luck usually explains."""
        if len(self.table) < FEWEST_HIDDEN:
            return None
        covers = self.coverage >= self.level - SHORTFALL
        if covers and self.unsafe <= (1 - self.level) / 2 + EXCESS:
            return self._miscount() if self._miscounted else None
        if 2 * self.unsafe >= 1 - self.coverage:
            lesson = "wear ran ahead of the forecasts, so these lives may well be too long"
        else:
            lesson = "wear mostly fell short of the forecasts, so these lives may be too short"
        return Caution(
            f"A backtest on this data went badly. Forecast from the earlier readings, only "
            f"{self.coverage:.0%} of {len(self.table):,} later ones lay in their {self.level:.0%} "
            f"intervals, and {self.unsafe:.0%} were worse. The {lesson}. The early readings "
            "did not show how the wear would go on, and the present ones may not either. Inspect "
            "more often than the forecast advises.",
            "backtest",
        )

    def _miscount(self) -> Caution:
        """Intervals can hold the readings and still give risks that are far off."""
        seen, expected = self.failures or 0, self.expected_failures or 0
        lesson = (
            "too high, and many units that are listed as due may not be"
            if seen < expected
            else "too low, so inspect more often than the forecast advises"
        )
        return Caution(
            f"A backtest on this data misjudged the failures. Forecast from the earlier readings, "
            f"{expected:,.{1 if expected < 10 else 0}f} units should have reached the threshold in "
            f"the later ones, and {seen:,} did. The risks here may likewise be {lesson}. Repairs, "
            "rare jumps or wear that stalls can do this.",
            "backtest",
        )

    def summary(self) -> Card:
        """Coverage, the share on the unsafe side and the score, beside what to hope for."""
        rows: dict[str, tuple[str | int | None, str]] = {
            "inside the interval": (f"{self.coverage:.0%}", f"{self.level:.0%}"),
            "worse than the interval": (f"{self.unsafe:.0%}", f"{(1 - self.level) / 2:.0%}"),
            with_unit("score", self.data.level_unit): (figure(self.score, 3), "low"),
        }
        if self.expected_failures is not None:
            rows["failures"] = (self.failures, f"{self.expected_failures:.1f}")
        title = (
            f"Backtest of {plural(len(self.table), 'hidden reading')} of "
            f"{plural(self.table['unit'].nunique(), 'unit')}, {which_way(self.data.direction)}"
        )
        table = pd.DataFrame(rows.values(), list(rows), ["found", "expected"])
        notes = ["One unit's readings err together, so the shares are rough with few units."]
        notes += self._about_data
        return Card(title, table, [self.caution, *notes] if self.caution else notes)


def backtest(
    data: DataSource,
    threshold: Threshold = None,
    *,
    after: float | None = None,
    units: str | Iterable[str] | None = None,
    level: float = 0.9,
    power: Power | None = None,
    transform: Transform = None,
    stress_law: StressLaws = None,
) -> Backtest:
    """Test the fleet analysis's forecasts on readings that it is not shown.

    Parameters
    ----------
    data, threshold, level, power, transform, stress_law
        As in `analyse_fleet`. With a threshold, failures are counted too.
    after : float, optional
        Hide the readings after this age. By default, the later half of each unit's.
    units : list of str or "each", optional
        Hide the readings of these units only, and learn from the others' whole paths.
        "each" does so for all the units in turn, in five groups.

    Returns
    -------
    Backtest
        Each hidden reading beside its forecast, with the intervals' coverage and the continuous
        ranked probability score (CRPS; Gneiting & Raftery, 2007).

    Examples
    --------
    >>> import degkit as dk
    >>> test = backtest(dk.datasets.simulated_pumps(), threshold=5)
    >>> test.coverage > 0.8, test.caution
    (True, None)
    """
    trend = find_trend(data)
    data = trend.data
    limits = None if threshold is None else find_thresholds(data, threshold).each
    fixed = FixedOptions(power, transform, stress_law or usual_laws(data) or None)
    level, hidings = check.confidence(level), list(_hidings(data, after, units))
    turns = progress([hidden for hidden in hidings if hidden.any()] or hidings, "Backtest")
    test = summed_up([Fold.of(data, hidden, fixed, level) for hidden in turns], limits)
    doubts = [caution for caution in trend.cautions if caution.kind in screening.KINDS]
    return replace(test, _about_data=(*doubts, *screening.changes(data)))


def _hidings(
    data: Inspections, after: float | None, units: str | Iterable[str] | None
) -> Iterator[Mask]:
    """For each turn, the rows to hide. A renewal cycle's first reading always stays."""
    steps = Increments(data.spells())
    later = later_half(data) if after is None else data.time > check.number("after", after)
    later[steps.first] = False
    if units is None:
        yield later
    elif isinstance(units, str) and units == "each" and units not in data.units:
        yield from (later & (data.unit_index % TURNS == turn) for turn in range(TURNS))
    else:
        chosen = [data.units.index(unit) for unit in data.select(units).units]
        yield later & np.isin(data.unit_index, chosen)


def summed_up(folds: Sequence[Fold], limits: Array | None) -> Backtest:
    """The backtest that some folds make, with a limit for each unit if failures are to count."""
    table = pd.concat([fold.table for fold in folds]).sort_index().reset_index(drop=True)
    test = Backtest(data=folds[0].whole.source, level=folds[0].level, table=table)
    if limits is None:
        return test
    counts, by_draw, shown = zip(*(fold.failures(limits) for fold in folds), strict=True)
    seen, expected = sum(counts), float(sum(map(np.mean, by_draw)))
    # Given the parameters the count is about Poisson. The folds' errors are taken to go together.
    means = sum(np.quantile(each, np.linspace(0, 1, 60)) for each in by_draw)
    chance = 1.0
    if MISCOUNT * seen < expected:
        chance = np.mean(special.pdtr(seen, means))
    elif seen > MISCOUNT * max(expected, sum(shown)):
        chance = np.mean(special.pdtrc(seen - 1, means + max(sum(shown) - expected, 0)))
    return replace(test, failures=seen, expected_failures=expected, _miscounted=chance < LUCK)
