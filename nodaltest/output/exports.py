"""The tables that a result gives, held by column. A method's own `exports.py` fills them."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.errors import DataError, listing
from nodaltest.network.labels import duplicates
from nodaltest.network.network import Network, column_names, layer_names, node_names
from nodaltest.output.records import spreadsheet_text

Columns = Mapping[str, Any]

_ROWS_AT_A_TIME = 100_000


class NodeColumns(NamedTuple):
    """One value for each node in every column. A two-mode network's columns follow its rows.

    `attributes` are what the user gave, and `findings` are what the method found. A value that is
    not known is None or NaN.
    """

    network: Network
    attributes: Columns
    findings: Columns

    @property
    def labels(self) -> Sequence[str]:
        rows = node_names(self.network)
        return (*rows, *column_names(self.network)) if self.network.two_mode else rows

    def table(self) -> Columns:
        """Return the whole table. An attribute that has a finding's name becomes `NAME_given`."""
        columns: dict[str, Any] = {"node": self.labels}
        if self.network.two_mode:
            rows = self.network.dimension
            columns["side"] = ["row"] * rows + ["column"] * (len(self.labels) - rows)
        for name, values in self.attributes.items():
            while name in columns or name in self.findings:
                name += "_given"
            columns[name] = values
        return {**columns, **self.findings}

    def findings_by_label(self) -> dict[str, dict[str, Any]]:
        """Return each finding's known values by label, to be set on a graph."""
        if shared := duplicates(self.labels):
            raise DataError(
                f"{listing(shared)} names both a row and a column, so one node of a graph would "
                "get two values; use node_table(), which tells the sides apart"
            )
        return {
            name: {
                label: value
                for label, value in zip(self.labels, plain_list(values), strict=True)
                if not _is_unknown(value)
            }
            for name, values in self.findings.items()
        }


def cells_by_column(network: Network, used: Flags, undirected: bool, **values: Floats) -> Columns:
    """Return sender, receiver, layer and then `values`, with a row for each cell that is `used`.

    Every array has shape (layer, m, n), in the network's own order. An undirected pair has one row.
    """
    layers, senders, receivers = np.nonzero(np.triu(used) if undirected else used)
    return {
        "sender": np.array(node_names(network), dtype=object)[senders],
        "receiver": np.array(column_names(network), dtype=object)[receivers],
        "layer": np.array(layer_names(network), dtype=object)[layers],
        **{name: cells[layers, senders, receivers] for name, cells in values.items()},
    }


def as_csv(columns: Columns) -> str:
    """Return the table as CSV, with nothing in a cell whose value is not known."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(spreadsheet_text, columns))
    # The same few labels come again in every row.
    escaped = cache(spreadsheet_text)

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return escaped(value)
        if isinstance(value, bool):
            return "true" if value else "false"
        return None if _is_unknown(value) else value

    def convert(values: Any) -> Iterable[Any]:
        if isinstance(values, np.ndarray) and values.dtype.kind == "f":
            return np.ma.masked_array(values, np.isnan(values)).tolist()
        return map(cell, plain_list(values))

    for start in range(0, len(next(iter(columns.values()))), _ROWS_AT_A_TIME):
        pieces = [convert(each[start : start + _ROWS_AT_A_TIME]) for each in columns.values()]
        writer.writerows(zip(*pieces, strict=True))
    return text.getvalue()


def plain_list(values: Any) -> list[Any]:
    """Return a column as a list of Python's own numbers and text."""
    if isinstance(values, np.ndarray):
        return values.tolist()
    return [value.item() if isinstance(value, np.generic) else value for value in values]


def _is_unknown(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))
