"""How often the fleet analysis's 90% intervals hold true lives, as in docs/forecasts.md.

python -m tests.benchmarks.study_coverage [fleets of each kind] [wear ...]

The wear is simulated, and its lives worked out, with NumPy and SciPy alone.
"""

import sys
import warnings

import numpy as np
from scipy import stats

import degkit as dk

SHAPE, THRESHOLD = 8, 10  # a year's wear has mean 1 and variance 1/8
DESIGNS = {"1 × 10": (1, 10, 6), "5 × 4": (5, 4, 6), "15 × 8": (15, 8, 6)}
DESIGNS["15 × 8, young"] = (15, 8, 3.5)
TRUTHS = {"alike": (0, 0), "rates differ": (0.25, 0), "noise": (0, 0.3), "both": (0.25, 0.3)}

# For each wear: a draw of the gains over spans d, and the chance of having covered a gap by t.
WEAR = {
    "gamma": (
        lambda rng, d: rng.gamma(SHAPE * d, 1 / SHAPE),
        lambda gap, t: stats.gamma.sf(gap, SHAPE * t, scale=1 / SHAPE),
    ),
    "inverse Gaussian": (
        lambda rng, d: rng.wald(d, SHAPE * d**2),
        lambda gap, t: stats.invgauss.sf(gap, 1 / (SHAPE * t), scale=SHAPE * t**2),
    ),
    "Wiener": (
        lambda rng, d: rng.normal(d, np.sqrt(d / SHAPE)),
        lambda gap, t: stats.invgauss.cdf(t, 1 / (SHAPE * gap), scale=SHAPE * gap**2),
    ),
}


def fleet(design, truth, seed, wear="gamma"):
    """Readings, and each unit's true rate and last level."""
    (units, readings, end), (spread, noise) = DESIGNS[design], TRUTHS[truth]
    rng = np.random.default_rng([list(DESIGNS).index(design), list(TRUTHS).index(truth), seed])
    times, rate = np.linspace(0, end, readings), np.exp(spread * rng.standard_normal(units))
    gains = WEAR[wear][0](rng, np.tile(np.diff(times), (units, 1))) * rate[:, None]
    true = np.c_[np.zeros(units), gains.cumsum(axis=1)]
    data = dk.Inspections.from_columns(
        unit=np.repeat(np.arange(1, units + 1), readings),
        time=np.tile(times, units),
        readings={"wear": rng.normal(true, noise).ravel()},
    )
    return data, rate, true[:, -1]


def shares(wear, design, truth, fleets, uncertainty="full"):
    """The shares of working units' lives that lie inside the interval, and before it."""
    found = []
    for seed in range(fleets):
        data, rate, level = fleet(design, truth, seed, wear)
        with warnings.catch_warnings(action="ignore", category=dk.InputWarning):
            table = dk.analyse_fleet(data, THRESHOLD, uncertainty=uncertainty).table
        working = level < THRESHOLD
        ends = table[["5%", "95%"]].to_numpy()[working].T.clip(1e-6, 1e4)
        early, by_the_end = WEAR[wear][1](((THRESHOLD - level) / rate)[working], ends)
        found += zip(by_the_end - early, early, strict=True)
    return np.mean(found, axis=0)


if __name__ == "__main__":
    most = int(sys.argv[1]) if sys.argv[1:] else 40
    print('| Wear | Units × readings | Inside | Early | Worst truth | Inside with "none" |')
    print("|---" * 6 + "|")
    for wear in sys.argv[2:] or WEAR:
        for design, (units, _, _) in DESIGNS.items():
            count = round(most / units**0.5)
            each = np.array([shares(wear, design, truth, count) for truth in TRUTHS])
            plain = np.mean([shares(wear, design, truth, count, "none")[0] for truth in TRUTHS])
            cells = [f"{share:.0%}" for share in (*each.mean(axis=0), each[:, 0].min(), plain)]
            print(f"| {wear} | {design} | {' | '.join(cells)} |", flush=True)
