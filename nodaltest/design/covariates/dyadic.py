"""Covariates of pairs that come from a file of their own, as with --dyadic.

`request.read_dyadic` has left NaN for each pair that a file gives no value. Here the covariate is
turned or mirrored where its labels and gaps call for that, and put in the network's order. The
pairs that are still unknown are left out of the network.
"""

from typing import TYPE_CHECKING

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.design.covariates.request import Covariates
from nodaltest.errors import DataError, counted
from nodaltest.network.edits import transpose
from nodaltest.network.labels import count_matches
from nodaltest.network.network import (
    Network,
    cell_name,
    is_symmetric,
    replace_fields,
    with_notice,
)
from nodaltest.network.rounding import equal_up_to_rounding

if TYPE_CHECKING:
    from nodaltest.design.covariates.joins import Joiner

GAPS = "dyadic_gaps"
IF_UNLISTED_IS_ZERO = "or if a pair that it does not list is 0, give --dyadic-options=--absent=zero"
# The share of all pairs that a list must give exactly once to be taken as symmetric. Flows from
# one kind of node to another, such as aid, can cover little more than half.
_LEAST_SHARE_LISTED_ONCE = 0.75


def mask_unknown_pairs(network: Network, covariates: Covariates) -> Network:
    """Return the network without the pairs for which a dyadic covariate has no value.

    Each covariate that loses some adds a notice, which `Design` raises as a warning.
    """
    if not covariates.dyadic:
        return network
    # Most runs have no covariates, and start sooner without this.
    from nodaltest.design.covariates.joins import Joiner

    joiner = Joiner(network, covariates.match_by_position)
    observed = ~np.isnan(network.values)
    if not network.two_mode:
        observed &= ~np.eye(network.dimension, dtype=bool)
    symmetric = _is_undirected(network)
    cells_a_pair = 2 if symmetric else 1
    for name, covariate in covariates.dyadic.items():
        what = f"dyadic covariate {name}"
        lost = np.isnan(join_dyadic(joiner, covariate, what)[0]) & observed
        if symmetric:
            lost |= lost.swapaxes(1, 2)
        if not lost.any():
            continue
        if np.array_equal(lost, observed):
            raise DataError(
                f"{what} has no value for any pair with data; fill them in", code="empty_covariate"
            )
        first = cell_name(network, *np.argwhere(lost)[0])
        message = (
            f"left out {counted(int(lost.sum()) // cells_a_pair, 'pair')} of "
            f"{int(observed.sum()) // cells_a_pair:,} for which {what} has no value, the first at "
            f"{first}; fill them in"
        )
        if covariate._from_edges:
            message += f", {IF_UNLISTED_IS_ZERO}"
        network = replace_fields(network, values=np.where(lost, np.nan, network.values))
        network = with_notice(network, GAPS, message)
    return network


def join_dyadic(joiner: Joiner, covariate: Network, what: str) -> tuple[Floats, Network]:
    """Return a covariate's values in the order of the joiner's network, and the covariate as used.

    The values have shape (layer, row, column), with one layer if the covariate has one.
    """
    network = joiner.network
    if network.two_mode and _is_transposed(covariate, network):
        message = "its rows are the network's columns, so it is turned to match"
        covariate = with_notice(transpose(covariate), "transposed", message)
    elif not (network.two_mode or covariate.two_mode):
        covariate = _mirrored_if_listed_once(covariate, network)
    return covariate.values[joiner.cells(covariate, what)], covariate


def _is_undirected(network: Network) -> bool:
    return not network.two_mode and is_symmetric(network.values)


def _is_transposed(covariate: Network, network: Network) -> bool:
    """Return whether more of a two-mode covariate's labels match with its two sides exchanged."""
    if not covariate.two_mode:
        return False
    rows, columns = network.labels or (), network.column_labels or ()
    own_rows, own_columns = covariate.labels or (), covariate.column_labels or ()
    straight = count_matches(rows, own_rows) + count_matches(columns, own_columns)
    turned = count_matches(rows, own_columns) + count_matches(columns, own_rows)
    return turned > straight


def _mirrored_if_listed_once(covariate: Network, network: Network) -> Network:
    """Fill each unknown cell from across the diagonal, if the covariate is plainly symmetric.

    Any pairs that it gives in both directions must agree. And either it gives most pairs just
    once, as a table of distances does, or the network is undirected.
    """
    values = covariate.values
    across = values.swapaxes(1, 2)
    fillable = np.isnan(values) & ~np.isnan(across)
    if not fillable.any():
        return covariate
    twice = ~np.isnan(values) & ~np.isnan(across)
    if twice.any() and not equal_up_to_rounding(values[twice], across[twice]).all():
        return covariate
    layers, nodes, _ = values.shape
    share_listed_once = np.count_nonzero(fillable) / (layers * nodes * (nodes - 1) / 2)
    if share_listed_once < _LEAST_SHARE_LISTED_ONCE and not _is_undirected(network):
        return covariate
    message = (
        f"gives {counted(int(fillable.sum()), 'pair')} in one direction only, so each "
        "value serves for both"
    )
    mirrored = replace_fields(covariate, values=np.where(fillable, across, values))
    return with_notice(mirrored, "mirrored", message)
