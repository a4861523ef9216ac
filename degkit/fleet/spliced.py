"""An array of lifetimes in which some places are taken from other arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from degkit._checks import Array
from degkit._numerics import Index
from degkit.lifetime import Lifetime
from degkit.lifetime.combined import SideBySide


@dataclass(frozen=True)
class Spliced(SideBySide):
    """The parameter is the place in the `parts`, laid end to end."""

    @property
    def tail(self) -> float:
        return min(part.law.tail for part in self.parts)

    def _ask(self, method: Callable[..., Array], at: Array, place: Array) -> Array:
        result, start = np.empty(len(at)), 0
        for part in self.parts:
            if (rows := (place >= start) & (place < start + len(part))).any():
                result[rows] = method(part, at[rows], (place[rows] - start).astype(np.intp))
            start += len(part)
        return result

    def moments(self, *params: Array) -> tuple[Array, Array]:
        mean, variance = np.hstack([part._moments for part in self.parts])[:, params[0].astype(int)]
        return mean, variance

    def sampling(self, *params: Array) -> tuple[Array, Array]:
        errors, draws = np.hstack([part._sampling for part in self.parts])[:, params[0].astype(int)]
        return errors, draws


def splice(life: Lifetime, patches: Sequence[tuple[Index, Lifetime]]) -> Lifetime:
    """`life`, with each patch's lifetimes at that patch's places."""
    place, certain, start = np.arange(len(life), dtype=float), life.certain.copy(), len(life)
    for where, patch in patches:
        place[where], certain[where] = start + np.arange(len(where)), patch.certain
        start += len(where)
    law = Spliced([life, *(patch for _, patch in patches)])
    return replace(life, law=law, law_params=(place,), certain=certain)
