"""The lifetime of a unit with several measures, under a failure rule."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array, Seed
from degkit._display import Card
from degkit._numerics import Index
from degkit.errors import InputError
from degkit.lifetime.distribution import Lifetime, Values, life_of
from degkit.multivariate.dependence import CopulaFutures
from degkit.multivariate.futures import ProcessFutures
from degkit.multivariate.margins import GammaMargins
from degkit.multivariate.rules import FailsWhen, Rule

PATHS = 100_000  # for one unit, unless told otherwise

Rules = Iterable[FailsWhen] | Mapping[str, FailsWhen]  # a dict gives each rule its name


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

    _futures: ProcessFutures | CopulaFutures
    _rule: Rule
    _place: Index  # for each lifetime, its unit among the futures

    @property
    def measures(self) -> tuple[str, ...]:
        """The measures that were given thresholds."""
        return self._futures.measures

    @property
    def fails_when(self) -> str:
        """The failure rule in words."""
        return self._rule.label

    def under(self, fails_when: FailsWhen) -> JointLifetime:
        """The lifetime under another failure rule, from the same paths.

        Parameters
        ----------
        fails_when : "any", "all", number, list or list of lists
            As in `MultivariateGammaProcess.lifetime`.

        Returns
        -------
        JointLifetime
        """
        rule = Rule.of(fails_when, self.measures)
        return replace(self, law_array=self._futures.life(rule, self._place).law_array, _rule=rule)

    def compare_rules(self, rules: Rules, level: float = 0.9) -> pd.DataFrame:
        """The lifetimes under several failure rules, all from the same paths.

        Parameters
        ----------
        rules : list or dict of failure rules
            Each as for `under`. The keys of a dict name the rows.
        level : float
            The probability held by each interval.

        Returns
        -------
        DataFrame
            A row for each rule and unit: the median, the interval, the mean and its standard error.
        """
        tables = {
            name: life.to_frame(level).assign(mc_error=np.ravel(life.mc_error))
            for name, life in under_each(self, rules).items()
        }
        table = pd.concat(tables, names=["fails when"])
        return table if self.shape else table.droplevel("unit")

    @property
    def crossings(self) -> dict[str, Array]:
        """For each measure of one unit, when it reaches its threshold on each simulated path."""
        if self._place.size != 1:
            raise InputError("crossings are those of one unit. Pick one, as in life[0].")
        times = self._futures.crossings(self._rule, self._place.item())
        return dict(zip(self.measures, times.copy(), strict=True))

    @property
    def first_to_fail(self) -> dict[str, Values]:
        """For each measure, the probability that it reaches its threshold before the others.

        Measures that have reached theirs already share the first place equally.
        """
        shares = np.empty((len(self.measures), self._place.size))
        for i, unit in enumerate(self._place.ravel().tolist()):
            crossings = self._futures.crossings(self._rule, unit)
            first = crossings == crossings.min(axis=0)
            shares[:, i] = (first / first.sum(axis=0)).mean(axis=1)
        return {name: self._shaped(shares[j], self.shape) for j, name in enumerate(self.measures)}

    def summary(self) -> Card:
        """The median, the 90% interval, the mean, and which measure fails first."""
        card = super().summary()
        notes, error = list(card.notes), np.max(self.mc_error)
        if error and self._place.size == 1:
            first = (f"{name} {np.sum(p):.1%}" for name, p in self.first_to_fail.items())
            notes.append(f"First to reach its threshold: {', '.join(first)}.")
        return replace(card, title=f"{card.title}, failing on {self.fails_when}", notes=notes)

    def __getitem__(self, key: Any) -> JointLifetime:
        # An ordinary lifetime whose one parameter is the place does the looking up.
        chosen = life_of(self.law_array.law, self._place, units=self.units)[key]
        place = chosen.law_array.params[0].astype(np.intp).reshape(chosen.shape)
        lives = self._futures.life(self._rule, place).law_array
        return replace(self, law_array=lives, units=chosen.units, _place=place)


def under_each(life: JointLifetime, rules: Rules) -> dict[str, JointLifetime]:
    """The lifetimes under a list or a dict of rules, by name."""
    if isinstance(rules, str) or not isinstance(rules, Iterable) or not rules:
        raise InputError(f'rules must be a list such as ["any", 2, "all"], not {rules!r}.')
    if isinstance(rules, Mapping):
        return {name: life.under(rule) for name, rule in rules.items()}
    return {each.fails_when: each for each in map(life.under, rules)}


def joint_life(
    model: GammaMargins,
    gaps: Mapping[str, ArrayLike],
    age: ArrayLike,
    fails_when: FailsWhen,
    paths: int | None,
    rng: Seed,
    usual: int = PATHS,
    *,
    read: Array | None = None,
    survived: bool = False,
) -> JointLifetime:
    """The life left at `age`, given each measure's gap to failure then, or when last `read`."""
    rule = Rule.of(fails_when, tuple(gaps))
    labelled = {f"measure {name!r}": np.asarray(gap) for name, gap in gaps.items()}
    ages, *columns = check.broadcast(age=check.array("age", age, low=0), **labelled)
    if ages.size == 0:
        raise InputError("There are no units: age, level or threshold is an empty list.")
    model.mean(ages)  # refuses a time scale that overflows
    used, margins = np.isin(model.measures, list(gaps)), {n: model.margins[n] for n in gaps}
    futures = ProcessFutures(
        model=GammaMargins(
            margins=margins, correlation=model.correlation[used][:, used], step=model.step
        ),
        age=ages.flatten(),
        gaps=np.array(columns, dtype=float).reshape(len(gaps), -1),
        read=np.tile(ages.ravel(), (len(gaps), 1)) if read is None else read,
        survived=survived,
        paths=None if paths is None else check.count("paths", paths, low=2),
        usual=usual,
        seed=int(check.generator(rng).integers(2**63)),
    )
    place = np.arange(ages.size).reshape(ages.shape)
    rest = [name for name in model.measures if name not in gaps]
    notes = (f"Left out, for want of a threshold: {', '.join(rest)}.",) if rest else ()
    return replace(life_from(futures, rule, place), notes=notes)


def life_from(futures: ProcessFutures | CopulaFutures, rule: Rule, place: Index) -> JointLifetime:
    """The remaining useful life under a rule, of the units at some places among the futures."""
    lives = futures.life(rule, place).law_array
    return JointLifetime(lives, futures, rule, place, title="Remaining life")
