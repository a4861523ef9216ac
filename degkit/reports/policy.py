"""What the reports say about a comparison of policies."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from degkit import _checks as check
from degkit._display import figure, with_unit
from degkit._messages import advice
from degkit.data.inspections import Inspections
from degkit.errors import InputError
from degkit.fleet import Fleet, checks
from degkit.fleet.analysis import planning_model
from degkit.inference.path_fit import PathFit
from degkit.inference.predictive import Predictive
from degkit.inference.scale import which_way
from degkit.maintenance import (
    AdaptivePolicy,
    MeanLifePolicy,
    PolicyComparison,
    PolicyResult,
    RiskPolicy,
)
from degkit.maintenance.periodic import PeriodicPolicy
from degkit.maintenance.result import per
from degkit.models.degradation_model import DegradationModel
from degkit.reports import words
from degkit.reports.analysis import about_new_units, analyse
from degkit.reports.draft import Findings
from degkit.reports.settings import Settings
from degkit.views import Scene, plot

UNMAINTAINED = "Run to failure"
_KINDS = {UNMAINTAINED: "run_to_failure", "Mean life": "mean_life"}
_FACTORS = (0.5, 2)  # by which the cost of a failure may have been misjudged
_MOST_LEVELS = 25  # rows in the table of control limits


def choose_fit(data: Inspections, settings: Settings) -> tuple[PathFit, Fleet]:
    """The fleet analysis of the data, after its best single fit."""
    fleet = analyse(data, settings, settings.threshold)
    if fleet.fit.conditions and settings.use is None:
        fix = advice("Give the one to plan for with {use=}.")
        raise InputError("The wear depends on the stress. " + fix)
    return fleet.fit, fleet


def forecaster(fit: PathFit, found: Fleet, settings: Settings) -> PathFit | Predictive:
    """`planning_model`, as saved notebooks ask for it."""
    return planning_model(found)


def verdict(result: PolicyResult) -> str:
    return f"{result.plan}. That costs {figure(result.cost_rate)} {per(result.time_unit)}."


def policy_results(plans: PolicyComparison) -> list[dict[str, Any]]:
    """The "policies" of the JSON."""
    measures = ("cost_rate", "stderr", "cycle_length", "p_corrective", "inspections", "downtime")
    return [
        {
            "name": _KINDS.get(name, name.lower()),
            "best": result is plans.best,
            "plan": result.plan,
            "settings": asdict(result.policy),
            **{key: getattr(result, key) for key in measures},
            "cost_by_kind": result.by_kind,
            "present_value": result.present_value if result.costs.discount else None,
        }
        for name, result in plans.results.items()
    ]


def policy_table(plans: PolicyComparison) -> pd.DataFrame:
    results, best = plans.results.values(), plans.best
    names = [f"{name} ✓" if result is best else name for name, result in plans.results.items()]
    columns = {
        "Plan": [result.plan for result in results],
        f"Cost {per(best.time_unit)}": [_cost(result) for result in results],
        **({"Present value": [r.present_value for r in results]} if best.costs.discount else {}),
        "Units that fail": [words.chance(result.p_corrective) for result in results],
    }
    return pd.DataFrame(columns, pd.Index(names, name="Policy"))


def _cost(result: PolicyResult) -> str:
    error = np.format_float_positional(result.stderr, 1, fractional=False, trim="-")
    return figure(result.cost_rate) + (f" ± {error}" if result.stderr else "")


@dataclass(frozen=True)
class Study:
    """The policies for a model or a fit, and how far the best of them can be trusted."""

    subject: DegradationModel | PathFit | Predictive
    comparison: PolicyComparison
    settings: Settings

    @property
    def threshold(self) -> float:
        return check.number("threshold", self.settings.threshold)

    @property
    def predictive(self) -> Predictive | None:
        return self.subject if isinstance(self.subject, Predictive) else None

    @property
    def fit(self) -> PathFit | None:
        """The best single fit; None for a stated model."""
        fit = self.predictive.fit if self.predictive else self.subject
        return fit if isinstance(fit, PathFit) else None

    @cached_property
    def plans(self) -> PolicyComparison:
        results = {name: self._in_units(r) for name, r in self.comparison.results.items()}
        return replace(self.comparison, results=results)

    def _in_units(self, result: PolicyResult) -> PolicyResult:
        """A stated model knows no units, so they come from the settings."""
        if self.fit:
            return result
        time, level = self.settings.time_unit, self.settings.level_unit
        return replace(result, time_unit=time, level_unit=level)

    @property
    def model(self) -> DegradationModel:
        if isinstance(self.subject, PathFit | Predictive):
            return words.likeliest_model(self.subject)
        return self.subject

    @cached_property
    def sensitivity(self) -> list[dict[str, Any]]:
        """What keeping the plan would cost if a failure cost half or twice as much."""
        best, rows = self.plans.best, []
        for factor in _FACTORS:
            costs = replace(best.costs, corrective=factor * best.costs.corrective)
            kept = replace(best, costs=costs).cost_rate
            fresh = type(best.policy).optimize(self.subject, self.threshold, costs=costs)
            rows.append(
                {
                    "corrective": costs.corrective,
                    "cost_rate_kept": kept,
                    "cost_rate": fresh.cost_rate,
                    "plan": self._in_units(fresh).plan,
                }
            )
        return rows

    def sensitivity_table(self) -> pd.DataFrame:
        rows = pd.DataFrame(self.sensitivity).set_index("corrective")
        heads = ["Cost with the plan above", "Cost if re-planned", "New plan"]
        return rows.set_axis(heads, axis=1).rename_axis("If a failure cost")

    def level_table(self) -> pd.DataFrame:
        """The best plan as readings to act on, if it is stated as a risk or a mean life."""
        best = self.plans.best
        if not isinstance(best.policy, RiskPolicy | MeanLifePolicy):
            return pd.DataFrame()
        levels = best.policy.control_levels(self.subject, self.threshold).head(_MOST_LEVELS)
        ages = pd.Index(levels.index, name=with_unit("Age at the inspection", best.time_unit))
        return pd.DataFrame({with_unit("Replace from", best.level_unit): list(levels)}, ages)

    def picture(self, subject: PolicyComparison | PolicyResult) -> Scene:
        """The standard figure, less a caption that the page's text would repeat."""
        return Scene(plot(subject).panels)

    def parameter_table(self) -> pd.DataFrame:
        if isinstance(self.subject, PathFit | Predictive):
            return words.estimates(self.subject)
        return pd.DataFrame({"Value": self.model.parameters}).rename_axis("Parameter")

    def findings(self, candidates: Fleet | None) -> Findings:
        best, costs = self.plans.best, self.plans.best.costs
        cautions, worse = list(checks.about_policies(self.plans)), 1
        if fleet := candidates:
            about, worse = words.fit_results(fleet.fit, fleet.ranking), fleet.worse
            cautions += about_new_units(fleet.cautions)
        else:
            stated = {"name": type(self.model).__name__, "parameters": self.model.parameters}
            about = {"model": stated | {"stderr": None}, "ranking": []}
        limit = words.amount(self.threshold, best.level_unit, 10)
        assumptions = [
            f"A unit fails when its reading first reaches {limit}, and in no other way.",
            "A replacement takes no time, and the new unit is like any other new one.",
            f"Costs are discounted at {costs.discount:g} {per(best.time_unit)}. Each is the steady "
            "payment for one unit that has the same present value."
            if costs.discount
            else "Costs are long-run averages for one unit, in any one currency, undiscounted.",
            f"A planned replacement costs {figure(costs.preventive, 10)} and one after failure "
            f"{figure(costs.corrective, 10)}. An inspection costs {figure(costs.inspection, 10)} "
            f"and downtime {figure(costs.downtime, 10)} {per(best.time_unit)}.",
            "Each plan is costed over all the parameters that the readings leave plausible. "
            + self.predictive.notes[0]
            if self.predictive
            else "The model's parameters are taken as exact.",
            *(note for note in self.plans.notes if note not in cautions),
        ]
        if self.settings.as_of:
            assumptions.append("The plan is for new units, so it is the same whatever the date.")
        if fresh := self._simulated():
            assumptions.append(
                f"As a check, a fresh simulation of the best plan costs {_cost(fresh)} "
                f"{per(best.time_unit)}. A figure after ± is a standard error."
            )
        results = {
            "threshold": self.threshold,
            "direction": words.direction(worse),
            "costs": asdict(costs),
            "policies": policy_results(self.plans),
            "sensitivity": self.sensitivity,
            "simulated": fresh and {"cost_rate": fresh.cost_rate, "stderr": fresh.stderr},
            "forecast": words.forecast_results(self.subject),
            **about,
        }
        return Findings(self._conclusion(worse), cautions, assumptions, results)

    def _simulated(self) -> PolicyResult | None:
        best = self.plans.best
        if not isinstance(best.policy, PeriodicPolicy | AdaptivePolicy) or not best.inspections:
            return None
        if best.cycle_length == np.inf:
            return None
        seed = self.settings.seed
        return best.policy.simulate(self.subject, self.threshold, costs=best.costs, rng=seed)

    def _conclusion(self, worse: int) -> list[str]:
        best, idle = self.plans.best, self.plans[UNMAINTAINED]
        cost = f"It costs {_cost(best)} {per(best.time_unit)}"
        if best is idle:
            cost += "; no plan for earlier replacement costs less"
        elif idle.cost_rate > best.cost_rate:
            saving = words.chance(1 - best.cost_rate / idle.cost_rate)
            cost += f", {saving} less than running to failure ({_cost(idle)})"
        said = [f"{best.plan}. For the reading, {which_way(worse)}.", f"{cost}."]
        if best is not idle and best.cycle_length < np.inf:
            said.append(
                f"A unit then serves {words.span(best.cycle_length, best.time_unit)} on average, "
                f"and {words.chance(best.p_corrective)} of units fail before they are replaced."
            )
        if isinstance(self.subject, PathFit | Predictive):
            return [*said, f"The study {words.comes_from(self.subject)}"]
        return [*said, f"The study rests on {self.model.in_words}."]
