"""The one formula behind the inverse Gaussian law and the Wiener process's first passage."""

import numpy as np
from scipy import special

from degkit._checks import Array
from degkit._numerics import LOG_ROOT_TWO_PI, log_complement


def log_tails(a: Array, width: Array) -> tuple[Array, Array]:
    """The logarithms of P = Φ(a) + exp((b² - a²)/2) Φ(-b) and of 1 - P, where b = a + width.

    Written like that, the exponential overflows while Φ(-b) underflows. With Mills' ratio
    M(z) = Φ(-z)/φ(z), the second term is φ(a) M(b) and 1 - P is φ(a) (M(a) - M(b)), and
    neither does. The width is above 0.
    """
    with np.errstate(all="ignore"):
        b = a + width
        log_phi = -(a**2) / 2 - LOG_ROOT_TWO_PI
        second = np.where(
            b > 0, log_phi + np.log(_mills(b)), width * (a + b) / 2 + special.log_ndtr(-b)
        )
        log_p = np.minimum(np.logaddexp(special.log_ndtr(a), second), 0)
        # Where M(a) - M(b) would cancel, use its slope at the midpoint.
        middle = a + width / 2
        slope = np.where(middle > 1e3, (1 - 3 / middle**2) / middle**2, 1 - middle * _mills(middle))
        narrow = width < 1e-4 * np.maximum(middle, 1 / np.maximum(1, -middle))
        direct = log_phi + np.log(np.where(narrow, width * slope, _mills(a) - _mills(b)))
        log_q = np.where((log_p > -0.7) & (a > -30), direct, log_complement(log_p))
        return np.where(log_p > -0.7, log_complement(log_q), log_p), log_q


def _mills(z: Array) -> Array:
    return np.sqrt(np.pi / 2) * special.erfcx(z / np.sqrt(2))
