"""Chapter 2's posterior on a grid of models, which is quick enough to follow a slider."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from degkit import Inspections, Prior
from degkit.explorers.ch02_figures import increments

# The models that the prior weighs, and the ages at which each one's risk is tabulated.
SHAPES, MEANS = np.geomspace(0.1, 2000, 25)[:, None], np.geomspace(0.2, 80, 200)
AGES = np.linspace(0, 20, 101)


@cache
def risks() -> NDArray:
    """Each model's chance of wearing through 20 mm by each age. No control changes it."""
    return special.gammaincc(SHAPES * AGES[:, None, None], 20 * SHAPES / MEANS)


def posterior(data: Inspections, belief: Prior) -> NDArray:
    """Each model's weight: `fit.predictive` by a sum over a grid, in place of its sampling.

    As there, the COV of an increment has a half-Cauchy prior of scale 0.5.
    """
    x, d = increments(data)
    a, b = SHAPES * d, SHAPES / MEANS
    logs = (a * np.log(x) - special.gammaln(a)).sum(axis=1, keepdims=True)
    logs = logs + SHAPES * d.sum() * np.log(b) - b * x.sum()
    logs -= (np.log(MEANS / belief.rate) / belief.log_sd) ** 2 / 2
    logs -= np.log(np.cosh(np.log(0.5 * np.sqrt(SHAPES * d.mean()))))
    return special.softmax(logs)
