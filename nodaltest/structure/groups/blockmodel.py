"""A degree-corrected blockmodel, fitted by moving nodes to their likeliest groups.

The null model's means μ already carry each node's activity and any covariates. The blockmodel
multiplies the odds of a tie from group g to group h by B_gh. With O and E for the observed and
expected sums of `FoldedTies.sums`, the objective is the Poisson log-likelihood

    Σ_gh (O_gh log B_gh - E_gh B_gh) + Σ_g n_g log n_g,

where n_g is a group's size. In a sparse binary network the first sum is that of Karrer and Newman
(2011), "Stochastic blockmodels and community structure in networks".

B is estimated in one of two ways. The *general* model estimates each block by itself, and can show
any pattern. The *pooled* model is near the planted partition model, with one ratio within groups
and one between them. It has far fewer parameters, and so places nodes better in faint communities.

An array of groups has shape (fold, node), with a two-mode network's columns after its rows. Groups
count from 1, and a node with no tie is in `UNPLACED`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers
from nodaltest.structure import calibration
from nodaltest.structure.dimensions import Spectrum
from nodaltest.structure.groups.k_means import k_means
from nodaltest.structure.residuals import COLUMNS, ROWS, FittedNetwork, FoldedTies

UNPLACED = 0
# Smaller probabilities count for nothing, and in single precision their products are very slow.
MIN_LOG_PROBABILITY = -20


class BlockmodelFit(NamedTuple):
    """The `groups` (fold, node) and their `odds_ratios` B (fold, part, group, group).

    `pooled` says which model they were fitted under.
    """

    groups: Integers
    odds_ratios: Floats
    pooled: bool


class BlockmodelFitter(ABC):
    """Fits blockmodels to the training pairs of every fold of `ties` at once.

    This holds the likelihood. Each engine's subclass decides where to start and how to climb it.
    """

    def __init__(self, network: FittedNetwork, ties: FoldedTies) -> None:
        self.network = network
        self.ties = ties
        self.placed = network.placed
        self._rng = np.random.default_rng(0)
        _, rows, _, columns = ties.shape
        self._sides = slice(rows), slice(-columns, None)

    @abstractmethod
    def counts_to_try(self, expected: int) -> tuple[int, set[int]]:
        """Return the most groups that can be tried, and the numbers that must be tried.

        `expected` is the number that the dimensions suggest.
        """

    @abstractmethod
    def candidates(self, count: int) -> list[BlockmodelFit]:
        """Return fits of `count` groups, for cross-validation to choose among."""

    @abstractmethod
    def _final_fit(self, count: int, validated: BlockmodelFit, keep_all: bool) -> Integers:
        """Return the group of each node, as `final_groups` does, but numbered in any order."""

    def extend(self, chosen: int) -> bool:
        """Prepare new candidates if `chosen` is near the most that were offered, and say if so."""
        return False

    def final_groups(self, count: int, validated: BlockmodelFit, keep_all: bool) -> Integers:
        """Return each node's group in the fit to report, with 1 for the largest group.

        The fitter must have a single fold. `validated` is the fit that cross-validation chose.
        Groups that the ties do not support may empty, unless the caller wants to `keep_all`.
        """
        groups = self._final_fit(count, validated, keep_all)
        sizes = np.bincount(groups, minlength=count + 1)[1:]
        rank_by_size = np.argsort(-sizes, kind="stable").argsort()
        return np.r_[UNPLACED, rank_by_size + 1][groups]

    def one_group(self) -> Integers:
        """Return the grouping that puts every node with a tie in group 1."""
        return np.tile(self.placed.astype(int), (self.ties.shape[0], 1))

    def sides(self, groups: Integers) -> tuple[Integers, Integers]:
        """Return the groups of the rows and those of the columns."""
        return groups[..., self._sides[ROWS]], groups[..., self._sides[COLUMNS]]

    def estimate(self, groups: Integers, count: int, pooled: bool = False) -> BlockmodelFit:
        """Return these groups with their estimate of B."""
        block_sums = self._block_sums(groups, count)
        return BlockmodelFit(groups, estimate_odds_ratios(block_sums, pooled), pooled)

    def _spectral_groups(
        self, spectrum: Spectrum, dimensions: int, count: int, starts: int
    ) -> Integers:
        """Return `count` groups from k-means on the nodes' leading coordinates."""
        points, columns = spectrum.coordinates(dimensions)
        if self.network.two_mode:
            points = np.concatenate([points, columns], axis=1)
        elif not self.network.symmetric:
            # A node is described by its coordinates as a sender and as a receiver together.
            points = np.concatenate([points, columns], axis=2)
        groups = self.one_group()
        groups[:, self.placed] += k_means(self._rng, points[:, self.placed], count, starts)
        return groups

    def _classify(
        self, groups: Integers, count: int, rounds: int, settled_share: float
    ) -> Integers:
        """Return the groups after rounds of classification EM under the general model.

        A round estimates B, and moves a random share of the nodes to their likeliest groups. It
        stops early once no more than `settled_share` of them would move.
        """
        for _ in range(rounds):
            scores = self._node_log_likelihoods(indicators(groups, count), pooled=False)
            likeliest = (1 + scores.argmax(2)) * self.placed
            if (likeliest != groups).mean() <= settled_share:
                break
            moving = self._rng.random(groups.shape) < calibration.REFINEMENT_SHARE_MOVING
            groups = np.where(moving, likeliest, groups)
        return groups

    def _block_sums(self, groups: Integers, count: int) -> list[Floats]:
        """Return O and E, each with shape (fold, part, group, group)."""
        memberships = indicators(groups, count)
        rows, columns = (memberships[:, side] for side in self._sides)
        return _add_up_rows(self.ties.sums(columns, ROWS), rows)

    def _node_log_likelihoods(self, memberships: Floats, pooled: bool | Flags) -> Floats:
        """Return the log-likelihood of each node in each group, the others staying where they are.

        For node i in group g it is Σ_h (O_ih log B_gh - E_ih B_gh) + log(n_g + ½), summed over the
        node's row and its column in every part. `memberships` holds indicators or probabilities.
        It and the result have shape (fold, node, group).
        """
        members = [memberships[:, side] for side in self._sides]
        row_sums = self.ties.sums(members[COLUMNS], ROWS)
        odds_ratios = estimate_odds_ratios(_add_up_rows(row_sums, members[ROWS]), pooled)
        scores = np.zeros(memberships.shape, np.float32)
        for side in (ROWS,) if self.network.symmetric else (ROWS, COLUMNS):
            if side == ROWS:
                observed, expected = row_sums
                ratios = np.ascontiguousarray(odds_ratios.swapaxes(2, 3))
            else:
                observed, expected = self.ties.sums(members[ROWS], COLUMNS)
                ratios = odds_ratios
            side_scores = scores[:, self._sides[side]]
            for part in range(ratios.shape[1]):
                side_scores += observed[:, part] @ np.log(ratios[:, part])
                side_scores -= expected[:, part] @ ratios[:, part]
            if side == ROWS or self.network.two_mode:
                sizes = np.ones((1, side_scores.shape[1]), np.float32) @ members[side]
                side_scores += np.log(sizes + 0.5)
        return scores

    def _log_likelihoods(self, groups: Integers, count: int, pooled: bool) -> Floats:
        """Return the objective at the top of this module, for each fold."""
        observed, expected = self._block_sums(groups, count)
        odds_ratios = estimate_odds_ratios([observed, expected], pooled)
        by_block = observed * np.log(odds_ratios) - expected * odds_ratios
        of_ties = by_block.sum((1, 2, 3), dtype=float)
        if self.network.symmetric:
            of_ties /= 2  # Each pair was counted in both directions.
        sizes = indicators(groups, count).sum(1, dtype=float)
        return of_ties + (sizes * np.log(sizes + 0.5)).sum(1)


def indicators(groups: Integers, count: int) -> Floats:
    """Return each node's indicator of its group, on a new last axis. `UNPLACED` has all zeros."""
    return np.eye(count + 1, count, -1, dtype=np.float32).take(groups, 0)


def _add_up_rows(row_sums: Sequence[Floats], row_members: Floats) -> list[Floats]:
    """Turn sums of shape (fold, part, row, group) into sums of (fold, part, group, group)."""
    return [row_members.swapaxes(1, 2)[:, None] @ sums for sums in row_sums]


def estimate_odds_ratios(block_sums: Sequence[Floats], pooled: bool | Flags) -> Floats:
    """Return B from O and E, all of shape (fold, part, group, group).

    `pooled` chooses the model, for all folds or for each.
    """
    general = smoothed_odds_ratio(block_sums)
    if not np.any(pooled):
        return general
    return np.where(np.reshape(pooled, (-1, 1, 1, 1)), pooled_odds_ratio(block_sums), general)


def smoothed_odds_ratio(block_sums: Sequence[Floats] | Floats) -> Floats:
    """Return (observed + 1) / (expected + 1) for each pair of groups.

    `block_sums` holds the observed sums and then the expected ones.
    """
    return (block_sums[0] + 1) / (block_sums[1] + 1)


def pooled_odds_ratio(block_sums: Sequence[Floats] | Floats) -> Floats:
    """Return m (O + a) / (mE + a) for each block, its posterior mean under a gamma prior.

    The prior's mean m is the ratio of all the diagonal blocks together, or of all the others. Its
    shape a is so large that only a block with many ties departs from m.
    """
    observed, expected = block_sums
    count = observed.shape[-1]
    is_diagonal = np.eye(count, dtype=np.float32).ravel()
    kinds = np.array([is_diagonal, 1 - is_diagonal])
    kind_sums = [sums.reshape(-1, count**2) @ kinds.T for sums in block_sums]
    means = (smoothed_odds_ratio(kind_sums) @ kinds).reshape(observed.shape)
    shape = calibration.POOLED_PRIOR_TIES
    return means * (observed + shape) / (means * expected + shape)


def likely_most_groups(expected: int, nodes: int) -> int:
    """Return the number of groups to prepare for, where the dimensions suggest `expected`."""
    with_spares = expected + max(calibration.SPARE_GROUPS, expected // 2)
    return min(with_spares, most_groups(nodes))


def most_groups(nodes: int) -> int:
    """Return the most groups that are ever tried among so many nodes."""
    return max(2, min(nodes // calibration.MIN_NODES_PER_GROUP, calibration.MAX_GROUPS))
