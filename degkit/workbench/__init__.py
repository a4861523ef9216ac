"""The workbench: the fleet analysis of a user's own file, with no code to write."""

from degkit.workbench.panel import Workbench

__all__ = ["Workbench"]
