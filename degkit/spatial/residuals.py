"""Normal scores that test the gamma process in time and the Gaussian field in space."""

from __future__ import annotations

import numpy as np
from scipy import linalg, special

from degkit._checks import Array
from degkit._numerics import Index
from degkit.inference.diagnostics import Residuals
from degkit.spatial.history import Histories, History
from degkit.spatial.layout import correlation_matrix
from degkit.spatial.process import GammaField

PATCH = 100  # the positions used on each unit: those nearest its first


def residuals(histories: Histories, field: GammaField) -> Residuals:
    """Each unit's normal scores in time, then those in space, dated at its last visit."""
    scores, ages, labels = [], [], []
    rng = np.random.default_rng(0)  # places a censored increment within its range
    for unit in histories:
        z, times = unit.survey.positions, unit.survey.times
        patch = np.argsort(np.square(z - z[0]).sum(axis=1), kind="stable")[:PATCH]
        shapes = field.shape * unit.delta(field.power)
        if field.increments == "shared":
            steps = np.where(unit.shares[0] > 0, unit.shares[1], np.nan)[:, None] * unit.total.max()
        else:
            steps = unit.increments[:, patch]
        in_time = _in_time(steps, shapes, histories.floor, rng)
        in_space = _in_space(unit, patch, field, shapes.sum())
        visit, _ = read = np.nonzero(~np.isnan(in_time))
        scores += [in_time[read], in_space]
        ages += [times[visit + 2], np.full(len(in_space), times[-1])]
        labels += [unit.label] * (len(visit) + len(in_space))
    return Residuals(
        np.concatenate(scores), np.concatenate(ages), tuple(labels), histories.data.time_unit
    )


def _in_time(steps: Array, shapes: Array, floor: float, rng: np.random.Generator) -> Array:
    """Each increment's share of the damage so far is beta, whatever the rate, and independent."""
    within = floor * rng.random(steps.shape) ** (1 / shapes[:, None])
    steps = np.where(steps <= floor, np.maximum(within, 1e-300), steps)
    sums, gained = steps.cumsum(axis=0), shapes.cumsum()[:-1, None]
    below = special.betainc(shapes[1:, None], gained, steps[1:] / sums[1:])
    above = special.betainc(gained, shapes[1:, None], sums[:-1] / sums[1:])
    size = np.minimum(-special.ndtri(np.minimum(below, above)), 37)
    return np.where(below < above, -size, size)


def _in_space(unit: History, patch: Index, field: GammaField, gained: float) -> Array:
    """The log profile's differences from its first position, made independent."""
    matrix = field.variance * correlation_matrix(unit.survey.positions[patch], field.correlation)
    nugget = 0 if field.increments == "shared" else special.polygamma(1, gained)
    matrix += (nugget + 1e-11) * np.eye(len(patch))
    matrix = matrix[1:, 1:] - matrix[1:, :1] - matrix[:1, 1:] + matrix[0, 0]
    logs = np.log(unit.total[patch])
    return linalg.solve_triangular(np.linalg.cholesky(matrix), logs[1:] - logs[0], lower=True)
