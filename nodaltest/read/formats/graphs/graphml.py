"""GraphML files.

networkx's parser is not used: it drops the edges of nested graphs without a word.

Reference: the GraphML Primer and its XML schema.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from nodaltest.errors import DataError, shorten
from nodaltest.network.network import Network
from nodaltest.read.formats.graphs.markup import Tag, tags, typed
from nodaltest.read.graphs.convert import pick_graph
from nodaltest.read.graphs.graph import Data, Edge, Graph, add_value
from nodaltest.read.options import ReadOptions


class _Key(NamedTuple):
    """A declared attribute. One with no name holds a drawing."""

    name: str | None
    type: str


class _Keys:
    """The attributes that the file declares, with their defaults for nodes and for edges."""

    def __init__(self) -> None:
        self.by_id: dict[tuple[str, str], _Key] = {}
        self.defaults: dict[str, Data] = {"node": {}, "edge": {}}

    def declare(self, tag: Tag, stream: Iterator[Tag]) -> None:
        """Record the <key> element that has just opened."""
        given = tag.attributes
        name = given.get("attr.name", None if "yfiles.type" in given else tag.required("id"))
        key = _Key(name, given.get("attr.type", "string"))
        defaults = [inner.text for inner in _closing_tags_inside(stream) if inner.name == "default"]
        for owner in ("node", "edge"):
            if given.get("for", "all") in (owner, "all"):
                self.by_id[owner, tag.required("id")] = key
                if name and any(defaults):
                    self.defaults[owner][name] = typed(defaults[0], key.type)
                elif name and (tag.required("id"), key.type) == (f"e_{name}", "double"):
                    # igraph, whose ids these are, omits a missing number.
                    self.defaults[owner][name] = math.nan
            else:
                # Some writers say that a key is for one thing and use it for another.
                self.by_id.setdefault((owner, tag.required("id")), key)

    def read(self, owner: str, tag: Tag, stream: Iterator[Tag]) -> Data:
        """Return what the <data> element that has just opened says about a node or an edge."""
        key = self.by_id.get((owner, tag.required("key")))
        if key is None:
            raise DataError(
                f"line {tag.line}: no <key> declares {shorten(tag.required('key'))!r}; add one",
                code="undeclared_key",
            )
        *inner, whole = _closing_tags_inside(stream)
        if inner or key.name is None:
            # yEd keeps a node's name in its drawing.
            labels = [each.text for each in inner if each.name == "NodeLabel"]
            return {"label": labels[0]} if labels else {}
        return {key.name: typed(whole.text, key.type)}


def read_graphml(pieces: Iterator[str], options: ReadOptions) -> Network:
    """Return the network of the one graph that is meant, in a GraphML file."""
    keys = _Keys()
    graphs = []
    stream = tags(pieces, "GraphML")
    for tag in stream:
        if tag.opens and tag.name == "key":
            keys.declare(tag, stream)
        elif tag.opens and tag.name == "graph":
            # igraph and Gephi number the nodes, and keep their names in an attribute.
            graphs.append(Graph("GraphML", options, ("name", "label")))
            _read_graph(graphs[-1], tag, stream, keys)
    return pick_graph(graphs, options)


def _closing_tags_inside(stream: Iterator[Tag]) -> Iterator[Tag]:
    """Yield the closing tags within the element that has just opened, and then its own."""
    depth = 1
    while depth:
        tag = next(stream)
        depth += 1 if tag.opens else -1
        if not tag.opens:
            yield tag


def _read_graph(graph: Graph, top: Tag, stream: Iterator[Tag], keys: _Keys) -> None:
    """Add the nodes and edges of the <graph> element `top` to `graph`.

    Graphs that are nested in a node or an edge are part of the whole. Each has its own default
    direction and declared counts, so those are kept as stacks.
    """
    unclosed: list[tuple[Tag, Data]] = [(top, {})]
    directions = [_default_direction(top, graph)]
    opening_order = []
    counts = [{"node": 0, "edge": 0}]
    while unclosed:
        tag = next(stream)
        if tag.opens and tag.name == "data":
            owner, data = unclosed[-1]
            if owner.name not in keys.defaults:
                list(_closing_tags_inside(stream))
                continue
            for name, value in keys.read(owner.name, tag, stream).items():
                add_value(data, name, value)
        elif tag.opens:
            if tag.name in ("hyperedge", "locator"):
                raise DataError(
                    f"line {tag.line}: a <{tag.name}> is not read; list each pair as an <edge>",
                    code="unread_element",
                )
            unclosed.append((tag, {}))
            if tag.name == "graph":
                inherits = "edgedefault" not in tag.attributes
                directions.append(directions[-1] if inherits else _default_direction(tag, graph))
                counts.append({"node": 0, "edge": 0})
            elif tag.name == "node":
                opening_order.append(tag.required("id"))
        else:
            data = {**keys.defaults.get(tag.name, {}), **unclosed.pop()[1]}
            if tag.name == "graph":
                directions.pop()
                for noun, found in counts.pop().items():
                    tag.check_count(f"parse.{noun}s", found, f"{noun}s")
            elif tag.name == "node":
                counts[-1]["node"] += 1
                graph.add_node(tag.required("id"), data)
            elif tag.name == "edge":
                counts[-1]["edge"] += 1
                own = tag.truth("directed")
                directed = directions[-1] if own is None else own
                ends = tag.required("source"), tag.required("target")
                graph.add_edge(Edge(*ends, data, directed, tag.line))
    # A node that holds a graph closes after its members, but stands before them in the file.
    graph.nodes = {node: graph.nodes[node] for node in opening_order}


def _default_direction(tag: Tag, graph: Graph) -> bool:
    """Return whether a <graph> says that its edges are directed."""
    directed = tag.choice("edgedefault", {"directed": True, "undirected": False})
    if directed is None:
        graph.note("no_direction", "the graph has no edgedefault, and is taken as undirected")
    return bool(directed)
