"""Tell a table of two kinds of node from a square one that has gained or lost some rows."""

from collections.abc import Sequence

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.network.labels import are_placeholders, count_matches, duplicates
from nodaltest.network.storage import COLUMNS, ROWS, DenseStore
from nodaltest.network.totals import find_total, leading_block_size

# A table is taken as two-mode unasked only if its shorter side has this many nodes,
_FEWEST_A_SIDE = 5
# and its longer side has this many times more.
_LEAST_RATIO = 1.5
# A full table with fewer columns than this may hold node attributes.
_MOST_ATTRIBUTES = 15


def is_plainly_two_mode(
    cells: Floats, rows: Sequence[str] | None, columns: Sequence[str] | None
) -> bool:
    """Return whether a matrix's rows and columns can only be two kinds of node.

    Each side must have names of its own, the shape must be far from square, and no row or column
    may hold totals.
    """
    fewer, more = sorted(cells.shape)
    if not rows or not columns or fewer < _FEWEST_A_SIDE or more < _LEAST_RATIO * fewer:
        return False
    if not (_are_names(rows) and _are_names(columns)) or count_matches(rows, columns):
        return False
    # A table of node attributes has no shared label either, but it is tall, narrow and full.
    if len(columns) < min(len(rows), _MOST_ATTRIBUTES) and np.mean(np.abs(cells) > 0) > 0.75:
        return False
    store = DenseStore(cells[None])
    totals = find_total(store, ROWS), find_total(store, COLUMNS), leading_block_size(cells)
    return all(found is None for found in totals)


def _are_names(labels: Sequence[str]) -> bool:
    """Return whether labels are distinct names. Numbers may be years, or the other side's ids."""
    numbered = are_placeholders(labels) or all(map(str.isdigit, labels))
    return not (numbered or "" in labels or duplicates(labels))
