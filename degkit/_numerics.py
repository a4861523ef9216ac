"""Numerical building blocks that several layers share."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from degkit._checks import Array, Numbers

Index = NDArray[np.intp]
Mask = NDArray[np.bool_]
LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


@cache
def gauss_legendre(points: int) -> tuple[Array, Array]:
    """Nodes and weights for an integral over [0, 1]."""
    nodes, weights = special.roots_legendre(points)
    return (nodes + 1) / 2, weights / 2


@cache
def gauss_hermite(points: int) -> tuple[Array, Array]:
    """Nodes and log weights for an average over a standard normal variable."""
    nodes, weights = special.roots_hermitenorm(points)
    return nodes, np.log(weights / weights.sum())


def clock_advance(age: ArrayLike, span: ArrayLike, power: Numbers) -> Array:
    """(age + span)**power - age**power, without losing a short span to rounding."""
    age, span = np.asarray(age, float), np.asarray(span, float)
    if age.shape != span.shape:
        age, span = np.broadcast_arrays(age, span)
    if not isinstance(power, np.ndarray) and power == 1:
        return span
    with np.errstate(all="ignore"):
        short = age**power * np.expm1(power * np.log1p(span / age))
        return np.where(span < age, short, (age + span) ** power - age**power)


def clock_span(age: ArrayLike, d: ArrayLike, power: float) -> Array:
    """How long after `age` the time scale has moved on by d: `clock_advance` undone."""
    return clock_advance(np.asarray(age, float) ** power, d, 1 / power)


def log_complement(log_p: Array) -> Array:
    """log(1 - p) from log(p), accurate at both ends."""
    with np.errstate(divide="ignore"):
        return np.where(log_p < -0.7, np.log1p(-np.exp(log_p)), np.log(-np.expm1(log_p)))


def log_gamma_cdf(shape: ArrayLike, x: ArrayLike) -> Array:
    """log P(G ≤ x) for G ~ gamma(shape, rate 1), accurate near 0 and far below underflow."""
    a, x = np.broadcast_arrays(np.asarray(shape, float), np.asarray(x, float))
    cdf = np.ones(a.shape)
    lower = x < a
    cdf[lower] = special.gammainc(a[lower], x[lower])
    near_one, lost = cdf > 0.9, (cdf < 1e-290) & (x > 0)
    with np.errstate(divide="ignore"):
        result = np.log(cdf, out=np.empty(a.shape))
    result[near_one] = np.log1p(-special.gammaincc(a[near_one], x[near_one]))
    if lost.any():
        result[lost] = _far_lower_tail(a[lost], x[lost])
    return result


def _far_lower_tail(a: Array, x: Array) -> Array:
    """The continued fraction of the lower incomplete gamma function (DLMF 8.9.1)."""
    rest = np.zeros_like(a)
    for k in range(8, 0, -1):
        rest = -(a + k - 1) / (a + 2 * k - 1 + k * x / (a + 2 * k + rest)) * x
    return a * np.log(x) - x - special.gammaln(a) - np.log(a + rest)


def log_gamma_pdf(shape: ArrayLike, x: ArrayLike) -> Array:
    """The log density of gamma(shape, rate 1), arranged so that large shapes do not cancel."""
    a, x = np.asarray(shape, float), np.asarray(x, float)
    big = np.maximum(a, 100)
    stirling = 0.5 * np.log(big) - LOG_ROOT_TWO_PI - (1 - 1 / 30 / big / big) / 12 / big
    peak = np.where(a < 100, a * np.log(a) - a - special.gammaln(a), stirling)
    return a * (np.log(x / a) - (x / a - 1)) + peak - np.log(x)


def log_normal_pdf(offset: Array, sd: Numbers) -> Array:
    """The log density of a normal variable, at an `offset` from its mean."""
    return -((offset / sd) ** 2) / 2 - np.log(sd) - LOG_ROOT_TWO_PI


def solve_rising(
    function: Callable[[Array, Index], Array], start: Array, *, limit: float = 690.0
) -> Array:
    """Many roots at once: for each i, the x where the rising `function(x, i)` crosses 0.

    x should be on a logarithmic scale. Each root is bracketed, then closed in on by
    Chandrupatla's (1997) method, so it cannot run away. Beyond ±limit the answer is ±inf.
    """

    def f(x: Array, which: Index) -> Array:
        return np.clip(function(x, which), -1e4, 1e4)

    a = np.clip(start, -limit, limit)
    which = np.arange(a.size)
    fa = f(a, which)
    b, fb, step = a.copy(), fa.copy(), 0.5
    while which.size:
        a[which], fa[which] = b[which], fb[which]
        b[which] = np.clip(b[which] + np.where(fb[which] < 0, step, -step), -limit, limit)
        fb[which] = f(b[which], which)
        which = which[((fb[which] < 0) == (fa[which] < 0)) & (np.abs(b[which]) < limit)]
        step *= 3

    root = np.where(fb < 0, np.inf, -np.inf)
    which = np.flatnonzero((fa < 0) != (fb < 0))
    a, b, fa, fb = a[which], b[which], fa[which], fb[which]
    share = np.clip(fa / (fa - fb), 0.01, 0.99)
    while which.size:
        x = a + share * (b - a)
        fx = f(x, which)
        same = (fx < 0) == (fa < 0)
        c, fc = np.where(same, a, b), np.where(same, fa, fb)
        a, fa, b, fb = x, fx, np.where(same, b, a), np.where(same, fb, fa)
        root[which] = np.where(np.abs(fa) < np.abs(fb), a, b)
        with np.errstate(all="ignore"):
            least = 1e-14 * (1 + np.abs(a)) / np.abs(b - a)
            xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
            curve = fa / (fb - fa) * fc / (fb - fc)
            curve += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        smooth = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
        share = np.minimum(np.maximum(np.where(smooth, curve, 0.5), least), 1 - least)
        go_on = (least < 0.5) & (np.abs(fa) > 1e-12)
        if not go_on.all():
            which, a, b, fa, fb, share = (v[go_on] for v in (which, a, b, fa, fb, share))
    return root


def normal_scores(log_cdf: Array) -> Array:
    """Φ⁻¹ of a cdf given by its logarithm; limited to ±37, where Φ underflows."""
    smaller = np.minimum(log_cdf, log_complement(log_cdf))
    size = np.minimum(-special.ndtri_exp(smaller), 37)
    return np.where(log_cdf < np.log(0.5), -size, size)
