"""The two test statistics of the weighted residuals Z. With F = ‖Z‖², they are

    cycles  = Σ Zᵢⱼ Zₖⱼ Zₖₗ Zᵢₗ / F², over i ≠ k and j ≠ l
    leading = λ₁(ZZᵗ) / F

The first sees many weak dimensions, and the second one strong one. Every `z` here is a batch, of
shape (batch, row, layer, column).
"""

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.linalg.lanczos import lanczos, leading_eigenvalue
from nodaltest.structure import calibration

# A dot product in single precision is cut up if it is longer than this.
_LONGEST_SUM = 50_000


def cycles_and_leading(z: Floats, symmetric: bool) -> Floats:
    """Return both statistics, of shape (batch, 2).

    The sum over all i, j, k, l is ‖ZZᵗ‖². By inclusion and exclusion, the terms with i = k and
    those with j = l are taken off, and those with both are put back.

    With layers, ZZᵗ is summed over them. That differs from the sum of ZᵗZ, so each statistic is
    the mean of the rows' and the columns'.
    """
    count, m, layers, n = z.shape
    squares = np.square(z[:, :, 0]) if layers == 1 else np.einsum("bikj,bikj->bij", z, z)
    row_squares = (squares.reshape(-1, n) @ np.ones(n, z.dtype)).reshape(count, m)
    column_squares = np.ones(m, z.dtype) @ squares
    fourth_powers = _squared_norms(squares)
    total = column_squares.sum(1, dtype=float)
    del squares

    if layers == 1:
        gram = z[:, :, 0].swapaxes(1, 2) @ z[:, :, 0]
        cycles = _squared_norms(gram) - _squared_norms(row_squares) - _squared_norms(column_squares)
        leading = leading_eigenvalue(gram)
    elif symmetric:
        cycles, leading = _layered_row_statistics(z, z, row_squares)
    else:
        transposed = np.ascontiguousarray(z.swapaxes(1, 3))
        of_rows = _layered_row_statistics(z, transposed, row_squares)
        of_columns = _layered_row_statistics(transposed, z, column_squares)
        cycles, leading = np.mean([of_rows, of_columns], axis=0)
    return np.column_stack([(cycles + fourth_powers) / total**2, leading / total])


def _layered_row_statistics(
    z: Floats, transposed: Floats, row_squares: Floats
) -> tuple[Floats, Floats]:
    """Return the rows' cycles, less the fourth powers, and their leading eigenvalue, unscaled.

    `transposed` is `z` with rows and columns swapped, and `row_squares` is the diagonal of ZZᵗ.
    """
    wide = z.reshape(*z.shape[:2], -1)
    gram = wide @ wide.swapaxes(1, 2)
    same_column = transposed @ transposed.swapaxes(2, 3)
    cycles = _squared_norms(gram) - _squared_norms(row_squares) - _squared_norms(same_column)
    return cycles, leading_eigenvalue(gram)


def _squared_norms(batch: Floats) -> Floats:
    """Return the sum of squares of each item of a `batch`.

    Long sums are finished in double precision, since the cycles are a small difference of them.
    """
    flat = batch.reshape(len(batch), 1, 1, -1)
    if flat.shape[-1] > _LONGEST_SUM:
        flat = batch.reshape(len(batch), batch.shape[1], 1, -1)
    return (flat @ flat.swapaxes(2, 3)).sum((1, 2, 3), dtype=float)


def rough_leading(z: Floats) -> Floats:
    """Return λ₁(ZᵗZ) / F for each item, by so few Lanczos steps that ZᵗZ need not be formed."""
    tall = z.reshape(len(z), -1, z.shape[-1])
    steps = calibration.ROUGH_LANCZOS_STEPS * tall.shape[-1] ** (1 / 3)
    leading = lanczos(lambda vector: vector @ tall.swapaxes(1, 2) @ tall, tall, steps)
    return leading / _squared_norms(tall)
