"""The sum over four-cycles, Σ Zᵢⱼ Zₖⱼ Zₖₗ Zᵢₗ over i ≠ k and j ≠ l, for sparse plus low-rank Z.

A cycle among the stored cells is two paths of length two, from its node of highest degree to the
node opposite (Chiba and Nishizeki, 1985). Flips change the values but not the stored cells, so the
paths are listed only once. Most paths of a sparse network close no cycle, and are not kept.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array

from nodaltest.arrays import Flags, Floats, Integers, Sparse
from nodaltest.linalg.low_rank import SparsePlusLowRank
from nodaltest.linalg.sparse import row_indices, with_values
from nodaltest.simulation.runner import Runner
from nodaltest.structure.sparse.presence import margins

# The budgets of time and memory. Each is so many paths for a stored cell, with a floor.
_SEARCHED_PER_CELL = 30
_SEARCHED_FLOOR = 200_000_000
_KEPT_PER_CELL = 2
_KEPT_FLOOR = 16_000_000
# Paths are listed in chunks. A path's two ends and its number are sorted as one integer, of which
# the number has so many bits, and that bounds a chunk's nodes.
_PATH_BITS = 25
_CHUNK_NODES = 1 << 13
_CHUNK_PATHS = 250_000
_CHUNKS_AT_ONCE = 8
# With more nodes than this, one vector stays in the processor's cache where several would not.
_CACHE_NODES = 50_000


class _Paths(NamedTuple):
    """Paths of length two, as the positions of their `first` and `second` stored cells.

    Paths between the same two nodes are consecutive, and `starts` has the start of each such run.
    """

    first: Integers
    second: Integers
    starts: Integers


class FourCycles:
    """Sums the four-cycles of any matrix that has the given stored `cells`.

    If the paths pass a budget, the `left_out` nodes of highest degree are left out of the sum, in
    the data and the flips alike. `counted_rows` and `counted_columns` flag the others.
    """

    def __init__(self, cells: Sparse, symmetric: bool, runner: Runner) -> None:
        self._symmetric = symmetric
        self._chunks: list[_Paths] = []
        self.path_count = 0
        graph, degree_ranks = _sorted_by_degree(cells, symmetric)
        max_searched = max(_SEARCHED_PER_CELL * cells.nnz, _SEARCHED_FLOOR)
        max_kept = max(_KEPT_PER_CELL * cells.nnz, _KEPT_FLOOR)
        counted_nodes = 0
        for stop, paths in _list_paths(graph, max_searched, runner):
            if self.path_count + len(paths.first) > max_kept:
                break
            counted_nodes = stop
            self.path_count += len(paths.first)
            if len(paths.first):
                self._chunks.append(paths)

        m, n = cells.shape
        self.left_out = len(degree_ranks) - counted_nodes
        self.counted_rows = degree_ranks[:m] < counted_nodes
        self.counted_columns = degree_ranks[-n:] < counted_nodes
        self._counted_cells: Flags | None = None
        if self.left_out:
            in_counted_row = self.counted_rows.repeat(np.diff(cells.indptr))
            self._counted_cells = in_counted_row & self.counted_columns[cells.indices]

    def among_stored(self, values: Floats) -> float:
        """Return the sum for a matrix with these `values` in the stored cells, and 0 elsewhere.

        Paths between two nodes with the products p close cycles that sum to (Σp)² - Σp². Each
        cycle counts once from each corner that is a row, as in a product of whole matrices.
        """
        total = 0.0
        for first, second, starts in self._chunks:
            products = values.take(first) * values.take(second)
            total += np.square(np.add.reduceat(products, starts)).sum(dtype=float)
            total -= np.square(products).sum(dtype=float)
        return total * (4 if self._symmetric else 2)

    def total(self, z: SparsePlusLowRank) -> float:
        """Return the sum for Z = S + LRᵗ.

        It is ‖ZᵗZ‖², less the squares of the rows' and the columns' sums of squares, plus ΣZ⁴.
        The value for S alone comes from the paths. To that is added what LRᵗ changes in each of
        those terms, so that no large sums have to cancel.
        """
        stored, left, right, overlap = z.stored, z.left, z.right, z.overlap
        if self._counted_cells is not None:
            stored = with_values(stored, stored.data * self._counted_cells)
            overlap = overlap * self._counted_cells
            left = left * self.counted_rows[:, None]
            right = right * self.counted_columns[:, None]
        transposed = stored if self._symmetric else stored.T

        # The change in ‖ZᵗZ‖², which counts closed walks of length four.
        left_gram = left.T @ left
        right_gram = right.T @ right
        row_image = _multiply(stored, right)
        column_image = _multiply(transposed, left)
        change = 4 * _dot(_multiply(transposed, row_image), column_image)
        change += 2 * _dot(column_image.T @ column_image, right_gram)
        # From here the images are SR + L(RᵗR)/2 and SᵗL + R(LᵗL)/2.
        row_image += (right_gram / 2 @ left.T).T
        column_image += (left_gram / 2 @ right.T).T
        inner = left.T @ row_image
        change += 2 * _dot(row_image.T @ row_image, left_gram) + 2 * _dot(inner, inner.T)

        # A sum of squares s that grows by d has its square grow by d(2s + d).
        squares = np.square(stored.data)
        row_squares, column_squares = margins(with_values(stored, squares), self._symmetric)
        for before, image, factor in (
            (row_squares, row_image, left),
            (column_squares, column_image, right),
        ):
            growth = 2 * np.einsum("ik,ik->i", image, factor)
            change -= _dot(growth, 2 * before + growth)

        # The same holds for each stored cell's square. Elsewhere, fourth powers are negligible.
        growth = 2 * stored.data
        growth += overlap
        growth *= overlap
        squares *= 2
        squares += growth
        return self.among_stored(stored.data) + change + _dot(growth, squares)


def _multiply(matrix: Sparse, vectors: Floats) -> Floats:
    """Return `matrix @ vectors`, a vector at a time if they are long."""
    if len(vectors) < _CACHE_NODES:
        return matrix @ vectors
    return np.array([matrix @ vector for vector in vectors.T]).T


def _dot(first: Floats, second: Floats) -> float:
    """Return the sum of the elementwise product, accumulated in double precision."""
    return float((first * second).sum(dtype=float))


def _sorted_by_degree(cells: Sparse, symmetric: bool) -> tuple[Sparse, Integers]:
    """Return the stored cells as a graph with its nodes by rising degree, and each node's place.

    An edge's value is the position of its cell. Unless the matrix is symmetric, the graph is
    bipartite, with the columns numbered after the rows.
    """
    graph = with_values(cells, np.arange(cells.nnz, dtype=np.int32))
    if not symmetric:
        graph = block_array([[None, graph], [graph.T, None]], format="csr")
    order = np.argsort(np.diff(graph.indptr), kind="stable")
    if (np.diff(order) != 1).any():
        graph = graph[order].T.tocsr()[order].T.tocsr()
    return graph, order.argsort()


def _list_paths(graph: Sparse, max_paths: int, runner: Runner) -> Iterator[tuple[int, _Paths]]:
    """Yield the paths top - middle - end that close a cycle, where top is the highest of the three.

    They come in chunks of consecutive top nodes, each with the node before which it stops. The
    search ends where it would have to look at over `max_paths`.
    """
    size, indptr = graph.shape[0], graph.indptr
    # The ends of an edge's paths are the middle node's neighbours that come before the top node.
    reverse_edges = with_values(graph, np.arange(graph.nnz, dtype=np.int32)).T.tocsr().data
    goes_down = graph.indices < row_indices(graph)
    paths_per_edge = (reverse_edges - indptr[graph.indices]) * goes_down
    paths_before_node = np.r_[0, paths_per_edge.cumsum(dtype=np.int64)][indptr]

    def chunk(span: tuple[int, int]) -> _Paths:
        start, stop = span
        edges = slice(indptr[start], indptr[stop])
        counts = paths_per_edge[edges]
        total = paths_before_node[stop] - paths_before_node[start]
        first_edge = np.arange(edges.start, edges.stop, dtype=np.int32).repeat(counts)
        offsets = indptr[graph.indices[edges]] - (counts.cumsum() - counts)
        second_edge = offsets.repeat(counts) + np.arange(total)

        # Sort by top node, end node and path number, packed into one integer.
        paths_per_node = np.diff(paths_before_node[start : stop + 1])
        keys = (np.arange(stop - start) * size).repeat(paths_per_node)
        keys += graph.indices.take(second_edge)
        keys <<= _PATH_BITS
        keys += np.arange(total)
        keys.sort()

        ends = keys >> _PATH_BITS
        same_as_previous = np.zeros(total + 1, dtype=bool)
        same_as_previous[1:-1] = ends[1:] == ends[:-1]
        in_cycle = np.flatnonzero(same_as_previous[1:] | same_as_previous[:-1])
        kept = keys[in_cycle] & ((1 << _PATH_BITS) - 1)
        starts = np.flatnonzero(~same_as_previous[in_cycle]).astype(np.int32)
        return _Paths(graph.data[first_edge[kept]], graph.data[second_edge[kept]], starts)

    spans = _chunk_spans(paths_before_node, max_paths)
    for at in range(0, len(spans), _CHUNKS_AT_ONCE):
        runner.progress("finding cycles", at, len(spans))
        batch = spans[at : at + _CHUNKS_AT_ONCE]
        for (_, stop), paths in zip(batch, runner.each(chunk, batch), strict=True):
            yield stop, paths


def _chunk_spans(paths_before_node: Integers, max_paths: int) -> list[tuple[int, int]]:
    """Return the start and stop of each chunk of top nodes, as far as `max_paths` reaches."""
    spans = []
    start = 0
    while start < len(paths_before_node) - 1:
        limit = paths_before_node[start] + _CHUNK_PATHS
        stop = int(np.searchsorted(paths_before_node, limit, "right")) - 1
        stop = min(max(stop, start + 1), start + _CHUNK_NODES)
        in_chunk = paths_before_node[stop] - paths_before_node[start]
        if paths_before_node[stop] > max_paths or in_chunk >= 1 << _PATH_BITS:
            break
        spans.append((start, stop))
        start = stop
    return spans
