"""Parse the columns of an edge list that hold its values and covariates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import DataError, Notice, listing, shorten
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import (
    CellReader,
    Number,
    NumberCells,
    choose_decimal,
    explain_text,
    is_number,
    without_status_flag,
)
from nodaltest.read.tables.table import Table


class NumberParser:
    """A parser for the columns at `indices`, which share one decimal mark."""

    def __init__(
        self,
        table: Table,
        indices: Sequence[int],
        delimiter: str | None,
        options: ReadOptions,
    ) -> None:
        self._table = table
        self._options = options
        self._status_flags: set[str] = set()
        try:
            cells = self._cells(indices, with_lines=False)
            self.decimal = options.decimal or choose_decimal(cells, delimiter)
        except DataError:
            # Finding each cell's line is worth it only for the error, which this raises again.
            self.decimal = choose_decimal(self._cells(indices, with_lines=True), delimiter)

    @property
    def notices(self) -> list[Notice]:
        if not self._status_flags:
            return []
        message = f"flags after the numbers are ignored: {listing(sorted(self._status_flags))}"
        return [Notice("flags_ignored", message)]

    def values(self, index: int) -> Floats:
        """Return a column of ties' values, with a number for each row."""
        column = self._table.columns[index]
        numbers, text = self._parse(column.cells, CellReader(self.decimal, self._options))
        if text is not None:
            line = self._first_line(index, text)
            raise DataError(f"line {line}: {explain_text(column.cells[text])}", code="not_a_number")
        return numbers[column.codes]

    def covariate(self, name: str, index: int) -> Floats:
        """Return a column of a covariate, with a number for each row.

        --missing 0, and numbers or blanks given to --zero, are about the ties and do not apply.
        """
        column = self._table.columns[index]
        missing = tuple(code for code in self._options.missing if code.strip("0."))
        zero = tuple(code for code in self._options.zero if code and not is_number(code))
        reader = CellReader(self.decimal, replace(self._options, missing=missing, zero=zero))
        numbers, faulty = self._parse(column.cells, reader)
        if faulty is None and np.isinf(numbers).any():
            faulty = int(np.isinf(numbers).argmax())
        if faulty is not None:
            if name in self._options._node_columns:
                advice = "; mend it, or for categories give the attribute in a table to --nodes"
            else:
                advice = ", which --dyadic-column needs; mend it, or code the column as numbers"
            raise DataError(
                f"line {self._first_line(index, faulty)}: {shorten(column.cells[faulty], 30)!r} in "
                f"column {column.name!r} is not a finite number{advice}",
                code="not_a_finite_number",
            )
        return numbers[column.codes]

    def _parse(self, cells: Sequence[str], reader: CellReader) -> tuple[Floats, int | None]:
        """Return each cell's number, and the index of the first cell that is text, if any is."""
        if isinstance(cells, NumberCells):
            return reader.options.decoded(cells.values), None
        if (plain := reader.read_plain(cells)) is not None:
            return plain, None
        numbers = list(map(reader.read, cells))
        # A flag marks some numbers out from the others, where a unit follows them all.
        if any(numbers):
            for code, cell in enumerate(cells):
                if numbers[code] is None:
                    unflagged = without_status_flag(cell)
                    numbers[code] = reader.read(unflagged)
                    self._status_flags.add(cell.removeprefix(unflagged).strip())
        first_text = numbers.index(None) if None in numbers else None
        return np.array(numbers, dtype=float), first_text

    def _first_line(self, index: int, code: int) -> int:
        """Return the first line that has this code in the column."""
        return int(self._table.line_numbers[(self._table.columns[index].codes == code).argmax()])

    def _cells(self, indices: Sequence[int], with_lines: bool) -> Iterator[tuple[int, str]]:
        """Yield each distinct cell of the columns, after its first line or else after 0."""
        for index in indices:
            column = self._table.columns[index]
            if isinstance(column.cells, NumberCells):
                continue
            lines = np.zeros(len(column.cells), dtype=int)
            if with_lines:
                lines[column.codes[::-1]] = self._table.line_numbers[::-1]
            for line, cell in zip(lines.tolist(), column.cells, strict=True):
                # A stored number has no decimal mark to go by.
                if type(cell) is not Number:
                    yield line, without_status_flag(cell)
