"""Fitting a model with a second source of scatter, which the data may not need at all."""

from collections.abc import Iterable

import numpy as np

from degkit.errors import InputError
from degkit.inference.increments import Increments
from degkit.inference.likelihood import Likelihood, Params
from degkit.models.process import POWERS


class SpreadLikelihood(Likelihood):
    """A likelihood whose maximum may lie where a spread is 0.

    It depends on the spread's square, so it is level at 0 whether or not that is the top.
    A climb therefore starts away from 0, and one that comes back ends on 0 exactly.
    """

    def maximise(self, start: Params, fixed: Params | None = None) -> dict[str, float]:
        spreads = {
            name: domain.scale
            for name, domain in self.domains.items()
            if domain.kind == "spread" and name not in (fixed or {})
        }
        away = {name: max(start[name], scale / 2) for name, scale in spreads.items()}
        best = super().maximise({**start, **away}, fixed)
        for name in spreads:
            if self(edge := best | {name: 0.0}) > self(best) - 1e-7:
                return edge
        return best

    def estimate(self, starts: Iterable[Params]) -> dict[str, float]:
        """The maximum, climbing from the best of some `starts`."""
        best = self.maximise(max(starts, key=self))
        if not POWERS[0] < best.get("power", 1) < POWERS[-1]:
            raise InputError(
                f"The power runs off to {best['power']:.2g}, so these readings do not settle it. "
                'Give power a number in place of "fit".'
            )
        return best


def require_two_scatters(steps: Increments, power: float | None, other: str) -> None:
    """Refuse data in which the process's own scatter looks just like the `other` kind."""
    steps.require(3, power)
    advance = steps.advance(power or 1)
    if np.bincount(steps.unit).max() < 2 and np.ptp(advance) <= 1e-9 * advance.max():
        raise InputError(
            f"No unit has three readings and every step is equally long, so {other} cannot be "
            "told from the scatter of the process itself. Add readings, or fit WienerProcess "
            "or GammaProcess."
        )
