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
from degkit.multivariate.copula import Copula, Margin, Terms
from degkit.multivariate.margins import completed, smallest_eigenvalue

WIDTH = 3e-3  # of a finite difference, in standard errors
SINGULAR = 1e-6  # a correlation matrix with an eigenvalue this small has run away
LONGEST_STEP = 30.0  # in standard errors


def own_name(parameter: str, measure: str) -> str:
    """What a fit calls one measure's parameter."""
    return f"{parameter}[{measure}]"


def pair_name(a: str, b: str) -> str:
    """What a fit calls the correlation of two measures."""
    return f"correlation[{a}, {b}]"


@dataclass(frozen=True, eq=False)
class JointLogLikelihood:
    """ℓ over a vector x: each margin's coordinates in turn, then the correlations."""

    margins: Mapping[str, Margin]
    copula: Copula

    @property
    def correlated(self) -> bool:
        """Whether there are correlations to estimate."""
        return len(self.copula.kind) > 0

    @cached_property
    def above(self) -> np.ndarray:
        """Where the estimated correlations stand in their matrix."""
        return np.tri(len(self.margins), k=-1, dtype=bool).T & self.correlated

    @cached_property
    def domains(self) -> dict[str, Domain]:
        """The parameters, in the order of x."""
        own = {
            own_name(name, measure): domain
            for measure, margin in self.margins.items()
            for name, domain in margin.own.domains.items()
        }
        pairs = combinations(self.margins, 2) if self.correlated else ()
        return own | {pair_name(a, b): CORRELATION for a, b in pairs}

    @cached_property
    def blocks(self) -> list[slice]:
        """Each margin's part of x, then that of the correlations."""
        ends = np.cumsum([0, *(len(margin.own.domains) for margin in self.margins.values())])
        return [*map(slice, ends[:-1], ends[1:]), slice(ends[-1], len(self.domains))]

    @cached_property
    def logged(self) -> np.ndarray:
        """Which parameters are kept in x by their logarithms."""
        return np.array([domain.kind == "positive" for domain in self.domains.values()])

    @cached_property
    def axes(self) -> Array:
        """Directions in x, as columns, that are each about one standard error long."""
        pairs = np.eye(self.above.sum()) / len(self.copula.kind) ** 0.5
        return linalg.block_diag(*(margin.axes for margin in self.margins.values()), pairs)

    def vector(self, params: Params) -> Array:
        """x, from the parameters by name."""
        x = np.array([params[name] for name in self.domains], dtype=float)
        return np.log(x, out=x, where=self.logged)

    def named(self, x: Array) -> dict[str, float]:
        """The parameters by name, from x."""
        values = np.exp(x, out=x.copy(), where=self.logged)
        return dict(zip(self.domains, values.tolist(), strict=True))

    def correlation(self, x: Array) -> Array:
        """The matrix that x holds."""
        upper = np.zeros(self.above.shape)
        upper[self.above] = x[self.blocks[-1]]
        return upper + upper.T + np.eye(len(upper))

    def table(self, params: Params) -> Array:
        """The copula's table under those parameters."""
        return self._table(self._terms(self.vector(params)))

    def __call__(self, params: Params) -> float:
        return self.loglik(self.vector(params))

    def loglik(self, x: Array) -> float:
        """ℓ; -inf unless the correlation matrix is positive definite."""
        correlation = self.correlation(x)
        if smallest_eigenvalue(correlation) < 1e-12:
            return -np.inf
        terms = self._terms(x)
        total = sum(term.loglik[0] for term in terms)
        if self.correlated and np.isfinite(total):
            total += self.copula.log_density(self._table(terms), correlation)
        return float(total) if np.isfinite(total) else -np.inf

    def derivatives(self, x: Array) -> tuple[Array, Array]:
        """The gradient and the Hessian, along the `axes`."""
        terms = self._terms(x, around=True)
        by_table = self.copula.gradient(self._table(terms), self.correlation(x))[0]
        gradient, hessian = self._copula_derivatives(x, terms)
        for j, margin in enumerate(self.margins.values()):
            loglik, observed = terms[j]
            # The margin's own ℓ, and what the curvature of its scores adds through the copula.
            values = loglik - loglik[0]
            values += np.einsum("pkn,kn->p", observed - observed[0], by_table[:, margin.rows, j])
            slope, curvature = newton.differences(values, len(margin.axes))
            gradient[self.blocks[j]] = slope / WIDTH
            hessian[self.blocks[j], self.blocks[j]] += curvature / WIDTH**2
        return gradient, (hessian + hessian.T) / 2

    def _copula_derivatives(self, x: Array, terms: Sequence[Terms]) -> tuple[Array, Array]:
        """Those of the copula alone, as if its table moved in a straight line along each axis."""
        table, correlation, own = self._table(terms), self.correlation(x), self.blocks[-1].start
        column = np.repeat(range(len(terms)), [len(m.axes) for m in self.margins.values()])
        moves = np.zeros((2, own, table.shape[1]))  # of each axis's column of the table
        for margin, term, block in zip(self.margins.values(), terms, self.blocks, strict=False):
            slopes = newton.slopes(term.observed, len(margin.axes)) / WIDTH
            moves[:, block, margin.rows] = slopes.swapaxes(0, 1)

        def gradient(i: int, nudge: float) -> Array:
            moved, nudged = table.copy(), correlation
            if i < own:
                moved[:, :, column[i]] += nudge * moves[:, i]
            else:
                nudged = self.correlation(x + nudge * self.axes[:, i])
            by_table, by_pair = self.copula.gradient(moved, nudged)
            along = (moves @ by_table).sum(axis=0)[np.arange(own), column]
            return np.concatenate([along, self.axes[-1, -1] * by_pair[self.above]])

        here, nudge = gradient(0, 0), 1e-6 * smallest_eigenvalue(correlation) ** 0.5
        return here, np.array([gradient(i, nudge) - here for i in range(len(x))]) / nudge

    def _terms(self, x: Array, *, around: bool = False) -> list[Terms]:
        """Each margin's terms at x, and if asked, on a stencil `around` it."""
        terms = []
        for margin, block in zip(self.margins.values(), self.blocks, strict=False):
            steps = WIDTH * newton.stencil(len(margin.axes)) @ margin.axes.T if around else 0
            terms.append(margin.terms(x[None, block] + steps))
        return terms

    def _table(self, terms: Sequence[Terms]) -> Array:
        """The scores and their loading at each margin's first point; 0 where it has none."""
        table = np.zeros((2, len(self.copula.kind), len(self.margins)))
        for j, (margin, term) in enumerate(zip(self.margins.values(), terms, strict=True)):
            table[:, margin.rows, j] = term.observed[0]
        return table


@dataclass(frozen=True, eq=False)
class JointLikelihood(Likelihood):
    """A `Likelihood` whose search never leaves the positive definite matrices."""

    function: JointLogLikelihood

    def maximise(self, start: Params, fixed: Params | None = None) -> dict[str, float]:
        """The best parameters, searching from `start` with those in `fixed` kept as they are."""
        return self.search(start, fixed or {})[0]

    def search(self, start: Params, fixed: Params) -> tuple[dict[str, float], bool]:
        """Where Newton's method ends, and whether that is a maximum."""
        joint, is_fixed = self.function, np.array([name in fixed for name in self.domains])
        if not all(self.domains[name].holds(value) for name, value in fixed.items()):
            return {**start, **fixed}, False
        x = joint.vector({**start, **fixed})
        if is_fixed[joint.blocks[-1]].any():
            mask = joint.correlation(is_fixed.astype(float)) > 0
            x[joint.blocks[-1]] = completed(joint.correlation(x), mask)[joint.above]
        if not is_fixed.all():
            x, _, covariance = self._optimum(x, is_fixed, move=True)
        return joint.named(x) | dict(fixed), bool(is_fixed.all() or covariance is not None)

    def covariance(self, best: Params) -> Array | None:
        """The inverse of the observed information; None if the maximum is flat somewhere."""
        x = self.function.vector(best)
        found = self._optimum(x, np.zeros(len(x), bool), move=False).covariance
        slopes = np.where(self.function.logged, [best[name] for name in self.domains], 1)
        return None if found is None else found * np.outer(slopes, slopes)

    def _optimum(self, x: Array, is_fixed: np.ndarray, *, move: bool) -> newton.Optimum:
        """Maximise from x, in the directions that leave the fixed parameters alone."""
        joint = self.function
        free = linalg.null_space(joint.axes[is_fixed]) if is_fixed.any() else np.eye(len(x))
        axes = np.where(is_fixed[:, None], 0, joint.axes @ free)

        def derivatives(w: Array) -> tuple[Array, Array]:
            gradient, hessian = joint.derivatives(x + axes @ w)
            if w.any() and smallest_eigenvalue(joint.correlation(x + axes @ w)) < SINGULAR:
                hessian[:] = np.nan
            return gradient @ free, free.T @ hessian @ free

        with np.errstate(all="ignore"):
            w, loglik, found = newton.maximise(
                lambda w: joint.loglik(x + axes @ w),
                np.zeros(free.shape[1]),
                move=move,
                derivatives=derivatives,
                longest_step=LONGEST_STEP,
            )
        return newton.Optimum(
            x + axes @ w, loglik, None if found is None else axes @ found @ axes.T
        )
