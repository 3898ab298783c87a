"""GML files.

networkx's parser is not used: it loads the whole file first, and refuses much that igraph and
Gephi write, such as accented labels and repeated edges.

Reference: Himsolt, "GML: A portable Graph File Format".
"""

import html
import math
import re
from collections.abc import Iterator
from typing import Any

from nodaltest.errors import DataError, shorten
from nodaltest.network.network import Network
from nodaltest.read.formats.graphs.markup import typed
from nodaltest.read.formats.lines.tokens import Token
from nodaltest.read.graphs.convert import pick_graph
from nodaltest.read.graphs.graph import Data, Edge, Graph, add_value
from nodaltest.read.options import ReadOptions

_TOKEN = re.compile(r'"[^"]*"?|#.*|[\[\]]|[^\s"\[\]]+')
# Gephi leaves ids unquoted, spaces and all.
_BARE_ID = re.compile(
    r'\s*(id|source|target)\s+(?!-?\d+\s*$|.*\s(?:label|source|target)\s)([^\s"].*?)\s*'
)
_KEY = re.compile(r"[^\W\d][\w.-]*|_\w*")
_ENTITY = re.compile(r"&#?\w+;")
_MOST_LINES_IN_A_STRING = 1000


def read_gml(lines: Iterator[str], options: ReadOptions) -> Network:
    """Return the network of the one graph that is meant, in a GML file.

    GML is a list of keys, each with a value or a list in brackets. `unclosed` is the stack of open
    lists, each with its line, its key and what it holds so far.
    """
    graphs: list[Graph] = []
    unclosed: list[tuple[int, str, Data]] = [(1, "", {})]
    tokens = _tokens(lines)
    for line, key in tokens:
        if key == "]" and len(unclosed) > 1:
            line, key, data = unclosed.pop()
            if key == "graph" and len(unclosed) == 1:
                graphs[-1].directed = _is_directed(data, line)
            elif key in ("node", "edge") and len(unclosed) == 2 and unclosed[1][1] == "graph":
                _add_node_or_edge(graphs[-1], key, data, line)
            elif key in ("node", "edge"):
                raise DataError(f"line {line}: this {key} is not directly in a graph; check each ]")
            continue
        _, value = next(tokens, (line, "]"))
        if not _KEY.fullmatch(key) or value == "]":
            raise DataError(
                f"line {line}: expected a name and its value, not {shorten(key)!r}; "
                "check each bracket and quotation mark"
            )
        if value != "[":
            add_value(unclosed[-1][2], key, _value(value))
            continue
        if key == "graph" and len(unclosed) == 1:
            graphs.append(Graph("GML", options, ("label", "name")))
            if str(unclosed[0][2].get("Creator")).startswith("igraph"):
                graphs[-1].default_weight = math.nan  # igraph omits a missing number
        unclosed.append((line, key, {}))
    if len(unclosed) > 1:
        line, key, _ = unclosed[-1]
        raise DataError(f"line {line}: this {shorten(key)} never closes; save or download it again")
    return pick_graph(graphs, options)


def _tokens(lines: Iterator[str]) -> Iterator[Token]:
    """Yield each key, value and bracket with its line. A quoted string may span lines."""
    numbered = enumerate(lines, 1)
    one_key_per_line = False
    for line, text in numbered:
        # A bracket on a line of its own is Gephi's layout, in which an id runs to the line's end.
        one_key_per_line = one_key_per_line or text.strip() == "["
        if one_key_per_line and (bare := _BARE_ID.fullmatch(text)):
            yield from ((line, bare[1]), (line, f'"{bare[2]}"'))
            continue
        found = _TOKEN.findall(text)
        joined = 0
        while found and found[-1][0] == '"' and found[-1].count('"') == 1:
            more = next(numbered, None)
            joined += 1
            if more is None or joined > _MOST_LINES_IN_A_STRING:
                raise DataError(f"line {line}: a quotation mark is never closed; mend it")
            found[-1:] = _TOKEN.findall(f"{found[-1]} {more[1].strip()}")
        yield from ((line, token) for token in found if token[0] != "#")


def _value(token: str) -> Any:
    """Return a token as a number, or as text with its HTML entities decoded."""
    if token[0] == '"':
        return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])
    return typed(token, "double")


def _is_directed(data: Data, line: int) -> bool:
    if data.get("directed", 0) not in (0, 1):
        raise DataError(f"line {line}: `directed` is neither 0 nor 1; mend it")
    return bool(data.get("directed"))


def _add_node_or_edge(graph: Graph, kind: str, data: Data, line: int) -> None:
    """Add the list that has just closed to the graph. `kind` is "node" or "edge"."""

    def pop_id(key: str) -> str:
        value = data.pop(key, None)
        if value is None or isinstance(value, list):
            raise DataError(
                f"line {line}: this {kind} needs one {key}; mend it", code="needs_one_key"
            )
        return str(value).removesuffix(".0") if isinstance(value, float) else str(value)

    if kind == "node":
        graph.add_node(pop_id("id"), data)
        return
    # Gephi gives each edge its own direction.
    directed = _is_directed(data, line) if "directed" in data else None
    data.pop("directed", None)
    graph.add_edge(Edge(pop_id("source"), pop_id("target"), data, directed, line))
