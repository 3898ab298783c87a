"""Rows of text cells, from delimited text, a spreadsheet or a data frame."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import batched, chain, islice
from typing import Any, NamedTuple, Protocol

from nodaltest.arrays import Floats
from nodaltest.errors import DataError
from nodaltest.network.labels import MIDNIGHT
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import SPREADSHEET_ERRORS, as_text

# The head of a table is held in memory. It has the maximum of rows, or the minimum if those have
# this many characters.
_HEAD_CHARACTERS = 200_000
_MIN_HEAD_ROWS = 12
_MAX_HEAD_ROWS = 2000
# The number of rows in a batch of rows.
_BATCH_ROWS = 20_000

# A spreadsheet's #N/A and #REF! are cells, and start no comment.
_SPREADSHEET_MARKS = "|".join(map(re.escape, sorted({"#n/a", "#na", *SPREADSHEET_ERRORS})))
_COMMENT = re.compile(rf"(?!(?:{_SPREADSHEET_MARKS})$)(#|%|//)", re.IGNORECASE)
COMMENT_MARKS = "#%/ "
FOOTNOTE = re.compile(
    r"(\*+\s*)?((data )?sources?|notes?|footnotes?|quelle|fuente|units?|n\.?b\.?)\s*:|\*+ |©",
    re.IGNORECASE,
)
COMMENT_OR_FOOTNOTE = re.compile(f"{_COMMENT.pattern}|{FOOTNOTE.pattern}", re.IGNORECASE)


class Row:
    """One record of a table, which starts on `line` (counted from 1).

    A record that came as text keeps it in `raw`, and is split into cells only when they are asked
    for, because NumPy parses most rows of a matrix straight from the text.
    """

    __slots__ = ("_cells", "delimiter", "line", "raw")

    def __init__(
        self, line: int, raw: str | None, delimiter: str = ",", cells: list[str] | None = None
    ) -> None:
        self.line = line
        self.raw = raw
        self.delimiter = delimiter
        self._cells = cells

    @property
    def cells(self) -> list[str]:
        if self._cells is None:
            try:
                self._cells = split_fields(self.raw or "", self.delimiter)
            except csv.Error as error:
                raise DataError(f"line {self.line}: {error}; check its quotation marks") from None
        return self._cells

    @property
    def is_blank(self) -> bool:
        # Most rows show otherwise at one end, without being split.
        if self.raw and (self.raw[0].isalnum() or self.raw[-1].isalnum()):
            return False
        return not any(self.cells)

    @property
    def filled(self) -> int:
        """Return the number of cells that are not blank."""
        cells = self.cells
        return len(cells) - cells.count("")

    @property
    def first_filled(self) -> str:
        """Return the first cell that is not blank, or "" for a blank row."""
        return next(filter(None, self.cells), "")

    @property
    def is_comment(self) -> bool:
        """Return whether the row starts with a comment mark: #, % or //."""
        return _COMMENT.match(self.first_filled) is not None

    @property
    def is_remark(self) -> bool:
        """Return whether the row is a comment that could not be the row of a hashtag (#word)."""
        return self.is_comment and not re.fullmatch(r"#\w+", self.first_filled)

    @property
    def is_footnote(self) -> bool:
        """Return whether the row starts as a footnote does, such as with "Source:"."""
        return FOOTNOTE.match(self.first_filled) is not None

    def get_uncommented_cells(self) -> list[str]:
        """Return the cells without the comment mark, which some programs put before a header."""
        if self.raw is not None:
            return split_fields(self.raw.lstrip(COMMENT_MARKS), self.delimiter)
        return [self.cells[0].lstrip(COMMENT_MARKS), *self.cells[1:]]

    def cut(self, columns: slice) -> Row:
        """Return the row with only these columns."""
        return Row(self.line, None, cells=self.cells[columns])


class TypedRow(Row):
    """A record of a format that stores names and cells apart, so that it is never a comment."""

    __slots__ = ()
    is_comment = False
    is_footnote = False


class NumericRow(TypedRow):
    """A record whose cells after the `first` are stored `numbers`, and become text on demand."""

    __slots__ = ("first", "numbers")

    def __init__(self, line: int, first: str, numbers: Floats) -> None:
        super().__init__(line, None)
        self.first, self.numbers = first, numbers

    @property
    def cells(self) -> list[str]:
        if self._cells is None:
            self._cells = [self.first, *map(as_text, self.numbers.tolist())]
        return self._cells


class ColumnBatch(NamedTuple):
    """Rows on consecutive lines, by column. Each is a chunked Arrow array, or a list of cells."""

    first_line: int
    columns: Sequence[Any]


type Batch = ColumnBatch | Sequence[Row]


class BatchConsumer(Protocol):
    """What a source needs to know of the table that its batches go into."""

    @property
    def names(self) -> Sequence[str]: ...

    @property
    def max_distinct_count(self) -> int:
        """The most distinct cells in any column so far. Each batch takes time in proportion."""


@dataclass
class RowSource:
    """A table whose first rows are in memory, and whose other rows can be read once.

    Attributes
    ----------
    head
        The first rows that are not blank. The layout and the header are found from them.
    tail
        The remaining rows.
    delimiter
        What separates the fields of text. It is None for a spreadsheet or a data frame.
    description
        The format in words, such as "comma-separated".
    offset
        The number of columns that were cut from the left.
    continued
        The lines, among those read so far, that continue a quoted field.
    read_batches
        A faster way to read the same rows as `iterate_batches`, with the same arguments.
    """

    head: list[Row]
    tail: Iterator[Row]
    delimiter: str | None
    description: str
    offset: int = 0
    continued: list[int] = field(default_factory=list)
    read_batches: Callable[[RowSource, int, BatchConsumer], Iterator[Batch]] | None = None

    @property
    def typed(self) -> bool:
        """Return whether the format stores the columns' names apart from their cells."""
        return isinstance(self.head[0], TypedRow)

    def iterate_rows(self) -> Iterator[Row]:
        return chain(self.head, self.tail)

    def iterate_batches(self, start: int, consumer: BatchConsumer) -> Iterator[Batch]:
        """Yield the rows from index `start` of the head on."""
        if self.read_batches is not None:
            return self.read_batches(self, start, consumer)
        return batched(chain(self.head[start:], self.tail), _BATCH_ROWS, strict=False)

    def get_row_number(self, line: int) -> int:
        """Return the row that a spreadsheet would give this line, which is what --range counts."""
        return line - sum(continued < line for continued in self.continued)


def create_row_source(
    rows: Iterable[Row], delimiter: str | None, description: str, options: ReadOptions
) -> RowSource:
    """Return the rows as a source, after --range and --skip-rows have been applied."""
    tail = iter(rows)
    offset = 0
    cell_range = options.range_slices()
    if cell_range:
        row_range, column_range = cell_range
        tail = (row.cut(column_range) for row in islice(tail, row_range.start, row_range.stop))
        offset = column_range.start
    if options.skip_rows:
        tail = (row for row in tail if row.line > options.skip_rows)

    head = []
    characters = 0
    for row in tail:
        if not row.is_blank:
            head.append(row)
            characters += len(row.raw) if row.raw is not None else 4 * len(row.cells)
        row_limit = _MAX_HEAD_ROWS if characters < _HEAD_CHARACTERS else _MIN_HEAD_ROWS
        if len(head) >= row_limit:
            break
    if not head:
        if cell_range or options.skip_rows:
            raise DataError("--range or --skip-rows leaves nothing")
        raise DataError("the file is empty", code="empty_file")
    return RowSource(head, tail, delimiter, description, offset)


def convert_to_cells(column: Any) -> list[str]:
    """Return an Arrow array or a list of stored values as cells. Midnight becomes a plain date."""
    values = column.to_pylist() if hasattr(column, "to_pylist") else column
    if set(map(type, values)) == {str}:
        return list(map(str.strip, values))
    return [
        as_text(value).removesuffix(MIDNIGHT) if isinstance(value, datetime) else as_text(value)
        for value in values
    ]


def create_csv_reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """Return a reader of these lines. A space as `delimiter` stands for any run of white space."""
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip(" ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def split_fields(line: str, delimiter: str) -> list[str]:
    """Return a line's fields, unquoted and stripped."""
    return list(map(str.strip, next(create_csv_reader([line], delimiter)))) or [""]
