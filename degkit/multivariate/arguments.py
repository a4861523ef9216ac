"""Checks on arguments that hold a value for each measure."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TypeVar

import pandas as pd

from degkit import _checks as check
from degkit.errors import InputError, message_of

T = TypeVar("T")


def by_measure(
    name: str, given: Mapping[str, T], measures: Sequence[str], required: Collection[str] = ()
) -> dict[str, T]:
    """The values of a dict by measure, in the order of `measures`."""
    given = given.to_dict() if isinstance(given, pd.Series) else given
    if not isinstance(given, Mapping) or not given:
        example = ", ".join(f"{measure!r}: ..." for measure in measures[:3])
        raise InputError(f"{name} must be a dict by measure, {{{example}}}, but it is {given!r}.")
    for measure in given:
        check.choice(f"measure in {name}:", measure, measures)
    for measure in required:
        if measure not in given:
            raise InputError(
                f"{name} has no value for {measure!r}, which has a threshold. "
                "Give one, or leave that measure out of threshold."
            )
    return {measure: given[measure] for measure in measures if measure in given}


@contextmanager
def for_measure(name: str) -> Iterator[None]:
    """Make an error say which measure it is about."""
    try:
        yield
    except InputError as error:
        if repr(name) in str(error):
            raise
        raise InputError(f"For {name!r}: " + message_of(error)) from None
