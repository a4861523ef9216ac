"""`analyse_fleet`, without planning again what a change leaves as it was."""

from dataclasses import replace
from typing import Any

from degkit.errors import Caution
from degkit.fleet import Fleet, analyse_fleet
from degkit.fleet.cautions import ordered
from degkit.fleet.selection import Candidates
from degkit.maintenance import PolicyComparison


class Analyser:
    """Keeps the last long-run policies, which take seconds to simulate."""

    def __init__(self) -> None:
        self._found: Candidates | None = None
        self._asked: list[Any] = []
        self._policies: PolicyComparison | None = None
        self._cautions: list[Caution] = []

    def __call__(self, found: Candidates, options: dict[str, Any]) -> Fleet:
        fleet = analyse_fleet(found, **{k: v for k, v in options.items() if k != "costs"})
        if "costs" not in options:
            return fleet
        asked = [options.get(name) for name in ("threshold", "model", "uncertainty", "costs")]
        if found is not self._found or asked != self._asked:
            whole = analyse_fleet(found, **options)
            self._found, self._asked, self._policies = found, asked, whole.policies
            self._cautions = [each for each in whole.cautions if each not in fleet.cautions]
        cautions = ordered([*fleet.cautions, *self._cautions])
        notes = (*(note for note in fleet.notes if note not in cautions), *cautions)
        return replace(fleet, policies=self._policies, cautions=cautions, notes=notes)
