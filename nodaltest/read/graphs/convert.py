"""Turn a graph into a network, with its nodes' attributes."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from numbers import Integral

import numpy as np

from nodaltest.errors import DataError, listing, reworded, shell_text
from nodaltest.network.labels import count_matches, duplicates, pick_one
from nodaltest.network.network import (
    Network,
    column_names,
    layer_names,
    node_names,
    positions,
    replace_fields,
    with_notice,
)
from nodaltest.read.edges import Edges
from nodaltest.read.filling import FormatTraits
from nodaltest.read.graphs.graph import Data, Graph, is_number
from nodaltest.read.graphs.sides import two_sides
from nodaltest.read.graphs.values import BOOKKEEPING, EdgeValues
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import as_text


def graph_network(graph: Graph) -> Network:
    """Return the network of a graph that a reader has filled."""
    _add_unlisted_nodes(graph)
    graph.options = _keep_edge_columns(graph)
    label = node_labels(graph)
    rows, columns = two_sides(graph) or (graph.nodes, None)
    edges = Edges(
        graph.options,
        [label[node] for node in rows],
        None if columns is None else [label[node] for node in columns],
        two_mode=columns is not None,
        traits=FormatTraits(
            has_parallel_edges=True,
            has_columns=any(edge.data.keys() - BOOKKEEPING for edge in graph.edges),
        ),
    )
    for layer in graph.layers:
        edges.declare_layer(layer)
    values = EdgeValues(graph)
    for edge in graph.edges:
        sender, receiver = label[edge.source], label[edge.target]
        try:
            value, layer, extras = values.read(edge)
        except DataError as error:
            where = f"line {edge.line}: " if edge.line else ""
            raise reworded(
                error, f"{where}the edge {sender!r} to {receiver!r} {shell_text(error)}"
            ) from None
        if edge.source not in rows:  # a two-mode edge may be listed from its column
            sender, receiver = receiver, sender
        edges.add(sender, receiver, value, edge.line, layer, not graph.is_directed(edge), extras)

    values.add_notes()
    shape = "two-mode" if columns else _direction(graph)
    source = "no values" if values.name is None else f"values from {values.name!r}"
    network = edges.network(
        f"{shape} {graph.kind} graph with {source}", _node_attributes(graph.nodes, label)
    )
    if graph.layers:
        network = _with_node_histories(network, graph, label)
    return replace_fields(network, notices=(*graph.notices, *network.notices))


def _keep_edge_columns(graph: Graph) -> ReadOptions:
    """Return the options without the names of --sender and --receiver that are not the edges'.

    A node attribute comes before an edge attribute of the same name.
    """
    options = graph.options
    if not options._node_columns:
        return options
    of_nodes = list({str(key) for data in graph.nodes.values() for key in data})
    of_edges = list({str(key) for edge in graph.edges for key in edge.data})
    others = {
        name
        for name in options._node_columns
        if count_matches([name], of_nodes) or not count_matches([name], of_edges)
    }
    kept = tuple(name for name in options.dyadic_column if name not in others)
    return replace(options, dyadic_column=kept)


def _with_node_histories(network: Network, graph: Graph, label: Mapping[Hashable, str]) -> Network:
    """Make each node missing in the layers that lack it, and keep its attributes by layer."""
    layers = [graph.layers[name] for name in layer_names(network)]
    attributes = [_node_attributes(nodes, label) for nodes in layers]
    first_values: dict[str, Data] = {}
    for by_name in reversed(attributes):
        for name, by_label in by_name.items():
            first_values.setdefault(name, {}).update(by_label)
    by_layer = {name: tuple(each.get(name, {}) for each in attributes) for name in first_values}
    network = replace_fields(network, _attributes=first_values, _layer_attributes=by_layer)

    if all(len(nodes) == len(graph.nodes) for nodes in layers):
        return network
    values = network.values.copy()
    for cells, nodes in zip(values, layers, strict=True):
        absent = [label[node] for node in graph.nodes if node not in nodes]
        cells[np.isin(node_names(network), absent)] = np.nan
        cells[:, np.isin(column_names(network), absent)] = np.nan
    network = replace_fields(network, values=values)
    return with_notice(network, "absent_nodes", "a node is missing at times outside its spells")


def pick_graph(graphs: list[Graph], options: ReadOptions) -> Network:
    """Return the network of the one graph that is meant, among those in a file."""
    numbers = positions(len(graphs))
    sizes = [f"{n} ({len(graph.nodes)} nodes)" for n, graph in zip(numbers, graphs, strict=True)]
    return graph_network(graphs[pick_one(numbers, options.variable, "graph", "--variable", sizes)])


def _direction(graph: Graph) -> str:
    """Return whether the edges are "directed", "undirected" or "mixed"."""
    directions = {"directed" if graph.is_directed(edge) else "undirected" for edge in graph.edges}
    return "mixed" if len(directions) > 1 else "".join(directions)


def _add_unlisted_nodes(graph: Graph) -> None:
    """Add the nodes that only an edge names, and note them and any listed twice."""
    edges = () if graph.ends <= graph.nodes.keys() else graph.edges
    ends = (end for edge in edges for end in edge[:2])
    if unlisted := list(dict.fromkeys(end for end in ends if end not in graph.nodes)):
        message = f"edges name nodes that the file does not list: {listing(unlisted)}"
        graph.note("unlisted_nodes", message)
        for node in unlisted:
            graph.add_node(node, {})
    if graph.repeated:
        graph.note("repeated_nodes", f"nodes listed twice count once: {listing(graph.repeated)}")


def node_labels(graph: Graph) -> dict[Hashable, str]:
    """Return each node's label: its name if all have distinct ones, and otherwise its id."""
    unusable = []
    for attribute in graph.name_attributes:
        names = [as_text(data.get(attribute)) for data in graph.nodes.values()]
        if all(names) and not duplicates(names):
            return dict(zip(graph.nodes, names, strict=True))
        if any(names):
            unusable.append(attribute)
    if unusable:
        message = f"some nodes share or lack a {unusable[0]!r}, so all go by their ids"
        graph.note("nodes_by_id", message)
    names = [str(node) for node in graph.nodes]
    if repeated := duplicates(names):
        raise DataError(f"different nodes are all spelt {listing(repeated)}; rename them")
    return dict(zip(graph.nodes, names, strict=True))


def _node_attributes(
    nodes: Mapping[Hashable, Data], label: Mapping[Hashable, str]
) -> dict[str, Data]:
    """Return the attributes that are numbers or text, by name and then by label."""
    attributes: dict[str, Data] = {}
    for node, data in nodes.items():
        for name, value in data.items():
            if isinstance(value, Integral | np.bool_):
                value = int(value)
            elif is_number(value):
                value = float(value)
            if isinstance(value, str | int | float) and as_text(value):
                attributes.setdefault(str(name), {})[label[node]] = value
    return attributes
