"""Node-link JSON: an object with a list of `nodes`, and one of `links` or `edges`.

Reference: the documentation of networkx's `node_link_data`.
"""

import io
import json
from collections.abc import Iterator
from typing import Any

from nodaltest.errors import DataError, listing, shorten
from nodaltest.memory import check_memory
from nodaltest.network.labels import duplicates
from nodaltest.network.network import Network
from nodaltest.read.graphs.convert import graph_network
from nodaltest.read.graphs.graph import Data, Edge, Graph
from nodaltest.read.options import ReadOptions
from nodaltest.read.source import parsing

# The memory that a character of JSON takes once it is Python objects, roughly.
_BYTES_PER_CHARACTER = 12
_ITEM_KEYS = ("nodes", "links", "edges")


def read_node_link(chunks: Iterator[str], options: ReadOptions) -> Network:
    """Return the network in a node-link JSON file."""
    text = io.StringIO()
    for chunk in chunks:
        text.write(chunk)
        check_memory(_BYTES_PER_CHARACTER * text.tell(), "reading this JSON")
    with parsing("JSON"):
        settings = json.loads(text.getvalue(), object_pairs_hook=_create_object)
    lists = {key: settings[key] for key in _ITEM_KEYS if isinstance(settings.get(key), list)}
    if "nodes" not in lists or len(lists) < 2:
        raise DataError(
            f"this JSON has {listing(settings)}, but not lists of 'nodes' and of 'links' or "
            "'edges'; save it with networkx's node_link_data, or as CSV",
            code="not_node_link",
        )
    if lists.get("links") and lists.get("edges"):
        raise DataError("has a second list of edges; keep 'links' or 'edges'")
    graph = Graph("node-link JSON", options)
    for key, items in lists.items():
        for index, data in enumerate(map(_flattened, items)):
            where = f"item {index + 1} of {key!r}"
            if key == "nodes":
                if "id" not in data:
                    data["id"] = data.pop("key", index)
                graph.add_node(_pop_node_id(data, "id", where), data)
            else:
                ends = _pop_node_id(data, "source", where), _pop_node_id(data, "target", where)
                graph.add_edge(Edge(*ends, data, _pop_direction(data)))
    _set_direction(graph, settings)
    _resolve_ends(graph, is_networkx="multigraph" in settings)
    return graph_network(graph)


def _create_object(pairs: list[tuple[str, Any]]) -> Data:
    """Return a JSON object. `json` would keep only the last of two lists with one key."""
    data = dict(pairs)
    if len(data) < len(pairs):
        for key in duplicates([key for key, _ in pairs if key in _ITEM_KEYS]):
            raise DataError(f"has a second list of {key}; keep one")
    return data


def _flattened(item: Any) -> Data:
    """Return an item of a list as one flat mapping of attributes.

    Some libraries wrap the attributes in an object of their own, and some list bare ids.
    """
    if not isinstance(item, dict):
        return {"id": item}
    for wrapper in ("attributes", "data", "metadata"):
        if isinstance(item.get(wrapper), dict):
            item = {**item.pop(wrapper), **item}
    return item


def _pop_node_id(data: Data, key: str, where: str) -> Any:
    """Remove and return the node that `key` names. `where` places the item in an error."""
    node = data.pop(key, None)
    if node is None or isinstance(node, dict):
        raise DataError(f"{where} has no {key!r} that is a name or a number; mend it")
    # networkx writes a tuple as a list.
    return f"({str(node)[1:-1]})" if isinstance(node, list) else node


def _pop_direction(data: Data) -> bool | None:
    """Remove and return whether an edge says that it is directed, or None if it is silent.

    The JSON Graph Format marks an edge as `directed`, and graphology as `undirected`.
    """
    for key in ("directed", "undirected"):
        if isinstance(data.get(key), bool):
            return data.pop(key) == (key == "directed")
    return None


def _set_direction(graph: Graph, settings: Data) -> None:
    """Set the graph's direction. One that does not say is taken as directed, with a note."""
    directed, options = settings.get("directed"), settings.get("options")
    if directed is None and isinstance(options, dict) and "type" in options:
        directed = options["type"] != "undirected"  # as graphology writes it
    if directed not in (None, True, False):
        raise DataError(f"'directed' is {shorten(repr(directed))}; make it true or false")
    graph.directed = directed is None or bool(directed)
    unsaid = directed is None and any(edge.directed is None for edge in graph.edges)
    if unsaid and not graph.options.undirected:
        message = "the file does not say whether it is directed; if it is not, give --undirected"
        graph.note("no_direction", message)


def _resolve_ends(graph: Graph, is_networkx: bool) -> None:
    """Make every edge name its nodes by their ids.

    A file may give them as ids of another type or, as D3 and networkx 1 do, by position or by name.
    The first lookup that finds every end is used.
    """
    ids, ends = list(graph.nodes), graph.ends
    names = {str(data["name"]): node for node, data in graph.nodes.items() if "name" in data}
    lookups: list[dict[Any, Any]] = [{str(node): node for node in ids}]
    if all(isinstance(node, int) for node in ids):
        graph.name_attributes = ("name", "label")
    elif not any(str(node).isdigit() for node in ids):
        lookups.append(dict(enumerate(ids)))
    if len(names) == len(ids):
        lookups.append(names)
    if ends <= graph.nodes.keys():
        return
    numbered = [node for node in ids if str(node).isdecimal() and len(str(node)) <= 30]
    lookups.append({int(str(node)): node for node in numbered})
    lookup = next((each for each in lookups if ends <= each.keys()), None)
    if lookup is None and ids and ends <= set(range(len(ids))):
        # networkx lists every node, so its links can only be positions.
        if not is_networkx:
            raise DataError(
                f"links name {listing(ends - set(ids))}, which no node has as its id, so they "
                "could be positions among the nodes; list those nodes, or give the links the ids",
                code="ids_or_positions",
            )
        lookup = dict(enumerate(ids))
    if lookup:
        graph.edges = [
            edge._replace(source=lookup[edge.source], target=lookup[edge.target])
            for edge in graph.edges
        ]
