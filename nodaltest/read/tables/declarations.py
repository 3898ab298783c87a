"""Read what the lines above a table declare about the network, and apply or check it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from nodaltest.errors import DataError, counted, listing
from nodaltest.limits import MAX_NODES, MAX_SPARSE_NODES, check_sparse_size
from nodaltest.network.edits import mirror
from nodaltest.network.network import Network, is_symmetric, with_notice
from nodaltest.read.tables.rows import COMMENT_MARKS, Row

if TYPE_CHECKING:
    from nodaltest.read.edges import Edges

# These patterns are compiled only if a line stands above the table.
_NOUN = r"(nodes|vertices|edges|arcs|links)"
_NAMED_COUNT = rf"(?:number of )?{_NOUN} ?[:= ] ?(\d{{1,12}})|(\d{{1,12}}) {_NOUN}"
_BARE_COUNTS = r"\d{1,12}( \d{1,12}){0,2}"
_ADJECTIVE = r"(?:undirected|bipartite|two-mode|(?:un)?weighted|simple|signed)"
# The whole line must be the declaration: "a bipartite projection" declares no two modes.
_GRAPH_KIND = rf"(?:an? )?((?:{_ADJECTIVE} ?)+)(?:graph|network|edge ?list)? ?(?:[:(.].*)?"
_KONECT_KIND = r"(sym|bip)(?: (?:\w*(?:weighted|signed)|positive)\b.*)?"
_DATE = r"(18|19|20)\d\d((0[1-9]|1[0-2])([0-3]\d)?)?"


class Count(NamedTuple):
    """A declared number of nodes or edges, and the line that declares it."""

    number: int
    line: int


@dataclass
class Declarations:
    """What a file says of its network. `bare` counts have no word for what they count."""

    bare: list[Count] = field(default_factory=list)
    nodes: Count | None = None
    edges: Count | None = None
    undirected: bool = False
    two_mode: bool = False


def could_be_date(number: int | str) -> bool:
    """Return whether a number is like 2019, 201903 or 20190331, and so is a title, not a count."""
    return re.fullmatch(_DATE, str(number)) is not None


def read_declarations(rows: Sequence[Row]) -> Declarations:
    """Return what is declared by the rows that come before the data and its header."""
    declared = Declarations()
    for row in rows:
        text = " ".join(" ".join(row.cells).lstrip(COMMENT_MARKS).lower().split())
        if not row.is_comment and re.fullmatch(_BARE_COUNTS, text):
            numbers = [int(word) for word in text.split()]
            if len(numbers) > 1 or (numbers[0] > 2 and not could_be_date(numbers[0])):
                declared.bare += [Count(number, row.line) for number in numbers]
        elif kind := re.fullmatch(_GRAPH_KIND, text):
            declared.undirected |= "undirected" in kind[1]
            declared.two_mode |= "bipartite" in kind[1] or "two-mode" in kind[1]
        elif row.is_comment and (kind := re.fullmatch(_KONECT_KIND, text)):
            declared.undirected |= kind[1] == "sym"
            declared.two_mode |= kind[1] == "bip"
        elif re.sub(_NAMED_COUNT, "", text).strip(" ,;.") in ("", "and"):
            for match in re.finditer(_NAMED_COUNT, text):
                noun = match[1] or match[4]
                count = Count(int(match[2] or match[3]), row.line)
                if noun in ("nodes", "vertices"):
                    declared.nodes = count
                else:
                    declared.edges = count
    if declared.nodes and not declared.two_mode:
        check_sparse_size(declared.nodes.number)
    return declared


def check_matrix_size(
    declared: Declarations, shape: tuple[int, ...], dropped: int, labels_match: bool
) -> None:
    """Raise an error if a declared count fits no size of the matrix.

    A count may be of either side or of both together, and may leave out `dropped` totals. If the
    header names every row (`labels_match`), no row is lost, and so a bare number is only a title.
    """
    rows, columns = shape
    sizes = {rows, columns, rows - dropped}
    if rows != columns:
        sizes.add(rows + columns)
    counts = [declared.nodes] if declared.nodes else []
    if not labels_match:
        counts += declared.bare
    for count in counts:
        if count.number not in sizes:
            raise _count_error(count, "nodes", f"{counted(rows, 'row')} of numbers")


def mirror_as_declared(network: Network, last_line: int) -> Network:
    """Return the matrix made symmetric, as a line at or above `last_line` declares it to be."""
    if network.two_mode or is_symmetric(network.values):
        return network
    try:
        return mirror(network)
    except DataError:
        raise DataError(
            "the matrix is not symmetric, but a line above it says undirected; mend the matrix, "
            f"or ignore that line with --skip-rows {last_line}",
            code="declared_undirected",
        ) from None


def apply_declared_counts(declared: Declarations, edges: Edges, listed: int) -> list[str]:
    """Check the declared counts against a list of `listed` edges.

    Numbered nodes that are declared but have no edge are added to `edges`, and returned.
    """
    if declared.edges and declared.edges.number != listed:
        if declared.edges.number != edges.count_pairs():
            raise _count_error(declared.edges, "edges", counted(listed, "edge"))
    # An undirected edge that is listed both ways may be counted once.
    edge_counts = (listed, listed / 2)
    rows, columns = len(edges.nodes), len(edges.columns)
    node_counts = (rows, columns, rows + columns) if edges.two_mode else (rows,)
    unexplained = [
        count for count in declared.bare if count.number not in (*node_counts, *edge_counts)
    ]
    nodes = declared.nodes or next(iter(unexplained), None)
    if nodes is None or nodes.number in node_counts:
        return []

    isolated = []
    if not edges.two_mode:
        is_whole = bool(declared.edges) or any(c.number in edge_counts for c in declared.bare)
        isolated = _isolated_nodes(list(edges.nodes), nodes.number, is_whole)
    if not isolated:
        what = "nodes" if declared.nodes else "nodes or edges"
        found = f"{counted(listed, 'edge')} among {counted(node_counts[-1], 'node')}"
        raise _count_error(nodes, what, found)
    for label in isolated:
        edges.add_node(label)
    return isolated


def note_isolated(network: Network, isolated: Sequence[str]) -> Network:
    """Return the network with a notice of the nodes that were added, if there are any."""
    if not isolated:
        return network
    nodes = counted(len(isolated), "node")
    message = f"to reach the declared size, {nodes} with no edge added: {listing(isolated)}"
    return with_notice(network, "isolated_nodes", message)


def _isolated_nodes(labels: list[str], count: int, is_whole: bool) -> list[str]:
    """Return those of `count` consecutively numbered nodes that are not among the labels.

    None are returned if the file may have been cut short: that is, unless its count of edges
    shows that it `is_whole`, or its last node is listed.
    """
    if count > min(MAX_SPARSE_NODES, max(MAX_NODES, 10 * len(labels))):
        return []
    first = 0 if "0" in labels else 1
    numbers = [str(number) for number in range(first, first + count)]
    if not set(labels) <= set(numbers):
        return []
    if not is_whole and numbers[-1] not in labels:
        return []
    return sorted(set(numbers) - set(labels), key=int)


def _count_error(count: Count, what: str, found: str) -> DataError:
    return DataError(
        f"line {count.line} seems to declare {count.number:,} {what}, but the file has {found}; "
        f"check that it is whole, or ignore that line with --skip-rows {count.line}",
        code="wrong_count",
    )
