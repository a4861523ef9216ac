"""The fit of several measures, which translates between their readings and damage."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from degkit import _checks as check
from degkit._checks import Array, Seed
from degkit._display import Card, figure, plural
from degkit._messages import advice
from degkit._numerics import Index
from degkit.data.inspections import Inspections
from degkit.errors import Caution, InputError, warn
from degkit.inference.diagnostics import Residuals, Verdict
from degkit.inference.fit import Fit, at_params
from degkit.inference.increments import Increments
from degkit.inference.likelihood import Params
from degkit.inference.observation import LeftCensoredIncrements
from degkit.inference.path_fit import PathFit
from degkit.inference.scale import which_way
from degkit.multivariate.arguments import by_measure, for_measure
from degkit.multivariate.lifetime import PATHS, JointLifetime, joint_life
from degkit.multivariate.likelihood import JointLogLikelihood, own_name, pair_name
from degkit.multivariate.margins import GammaMargins, square_root
from degkit.multivariate.rules import FailsWhen

M = TypeVar("M", bound=GammaMargins, covariant=True)
BAND_PATHS = 4000  # for each bootstrap sample, of which there are hundreds


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class JointFit(Fit[M]):
    """A `Fit` of several measures. Thresholds and levels are dicts of readings, by measure.

    Parameters are named like "shape[IRI]" and "correlation[DMI, IRI]". In `test` and
    `loglik_at`, a bare "power" or "correlation" stands for all of that kind.

    Examples
    --------
    >>> import degkit as dk
    >>> fit = dk.MultivariateGammaProcess.fit(dk.datasets.ontario_pavement(), power="fit")
    >>> round(fit.params["correlation[DMI, IRI]"], 2), round(fit.loglik, 2)
    (0.59, 20.44)
    >>> round(fit.test_independence().p_value, 2)
    0.34
    """

    data: Inspections
    _joint: JointLogLikelihood
    _refit: Callable[[Inspections], Fit]
    _usual_paths: int = PATHS

    @property
    def separate(self) -> dict[str, PathFit]:
        """Each measure fitted on its own."""
        return {name: margin.fit for name, margin in self._joint.margins.items()}

    @cached_property
    def margins(self) -> dict[str, PathFit]:
        """Each measure's fit, moved to the joint estimates."""
        return {
            name: at_params(fit, {p: self._params[own_name(p, name)] for p in fit.params})
            for name, fit in self.separate.items()
        }

    @property
    def scores(self) -> pd.DataFrame:
        """The normal scores that the copula joins: a row for each interval that measures share."""
        score, loading = self._joint.table(self._params)
        return pd.DataFrame(np.where(loading > 0, score, np.nan), columns=self.data.measures)

    @property
    def correlation(self) -> pd.DataFrame:
        """The estimated matrix, labelled. It is that of damage, whichever way the readings move."""
        return pd.DataFrame(self.model.correlation.copy(), self.data.measures, self.data.measures)

    @property
    def start(self) -> dict[str, float]:
        """A new unit's readings."""
        return {name: fit.start for name, fit in self.margins.items()}

    @property
    def direction(self) -> dict[str, int]:
        """For each measure, 1 if damage adds to its reading and -1 if it takes from it."""
        return {name: fit.direction for name, fit in self.margins.items()}

    def test_independence(self) -> Verdict:
        """The likelihood-ratio test that every correlation is 0.

        Returns
        -------
        Verdict
            A small `p_value` says that the measures depend on each other.
        """
        if not self._joint.correlated:
            raise InputError(
                "This fit has no correlations to test. "
                + advice("Fit two or more measures, without {independent=True}.")
            )
        verdict = self.test(correlation=0)
        thin = len(self._joint.copula.kind) < 10 * len(self.data.measures)
        notes = ("With so few increments, the χ² law makes p too small.",) if thin else ()
        return replace(verdict, hypothesis="independence", notes=notes)

    def lifetime(
        self,
        threshold: Mapping[str, float],
        *,
        fails_when: FailsWhen = "any",
        start: Mapping[str, float] | None = None,
        paths: int | None = None,
        rng: Seed = None,
    ) -> JointLifetime:
        """The lifetime of a new unit.

        Parameters
        ----------
        threshold : dict
            The reading at which each measure fails. A measure that is left out has no say.
        start : dict, optional
            A new unit's readings. By default, those at which the units in the data began.
        fails_when, paths, rng
            As in `MultivariateGammaProcess.lifetime`.

        Returns
        -------
        JointLifetime
        """
        starts = {} if start is None else by_measure("start", start, self.data.measures)
        gaps, notes, begins = {}, [], []
        for name, limit in by_measure("threshold", threshold, self.data.measures).items():
            own = self.margins[name].internals
            with for_measure(name):
                outlook = own.outlook(limit, starts.get(name))
            gaps[name] = outlook.threshold
            begins.append(f"{name} {figure(outlook.scale.start)}")
            if name not in starts and own.data.time.min() > 0:
                notes.append(f"{name}: {own.about_start()}")
                warn(notes[-1])
            if outlook.start_sd:
                text = (
                    f"{name} started at different levels (± {figure(outlook.start_sd, 2)}). A "
                    "joint lifetime leaves that spread out; try other levels with start=."
                )
                notes.append(Caution(text, "start"))
        life = joint_life(self.model, gaps, 0, fails_when, paths, rng, self._usual_paths)
        notes += [f"A new unit starts at {', '.join(begins)}.", *life.notes]
        return replace(self._labelled(life), notes=tuple(notes), title="Lifetime")

    def remaining_life(
        self,
        threshold: Mapping[str, float],
        *,
        age: ArrayLike | None = None,
        level: Mapping[str, ArrayLike] | None = None,
        fails_when: FailsWhen = "any",
        paths: int | None = None,
        rng: Seed = None,
    ) -> JointLifetime:
        """The remaining useful life (RUL) of every unit in the data, from its last inspection.

        Parameters
        ----------
        threshold, fails_when, paths, rng
            As in `lifetime`.
        age : array_like, optional
            Ask instead about another unit, of this age.
        level : dict, optional
            That unit's readings. Without them, it is known only not to have failed.

        Returns
        -------
        JointLifetime
        """
        limits = by_measure("threshold", threshold, self.data.measures)
        if age is None and level is not None:
            raise InputError("A level needs the age at which it was read. Give age= as well.")
        levels = None if level is None else by_measure("level", level, self.data.measures, limits)
        gaps, read = {}, {}
        for name, limit in limits.items():
            fit = self.margins[name]
            with for_measure(name):
                limit = check.number("threshold", limit)
                sign = fit.internals.limits(limit)[1]
                if age is None:
                    read[name], last = self._last_readings(name)
                elif levels is not None:
                    last = check.array("level", levels[name])
                else:
                    last = np.asarray(fit.internals.outlook(limit).scale.start)
            gaps[name] = sign * (limit - last)
        options = (fails_when, paths, rng, self._usual_paths)
        if age is not None:
            return self._labelled(joint_life(self.model, gaps, age, *options, survived=not levels))
        now = self._visits.data.time[self._visits.last[self._visits.current]]
        life = joint_life(self.model, gaps, now, *options, read=np.array(list(read.values())))
        notes = list(life.notes)
        for name, gap in gaps.items():
            if reached := int((gap <= 0).sum()):
                notes.append(
                    f"{name} has already reached {figure(limits[name])}: {plural(reached, 'unit')}."
                )
            if stale := int(((read[name] < now) & (gap > 0)).sum()):
                notes.append(
                    f"{name} was not read at the last inspection of {plural(stale, 'unit')}. It is "
                    "carried forward by its own process, from its last reading or from new."
                )
        title = "Remaining life from the last inspection"
        return replace(self._labelled(life), units=self.data.units, notes=tuple(notes), title=title)

    def residuals(self) -> Residuals:
        """Each increment's normal score, less what the measures before it had foretold.

        With the correlation taken out they are independent and standard normal, if the model
        is right (Rosenblatt, 1952).

        Returns
        -------
        Residuals
            Each is labelled with its unit and measure.
        """
        parts, copula = [fit.residuals() for fit in self.margins.values()], self._joint.copula
        values, margins = [part.values.copy() for part in parts], self._joint.margins.values()
        table, loading = self._joint.table(self._params)
        for j, margin in enumerate(margins):
            table[margin.rows, j] = values[j][margin.shared]
            if isinstance(margin.fit.internals.marginal.observation, LeftCensoredIncrements):
                loading[:, j] **= 2  # a zero's residual is drawn at random: blurred twice
        roots = np.linalg.cholesky(copula.matrices(loading, self.model.correlation))
        table = copula.times(np.linalg.inv(roots), table)
        for j, margin in enumerate(margins):
            values[j][margin.shared] = table[margin.rows, j]
        named = zip(self.data.measures, parts, strict=True)
        labels = tuple(f"{unit} ({name})" for name, part in named for unit in part.unit)
        ages = np.concatenate([part.time for part in parts])
        return Residuals(np.concatenate(values), ages, labels, self.data.time_unit)

    def summary(self) -> Card:
        """Estimates, standard errors, 95% intervals and what was assumed."""
        card = super().summary()
        falling = [name for name, sign in self.direction.items() if sign < 0]
        notes = [f"{name} falls, so its damage is its drop." for name in falling]
        return replace(card, notes=[*card.notes, *notes])

    @cached_property
    def _visits(self) -> Increments:
        """The intervals between inspections, whatever was read at them."""
        return Increments(self.data.spells(), 1.0, self.data)

    def _worse(self, measures: Sequence[str]) -> str:
        """Which way is worse, in words. The measures are named only where they differ."""
        up, down = ([m for m in measures if self.direction[m] == sign] for sign in (1, -1))
        if up and down:
            return f"{which_way(1)} (lower for {', '.join(down)})"
        return which_way(1 if up else -1)

    def _labelled(self, life: JointLifetime) -> JointLifetime:
        return replace(life, time_unit=self.data.time_unit, worse=self._worse(life.measures))

    def _read_rows(self, name: str) -> Index:
        return np.flatnonzero(~np.isnan(self.data.readings[name]))

    def _last_readings(self, name: str) -> tuple[Array, Array]:
        """Each unit's age and level when the measure was last read; as new if it never was."""
        fit, units = self.margins[name], len(self.data.units)
        rows = self._read_rows(name)[fit.internals.steps.last[fit.internals.steps.current]]
        age, level = np.zeros(units), np.full(units, fit.start)
        age[self.data.unit_index[rows]] = self._visits.data.time[rows]
        level[self.data.unit_index[rows]] = self.data.readings[name][rows]
        return age, level

    @property
    def name(self) -> str:
        fitted = [name for name, fit in self.separate.items() if "power" in fit.params]
        powers = {fit.model.power for name, fit in self.separate.items() if name not in fitted}
        details = ["independent"] if len(self.separate) > 1 and not self._joint.correlated else []
        if fitted:
            some = "" if len(fitted) == len(self.separate) else f" for {', '.join(fitted)}"
            details.append(f"power fitted{some}")
        if powers - {1}:
            details.append(f"power {', '.join(map(figure, sorted(powers)))}")
        return super().name + (f" ({', '.join(details)})" if details else "")

    @property
    def _heading(self) -> str:
        data = self.data
        ages = f", ages in {data.time_unit}" if data.time_unit else ""
        steps = plural(sum(len(fit.internals.steps) for fit in self.separate.values()), "increment")
        counts = f"{plural(len(data.measures), 'measure')}, {plural(len(data.units), 'unit')}"
        return f"{self.name}, {self._worse(data.measures)}: {counts}, {steps}{ages}"

    def _named(self, values: Mapping[str, float]) -> dict[str, float]:
        same = {pair_name(b, a): pair_name(a, b) for a, b in combinations(self.data.measures, 2)}
        spelt: dict[str, float] = {}
        for name, value in values.items():
            kind = [full for full in self._params if full.startswith(f"{name}[")]
            spelt |= dict.fromkeys(kind or [same.get(name, name)], value)
        return super()._named(spelt)

    def _with_params(self, params: Params) -> Self:
        """The same data under other parameters, with the fewer paths that suit a bootstrap."""
        return replace(super()._with_params(params), _usual_paths=BAND_PATHS)

    def _resample(self, rng: np.random.Generator) -> Fit:
        visits, readings = self._visits, {}
        normal = rng.standard_normal((len(self.margins), len(visits)))
        scores = square_root(self.model.correlation) @ normal
        for z, (name, fit) in zip(scores, self.margins.items(), strict=True):
            own, rows = fit.internals, self._read_rows(name)
            gains = fit.model.increment_quantile(special.ndtr(z), own.time_scale.advance(visits))
            shown = own.marginal.observation.read(visits.accumulate(gains)[rows], rng)
            readings[name] = np.full(len(self.data), np.nan)
            readings[name][rows] = own.steps.with_damage(shown).values
        return self._refit(replace(self.data, readings=readings))
