"""Communities of high modularity in dense matrices, for many folds at once.

A modularity matrix holds each pair's observed ties less its expected ones, and the modularity of a
grouping is its sum within the groups (Newman, 2006). Here the expectation is the null model's, so
it allows for any covariates. Nodes move to their best communities, as in the first phase of
Louvain's method, and the communities are then merged greedily (Clauset, Newman and Moore, 2004).
"""

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers
from nodaltest.structure import calibration

# A round costs a product with a column for each label, so the nodes of a larger network start with
# labels that they share at random.
_MAX_LABELS = 256


class ModularityPath:
    """Each fold's communities, at every number from the most that were found down to one.

    `matrices` has shape (fold, row, column). Unless the network is `two_mode`, each is symmetric
    with a zero diagonal; if it is, the nodes are the rows and then the columns. `most` is the
    largest number on the path, and `best` the median over folds of that of highest modularity.
    """

    def __init__(self, rng: np.random.Generator, matrices: Floats, two_mode: bool = False) -> None:
        self._communities = _move_nodes(rng, matrices, two_mode)
        self.most = int(self._communities.max()) + 1
        members = np.eye(self.most, dtype=np.float32).take(self._communities, 0)
        between = members.swapaxes(1, 2) @ _affinities(matrices, members, two_mode)
        self._merged, best = _merge_greedily(between, members.sum(1) > 0)
        self.best = int(np.median(best))

    def labels(self, count: int) -> Integers:
        """Return labels (fold, node) from 0, for `count` communities or all that a fold has."""
        return np.take_along_axis(_renumber(self._merged[count]), self._communities, 1)


def _affinities(matrices: Floats, members: Floats, two_mode: bool) -> Floats:
    """Return each node's modularity with each community. It and `members` are (fold, node, k)."""
    if not two_mode:
        return matrices @ members
    rows = matrices.shape[1]
    of_rows = matrices @ members[:, rows:]
    of_columns = matrices.swapaxes(1, 2) @ members[:, :rows]
    return np.concatenate([of_rows, of_columns], axis=1)


def _move_nodes(rng: np.random.Generator, matrices: Floats, two_mode: bool) -> Integers:
    """Return labels (fold, node), after rounds in which nodes move to their best community.

    A random share of the nodes moves in each round. It stops when few would move, or at the limit
    on rounds, so the result may fall short of a local optimum.
    """
    folds, rows, columns = matrices.shape
    size = rows + columns if two_mode else rows
    labels = np.tile(rng.permutation(size) % _MAX_LABELS, (folds, 1))
    for _ in range(calibration.LOUVAIN_MAX_ROUNDS):
        members = np.eye(labels.max() + 1, dtype=np.float32).take(labels, 0)
        best = _affinities(matrices, members, two_mode).argmax(2)
        if (best != labels).mean() <= calibration.DENSE_LOUVAIN_SETTLED_SHARE:
            break
        moving = rng.random(labels.shape) < calibration.LOUVAIN_SHARE_MOVING
        labels = _renumber(np.where(moving, best, labels))
    return labels


def _merge_greedily(between: Floats, in_use: Flags) -> tuple[dict[int, Integers], Integers]:
    """Merge, again and again, the two communities that raise the modularity most or lower it least.

    `between` (fold, community, community) holds the sums of the modularity matrix, and `in_use`
    (fold, community) flags the communities that have members. Return what each community has joined
    at each number of them, and each fold's number at its highest modularity.
    """
    folds, most = in_use.shape
    counts = in_use.sum(1)
    gains = np.where(in_use[:, None] & in_use[:, :, None], between, -np.inf)
    gains[:, range(most), range(most)] = -np.inf
    joined = np.where(in_use, np.arange(most), 0)
    path, best = {most: joined}, counts.copy()
    for count in range(most - 1, 0, -1):
        fold = np.flatnonzero(counts > count)
        kept, absorbed = np.divmod(gains.reshape(folds, -1).argmax(1)[fold], most)
        best[fold[gains[fold, kept, absorbed] > 0]] = count
        # The sum is -inf on the diagonal, and for every community that is gone.
        pooled = gains[fold, kept] + gains[fold, absorbed]
        gains[fold, kept] = gains[fold, :, kept] = pooled
        gains[fold, absorbed] = gains[fold, :, absorbed] = -np.inf
        joined = joined.copy()
        joined[fold] = np.where(joined[fold] == absorbed[:, None], kept[:, None], joined[fold])
        path[count] = joined
    return path, best


def _renumber(labels: Integers) -> Integers:
    """Return each fold's labels numbered from 0 without gaps."""
    each_fold = np.arange(len(labels))[:, None]
    in_use = np.zeros((len(labels), labels.max() + 1), dtype=bool)
    in_use[each_fold, labels] = True
    return (in_use.cumsum(1) - 1)[each_fold, labels]
