"""Costs, and the policies that decide when to inspect and replace."""

from degkit.maintenance.adaptive import AdaptivePolicy
from degkit.maintenance.age import AgePolicy
from degkit.maintenance.comparison import PolicyComparison, compare_policies
from degkit.maintenance.costs import Costs
from degkit.maintenance.finite_horizon import Luck
from degkit.maintenance.policies import LevelPolicy, MeanLifePolicy, RiskPolicy
from degkit.maintenance.policy import declare_built_in
from degkit.maintenance.problem import Problem
from degkit.maintenance.result import PolicyResult

# Here, and not beside the classes, so that a copy of one of their files is not declared too.
declare_built_in(AgePolicy, LevelPolicy, RiskPolicy, MeanLifePolicy, AdaptivePolicy)

__all__ = [
    "AdaptivePolicy",
    "AgePolicy",
    "Costs",
    "LevelPolicy",
    "Luck",
    "MeanLifePolicy",
    "PolicyComparison",
    "PolicyResult",
    "Problem",
    "RiskPolicy",
    "compare_policies",
]
