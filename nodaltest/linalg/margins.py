"""Row, column and replicate effects that all replicates share, for a batch of small data sets.

The additive mean of the paper's test, and Newton's steps for its null variances, both solve these
equations, once or more for every draw. They are solved directly, because Newton's steps are taken
just where a few cells dominate, and there conjugate gradients need several times as long (the
`solvers` benchmark).
"""

from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.linalg.schur import SchurComplement

# The effects are identified only up to constants; a ridge this small just picks one solution.
_RIDGE = 1e-13


class Margins(NamedTuple):
    """One number for each row, each column and each replicate, after any leading axes."""

    row: Floats
    column: Floats
    replicate: Floats

    def added(self) -> Floats:
        """Return the array of replicateₖ + rowᵢ + columnⱼ, with shape (..., p, m, m)."""
        return (
            self.replicate[..., :, None, None]
            + self.row[..., None, :, None]
            + self.column[..., None, None, :]
        )

    def multiplied(self) -> Floats:
        """Return the array of replicateₖ × rowᵢ × columnⱼ, with shape (..., p, m, m)."""
        by_row = self.replicate[..., :, None] * self.row[..., None, :]
        return by_row[..., None] * self.column[..., None, None, :]


def sums(cells: Floats) -> Margins:
    """Return the total of each row, column and replicate of an array of shape (..., p, m, m)."""
    by_row = cells.sum(-1)
    return Margins(by_row.sum(-2), cells.sum((-3, -2)), by_row.sum(-1))


def solve_effects(weights: Floats, targets: Margins) -> Margins:
    """Solve the normal equations `sums(weights * effects.added()) == targets` for the effects.

    `weights` has shape (batch, p, m, m). Each part of `targets`, and of the result, has shape
    (batch, right side, m or p).
    """
    m = weights.shape[-1]
    by_row = weights.sum(3)
    by_column = weights.sum(2)
    # The column and replicate effects are scaled to a unit diagonal, as the weights may span many
    # orders of magnitude.
    totals = np.concatenate([by_column.sum(1), by_column.sum(2)], axis=1)
    scales = totals[:, None, :] ** -0.5
    coupling = np.concatenate([weights.sum(1), by_row.swapaxes(1, 2)], axis=2)
    coupling *= scales
    equations = SchurComplement(by_row.sum(1), coupling)

    replicate_by_column = by_column * scales[:, :, :m] * scales[:, 0, m:, None]
    equations.system[:, m:, :m] += replicate_by_column
    equations.system[:, :m, m:] += replicate_by_column.swapaxes(1, 2)
    diagonal = np.arange(totals.shape[1])
    equations.system[:, diagonal, diagonal] += 1 + _RIDGE

    other_targets = np.concatenate([targets.column, targets.replicate], axis=2)
    rows, others = equations.solve_for(targets.row, other_targets * scales)
    others *= scales
    return Margins(rows, others[..., :m], others[..., m:])
