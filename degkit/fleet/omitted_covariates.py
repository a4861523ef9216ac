"""Whether a column that the model does not use explains how fast the units wear."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import special

from degkit._checks import Array
from degkit._messages import advice
from degkit.data.inspections import Inspections
from degkit.errors import Caution
from degkit.inference.increments import Increments

EXPLAINED = 0.4  # the share of the variance in rates that is worth a caution
CHANCE = 0.01  # of naming any column when none matters


def about_omitted_covariates(data: Inspections) -> Iterator[Caution]:
    """Name the left-out column that best explains the rates, if one does."""
    found = _tests(data, data.left_out)
    if not found:
        return
    name = min(found, key=lambda name: found[name][0])
    p, share, numeric = found[name]
    if p * len(found) < CHANCE:
        fix = (
            "Analyse each of its groups apart"
            + advice(", or give it as numbers with {stress=}")
            + "."
        )
        if numeric:
            fix = advice(
                "If it is a condition of use, give {stress=}, or analyse each level apart.",
                stress=name,
            )
        yield Caution(
            f"The column {name!r} was left out, but it explains {min(share, 0.99):.0%} of the "
            f"differences between the units' rates, and one model is fitted over them all. " + fix,
            "left-out column",
        )


def _tests(
    data: Inspections, columns: Mapping[str, np.ndarray]
) -> dict[str, tuple[float, float, bool]]:
    """For each column that describes whole units: an F test of the rates on it."""
    steps = Increments(data.spells(), data.direction)
    unit, n = data.unit_index[steps.rows], len(data.units)
    time = np.bincount(unit, steps.span, n)
    rates = np.bincount(unit, steps.size, n)[time > 0] / time[time > 0]
    if len(rates) < 4 or not np.ptp(rates):
        return {}
    # Stress multiplies a rate, so logs; ranks where a rate is not positive.
    y = np.log(rates) if rates.min() > 0 else pd.Series(rates).rank().to_numpy()
    found = {}
    for name, column in columns.items():
        cells = pd.Series(column)
        numeric, by_unit = cells.dtype.kind in "iuf", cells.groupby(data.unit_index)
        if numeric:  # a column that moves within units is another measure, not a condition
            steady = (cells - by_unit.transform("mean")).var() <= 0.1 * cells.var()
        else:
            steady = (by_unit.nunique() <= 1).mean() >= 0.9
        x = (by_unit.mean() if numeric else by_unit.first())[time > 0]
        known = x.notna().to_numpy()
        if steady and 2 * known.sum() >= len(y) and x.nunique() > 1:
            p, share = _explained(y[known], x[known], numeric)
            found[name] = (p if share >= EXPLAINED else 1.0, share, numeric)
    return found


def _explained(y: Array, x: pd.Series, numeric: bool) -> tuple[float, float]:
    """The p-value and the adjusted R², by group where values repeat, else along their ranks."""
    groups, n = pd.factorize(x)[0], len(y)
    y, k = y - y.mean(), int(groups.max())
    if 2 * (k + 1) <= n and (not numeric or k < 8):
        between = (np.bincount(groups, y) ** 2 / np.bincount(groups)).sum()
    elif numeric and n > 3:
        ranks = x.rank().to_numpy() - (n + 1) / 2
        between, k = (ranks @ y) ** 2 / (ranks @ ranks), 1
    else:
        return 1.0, 0.0
    rest = float(np.clip(1 - between / (y @ y), 0, 1)) if y.any() else 1.0
    return float(special.betainc((n - k - 1) / 2, k / 2, rest)), 1 - rest * (n - 1) / (n - k - 1)
