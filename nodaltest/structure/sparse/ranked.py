"""A network as the sparse engine takes it: its ties and their ranks, in a canonical order."""

import numpy as np
from scipy.sparse import csr_array

from nodaltest.arrays import Floats, Integers, Sparse
from nodaltest.design.covariates.design import Design
from nodaltest.design.covariates.request import Covariates
from nodaltest.design.ranks import unit_ranks
from nodaltest.errors import DataError
from nodaltest.linalg.sparse import (
    canonical_csr,
    keep_cells,
    transposed_values,
    with_values,
    without_diagonal,
)
from nodaltest.network.network import Network, sparse_matrix
from nodaltest.structure import calibration
from nodaltest.structure.dense.ranked import check_testable, kind_of_data, too_few_ties_message
from nodaltest.structure.order import sparse_node_hashes


class SparseRankedNetwork:
    """The ties of a network with one layer.

    `ties` flags them in the network's own order. The `missing` cells count as empty, which in a
    sparse network is all but leaving them out. The rest is set by `rank_and_sort`, which is called
    once the engine is known to be able to take the network.
    """

    def __init__(self, network: Network) -> None:
        check_testable(network)
        matrix = sparse_matrix(network)
        if matrix is None:
            matrix = canonical_csr(network.values[0])
        self.symmetric = False
        if not network.two_mode:
            matrix = without_diagonal(matrix)
            mirrored = transposed_values(matrix)
            self.symmetric = mirrored is not None and np.array_equal(
                matrix.data, mirrored, equal_nan=True
            )
        self.network = network
        self.missing = int(np.isnan(matrix.data).sum())
        matrix = keep_cells(matrix, ~np.isnan(matrix.data))
        self.ties: Sparse = matrix.astype(bool)
        self._values = matrix.data
        self._cells_per_tie = 2 if self.symmetric else 1

    @property
    def tie_count(self) -> int:
        return int(self.ties.nnz // self._cells_per_tie)

    def rank_and_sort(self) -> None:
        """Rank the ties' values, and sort the nodes by degree and then by a hash of their ties.

        `rows` and `columns` then list the nodes in that order, and `ranks` is the matrix in it.
        `valued` says whether the ties vary enough for their sizes to be tested.

        Isolated nodes are left out. They say nothing of structure, and where they are most of the
        nodes, the little that the ridge expects of each adds up to a pattern in the residuals.
        """
        if self.tie_count < calibration.MIN_TIES:
            raise DataError(
                too_few_ties_message(self.network, self.tie_count, "zero"), code="too_few_ties"
            )
        values = self._values
        del self._values
        if np.ptp(values):
            ranks, levels = unit_ranks(values)
        else:
            ranks, levels = np.zeros(len(values), np.float32), 1
        # The empty cells are one level more.
        self.data_kind = kind_of_data(np.r_[0, values][None], levels + 1)
        self.valued = self.vary_enough(ranks)

        matrix = with_values(self.ties, ranks)
        two_mode = self.network.two_mode
        row_hashes, column_hashes = sparse_node_hashes(matrix, two_mode, self.symmetric)
        out_degrees = np.diff(matrix.indptr)
        in_degrees = self.ties.sum(0)
        if two_mode:
            self.rows = _sorted_with_ties(out_degrees, row_hashes)
            self.columns = _sorted_with_ties(in_degrees, column_hashes)
        else:
            self.rows = self.columns = _sorted_with_ties(out_degrees + in_degrees, row_hashes)
        matrix = matrix[self.rows]
        places = np.zeros(len(in_degrees), np.int32)
        places[self.columns] = np.arange(len(self.columns))
        shape = len(self.rows), len(self.columns)
        self.ranks: Sparse = csr_array((matrix.data, places[matrix.indices], matrix.indptr), shape)
        self.ranks.sort_indices()

    def vary_enough(self, ranks: Floats) -> bool:
        """Return whether enough of these ties' `ranks` differ from their median to be tested."""
        if not len(ranks):
            return False
        differing = np.count_nonzero(ranks != np.median(ranks))
        return bool(differing >= self._cells_per_tie * calibration.MIN_TIES)

    def restore(self, by_row: Floats, by_column: Floats) -> tuple[Floats, Floats]:
        """Return arrays over the sorted rows and columns in the network's order, 0 if isolated."""
        m, n = self.ties.shape
        return _scatter(by_row, self.rows, m), _scatter(by_column, self.columns, n)


def _sorted_with_ties(degrees: Integers, hashes: Integers) -> Integers:
    """Return the nodes that have a tie, by degree and then by hash."""
    nodes = np.flatnonzero(degrees)
    return nodes[np.lexsort((hashes[nodes], degrees[nodes]))]


def _scatter(values: Floats, places: Integers, size: int) -> Floats:
    """Return an array of this `size` with the `values` at their `places`, and zeros elsewhere."""
    scattered = np.zeros((size, *values.shape[1:]), values.dtype)
    scattered[places] = values
    return scattered


class TooManyCategories(Exception):
    """The attributes, once crossed, have more categories than the sparse engine can allow for."""


class CategoryDesign(Design):
    """The design of --same and --blocks, with a row and a column for each category, not each node.

    The categories are those of all of the attributes crossed. `categories` has each row's and
    each column's, in the network's own order.
    """

    def __init__(
        self, ranked: SparseRankedNetwork, covariates: Covariates, max_categories: int
    ) -> None:
        self._max_categories = max_categories
        self._height, self._width = ranked.ties.shape
        self.categories = [np.zeros(self._height, int), np.zeros(self._width, int)]
        # One node of each category stands for it.
        self._representatives = [np.zeros(1, int), np.zeros(1, int)]
        super().__init__(ranked.network, covariates, ranked.symmetric)

    def _observed(self, covariates: Covariates) -> Floats:
        """Cross the attributes, and flag every pair of the resulting categories as observed."""
        crossed = np.zeros(1, int)
        for name in (*covariates.same, *covariates.blocks):
            levels, codes = self.attributes.categories(name)
            crossed = np.unique(crossed * len(levels) + codes[0], return_inverse=True)[1]
        if covariates:
            for axis, side in enumerate((crossed[: self._height], crossed[-self._width :])):
                _, first, categories = np.unique(side, return_index=True, return_inverse=True)
                self._representatives[axis] = first
                self.categories[axis] = categories
        counts = [len(side) for side in self._representatives]
        if max(counts) > self._max_categories:
            raise TooManyCategories
        return np.ones((1, *counts), dtype=bool)

    def _ends(self, by_node: Floats) -> tuple[Floats, Floats]:
        """Return an attribute, of shape (layer, node), for each cell's sender and receiver."""
        rows, columns = self._representatives
        return by_node[:, rows, None], by_node[:, -self._width :][:, None, columns]
