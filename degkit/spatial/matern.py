"""The Matérn correlation function."""

from functools import cache

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy import special

from degkit._checks import Array


def matern(r: ArrayLike, length: ArrayLike, smoothness: float) -> Array:
    r"""The correlation at distance r.

    .. math:: \rho(r) = \frac{2^{1-\nu}}{\Gamma(\nu)} z^\nu K_\nu(z),\quad z = \sqrt{2\nu}\,r/l_c

    Smoothness ν = 1/2 gives exp(-r/l_c), and ν = inf gives exp(-r²/2l_c²).

    Examples
    --------
    >>> matern([0, 1, 2.5], length=1, smoothness=2).round(4)
    array([1.    , 0.5075, 0.0664])
    """
    nu = smoothness
    with np.errstate(all="ignore"):
        x = np.minimum(np.divide(r, length), 1e100)
        if nu > 1e17:
            return np.exp(-(x**2) / 2)
        z = np.sqrt(2 * nu) * x
        if nu >= 20:
            return _large_order(z, nu)
        rho, near = np.zeros(z.shape), z < 800  # further out, ρ underflows
        z = z[near]
        # In logarithms, as z**ν and K(z) overflow long before their product does.
        log_rho = nu * np.log(z / 2) + np.log(2 * special.kve(nu, z)) - z - special.gammaln(nu)
        rho[near] = np.where(log_rho < 0, np.exp(log_rho), 1)
        return rho


def _large_order(z: Array, nu: float) -> Array:
    """ρ by Debye's expansion of K (DLMF 10.41.4), in which the huge factors cancel exactly."""
    w = (z / nu) ** 2
    root = np.sqrt(1 + w)
    excess = w / (1 + root)  # root - 1
    series = sum((term * (-1 / nu) ** k for k, term in enumerate(_debye_terms())), Polynomial([0]))
    return np.exp(nu * (np.log1p(excess / 2) - excess)) * series(1 / root) / series(1) / root**0.5


@cache
def _debye_terms() -> list[Polynomial]:
    """The first polynomials of the expansion, by DLMF 10.41.9."""
    p, terms = Polynomial([0, 1]), [Polynomial([1])]
    for _ in range(10):
        last = terms[-1]
        terms.append(p**2 * (1 - p**2) * last.deriv() / 2 + ((1 - 5 * p**2) * last).integ() / 8)
    return terms
