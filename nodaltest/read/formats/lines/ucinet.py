"""UCINET DL files: full and half matrices, edge lists and node lists, in one or more layers.

igraph's parser is not used: it fails on the headers of UCINET's own data sets.

Reference: the DL language, in the UCINET reference guide.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import DataError, counted, listing
from nodaltest.limits import check_size
from nodaltest.network.labels import are_placeholders, duplicates, match_labels
from nodaltest.network.network import Network, positions, replace_fields, with_notice
from nodaltest.read.assemble import assemble
from nodaltest.read.edges import Edges, default_weight_notice
from nodaltest.read.formats.lines.tokens import (
    Token,
    check_one_mode,
    counts_ties,
    node_number,
    number,
    numbers,
)
from nodaltest.read.formats.lines.ucinet_header import Header, fields_of, read_header
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import CellReader

# The lines after DATA:, each as its number and its fields.
Body = Iterator[tuple[int, list[str]]]

# UCINET's own code for a missing value.
_MISSING = 1e38
_NEXT_MATRIX = "!"


def read_ucinet(lines: Iterator[str], options: ReadOptions) -> Network:
    """Return the network in a DL file, with a layer for each of its matrices."""
    numbered = enumerate(lines, 1)
    header, first = read_header(numbered)
    if "list" in header.layout and header.layer_count == 1:
        options.check_list_size(max(header.rows, header.columns))
    else:
        check_size(header.rows, header.layer_count, header.columns)
    split = ((line, fields_of(text)) for line, text in chain([first], numbered))
    body = ((line, fields) for line, fields in split if fields)
    read = _read_lists if "list" in header.layout else _read_matrices
    return read(header, body, CellReader(".", options))


class _Entries:
    """The entries after DATA:, which run on from line to line. The header calls for `needed`."""

    def __init__(self, body: Body, needed: int) -> None:
        self._body = body
        self._needed = needed
        self._found = 0
        self._line = 0
        self._held: list[str] = []

    def labels(self, wanted: int) -> list[str]:
        """Consume the next `wanted` entries as text."""
        return [label for _, fields in self._take(wanted) for label in fields]

    def numbers(self, wanted: int, reader: CellReader) -> Floats:
        """Consume the next `wanted` entries as numbers."""
        return np.concatenate([[], *(numbers(*run, reader) for run in self._take(wanted))])

    def check_count(self) -> None:
        """Read to the end, and raise an error unless the count of entries is the header's."""
        while self._read_line():
            pass
        if self._found != self._needed:
            raise DataError(
                f"holds {self._found:,} entries after DATA:, but its header needs "
                f"{self._needed:,}; save or download it again",
                code="wrong_count",
            )

    def _take(self, wanted: int) -> Body:
        """Yield the next `wanted` entries, in runs that each come from one line."""
        while wanted:
            if not self._held and not self._read_line():
                self.check_count()
            run, self._held = self._held[:wanted], self._held[wanted:]
            wanted -= len(run)
            yield self._line, run

    def _read_line(self) -> bool:
        self._line, fields = next(self._body, (0, []))
        self._held = [field for field in fields if field != _NEXT_MATRIX]
        self._found += len(self._held)
        return bool(fields)


def _read_matrices(header: Header, body: Body, reader: CellReader) -> Network:
    """Read full or half matrices, with any labels that are embedded among their values."""
    present = np.ones((header.rows, header.columns), dtype=bool)
    half = header.layout != "fullmatrix"
    if half:
        present = np.triu(present) if header.layout == "upperhalf" else np.tril(present)
    np.fill_diagonal(present, header.has_diagonal)
    labels_above = header.columns if "col" in header.embedded else 0
    labels_beside = int("row" in header.embedded)
    needed = header.layer_count * (int(present.sum()) + labels_above + labels_beside * header.rows)

    entries = _Entries(body, needed)
    values = np.empty((header.layer_count, *present.shape))
    labels: list[tuple[list[str], list[str]]] = []
    for layer in values:
        columns = entries.labels(labels_above)
        rows = []
        for row, wanted in zip(layer, present, strict=True):
            rows += entries.labels(labels_beside)
            row[wanted] = entries.numbers(int(wanted.sum()), reader)
            row[~wanted] = np.nan
        labels.append((rows, columns))
    entries.check_count()
    if any(pair != labels[0] for pair in labels):
        raise DataError("its matrices have different labels; save each to a file and use --stack")
    values[values == _MISSING] = np.nan
    if half:
        values = np.where(present, values, values.swapaxes(1, 2))
    rows = labels[0][0] or header.labels.get("row", [])
    columns = labels[0][1] or header.labels.get("col", [])
    description = f"UCINET DL {header.layout}"
    two_mode = header.is_two_mode(rows, columns)
    network = assemble(values, rows, columns, reader.options, description, two_mode)
    return replace(network, layers=tuple(header.labels.get("mat", ())) or None)


class _Side:
    """The nodes that one end of a tie may name, by number or by an embedded label."""

    def __init__(self, size: int, labels: list[str], embedded: bool) -> None:
        if repeated := duplicates(labels):
            raise DataError(f"duplicate labels: {listing(repeated)}; mend them")
        self._size, self._embedded = size, embedded
        self.labels = list(labels or (() if embedded else positions(size)))
        # UCINET ignores case.
        self._spelling = {label.casefold(): label for label in self.labels}

    def node(self, token: Token) -> str:
        """Return the label of the node that a token names, and record it if it is new."""
        line, text = token
        if not self._embedded:
            return self.labels[node_number(token, self._size)]
        if text.casefold() not in self._spelling:
            if len(self.labels) == self._size:
                raise DataError(
                    f"line {line}: {text!r} is one more than the {self._size} nodes declared; "
                    "mend it or the header"
                )
            self._spelling[text.casefold()] = text
            self.labels.append(text)
        return self._spelling[text.casefold()]

    def completed(self) -> list[str]:
        """Return the labels, with a name for each node that is declared but never mentioned."""
        return self.labels + [f"#{at + 1}" for at in range(len(self.labels), self._size)]


def _list_sides(header: Header, options: ReadOptions) -> tuple[_Side, _Side, bool]:
    """Return the senders, the receivers, and whether they are different kinds of node."""
    rows, columns = (header.labels.get(side, []) for side in ("row", "col"))
    if header.is_two_mode(rows, columns):
        senders = _Side(header.rows, rows, "row" in header.embedded)
        return senders, _Side(header.columns, columns, "col" in header.embedded), True
    check_one_mode(options)
    senders = _Side(header.rows, rows or columns, bool(header.embedded))
    if header.embedded or not (rows and columns) or options.match_by_position:
        return senders, senders, False
    found = match_labels(columns, rows)
    if None not in found:
        return senders, _Side(header.rows, [rows[at or 0] for at in found], False), False
    if are_placeholders(columns) and set(found) == {None}:
        return senders, senders, False
    raise DataError(
        f"row and column labels differ, as {columns[found.index(None)]!r} is only a column; mend "
        "them, or use --match-by-position if both are in the same order",
        code="labels_differ",
    )


def _insert_senders(body: Body, node_count: int) -> Body:
    """Turn nodelist1b, whose lines are each node's count and then its receivers, into nodelist1."""
    sender = 0
    for line, fields in body:
        if fields == [_NEXT_MATRIX]:
            yield line, fields
            continue
        if fields[0] != str(len(fields) - 1):
            raise DataError(
                f"line {line} declares {fields[0]} receivers, but has {len(fields) - 1}; mend it",
                code="wrong_count",
            )
        yield line, [str(sender % node_count + 1), *fields[1:]]
        sender += 1
    if sender % node_count:
        raise DataError(
            f"holds {counted(sender, 'line')} after DATA:, but nodelist1b needs one for each of "
            f"{node_count:,} nodes; save or download it again",
            code="wrong_count",
        )


def _read_lists(header: Header, body: Body, reader: CellReader) -> Network:
    """Read edge lists (sender, receiver, value) or node lists (a sender and its receivers)."""
    senders, receivers, two_mode = _list_sides(header, reader.options)
    numbered = positions(header.layer_count) if header.layer_count > 1 else [""]
    layers = header.labels.get("mat") or numbered
    ties = []
    layer = 0
    unvalued = 0
    if header.layout == "nodelist1b":
        body = _insert_senders(body, header.rows)
    for line, fields in body:
        if fields == [_NEXT_MATRIX]:
            layer += 1
            continue
        if layer >= len(layers):
            raise DataError(f"line {line}: more matrices than the header's NM={len(layers)}")
        sender = senders.node((line, fields[0]))
        value = 1.0
        if header.layout.startswith("edge"):
            if len(fields) > 3 or (len(fields) == 1 and not header.embedded):
                raise DataError(f"line {line}: expected a sender, a receiver and at most a value")
            if fields[2:] and not counts_ties(reader.options):
                value = number((line, fields[2]), reader)
            if len(fields) == 2:
                unvalued += 1
            fields = fields[:2]
        value = np.nan if value == _MISSING else value
        ties += [
            (sender, receivers.node((line, to)), value, line, layers[layer]) for to in fields[1:]
        ]
    if layer + 1 < len(layers):
        raise DataError(
            f"the header declares {len(layers)} matrices, but the data hold {layer + 1}; "
            f"end each with a line that holds only {_NEXT_MATRIX}",
            code="wrong_layer_count",
        )

    edges = Edges(reader.options, senders.completed(), receivers.completed(), two_mode)
    for name in layers:
        edges.declare_layer(name)
    for tie in ties:
        edges.add(*tie)
    network = edges.network(f"UCINET DL {header.layout}")
    unnamed = sum(len(side.completed()) - len(side.labels) for side in {senders, receivers})
    if unnamed:
        message = f"{counted(unnamed, 'node')} declared but never named, and kept with no ties"
        network = with_notice(network, "unlisted_nodes", message)
    if 0 < unvalued < len(ties) and not counts_ties(reader.options):
        network = replace_fields(
            network, notices=(*network.notices, default_weight_notice(unvalued))
        )
    return network
