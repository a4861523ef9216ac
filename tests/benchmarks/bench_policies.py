"""Replacement ages against relife, and inspection policies against adaptive quadrature."""

import math
import time

import numpy as np
from scipy import integrate, optimize, special, stats

import degkit as dk
from tests.benchmarks.timing import Row, agree, timed

COSTS = dk.Costs(inspection=5, preventive=50, corrective=100, downtime=25)
PIPE = dk.GammaProcess(shape=1, rate=1)


def cost_rate(interval, limit, *, lean):
    """The level policy's cost rate for PIPE, by adaptive quadrature.

    The usual way to write it calls scipy.stats. The lean way calls scipy.special, which skips
    the argument checks that take nearly all of that time.
    """
    if not (interval > 0 and 0 < limit <= 15):
        return np.inf
    shapes = interval * np.arange(1, 60 / interval + 1)
    constants = special.gammaln(shapes)

    def visits(x):
        if lean:
            return np.exp((shapes - 1) * math.log(x) - x - constants).sum()
        return stats.gamma.pdf(x, shapes).sum()

    failed_by = special.gammaincc if lean else lambda h, gap: stats.gamma.sf(gap, h)

    def fails(x):
        return failed_by(interval, 15 - x)

    def down(x):
        return integrate.quad(failed_by, 0, interval, args=(15 - x,))[0]

    count = 1 + special.gammainc(shapes, limit).sum()
    failed, downtime = (
        g(0) + integrate.quad(lambda x, g=g: g(x) * visits(x), 0, limit)[0] for g in (fails, down)
    )
    return (5 * count + 50 + 50 * failed + 25 * downtime) / (interval * count)


def nelder_mead(*, lean):
    return optimize.minimize(lambda x: cost_rate(*x, lean=lean), [3, 7.5], method="Nelder-Mead").fun


def once(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def age_replacement():
    from relife.lifetime_models import ParametricLifetimeModel
    from relife.policies import AgeReplacementPolicy

    life = dk.GammaProcess(shape=0.125, rate=0.0625).lifetime(100)

    class Same(ParametricLifetimeModel):
        def sf(self, time):
            return np.asarray(life.sf(time))

        def pdf(self, time):
            return life.pdf(time)

        def hf(self, time):
            return life.hazard(time)

        def chf(self, time):
            return -np.log(life.sf(time))

    costs = dk.Costs(preventive=1, corrective=50)
    a, ours = timed(lambda: dk.AgePolicy.optimize(life, costs=costs).policy.age, 51)
    b, theirs = timed(lambda: AgeReplacementPolicy(Same()).compute_optimal_ar(cf=50, cp=1))
    return Row("Optimal replacement age", "relife", a, b, 10, agree(ours, theirs, 1e-3))


def adaptive():
    """The target is a second, so the peer is a clock."""
    costs = dk.Costs(inspection=2, preventive=50, corrective=300, downtime=25)
    a, best = timed(lambda: dk.AdaptivePolicy.optimize(PIPE, 15, costs=costs))
    return Row(
        "Optimal adaptive policy", "the limit", a, 1.0, 1, agree(best.cost_rate, 5.3601, 3e-3)
    )


def rows():
    yield age_replacement()
    yield adaptive()

    a, best = timed(lambda: dk.LevelPolicy.optimize(PIPE, 15, costs=COSTS))
    b, found = once(lambda: nelder_mead(lean=False))
    same = agree(best.cost_rate, found, 1e-6)
    yield Row("Optimal level policy", "Nelder-Mead, quad and scipy.stats", a, b, 30, same)
    b, found = timed(lambda: nelder_mead(lean=True))
    same = agree(best.cost_rate, found, 1e-6)
    yield Row("Optimal level policy", "the same local search on scipy.special", a, b, 1, same)

    grid = {"intervals": np.linspace(1, 15, 50), "limits": np.linspace(0.3, 15, 50)}
    a, ours = timed(lambda: dk.LevelPolicy.cost_map(PIPE, 15, costs=COSTS, **grid))
    b, theirs = once(
        lambda: [[cost_rate(t, m, lean=True) for t in grid["intervals"]] for m in grid["limits"]]
    )
    same = agree(ours.to_numpy(), theirs, 1e-6)
    yield Row("Cost map, 50 × 50", "a loop over quad and scipy.special", a, b, 30, same)
