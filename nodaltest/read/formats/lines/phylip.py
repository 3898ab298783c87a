"""PHYLIP distances: the number of nodes, and then for each its name and its row, which may wrap.

Reference: Felsenstein, the PHYLIP documentation, "Distance matrix programs".
"""

from collections import Counter
from collections.abc import Callable, Iterator
from copy import copy
from itertools import islice, product, tee
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import DataError, counted, shell_text, shorten
from nodaltest.limits import MAX_NODES, MIN_NODES, check_size
from nodaltest.network.labels import duplicates
from nodaltest.network.network import Network
from nodaltest.read.assemble import assemble
from nodaltest.read.formats.lines.tokens import Token, count, numbers
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import CellReader, is_number, is_valid_number, is_value
from nodaltest.read.tables.declarations import could_be_date
from nodaltest.read.tables.rows import split_fields

_NAME_WIDTH = 10
_SAMPLE_LINES = 8
# The columns that row i of m holds.
_SHAPES: dict[str, Callable[[int, int], range]] = {
    "lower triangle": lambda i, m: range(i),
    "square matrix": lambda i, m: range(m),
    "lower triangle with diagonal": lambda i, m: range(i + 1),
    "upper triangle": lambda i, m: range(i + 1, m),
}


class _Layout(NamedTuple):
    """One way in which the rows may be written. `shape` is a key of `_SHAPES`.

    Strict PHYLIP gives a name exactly ten characters, which may include spaces and digits.
    """

    nodes: int
    delimiter: str
    strict: bool
    shape: str


class _WrongLayout(DataError):
    """The rows are not in the layout that was tried, though the first `rows_read` were."""

    rows_read = 0


def read_phylip(lines: Iterator[str], options: ReadOptions) -> Network | None:
    """Return the distances, or None if the first number is a title above some other table.

    The file does not say which layout it has, so each is tried until one accounts for every line.
    """
    if options.skip_rows or options.cell_range or options.layout not in (None, "matrix"):
        return None
    filled = ((line, text) for line, text in enumerate(lines, 1) if text.strip(" \t,;"))
    line, text = next(filled)
    m = count((line, text.strip(" \t,;")))
    # A copy of a `tee` starts again from the first row, and reads the file no further than needed.
    [body] = tee((token for token in filled if not token[1].startswith("# ")), 1)
    sample = [text for _, text in islice(copy(body), _SAMPLE_LINES)]
    delimiter = options.delimiter or _guess_delimiter(sample)
    split = [_fields(text, delimiter) for text in sample]
    dated = could_be_date(m)
    if m < MIN_NODES or (dated and m > MAX_NODES) or len(sample) < 2 or _has_no_names(split):
        return None
    shapes = list(_SHAPES)
    padded = _is_padded_table(sample, delimiter)
    if padded:
        if all(is_number(fields[0]) for fields in split):
            return None
        # Read as a table, these would lose the node whose row is empty.
        shapes = ["lower triangle", "upper triangle"]

    reader = CellReader(options.decimal or ".", options)
    failures = {}
    strictness = (False, True) if delimiter == " " else (False,)
    for strict, shape in product(strictness, shapes):
        layout = _Layout(m, delimiter, strict, shape)
        try:
            return _distance_network(_read_rows(copy(body), layout, reader), layout, options)
        except _WrongLayout as failure:
            failures[layout] = failure
    if padded:
        return None
    # A date, or rows of one width, make a table, unless it began as a square of the declared size.
    _, alike = Counter(len(fields) for fields in split[1:]).most_common(1)[0]
    square = _Layout(m, delimiter, False, "square matrix")
    if (dated or alike > max(1, (len(split) - 1) / 2)) and failures[square].rows_read < 2:
        return None
    nearest = max(failures.values(), key=lambda failure: failure.rows_read)
    raise DataError(
        f"line {line} declares {m:,} nodes of PHYLIP distances, but {shell_text(nearest)}; mend "
        f"the file, or if that line is only a title, give --skip-rows {line}",
        code="bad_phylip_rows",
    )


def _guess_delimiter(sample: list[str]) -> str:
    """Return what parts the fields of these lines. A comma may also be a decimal mark."""
    later = "\n".join(text.strip() for text in sample[1:])
    if ";" in later or "\t" in later:
        return ";" if ";" in later else "\t"
    commas = "," in later and not any(map(is_valid_number, later.split()))
    return "," if commas else " "


def _fields(text: str, delimiter: str) -> list[str]:
    fields = split_fields(text.strip().rstrip(delimiter), delimiter)
    # Some programs put a tab after the name, and spaces between the numbers.
    if delimiter == "\t" and len(fields) == 2:
        return [fields[0], *fields[1].split()]
    return fields


def _is_padded_table(sample: list[str], delimiter: str) -> bool:
    """Return whether rows are filled out with blank cells, as a table's are but not PHYLIP's."""
    rows = [split_fields(text, delimiter) for text in sample]
    # One delimiter may end every line of either.
    if not any(row[-1] for row in rows):
        rows = [row[:-1] for row in rows]
    widths = [len(row) for row in rows[1:]]
    return len(set(widths)) == 1 and any("" in row for row in rows)


def _has_no_names(rows: list[list[str]]) -> bool:
    """Return whether the rows begin with values, where PHYLIP has names.

    Whole numbers can be names, unless they begin a triangle with zeros on its diagonal.
    """
    first = [fields[0] for fields in rows]
    if not all(map(is_number, first)):
        return False
    return not first[0].isdigit() or all(not fields[-1].strip("0.,") for fields in rows)


def _name_and_values(text: str, layout: _Layout, options: ReadOptions) -> tuple[str, list[str]]:
    """Split a row's first line into its node's name and the fields that follow."""
    if layout.strict:
        return text[:_NAME_WIDTH].strip(), text[_NAME_WIDTH:].split()
    fields = _fields(text, layout.delimiter)
    end = 1
    while layout.delimiter == " " and end < len(fields) and not is_value(fields[end], options):
        end += 1
    return " ".join(fields[:end]), fields[end:]


def _read_rows(
    body: Iterator[Token], layout: _Layout, reader: CellReader
) -> Iterator[tuple[str, Floats]]:
    """Yield each node's name and distances, or raise `_WrongLayout`."""
    for row in range(layout.nodes):
        line, text = next(body, (0, ""))
        if not line:
            raise _WrongLayout(f"the file ends after {counted(row, 'row')}")
        name, fields = _name_and_values(text, layout, reader.options)
        needed = len(_SHAPES[layout.shape](row, layout.nodes))
        while len(fields) < needed:
            _, text = next(body, (0, ""))
            more = _fields(text, layout.delimiter) if text else [""]
            # Under a numbered node, only an indent tells the rest of a row from a new one.
            if not is_number(more[0]) or (name.isdigit() and not text[0].isspace()):
                break
            fields += more
        if len(fields) != needed or (layout.strict and any(map(_is_decimal, name.split()))):
            raise _WrongLayout(
                f"the row of {shorten(name)!r} on line {line} has {counted(len(fields), 'value')} "
                f"where a {layout.shape} has {needed:,}"
            )
        try:
            values = numbers(line, fields, reader)
        except DataError as error:
            if row < 2:
                raise _WrongLayout(shell_text(error)) from None
            raise
        if layout.shape == "lower triangle with diagonal" and values[-1] not in (0, 1):
            raise _WrongLayout(f"the row on line {line} does not end on the diagonal")
        yield name, values
    if extra := next(body, None):
        raise _WrongLayout(f"more follows on line {extra[0]}")


def _is_decimal(word: str) -> bool:
    return is_number(word) and not word.isdigit()


def _distance_network(
    rows: Iterator[tuple[str, Floats]], layout: _Layout, options: ReadOptions
) -> Network:
    """Return the rows as a network, with a triangle mirrored across the diagonal."""
    m = layout.nodes
    names = []
    cells = []
    try:
        for name, row in rows:
            names.append(name)
            cells.append(row)
            # By now the first number is known to be a size, and not a title.
            if len(names) == MIN_NODES:
                check_size(m)
        if duplicates(names) and not options.match_by_position:
            raise _WrongLayout(f"two rows are named {shorten(duplicates(names)[0])!r}")
    except _WrongLayout as failure:
        failure.rows_read = len(names)
        raise
    values = np.zeros((m, m))
    for at, row in enumerate(cells):
        held = _SHAPES[layout.shape](at, m)
        values[at, held.start : held.stop] = row
        if layout.shape != "square matrix":
            values[held.start : held.stop, at] = row
    return assemble(values[None], names, names, options, f"PHYLIP {layout.shape}")
