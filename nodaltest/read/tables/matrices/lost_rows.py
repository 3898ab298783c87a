"""Check that no line which was skipped as a title or a margin is really a node's row.

A row with little or nothing in it looks like either. `lone` rows are those that were skipped
because they have a single cell.
"""

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import DataError, shorten
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import is_number
from nodaltest.read.tables.matrices.block import Block
from nodaltest.read.tables.matrices.grid import Grid
from nodaltest.read.tables.rows import Row, RowSource


def check_no_lost_triangle_margin(body: Floats, trimmed: bool, options: ReadOptions) -> None:
    """Refuse an unlabelled triangle from which blank columns were `trimmed`.

    A triangle without its diagonal has a blank first row and last column, like any margin.
    """
    if not trimmed or options.cell_range or len(body) != body.shape[1] or len(body) < 2:
        return
    missing = np.isnan(body)
    upper = np.triu_indices(len(body), 1)
    if missing[upper].all() or missing.T[upper].all():
        raise DataError(
            "one triangle is blank and there are no labels, so it is unclear whether the other "
            "includes the diagonal; add labels, or write NA in the blank cells"
        )


def check_no_lost_triangle_tip(block: Block, grid: Grid, lone: list[Row]) -> None:
    """Refuse a lone cell that may be a triangle's shortest row, without which every cell shifts."""
    if not lone or len(block.body) != block.body.shape[1] or _has_telling_diagonal(block.body):
        return
    rows_are_named = not any(map(is_number, block.first))
    rows_are_padded = len(grid.top) > len(block.body) and not grid.top[-1]
    missing = np.isnan(block.body)
    upper = np.triu_indices(len(block.body), 1)
    tip_lines = set()
    if missing[upper].all():
        tip_lines.add(block.lines[0] - 1)
    if missing.T[upper].all():
        tip_lines.add(block.lines[-1] + 1)
    for row in lone:
        # Where rows are filled out with blank cells, or named, the shortest would be too.
        lacks_padding = rows_are_padded and len(row.cells) == 1
        lacks_name = rows_are_named and is_number(row.first_filled)
        if row.line in tip_lines and not (row.is_footnote or lacks_padding or lacks_name):
            raise DataError(
                f"line {row.line} holds only {shorten(row.first_filled)!r}, which could be the "
                "shortest row of this triangle; if it is, add a header of labels, and if not, "
                "delete it",
                code="label_or_shortest_row",
            )


def _has_telling_diagonal(body: Floats) -> bool:
    """Return whether the diagonal is all zeros or all ones, as chance is unlikely to make it.

    That shows that no cell has shifted. The chance is pᵐ for m rows, where p is the value's share
    of the other cells, by Laplace's rule of succession.
    """
    diagonal = np.diagonal(body)
    if set(diagonal.tolist()) not in ({0}, {1}):
        return False
    others = body[~np.eye(len(body), dtype=bool) & ~np.isnan(body)]
    share = (np.count_nonzero(others == diagonal[0]) + 1) / (len(others) + 2)
    return bool(share ** len(diagonal) < 0.01)


def has_blank_cells(table: RowSource, block: Block, options: ReadOptions) -> bool:
    """Return whether the matrix has more blanks than a diagonal, or --zero gives them a meaning."""
    if "" in options.zero:
        return True
    rows, columns = block.body.shape
    if rows == columns and np.count_nonzero(np.isnan(block.body)) <= rows:
        return False
    lines, positions = set(block.lines), set(block.positions)
    return any(
        not cell and position in positions
        for row in table.head
        if row.line in lines
        for position, cell in enumerate(row.cells)
    )


def check_no_lost_row(block: Block, grid: Grid, lone: list[Row], has_row_labels: bool) -> None:
    """Refuse a blank or lone row among rows with blank cells, where no label would miss it."""
    for row in lone:
        is_among_rows = block.top_line < row.line <= block.lines[-1] + 1
        if is_among_rows and len(row.cells) > 1 and not row.is_footnote:
            raise DataError(
                f"line {row.line} holds only {shorten(row.first_filled)!r}; if that is a "
                "node's row, write 0 or NA in its blank cells, or else delete the line",
                code="lone_label",
            )
    lines = sorted({block.top_line, *block.lines, *(row.line for row in grid.skipped)})
    lines = [line for line in lines if block.top_line <= line <= block.lines[-1]]
    # Equal steps allow a file with a blank line after every row.
    steps = np.diff(lines)
    if not has_row_labels and len(set(steps)) > 1:
        raise DataError(
            f"line {lines[steps.argmax()] + 1} is blank; if that is a node's row, write 0 or NA "
            "in its cells, or else delete the line",
            code="blank_line",
        )
