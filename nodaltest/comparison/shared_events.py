"""Detect undirected waves whose ties change in cliques, as those made from shared events do.

An event that only one wave has moves every pair of its participants the same way. So where the
pairs (i, j) and (j, k) changed alike, the pair (i, k) is stronger in the pooled network. A change
of pattern does that too, but in few dimensions, which are taken out first.
"""

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.comparison import calibration
from nodaltest.comparison.axes import remove_node_effects
from nodaltest.comparison.waves import Waves
from nodaltest.simulation.draws import DEFAULT_SEED, generator
from nodaltest.simulation.signs import random_signs

_FLIP_COUNT = 40
# The check takes cubic time, so it looks at this many nodes: those whose ties changed most.
_MAX_NODES = 200


def has_clique_changes(waves: Waves) -> bool:
    """Return whether ties were both gained and lost in more cliques than a pattern has."""
    gained, lost, total = compute_clique_z_scores(waves)
    return bool(
        total > calibration.MIN_CLIQUE_Z and min(gained, lost) > calibration.MIN_CLIQUE_Z_EACH_WAY
    )


def compute_clique_z_scores(waves: Waves) -> Floats:
    """Return the z-scores among sign flips of ⟨B₊², S⟩ / ‖B‖², ⟨B₋², S⟩ / ‖B‖² and their sum.

    S is the pooled network beyond node effects, and B the matrix of differences. Both are projected
    off the leading eigenvectors of S. B₊ and B₋ are the parts of B with positive and with negative
    eigenvalues, each less its largest.
    """
    totals = np.square(waves.differences).sum(0)
    nodes = np.argsort(-totals, kind="stable")[: min(_MAX_NODES, np.count_nonzero(totals))]
    if len(nodes) < calibration.MIN_CLIQUE_NODES:
        return np.zeros(3)
    cells = np.ix_(nodes, nodes)
    values, vectors = np.linalg.eigh((remove_node_effects(waves.pooled) * waves.balance)[cells])
    removed = min(calibration.MAX_PATTERN_DIMENSIONS, len(nodes) // calibration.NODES_PER_DIMENSION)
    kept = np.argsort(-np.abs(values))[removed:]
    basis = vectors[:, kept]
    pooled = (basis * values[kept]) @ basis.T
    np.fill_diagonal(pooled, 0)
    pooled = basis.T @ pooled @ basis

    def compute_statistics(differences: Floats) -> Floats:
        values, vectors = np.linalg.eigh(basis.T @ (differences * waves.balance)[cells] @ basis)
        values, vectors = values[1:-1], vectors[:, 1:-1]
        terms = np.square(values) * (vectors * (pooled @ vectors)).sum(0)
        return np.r_[np.bincount(values < 0, terms, 2), terms.sum()] / (
            np.square(values).sum() or 1
        )

    rng = generator(DEFAULT_SEED, "cliques", 0)
    flips = (random_signs(rng, (1, *waves.shape), two_mode=False) for _ in range(_FLIP_COUNT))
    draws = np.array([compute_statistics(waves.flip(signs)[0]) for signs in flips])
    return (compute_statistics(waves.differences) - draws.mean(0)) / (draws.std(0, ddof=1) + 1e-9)
