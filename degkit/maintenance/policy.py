"""What every policy shares: its rule, and whether that rule is one of the built-in ones."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from dis import get_instructions
from inspect import get_annotations, isfunction
from types import MethodType
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from degkit._display import Card, Displayed, figure
from degkit._numerics import Mask
from degkit.errors import InputError
from degkit.maintenance.state import UnitState

if TYPE_CHECKING:
    from builtins import classmethod as class_or_instance_method
else:

    class class_or_instance_method(classmethod):
        """A class method that gets the policy itself if called on one, and so its other fields."""

        def __get__(self, policy, owner=None):
            return MethodType(self.__func__, owner if policy is None else policy)


_RULES = ("replaces", "next_inspection")  # the methods that a user overrides
# The rules that the engines of periodic inspection work out, in place of calling `replaces`.
_SHORT_CUTS: dict[str, Callable[..., Mask]] = {
    "LevelPolicy": lambda self, unit: unit.reached(self.limit),
    "RiskPolicy": lambda self, unit: (unit.risk(self.interval) > self.limit) | (self.limit == 0),
    "MeanLifePolicy": lambda self, unit: unit.mean_life() <= self.limit,
}
# The methods of each built-in class as it was imported, for which the engines have short cuts.
_BUILT_IN: dict[type, dict[str, object]] = {}


def declare_built_in(*classes: type[Policy]) -> None:
    """Record the functions that make up these classes' rules, so that any other is noticed.

    A rule that was edited in its own file no longer is the one in `_SHORT_CUTS`, and is left out.
    """

    def instructions(rule: Callable[..., object]) -> list[tuple[str, object]]:
        return [(each.opname, each.argval) for each in get_instructions(rule)]

    for cls in classes:
        if instructions(cls.replaces) == instructions(_SHORT_CUTS.get(cls.__name__, cls.replaces)):
            _BUILT_IN[cls] = {n: getattr(cls, n, None) for n in _RULES}


def _refuse_misspelt_rule(cls: type[Policy]) -> None:
    """Refuse a user's method of (self, unit) whose name is nearly a rule's: nothing calls it."""
    users = [kind for kind in cls.__mro__[:-1] if not kind.__module__.startswith("degkit.")]
    own = {name: value for kind in users for name, value in vars(kind).items()}
    methods = [name for name, f in own.items() if isfunction(f) and f.__code__.co_argcount == 2]
    for rule in _RULES:
        for name in get_close_matches(rule, methods, cutoff=0.8):
            if rule not in own and not name.startswith("_"):
                raise InputError(
                    f"{cls.__name__}.{name} would never be called. Name it {rule}(self, unit)."
                )


@dataclass(frozen=True, kw_only=True, repr=False)
class Policy(Displayed):
    """A rule for when to inspect and replace."""

    def __new__(cls, *args: object, **settings: object) -> Self:
        """A subclass that declares fields gets the dataclass decorator, if it lacks it."""
        _refuse_misspelt_rule(cls)
        if get_annotations(cls) and not vars(cls).keys() & {"__dataclass_fields__", "__init__"}:
            dataclass(frozen=True, kw_only=True, repr=False)(cls)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        """Check the settings."""

    def replaces(self, unit: UnitState) -> Mask:
        """The rule: which of some working units to replace, from what is known of them.

        Override this to make a policy of your own. Every other method then follows your rule.

        Parameters
        ----------
        unit : UnitState
            Many units at once. `unit.age`, `unit.reading`, `unit.reached(limit)`,
            `unit.risk(span)` and `unit.mean_life()` are arrays, with a value for each.
            `unit.level` is the estimated damage since new, and not the reading.

        Returns
        -------
        array of bool
            True for each unit that is to be replaced now.
        """
        raise InputError(f"{type(self).__name__} has no rule. Define its replaces(self, unit).")

    def summary(self) -> Card:
        """The rule in words."""
        return Card(repr(self), notes=[self._plan(None, None, False)])

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={figure(value, 6)}" for name, value in vars(self).items())
        return f"{type(self).__name__}({listed})"

    @class_or_instance_method
    def _is_built_in(cls) -> bool:
        """Whether the rule is made of a built-in class's own functions.

        An override, a patch or a copy is another function, whatever else it inherits.
        """

        def function(name: str) -> object:
            method = getattr(cls, name, None)
            return getattr(method, "__func__", method)

        ancestors = (cls if isinstance(cls, type) else type(cls)).__mro__
        rule = next((_BUILT_IN[kind] for kind in ancestors if kind in _BUILT_IN), None)
        return rule is not None and all(function(name) is rule[name] for name in rule)

    @classmethod
    def _require_built_in(cls, instead: str) -> None:
        """Refuse to search for the best settings of a rule that the search does not know."""
        if not cls._is_built_in():
            raise InputError(
                f"{cls.__name__} has a rule of its own, and optimize searches only the built-in "
                f"rules. To choose its settings, compare them with {instead}."
            )

    @class_or_instance_method
    def _with(cls, **settings: float) -> Self:
        """A policy with these settings. Its other fields are this policy's, or the defaults."""
        if isinstance(cls, Policy):
            changed = object.__new__(type(cls))
            vars(changed).update(vars(cls), **settings)
            changed.__post_init__()
            return changed
        try:
            return cls(**settings)
        except TypeError as error:
            raise InputError(
                f"{cls.__name__} cannot be made from {' and '.join(settings)} alone: {error}. "
                "Give its other fields defaults."
            ) from error

    def _ask(self, method: str, unit: UnitState) -> ArrayLike:
        """Call `replaces` or `next_inspection`, and explain the usual slips in a user's own."""
        rule = f"{type(self).__name__}.{method}"
        try:
            return getattr(self, method)(unit)
        except TypeError as error:
            raise InputError(
                f"{rule}(self, unit) failed: {error}. Put each condition in brackets, as in "
                "unit.reached(9) | (unit.age >= 8). Call the methods, as in unit.mean_life() < 2, "
                "but not unit.age or unit.reading."
            ) from error
        except ValueError as error:
            if "truth value of an array" not in str(error):
                raise
            raise InputError(
                f"{rule} is asked about many units at once. Join its conditions with | and &, "
                "each in brackets, in place of or, and and if."
            ) from error

    def _replaces(self, unit: UnitState) -> Mask:
        """The answer of `replaces`, once it is known to be True or False for each unit."""
        rule, answer = f"{type(self).__name__}.replaces", np.asarray(self._ask("replaces", unit))
        if answer.dtype != bool or answer.shape not in ((), unit.age.shape):
            raise InputError(
                f"{rule} must return True or False for each of {unit.age.size:,} units, but "
                f"returned {answer.dtype} values of shape {answer.shape}. Return a comparison, "
                "such as unit.age >= 4."
            )
        return np.broadcast_to(answer, unit.age.shape)

    def _plan(self, time_unit: str | None, level_unit: str | None, falls: bool) -> str:
        """The policy as a sentence. `falls` says whether a lower reading is worse."""
        if self._is_built_in():
            return self._in_words(time_unit, level_unit, falls)
        return f"Follow the custom rule of {self!r}"

    def _in_words(self, time_unit: str | None, level_unit: str | None, falls: bool) -> str:
        """The `_plan` of a built-in rule."""
        raise NotImplementedError
