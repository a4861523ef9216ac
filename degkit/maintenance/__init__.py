"""Costs, and the policies that decide when to inspect and replace."""

from degkit.maintenance.age import AgePolicy
from degkit.maintenance.costs import Costs
from degkit.maintenance.result import PolicyResult

__all__ = ["AgePolicy", "Costs", "PolicyResult"]
