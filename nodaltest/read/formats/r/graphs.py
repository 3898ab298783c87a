"""The graph objects of R's packages igraph and network.

Reference: igraph's R/idx.R, and Butts, "network: A Package for Managing Relational Data in R".
"""

from typing import Any

from nodaltest.errors import DataError
from nodaltest.network.network import Network
from nodaltest.read.formats.r.values import Value
from nodaltest.read.graphs.convert import graph_network
from nodaltest.read.graphs.graph import Data, Edge, Graph
from nodaltest.read.options import ReadOptions

# For each class, the R code that saves an object in another format, should it not be read.
_EXPORT_COMMANDS = {
    "igraph": "igraph::write_graph(igraph::upgrade_graph(x), 'x.graphml', 'graphml')",
    "network": "write.csv(network::as.matrix.network(x), 'x.csv'), with attrname= if it has values",
}


def is_graph(value: Value) -> bool:
    return value.type == "VEC" and not _EXPORT_COMMANDS.keys().isdisjoint(value.classes)


def read_graph(value: Value, options: ReadOptions) -> Network:
    """Return the network of an igraph or network object."""
    kind = "igraph" if "igraph" in value.classes else "network"
    try:
        graph = _from_igraph(value, options) if kind == "igraph" else _from_statnet(value, options)
    except DataError:
        raise
    except ValueError, TypeError, LookupError:
        graph = None
    if graph is None or not graph.ends <= graph.nodes.keys():
        raise DataError(
            f"this {kind} object is of a kind that is not read; in R, {_EXPORT_COMMANDS[kind]}",
            code="unread_r_graph",
        )
    return graph_network(graph)


def _scalar(value: Value) -> Any:
    """Return the one element of a vector. A longer one stays a list, an error only if used."""
    cells = value.cells()
    return cells[0] if len(cells) == 1 else cells


def _records(columns: Value, count: int) -> list[Data]:
    """Turn a named list of columns, each of length `count`, into a mapping for each row."""
    records: list[Data] = [{} for _ in range(count)]
    for name, column in columns.named().items():
        cells = list(map(_scalar, column.items())) if column.type == "VEC" else column.cells()
        for record, cell in zip(records, cells, strict=True):
            record[name] = cell
    return records


def _from_igraph(value: Value, options: ReadOptions) -> Graph:
    """Return an igraph object as a graph.

    It is a list of the size, the direction, the edges' two ends (counted from zero), four indices
    and the attributes. Those are in turn an internal flag and the graph's, the nodes' and the
    edges'.
    """
    size, directed, sources, targets, _, _, _, _, attributes, *_ = value.items()
    _, _, of_nodes, of_edges = attributes.items()
    graph = Graph("igraph", options, ("name", "label"))
    graph.directed = bool(_scalar(directed))
    nodes = int(_scalar(size))
    options.check_list_size(nodes // 2)  # it may be two-mode, with a limit for each kind of node
    for number, data in enumerate(_records(of_nodes, nodes), 1):
        graph.add_node(number, data)
    edges = zip(sources.cells(), targets.cells(), _records(of_edges, len(sources)), strict=True)
    for source, target, data in edges:
        graph.add_edge(Edge(int(source) + 1, int(target) + 1, data))
    return graph


def _from_statnet(value: Value, options: ReadOptions) -> Graph | None:
    """Return a network object as a graph, or None if it is dynamic or a hypergraph.

    Its parts are `gal` (the graph's attributes), `val` (the nodes') and `mel` (the edges). An edge
    has the ends `outl` and `inl`, and the attributes `atl`, among which `na` marks it as missing.
    """

    def record(attributes: Value) -> Data:
        return {name: _scalar(item) for name, item in attributes.named().items()}

    parts = value.named()
    settings = record(parts["gal"])
    if settings["hyper"] or "networkDynamic" in value.classes:
        return None
    graph = Graph("R network", options, ("vertex.names",))
    graph.directed = bool(settings["directed"])
    rows = settings.get("bipartite") or 0
    for number, attributes in enumerate(parts["val"].items(), 1):
        data = record(attributes)
        data.pop("na", None)
        graph.add_node(number, {**data, "bipartite": number > rows} if rows else data)
    for edge in filter(len, parts["mel"].items()):  # a deleted edge leaves NULL
        ends = edge.named()
        data = record(ends["atl"])
        source, target = int(_scalar(ends["outl"])), int(_scalar(ends["inl"]))
        graph.add_edge(Edge(source, target, data, missing=bool(data.pop("na", False))))
    return graph
