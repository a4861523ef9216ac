"""Which way is worse, settled from the readings alone and never from the threshold."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from degkit._messages import advice
from degkit.data import screening
from degkit.data.inspections import DataSource, Inspections
from degkit.data.operations import stated_direction, with_direction
from degkit.errors import Caution, InputError, collecting
from degkit.fleet.cautions import among
from degkit.inference.increments import Increments
from degkit.inference.scale import which_way

STATE_IT = advice(
    'Give {direction="rises"} if a higher reading is worse, '
    'or {direction="falls"} if a lower one is.'
)
CLEAR = 6  # the χ² of a sign test above which the steps clearly go one way (p is about 0.014)
OUTWEIGHS = 2.5  # times that the evidence for that way must exceed the evidence against it


@dataclass(frozen=True)
class Trend:
    """The screened `data`, whose `direction` is now 1 or -1, and the reasons to doubt the data."""

    data: Inspections
    cautions: tuple[Caution, ...] = ()

    @cached_property
    def steps(self) -> Increments:
        """Shared by all the fits, so that they build on one another."""
        return Increments.of(self.data, orient=False)


def measure_name(data: Inspections) -> str:
    """What a message calls the measure."""
    return "the reading" if data.measure == "value" else repr(data.measure)


def find_trend(source: DataSource) -> Trend:
    """The stated direction, or that of the bulk of the steps. With no trend, higher is worse."""
    with collecting("reading") as warned:
        screened = screening.screened(Increments.of(source, orient=False).source)
    steps = Increments.of(screened.data, orient=False)
    data, name = steps.source, measure_name(steps.source)
    stated, bulk = stated_direction(data), _bulk(steps) if data.trend == "mixed" else 0
    worse = data.direction or bulk or 1
    counts = f"{(steps.size > 0).sum():,} steps rise and {(steps.size < 0).sum():,} fall"
    # The reader's word on the history may be about units that have since been left out.
    cautions = [c for c in (*among(data.notes), *warned) if c.kind not in screening.KINDS]
    cautions += screened.cautions()
    if data.trend == "mixed" and not (stated or bulk):
        raise InputError(
            f"It is unclear which way is worse: {name} rises in some units and falls in others "
            f"({counts}). " + STATE_IT
        )
    if data.trend == "none" and len(steps):
        text = (
            f"No trend is established in {name}: {counts}. "
            "The remaining lives may be far too short or far too long."
        )
        if not stated:
            text += f" It was assumed that {which_way(worse)}. " + STATE_IT
        cautions.append(Caution(text, "no trend"))
    elif len(steps) and data.trend != ("rises" if worse > 0 else "falls"):
        which = "some units" if data.trend == "mixed" else "the units"
        says = "You stated" if stated else "The bulk of the steps say"
        text = (
            f"{says} that {which_way(worse)}, but {which} move the other way ({counts}), "
            "and so seem to improve with age. " + advice("Check {direction=}.")
        )
        cautions.append(Caution(text, "direction"))
    if not data.direction:
        data = with_direction(data, worse)
    return Trend(data, tuple(cautions))


def _bulk(steps: Increments) -> int:
    """The clear way of the steps, if the units that go against it are few or short; else 0."""
    signs = np.sign(steps.size)
    net, moves = np.bincount(steps.unit, signs), np.bincount(steps.unit, signs**2)
    way, evidence = int(np.sign(net.sum())), net**2 / np.maximum(moves, 1)  # sign tests' χ²
    clear = net.sum() ** 2 >= CLEAR * moves.sum()
    against, in_favour = evidence[way * net < 0].sum(), evidence[way * net > 0].sum()
    return way if clear and OUTWEIGHS * against < in_favour else 0
