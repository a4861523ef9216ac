"""The beta prime law: that of G/H, for independent gamma variables with shapes a and b."""

import numpy as np
from scipy import special

from degkit._checks import Array, Numbers
from degkit._numerics import log_gamma_pdf


def log_pdf(a: Array, b: Numbers, y: Array) -> Array:
    """The log density, built from gamma densities so that large shapes do not cancel."""
    n = a + b
    both = log_gamma_pdf(a, n * (y / (1 + y))) + log_gamma_pdf(b, n / (1 + y))
    return both - log_gamma_pdf(n, n) + np.log(n) - 2 * np.log1p(y)


def log_cdf(a: Numbers, b: Numbers, y: Numbers) -> Array:
    """log P(G/H ≤ y), accurate near 0 and far below underflow."""
    a, b, y = np.broadcast_arrays(np.asarray(a, float), b, y)
    # The incomplete beta function needs whichever of y/(1 + y) and 1/(1 + y) is the smaller.
    flip = y > 1
    p, q, z = np.where(flip, b, a), np.where(flip, a, b), np.where(flip, 1, y) / (1 + y)
    near = np.array(special.betainc(p, q, z))
    # Where 1 - near would cancel: by symmetry, or if 1 - z would too, by the much slower betaincc.
    far, swap, slow = np.array(1 - near), (near > 0.999) & (z > 1e-3), (near > 0.999) & (z <= 1e-3)
    far[swap] = special.betainc(q[swap], p[swap], 1 - z[swap])
    far[slow] = special.betaincc(p[slow], q[slow], z[slow])
    below, above = np.where(flip, far, near), np.where(flip, near, far)
    with np.errstate(divide="ignore"):
        result = np.where(above < 0.5, np.log1p(-above), np.log(below))
    lost = ~(below > 1e-280) & (y > 0)
    if lost.any():
        result[lost] = _far_lower_tail(a[lost], b[lost], y[lost])
    return result


def quantile(a: Array, b: Numbers, p: Array) -> Array:
    """The y that G/H stays below with probability p."""
    with np.errstate(divide="ignore"):
        return special.betaincinv(a, b, p) / special.betainccinv(b, a, p)


def _far_lower_tail(a: Array, b: Array, y: Array) -> Array:
    """The continued fraction of the incomplete beta function (DLMF 8.17.22)."""
    z, rest = y / (1 + y), np.zeros_like(y)
    for m in range(8, -1, -1):
        rest = -(a + m) / (a + 2 * m) * (a + b + m) / (a + 2 * m + 1) * z / (1 + rest)
        if m:
            rest = m / (a + 2 * m - 1) * (b - m) / (a + 2 * m) * z / (1 + rest)
    powers = -a * np.log1p(1 / np.maximum(y, 1e-300)) - b * np.log1p(y)
    return powers - special.betaln(a, b) - np.log(a) - np.log1p(rest)
