"""Summarise each column of an edge list once, for all the rules that assign roles.

Every summary is of all the rows, takes no account of their order, and leaves missing cells out.
So shuffling a list, or spoiling one of its cells, does not change what its columns seem to be.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import accumulate, compress
from operator import not_

import numpy as np

from nodaltest.arrays import Flags, Integers
from nodaltest.errors import DETAIL, listing, shorten
from nodaltest.network.labels import as_integer
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import (
    NumberCells,
    are_plain_numbers,
    is_formatted_number,
    is_number,
    is_value,
    select_cells,
    without_status_flag,
)
from nodaltest.read.tables.edges.column_names import TIME_PATTERNS
from nodaltest.read.tables.edges.node_ids import MISSING_ID_WORDS, NEGATIVE_CODE
from nodaltest.read.tables.table import Column

# Up to this share of a column's rows may be unlike the rest, without changing its kind.
STRAY_SHARE = 0.05
# Fewer numbers may be consecutive by chance: from 0, 1 or a large number, and from any other.
_FEWEST_ROW_NUMBERS = 6
_FEWEST_SERIAL_NUMBERS = 20
_MIN_LARGE_SERIAL_NUMBER = 100
_SHORT_INTEGER = re.compile(r"[0-9]{1,18}(\.0+)?")
_MOST_COLUMNS_SHOWN = 24


def is_whole_number(cell: str) -> bool:
    """Return whether a cell is a whole number with no sign, even if it is written as 7.0."""
    return cell.isdecimal() or as_integer(cell).isdecimal()


def are_whole_numbers(cells: Iterable[str]) -> bool:
    return all(map(is_whole_number, cells))


def are_serial_numbers(cells: Sequence[str], rows: int) -> bool:
    """Return whether distinct cells are, in any order, among `rows` consecutive numbers."""
    if len(cells) < _FEWEST_ROW_NUMBERS or not all(map(_SHORT_INTEGER.fullmatch, cells)):
        return False
    numbers = [int(cell.partition(".")[0]) for cell in cells]
    lowest, highest = min(numbers), max(numbers)
    return highest - lowest < rows and (
        highest <= rows or rows >= _FEWEST_SERIAL_NUMBERS or lowest >= _MIN_LARGE_SERIAL_NUMBER
    )


class ColumnProfile:
    """What a column holds. `rows` counts its rows, and `distinct` its distinct `cells`.

    Its *known* cells are those that are not missing. A lone negative number, such as -1 or -99,
    counts as missing here, since it is often a code for that.
    """

    def __init__(self, column: Column, options: ReadOptions) -> None:
        self.name = column.name
        self.cells = column.cells
        self.codes = column.codes
        self.rows = len(self.codes)
        self.distinct = len(self.cells)
        self.is_empty = not any(self.cells)
        self._options = options

        self._counts = column.counts()
        self._has_only_plain_numbers = are_plain_numbers(self.cells)
        self.is_known = self._flag_known_cells()
        self._known_cells = select_cells(self.cells, self.is_known)
        self._known_counts = self._counts[self.is_known].tolist()
        self._known_rows = sum(self._known_counts)
        # Missing cells that are common are a category of their own, as in a column of 1 or blank.
        self._has_stray_missing = (
            0 < self.rows - self._known_rows <= max(1, STRAY_SHARE * self.rows)
        )
        self.categories = len(self._known_cells) if self._has_stray_missing else self.distinct
        self.is_constant = self.categories == 1 < self.rows

    @cached_property
    def ids(self) -> set[str]:
        """Return the known cells, with 7.0 spelt as 7."""
        if all(map(str.isdecimal, self._known_cells)):
            return set(self._known_cells)
        return set(map(as_integer, self._known_cells))

    @property
    def is_nearly_constant(self) -> bool:
        """Return whether all but a few rows have the same cell."""
        return bool(self.rows - self._counts.max(initial=0) <= max(1, STRAY_SHARE * self.rows))

    @property
    def is_unique(self) -> bool:
        """Return whether no known cell occurs twice."""
        return len(self._known_cells) == self._known_rows

    @cached_property
    def is_serial(self) -> bool:
        """Return whether the column numbers the rows."""
        return self.is_unique and are_serial_numbers(self._known_cells, self.rows)

    @cached_property
    def is_whole_numbers(self) -> bool:
        """Return whether the cells are whole numbers, so that they may be numbered nodes."""
        are_digits = self._known_rows > 0 and all(map(str.isdecimal, self._known_cells))
        return are_digits or self._nearly_all(is_whole_number)

    @cached_property
    def is_numbers(self) -> bool:
        """Return whether the cells are numbers of any kind."""
        return self._is_plain_numbers or self._nearly_all(is_number)

    @cached_property
    def times(self) -> str | None:
        """Return "years", "dates" or "Unix times" if the cells are such numbers, or else None."""
        for kind, pattern in TIME_PATTERNS.items():
            if self._nearly_all(pattern.fullmatch):
                return kind
        return None

    @cached_property
    def holds_values(self) -> bool:
        """Return whether most cells are numbers or truth values."""
        return self._is_plain_numbers or self._most(self._is_value)

    @cached_property
    def could_hold_values(self) -> bool:
        """Return whether most cells are values, or formatted numbers that the user can mend."""
        return self.holds_values or self._most(
            lambda cell: self._is_value(cell) or is_formatted_number(cell)
        )

    @cached_property
    def is_text(self) -> bool:
        """Return whether most cells are words, so that they may be names."""
        if self._is_plain_numbers:
            return False
        half = self._known_rows / 2
        if self._fails_in_at_most(half, lambda cell: is_number(without_status_flag(cell))):
            return False
        are_marks = all(is_value(cell, self._options) for cell in self._known_cells)
        return not (len(self._known_cells) <= 2 and are_marks)

    @property
    def kind(self) -> str:
        """Return a word or two for what the column holds, to show to the user."""
        if self.is_empty:
            return "empty"
        if self.is_constant:
            return "constant"
        if self.is_serial:
            return "row numbers"
        return self.times or ("numbers" if self.holds_values else "text")

    def similarity(self, other: ColumnProfile) -> float:
        """Return the Jaccard index of the columns' ids: those in both, over those in either."""
        shared = len(self.ids & other.ids)
        return shared / (len(self.ids) + len(other.ids) - shared) if shared else 0.0

    def share_equal_to(self, other: ColumnProfile) -> float:
        """Return the share of the rows with two known cells in which the two are the same."""
        code_by_cell = {cell: code for code, cell in enumerate(self.cells)}
        own_codes = np.array([code_by_cell.get(cell, -1) for cell in other.cells], np.int32)
        own, theirs = self._comparable_codes(other)
        return float(np.mean(own == own_codes[theirs])) if len(own) else 0.0

    def is_copy_of(self, other: ColumnProfile) -> bool:
        """Return whether the two columns agree in every row where both are known."""
        # Most pairs of columns differ within the first rows.
        for own, theirs in zip(self.codes[:100].tolist(), other.codes[:100].tolist(), strict=True):
            are_known = self.is_known[own] and other.is_known[theirs]
            if are_known and self.cells[own] != other.cells[theirs]:
                return False
        return self.share_equal_to(other) == 1

    def count_repeated_pairs_with(self, other: ColumnProfile) -> int:
        """Return how many rows repeat another's pair of cells in the two columns."""
        own, theirs = self._comparable_codes(other)
        keys = np.sort(own.astype(np.int64) * other.distinct + theirs)
        return int(np.count_nonzero(np.diff(keys) == 0))

    def is_function_of(self, other: ColumnProfile) -> bool:
        """Return whether rows that agree in the other column always agree in this one."""
        if self is other:
            return True
        if self.categories > other.distinct + 1:
            return False
        own, theirs = self._comparable_codes(other)
        mapping = np.zeros(other.distinct, own.dtype)
        # Most pairs of columns fail within the first rows.
        for rows in (slice(10_000), slice(None)):
            mapping[theirs[rows]] = own[rows]
            if (mapping[theirs[rows]] != own[rows]).any():
                return False
        return True

    def is_one_to_one_with(self, other: ColumnProfile) -> bool:
        """Return whether the two columns name the same things, as codes and their labels do."""
        return self.is_function_of(other) and other.is_function_of(self)

    def _flag_known_cells(self) -> Flags:
        """Flag each distinct cell that is not missing."""
        if isinstance(self.cells, NumberCells):
            is_known, is_signed = ~np.isnan(self.cells.values), self.cells.values < 0
        else:
            is_known = np.ones(self.distinct, dtype=bool)
            if not self._has_only_plain_numbers:
                given = {code.lower() for code in self._options.missing if not is_number(code)}
                words = MISSING_ID_WORDS | given
                is_missing = map(words.__contains__, map(str.lower, self.cells))
                is_known = ~np.fromiter(is_missing, bool, self.distinct)
            if "\n-" not in "\n" + "\n".join(self.cells):
                return is_known
            is_signed = np.fromiter((cell[:1] == "-" for cell in self.cells), bool, self.distinct)
        negative = np.flatnonzero(is_signed & is_known)
        if self._counts[negative].sum() == 1 and NEGATIVE_CODE.fullmatch(
            self.cells[int(negative[0])]
        ):
            is_known[negative] = False
        return is_known

    def _comparable_codes(self, other: ColumnProfile) -> tuple[Integers, Integers]:
        """Return both columns' codes, without the rows in which either has a stray missing cell."""
        keep: Flags | None = None
        for column in (self, other):
            if column._has_stray_missing:
                is_known = column.is_known[column.codes]
                keep = is_known if keep is None else keep & is_known
        if keep is None:
            return self.codes, other.codes
        return self.codes[keep], other.codes[keep]

    @cached_property
    def _is_plain_numbers(self) -> bool:
        return self._has_only_plain_numbers or are_plain_numbers(self._known_cells)

    def _is_value(self, cell: str) -> bool:
        return is_value(without_status_flag(cell), self._options) or cell.lower() in ("yes", "no")

    def _most(self, test: Callable[[str], object]) -> bool:
        """Return whether more than half of the known rows pass the test."""
        return self._fails_in_at_most((self._known_rows - 1) / 2, test)

    def _nearly_all(self, test: Callable[[str], object]) -> bool:
        """Return whether there are known rows, and all but a few pass the test."""
        strays = STRAY_SHARE * self._known_rows
        return self._known_rows > 0 and self._fails_in_at_most(strays, test)

    def _fails_in_at_most(self, rows: float, test: Callable[[str], object]) -> bool:
        failures = compress(self._known_counts, map(not_, map(test, self._known_cells)))
        return all(total <= rows for total in accumulate(failures))


def describe_columns(columns: Sequence[ColumnProfile], remarks: dict[int, str]) -> str:
    """Return lines to follow an error, with each column's name, its kind and a few of its cells.

    `remarks` replace the kinds of some columns, by index.
    """
    rows = []
    for index, column in enumerate(columns):
        is_dull = index not in remarks and (column.is_empty or column.is_constant)
        if is_dull and len(columns) > _MOST_COLUMNS_SHOWN:
            continue
        name = shorten(column.name or f"column {index + 1}", 24)
        rows.append((name, remarks.get(index, column.kind), _first_cells(column)))
    rows = rows[:_MOST_COLUMNS_SHOWN]
    name_width = max(len(name) for name, _, _ in rows)
    kind_width = max(len(kind) for _, kind, _ in rows)
    lines = [f"{name:<{name_width}}  {kind:<{kind_width}}  {cells}" for name, kind, cells in rows]
    if len(columns) > len(rows):
        lines.append(f"and {len(columns) - len(rows)} more columns")
    return "".join(DETAIL + line for line in lines)


def _first_cells(column: ColumnProfile) -> str:
    if column.is_empty:
        return ""
    shown = listing((repr(shorten(cell, 20)) for cell in column.cells[:3]), 3)
    return f"{shown} and {column.distinct - 3:,} more" if column.distinct > 3 else shown
