"""Find every explorer of the course, for the tests and the benchmark."""

import pkgutil
from importlib import import_module

from degkit import explorers
from degkit.explorers.declaration import Declaration


def discover(pattern: str = "") -> dict[str, Declaration]:
    """The course's explorers as "module.name", from the modules whose name contains `pattern`."""
    found = {}
    for module in pkgutil.iter_modules(explorers.__path__):
        if module.name.startswith("ch") and pattern in module.name:
            for name, item in vars(import_module(f"degkit.explorers.{module.name}")).items():
                if isinstance(item, Declaration) and item.__module__.endswith(module.name):
                    found[f"{module.name}.{name}"] = item
    return found
