"""Names that load on first use, and the import paths of earlier releases."""

import sys
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# A released module, and where it is now. The modules inside a package follow it.
ALIASES = {
    "degkit.course.reports": "degkit.reports",
    "degkit.data.reader": "degkit.data.reading.reader",
    "degkit.explorers.workbench": "degkit.workbench",
    "degkit.inference.parameters": "degkit.models.parameters",
    "degkit.maintenance.engines.posed": "degkit.maintenance.problem",
    "degkit.maintenance.fleet": "degkit.fleet",
    "degkit.maintenance.inspection": "degkit.maintenance.periodic",
    "degkit.maintenance.luck": "degkit.maintenance.finite_horizon",
    "degkit.maintenance.seen": "degkit.maintenance.state",
    "degkit.models.destructive": "degkit.destructive.fit",
    "degkit.models.multivariate": "degkit.multivariate",
    "degkit.models.noisy_gamma": "degkit.models.variants",
    "degkit.models.noisy_wiener": "degkit.models.variants",
    "degkit.models.random_drift_wiener": "degkit.models.variants",
    "degkit.models.random_rate_gamma": "degkit.models.variants",
    "degkit.models.spatial": "degkit.spatial",
}
# For a module in `ALIASES`: a released class, and its name now. Copies of a policy import these.
RENAMED = {
    "degkit.maintenance.engines.posed": {"Posed": "ProblemSpec"},
    "degkit.maintenance.inspection": {"InspectionPolicy": "PeriodicPolicy"},
    "degkit.maintenance.seen": {"Seen": "UnitState"},
}


class _AliasImporter(MetaPathFinder, Loader):
    """Answers an import of a released path with today's module itself, not with a copy."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        for old in sorted(ALIASES, key=len, reverse=True) if name.startswith("degkit.") else ():
            if name == old or name.startswith(f"{old}."):
                return ModuleSpec(name, self, origin=ALIASES[old] + name.removeprefix(old))
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        assert module.__spec__.origin
        today = sys.modules[module.__name__] = import_module(module.__spec__.origin)
        for old, new in RENAMED.get(module.__name__, {}).items():
            setattr(today, old, getattr(today, new))


def install_aliases() -> None:
    """Make the paths in `ALIASES` importable."""
    sys.meta_path.insert(0, _AliasImporter())


def on_first_use(package: str, homes: Mapping[str, str]) -> Callable[[str], object]:
    """A package's ``__getattr__``, given the module inside degkit that has each name.

    Define it only ``if not TYPE_CHECKING``, or a type checker would accept any misspelt name.
    """

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        # This is ``from degkit.<home> import <name>``, so the name may be that of a module.
        found = getattr(__import__(f"degkit.{homes[name]}", fromlist=[name]), name)
        setattr(sys.modules[package], name, found)
        return found

    return load
