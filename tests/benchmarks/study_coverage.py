"""How often the fleet analysis's 90% intervals hold true lives, as in docs/forecasts.md.

python -m tests.benchmarks.study_coverage [fleets of each kind]
"""

import sys
import warnings

import numpy as np
from scipy import special

import degkit as dk
from degkit.data.operations import from_paths
from degkit.fleet.selection import fit_candidates

SHAPE, THRESHOLD = 8, 10  # gamma wear of mean 1 a year
DESIGNS = {"1 × 10": (1, 10, 6), "5 × 4": (5, 4, 6), "15 × 8": (15, 8, 6)}
DESIGNS["15 × 8, young"] = (15, 8, 3.5)
TRUTHS = {"alike": (0, 0), "rates differ": (0.25, 0), "noise": (0, 0.3), "both": (0.25, 0.3)}


def fleet(design, truth, seed):
    """Readings, and each unit's true rate and last level."""
    (units, readings, end), (spread, noise) = DESIGNS[design], TRUTHS[truth]
    rng = np.random.default_rng([list(DESIGNS).index(design), list(TRUTHS).index(truth), seed])
    times, rate = np.linspace(0, end, readings), np.exp(spread * rng.standard_normal(units))
    gains = rng.gamma(SHAPE * np.diff(times), 1 / SHAPE, (units, readings - 1)) * rate[:, None]
    true = np.c_[np.zeros(units), gains.cumsum(axis=1)]
    return from_paths(times, {"wear": rng.normal(true, noise)}), rate, true[:, -1]


def shares(design, truth, fleets, lives_of):
    """The shares of working units' lives inside the interval and before it, for each forecast."""
    found = []
    for seed in range(fleets):
        data, rate, level = fleet(design, truth, seed)
        with warnings.catch_warnings(action="ignore", category=dk.InputWarning):
            ends = np.clip([life.interval(0.9) for life in lives_of(data)], 1e-9, 1e9)
        failed = special.gammaincc(SHAPE * ends, SHAPE * np.maximum(THRESHOLD - level, 0) / rate)
        low, high = failed.transpose(1, 2, 0)
        found += list(np.stack([high - low, low], axis=-1)[level < THRESHOLD])
    return np.mean(found, axis=0)


def both(data):
    found = fit_candidates(data, quick=True)
    return [dk.analyse_fleet(found, THRESHOLD, uncertainty=kind).life for kind in ("full", "none")]


if __name__ == "__main__":
    most = int(sys.argv[1]) if sys.argv[1:] else 40
    print('| Units × readings | Inside | Early | Worst truth | Inside, early with "none" |')
    print("|---" * 5 + "|")
    for design, (units, _, _) in DESIGNS.items():
        count = round(most / units**0.5)
        each = np.array([shares(design, truth, count, both) for truth in TRUTHS])
        each, plain = each[:, 0], each[:, 1].mean(axis=0)
        cells = [f"{share:.0%}" for share in (*each.mean(axis=0), each[:, 0].min(), *plain)]
        print(f"| {design} | {' | '.join(cells[:4])}, {cells[4]} |", flush=True)
