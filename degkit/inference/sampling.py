"""Draws from a posterior, by adaptive importance sampling from its mode."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from degkit._checks import Array
from degkit.errors import InputError
from degkit.inference.newton import differences, maximise, stencil

LogDensity = Callable[[Array], Array]  # of each row of coordinates, all of order 1
FREEDOM = 5  # of the Student t that proposes the draws
ROUNDS = 6  # at most. This and the next two are practical choices
CAPPED = 20  # how many of the largest weights are levelled when the proposal is refitted
KEPT = 0.05  # the share of the last proposal's covariance that is added to the next one's


class Proposal(NamedTuple):
    """A Student t law, by its centre and a square root of its scale matrix."""

    centre: Array
    root: Array

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Points in mirrored pairs, which halves the error of a mean."""
        half = rng.standard_normal((count // 2, len(self.centre)))
        half *= np.sqrt(FREEDOM / rng.chisquare(FREEDOM, (len(half), 1)))
        return self.centre + np.vstack([half, -half]) @ self.root.T

    def log_density(self, points: Array) -> Array:
        """The log density at each row."""
        k, z = len(self.centre), (points - self.centre) @ np.linalg.inv(self.root).T
        size = special.gammaln((FREEDOM + k) / 2) - special.gammaln(FREEDOM / 2)
        size -= k / 2 * np.log(FREEDOM * np.pi) + np.linalg.slogdet(self.root)[1]
        return size - (FREEDOM + k) / 2 * np.log1p((z**2).sum(axis=1) / FREEDOM)


class Sample(NamedTuple):
    """Weighted points, and the logarithm of the density's integral: the model's evidence."""

    points: Array
    weights: Array
    log_evidence: float

    @property
    def effective(self) -> float:
        """How many independent draws these are worth."""
        return float(1 / (self.weights @ self.weights))

    def even(self, count: int) -> Array:
        """Equally likely points, spread evenly along the first coordinate."""
        order = np.argsort(self.points[:, 0])
        chosen = np.searchsorted(self.weights[order].cumsum(), (np.arange(count) + 0.5) / count)
        return self.points[order[np.minimum(chosen, len(order) - 1)]]


class Laplace(NamedTuple):
    """A density taken as normal about its mode: a first proposal, and a rough log evidence."""

    proposal: Proposal
    log_evidence: float


def laplace(log_density: LogDensity, start: Array) -> Laplace:
    """Laplace's approximation, from a search for the mode that begins at `start`.

    log Z ≈ log density at the mode + Σ log(√(2π) sd), over the principal axes. No sd may exceed
    about 3, since a flat direction would otherwise make Z infinite.
    """
    size, width = len(start), 1e-3

    def derivatives(x: Array) -> tuple[Array, Array]:
        slope, curvature = differences(log_density(x + width * stencil(size)), size)
        return slope / width, curvature / width**2

    top = maximise(
        lambda x: log_density(x[None])[0], start, derivatives=derivatives, longest_step=2
    )
    if not np.isfinite(top.value):
        raise InputError("These readings are impossible under this model. Choose another.")
    curvature, axes = np.linalg.eigh(-np.nan_to_num(derivatives(top.x)[1], posinf=0, neginf=0))
    lengths = np.maximum(np.abs(curvature), 0.1) ** -0.5
    volume = np.log(lengths * np.sqrt(2 * np.pi)).sum()
    return Laplace(Proposal(top.x, axes * lengths), top.value + volume)


def sample(
    log_density: LogDensity, first: Proposal, count: int, rng: np.random.Generator
) -> Sample:
    """Draw `count` points a round, refitting the proposal, until they are worth half that.

    Every round's points are kept, weighted against the mixture of all the proposals so far
    (Cornuet, Marin, Mira & Robert, 2012).
    """
    proposals, points, log_densities = [first], np.empty((0, len(first.centre))), np.empty(0)
    while True:
        new = proposals[-1].draw(count, rng)
        points, log_densities = np.vstack([points, new]), np.append(log_densities, log_density(new))
        proposed = np.logaddexp.reduce([each.log_density(points) for each in proposals])
        logs = log_densities - proposed + np.log(len(proposals))
        total = np.logaddexp.reduce(logs)
        found = Sample(points, np.exp(logs - total), float(total - np.log(len(logs))))
        if found.effective > count / 2 or len(proposals) == ROUNDS:
            return found
        # Capping the weights keeps a few lucky points from collapsing the next proposal.
        weights = np.minimum(found.weights, np.sort(found.weights)[-CAPPED])
        centre = np.average(points, axis=0, weights=weights)
        covariance = np.atleast_2d(np.cov(points.T, aweights=weights))
        last = proposals[-1].root
        root = np.linalg.cholesky(covariance + KEPT * last @ last.T)
        proposals.append(Proposal(centre, root.astype(float)))
