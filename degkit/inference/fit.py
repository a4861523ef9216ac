"""`Fit`: estimated parameters, and how far to trust them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np
import pandas as pd
from scipy import special

from degkit import _checks as check
from degkit._checks import Array, Seed
from degkit._display import Card, Displayed, figure, progress
from degkit._messages import in_python
from degkit.errors import InputError, warn
from degkit.inference.bootstrap import Bootstrap, estimates_table, refits
from degkit.inference.diagnostics import Residuals, Verdict
from degkit.inference.likelihood import Likelihood, Params
from degkit.lifetime import Lifetime

M = TypeVar("M", covariant=True)  # the kind of model
F = TypeVar("F", bound="Fit")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Displayed, Generic[M]):
    """A model fitted to data. Every model's `fit` returns one.

    It speaks in the data's own terms: give thresholds as readings, whatever
    the starting level and whether the measure rises or falls.

    Examples
    --------
    >>> import degkit as dk
    >>> fit = dk.GammaProcess.fit(dk.datasets.ontario_pavement()["Rut depth"], power="fit")
    >>> round(fit.params["power"], 3), round(fit.loglik, 3)
    (0.636, 1.681)
    >>> round(fit.test(power=1).p_value, 3)
    0.057
    >>> fit.remaining_life(threshold=9.5).mean().round(2)
    array([11.04])
    """

    data: Any
    notes: tuple[str, ...] = ()
    _params: Params
    _build: Callable[[Params], M]  # from parameters to the model
    _likelihood: Likelihood | None  # None for a method that maximises no true likelihood

    @property
    def params(self) -> dict[str, float]:
        """The estimates, by name. Fixed parameters are on `model` alone."""
        return {name: float(value) for name, value in self._params.items()}

    @cached_property
    def model(self) -> M:
        """The model at the estimates. It describes damage accumulated from 0."""
        return self._build(self._params)

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood at its maximum."""
        return likelihood_of(self, "log-likelihood or AIC")(self._params)

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2k - 2ℓ for k parameters. Lower is better."""
        return 2 * len(self._params) - 2 * self.loglik

    def loglik_at(self, params: Params | None = None, /, **more: float) -> float:
        """The log-likelihood at other values; parameters not named keep their estimates.

        Parameters
        ----------
        params, **more
            Values by parameter name, as a dict, as keywords, or both.

        Returns
        -------
        float
            The log-likelihood; -inf if the readings are impossible there.
        """
        likelihood = likelihood_of(self, "log-likelihood")
        return likelihood({**self._params, **self._named({**(params or {}), **more})})

    @property
    def covariance(self) -> pd.DataFrame:
        """The estimates' covariance: the inverse of the observed information."""
        names = list(likelihood_of(self, "standard errors").domains)
        return pd.DataFrame(self._covariance.copy(), names, names)

    @property
    def stderr(self) -> dict[str, float]:
        """Standard errors from the observed information."""
        names = likelihood_of(self, "standard errors").domains
        return dict(zip(names, np.sqrt(np.diag(self._covariance)).tolist(), strict=True))

    def ci(self, level: float = 0.95, *, method: str = "wald") -> dict[str, tuple[float, float]]:
        """Confidence intervals for the parameters.

        Parameters
        ----------
        level : float
            The confidence level.
        method : "wald" or "profile"
            "wald" uses the standard errors, on the log scale for a positive parameter. "profile"
            follows the likelihood itself (Meeker & Escobar, 1998): slower, and better on little
            data.

        Returns
        -------
        dict
            The low and the high end, by parameter name.
        """
        z = float(special.ndtri((1 + check.confidence(level)) / 2))
        likelihood, errors = likelihood_of(self, "intervals"), self.stderr
        if check.choice("method", method, ("wald", "profile")) == "wald":
            domains = likelihood.domains.items()
            return {name: d.wald(self.params[name], z * errors[name]) for name, d in domains}
        return {
            name: likelihood.profile_interval(self._params, name, z, errors[name])
            for name in progress(errors, "Profiles")
        }

    def test(self, params: Params | None = None, /, **more: float) -> Verdict:
        """Likelihood-ratio test that some parameters have given values, as in test(power=1).

        The others are refitted. There is one degree of freedom for each value given. A standard
        deviation of 0 lies on the boundary, and is tested as in Self & Liang (1987).

        Parameters
        ----------
        params, **more
            Values by parameter name, as a dict, as keywords, or both.

        Returns
        -------
        Verdict
            The statistic and its p-value.
        """
        likelihood = likelihood_of(self, "likelihood-ratio test")
        fixed = self._named({**(params or {}), **more})
        if not fixed:
            raise InputError(f"Name the values to test, from {', '.join(likelihood.domains)}.")
        rest = likelihood.maximise(self._params, fixed)
        statistic, df = max(2 * (self.loglik - likelihood(rest)), 0), len(fixed)
        p_value, notes = special.chdtrc(df, statistic), []
        if any(likelihood.domains[name].kind == "spread" and fixed[name] == 0 for name in fixed):
            fewer = special.chdtrc(df - 1, statistic) if df > 1 else float(statistic < 1e-8)
            p_value = (p_value + fewer) / 2
            notes.append("A spread of 0 is on the edge, so χ² is mixed with one degree fewer.")
        stated = ", ".join(f"{name} = {figure(value)}" for name, value in fixed.items())
        return Verdict("Likelihood-ratio test", stated, statistic, float(p_value), df, (*notes,))

    def residuals(self) -> Residuals:
        """Normal scores of the observations; `dk.plot` makes their Q-Q plot."""
        raise NotImplementedError

    def goodness_of_fit(self, samples: int = 200, *, rng: Seed = None) -> Verdict:
        """Test the model's shape: are the residuals as close to normal as its own data's are?

        The statistic is Anderson and Darling's (1954). Its distribution comes from the
        bootstrap, which allows for the parameters having been estimated.

        Parameters
        ----------
        samples : int
            How many data sets to simulate and fit.
        rng : int or Generator, optional
            The source of randomness.

        Returns
        -------
        Verdict
            The statistic and its p-value.
        """
        found = self.residuals().anderson_darling()
        others = [fit.residuals().anderson_darling() for fit in refits(self, samples, rng)]
        p_value = (1 + sum(other >= found for other in others)) / (1 + len(others))
        note = f"From {len(others)} simulated data sets; p cannot fall below 1/{len(others) + 1}."
        return Verdict("Goodness-of-fit test", self.name, found, p_value, notes=(note,))

    def bootstrap(self, samples: int = 200, *, rng: Seed = None) -> Bootstrap:
        """The parametric bootstrap (Efron & Tibshirani, 1993): refit to simulated data.

        Parameters
        ----------
        samples : int
            How many data sets to simulate and fit.
        rng : int or Generator, optional
            The source of randomness.

        Returns
        -------
        Bootstrap
            The refitted parameters, from which come intervals, and bands on lifetimes.
        """
        return Bootstrap(self, pd.DataFrame([fit.params for fit in refits(self, samples, rng)]))

    def lifetime(self, threshold: Any) -> Lifetime:
        """The lifetime of a new unit."""
        raise NotImplementedError

    def remaining_life(self, threshold: Any) -> Lifetime:
        """The remaining useful life (RUL) of every unit, from its last reading."""
        raise NotImplementedError

    def predictive(self, prior: Any = None, rng: Seed = 0) -> Any:
        """The posterior predictive: forecasts that allow for parameter uncertainty."""
        raise InputError(
            f"A fit of {self.name} has no posterior to average over. For estimation error, use "
            "fit.bootstrap().lifetime(threshold).predictive."
        )

    def summary(self) -> Card:
        """Estimates, standard errors, 95% intervals and what was assumed."""
        if self._likelihood is None:
            return Card(self._heading, pd.DataFrame({"estimate": self.params}), self.notes)
        table = estimates_table(self.params, self.stderr, self.ci())
        quality = f"Log-likelihood {self.loglik:.2f}, AIC {self.aic:.2f}."
        return Card(self._heading, table, (quality, *self.notes))

    @property
    def name(self) -> str:
        """What `compare` and the tests call this fit."""
        return type(self.model).__name__

    @property
    def _heading(self) -> str:
        return f"{self.name} fit"

    def _resample(self, rng: np.random.Generator) -> Fit:
        """Simulate the same inspections from the model and fit them in the same way."""
        raise NotImplementedError

    def _with_params(self, params: Params) -> Self:
        return replace(self, _params=params)

    @cached_property
    def _covariance(self) -> Array:
        likelihood = likelihood_of(self, "standard errors")
        found = likelihood.covariance(self._params)
        if found is None:
            warn(
                "The likelihood is flat in some direction, so the data does not determine every "
                "parameter and the standard errors are inf. Fix one, or use a simpler model."
            )
            return np.diag(np.full(len(likelihood.domains), np.inf))
        return found

    def _named(self, values: Params) -> dict[str, float]:
        domains = likelihood_of(self, "parameters to set").domains
        for name, value in values.items():
            domain = domains[check.choice("estimated parameter", name, domains)]
            if not domain.holds(check.number(name, value)):
                low, high = domain.ends
                raise InputError(f"{name} must lie between {low:g} and {high:g}, not at {value}.")
        return {name: float(value) for name, value in values.items()}


def likelihood_of(fit: Fit, what: str) -> Likelihood:
    """A fit's likelihood; or if it has none, an error that says `what` it therefore lacks."""
    if fit._likelihood is None:
        raise InputError(
            f"This fit maximises no true likelihood, so it has no {what}. "
            + in_python("Use fit.bootstrap() for its uncertainty.")
        )
    return fit._likelihood


def at_params(fit: F, params: Params) -> F:
    """The fit of the same data, under other parameters."""
    return fit._with_params(params)
