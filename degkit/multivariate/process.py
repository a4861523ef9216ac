"""The multivariate gamma process."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Seed
from degkit._display import Card, Displayed, figure
from degkit.data.inspections import DataSource, Inspections
from degkit.data.operations import from_paths
from degkit.multivariate.arguments import by_measure, for_measure
from degkit.multivariate.estimation import Powers, Resolutions, fit_jointly
from degkit.multivariate.fit import JointFit
from degkit.multivariate.lifetime import JointLifetime, joint_life
from degkit.multivariate.margins import GammaMargins
from degkit.multivariate.paths import sample_paths
from degkit.multivariate.rules import FailsWhen


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MultivariateGammaProcess(GammaMargins, Displayed):
    r"""Several gamma processes whose increments are joined by a Gaussian copula.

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
        over a shorter step makes the measures less dependent. A fit sets it to the inspection
        interval.

    Examples
    --------
    >>> import degkit as dk
    >>> wear = dk.GammaProcess(shape=2, rate=1)
    >>> pair = MultivariateGammaProcess(margins={"A": wear, "B": wear}, correlation=0.8, step=1)
    >>> life = pair.lifetime({"A": 20, "B": 20}, fails_when="any", rng=0)
    >>> round(life.mean()), round(life.under("all").mean())
    (10, 11)
    >>> round(life.under("A").mean(), 4)
    10.25
    """

    def simulate(self, times: ArrayLike, units: int = 1, *, rng: Seed = None) -> Inspections:
        """Simulate the readings of independent units.

        Parameters
        ----------
        times : array_like
            The ages at which every unit is read. Include 0 to get the origin.
        units : int
            How many units.
        rng : int or Generator, optional
            The source of the random draws.

        Returns
        -------
        Inspections
            With a measure for each margin.
        """
        ages, units = check.schedule(times), check.count("units", units)
        damage = sample_paths(self, ages, units, check.generator(rng))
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
        rng : int or Generator, optional
            The source of the random draws.

        Returns
        -------
        JointLifetime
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
        """The remaining useful life (RUL) of a unit in service. Arrays broadcast.

        Parameters
        ----------
        threshold, fails_when, paths, rng
            As in `lifetime`.
        age : array_like
            The unit's age. Each measure's time scale runs on from it.
        level : dict, optional
            Each measure's damage at that age. Without it, all that is known is that the unit
            has not failed yet.

        Returns
        -------
        JointLifetime
            Counted from `age`.
        """
        limits = by_measure("threshold", threshold, self.measures)
        levels = None if level is None else by_measure("level", level, self.measures, limits)
        gaps = {}
        for name, limit in limits.items():
            with for_measure(name):
                self.margins[name].lifetime(limit)  # refuses one on the wrong side
                done = check.array("level", 0 if levels is None else levels[name], low=0)
                gaps[name] = np.subtract(*check.broadcast(threshold=np.asarray(limit), level=done))
        return joint_life(self, gaps, age, fails_when, paths, rng, survived=level is None)

    @classmethod
    def fit(
        cls,
        data: DataSource,
        *,
        power: Powers = 1,
        resolution: Resolutions = None,
        independent: bool = False,
    ) -> JointFit[Self]:
        """Fit all the measures at once by maximum likelihood, starting from their separate fits.

        Parameters
        ----------
        data : Inspections, DataFrame or path
            Any number of units and measures. Measures may rise or fall, and have gaps.
        power, resolution
            As in `GammaProcess.fit`: one value for all the measures, or a dict by measure.
        independent : bool
            Fix every correlation at 0, to `compare` with the full fit.

        Returns
        -------
        JointFit

        References
        ----------
        Adegbola & Yuan (2019) give the model and its likelihood.
        """
        return fit_jointly(cls, data, power=power, resolution=resolution, independent=independent)

    def summary(self) -> Card:
        """Each measure's parameters and its correlations."""
        table = pd.DataFrame([m.parameters for m in self.margins.values()], self.measures)
        table[[f"ρ with {name}" for name in self.measures]] = self.correlation
        return Card(f"{type(self).__name__} with step {figure(self.step)}", table)
