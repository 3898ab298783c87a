"""Make one data set safe to fit, without changing its statistics."""

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.linalg.margins import Margins


def perfect_matching_cells(pattern: Flags) -> Flags | None:
    """Return which cells of an m × m pattern lie on a perfect matching, or None if it has none.

    The other cells change neither maximised likelihood, but they stop the null's maximum from being
    attained: Sinkhorn scaling needs a pattern with total support. The cells to keep are the
    diagonal blocks of the Dulmage-Mendelsohn decomposition. The pattern itself is returned if it is
    plain that all of them stay.
    """
    m = len(pattern)
    # Only an r × s block of zeros with r + s >= m can strand a cell.
    if (m - pattern.sum(0).min()) + (m - pattern.sum(1).min()) < m:
        return pattern

    from scipy.sparse import csgraph, csr_array

    partner = csgraph.maximum_bipartite_matching(csr_array(pattern), perm_type="column")
    if (partner < 0).any():
        return None
    _, row_block = csgraph.connected_components(csr_array(pattern[:, partner]), connection="strong")
    column_block = np.empty_like(row_block)
    column_block[partner] = row_block
    return pattern & (row_block[:, None] == column_block[None, :])


def balance(y: Floats, equal_variances: bool) -> tuple[Floats, Margins]:
    """Divide rows, columns and replicates by powers of two, until squaring cannot overflow.

    y has shape (p, m, m), with no empty row, column or replicate. Return the scaled data, which has
    lost no digit, and the exponents.
    """
    p, m, _ = y.shape
    row, column, replicate = np.zeros(m), np.zeros(m), np.zeros(p)
    size = np.abs(y)
    filled = y != 0
    if size.max() < 1e12 and np.count_nonzero(size > 1e-12) == np.count_nonzero(filled):
        return y, Margins(row, column, replicate)

    # Mean exponents come first because, unlike maxima, they are not misled by zeros.
    exponent = np.frexp(y)[1].astype(float)
    parts = [(row, (0, 2)), (column, (0, 1))]
    if not equal_variances:
        parts.append((replicate, (1, 2)))
    for _ in range(200):
        moved = 0.0
        for part, axes in parts:
            shift = exponent.mean(axes, where=filled, keepdims=True)
            exponent -= shift
            part += shift.ravel()
            moved = max(moved, np.abs(shift).max())
        if moved < 0.01:
            break
    for part, axes in parts:
        shift = exponent.max(axes, where=filled, initial=-np.inf, keepdims=True)
        exponent -= shift
        part += shift.ravel()
    exponents = Margins(np.round(row), np.round(column), np.round(replicate))
    return np.ldexp(y, -exponents.added().astype(np.int32)), exponents
