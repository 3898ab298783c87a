"""The graph that a reader fills."""

from collections.abc import Hashable, Sequence
from functools import cache
from numbers import Complex, Number, Real
from typing import Any, NamedTuple

import numpy as np

from nodaltest.errors import DataError, Notice
from nodaltest.limits import CHECK_EVERY
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import as_text

# The attributes of one node or edge.
Data = dict[str, Any]

# The node attributes by which networkx and igraph mark the two kinds of node.
SIDE_KEYS = ("bipartite", "type")


class Edge(NamedTuple):
    """One edge, between the ids of two nodes.

    `directed` is None if it follows its graph. `line` is its line in a file, or 0. A `missing` edge
    marks a pair that was not observed. `layer` is one of its graph's `layers`, if that has any.
    """

    source: Hashable
    target: Hashable
    data: Data
    directed: bool | None = None
    line: int = 0
    missing: bool = False
    layer: str = ""


class Graph:
    """The nodes and edges that a reader has found so far.

    `kind` names the format. The first of `name_attributes` that tells all nodes apart labels them.
    `ends` holds every id that an edge names, and `repeated` those of nodes that were listed twice.
    `default_weight` is the format's own weight for an edge that has none.
    """

    def __init__(
        self, kind: str, options: ReadOptions, name_attributes: Sequence[str] = ()
    ) -> None:
        self.kind = kind
        self.options = options
        self.name_attributes = name_attributes
        self.directed = False
        self.nodes: dict[Hashable, Data] = {}
        self.edges: list[Edge] = []
        # For a dynamic graph: in each layer, the nodes that exist and their attributes then.
        self.layers: dict[str, dict[Hashable, Data]] = {}
        self.ends: set[Hashable] = set()
        self.notices: list[Notice] = []
        self.default_weight: float | None = None
        self.repeated: list[Hashable] = []

    def add_node(self, node: Hashable, data: Data) -> None:
        """Add a node. One that is listed again may gain attributes, but not change any."""
        if node in self.nodes:
            known = self.nodes[node]
            if any(as_text(known.setdefault(key, data[key])) != as_text(data[key]) for key in data):
                raise DataError(
                    f"two different nodes have the id {node!r}; mend one", code="duplicate_ids"
                )
            self.repeated.append(node)
            return
        self.nodes[node] = data
        self._check_size(len(self.nodes))

    def add_edge(self, edge: Edge) -> None:
        self.edges.append(edge)
        self.ends.update(edge[:2])
        self._check_size(len(self.edges))

    def _check_size(self, count: int) -> None:
        """Now and then, refuse a graph that has grown too large.

        The nodes are halved, since there may prove to be two kinds, each with a limit of its own.
        """
        if not count % CHECK_EVERY:
            self.options.check_list_size(max(len(self.nodes), len(self.ends)) // 2, len(self.edges))

    def note(self, code: str, message: str) -> None:
        self.notices.append(Notice(code, message))

    def is_directed(self, edge: Edge) -> bool:
        return self.directed if edge.directed is None else edge.directed


def side_of(data: Data, key: str, options: ReadOptions) -> str:
    """Return the kind of node that the attribute `key` marks, or "" if it marks none.

    `type` has many other uses, so without --two-mode it counts only if it is 0 or 1.
    """
    value = data.get(key)
    if isinstance(value, int | float | np.bool_) and value in (0, 1):
        return str(int(value))
    return as_text(value) if key == "bipartite" or options.two_mode else ""


def is_number(value: Any) -> bool:
    """Return whether a value is a real number. A `Decimal` is one, and a Boolean is not."""
    kind: type = type(value)
    return _is_number_type(kind)


@cache
def _is_number_type(kind: type) -> bool:
    real = issubclass(kind, Real) or (issubclass(kind, Number) and not issubclass(kind, Complex))
    return real and not issubclass(kind, bool)


def add_value(data: Data, key: str, value: Any) -> None:
    """Record an attribute. A second, different value makes a list, an error only if it is used."""
    if key not in data:
        data[key] = value
    elif isinstance(data[key], list):
        data[key].append(value)
    elif as_text(data[key]) != as_text(value):
        data[key] = [data[key], value]
