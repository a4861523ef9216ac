"""Sliders, choices and toggles, as immutable descriptions."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from math import ceil, floor, log10

import numpy as np

from degkit import _checks
from degkit.errors import InputError

MOST_STEPS = 20_000


class Control:
    """A labelled parameter with a starting value: a `Slider`, a `Choice` or a `Toggle`.

    Attributes
    ----------
    label : str
        What the reader sees beside it.
    value
        Where it starts.
    """

    label: str
    value: object

    def _check(self, value: object) -> object:
        """The value, if this control can take it."""
        raise NotImplementedError

    def _extremes(self) -> Sequence[object]:
        """Both ends of a slider, or every option."""
        raise NotImplementedError


@dataclass(frozen=True)
class Slider(Control):
    """A number that the reader chooses from a range.

    Parameters
    ----------
    label : str
        What the reader sees beside it. Include the unit.
    low, high : float
        The ends of the range.
    value : float
        Where it starts.
    step : float, optional
        The default is a round number that gives 20 to 200 steps. With `log`, it is in decades.
    log : bool
        Equal distances multiply the value by equal factors.
    integer : bool
        Whole numbers only.

    Examples
    --------
    >>> Slider("Threshold (mm)", 5, 20, 10).step
    0.1
    """

    label: str
    low: float
    high: float
    value: float
    _: KW_ONLY
    step: float = 0
    log: bool = False
    integer: bool = False

    def __post_init__(self) -> None:
        end = _checks.positive if self.log else _checks.number
        low, high = end(f"The low end of {self.label!r}", self.low), end("high", self.high)
        if not low < high:
            raise InputError(f"{self.label!r} runs from {low:g} to {high:g}. Put the lower first.")
        step = 0.05 if self.log else 10.0 ** floor(log10((high - low) / 20))
        step = max(1, round(step)) if self.integer and not self.log else step
        object.__setattr__(self, "step", _checks.positive("step", self.step or step))
        object.__setattr__(self, "value", self._check(self.value))
        if (log10(high / low) if self.log else high - low) > MOST_STEPS * self.step:
            raise InputError(
                f"{self.label!r} would have over {MOST_STEPS:,} steps of {self.step:g} between "
                f"{low:g} and {high:g}. Take longer steps or a shorter range."
            )

    def _check(self, value: object) -> float:
        value = _checks.number(repr(self.label), value)
        if not self.low <= value <= self.high:
            raise InputError(
                f"{self.label!r} runs from {self.low:g} to {self.high:g}, so it cannot be "
                f"{value:g}. Choose a value in that range."
            )
        if self.integer and not value.is_integer():
            raise InputError(f"{self.label!r} takes whole numbers, so it cannot be {value:g}.")
        return int(value) if self.integer else value

    @cached_property
    def _positions(self) -> tuple[float, ...]:
        """Where the slider can stop: its steps, its ends and its starting value."""
        if self.log:
            first, last = (log10(end) / self.step for end in (self.low, self.high))
            digits = 2 if self.step >= 0.04 else 4
            steps = [f"{10 ** (k * self.step):.{digits}g}" for k in range(ceil(first), ceil(last))]
        else:
            count = ceil((self.high - self.low) / self.step)
            steps = [f"{round(self.low + k * self.step, 14):.12g}" for k in range(count)]
        stops = [round(float(step)) if self.integer else float(step) for step in steps]
        inside = [stop for stop in stops if self.low < stop < self.high]
        return tuple(sorted({*inside, *self._extremes(), self.value}))

    def _extremes(self) -> Sequence[float]:
        return self._check(self.low), self._check(self.high)


@dataclass(frozen=True)
class TimeSlider(Slider):
    """A slider with a play button.

    Parameters
    ----------
    label, low, high, value, step, log, integer
        As for a `Slider`.
    interval : float
        The seconds between two steps while it plays.
    """

    _: KW_ONLY
    interval: float = 0.25


@dataclass(frozen=True)
class Choice(Control):
    """One of a few options, in a menu.

    Parameters
    ----------
    label : str
        What the reader sees beside it.
    options : list or dict
        The values, or a mapping from the text that is shown to the value that is passed on.
    value : optional
        The starting option, as its value or its text. By default, the first.
    """

    label: str
    options: Sequence[object] | Mapping[str, object]
    value: object = None

    def __post_init__(self) -> None:
        options = self.options
        options = dict(options) if isinstance(options, Mapping) else {str(o): o for o in options}
        if not options:
            raise InputError(f"{self.label!r} has no options. Give it at least one.")
        object.__setattr__(self, "options", options)
        unset = self.value is None and None not in self._extremes()
        object.__setattr__(self, "value", self._extremes()[0] if unset else self._check(self.value))

    def _check(self, value: object) -> object:
        assert isinstance(self.options, dict)
        if value in self._extremes():
            return value
        return self.options[_checks.choice(repr(self.label), value, self.options)]

    def _extremes(self) -> Sequence[object]:
        assert isinstance(self.options, dict)
        return list(self.options.values())


@dataclass(frozen=True)
class Toggle(Control):
    """On or off, as a check box.

    Parameters
    ----------
    label : str
        What the reader sees beside it.
    value : bool
        Whether it starts on.
    """

    label: str
    value: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", self._check(self.value))

    def _check(self, value: object) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{self.label!r} is True or False, so it cannot be {value!r}.")
        return bool(value)

    def _extremes(self) -> Sequence[bool]:
        return False, True


def starting_at(control: Control, value: object) -> Control:
    """The same control from another value. A slider's range widens if it must."""
    if isinstance(control, Slider):
        value = (_checks.positive if control.log else _checks.number)(repr(control.label), value)
        low, high = min(control.low, value), max(control.high, value)
        return replace(control, value=value, low=low, high=high)
    return replace(control, value=value)  # type: ignore[type-var]
