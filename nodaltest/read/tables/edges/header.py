"""Find whether a table could be an edge list, where its rows start, and its columns' names."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from nodaltest.errors import DataError
from nodaltest.network.labels import count_matches
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import is_number, is_value
from nodaltest.read.tables.edges.column_names import (
    ENDS,
    are_paired_names,
    candidates,
    mention_nodes,
    stem,
)
from nodaltest.read.tables.edges.ends import WIDEST_WITHOUT_NAMES
from nodaltest.read.tables.edges.node_ids import is_missing_word
from nodaltest.read.tables.edges.profile import are_whole_numbers
from nodaltest.read.tables.rows import Row, RowSource, TypedRow

_PACKED_NAMES = re.compile(r"\w+(,\w+)+\\\w+")
# The header is sought among this many rows, and is compared with this many below it.
_ROWS_SEARCHED = 30
_ROWS_COMPARED = 300


class Header(NamedTuple):
    """The columns' names, and the index in the table's head of the first row of edges.

    Unless a header was `found`, the names are the columns' numbers from 1.
    """

    names: list[str]
    start: int
    found: bool


def split_packed_ids(table: RowSource) -> RowSource:
    """Return the table with a first column like Eurostat's `unit,partner,geo\\time` split up."""
    searched = table.head[:_ROWS_SEARCHED]
    top = next((row for row in searched if _PACKED_NAMES.fullmatch(row.cells[0])), None)
    if top is None:
        return table
    commas = top.cells[0].count(",")
    below = [row for row in table.head if row.line > top.line and row.filled > 1]
    if any(row.cells[0].count(",") != commas for row in below):
        return table

    def split(row: Row) -> Row:
        if row.line < top.line or row.filled < 2:
            return row
        ids = row.cells[0].partition("\\")[0] if row is top else row.cells[0]
        return TypedRow(row.line, None, cells=[*map(str.strip, ids.split(",")), *row.cells[1:]])

    head = list(map(split, table.head))
    return replace(table, head=head, tail=map(split, table.tail), read_batches=None)


def find_header(table: RowSource, options: ReadOptions) -> Header | None:
    """Return the header of an edge list, or None for a table that is plainly a matrix."""
    if options.layout == "matrix" or (options.labels and not options.asks_for_edges):
        return None
    head = table.head
    body = [row for row in head if row.filled > 1 and not (row.is_footnote or row.is_remark)]
    [(width, _)] = Counter(len(row.cells) for row in body or head).most_common(1)
    if not options.asks_for_edges and _is_labelled_matrix(body, width, options):
        return None
    for index, row in enumerate(head[:_ROWS_SEARCHED]):
        if isinstance(row, TypedRow):
            return Header(row.cells, index + 1, found=True)
    if _has_trailing_delimiters(body, width):
        head = [row.cut(slice(width - 1)) if len(row.cells) == width else row for row in head]
        return find_header(replace(table, head=head), options)

    given = list(options.chosen_columns().values())
    given += [condition.column for condition in options.conditions]
    if options.by:
        given.append(options.by)
    header = _header_by_names(head, width, given) or _header_by_contrast(head, body, width, options)
    if header is None and options.asks_for_edges:
        raise DataError("found no two columns for sender and receiver; check --delimiter")
    return header


def _has_trailing_delimiters(body: Sequence[Row], width: int) -> bool:
    """Return whether the rows end in an empty field that the first row lacks."""
    if not body or any(row.cells[-1] for row in body[1:] if len(row.cells) == width):
        return False
    return len(body[0].cells) == width - 1 and bool(body[0].cells[-1])


def _is_labelled_matrix(body: Sequence[Row], width: int, options: ReadOptions) -> bool:
    """Return whether the rows are a square of numbers, or are named by the first row.

    This is asked before the names are scored, because nodes may be called `from` or `i`.
    """
    rows = [row for row in body if abs(len(row.cells) - width) <= 1]
    if len(rows) < 3 or width < 3:
        return False
    names = rows[0].cells
    first_column = [row.cells[0] for row in rows[1:]]
    is_numeric = all(is_value(cell, options) for cell in rows[-2].cells[1:8])
    is_wide = width > WIDEST_WITHOUT_NAMES
    most_extra_rows = 2 if is_wide else 1
    if is_numeric and -1 <= len(rows) - width <= most_extra_rows:
        # A square is a short edge list only if three roles are named and the senders are ids.
        roles = {} if is_wide else candidates(names)
        sender = roles.get("sender", [0])[0]
        senders = [row.cells[sender % len(row.cells)] for row in rows[1:]]
        if len(roles) <= 2 or any(is_value(id_, options) and not id_.isalnum() for id_ in senders):
            return True
    if not is_numeric and all(row.cells[1] in first_column for row in rows[1:]):
        return False
    are_distinct = len(set(first_column)) == len(first_column)
    return are_distinct and 2 * count_matches(first_column, names) > len(first_column)


def _header_by_names(head: list[Row], width: int, given: list[str]) -> Header | None:
    """Return the first row that names both ends, or has a name that was `given` in an option."""
    given = [name for name in given if not name.isdigit()]
    for index, row in enumerate(head[:_ROWS_SEARCHED]):
        names = row.get_uncommented_cells() if row.is_comment else row.cells
        if len(names) == width - 1 and names[0] and names[-1]:
            # R's write.table has no name over its row numbers.
            names = ["", *names]
        if abs(len(names) - width) > 1 or all(map(is_number, names[1:4])):
            continue
        # Nodes that happen to be called i and j come up again below.
        below = {
            cell
            for later in head[index + 1 : index + _ROWS_COMPARED]
            if later.cells != names
            for cell in later.cells
        }
        roles = candidates(names)
        names_both_ends = all(end in roles and names[roles[end][0]] not in below for end in ENDS)
        if names_both_ends or (given and count_matches(given, names)):
            return Header(names, index + 1, found=True)
    return None


def _header_by_contrast(
    head: list[Row], body: list[Row], width: int, options: ReadOptions
) -> Header | None:
    """Return the first full row as the header if it is unlike the rows below, or else numbers."""
    rows = [row for row in body if len(row.cells) == width]
    if len(rows) < 2:
        return None
    top = rows[0].cells
    below = [row.cells for row in rows[1:_ROWS_COMPARED]]
    start = head.index(rows[0])
    seen_below = {cell for cells in below for cell in cells}

    # R's write.table has no name over its row numbers.
    above = head[start - 1] if start else None
    if above and above.filled == len(above.cells) == width - 1 > 1 and not above.is_comment:
        first_column = {row.cells[0] for row in rows}
        is_numbered = len(first_column) == len(rows) and are_whole_numbers(first_column)
        if is_numbered and not (seen_below & set(above.cells) or any(map(is_number, above.cells))):
            return Header(["", *above.cells], start, found=True)

    def is_data(cell: str) -> bool:
        return is_value(cell, options) or is_missing_word(cell)

    text_over_numbers = any(
        not is_data(name) and all(is_data(cells[index]) for cells in below)
        for index, name in enumerate(top[:20])
    )
    new_names = not seen_below & set(top) and _is_unlike_ids(top, seen_below, below)
    if text_over_numbers or new_names or _is_pandas_default_header(top, below, options):
        return Header(top, start + 1, found=True)
    return Header([str(number) for number in range(1, width + 1)], start, found=False)


def _is_unlike_ids(top: list[str], seen_below: set[str], below: list[list[str]]) -> bool:
    """Return whether cells that never recur are a header, not an edge between two lone nodes."""
    if any(map(is_number, top)):
        return False
    if not top[0] and all(cells[0].isdigit() for cells in below):
        return True
    # Ids such as n1 and n2 share their stems, which a header then does not.
    stems = {stem(cell) for cell in seen_below}
    if any(stem(name) in stems and name[-1].isdigit() for name in top if name):
        return False
    ids_recur = 1.5 * len(seen_below) < len(below)
    names_ends = all(mention_nodes([name]) for name in top[:2]) or are_paired_names(top[0], top[1])
    return ids_recur or names_ends or 3 * len(stems) <= len(seen_below)


def _is_pandas_default_header(top: list[str], below: list[list[str]], options: ReadOptions) -> bool:
    """Return whether a first row of 0, 1, 2 is names. It could be an edge from node 0 to node 1."""
    names = top if top[0] else top[1:]
    if names != [str(number) for number in range(len(names))] or len(names) > WIDEST_WITHOUT_NAMES:
        return False
    if not top[0]:
        return True
    known = (cell for cells in below for cell in cells if not is_missing_word(cell))
    if any(cells[:2] == top[:2] for cells in below):
        return True
    if not all(cell.removeprefix("-").isdigit() for cell in known):
        return True
    if len(top) > 2 and len(below) > len(top) + 1 and options.layout is None:
        raise DataError(
            f"the first row ({', '.join(top)}) could be a header or an edge; skip it with "
            "--skip-rows 1, or keep it with --layout edges",
            code="header_or_edge",
        )
    return False
