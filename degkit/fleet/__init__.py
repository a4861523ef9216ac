"""From inspections to a verdict on every unit."""

from degkit.fleet.analysis import Fleet, analyse_fleet

__all__ = ["Fleet", "analyse_fleet"]
