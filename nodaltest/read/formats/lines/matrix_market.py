"""Matrix Market files.

SciPy's parser is not used: it cuts 1.9 to an integer, reads 1,5 as 1, and pads a short array with
zeros, all without a word.

Reference: Boisvert, Pozo and Remington, "The Matrix Market Exchange Formats: Initial Design".
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.errors import DataError, counted, shorten
from nodaltest.network.network import Network
from nodaltest.read.arrays import SparseShape, from_array, layered_shape
from nodaltest.read.formats.lines.tokens import Token, count, counts_ties
from nodaltest.read.options import ReadOptions
from nodaltest.remedies import flags, use

_LAYOUTS = ("coordinate", "array")
_FIELDS = ("real", "double", "integer", "unsigned-integer", "pattern")
# What the cell across the diagonal is multiplied by.
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
# The size of a batch for NumPy's parser.
_LINES_AT_ONCE = 20_000


def read_matrix_market(lines: Iterator[str], options: ReadOptions) -> Network:
    """Return the network in a Matrix Market file, of coordinates or of a whole array."""
    filled = ((line, text) for line, text in enumerate(map(str.strip, lines), 1) if text)
    layout, field, mirror = _read_banner(*next(filled))
    body = (token for token in filled if token[1][0] != "%")
    line, text = next(body, (0, ""))
    if len(text.split()) != (3 if layout == "coordinate" else 2):
        raise DataError("the line that gives the size is missing or incomplete; mend it")
    rows, columns, *declared = (count((line, word)) for word in text.split())
    shape = (rows, columns)
    layered_shape(SparseShape(shape) if declared else shape, options)
    options.check_list_size(rows, sum(declared))
    if mirror and rows != columns:
        raise DataError(f"line {line}: a symmetric matrix must be square; mend the header")

    if layout == "coordinate":
        entries, entry_lines = _read_entries(body, declared[0], 2 if field == "pattern" else 3)
    elif mirror:
        # One triangle is stored, with its diagonal unless the matrix is skew-symmetric.
        entries, entry_lines = _read_entries(body, rows * (rows + mirror) // 2, 1)
    else:
        entries, entry_lines = _read_entries(body, rows * columns, 1)
    values = np.ones(len(entries)) if field == "pattern" else entries[:, -1]
    if "integer" in field:
        _check_lines(
            values != np.round(values),
            entry_lines,
            "the header declares integers, but this is not one",
        )
    # A code for missing must not be added to a repeat, or change sign across the diagonal.
    values = options.decoded(values)
    if layout == "array":
        matrix = _dense_matrix(values, rows, columns, mirror)
    else:
        values = np.ones(len(entries)) if counts_ties(options) else values
        matrix = _sparse_matrix(entries[:, :2], values, entry_lines, shape, mirror, options)
    return from_array(matrix, options, "Matrix Market matrix")


def _read_banner(line: int, text: str) -> tuple[str, str, int]:
    """Return the first line's layout and field, and the factor that mirrors a cell (0 for none)."""
    words = text.lstrip("% ").lower().split() + [""] * 4
    kind, layout, field, symmetry = words[1:5]
    if field == "complex":
        raise DataError("the matrix holds complex values; save it as real numbers")
    known = kind == "matrix" and layout in _LAYOUTS and field in _FIELDS and symmetry in _MIRRORS
    if not known or (layout, field) == ("array", "pattern"):
        raise DataError(
            f"line {line}: {shorten(text)!r} is not a Matrix Market header; write one such as "
            "'%%MatrixMarket matrix coordinate real general'"
        )
    return layout, field, _MIRRORS[symmetry]


def _read_entries(body: Iterator[Token], declared: int, width: int) -> tuple[Floats, Any]:
    """Return the numbers, of shape (declared, width), and the line of each row of them."""
    blocks, lines = [np.empty((0, width))], [np.empty(0, dtype=int)]
    while batch := list(islice(body, _LINES_AT_ONCE)):
        blocks.append(_parse_lines(batch, width))
        lines.append(np.array([line for line, _ in batch]))
    found = sum(map(len, blocks))
    if found != declared:
        raise DataError(
            f"the header promises {counted(declared, 'value')}, but the file is "
            f"{'shorter' if found < declared else 'longer'}, with {found:,}; "
            "save or download it again",
            code="wrong_count",
        )
    return np.concatenate(blocks), np.concatenate(lines)


def _parse_lines(batch: list[Token], width: int) -> Floats:
    """Return a batch of lines as numbers, of shape (lines, width).

    If NumPy refuses the batch, it is parsed again a line at a time, to name the one at fault.
    """
    with suppress(ValueError):
        block = np.loadtxt([text for _, text in batch], comments=None, ndmin=2)
        if block.shape[1] == width:
            return block
    rows = []
    for line, text in batch:
        try:
            # Fortran writes its exponents with a D.
            rows.append([float(word) for word in text.upper().replace("D", "E").split()])
        except ValueError:
            rows.append([])
        if not rows[-1] or "_" in text:
            raise DataError(
                f"line {line}: {shorten(text, 40)!r} is not plain numbers; mend it",
                code="not_plain_numbers",
            )
        if len(rows[-1]) != width:
            raise DataError(
                f"line {line} has {counted(len(rows[-1]), 'number')} where the header calls for "
                f"{width}; mend one of them",
                code="wrong_field_count",
            )
    return np.array(rows)


def _check_lines(wrong: Flags, lines: Any, cause: str) -> None:
    """Raise an error that names the line of the first entry that is `wrong`."""
    if wrong.any():
        raise DataError(
            f"line {lines[wrong.argmax()]}: {cause}; mend it or the header",
            code="entry_contradicts_header",
        )


def _dense_matrix(values: Floats, rows: int, columns: int, mirror: int) -> Floats:
    """Return the (rows, columns) matrix whose `values` run down the columns.

    If it is mirrored, they fill only its lower triangle.
    """
    if not mirror:
        return values.reshape(columns, rows).T
    matrix = np.zeros((rows, rows))
    upper = np.triu(np.ones((rows, rows), dtype=bool), int(mirror < 0))
    matrix[upper] = mirror * values
    matrix.T[upper] = values
    return matrix


def _sparse_matrix(
    ends: Floats, values: Floats, lines: Any, shape: Any, mirror: int, options: ReadOptions
) -> Any:
    """Return a sparse matrix with these `values`, and their mirror images if any.

    `ends` has shape (entries, 2), and counts rows and columns from one.
    """
    from scipy.sparse import coo_array

    inside = (ends >= 1) & (ends <= shape) & (ends == np.round(ends))
    _check_lines(
        ~inside.all(axis=1), lines, f"there is no such cell in {shape[0]} rows of {shape[1]}"
    )
    row, column = ends.astype(np.int64).T - 1
    if mirror < 0:
        _check_lines(
            (row == column) & (values != 0), lines, "a skew-symmetric diagonal must be zero"
        )
    if mirror:
        off = row != column
        row, column = np.append(row, column[off]), np.append(column, row[off])
        values = np.append(values, mirror * values[off])
    cells = np.sort(row * shape[1] + column)
    again = np.diff(cells) == 0
    if again.any() and not options.sum_repeats:
        first, second = divmod(int(cells[again.argmax()]), shape[1])
        twice = f"row {first + 1}, column {second + 1} is listed twice"
        if mirror:
            raise DataError(
                f"{twice}, or in both triangles of a symmetric matrix; declare it general, or add "
                "repeats up with --sum-repeats",
                code="repeated_symmetric_cell",
            )
        remedy = use(sum_repeats=True)
        raise DataError(
            f"{twice}; add repeats up with {flags(remedy)}", remedy, code="repeated_cell"
        )
    return coo_array((values, (row, column)), shape=shape)
