"""Products of the sparse engine's residuals with blocks of vectors, shared among threads."""

from itertools import pairwise

import numpy as np

from nodaltest.arrays import Floats, Sparse
from nodaltest.linalg.low_rank import SparsePlusLowRank
from nodaltest.linalg.sparse import diagonal_matrix
from nodaltest.simulation.runner import Runner
from nodaltest.structure.residuals import ROWS

# For the threads, a matrix is cut into a few blocks of at least so many cells. It is cut further
# until a block has about so few rows that its output stays in the processor's cache.
_BLOCK_CELLS = 100_000
_THREAD_BLOCKS = 8
_BLOCK_ROWS = 32_000


class RowBlockMatrix:
    """A sparse matrix in blocks of rows, which threads multiply side by side.

    A block's cells are sorted by column, so that its input is read in order.
    """

    def __init__(self, matrix: Sparse, runner: Runner) -> None:
        rows = matrix.shape[0]
        for_threads = min(matrix.nnz // _BLOCK_CELLS, _THREAD_BLOCKS)
        count = max(for_threads, rows // _BLOCK_ROWS, 1)
        self._bounds = np.unique(np.linspace(0, rows, count + 1, dtype=int))
        self._runner = runner

        def block(span: tuple[int, int]) -> Sparse:
            return matrix[slice(*span)].tocsc().tocoo(copy=False) if count > 1 else matrix

        self._blocks = runner.each(block, list(pairwise(self._bounds)))

    def times(self, vectors: Floats, plus: tuple[Floats, Floats] | None = None) -> Floats:
        """Return the matrix times `vectors`, of shape (column, k), `plus` the product of a pair."""
        out = np.empty((self._bounds[-1], vectors.shape[1]), np.float32)
        vectors = np.ascontiguousarray(vectors)

        def fill(block: int) -> None:
            rows = slice(*self._bounds[block : block + 2])
            if plus is None:
                out[rows] = self._blocks[block] @ vectors
            else:
                np.add(self._blocks[block] @ vectors, plus[0][rows] @ plus[1], out=out[rows])

        self._runner.each(fill, range(len(self._blocks)))
        return out


def with_transpose(
    matrix: Sparse, symmetric: bool, runner: Runner
) -> tuple[RowBlockMatrix, RowBlockMatrix]:
    """Return a matrix and its transpose, both in blocks of rows."""
    blocked = RowBlockMatrix(matrix, runner)
    return blocked, blocked if symmetric else RowBlockMatrix(matrix.T.tocsr(), runner)


class SparseResiduals:
    """The `Residuals` protocol for Z = S + LRᵗ, with one variant and one layer.

    In a one-mode network the diagonal of LRᵗ is subtracted, since there are no cells there.
    """

    def __init__(self, z: SparsePlusLowRank, runner: Runner) -> None:
        m, n = z.stored.shape
        self.shape = (1, m, 1, n)
        self.total = np.array([z.sum_of_squares])
        stored = z.stored if z.two_mode else z.stored - diagonal_matrix(z.diagonal)
        self._stored = with_transpose(stored, z.symmetric, runner)
        self._factors = z.left, z.right

    def times(self, vectors: Floats, side: int) -> Floats:
        """Return Z `vectors` if `side` is the rows, and Zᵗ `vectors` if it is the columns."""
        own = self._factors[side]
        other = self._factors[1 - side]
        return self._stored[side].times(vectors, (own, other.T @ vectors))

    def multiply(self, vectors: Floats) -> Floats:
        """Return Z times `vectors`, of shape (1, column, k)."""
        return self.times(vectors[0], ROWS)[None]

    def gram_times(self, vectors: Floats, side: int) -> Floats:
        """Return ZZᵗ for the rows, or ZᵗZ for the columns, times (1, node, k) `vectors`."""
        return self.times(self.times(vectors[0], 1 - side), side)[None]
