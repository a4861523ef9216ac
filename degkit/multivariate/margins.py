"""Gamma processes and their correlations: what simulating and fitting need."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from degkit import _checks as check
from degkit._checks import Array
from degkit.errors import InputError
from degkit.lifetime.distribution import Values
from degkit.models.gamma import GammaProcess

ROUNDING = 1e-9  # how far from a correlation matrix a computed one may be


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GammaMargins:
    """The checked parameters of a `MultivariateGammaProcess`, and each measure's own law."""

    margins: Mapping[str, GammaProcess]
    correlation: Any  # given as a matrix, a table or a number, and kept as an array
    step: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.margins, Mapping) or not self.margins:
            raise InputError(
                "margins must name each measure's process, as in {'IRI': GammaProcess(...)}, "
                f"but it is {self.margins!r}."
            )
        for name, margin in self.margins.items():
            if not isinstance(name, str) or name in ("unit", "time"):
                raise InputError(f"A measure cannot be called {name!r}. Give it a name in words.")
            if type(margin) is not GammaProcess:
                raise InputError(
                    f"The margin of {name!r} must be a GammaProcess, but it is a "
                    f"{type(margin).__name__}. If that is a fit, pass its .model."
                )
        vars(self).update(
            margins=MappingProxyType(dict(self.margins)),
            correlation=_checked(self.correlation, self.measures),
            step=check.positive("step", self.step),
        )

    @property
    def measures(self) -> tuple[str, ...]:
        """The measures' names, in the order of `correlation`."""
        return tuple(self.margins)

    def mean(self, t: ArrayLike) -> dict[str, Values]:
        """E X(t), by measure."""
        return {name: margin.mean(t) for name, margin in self.margins.items()}

    def std(self, t: ArrayLike) -> dict[str, Values]:
        """The standard deviation of X(t), by measure."""
        return {name: margin.std(t) for name, margin in self.margins.items()}

    def quantile(self, p: ArrayLike, t: ArrayLike) -> dict[str, Values]:
        """The level that X(t) stays below with probability p, by measure."""
        return {name: margin.quantile(p, t) for name, margin in self.margins.items()}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GammaMargins) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __reduce__(self) -> tuple[Callable[[], Self], tuple[()]]:
        """A read-only mapping cannot be pickled, so the margins go as a dict."""
        build = partial(type(self), correlation=self.correlation, step=self.step)
        return partial(build, margins=dict(self.margins)), ()

    @property
    def _key(self) -> tuple[Hashable, ...]:
        return (*self.margins.items(), *self.correlation.flat, self.step)


def _checked(given: ArrayLike | pd.DataFrame, names: Sequence[str]) -> Array:
    """A checked, read-only matrix, from a matrix, a labelled table or one common value."""
    size = len(names)
    if isinstance(given, pd.DataFrame) and not isinstance(given.columns, pd.RangeIndex):
        if not set(given.index) == set(given.columns) == set(names):
            raise InputError(
                f"correlation has rows {list(given.index)} and columns {list(given.columns)}. "
                f"Label both with the measures, {list(names)}."
            )
        given = given.loc[list(names), list(names)]
    matrix = check.array("correlation", given)
    if matrix.ndim == 0:
        matrix = np.where(np.eye(size), 1.0, matrix)
    if matrix.shape != (size, size):
        raise InputError(
            f"correlation has shape {matrix.shape}, but the measures are {list(names)}. "
            f"Give a {size} by {size} matrix in that order, or one number for every pair."
        )
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > ROUNDING):
        raise InputError(
            f"correlation must be symmetric, but {names[i]!r} with {names[j]!r} is "
            f"{matrix[i, j]:g} and the reverse is {matrix[j, i]:g}. Make the two equal."
        )
    for i in np.flatnonzero(np.abs(np.diag(matrix) - 1) > ROUNDING).tolist():
        raise InputError(
            f"The correlation of {names[i]!r} with itself is {matrix[i, i]:g}, and must be 1. "
            "If this is a covariance matrix, divide it by the standard deviations."
        )
    for i, j in np.argwhere(np.abs(matrix) > 1 + ROUNDING):
        raise InputError(
            f"The correlation of {names[i]!r} with {names[j]!r} is {matrix[i, j]:g}. "
            "It must lie between -1 and 1."
        )
    if smallest_eigenvalue(matrix) < -ROUNDING:
        raise InputError(f"These correlations cannot hold together: {_conflict(matrix, names)}")
    clean = np.where(np.eye(size), 1.0, np.clip((matrix + matrix.T) / 2, -1, 1))
    clean.flags.writeable = False
    return clean


def _conflict(matrix: Array, names: Sequence[str]) -> str:
    """Three measures that contradict each other if there are any, else the general reason."""
    slack = np.sqrt(np.maximum(1 - matrix**2, 0))
    centre, reach = matrix[:, :, None] * matrix[:, None], slack[:, :, None] * slack[:, None]
    for k, i, j in np.argwhere(np.abs(matrix - centre) > reach + 1e-4):
        low, high = centre[k, i, j] - reach[k, i, j], centre[k, i, j] + reach[k, i, j]
        return (
            f"if {names[k]!r} has {matrix[k, i]:g} with {names[i]!r} and {matrix[k, j]:g} with "
            f"{names[j]!r}, the correlation of those two must lie between {low:.3g} and "
            f"{high:.3g}, but it is {matrix[i, j]:g}. Change one of the three."
        )
    return (
        f"the matrix has the eigenvalue {smallest_eigenvalue(matrix):.3g}, so some sum of the "
        "measures would have a negative variance. Move the largest correlations towards 0."
    )


def smallest_eigenvalue(matrix: Array) -> float:
    """Above 0 exactly when the matrix is positive definite."""
    return float(np.linalg.eigvalsh(matrix)[0])


def square_root(matrix: Array) -> Array:
    """The symmetric root, which turns independent normal draws into correlated ones."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def completed(matrix: Array, fixed: NDArray[np.bool_]) -> Array:
    """A positive definite matrix near this one that keeps the `fixed` entries."""
    anchor = np.where(fixed, matrix, 0.0)
    for floor in np.geomspace(0.1, 1e-7, 2000):  # alternating projections
        values, vectors = np.linalg.eigh(anchor)
        if values[0] > 0:
            blends = (anchor + share * (matrix - anchor) for share in (1, 0.95, 0.85, 0.7, 0.4))
            return next((c for c in blends if smallest_eigenvalue(c) > 1e-9), anchor)
        anchor = np.where(fixed, matrix, (vectors * np.maximum(values, floor)) @ vectors.T)
    raise InputError(
        "No correlation matrix has those values: they contradict each other. "
        "Move the largest towards 0."
    )
