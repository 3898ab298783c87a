"""Find where a matrix starts, and parse its rows, setting titles and footnotes aside.

Whether the first row and column are labels is not decided here, so both are kept as text.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import batched, chain, islice

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import DataError, counted
from nodaltest.limits import MAX_NODES, check_size
from nodaltest.network.labels import count_matches, duplicates
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import (
    NAN,
    CellReader,
    Number,
    choose_decimal,
    explain_text,
    is_number,
    is_value,
)
from nodaltest.read.tables.rows import NumericRow, Row, RowSource

# Room for labels, totals and notes around the largest network allowed.
_MARGIN = 100
# A table with more text among its numbers is refused at once, which bounds the memory used.
_MOST_TEXT_CELLS = 100_000
# A batch size: NumPy parses this many rows at once.
_BATCH_ROWS = 32
_DIGIT = re.compile(r"\d")
_QUOTED_FIRST_FIELD = re.compile(r' *"((?:[^"]|"")*)" *')


@dataclass
class GridRow:
    """A row's `first` cell as text, and the `rest` as numbers.

    A cell of `rest` that is not a number is NaN there, and is kept in `texts` under its index.
    """

    line: int
    first: str
    rest: Floats
    texts: dict[int, str] = field(default_factory=dict)


@dataclass
class Grid:
    """The parsed rows of a matrix, which may still differ in width.

    `header` is a row of names above the numbers, and `top` is the text of the first row of
    numbers. `skipped` has the rows that are neither. `offset` counts the columns cut from the left.
    """

    header: Row | None
    top: list[str]
    rows: list[GridRow]
    skipped: list[Row]
    reader: CellReader
    offset: int


def read_grid(table: RowSource, options: ReadOptions) -> Grid:
    """Return the table's header and rows of numbers. This reads the table to its end."""
    if not any(_holds_values(row, options) for row in table.head):
        raise _no_numbers_error(table, options)
    _check_width(table.head, options)
    table = _without_left_margin(table, options)
    header, start = _find_header(table.head, options)
    if header is None and _is_triangle(table.head[start:]):
        # Only its last rows show its size, and text is far quicker to pass over than to parse.
        rest = list(islice(table.tail, MAX_NODES + _MARGIN))
        _check_width(rest[-12:], options)
        table = replace(table, tail=chain(rest, table.tail))
    reader = CellReader(options.decimal or _find_decimal_mark(table, start, options), options)

    above = [row for row in table.head[:start] if header is None or row.line != header.line]
    grid = Grid(header, top=[], rows=[], skipped=above, reader=reader, offset=table.offset)
    names = set(header.cells) - {""} if header else set()
    # A row of text is a footnote if no numbers follow it, and a faulty row if some do.
    undecided: list[Row] = []
    text_cells = 0
    for row, parsed in _parse_plain_rows(chain(table.head[start:], table.tail), reader):
        if parsed is None:
            if not row.filled:
                continue
            if _is_annotation(row, header, names, options):
                grid.skipped.append(row)
                continue
            if not (row.cells[0] in names or _holds_values(row, options)):
                undecided.append(row)
                check_size(len(undecided) - _MARGIN)
                continue
            parsed = _parse_row(row, reader)
        if grid.rows:
            grid.rows += [_parse_row(text_row, reader) for text_row in undecided]
        else:
            grid.top = row.cells
            grid.skipped += undecided
        undecided.clear()
        grid.rows.append(parsed)
        text_cells += len(parsed.texts)
        if text_cells > _MOST_TEXT_CELLS and parsed.texts:
            raise DataError(f"line {row.line}: {explain_text(next(iter(parsed.texts.values())))}")
        if max(len(grid.rows), len(parsed.rest)) > MAX_NODES + _MARGIN:
            raise DataError(
                f"line {row.line}: more than the limit of {MAX_NODES:,} nodes; "
                "if this is an edge list, give --layout edges"
            )
    if not grid.rows:
        raise _no_numbers_error(table, options)
    grid.skipped = sorted(grid.skipped + undecided, key=lambda row: row.line)
    return grid


def make_rectangular(rows: list[GridRow]) -> None:
    """Pad or trim the rows to their usual width, or raise an error for one that cannot be."""
    widths = [len(row.rest) for row in rows]
    if len(set(widths)) == 1:
        return
    frequency = Counter(widths)
    width = max(frequency, key=lambda each: (frequency[each], each))
    is_triangle = len(rows) > 2 and all(step == 1 for step in np.diff(widths))
    for number, row in enumerate(rows, 1):
        excess_is_blank = np.isnan(row.rest[width:]).all() and all(at < width for at in row.texts)
        # Editors trim the tab before a blank last cell of the diagonal.
        lost_corner = (
            number == len(rows) > 2
            and len(row.rest) == width - 1 > 1
            and np.isnan(rows[-2].rest[-2])
        )
        if len(row.rest) < width and (is_triangle or lost_corner):
            row.rest = np.concatenate([row.rest, np.full(width - len(row.rest), NAN)])
        elif len(row.rest) >= width and excess_is_blank:
            row.rest = row.rest[:width]
        else:
            raise DataError(
                f"line {row.line} has {counted(len(row.rest) + 1, 'field')} where other rows have "
                f"{width + 1}; mend it, quote labels that hold the delimiter, or pick the table "
                "out with --skip-rows or --range; for a sender and its receivers on each line, "
                "give --layout neighbours",
                code="wrong_field_count",
            )


def _holds_values(row: Row, options: ReadOptions) -> bool:
    """Return whether most of a sample of the row's cells, after its first, are values."""
    cells = list(filter(None, row.cells))
    if len(cells) < 2 or row.is_footnote:
        return False
    sample = cells[1 :: 1 + len(cells) // 8]
    return 2 * sum(is_value(cell, options) for cell in sample) > len(sample)


def _without_left_margin(table: RowSource, options: ReadOptions) -> RowSource:
    """Return the table without the blank columns to the left of its numbers."""
    if any(row.cells[0] and _holds_values(row, options) for row in table.head):
        return table
    data = [row for row in table.head if _holds_values(row, options)]
    margin = min(row.cells.index(row.first_filled) for row in data)
    # A name above a blank column makes it a column of missing values, not a margin.
    if any(row.filled > 2 and any(row.cells[:margin]) for row in table.head):
        return table
    columns = slice(margin, None)
    head = [row.cut(columns) for row in table.head if any(row.cells[columns])]
    tail = (row.cut(columns) for row in table.tail)
    return replace(table, head=head, tail=tail, offset=table.offset + margin)


def _find_header(head: list[Row], options: ReadOptions) -> tuple[Row | None, int]:
    """Return the row of names, if there is one, and the index in `head` of the row after it."""
    # A row is full if it has most of the cells of a typical row, taken from below any titles.
    fills = sorted(row.filled for row in head[len(head) // 3 :][:7])
    full = max(2, 0.7 * (fills[len(fills) // 2] - 1))
    full_rows_of_values = (
        index
        for index, row in enumerate(head)
        if row.filled >= max(3, full) and not row.is_remark and _holds_values(row, options)
    )
    first_full = next(full_rows_of_values, len(head))

    # The usual cases need no search: no header, or one on the first line that names the rows.
    if first_full == 0:
        return None, 0
    if first_full == 1 < len(head) and not (head[0].is_comment or _holds_values(head[0], options)):
        if head[0].filled >= full and head[1].cells[0] in head[0].cells[1:]:
            return head[0], 1

    data = [row for row in head if _holds_values(row, options)]
    first_column = [row.cells[0] for row in data]
    width = len((head[first_full] if first_full < len(head) else data[-1]).cells)
    # The header names the most rows; failing that it has the rows' width; and it comes last.
    header, start, best_score = None, 0, (0, False)
    for index, row in enumerate(head[:first_full]):
        if row.filled < full or row.is_footnote or _holds_values(row, options):
            continue
        candidate = Row(row.line, None, cells=row.get_uncommented_cells()) if row.is_remark else row
        rows_named = count_matches(first_column, candidate.cells)
        if 2 * rows_named <= len(first_column):
            rows_named = 0
        fits_width = abs(len(candidate.cells) - width) <= 1 and not row.is_remark
        if (rows_named or fits_width) and (rows_named, fits_width) >= best_score:
            header, start, best_score = candidate, index + 1, (rows_named, fits_width)
    return header, start


def _is_triangle(rows: list[Row]) -> bool:
    """Return whether each of the last three rows is one cell longer than the row before."""
    widths = [len(row.cells) for row in rows[-4:]]
    return np.diff(widths).tolist() == [1, 1, 1]


def _check_width(head: list[Row], options: ReadOptions) -> None:
    """Refuse a table whose first rows have too many nodes, since all of it would take minutes."""
    long = [row for row in head[:12] if row.raw is None or len(row.raw) >= MAX_NODES]
    rows = [row for row in long if len(row.cells) > MAX_NODES and _holds_values(row, options)]
    if not rows:
        return
    if options.labels is None:
        first = [row.cells[0] for row in rows]
        has_row_labels = not duplicates(first) and all(cell.isdigit() for cell in first[1:])
    else:
        has_row_labels = options.labels in ("both", "rows")
    columns = zip(*(row.cells for row in rows), strict=False)
    numeric = [any(map(is_number, column)) for column in columns]
    nodes = sum(numeric[1:] if has_row_labels else numeric)
    check_size(nodes - len(options.drop))


def _no_numbers_error(table: RowSource, options: ReadOptions) -> DataError:
    for row in table.head[1:]:
        text = next((cell for cell in row.cells[1:] if not is_value(cell, options)), None)
        if text is not None and row.filled > 2:
            return DataError(f"line {row.line}: {explain_text(text)}")
    return DataError(
        f"found no table of numbers in this {table.description} data; a network needs at least "
        "3 nodes. If it has them, give --delimiter, --layout edges or --layout neighbours"
    )


def _is_annotation(row: Row, header: Row | None, names: set[str], options: ReadOptions) -> bool:
    """Return whether a row is a repeated header, a comment, a footnote or a lone cell.

    A row that starts with one of the header's `names` is a node's, whatever it looks like.
    """
    corner = header.cells[0] if header else None
    if header is not None and row.cells == header.cells:
        return True
    if row.cells[0] in names and row.cells[0] != corner:
        return False
    # Under a header, a row with no label and no number gives units or draws a rule.
    if header is not None and not row.cells[0] and not any(map(is_number, row.cells)):
        return True
    if row.is_comment:
        mark_stands_alone = row.first_filled[1:2] in ("", " ")
        return mark_stands_alone or not _holds_values(row, options)
    return row.is_footnote or (row.filled == 1 and row.cells[0] != corner)


def _find_decimal_mark(table: RowSource, start: int, options: ReadOptions) -> str:
    """Return the decimal mark of the rows of the table's head, from index `start`."""
    rows = table.head[start:]
    if table.delimiter == "," and all(row.raw is not None and '"' not in row.raw for row in rows):
        return "."
    rows = [row for row in rows if _holds_values(row, options)]
    if all(row.raw is not None and "," not in row.raw and "." not in row.raw for row in rows):
        return "."

    def is_evidence(cell: str, row_index: int, column_index: int) -> bool:
        # The first row and column may be numeric labels, whose integers say nothing of the data.
        if column_index == 0:
            return is_number(cell) and not cell.isdigit()
        could_be_header = row_index == 0 and start == 0
        return not (could_be_header and cell.isdigit())

    cells = (
        (row.line, cell)
        for row_index, row in enumerate(rows)
        for column_index, cell in enumerate(row.cells)
        if is_evidence(cell, row_index, column_index)
    )
    return choose_decimal(cells, table.delimiter)


def _parse_row(row: Row, reader: CellReader) -> GridRow:
    """Return any row parsed, reading each of its distinct texts once."""
    cells = row.cells[1:]
    # A stored number is apart from a text that looks the same, and may mean another.
    distinct_texts = {cell for cell in cells if type(cell) is not Number}
    meaning = {cell: reader.read(cell) for cell in distinct_texts}
    numbers = [reader.read(cell) if type(cell) is Number else meaning[cell] for cell in cells]
    texts = {}
    if None in meaning.values():
        texts = {index: cell for index, cell in enumerate(cells) if numbers[index] is None}
    return GridRow(row.line, row.cells[0], np.array(numbers, float), texts)


def _parse_plain_rows(
    rows: Iterable[Row], reader: CellReader
) -> Iterator[tuple[Row, GridRow | None]]:
    """Yield each row, and its numbers if all are plain after its first field, or else None."""
    for batch in batched(rows, _BATCH_ROWS, strict=False):
        fields = {row.line: found for row in batch if (found := _split_first_field(row, reader))}
        numbers = _load_numbers([rest for _, rest in fields.values()], batch[0].delimiter)
        numbers_by_line = dict(zip(fields, numbers, strict=True))
        for row in batch:
            if (rest := numbers_by_line.get(row.line)) is not None:
                yield row, GridRow(row.line, fields[row.line][0], rest)
            elif isinstance(row, NumericRow) and not (
                reader.has_tokens or np.isnan(row.numbers).all()
            ):
                yield row, GridRow(row.line, row.first, row.numbers)
            else:
                yield row, None


def _load_numbers(lines: list[str], mark: str) -> list[Floats | None]:
    """Return each line's numbers, or None for a line that has anything else."""
    if lines:
        delimiter = None if mark == " " else mark
        with suppress(ValueError):
            numbers = np.loadtxt(lines, delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
            if len(numbers) == len(lines):
                return list(numbers)
    return [None] if len(lines) == 1 else [_load_numbers([line], mark)[0] for line in lines]


def _split_first_field(row: Row, reader: CellReader) -> tuple[str, str] | None:
    """Return a row's first field, and the rest as NumPy spells numbers, unless it has none."""
    if row.raw is None or reader.has_tokens:
        return None
    mark = row.delimiter
    raw = row.raw.lstrip() if mark == " " else row.raw
    if quoted := _QUOTED_FIRST_FIELD.match(raw):
        first = quoted[1].replace('""', '"')
        rest = raw[quoted.end() :]
        if mark != " " and not rest.startswith(mark):
            return None
        rest = rest.removeprefix(mark)
    else:
        first, _, rest = raw.partition(mark)
    could_be_annotation = first.lstrip().startswith(("#", "%", "//", "*")) or ":" in first
    if could_be_annotation or "\t" in first or not _DIGIT.search(rest):
        return None

    if reader.decimal == ",":
        if mark == "," or "." in rest:
            return None
        rest = rest.replace(",", ".")
    if "N" in rest:
        rest = rest.replace("NA", "nan")
    if mark != " ":
        padded = f"{mark}{rest}{mark}"
        blank = 2 * mark
        if blank in padded:
            # Adjacent blanks share a delimiter, so one pass fills only every other one.
            filled = f"{mark}nan{mark}"
            rest = padded.replace(blank, filled).replace(blank, filled)[1:-1]
    return first.strip(), rest
