"""The connected components of a graph. SciPy's search would take longer to import than to run."""

import numpy as np

from nodaltest.arrays import Integers


def connected_components(size: int, senders: Integers, receivers: Integers) -> Integers:
    """Label each of `size` nodes with the lowest node that it can reach, ignoring direction.

    `senders` and `receivers` hold the two ends of each edge. Each round hooks the higher end of
    every edge to the lower, and then shortcuts the pointers, as in Shiloach and Vishkin (1982).
    """
    lowest = np.arange(size, dtype=np.int32)
    while (apart := senders != receivers).any():
        senders, receivers = senders[apart], receivers[apart]
        higher = np.maximum(senders, receivers)
        lower = np.minimum(senders, receivers)
        np.minimum.at(lowest, higher, lower.astype(np.int32, copy=False))
        while not np.array_equal(further := lowest[lowest], lowest):
            lowest = further
        senders, receivers = lowest[senders], lowest[receivers]
    return lowest
