"""Distances and correlations, whose pairs depend on each other by construction."""

import math
from collections.abc import Callable

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import Notice
from nodaltest.network.network import Network, absent_nodes, store_of
from nodaltest.network.storage import is_exactly_symmetric

# The checks take cubic time, so they run on an even sample of at most this many nodes.
_MOST_NODES = 60
_LEAST_NODES = 6
# Published matrices are rounded, and dissimilarities such as Bray-Curtis are not quite metric.
_SLACK = 0.1
_MOST_BROKEN_TRIANGLES = 0.01


def derived_matrix_warning(network: Network) -> Notice | None:
    """Warn if the first layer, with its diagonal as read, holds distances or correlations."""
    if network.two_mode:
        return None
    store = store_of(network)
    nodes = np.arange(0, network.dimension, math.ceil(network.dimension / _MOST_NODES))
    if network.replicates > 1:
        nodes = nodes[~absent_nodes(network)[0, nodes]]
    sample = store.at(nodes[:, None], nodes)[0]
    off_diagonal = sample[~np.eye(len(sample), dtype=bool)]
    if len(sample) < _LEAST_NODES or np.isnan(off_diagonal).any():
        return None
    if len(np.unique(off_diagonal)) < len(sample) / 2 or not is_exactly_symmetric(store):
        return None
    if "PHYLIP" in network.description or _are_distances(sample):
        found, source = "distances", "positions or profiles"
    elif _are_correlations(sample):
        found, source = "correlations", "observations"
    else:
        return None
    return Notice(
        "derived_matrix",
        f"the cells look like {found}, whose pairs depend on each other by construction, so a "
        f"rejection says little; test the table of {source} that they came from, as two-mode data",
    )


def _are_correlations(matrix: Floats) -> bool:
    """Return whether a symmetric matrix is as near positive semidefinite as correlations are.

    Covariances count too, and so does Fisher's z of correlations with the diagonal blanked.
    """
    diagonal = matrix.diagonal()
    hollow = np.where(np.eye(len(matrix)), 0, matrix)
    if (diagonal > 0).all():
        hollow = hollow / np.sqrt(diagonal) / np.sqrt(diagonal)[:, None]
        if np.allclose(diagonal, 1) and _indefiniteness(hollow) < _SLACK / 2:
            return True
    else:
        largest = np.abs(hollow).max()
        # Amounts that span orders of magnitude, as a connectome's do, fit once scaled down.
        skewed_amounts = 0 <= hollow.min() <= np.median(hollow) < hollow.max() / 10
        if largest > 3 or skewed_amounts:
            return False
        if largest > 1:
            hollow = np.tanh(hollow)
    return _fits_far_better_than_shuffled(hollow, _indefiniteness, 0.1)


def _indefiniteness(hollow: Floats) -> float:
    """Return minus the least eigenvalue of a matrix, once its zero diagonal is set to one."""
    return -float(np.linalg.eigvalsh(hollow + np.eye(len(hollow)))[0])


def _are_distances(matrix: Floats) -> bool:
    """Return whether a symmetric matrix is nearly a metric, or squared Euclidean distances."""
    if (np.nan_to_num(matrix.diagonal()) != 0).any():
        return False
    matrix = np.where(np.eye(len(matrix)), 0, matrix)
    if (matrix < 0).any() or np.mean(matrix > 0) < 0.8:
        return False
    matrix = matrix / matrix.max()
    nearly_metric = _broken_triangles(matrix) < _MOST_BROKEN_TRIANGLES
    if nearly_metric and _fits_far_better_than_shuffled(matrix, _broken_triangles, 0.002):
        return True
    return _fits_far_better_than_shuffled(matrix, _euclidean_misfit, 0.1)


def _broken_triangles(distances: Floats) -> float:
    """Return the share of triples with d_ik > d_ij + d_jk, beyond rounding."""
    detours = distances[:, :, None] + distances[None]
    return float(np.mean(distances[:, None, :] > 1.001 * detours))


def _euclidean_misfit(squares: Floats) -> float:
    """Return the largest eigenvalue of the doubly centred matrix.

    It is zero just when the cells are squared Euclidean distances (Schoenberg 1935).
    """
    centred = squares - squares.mean(0)
    return float(np.linalg.eigvalsh(centred - centred.mean(1, keepdims=True))[-1])


def _fits_far_better_than_shuffled(
    matrix: Floats, misfit: Callable[[Floats], float], least_misfit: float
) -> bool:
    """Return whether there is next to no misfit, though shuffled pairs have `least_misfit` or more.

    Only the residuals from y_ij = a_i + a_j are shuffled, since independent pairs may share such
    node effects. `matrix` is symmetric, with a zero diagonal.
    """
    size = len(matrix)
    upper = np.triu_indices(size, 1)
    effects = (matrix.sum(1) - matrix.sum() / (2 * size - 2)) / (size - 2)
    expected = (effects[:, None] + effects)[upper]
    shuffled = np.zeros(matrix.shape)
    shuffled[upper] = expected + np.random.default_rng(0).permutation(matrix[upper] - expected)
    by_chance = misfit(shuffled + shuffled.T)
    return by_chance > least_misfit and misfit(matrix) < _SLACK * by_chance
