"""A simulated run of a policy, with everything that happened in it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from degkit.maintenance.costs import Costs
from degkit.maintenance.engines.simulation import Lives
from degkit.maintenance.problem import ProblemSpec
from degkit.maintenance.result import PolicyResult


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation(PolicyResult):
    """A `PolicyResult` estimated from simulated cycles, laid end to end in `events`."""

    _events: Callable[[], pd.DataFrame]

    @cached_property
    def events(self) -> pd.DataFrame:
        """One row for each event, in order.

        The columns are time, cycle, age, event, level (read at inspections), cost and total.
        An event is an "inspection", a "failure" by wear, a "shock", or a "preventive" or
        "corrective" replacement. Downtime is charged with the replacement that ends it.
        """
        return self._events()


def list_events(problem: ProblemSpec, lives: Lives, costs: Costs) -> pd.DataFrame:
    """The history of some lives, laid end to end."""
    length, failed, stop, downtime = lives.cycles()
    cycle = np.arange(len(stop))
    owner = np.repeat(cycle, lives.counts)
    held = lives.number <= stop[owner]
    failures = {
        "cycle": cycle[failed],
        "age": (length - downtime)[failed],
        "event": np.where(lives.by_shock[failed], "shock", "failure"),
        "level": np.nan,
        "cost": 0.0,
    }
    inspections = {
        "cycle": owner[held],
        "age": lives.age[held],
        "event": "inspection",
        "level": problem.scale.reading(lives.damage[held]),
        "cost": costs.inspection,
    }
    replacements = {
        "cycle": cycle,
        "age": length,
        "event": np.where(failed, "corrective", "preventive"),
        "level": np.nan,
        "cost": np.where(failed, costs.corrective + costs.downtime * downtime, costs.preventive),
    }
    parts = [pd.DataFrame(part) for part in (failures, inspections, replacements)]
    events = pd.concat([part for part in parts if len(part)], ignore_index=True)
    events = events.iloc[np.lexsort((events["age"], events["cycle"]))].reset_index(drop=True)
    events.insert(0, "time", (length.cumsum() - length)[events["cycle"]] + events["age"])
    return events.assign(cycle=events["cycle"] + 1, total=events["cost"].cumsum())
