"""Failure rules: which thresholds must be reached before the unit has failed."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import reduce
from numbers import Integral
from typing import TypeGuard

import numpy as np

from degkit import _checks as check
from degkit._checks import Array
from degkit._messages import advice
from degkit.errors import InputError

FailsWhen = str | int | Sequence[str] | Sequence[Sequence[str]]
FORMS = (
    'Give "any", "all", a number of measures, a list of measures that must all fail, '
    "or a list of such lists of which one is enough."
)


@dataclass(frozen=True)
class Rule:
    """The unit fails once, in any one of the `groups`, `needed` of its measures have."""

    label: str
    groups: tuple[tuple[int, ...], ...]  # places among the measures that have thresholds
    needed: tuple[int, ...]

    @classmethod
    def of(cls, fails_when: FailsWhen, names: Sequence[str]) -> Rule:
        """Read a `fails_when`, given the measures that have thresholds."""
        everything = (tuple(range(len(names))),)
        if isinstance(fails_when, str):
            if check.choice("fails_when", fails_when, ("any", "all", *names)) in ("any", "all"):
                return cls(fails_when, everything, (1 if fails_when == "any" else len(names),))
            fails_when = [fails_when]
        if isinstance(fails_when, Integral) and not isinstance(fails_when, bool):
            if not 1 <= int(fails_when) <= len(names):
                raise InputError(
                    advice("{fails_when=}", fails_when=int(fails_when))
                    + f" counts failed measures, and {len(names)} have thresholds. "
                    f"Give a number from 1 to {len(names)}."
                )
            return cls(f"any {fails_when}", everything, (int(fails_when),))
        sets: list[object] = list(fails_when) if _is_list(fails_when) else [fails_when]
        if all(isinstance(name, str) for name in sets):
            sets = [sets]
        lists = [group for group in sets if _is_list(group)]
        if len(lists) < len(sets):
            raise InputError(
                advice("{fails_when=}", fails_when=fails_when) + f" is not a failure rule. {FORMS}"
            )
        groups = tuple(tuple(sorted({_place(name, names) for name in group})) for group in lists)
        labels = [" and ".join(names[j] for j in group) for group in groups]
        if len(groups) > 1:
            labels = [f"({x})" if len(g) > 1 else x for x, g in zip(labels, groups, strict=True)]
        return cls(" or ".join(labels), groups, tuple(map(len, groups)))

    @property
    def measures(self) -> list[int]:
        """The measures that have a say."""
        return sorted({j for group in self.groups for j in group})

    def failure_time(self, crossings: Array) -> Array:
        """The unit's time of failure, from each measure's along the first axis."""
        times = []
        for group, needed in zip(self.groups, self.needed, strict=True):
            own = [crossings[j] for j in group]
            if needed in (1, len(group)):
                times.append(reduce(np.minimum if needed == 1 else np.maximum, own))
            else:
                times.append(np.sort(np.stack(own, axis=-1))[..., needed - 1])
        return reduce(np.minimum, times)


def _is_list(value: object) -> TypeGuard[Collection[object]]:
    return isinstance(value, list | tuple | set | frozenset) and len(value) > 0


def _place(name: object, names: Sequence[str]) -> int:
    try:
        return names.index(check.choice("measure", name, names))
    except InputError as error:
        raise InputError(f"{error} fails_when can name only measures with a threshold.") from None
