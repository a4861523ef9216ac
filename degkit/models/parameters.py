"""A parameter is declared once, where its model lists it: domain, symbol, words and units."""

from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from functools import cache
from typing import Any, Literal

from degkit import _checks as check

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
    test: Callable[[str, Any], Any] | None = None

    def checked(self, name: str, value: Any) -> float:
        """The value as a float, or an `InputError` if it is outside the domain."""
        return (self.test or CHECKS.get(self.domain, check.positive))(name, value)

    def scaled(self, value: Any, damage: Any = 1.0, clock: Any = 1.0) -> Any:
        """The value for `damage` times as much damage, on a clock `clock` times as fast."""
        value = value * damage**self.damage if self.damage else value
        return value * clock**self.clock if self.clock else value

    def field(self, default: Any = MISSING) -> Any:
        """A dataclass field that carries this declaration."""
        return field(default=default, metadata={"parameter": self})


def parameter(
    symbol: str, words: str, *, domain: Kind = "positive", damage: float = 0, clock: float = 0
) -> Any:
    """Declare a field of a model as one of its parameters.

    Parameters
    ----------
    symbol, words : str
        How the textbook writes it, and what it means.
    domain : "positive", "real" or "spread"
        Above 0, any number, or 0 and above.
    damage, clock : number
        Its units: doubling all damage multiplies it by 2**damage, and running the clock twice
        as fast by 2**clock. A mean rate has 1 and 1. Unit effects, stress and priors need these.
    """
    return Parameter(symbol, words, domain, damage, clock).field()


def declared(model: Any) -> dict[str, Parameter]:
    """A model class's parameters by name; a field with no declaration is a positive number."""
    return _declared(model)


@cache
def _declared(model: Any) -> dict[str, Parameter]:
    found = {f.name: f.metadata.get("parameter", Parameter(f.name, f.name)) for f in fields(model)}
    return {name: found[name] for name in sorted(found, key="power".__eq__)}


POWER = Parameter("q", "the clock's exponent: above 1, wear speeds up with age", "exponent")
NOISE = Parameter("σ_ε", "the standard deviation of a reading's error", "spread", damage=1)
EXPONENT = Parameter("e", "the Box-Cox exponent of the scale: 1 is plain, 0 is log", "real")
