"""Messages that name options as data, so that each front end can word them in its own way."""

from __future__ import annotations

from ast import literal_eval
from collections.abc import Callable, Iterable
from string import Formatter
from typing import NamedTuple, Self


class Option(NamedTuple):
    """An option that a message names."""

    name: str
    value: object  # what to give it; ``...`` if that is for the user to say
    python: str  # how it is written in a call


class Advice(NamedTuple):
    """Words and options that a front end shows together, or leaves out if it lacks an option."""

    pieces: tuple[str | Option, ...]
    python_only: bool = False

    def __str__(self) -> str:
        return "".join(p.python if isinstance(p, Option) else p for p in self.pieces)

    def worded(self, word: Callable[[Option], str | None]) -> str:
        said = [word(p) if isinstance(p, Option) else p for p in self.pieces]
        return "" if self.python_only or None in said else "".join(filter(None, said))


class Message(str):
    """Text in Python's terms that remembers which of its `parts` are advice.

    Join messages with ``+`` or `joined`. An f-string keeps the text, but forgets the parts.
    """

    parts: tuple[str | Advice, ...]

    def __new__(cls, *texts: str | Advice) -> Self:
        parts = tuple(p for t in texts for p in (t.parts if isinstance(t, Message) else [t]))
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = parts
        return message

    def __add__(self, other: str) -> Message:
        return Message(self, other)

    def __radd__(self, other: str) -> Message:
        return Message(other, self)


def advice(template: str, /, **values: object) -> Message:
    """Advice that names options, as ``{values=}`` or ``{wide=True}``.

    The template is a constant. What varies is given by keyword: as the option's value where the
    field ends in "=", and otherwise as text. Make each piece of advice a sentence or a clause
    that the message can do without, since a front end may lack its options.

    Examples
    --------
    >>> said = "It has 2 measures. " + advice("Give {values=} or {wide=True}.", values="a")
    >>> print(said)
    It has 2 measures. Give values='a' or wide=True.
    >>> worded(said, lambda option: f"--{option.name} {option.value}")
    'It has 2 measures. Give --values a or --wide True.'
    >>> worded(said, lambda option: None)
    'It has 2 measures.'
    """
    pieces: list[str | Option] = []
    for text, field, style, _ in Formatter().parse(template):
        pieces.append(text)
        if field is None:
            continue
        name, is_option, written = field.partition("=")
        if not is_option:
            pieces.append(format(values[name], style or ""))
        elif name in values and not written:
            pieces.append(Option(name, values[name], f"{name}={values[name]!r}"))
        else:
            pieces.append(Option(name, _literal(written), field))
    return Message(Advice(tuple(pieces)))


def _literal(written: str) -> object:
    try:
        return literal_eval(written)
    except (SyntaxError, ValueError):  # nothing, or a sketch such as dk.Prior(...)
        return ...


def in_python(text: str) -> Message:
    """Advice that only a programmer can follow, such as a method to call."""
    return Message(Advice((text,), python_only=True))


def joined(texts: Iterable[str], between: str = " ") -> Message:
    """``between.join(texts)``, keeping the advice and skipping empty texts."""
    return Message(*[piece for text in texts if text for piece in (between, text)][1:])


def worded(text: str, word: Callable[[Option], str | None]) -> str:
    """A message for a front end, whose `word` spells an option, or gives None if it lacks it."""
    said = ""
    for part in Message(text).parts:
        own = part.worded(word) if isinstance(part, Advice) else part
        said += own.lstrip(" ") if said.endswith(" ") else own
    return said.strip()
