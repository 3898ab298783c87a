"""Read networkx and igraph graphs, and set results back on them, without importing either."""

from collections.abc import Mapping
from typing import Any

from nodaltest.errors import DataError, listing
from nodaltest.network.labels import match_labels
from nodaltest.network.network import Network
from nodaltest.read.graphs.convert import graph_network, node_labels
from nodaltest.read.graphs.graph import Edge, Graph
from nodaltest.read.options import ReadOptions

# igraph's own attribute for names, the one in which it keeps networkx's nodes, and GML's.
_IGRAPH_NAMES = ("name", "_nx_name", "label")


def from_graph(source: Any, options: ReadOptions) -> Network:
    """Return the network of an object with the interface of networkx or of igraph."""
    graph = _with_nodes(source, options)
    graph.directed = source.is_directed()
    if _is_igraph(source):
        columns = {name: source.es[name] for name in source.es.attributes()}
        for at, (sender, receiver) in enumerate(source.get_edgelist()):
            data = {name: column[at] for name, column in columns.items()}
            graph.add_edge(Edge(sender, receiver, data))
    else:
        defaults = source.graph.get("edge_default", {})
        for sender, receiver, data in source.edges(data=True):
            graph.add_edge(Edge(sender, receiver, defaults | data if defaults else data))
    return graph_network(graph)


def set_attributes(target: Any, attributes: Mapping[str, Mapping[str, Any]]) -> None:
    """Set values, given by attribute and then by label, on the nodes that have those labels."""
    label_of = node_labels(_with_nodes(target, ReadOptions()))
    nodes, own_labels = list(label_of), list(label_of.values())
    labels = list(dict.fromkeys(label for by_label in attributes.values() for label in by_label))
    _check_same_numbering(labels, own_labels)
    found = zip(labels, match_labels(labels, own_labels), strict=True)
    node_of = {label: nodes[at] for label, at in found if at is not None}
    if labels and not node_of:
        raise DataError(
            f"none of the result's nodes ({listing(labels, 3)}) is in this graph "
            f"({listing(own_labels, 3) or 'no nodes'}); give the graph that was analysed",
            code="no_shared_nodes",
        )
    data_of = target.vs if _is_igraph(target) else target.nodes
    for name, by_label in attributes.items():
        for label, value in by_label.items():
            if label in node_of:
                data_of[node_of[label]][name] = value


def _is_igraph(source: Any) -> bool:
    return hasattr(source, "vs") and hasattr(source, "es")


def _with_nodes(source: Any, options: ReadOptions) -> Graph:
    """Return a graph with the source's nodes: networkx's own objects, or igraph's indices."""
    if _is_igraph(source):
        graph = Graph("igraph", options, _IGRAPH_NAMES)
        columns = {name: source.vs[name] for name in source.vs.attributes()}
        for at in range(source.vcount()):
            graph.add_node(at, {name: column[at] for name, column in columns.items()})
        return graph
    graph = Graph("networkx", options)
    # networkx keeps the defaults of a file that it has read apart from the nodes and edges.
    defaults = source.graph.get("node_default", {})
    for node, data in source.nodes(data=True):
        graph.add_node(node, {**defaults, **data})
    return graph


def _check_same_numbering(labels: list[str], own_labels: list[str]) -> None:
    """Refuse labels from 1 for nodes from 0, which would nearly all match, each wrongly."""
    count = len(own_labels)
    if str(count) not in labels or "0" in labels:
        return
    if set(own_labels) == set(map(str, range(count))):
        raise DataError(
            "the result's nodes are numbered from 1, as the rows of an array are, and this "
            "graph's from 0; analyse the graph itself",
            code="unlabelled_result",
        )
