"""Which way is worse, settled from the readings alone and never from the threshold."""

from dataclasses import dataclass, replace
from typing import Any

from degkit.data import reversals
from degkit.data.inspections import Inspections
from degkit.errors import Caution, InputError
from degkit.fleet.cautions import among, collected
from degkit.inference.increments import Increments

STATE_IT = 'direction="rises" if a higher reading is worse, or direction="falls" if a lower one is'


@dataclass(frozen=True)
class Trend:
    """The `data`, whose `direction` is now 1 or -1, and the reasons to doubt the data."""

    data: Inspections
    cautions: tuple[Caution, ...] = ()


def which_way(worse: int) -> str:
    """For a headline."""
    return f"{'higher' if worse > 0 else 'lower'} is worse"


def measure_name(data: Inspections) -> str:
    """What a message calls the measure."""
    return "the reading" if data.measure == "value" else repr(data.measure)


def find_trend(source: Any) -> Trend:
    """The stated direction, or that of the bulk of the steps. With no trend, higher is worse."""
    with collected("reading") as warned:
        steps = Increments.of(source, orient=False)
    data, name = steps.source, measure_name(steps.source)
    stated, worse = data.measure in data.directions, data.direction or 1
    counts = f"{(steps.size > 0).sum():,} steps rise and {(steps.size < 0).sum():,} fall"
    # The reader's word on the history may be about units that have since been left out.
    cautions = [c for c in (*among(data.notes), *warned) if c.kind not in reversals.KINDS]
    cautions += reversals.cautions(data)
    if data.trend == "mixed" and not stated:
        raise InputError(
            f"It is unclear which way is worse: {name} rises in some units and falls in others "
            f"({counts}). Give {STATE_IT}."
        )
    if data.trend == "none" and len(steps):
        text = (
            f"No trend is established in {name}: {counts}. "
            "The remaining lives may be far too short or far too long."
        )
        if not stated:
            text += f" It was assumed that {which_way(worse)}; give {STATE_IT}."
        cautions.append(Caution(text, "no trend"))
    elif len(steps) and data.trend != ("rises" if worse > 0 else "falls"):
        which = "some units" if data.trend == "mixed" else "the units"
        text = (
            f"You stated that {which_way(worse)}, but {which} move the other way ({counts}), "
            "and so seem to improve with age. Check direction=."
        )
        cautions.append(Caution(text, "direction"))
    if not data.direction:
        data = replace(data, directions={**data.directions, data.measure: worse})
    return Trend(data, tuple(cautions))
