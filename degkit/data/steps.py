"""The steps between successive readings: how much they scatter, and which way they lead."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from degkit._checks import Array
from degkit._numerics import Mask

Trend = Literal["rises", "falls", "mixed", "none"]
ENOUGH = 50_000  # readings; more would not change a trend


@dataclass(frozen=True)
class Steps:
    """Readings in order, none of them NaN. `path` numbers the unit or spell of each."""

    path: NDArray[np.intp]
    time: Array
    level: Array

    def take(self, keep: Mask) -> "Steps":
        """The steps between the chosen readings."""
        return Steps(self.path[keep], self.time[keep], self.level[keep])

    @cached_property
    def ends(self) -> NDArray[np.intp]:
        """For each step, the reading at which it ends."""
        return np.flatnonzero(self.path[1:] == self.path[:-1]) + 1

    @cached_property
    def size(self) -> Array:
        """For each step, the change in level."""
        return self.level[self.ends] - self.level[self.ends - 1]

    @cached_property
    def stretch(self) -> Array:
        """For each step, its length over the usual length."""
        length = self.time[self.ends] - self.time[self.ends - 1]
        return length / np.median(length)

    @cached_property
    def excess(self) -> Array:
        """For each step, the change beyond what is usual in that time."""
        return self.size - np.median(self.size / self.stretch) * self.stretch

    @cached_property
    def surprise(self) -> Array:
        """Each step's excess in standard deviations, which a few wild steps cannot inflate."""
        excess = self.excess / np.sqrt(np.maximum(self.stretch, 1))
        scatter = np.median(np.abs(excess)) / 0.6745
        # A coarse gauge repeats itself, so the bulk has no scatter; yet one notch is no surprise.
        notches = np.diff(np.unique(self.level[:ENOUGH]))
        notches = notches[notches > 1e-9 * np.abs(self.level).max()]
        notch = min(
            notches.min(initial=np.inf), np.abs(self.size[self.size != 0]).min(initial=1e300)
        )
        return excess / max(scatter, notch / 2)

    @property
    def limit(self) -> float:
        """The surprise that ordinary scatter seldom reaches; few steps say little of scatter."""
        return 5 + 40 / len(self.ends)


def trend(steps: Steps) -> Trend:
    """Which way the bulk of the steps lead. A few jumps, however large, cannot outvote them."""
    if not (steps.size < 0).any():
        return "rises" if steps.size.any() else "none"
    if not (steps.size > 0).any():
        return "falls"
    if len(steps.path) > ENOUGH:
        every = min(len(steps.path) // ENOUGH, int(steps.path[-1]) // 100) or 1
        steps = steps.take((steps.path - steps.path[0]) % every == 0)
    jumps = np.abs(steps.surprise) > 5
    jumps &= jumps.mean() < 0.4  # so many are no exception, but the other half of a zigzag
    begins = np.diff(steps.path, prepend=-1) != 0
    begins[steps.ends[jumps]] = True
    score, variance, most = _rank_scores(steps, np.cumsum(begins))

    # Paths that clearly trend, by themselves.
    long = np.bincount(steps.path, minlength=len(score)) > 2
    clear = long & ((score**2 > 6 * variance) | (np.abs(score) > 0.85 * most))
    up, down = (clear & (score > 0)).sum(), (clear & (score < 0)).sum()
    if min(up, down) >= max(1, (up + down) / 4) and up + down > long.sum() / 2:
        return "mixed"

    signs = np.sign(steps.size)
    votes, total = signs.sum(), score.sum()
    if votes**2 >= 6 * np.abs(signs).sum():
        return _way(votes)
    # A sawtooth: most steps go one way, and the rest are leaps back.
    most_steps, rest = (np.abs(steps.size[signs == way * np.sign(votes)]) for way in (1, -1))
    plenty = len(most_steps) >= max(4, 2 * len(rest)) and rest.size
    if plenty and np.quantile(rest, 0.25) > 1.7 * np.median(most_steps):
        return _way(votes)
    # Under heavy noise single steps are a toss-up, but later readings still outrank earlier ones.
    if total**2 > 5 * variance.sum() or (abs(total) > 0.7 * most.sum() and total * votes > 0):
        return _way(total)
    # Wear may come in nothing but jumps.
    if abs(leaps := signs[jumps].sum()) >= max(3, 0.6 * jumps.sum()) and leaps * total >= 0:
        return _way(leaps)
    return "none"


def _way(sign: float) -> Trend:
    return "rises" if sign > 0 else "falls"


def _rank_scores(steps: Steps, piece: NDArray[np.intp]) -> tuple[Array, Array, Array]:
    """For each path: Spearman's sum within its pieces, its variance by chance, and its maximum."""
    levels = pd.Series(steps.level).groupby(piece)
    count = levels.transform("size").to_numpy()
    rank = (levels.rank().to_numpy() - (count + 1) / 2) / count
    order = (levels.cumcount().to_numpy() - (count - 1) / 2) / count
    spread = (count**2 - 1) / (12 * count)  # the sum of order**2 over the piece
    terms = (rank * order, rank**2 * spread / np.maximum(count - 1, 1), (rank**2 + order**2) / 2)
    moving = levels.transform("std").to_numpy() > 0
    score, variance, most = (np.asarray(np.bincount(steps.path, t * moving), float) for t in terms)
    return score, variance, most
