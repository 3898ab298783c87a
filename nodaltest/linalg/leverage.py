"""How much of a cell the fitted sender and receiver effects absorb.

The row effects alone give cell ij the leverage hr = wᵢⱼ / Σⱼ wᵢⱼ, and the column effects alone give
it hc = wᵢⱼ / Σᵢ wᵢⱼ. Together they leave it about 1 − h = (1 − hr)(1 − hc) of its variance. That
is exact where the weights are a row's factor times a column's, and it needs no inverse.
"""

import numpy as np

from nodaltest.arrays import Floats


def one_way_leverages(
    weights: Floats, *, ridge: float = 1e-300, cap: float | None = None
) -> tuple[Floats, Floats]:
    """Return hr and hc as new arrays with the shape of `weights`, which is (..., m, n).

    `ridge` is the penalty on each effect, which adds to its weight. No leverage exceeds `cap`.
    """
    row_leverage = weights / (weights.sum(-1, keepdims=True) + ridge)
    column_leverage = weights / (weights.sum(-2, keepdims=True) + ridge)
    if cap is not None:
        np.minimum(row_leverage, cap, out=row_leverage)
        np.minimum(column_leverage, cap, out=column_leverage)
    return row_leverage, column_leverage


def one_minus_leverage(row_leverage: Floats, column_leverage: Floats, floor: float = 0) -> Floats:
    """Return (1 − hr)(1 − hc), or `floor` if that is more. Both arguments are overwritten.

    They have one shape, which may be that of a matrix, of a list of its cells, or of a table of
    classes of nodes. Working in place spares a large network two more copies of its cells.
    """
    np.subtract(1, row_leverage, out=row_leverage)
    np.subtract(1, column_leverage, out=column_leverage)
    row_leverage *= column_leverage
    return np.maximum(row_leverage, floor, out=row_leverage)
