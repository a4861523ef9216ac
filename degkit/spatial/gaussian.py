"""Exact samples of a stationary Gaussian field with mean 0 and variance 1.

On a lattice, the field is wrapped round a torus at least twice as large. Its correlation matrix
is then circulant, so the FFT takes its square root (Oumouni, Schoefs & Castanier, 2019, eq. 5).
That needs the matrix to be positive, which a long correlation spoils and a larger torus mends.
"""

from collections.abc import Callable
from functools import partial
from math import ceil, prod

import numpy as np
from scipy import fft
from scipy.linalg import lapack

from degkit import _checks as check
from degkit._checks import Array
from degkit.errors import warn
from degkit.spatial.layout import Correlation, RegularGrid, correlation_matrix

Sampler = Callable[[int, np.random.Generator], Array]

EXACT = 1e-10  # the error in a correlation that counts as rounding
LARGEST_TORUS = 2**24  # cells; it is not enlarged beyond this
LARGEST_MATRIX = 5000  # positions whose correlation matrix can stand in for a torus


def sampler(positions: Array, correlation: Correlation) -> Sampler:
    """A function of (count, rng) that gives that many fields, as (count, positions)."""
    size, lattice = len(positions), RegularGrid.of(positions)
    if lattice is None or size == 1:
        return _by_matrix(positions, correlation)
    # Beyond about size²/30 cells, a torus is slower than the matrix, which is always exact.
    small = size <= LARGEST_MATRIX
    spectrum = embed(lattice, correlation, min(size**2 // 30, 2**21) if small else LARGEST_TORUS)
    error = shortfall(spectrum)
    if error > EXACT:
        if small:
            return _by_matrix(positions, correlation)
        warn(
            f"The circulant embedding is still not positive at {_size(spectrum.shape)} cells, so "
            f"the field is not exact: its correlations are off by up to {error:.1g}. Use a "
            f"shorter length, a lower smoothness, or at most {LARGEST_MATRIX:,} positions."
        )
    return by_torus(spectrum, lattice)


def embed(lattice: RegularGrid, correlation: Correlation, largest: int) -> Array:
    """The eigenvalues of the smallest torus that is positive, or of the largest allowed."""
    axes = list(zip(lattice.shape, lattice.steps, strict=True))

    def halves(reach: float) -> list[int]:
        """Half the torus along each axis: the lattice or `reach`, whichever is longer."""
        return [
            fft.next_fast_len(max(n - 1, ceil(reach / h)), True) if n > 1 else 0 for n, h in axes
        ]

    def cells(half: list[int]) -> int:
        return prod(2 * n or 1 for n in half)

    half, reach = halves(0), min((n - 1) * h for n, h in axes if n > 1)
    check.fits_in_memory(
        f"Simulating a grid of {_size(lattice.shape)} positions",
        4 * cells(half),
        "Use a coarser or smaller grid.",
    )
    while True:
        # The correlation is even, so one corner of the torus and a cosine transform will do.
        corner = _sparingly(correlation, lattice.distances(np.arange(n + 1) for n in half))
        corner = fft.dctn(corner, type=1, axes=np.flatnonzero(half).tolist())
        spectrum = np.pad(corner, [(0, max(n - 1, 0)) for n in half], mode="reflect")
        reach *= 1.6
        half = halves(reach)
        if shortfall(spectrum) <= EXACT or cells(half) > largest:
            return spectrum


def shortfall(spectrum: Array) -> float:
    """The most that any correlation changes by when the negative eigenvalues are dropped."""
    return float(-np.minimum(spectrum, 0).mean())


def _sparingly(correlation: Correlation, r: Array) -> Array:
    """The correlation, computed once for each distance and not where it is lost in rounding."""
    probes = np.linspace(0, r.max(), 64)
    near = r <= probes[min((correlation(probes) > 1e-18).sum(), 63)]
    distinct, which = np.unique(r[near], return_inverse=True)
    values = np.zeros(r.shape)
    values[near] = correlation(distinct)[which]
    return values


def by_torus(spectrum: Array, lattice: RegularGrid) -> Sampler:
    """By white noise on the torus, scaled by the roots of its eigenvalues and transformed."""
    return partial(_from_torus, np.sqrt(np.maximum(spectrum, 0) / spectrum.size), lattice)


def _from_torus(root: Array, lattice: RegularGrid, count: int, rng: np.random.Generator) -> Array:
    fields, batch = np.empty((count, len(lattice.cells[0]))), max(2**20 // root.size, 1)
    for start in range(0, count, batch):
        noise = rng.standard_normal((min(batch, count - start), *root.shape))
        noise *= root
        waves = fft.rfftn(noise, axes=range(1, noise.ndim))[:, *lattice.cells]
        fields[start : start + batch] = waves.real - waves.imag  # the cosines plus the sines
    return fields


def _by_matrix(positions: Array, correlation: Correlation) -> Sampler:
    """By Cholesky's factor, with pivots: a smooth field's matrix is singular to rounding."""
    check.fits_in_memory(
        f"The correlation matrix of {len(positions):,} positions off a regular grid",
        3 * len(positions) ** 2,
        "Use fewer, or equally spaced ones.",
    )
    matrix = correlation_matrix(positions, correlation)
    factor, order, rank, _ = lapack.dpstrf(matrix.T, tol=EXACT / 100, overwrite_a=True)
    return partial(_from_root, np.triu(factor[:rank])[:, np.argsort(order)])


def _from_root(root: Array, count: int, rng: np.random.Generator) -> Array:
    return rng.standard_normal((count, root.shape[1]))[:, : len(root)] @ root


def _size(shape: tuple[int, ...]) -> str:
    return " × ".join(f"{n:,}" for n in shape)
