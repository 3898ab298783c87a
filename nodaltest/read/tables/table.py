"""A table held by column, with each distinct cell stored once and the rows as codes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from nodaltest.arrays import Flags, Integers
from nodaltest.errors import DataError, listing
from nodaltest.network.labels import find_by_name_or_number
from nodaltest.read.tables.cells import NumberCells, select_cells
from nodaltest.read.tables.rows import Row


@dataclass(frozen=True)
class Column:
    """A dictionary-encoded column: the cell in row i is `cells[codes[i]]`."""

    name: str
    cells: Sequence[str]
    codes: Integers

    def take(self, rows: Flags | Integers | slice) -> Column:
        """Return the column of these rows, without the cells that only other rows have."""
        codes = self.codes[rows]
        used = np.zeros(len(self.cells), dtype=bool)
        used[codes] = True
        if used.all():
            return replace(self, codes=codes)
        new_codes = used.cumsum(dtype=np.int32) - 1
        return Column(self.name, select_cells(self.cells, used), new_codes[codes])

    def list_cells(self) -> list[str]:
        """Return each row's cell."""
        return list(map(list(self.cells).__getitem__, self.codes.tolist()))

    def counts(self) -> Integers:
        """Return how many rows have each of the distinct `cells`."""
        # bincount copies its input to 64 bits, which is quicker in pieces that fit the cache.
        step = max(1 << 16, 4 * len(self.cells))
        counts = np.zeros(len(self.cells), np.int64)
        for start in range(0, len(self.codes), step):
            counts += np.bincount(self.codes[start : start + step], minlength=len(counts))
        return counts

    def rows_where(self, by_cell: Iterable[object]) -> Flags:
        """Return a flag for each row, given a truth value for each of the distinct `cells`."""
        flags = np.fromiter(map(bool, by_cell), bool, len(self.cells))
        return flags[self.codes] if flags.any() else np.zeros(len(self.codes), dtype=bool)

    def flag_blank_rows(self) -> Flags:
        """Return a flag for each row that says whether its cell is blank."""
        if isinstance(self.cells, NumberCells):
            return np.isnan(self.cells.values)[self.codes]
        return self.rows_where(not cell for cell in self.cells)


@dataclass(frozen=True)
class Table:
    """The columns of a table, and the line on which each row starts.

    A row with too few fields is padded with blanks, and one with too many is cut. `irregular_rows`
    keeps such rows as they were, by line.
    """

    columns: list[Column]
    line_numbers: Integers
    irregular_rows: dict[int, Row] = field(default_factory=dict)

    def take(self, rows: Flags | Integers | slice) -> Table:
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, line_numbers=self.line_numbers[rows])

    def row(self, index: int) -> Row:
        line = int(self.line_numbers[index])
        if line in self.irregular_rows:
            return self.irregular_rows[line]
        return Row(line, None, cells=[column.cells[column.codes[index]] for column in self.columns])


def column_index(option: str, name: str, names: Sequence[str]) -> int:
    """Return the index of the column that an option gives by name, or by number from 1."""
    index = find_by_name_or_number(name, names)
    if index is None:
        raise DataError(
            f"{option} {name}: no such column; there are {listing(names, 12)}",
            code="no_such_column",
        )
    return index
