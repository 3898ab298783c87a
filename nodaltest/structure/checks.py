"""Signs that a p-value of `structure` may be wrong."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Sparse
from nodaltest.design.contests import looks_like_contests
from nodaltest.design.derived import derived_matrix_warning
from nodaltest.design.layout import logged_weights, missing_codes, reading_warnings
from nodaltest.design.one_way import one_way_ties
from nodaltest.errors import Notice, counted, listing
from nodaltest.linalg.components import connected_components
from nodaltest.network.network import Network, filled_cells, store_of, with_notice
from nodaltest.network.storage import diagonal_of, first_row_and_column, is_tie
from nodaltest.remedies import flags
from nodaltest.structure.derived import summed_directions
from nodaltest.structure.engine import Engine, Tested


def about_the_cells(network: Network) -> list[Notice]:
    """Return the warnings about a network as it was read, diagonal included."""
    found = missing_codes(network), logged_weights(network), derived_matrix_warning(network)
    return [*reading_warnings(network), *filter(None, found)]


def with_loops_noted(network: Network) -> Network:
    """Add a note that counts the loops, which the test leaves out."""
    if network.two_mode:
        return network
    loops = int(np.count_nonzero(is_tie(diagonal_of(store_of(network)))))
    if not loops:
        return network
    return with_notice(network, "loops", f"left out {counted(loops, 'tie')} from a node to itself")


class Remarks(NamedTuple):
    """What a check found: warnings, which may change the answer, and notes, which cannot."""

    warnings: Sequence[Notice] = ()
    notices: Sequence[Notice] = ()


def separate_parts(tested: Tested) -> Remarks:
    """Remark on connected components, which are structure by themselves, and often an accident.

    It is a warning unless one component has most of the nodes.
    """
    if tested.contests:
        return Remarks()
    network = tested.network
    sizes = _component_sizes(tested.ties, network.two_mode)
    if len(sizes) < 2:
        return Remarks()
    largest = listing((f"{size:,}" for size in sizes[:5]), 4, len(sizes))
    message = f"the ties fall into {len(sizes):,} separate parts, of {largest} nodes"
    if 2 * sizes[0] > sum(sizes):
        return Remarks(notices=[Notice("separate_parts", message)])
    remedy = next((notice.remedy for notice in network.notices if notice.code == "parted_by"), None)
    how = flags(remedy) if remedy else "--by, if a column tells them apart"
    message += f", which alone is structure; to test within each, use {how}"
    return Remarks([Notice("separate_parts", message, remedy)])


def _component_sizes(ties: Flags | Sparse, two_mode: bool) -> list[int]:
    """Return the sizes of the weakly connected components, largest first, without isolates."""
    senders, receivers = ties.nonzero()
    nodes, columns = ties.shape
    if two_mode:
        receivers = receivers + nodes
        nodes += columns
    sizes = np.bincount(connected_components(nodes, senders, receivers))
    return sorted(sizes[sizes > 1].tolist(), reverse=True)


def about_direction(tested: Tested, reject: bool) -> list[Notice]:
    """Warn of net flows, one-way ties or contests, each of which passes for structure.

    The slower searches are made only where there is a rejection to explain.
    """
    if tested.symmetric:
        return []
    network = tested.network
    if reject and _is_antisymmetric(network):
        message = (
            "each cell is minus the one across the diagonal, and net flows pass for structure "
            "even where the flows have none; test the flows in each direction, before netting"
        )
        return [Notice("net_flows", message)]
    found = one_way_ties(network, search=reject)
    if found is None and reject:
        found = looks_like_contests(network)
    return [found] if found else []


def _is_antisymmetric(network: Network) -> bool:
    """Return whether y_ij = -y_ji for every tie, in amounts of more than one size.

    Results of -1 and 1 are a tournament, which the null covers.
    """
    store = store_of(network)
    if network.two_mode or not (store.stored_values() < 0).any():
        return False
    row, column = first_row_and_column(store)
    if (np.sign(row[:, 1:]) * np.sign(column[:, 1:]) > 0).any():
        return False
    senders, receivers = filled_cells(network, diagonal=False).nonzero()
    own, across = store.at(senders, receivers), store.at(receivers, senders)
    opposed = np.allclose(own, -across, atol=0, equal_nan=True)
    return opposed and len(np.unique(own[own > 0])) > 1


def about_top_dimension(engine: Engine) -> Notice | None:
    """Warn if undirected amounts have the top dimension that adding two directions would give."""
    tested, test = engine.tested, engine.null_test
    is_amounts = tested.data_kind in ("count", "continuous")
    if not (tested.symmetric and is_amounts and test.eigenvalues[0] > test.threshold):
        return None
    rows, columns = engine.spectrum(1).coordinates(1)
    return summed_directions(rows.ravel(), columns.ravel())
