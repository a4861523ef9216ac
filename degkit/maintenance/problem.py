"""What a policy can be asked to plan for, and the refusals of what it cannot."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Protocol

from degkit import _checks as check
from degkit.errors import InputError
from degkit.inference.path_fit import PathFit
from degkit.inference.predictive import Predictive
from degkit.lifetime import Lifetime
from degkit.maintenance.engines.problem_spec import FINAL, SEARCH, Effort, ProblemSpec
from degkit.maintenance.engines.restricted_mean import RestrictedMean, service
from degkit.maintenance.engines.scenarios import Scenarios
from degkit.models.degradation_model import DegradationModel
from degkit.models.shocks import WithShocks

NO_THRESHOLD = "Give threshold=, the level at which a unit fails."


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A model or a fit with its threshold, made ready for planning. See `of`."""

    spec: ProblemSpec  #: :meta private:

    @classmethod
    def of(
        cls,
        model: ModelLike,
        threshold: float | None = None,
        *,
        start: float | None = None,
        quick: bool = False,
    ) -> Problem:
        """The problem posed by a model or fit, or a refusal that says why there is none.

        Every policy takes it in place of the model and threshold. It keeps its tables from one
        call to the next, which saves time in a loop or behind a slider.

        Parameters
        ----------
        start : float, optional
            With a fit, the reading of every new unit.
        quick : bool
            Give results at the precision of a cost map, about 0.1%, and several times sooner.

        Examples
        --------
        >>> import degkit as dk
        >>> pipe = Problem.of(dk.GammaProcess(shape=1, rate=1), threshold=15)
        >>> costs = dk.Costs(inspection=5, preventive=50, corrective=100, downtime=25)
        >>> dk.LevelPolicy.optimize(pipe, costs=costs, interval=2).plan
        'Inspect every 2; replace at a level of 11.44 or more'
        """
        return cls(as_problem(model, threshold, start, SEARCH if quick else FINAL))

    @property
    def life(self) -> Lifetime:
        """The lifetime of a new unit."""
        return self.spec.life

    @property
    def median(self) -> float:
        """The median life."""
        return self.spec.median

    def __repr__(self) -> str:
        posed = self.spec
        return f"Problem({posed.model!r}, threshold={posed.scale.reading(posed.threshold):g})"


class HasLifetime(Protocol):
    """Any model or fit, of one measure or of many."""

    @property
    def lifetime(self) -> Callable[..., Any]: ...


ModelLike = DegradationModel | WithShocks | PathFit | Predictive | Problem
LifetimeLike = HasLifetime | Lifetime | Problem
Threshold = Any  # whatever the model's `lifetime` takes: a number, or one for each measure


def as_problem(
    model: Any, threshold: Threshold, start: float | None, effort: Effort = FINAL
) -> ProblemSpec:
    """What the policies that inspect compute with."""
    if isinstance(model, Problem):
        if threshold is not None or start is not None:
            raise InputError("A Problem has its threshold and start already. Remove them.")
        return model.spec
    fit = model.fit if isinstance(model, Predictive) else model
    if not isinstance(fit, DegradationModel | WithShocks | PathFit):
        kind = type(getattr(fit, "model", fit))
        name = f"{fit.__name__} class" if isinstance(fit, type) else kind.__name__
        raise InputError(
            f"Inspection policies cannot plan for a {name}: they need a model of one measure, "
            "or its fit. AgePolicy takes any lifetime."
        )
    if threshold is None:
        raise InputError(NO_THRESHOLD)
    threshold = check.number("threshold", threshold)
    life = model.lifetime(threshold, **_starting(model, start))
    if not isinstance(fit, PathFit):
        return ProblemSpec(fit, threshold, life, effort=effort)
    wear, scale, damage, start_sd = fit.internals.outlook(threshold, start)
    parts = () if model is fit else model.draws
    truths = [Scenarios.drawn(part, threshold, scale.direction, start) for part in parts]
    return ProblemSpec(wear, damage, life, scale, start_sd, fit.data, truths, effort)


def services(
    model: LifetimeLike, threshold: Threshold, start: float | None
) -> Callable[[float], RestrictedMean]:
    """What age replacement computes with, at any rate of discount."""
    if isinstance(model, Problem):
        return as_problem(model, threshold, start).service
    return cache(partial(service, one_lifetime(model, threshold, start)))


def one_lifetime(model: Any, threshold: Threshold, start: float | None) -> Lifetime:
    """The lifetime of a new unit, from anything that has one."""
    life = None
    if isinstance(model, Lifetime):
        _starting(model, start)
        if threshold is not None:
            raise InputError(f"A Lifetime has its threshold already. Remove {threshold=}.")
        life = model
    elif hasattr(model, "lifetime") and not isinstance(model, type):
        if threshold is None:
            raise InputError(NO_THRESHOLD)
        life = model.lifetime(threshold, **_starting(model, start))
    if not isinstance(life, Lifetime):
        raise InputError(f"Give a model, a fit or a Lifetime, not {type(model).__name__}.")
    if (count := life.law_array.certain.size) != 1:
        raise InputError(
            f"A policy is for one kind of unit, but these are {count} lifetimes. "
            "Give one threshold, or pick one lifetime, as in life[0]."
        )
    if (life.law_array.certain == 0).all():
        raise InputError("This unit has failed at age 0, so there is nothing to plan.")
    return life[(0,) * len(life.shape)] if life.shape else life


def _starting(model: object, start: float | None) -> dict[str, Any]:
    """The argument that passes `start` on to a fit's `lifetime`."""
    if start is not None and not isinstance(model, PathFit | Predictive):
        raise InputError(
            f"start={start!r} is a reading, so it needs a fit of one measure. A model counts "
            "damage from 0: subtract the start from the threshold instead."
        )
    return {} if start is None else {"start": start}
