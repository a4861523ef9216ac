"""From inspections to a verdict on every unit."""

from degkit.fleet.analysis import analyse_fleet
from degkit.fleet.result import Fleet

__all__ = ["Fleet", "analyse_fleet"]
