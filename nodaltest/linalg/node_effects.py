"""Sender and receiver effects by weighted least squares, and sweeping them out of matrices.

For weights w and a matrix x, the effects a and b minimise Σ wᵢⱼ (xᵢⱼ − aᵢ − bⱼ)². With W the
weights, R and C the diagonal matrices of their row and column totals, and r and c the weighted row
and column sums of x, the normal equations are

    R a + W b = r,    Wᵗa + C b = c.

Each layer has effects of its own. A missing cell has weight zero.
"""

from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.linalg.conjugate_gradients import conjugate_gradients, reciprocal

# The residual of the normal equations at which they count as solved, relative to their right side.
_TOLERANCE = 1e-11
_CELLS_IN_CACHE = 1 << 13


class Effects(NamedTuple):
    """A number for each row and for each column. Both have shape (layer, node, matrix)."""

    rows: Floats
    columns: Floats


def fit_effects(weights: Floats, sums: Effects) -> Effects:
    """Solve the normal equations whose right sides r and c are `sums`.

    Eliminating the row effects leaves (C − WᵗR⁻¹W) b = c − WᵗR⁻¹r. Conjugate gradients solve that
    in time that follows the cells, where a direct solution goes as the cube of the nodes.

    `weights` has shape (layer, m, n). A node with no weight gets the effect zero.
    """
    transposed = weights.swapaxes(1, 2)
    inverse_row_totals = reciprocal(weights.sum(2))[..., None]
    column_totals = weights.sum(1)[..., None]

    def schur_complement_times(columns: Floats) -> Floats:
        """Return (C − WᵗR⁻¹W) b for the column effects b."""
        return column_totals * columns - transposed @ (inverse_row_totals * (weights @ columns))

    row_norm = (inverse_row_totals * np.square(sums.rows)).sum(1, keepdims=True)
    column_norm = (reciprocal(column_totals) * np.square(sums.columns)).sum(1, keepdims=True)
    columns = conjugate_gradients(
        schur_complement_times,
        sums.columns - transposed @ (inverse_row_totals * sums.rows),
        tolerance=_TOLERANCE**2 * (row_norm + column_norm),
        max_steps=3 * weights.shape[2] + 50,
        diagonal=column_totals,
        axis=1,
    )
    return Effects(inverse_row_totals * (sums.rows - weights @ columns), columns)


def weighted_sums(matrices: Floats, weights: Floats) -> Effects:
    """Return the weighted row and column sums of `matrices`, of shape (matrix, layer, m, n)."""
    return Effects(
        np.einsum("kpij,pij->pik", matrices, weights),
        np.einsum("kpij,pij->pjk", matrices, weights),
    )


def sweep(matrices: Floats, weights: Floats) -> Effects:
    """Subtract each matrix's fitted effects from it in place, and return them.

    `matrices` has shape (matrix, layer, m, n), and `weights` has shape (layer, m, n).
    """
    effects = fit_effects(weights, weighted_sums(matrices, weights))
    matrices -= effects.rows.transpose(2, 0, 1)[..., None]
    matrices -= effects.columns.transpose(2, 0, 1)[:, :, None]
    return effects


def products(matrices: Floats, weights: Floats) -> Floats:
    """Return XᵗWX, where each column of X holds the cells of one of `matrices`.

    `matrices` has shape (k, *weights.shape), and the result has shape (k, k).
    """
    flat = matrices.reshape(len(matrices), weights.size)
    flat_weights = weights.ravel()
    total = np.zeros((len(flat), len(flat)))
    for start in range(0, weights.size, _CELLS_IN_CACHE):
        piece = slice(start, start + _CELLS_IN_CACHE)
        rooted = flat[:, piece] * np.sqrt(flat_weights[piece])
        total += rooted @ rooted.T
    return total
