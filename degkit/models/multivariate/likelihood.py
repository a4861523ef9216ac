"""The joint log-likelihood, and derivatives that make use of its structure.

ℓ is the measures' own log-likelihoods plus the copula's log density of their scores. A measure's
parameters move only its own terms, and the copula has an exact gradient. So a Newton step costs
13 evaluations of each measure, however many measures there are.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import linalg

from degkit._checks import Array
from degkit.inference import newton
from degkit.inference.likelihood import CORRELATION, Domain, Likelihood, Params
from degkit.models.multivariate.copula import Copula
from degkit.models.multivariate.correlation import completed, smallest_eigenvalue
from degkit.models.multivariate.scores import Margin, Terms

WIDTH = 3e-3  # of a finite difference, in standard errors
SINGULAR = 1e-6  # a correlation matrix with an eigenvalue this small has run away
LONGEST_STEP = 30.0  # in standard errors


def own_name(parameter: str, measure: str) -> str:
    """What a fit calls one measure's parameter."""
    return f"{parameter}[{measure}]"


def pair_names(measures: Sequence[str], *, swap: bool = False) -> list[str]:
    """What a fit calls the correlations, row by row above the diagonal."""
    pairs = (pair[::-1] if swap else pair for pair in combinations(measures, 2))
    return [f"correlation[{a}, {b}]" for a, b in pairs]


def symmetric(pairs: Sequence[float] | Array, size: int) -> Array:
    """The matrix with 1 on its diagonal and these values, if any, on either side of it."""
    upper = np.zeros((size, size))
    upper[np.tri(size, k=-1, dtype=bool).T] = pairs if len(pairs) else 0
    return upper + upper.T + np.eye(size)


@dataclass(frozen=True, eq=False)
class Surface:
    """ℓ over a vector x: each margin's coordinates in turn, then the correlations."""

    margins: Mapping[str, Margin]
    copula: Copula | None  # None when the measures are taken as independent

    @cached_property
    def domains(self) -> dict[str, Domain]:
        """The parameters, in the order of x."""
        own = {
            own_name(name, measure): domain
            for measure, margin in self.margins.items()
            for name, domain in margin.own.domains.items()
        }
        return own | dict.fromkeys(
            pair_names(list(self.margins) if self.copula else []), CORRELATION
        )

    @cached_property
    def blocks(self) -> list[slice]:
        """Each margin's part of x, then that of the correlations."""
        ends = np.cumsum([0, *(len(margin.own.domains) for margin in self.margins.values())])
        return [*map(slice, ends[:-1], ends[1:]), slice(ends[-1], len(self.domains))]

    @cached_property
    def logged(self) -> np.ndarray:
        """Which parameters are held in x by their logarithms."""
        return np.array([domain.kind == "positive" for domain in self.domains.values()])

    @cached_property
    def axes(self) -> Array:
        """Directions in x, as columns, that are each about one standard error long."""
        pairs = self.blocks[-1].stop - self.blocks[-1].start
        rows = len(self.copula.kind) if self.copula else 1
        return linalg.block_diag(
            *(m.axes for m in self.margins.values()), np.eye(pairs) / rows**0.5
        )

    def vector(self, params: Params) -> Array:
        """x, from the parameters by name."""
        x = np.array([params[name] for name in self.domains], dtype=float)
        return np.log(x, out=x, where=self.logged)

    def named(self, x: Array) -> dict[str, float]:
        """The parameters by name, from x."""
        return dict(
            zip(self.domains, np.exp(x, out=x.copy(), where=self.logged).tolist(), strict=True)
        )

    def correlation(self, x: Array) -> Array:
        """The matrix that x holds."""
        return symmetric(x[self.blocks[-1]], len(self.margins))

    def __call__(self, params: Params) -> float:
        return self.height(self.vector(params))

    def height(self, x: Array) -> float:
        """ℓ; -inf unless the correlation matrix is positive definite."""
        correlation = self.correlation(x)
        if smallest_eigenvalue(correlation) < 1e-12:
            return -np.inf
        terms = self.terms(x)
        total = sum(term.loglik[0] for term in terms)
        if self.copula and np.isfinite(total):
            score, sharpness = self.tables(terms)
            total += self.copula.log_density(score, sharpness, correlation)
        return float(total) if np.isfinite(total) else -np.inf

    def terms(self, x: Array) -> list[Terms]:
        """Each margin's terms at x."""
        blocks = zip(self.margins.values(), self.blocks, strict=False)
        return [margin.terms(x[None, block]) for margin, block in blocks]

    def tables(self, terms: Sequence[Terms]) -> Array:
        """The scores and their sharpness at each margin's first point; 0 where it has none."""
        assert self.copula is not None
        tables = np.zeros((2, len(self.copula.kind), len(self.margins)))
        for j, (margin, term) in enumerate(zip(self.margins.values(), terms, strict=True)):
            tables[:, margin.rows, j] = term.score[0], term.sharpness[0]
        return tables

    def derivatives(self, x: Array) -> tuple[Array, Array]:
        """The gradient and the Hessian, along the `axes`."""
        margins, blocks = list(self.margins.values()), self.blocks
        terms = [
            margin.terms(x[block] + WIDTH * newton.stencil(len(margin.axes)) @ margin.axes.T)
            for margin, block in zip(margins, blocks, strict=False)
        ]
        gradient, hessian = np.zeros(len(x)), np.zeros((len(x), len(x)))
        pulls = self._copula_part(x, terms, gradient, hessian) if self.copula else None
        for j, (margin, term) in enumerate(zip(margins, terms, strict=True)):
            values = term.loglik - term.loglik[0]
            if pulls is not None:  # to first order, the copula is linear in the scores
                values += (term.score - term.score[0]) @ pulls[0][margin.rows, j]
                values += (term.sharpness - term.sharpness[0]) @ pulls[1][margin.rows, j]
            slope, curvature = newton.differences(values, len(margin.axes))
            gradient[blocks[j]] = slope / WIDTH
            hessian[blocks[j], blocks[j]] += curvature / WIDTH**2
        return gradient, (hessian + hessian.T) / 2

    def _copula_part(
        self, x: Array, terms: Sequence[Terms], gradient: Array, hessian: Array
    ) -> tuple[Array, ...]:
        """Add the copula's own curvature, from how its gradient changes along each axis."""
        assert self.copula is not None
        tables, correlation, pairs = self.tables(terms), self.correlation(x), self.blocks[-1]
        above, length = np.tri(len(terms), k=-1, dtype=bool).T, self.axes[-1, -1]
        margin_of = np.repeat(range(len(terms)), [b.stop - b.start for b in self.blocks[:-1]])
        moves = np.zeros((2, len(margin_of), len(self.copula.kind)))  # of the tables, per axis
        for margin, term, block in zip(self.margins.values(), terms, self.blocks, strict=False):
            moves[:, block, margin.rows] = [
                newton.slopes(t, len(margin.axes)) / WIDTH for t in term[1:]
            ]
        pulls = self.copula.gradient(tables[0], tables[1], correlation)
        gradient[pairs] = length * pulls[2][above]
        nudge = 1e-6 * smallest_eigenvalue(correlation) ** 0.5
        for i in range(len(x)):
            moved, tied = tables.copy(), correlation
            if i < pairs.start:
                moved[:, :, margin_of[i]] += nudge * moves[:, i]
            else:
                tied = self.correlation(x + nudge * self.axes[:, i])
            after = self.copula.gradient(moved[0], moved[1], tied)
            for k in (0, 1):
                along = moves[k] @ (after[k] - pulls[k]) / nudge
                hessian[i, : pairs.start] += along[np.arange(pairs.start), margin_of]
            hessian[i, pairs] = length * (after[2] - pulls[2])[above] / nudge
        return pulls


@dataclass(frozen=True, eq=False)
class JointLikelihood(Likelihood):
    """A `Likelihood` whose search never leaves the positive definite matrices."""

    function: Surface

    def maximise(self, start: Params, fixed: Params | None = None) -> dict[str, float]:
        """The best parameters, climbing from `start` with those in `fixed` held."""
        return self.climb(start, fixed or {})[0]

    def climb(self, start: Params, fixed: Params) -> tuple[dict[str, float], bool]:
        """Where Newton's method ends, and whether that is a maximum."""
        surface, held = self.function, np.array([name in fixed for name in self.domains])
        if not all(self.domains[name].holds(value) for name, value in fixed.items()):
            return {**start, **fixed}, False
        x = surface.vector({**start, **fixed})
        if held[surface.blocks[-1]].any():
            mask = surface.correlation(held.astype(float)) > 0
            matrix = completed(surface.correlation(x), mask)
            x[surface.blocks[-1]] = matrix[np.triu_indices(len(matrix), 1)]
        if not held.all():
            x, _, covariance = self._peak(x, held, move=True)
        return surface.named(x) | dict(fixed), bool(held.all() or covariance is not None)

    def covariance(self, best: Params) -> Array | None:
        """The inverse of the observed information; None if the maximum is flat somewhere."""
        x = self.function.vector(best)
        found = self._peak(x, np.zeros(len(x), bool), move=False).covariance
        slopes = np.where(self.function.logged, [best[name] for name in self.domains], 1)
        return None if found is None else found * np.outer(slopes, slopes)

    def _peak(self, x: Array, held: np.ndarray, *, move: bool) -> newton.Peak:
        """Climb from x, in the directions that leave the held parameters alone."""
        surface = self.function
        free = linalg.null_space(surface.axes[held]) if held.any() else np.eye(len(x))
        axes = np.where(held[:, None], 0, surface.axes @ free)

        def derivatives(w: Array) -> tuple[Array, Array]:
            gradient, hessian = surface.derivatives(x + axes @ w)
            if w.any() and smallest_eigenvalue(surface.correlation(x + axes @ w)) < SINGULAR:
                hessian[:] = np.nan
            return gradient @ free, free.T @ hessian @ free

        with np.errstate(all="ignore"):
            w, height, found = newton.climb(
                lambda w: surface.height(x + axes @ w),
                np.zeros(free.shape[1]),
                move=move,
                derivatives=derivatives,
                longest_step=LONGEST_STEP,
            )
        return newton.Peak(x + axes @ w, height, None if found is None else axes @ found @ axes.T)
