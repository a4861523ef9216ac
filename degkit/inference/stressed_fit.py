"""`StressedFit`: what a fit can do when its clock may depend on stress."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, Self, TypeVar

import numpy as np
import pandas as pd
from scipy import special

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import Card, figure
from degkit.data.inspections import Inspections
from degkit.errors import Caution, InputError, warn
from degkit.inference.acceleration import LawCheck, Levels, Wear, with_margin
from degkit.inference.clock import Clock, Stress
from degkit.inference.conditions import (
    Conditions,
    conditions_in_words,
    require_law,
    resolve,
    stated,
)
from degkit.inference.fit import Fit
from degkit.inference.likelihood import Domain, Likelihood, Params

M = TypeVar("M", covariant=True)
COLUMNS = ("by the law", "alone", "2.5%", "97.5%")
MISSED = 1.5  # the ratio of a level's wear to the model's that is worth a caution
REJECTED = 0.01  # the p-value below which a stress law draws a caution
ON_ARRIVAL = ("extrapolated stress", "stress law", "levels off")  # kinds of caution that `at` adds


class ClockedDesign(Protocol):
    """A log-likelihood with a clock."""

    @property
    def conditions(self) -> Conditions | None: ...
    @property
    def stresses(self) -> tuple[Stress, ...]: ...
    def model(self, params: Params) -> Any: ...
    def clock(self, params: Params) -> Clock: ...
    def at(
        self, params: Params, likelihood: Likelihood | None, conditions: Conditions
    ) -> tuple[ClockedDesign, Params, Likelihood | None]: ...


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StressedFit(Fit[M]):
    """A `Fit` whose parameters hold at some reference conditions, which `at` moves."""

    data: Inspections
    design: ClockedDesign

    @property
    def clock(self) -> Clock:
        """The fitted clock: its power, and its pace under any stress."""
        return self.design.clock(self._params)

    @property
    def conditions(self) -> dict[str, float]:
        """Where the parameters hold: what `at` was given, or else the lowest tested stresses."""
        return {stress.column: stress.reference for stress in self.design.stresses}

    @property
    def has_likelihood(self) -> bool:
        """Whether there is one, as intervals and `check_law` need."""
        return self._likelihood is not None

    def at(self, conditions: float | Mapping[str, float]) -> Self:
        """The fit at other conditions: a number for one stress, or a dict by column.

        It warns if they are far from those tested, or if the data speaks against the law.
        """
        wanted, cautions = resolve(conditions, self.design.stresses, self.levels.borne)
        cautions += [*self._against_the_law, *self._against_the_clock]
        for caution in cautions:
            warn(caution)
        kept = (note for note in self.notes if getattr(note, "kind", "") not in ON_ARRIVAL)
        return replace(self.moved(wanted), notes=(*kept, *cautions))

    def acceleration(self, conditions: Any = None, *, level: float = 0.95) -> pd.DataFrame:
        """How many times as long life is at this fit's conditions as at each tested level.

        That is the pace to the power 1/q, where q is the clock's exponent. The columns are
        "factor" and the ends of its confidence interval. Give `conditions`, as for `at`, to
        ask about others than those tested; a stress may then have an array of values.
        """
        require_law(self.design.stresses)
        side, table = (1 - check.confidence(level)) / 2, self.levels.table
        if conditions is not None:
            asked = stated(conditions, self.design.stresses)
            table = pd.DataFrame(
                dict(zip(asked, map(np.ravel, check.broadcast(**asked)), strict=True))
            )
        where = {column: table[column].to_numpy() for column in table}

        def log_factor(params: Params) -> Array:
            clock = self.design.clock(params)
            return np.log(clock.pace(where)) / clock.power

        if self._likelihood is None:
            return table.assign(factor=np.exp(log_factor(self._params))).set_index(list(where))
        params = {name: self._params[name] for name in self._likelihood.domains}
        found = with_margin(log_factor, params, self._covariance, -special.ndtri(side))
        names = ("factor", f"{100 * side:.4g}%", f"{100 - 100 * side:.4g}%")
        return table.assign(**dict(zip(names, found, strict=True))).set_index(list(where))

    def check_law(self) -> LawCheck:
        """Test the stress law against a separate pace at each tested level.

        The levels still share the other parameters. A small `p_value` says that some level
        is off the law, as when another mechanism takes over there. `dk.plot(fit)` shows which.
        """
        require_law(self.design.stresses)
        statistic, df, p_value = self._test
        pace, power = self.clock.pace(self.levels.table), self.clock.power
        ratios = np.c_[np.ones(len(self.levels.table)), self._wear.ratios(self.levels.codes, 0.95)]
        factors = (pace * ratios.T) ** (1 / power)
        table = self.levels.labelled(dict(zip(COLUMNS, factors, strict=True)))
        notes = [f"The factors are relative to {conditions_in_words(self.conditions)}."]
        notes += ["The conditions are grouped in bands of like pace."] * self.levels.banded
        return LawCheck("Check", self._laws, statistic, p_value, df, (*notes,), table=table)

    def summary(self) -> Card:
        """Estimates, standard errors, 95% intervals and what was assumed."""
        card = super().summary()
        if not self.design.stresses:
            return card
        said = f"The parameters are those at {conditions_in_words(self.conditions)}."
        if self.design.conditions is None:
            return replace(card, notes=(*card.notes, f"{said} Use fit.at(...) for others."))
        factors = self.acceleration().reset_index()
        count, each = len(self.conditions), []
        for _, row in factors.iloc[sorted({0, len(factors) // 2, len(factors) - 1})].iterrows():
            factor, *ends = (figure(value, 3) for value in row.iloc[count:])
            interval = f" ({ends[0]} to {ends[1]})" if ends else ""
            each.append(f"{factor}{interval} at {conditions_in_words(row.iloc[:count].to_dict())}")
        speeds = f"Acceleration factors from there, with 95% intervals: {'; '.join(each)}."
        return replace(card, notes=(*card.notes, said, speeds))

    @cached_property
    def levels(self) -> Levels:
        """The conditions that were tested."""
        return Levels({c: self.data.stress[c][self._worn] for c in self.conditions}, self.clock)

    @cached_property
    def missed_level(self) -> str:
        """In words, the level whose mean wear this fit plainly misses; empty if there is none.

        The likelihood also reads the pace from the scatter, so the lowest AIC can belong to a
        fit that misses. Such a fit must not be extrapolated.
        """
        if not self.design.stresses:
            return ""
        table = self.levels.table
        ratio, low, high = self._wear.ratios(self.levels.codes, 1 - REJECTED / len(table)).T
        missed = ((low > 1) & (ratio > MISSED)) | ((high < 1) & (ratio < 1 / MISSED))
        worst = np.argmax(missed * np.abs(np.log(ratio + 1e-9)))
        return bool(missed.any()) * (
            f"At {conditions_in_words(table.iloc[worst].to_dict())} the units wore "
            f"{figure(ratio[worst], 2)} times as much as this fit says"
        )

    def require_conditions(self) -> None:
        """Refuse to speak of a new unit's life until `at` has said where it will be used."""
        columns = list(self.conditions)
        if columns and self.design.conditions is None:
            each = ", ".join(f"{column!r}: ..." for column in columns)
            example = f"{self.conditions[columns[0]]:g}" if len(columns) == 1 else f"{{{each}}}"
            raise InputError(
                f"Life depends on {' and '.join(map(repr, columns))}, and no conditions are given. "
                f"Say which, as in fit.at({example}).lifetime(threshold)."
            )

    @property
    def forecast_cautions(self) -> tuple[Caution, ...]:
        """The doubts about extrapolating, which go with every life from this fit."""
        kinds = (*ON_ARRIVAL, "pooled stress")
        noted = (note for note in self.notes if isinstance(note, Caution) and note.kind in kinds)
        return tuple(dict.fromkeys((*noted, *self._against_the_clock)))

    @property
    def _worn(self) -> Any:
        """The rows whose stress counts."""
        return self.data.time > 0

    @property
    def _against_the_clock(self) -> tuple[Caution, ...]:
        return ()

    @property
    def _wear(self) -> Wear:
        raise NotImplementedError

    @property
    def _quick(self) -> bool:
        """Whether a refit costs little enough to be made unasked."""
        return self.has_likelihood

    def moved(self, conditions: Conditions | None) -> Self:
        """`at`, with no checks."""
        if conditions is None:
            return self
        design, params, likelihood = self.design.at(self._params, self._likelihood, conditions)
        return replace(
            self, design=design, _params=params, _build=design.model, _likelihood=likelihood
        )

    @property
    def _laws(self) -> str:
        return " and ".join(f"the {s.law} law in {s.column}" for s in self.design.stresses)

    @cached_property
    def _test(self) -> tuple[float, int, float]:
        """The likelihood ratio of a pace for each level, its degrees of freedom and its p."""
        likelihood: Any = self.require_likelihood("check of its stress law")
        if not (more := self.levels.departures()):
            return 0.0, 0, 1.0
        design = replace(likelihood.function, stresses=(*self.design.stresses, *more))
        domains = {**likelihood.domains, **{each.name: Domain("real") for each in more}}
        wider = replace(likelihood, function=design, domains=domains)
        best = wider.maximise({name: self._params.get(name, 0.0) for name in domains})
        statistic = max(2 * (wider(best) - self.loglik), 0.0)
        return statistic, len(more), float(special.chdtrc(len(more), statistic))

    @cached_property
    def _against_the_law(self) -> tuple[Caution, ...]:
        found = []
        if self.missed_level:
            found.append(f"{self.missed_level}, so life at other conditions may be far off.")
        elif self._quick and (p_value := self._test[2]) < REJECTED:
            chance = f"p = {p_value:.1g}" if p_value > 1e-6 else "p < 1e-06"
            found.append(
                f"The tested levels do not follow {self._laws} ({chance}), so life at other "
                "conditions may be far off."
            )
        advice = (
            "Another mechanism may rule at one level: look at the plot of the fit, and leave that "
            "level out. A wrong clock, family or spread between units can also do this."
        )
        found = [f"{text} {advice}" for text in found]
        for stress, slope in zip(self.design.stresses, self.clock.slopes, strict=True):
            if stress.law == "arrhenius" and slope <= 0:
                found.append(
                    f"By this fit, heat slows the wear ({stress.name} is {figure(slope, 2)}), "
                    f"which is seldom so. Check the column {stress.column!r}, and try other models."
                )
        return tuple(Caution(text, "stress law") for text in found)
