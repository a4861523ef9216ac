"""The log density of the Gaussian copula over a table of scores, and its derivatives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from degkit._checks import Array
from degkit._numerics import Index
from degkit.inference.increments import examples


@dataclass(frozen=True, eq=False)
class Copula:
    r"""A row of scores w with sharpness s adds -½ log|R| - ½ wᵀ(R⁻¹ - I)w to the likelihood.

    R is the correlation matrix C with each entry off the diagonal scaled by s_j s_k. Scores
    and sharpness are (rows, measures). Rows of one `kind` have the same sharpness, so share R.
    """

    kind: Index

    @cached_property
    def _kinds(self) -> tuple[Index, Index]:
        return examples(self.kind)

    def matrices(self, sharpness: Array, correlation: Array) -> Array:
        """R for each kind of row."""
        s, identity = sharpness[self._kinds[0]], np.eye(len(correlation))
        return (correlation - identity) * s[:, :, None] * s[:, None] + identity

    def log_density(self, score: Array, sharpness: Array, correlation: Array) -> float:
        """The sum over the rows."""
        matrices = self.matrices(sharpness, correlation)
        solved = self.times(np.linalg.inv(matrices), score)
        volume = self._kinds[1] @ np.linalg.slogdet(matrices)[1]
        return float(-(volume + np.vdot(score, solved - score)) / 2)

    def gradient(
        self, score: Array, sharpness: Array, correlation: Array
    ) -> tuple[Array, Array, Array]:
        """The derivatives by each score, by each sharpness and by each pair's correlation."""
        members, counts = self._kinds
        inverse, s = np.linalg.inv(self.matrices(sharpness, correlation)), sharpness[members]
        solved, ties = self.times(inverse, score), correlation - np.eye(len(correlation))
        pull, weighted = solved * sharpness, inverse * s[:, None]
        by_sharpness = solved * (pull @ ties) - (weighted * ties).sum(axis=2)[self.kind]
        by_correlation = pull.T @ pull - np.einsum("kj,kjl->jl", counts[:, None] * s, weighted)
        return score - solved, by_sharpness, by_correlation

    def times(self, matrices: np.ndarray, rows: Array) -> Array:
        """Each row multiplied by the matrix of its kind."""
        if len(matrices) == 1:
            return rows @ matrices[0].T
        return np.einsum("njk,nk->nj", matrices[self.kind], rows)
