"""Find the network among the objects of an .rds or .RData file. R itself is never run.

Reference: R Internals, "Serialization Formats".
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import IO

from nodaltest.errors import DataError, counted
from nodaltest.limits import MIN_NODES, check_size
from nodaltest.network.network import Network
from nodaltest.network.stack import stack
from nodaltest.read.formats.arrays.variables import (
    Variable,
    VariablePath,
    array_variable,
    pick_variable,
)
from nodaltest.read.formats.frames.records import (
    Columns,
    check_table_size,
    create_typed_source,
    rows_at_once,
)
from nodaltest.read.formats.r.graphs import is_graph, read_graph
from nodaltest.read.formats.r.matrices import axis_names, read_matrix, shape_of
from nodaltest.read.formats.r.values import Value, parse
from nodaltest.read.options import ReadOptions
from nodaltest.read.source import parsing
from nodaltest.read.tables.rows import RowSource

# The one object of an .rds file has no name.
_UNNAMED = "x"


def read_r_data(stream: IO[bytes], options: ReadOptions) -> Network | RowSource:
    """Return the one object that is meant: a network, or a table if it has rows and columns."""
    is_workspace = stream.read(2) == b"RD"
    if is_workspace:
        stream.read(len("X3\nX\n"))
    root = parse(stream, options.encoding)
    with parsing("R data"):
        objects = root.pairs() if is_workspace else {_UNNAMED: root}
        found = [
            pair for name in objects for pair in _find_variables((name,), objects[name], options)
        ]
        if not found:
            raise DataError(
                "holds no matrix, data frame or graph; in R, saveRDS(as.matrix(x), 'x.rds')"
            )
    readers = {}
    for variable, value in found:
        has_name = is_workspace or len(variable.path) > 1
        readers[variable.path] = partial(_read_object, value, variable.path if has_name else ())
    chosen = pick_variable([variable for variable, _ in found], options, readers)
    return readers[chosen](options)


def _read_object(value: Value, path: VariablePath, options: ReadOptions) -> Network | RowSource:
    """Read one object by its class. Its `path`, if it has one, goes in the description."""
    name = f" {'$'.join(path)!r}" if path else ""
    with parsing("R data"):
        if is_graph(value):
            return read_graph(value, options)
        if "data.frame" in value.classes:
            return _frame_table(value, f"R data frame{name}", options)
        if value.type == "VEC":
            return _stack_matrices(value, f"R list of matrices{name}", options)
        if _holds_columns(value, options):
            return _matrix_table(value, f"R matrix{name}", options)
        return read_matrix(value, f"R array{name}", options)


def _find_variables(
    path: VariablePath, value: Value, options: ReadOptions
) -> Iterator[tuple[Variable, Value]]:
    """Yield the object if it could be a network, and then any such objects nested in it."""
    if is_graph(value):
        yield Variable(path, "graph", True), value
    elif "data.frame" in value.classes:
        rows = _row_count(value)
        yield Variable(path, f"data frame, {counted(rows, 'row')}", rows >= MIN_NODES), value
    elif value.type == "VEC":
        shapes = {shape_of(item) if item.type != "VEC" else () for item in value.items()}
        shape = shapes.pop() if len(shapes) == 1 else ()
        if len(value) > 1 and len(shape) == 2:
            likely = array_variable(path, shape, options).likely
            yield Variable(path, f"{len(value)} matrices as layers", likely), value
        for name, item in value.named().items():
            for variable, inner in _find_variables((*path, name), item, options):
                # A list with a class is a fitted model or the like, whose parts are its own.
                yield variable._replace(likely=variable.likely and not value.classes), inner
    elif len(shape_of(value)) >= 2:
        shape = shape_of(value)
        variable = array_variable(path, shape, options)
        if len(shape) > 3:
            paired = shape[0] == shape[1] >= MIN_NODES or shape[-1] == shape[-2] >= MIN_NODES
            variable = variable._replace(likely=paired or options.two_mode)
        yield variable, value


def _stack_matrices(value: Value, description: str, options: ReadOptions) -> Network:
    """Return a list of matrices of one shape as the layers of one network."""
    items = value.named()
    rows, columns = shape_of(value.items()[0])
    check_size(rows, len(items), columns)
    networks = [read_matrix(item, description, options) for item in items.values()]
    whole = stack(networks, list(items), by_position=options.match_by_position, absent="missing")
    return replace(whole, layers=tuple(items), description=description)


def _row_count(frame: Value) -> int:
    """Return a data frame's number of rows. R stores default row names as NA and their count."""
    names = frame.attributes["row.names"]
    if names.type == "INT" and len(names) == 2 and names.cells()[0] is None:
        return abs(names.cells()[1])
    return len(names)


def _frame_table(frame: Value, description: str, options: ReadOptions) -> RowSource:
    """Return a data frame as a table. Row names other than 1, 2, ... become its first column."""
    columns, height = frame.items(), _row_count(frame)
    check_table_size(height, len(columns), options.is_triangle)
    names = [name or "" for name in frame.attribute("names")]
    for name, column in zip(names, columns, strict=True):
        if len(column) != height or "data.frame" in column.classes:
            raise DataError(f"the column {name!r} holds columns of its own; in R, remove it")
    row_names = frame.attributes["row.names"]
    first = row_names.cells(slice(1))
    if first not in ([None], []) and row_names.cells() != list(range(1, height + 1)):
        names, columns = ["", *names], [row_names, *columns]
    step = rows_at_once(len(columns))

    def read_columns() -> Iterator[Columns]:
        for start in range(0, height, step):
            yield [column.cells(slice(start, start + step)) for column in columns]

    labels = {at: column.value_labels for at, column in enumerate(columns) if column.value_labels}
    return create_typed_source(names, height, read_columns, description, options, labels)


def _holds_columns(value: Value, options: ReadOptions) -> bool:
    """Return whether a matrix is a table, of edges or of attributes, and not of ties."""
    shape = shape_of(value)
    if len(shape) != 2 or value.type == "S4" or "dist" in value.classes:
        return False
    if value.type == "STR" or options.layout not in (None, "matrix"):
        return True
    return shape[0] != shape[1] and not options.two_mode and bool(axis_names(value)[1])


def _matrix_table(value: Value, description: str, options: ReadOptions) -> RowSource:
    """Return a matrix as a table, with any row names as its first column."""
    height, width = shape_of(value)
    rows, names = axis_names(value)
    check_table_size(height, width, options.is_triangle)
    columns: Columns = [value.cells(slice(at * height, (at + 1) * height)) for at in range(width)]
    if rows:
        names = ["", *names] if names else []
        columns = [rows, *columns]
    return create_typed_source(names, height, lambda: [columns], description, options)
