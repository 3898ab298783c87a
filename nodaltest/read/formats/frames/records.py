"""Named columns of typed cells, as the table that they would be saved as."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from nodaltest.limits import check_size
from nodaltest.network.labels import duplicates, find_by_name_or_number
from nodaltest.read.options import ReadOptions
from nodaltest.read.source import parsing
from nodaltest.read.tables.cells import as_text, is_number
from nodaltest.read.tables.edges.column_names import ENDS, candidates
from nodaltest.read.tables.rows import (
    ColumnBatch,
    NumericRow,
    Row,
    RowSource,
    TypedRow,
    convert_to_cells,
    create_row_source,
)

# A run of rows, held as columns of one length. Each is a chunked Arrow array, or a list of values.
Columns = Sequence[Any]

# Value labels, as in Stata and SPSS: for a column's position, the text that each code stands for.
ValueLabels = Mapping[int, Mapping[Any, str]]

# The size of a batch, which bounds the memory that its Python objects take.
_CELLS_AT_ONCE = 200_000
# The same for a batch of Arrow arrays.
_ARROW_CELLS_AT_ONCE = 4_000_000
# The first slice covers the head of a `RowSource`.
_FIRST_SLICE_CELLS = 60_000
_MIN_FIRST_SLICE_ROWS = 20
_MAX_FIRST_SLICE_ROWS = 2100
# A row with more numbers is held as floats. A shorter one may have ids that floats would round.
_MAX_TEXT_COLUMNS = 30


def check_table_size(rows: int, columns: int, is_triangle: bool = False) -> None:
    """Refuse a table that is too large, whether it is a matrix or an edge list.

    An edge list may have any number of rows, and a matrix may have a column of labels.
    """
    if is_triangle:
        check_size(1, 2 * rows * columns)
    else:
        check_size(max(min(rows, columns), columns - 1))


def rows_at_once(columns: int, is_arrow: bool = False) -> int:
    """Return how many rows of this width make one batch."""
    return max(1, (_ARROW_CELLS_AT_ONCE if is_arrow else _CELLS_AT_ONCE) // max(1, columns))


def create_typed_source(
    names: Sequence[str],
    row_count: int,
    read_columns: Callable[[], Iterable[Columns]],
    kind: str,
    options: ReadOptions,
    labels: ValueLabels | None = None,
    numbers_rows: bool = True,
) -> RowSource:
    """Return typed columns as a `RowSource` whose header is `names`.

    Each call of `read_columns` yields all the rows, a batch at a time. `kind` names the format in
    messages. `numbers_rows` allows a first column of row numbers to be added.
    """
    label_maps = _value_labels_to_use(names, labels or {}, options)
    # Names that are numbers would pass for a row of data, were it not for a blank corner.
    adds_row_numbers = (
        numbers_rows
        and not options.is_triangle
        and names
        and all(map(is_number, names))
        and (row_count != len(names) or options.two_mode)
    )
    header = ["", *names] if adds_row_numbers else list(names)

    def iterate_batches() -> Iterator[ColumnBatch]:
        line = 2
        with parsing(kind):
            for batch in read_columns():
                columns, length = list(batch), len(batch[0]) if batch else 0
                for index, label_map in label_maps.items():
                    columns[index] = [label_map.get(cell, cell) for cell in columns[index]]
                if adds_row_numbers:
                    columns.insert(0, range(line - 1, line - 1 + length))
                if length:
                    yield ColumnBatch(line, columns)
                line += length

    def iterate_rows() -> Iterator[Row]:
        row_type = TypedRow if names else Row
        yield row_type(1, None, cells=list(map(as_text, header)))
        for batch in iterate_batches():
            with parsing(kind):
                yield from _iterate_rows(batch, row_type)

    def read_batches(*_: object) -> Iterator[ColumnBatch]:
        for batch in iterate_batches():
            for line, columns in _slice_batch(batch):
                yield ColumnBatch(
                    line, [c if _is_arrow(c) else convert_to_cells(c) for c in columns]
                )

    source = create_row_source(iterate_rows(), None, kind, options)
    if any(names) and not (options.cell_range or options.skip_rows):
        source.read_batches = read_batches
    return source


def _is_arrow(column: Any) -> bool:
    return hasattr(column, "chunks")


def _iterate_rows(batch: ColumnBatch, row_type: type[Row]) -> Iterator[Row]:
    """Yield a batch's rows. Those that could be a matrix's keep their numbers as numbers."""
    others = batch.columns[1:]
    is_numeric = len(others) > _MAX_TEXT_COLUMNS and all(
        _is_arrow(column) and str(column.type).startswith(("int", "uint", "float", "double"))
        for column in others
    )
    for first_line, columns in _slice_batch(batch):
        lines = range(first_line, first_line + len(columns[0]))
        if is_numeric:
            numbers = np.array([column.to_numpy() for column in columns[1:]], float).T
            yield from map(NumericRow, lines, convert_to_cells(columns[0]), numbers, strict=True)
        else:
            for line, *cells in zip(lines, *map(convert_to_cells, columns), strict=True):
                yield row_type(line, None, cells=cells)


def _slice_batch(batch: ColumnBatch) -> Iterator[ColumnBatch]:
    """Yield the batch. The first starts with a short slice, which may be all that is needed."""
    size = max(_MIN_FIRST_SLICE_ROWS, _FIRST_SLICE_CELLS // len(batch.columns))
    size = min(size, _MAX_FIRST_SLICE_ROWS)
    if batch.first_line > 2 or len(batch.columns[0]) <= size:
        yield batch
    else:
        yield ColumnBatch(2, [column[:size] for column in batch.columns])
        yield ColumnBatch(2 + size, [column[size:] for column in batch.columns])


def _value_labels_to_use(
    names: Sequence[str], labels: ValueLabels, options: ReadOptions
) -> ValueLabels:
    """Return the value labels that are to replace their codes.

    Labels are preferred, since two columns may code the same nodes differently. Amounts keep their
    numbers: those of a value or covariate column, and those of a scale that most columns share.
    """
    if not labels:
        return {}
    roles: dict[str, Any] = {role: places[0] for role, places in candidates(names).items()}
    if not set(ENDS) <= roles.keys():
        roles = {}
    for role, name in options.chosen_columns().items():
        roles[role] = find_by_name_or_number(name, names)
    amounts = {find_by_name_or_number(name, names) for name in options.dyadic_column}
    amounts |= {roles.get("value"), roles.get("reverse-value")}

    used = {}
    for at, own in labels.items():
        sharing = sum(other == own for other in labels.values())
        is_shared_scale = sharing > 2 and sharing >= len(names) - 1
        if at not in amounts and not is_shared_scale:
            repeated = duplicates(list(own.values()))
            used[at] = {
                code: f"{text}#{code}" if text in repeated else text for code, text in own.items()
            }

    # Where only one end is labelled, the other's codes are the same nodes.
    ends = [roles[end] for end in ENDS if roles.get(end) is not None]
    labelled = used.keys() & ends
    if len(ends) == 2 and len(labelled) == 1 and not options.two_mode:
        used |= dict.fromkeys(ends, used[labelled.pop()])
    return used
