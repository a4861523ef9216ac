"""What planning derives from a model of wear: its moments, and the same wear with another gauge."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from degkit.errors import InputError
from degkit.inference.design import Outlook
from degkit.models.composite import Composite
from degkit.models.parts import Parts
from degkit.models.process import Process


class Moments(NamedTuple):
    """Of a new unit's wear in one unit of the clock."""

    rate: float  # the mean
    rate_var: float  # the variance between units
    scatter: float  # the variance within a unit
    exponent: float  # a unit's scatter goes as its rate to this power

    @classmethod
    def of(cls, wear: Parts) -> Moments:
        """From the processes of many units, so that no family needs formulas for them."""
        units, one = wear.draw_units(50_000, np.random.default_rng(0)), np.ones(1)
        rates, scatters = units.increment_mean(one), units.increment_std(one) ** 2
        exponent = 0.0
        if wear.monotone and np.ptp(scatters):
            exponent = np.polyfit(np.log(rates), np.log(scatters), 1)[0]
        return cls(rates.mean(), rates.var(), scatters.mean(), exponent)


def disagreement(truths: Sequence[Outlook], age: float) -> float:
    """The standard deviation, among some truths, of the share of the threshold worn by an age."""
    shares = [
        one.model.family.increment_mean(np.asarray(age**one.model.power)) / one.threshold
        for one in truths
    ]
    return float(np.clip(shares, *np.quantile(shares, [0.01, 0.99])).std())


def regauged(wear: Parts, noise_sd: float) -> Parts:
    """The same wear, read with this error."""
    if noise_sd == (wear.noise or 0):
        return wear
    if not isinstance(wear.family, Process):
        raise InputError(
            f"{wear.name} has no version with a noisy gauge. Use a process with spread= instead."
        )
    return Composite(process=wear.family, units=wear.effect, noise_sd=noise_sd or None).shortest()


def all_regauged(
    draw: Callable[[int], Sequence[Outlook]], noise_sd: float, n: int
) -> list[Outlook]:
    """So many draws of a predictive, each read with this error."""
    return [one._replace(model=regauged(one.model, noise_sd)) for one in draw(n)]
