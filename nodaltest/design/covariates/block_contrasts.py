"""The contrasts that turn the coefficients of --blocks into a table with no baseline category."""

from collections.abc import Sequence

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.design.covariates.design import Column

# A least-squares weight so large that its equation holds as a constraint, to about 1e-8.
_CONSTRAINT_WEIGHT = 1e4


def compute_block_contrasts(columns: Sequence[Column], symmetric: bool, two_mode: bool) -> Floats:
    """Return the contrasts that report block coefficients without a baseline category.

    Block coefficients B[g, h] are identified only up to a[g] + b[h], which the node effects take
    up. Of all the tables that fit alike, the contrasts give the one of least norm that is zero
    within each category, so that it depends neither on the categories' names nor on their order.
    In a two-mode network no block is within a category. With M the blocks' indicators of g and h,
    and W a diagonal weight that is very large within a category, they are I - M (WM)⁺ W.

    The result has shape (k, k) for k columns, and is the identity for those that are not blocks.
    """
    contrasts = np.eye(len(columns))
    tables: dict[str, list[int]] = {}
    for at, column in enumerate(columns):
        if column.block is not None:
            tables.setdefault(column.table, []).append(at)

    for positions in tables.values():
        pairs = np.array([columns[at].block for at in positions])
        senders, receivers = np.eye(pairs.max() + 1)[pairs.T]
        margins = senders + receivers if symmetric else np.hstack([senders, receivers])
        within = np.zeros(len(pairs), dtype=bool) if two_mode else pairs[:, 0] == pairs[:, 1]
        weights = np.where(within, _CONSTRAINT_WEIGHT, 1.0)
        shifts = np.linalg.pinv(margins * weights[:, None], 1e-12) * weights
        table = np.eye(len(positions)) - margins @ shifts
        table[within] = 0
        contrasts[np.ix_(positions, positions)] = table
    return contrasts
