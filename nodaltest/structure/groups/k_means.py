"""K-means on the directions of points, for many sets of points at once.

SciPy's k-means would take longer to import than a small network takes to test.
"""

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.structure import calibration

# To save time, the centres of a larger set are found from a sample of this size.
_SAMPLE_SIZE = 20_000


def k_means(rng: np.random.Generator, coordinates: Floats, count: int, starts: int) -> Integers:
    """Return each point's cluster, from 0, in the best of `starts` runs of Lloyd's algorithm.

    `coordinates` has shape (set, point, dimension), and the result (set, point). The points are
    first scaled to unit length, since a node's distance from the centre mostly shows its degree.
    A cluster may be empty.
    """
    sets, size, _ = coordinates.shape
    points = coordinates / (np.linalg.norm(coordinates, axis=2, keepdims=True) + 1e-30)
    if size > _SAMPLE_SIZE:
        sample = points[:, rng.choice(size, _SAMPLE_SIZE, replace=False)]
        centres = _centres(sample, k_means(rng, sample, count, starts), count)
        return _squared_distances(points, centres).argmin(2)

    points = points.repeat(starts, 0)
    centres = _initial_centres(rng, points, count)
    clusters = np.full(points.shape[:2], -1)
    for _ in range(calibration.K_MEANS_MAX_ROUNDS):
        distances = _squared_distances(points, centres)
        previous, clusters = clusters, distances.argmin(2)
        if (clusters == previous).mean() > calibration.K_MEANS_SETTLED_SHARE:
            break
        centres = _centres(points, clusters, count)
    within_squares = np.take_along_axis(distances, clusters[..., None], 2).sum((1, 2))
    best_start = within_squares.reshape(sets, starts).argmin(1)
    return clusters.reshape(sets, starts, size)[range(sets), best_start]


def _centres(points: Floats, clusters: Integers, count: int) -> Floats:
    """Return the clusters' means, with shape (set, cluster, dimension). An empty one's is zero."""
    members = np.eye(count, dtype=points.dtype).take(clusters, 0).swapaxes(1, 2)
    return members @ points / np.maximum(members.sum(2, keepdims=True), 1)


def _squared_distances(points: Floats, centres: Floats) -> Floats:
    """Return |x - c|² = 1 + |c|² - 2x·c for points of unit length: (set, point, cluster)."""
    return 1 + np.square(centres).sum(2)[:, None] - points @ (2 * centres.swapaxes(1, 2))


def _initial_centres(rng: np.random.Generator, points: Floats, count: int) -> Floats:
    """Return centres of shape (set, cluster, dimension), by greedy k-means++.

    A few candidates for each centre are drawn in proportion to their squared distance from the
    nearest centre so far (Arthur and Vassilvitskii, 2007). The one that lowers the sum of those
    distances most is kept.
    """
    sets, size, _ = points.shape
    each_set = np.arange(sets)
    centres = [points[each_set, rng.integers(size, size=sets)]]
    to_nearest = _squared_distances(points, centres[0][:, None])[..., 0].clip(0)
    for _ in range(count - 1):
        cumulative = to_nearest.cumsum(1)[:, None]
        targets = rng.random((sets, calibration.K_MEANS_CANDIDATES, 1)) * cumulative[..., -1:]
        candidates = points[each_set[:, None], (cumulative < targets).sum(2)]
        to_candidates = (2 - 2 * candidates @ points.swapaxes(1, 2)).clip(0)
        if_chosen = np.minimum(to_nearest[:, None], to_candidates)
        best = if_chosen.sum(2).argmin(1)
        centres.append(candidates[each_set, best])
        to_nearest = if_chosen[each_set, best]
    return np.stack(centres, 1)
