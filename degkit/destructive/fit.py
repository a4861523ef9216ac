"""Fitting a destructive test, in which each specimen is read once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degkit import _checks as check
from degkit._checks import Array, Numbers, Seed
from degkit._display import Card, Displayed, figure, plural, with_unit
from degkit._messages import advice
from degkit.data.inspections import DataSource
from degkit.data.operations import stated_direction
from degkit.data.reading.reader import ReaderKeywords, read_specimens
from degkit.destructive.model import Crossing, SpecimenCurve, columns
from degkit.destructive.specification import SpecimenSpecification
from degkit.errors import Caution, InputError, warn
from degkit.inference.acceleration import Wear
from degkit.inference.conditions import pooled, stresses_of
from degkit.inference.diagnostics import Residuals
from degkit.inference.internals import FitInternals
from degkit.inference.predictive import AVERAGED, medians_table, survived_to
from degkit.inference.scale import Scale, Transform, behind, which_way
from degkit.inference.specification import outer_parts
from degkit.inference.stressed_fit import StressedFit
from degkit.lifetime.distribution import Lifetime, life_of
from degkit.models.parameters import Power


def fit_destructive(
    data: DataSource,
    *,
    power: Power = 1,
    transform: Transform = None,
    stress_law: str | Mapping[str, str] | None = None,
    **reading: Unpack[ReaderKeywords],
) -> DestructiveFit:
    """Fit a destructive degradation test, in which each specimen is read once.

    The model is g(reading) = g(start) + slope × A × age**power + a normal deviation, where A is
    the stress's acceleration factor (Escobar, Meeker, Kugler & Kramer, 2003).

    Parameters
    ----------
    data : path, DataFrame or Inspections
        A row for each specimen: its age, its one reading and any stress.
    power, transform, stress_law
        As in `Process.fit`; g is the transform. Ageing by diffusion has power 0.5.
    **reading
        Options of `read_inspections`, such as time=, values=, stress= and direction=.

    Returns
    -------
    DestructiveFit
        The maximum likelihood estimates of start, slope, scatter and any fitted options.

    Examples
    --------
    >>> import pandas as pd
    >>> test = pd.DataFrame({"weeks": [0, 0, 10, 10, 20, 20], "volts": [21, 19, 17, 15, 13, 11]})
    >>> fit = fit_destructive(test, time="weeks", values="volts")
    >>> {name: round(value, 3) for name, value in fit.params.items()}
    {'start': 20.0, 'slope': -0.4, 'scatter': 1.0}
    >>> round(fit.lifetime(8).median(), 3)
    30.0
    """
    parts, specimens = outer_parts(power, transform), read_specimens(data, **reading)
    spec = SpecimenSpecification(specimens[specimens.measure]).with_parts(parts)
    spec.require_readings()
    if stress_law is not None:
        stresses = stresses_of(spec.stress_levels, stress_law, specimens.level_units)
        spec = replace(spec, stresses=stresses)
    fit = _estimated(spec)
    cautions = [*pooled(spec.stress_levels, spec.stresses), *fit._about_trend()]
    for caution in cautions:
        warn(caution)
    return replace(fit, notes=(*cautions,))


def _estimated(spec: SpecimenSpecification) -> DestructiveFit:
    params, likelihood = spec.estimate()
    return DestructiveFit(
        data=spec.data, _spec=spec, _params=params, _build=spec.model, _likelihood=likelihood
    )


class _SpecimenInternals(FitInternals):
    spec: SpecimenSpecification

    @property
    def wear(self) -> Wear:
        spec, params, aged = self.spec, self.params, self.spec.data.time > 0
        change = spec.scale(params).damage(spec.data.values)
        expected = change - params["scatter"] * spec.scores(params)
        return Wear(change[aged], expected[aged], np.flatnonzero(aged))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DestructiveFit(StressedFit[SpecimenCurve]):
    """A `Fit` of specimens read once. `start` is the median reading of a new one."""

    _spec: SpecimenSpecification

    @cached_property
    def internals(self) -> FitInternals:
        """:meta private:"""
        return _SpecimenInternals(self._spec, self._params, self._likelihood, self.notes)

    @property
    def scale(self) -> Scale:
        """Between readings and the change that `model` describes."""
        return self._spec.scale(self._params)

    @cached_property
    def worse(self) -> int:
        """1 if a higher reading is worse, -1 if a lower one is."""
        return stated_direction(self.data) or (1 if self.model.slope > 0 else -1)

    def lifetime(self, threshold: float) -> Lifetime:
        """The age at which a specimen's reading, could it be taken, would reach `threshold`.

        Parameters
        ----------
        threshold : float
            The reading at which a unit has failed.

        Returns
        -------
        Lifetime
            The time to failure, counted from age 0.
        """
        return self._life_under(self._params, threshold)

    def remaining_life(self, threshold: float, *, age: ArrayLike | None = None) -> Lifetime:
        """The life left to an untested unit that still works at `age`.

        Parameters
        ----------
        threshold : float
            The reading at which a unit has failed.
        age : float or array
            The age at which the unit is known to work.

        Returns
        -------
        Lifetime
            The remaining useful life (RUL), counted from that age.
        """
        return _remaining(self.lifetime(threshold), age)

    def predictive(self, prior: None = None, rng: Seed = 0) -> SpecimenPredictive:
        """The Bayesian posterior predictive: forecasts that allow for parameter uncertainty.

        Parameters
        ----------
        prior : None
            A destructive fit takes no prior of yours; its own are weak.
        rng : int or Generator, optional
            The source of randomness.

        Returns
        -------
        SpecimenPredictive
            It has a fit's `lifetime` and `remaining_life`.
        """
        if prior is not None:
            raise InputError(
                "A destructive fit takes no prior. To use an earlier test, fit both tests' rows."
            )
        return SpecimenPredictive(self, self._spec.draws(self._params, check.generator(rng)))

    def _life_under(self, params: Mapping[str, Numbers], threshold: float, *notes: str) -> Lifetime:
        """The lifetime under some parameters, or averaged over equally likely draws of them."""
        self.internals.require_conditions()
        threshold, start, worse = check.number("threshold", threshold), self.scale.start, self.worse
        self.scale.require("the threshold", threshold)
        if worse * (threshold - start) <= 0:
            raise behind(self.data.measure, worse, start, threshold)
        each = columns({**self._spec.fixed, **params})
        gap = worse * self._spec.scale(each).damage(threshold)
        law = Crossing(np.maximum(worse * each["slope"], 0), gap, each["scatter"], each["power"])
        life = life_of(law, 0.0, time_unit=self.data.time_unit, worse=which_way(worse))
        said = [f"A new specimen reads {figure(start)} in the median.", *notes]
        if (dead := life.cdf(0)) > 1e-3:
            said.append(f"By the scatter alone, {dead:.1%} are past the threshold when new.")
        if (never := life.sf(np.inf)) > 0:
            said.append(f"Failure may never come (the chance is {never:.2g}), so the mean is inf.")
        cautions = (note for note in self.notes if isinstance(note, Caution))
        return replace(life, notes=(*said, *cautions))

    def residuals(self) -> Residuals:
        """Each specimen's distance from the curve, in standard deviations."""
        scores = self._spec.scores(self._params)
        labels = tuple(self.data.units[i] for i in self.data.unit_index)
        return Residuals(scores, self.data.time, labels, self.data.time_unit)

    def _about_trend(self) -> list[Caution]:
        """A caution if the specimens have not clearly worsened with age."""
        if self.worse * self._spec.trend(self._params) > 2 + len(self._spec.stresses) / 2:
            return []
        text = (
            f"{self.data.measure!r} has not clearly {'risen' if self.worse > 0 else 'fallen'} "
            "with age, so lives may be far too short or far too long. "
            + advice("Check {direction=}, or test for longer or at a higher stress.")
        )
        return [Caution(text, "no trend")]

    @property
    def name(self) -> str:
        return self._spec.qualified("Destructive test")

    @property
    def _heading(self) -> str:
        data = self.data
        ages = f", ages in {data.time_unit}" if data.time_unit else ""
        return (
            f"{self.name} on {with_unit(data.measure, data.level_unit)}, {which_way(self.worse)}: "
            f"{plural(len(data), 'specimen')}{ages}"
        )

    def _resample(self, rng: np.random.Generator) -> DestructiveFit:
        return _estimated(self._spec.simulated(self._params, rng))


@dataclass(frozen=True, eq=False, repr=False)
class SpecimenPredictive(Displayed):
    """A destructive fit's forecasts, averaged over the equally likely draws in `params`."""

    fit: DestructiveFit
    params: pd.DataFrame

    def lifetime(self, threshold: float) -> Lifetime:
        """As `fit.lifetime`, but with parameter uncertainty.

        Parameters
        ----------
        threshold : float
            The reading at which a unit has failed.

        Returns
        -------
        Lifetime
            The time to failure, counted from age 0.
        """
        draws: dict[str, Array] = {name: self.params[name].to_numpy() for name in self.params}
        return self.fit._life_under(draws, threshold, AVERAGED.format(len(self.params)))

    def remaining_life(self, threshold: float, *, age: ArrayLike | None = None) -> Lifetime:
        """As `fit.remaining_life`, but with parameter uncertainty.

        Parameters
        ----------
        threshold : float
            The reading at which a unit has failed.
        age : float or array
            The age at which the unit is known to work.

        Returns
        -------
        Lifetime
            The remaining useful life (RUL), counted from that age.
        """
        return _remaining(self.lifetime(threshold), age)

    def summary(self) -> Card:
        """Each parameter's median and 95% interval."""
        return Card(f"Predictive of {self.fit._heading}", medians_table(self.params))


def _remaining(life: Lifetime, age: ArrayLike | None) -> Lifetime:
    if age is None:
        raise InputError(
            "The test destroyed its specimens, so they have no life left. Use lifetime() for a "
            "new unit, or give age= for one that still works at that age."
        )
    return survived_to(life, check.array("age", age, low=0))
