"""Parquet and Feather files, and pandas and polars frames, through pyarrow.

Reference: the Apache Parquet format, the Arrow IPC file format, and the pandas developer guide
on storing a frame's index in them.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import IO, Any

import pyarrow as pa

from nodaltest.errors import DataError, import_extra, shorten
from nodaltest.read.formats.frames.records import (
    Columns,
    check_table_size,
    create_typed_source,
    rows_at_once,
)
from nodaltest.read.options import ReadOptions
from nodaltest.read.source import parsing
from nodaltest.read.tables.cells import as_text
from nodaltest.read.tables.edges.column_names import candidates
from nodaltest.read.tables.rows import RowSource


def read_parquet(stream: IO[bytes], options: ReadOptions) -> RowSource:
    """Return a Parquet file as a table, which is read a batch of rows at a time."""
    from pyarrow import parquet

    with parsing("Parquet"):
        file = parquet.ParquetFile(stream, page_checksum_verification=True, pre_buffer=False)
        schema, rows = file.schema_arrow, file.metadata.num_rows
        check_table_size(rows, len(schema), options.is_triangle)
        _check_no_lists(schema, options)
        batches = partial(
            file.iter_batches, rows_at_once(len(schema), is_arrow=True), use_threads=False
        )
        return _arrow_table(schema, batches, rows, "Parquet", options)


def read_feather(stream: IO[bytes], options: ReadOptions) -> RowSource:
    """Return a Feather file of version 2 as a table."""
    from pyarrow import ipc

    def opened(**choices: Any) -> Any:
        return ipc.open_file(stream, options=ipc.IpcReadOptions(use_threads=False, **choices))

    def batches(file: Any) -> Iterator[Any]:
        try:
            yield from map(file.get_batch, range(file.num_record_batches))
        except MemoryError:
            raise ValueError("it declares a block larger than memory") from None

    with parsing("Feather"):
        # The file does not state its number of rows, and one column is enough to count them.
        rows = sum(batch.num_rows for batch in batches(opened(included_fields=[0])))
        file = opened()
        check_table_size(rows, len(file.schema), options.is_triangle)
        _check_no_lists(file.schema, options)
        return _arrow_table(file.schema, partial(batches, file), rows, "Feather", options)


def read_arrow_table(table: Any, options: ReadOptions) -> RowSource:
    """Return the rows of an Arrow table or a polars frame."""
    with parsing("Arrow"):
        table = table.to_arrow() if hasattr(table, "to_arrow") else table
    return _arrow_table(table.schema, lambda: [table], len(table), "data frame", options)


def read_pandas_frame(frame: Any, options: ReadOptions) -> RowSource:
    """Return the rows of a pandas frame, without its index."""
    columns = [_convert_series(series) for _, series in frame.items()]
    step = rows_at_once(len(columns), is_arrow=True)

    def read_columns() -> Iterator[Columns]:
        for start in range(0, len(frame), step):
            yield [column[start : start + step] for column in columns]

    names = list(map(as_text, frame.columns))
    return create_typed_source(
        names, len(frame), read_columns, "data frame", options, numbers_rows=False
    )


def _convert_series(series: Any) -> Any:
    """Return a pandas column as an Arrow array, or as a list if Arrow would change its cells."""
    # pandas.NA is a missing id, where Arrow's null would be a blank one.
    if str(getattr(series.dtype, "na_value", "")) != "<NA>" or not series.hasnans:
        # Objects other than text may be mixed, as 1 and True, or numbers and words.
        with suppress(pa.ArrowException, TypeError, UnicodeError):
            array = pa.array(series, pa.large_string() if series.dtype == object else None)
            if not isinstance(array.type, pa.BaseExtensionType) and not array.type.num_fields:
                return _convert_array(array)
    return series.tolist()


def _convert_array(array: Any) -> Any:
    """Return an Arrow array as a chunked one, whose values are not dictionary-encoded."""
    if pa.types.is_dictionary(array.type):
        # Arrow cannot decode a dictionary of string views directly.
        is_view = pa.types.is_string_view(array.type.value_type)
        value_type = pa.large_string() if is_view else array.type.value_type
        array = array.cast(pa.dictionary(array.type.index_type, value_type)).cast(value_type)
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def _check_no_lists(schema: Any, options: ReadOptions) -> None:
    """Refuse a column of lists or records that may hold the ties. Any other is ignored."""
    by_role = candidates(schema.names)
    chosen = options.chosen_columns()
    wanted = {schema.names[at] for places in by_role.values() for at in places}
    wanted.update(chosen.values(), options.dyadic_column)
    ends_are_known = {"sender", "receiver"} <= {*by_role, *chosen}
    for field in schema:
        if field.type.num_fields and (field.name in wanted or not ends_are_known):
            raise DataError(
                f"the column {shorten(field.name)!r} holds lists or records; give each item a row "
                "of its own, as explode() does in pandas and polars, or remove the column",
                code="nested_column",
            )


def _column_cells(column: Any, field: Any) -> Any:
    """Return a column for a batch, with pandas periods as text and nested cells as None."""
    if field.type.num_fields:
        return [None] * len(column)
    extension = getattr(field.type, "extension_name", "").encode()
    if b"pandas.period" in (extension, (field.metadata or {}).get(b"ARROW:extension:name")):
        period = import_extra("pandas", "frames", "reading periods").Period
        freq = (
            getattr(field.type, "freq", None)
            or json.loads(field.metadata[b"ARROW:extension:metadata"])["freq"]
        )
        ordinals = column.cast(pa.int64()).to_pylist()
        return [None if at is None else str(period(ordinal=at, freq=freq)) for at in ordinals]
    return column.to_pylist() if extension else _convert_array(column)


def _arrow_table(
    schema: Any,
    read_batches: Callable[[], Iterable[Any]],
    rows: int,
    kind: str,
    options: ReadOptions,
) -> RowSource:
    """Return record batches as a table, with any pandas index as its first columns.

    pandas stores an index after the other columns, or in the metadata if it is a range.
    """
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    order = sorted(range(len(schema)), key=lambda at: schema.field(at).name not in index)
    names = [schema.field(at).name for at in order]
    names = ["" if name.startswith("__index_level_") else name for name in names]
    range_index = range(0)
    for level in index:
        if not isinstance(level, dict):
            continue
        numbers = range(level["start"], level["stop"], level["step"])
        is_default = not level["name"] and (numbers.start, numbers.step) == (0, 1)
        if not is_default and len(numbers) == rows:
            range_index = numbers
            names = [level["name"] or "", *names]

    def read_columns() -> Iterator[Columns]:
        done = 0
        step = rows_at_once(len(names), is_arrow=True)
        for batch in read_batches():
            batch.validate(full=True)  # a damaged offset would crash the process
            for start in range(0, batch.num_rows, step):
                piece = batch.slice(start, step)
                columns = [_column_cells(piece.column(at), schema.field(at)) for at in order]
                if range_index:
                    columns.insert(0, list(range_index[done : done + piece.num_rows]))
                yield columns
                done += piece.num_rows
        if done != rows:
            raise ValueError(f"it declares {rows:,} rows and holds {done:,}")

    return create_typed_source(names, rows, read_columns, kind, options)
