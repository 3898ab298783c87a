"""Whether a graph is two-mode, and which nodes are then its rows."""

from collections.abc import Hashable

from nodaltest.errors import DataError, listing
from nodaltest.read.graphs.graph import SIDE_KEYS, Data, Graph, side_of

Nodes = dict[Hashable, Data]


def two_sides(graph: Graph) -> tuple[Nodes, Nodes] | None:
    """Return the rows and the columns of a two-mode graph, or None for a one-mode graph."""
    for key in SIDE_KEYS:
        side = {node: side_of(data, key, graph.options) for node, data in graph.nodes.items()}
        if not any(side.values()):
            continue
        objection = _why_not_two_mode(graph, side)
        if objection is None:
            first = min(side.values())
            return (
                {node: data for node, data in graph.nodes.items() if side[node] == first},
                {node: data for node, data in graph.nodes.items() if side[node] != first},
            )
        if key == "bipartite":
            message = f"the attribute {key!r} does not make this two-mode, because {objection}"
            if graph.options.two_mode:
                raise DataError(f"{message}; mend it, or leave out --two-mode")
            graph.note("not_two_mode", message)
    return _senders_and_receivers(graph) if graph.options.two_mode else None


def _why_not_two_mode(graph: Graph, side: dict[Hashable, str]) -> str | None:
    """Return why these marks do not split the graph into rows and columns, or None."""
    if lacking := [node for node, mark in side.items() if not mark]:
        return f"it is not given for {listing(lacking, 3)}"
    if len(set(side.values())) != 2:
        return "it does not take two values"
    for edge in graph.edges:
        if side[edge.source] == side[edge.target]:
            return f"{edge.source!r} and {edge.target!r} are tied and of one kind"
    if len({side[edge.source] for edge in graph.edges if graph.is_directed(edge)}) > 1:
        return "ties run in both directions between the two kinds"
    return None


def _senders_and_receivers(graph: Graph) -> tuple[Nodes, Nodes]:
    """Return the senders as the rows and the receivers as the columns."""
    senders = {edge.source for edge in graph.edges}
    receivers = {edge.target for edge in graph.edges}
    if unclear := [node for node in graph.nodes if (node in senders) == (node in receivers)]:
        raise DataError(
            f"the edges do not show whether these are rows or columns: {listing(unclear, 3)}; "
            "give each node an attribute 'bipartite' of 0 or 1, or leave out --two-mode",
            code="ambiguous_sides",
        )
    return (
        {node: data for node, data in graph.nodes.items() if node in senders},
        {node: data for node, data in graph.nodes.items() if node in receivers},
    )
