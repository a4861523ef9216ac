"""Chapter 6's map of control-limit policies, drawn from one table so as to follow a slider.

`LevelPolicy.cost_map` takes any model and any intervals, so it integrates for each interval anew.
Here the wear is steady and every interval is a whole number of ticks, so all that they need is in
one table of F(x; t) = P(X(t) ≤ x).
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, interpolate, special

from degkit import Costs, GammaProcess, InputError

TICK, TICKS = 0.25, np.arange(2, 57)
INTERVALS, SHARES = TICK * TICKS, np.linspace(0, 1, 31)  # the limits are shares of the threshold


@lru_cache(maxsize=8)
def _cycles(wear: GammaProcess, threshold: float, discount: float) -> tuple[NDArray, ...]:
    """A cycle's intervals, chance of failure and downtime, by limit and by interval."""
    oldest = max(wear.lifetime(threshold).isf(1e-4), INTERVALS[-1])
    if oldest > 5000:
        raise InputError(
            f"This map has intervals of up to {INTERVALS[-1]:g} years, and the pipe can last "
            f"{oldest:,.0f}. Give its wear per year, or use LevelPolicy.cost_map."
        )
    ages, levels = np.arange(0, oldest + TICK, TICK), np.linspace(0, threshold, 121)
    below = special.gammainc(wear.shape * ages, wear.rate * levels[:, None])
    below[0], worth = 0, np.exp(-discount * ages)
    # How many inspections find a pipe below each level; each of them starts another interval.
    visits = np.transpose([below[:, k::k] @ worth[k::k] for k in TICKS])
    failed = 1 - below[::-1]  # by each age, starting from each level
    down = integrate.cumulative_simpson(failed * worth, dx=TICK, initial=0)

    def total(each: NDArray) -> NDArray:
        """Add up over the first interval, and all that start below the limit (Romberg's rule)."""
        fine, coarse = (
            integrate.cumulative_trapezoid(each[::n], visits[::n], axis=0, initial=0)[:: 4 // n]
            for n in (1, 2)
        )
        return each[0] + fine + (fine - coarse) / 3

    return 1 + visits[::4], total(failed[:, TICKS]), total(down[:, TICKS])


def cost_rates(wear: GammaProcess, threshold: float, costs: Costs) -> NDArray:
    """The cost rate, with a row for each limit and a column for each interval."""
    count, failure, downtime = _cycles(wear, threshold, costs.discount)
    later = np.exp(-costs.discount * INTERVALS)  # what is paid at an interval's end is worth less
    length = count * INTERVALS * special.exprel(-costs.discount * INTERVALS)
    spent = (
        costs.inspection * later * count
        + costs.preventive * (1 - costs.discount * length - later * failure)
        + costs.corrective * later * failure
        + costs.downtime * downtime
    )
    return spent / length


def lowest(rates: NDArray) -> float:
    """The bottom of the map, interpolated: quicker than a search, and good to about 0.1%."""
    logs = np.log(INTERVALS)
    surface = interpolate.RectBivariateSpline(SHARES, logs, np.log(rates))
    fine = surface(np.linspace(0, 1, 150), np.linspace(logs[0], logs[-1], 150))
    return float(np.exp(fine.min()))
