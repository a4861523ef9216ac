"""`StressedFit`: what a fit can do when its time scale may depend on stress."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np
import pandas as pd
from scipy import special

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import Card, figure
from degkit._messages import in_python
from degkit.data.inspections import Inspections
from degkit.errors import warn
from degkit.inference.acceleration import LawCheck, with_margin
from degkit.inference.conditions import (
    Conditions,
    Stated,
    conditions_in_words,
    require_law,
    resolve,
    stated,
)
from degkit.inference.fit import Fit, likelihood_of
from degkit.inference.internals import ON_ARRIVAL, FitInternals
from degkit.inference.likelihood import Params
from degkit.inference.specification import Specification

M = TypeVar("M", covariant=True)
COLUMNS = ("by the law", "alone", "2.5%", "97.5%")
F = TypeVar("F", bound="StressedFit")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StressedFit(Fit[M]):
    """A `Fit` whose parameters hold at some reference conditions, which `at` moves."""

    data: Inspections
    _spec: Specification

    @property
    def internals(self) -> FitInternals:
        """:meta private:"""
        raise NotImplementedError

    @property
    def conditions(self) -> dict[str, float]:
        """Where the parameters hold: what `at` was given, or else the lowest tested stresses."""
        return {stress.column: stress.reference for stress in self._spec.stresses}

    def at(self, conditions: float | Mapping[str, float]) -> Self:
        """The fit at other conditions, such as those in service.

        It warns if they are far from those tested, or if the data speaks against the law.

        Parameters
        ----------
        conditions : float or dict
            A number for one stress, or a dict by column.

        Returns
        -------
        Fit
            The same fit, with parameters and lifetimes that hold at those conditions.
        """
        own = self.internals
        wanted, cautions = resolve(conditions, self._spec.stresses, own.levels.stress_levels)
        cautions += [*own.against_the_law, *own.against_the_time_scale]
        for caution in cautions:
            warn(caution)
        kept = (note for note in self.notes if getattr(note, "kind", "") not in ON_ARRIVAL)
        return replace(moved(self, wanted), notes=(*kept, *cautions))

    def acceleration(
        self, conditions: Stated | None = None, *, level: float = 0.95
    ) -> pd.DataFrame:
        """How many times as long life is at this fit's conditions as at each tested level.

        That is the time scale's acceleration factor to the power 1/q, where q is its exponent
        (Meeker, Escobar & Lu, 1998).

        Parameters
        ----------
        conditions : float, array or dict, optional
            Other conditions than those tested, as for `at`. A stress may have an array of values.
        level : float
            The confidence level.

        Returns
        -------
        DataFrame
            A row for each set of conditions: the "factor", and its interval by the delta method.
        """
        require_law(self._spec.stresses)
        side, table = (1 - check.confidence(level)) / 2, self.internals.levels.table
        if conditions is not None:
            asked = stated(conditions, self._spec.stresses)
            columns = map(np.ravel, check.broadcast(**asked))
            table = pd.DataFrame(dict(zip(asked, columns, strict=True)))
        where = {column: table[column].to_numpy() for column in table}

        def log_factor(params: Params) -> Array:
            time_scale = self._spec.time_scale(params)
            return np.log(time_scale.acceleration(where)) / time_scale.power

        if self._likelihood is None:
            return table.assign(factor=np.exp(log_factor(self._params))).set_index(list(where))
        params = {name: self._params[name] for name in self._likelihood.domains}
        found = with_margin(log_factor, params, self._covariance, -special.ndtri(side))
        names = ("factor", f"{100 * side:.4g}%", f"{100 - 100 * side:.4g}%")
        return table.assign(**dict(zip(names, found, strict=True))).set_index(list(where))

    def check_law(self) -> LawCheck:
        """Test the stress law against a separate acceleration factor at each tested level.

        The levels still share the other parameters. A small `p_value` says that some level
        is off the law, as when another mechanism takes over there. `dk.plot(fit)` shows which.

        Returns
        -------
        LawCheck
            The likelihood-ratio test, and a table of the factors.
        """
        require_law(self._spec.stresses)
        likelihood_of(self, "check of its stress law")
        own = self.internals
        (statistic, df, p_value), levels, time_scale = own.law_test, own.levels, own.time_scale
        ratios = np.c_[np.ones(len(levels.table)), own.wear.ratios(levels.codes, 0.95)]
        factors = (time_scale.acceleration(levels.table) * ratios.T) ** (1 / time_scale.power)
        table = levels.labelled(dict(zip(COLUMNS, factors, strict=True)))
        notes = [f"The factors are relative to {conditions_in_words(self.conditions)}."]
        notes += ["The conditions are grouped in bands of like pace."] if levels.banded else []
        return LawCheck("Check", own.laws, statistic, p_value, df, (*notes,), table=table)

    def summary(self) -> Card:
        """Estimates, standard errors, 95% intervals and what was assumed."""
        card = super().summary()
        if not self._spec.stresses:
            return card
        said = f"The parameters are those at {conditions_in_words(self.conditions)}."
        if self._spec.conditions is None:
            said += in_python(" Use fit.at(...) for others.")
            return replace(card, notes=(*card.notes, said))
        factors = self.acceleration().reset_index()
        count, each = len(self.conditions), []
        for _, row in factors.iloc[sorted({0, len(factors) // 2, len(factors) - 1})].iterrows():
            factor, *ends = (figure(value, 3) for value in row.iloc[count:])
            interval = f" ({ends[0]} to {ends[1]})" if ends else ""
            each.append(f"{factor}{interval} at {conditions_in_words(row.iloc[:count].to_dict())}")
        speeds = f"Acceleration factors from there, with 95% intervals: {'; '.join(each)}."
        return replace(card, notes=(*card.notes, said, speeds))

    @property
    def missed_level(self) -> str:
        """In words, the level whose mean wear this fit plainly misses; empty if there is none.

        The likelihood also reads the acceleration from the variability, so the lowest AIC can
        belong to a fit that misses. Such a fit must not be extrapolated.
        """
        return self.internals.missed_level


def moved(fit: F, conditions: Conditions | None) -> F:
    """`fit.at`, with no checks."""
    if conditions is None:
        return fit
    spec, params, likelihood = fit._spec.at(fit._params, fit._likelihood, conditions)
    return replace(fit, _spec=spec, _params=params, _build=spec.model, _likelihood=likelihood)
