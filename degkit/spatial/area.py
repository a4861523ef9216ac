"""When a given share of the positions has failed, by simulation with no time step."""

from collections.abc import Callable
from math import ceil

import numpy as np
from scipy import special

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import figure, progress
from degkit.errors import InputError


def _needed(share: float, positions: int) -> int:
    """How many positions make up `share` of them. A share of 0 asks for the first failure."""
    share = float(check.probability("share", check.number("share", share)))
    return max(ceil(share * positions - 1e-9), 1)


def deciding_value(values: Array, share: float) -> float:
    """The value of the position that makes up the `share`, if the lowest fail first."""
    return float(np.sort(values)[_needed(share, len(values)) - 1])


def in_words(share: float) -> str:
    """The failure of that share, for a title."""
    return f"{figure(100 * share)}% of the positions have failed" if share else "the first failure"


def simulate_shapes(
    gaps: Callable[[int], Array],
    positions: int,
    share: float,
    paths: int,
    rng: np.random.Generator,
    shared: bool = False,
) -> Array:
    """For each path, the shape gained by the time that `share` of the positions have failed.

    `gaps(n)` draws, as (n, positions), how far a gamma process of rate 1 must rise at each.
    """
    needed, paths = _needed(share, positions), check.count("paths", paths, low=2)
    check.fits_in_memory("That simulation", 4 * paths, "Use fewer paths.")
    if paths * positions > 2e10:
        raise InputError(
            f"{paths:,} paths of {positions:,} positions would take hours. Use fewer of either."
        )
    batch, found = max(2**19 // positions, 1), []
    for start in progress(range(0, paths, batch), "Paths"):
        own, rank = gaps(min(batch, paths - start)), needed
        if shared:  # one path passes the gaps in order, so only one of them matters
            own, rank = np.partition(own, needed - 1)[:, [needed - 1]], 1
        found.append(nth_passage(own, rng.random(own.shape), rank))
    return np.concatenate(found)


def nth_passage(gaps: Array, uniforms: Array, n: int) -> Array:
    """For each row, the shape at which the n-th of its gamma processes crosses its gap.

    A process has crossed by shape a if P(X(a) < gap) has fallen to its uniform draw. That is
    bisected for a, dropping each process once its crossing is known to lie outside the bracket.
    """
    count = len(gaps)
    low, high, missing = np.zeros(count), np.full(count, np.inf), np.full(count, n)
    trial = np.partition(gaps, n - 1)[:, n - 1] + 1
    row, gaps, uniforms = np.repeat(np.arange(count), gaps.shape[1]), gaps.ravel(), uniforms.ravel()
    for _ in range(42):
        crossed = (special.gammainc(trial[row], gaps) <= uniforms) | (gaps <= 0)
        found = np.bincount(row[crossed], minlength=count)
        enough = found >= missing
        low, high = np.where(enough, low, trial), np.where(enough, trial, high)
        missing = np.where(enough, missing, missing - found)
        undecided = crossed == enough[row]
        row, gaps, uniforms = row[undecided], gaps[undecided], uniforms[undecided]
        trial = np.where(high < np.inf, (low + high) / 2, 2 * low)
    return trial
