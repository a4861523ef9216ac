"""The remaining life of whole units, from their last readings at every position."""

from __future__ import annotations

import numpy as np

from degkit._checks import Array
from degkit._numerics import clock_span
from degkit.lifetime.combined import side_by_side
from degkit.lifetime.distribution import Lifetime, life_of
from degkit.models.spatial import area
from degkit.models.spatial.history import Histories, History
from degkit.models.spatial.likelihood import summarise
from degkit.models.spatial.parameters import Field
from degkit.models.spatial.pointwise import LocalRate, LongTailed, PooledPassage


def exact(field: Field, histories: Histories, threshold: float, share: float) -> Lifetime:
    """With shared increments every position grows by the same factor, so their order is known.

    What is left to find is when the path grows by the factor that the deciding position needs.
    The whole profile tells of the path's level as one reading would, in a field of less variance.
    """
    found = summarise(histories, field.length, field.smoothness)
    growth = np.array([_nth(_gaps(u, threshold) / u.total, share) for u in histories])
    ages = [unit.survey.times[-1] for unit in histories]
    seen, level = [unit.advance(field.power).sum() for unit in histories], np.exp(found.centre)
    law = LongTailed(PooledPassage(field.shape, field.rate, field.variance), field.power)
    params = ages, growth * level, seen, level, field.variance / found.worth
    return life_of(law, *params, certain=np.where(growth > 0, np.nan, 0))


def simulated(
    field: Field,
    histories: Histories,
    threshold: float,
    share: float,
    paths: int,
    rng: np.random.Generator,
) -> Lifetime:
    """With independent increments, draw each position's rate given its readings, and go on."""

    def of(unit: History) -> Lifetime:
        if _nth(_gaps(unit, threshold), share) <= 0:
            return Lifetime.from_samples([0, 0])
        gaps, size = field.rate * np.maximum(_gaps(unit, threshold), 0), len(unit.total)
        seen = field.shape * unit.advance(field.power).sum()
        rate = LocalRate.given(seen, field.rate * unit.total[:, None], field.variance)
        shapes = area.simulate_shapes(
            lambda count: gaps * np.exp(rate.draw(count, rng).T),
            size,
            area.failures_needed(share, size),
            False,
            paths,
            rng,
        )
        age = unit.survey.times[-1]
        return Lifetime.from_samples(clock_span(age, shapes / field.shape, field.power))

    parts = [of(unit) for unit in histories]
    note = "Each position's rate is judged from its own readings, without its neighbours'."
    return side_by_side(parts, (len(parts),), notes=(note,))


def _gaps(unit: History, threshold: float) -> Array:
    return unit.scale(-1).damage(threshold)


def _nth(values: Array, share: float) -> float:
    return float(np.sort(values)[area.failures_needed(share, len(values)) - 1])
