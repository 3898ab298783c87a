"""Split one source into several networks: one for each value of a column, or each variable."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from nodaltest.errors import DataError, shorten
from nodaltest.network.labels import SeveralError
from nodaltest.network.network import Network
from nodaltest.read.files import is_file, read_file
from nodaltest.read.objects import as_frame_table
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.layout import detect_layout, read_table_network
from nodaltest.read.trial import read_with_tried_remedies

if TYPE_CHECKING:
    from nodaltest.read.tables.rows import RowSource

type Reader = Callable[[ReadOptions], Network | RowSource]


@dataclass(frozen=True)
class Part:
    """One of a source's networks, which is built only when it is read.

    `picked` has the options that would read this part alone.
    """

    name: str
    picked: dict[str, Any]
    reader: Reader

    def build(self, options: ReadOptions) -> Network:
        options = replace(options, by=None, variable=self.picked.get("variable", options.variable))
        content = self.reader(options)
        return content if isinstance(content, Network) else read_table_network(content, options)


def find_parts(source: Any, options: ReadOptions) -> list[Part]:
    """Return the parts that --variable and --by ask for, parsing the source as little as can be."""
    return read_with_tried_remedies(_find_parts, source, options, retry=_find_parts)


def _find_parts(source: Any, options: ReadOptions) -> list[Part]:
    if hasattr(source, "read"):
        content = source.read()
        source = content.encode() if isinstance(content, str) else content
    parts = [Part("", {}, partial(_parse, source))]
    if options.several_variables:
        try:
            _parse(source, options)
        except SeveralError as found:
            parts = [
                Part(name, {"variable": name}, found.readers.get(name, parts[0].reader))
                for name in found.names
            ]
        else:
            raise DataError("is not a file of several variables; leave out --variable")
    if options.by is None:
        return parts
    return [each for part in parts for each in _split_by_column(source, part, options)]


def _parse(source: Any, options: ReadOptions, parse: Any = read_table_network) -> Any:
    """Return what `parse` makes of a file or data frame, or None for any other source."""
    source = io.BytesIO(source) if isinstance(source, bytes) else source
    if is_file(source):
        return read_file(source, options, parse)
    table = as_frame_table(source, options)
    return None if table is None else parse(table, options)


def _split_by_column(source: Any, whole: Part, options: ReadOptions) -> Iterator[Part]:
    """Yield a part of an edge list for each value in the column of --by."""
    from nodaltest.read.tables.edges.edge_table import EdgeList, read_edge_list

    def read_edges(rows: RowSource, options: ReadOptions) -> EdgeList | None:
        edges = detect_layout(rows, options).edges
        return read_edge_list(edges, options) if edges else None

    options = replace(options, **whole.picked)
    found = _parse(source, options, read_edges)
    if not isinstance(found, EdgeList):
        raise DataError(
            f"--by {shorten(str(options.by))} needs a table with a row for each edge; for one "
            "time or layer of another kind of file, use --layer",
            code="by_needs_edge_list",
        )
    for condition, each in found.split(options).items():
        name = f"{whole.name}, {condition}" if whole.name else condition
        yield Part(name, {**whole.picked, "by": None, "where": [condition]}, each.network)
