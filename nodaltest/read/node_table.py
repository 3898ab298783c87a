"""Tables of node attributes: a row for each node, or for each node and time."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from nodaltest.errors import DataError, UsageError, counted
from nodaltest.network.labels import duplicates
from nodaltest.read.files import is_file, read_file
from nodaltest.read.objects import as_frame_table, frame_table, is_frame
from nodaltest.read.options import ReadOptions
from nodaltest.read.read import naming_source, source_name
from nodaltest.read.tables.cells import CellReader, as_text, choose_decimal
from nodaltest.read.tables.rows import COMMENT_OR_FOOTNOTE, Row, RowSource
from nodaltest.read.tables.table import Table

# The columns by which the file that `structure --coordinates` writes is known.
_COORDINATES_COLUMNS = {"node", "role", "group", "dimension_1"}
_NEEDS_ROWS = "needs a header and a row for each node"


@dataclass(frozen=True)
class NodeTable:
    """A table of node attributes, whose cells stay text until a column is asked for.

    `name` stands for it in messages, and `lines` has each row's line in its file. `id_column`
    is the name or number that the user gave for its column of ids.
    """

    name: str
    columns: dict[str, list[str]]
    lines: list[int]
    delimiter: str | None
    options: ReadOptions
    id_column: str | None = None

    @property
    def is_our_own(self) -> bool:
        """Whether `structure --coordinates` wrote it, and so fitted it to some ties."""
        return self.columns.keys() >= _COORDINATES_COLUMNS

    def cell_reader(self, column: str) -> CellReader:
        """Return a parser of numbers that knows this column's decimal mark."""
        cells = zip(self.lines, self.columns[column], strict=True)
        return CellReader(
            self.options.decimal or choose_decimal(cells, self.delimiter), self.options
        )


def read_node_table(source: Any, options: ReadOptions, name: str = "the node table") -> NodeTable:
    """Read a node table from a file, a data frame, or a mapping of names to columns.

    `name` stands for it in messages, unless it has a path.
    """
    if isinstance(source, NodeTable):
        return source
    name = source_name(source) or name

    def parse(table: RowSource, options: ReadOptions) -> NodeTable:
        return _from_table(table, name, options)

    with naming_source(name, keep_remedy=False):
        if options.where or options.by:
            raise DataError("--where and --by pick rows of an edge list, not of a table of nodes")
        if is_frame(source):
            is_default = hasattr(source.index, "step")
            source = source.reset_index(allow_duplicates=True)
            # A default index comes last, so that the columns keep their numbers.
            order = np.roll(np.arange(source.shape[1]), -int(is_default))
            return parse(frame_table(source.iloc[:, order], options, index=False), options)
        if frame := as_frame_table(source, options):
            return parse(frame, options)
        if isinstance(source, Mapping):
            columns = {
                str(key): list(map(as_text, _flattened(cells))) for key, cells in source.items()
            }
            lengths = {len(cells) for cells in columns.values()}
            if len(lengths) != 1:
                raise DataError("its columns must all be of one length")
            return NodeTable(name, columns, list(range(1, lengths.pop() + 1)), None, options)
        table = read_file(source, options, parse) if is_file(source) else None
        if not isinstance(table, NodeTable):
            raise DataError("give node attributes as a CSV file, spreadsheet or data frame")
        return table


def select_id_column(
    table: NodeTable | None, name: str | int | None, option: str
) -> NodeTable | None:
    """Return the table with the column that `option`, --node-id or --subject-id, gives."""
    if name is None:
        return table
    if table is None:
        raise UsageError(f"{option} needs the table that {option.removesuffix('-id')}s gives")
    return replace(table, id_column=str(name))


def _flattened(cells: Any) -> Any:
    """Return a column as a flat array, without letting NumPy turn a mixed list into text."""
    return np.ravel(np.array(cells, dtype=object) if isinstance(cells, list | tuple) else cells)


def _is_text_row(row: Row) -> bool:
    return row.is_footnote or row.is_remark


def _find_header(source: RowSource) -> tuple[list[str], int]:
    """Return the columns' names, below any title, and the index in the head of the row after."""
    if source.typed:
        return source.head[0].cells, 1
    head = source.head
    widths = Counter(len(row.cells) for row in head if row.filled > 1 and not _is_text_row(row))
    width = widths.most_common(1)[0][0] if widths else 1
    for index, (row, below) in enumerate(pairwise(head)):
        # A lone # over the row numbered 0 or 1 is a name, and starts no comment.
        is_hash_name = (
            row.cells[0] == "#" and len(row.cells) == width and below.cells[0] in ("0", "1")
        )
        # A title fills only its first cell, where a header may leave just that one blank.
        is_full = len(row.cells) >= width - 1 and (width == 1 or any(row.cells[1:]))
        if is_hash_name or (is_full and not _is_text_row(row)):
            # R's write.table puts no name over its row names.
            return [""] * (len(row.cells) == width - 1) + row.cells, index + 1
    raise DataError(_NEEDS_ROWS)


def _read_body(source: RowSource, names: list[str], start: int) -> Table:
    """Return the rows from index `start` of the head on, without comments and footnotes."""
    from nodaltest.read.tables.table_builder import TableBuilder

    builder = TableBuilder(names)
    for batch in source.iterate_batches(start, builder):
        builder.add_batch(batch)
    table = builder.build_table()
    if source.typed:
        return table
    first = table.columns[0]
    is_suspect = first.rows_where(
        not cell or COMMENT_OR_FOOTNOTE.match(cell) for cell in first.cells
    )
    is_suspect |= np.isin(table.line_numbers, list(table.irregular_rows))
    is_kept = ~is_suspect
    for index in np.flatnonzero(is_suspect).tolist():
        row = table.row(index)
        is_irregular = row.line in table.irregular_rows
        is_kept[index] = not (_is_text_row(row) or (is_irregular and row.filled == 1))
        if is_kept[index] and is_irregular:
            raise DataError(
                f"line {row.line} has {counted(len(row.cells), 'field')} where the header has "
                f"{len(names)}; mend it"
            )
    return table.take(is_kept)


def _from_table(source: RowSource, name: str, options: ReadOptions) -> NodeTable:
    """Return the rows under the header as named columns."""
    names, start = _find_header(source)
    table = _read_body(source, names, start)
    if set(names) >= _COORDINATES_COLUMNS:
        # That file has a row for each node as a sender, and another as a receiver.
        roles = table.columns[names.index("role")]
        table = table.take(roles.rows_where(role != "receiver" for role in roles.cells))
    if not len(table.line_numbers):
        raise DataError(_NEEDS_ROWS)
    repeated = duplicates(names)
    columns = {
        f"{column.name}#{number}" if column.name in repeated else column.name: column.list_cells()
        for number, column in enumerate(table.columns, 1)
    }
    return NodeTable(name, columns, table.line_numbers.tolist(), source.delimiter, options)
