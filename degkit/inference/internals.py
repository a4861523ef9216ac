"""What stands behind a fit whose time scale may depend on stress, and the checks of its law."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from degkit._display import figure
from degkit._messages import in_python
from degkit.errors import Caution, InputError
from degkit.inference.acceleration import Levels, Wear
from degkit.inference.conditions import conditions_in_words
from degkit.inference.likelihood import Domain, Likelihood, Params
from degkit.inference.specification import Specification
from degkit.inference.time_scale import TimeScale

MISSED = 1.5  # the ratio of a level's wear to the model's that is worth a caution
REJECTED = 0.01  # the p-value below which a stress law draws a caution
ON_ARRIVAL = ("extrapolated stress", "stress law", "levels off")  # kinds of caution that `at` adds


@dataclass(frozen=True, eq=False)
class FitInternals:
    """A specification at its estimates: what the other packages need of a fit, and users do not."""

    spec: Specification
    params: Params
    likelihood: Likelihood | None
    notes: tuple[str, ...]

    @property
    def time_scale(self) -> TimeScale:
        """The fitted time scale: its power, and its acceleration under any stress."""
        return self.spec.time_scale(self.params)

    @cached_property
    def levels(self) -> Levels:
        """The conditions that were tested."""
        tested = {s.column: self.spec.stress_levels[s.column] for s in self.spec.stresses}
        return Levels(tested, self.time_scale)

    @property
    def wear(self) -> Wear:
        """The damage seen under stress, beside the model's."""
        raise NotImplementedError

    @property
    def quick(self) -> bool:
        """Whether a refit costs little enough to be made unasked."""
        return self.likelihood is not None

    @property
    def against_the_time_scale(self) -> tuple[Caution, ...]:
        """A caution if no power of age can follow the readings."""
        return ()

    @property
    def cautions(self) -> tuple[Caution, ...]:
        """The cautions about extrapolating, which go with every life from this fit."""
        kinds = (*ON_ARRIVAL, "pooled stress")
        noted = (note for note in self.notes if isinstance(note, Caution) and note.kind in kinds)
        return tuple(dict.fromkeys((*noted, *self.against_the_time_scale)))

    def require_conditions(self) -> None:
        """Refuse to speak of a new unit's life until `at` has said where it will be used."""
        stresses = self.spec.stresses
        if stresses and self.spec.conditions is None:
            columns = [repr(stress.column) for stress in stresses]
            each = ", ".join(f"{column}: ..." for column in columns)
            example = f"{stresses[0].reference:g}" if len(columns) == 1 else f"{{{each}}}"
            raise InputError(
                f"Life depends on {' and '.join(columns)}, and no conditions are given. "
                + in_python(f"Say which, as in fit.at({example}).lifetime(threshold).")
            )

    @cached_property
    def missed_level(self) -> str:
        """In words, the level whose mean wear the fit plainly misses, if any."""
        if not self.spec.stresses:
            return ""
        table = self.levels.table
        ratio, low, high = self.wear.ratios(self.levels.codes, 1 - REJECTED / len(table)).T
        missed = ((low > 1) & (ratio > MISSED)) | ((high < 1) & (ratio < 1 / MISSED))
        worst = np.argmax(missed * np.abs(np.log(ratio + 1e-9)))
        if not missed.any():
            return ""
        return (
            f"At {conditions_in_words(table.iloc[worst].to_dict())} the units wore "
            f"{figure(ratio[worst], 2)} times as much as this fit says"
        )

    @property
    def laws(self) -> str:
        """The stress laws, in words."""
        return " and ".join(f"the {s.law} law in {s.column}" for s in self.spec.stresses)

    @cached_property
    def law_test(self) -> tuple[float, int, float]:
        """The likelihood ratio of a factor for each level, its degrees of freedom and its p."""
        likelihood, more = self.likelihood, self.levels.departures()
        if likelihood is None or not more:
            return 0.0, 0, 1.0
        spec = replace(self.spec, stresses=(*self.spec.stresses, *more))
        domains = {**likelihood.domains, **{each.name: Domain("real") for each in more}}
        wider = replace(likelihood, function=spec, domains=domains)
        best = wider.maximise({name: self.params.get(name, 0.0) for name in domains})
        statistic = max(2 * (wider(best) - likelihood(self.params)), 0.0)
        return statistic, len(more), float(special.chdtrc(len(more), statistic))

    @cached_property
    def against_the_law(self) -> tuple[Caution, ...]:
        """Cautions where the tested levels speak against the law."""
        found = []
        if self.missed_level:
            found.append(f"{self.missed_level}, so life at other conditions may be far off.")
        elif self.quick and (p_value := self.law_test[2]) < REJECTED:
            chance = f"p = {p_value:.1g}" if p_value > 1e-6 else "p < 1e-06"
            found.append(
                f"The tested levels do not follow {self.laws} ({chance}), so life at other "
                "conditions may be far off."
            )
        remedy = (
            "Another mechanism may rule at one level: look at the plot of the fit, and leave that "
            "level out. A wrong clock, family or spread between units can also do this."
        )
        found = [f"{text} {remedy}" for text in found]
        for stress, slope in zip(self.spec.stresses, self.time_scale.slopes, strict=True):
            if stress.law == "arrhenius" and slope <= 0:
                found.append(
                    f"By this fit, heat slows the wear ({stress.name} is {figure(slope, 2)}), "
                    f"which is seldom so. Check the column {stress.column!r}, and try other models."
                )
        return tuple(Caution(text, "stress law") for text in found)
