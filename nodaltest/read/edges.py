"""Collect edges, from any format that lists them, into a network."""

import math
from array import array
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers
from nodaltest.errors import DataError, Notice, counted, listing
from nodaltest.limits import CHECK_EVERY, MAX_NODES, check_size
from nodaltest.linalg.sparse import unique_cells
from nodaltest.network.edits import layer_positions, note_both_ways
from nodaltest.network.labels import lookalikes, natural_order, plain_numbers
from nodaltest.network.network import LAYERS, Network, Origin, replace_fields, shape_of, with_notice
from nodaltest.network.spellings import case_and_spacing_slips, receivers_spelt_otherwise
from nodaltest.network.times import order_times
from nodaltest.read.filling import CellFiller, EdgeArrays, FormatTraits
from nodaltest.read.options import ReadOptions
from nodaltest.remedies import flags, use


class _Ordering(NamedTuple):
    """The labels of nodes or layers in their final order, and each collected one's place there."""

    labels: list[str]
    places: Integers


class Edges:
    """A collector of edges, which `network` turns into a `Network` once all are in.

    Nodes given in advance keep their order, and may be isolated. In a two-mode network `nodes` are
    the rows, and a receiver may share a sender's label. Once the network is made, `listed` flags
    its cells that have an edge.
    """

    def __init__(
        self,
        options: ReadOptions,
        nodes: Iterable[str] = (),
        columns: Iterable[str] | None = None,
        two_mode: bool = False,
        traits: FormatTraits | None = None,
    ) -> None:
        self.options = options
        self.traits = traits or FormatTraits()
        self.two_mode = two_mode or options.two_mode
        # Each label's number, in order of arrival. A one-mode network has one such mapping.
        self.nodes = self.columns = {label: number for number, label in enumerate(nodes)}
        if self.two_mode:
            self.columns = {label: number for number, label in enumerate(columns or ())}
        self._nodes_declared = bool(self.nodes)
        self._columns_declared = bool(self.columns)
        self.layers: dict[str, int] = {}
        self._layers_declared = False
        # `add` puts edges in these three. `_places` has five numbers for each: its layer, sender,
        # receiver and line, and whether it is undirected.
        self.values = array("d")
        self._extras = array("d")
        self._places = array("q")
        # `extend` puts them here. A reader uses one way or the other.
        self._pieces: list[EdgeArrays] = []

    def __len__(self) -> int:
        return len(self.values) + sum(len(piece.value) for piece in self._pieces)

    def add(
        self,
        sender: str,
        receiver: str,
        value: float,
        line: int = 0,
        layer: str = "",
        undirected: bool = False,
        extras: Sequence[float] = (),
    ) -> None:
        """Add one edge. `extras` has a number for each name in `options.dyadic_column`."""
        nodes, columns, layers = self.nodes, self.columns, self.layers
        self._places.extend(
            (
                layers.setdefault(layer, len(layers)),
                nodes.setdefault(sender, len(nodes)),
                columns.setdefault(receiver, len(columns)),
                line,
                undirected,
            )
        )
        self.values.append(value)
        if extras:
            self._extras.extend(extras)
        if not len(self.values) % CHECK_EVERY:
            self._check_size()

    def _check_size(self) -> None:
        self.options.check_list_size(max(len(self.nodes), len(self.columns)), len(self))

    def number_nodes(self, labels: Sequence[str], nobody: set[str], column: bool) -> Integers:
        """Register senders, or receivers if `column`, and return their numbers; -1 for `nobody`."""
        side = self.columns if column else self.nodes
        numbers = [-1 if label in nobody else side.setdefault(label, len(side)) for label in labels]
        self._check_size()
        return np.array(numbers, dtype=np.int32)

    def number_layers(self, names: Sequence[str]) -> Integers:
        """Register layers, and return their numbers."""
        return np.array(
            [self.layers.setdefault(name, len(self.layers)) for name in names], np.int32
        )

    def extend(
        self,
        layers: Integers,
        senders: Integers,
        receivers: Integers,
        values: Floats,
        lines: Integers,
        both_ways: Flags,
        extras: Sequence[Floats],
        keep: Flags | slice = slice(None),
    ) -> None:
        """Add many edges, by the numbers of their layers and nodes.

        Each array has an item for each edge, or one item that serves them all. `keep` picks the
        edges to add.
        """
        parts = np.broadcast_arrays(layers, senders, receivers, lines, both_ways, values)
        covariates = np.reshape(extras, (len(extras), len(senders))).T
        self._pieces.append(EdgeArrays(*(part[keep] for part in (*parts, covariates))))

    def add_node(self, label: str, column: bool = False) -> None:
        """Make a node exist, whether or not it gets an edge."""
        side = self.columns if column else self.nodes
        side.setdefault(label, len(side))

    def declare_layer(self, name: str) -> None:
        """Make a layer exist, in the order declared, whether or not it gets an edge."""
        self.layers.setdefault(name, len(self.layers))
        self._layers_declared = True

    @cached_property
    def ends(self) -> list[Flags]:
        """Flags for the nodes that send, and for those that receive, once all edges are in."""
        entries = self._entries()
        sends = np.zeros(len(self.nodes), dtype=bool)
        receives = np.zeros(len(self.columns), dtype=bool)
        sends[entries.sender] = True
        receives[entries.receiver] = True
        return [sends, receives]

    @cached_property
    def numbers(self) -> Integers | None:
        """The nodes' labels, if they are all plain numbers."""
        return plain_numbers(list(self.nodes))

    def count_pairs(self) -> int:
        """Count the pairs that have an edge in either direction, in each layer, and add them up."""
        layer, sender, receiver = self._entries()[:3]
        if not self.two_mode:
            sender, receiver = np.minimum(sender, receiver), np.maximum(sender, receiver)
        size = max(len(self.nodes), len(self.columns))
        keys = np.sort((layer.astype(np.int64) * size + sender) * size + receiver)
        return 1 + int(np.count_nonzero(np.diff(keys)))

    def network(
        self, description: str, attributes: Mapping[str, Mapping[str, Any]] | None = None
    ) -> Network:
        """Return the network of these edges, with node `attributes` by name and then by label."""
        if not len(self):
            raise DataError("lists no edges")
        entries = self._entries()
        is_absent_given = self.options.absent != "auto"
        self.options = self.options.resolve_absent(entries.value)
        rows, columns = self._ordered_sides(entries)
        layers, as_listed = self._ordered_layers()
        self._check_final_size(layers, rows, columns)

        # An undirected edge fills the cell across the diagonal too.
        mirror = (entries.both_ways | self.options.undirected) & (not self.two_mode)
        places = layers.places, rows.places, columns.places
        filler = CellFiller(entries, places, mirror, self.options, self._name_pair, self.traits)
        network = Network(
            filler.values(),
            tuple(rows.labels),
            tuple(layers.labels) if any(layers.labels) else None,
            f"{description}, {counted(len(self), 'edge')}",
            two_mode=self.two_mode,
            column_labels=tuple(columns.labels) if self.two_mode else None,
            _from_edges=True,
            _names_all_nodes=self._nodes_declared,
            _attributes=attributes or {},
            _pair_columns=filler.covariates(),
            _origins={LAYERS: as_listed},
        )
        if self.options.undirected and not (self.two_mode or entries.both_ways.any()):
            ties = len(filler.mirrored)
            network = note_both_ways(
                network, filler.pairs_given_both_ways, ties, self.options.sum_repeats
            )
        self.listed = filler.listed
        return self._with_notices(network, bool(mirror.all()), is_absent_given)

    def _check_final_size(self, layers: _Ordering, rows: _Ordering, columns: _Ordering) -> None:
        nodes = max(len(rows.labels), len(columns.labels))
        self.options.check_list_size(nodes, len(self))
        if len(layers.labels) > 1 and nodes > MAX_NODES:
            example = flags(use(layers=layers.labels[-1:]))
            raise DataError(
                f"{nodes:,} nodes are above the limit of {MAX_NODES:,} for several layers; test "
                f"one of {listing(layers.labels)} at a time, as with {example}"
            )
        if len(layers.labels) > 1:
            check_size(len(rows.labels), len(layers.labels), len(columns.labels))

    def _entries(self) -> EdgeArrays:
        """Return all the edges as one set of arrays."""
        if self.values:
            places = np.frombuffer(self._places, dtype=np.int64).reshape(-1, 5)
            layer, sender, receiver, line, undirected = places.T
            values = np.frombuffer(self.values)
            extras = np.frombuffer(self._extras).reshape(len(self.values), -1)
            return EdgeArrays(layer, sender, receiver, line, undirected > 0, values, extras)
        if len(self._pieces) > 1:
            self._pieces = [EdgeArrays(*map(np.concatenate, zip(*self._pieces, strict=True)))]
        return self._pieces[0]

    def _name_pair(self, sender: int, receiver: int) -> str:
        return f"{list(self.nodes)[sender]!r} to {list(self.columns)[receiver]!r}"

    def _with_notices(self, network: Network, undirected: bool, is_absent_given: bool) -> Network:
        """Add notes of the unlisted pairs, and of the labels that were or were not merged."""
        absent = math.prod(shape_of(network)) - int(self.listed.sum())
        if not self.two_mode:
            own = self.listed.diagonal(0, 1, 2) if self.listed.ndim > 2 else self.listed.diagonal()
            absent -= int(np.count_nonzero(~own))
            if undirected:
                absent //= 2
        if self.options.absent == "zero":
            network = replace_fields(network, notices=(*network.notices, *absent_notices(absent)))
        elif absent and not is_absent_given:
            message = (
                f"{counted(absent, 'pair')} not listed, taken as missing because the values are "
                "fractional and of both signs; --absent zero takes them as zero"
            )
            network = with_notice(network, "zeros_among_ties", message)
        merged: set[str] = set()
        for side, labels in ((self.nodes, network.labels), (self.columns, network.column_labels)):
            if labels and len(labels) < len(side):
                merged |= side.keys() - labels
        if merged:
            spellings = listing(map(repr, sorted(merged)))
            message = f"taken as other spellings of listed nodes: {spellings}"
            network = with_notice(network, "merged_labels", message)
        sides = () if self._nodes_declared else (network.labels, network.column_labels)
        if alike := [label for labels in sides for label in lookalikes(labels or ())]:
            message = (
                f"spelt almost alike, but taken as different nodes: {listing(map(repr, alike))}"
            )
            network = with_notice(network, "similar_labels", message)
        return network

    def _ordered_sides(self, entries: EdgeArrays) -> tuple[_Ordering, _Ordering]:
        """Return the order of the rows and of the columns."""
        layer, sender, receiver = entries[:3]
        names, declared = list(self.nodes), self._nodes_declared
        if self.two_mode:
            rows = _order_nodes(names, declared, [sender], [layer, receiver], self.numbers)
            names, declared = list(self.columns), self._columns_declared
            numbers = plain_numbers(names)
            return rows, _order_nodes(names, declared, [receiver], [layer, sender], numbers)
        same_as = {}
        if not declared and self.numbers is None:
            same_as = receivers_spelt_otherwise(names, *self.ends)
        nodes = _order_nodes(names, declared, [sender, receiver], [layer], self.numbers, same_as)
        return nodes, nodes

    def _ordered_layers(self) -> tuple[_Ordering, Origin]:
        """Return the order of the wanted layers, the others having the place -1, and its origin."""
        names = list(self.layers)
        order = list(range(len(names)))
        if not self._layers_declared and (not self._nodes_declared or self.options.time_column):
            order = order_times(names, self.options.date_format)
        wanted = list(range(len(order)))
        if self.options.layers and any(names):
            wanted = layer_positions([names[at] for at in order], self.options.layers)
        order = [order[at] for at in wanted]
        places = np.full(len(names), -1)
        places[order] = np.arange(len(order))
        as_listed = Origin(np.array(wanted), len(names), any(names))
        return _Ordering([names[at] for at in order], places), as_listed


def default_weight_notice(edges: int) -> Notice:
    return Notice("default_weight", f"{counted(edges, 'edge')} with no weight, taken as 1")


def absent_notices(count: int) -> list[Notice]:
    """Return the note that so many unlisted pairs were taken as zero, if any was."""
    message = (
        f"{counted(count, 'pair')} not listed, taken as zero; --absent missing leaves them out"
    )
    return [Notice("absent_pairs", message)] if count else []


def _order_nodes(
    names: list[str],
    declared: bool,
    ends: list[Integers],
    others: list[Integers],
    numbers: Integers | None,
    same_as: dict[str, str] | None = None,
) -> _Ordering:
    """Return the order of the nodes: as declared, by number, or by name with spellings merged.

    `numbers` has the names as integers, if they are so. `same_as` maps a spelling to the one to
    keep. For `ends` and `others`, see `case_and_spacing_slips`.
    """
    if declared:
        return _Ordering(names, np.arange(len(names)))
    if numbers is not None:
        ordered, places = unique_cells(numbers)
        return _Ordering(list(map(str, ordered.tolist())), places)
    same_as = same_as or case_and_spacing_slips(names, ends, others)
    labels = sorted(set(names) - set(same_as), key=natural_order)
    place = {label: number for number, label in enumerate(labels)}
    return _Ordering(labels, np.array([place[same_as.get(name, name)] for name in names]))
