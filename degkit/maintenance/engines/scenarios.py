"""The models that simulated units follow: one, or all the draws of a predictive at once."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, is_dataclass, replace
from typing import TypeVar

import numpy as np

from degkit._checks import Array, Numbers
from degkit._numerics import Index
from degkit.inference.posterior import PosteriorDraws
from degkit.inference.scale import Scale
from degkit.models.degradation_model import DegradationModel

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Equally likely models of one family. A number in which they differ is an array."""

    wear: DegradationModel
    scale: Scale
    threshold: Numbers  # as damage
    start_sd: Numbers
    noise_sd: Numbers
    count: int = 1

    @classmethod
    def drawn(
        cls, part: PosteriorDraws, threshold: float, sign: float, start: float | None
    ) -> Scenarios:
        """Those of one model in a predictive."""
        marginal = part.spec.marginal(part.params, sign)
        scale, noise = marginal.steps.scale, marginal.model.noise
        usual = scale.untransform(sign * marginal.start.level), marginal.start.sd
        begins, sd = usual if start is None else (start, 0.0)
        scale = replace(scale, start=begins)
        noise = 0.0 if noise is None else noise
        return cls(marginal.model, scale, scale.damage(threshold), sd, noise, len(part.table))


def pick(thing: T, index: Index) -> T:
    """A copy of a model or the like, in which every array has only these of its values."""
    if isinstance(thing, np.ndarray):
        return thing.ravel()[index] if thing.size > 1 else thing.item()  # type: ignore[return-value]
    if is_dataclass(thing):
        thing = copy(thing)
        vars(thing).update({name: pick(value, index) for name, value in vars(thing).items()})
    return thing


def at_shares(parts: Sequence[Scenarios], shares: Array) -> list[Scenarios]:
    """The scenarios that lie at some shares of the way through all of these."""
    rows, chosen = (shares * sum(part.count for part in parts)).astype(np.intp), []
    for part in parts:
        if (own := rows[(rows >= 0) & (rows < part.count)]).size:
            chosen.append(replace(pick(part, own), count=len(own)))
        rows -= part.count
    return chosen
