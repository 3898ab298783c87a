"""Read a matrix that is laid out in a table, and check that nothing in the table was lost."""

from dataclasses import replace

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import DataError, listing
from nodaltest.limits import MIN_NODES, check_size
from nodaltest.network.labels import are_placeholders, count_matches
from nodaltest.network.network import Network, diagonal_looks_undefined, is_symmetric, with_notice
from nodaltest.read.assemble import Labels, NotSquareError, assemble
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import PLACEHOLDER, explain_text
from nodaltest.read.tables.declarations import (
    check_matrix_size,
    mirror_as_declared,
    read_declarations,
)
from nodaltest.read.tables.matrices.block import Block, TextCell, make_block
from nodaltest.read.tables.matrices.grid import Grid, read_grid
from nodaltest.read.tables.matrices.label_sides import is_mostly_text, label_sides
from nodaltest.read.tables.matrices.lost_rows import (
    check_no_lost_row,
    check_no_lost_triangle_margin,
    check_no_lost_triangle_tip,
    has_blank_cells,
)
from nodaltest.read.tables.rows import RowSource


def read_matrix_table(table: RowSource, options: ReadOptions) -> Network:
    """Return the network of a table that holds a matrix, with or without labels."""
    grid = read_grid(table, options)
    block = make_block(grid, options)
    above = [row for row in grid.skipped if row.line < block.lines[0]]
    declared = read_declarations(above)
    label_options = replace(options, two_mode=True) if declared.two_mode else options
    rows, columns = _take_labels(block, grid, label_options)
    if rows is None and columns is None:
        trimmed = grid.offset > 0 or len(block.positions) < len(grid.top)
        check_no_lost_triangle_margin(block.body, trimmed, options)

    description = _describe(table, grid, rows, columns)
    two_mode = declared.two_mode and not _has_all_nodes_on_both_sides(block.body, rows, columns)
    try:
        network = assemble(block.body[None], rows, columns, options, description, two_mode)
    except NotSquareError as error:
        from nodaltest.read.tables.matrices.advice import with_advice

        raise with_advice(error, table, grid, block, rows, columns) from None
    # The first rows do not show the size of a triangle, or of a tall two-mode table.
    check_size(max(block.body.shape) - len(options.drop))

    # Where the header names every row, a lost row would already have been missed.
    labels_match = rows is not None and columns is not None and not network.two_mode
    lone = [row for row in grid.skipped if row.filled == 1 and not row.is_remark]
    if columns is None:
        check_no_lost_triangle_tip(block, grid, lone)
    if not labels_match and has_blank_cells(table, block, options):
        check_no_lost_row(block, grid, lone, has_row_labels=rows is not None)
    check_matrix_size(declared, block.body.shape, len(network.dropped), labels_match)
    if block.texts:
        _check_no_text(block, network, grid.offset, options)

    if block.ignored:
        ignored = listing(map(repr, block.ignored))
        network = with_notice(network, "ignored_columns", f"columns of text not used: {ignored}")
    if network.two_mode and columns:
        from nodaltest.read.tables.matrices.attribute_columns import note_attribute_columns

        network = note_attribute_columns(network, options)
    if declared.undirected:
        network = mirror_as_declared(network, above[-1].line)
    rows_are_named = rows is not None and (rows == columns or not are_placeholders(rows))
    if not (rows_are_named or options.layout or options.labels) and _could_list_edges(block.body):
        message = "read as a matrix, but each row could be an edge; if so, give --layout edges"
        network = with_notice(network, "possible_edge_list", message)
    return _note_numeric_labels(network, rows, columns, options)


def _take_labels(block: Block, grid: Grid, options: ReadOptions) -> tuple[Labels, Labels]:
    """Return the row and column labels, and leave exactly the data in the block's body."""
    has_column_labels, has_row_labels = label_sides(
        block.top, block.first, block.body, block.has_header, options
    )
    if has_column_labels and not block.has_header:
        block.use_top_row_as_header()
        if not block.lines:
            raise DataError(
                f"has no numbers below the labels on line {block.top_line}", code="no_numbers"
            )
    if not has_row_labels:
        block.use_first_column_as_data(grid.reader)
    rows = block.first if has_row_labels else None
    columns = block.top[1:] if has_column_labels else None
    return rows, columns


def _describe(table: RowSource, grid: Grid, rows: Labels, columns: Labels) -> str:
    """Return the words that tell the user how the table was read."""
    sides = [name for name, labels in (("row", rows), ("column", columns)) if labels is not None]
    description = f"{table.description} matrix with {' and '.join(sides) or 'no'} labels"
    if grid.reader.decimal == ",":
        description += ", decimal commas"
    if grid.skipped:
        noun = "lines" if len(grid.skipped) > 1 else "line"
        description += f", text skipped on {noun} {listing(row.line for row in grid.skipped)}"
    return description


def _has_all_nodes_on_both_sides(body: Floats, rows: Labels, columns: Labels) -> bool:
    """Return whether a bipartite graph is written out as a square of all its nodes."""
    if rows and columns and not all(map(str.isdigit, rows)):
        return 2 * count_matches(rows, columns) > min(body.shape)
    if body.shape[0] != body.shape[1]:
        return False
    return is_symmetric(np.nan_to_num(body)[None]) or not np.nan_to_num(np.tril(body)).any()


def _could_list_edges(body: Floats) -> bool:
    """Return whether a small square could be three or four edges, with values and times."""
    if body.shape not in ((3, 3), (4, 4)) or diagonal_looks_undefined(body[None]):
        return False
    ends = body[:, :2]
    if not ((ends >= 0) & (ends == np.round(ends))).all():
        return False
    return len(np.unique(ends)) >= MIN_NODES and not is_symmetric(body[None])


def _check_no_text(block: Block, network: Network, offset: int, options: ReadOptions) -> None:
    """Raise an error for text among the numbers, unless it is dropped or marks the diagonal."""
    dropped = options.drop if network.two_mode else network.dropped
    rows = zip(block.lines, block.first, strict=True)
    columns = zip(block.positions, block.top[1:], strict=True)
    dropped_lines = {line for line, label in rows if label in dropped}
    dropped_positions = {position for position, label in columns if label in dropped}
    texts = [
        cell
        for cell in block.texts
        if cell.line not in dropped_lines and cell.position not in dropped_positions
    ]
    if texts and not _only_mark_the_diagonal(texts, network):
        line, position, text = min(texts)
        others = f" (one of {len(texts):,} cells of text)" if len(texts) > 1 else ""
        column = position + offset + 1
        raise DataError(
            f"line {line}, column {column}{others}: {explain_text(text)}", code="not_a_number"
        )


def _only_mark_the_diagonal(texts: list[TextCell], network: Network) -> bool:
    one_in_each_row = len({cell.line for cell in texts}) == len(texts) == network.dimension
    return (
        one_in_each_row
        and not network.two_mode
        and all(PLACEHOLDER.fullmatch(cell.text) for cell in texts)
        and bool(np.isnan(np.diagonal(network.values[0])).all())
    )


def _note_numeric_labels(
    network: Network, rows: Labels, columns: Labels, options: ReadOptions
) -> Network:
    """Return the network with a notice, if numbers on just one side were guessed to be labels."""
    labels = rows or columns
    if options.labels or not labels or (rows and columns) or is_mostly_text(labels, options):
        return network
    reason = "" if network.two_mode else ", which makes the rest square"
    return with_notice(
        network,
        "numeric_labels",
        f"the first {'column' if rows else 'row'} ({listing(labels, 3)}) is taken as labels"
        f"{reason}; --labels overrides that",
    )
