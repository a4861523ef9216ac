"""Where the positions lie: on a regular lattice, which allows the FFT, or scattered."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist, squareform

from degkit import _checks as check
from degkit._checks import Array
from degkit._numerics import Index
from degkit.errors import InputError

Correlation = Callable[[Array], Array]
Grid = ArrayLike | Sequence[ArrayLike]  # one array of coordinates, or one for each axis


def place(grid: Grid | None, positions: ArrayLike | None, values_each: float = 1) -> Array:
    """The `grid` or `positions` argument as rows of coordinates.

    `values_each` is how many numbers the caller will hold for each position.
    """
    if (grid is None) == (positions is None):
        raise InputError(
            "Give either grid=(x, y), one to three coordinate arrays, or positions=, "
            "with a row of coordinates for each scattered point."
        )
    fix = "Use fewer positions, times or units."
    if grid is not None:
        axes = _axes(grid)
        sizes = [len(axis) for axis in axes]
        what = f"A grid of {' × '.join(f'{n:,}' for n in sizes)} positions"
        transforms = 4 * prod(2 * n - 1 for n in sizes)  # an FFT works on twice each side
        check.fits_in_memory(what, max(prod(sizes) * (values_each + len(axes)), transforms), fix)
        return np.stack(np.meshgrid(*axes, indexing="ij", copy=False), -1).reshape(-1, len(axes))
    assert positions is not None
    points = np.array(check.array("positions", positions))
    points = points[:, None] if points.ndim == 1 else points
    if points.ndim != 2 or not 1 <= points.shape[1] <= 3 or len(points) == 0:
        raise InputError(
            "positions must have a row for each point and one to three columns, but has shape "
            f"{points.shape}. For separate x and y, pass np.column_stack([x, y])."
        )
    check.fits_in_memory(f"A set of {len(points):,} positions", len(points) * values_each, fix)
    distinct, counts = np.unique(points, axis=0, return_counts=True)
    if len(distinct) < len(points):
        raise InputError(f"Position {distinct[counts.argmax()]} is given twice. Give each once.")
    return points


def _axes(grid: Grid) -> list[Array]:
    listed: list[Any] = list(grid) if isinstance(grid, tuple | list) else [grid]
    if not isinstance(grid, tuple) and all(np.ndim(item) == 0 for item in listed):
        listed = [grid]  # one axis, given bare
    axes = [check.array("grid", axis) for axis in listed]
    if not 1 <= len(axes) <= 3 or any(axis.ndim != 1 or axis.size == 0 for axis in axes):
        raise InputError(
            "grid must be one to three lists of coordinates, as in "
            "grid=(np.arange(100), np.arange(40)): not their sizes, and not a meshgrid."
        )
    if any((np.diff(axis) <= 0).any() for axis in axes):
        raise InputError("Each axis of grid must be in rising order, with each coordinate once.")
    return axes


@dataclass(frozen=True, eq=False)
class RegularGrid:
    """Equally spaced cells. Each position is in one, and some may be empty."""

    shape: tuple[int, ...]
    steps: tuple[float, ...]
    cells: tuple[Index, ...]  # for each axis, each position's place along it

    @classmethod
    def of(cls, positions: Array) -> RegularGrid | None:
        """The lattice that the positions lie on; None if there is none, or it is mostly empty."""
        steps, cells = [], []
        for column in positions.T:
            marks = np.unique(column)
            extent = marks[-1] - marks[0]
            count = np.round(extent / np.diff(marks).min()) if extent else 0
            if count > 8 * len(positions):
                return None
            steps.append(extent / count if count else 1.0)
            along = (column - marks[0]) / steps[-1]
            cells.append(np.rint(along).astype(np.intp))
            if np.abs(along - cells[-1]).max() > 1e-6:
                return None
        shape = tuple(int(cell.max()) + 1 for cell in cells)
        return cls(shape, tuple(steps), tuple(cells)) if prod(shape) <= 8 * len(positions) else None

    def distances(self, lags: Iterable[ArrayLike]) -> Array:
        """The length of every combination of the given lags, which are counted in cells."""
        along = np.ix_(*(np.asarray(k) * step for k, step in zip(lags, self.steps, strict=True)))
        return np.sqrt(sum(np.square(part) for part in along))


def correlation_matrix(positions: Array, correlation: Correlation) -> Array:
    """The correlation between every two positions."""
    lattice = RegularGrid.of(positions)
    if lattice is None:
        matrix = squareform(correlation(pdist(positions)))
        np.fill_diagonal(matrix, 1)
        return matrix
    # On a lattice it depends on the lag alone, so each value is looked up in a small table.
    table = correlation(lattice.distances(np.arange(1 - n, n) for n in lattice.shape))
    flat = np.ravel_multi_index(lattice.cells, table.shape).astype(np.int32)
    return table.ravel()[np.subtract.outer(flat + table.size // 2, flat)]


def alike(layouts: Sequence[Array]) -> list[list[int]]:
    """The indices of the layouts, in groups that have the very same positions."""
    groups: dict[bytes, list[int]] = {}
    for i, positions in enumerate(layouts):
        groups.setdefault(positions.tobytes(), []).append(i)
    return list(groups.values())
