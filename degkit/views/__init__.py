"""Figures as plain data, and `plot` for everything the library returns."""

from degkit.views.colours import colour_of
from degkit.views.marks import Band, Bars, Handle, HeatMap, Line, Points, Rule
from degkit.views.plots import plot
from degkit.views.scene import Panel, Scene

__all__ = [
    "Band",
    "Bars",
    "Handle",
    "HeatMap",
    "Line",
    "Panel",
    "Points",
    "Rule",
    "Scene",
    "colour_of",
    "plot",
]
