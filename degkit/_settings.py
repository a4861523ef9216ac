"""How an option is declared, once, for the command line, the notebooks, the form and the manual."""

import ast
import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import pairwise
from typing import Generic, ParamSpec, TypeVar, cast

from degkit._parsers import Parser

T = TypeVar("T", covariant=True)
Keywords = ParamSpec("Keywords")


@dataclass
class Setting(Generic[T]):
    """The declaration of an option, as a field of a dataclass. Its docstring there is its help.

    An instance of the dataclass holds the option's value, of type ``T``, under the field's name.

    Attributes
    ----------
    parse : callable
        Takes a name for messages and what the user gave, typed or as text. Returns the value.
    metavar : str
        What the command's help shows in place of a value.
    label : str
        What a form calls it.
    default : optional
        Its value if none is given.
    blank : str
        What a form shows until it is given: a placeholder, or the first entry of a menu.
    choices : dict, optional
        The other entries of its menu, by their labels.
    help : str
        Filled in by `declared`. Its first sentence goes into a notebook's parameters cell,
        where papermill allows no "=".
    """

    parse: Parser[T]
    metavar: str
    label: str
    default: T | None = None
    _: KW_ONLY
    blank: str = "Automatic"
    choices: Mapping[str, object] = field(default_factory=dict)
    help: str = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> T:
        """The instance's value. `dataclass` asks without an instance, for the default."""
        return vars(instance)[self._name] if instance else cast(T, self.default)

    def __set__(self, instance: object, value: object) -> None:
        vars(instance)[self._name] = value


def declared(owner: type) -> dict[str, Setting[object]]:
    """The settings in the body of a class, by name, each with its docstring as its help."""
    module = ast.parse(inspect.getsource(sys.modules[owner.__module__]))
    (definition,) = (part for part in module.body if getattr(part, "name", "") == owner.__name__)
    found = {}
    for line, following in pairwise(ast.iter_child_nodes(definition)):
        match line, following:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = replace(vars(owner)[name], help=" ".join(text.split()))
    return found


def signature_of(
    fields: Callable[Keywords, object],
) -> Callable[[Callable[..., T]], Callable[Keywords, T]]:
    """Show type checkers a dataclass's `fields` as a function's parameters, in place of ``**``."""
    return lambda function: function
