"""Undirected networks as vectors of their pairs: one triangle, row by row, with no diagonal."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.errors import DataError, counted, listing
from nodaltest.limits import MIN_NODES, check_size
from nodaltest.network.network import Network
from nodaltest.read.options import TRIANGLE_LAYOUTS
from nodaltest.remedies import flags, use

TRIANGLE_ADVICE = (
    "give --layout upper-triangle if they run (1, 2), (1, 3), (1, 4), as SciPy, MATLAB and R's "
    "dist have them, or --layout lower-triangle if they run (2, 1), (3, 1), (3, 2)"
)
# What may join the two nodes in a column's name, from the least to the most likely to be in one.
_SEPARATORS = ("<->", "->", "--", "__", "_to_", " - ", "~", "|", ":", ",", ".", "-", "_", " ")


class NamedPairs(NamedTuple):
    """The `columns` that are named for pairs, and each one's two indices among the `labels`."""

    columns: list[int]
    labels: tuple[str, ...]
    pairs: Integers

    @property
    def layouts(self) -> list[str]:
        """The layouts whose order the columns have."""
        own = np.sort(self.pairs, axis=1)
        return [
            layout
            for layout in TRIANGLE_LAYOUTS
            if np.array_equal(own, np.sort(list_pairs(len(self.labels), layout), axis=1))
        ]


def count_nodes(pair_count: int) -> int | None:
    """Return m if `pair_count` is m (m − 1) / 2 for enough nodes, and otherwise None."""
    m = (1 + math.isqrt(1 + 8 * pair_count)) // 2
    return m if m >= MIN_NODES and m * (m - 1) == 2 * pair_count else None


def list_pairs(node_count: int, layout: str | None) -> Integers:
    """Return the (row, column) of each cell of the triangle, row by row."""
    is_upper = layout == "upper-triangle"
    return np.transpose(
        np.triu_indices(node_count, 1) if is_upper else np.tril_indices(node_count, -1)
    )


def get_stack_shape(shape: Sequence[int]) -> tuple[int, int, int]:
    """Return (layers, nodes, nodes) for an array of this `shape` that has a network in each row."""
    is_one_vector = len(shape) == 1 or tuple(shape[1:]) == (1,)
    layer_count, pair_count = (1, shape[0]) if is_one_vector else (*shape, 0, 0)[:2]
    node_count = count_nodes(pair_count) if len(shape) <= 2 else None
    if node_count is None or not layer_count:
        raise DataError(
            f"a triangle has m (m - 1) / 2 values for m nodes (3, 6, 10, 15, ...), but the shape "
            f"is {tuple(shape)}; give one network in each row, with no diagonal",
            code="not_a_triangle",
        )
    check_size(node_count, layer_count)
    return layer_count, node_count, node_count


def create_symmetric_network(
    vectors: Floats, pairs: Integers, description: str, labels: Sequence[str] | None
) -> Network:
    """Return a layer for each row of `vectors`, with its values at `pairs` and NaN elsewhere."""
    node_count = int(pairs.max()) + 1
    check_size(node_count, len(vectors))
    values = np.full((len(vectors), node_count, node_count), np.nan)
    rows, columns = pairs.T
    values[:, rows, columns] = values[:, columns, rows] = vectors
    return Network(values, tuple(labels) if labels else None, None, description)


def find_named_pairs(names: Sequence[str]) -> NamedPairs | None:
    """Return the columns with names such as A.B or fc_1_2, if they have most pairs, once each."""
    for separator in _SEPARATORS:
        pairs = {}
        for column, name in enumerate(names):
            if len(parts := name.split(separator)) > 1:
                # An odd part is a prefix, and each node's name may hold the separator.
                start, middle = len(parts) % 2, (len(parts) + 1) // 2
                pairs[column] = separator.join(parts[start:middle]), separator.join(parts[middle:])
        # The words of a name such as subject_id occur in no other.
        uses = _index_columns(pairs)
        pairs = {column: pair for column, pair in pairs.items() if all(uses[n][1:] for n in pair)}
        uses = _index_columns(pairs)
        labels = sorted(uses, key=uses.__getitem__)
        distinct_count = len({frozenset(pair) for pair in pairs.values() if pair[0] != pair[1]})
        is_nearly_complete = 8 * distinct_count > 3 * len(labels) * (len(labels) - 1)
        if is_nearly_complete and distinct_count == len(pairs) and len(labels) >= MIN_NODES:
            indices = {label: index for index, label in enumerate(labels)}
            numbered = np.array([[indices[node] for node in pair] for pair in pairs.values()])
            return NamedPairs(list(pairs), tuple(labels), numbered)
    return None


def _index_columns(pairs: dict[int, tuple[str, str]]) -> dict[str, list[int]]:
    """Return the columns in which each node occurs."""
    uses = defaultdict(list)
    for column, pair in pairs.items():
        for node in pair:
            uses[node].append(column)
    return uses


def check_named_pairs(names: Sequence[str], layout: str | None) -> NamedPairs | None:
    """Return any columns that are named for pairs, or raise an error if `layout` does not fit."""
    named = find_named_pairs(names)
    if named is None or layout in named.layouts or (layout and not named.layouts):
        return named
    remedy = use(layout=(named.layouts or TRIANGLE_LAYOUTS)[0])
    examples = listing((names[column] for column in named.columns), 4)
    order = f", in another order than --layout {layout} has" if layout else ""
    raise DataError(
        f"the columns ({examples}) are the pairs of {counted(len(named.labels), 'node')}{order}; "
        f"to read a network from each row, give {flags(remedy)}",
        remedy,
        code="pair_columns",
    )
