"""From inspections to a verdict on every unit."""

from typing import TYPE_CHECKING

from degkit._imports import on_first_use

__all__ = ["Fleet", "analyse_fleet"]

if TYPE_CHECKING:
    from degkit.fleet.analysis import analyse_fleet
    from degkit.fleet.result import Fleet
else:  # the command reads `options` without waiting for the analysis
    _HOMES = {"Fleet": "fleet.result", "analyse_fleet": "fleet.analysis"}
    __getattr__ = on_first_use(__name__, _HOMES)
