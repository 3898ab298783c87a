"""Read the rows of an edge list by column, and set aside the lines of text among them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import is_value
from nodaltest.read.tables.edges.header import Header
from nodaltest.read.tables.edges.profile import ColumnProfile
from nodaltest.read.tables.rows import COMMENT_MARKS, COMMENT_OR_FOOTNOTE, Row, RowSource
from nodaltest.read.tables.table import Table
from nodaltest.read.tables.table_builder import TableBuilder

CLOSING_WORD = re.compile(r"(grand )?totals?:?|sum|end|eof", re.IGNORECASE)
# This many cells of a column of nodes may turn out to be comments or missing ids.
_MARGIN = 100


class Body(NamedTuple):
    """The rows of edges, and the `skipped` rows: comments, footnotes, totals and lone cells."""

    table: Table
    skipped: list[Row]


def read_body(source: RowSource, header: Header, options: ReadOptions, ends: Iterable[int]) -> Body:
    """Return the rows below the header that meet the conditions of --where.

    It stops as soon as the columns at `ends` hold too many nodes, or the rows are too many.
    """
    builder = TableBuilder(header.names, options.conditions)
    # A part of the table may be small enough, though the whole is not.
    watched = [] if options.where or options.by else [builder.encoders[index] for index in ends]
    for batch in source.iterate_batches(header.start, builder):
        builder.add_batch(batch)
        nodes = max((len(encoder.cells) for encoder in watched), default=0)
        options.check_list_size(nodes - _MARGIN, builder.row_count)
    return separate_text_rows(builder.build_table(), source.typed, header, options)


def separate_text_rows(table: Table, typed: bool, header: Header, options: ReadOptions) -> Body:
    """Return the edges apart from the other rows. A `typed` format has no comments."""
    suspects = np.flatnonzero(_could_be_text_rows(table, typed, header)).tolist()
    rows = {index: table.row(index) for index in suspects}
    skipped = list(_text_rows(table, rows, typed, header, options))
    if skipped:
        table = table.take(np.delete(np.arange(len(table.line_numbers)), skipped))
    return Body(table, [rows[index] for index in skipped if rows[index].filled])


def _could_be_text_rows(table: Table, typed: bool, header: Header) -> Flags:
    """Flag the few rows that need a closer look, by tests that are quick on a long list."""
    columns = table.columns
    first = columns[0]
    suspect = np.zeros(len(table.line_numbers), dtype=bool)
    blanks = [column.flag_blank_rows() for column in columns if "" in column.cells]
    if blanks:
        suspect |= first.rows_where(map(CLOSING_WORD.fullmatch, first.cells))
    if len(blanks) >= len(columns) - 1:
        suspect |= np.sum(blanks, axis=0) >= len(columns) - 1
    if typed:
        return suspect
    if not "".join(first.cells).isdigit():
        suspect |= first.rows_where(map(COMMENT_OR_FOOTNOTE.match, first.cells))
    if header.found and first.name in first.cells:
        suspect |= first.codes == first.cells.index(first.name)
    if table.irregular_rows:
        suspect |= np.isin(table.line_numbers, list(table.irregular_rows))
    return suspect


def _text_rows(
    table: Table, rows: dict[int, Row], typed: bool, header: Header, options: ReadOptions
) -> Iterator[int]:
    """Yield the index of each of these rows that is not an edge."""
    width = len(table.columns)
    # These take a pass over the table, so they are filled only once a row needs them.
    is_numeric: list[bool] = []
    uses: Counter[str] = Counter()
    in_other_columns: set[str] = set()

    def is_edge(row: Row) -> bool:
        """Return whether a row that starts like a comment or a footnote is an edge after all.

        A hashtag (#word) is an id if it also occurs in another column, or if it is no known node
        behind a comment mark. Any other such row must have the table's form and an id that recurs.
        """
        unmarked = row.cells[0].lstrip(COMMENT_MARKS)
        if len(row.cells) != width or not unmarked:
            return False
        if not uses:
            is_numeric.extend(
                ColumnProfile(column, options).holds_values for column in table.columns
            )
            uses.update(_count_cells(table))
            in_other_columns.update(*(column.cells for column in table.columns[1:]))
        is_commented_out = row.is_comment and uses[unmarked] > 0
        if row.is_comment and not row.is_remark:
            return row.cells[0] in in_other_columns or not (is_commented_out or is_numeric[0])
        cells = list(zip(row.cells, is_numeric, strict=True))
        has_the_form = all(is_value(cell, options) for cell, numeric in cells if numeric)
        id_recurs = any(uses[cell] > 1 for cell, numeric in cells if cell and not numeric)
        return has_the_form and id_recurs and not is_commented_out

    for index, row in rows.items():
        repeats_header = header.found and row.cells == header.names and not typed
        # Among numbered nodes, `7,` is an edge whose receiver is missing.
        lacks_an_end = len(row.cells) == width == 2 and row.first_filled.isdecimal()
        if repeats_header or (row.filled <= 1 and not lacks_an_end):
            yield index
        elif CLOSING_WORD.fullmatch(row.first_filled):
            if not all(row.cells[:2]) and not any(row.cells[width:]):
                yield index
        elif not typed and (row.is_comment or row.is_footnote) and not is_edge(row):
            yield index


def _count_cells(table: Table) -> Counter[str]:
    """Return how often each text occurs, over all the columns."""
    counts: Counter[str] = Counter()
    for column in table.columns:
        counts.update(dict(zip(column.cells, column.counts().tolist(), strict=True)))
    return counts
