"""A row for each unit: its remaining life, its risk and what to do."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit._checks import Numbers
from degkit._numerics import Mask
from degkit.data.inspections import Inspections
from degkit.fleet.dates import Calendar
from degkit.fleet.thresholds import Thresholds
from degkit.inference.increments import Increments
from degkit.lifetime import Lifetime

FAILED, DUE, KEEP = "replace now", "replace before next inspection", "keep in service"
OVERDUE = "inspect now"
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
        "age": data.time[last],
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
    return pd.DataFrame(columns, pd.Index(data.units, name="unit"))


def is_overdue(unread: Numbers, chance: Numbers, interval: float, risk: float) -> Mask | bool:
    """Whether a unit has missed two inspections, or has used up its risk while `unread`."""
    # The margin keeps a leap day from making two years more than twice one.
    return (unread > 1.01 * MISSED * interval) | ((chance > risk) & (unread > 0))


def by_urgency(table: pd.DataFrame) -> pd.DataFrame:
    """Failed units first; then, with dates, those likeliest to have failed unseen."""
    since = table[SINCE].round(2) if SINCE in table else np.zeros(len(table))
    keys = (table["act within"], -since, table["action"] == KEEP, table["action"] != FAILED)
    return table.iloc[np.lexsort(keys)]


def with_text_dates(table: pd.DataFrame) -> pd.DataFrame:
    """For display and export."""
    if LAST not in table:
        return table
    overdue = np.where(table["overdue"], "yes", "no")
    return table.assign(**{LAST: table[LAST].dt.strftime("%Y-%m-%d"), "overdue": overdue})
