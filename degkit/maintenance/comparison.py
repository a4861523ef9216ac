"""Every policy at its best, side by side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from degkit import _checks as check
from degkit._display import Card, Displayed, figure
from degkit.errors import InputError, Note, message_of
from degkit.lifetime import Lifetime
from degkit.maintenance.adaptive import AdaptivePolicy
from degkit.maintenance.age import SEEN_AT_ONCE, AgePolicy
from degkit.maintenance.costs import Costs, require_costs
from degkit.maintenance.periodic import PeriodicPolicy
from degkit.maintenance.policies import LevelPolicy, MeanLifePolicy, RiskPolicy
from degkit.maintenance.problem import (
    LifetimeLike,
    Problem,
    ProblemSpec,
    Threshold,
    as_problem,
    one_lifetime,
)
from degkit.maintenance.result import PolicyResult, per

INSPECTED: dict[str, type[PeriodicPolicy | AdaptivePolicy]] = {
    "Level": LevelPolicy,
    "Risk": RiskPolicy,
    "Mean life": MeanLifePolicy,
}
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
        A `PolicyResult` for each of "Run to failure", "Age", "Level", "Risk" and "Mean life",
        and for "Adaptive" if that was asked for.
    refused : dict
        Why a policy is missing from `results`.
    notes : tuple of str
        What was assumed.
    """

    results: Mapping[str, PolicyResult]
    refused: Mapping[str, str]
    notes: tuple[str, ...]
    _problem: ProblemSpec | None = None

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

    def gauge_worth(self, noise_sd: float = 0) -> float:
        """What a gauge with this error would save per unit of time; by default, an exact one.

        It is the cost of the cheapest policy that inspects, less that of the same kind of policy
        optimised for the other gauge.

        Parameters
        ----------
        noise_sd : float
            The standard deviation of the other gauge's measurement error.

        Returns
        -------
        float
            The saving, which is negative for a worse gauge.
        """
        now, then = self._with_noise(noise_sd)
        return now.cost_rate - then.cost_rate

    def _with_noise(self, noise_sd: float) -> tuple[PolicyResult, PolicyResult]:
        inspected = [r for r in self.results.values() if not isinstance(r.policy, AgePolicy)]
        if self._problem is None or not inspected:
            raise InputError("No policy here inspects, so the gauge makes no difference.")
        now = min(inspected, key=lambda result: result.cost_rate)
        other = self._problem.with_noise(check.non_negative("noise_sd", noise_sd))
        return now, now.policy.optimize(Problem(other), costs=now.costs)

    def _gauge_note(self) -> Note:
        now, then = self._with_noise(0)
        saving, error = now.cost_rate - then.cost_rate, np.hypot(now.stderr, then.stderr)
        words = "nothing that the simulation can detect"
        if saving > 2 * error:
            each = figure(saving * now.cycle_length / now.inspections, 2)
            words = f"{figure(saving, 2)} {per(now.time_unit)} ({saving / now.cost_rate:.0%})"
            words += f", or about {each} an inspection"
        return Note(f"An exact gauge would save the best inspected policy {words}.", "gauge")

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
    model: LifetimeLike,
    threshold: Threshold = None,
    *,
    costs: Costs,
    adaptive: bool = False,
    start: float | None = None,
) -> PolicyComparison:
    """Optimise the three inspection policies and age replacement, beside running to failure.

    The age policy sees a failure at once, while the inspected ones do not. A policy that cannot
    plan for this model is left out, with a note that says why. Under measurement error, a note
    says what exact readings would save.

    Parameters
    ----------
    model : model, fit, predictive, Problem or Lifetime
        How a unit wears.
    threshold : float
        The level at which a unit fails. A `Problem` has its own.
    costs : Costs
        The costs, and any discount rate.
    adaptive : bool
        Add a row for `AdaptivePolicy`.
    start : float, optional
        With a fit, the reading of every new unit. By default they vary as in the data.

    Returns
    -------
    PolicyComparison
        Each policy at its best.

    Examples
    --------
    >>> import degkit as dk
    >>> costs = dk.Costs(inspection=1, preventive=50, corrective=300, downtime=25)
    >>> plans = compare_policies(dk.GammaProcess(shape=1, rate=1), threshold=15, costs=costs)
    >>> plans.to_frame()["cost rate"].round(2).to_dict()
    {'Run to failure': 19.35, 'Age': 6.63, 'Level': 5.38, 'Risk': 5.38, 'Mean life': 5.38}
    """
    costs, refused = require_costs(costs, to_optimize=True), {}
    wanted = INSPECTED | ({"Adaptive": AdaptivePolicy} if adaptive else {})
    try:
        problem = as_problem(model, threshold, start)
    except InputError as error:
        problem, refused = None, dict.fromkeys(wanted, message_of(error))
    life = problem.life if problem else one_lifetime(model, threshold, start)
    subject: Problem | Lifetime = Problem(problem) if problem else life
    results = {
        "Run to failure": AgePolicy(age=np.inf).evaluate(subject, costs=costs),
        "Age": AgePolicy.optimize(subject, costs=costs),
    }
    for name, policy in wanted.items():
        try:
            if isinstance(subject, Problem):
                results[name] = policy.optimize(subject, costs=costs)
        except InputError as error:
            refused[name] = message_of(error)

    own: dict[str, list[str]] = {}
    for name, result in results.items():
        for note in result.notes:
            if note not in (*life.notes, SEEN_AT_ONCE):
                own.setdefault(note, []).append(name)
    for name, reason in refused.items():
        own.setdefault("Left out. " + reason, []).append(name)
    notes = [UNEVEN] if len(results) > 2 else [SEEN_AT_ONCE]
    if len(results) > 2 and problem and problem.ageless:
        three = "policies with a fixed interval" if adaptive else "inspected policies"
        notes.append(f"Age does not matter here, so the three {three} are one policy.")
    plans = PolicyComparison(results, refused, (), problem and replace(problem, memo={}))
    if problem and problem.noise_sd and any(r.inspections for r in results.values()):
        notes.append(plans._gauge_note())
    notes += [f"{', '.join(names)}: " + note for note, names in own.items()]
    return replace(plans, notes=(*notes, *life.notes))
