"""The remaining life of one asset with several measures, by measure and by rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from degkit._display import figure
from degkit.data.inspections import Inspections
from degkit.errors import InputError
from degkit.fleet.dates import find_calendar
from degkit.fleet.table import is_overdue
from degkit.inference.comparison import compare
from degkit.lifetime import Lifetime
from degkit.lifetime.combined import pool
from degkit.multivariate.fit import JointFit
from degkit.multivariate.lifetime import JointLifetime
from degkit.reports import words

REFITS, PATHS = 100, 500  # by default: bootstrap samples, and the futures of each


@dataclass(frozen=True)
class AssetForecast:
    """One unit of a joint fit's data, under a template's settings."""

    fits: Sequence[JointFit]  # the one to use, then its rivals
    settings: Any

    @property
    def fit(self) -> JointFit:
        return self.fits[0]

    @cached_property
    def readings(self) -> Inspections:
        return self.fit.data.select(self.label)

    @property
    def label(self) -> str:
        return self.settings.asset or self.fit.data.units[0]

    @cached_property
    def interval(self) -> float:
        return self.settings.interval or float(figure(self.fit.model.step, 2))

    @cached_property
    def joint(self) -> JointLifetime:
        """The remaining life at the estimates."""
        return self._own(self.fit.remaining_life(**self._question, paths=self.settings.paths))

    @cached_property
    def life(self) -> Lifetime:
        """The remaining life that the conclusion rests on."""
        if not self.settings.samples:
            return self.joint if self._averaged is None else self._averaged
        refits = self.fit.bootstrap(self.settings.samples, rng=self.settings.seed)
        shared = np.random.default_rng(self.settings.seed)  # fresh paths for each sample
        return self._own(refits.remaining_life(**self._question | {"rng": shared}).predictive)

    @cached_property
    def _averaged(self) -> Lifetime | None:
        """Over bootstrap refits of each model, as many as its Akaike weight deserves."""
        if self.settings.uncertainty == "none":
            return None
        rng, weights = np.random.default_rng(self.settings.seed), compare(*self.fits)["weight"]
        question = self._question | {"rng": rng, "paths": PATHS}
        lives: list[Lifetime] = []
        try:
            for fit in self.fits:
                if (count := round(REFITS * weights[fit.name])) >= 5:
                    lives += fit.bootstrap(count, rng=rng).remaining_life(**question).samples
        except InputError:  # too little data to refit, which the cautions say
            return None
        return pool([self._own(life) for life in lives])

    def _own(self, life: Any) -> Any:
        return life[self.label] if life.shape else life

    @property
    def _question(self) -> dict[str, Any]:
        s, own = self.settings, self.readings
        question = {"threshold": s.threshold, "fails_when": s.fails_when, "rng": s.seed}
        level = {name: column[-1] for name, column in own.readings.items()}
        if np.isnan(list(level.values())).any():  # The fit carries an older reading forward.
            return question
        return question | {"age": own.spells().time[-1], "level": level}

    @cached_property
    def dates(self) -> dict[str, Any]:
        """The last inspection, and what may have happened since."""
        s, data = self.settings, self.fit.data
        if (calendar := find_calendar(data, s.as_of)) is None:
            return dict.fromkeys(("as_of", "last_inspection", "p_failed_since")) | {
                "overdue": False
            }
        place = data.units.index(self.label)
        chance = self.life.cdf(calendar.since[place])
        late = is_overdue(calendar.since[place], chance, self.interval, s.risk)
        return {
            "as_of": f"{calendar.as_of:%Y-%m-%d}",
            "last_inspection": f"{calendar.last[place]:%Y-%m-%d}",
            "p_failed_since": chance,
            "overdue": bool(late and self.life.median() > 0),
        }

    @cached_property
    def worse(self) -> dict[str, int]:
        return {name: self.fit.data[name].direction or 1 for name in self.settings.threshold}

    @cached_property
    def measures(self) -> list[dict[str, Any]]:
        first, rows = self.joint.first_to_fail, []
        for name, limit in self.settings.threshold.items():
            read = pd.Series(self.readings.readings[name]).dropna()
            about = {"name": name, "reading": read.iloc[-1] if len(read) else np.nan}
            outlook = self._outlook(self.joint.under([name]))
            about["direction"] = words.direction(self.worse[name])
            rows.append(about | {"threshold": limit, **outlook, "p_first": first[name]})
        return rows

    @cached_property
    def rules(self) -> list[dict[str, Any]]:
        counts = range(2, min(len(self.measures), 6))
        lives = [self.joint, *(self.joint.under(rule) for rule in ("any", *counts, "all"))]
        by_name = {life.fails_when: life for life in lives}
        return [{"fails_when": name, **self._outlook(life)} for name, life in by_name.items()]

    def _outlook(self, life: Lifetime) -> dict[str, Any]:
        low, high = life.interval(self.settings.level)
        risk = life.cdf(self.interval)
        return {"median": life.median(), "low": low, "high": high, "p_fail": risk}
