"""Rows and columns with too few ties to bear a test, in raw data and in residuals.

Standardising gives a row with no tie the same weight as any other, and such rows are all alike. So
they pass for dependence, under the normal null and under sign flips. Values have shape (p, m, m),
with NaN where they are missing.
"""

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.nodal import calibration


def count_expected_constant_lines(share: float, dimension: int) -> float:
    """Return 2m q^(m - 1): the rows and columns of one matrix that hold only a value of share q."""
    return 2 * dimension * share ** (dimension - 1)


def is_sparse(values: Floats) -> bool:
    """Return whether one value is so common that independent cells may fill a row with it."""
    cells = values[~np.isnan(values)]
    # A value in most cells is the median.
    median = np.partition(cells, len(cells) // 2)[len(cells) // 2]
    count = np.count_nonzero(cells == median)
    expected = count_expected_constant_lines(count / len(cells), values.shape[-1])
    return bool(count > 1 and expected > calibration.MAX_CONSTANT_LINES)


def find_separated_nodes(values: Floats) -> Integers:
    """Return the nodes whose row or column, in residuals, shows that a model fitted it exactly.

    A node with no ties gets an effect that diverges (separation). Its residuals are then tiny, and
    all have one sign, but where they cross those of another such node.
    """
    m = values.shape[-1]
    sizes = np.abs(values)
    maxima = np.array([np.fmax.reduce(sizes, axes, initial=0) for axes in ((0, 2), (0, 1))])
    upper_quartile = np.sort(maxima, axis=None)[3 * m // 2]
    is_tiny = (maxima > 0) & (maxima < calibration.SEPARATED_RATIO * upper_quartile)
    if not (is_tiny.any() and (values < 0).any() and (values > 0).any()):
        return np.empty(0, dtype=np.intp)
    is_separated = np.zeros(m, dtype=bool)
    for side, lines in enumerate((values, values.swapaxes(1, 2))):
        others = lines[:, :, ~is_tiny[1 - side]]
        positive, negative = (others > 0).sum((0, 2)), (others < 0).sum((0, 2))
        has_one_sign = (positive * negative == 0) & (2 * (positive + negative) >= m)
        is_separated |= is_tiny[side] & has_one_sign
    return np.flatnonzero(is_separated)
