"""Models with independent increments, and their maximum-likelihood fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import minimize_scalar

from degkit._checks import Array
from degkit._numerics import Index
from degkit.errors import InputError
from degkit.inference.diagnostics import normal_scores
from degkit.inference.increments import Increments, Power, fixed_power
from degkit.inference.likelihood import EXPONENT, POSITIVE, Domain, Likelihood, Params
from degkit.inference.path_fit import PathFit
from degkit.inference.resolution import Exact, observe, sum_of_densities
from degkit.lifetime import Lifetime
from degkit.models.base import Model

POWERS = np.geomspace(0.05, 12, 15)  # where the search for a power starts


@dataclass(frozen=True, kw_only=True, repr=False)
class Process(Model):
    """A model whose increments are independent, with a law set by the clock's advance alone.

    The formulas for X(t) therefore serve for any increment, and only the latest reading
    matters for the future.
    """

    _closed_form: ClassVar[bool] = True  # whether `_estimate` is the maximum itself
    _summarise = staticmethod(sum_of_densities)

    @classmethod
    def fit(cls, data: Any, *, power: Power = 1, resolution: float | None = None) -> PathFit:
        """Fit to one measure by maximum likelihood.

        Parameters
        ----------
        data : Inspections, DataFrame or path
            Any number of units, each read at its own ages and starting from any level.
        power : number or "fit"
            The clock's exponent: held at a number, or estimated.
        resolution : number, optional
            The gauge step that readings are rounded to; 0 takes them as exact. By default a
            monotone model infers it when it matters, and says so.
        """
        held, steps = fixed_power(power), cls._increments(data)
        steps.require(2, held)
        observed = observe(steps, resolution, monotone=cls.monotone)
        build = partial(cls._from_params, held)
        function = _ModelLikelihood(observed, held, cls._summarise, build)

        def guess(power: float) -> dict[str, float]:
            return cls._estimate(observed.sizes, steps.advance(power))

        if held is None:
            search = Likelihood(function, {})
            best = best_power(lambda q: search(guess(q) | {"power": q}))
            steps.require_variation(best)
            params = guess(best) | {"power": best}
        else:
            params = guess(held)
        domains = cls._domains(params, steps.advance(held or params["power"]))
        likelihood = Likelihood(function, domains, observed.basis)
        if not (cls._closed_form and type(observed) is Exact):
            params = likelihood.maximise(params)
        return PathFit(
            data=steps.source,
            notes=observed.notes,
            _params=params,
            _build=build,
            _likelihood=likelihood,
            _observed=observed,
            _refit=partial(cls.fit, power=power, resolution=observed.resolution),
        )

    @staticmethod
    def _estimate(x: Array, d: Array) -> dict[str, float]:
        """The parameters, or a good guess, from increments x over clock advances d."""
        raise NotImplementedError

    def draw_increments(self, d: Array, rng: np.random.Generator) -> Array:
        """One increment for each clock advance, all above 0."""
        raise NotImplementedError

    @classmethod
    def _domains(cls, guess: Params, d: Array) -> dict[str, Domain]:
        return {name: EXPONENT if name == "power" else POSITIVE for name in guess}

    def _paths(self, advance: Array, units: int, rng: np.random.Generator) -> Array:
        steps, moving = np.zeros((units, len(advance))), advance > 0
        steps[:, moving] = self.draw_increments(np.tile(advance[moving], (units, 1)), rng)
        return steps.cumsum(axis=1)

    def _simulate_like(self, steps: Increments, rng: np.random.Generator) -> Array:
        return steps.accumulate(self.draw_increments(steps.advance(self.power), rng))

    def _scores(self, observed: Exact) -> tuple[Array, Index]:
        return normal_scores(observed.log_cdf(self)), observed.steps.rows + 1

    def _from_history(self, observed: Exact, threshold: float) -> Lifetime:
        steps = observed.steps
        gap = steps.gaps_to(threshold)
        return self._from_level(gap, steps.data.time[steps.last], np.zeros_like(gap))


@dataclass
class _ModelLikelihood:
    """The log-likelihood of some increments. The data is summarised when first needed."""

    observed: Exact
    power: float | None
    summarise: Callable[..., Any]
    build: Callable[[Params], Process]
    ready: Callable[[Process], float] | None = None

    def __call__(self, params: Params) -> float:
        self.ready = self.ready or self.observed.loglik(self.power, self.summarise)
        return self.ready(self.build(params))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"ready": None}


def best_power(score: Callable[[float], float]) -> float:
    """The clock exponent with the highest score: a coarse scan, then Brent's method."""
    with np.errstate(all="ignore"):
        scores = np.nan_to_num([score(power) for power in POWERS], nan=-np.inf)
        best = int(scores.argmax())
        if best in (0, len(POWERS) - 1):
            raise InputError(
                f"No power between {POWERS[1]:.2g} and {POWERS[-2]:.2g} suits these readings. "
                'Check that the times are ages since new, or give power a number in place of "fit".'
            )
        found = minimize_scalar(
            lambda power: min(-score(power), 1e300),
            bounds=POWERS[[best - 1, best + 1]],
            options={"xatol": 1e-9},
        )
    return float(found.x)
