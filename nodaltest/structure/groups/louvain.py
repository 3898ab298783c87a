"""Communities by Louvain's method, with many nodes moving at once.

See Blondel, Guillaume, Lambiotte and Lefebvre (2008), "Fast unfolding of communities in large
networks". The communities are only a start for the blockmodel, for networks whose leading
dimensions sit on a few cliques and say little about the other nodes.
"""

import numpy as np

from nodaltest.arrays import Integers, Sparse
from nodaltest.linalg.sparse import indicator_matrix, without_diagonal
from nodaltest.progress import Tick, no_tick
from nodaltest.structure import calibration

# Among fewer nodes, a round without moves may only have picked the wrong ones.
_MIN_NODES_TO_STOP_EARLY = 100


def communities(graph: Sparse, rng: np.random.Generator, tick: Tick = no_tick) -> Integers:
    """Return each node's community, from 0 for the largest. `graph` is a symmetric matrix.

    Nodes move to raise the modularity, and then each community becomes one node of a smaller graph.
    That is repeated until next to nothing merges.
    """
    community = np.arange(graph.shape[0])
    while True:
        distinct, labels = np.unique(_move_nodes(graph, rng, tick), return_inverse=True)
        community = labels[community]
        if len(distinct) > (1 - calibration.LOUVAIN_SETTLED_SHARE) * len(labels):
            rank_by_size = np.argsort(-np.bincount(community), kind="stable").argsort()
            return rank_by_size[community]
        members = indicator_matrix(labels)
        graph = members.T.tocsr() @ (graph @ members)


def _move_nodes(graph: Sparse, rng: np.random.Generator, tick: Tick) -> Integers:
    """Return a label for each node, after moving nodes from communities of one to better ones.

    Node i in community c adds w_ic - k_i K_c / K to the modularity, up to a constant factor. Here
    w_ic is the weight of its ties to c, k_i its strength, K_c the strength of c without it, and K
    the total strength.
    """
    strengths = graph.sum(1, dtype=float)
    strength_shares = strengths / strengths.sum()
    links = without_diagonal(graph)
    linked = np.flatnonzero(np.diff(links.indptr))
    labels = np.arange(graph.shape[0])
    for _ in range(calibration.LOUVAIN_MAX_ROUNDS):
        tick()
        nodes = linked[rng.random(len(linked)) < calibration.LOUVAIN_SHARE_MOVING]
        if not len(nodes):
            continue
        # Each stored cell of `weights` is one possible move: of a node to a neighbour's community.
        weights = links[nodes] @ indicator_matrix(labels)
        mover = np.arange(len(nodes)).repeat(np.diff(weights.indptr))
        target = weights.indices
        is_own = target == labels[nodes][mover]

        community_strengths = np.bincount(labels, strengths)
        rest_of_own = community_strengths[labels[nodes]] - strengths[nodes]
        staying = np.bincount(mover[is_own], weights.data[is_own], len(nodes))
        staying = staying - strength_shares[nodes] * rest_of_own
        gains = weights.data - strength_shares[nodes][mover] * community_strengths[target]
        gains -= staying[mover]
        gains[is_own] = 0
        gains *= 1 + 1e-6 * rng.random(len(gains))  # Chance decides between equal gains.

        largest_gains = np.maximum.reduceat(gains, weights.indptr[:-1])
        chosen = (gains == largest_gains[mover]) & (gains > 1e-9)
        labels[nodes[mover[chosen]]] = target[chosen]
        settled = np.count_nonzero(chosen) < calibration.LOUVAIN_SETTLED_SHARE * len(nodes)
        if settled and len(nodes) > _MIN_NODES_TO_STOP_EARLY:
            break
    return labels
