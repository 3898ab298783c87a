"""A dense or sparse array to a network: its type, its size and which axis holds its layers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nodaltest.arrays import Floats, Sparse
from nodaltest.errors import DataError
from nodaltest.limits import check_size, fits_dense, prefers_sparse_store
from nodaltest.linalg.sparse import canonical_csr, with_values
from nodaltest.network.labels import made_unique
from nodaltest.network.network import Network, SparseStore
from nodaltest.read import triangles
from nodaltest.read.assemble import IF_TWO_MODE, Labels, assemble, square_network, two_mode_network
from nodaltest.read.options import ReadOptions
from nodaltest.remedies import use


class SparseShape(tuple[int, ...]):
    """The shape of a sparse matrix, whose limit on size is far above a dense one's."""


def array_shape(array: Any) -> tuple[int, ...]:
    """Return an array's shape, marked as a `SparseShape` if the array is sparse."""
    return SparseShape(array.shape) if hasattr(array, "toarray") else array.shape


def layered_shape(
    shape: Sequence[int], options: ReadOptions, two_mode: bool = False
) -> tuple[int, int, int]:
    """Check an array's shape, before it is loaded, and return it as (layers, rows, columns)."""
    if options.is_triangle:
        return triangles.get_stack_shape(shape)
    if len(shape) not in (2, 3):
        advice = "give a square matrix, or a 3-D stack of them"
        if len(shape) == 1 and (node_count := triangles.count_nodes(shape[0])):
            advice = f"for the pairs of {node_count:,} nodes, {triangles.TRIANGLE_ADVICE}"
        raise DataError(f"the array has shape {tuple(shape)}; {advice}", code="bad_shape")
    layers, rows, columns = (1, *shape) if len(shape) == 2 else shape
    if len(shape) == 3 and layers_come_last(shape, options, two_mode):
        rows, columns, layers = shape
    if min(layers, rows, columns) < 1:
        raise DataError(f"the array is empty (shape {tuple(shape)})")
    if isinstance(shape, SparseShape) and len(shape) == 2:
        options.check_list_size(max(shape))
    else:
        check_size(rows, layers, columns)
    return layers, rows, columns


def check_real(dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biuf":
        raise DataError(
            f"the array holds {dtype.name} values; save it as real numbers", code="not_real_numbers"
        )


def from_array(
    array: Any,
    options: ReadOptions,
    description: str,
    labels: Labels = None,
    column_labels: Labels = None,
    layers: Labels = None,
    two_mode: bool = False,
) -> Network:
    """Return the network in a matrix or a 3-D stack of them.

    `array` is dense, or one of SciPy's sparse matrices, whose unstored cells follow --absent.
    """
    check_real(array.dtype)
    layer_count, node_count, _ = layered_shape(array_shape(array), options, two_mode)
    if options.is_triangle:
        vectors = options.decoded(_densify(array, options) if hasattr(array, "toarray") else array)
        return triangles.create_symmetric_network(
            vectors.reshape(layer_count, -1),
            triangles.list_pairs(node_count, options.layout),
            f"{description} of pairs, {options.layout}",
            labels if labels and len(labels) == node_count else None,
        )
    if hasattr(array, "toarray"):
        if array.ndim == 2:
            array = _with_repeats_merged(array)
        if (
            array.ndim == 2
            and options.allows_listing
            and prefers_sparse_store(array.shape, array.nnz)
        ):
            try:
                return _sparse_network(array, options, description, labels, column_labels, two_mode)
            except DataError:
                # The whole matrix may show two kinds of node, or a row that is to be dropped.
                if not fits_dense(array.shape[0], 1, array.shape[1]):
                    raise
        array = _densify(array, options)
    if array.ndim == 3 and layers_come_last(array.shape, options, two_mode):
        array = np.moveaxis(array, 2, 0)
        description += ", replicates on the last axis"
    values = np.ascontiguousarray(options.decoded(array), dtype=float)
    values = values[None] if values.ndim == 2 else values
    network = assemble(values, labels, column_labels, options, description, two_mode)
    return replace(network, layers=made_unique(layers)) if layers else network


def _with_repeats_merged(matrix: Any) -> Sparse:
    """Return a sparse matrix with each cell stored once, and its stored zeros kept.

    Repeated numbers add up, as floats so that small integers cannot overflow. True stays true.
    """
    from scipy.sparse import csr_array

    if getattr(matrix, "has_canonical_format", False):
        return csr_array(matrix)
    entries = matrix.tocoo()
    data = entries.data.astype(float) if entries.dtype.kind in "iu" else entries.data
    return csr_array((data, (entries.row, entries.col)), matrix.shape)


def _sparse_network(
    matrix: Any,
    options: ReadOptions,
    description: str,
    rows: Labels,
    columns: Labels,
    two_mode: bool,
) -> Network:
    """Return a network that keeps a matrix of compressed sparse rows in a sparse store."""
    options.check_list_size(max(matrix.shape), matrix.nnz)
    height, width = matrix.shape
    values = SparseStore(canonical_csr(with_values(matrix, options.decoded(matrix.data))))
    if two_mode or options.two_mode:
        return two_mode_network(values, rows, columns, options, description)
    if height != width:
        remedy = use(two_mode=True)
        raise DataError(
            f"not square: {height:,} rows and {width:,} columns; {IF_TWO_MODE}",
            remedy,
            code="not_square",
        )
    return square_network(values, rows, columns, options, description)


def _densify(matrix: Any, options: ReadOptions) -> Floats:
    """Return a sparse matrix as an array, with its unstored cells as --absent says."""
    values: Floats = matrix.toarray()
    if options.absent != "missing":
        return values
    listed = np.zeros(matrix.shape, dtype=bool)
    listed[matrix.tocoo().coords] = True
    return np.where(listed, values, np.nan)


def layers_come_last(shape: Sequence[int], options: ReadOptions, two_mode: bool) -> bool:
    """Return whether a 3-D array has its layers on the last axis, refusing an ambiguous one."""
    if options.replicate_axis is not None:
        return options.replicate_axis == "last"
    if (two_mode or options.two_mode) and shape[0] > 1 and shape[2] > 1:
        raise DataError(
            f"the replicates of a two-mode array of shape {tuple(shape)} could be on either axis; "
            "say which with --replicate-axis first or --replicate-axis last",
            code="ambiguous_replicate_axis",
        )
    if two_mode or options.two_mode:
        return shape[2] == 1
    if shape[0] == shape[1] == shape[2]:
        raise DataError(
            f"the array is a cube {tuple(shape)}, so the replicates could be on either axis; "
            "say which with --replicate-axis first or --replicate-axis last",
            code="cubic_array",
        )
    return shape[0] == shape[1]
