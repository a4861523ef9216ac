"""A row for each unit: its remaining life, its risk and what to do."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit._checks import Numbers
from degkit._numerics import Mask
from degkit.data.inspections import Inspections
from degkit.data.operations import with_status, written_ages
from degkit.fleet.dates import Calendar
from degkit.fleet.thresholds import Thresholds
from degkit.inference.increments import Increments
from degkit.lifetime import Lifetime

FAILED, DUE, KEEP = "replace now", "replace before next inspection", "keep in service"
OVERDUE, RETIRED = "inspect now", "retired"
RISK = "P(fail by next inspection)"
LAST, SINCE = "last inspection", "P(failed since)"
MISSED = 2  # intervals without a reading, after which a unit is overdue whatever its risk


def unit_table(
    data: Inspections,
    life: Lifetime,
    thresholds: Thresholds,
    calendar: Calendar | None,
    *,
    level: float,
    interval: float,
    risk: float,
) -> pd.DataFrame:
    """The first eight columns are always there; the others come with what the data has."""
    last, side = Increments(data).last, 50 * (1 - level)
    low, high = life.interval(level)
    median, chance = life.median(), life.cdf(interval)
    columns: dict[str, ArrayLike] = {
        "age": written_ages(data)[last],
        "reading": data.values[last],
        "median": median,
        f"{side:.4g}%": low,
        f"{100 - side:.4g}%": high,
        RISK: chance,
        "act within": low if np.isclose(100 * risk, side, atol=0) else life.ppf(risk),
        "action": np.select([median == 0, chance > risk], [FAILED, DUE], KEEP),
    }
    if thresholds.common is None:
        columns["threshold"] = thresholds.each
    if data.renewed is not None and data.renewed.any():
        columns["renewals"] = np.bincount(data.unit_index, data.renewed).astype(int)
    if calendar is not None:
        since = life.cdf(calendar.since)
        late = is_overdue(calendar.since, since, interval, risk)
        columns |= {LAST: calendar.last, SINCE: since, "overdue": late & (median > 0)}
        columns["action"] = np.where(late & (columns["action"] == KEEP), OVERDUE, columns["action"])
    table = pd.DataFrame(columns, pd.Index(data.units, name="unit"))
    if (retired := with_status(data, "retired")).any():  # they carry no risk, and need nothing
        idle = {RISK: 0.0, "act within": np.inf, "action": RETIRED, SINCE: 0.0, "overdue": False}
        for name in idle.keys() & set(table):
            table.loc[retired, name] = idle[name]
    return table


def is_working(table: pd.DataFrame) -> Mask:
    """For each unit, whether it is in service and has not failed."""
    return ~table["action"].isin([FAILED, RETIRED]).to_numpy()


def is_overdue(unread: Numbers, chance: Numbers, interval: float, risk: float) -> Mask | bool:
    """Whether a unit has missed two inspections, or has used up its risk while `unread`."""
    # The margin keeps a leap day from making two years more than twice one.
    return (unread > 1.01 * MISSED * interval) | ((chance > risk) & (unread > 0))


def by_urgency(table: pd.DataFrame) -> pd.DataFrame:
    """Failed units first; then, with dates, those likeliest to have failed unseen; retired last."""
    since = table[SINCE].round(2) if SINCE in table else np.zeros(len(table))
    action = table["action"]
    keys = (table["act within"], -since, action == KEEP, action != FAILED, action == RETIRED)
    return table.iloc[np.lexsort(keys)]


def with_text_dates(table: pd.DataFrame) -> pd.DataFrame:
    """For display and export."""
    if LAST not in table:
        return table
    overdue = np.where(table["overdue"], "yes", "no")
    return table.assign(**{LAST: table[LAST].dt.strftime("%Y-%m-%d"), "overdue": overdue})
