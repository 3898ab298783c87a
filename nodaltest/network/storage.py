"""The two ways to hold a network's cells, and the protocol that hides the difference.

Every store has the shape (layers, rows, columns), and NaN marks a missing cell. A `DenseStore`
holds all the cells. A `SparseStore` holds one layer's cells that are not zero.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers, Sparse
from nodaltest.errors import DataError, shell_text
from nodaltest.limits import check_sparse_size
from nodaltest.linalg.sparse import (
    canonical_csr,
    keep_cells,
    row_indices,
    transposed_values,
    with_values,
)

LAYERS = 0
ROWS = 1
COLUMNS = 2

# A function that acts on each cell by itself, such as `np.isnan`.
Cellwise = Callable[[Floats], Floats]


class OppositeCells(NamedTuple):
    """The cells of a square network, each beside the one across the diagonal.

    `own` and `across` have the same shape, (layers, a, b). A sparse store leaves out the pairs that
    are zero in both directions. `upper` and `lower` have shape (a, b), and flag the cells above and
    below the diagonal. `rebuild` makes a store from new values for `own`.
    """

    own: Floats
    across: Floats
    upper: Flags
    lower: Flags
    rebuild: Callable[[Floats], Store]


class Store(Protocol):
    """What an edit or a check may ask of a network's cells. No method changes the store."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of layers, rows and columns."""

    def to_dense(self) -> Floats:
        """Return every cell, as (layers, rows, columns). It is the same array at each call."""

    def stored_values(self) -> Floats:
        """Return at least the cells that are not zero, row by row, with shape (layers, a, b)."""

    def at(self, rows: Integers, columns: Integers) -> Floats:
        """Return these cells of each layer, with shape (layers, *the indices' broadcast shape)."""

    def flags(self, test: Cellwise) -> Flags | Sparse:
        """Flag, as (rows, columns), the cells that pass a test in any layer. Zero must fail it."""

    def sums(self, axis: int, term: Cellwise) -> Floats:
        """Return sums of term(cell) along ROWS or COLUMNS, a row a layer. term(0) must be 0."""

    def map(self, function: Cellwise) -> Store:
        """Return a store of function(cell)."""

    def take(self, index: Integers, axis: int) -> Store:
        """Return a store of these layers, rows or columns, in this order."""

    def transposed(self) -> Store:
        """Return a store with rows and columns exchanged."""

    def opposite_cells(self) -> OppositeCells:
        """Return each cell beside the one across the diagonal."""


class DenseStore:
    """All the cells, in an array of shape (layers, rows, columns). See `Store` for the methods."""

    def __init__(self, values: Floats) -> None:
        self._values = values

    @property
    def shape(self) -> tuple[int, ...]:
        return self._values.shape

    def to_dense(self) -> Floats:
        return self._values

    def stored_values(self) -> Floats:
        return self._values

    def at(self, rows: Integers, columns: Integers) -> Floats:
        return self._values[:, rows, columns]

    def flags(self, test: Cellwise) -> Flags:
        return test(self._values).max(LAYERS)

    def sums(self, axis: int, term: Cellwise) -> Floats:
        return term(self._values).sum(axis)

    def map(self, function: Cellwise) -> Store:
        return DenseStore(function(self._values))

    def take(self, index: Integers, axis: int) -> Store:
        return DenseStore(self._values.take(index, axis))

    def transposed(self) -> Store:
        return DenseStore(np.ascontiguousarray(self._values.swapaxes(ROWS, COLUMNS)))

    def opposite_cells(self) -> OppositeCells:
        lower = np.tri(self.shape[ROWS], k=-1, dtype=bool)
        across = self._values.swapaxes(ROWS, COLUMNS)
        return OppositeCells(self._values, across, lower.T, lower, DenseStore)


class TooLargeForValuesError(DataError, AttributeError):
    """A network has too many nodes for a dense array, so `hasattr(network, "values")` is false."""


class SparseStore:
    """One layer's cells that are not zero, in the form of `canonical_csr`. See `Store`.

    `to_dense` hands out an array that its caller may edit in place, as with a dense store. The
    store stays sparse, and takes up any such edit when it is next used.
    """

    def __init__(self, matrix: Sparse) -> None:
        self._matrix = matrix
        self._handed_out: Floats | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the sparse matrix alone, with any edits."""
        return SparseStore, (self.matrix,)

    @property
    def matrix(self) -> Sparse:
        """The cells as compressed sparse rows."""
        if self._handed_out is not None and not self._agrees_with(self._handed_out[0]):
            self._matrix = canonical_csr(self._handed_out[0])
        return self._matrix

    def _agrees_with(self, dense: Floats) -> bool:
        matrix = self._matrix
        stored = dense[row_indices(matrix), matrix.indices]
        unchanged = np.array_equal(stored, matrix.data, equal_nan=True)
        return unchanged and np.count_nonzero(dense) == matrix.nnz

    @property
    def shape(self) -> tuple[int, ...]:
        rows, columns = self._matrix.shape
        return 1, int(rows), int(columns)

    def to_dense(self) -> Floats:
        if self._handed_out is None:
            try:
                check_sparse_size(max(self.shape), whole=True)
            except DataError as error:
                raise TooLargeForValuesError(
                    shell_text(error), error.remedy, code=error._code
                ) from None
            self._handed_out = self._matrix.toarray()[None]
        return self._handed_out

    def stored_values(self) -> Floats:
        return self.matrix.data[None, :, None]

    def at(self, rows: Integers, columns: Integers) -> Floats:
        rows, columns = np.broadcast_arrays(rows, columns)
        if not rows.size:
            return np.zeros((1, *rows.shape))
        return self.matrix[rows.flatten(), columns.flatten()].reshape(1, *rows.shape)

    def flags(self, test: Cellwise) -> Sparse:
        matrix = self.matrix
        passed = test(matrix.data)
        return keep_cells(with_values(matrix, passed), passed)

    def sums(self, axis: int, term: Cellwise) -> Floats:
        matrix = self.matrix
        terms = term(matrix.data).astype(float, copy=False)
        return with_values(matrix, terms).sum(axis - ROWS)[None]

    def map(self, function: Cellwise) -> Store:
        if function(np.zeros(1))[0] != 0:
            return DenseStore(function(self.to_dense()))
        matrix = self.matrix
        return SparseStore(canonical_csr(with_values(matrix, function(matrix.data))))

    def take(self, index: Integers, axis: int) -> Store:
        if axis == LAYERS:
            return self if len(index) == 1 else DenseStore(self.to_dense().take(index, LAYERS))
        matrix = self.matrix[index] if axis == ROWS else self.matrix[:, index]
        return SparseStore(canonical_csr(matrix))

    def transposed(self) -> Store:
        return SparseStore(canonical_csr(self.matrix.T))

    def opposite_cells(self) -> OppositeCells:
        pattern = self.matrix
        own, across = pattern.data, transposed_values(pattern)
        if across is None:
            # Some stored cell lies across from a zero, so widen the pattern to include those zeros.
            stored = pattern.astype(bool)
            pattern = canonical_csr(stored + stored.T)
            own = self.at(row_indices(pattern), pattern.indices)[0]
            across = with_values(pattern, own).T.tocsr().data

        def rebuild(values: Floats) -> Store:
            return SparseStore(canonical_csr(with_values(pattern, values.ravel())))

        rows, columns = row_indices(pattern)[:, None], pattern.indices[:, None]
        own, across = own[None, :, None], across[None, :, None]
        return OppositeCells(own, across, rows < columns, rows > columns, rebuild)


def is_tie(cells: Floats) -> Flags:
    """Flag the cells that are neither zero nor missing."""
    return np.abs(cells) > 0


def diagonal_of(store: Store) -> Floats:
    """Return each layer's diagonal, with shape (layers, nodes)."""
    nodes = np.arange(min(store.shape[ROWS:]))
    return store.at(nodes, nodes)


def first_row_and_column(store: Store) -> tuple[Floats, Floats]:
    """Return the first row and the first column of a square store, each as (layers, nodes).

    Comparing them shows almost any directed network to be so, without a pass over all its cells.
    """
    nodes = np.arange(store.shape[ROWS])
    first = np.zeros_like(nodes)
    return store.at(first, nodes), store.at(nodes, first)


def is_exactly_symmetric(store: Store) -> bool:
    """Return whether each cell equals the one across the diagonal, with NaN equal to NaN."""
    if not np.array_equal(*first_row_and_column(store), equal_nan=True):
        return False
    cells = store.opposite_cells()
    return np.array_equal(cells.own, cells.across, equal_nan=True)
