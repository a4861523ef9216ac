"""What every benchmark shares: how to time, and how to print a comparison."""

import statistics
import time
from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    """One comparison. `target` is the speed-up wanted: the peer's time over ours."""

    work: str
    peer: str
    ours: float
    theirs: float
    target: float
    agreement: str

    @property
    def met(self):
        return self.theirs / self.ours >= self.target

    def __str__(self):
        cells = (
            self.work,
            _duration(self.ours),
            f"{self.peer}: {_duration(self.theirs)}",
            f"{self.theirs / self.ours:,.{2 if self.theirs < 10 * self.ours else 0}f}×",
            f"{self.target:.3g}× {'met' if self.met else 'MISSED'}",
            self.agreement,
        )
        return f"| {' | '.join(cells)} |"


HEADER = "| Work | degkit | Against | Speed-up | Target | Answers |\n|---|---|---|---|---|---|"


def timed(work, repeats=7):
    """The median time of `work` in seconds, after one run to warm up, and its result."""
    result, seconds = work(), []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


def agree(ours, theirs, tolerance):
    """Stop if two answers differ by more than a relative `tolerance`; else say how close."""

    worst = float(np.max(np.abs(np.divide(ours, theirs) - 1)))
    if not worst <= tolerance:
        raise AssertionError(f"The answers differ by {worst:.2g}: {ours} against {theirs}.")
    return f"within {worst:.0e}"


def _duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"
