"""The ties between each two groups, beside those that activity and any covariates would give."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.structure.dense.arrangement import CanonicalOrder
from nodaltest.structure.dense.layers import FittedPart


class BlockTable(NamedTuple):
    """The observed ties, expected ties and known cells from each group to each: (group, group).

    A valued tie counts by its rank.
    """

    observed: Floats
    expected: Floats
    cells: Floats

    @property
    def ratios(self) -> Floats:
        """The observed ties over the expected, or NaN where none are expected."""
        return self.observed / np.where(self.expected > 0, self.expected, np.nan)


def block_tables(
    parts: Sequence[FittedPart], order: CanonicalOrder, rows: Integers, columns: Integers
) -> dict[str, BlockTable]:
    """Return a dense network's tables of "positive" and of any "negative" ties, over all layers.

    `rows` and `columns` give each node's group, in the engine's order. Where presence and size are
    fitted apart, a tie counts from ½ for the smallest to 1½ for the largest.
    """
    count = max(rows.max(), columns.max())
    members = np.eye(count + 1, dtype=np.float32)[:, 1:]
    sums: dict[str, Floats] = {}
    for (_, sign), same_ties in groupby(parts, lambda fitted: (fitted.layer, fitted.part.side)):
        first, *sizes = same_ties
        observed = order.permute(first.part.ranks)
        expected = first.means
        known = ~np.isnan(observed)
        for size in sizes:
            ranks = order.permute(size.part.ranks)
            observed = observed * (0.5 + np.where(np.isnan(ranks), size.means, ranks))
            expected = expected * (0.5 + size.means)
        totals = sums.setdefault(sign or "positive", np.zeros((3, count, count)))
        for total, cells in zip(totals, (observed, expected, known), strict=True):
            blocks = members[rows].T @ np.where(known, cells, np.float32(0)) @ members[columns]
            total += blocks.T if order.transposed else blocks
    return {sign: BlockTable(*sums[sign]) for sign in ("positive", "negative") if sign in sums}
