"""The canonical order of a dense network's nodes, and the way back to the network's own."""

from dataclasses import dataclass

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.network.network import column_names, node_names
from nodaltest.structure.dense.ranked import RankedNetwork
from nodaltest.structure.order import node_hashes


@dataclass(frozen=True)
class CanonicalOrder:
    """The order in which the engine sees the cells, which owes nothing to the file's order.

    `rows` and `columns` list the network's nodes in that order. The matrix is also `transposed`
    if that is needed to make its rows the longer side.
    """

    rows: Integers
    columns: Integers
    transposed: bool

    @classmethod
    def of(cls, ranked: RankedNetwork) -> CanonicalOrder:
        """Sort the nodes by a hash of their ties, and by label where the hashes are equal."""
        network = ranked.network
        layers = [part.ranks for part in ranked.parts]
        row_hashes, column_hashes = node_hashes(layers, network.two_mode)
        rows = np.lexsort((np.array(node_names(network)), row_hashes))
        columns = np.lexsort((np.array(column_names(network)), column_hashes))
        return cls(rows, columns, transposed=len(rows) < len(columns))

    def permute(self, cells: Floats) -> Floats:
        """Return a copy of `cells`, of shape (..., row, column), in the canonical order."""
        cells = cells.take(self.rows, -2).take(self.columns, -1)
        return np.ascontiguousarray(cells.swapaxes(-1, -2)) if self.transposed else cells

    def restore(self, by_row: Floats, by_column: Floats) -> tuple[Floats, Floats]:
        """Return arrays over the canonical rows and columns in the network's own order."""
        if self.transposed:
            by_row, by_column = by_column, by_row
        return by_row[np.argsort(self.rows)], by_column[np.argsort(self.columns)]

    def restore_cells(self, cells: Floats) -> Floats:
        """Undo `permute` for one matrix."""
        cells = cells.T if self.transposed else cells
        return cells.take(np.argsort(self.rows), 0).take(np.argsort(self.columns), 1)
