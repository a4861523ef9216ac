"""The lifetime of a unit with several measures, under a failure rule."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from degkit._checks import Array
from degkit._display import Card
from degkit._numerics import Index
from degkit.errors import InputError
from degkit.lifetime.combined import side_by_side
from degkit.lifetime.distribution import Lifetime, Values, life_of
from degkit.models.multivariate.futures import Futures
from degkit.models.multivariate.rules import FailsWhen, Rule

FEWEST_SURVIVORS = 30


@dataclass(frozen=True, eq=False, repr=False)
class JointLifetime(Lifetime):
    """A `Lifetime` that keeps its paths, so that other failure rules can be read from them.

    Examples
    --------
    >>> import degkit as dk
    >>> fit = dk.MultivariateGammaProcess.fit(dk.datasets.ontario_pavement(), power="fit")
    >>> limits = {"DMI": 6, "IRI": 2.17, "Rut depth": 9.5}
    >>> left = fit.remaining_life(limits, rng=0)["Ontario"]
    >>> round(left.mean(), 1), round(left.under(2).mean(), 1), round(left.first_to_fail["DMI"], 2)
    (2.5, 4.6, 1.0)
    """

    _futures: Futures = field(kw_only=True)
    _rule: Rule = field(kw_only=True)
    _place: Index = field(kw_only=True)  # for each lifetime, its unit among the futures

    @classmethod
    def _judged(cls, futures: Futures, rule: Rule, place: Index, **about: Any) -> JointLifetime:
        if len(rule.measures) == 1:
            life = futures.exact(rule.measures[0], place)
        elif place.ndim == 0:
            life = _one_unit(futures, rule, int(place))
        else:
            parts = [_one_unit(futures, rule, unit) for unit in place.ravel().tolist()]
            life = side_by_side(parts, place.shape)
        about |= {"_futures": futures, "_rule": rule, "_place": place}
        return cls(life.workings, **about)

    @property
    def measures(self) -> tuple[str, ...]:
        """The measures that were given thresholds."""
        return self._futures.names

    @property
    def fails_when(self) -> str:
        """The failure rule in words."""
        return self._rule.label

    def under(self, fails_when: FailsWhen) -> JointLifetime:
        """The lifetime under another rule, from the same paths."""
        rule = Rule.of(fails_when, self.measures)
        return self._judged(self._futures, rule, self._place, **self._about(self))

    def compare_rules(
        self, rules: Iterable[FailsWhen] | Mapping[str, FailsWhen], level: float = 0.9
    ) -> pd.DataFrame:
        """A row for each rule (and unit), all from the same paths. A dict names the rows."""
        tables = {
            name: life.to_frame(level).assign(mc_error=np.ravel(life.mc_error))
            for name, life in self.under_each(rules).items()
        }
        table = pd.concat(tables, names=["fails when"])
        return table if self.shape else table.droplevel("unit")

    @property
    def crossings(self) -> dict[str, Array]:
        """For each measure of one unit, when it reaches its threshold on each simulated path."""
        if self._place.size != 1:
            raise InputError("crossings are those of one unit. Pick one, as in life[0].")
        times = _crossings(self._futures, self._rule, self._place.item())
        return dict(zip(self.measures, times.copy(), strict=True))

    @property
    def first_to_fail(self) -> dict[str, Values]:
        """For each measure, the probability that it reaches its threshold before the others.

        Measures that have reached theirs already share the first place equally.
        """
        shares = np.empty((len(self.measures), self._place.size))
        for i, unit in enumerate(self._place.ravel().tolist()):
            crossings = _crossings(self._futures, self._rule, unit)
            first = crossings == crossings.min(axis=0)
            shares[:, i] = (first / first.sum(axis=0)).mean(axis=1)
        return {name: self._shaped(shares[j], self.shape) for j, name in enumerate(self.measures)}

    def summary(self) -> Card:
        """The median, the 90% interval, the mean, and which measure fails first."""
        card = Lifetime(self.workings, **self._about(self)).summary()
        notes, error = list(card.notes), np.max(self.mc_error)
        if error and self._place.size == 1:
            first = (f"{name} {np.sum(p):.1%}" for name, p in self.first_to_fail.items())
            notes.append(f"First to reach its threshold: {', '.join(first)}.")
        return replace(card, title=f"{card.title}, failing on {self.fails_when}", notes=notes)

    def __getitem__(self, key: Any) -> JointLifetime:
        # An ordinary lifetime whose one parameter is the place does the looking up.
        chosen = life_of(self.workings.law, self._place, **self._about(self))[key]
        place = chosen.workings.params[0].astype(np.intp).reshape(chosen.shape)
        return self._judged(self._futures, self._rule, place, **self._about(chosen))

    def under_each(self, rules: Any) -> dict[str, JointLifetime]:
        """The lifetimes under a list or a dict of rules, by name."""
        if isinstance(rules, str) or not isinstance(rules, Iterable) or not rules:
            raise InputError(f'rules must be a list such as ["any", 2, "all"], not {rules!r}.')
        if isinstance(rules, Mapping):
            return {name: self.under(rule) for name, rule in rules.items()}
        return {life.fails_when: life for life in map(self.under, rules)}

    @staticmethod
    def _about(life: Lifetime) -> dict[str, Any]:
        return {
            name: getattr(life, name) for name in ("units", "time_unit", "notes", "title", "worse")
        }


def _one_unit(futures: Futures, rule: Rule, unit: int) -> Lifetime:
    pending = futures.gaps[:, unit] > 0
    if rule.failure_time(pending.astype(float)) == 0:
        return Lifetime.from_samples([0, 0])
    deciding = [j for j in rule.measures if pending[j]]
    if len(deciding) == 1:
        return futures.exact(deciding[0], np.array(unit))
    return Lifetime.from_samples(rule.failure_time(_crossings(futures, rule, unit)))


def _crossings(futures: Futures, rule: Rule, unit: int) -> Array:
    """A unit's paths; if it is known only to have survived, those on which it has."""
    crossings = futures.crossings[:, unit]
    if not futures.survived:
        return crossings
    alive = rule.failure_time(crossings) > 0
    if alive.sum() < min(FEWEST_SURVIVORS, alive.size):
        raise InputError(
            f"Only {alive.sum()} of {alive.size:,} simulated units survive to age "
            f"{futures.age[unit]:g}, too few to describe a survivor. Give level=, or more paths."
        )
    return crossings[:, alive]
