"""From some designs, and whatever was known before them, to draws of their parameters."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from degkit import _checks as check
from degkit._checks import Seed
from degkit._display import plural
from degkit.errors import Caution, InputError, warn
from degkit.inference.likelihood import Params
from degkit.inference.path_fit import Method, PathFit, path_fit
from degkit.inference.path_specification import PathSpecification
from degkit.inference.posterior import PosteriorDraws, posterior
from degkit.inference.predictive import Prior
from degkit.inference.priors import Parameterisation

FEW = 30  # effective draws, below which a posterior is too rough to go unremarked


def fit_with_prior(method: Method, spec: PathSpecification, prior: Any) -> PathFit:
    """A fit at the posterior's medians, for data too thin for maximum likelihood."""
    if not len(spec.steps):
        raise InputError(
            "No unit has two readings, so there is nothing to fit. For a unit read once, use the "
            "earlier fit's predictive().remaining_life(threshold, age=..., level=...)."
        )
    (part,), notes = draw([spec], prior, {}, 0)
    said = (
        "The estimates are posterior medians, and rest partly on the prior. Forecast with "
        "fit.predictive(), since taking them as exact leaves out most of the doubt."
    )
    fitted = replace(
        part.spec, observation=replace(spec.observation, steps=part.spec.steps), quick=False
    )
    return path_fit(
        method, fitted, part.table.median().to_dict(), None, Caution(said, "medians"), *notes[:1]
    )


def draw(
    designs: list[PathSpecification],
    prior: Any,
    near: Params,
    rng: Seed,
    *,
    shrunk: Collection[str] = (),
    effort: float = 1,
) -> tuple[list[PosteriorDraws], tuple[str, ...]]:
    """Posterior draws of some designs for the same readings, and what they rest on in words."""
    random, further = check.generator(rng), None
    if isinstance(prior, PathFit):
        earlier, further = _joined(prior, designs[0])
        spaces = [Parameterisation(earlier, None, shrunk, prior.params)]
        said = f"The prior is the earlier fit to {plural(len(prior.data.units), 'unit')}."
    elif prior is None or isinstance(prior, Prior):
        spaces = [Parameterisation(spec.for_draws(), prior, shrunk, near) for spec in designs]
        said = f"The prior is {prior}." if prior else "The priors are weak, and have no units."
    else:
        raise InputError(
            f"prior must be dk.Prior(rate=..., below=...) or an earlier fit, not {prior!r}."
        )
    parts, effective = posterior(spaces, random, further, effort)
    notes = [said]
    if effective < FEW * effort:
        text = (
            f"The posterior was hard to sample (the draws are worth {effective:.0f}), so the "
            "intervals are rough. Hold some of the parts at a value, or leave them out."
        )
        notes.append(Caution(text, "fit"))
        warn(notes[-1])
    return parts, tuple(notes)


def _joined(fit: PathFit, spec: PathSpecification) -> tuple[PathSpecification, PathSpecification]:
    """An earlier fit's design, and the new readings under the same parts."""
    earlier, old, new = fit.internals.spec, fit.data, spec.steps.source
    if not isinstance(earlier, PathSpecification) or earlier.family is not spec.family:
        raise InputError(
            f"The prior is a fit of {fit.name}, but this one is of {spec.family.__name__}. "
            "Fit the same family to both."
        )
    units = [(old.time_unit, new.time_unit), (old.level_unit, new.level_unit)]
    for one, other in units:
        if one and other and one != other:
            raise InputError(f"The prior's data is in {one}, and this in {other}. Convert one.")
    if fit.worse * new.direction < 0:
        raise InputError("The prior's readings move the other way from these. Check both.")
    if lacking := [s.column for s in earlier.stresses if s.column not in new.stress]:
        raise InputError(f"The prior depends on {lacking[0]!r}. Read this data with stress= too.")
    if more := {s.column for s in spec.stresses} - {s.column for s in earlier.stresses}:
        raise InputError(f"The prior has no stress law for {min(more)!r}. Fit it with one too.")
    if earlier.stresses:  # the parameters must hold where the new fit's do
        usual = {c: float(np.nanmedian(new.stress[c])) for c in fit.conditions}
        where = dict(earlier.conditions or usual) | {s.column: s.reference for s in spec.stresses}
        earlier = earlier.at(fit.params, None, where)[0]
    # A part that either fit has is kept, and where they disagree the earlier one rules.
    extra = [n for n in (spec.effect.name, "noise_sd") if spec.has(n) and not earlier.has(n)]
    held = {n: v for n, v in spec.fixed.items() if n in extra} | dict(earlier.fixed)
    free = (*earlier.free, *(name for name in spec.free if name in extra))
    earlier = replace(earlier, fixed=held, free=free)
    steps = spec.steps.on(sign=earlier.steps.sign, exponent=held.get("exponent"))
    joined = replace(
        earlier, observation=replace(spec.observation, steps=steps), conditions=spec.conditions
    )
    return earlier.for_draws(), joined.for_draws()
