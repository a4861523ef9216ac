"""Check, number and sort the columns that `Inspections` are made of."""

import re
from collections.abc import Iterable, Mapping
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike, NDArray

from degkit._checks import Array
from degkit._messages import Advice, Message, Option
from degkit._numerics import Index, Mask
from degkit.data.reading.decoding import tidy
from degkit.errors import InputError

_MEAN = Option("duplicates", "mean", 'read_inspections(..., duplicates="mean")')
REMOVE_OR_AVERAGE = Message("Remove one", Advice((", or average them with ", _MEAN)), ".")


def take(fields: Mapping[str, Any], names: Iterable[str], rows: Index | Mask) -> dict[str, Any]:
    """The chosen rows of the named fields, each a column or a mapping of columns."""
    given = {name: fields[name] for name in names if fields.get(name) is not None}
    return {
        name: {k: v[rows] for k, v in held.items()} if isinstance(held, Mapping) else held[rows]
        for name, held in given.items()
    }


def checked_column(
    name: str, values: ArrayLike, kind: DTypeLike | None, length: int
) -> NDArray[Any]:
    """A copy of an optional column, which must have a value of this kind in each row."""
    try:
        clean = np.array(values, dtype=kind)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} cannot be used: {error}.") from None
    if clean.shape != (length,):
        raise InputError(f"{name} needs one value for each of the {length:,} rows.")
    return clean


def measure_column(name: str, values: ArrayLike) -> Array:
    """A measure's readings as floats, none of them infinite."""
    if name in ("unit", "time"):
        raise InputError(f"A measure cannot be called {name!r}. Rename it.")
    try:
        column = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The readings of {name!r} must be numbers: {error}.") from None
    if np.isinf(column).any():
        raise InputError(f"{name!r} holds an infinite reading. Correct it or leave it blank.")
    return column


def number_units(unit: ArrayLike) -> tuple[Index, tuple[str, ...]]:
    """Each row's place among the labels, which are sorted so that row order cannot matter."""
    codes, found = pd.factorize(unit if hasattr(unit, "dtype") else np.array(unit, object))
    if (codes < 0).any():
        raise InputError(f"Row {np.argmax(codes < 0) + 1} has no unit. Give every row a label.")
    return in_natural_order(codes, [str(label) for label in found.tolist()])


def own_labels(labels: Iterable[object], units: Iterable[str]) -> list[str]:
    """The labels as `units` spells them, whatever their spacing. An unknown one stays as it is."""
    given, known = [str(label) for label in labels], set(units)
    tidied = {} if known.issuperset(given) else {tidy(unit): unit for unit in known}
    return [label if label in known else tidied.get(tidy(label), label) for label in given]


def in_natural_order(codes: Index, texts: list[str]) -> tuple[Index, tuple[str, ...]]:
    """The same for places among `texts`, of which some may be unused."""
    used = np.bincount(codes, minlength=len(texts)) > 0
    labels = sorted(set(compress(texts, used)), key=_natural)
    if labels != texts:
        codes = pd.Index(labels).get_indexer(texts)[codes]
    return codes, tuple(labels)


def _natural(label: str) -> tuple[str, str]:
    """A key that sorts "2" before "10"."""
    if label.isdecimal():
        return label.zfill(30), label
    return re.sub(r"\d+", lambda digits: digits[0].zfill(30), label), label


def in_order(codes: Index, ages: Array) -> bool:
    """Whether the rows go by unit, then by age, with no age twice."""
    same_unit = codes[1:] == codes[:-1]
    return bool(((codes[1:] > codes[:-1]) | (same_unit & (ages[1:] > ages[:-1]))).all())
