"""Interactive figures. Each chapter keeps its own in one ``chNN_*.py`` file here."""

from degkit._display import progress
from degkit.explorers.declaration import explorer
from degkit.explorers.panel import Explorer
from degkit.explorers.workbench import Workbench

__all__ = ["Explorer", "Workbench", "explorer", "progress"]
