"""The empirical variogram: how unlike two readings are, against the distance between them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from degkit import _checks as check
from degkit._checks import Array
from degkit._display import Displayed, figure, plural, progress
from degkit.data.spatial import SpatialInspections
from degkit.errors import InputError, warn
from degkit.spatial.layout import Grid, RegularGrid, alike, place
from degkit.spatial.least_squares import Variogram

Profiles = Sequence[tuple[Array, Array]]  # positions, and values there as (units, positions)
Bins = int | ArrayLike | None  # a number of equal bins, or their edges
MOST_SCATTERED = 30_000


def variogram(
    data: SpatialInspections | ArrayLike,
    *,
    age: float | None = None,
    log: bool | None = None,
    grid: Grid | None = None,
    positions: ArrayLike | None = None,
    bins: Bins = None,
    max_distance: float | None = None,
) -> Variogram:
    r"""The empirical variogram, pooled over units and directions.

    .. math:: \hat\gamma(r) = \frac{1}{2 N_r} \sum_{|z_i - z_j| \approx r} (v_i - v_j)^2

    Pairs are summed by FFT on a regular grid, holes included, and one by one elsewhere.
    This is the classical estimator of Matheron (1963).

    Parameters
    ----------
    data : SpatialInspections or array
        Of inspections, v is the logarithm of the damage: the change since the reading at age 0,
        or the reading itself if there is none. An array needs `grid` or `positions`; it may
        have a first axis for units, and NaN for a hole.
    age : number, optional
        Use each unit's last visit up to this age, not its last of all.
    log : bool, optional
        Whether to take logarithms. By default, for inspections but not for an array.
    grid, positions : optional
        One to three coordinate arrays, or a row of coordinates for each scattered point.
    bins : int or array, optional
        A number of equal bins, or their edges. By default they widen with distance.
    max_distance : number, optional
        By default, half the diagonal of the area.

    Returns
    -------
    Variogram
        The bins. Its `fit` method fits a Matérn curve, and `dk.plot` draws either.

    Examples
    --------
    >>> variogram([0, 1, 3, 2, 4], grid=np.arange(5)).to_frame()
       distance  semivariance  pairs
    0       1.0      1.250000      4
    1       2.0      1.833333      3
    """
    if not isinstance(log, bool | None):
        raise InputError(f"log must be True or False, but it is {log!r}.")
    if isinstance(data, SpatialInspections):
        if grid is not None or positions is not None:
            raise InputError(
                "These inspections have their own positions. Leave out grid= and positions=."
            )
        profiles, of, log = _damage(data, age), f"the damage in {data.measure}", log is not False
    else:
        profiles, of = _given(data, grid, positions, age), "the values"
    notes = []
    if log:
        lost = sum(int((values <= 0).sum()) for _, values in profiles)
        if lost:
            notes.append(
                f"Left out {plural(lost, 'value')} of 0 or less, with no logarithm. "
                "To keep them, give log=False."
            )
            warn(notes[0])
        profiles = [(z, np.log(np.where(values > 0, values, np.nan))) for z, values in profiles]
        of = f"the logarithm of {of}"
    return replace(pool_pairs(profiles, bins, max_distance), of=of, notes=tuple(notes))


def pool_pairs(
    profiles: Profiles, bins: Bins = None, max_distance: float | None = None
) -> Variogram:
    """The variogram of profiles that may each have their own positions."""
    profiles = [(z, values) for z, values in profiles if len(z) > 1]
    if not profiles:
        raise InputError("A variogram needs a unit that was read at two positions or more.")
    groups = [
        (z := profiles[same[0]][0], RegularGrid.of(z), np.vstack([profiles[i][1] for i in same]))
        for same in alike([z for z, _ in profiles])
    ]
    edges = _edges([(z, lattice) for z, lattice, _ in groups], bins, max_distance)
    sums = np.zeros((3, len(edges) + 1))  # of 1, of the distance and of the squared difference
    for z, lattice, values in groups:
        read = ~np.isnan(values)
        centre = np.nansum(values, axis=1) / np.maximum(read.sum(axis=1), 1)
        values, mask = np.where(read, values - centre[:, None], 0), read.astype(float)
        parts = _by_fft(lattice, values, mask) if lattice else _by_pairs(z, values, mask)
        for distance, pairs, squares in parts:
            which = np.searchsorted(edges, distance * (1 + 1e-9), side="right")
            for total, part in zip(sums, (pairs, pairs * distance, squares), strict=True):
                total += np.bincount(which, part, len(total))
    sums = sums[:, 1:-1][:, sums[0, 1:-1] > 0]
    if sums.size == 0:
        raise InputError(
            f"No two readings lie between {figure(edges[0])} and {figure(edges[-1])} apart. "
            "Raise max_distance, or check the readings and the bins."
        )
    if bins is None and not all(lattice for _, lattice, _ in groups):
        sums = _merge_thin(sums)
    pairs, distances, squares = sums
    return Variogram(
        distances / pairs, np.maximum(squares, 0) / (2 * pairs), pairs.astype(np.int64)
    )


def _by_fft(
    lattice: RegularGrid, values: Array, mask: Array
) -> Iterator[tuple[Array, Array, Array]]:
    """Distance, pairs and Σ(v_i - v_j)² at every lag: expanded, it is three correlations."""
    size = [fft.next_fast_len(2 * n - 1, True) for n in lattice.shape]
    check.fits_in_memory("That variogram", 12 * np.prod(size, dtype=float), "Use a coarser grid.")
    cells, spectra = np.zeros((3, *lattice.shape)), np.zeros(1)
    occupied = np.ravel_multi_index(lattice.cells, lattice.shape)
    for row, read in zip(values, mask, strict=True):
        cells.reshape(3, -1)[:, occupied] = read, row, row**2
        m, v, squares = fft.rfftn(cells, size)
        own = [np.abs(m) ** 2, 2 * ((squares * m.conj()).real - np.abs(v) ** 2)]
        spectra = spectra + np.array(own)
    pairs, squares = fft.irfftn(spectra, size).reshape(2, -1)[:, 1:]
    distance = lattice.distances(np.minimum(np.arange(n), n - np.arange(n)) for n in size)
    pairs = np.rint(pairs)
    yield distance.ravel()[1:], pairs / 2, np.where(pairs > 0, squares / 2, 0)  # each came twice


def _by_pairs(z: Array, values: Array, mask: Array) -> Iterator[tuple[Array, Array, Array]]:
    """The same for every pair of scattered points, a block of rows at a time."""
    if len(z) > MOST_SCATTERED:
        raise InputError(
            f"{len(z):,} positions off a regular grid make {len(z) * (len(z) - 1) // 2:,} pairs; "
            f"the limit is {MOST_SCATTERED:,} positions. Use fewer, or round them to a grid."
        )
    rows = max(2**20 // len(z), 1)
    left, right = np.vstack([values**2, mask, -2 * values]), np.vstack([mask, values**2, values])
    for start in progress(range(0, len(z), rows), "Pairs"):
        block = slice(start, start + rows)
        distance = cdist(z[block], z[start:])
        once = np.triu(np.ones(distance.shape, bool), 1)
        pairs, squares = mask[:, block].T @ mask[:, start:], left[:, block].T @ right[:, start:]
        yield distance[once], pairs[once], squares[once]


def _edges(
    layouts: list[tuple[Array, RegularGrid | None]], bins: Bins, max_distance: float | None
) -> Array:
    if bins is not None and np.ndim(bins):
        edges = check.array("bins", bins, low=0)
        if edges.ndim != 1 or len(edges) < 2 or (np.diff(edges) <= 0).any():
            raise InputError("bins must be a number of bins, or their edges in rising order.")
        if max_distance is not None:
            raise InputError("The last edge in bins is the longest distance. Drop max_distance.")
        return edges
    nearest = min(_spacing(z, lattice) for z, lattice in layouts)
    if max_distance is None:
        half = max(np.linalg.norm(np.ptp(z, axis=0)) for z, _ in layouts) / 2
        max_distance = max(float(half), 2 * nearest)
    last = check.positive("max_distance", max_distance) * (1 + 1e-6)
    if bins is not None:
        count = check.count("bins", bins)
        check.fits_in_memory("That many bins", 10 * count, "Use fewer.")
        return np.linspace(0, last, count + 1)
    # Each is 15% longer than the last: short lags stay apart, and it is they that show the length.
    widening = 1.05 * nearest * 1.15 ** np.arange(200)
    return np.r_[0, widening[widening < last], last]


def _spacing(z: Array, lattice: RegularGrid | None) -> float:
    """The shortest distance worth a bin of its own."""
    if lattice:
        return min(h for n, h in zip(lattice.shape, lattice.steps, strict=True) if n > 1)
    return float(np.quantile(KDTree(z).query(z, [2])[0], 0.1))


def _merge_thin(sums: Array) -> Array:
    """Join each bin with too few pairs to the next."""
    enough, starts, gathered = min(30, sums[0].sum() / 8), [0], 0.0
    for i, pairs in enumerate(sums[0], start=1):
        gathered += pairs
        if gathered >= enough:
            starts, gathered = [*starts, i], 0.0
    return np.add.reduceat(sums, starts[:-1], axis=1)


def _damage(data: SpatialInspections, age: float | None) -> Profiles:
    profiles = []
    surveys = (data if age is None else data.until(age)).surveys
    from_new = [len(s.times) > 1 and s.times[0] == 0 for s in surveys]
    change = sum(np.nansum(s.values[-1] - s.values[0]) for s in surveys)
    for survey, new in zip(surveys, from_new, strict=True):
        last = survey.values[-1]
        damage = (last - survey.values[0]) * (-1 if change < 0 else 1) if new else last
        profiles.append((survey.positions, damage[None]))
    return profiles


def _given(
    data: ArrayLike, grid: Grid | None, positions: ArrayLike | None, age: float | None
) -> Profiles:
    if isinstance(data, pd.DataFrame | str | Displayed):
        raise InputError(
            f"variogram takes spatial inspections or an array, but got a {type(data).__name__}. "
            'Read a table with dk.read_inspections(table, positions=["x", "y"]).'
        )
    if age is not None:
        raise InputError("An array of values has no ages. Leave out age=.")
    z = place(grid, positions)
    try:
        values = np.asarray(data, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The values must be numbers: {error}.") from None
    check.array("values", values[~np.isnan(values)])
    shape = (len(z),) if grid is None else tuple(len(np.unique(axis)) for axis in z.T)
    if shape not in (values.shape, values.shape[1:]):
        raise InputError(
            f"The values have shape {values.shape}, but the positions need {shape}, or that with "
            "a first axis for units. For grid=(x, y), values[i, j] belongs to (x[i], y[j])."
        )
    return [(z, values.reshape(-1, len(z)))]
