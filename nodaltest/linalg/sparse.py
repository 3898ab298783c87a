"""Small operations on SciPy's compressed sparse row (CSR) arrays, which SciPy does more slowly."""

from typing import Any

import numpy as np

from nodaltest.arrays import Floats, Integers, Sparse


def canonical_csr(matrix: Any) -> Sparse:
    """Return a CSR copy with sorted 32-bit indices, repeated cells added, and no stored zero."""
    from scipy.sparse import csr_array

    tidy = csr_array(matrix, dtype=float, copy=True)
    tidy.sum_duplicates()
    tidy.eliminate_zeros()
    tidy.indices = tidy.indices.astype(np.int32, copy=False)
    tidy.indptr = tidy.indptr.astype(np.int32, copy=False)
    return tidy


def unique_cells(cells: Integers) -> tuple[Integers, Integers]:
    """Return what `numpy.unique(cells, return_inverse=True)` does, for non-negative integers."""
    bits = len(cells).bit_length()
    if int(cells.max(initial=0)).bit_length() + bits > 64 or not len(cells):
        return np.unique(cells, return_inverse=True)
    # Sorting is several times faster than argsort, so each position rides in its key's low bits.
    keys = cells.view(np.uint64) << np.uint64(bits)
    keys += np.arange(len(cells), dtype=np.uint64)
    keys.sort()
    ordered = (keys >> np.uint64(bits)).view(np.int64)
    places = np.empty(len(cells), np.int32)
    first = np.r_[True, ordered[1:] != ordered[:-1]]
    places[(keys & np.uint64((1 << bits) - 1)).view(np.int64)] = first.cumsum(dtype=np.int32) - 1
    return ordered[first], places


def from_flat_indices(cells: Integers, values: Floats, shape: tuple[int, ...]) -> Sparse:
    """Return the CSR matrix with these `values` at `cells`, rising indices into its flat form."""
    from scipy.sparse import csr_array

    starts = np.searchsorted(cells, np.arange(shape[0] + 1) * shape[1]).astype(np.int32)
    return csr_array((values, (cells % shape[1]).astype(np.int32), starts), shape)


def indicator_matrix(codes: Integers, weights: Floats | None = None) -> Sparse:
    """Return a matrix with a row for each item, and its weight, or 1, in the column of its code."""
    from scipy.sparse import csr_array

    weights = np.ones(len(codes), np.float32) if weights is None else weights
    starts = np.arange(len(codes) + 1, dtype=np.int32)
    shape = (len(codes), codes.max() + 1)
    return csr_array((weights, codes.astype(np.int32, copy=False), starts), shape)


def diagonal_matrix(values: Floats) -> Sparse:
    return indicator_matrix(np.arange(len(values)), values)


def with_values(pattern: Sparse, values: Floats) -> Sparse:
    """Return a matrix with other `values` in the stored cells of `pattern`, sharing its indices."""
    return type(pattern)((values, pattern.indices, pattern.indptr), pattern.shape)


def row_indices(matrix: Sparse) -> Integers:
    """Return the row of each stored cell, as `matrix.indices` gives its column."""
    return np.arange(matrix.shape[0], dtype=np.int32).repeat(np.diff(matrix.indptr))


def keep_cells(matrix: Sparse, kept: Any) -> Sparse:
    """Return the matrix with only those of its stored cells that `kept` flags."""
    if kept.all():
        return matrix
    starts = np.r_[0, kept.cumsum()].astype(np.int32)[matrix.indptr]
    return type(matrix)((matrix.data[kept], matrix.indices[kept], starts), matrix.shape)


def without_diagonal(matrix: Sparse) -> Sparse:
    return keep_cells(matrix, row_indices(matrix) != matrix.indices)


def transposed_values(matrix: Sparse) -> Floats | None:
    """Return cell ji for each stored cell ij, or None if the stored cells are not symmetric."""
    counts = np.bincount(matrix.indices, minlength=matrix.shape[1])
    if not np.array_equal(counts, np.diff(matrix.indptr)):
        return None
    transposed = matrix.T.tocsr()
    return transposed.data if np.array_equal(transposed.indices, matrix.indices) else None
