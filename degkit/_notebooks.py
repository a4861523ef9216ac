"""Where the chapters and the reports' templates are."""

from pathlib import Path

# A wheel carries the notebooks inside the package; a checkout keeps them at its top level.
_PACKAGED = Path(__file__).parent / "course" / "notebooks"
NOTEBOOKS = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[1] / "notebooks"
