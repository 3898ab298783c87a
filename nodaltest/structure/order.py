"""Hashes of the nodes that follow from the ties alone, by colour refinement (Weisfeiler-Leman).

Random signs are dealt out by position. Once the nodes are sorted by these hashes, the order of a
file's lines cannot move a p-value. The arithmetic is in whole numbers modulo 2⁶⁴, so that a sum
does not depend on the order of its terms.
"""

from collections.abc import Callable, Sequence

import numpy as np

from nodaltest.arrays import Floats, Integers, Sparse
from nodaltest.linalg.sparse import with_values

# A node's hash depends on the ties within this many steps of it.
_REFINEMENT_ROUNDS = 4
_Product = Callable[[Integers], Integers]


def node_hashes(layers: Sequence[Floats], two_mode: bool) -> tuple[Integers, Integers]:
    """Return a hash for each row and for each column of `layers`, each (m, n) in float32."""
    cell_hashes = np.zeros(layers[0].shape, dtype=np.uint64)
    for layer in layers:
        cell_hashes += scramble(layer.view(np.uint32).astype(np.uint64))
    return _refine(
        cell_hashes.shape,
        lambda x: np.einsum("ij,j->i", cell_hashes, x),
        lambda x: np.einsum("ij,i->j", cell_hashes, x),
        two_mode,
    )


def sparse_node_hashes(ranks: Sparse, two_mode: bool, symmetric: bool) -> tuple[Integers, Integers]:
    """Return a hash for each row and for each column of a sparse matrix in float32."""
    cell_hashes = with_values(ranks, scramble(ranks.data.view(np.uint32) + np.uint64(1)))
    multiply_transposed = None if symmetric else cell_hashes.T.dot
    return _refine(cell_hashes.shape, cell_hashes.dot, multiply_transposed, two_mode)


def _refine(
    shape: tuple[int, ...], multiply: _Product, multiply_transposed: _Product | None, two_mode: bool
) -> tuple[Integers, Integers]:
    """Repeatedly hash each node's own hash with the sum of cell hash × partner's hash.

    The two functions multiply a vector by the matrix of cell hashes, and by its transpose. The
    second is None if the matrix is symmetric.
    """
    rows = np.ones(shape[0], np.uint64)
    columns = np.ones(shape[1], np.uint64)
    for _ in range(_REFINEMENT_ROUNDS):
        new_rows = scramble(multiply(columns) + rows)
        if multiply_transposed is None:
            columns = new_rows
        else:
            columns = scramble(multiply_transposed(rows) + columns)
        rows = new_rows
        if not two_mode:
            rows = columns = scramble(rows + np.uint64(3) * columns)
    return rows, columns


def scramble(numbers: Integers) -> Integers:
    """Mix the bits of uint64 `numbers` in place, with SplitMix64's multipliers, and return them."""
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        numbers *= np.uint64(multiplier)
        numbers ^= numbers >> np.uint64(31)
    return numbers
