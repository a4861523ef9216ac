"""A parameter is declared once, where its model lists it: domain, symbol, words and units."""

from collections.abc import Callable
from dataclasses import MISSING, Field, FrozenInstanceError, dataclass, field, fields
from functools import cache
from inspect import get_annotations
from typing import Any, ClassVar, Literal, dataclass_transform

from degkit import _checks as check
from degkit._checks import Numbers

Kind = Literal["positive", "exponent", "real", "spread", "correlation"]
Power = float | Literal["fit"]

CHECKS = {"real": check.number, "spread": check.non_negative}


@dataclass(frozen=True)
class Parameter:
    """What is known of a parameter besides its value. `parameter` explains the fields."""

    symbol: str
    words: str
    domain: Kind = "positive"
    damage: float = 0
    clock: float = 0
    test: Callable[[str, Any], float | str] | None = None  # in place of the domain's check

    def checked(self, name: str, value: object) -> float | str:
        """The clean value, or an `InputError` if it is outside the domain."""
        return (self.test or CHECKS.get(self.domain, check.positive))(name, value)

    def scaled(self, value: Numbers, damage: Numbers = 1.0, clock: Numbers = 1.0) -> Any:
        """The value for `damage` times as much damage, on a time scale `clock` times as fast."""
        value = value * damage**self.damage if self.damage else value
        return value * clock**self.clock if self.clock else value

    def field(self, default: object = MISSING) -> Any:
        """A dataclass field that carries this declaration."""
        return field(default=default, metadata={"parameter": self})


def parameter(
    symbol: str, words: str, *, domain: Kind = "positive", damage: float = 0, clock: float = 0
) -> Any:
    """Declare an attribute of a model as one of its parameters.

    Parameters
    ----------
    symbol, words : str
        How the textbook writes it, and what it means.
    domain : "positive", "real" or "spread"
        Above 0, any number, or 0 and above.
    damage, clock : number
        Its units: doubling all damage multiplies it by 2**damage, and running the time scale
        twice as fast by 2**clock. A mean rate has 1 and 1. Fits need these.

    Returns
    -------
    dataclasses.Field
        To assign in the body of a `Process`.
    """
    return Parameter(symbol, words, domain, damage, clock).field()


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(parameter,))
class HasParameters:
    """Makes each subclass a frozen, keyword-only dataclass of the parameters that it lists.

    A subclass may have a ``@dataclass(frozen=True)`` of its own too. That runs second, when the
    first has used up the fields, so their declarations are kept in `_declared`. It also refuses
    a class that has its own `__setattr__`, so the one here serves for all.
    """

    _declared: ClassVar[dict[str, Parameter]] = {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        assigned = [name for name, value in vars(cls).items() if isinstance(value, Field)]
        annotated = get_annotations(cls)
        listed = [name for name in annotated if name in cls._declared or name not in vars(cls)]
        if len(cls._declared) > 1 and not (assigned or listed):
            return  # It changes no parameter of a complete model, and keeps that one's constructor.
        cls.__annotations__ = annotated | {n: float for n in assigned if n not in annotated}
        dataclass(frozen=True, kw_only=True, repr=False, match_args=False)(cls)
        del cls.__setattr__, cls.__delattr__
        cls._declared = declared(cls)
        cls.__init__ = check.constructor(cls.__init__)  # type: ignore[method-assign]

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._declared or "_declared" in vars(type(self)):
            raise FrozenInstanceError(f"A model cannot change, so {name} cannot be set.")
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"A model cannot change, so {name} cannot be deleted.")


def _find_declarations(model: type) -> dict[str, Parameter]:
    """A model class's parameters, with the power last. One not declared is a positive number."""
    kept = getattr(model, "_declared", {})
    found = {
        f.name: f.metadata.get("parameter") or kept.get(f.name) or Parameter(f.name, f.name)
        for f in fields(model)
    }
    return {name: found[name] for name in sorted(found, key=lambda name: name == "power")}


declared: Callable[[type], dict[str, Parameter]] = cache(_find_declarations)

POWER = Parameter("q", "the clock's exponent: above 1, wear speeds up with age", "exponent")
NOISE = Parameter("σ_ε", "the standard deviation of a reading's error", "spread", damage=1)
EXPONENT = Parameter("e", "the Box-Cox exponent of the scale: 1 is plain, 0 is log", "real")
