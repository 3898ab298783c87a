"""The sizes that nodaltest accepts, checked before memory is taken."""

from nodaltest.errors import DataError
from nodaltest.memory import check_memory
from nodaltest.remedies import switch_to

MIN_NODES = 3
# `structure` fits effects for each node, and `test` sends raw data there only if it has enough.
MIN_STRUCTURE_NODES = 6
# These limit a dense store,
MAX_NODES = 10_000
MAX_CELLS = 200_000_000
# and these a sparse one.
MAX_SPARSE_NODES = 8_000_000
MAX_EDGES = 100_000_000
# The fewest draws that allow a p-value of 0.05.
MIN_DRAWS = 19
MAX_DRAWS = 1_000_000_000
MAX_SEED = 2**63 - 1

# Fewer cells take little time and memory, however many of them are empty.
FEW_CELLS = 2_000_000
# The memory that reading a sparse network takes, roughly.
_BYTES_A_NODE = 500
_BYTES_AN_EDGE = 100
# A reader that takes edges one at a time checks its size after so many.
CHECK_EVERY = 1000


def fits_dense(rows: int, replicates: int, columns: int) -> bool:
    """Return whether a network of this shape is within the limits of a dense store."""
    return max(rows, columns) <= MAX_NODES and rows * columns * replicates <= MAX_CELLS


def check_size(rows: int, replicates: int = 1, columns: int | None = None) -> None:
    """Refuse a network too large for a dense store. The limit on nodes is for each side."""
    columns = rows if columns is None else columns
    if (most := max(rows, columns)) > MAX_NODES:
        raise DataError(
            f"at least {most:,} nodes, above the limit of {MAX_NODES:,} for a whole matrix; test a "
            "subnetwork, or give nodaltest structure one layer as a list of edges",
            code="too_large",
        )
    if rows * columns * replicates > MAX_CELLS:
        nodes = f"{rows:,}" if rows == columns else f"{rows:,} by {columns:,}"
        raise DataError(
            f"{nodes} nodes and {replicates:,} replicates make more than the limit of "
            f"{MAX_CELLS:,} cells; test fewer nodes or replicates",
            code="too_large",
        )


def check_sparse_size(nodes: int, edges: int = 0, whole: bool = False) -> None:
    """Refuse an edge list or sparse matrix that is too large, or too large for the memory.

    `nodes` counts its longer side. With `whole`, it must also fit a dense store.
    """
    if whole and nodes > MAX_NODES:
        raise DataError(
            f"at least {nodes:,} nodes, above the limit of {MAX_NODES:,} for anything that needs "
            "the whole matrix; keep some of a list's rows with --where, or use nodaltest "
            f"structure, which takes {MAX_SPARSE_NODES:,}",
            switch_to("structure"),
            code="too_large_for_whole_matrix",
        )
    for count, most, noun in ((nodes, MAX_SPARSE_NODES, "nodes"), (edges, MAX_EDGES, "edges")):
        if count > most:
            raise DataError(
                f"at least {count:,} {noun}, above the limit of {most:,}; test a subnetwork",
                code="too_large",
            )
    if (needed := _BYTES_A_NODE * nodes + _BYTES_AN_EDGE * edges) > 1e8:
        check_memory(needed, f"reading {nodes:,} nodes and {edges:,} edges, or more,")


def prefers_sparse_store(shape: tuple[int, ...], edges: int) -> bool:
    """Return whether one layer of this shape, with so many edges, should go in a sparse store."""
    rows, columns = shape
    return not fits_dense(rows, 1, columns) or rows * columns > max(FEW_CELLS, 10 * edges)
