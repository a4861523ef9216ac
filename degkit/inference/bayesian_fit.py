"""From some model specifications, and what was known beforehand, to posterior draws."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from degkit import _checks as check
from degkit._checks import Seed
from degkit._display import plural
from degkit._messages import advice, in_python
from degkit.errors import Caution, InputError, warn
from degkit.inference.family_check import check_array_parameters
from degkit.inference.likelihood import Params
from degkit.inference.path_internals import PathInternals
from degkit.inference.path_specification import PathSpecification
from degkit.inference.posterior import LogPosterior, PosteriorDraws, posterior
from degkit.inference.priors import Parameterisation, Prior

if TYPE_CHECKING:
    from degkit.inference.path_fit import PathFit

FEW_DRAWS = 30  # a smaller effective sample size earns a caution; a practical choice


def posterior_medians(
    spec: PathSpecification, prior: Prior | PathFit
) -> tuple[PathSpecification, dict[str, float], tuple[str, ...]]:
    """Estimates for data too thin for maximum likelihood, with their specification and notes.

    The specification gains any parts that an earlier fit has, if that is the prior.
    """
    if not len(spec.steps):
        raise InputError(
            "No unit has two readings, so there is nothing to fit. "
            + in_python(
                "For a unit read once, use the earlier fit's "
                "predictive().remaining_life(threshold, age=..., level=...)."
            )
        )
    (draws,), (about_prior, *_) = draw([spec], prior, {}, 0)
    text = (
        "The estimates are posterior medians, and rest partly on the prior. Forecast with "
        "fit.predictive(), since taking them as exact leaves out most of the doubt."
    )
    observation = replace(spec.observation, steps=draws.spec.steps)
    fitted = replace(draws.spec, observation=observation, quick=False)
    return fitted, draws.table.median().to_dict(), (Caution(text, "medians"), about_prior)


def draw(
    specs: Sequence[PathSpecification],
    prior: Prior | PathFit | None,
    near: Params,
    rng: Seed,
    *,
    shrunk: Collection[str] = (),
    effort: float = 1,
    admissible: Callable[[PosteriorDraws], bool] | None = None,
) -> tuple[list[PosteriorDraws], tuple[str, ...]]:
    """Posterior draws of one model, or of several for Bayesian model averaging.

    Parameters
    ----------
    specs : sequence of PathSpecification
        Models of the same readings, equally probable beforehand.
    prior : Prior, PathFit or None
        An earlier fit settles the model: only the first of the `specs` is then used.
    near : dict
        Estimates of the power, the exponent and the stress slopes, to start from. May be empty.
    rng : int or Generator
        The source of randomness.
    shrunk : collection of str
        Which of "power" and "exponent" get a shrinkage prior (see priors.py).
    effort : float
        A factor on the number of draws.
    admissible : callable, optional
        A model whose draws fail this test is left out, unless every model fails it.

    Returns
    -------
    draws : list of PosteriorDraws
        Those of each model that has a share, the most probable first.
    notes : tuple of str
        What the draws rest on, and a caution if the sampling went badly.
    """
    for spec in specs:
        check_array_parameters(spec.family)
    random, vectorised = check.generator(rng), [spec.for_draws() for spec in specs]
    if prior is None or isinstance(prior, Prior):
        targets = [LogPosterior(Parameterisation(spec, prior, shrunk, near)) for spec in vectorised]
        notes = [f"The prior is {prior}." if prior else "The priors are weak, and have no units."]
    elif isinstance(getattr(prior, "internals", None), PathInternals):
        earlier, later = _joined(prior, specs[0])
        targets = [LogPosterior(Parameterisation(earlier, None, shrunk, prior.params), later)]
        notes = [f"The prior is the earlier fit to {plural(len(prior.data.units), 'unit')}."]
    else:
        raise InputError(
            f"prior must be dk.Prior(rate=..., below=...) or an earlier fit, not {prior!r}."
        )
    draws, effective = posterior(targets, random, effort, admissible)
    if effective < FEW_DRAWS * effort:
        text = (
            f"The posterior was hard to sample (the draws are worth {effective:.0f}), so the "
            "intervals are rough. Hold some of the parts at a value, or leave them out."
        )
        notes.append(Caution(text, "fit"))
        warn(notes[-1])
    return draws, tuple(notes)


def _joined(fit: PathFit, spec: PathSpecification) -> tuple[PathSpecification, PathSpecification]:
    """The specifications of an earlier fit's readings and of new ones, with the same parts."""
    earlier, old, new = fit.internals.spec, fit.data, spec.steps.source
    if earlier.family is not spec.family:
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
        raise InputError(
            f"The prior depends on {lacking[0]!r}. " + advice("Read this data with {stress=} too.")
        )
    if more := {s.column for s in spec.stresses} - {s.column for s in earlier.stresses}:
        raise InputError(f"The prior has no stress law for {min(more)!r}. Fit it with one too.")
    if earlier.stresses:  # the parameters must hold where the new fit's do
        usual = {c: float(np.nanmedian(new.stress[c])) for c in fit.conditions}
        where = dict(earlier.conditions or usual) | {s.column: s.reference for s in spec.stresses}
        earlier = earlier.at(fit.params, None, where)[0]
    # A part that either fit has is kept, and where they disagree the earlier one rules.
    extra = [n for n in (spec.effect.name, "noise_sd") if spec.has(n) and not earlier.has(n)]
    fixed = {n: v for n, v in spec.fixed.items() if n in extra} | dict(earlier.fixed)
    free = (*earlier.free, *(name for name in spec.free if name in extra))
    earlier = replace(earlier, fixed=fixed, free=free)
    steps = spec.steps.on(sign=earlier.steps.sign, exponent=fixed.get("exponent"))
    observation = replace(spec.observation, steps=steps)
    joined = replace(earlier, observation=observation, conditions=spec.conditions)
    return earlier.for_draws(), joined.for_draws()
