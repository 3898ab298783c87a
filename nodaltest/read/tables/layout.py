"""Decide once what a table holds, from its head and the options, and hand it to that reader.

Most tables are matrices, which a quick look shows before the readers of lists are imported.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from nodaltest.limits import MAX_NODES
from nodaltest.network.network import Network
from nodaltest.read.options import ReadOptions

if TYPE_CHECKING:
    from nodaltest.read.tables.edges.edge_table import EdgeListLayout
    from nodaltest.read.tables.rows import Row, RowSource

# The quick looks cover this many columns.
_FIRST_COLUMNS = 12


@dataclass(frozen=True)
class Layout:
    """What a table holds. `name` is a value of --layout, and `edges` is given for an edge list."""

    name: str
    edges: EdgeListLayout | None = None


def detect_layout(source: RowSource, options: ReadOptions, guess: bool = True) -> Layout:
    """Return the layout. Unless `guess`, only names and options can show that it is a list."""
    if options.layout not in (None, "edges"):
        return Layout(options.layout)
    if len(source.head[0].cells) > MAX_NODES and not options.two_mode:
        from nodaltest.read.triangles import check_named_pairs

        # Such a table would otherwise be refused for its size.
        check_named_pairs(source.head[0].cells, None)
    if guess and _could_be_neighbour_lists(source.head, options):
        from nodaltest.read.tables.edges.neighbours import are_neighbour_lists

        if are_neighbour_lists(source.head, options):
            return Layout("neighbours")
    if not options.asks_for_edges and _is_wide_matrix(source.head):
        return Layout("matrix")

    from nodaltest.read.tables.edges.edge_table import detect_edge_list

    edges = detect_edge_list(source, options, guess)
    return Layout("edges", edges) if edges else Layout("matrix")


def read_table_network(
    source: RowSource, options: ReadOptions, layout: Layout | None = None
) -> Network:
    """Return the network that the table holds, in the `layout` that was or will be detected."""
    layout = layout or detect_layout(source, options)
    if layout.edges:
        from nodaltest.read.tables.edges.edge_table import read_edge_list

        return read_edge_list(layout.edges, options).network(options)
    if layout.name == "neighbours":
        from nodaltest.read.tables.edges.neighbours import read_neighbour_lists

        return read_neighbour_lists(source, options)
    if options.is_triangle:
        from nodaltest.read.tables.triangle_table import read_triangle_table

        return read_triangle_table(source, options)
    from nodaltest.read.tables.matrices.matrix_table import read_matrix_table

    return read_matrix_table(source, options)


def _could_be_neighbour_lists(head: list[Row], options: ReadOptions) -> bool:
    """Return whether the rows repeat no sender, repeat no receiver, and hold no fractions."""
    from nodaltest.read.tables.cells import is_number

    nobody = {"", "NA", "0", *options.missing, *options.zero}
    senders = set()
    # The first half may hold titles.
    for row in head[len(head) // 2 :]:
        if row.is_comment or row.is_footnote:
            continue
        receivers = [cell for cell in row.cells[1:_FIRST_COLUMNS] if cell not in nobody]
        if row.cells[0] in senders or len(set(receivers)) < len(receivers):
            return False
        if any(cell.partition(".")[2].strip("0") and is_number(cell) for cell in receivers):
            return False
        senders.add(row.cells[0])
    return True


def _is_wide_matrix(head: list[Row]) -> bool:
    """Return whether the first row is long, and either is numbers or names the rows below it."""
    from nodaltest.read.tables.cells import is_number

    top = head[0].cells
    if len(top) <= _FIRST_COLUMNS:
        return False
    row_labels = {row.cells[0] for row in head[1:3]}
    names_the_rows = len(row_labels) == 2 and row_labels <= set(top[1:])
    return names_the_rows or (is_number(top[1]) and is_number(top[-1]))
