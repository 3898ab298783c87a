"""Stata .dta files, through pandas.

Reference: Stata's `help dta`.
"""

import io
from collections.abc import Iterator
from typing import IO, Any

from nodaltest.read.formats.frames.records import (
    Columns,
    check_table_size,
    create_typed_source,
    rows_at_once,
)
from nodaltest.read.options import ReadOptions
from nodaltest.read.source import parsing, peek, suppress_data_warnings
from nodaltest.read.tables.rows import RowSource

_START = b"<stata_dta>"
_END = b"</stata_dta>"


def read_stata(stream: IO[bytes], options: ReadOptions) -> RowSource:
    """Return a .dta file as a table, with value labels in place of the codes of nodes."""
    from pandas.io.stata import StataReader

    # pandas warns when it falls back on Latin-1, which affects only labels.
    with parsing("Stata"), suppress_data_warnings():
        _check_end(stream)
        reader: Any = StataReader(stream, convert_categoricals=False)
        names = list(reader.variable_labels())
        # pandas has no public names for the rows' count, or the columns' label sets and formats.
        rows = reader._nobs
        label_sets = list(reader._lbllist)
        formats = list(reader._fmtlist)
        check_table_size(rows, len(names), options.is_triangle)
        known = reader.value_labels()
        labels = {
            at: {int(code): text for code, text in known[name].items()}
            for at, name in enumerate(label_sets)
            if name in known
        }

    def cells(column: Any, at: int) -> list[Any]:
        if formats[at].startswith("%ty"):  # a year, which pandas makes into a date
            return column.dt.year.tolist()
        return column.tolist()

    def read_columns() -> Iterator[Columns]:
        # A reader that has been asked for the labels no longer looks up long strings.
        stream.seek(0)
        reader = StataReader(stream, convert_categoricals=False)
        step = rows_at_once(len(names))
        for start in range(0, rows, step):
            with suppress_data_warnings():
                frame = reader.read(step)
            if len(frame) != min(step, rows - start):
                raise EOFError("it is cut short")
            yield [cells(column, at) for at, (_, column) in enumerate(frame.items())]

    return create_typed_source(names, rows, read_columns, "Stata", options, labels)


def _check_end(stream: IO[bytes]) -> None:
    """Refuse a file of the newer, tagged kind that lacks its closing tag."""
    if peek(stream, len(_START)) == _START:
        stream.seek(max(0, stream.seek(0, io.SEEK_END) - 100))
        if _END not in stream.read():
            raise EOFError("it is cut short")
        stream.seek(0)
