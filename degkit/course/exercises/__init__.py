"""The course's exercises. Each chapter keeps its own in one ``chNN_*.py`` file here."""

import pkgutil
from importlib import import_module

from degkit.course.exercise import Exercise, Mistake

__all__ = ["Exercise", "Mistake", "chapters", "for_chapter"]


def chapters() -> dict[int, str]:
    """The module of each chapter that has exercises, by chapter number."""
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    return {int(name[2:4]): name for name in names if name[2:4].isdigit()}


def for_chapter(number: int) -> list[Exercise]:
    """A chapter's exercises, in the order they are defined."""
    if number not in chapters():
        return []
    module = import_module(f"{__name__}.{chapters()[number]}")
    return [item for item in vars(module).values() if isinstance(item, Exercise)]
