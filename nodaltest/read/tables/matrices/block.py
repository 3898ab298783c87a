"""Make a grid one array, with its header fitted and its blank or textual columns removed."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import DataError, counted
from nodaltest.network.labels import count_matches
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import PLACEHOLDER, CellReader, is_number
from nodaltest.read.tables.matrices.grid import Grid, make_rectangular
from nodaltest.read.tables.matrices.label_sides import look_like_codes


class TextCell(NamedTuple):
    """A cell of text among the numbers. `position` is its column in the table, from 0."""

    line: int
    position: int
    text: str


@dataclass
class Block:
    """A rectangle of numbers, with the text of the row and column that may label it.

    Attributes
    ----------
    top
        The first row, corner included. With a header it stands above the body; without one, it is
        the text of the body's own first row.
    first
        The first column, with a cell for each row of the body.
    body
        The numbers to the right of `first`, with shape (rows, columns).
    top_line, lines
        The line of `top`, and of each row of the body.
    first_position, positions
        The column of the table, from 0, of `first` and of each column of the body.
    texts
        The cells that are NaN in the body because they hold text.
    header_is_short
        Whether the header was written with no corner cell.
    ignored
        The names of the columns of text that were removed.
    """

    top: list[str]
    first: list[str]
    body: Floats
    has_header: bool
    top_line: int
    lines: list[int]
    positions: list[int]
    texts: list[TextCell]
    header_is_short: bool
    first_position: int = 0
    ignored: list[str] = field(default_factory=list)

    def keep_columns(self, indices: Sequence[int]) -> None:
        """Keep only these columns of the body."""
        if len(indices) == len(self.positions):
            return
        self.body = self.body[:, indices]
        self.positions = [self.positions[index] for index in indices]
        self.top = [self.top[0], *(self.top[index + 1] for index in indices)]
        kept = set(self.positions)
        self.texts = [cell for cell in self.texts if cell.position in kept]

    def use_top_row_as_header(self) -> None:
        """Take the first row out of the body, once it has turned out to hold labels."""
        self.texts = [cell for cell in self.texts if cell.line != self.lines[0]]
        self.body = self.body[1:]
        self.first = self.first[1:]
        self.lines = self.lines[1:]

    def use_first_column_as_data(self, reader: CellReader) -> None:
        """Put the first column into the body, once it has turned out to hold no labels."""
        numbers = [reader.read(cell) for cell in self.first]
        for line, text, number in zip(self.lines, self.first, numbers, strict=True):
            if number is None:
                self.texts.append(TextCell(line, self.first_position, text))
        self.body = np.column_stack([np.array(numbers, dtype=float), self.body])
        self.top = ["", *self.top]
        self.positions = [self.first_position, *self.positions]


def make_block(grid: Grid, options: ReadOptions) -> Block:
    """Return the grid as a block. This empties `grid.rows`, so that the numbers are held once."""
    names = None
    top_line = grid.rows[0].line
    if grid.header and options.labels not in ("rows", "none"):
        names = grid.header.cells
        top_line = grid.header.line
    elif grid.header:
        grid.skipped = sorted([*grid.skipped, grid.header], key=lambda row: row.line)
    if names is None and _top_is_short_header(grid, options):
        names = grid.top
        del grid.rows[0]
    rows, grid.rows = grid.rows, []
    make_rectangular(rows)

    first = [row.first for row in rows]
    body = np.array([row.rest for row in rows])
    block = Block(
        top=_fit_header(names, top_line, body, first) if names else _fit_width(grid.top, body),
        first=first,
        body=body,
        has_header=names is not None,
        top_line=top_line,
        lines=[row.line for row in rows],
        positions=list(range(1, body.shape[1] + 1)),
        texts=[
            TextCell(row.line, index + 1, text) for row in rows for index, text in row.texts.items()
        ],
        header_is_short=bool(names and names[0] and len(names) == body.shape[1]),
    )
    del rows, body

    # A column with neither name nor content is a spacer, or follows a trailing delimiter.
    has_content = np.any(~np.isnan(block.body), axis=0)
    has_content[[cell.position - 1 for cell in block.texts]] = True
    names = block.top[1:]
    block.keep_columns([index for index, name in enumerate(names) if name or has_content[index]])
    if block.has_header and block.texts:
        _remove_text_columns(block, grid.reader)
    return block


def _remove_text_columns(block: Block, reader: CellReader) -> None:
    """Remove the columns of codes, names or remarks that stand beside the numbers.

    If one of them matches the header better than the first column does, it labels the rows.
    """
    words: dict[int, dict[int, str]] = defaultdict(dict)
    for line, position, text in block.texts:
        if not (PLACEHOLDER.fullmatch(text) or is_number(text)):
            words[position][line] = text
    textual = [
        index
        for index, position in enumerate(block.positions)
        if 2 * len(words[position]) > len(block.lines)
        or (words[position] and np.isnan(block.body[:, index]).all())
    ]
    too_wide = len(block.positions) - len(textual) > len(block.lines) + 1
    if not textual or (too_wide and len(textual) > 2 and not reader.options.two_mode):
        return

    def as_labels(index: int) -> list[str]:
        # A label such as NA or 004 was read as a value, so the header has to spell it.
        word_by_line = words[block.positions[index]]
        other_names = [name for name in block.top if name and name not in word_by_line.values()]
        spelling = {repr(reader.read(name)): name for name in other_names}
        return [
            word_by_line.get(line) or spelling.get(repr(value), f"{value:g}")
            for line, value in zip(block.lines, block.body[:, index].tolist(), strict=True)
        ]

    best = max(textual, key=lambda index: count_matches(as_labels(index), block.top))
    labels = as_labels(best)
    corner = block.top[best + 1]
    position = block.positions[best]
    relabel = count_matches(labels, block.top) > count_matches(block.first, block.top)

    # A column of text under a node's name is faulty data, and stays to be reported.
    nodes = {*block.first, *labels} if relabel else set(block.first)
    removed = [index for index in textual if block.top[index + 1] not in nodes]
    block.ignored = [block.top[index + 1] for index in removed if not (relabel and index == best)]
    block.keep_columns([index for index in range(len(block.positions)) if index not in removed])
    if relabel and best in removed:
        if count_matches(block.top[:1], labels):
            block.use_first_column_as_data(reader)
        block.first = labels
        block.top[0] = corner
        block.first_position = position


def _fit_width(cells: Sequence[str], body: Floats) -> list[str]:
    """Return the cells padded or cut to a corner and one for each column of the body."""
    width = body.shape[1] + 1
    return (list(cells) + [""] * width)[:width]


def _top_is_short_header(grid: Grid, options: ReadOptions) -> bool:
    """Return whether the first row is numeric names with no corner, as R's write.table gives."""
    if len(grid.rows) < 3 or options.labels in ("rows", "none"):
        return False
    if not len(grid.rows[0].rest) + 1 == len(grid.rows[1].rest) == len(grid.rows[2].rest):
        return False
    first = [row.first for row in grid.rows[1:]]
    return (
        options.labels is not None
        or 2 * count_matches(first, grid.top) > len(first)
        or (all(grid.top) and look_like_codes(grid.top))
    )


def _fit_header(names: list[str], line: int, body: Floats, first: list[str]) -> list[str]:
    """Return the header with a corner cell and then one name for each column of the body."""
    while not names[-1]:
        names = names[:-1]
    width = body.shape[1] + 1
    filled_columns = np.flatnonzero(~np.isnan(body).all(axis=0))
    filled_width = 1 + max(filled_columns + 1, default=0)
    names_all_rows = len(names) == len(first) == count_matches(first, names)
    one_short = len(names) == filled_width - 1 or (names_all_rows and len(names) == width - 1)
    if names[0] and one_short:
        names = ["", *names]
    if len(names) > width or len(names) < filled_width - 1:
        raise DataError(
            f"the header on line {line} has {counted(len(names), 'field')}, but the rows have "
            f"{width}; mend it, or leave it out with --skip-rows {line}"
        )
    return _fit_width(names, body)
