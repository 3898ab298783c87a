"""Pajek .net and .paj files.

networkx's parser is not used: it passes over adjacency lists and relations without a word.

Reference: Mrvar and Batagelj, the Pajek reference manual.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from nodaltest.errors import DataError, Notice, listing, shorten
from nodaltest.limits import check_sparse_size
from nodaltest.network.labels import duplicates, find_by_name_or_number, pick_one
from nodaltest.network.network import Network, positions, replace_fields
from nodaltest.read.edges import Edges, default_weight_notice
from nodaltest.read.filling import FormatTraits
from nodaltest.read.formats.lines.tokens import (
    check_one_mode,
    count,
    counts_ties,
    node_number,
    number,
)
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import CellReader
from nodaltest.read.tables.rows import split_fields
from nodaltest.remedies import flags, use

_EDGE_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
# The first branch passes over quoted labels.
_TIME_SET = re.compile(r'("[^"]*")|\s\[[-\d*,\s]+\]')
_DRAWING_KEY = re.compile(r"[A-Za-z]+[12]?")


@dataclass
class _Section:
    """A heading such as `*Arcs`, split into `words`, and the fields of each line under it."""

    line: int
    words: list[str]
    body: list[tuple[int, list[str]]] = field(default_factory=list)
    has_times: bool = False

    @property
    def kind(self) -> str:
        return self.words[0].lower()

    @property
    def relation(self) -> tuple[int, str] | None:
        """Return the number and name of the relation that the heading gives, if it does."""
        match = re.match(r":\s*(\d+)\s*(.*)", " ".join(self.words[1:]))
        return (count((self.line, match[1])), match[2]) if match else None


class _Size(NamedTuple):
    """The declared size. `rows` counts the first kind of node, and is 0 if there is only one."""

    nodes: int
    rows: int


class _Tie(NamedTuple):
    """One tie, with its nodes counted from zero. `value` and `relation` are None if not given."""

    line: int
    sender: int
    receiver: int
    value: float | None
    relation: int | None = None


def read_pajek(lines: Iterator[str], options: ReadOptions) -> Network:
    """Return the one network that is meant in a Pajek file, with a layer for each relation."""
    networks = _split_networks(lines, options)
    names = list(networks)
    chosen = names[pick_one(names, options.variable, "network", "--variable", names)]
    vertices, *sections = networks[chosen]
    size = _declared_size(vertices)
    labels = _node_labels(vertices, size, options)
    if size.rows:
        edges = Edges(options, labels[: size.rows], labels[size.rows :], two_mode=True)
    else:
        check_one_mode(options)
        edges = Edges(options, labels, traits=FormatTraits(has_parallel_edges=True))

    layers = _relation_names(sections)
    for name in layers.values():
        edges.declare_layer(name)
    reader = CellReader(options.decimal or ".", options)
    unvalued = 0
    arc_directions = set()
    for section in sections:
        undirected = "edges" in section.kind
        default_relation = section.relation[0] if section.relation else 0
        for line, sender, receiver, value, relation in _section_ties(section, size, reader):
            if size.rows:
                if not undirected:
                    arc_directions.add(sender > receiver)
                sender, receiver = sorted((sender, receiver))
                if not sender < size.rows <= receiver or len(arc_directions) > 1:
                    raise DataError(
                        f"line {line}: in a two-mode network every tie runs from one kind of node "
                        f"to the other; mend it, or make line {vertices.line} "
                        f"`*Vertices {size.nodes}`",
                        code="tie_within_mode",
                    )
            unvalued += value is None
            value = 1.0 if value is None or counts_ties(options) else value
            layer = layers.get(default_relation if relation is None else relation, "")
            edges.add(labels[sender], labels[receiver], value, line, layer, undirected)

    notices = list(_notices(vertices, sections, size))
    if 0 < unvalued < len(edges) and not counts_ties(options):
        notices.append(default_weight_notice(unvalued))
    network = edges.network("two-mode Pajek network" if size.rows else "Pajek network")
    return replace_fields(network, notices=(*notices, *network.notices))


def _split_networks(lines: Iterator[str], options: ReadOptions) -> dict[str, list[_Section]]:
    """Return the sections of each network in the file, with its vertices first.

    A network goes by its name, or else by its number. Partitions, vectors and the like are skipped.
    """
    networks: dict[str, list[_Section]] = {}
    current: list[_Section] = []
    name, other_object = "", False
    for line, text in enumerate(lines, 1):
        timeless = _TIME_SET.sub(r"\1", text) if "[" in text else text
        fields = split_fields(timeless, " ")
        if not fields or text.lstrip()[0] in "%#":
            continue
        keyword = fields[0].lower()
        if keyword == "*network" or keyword in _OTHER_OBJECTS:
            name = " ".join(fields[1:])
            other_object = keyword != "*network"
            current = []
        elif other_object:
            continue
        elif keyword == "*vertices":
            current = [_Section(line, fields)]
            networks[name if name and name not in networks else str(len(networks) + 1)] = current
            wanted = str(options.variable or len(networks))
            if find_by_name_or_number(wanted, list(networks)) == len(networks) - 1:
                _declared_size(current[0])  # refuse a network that is too large before reading on
        elif current and keyword.startswith("*"):
            current.append(_Section(line, fields))
        elif current:
            current[-1].body.append((line, fields))
            current[-1].has_times |= timeless != text
    return networks


def _declared_size(vertices: _Section) -> _Size:
    """Return the size that a `*Vertices` heading declares, once it has been checked."""
    line, words = vertices.line, vertices.words
    nodes = count((line, "".join(words[1:2])))
    rows = count((line, words[2])) if words[2:] and words[2].isdigit() else 0
    if rows and rows >= nodes:
        raise DataError(f"line {line}: the first kind of node leaves none for the second; mend it")
    check_sparse_size(max(rows, nodes - rows))
    return _Size(nodes, rows)


def _node_labels(vertices: _Section, size: _Size, options: ReadOptions) -> list[str]:
    """Return each node's label, or its number if it has none."""
    named: dict[int, str] = {}
    for line, fields in vertices.body:
        node = node_number((line, fields[0]), size.nodes)
        if fields[1:] and named.setdefault(node, fields[1]) != fields[1]:
            raise DataError(
                f"line {line}: node {node + 1} has a second label; mend it, or if the edges "
                "begin here, put *Arcs or *Edges above them"
            )
    labels = [named.get(node) or str(node + 1) for node in range(size.nodes)]
    repeated = duplicates(labels[: size.rows]) + duplicates(labels[size.rows :])
    if repeated:
        if not options.match_by_position:
            remedy = use(match_by_position=True)
            raise DataError(
                f"duplicate labels: {listing(repeated)}; {flags(remedy)} uses the numbers", remedy
            )
        return list(positions(size.nodes))
    return labels


def _relation_names(sections: list[_Section]) -> dict[int, str]:
    """Return the name of each relation, in the order of their numbers.

    Ties with no number are relation 0. If there is no other, the result is empty.
    """
    names: dict[int, str] = {}
    for section in sections:
        if section.kind not in _EDGE_SECTIONS:
            raise DataError(
                f"line {section.line}: {shorten(section.words[0])!r} is not a Pajek section that "
                "is read; delete it"
            )
        default, name = section.relation or (0, "")
        if section.relation:
            names[default] = names.get(default) or name
        for line, fields in section.body:
            own = fields[0].endswith(":")
            names.setdefault(count((line, fields[0][:-1])) if own else default, "")
    if list(names) == [0] and not names[0]:
        return {}
    names = {relation: names[relation] or str(relation) for relation in sorted(names)}
    shared = duplicates(list(names.values()))
    return {at: f"{name}#{at}" if name in shared else name for at, name in names.items()}


def _section_ties(section: _Section, size: _Size, reader: CellReader) -> Iterator[_Tie]:
    """Yield the ties of one section. A line may begin with its relation, as in `2: 1 5`."""
    if section.kind == "*matrix":
        yield from _matrix_ties(section, size, reader)
        return

    def node(line: int, text: str) -> int:
        # A minus sign only changes how a tie is drawn.
        return node_number((line, text.removeprefix("-")), size.nodes)

    is_list = section.kind.endswith("list")
    for line, fields in section.body:
        relation = None
        if fields[0].endswith(":"):
            relation, fields = int(fields[0][:-1]), fields[1:]
        if len(fields) < (1 if is_list else 2):
            raise DataError(f"line {line}: an edge needs a sender and a receiver; mend it")
        sender = node(line, fields[0])
        if is_list:
            yield from (_Tie(line, sender, node(line, to), 1.0, relation) for to in fields[1:])
            continue
        # Drawing attributes, such as `c Blue` or `h1 0`, may stand where the value would.
        drawn = fields[3:] and _DRAWING_KEY.fullmatch(fields[2]) and reader.read(fields[2]) is None
        value = number((line, fields[2]), reader) if fields[2:] and not drawn else None
        yield _Tie(line, sender, node(line, fields[1]), value, relation)


def _matrix_ties(section: _Section, size: _Size, reader: CellReader) -> Iterator[_Tie]:
    """Yield the cells of a `*Matrix` section, whose rows may run on from line to line."""
    height = size.rows or size.nodes
    width = size.nodes - size.rows
    found = sum(len(fields) for _, fields in section.body)
    if found != height * width:
        raise DataError(
            f"line {section.line}: *Matrix holds {found:,} values where {height} rows of {width} "
            f"need {height * width:,}; save or download it again"
        )
    tokens = ((line, text) for line, fields in section.body for text in fields)
    for place, token in enumerate(tokens):
        row, column = divmod(place, width)
        value = number(token, reader)
        if value or not counts_ties(reader.options):
            yield _Tie(token[0], row, size.rows + column, value)


def _notices(vertices: _Section, sections: list[_Section], size: _Size) -> Iterator[Notice]:
    """Yield a note for ignored times, and for each count that differs from its heading's."""
    if 0 < len(vertices.body) != size.nodes:
        message = f"{size.nodes:,} nodes are declared, and {len(vertices.body):,} listed"
        yield Notice("unlisted_nodes", f"{message}; any with no label goes by its number")
    if any(section.has_times for section in (vertices, *sections)):
        yield Notice("times_ignored", "time sets are not used: every tie counts as present")
    for section in sections:
        declared, found = " ".join(section.words[1:]), len(section.body)
        if declared.isdigit() and declared != str(found):
            message = f"line {section.line} declares {declared} edges, but {found:,} follow"
            yield Notice("edge_count", message)
