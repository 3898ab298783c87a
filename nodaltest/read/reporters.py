"""Where a few nodes report on most of the others, the rest reported nothing, and not zeros."""

from dataclasses import replace
from typing import Any

import numpy as np

from nodaltest.arrays import Flags, Sparse
from nodaltest.errors import Notice
from nodaltest.limits import MAX_NODES
from nodaltest.network.network import Network, notices_except, with_notice
from nodaltest.read.edges import absent_notices

_FEWEST_NODES = 12
# Reporters are at most this share of the nodes, and list at least this share of their pairs.
_MOST_REPORTERS = 0.5
_LEAST_LISTED = 0.5


def without_silent_nodes(network: Network, listed: Flags | Sparse) -> Network:
    """Mark as missing the rows, or columns, of the nodes that are not among a few reporters.

    `listed` flags the cells that have an edge, as (layers, nodes, nodes) or as one sparse layer.
    """
    if network.two_mode or network.dimension < _FEWEST_NODES:
        return network
    ever = listed.max(0) if listed.ndim > 2 else listed
    for axis, verb in ((1, "send"), (0, "receive")):
        reporters = ever.sum(axis) > 0
        partners = ever.sum(1 - axis) > 0
        mostly_listed = ever.sum() >= _LEAST_LISTED * reporters.sum() * partners.sum()
        if mostly_listed and reporters.mean() <= _MOST_REPORTERS and (reporters & partners).any():
            found = f"only {reporters.sum():,} of the {len(reporters):,} nodes {verb} anything"
            if network.dimension > MAX_NODES:
                message = (
                    f"{found}, and among so many nodes the other cells must be taken as zero; if "
                    "they were not observed, give --two-mode"
                )
                return with_notice(network, "reporters", message)
            message = (
                f"{found}, so they are taken to be the reporters, and the other cells as "
                "unobserved; if those are true zeros, list a zero for each silent node"
            )
            return _keep_reports(network, listed, axis + 1, Notice("reporters", message))
    return network


def _keep_reports(network: Network, listed: Any, axis: int, notice: Notice) -> Network:
    """Keep each row or column that has an edge along `axis`, layer by layer."""
    if listed.ndim == 2:
        listed = listed.toarray()[None]
    reporting = listed.max(axis, keepdims=True)
    unlisted = reporting & ~listed & ~np.eye(network.dimension, dtype=bool)
    notices = (
        *notices_except(network, "absent_pairs"),
        notice,
        *absent_notices(int(unlisted.sum())),
    )
    return replace(network, values=np.where(reporting, network.values, np.nan), notices=notices)
