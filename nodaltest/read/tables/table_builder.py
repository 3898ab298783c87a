"""Build a `Table` from batches of rows or of columns, keeping the rows that --where asks for."""

import os
from collections.abc import Iterable, Sequence
from itertools import compress, count, repeat
from typing import Any

import numpy as np

from nodaltest.arrays import Flags, Integers
from nodaltest.errors import DataError, listing
from nodaltest.network.labels import MIDNIGHT, casefolded
from nodaltest.read.options import Condition
from nodaltest.read.source import parsing
from nodaltest.read.tables.cells import Number, NumberCells
from nodaltest.read.tables.rows import Batch, ColumnBatch, Row, convert_to_cells
from nodaltest.read.tables.table import Column, Table, column_index

# Threads reserve memory, so a first batch that already passes a limit is encoded without them.
_MIN_ROWS_FOR_THREADS = 60_000


class DictionaryEncoder:
    """Give each distinct cell of a column a code, which is its index in `cells`."""

    def __init__(self) -> None:
        self._texts: list[str] = []
        self.cells: Sequence[str] = self._texts
        # This indexes the first `_indexed_count` texts.
        self._code_by_key: dict[str | float, int] = {}
        self._indexed_count = 0
        # The distinct values that came in Arrow arrays, and the code of each.
        self._arrow_values: Any = None
        self._arrow_codes: Integers = np.zeros(0, np.int32)

    def encode(self, column: Any) -> Integers:
        """Return the code of each item in an Arrow array or in a sequence of cells."""
        return (
            self._encode_arrow(column) if hasattr(column, "chunks") else self._encode_cells(column)
        )

    def _encode_cells(self, cells: Sequence[str]) -> Integers:
        # A stored number is apart from a text that looks the same, and may mean another.
        keys = [cell.value if type(cell) is Number else cell for cell in cells]
        known = self._code_by_key
        known.update(
            zip(self._texts[self._indexed_count :], count(self._indexed_count), strict=False)
        )
        codes = np.array([known.setdefault(key, len(known)) for key in keys], np.int32)
        highest_so_far = np.maximum.accumulate(np.concatenate([[len(self._texts) - 1], codes]))
        self._texts += [cells[row] for row in np.flatnonzero(np.diff(highest_so_far)).tolist()]
        self._indexed_count = len(self._texts)
        return codes

    def _encode_distinct_texts(self, texts: list[str]) -> Integers:
        """Encode texts that Arrow has found to be new. Indexing them waits until it is needed."""
        codes = np.fromiter(
            map(self._code_by_key.get, texts, repeat(-1), strict=False), np.int32, len(texts)
        )
        is_new = codes < 0
        codes[is_new] = np.arange(np.count_nonzero(is_new)) + len(self._texts)
        self._texts += compress(texts, is_new.tolist())
        return codes

    def _encode_arrow(self, column: Any) -> Integers:
        """Encode in Arrow, so that only the values not seen before become Python objects."""
        import pyarrow as pa

        # Floats fill a column in every batch or in none, and never become text.
        is_float = pa.types.is_floating(column.type)
        if is_float:
            column = column.cast(pa.float64()).fill_null(np.nan)
        seen = [] if self._arrow_values is None else [self._arrow_values]
        seen_count = sum(map(len, seen))
        chunks = pa.chunked_array(seen + column.chunks).dictionary_encode("encode").chunks
        self._arrow_values = chunks[-1].dictionary
        # to_numpy would import pandas.
        indices = np.concatenate([np.from_dlpack(chunk.indices) for chunk in chunks])[seen_count:]
        if is_float:
            self.cells = NumberCells(np.from_dlpack(self._arrow_values))
            return indices
        with parsing("Arrow"):
            values = self._arrow_values[seen_count:].to_pylist()
        cells = convert_to_cells(values)
        # Values that differ may be one cell, as "a" and "a " are.
        new_codes = (
            self._encode_distinct_texts(cells) if cells == values else self._encode_cells(cells)
        )
        self._arrow_codes = np.concatenate([self._arrow_codes, new_codes])
        return self._arrow_codes.take(indices)


class TableBuilder:
    """The rows so far that are not blank and meet the `conditions`, under the columns' `names`."""

    def __init__(self, names: Sequence[str], conditions: Sequence[Condition] = ()) -> None:
        self.names = names
        self._conditions = conditions
        self._tested = [column_index("--where", each.column, names) for each in conditions]
        # For each tested column, whether each of its cells so far meets its conditions.
        self._accepted = {index: bytearray() for index in self._tested}
        self.encoders = [DictionaryEncoder() for _ in names]
        self._codes: list[list[Integers]] = [[np.zeros(0, np.int32)] for _ in names]
        self._line_numbers: list[Integers] = [np.zeros(0, np.uint32)]
        self._irregular_rows: dict[int, Row] = {}
        self._has_omitted_rows = False
        self.row_count = 0

    @property
    def max_distinct_count(self) -> int:
        return max(len(encoder.cells) for encoder in self.encoders)

    def add_batch(self, batch: Batch) -> None:
        if isinstance(batch, ColumnBatch):
            codes = self._encode_columns(batch.columns)
            line_numbers = np.arange(len(codes[0]), dtype=np.uint32) + batch.first_line
        elif rows := [row for row in batch if any(row.cells)]:
            width = len(self.names)
            cells = [row.cells if len(row.cells) == width else self._fit_row(row) for row in rows]
            codes = list(
                map(DictionaryEncoder.encode, self.encoders, zip(*cells, strict=True), strict=True)
            )
            line_numbers = np.array([row.line for row in rows], np.uint32)
        else:
            return
        is_kept = self._flag_kept_rows(codes, line_numbers)
        if not is_kept.all():
            self._has_omitted_rows = True
            codes, line_numbers = [column[is_kept] for column in codes], line_numbers[is_kept]
        for batches, column in zip(self._codes, codes, strict=True):
            batches.append(column)
        self._line_numbers.append(line_numbers)
        self.row_count += len(line_numbers)

    def _encode_columns(self, columns: Sequence[Any]) -> list[Integers]:
        if len(columns[0]) < _MIN_ROWS_FOR_THREADS:
            return list(map(DictionaryEncoder.encode, self.encoders, columns, strict=True))
        from concurrent.futures import ThreadPoolExecutor

        # Arrow releases the interpreter's lock.
        with ThreadPoolExecutor(os.process_cpu_count()) as pool:
            return list(pool.map(DictionaryEncoder.encode, self.encoders, columns))

    def build_table(self) -> Table:
        """Return the rows that were kept, after checking that each condition made sense."""
        columns = [
            Column(name, encoder.cells, np.concatenate(batches))
            for name, encoder, batches in zip(self.names, self.encoders, self._codes, strict=True)
        ]
        table = Table(columns, np.concatenate(self._line_numbers), self._irregular_rows)
        for condition, index in zip(self._conditions, self._tested, strict=True):
            self._check_condition(condition, columns[index])
        if self._conditions and not self.row_count:
            raise DataError(
                f"no row meets all of --where {listing(self._conditions)}; give fewer",
                code="no_row_meets_conditions",
            )
        # This forgets the cells that only the omitted rows had.
        return table.take(slice(None)) if self._has_omitted_rows else table

    def _fit_row(self, row: Row) -> list[str]:
        """Return a row's cells at the table's width, and record it unless only blanks are cut."""
        width = len(self.names)
        if len(row.cells) < width or any(row.cells[width:]):
            self._irregular_rows[row.line] = row
        return (row.cells + [""] * width)[:width]

    def _check_condition(self, condition: Condition, column: Column) -> None:
        """Raise an error if no cell has the condition's value, or one has it in another case.

        Codes such as `a` and `A` may be one value or two, and only the user knows.
        """
        if not _has_value(column.cells, [condition.value]).any():
            raise DataError(
                f"--where {condition}: no row has that; {column.name} is "
                f"{listing(map(repr, filter(None, column.cells)), 20)}",
                code="no_such_value",
            )
        given = [each.value for each in self._conditions]
        folded = casefolded(condition.value)
        for cell in column.cells:
            if casefolded(cell) == folded and not _has_value([cell], given)[0]:
                raise DataError(
                    f"--where {condition}: {column.name} is also written {cell!r}; keep those rows "
                    f"with --where {column.name}={cell}, or leave them out with "
                    f"--where {column.name}!={cell}",
                    code="value_in_two_cases",
                )

    def _flag_kept_rows(self, codes: list[Integers], line_numbers: Integers) -> Flags:
        """Flag the rows to keep. One column's values are alternatives; all columns must agree."""
        keep = np.ones(len(line_numbers), dtype=bool)
        if all("" in encoder.cells for encoder in self.encoders):
            columns = (Column("", e.cells, c) for e, c in zip(self.encoders, codes, strict=True))
            keep = ~np.all([column.flag_blank_rows() for column in columns], axis=0)
            # An irregular row may be filled only beyond the table's width.
            keep |= np.isin(line_numbers, list(self._irregular_rows))
        for index, accepted in self._accepted.items():
            tested = zip(self._conditions, self._tested, strict=True)
            conditions = [condition for condition, column in tested if column == index]
            included = {each.value for each in conditions if each.wanted}
            excluded = {each.value for each in conditions if not each.wanted}
            # Each distinct cell is tested once, when it first appears.
            new_cells = self.encoders[index].cells[len(accepted) :]
            flags = np.ones(len(new_cells), dtype=bool)
            if included:
                flags &= _has_value(new_cells, included)
            if excluded:
                flags &= ~_has_value(new_cells, excluded)
            accepted += flags.tobytes()
            keep &= np.frombuffer(accepted, bool)[codes[index]]
        return keep


def _has_value(cells: Sequence[str], values: Iterable[str]) -> Flags:
    """Flag the cells that are one of the values given to --where."""
    # A whole number is written 2019.0 in a column that has held a missing value.
    spellings = {value.strip() + ending for value in values for ending in ("", ".0")}
    spellings |= {value.removesuffix(MIDNIGHT) for value in spellings}
    return np.fromiter(map(spellings.__contains__, cells), bool, len(cells))
