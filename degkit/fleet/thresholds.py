"""The reading at which each unit fails, checked against the data before anything is fitted."""

from __future__ import annotations

import re
from ast import literal_eval
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import amount, figure
from degkit._messages import advice
from degkit.data.inspections import Inspections
from degkit.data.rows import own_labels
from degkit.errors import InputError
from degkit.fleet.trend import measure_name
from degkit.inference.increments import Increments
from degkit.inference.path_internals import unit_thresholds
from degkit.inference.scale import which_way

if TYPE_CHECKING:
    from degkit.fleet.result import Fleet

Threshold: TypeAlias = float | str | Mapping[str, float] | pd.Series | None


@dataclass(frozen=True, eq=False)
class Thresholds:
    """One reading for `each` unit; `share` if that is a part of the unit's first reading."""

    each: Array
    share: float | None = None

    @property
    def common(self) -> float | None:
        """The threshold, if all units have the same."""
        return None if np.ptp(self.each) else float(self.each[0])

    def in_words(self, unit: str | None) -> str:
        """'the threshold of 5 mm', or what stands for it."""
        if self.common is not None:
            return f"the threshold of {amount(self.common, unit, 6)}"
        if self.share is not None:
            return f"{100 * self.share:g}% of the unit's first reading"
        return "the unit's own threshold"

    def for_new_unit(self) -> float:
        """The one threshold that a long-run policy needs."""
        if self.common is None and self.share is None:
            raise InputError(
                "A policy for new units needs one threshold, but these run from "
                f"{figure(self.each.min())} to {figure(self.each.max())}. "
                + advice("Give the new units' as {threshold=}.")
            )
        return float(self.each.mean()) if self.common is None else self.common


def thresholds_of(fleet: Fleet) -> Thresholds:
    """A fleet's `threshold` with a value for `each` unit, in the table's order."""
    limit = list(fleet.threshold.values()) if isinstance(fleet.threshold, dict) else fleet.threshold
    return Thresholds(np.full(len(fleet.table), limit, float), fleet._share)


def share_of(threshold: Threshold) -> float | None:
    """0.8 for "80%"; None for anything that is not written as a percentage."""
    found = isinstance(threshold, str) and re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", threshold)
    return float(found[1]) / 100 if found else None


def in_percent(data: Inspections) -> bool:
    """Whether the measure is itself a percentage, by its unit or its name."""
    words = f"{data.measure} {data.level_unit or ''}".casefold()
    return bool(re.search(r"%|per ?cent|prozent|pour ?cent|porcent|(?<![a-z])pct", words))


def as_a_reading(share: float) -> str:
    """Advice for one who wrote "80%", and meant a reading of 80."""
    number = literal_eval(f"{100 * share:.12g}")
    return advice("If you meant a reading of {threshold}, give {threshold=}.", threshold=number)


def find_thresholds(data: Inspections, threshold: Threshold) -> Thresholds:
    """From a number, a dict by unit, a percentage, or None for the data's own."""
    share = share_of(threshold)
    first = data.values[Increments(data).first]
    if share is not None:
        if not first.all():
            raise InputError(
                f"Unit {data.units[np.argmin(first != 0)]!r} starts at 0, so {100 * share:g}% "
                "of its first reading is no threshold. Give the reading at failure as a number, "
                "with no % sign. " + advice("If 0 stands for no reading, give {missing=0}.")
            )
        # Rounded, or a reading of exactly 80% would fall on either side by chance.
        found = Thresholds(np.array([float(f"{x:.14g}") for x in share * first]), share)
    elif threshold is None or isinstance(threshold, Mapping | pd.Series):
        found = Thresholds(_by_unit(data, threshold))
    elif isinstance(threshold, str):
        raise InputError(
            f"threshold is the text {threshold!r}. Give a number, a dict by unit, or a share of "
            'the first reading such as "80%". '
            + advice("For a column of the file, read it with {thresholds=}.")
        )
    else:
        found = Thresholds(np.full(len(first), check.number("threshold", threshold)))
    return found


def checked_thresholds(data: Inspections, threshold: Threshold) -> Thresholds:
    """`find_thresholds`, refusing those that lie on the good side of a new unit."""
    found = find_thresholds(data, threshold)
    _check_side(data, found)
    return found


def _by_unit(data: Inspections, threshold: Mapping[str, float] | None) -> Array:
    given = {} if threshold is None else dict(threshold.items())
    given = dict(zip(own_labels(given, data.units), given.values(), strict=True))
    known = dict.fromkeys(data.units)
    for unit in given:
        check.choice("unit", unit, known)
    limits = {**data.thresholds, **given}
    if not limits:
        raise InputError(
            "No threshold is given. Give the reading at which a unit has failed"
            + advice(" as {threshold=}, or name a column of each unit's own with {thresholds=}")
            + "."
        )
    return unit_thresholds(
        {u: check.number(f"The threshold of {u!r}", v) for u, v in limits.items() if u in known},
        data.units,
    )


def _check_side(data: Inspections, found: Thresholds) -> None:
    worse, steps, rows = data.direction, Increments.of(data), Increments(data).first
    first, age = data.values[rows], data.time[rows]
    margin = worse * (found.each - first)
    if age.min() > 0 and len(steps) and found.share is None:  # run the trend back to age 0
        margin = np.r_[margin, np.mean(margin + age * steps.size.sum() / steps.span.sum())]
    if margin.max() > 0 or not len(steps):  # with no step, the fits have the better advice
        return
    moves, side = ("rises", "above") if worse > 0 else ("falls", "below")
    reverse = advice('; or if lower is worse, give {direction="falls"}')
    if worse < 0:
        reverse = advice('; or if higher is worse, give {direction="rises"}')
    if data.trend != moves:
        moves = "starts"
    start = figure(np.median(first))
    limit = found.in_words(data.level_unit).replace("the threshold", "a threshold")
    fix = f"a share {side} 100%" if found.share else f"the reading at failure, {side} {start}"
    name = measure_name(data)
    meant = " " + as_a_reading(found.share) if found.share and in_percent(data) else ""
    raise InputError(
        f"{name[0].upper()}{name[1:]} {moves} from about {start}, and it was taken that "
        f"{which_way(worse)}, so it cannot fail at {limit}: every unit was past that when first "
        f"read. Give {fix}" + reverse + "." + meant
    )
