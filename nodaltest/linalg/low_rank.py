"""A matrix held as a sparse one plus a product of two thin ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nodaltest.arrays import Floats, Integers, Sparse
from nodaltest.linalg.sparse import indicator_matrix


@dataclass(frozen=True)
class SparsePlusLowRank:
    """The m × n matrix Z = S + L Rᵗ, which is never formed.

    S is `stored`; L and R are `left` and `right`, of shapes (m, k) and (n, k). `overlap` holds the
    value of L Rᵗ in each stored cell of S. The residuals of a sparse network take this form: its
    ties, less fitted means of low rank. Unless it is `two_mode`, products leave out the diagonal.
    """

    stored: Sparse
    left: Floats
    right: Floats
    overlap: Floats
    two_mode: bool
    symmetric: bool

    @cached_property
    def diagonal(self) -> Floats:
        """The diagonal of L Rᵗ, where a one-mode network has no cells."""
        return np.einsum("ik,ik->i", self.left, self.right)

    @cached_property
    def sum_of_squares(self) -> float:
        """The sum of squares of Z, which is ‖S‖² + 2⟨S, L Rᵗ⟩ + ⟨LᵗL, RᵗR⟩."""
        low_rank = np.vdot(self.left.T @ self.left, self.right.T @ self.right)
        values = self.stored.data
        return float((values * (values + 2 * self.overlap)).sum(dtype=float) + low_rank)

    @cached_property
    def _transposed(self) -> Sparse:
        return self.stored if self.symmetric else self.stored.T

    def means_between(self, rows: Integers, columns: Integers) -> Floats:
        """Return the mean of Z between each bin of rows and each bin of columns.

        `rows` and `columns` give each node's bin, and the result has a row and a column for each.
        """
        row_bins = indicator_matrix(rows).T
        column_bins = indicator_matrix(columns).T
        sums = (row_bins @ self.stored @ column_bins.T).toarray()
        sums = sums + (row_bins @ self.left) @ (column_bins @ self.right).T
        return sums / np.outer(np.bincount(rows), np.bincount(columns))

    def gram_times(self, vector: Floats) -> Floats:
        """Return ZᵗZ times a vector of length n."""
        for matrix, left, right in (
            (self.stored, self.left, self.right),
            (self._transposed, self.right, self.left),
        ):
            product = matrix @ vector
            product += left @ (vector @ right)
            if not self.two_mode:
                product -= self.diagonal * vector
            vector = product
        return vector
