"""Turn text into rows: find the delimiter, and split with `csv` or, if it is long, with pyarrow."""

import csv
import io
import re
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import IO

from nodaltest.errors import DataError
from nodaltest.read.decoding import MAX_LINE_CHARACTERS, iterate_lines
from nodaltest.read.options import ReadOptions
from nodaltest.read.source import check_bytes, spool_stream
from nodaltest.read.tables.cells import is_valid_number
from nodaltest.read.tables.rows import (
    FOOTNOTE,
    Batch,
    BatchConsumer,
    ColumnBatch,
    Row,
    RowSource,
    create_csv_reader,
    create_row_source,
    split_fields,
)

# The rarer delimiters come first, and so win where the evidence is equal.
_DELIMITER_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_LABEL_AND_NUMBERS = re.compile(r"[^,]*(?:,[-+.\w]*){3,}")
_NETWORKX_ATTRIBUTES = re.compile(r" \{(?:'weight': (?:np\.\w+\()?([^,})]+)\)?)?\}$")

# The delimiter is found from the most lines, or from the fewest once they have this many
# characters.
_SAMPLE_CHARACTERS = 40_000
_FEWEST_SAMPLE_LINES = 5
_MOST_SAMPLE_LINES = 60
_MOST_LINES_IN_A_FIELD = 50
# The rest of a long list is read in blocks that fit the cache, unless it has many distinct cells.
# The first is short, so that a list with too many nodes is refused soon.
_FIRST_BLOCK_BYTES = 1 << 19
_MIN_BLOCK_BYTES = 1 << 22
_BYTES_PER_DISTINCT_CELL = 50
# pyarrow repays its import from about this much text.
_MIN_ARROW_BYTES = 1 << 18


def read_delimited(
    stream: IO[bytes], text: IO[str], options: ReadOptions, encoding: str
) -> RowSource:
    """Return the rows of `text`, which decodes `stream`, reading only as far as their head."""
    lines = iterate_lines(text)
    cell_range = options.range_slices()
    rows_above_range = cell_range[0].start if cell_range else 0
    skipped = list(islice(lines, max(options.skip_rows, rows_above_range)))
    sample = _take_sample(lines)

    from_networkx = bool(sample) and all(
        line.endswith("}") and _NETWORKX_ATTRIBUTES.search(line) for line in sample
    )
    if from_networkx:
        sample = list(map(_with_bare_weight, sample))
        lines = map(_with_bare_weight, lines)

    delimiter = options.delimiter
    # Excel lets a first line such as sep=; declare the delimiter.
    if sample and (declared := re.fullmatch(r'"?sep=([^"])"?[,;\t]*', sample[0])):
        delimiter = delimiter or declared[1]
        sample[0] = ""
    delimiter = delimiter or _guess_delimiter(sample)
    description = f"{_DELIMITER_NAMES.get(delimiter, repr(delimiter))}-separated"
    if encoding != "utf-8":
        description += f" {encoding}"

    continued: list[int] = []
    rows = _records(chain(skipped, sample, lines), delimiter, continued)
    source = replace(create_row_source(rows, delimiter, description, options), continued=continued)
    if not (cell_range or from_networkx):
        source.read_batches = partial(_read_batches, stream, text, encoding)
    return source


def _take_sample(lines: Iterator[str]) -> list[str]:
    sample = []
    characters = 0
    for line in lines:
        sample.append(line)
        characters += len(line)
        enough = _MOST_SAMPLE_LINES if characters < _SAMPLE_CHARACTERS else _FEWEST_SAMPLE_LINES
        if len(sample) >= enough:
            break
    return sample


def _read_batches(
    stream: IO[bytes],
    text: IO[str],
    encoding: str,
    source: RowSource,
    start: int,
    consumer: BatchConsumer,
) -> Iterator[Batch]:
    """Yield the head's rows from `start` on, and then the rest of the text a block at a time."""
    assert source.delimiter is not None
    yield source.head[start:]
    line = max([source.head[-1].line, *source.continued[-1:]]) + 1
    # Blocks are cut from UTF-8 at its line feeds, so any other text is converted first.
    is_plain = encoding == "utf-8" and getattr(text, "newlines", None) in (None, "\n", "\r\n")
    text.seek(0)
    with nullcontext(stream) if is_plain else spool_stream(text) as content:
        for _ in range(line - 1):
            content.readline()
        size = _FIRST_BLOCK_BYTES
        while block := _read_records(content, size, source.delimiter):
            check_bytes(content.tell())
            line = yield from _parse_block(block, line, source, len(consumer.names))
            size = _MIN_BLOCK_BYTES + _BYTES_PER_DISTINCT_CELL * consumer.max_distinct_count


def _read_records(content: IO[bytes], size: int, delimiter: str) -> bytes:
    """Read `size` bytes, and on to the end of the record in which they end."""
    parts = [content.read(size), content.readline(MAX_LINE_CHARACTERS)]
    # A field that is still open began in one of the last lines.
    window = (parts[0][-_SAMPLE_CHARACTERS:] + parts[1]).splitlines()
    last_lines = window[len(parts[0]) > _SAMPLE_CHARACTERS :][-_MOST_LINES_IN_A_FIELD:]

    def read_more() -> bytes:
        parts.append(content.readline(MAX_LINE_CHARACTERS))
        return parts[-1]

    lines = (
        line.decode(errors="replace").rstrip() for line in chain(last_lines, iter(read_more, b""))
    )
    continued: list[int] = []
    # Parsing the block raises any such error again, with its line.
    with suppress(DataError):
        for row in _records(lines, delimiter, continued):
            if max([row.line, *continued[-1:]]) >= len(last_lines):
                break
    return b"".join(parts)


def _parse_block(
    block: bytes, line: int, source: RowSource, width: int
) -> Generator[Batch, None, int]:
    """Yield the rows of a block that starts on this `line`, and return the next line's number.

    pyarrow parses a long, regular block. Any other is halved, until its parts are short enough for
    `csv`, so that a few odd lines cost little.
    """
    assert source.delimiter is not None
    if len(block) >= _MIN_ARROW_BYTES:
        from nodaltest.read.tables.arrow_csv import parse_regular_block

        if (columns := parse_regular_block(block, source.delimiter, width)) is not None:
            yield ColumnBatch(line, columns)
            return line + len(columns[0])
        content = io.BytesIO(block)
        first_half = _read_records(content, len(block) // 2, source.delimiter)
        if second_half := content.read():
            line = yield from _parse_block(first_half, line, source, width)
            return (yield from _parse_block(second_half, line, source, width))
    lines = list(iterate_lines(io.TextIOWrapper(io.BytesIO(block), "utf-8")))
    yield list(_records(iter(lines), source.delimiter, source.continued, line))
    return line + len(lines)


def _with_bare_weight(line: str) -> str:
    """Return a line of networkx's write_edgelist with its weight in place of its dictionary."""
    return _NETWORKX_ATTRIBUTES.sub(lambda match: f" {match[1] or 1}", line)


def _records(
    lines: Iterator[str], delimiter: str, continued: list[int], first_line: int = 1
) -> Iterator[Row]:
    """Yield a row for each record, and append to `continued` the lines that continue one."""
    numbered = enumerate(lines, first_line)

    def continue_record(parts: list[str], number: int) -> Iterator[str]:
        """Yield a record's first line, and then as many more as `csv` asks for."""
        yield parts[0]
        for later_number, later_line in islice(numbered, _MOST_LINES_IN_A_FIELD):
            continued.append(later_number)
            parts.append(later_line)
            yield later_line
        raise DataError(
            f"line {number}: a quotation mark is never closed; mend it", code="unclosed_quote"
        )

    for number, line in numbered:
        if '"' in line and line.count('"') % 2 and line[0] not in "#%":
            parts = [line]
            # The row raises any error of `csv` again, with its line.
            with suppress(csv.Error):
                next(create_csv_reader(continue_record(parts, number), delimiter))
            line = " ".join(parts)
        yield Row(number, line, delimiter)


def _guess_delimiter(sample: list[str]) -> str:
    """Return the delimiter that best splits the sample into numbers and rows of equal width."""
    filled = [line for line in sample if line.strip()]
    data = [line for line in filled if not (line[:2] in ("# ", "% ") or FOOTNOTE.match(line))]
    lines = data or filled
    candidates = [mark for mark in _DELIMITER_NAMES if any(mark in line for line in lines)]
    if len(candidates) <= 1:
        return candidates[0] if candidates else ","
    if set(candidates) == {"\t", " "} and _mixes_tabs_and_spaces(lines):
        return " "
    if " " in candidates and _commas_separate_plain_numbers(lines):
        candidates.remove(" ")
    return max(candidates, key=lambda mark: _delimiter_score(lines, mark))


def _mixes_tabs_and_spaces(lines: list[str]) -> bool:
    """Return whether the lines are numbers of one width, with either mark between them."""
    tab_counts = {line.count("\t") for line in lines}
    widths = {len(line.split()) for line in lines}
    return len(tab_counts) > 1 and len(widths) == 1 and all(map(is_valid_number, lines[0].split()))


def _commas_separate_plain_numbers(lines: list[str]) -> bool:
    """Return whether most lines are like `Site 1,100,200,300`: a label and three numbers.

    Split at the space, such a line would also pass as a word and one long number.
    """
    matching = sum(_LABEL_AND_NUMBERS.fullmatch(line) is not None for line in lines)
    return matching > len(lines) / 2


def _delimiter_score(lines: list[str], mark: str) -> tuple[int, int]:
    """Return how many characters the mark turns into numbers, and how many rows share a width."""
    try:
        rows = [split_fields(line, mark) for line in lines]
    except csv.Error:
        return 0, 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths or (mark == " " and _spaces_are_inside_fields(lines, rows)):
        return 0, 0
    usual_width, usual_rows = max(widths.items(), key=lambda item: item[1] * min(item[0], 3))
    # A mark that is seen on a line or two belongs to a title or a label.
    if sum(widths.values()) <= min(2, len(lines) / 2):
        return 0, usual_rows
    # No two rows of a triangular matrix have the same width.
    is_triangle = usual_rows == 1 and len(widths) > 2
    numeric_characters = sum(
        len(cell) + 1
        for row in rows
        if len(row) > 1 and (is_triangle or len(row) == usual_width)
        for cell in row
        if is_valid_number(cell)
    )
    return numeric_characters, usual_rows


def _spaces_are_inside_fields(lines: list[str], rows: list[list[str]]) -> bool:
    """Return whether most lines, split at their spaces into `rows`, show another delimiter."""
    with_other_mark = 0
    for line, row in zip(lines, rows, strict=True):
        unquoted = re.sub(r'(?<!\S)"[^"]*"(?!\S)', " ", line).split() if '"' in line else row
        with_other_mark += any(
            cell.endswith(",") or (re.search("[,;|]", cell) and not is_valid_number(cell))
            for cell in unquoted
        )
    # Tabs that line up are the delimiter; ragged ones are padding.
    tabs = Counter(line.count("\t") for line in lines if "\t" in line and "\t\t\t" not in line)
    with_aligned_tabs = max(tabs.values(), default=0)
    return max(with_other_mark, with_aligned_tabs) > len(lines) / 2
