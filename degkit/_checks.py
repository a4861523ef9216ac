"""Checks on arguments. Each returns the clean value or raises `InputError`."""

from collections.abc import Callable, Collection
from dataclasses import fields
from difflib import get_close_matches
from functools import wraps
from inspect import signature
from math import isfinite, prod
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from degkit.errors import InputError

Array = NDArray[np.float64]
Numbers = float | Array  # a parameter: one value, or a column with a value for each posterior draw
Seed = int | np.random.Generator | None

MAX_VALUES = 200_000_000  # 1.6 GB of floats
MAX_SAMPLES = 1_000_000  # each is a fit, and a million of the quickest take an hour
_WORKING_COPIES = 4  # of its points, that a calculation holds at the least


def number(name: str, value: object, *, allow_inf: bool = False) -> float:
    """One real number."""
    if isinstance(value, float) and isfinite(value):
        return float(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be one number, but it is {value!r}.")
    return float(array(name, float(value), allow_inf=allow_inf))


def positive(name: str, value: object, *, allow_inf: bool = False) -> float:
    """One number above zero."""
    clean = number(name, value, allow_inf=allow_inf)
    if clean <= 0:
        raise InputError(f"{name} must be above 0, but it is {clean:g}.")
    return clean


def non_negative(name: str, value: object, *, allow_inf: bool = False) -> float:
    """One number, zero or more."""
    return float(array(name, number(name, value, allow_inf=allow_inf), low=0, allow_inf=True))


def count(name: str, value: Any, *, low: int = 1) -> int:
    """A whole number; 1e5 counts as one."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < low:
        raise InputError(f"{name} must be a whole number of at least {low}, but it is {value!r}.")
    return int(value)


def samples(value: object, *, low: int = 2) -> int:
    """How many times to simulate the data and fit it again."""
    clean = count("samples", value, low=low)
    if clean > MAX_SAMPLES:
        raise InputError(
            f"samples is {clean:,}, but each one is a new fit and the limit is {MAX_SAMPLES:,}. "
            "Between 200 and 2,000 are usually enough."
        )
    return clean


def array(name: str, value: ArrayLike, *, low: float = -np.inf, allow_inf: bool = False) -> Array:
    """Numbers of any shape, none of them NaN or below `low`."""
    if isinstance(value, range):  # costs nothing to write, however long
        workable(name, ((value.stop - value.start) // value.step,))
    elif isinstance(value, np.ndarray):
        fits_in_memory(name, value.size, "Give fewer at a time.")
    try:
        clean = np.asarray(value)
        if clean.dtype.kind not in "iufO" or value is None:
            raise TypeError
        clean = clean.astype(float, copy=False)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or numbers, but it is {value!r}.") from None
    bad = np.isnan(clean) if allow_inf else ~np.isfinite(clean)
    if bad.any():
        kind = "a number" if allow_inf else "finite"
        raise InputError(f"{name} must be {kind}, but got {clean[bad][0]}. Remove or replace it.")
    if (clean < low).any():
        raise InputError(f"{name} must be at least {low:g}, but got {clean.min():g}.")
    return clean


def probability(name: str, value: ArrayLike) -> Array:
    """Numbers from 0 to 1."""
    clean = array(name, value)
    bad = (clean < 0) | (clean > 1)
    if bad.any():
        raise InputError(
            f"{name} is a probability from 0 to 1, but got {clean[bad][0]:g}. Write 95% as 0.95."
        )
    return clean


def confidence(level: object) -> float:
    """The coverage of an interval, strictly between 0 and 1."""
    clean = number("level", level)
    if not 0 < clean < 1:
        raise InputError(f"level must lie between 0 and 1, but it is {clean:g}. Write 95% as 0.95.")
    return clean


def schedule(times: ArrayLike) -> Array:
    """Ages at which to read a unit: a rising list that starts at 0 or later."""
    clean = np.atleast_1d(array("times", times, low=0))
    if clean.ndim != 1 or clean.size == 0 or (np.diff(clean) <= 0).any():
        raise InputError("times must be a list of ages in rising order, each given once.")
    return clean


def broadcast(**arrays: Array) -> tuple[Array, ...]:
    """The arrays at their common shape."""
    try:
        common = tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} has shape {np.shape(a)}" for name, a in arrays.items())
        raise InputError(f"{shapes}. Give one value, or one for each unit.") from None
    workable(" with ".join(arrays), common[0].shape)
    return common


def workable(name: str, shape: tuple[int, ...]) -> None:
    """Refuse a calculation at too many points, as when a row and a column make a table."""
    if (values := _WORKING_COPIES * prod(shape)) > MAX_VALUES:
        fits_in_memory(f"{name}, of shape {shape},", values, "Give fewer values at a time.")


def choice(name: str, value: object, options: Collection[str]) -> str:
    """One of a few names; a near miss gets a suggestion."""
    if isinstance(value, str) and value in options:
        return value
    listed = ", ".join(repr(option) for option in list(options)[:12])
    more = ", …" if len(options) > 12 else ""
    close = get_close_matches(str(value), list(options)[:1000], n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"Unknown {name} {value!r}. Choose from {listed}{more}.{hint}")


def constructor(init: Callable[..., None]) -> Callable[..., None]:
    """A dataclass's keyword-only `__init__`, made to explain a misspelt or missing parameter."""
    _, *arguments = signature(init).parameters.values()
    if any(argument.kind != argument.KEYWORD_ONLY for argument in arguments):
        return init
    names = [argument.name for argument in arguments]
    required = [argument.name for argument in arguments if argument.default is argument.empty]

    @wraps(init)
    def checked(self: Any, *values: object, **named: object) -> None:
        model = type(self).__name__
        if values:  # allowed by a class whose own decorator lacks kw_only
            in_order = [field.name for field in fields(self) if not field.kw_only][: len(values)]
            if len(in_order) < len(values) or named.keys() & in_order:
                raise InputError(f"Give {model} its parameters by name: {', '.join(names)}.")
            named |= zip(in_order, values, strict=True)
        for name in named:
            choice(f"{model} parameter", name, names)
        if missing := [f"{name}=" for name in required if name not in named]:
            raise InputError(f"{model} also needs {' and '.join(missing)}.")
        init(self, **named)

    return checked


def fits_in_memory(what: str, values: float, fix: str) -> None:
    """Refuse at once what would otherwise fill the memory."""
    if values > MAX_VALUES:
        raise InputError(
            f"{what} needs {values:,.0f} values ({values * 8 / 1e9:,.1f} GB); "
            f"the limit is {MAX_VALUES:,}. {fix}"
        )


def generator(rng: Seed) -> np.random.Generator:
    """The random generator for a seed; a generator passes through."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be a whole number from 0 up or a numpy Generator, but it is {rng!r}."
        ) from None
