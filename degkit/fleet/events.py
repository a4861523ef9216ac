"""Units that have failed or were retired: what a status or a censored reading does to the table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from degkit._checks import Array
from degkit._display import amount, first_few, plural
from degkit._messages import advice
from degkit._numerics import Mask
from degkit.data.inspections import Inspections
from degkit.data.operations import with_status
from degkit.errors import Caution
from degkit.fleet.dates import find_calendar
from degkit.fleet.table import FAILED, MISSED, is_working
from degkit.fleet.thresholds import thresholds_of
from degkit.inference.increments import Increments
from degkit.lifetime import Lifetime

if TYPE_CHECKING:
    from degkit.fleet.result import Fleet

UNFORESEEN = 0.01  # a failure with a lower risk than this is not explained by the threshold
ONE_VISIT = 0.9  # intervals, since a visit may come a little early
LONG_GAP = 0.95  # a quantile of the gaps between readings; on a random schedule, these are usual
MOST_SPELT_OUT = 20  # units, in advice that lists them


def as_failed(life: Lifetime, failed: np.ndarray) -> Lifetime:
    """The same lives, with none left to the units that have `failed`."""
    lives = life.law_array
    return replace(life, law_array=replace(lives, certain=np.where(failed, 0, lives.certain)))


def have_failed(data: Inspections, limits: Array) -> Mask:
    """The units whose status says so, or whose last reading is censored at or past their limit.

    A reading of ">10" is no measurement that error could explain: it says that 10 was passed.
    """
    side, margin = _last_censored(data, limits)
    return with_status(data, "failed") | ((side > 0) & (margin <= 0))


def _last_censored(data: Inspections, limits: Array) -> tuple[Array, Array]:
    """By unit: 1 if it is worse than its last reading, -1 if better, or 0; and the wear left."""
    last = Increments(data).last
    side = data._censored[data.measure][last] if data.measure in data._censored else 0.0 * last
    return data.direction * side, data.direction * (limits - data.values[last])


def about_censoring(fleet: Fleet) -> Iterator[Caution]:
    """A last reading that is only a limit may leave it open whether the unit has failed."""
    side, margin = _last_censored(fleet.data, thresholds_of(fleet).each)
    if (worse := fleet.table.index[(side > 0) & is_working(fleet.table)]).size:
        yield Caution(
            f"{plural(len(worse), 'unit')} ({first_few(worse, 4)}) last read beyond the gauge's "
            "limit, which is short of the threshold. The life shown counts from that limit, so it "
            "is an upper bound, and the unit may have failed. Measure it in another way.",
            "reading",
        )
    if (better := fleet.table.index[(side < 0) & (margin <= 0)]).size:
        yield Caution(
            f"{plural(len(better), 'unit')} ({first_few(better, 4)}) last read short of a limit of "
            "detection that is itself at or past the threshold. The limit was taken for the "
            "reading, but the unit may be sound. Measure it in another way.",
            "reading",
        )


def about_early_failures(fleet: Fleet, by_readings: Lifetime) -> Iterator[Caution]:
    """A failure well short of the threshold is evidence against the threshold.

    `by_readings` is what was forecast for each unit without its status.
    """
    early = np.flatnonzero(with_status(fleet.data, "failed"))
    if early.size:
        early = early[np.asarray(by_readings[early].cdf(fleet.interval)) < UNFORESEEN]
    if early.size:
        readings, unit = fleet.table["reading"].iloc[early], fleet.data.level_unit
        limit = thresholds_of(fleet).in_words(unit)
        named = first_few(
            readings.items(), 4, lambda each: f"{each[0]!r} at {amount(each[1], unit, 3)}"
        )
        yield Caution(
            f"{plural(early.size, 'unit')} failed well short of {limit}: {named}. That is evidence "
            "against the threshold, or of another way to fail. The forecast allows for neither, "
            "so the other units' lives may be too long. " + advice("Check {threshold=}."),
            "threshold",
        )


def about_failures_long_ago(fleet: Fleet) -> Iterator[Caution]:
    """A unit that failed, and was not read at later visits, has probably been replaced since."""
    failed = (fleet.table["action"] == FAILED).to_numpy()
    if fleet.as_of is None or not failed.any() or (calendar := find_calendar(fleet.data)) is None:
        return
    # A unit that is beyond the gauge may have had later visits, which the reader leaves out.
    side, _ = _last_censored(fleet.data, thresholds_of(fleet).each)
    unread = np.where(failed & (side <= 0), calendar.since, 0)
    steps = Increments(fleet.data)
    long_gap = np.quantile(steps.span, LONG_GAP) if unread.any() and steps.span.size else 0
    if unread.max() <= 1.01 * max(MISSED * fleet.interval, long_gap):
        return
    # These records keep old units. So one that missed a single visit is likely to be gone too,
    # and so are those at whose last visit just as many new units were first read.
    arrived = calendar.since + fleet.data.time[steps.last] - fleet.data.time[steps.first]
    left, came = Counter(calendar.since[failed].round(6)), Counter(arrived[~failed].round(6))
    succeeded = np.array([came[since] == left[since] for since in calendar.since.round(6)])
    usual = 0 if failed.all() else min(np.median(calendar.since[~failed]), fleet.interval)
    gone = fleet.table.index[failed & (succeeded | (unread > usual + ONE_VISIT * fleet.interval))]
    longest = amount(unread.max(), fleet.data.time_unit, 2)
    fix = 'If so, write "retired" for them in a column' + advice(", and name it with {status=}")
    if len(status := {**fleet.data.status, **dict.fromkeys(gone, "retired")}) <= MOST_SPELT_OUT:
        fix += advice("; or give {status=}", status=status)
    yield Caution(
        f"{plural(len(gone), 'failed unit')} ({first_few(gone, 4)}) had gone unread for up to "
        f"{longest} by the latest reading, and may be out of service already. The plan and the "
        "budget replace each of them now. " + fix + ".",
        "status",
    )
