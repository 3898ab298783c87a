"""Gephi's GEXF files.

networkx's parser is not used: it loads the whole file first, and refuses mixed directions.

Reference: the GEXF 1.3 primer and schema.
"""

from collections.abc import Hashable, Iterator

from nodaltest.errors import DataError, shorten
from nodaltest.network.network import Network
from nodaltest.read.formats.graphs.gexf_times import (
    TIME_KEYS,
    History,
    spells_of,
    split_into_layers,
)
from nodaltest.read.formats.graphs.markup import Tag, tags, typed
from nodaltest.read.graphs.convert import pick_graph
from nodaltest.read.graphs.graph import Data, Edge, Graph, add_value
from nodaltest.read.options import ReadOptions

_DIRECTED = {"directed": True, "undirected": False, "mutual": False}


def read_gexf(pieces: Iterator[str], options: ReadOptions) -> Network:
    """Return the network of the one graph that is meant, in a GEXF file."""
    stream = tags(pieces, "GEXF")
    graphs = [_read_graph(tag, stream, options) for tag in stream if tag.name == "graph"]
    return pick_graph(graphs, options)


def _read_graph(top: Tag, stream: Iterator[Tag], options: ReadOptions) -> Graph:
    """Return the nodes and edges of the <graph> element `top`, which has just opened."""
    graph = Graph("GEXF", options, ("label",))
    graph.directed = bool(top.choice("defaultedgetype", _DIRECTED))
    graph.default_weight = 1.0
    declared: dict[tuple[str, str], tuple[str, str]] = {}
    defaults: dict[str, Data] = {"node": {}, "edge": {}}
    unclosed: list[tuple[str, Data, History]] = []
    node_histories: dict[Hashable, History] = {}
    edge_histories: dict[int, History] = {}
    counts = [0]  # of the members of each <nodes> or <edges> element that is open
    has_times = False
    for tag in stream:
        has_times = has_times or not tag.attributes.keys().isdisjoint(TIME_KEYS)
        if tag.name == "graph":
            break
        if tag.opens and tag.name == "attributes":
            _read_declarations(tag.attributes.get("class", "node"), stream, declared, defaults)
        elif tag.opens and tag.name in ("nodes", "edges"):
            counts.append(0)
        elif tag.name in ("nodes", "edges"):
            found = counts.pop()
            # A hierarchy's count may be of all its levels.
            if tag.attributes.get("count") != str(len(graph.nodes)) or tag.name == "edges":
                tag.check_count("count", found, tag.name)
        elif tag.opens and tag.name in defaults:
            unclosed.append((tag.name, {}, History(spells_of(tag))))
            counts[-1] += 1
        elif tag.name in defaults:
            _, own, history = unclosed.pop()
            data = {**defaults[tag.name], **_built_in_attributes(tag), **own}
            is_dated = history.spells or history.values
            if tag.name == "node":
                graph.add_node(tag.required("id"), data)
                if is_dated:
                    node_histories[tag.required("id")] = history
            else:
                if is_dated:
                    edge_histories[len(graph.edges)] = history
                ends = tag.required("source"), tag.required("target")
                graph.add_edge(Edge(*ends, data, tag.choice("type", _DIRECTED), tag.line))
        elif tag.opens and tag.name in ("spell", "slice") and unclosed:
            unclosed[-1][2].spells += spells_of(tag)
        elif tag.opens and tag.name == "attvalue" and unclosed:
            owner, data, history = unclosed[-1]
            key = tag.attributes.get("id") or tag.required("for")
            if (owner, key) not in declared:
                raise DataError(f"line {tag.line}: no <attribute> is {shorten(key)!r}; add one")
            name, kind = declared[owner, key]
            value = typed(tag.required("value"), kind)
            add_value(data, name, value)
            for spell in spells_of(tag):
                history.values.setdefault(name, []).append((spell, value))
    if (
        has_times
        and options.time_column is None
        and not split_into_layers(graph, node_histories, edge_histories)
    ):
        graph.note("times_ignored", "times are not used: every node and edge counts as present")
    return graph


def _read_declarations(
    owner: str,
    stream: Iterator[Tag],
    declared: dict[tuple[str, str], tuple[str, str]],
    defaults: dict[str, Data],
) -> None:
    """Read an <attributes> element, whose `owner` is "node" or "edge".

    `declared` gains the name and type of each attribute, under its owner and id, and `defaults`
    gains any default values.
    """
    name, kind = "", ""
    for tag in stream:
        if tag.name == "attributes":
            break
        if tag.opens and tag.name == "attribute":
            name = tag.attributes.get("title", tag.required("id"))
            kind = tag.attributes.get("type", "")
            if name.lower() == "weight":
                name = "weight"  # Gephi declares this for weights that change in time
            declared[owner, tag.required("id")] = name, kind
        elif tag.name == "default" and tag.text and owner in defaults:
            defaults[owner][name] = typed(tag.text, kind)
    declared.setdefault(("edge", "weight"), ("weight", "double"))


def _built_in_attributes(tag: Tag) -> Data:
    """Return the attributes that GEXF itself defines for a node or an edge."""
    given = tag.attributes
    data: Data = {key: given[key] for key in ("label", "kind", "start", "end") if key in given}
    if "weight" in given:
        data["weight"] = typed(given["weight"], "double")
    return data
