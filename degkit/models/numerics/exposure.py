"""The chance of escaping the extra shocks that start once damage passes a level."""

from typing import TYPE_CHECKING

import numpy as np

from degkit._checks import Array
from degkit._numerics import clock_advance, clock_span, gauss_legendre
from degkit.models.increment_law import IncrementLaw

if TYPE_CHECKING:
    from degkit.models.shocks import WithShocks


def _nodes(points: int) -> tuple[Array, Array]:
    """A rule on [0, 1] that crowds both ends, where the integrands here have poles."""
    v, weights = gauss_legendre(points)
    return v**2 * (3 - 2 * v), 6 * v * (1 - v) * weights


def spared(
    shocks: "WithShocks", h: Array, age: Array, gap: Array, to_step: Array, log_sf: Array
) -> Array:
    """log P(no extra shock within h | wear alone leaves the unit working, with log_sf).

    Let would-be shocks arrive at the extra rate whatever the damage. The path only rises, so
    the unit escapes them all if it was still below the step at the last one. That came before
    s with probability w(s) = exp(-extra × the shocks' time scale from s to h), which gives

        w(0) + ∫ P(X(s) < step | X(h) < gap) dw(s).

    The integral runs only over the times at which the step might be passed.
    """
    wear, extra, power = shocks.model, shocks._extra, shocks.power

    def log_w(s: Array, h: Array, age: Array) -> Array:
        return -extra * clock_advance(age + s, h - s, power)

    # As for a gamma process: `tick` is the step d that gains a shape of 1, and the shape gained
    # before the level is passed is about `size`, within `reach` (8 standard deviations).
    mean, std = wear.increment_mean(np.ones(1)), wear.increment_std(np.ones(1))
    size, tick = to_step * mean / std**2, (std / mean) ** 2
    reach = 8 * np.sqrt(size)
    first = np.minimum(clock_span(age, tick * np.maximum(size - reach, 0), wear.power), h)
    last = np.minimum(clock_span(age, tick * (size + reach + 20), wear.power), h)
    recent = np.maximum((age + h) ** power - 30 / extra, 0) ** (1 / power) - age
    low = np.clip(recent, first, last)

    nodes, weights = _nodes(32)
    s = low[:, None] + (last - low)[:, None] * nodes
    ages, horizons = age[:, None], h[:, None]
    before = np.maximum(clock_advance(ages, s, wear.power), 1e-100 * tick)
    after = np.maximum(clock_advance(ages + s, horizons - s, wear.power), 1e-100 * tick)
    below = _both_below(wear, before, after, to_step[:, None], gap[:, None], log_sf[:, None])
    log_dw = log_w(s, horizons, ages) + (power - 1) * np.log(ages + s)
    dw = weights * np.exp(log_dw - log_dw.max(axis=1, keepdims=True))
    share = (dw * below).sum(axis=1) / dw.sum(axis=1)

    at_first, at_low, at_last = (log_w(s, h, age) for s in (first, low, last))
    return np.logaddexp(at_first, at_last + np.log(-np.expm1(at_low - at_last) * share))


def _both_below(
    wear: IncrementLaw, before: Array, after: Array, step: Array, gap: Array, log_sf: Array
) -> Array:
    """P(A < step | A + B < gap) for the increments A and B over two steps of the time scale.

    By parts, P(A < z, A + B < gap) is F_A(z) F_B(gap - z) + ∫ F_A(y) f_B(gap - y) dy up to z,
    which is free of the pole in A's density.
    """

    def bulk(d: Array) -> tuple[Array, Array]:
        mean, std = wear.increment_mean(d), wear.increment_std(d)
        return np.maximum(mean - 8 * std, 0), mean + 8 * std + 40 * std**2 / mean

    (a_low, a_high), (b_low, b_high) = bulk(before), bulk(after)
    top = np.minimum(step, a_high)
    low = np.minimum(np.maximum(a_low, gap - b_high), top)
    high = np.clip(gap - b_low, low, top)
    nodes, weights = _nodes(28)
    # In the logarithm of B, which takes a step just short of failure in its stride.
    width = np.log((gap - low) / (gap - high))[..., None]
    y = -(gap - low)[..., None] * np.expm1(-width * nodes) + low[..., None]
    b = gap[..., None] - y
    inner = wear.increment_logcdf(y, before[..., None]) + wear.increment_logpdf(b, after[..., None])
    edge = wear.increment_logcdf(top, before) + wear.increment_logcdf(gap - top, after)
    total = np.exp(edge - log_sf) + (np.exp(inner - log_sf[..., None]) * b * width) @ weights
    return np.clip(np.nan_to_num(total), 0, 1)
