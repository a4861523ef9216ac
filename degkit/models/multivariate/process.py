"""The multivariate gamma process."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array, Seed
from degkit._display import Card, Displayed, figure
from degkit.data.inspections import Inspections
from degkit.data.operations import from_paths
from degkit.errors import InputError
from degkit.inference.increments import Power
from degkit.lifetime.distribution import Values
from degkit.models.gamma import GammaProcess
from degkit.models.multivariate.arguments import by_measure, for_measure
from degkit.models.multivariate.correlation import correlation_matrix
from degkit.models.multivariate.estimation import fit_jointly
from degkit.models.multivariate.fit import JointFit
from degkit.models.multivariate.futures import MOST_WORK, PATHS, STEP_COST, Futures
from degkit.models.multivariate.lifetime import JointLifetime
from degkit.models.multivariate.paths import sample_paths
from degkit.models.multivariate.rules import FailsWhen, Rule


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MultivariateGammaProcess(Displayed):
    r"""Several gamma processes whose increments are tied by a Gaussian copula.

    In each step of length Δ, correlated normal scores set the ranks of the measures' increments:

    .. math:: \mathbf Z \sim N(\mathbf 0, \mathbf C), \qquad
              X_j(t + \Delta) - X_j(t) = G_j^{-1}\big(\Phi(Z_j)\big)

    where G_j is the gamma law of that increment (Adegbola & Yuan, 2019). Within a step each
    measure follows its own gamma bridge, so each alone is exactly its `GammaProcess`.

    Parameters
    ----------
    margins : dict of GammaProcess
        Each measure's own process, by name.
    correlation : matrix, DataFrame or number
        C, in the order of `margins`. One number serves for every pair.
    step : float
        Δ, the interval over which the correlation holds. It is part of the model: the same C
        over a shorter step ties the measures less. A fit sets it to the inspection interval.

    Examples
    --------
    >>> wear = GammaProcess(shape=2, rate=1)
    >>> pair = MultivariateGammaProcess(margins={"A": wear, "B": wear}, correlation=0.8, step=1)
    >>> life = pair.lifetime({"A": 20, "B": 20}, fails_when="any", rng=0)
    >>> round(life.mean()), round(life.under("all").mean())
    (10, 11)
    >>> round(life.under("A").mean(), 4)
    10.25
    """

    margins: Mapping[str, GammaProcess]
    correlation: Any
    step: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.margins, Mapping) or not self.margins:
            raise InputError(
                "margins must name each measure's process, as in {'IRI': GammaProcess(...)}, "
                f"but it is {self.margins!r}."
            )
        for name, margin in self.margins.items():
            if not isinstance(name, str) or name in ("unit", "time"):
                raise InputError(f"A measure cannot be called {name!r}. Give it a name in words.")
            if type(margin) is not GammaProcess:
                raise InputError(
                    f"The margin of {name!r} must be a GammaProcess, but it is a "
                    f"{type(margin).__name__}. If that is a fit, pass its .model."
                )
        vars(self).update(
            margins=MappingProxyType(dict(self.margins)),
            correlation=correlation_matrix(self.correlation, self.measures),
            step=check.positive("step", self.step),
        )

    @property
    def measures(self) -> tuple[str, ...]:
        """The measures' names, in the order of `correlation`."""
        return tuple(self.margins)

    def mean(self, t: ArrayLike) -> dict[str, Values]:
        """E X(t), by measure."""
        return {name: margin.mean(t) for name, margin in self.margins.items()}

    def std(self, t: ArrayLike) -> dict[str, Values]:
        """The standard deviation of X(t), by measure."""
        return {name: margin.std(t) for name, margin in self.margins.items()}

    def quantile(self, p: ArrayLike, t: ArrayLike) -> dict[str, Values]:
        """The level that X(t) stays below with probability p, by measure."""
        return {name: margin.quantile(p, t) for name, margin in self.margins.items()}

    def simulate(self, times: ArrayLike, units: int = 1, *, rng: Seed = None) -> Inspections:
        """Readings of independent units at the given ages. Include 0 to get the origin."""
        ages, units = check.schedule(times), check.count("units", units)
        margins = list(self.margins.values())
        size = (2.0 * len(margins) + 4) * units * len(ages)
        check.fits_in_memory("That simulation", size, "Use fewer units or times.")
        self.mean(ages)  # refuses a clock that overflows
        steps = float(ages[-1]) / self.step
        if steps * len(margins) * (units + STEP_COST) > MOST_WORK:
            raise InputError(
                f"Age {ages[-1]:g} is {steps:.3g} steps of {self.step:g} away, which would take "
                "too long. Check that times and step are in one unit, or simulate less."
            )
        random = check.generator(rng)
        damage = sample_paths(margins, self.correlation, self.step, ages, units, random)
        note = f"Simulated from a multivariate gamma process with step {figure(self.step)}."
        paths = dict(zip(self.measures, damage, strict=True))
        return from_paths(ages, paths, notes=(note,))

    def lifetime(
        self,
        threshold: Mapping[str, ArrayLike],
        *,
        fails_when: FailsWhen = "any",
        paths: int | None = None,
        rng: Seed = None,
    ) -> JointLifetime:
        """The time at which a new unit fails.

        Parameters
        ----------
        threshold : dict
            The damage at which each measure fails. A measure left out has no say.
        fails_when : "any", "all", number, list or list of lists
            2 is any two measures; ["A", "B"] is both; [["A"], ["B", "C"]] is either set.
            A rule about one measure is answered exactly, and the others by simulation.
        paths : int, optional
            How many to simulate: 100,000 by default, fewer for a fleet or a distant threshold.
        """
        level = dict.fromkeys(self.measures, 0.0)
        life = self.remaining_life(
            threshold, age=0, level=level, fails_when=fails_when, paths=paths, rng=rng
        )
        return replace(life, title="Lifetime")

    def remaining_life(
        self,
        threshold: Mapping[str, ArrayLike],
        *,
        age: ArrayLike,
        level: Mapping[str, ArrayLike] | None = None,
        fails_when: FailsWhen = "any",
        paths: int | None = None,
        rng: Seed = None,
    ) -> JointLifetime:
        """The time left to a unit of some `age` whose damage is `level`. Arrays broadcast.

        The clocks run on from `age`. With no level, all that is known is that the unit has not
        failed yet. The other arguments are those of `lifetime`.
        """
        limits = by_measure("threshold", threshold, self.measures)
        levels = None if level is None else by_measure("level", level, self.measures, limits)
        gaps = {}
        for name, limit in limits.items():
            with for_measure(name):
                self.margins[name].lifetime(limit)  # refuses one on the wrong side
                done = check.array("level", 0 if levels is None else levels[name], low=0)
                gaps[name] = np.subtract(*check.broadcast(threshold=np.asarray(limit), level=done))
        return self._life(gaps, age, None, level is None, fails_when, paths, rng)

    @classmethod
    def fit(
        cls,
        data: Any,
        *,
        power: Power | Mapping[str, Power] = 1,
        resolution: float | Mapping[str, float | None] | None = None,
        independent: bool = False,
    ) -> JointFit:
        """Fit all the measures at once by maximum likelihood, starting from their separate fits.

        Parameters
        ----------
        data : Inspections, DataFrame or path
            Any number of units and measures. Measures may rise or fall, and have gaps.
        power, resolution
            As in `GammaProcess.fit`: one value for all the measures, or a dict by measure.
        independent : bool
            Hold every correlation at 0, to `compare` with the full fit.
        """
        return fit_jointly(cls, data, power=power, resolution=resolution, independent=independent)

    def summary(self) -> Card:
        """Each measure's parameters and its correlations."""
        table = pd.DataFrame([m.parameters for m in self.margins.values()], self.measures)
        table[[f"ρ with {name}" for name in self.measures]] = self.correlation
        return Card(f"{type(self).__name__} with step {figure(self.step)}", table)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MultivariateGammaProcess) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"margins": dict(self.margins)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @property
    def _key(self) -> tuple[Any, ...]:
        return (*self.margins.items(), *self.correlation.flat, self.step)

    def _life(
        self,
        gaps: Mapping[str, Any],
        age: ArrayLike,
        read: Array | None,
        survived: bool,
        fails_when: FailsWhen,
        paths: int | None,
        rng: Seed,
        usual: int = PATHS,
    ) -> JointLifetime:
        """The life left at `age`, given each measure's gap to failure when it was last `read`."""
        names, rule = tuple(gaps), Rule.of(fails_when, tuple(gaps))
        labelled = {f"measure {name!r}": np.asarray(gap) for name, gap in gaps.items()}
        ages, *columns = check.broadcast(age=check.array("age", age, low=0), **labelled)
        if ages.size == 0:
            raise InputError("There are no units: age, level or threshold is an empty list.")
        self.mean(ages)  # refuses a clock that overflows
        chosen = [self.measures.index(name) for name in names]
        futures = Futures(
            names=names,
            margins=[self.margins[name] for name in names],
            correlation=self.correlation[np.ix_(chosen, chosen)],
            step=self.step,
            age=ages.flatten(),
            gaps=np.array(columns, dtype=float).reshape(len(names), -1),
            read=np.tile(ages.ravel(), (len(names), 1)) if read is None else read,
            survived=survived,
            paths=None if paths is None else check.count("paths", paths, low=2),
            usual=usual,
            seed=int(check.generator(rng).integers(2**63)),
        )
        place, notes = np.arange(ages.size).reshape(ages.shape), _left_out(self.measures, names)
        return JointLifetime._judged(futures, rule, place, notes=notes, title="Remaining life")


def _left_out(measures: Collection[str], used: Collection[str]) -> tuple[str, ...]:
    rest = [name for name in measures if name not in used]
    return (f"Left out, for want of a threshold: {', '.join(rest)}.",) if rest else ()
