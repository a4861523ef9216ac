"""Every policy at its best, side by side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from degkit import _checks as check
from degkit._display import Card, Displayed
from degkit.errors import InputError
from degkit.maintenance.age import SEEN_AT_ONCE, AgePolicy, _lifetime
from degkit.maintenance.costs import Costs, require_costs
from degkit.maintenance.engines.problem import Problem
from degkit.maintenance.policies import LevelPolicy, MeanLifePolicy, RiskPolicy
from degkit.maintenance.result import PolicyResult, per

INSPECTED = {"Level": LevelPolicy, "Risk": RiskPolicy, "Mean life": MeanLifePolicy}
UNEVEN = (
    "Age replacement and running to failure see a failure at once, for free. The inspected "
    "policies find it only at the next inspection, and pay for the downtime."
)


@dataclass(frozen=True, eq=False, repr=False)
class PolicyComparison(Displayed):
    """What `compare_policies` returns. `dk.plot` draws it.

    Attributes
    ----------
    results : dict
        A `PolicyResult` for each of "Run to failure", "Age", "Level", "Risk" and "Mean life".
    refused : dict
        Why a policy is missing from `results`.
    notes : tuple of str
        What was assumed.
    """

    results: Mapping[str, PolicyResult]
    refused: Mapping[str, str]
    notes: tuple[str, ...]

    def __getitem__(self, name: str) -> PolicyResult:
        if name in self.refused:
            raise InputError(self.refused[name])
        return self.results[check.choice("policy", name, self.results)]

    @property
    def best(self) -> PolicyResult:
        """The cheapest plan that keeps a unit in service; the simplest, if several tie.

        A tie is a difference under 0.01%, or within two standard errors if simulated.
        """
        plans = [result for result in self.results.values() if result.cycle_length < np.inf]
        plans = plans or list(self.results.values())
        least = min(plans, key=lambda result: result.cost_rate)

        def ties(result: PolicyResult) -> bool:
            noise = 2 * np.hypot(result.stderr, least.stderr)
            return bool(result.cost_rate - least.cost_rate <= max(1e-4 * least.cost_rate, noise))

        return next(filter(ties, plans))

    def to_frame(self) -> pd.DataFrame:
        """A row for each policy: its cost rate, the four parts of that, and its plan."""
        simulated = any(result.stderr for result in self.results.values())
        rows = {
            name: {"cost rate": result.cost_rate}
            | ({"standard error": result.stderr} if simulated else {})
            | ({"present value": result.present_value} if result.costs.discount else {})
            | result.by_kind
            | {"P(failure)": result.p_corrective, "plan": result.plan}
            for name, result in self.results.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy")

    def summary(self) -> Card:
        """The table, and what it assumes."""
        kind = "equivalent costs" if self.best.costs.discount else "costs"
        title = f"Each policy at its best: {kind} {per(self.best.time_unit)}"
        return Card(title, self.to_frame(), self.notes)


def compare_policies(
    model: Any, threshold: Any = None, *, costs: Costs, start: float | None = None
) -> PolicyComparison:
    """Optimise the three inspection policies and age replacement, beside running to failure.

    The age policy sees a failure at once, while the inspected ones do not. A policy that cannot
    plan for this model is left out, with a note that says why.

    Examples
    --------
    >>> import degkit as dk
    >>> costs = dk.Costs(inspection=1, preventive=50, corrective=300, downtime=25)
    >>> plans = compare_policies(dk.GammaProcess(shape=1, rate=1), threshold=15, costs=costs)
    >>> plans.to_frame()["cost rate"].round(2).to_dict()
    {'Run to failure': 19.35, 'Age': 6.63, 'Level': 5.38, 'Risk': 5.38, 'Mean life': 5.38}
    """
    costs, refused = require_costs(costs, to_optimize=True), {}
    try:
        problem = Problem.of(model, threshold, start=start)
    except InputError as error:
        life, refused = _lifetime(model, threshold, start), dict.fromkeys(INSPECTED, str(error))
    else:
        life = problem.life
    results = {
        "Run to failure": AgePolicy(age=np.inf).evaluate(life, costs=costs),
        "Age": AgePolicy.optimize(life, costs=costs),
    }
    for name, policy in () if refused else INSPECTED.items():
        try:
            results[name] = policy._optimize(problem, costs)
        except InputError as error:
            refused[name] = str(error)

    own: dict[str, list[str]] = {}
    for name, result in results.items():
        for note in result.notes:
            if note not in (*life.notes, SEEN_AT_ONCE):
                own.setdefault(note, []).append(name)
    for name, reason in refused.items():
        own.setdefault(f"Left out. {reason}", []).append(name)
    notes = [UNEVEN] if len(results) > 2 else [SEEN_AT_ONCE]
    if len(results) > 2 and problem.ageless:
        notes.append("Age does not matter here, so the three inspected policies are one policy.")
    notes += [f"{', '.join(names)}: {note}" for note, names in own.items()]
    return PolicyComparison(results, refused, (*notes, *life.notes))
