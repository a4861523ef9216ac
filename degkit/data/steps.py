"""The steps between successive readings: how unusual each is, and which way they lead.

This is a first look, before any model is fitted. Except for `MAD_PER_SD`, the constants are
practical choices.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from degkit._checks import Array
from degkit._numerics import Index, Mask

Trend = Literal["rises", "falls", "mixed", "none"]
ENOUGH = 50_000  # readings; more would not change a trend
MAD_PER_SD = 0.6745  # the median absolute deviation of a standard normal variable
JUMP_Z = 5  # ordinary steps seldom pass this, even if they are skewed
CLEAR_Z2, POOLED_Z2 = 6, 5  # squared z-scores that chance passes about 1 time in 70, and in 40
CLEAR_RHO, POOLED_RHO = 0.85, 0.7  # rank correlations that settle paths too short for a test


@dataclass(frozen=True)
class PathSteps:
    """Readings in order, none of them NaN. `path` numbers the unit or renewal cycle of each."""

    path: Index
    time: Array
    level: Array

    def take(self, keep: Mask) -> "PathSteps":
        """The steps between the chosen readings."""
        return PathSteps(self.path[keep], self.time[keep], self.level[keep])

    @cached_property
    def ends(self) -> Index:
        """For each step, the reading at which it ends."""
        return np.flatnonzero(self.path[1:] == self.path[:-1]) + 1

    @cached_property
    def size(self) -> Array:
        """For each step, the change in level."""
        return self.level[self.ends] - self.level[self.ends - 1]

    @cached_property
    def duration(self) -> Array:
        """For each step, the time that it takes, as a multiple of the median time."""
        length = self.time[self.ends] - self.time[self.ends - 1]
        return length / np.median(length)

    @cached_property
    def excess(self) -> Array:
        """For each step, the change beyond what the median rate gives in that time."""
        return self.size - np.median(self.size / self.duration) * self.duration

    @cached_property
    def z(self) -> Array:
        """Each step's excess in standard deviations, found from the median absolute deviation.

        Process variance grows with time, so a long step is allowed more. A short step is not
        allowed less, since measurement error does not shrink. Coarse readings repeat themselves
        and may have no deviation at all, so the scale is at least half of their resolution.
        """
        excess = self.excess / np.sqrt(np.maximum(self.duration, 1))
        sd = np.median(np.abs(excess)) / MAD_PER_SD
        return excess / max(sd, self.resolution / 2)

    @cached_property
    def resolution(self) -> float:
        """The smallest difference between two readings."""
        gaps = np.diff(np.unique(self.level[:ENOUGH]))
        gaps = gaps[gaps > 1e-9 * np.abs(self.level).max()]  # the others are rounding errors
        smallest_step = np.abs(self.size[self.size != 0]).min(initial=1e300)
        return float(gaps.min(initial=smallest_step))

    @property
    def z_limit(self) -> float:
        """The z beyond which a step is extreme. It is higher where few steps give the scale."""
        return JUMP_Z + 40 / len(self.ends)


def trend(steps: PathSteps) -> Trend:
    """Which way the bulk of the steps lead. A few jumps, however large, cannot outvote them.

    The paths are cut at their jumps, and level is ranked against time within each piece. The
    trend is "mixed" if most paths have a clear trend, and a quarter of those oppose the rest.
    Otherwise the first of these tests to succeed gives the direction:

    1. A sign test of the steps.
    2. A sawtooth: two thirds of the steps go one way, and the rest are much larger leaps back.
    3. The rank correlation of all pieces together. It sees through heavy measurement error.
    4. The jumps nearly all go one way, since wear may come in nothing but jumps.
    """
    if not (steps.size < 0).any():
        return "rises" if steps.size.any() else "none"
    if not (steps.size > 0).any():
        return "falls"
    if len(steps.path) > ENOUGH:  # thin the paths, but keep a hundred or more
        every = min(len(steps.path) // ENOUGH, int(steps.path[-1]) // 100) or 1
        steps = steps.take((steps.path - steps.path[0]) % every == 0)
    jumps = np.abs(steps.z) > JUMP_Z
    jumps &= jumps.mean() < 0.4  # so many are no exception, but the other half of a zigzag
    begins = np.diff(steps.path, prepend=-1) != 0
    begins[steps.ends[jumps]] = True
    rank_sum, variance, most = _rank_sums(steps, np.cumsum(begins))

    long = np.bincount(steps.path, minlength=len(rank_sum)) > 2
    clear = long & ((rank_sum**2 > CLEAR_Z2 * variance) | (np.abs(rank_sum) > CLEAR_RHO * most))
    up, down = (clear & (rank_sum > 0)).sum(), (clear & (rank_sum < 0)).sum()
    if min(up, down) >= max(1, (up + down) / 4) and up + down > long.sum() / 2:
        return "mixed"

    signs = np.sign(steps.size)
    votes, pooled, jump_votes = signs.sum(), rank_sum.sum(), signs[jumps].sum()
    majority, rest = (np.abs(steps.size[signs == way * np.sign(votes)]) for way in (1, -1))
    outnumbered = rest.size and len(majority) >= max(4, 2 * len(rest))
    sawtooth = outnumbered and np.quantile(rest, 0.25) > 1.7 * np.median(majority)
    correlated = abs(pooled) > POOLED_RHO * most.sum() and pooled * votes > 0
    if votes**2 >= CLEAR_Z2 * np.abs(signs).sum() or sawtooth:
        return "rises" if votes > 0 else "falls"
    if pooled**2 > POOLED_Z2 * variance.sum() or correlated:
        return "rises" if pooled > 0 else "falls"
    if abs(jump_votes) >= max(3, 0.6 * jumps.sum()) and jump_votes * pooled >= 0:
        return "rises" if jump_votes > 0 else "falls"
    return "none"


def _rank_sums(steps: PathSteps, piece: Index) -> tuple[Array, ...]:
    """For each path: Spearman's sum within its pieces, its variance by chance, and its maximum."""
    levels = pd.Series(steps.level).groupby(piece)
    count = levels.transform("size").to_numpy()
    rank = (levels.rank().to_numpy() - (count + 1) / 2) / count
    order = (levels.cumcount().to_numpy() - (count - 1) / 2) / count
    spread = (count**2 - 1) / (12 * count)  # the sum of order**2 over the piece
    terms = (rank * order, rank**2 * spread / np.maximum(count - 1, 1), (rank**2 + order**2) / 2)
    moving = levels.transform("std").to_numpy() > 0
    return tuple(np.asarray(np.bincount(steps.path, term * moving), float) for term in terms)
