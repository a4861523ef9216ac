"""Interactive figures. Each chapter keeps its own in one ``chNN_*.py`` file here."""

from typing import TYPE_CHECKING

from degkit._display import progress
from degkit._imports import on_first_use
from degkit.explorers.declaration import explorer
from degkit.explorers.panel import Explorer

if TYPE_CHECKING:
    from degkit.workbench import Workbench
else:  # saved workbench notebooks import it from here
    __getattr__ = on_first_use(__name__, {"Workbench": "workbench"})

__all__ = ["Explorer", "Workbench", "explorer", "progress"]
