"""The one analysis, `analyse_fleet`, as a template's settings ask for it."""

from collections.abc import Iterable, Sequence

from degkit.data.inspections import Inspections
from degkit.errors import Caution
from degkit.fleet import Fleet, analyse_fleet
from degkit.fleet.thresholds import Threshold
from degkit.models.process import Process
from degkit.reports import inputs
from degkit.reports.settings import Settings

# Kinds of caution about the present state of the units that were read.
_OF_UNITS_IN_SERVICE = ("status", "overdue", "failed count", "extrapolation", "never")


def analyse(
    data: Inspections,
    settings: Settings,
    threshold: Threshold,
    families: Sequence[type[Process]] = (),
) -> Fleet:
    """Without the long-run policies. Any `families` stand for the settings' model."""
    names = ("as_of", "use", "uncertainty", "level", "interval", "risk", "samples")
    options = settings.given(names) | inputs.fitting(settings)
    model = families or settings.model
    return analyse_fleet(data, threshold, model=model, rng=settings.seed, **options)


def about_new_units(cautions: Iterable[Caution]) -> list[Caution]:
    """Those of a fleet's cautions that bear on the life of a new unit."""
    return [caution for caution in cautions if caution.kind not in _OF_UNITS_IN_SERVICE]
