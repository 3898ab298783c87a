"""Arrays, sparse matrices, data frames and graphs, recognised without importing their libraries."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import DataError, UsageError
from nodaltest.limits import MAX_NODES
from nodaltest.network.network import Network
from nodaltest.read.arrays import from_array, layered_shape, layers_come_last
from nodaltest.read.assemble import assemble
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.layout import detect_layout, read_table_network

if TYPE_CHECKING:
    from nodaltest.read.tables.rows import RowSource


def is_frame(source: Any) -> bool:
    """Return whether the object is a pandas data frame."""
    return hasattr(source, "columns") and hasattr(source, "itertuples")


def is_graph(source: Any) -> bool:
    """Return whether the object has the interface of a networkx or an igraph graph."""
    return hasattr(source, "is_directed") and (hasattr(source, "edges") or hasattr(source, "es"))


def set_node_attributes(graph: Any, attributes: Mapping[str, Mapping[str, Any]]) -> None:
    """Set values, given by attribute and then by label, on a networkx or igraph graph's nodes.

    Each node is known by the label that reading the graph gives it. A node with no value is left
    as it is, and a `DataError` is raised if no node has one.
    """
    if not is_graph(graph):
        raise UsageError(f"expected a networkx or igraph graph, not a {type(graph).__name__}")
    from nodaltest.read.graphs.libraries import set_attributes

    set_attributes(graph, attributes)


def from_object(source: Any, options: ReadOptions) -> Network:
    """Return the network in a data frame, xarray, graph, sparse matrix or array."""
    if is_frame(source):
        return _from_frame(source, options)
    if table := as_frame_table(source, options):
        return read_table_network(table, options)
    if hasattr(source, "dims") and hasattr(source, "coords") and hasattr(source, "shape"):
        return _from_xarray(source, options)
    if is_graph(source):
        from nodaltest.read.graphs.libraries import from_graph

        return from_graph(source, options)
    if hasattr(source, "toarray"):
        return from_array(source, options, "sparse matrix")
    try:
        array = np.asanyarray(source)
        if array.dtype == object and array.ndim > 1:
            array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise DataError(f"the data is not an array of numbers: {error}") from None
    if array.dtype.kind in "OU":
        raise DataError(
            f"this {type(source).__name__} is not an array of numbers; give one, or a file, a "
            "pandas data frame, or an igraph or networkx graph",
            code="not_an_array",
        )
    if isinstance(array, np.ma.MaskedArray) and array.dtype.kind in "biuf":
        array = np.where(array.mask, np.nan, array.data)
    return from_array(np.asarray(array), options, "array")


def frame_table(frame: Any, options: ReadOptions, *, index: bool) -> RowSource:
    """Return a pandas frame as the table that it would be saved as, with or without its index."""
    from nodaltest.read.formats.frames.arrow import read_pandas_frame

    return read_pandas_frame(frame.reset_index(allow_duplicates=True) if index else frame, options)


def as_frame_table(source: Any, options: ReadOptions) -> RowSource | None:
    """Return a pandas or polars frame, or an Arrow table, as a table; and otherwise None."""
    if is_edge_series(source):
        return frame_table(_convert_edge_series(source, options), options, index=False)
    if is_frame(source):
        return frame_table(source, options, index=_index_is_data(source))
    if not (hasattr(source, "get_columns") or hasattr(source, "to_pydict")):
        return None
    from nodaltest.read.formats.frames.arrow import read_arrow_table

    return read_arrow_table(source, options)


def is_edge_series(source: Any) -> bool:
    """Return whether the object is a pandas Series whose index has two or three levels."""
    level_count = getattr(getattr(source, "index", None), "nlevels", 0)
    return hasattr(source, "to_frame") and level_count in (2, 3)


def _convert_edge_series(series: Any, options: ReadOptions) -> Any:
    """Return a Series as an edge list. Of three levels, the one unlike the others is the time."""
    from nodaltest.read.tables.edges.column_names import candidates

    frame = series.index.to_frame(index=False, allow_duplicates=True)
    names = list(series.index.names)
    if None in names:
        names = ["sender", "receiver"]
    if series.index.nlevels == 3:
        first, second, third = (set(level) for level in series.index.levels)
        time_index = 0 if len(second & third) > len(first & second) else 2
        if len(names) == 2:
            names.insert(time_index, "time")
        elif not (options.asks_for_edges or "time" in candidates(list(map(str, names)))):
            names[time_index] = "time"
    frame.columns = names
    frame.insert(len(names), "value", series.to_numpy(), allow_duplicates=True)
    return frame


def _from_xarray(array: Any, options: ReadOptions) -> Network:
    """Return a DataArray as a network, labelled by its coordinates."""
    from nodaltest.read.tables.cells import as_text

    names = [[as_text(label) for label in array.indexes.get(axis, ())] for axis in array.dims]
    if len(names) not in (2, 3):
        layered_shape(array.shape, options)  # raises the usual error for such a shape
    elif len(names) == 3 and layers_come_last(array.shape, options, False):
        names = [names[2], *names[:2]]
    *layers, rows, columns = names
    return from_array(np.asarray(array), options, "xarray", rows, columns, next(iter(layers), None))


def _from_frame(frame: Any, options: ReadOptions) -> Network:
    """Return a pandas frame as a network, whether it lists edges or is a matrix."""
    from nodaltest.read.tables.cells import as_text, is_number

    own_index = not hasattr(frame.index, "step")  # only the default RangeIndex has a step
    if options.is_triangle:
        return read_table_network(frame_table(frame, options, index=own_index), options)
    columns = [as_text(label) for label in frame.columns]
    # A long list's index is of no use, and its first labels show that it is no matrix's.
    rows = [as_text(label) for label in frame.index[: len(columns) + MAX_NODES]]
    # Named rows of numbers are a matrix, however like ids the numbers look.
    named_rows = frame.index.nlevels == 1 and not all(map(is_number, rows[:50]))
    guess = not (named_rows and _holds_only_numbers(frame))
    if set(rows) != set(columns) or options.layout:
        table = frame_table(frame, options, index=_index_is_data(frame))
        if (layout := detect_layout(table, options, guess)).name != "matrix":
            return read_table_network(table, options, layout)
    # With no square to go by, only the table's reader can tell a first column of numbered labels.
    if options.two_mode and not own_index and not is_number("".join(columns[:1])):
        if frame.iloc[:, 0].is_unique:
            return read_table_network(frame_table(frame, options, index=False), options)
    layered_shape(frame.shape, options)
    values = _frame_values(frame, options)
    if values is None:
        # The labels may be in the first column, as when read_csv is not given index_col.
        return read_table_network(frame_table(frame, options, index=own_index), options)
    return assemble(values[None], rows, columns, options, "data frame")


def _index_is_data(frame: Any) -> bool:
    """Return whether the index holds columns, as after `set_index`.

    A pivot table names both of its axes, and its index is only the labels of its rows.
    """
    was_set = frame.index.name is not None and frame.columns.name is None
    return was_set or frame.index.nlevels > 1


def _holds_only_numbers(frame: Any) -> bool:
    return all(dtype.kind in "biuf" for dtype in frame.dtypes)


def _frame_values(frame: Any, options: ReadOptions) -> Floats | None:
    """Return the cells as numbers, or None if some are text that is not plainly a number."""
    if options.decimal == "," and not _holds_only_numbers(frame):
        return None
    # Codes for missing are compared in the precision that stores them.
    dtypes = {dtype.name.lower() for dtype in frame.dtypes}
    kind = dtypes.pop() if dtypes in ({"float16"}, {"float32"}) else float
    try:
        values = frame.to_numpy(dtype=kind, na_value=np.nan)
    except TypeError, ValueError:
        return None
    return np.ascontiguousarray(options.decoded(values), dtype=float)
