"""Hide the later readings, forecast them from the rest, and see how the forecasts did."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import Card, Displayed, figure, plural, progress, with_unit
from degkit.data.inspections import Inspections
from degkit.errors import Caution, InputError
from degkit.fleet.averaging import Assumed, average, usual_laws
from degkit.fleet.thresholds import find_thresholds
from degkit.fleet.trend import find_trend
from degkit.inference.increments import Increments, Power
from degkit.inference.scale import which_way
from degkit.lifetime.averaged import Averaged
from degkit.lifetime.distribution import life_of

Mask = NDArray[np.bool_]
FEWEST_STEPS = 3  # to forecast from
TURNS = 5  # groups in which units="each" hides them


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
        side = (1 - self.level) / 2
        if len(self.table) < 6 or (
            self.coverage >= self.level - 0.3 and self.unsafe <= side + 0.25
        ):
            return None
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

    def summary(self) -> Card:
        """Coverage, the share on the unsafe side and the score, beside what to hope for."""
        rows: dict[str, tuple[Any, Any]] = {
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
        return Card(title, table, [self.caution, *notes] if self.caution else notes)


def backtest(
    data: Any,
    threshold: Any = None,
    *,
    after: float | None = None,
    units: str | Iterable[str] | None = None,
    level: float = 0.9,
    power: Power | None = None,
    transform: Any = None,
    stress_law: Any = None,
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

    Examples
    --------
    >>> import degkit as dk
    >>> test = backtest(dk.datasets.simulated_pumps(), threshold=5)
    >>> test.coverage > 0.8, test.caution
    (True, None)
    """
    data = find_trend(data).data
    limits = None if threshold is None else find_thresholds(data, threshold).each
    assumed = Assumed(power, transform, stress_law or usual_laws(data) or None)
    return run(data, limits, assumed, check.confidence(level), list(_hidings(data, after, units)))


def later_half(data: Inspections) -> Mask:
    """The rows in the later half of each spell."""
    steps = Increments(data.spells())
    unit = steps.data.unit_index
    return np.arange(len(data)) - steps.first[unit] > (steps.last - steps.first + 1)[unit] // 2


def _hidings(data: Inspections, after: float | None, units: Any) -> Iterator[Mask]:
    """For each turn, the rows to hide. A spell's first reading always stays."""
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


def run(
    data: Inspections,
    limits: Array | None,
    assumed: Assumed,
    level: float,
    hidings: list[Mask],
    near: Any = (),
    effort: float = 1,
) -> Backtest:
    """The backtest of data whose direction is settled, with a limit for each unit."""
    whole, worse, tables, chances, failed = Increments(data.spells()), data.direction, [], 0.0, 0
    if not (hidings := [hidden for hidden in hidings if hidden.any()]):
        raise InputError(
            "No reading is left to hide. A backtest needs units with three or more readings, or "
            "an age in after= that is earlier than their last."
        )
    for hidden in progress(hidings, "Backtest"):
        seen, rows = whole.data.only_rows(~hidden), np.flatnonzero(hidden)
        if len(steps := Increments(seen)) < FEWEST_STEPS:
            raise InputError(
                f"Hiding those readings leaves {plural(len(steps), 'step')} to forecast from, and "
                f"a backtest needs {FEWEST_STEPS}. Give a later age in after=, or add readings."
            )
        parts, rng = average(seen, assumed, near, effort)[0], np.random.default_rng(0)
        repeats = int(np.clip(effort**2 * 2000 // len(rows), 1, 20))  # of each draw's future
        with np.errstate(all="ignore"):
            drawn = [part.readings(whole, rows, rng) for part in parts for _ in range(repeats)]
        tables.append(_judged(data, rows, np.vstack(drawn), level))
        if limits is not None:
            own, reached = limits[data.unit_index[whole.first]], worse * data.values
            law = Averaged([part.of_data(own, worse) for part in parts])
            # A record that stops at failure would otherwise have run as long as any.
            ended = reached[whole.last] >= worse * own
            end = np.where(ended, whole.data.time.max(), whole.data.time[whole.last])
            watched = (end - seen.time[steps.last]) * (
                whole.last - whole.first > steps.last - steps.first
            )
            working = np.maximum.reduceat(worse * seen.values, steps.first) < worse * own
            tested = np.flatnonzero(working & (watched > 0))
            chances += life_of(law, tested).cdf(watched[tested]).sum()
            failed += int((np.maximum.reduceat(reached, whole.first) >= worse * own)[tested].sum())
    return Backtest(
        data=data,
        level=level,
        table=pd.concat(tables).sort_index().reset_index(drop=True),
        failures=None if limits is None else failed,
        expected_failures=None if limits is None else float(chances),
    )


def _judged(data: Inspections, rows: Any, drawn: Array, level: float) -> pd.DataFrame:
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
