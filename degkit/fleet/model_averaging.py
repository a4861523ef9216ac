"""The default forecast: Bayesian model averaging (Hoeting, Madigan, Raftery & Volinsky, 1999).

Each family enters once on each scale, with every part that the readings could show: a random
effect, a power of age, and measurement error. The priors let any part be negligible, so the
family's simpler models need no place of their own. Each model's weight is its evidence.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from degkit._display import with_unit
from degkit.data import headers
from degkit.data.inspections import Inspections
from degkit.data.operations import has_true_ages, varying_stresses
from degkit.errors import InputError
from degkit.inference.bayesian_fit import draw
from degkit.inference.conditions import Conditions, StressLaws
from degkit.inference.increments import Increments
from degkit.inference.likelihood import Params
from degkit.inference.mle import FitOptions
from degkit.inference.path_fit import PathFit
from degkit.inference.path_internals import PathInternals
from degkit.inference.path_specification import PathSpecification
from degkit.inference.posterior import PosteriorDraws
from degkit.inference.predictive import Prior
from degkit.inference.scale import Transform
from degkit.inference.time_scale import TimeScale
from degkit.models.gamma import GammaProcess
from degkit.models.inverse_gaussian import InverseGaussianProcess
from degkit.models.parameters import Power
from degkit.models.process import Process
from degkit.models.wiener import WienerProcess

BUILT_IN: tuple[type[Process], ...] = (GammaProcess, InverseGaussianProcess, WienerProcess)

# Real units change their rate, so what a unit's past says of it keeps this share of its
# precision. It is a practical choice, made with two public files in view.
FORGETTING_FACTOR = 0.5
# Quadrature over a lognormal random effect is the slowest part of a table. With this many nodes,
# the quantiles of life err by under 0.1%, which is far less than the draws do.
NODES = 5
# With a relative variance below this, increments are as good as normal, and the tails of a
# monotone family would be slow to sum.
STEADY = 1e-4
SURELY = 0.95  # the posterior probability at which a model is taken to say that heat slows wear
# Normal drifts with a higher coefficient of variation would have some units improve for ever.
WIDE_SPREAD = 0.4
# Skewed rates need this many units to show, and are too slow on more readings than this.
FEWEST_UNITS, MOST_READINGS = 6, 1000

# A transform is tried on at least this many increments, whose readings span at least this ratio,
FEWEST_FOR_TRANSFORM, LEAST_RANGE = 8, 1.1
# if one of these powers of age beats a straight line by this F statistic (p is about 0.02).
GROWING_POWERS, CLEAR_GROWTH = (1.03, 1.1, 1.2, 1.5, 2, 3), 6


@dataclass(frozen=True)
class FixedOptions:
    """What a user has settled, so that it is not averaged over."""

    power: Power | None = None
    transform: Transform = None
    stress_law: StressLaws = None
    prior: Prior | PathFit | None = None
    families: tuple[type[Process], ...] = BUILT_IN
    use: Conditions | None = None


def usual_laws(data: Inspections) -> dict[str, str]:
    """For each stress that varies: Arrhenius for a temperature, else a power where it can be."""
    laws = {}
    for column, levels in varying_stresses(data).items():
        name = with_unit(column, data.level_units.get(column))
        hot = headers.is_temperature(name) or headers.key(name).endswith(" c")
        laws[column] = "arrhenius" if hot else "power" if levels.min() > 0 else "exponential"
    return laws


def average(
    steps: Increments, fixed: FixedOptions, near: Params | None = None
) -> tuple[list[PosteriorDraws], tuple[str, ...]]:
    """Posterior draws of each model in proportion to its evidence, and notes on the priors.

    The search starts from the estimates in `near`.
    """
    posterior = partial(_posterior, steps, fixed, near or {})
    # Measurement error hides the shape of an increment, so by default the Wiener process stands
    # for all families on readings that step backwards. Its likelihood is then the only exact one.
    noisy = () if fixed.families == BUILT_IN else fixed.families
    draws, notes = posterior(noisy, units_differ=len(steps.seen) > 1)
    if not noisy and _needs_skewed_rates(draws[0], steps.source):
        draws, notes = posterior([GammaProcess], units_differ=True)
    # A random effect can take up the effect of stress, and leave none to extrapolate with.
    if against_stress(draws[0]):
        alike, said = posterior(noisy, units_differ=False)
        if not against_stress(alike[0]):
            draws, notes = alike, said
    return [replace(d, forgetting_factor=FORGETTING_FACTOR, nodes=NODES) for d in draws], notes


def _posterior(
    steps: Increments,
    fixed: FixedOptions,
    near: Params,
    noisy: Sequence[type[Process]],
    units_differ: bool,
) -> tuple[list[PosteriorDraws], tuple[str, ...]]:
    transforms = [fixed.transform]
    if fixed.transform is None and may_grow_with_size(steps):
        transforms.append("fit")
    specs = [
        spec
        for each in transforms
        for spec in _specifications(steps, fixed, each, noisy, units_differ)
    ]
    if fixed.use is not None:
        specs = [spec.referred_to(fixed.use) for spec in specs]
    # A part that nobody asked for gets a prior that shrinks it towards having no effect.
    asked = {"power": fixed.power, "exponent": fixed.transform}
    return draw(
        specs,
        fixed.prior,
        near,
        rng=0,
        shrunk={name for name, value in asked.items() if value is None},
        admissible=lambda model: not against_stress(model),
    )


def _specifications(
    steps: Increments,
    fixed: FixedOptions,
    transform: Transform,
    noisy: Sequence[type[Process]],
    units_differ: bool,
) -> list[PathSpecification]:
    """Each family with all its parts, on one scale.

    If the readings step backwards, a monotone family is tried only if it is among the `noisy`.
    """

    def specify(family: type[Process], error: bool) -> PathSpecification:
        has_effect = family.monotone or family.unit_effect.conjugate
        return FitOptions(
            family,
            power=fixed.power or ("fit" if has_true_ages(steps.source) else 1),
            spread="fit" if has_effect and units_differ else None,
            noise_sd="fit" if error else None,
            transform=transform,
            stress_law=fixed.stress_law,
        ).spec(steps)

    monotone = [family for family in fixed.families if family.monotone]
    two_sided = [specify(family, error=True) for family in fixed.families if not family.monotone]
    exact = []
    with suppress(InputError):  # without measurement error, they refuse a step backwards
        exact = [specify(family, error=False) for family in monotone]
    if exact and exact[0].resolution:  # the measurement error is at least that of the rounding
        rounding = exact[0].observation
        two_sided = [replace(s, observation=replace(rounding, steps=s.steps)) for s in two_sided]

    if two_sided and _is_steady(steps):
        return two_sided
    if exact:
        return [*exact, *two_sided]
    return [*(specify(f, error=True) for f in monotone if f in noisy), *two_sided]


def _needs_skewed_rates(likeliest: PosteriorDraws, data: Inspections) -> bool:
    """Whether the units' rates differ so much that a gamma process's skewed ones may fit better."""
    draws, worsens = likeliest.table, data.trend == ("rises" if data.direction > 0 else "falls")
    suits = len(data.units) >= FEWEST_UNITS and len(data) <= MOST_READINGS
    if "drift_sd" not in draws or not worsens or not suits:
        return False
    return bool((draws["drift_sd"] / draws["drift"].abs()).median() > WIDE_SPREAD)


def against_stress(model: PosteriorDraws) -> str:
    """In words, how the model plainly misses the effect of stress; empty if it does not."""
    if not model.spec.stresses:
        return ""
    for stress in model.spec.stresses:
        if stress.law == "arrhenius" and model.table[stress.name].quantile(SURELY) < 0:
            return f"By it, a higher {stress.column!r} slows the wear"
    params = model.table.median().to_dict()
    return PathInternals(model.spec, params, None, (), model.spec.model(params)).missed_level


def may_grow_with_size(steps: Increments) -> bool:
    """Whether a transform is worth trying: readings are sizes, and their increments clearly grow.

    On wear that slows, a transform fits well and then extrapolates wildly.
    """
    lowest, highest = steps.data.values.min(), steps.data.values.max()
    if lowest <= 0 or len(steps) < FEWEST_FOR_TRANSFORM or highest < LEAST_RANGE * lowest:
        return False
    with np.errstate(all="ignore"):
        curved = min(_residual_squares(steps, power) for power in GROWING_POWERS)
        gain = _residual_squares(steps, 1) - curved
    return bool((len(steps) - len(steps.seen)) * gain > CLEAR_GROWTH * curved)


def _is_steady(steps: Increments) -> bool:
    """Whether each unit keeps almost exactly to a straight line of its own."""
    total_squares = np.sum(steps.size**2 / steps.span)
    has_residuals = len(steps) > len(steps.seen)
    return has_residuals and _residual_squares(steps, 1) < STEADY * float(total_squares)


def _residual_squares(steps: Increments, power: float) -> float:
    """The increments' weighted sum of squares about each unit's own curve, rate × t**power."""
    d = TimeScale(power).advance(steps)
    rate = steps.by_unit(steps.size)[steps.unit] / steps.by_unit(d)[steps.unit]
    return float(np.sum((steps.size - rate * d) ** 2 / steps.span))
