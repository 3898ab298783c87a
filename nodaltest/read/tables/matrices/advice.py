"""Word the error for a table that is not square, with the options that may read it."""

from collections import Counter

from nodaltest.errors import DataError, counted, listing, reworded, shell_text
from nodaltest.network.labels import count_matches
from nodaltest.network.totals import leading_block_size
from nodaltest.read.assemble import Labels, assemble
from nodaltest.read.options import ReadOptions, column_letters
from nodaltest.read.tables.cells import PLACEHOLDER, explain_text
from nodaltest.read.tables.matrices.block import Block, TextCell
from nodaltest.read.tables.matrices.grid import Grid
from nodaltest.read.tables.rows import RowSource
from nodaltest.remedies import Remedy, flags, use


def with_advice(
    error: DataError, table: RowSource, grid: Grid, block: Block, rows: Labels, columns: Labels
) -> DataError:
    """Return the error with what else was found, and with a --range if one reads a square.

    A range is offered where the first columns add up to the next, as in an input-output table.
    """
    message = shell_text(error)
    if error.remedy:
        return reworded(error, message, error.remedy)
    size = leading_block_size(block.body)
    remedy = _range_remedy(size, table, grid, block, rows, columns) if size else None
    if size is None or remedy is None:
        if "--drop" in message:
            return reworded(error, message)
        message += "; pick out a square block with --range, or set --labels or --layout edges"
        return reworded(
            error, message + _describe_texts(block.texts, len(block.lines), grid.offset)
        )

    # The shape stands, but any other cause that was offered gives way to this one.
    message = message.partition("; ")[0]
    message += f"; the first {size} columns add up to the next, so try {flags(remedy)}"
    if grid.reader.options.drop:
        message += " in place of --drop"
        remedy = use(**remedy.arguments, drop=None)
    if "match_by_position" in remedy.arguments:
        message += " (row and column labels differ)"
    # Any text that is left inside the range is dashes, whose meaning only the user knows.
    dashes = _texts_in_leading_block(block, size)
    message += _describe_texts(dashes, len(block.lines), grid.offset)
    return reworded(error, message, None if dashes else remedy)


def _texts_in_leading_block(block: Block, size: int) -> list[TextCell]:
    last_line, last_position = block.lines[size - 1], block.positions[size - 1]
    return [
        cell for cell in block.texts if cell.line <= last_line and cell.position <= last_position
    ]


def _range_remedy(
    size: int, table: RowSource, grid: Grid, block: Block, rows: Labels, columns: Labels
) -> Remedy | None:
    """Return the options that read the top left square of this size, or None if none do."""
    last_position = block.positions[size - 1]
    texts = _texts_in_leading_block(block, size)
    has_words = not all(PLACEHOLDER.fullmatch(cell.text) for cell in texts)
    # A column of text that was removed, or a header one field short, would spoil the cut.
    has_gaps = last_position - block.positions[0] >= size or block.first_position > last_position
    if has_words or has_gaps or block.header_is_short:
        return None

    left = column_letters(grid.offset + 1 + block.first_position)
    right = column_letters(grid.offset + 1 + last_position)
    top = table.get_row_number(block.top_line)
    bottom = table.get_row_number(block.lines[size - 1])
    arguments: dict[str, str | bool] = {"cell_range": f"{left}{top}:{right}{bottom}"}

    rows = rows and rows[:size]
    columns = columns and columns[:size]
    by_position = grid.reader.options.match_by_position
    if not by_position and rows and columns and 2 * count_matches(rows, columns) < size:
        by_position = True
        arguments["match_by_position"] = True
    options = ReadOptions(match_by_position=by_position)
    try:
        assemble(block.body[None, :size, :size], rows, columns, options, "")
    except DataError:
        return None
    return use(**arguments)


def _describe_texts(texts: list[TextCell], row_count: int, offset: int) -> str:
    """Return a sentence about the cells of text, to follow a message, or "" if there are none."""
    if not texts:
        return ""
    [(commonest, count)] = Counter(cell.text for cell in texts).most_common(1)
    if 2 * count > len(texts):
        return f". Also, in {counted(count, 'cell')}, {explain_text(commonest)}"
    by_column = Counter(offset + 1 + cell.position for cell in texts)
    letters = [
        column_letters(column) for column in sorted(by_column) if 2 * by_column[column] > row_count
    ]
    where = f", mostly in columns {listing(letters, 3)}" if letters else ""
    return f". Also, {counted(len(texts), 'cell')} among the numbers hold text{where}"
