"""The default forecast: an average over the models that the data leaves plausible."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from degkit._display import with_unit
from degkit.data import headers
from degkit.data.inspections import Inspections
from degkit.data.operations import has_true_ages, varying_stresses
from degkit.errors import InputError
from degkit.inference.bayesian_fit import draw
from degkit.inference.increments import Increments
from degkit.inference.mle import FitOptions
from degkit.inference.path_fit import PathFit
from degkit.inference.path_specification import PathSpecification
from degkit.inference.posterior import PosteriorDraws
from degkit.inference.time_scale import TimeScale
from degkit.models.gamma import GammaProcess
from degkit.models.parameters import Power
from degkit.models.wiener import WienerProcess

FORGETTING_FACTOR = (
    0.5  # real units change their pace, so their past is trusted less than a model would
)


@dataclass(frozen=True)
class FixedOptions:
    """What a user has settled, so that it is not averaged over."""

    power: Power | None = None
    transform: Any = None
    stress_law: Any = None
    prior: Any = None

    @property
    def family(self) -> Any:
        """That of the prior, if it is an earlier fit."""
        spec = self.prior.internals.spec if isinstance(self.prior, PathFit) else None
        return spec.family if isinstance(spec, PathSpecification) else None


def usual_laws(data: Inspections) -> dict[str, str]:
    """For each stress that varies: Arrhenius for a temperature, else a power where it can be."""
    laws = {}
    for column, borne in varying_stresses(data).items():
        name = with_unit(column, data.level_units.get(column))
        hot = headers.is_temperature(name) or headers.key(name).endswith(" c")
        laws[column] = "arrhenius" if hot else "power" if borne.min() > 0 else "exponential"
    return laws


def _misfit(steps: Increments, power: float) -> float:
    """The squared scatter of the steps about each unit's own curve."""
    d = TimeScale(power).advance(steps)
    own = steps.by_unit(steps.size)[steps.unit] / steps.by_unit(d)[steps.unit]
    return float(np.sum((steps.size - own * d) ** 2 / steps.span))


def may_grow_with_size(steps: Increments) -> bool:
    """Whether a transform is worth trying: readings are sizes, and their steps clearly grow.

    On wear that slows, a transform fits well and then extrapolates wildly.
    """
    values = steps.data.values
    if values.min() <= 0 or len(steps) < 8 or values.max() < 1.1 * values.min():
        return False
    with np.errstate(all="ignore"):
        best = min(_misfit(steps, power) for power in (1.03, 1.1, 1.2, 1.5, 2, 3))
        return (len(steps) - len(steps.seen)) * (_misfit(steps, 1) - best) > 6 * best


def average(
    steps: Increments, assumed: FixedOptions, near: Any = (), effort: float = 1
) -> tuple[list[PosteriorDraws], tuple[str, ...]]:
    """Draws from a Wiener process with every part and, if the readings never fall, a gamma one.

    Each is tried on the plain scale and on a fitted one. `near` has estimates to start from.
    """
    data = steps.source
    several, wear = len(steps.seen) > 1, np.sum(steps.size**2 / steps.span)
    # Steps so steady are as good as normal, and a gamma process's tails would be slow to sum.
    steady = len(steps) > len(steps.seen) and _misfit(steps, 1) < 1e-4 * wear
    options = {
        "power": assumed.power or ("fit" if has_true_ages(data) else 1),
        "spread": "fit" if several else None,
        "stress_law": assumed.stress_law,
    }
    scales = [assumed.transform]
    if assumed.transform is None and may_grow_with_size(steps):
        scales.append("fit")
    designs: list[PathSpecification] = []
    for transform in scales:
        wiener = FitOptions(WienerProcess, noise_sd="fit", transform=transform, **options).spec(
            steps
        )
        with suppress(InputError):  # the gamma process refuses a step backwards
            gamma = FitOptions(GammaProcess, transform=transform, **options).spec(steps)
            designs += [] if steady else [gamma]
            if gamma.resolution:  # the noise is at least that of the rounding
                wiener = replace(wiener, observation=replace(gamma.observation, steps=wiener.steps))
        designs.append(wiener)
    designs = [spec for spec in designs if spec.family is assumed.family] or designs
    shrunk = {"power"} if assumed.power is None else set()
    shrunk |= {"exponent"} if assumed.transform is None else set()
    parts, notes = draw(designs, assumed.prior, dict(near), 0, shrunk=shrunk, effort=effort)
    if _skewed(parts[0], data):
        noisy = FitOptions(GammaProcess, noise_sd="fit", transform=assumed.transform, **options)
        designs.append(noisy.spec(steps))
        parts, notes = draw(designs, assumed.prior, dict(near), 0, shrunk=shrunk, effort=effort)
    return [replace(part, forgetting_factor=FORGETTING_FACTOR) for part in parts], notes


def _skewed(part: PosteriorDraws, data: Inspections) -> bool:
    """Whether rates differ so much that normal ones would have units improve for ever.

    A gamma process read with noise has skewed rates, but is slow, so it is tried only then.
    """
    draws, worsens = part.table, data.trend == ("rises" if data.direction > 0 else "falls")
    if "drift_sd" not in draws or not worsens or len(data) > 1000 or len(data.units) < 6:
        return False
    return bool((draws["drift_sd"] / draws["drift"].abs()).median() > 0.4)
