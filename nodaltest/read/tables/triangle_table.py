"""Read a table with a row for each network, a column for each pair, and perhaps other columns."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import DataError, counted, listing
from nodaltest.limits import check_size
from nodaltest.network.labels import are_placeholders, duplicates, made_unique, natural_order
from nodaltest.network.network import Network
from nodaltest.network.storage import ROWS, DenseStore
from nodaltest.network.totals import find_total
from nodaltest.read import triangles
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import (
    CellReader,
    choose_decimal,
    explain_text,
    is_number,
    is_value,
)
from nodaltest.read.tables.edges.column_names import is_id_name, stem
from nodaltest.read.tables.rows import Row, RowSource


def read_triangle_table(source: RowSource, options: ReadOptions) -> Network:
    """Return a layer for each row. A single column of numbers is one network."""
    is_wide = any(row.filled > 1 and not (row.is_remark or row.is_footnote) for row in source.head)

    def is_data(row: Row) -> bool:
        return row.filled > is_wide and not (row.is_remark or row.is_footnote)

    head = list(filter(is_data, source.head))
    header = _take_header(head, source.typed, options)
    if not head:
        raise DataError("has no row of numbers", code="no_numbers")
    names = header or [""] * len(head[0].cells)
    named = triangles.check_named_pairs(names, options.layout)
    columns = named.columns if named else _find_pair_columns(names, head, options)
    cells = (
        (row.line, row.cells[column])
        for row in head
        for column in columns
        if column < len(row.cells)
    )
    reader = CellReader(options.decimal or choose_decimal(cells, source.delimiter), options)

    other_columns = sorted(set(range(len(names))) - set(columns))
    vectors, other_cells, lines = [], [], []
    for row in chain(head, filter(is_data, source.tail)):
        if len(row.cells) < len(names) or any(row.cells[len(names) :]):
            raise DataError(
                f"line {row.line} has {counted(len(row.cells), 'field')} where the table has "
                f"{len(names)}; mend it",
                code="wrong_field_count",
            )
        vectors.append(_parse_pairs(row, columns, reader))
        lines.append(row.line)
        other_cells.append([row.cells[column] for column in other_columns])
        # A triangle is half of a layer's cells.
        check_size(1, 2 * len(vectors) * len(columns))

    description = f"{source.description} table of pairs, {options.layout}"
    values = np.array(vectors)
    if (total := find_total(DenseStore(values[None]), ROWS)) is not None:
        raise DataError(
            f"line {lines[total]} holds the totals of the other rows; delete it", code="totals"
        )
    if named:
        network = triangles.create_symmetric_network(values, named.pairs, description, named.labels)
    else:
        layer_count, node_count, _ = triangles.get_stack_shape(values.shape)
        pairs = triangles.list_pairs(node_count, options.layout)
        network = triangles.create_symmetric_network(
            values.reshape(layer_count, -1), pairs, description, None
        )
    if network.replicates != len(vectors):
        return network
    titles = made_unique([names[column] for column in other_columns])
    layer_columns = dict(zip(titles, zip(*other_cells, strict=True), strict=True))
    return replace(network, layers=_find_ids(layer_columns, options), _layer_columns=layer_columns)


def _take_header(head: list[Row], is_typed: bool, options: ReadOptions) -> list[str] | None:
    """Remove and return the first row if it holds names."""
    if not head:
        return None
    names = head[0].cells
    text_count = sum(not is_value(name, options) for name in names)
    is_text_over_number = any(
        is_number(cell) and not is_value(name, options)
        for name, cell in zip(names, head[-1].cells, strict=False)
    )
    # pandas numbers the columns, after the name of any index.
    is_numbered = len(names) > 3 and any(are_placeholders(names[start:]) for start in (0, 1))
    if not (is_typed or is_numbered or is_text_over_number or 2 * text_count > len(names)):
        return None
    del head[0]
    # R's write.table has no name over its row names.
    return ["", *names] if head and len(head[0].cells) == len(names) + 1 else names


def _find_pair_columns(
    names: Sequence[str], head: Sequence[Row], options: ReadOptions
) -> list[int]:
    """Return the longest series of numeric columns, such as e1, e2, ..., or else all of them."""
    numeric = [
        column
        for column, cells in enumerate(zip(*(row.cells for row in head[:5]), strict=False))
        if column < len(names) and 2 * sum(is_value(cell, options) for cell in cells) > len(cells)
    ]
    if any(names):
        numeric = [column for column in numeric if names[column] and not is_id_name(names[column])]
    series = defaultdict(list)
    for column in numeric:
        series[stem(names[column])].append(column)
    longest_series = max(series.values(), key=len, default=[])
    # Some programs sort the columns as text: e1, e10, e11, e2.
    longest_series.sort(key=lambda column: natural_order(names[column]))
    columns = longest_series if 2 * len(longest_series) > len(numeric) else numeric
    if len(columns) != 1 and triangles.count_nodes(len(columns)) is None:
        examples = f" ({listing((names[column] for column in columns), 3)})" if any(names) else ""
        raise DataError(
            f"{counted(len(columns), 'column')} of numbers{examples} cannot be a triangle, which "
            "has m (m - 1) / 2 for m nodes; pick the pairs' columns with --range",
            code="not_a_triangle",
        )
    return columns


def _parse_pairs(row: Row, columns: Sequence[int], reader: CellReader) -> Floats:
    cells = [row.cells[column] for column in columns]
    numbers = reader.read_plain(cells)
    if numbers is not None:
        return numbers
    parsed = list(map(reader.read, cells))
    if None in parsed:
        index = parsed.index(None)
        raise DataError(
            f"line {row.line}, column {columns[index] + 1}: {explain_text(cells[index])}",
            code="not_a_number",
        )
    return np.array(parsed, float)


def _find_ids(columns: dict[str, tuple[str, ...]], options: ReadOptions) -> tuple[str, ...] | None:
    """Return the networks' names: a column of distinct cells that is named as an id, or is text."""
    distinct = {
        name: cells for name, cells in columns.items() if all(cells) and not duplicates(cells)
    }
    named = (cells for name, cells in distinct.items() if is_id_name(name))
    textual = (cells for cells in distinct.values() if not is_value(cells[0], options))
    return next(chain(named, textual), None)
