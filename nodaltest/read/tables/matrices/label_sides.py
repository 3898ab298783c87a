"""Decide whether a matrix's first row and column are labels, which may well be numbers.

Throughout, `top` is the first row and `first` the first column. Without the corner cell that they
share, they are `across` and `down`.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import DataError
from nodaltest.network.labels import count_matches, duplicates
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import is_value

# Data seldom has this many whole numbers that all rise, or that all differ and are above zero.
_FEWEST_CODES = 8


def label_sides(
    top: list[str], first: list[str], body: Floats, has_header: bool, options: ReadOptions
) -> tuple[bool, bool]:
    """Return whether `top` holds labels, and whether `first` does."""
    if options.labels:
        return options.labels in ("both", "columns"), options.labels in ("both", "rows")
    if options.two_mode:
        return _two_mode_sides(top, first, has_header, options)
    if has_header:
        return True, _has_row_labels_under_header(top, first, options)
    return _sides_without_header(top, first, body, options)


def is_mostly_text(cells: Sequence[str], options: ReadOptions) -> bool:
    """Return whether most of a dozen evenly spaced cells are not values."""
    sample = cells[:: 1 + len(cells) // 12]
    return 2 * sum(not is_value(cell, options) for cell in sample) > len(sample)


def look_like_codes(cells: Sequence[str]) -> bool:
    """Return whether the cells are numbers unlike data: counting up, rising or zero-padded."""
    if len(cells) < 2 or not _are_distinct_integers(cells):
        return False
    numbers = [int(cell.partition(".")[0]) for cell in cells]
    if numbers[0] in (0, 1) and numbers == list(range(numbers[0], numbers[0] + len(cells))):
        return True
    rising = len(cells) >= _FEWEST_CODES and all(a < b for a, b in pairwise(numbers))
    return rising or any(re.match(r"0\d", cell) for cell in cells)


def _are_distinct_integers(cells: Sequence[str]) -> bool:
    return all(re.fullmatch(r"\d{1,18}(\.0+)?", cell) for cell in cells) and not duplicates(cells)


def _are_labels(cells: Sequence[str], others: Floats, options: ReadOptions) -> bool:
    """Return whether a row or column that is one too many for a square differs from the rest."""
    if is_mostly_text(cells, options) or look_like_codes(cells):
        return True
    if not duplicates(cells) and sum(not is_value(cell, options) for cell in cells) > 1:
        return True
    return _are_distinct_integers(cells) and _are_mostly_fractions(others)


def _are_mostly_fractions(values: Floats) -> bool:
    is_fraction = np.nan_to_num(values[:50, :50], posinf=0, neginf=0) % 1 != 0
    return is_fraction.size > 0 and bool(is_fraction.mean() > 0.5)


def _has_row_labels_under_header(top: list[str], first: list[str], options: ReadOptions) -> bool:
    if not top[0] or is_mostly_text(first, options):
        return True
    named_in_header = count_matches(first, top[1:])
    if len(top) == len(first):
        # The table is already square with the first column as data.
        return named_in_header == len(top) - 1
    return 2 * named_in_header > len(first) or look_like_codes(first)


def _sides_without_header(
    top: list[str], first: list[str], body: Floats, options: ReadOptions
) -> tuple[bool, bool]:
    """Return whether each side holds labels, when the first row is mostly numbers."""
    corner, across, down = top[0], top[1:], first[1:]
    if not across or not down:
        return False, False
    inner = body[1:]
    inner_is_square = len(down) == len(across)
    if is_mostly_text(down, options):
        if len(first) == len(across):
            return not corner, True
        return not corner or _are_labels(across, inner, options) or inner_is_square, True

    corner_is_blank = corner.lower() in ("", "na", "nan") or not is_value(corner, options)
    shared = 0
    if corner_is_blank or _are_distinct_integers(across):
        shared = count_matches(down, across)
    sides_match = shared == min(len(down), len(across)) > 1
    if corner_is_blank:
        # A bare matrix has a blank corner only as part of a blank diagonal.
        blank_diagonal = inner_is_square and np.isnan(np.diagonal(inner)).all()
        if look_like_codes(across) and look_like_codes(down):
            return True, True
        if sides_match and not (blank_diagonal and _is_symmetric(top, first, inner)):
            return True, True
        if sides_match and _are_distinct_integers(across):
            raise _matching_sides_error()
        if not blank_diagonal and all(_are_labels(side, inner, options) for side in (across, down)):
            return True, True
        if not blank_diagonal and 2 * shared > len(down) and _are_distinct_integers(down):
            return True, True
    elif sides_match and len(across) > 2 and inner_is_square and _are_distinct_integers(across):
        if _are_mostly_fractions(inner):
            return True, True
        exceed_values = min(map(float, across)) > np.nanmax(inner, initial=0)
        if look_like_codes(across) or exceed_values or not _is_symmetric(top, first, inner):
            raise _matching_sides_error()

    if len(first) == len(top) + 1:
        return _are_labels(top, inner, options), False
    if len(top) == len(first) + 1:
        return False, _are_labels(first, body, options)
    return False, False


def _two_mode_sides(
    top: list[str], first: list[str], has_header: bool, options: ReadOptions
) -> tuple[bool, bool]:
    """Return whether each side holds labels, judging each alone, since no square is expected."""
    corner, across = top[0], top[1:]
    down = first if has_header else first[1:]
    if has_header and not corner:
        return True, True
    rows_are_named = is_mostly_text(down, options)
    # Beside named rows, a word in the corner may be just the first of them.
    corner_heads_both = not corner or (
        not is_value(corner, options) and (not rows_are_named or look_like_codes(across))
    )
    if corner_heads_both and _are_distinct_integers(across):
        if rows_are_named or _are_distinct_integers(down):
            return True, True

    has_column_labels = has_header or look_like_codes(top)
    first_column = down if has_column_labels else first
    has_row_labels = rows_are_named or look_like_codes(first_column)
    if not (has_column_labels or has_row_labels):
        if look_like_codes(across) and look_like_codes(down):
            raise _numeric_side_error("row and column")
    if not has_row_labels and _could_be_ids(first_column):
        raise _numeric_side_error("column")
    if not has_column_labels and _could_be_ids(across):
        raise _numeric_side_error("row")
    return has_column_labels, has_row_labels


def _could_be_ids(cells: Sequence[str]) -> bool:
    """Return whether the cells are distinct whole numbers above zero, which counts seldom are."""
    if len(cells) < 3 or not _are_distinct_integers(cells):
        return False
    numbers = [float(cell) for cell in cells]
    large_and_sorted = numbers == sorted(numbers) and numbers[0] > 99
    return min(numbers) > 0 and (len(cells) >= _FEWEST_CODES or large_and_sorted)


def _is_symmetric(top: list[str], first: list[str], inner: Floats) -> bool:
    """Return whether the whole table is symmetric, which would explain why its sides match."""
    return top == first and np.array_equal(inner, inner.T, equal_nan=True)


def _numeric_side_error(side: str) -> DataError:
    return DataError(
        f"the whole numbers in the first {side} could be labels or data; say which sides are "
        "labels with --labels both, --labels rows, --labels columns or --labels none",
        code="side_labels_or_data",
    )


def _matching_sides_error() -> DataError:
    return DataError(
        "the first row and column hold the same whole numbers, which could be labels or data; "
        "say which with --labels both or --labels none",
        code="labels_or_data",
    )
