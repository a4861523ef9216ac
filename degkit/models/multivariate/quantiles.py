"""From a normal score to the gamma variable of the same rank: the copula's one costly step."""

from functools import lru_cache

import numpy as np
from scipy import special

from degkit._checks import Array
from degkit._numerics import LOG_ROOT_TWO_PI

REACH, PIECES = 8.0, 256  # the table covers scores up to ±8, which is all but 1e-15 of them
WIDTH = 2 * REACH / PIECES
NEARLY_NORMAL = 1e6  # from this shape up, the cube root of a gamma variable is normal enough


def gamma_from_score(shape: float, z: Array) -> Array:
    """The x at which gamma(shape, rate 1) has cumulative probability Φ(z).

    Many scores of one shape go through a table. The probability at the x returned is then
    within 2e-8 of Φ(z), unless x is too small for a float.

    Examples
    --------
    >>> gamma_from_score(1.0, np.zeros(1)).round(4)  # the median of the exponential law
    array([0.6931])
    """
    if shape > NEARLY_NORMAL:  # Wilson and Hilferty (1931)
        return shape * (1 - 1 / (9 * shape) + z / (3 * np.sqrt(shape))) ** 3
    if z.size < PIECES // 4:
        return np.exp(log_quantile(shape, z))
    place = np.clip(z / WIDTH + PIECES / 2, 0, PIECES - 1e-9)
    piece = place.astype(np.intp)
    place -= piece
    cubic, *rest = _table(shape)
    log_x = cubic.take(piece)
    for coefficient in rest:
        log_x *= place
        log_x += coefficient.take(piece)
    return np.exp(log_x, out=log_x)


def log_quantile(shape: float, z: Array) -> Array:
    """log x without a table, each tail from its own side."""
    shape = max(shape, 1e-100)
    # Near 0 the probability is x**shape / Γ(shape + 1), which still serves when x underflows.
    log_x = (special.log_ndtr(z) + special.gammaln(shape + 1)) / shape
    lower, upper = (log_x > -40) & (z <= 0), (log_x > -40) & (z > 0)
    log_x[lower] = np.log(special.gammaincinv(shape, special.ndtr(z[lower])))
    log_x[upper] = np.log(special.gammainccinv(shape, special.ndtr(-z[upper])))
    return log_x


@lru_cache(maxsize=512)
def _table(shape: float) -> tuple[Array, ...]:
    """For each piece, the cubic that matches log x and its slope at both ends (Hermite's)."""
    z = np.linspace(-REACH, REACH, PIECES + 1)
    y = log_quantile(shape, z)
    log_density = shape * y - np.exp(y) - special.gammaln(max(shape, 1e-100))  # of log x
    slope = WIDTH * np.exp(-(z**2) / 2 - LOG_ROOT_TWO_PI - log_density)
    rise, left, right = np.diff(y), slope[:-1], slope[1:]
    return left + right - 2 * rise, 3 * rise - 2 * left - right, left, y[:-1]
