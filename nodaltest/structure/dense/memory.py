"""The memory that the dense engine needs, so that it can refuse a network before it starts."""

from nodaltest.errors import counted
from nodaltest.memory import check_memory
from nodaltest.network.network import Network, shape_of


def memory_needed(shape: tuple[int, ...], terms: int) -> float:
    """Return the bytes that a whole test takes at its peak, from counting its arrays.

    `shape` is (part, row, column), and `terms` counts the regressors.
    """
    parts = shape[0]
    short, long = sorted(shape[1:])
    for_each_part = long * short * (40 + 12 * terms)
    for_one_fit = long * short * (8 + 24 * terms)
    gram_side = short if parts == 1 else long
    return parts * for_each_part + for_one_fit + 28 * gram_side**2


def check_fits_in_memory(network: Network, terms: int = 0, parts: int = 0) -> None:
    """Raise a DataError if the test would not fit. By default there is one part for each layer."""
    layers, rows, columns = shape_of(network)
    work = f"testing {rows:,} by {columns:,} nodes in {counted(layers, 'layer')}"
    check_memory(memory_needed((parts or layers, rows, columns), terms), work)
