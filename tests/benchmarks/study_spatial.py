"""The three spatial estimators on the designs of Oumouni, Schoefs & Castanier (2019).

`python -m tests.benchmarks.study_spatial` prints the table in docs/spatial.md, or `--all` designs.
"""

import sys
import warnings
from dataclasses import replace
from itertools import product

import numpy as np

import degkit as dk

TRUTH = dk.SpatialGammaField(shape=1, rate=np.exp(2 / 3), variance=0.6, length=1, smoothness=2)
NAMES = ("shape", "rate", "variance", "length")
METHODS = {"shared": ("moments", "pseudo", "mle"), "independent": ("moments", "pseudo")}
# Positions along each side of a 100 x 40 area, and visits in 30 years.
DESIGNS = [
    ((40,), 30),
    ((100,), 30),
    ((100,), 60),
    ((20, 5), 30),
    ((50, 2), 30),
    ((40, 20), 30),
    ((100, 40), 30),
]
ALL = [(kind, *design, units) for kind, design, units in product(METHODS, DESIGNS, (1, 10, 100))]
SHOWN = [
    ("shared", (40,), 30, 1),
    ("shared", (100,), 30, 1),
    ("shared", (100,), 60, 1),
    ("shared", (100,), 30, 10),
    ("shared", (100, 40), 30, 1),
    ("independent", (100,), 30, 1),
]


def errors(increments, sides, visits, units, seeds):
    """Relative errors as (seeds, methods, parameters); NaN where a fit was refused."""
    field = replace(TRUTH, increments=increments)
    grid = tuple(np.arange(n) * extent / n for n, extent in zip(sides, (100, 40), strict=False))
    found = np.full((seeds, len(METHODS[increments]), len(NAMES)), np.nan)
    for seed in range(seeds):
        data = field.simulate(np.linspace(0, 30, visits + 1), grid=grid, units=units, rng=seed)
        for i, method in enumerate(METHODS[increments]):
            try:
                fit = dk.SpatialGammaField.fit(data, method=method, increments=increments)
            except dk.InputError:
                continue
            found[seed, i] = [fit.params[name] / getattr(TRUTH, name) - 1 for name in NAMES]
    return found


def percent(value):
    return f"{100 * value:z.{1 if abs(value) < 0.0995 else 0}f}"


def main(rows):
    warnings.simplefilter("ignore", dk.InputWarning)  # most of these designs miss the length
    print(f"| Increments | Positions | Visits | Units | {' | '.join(NAMES)} |\n{'|---' * 8}|")
    for increments, sides, visits, units in rows:
        found = errors(increments, sides, visits, units, 10 if np.prod(sides) > 100 else 30)
        cells = [" / ".join(map(percent, row)) for row in np.nanmean(np.abs(found), axis=0).T]
        if refused := np.isnan(found[..., 0]).sum():
            cells[0] += f" ({refused} refused)"
        design = " × ".join(map(str, sides))
        print(f"| {increments} | {design} | {visits} | {units} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(ALL if "--all" in sys.argv else SHOWN)
