"""Groups in a large network, where a fresh fit for each number of them would take too long.

A few starts are refined. Every smaller number of groups then comes from agglomeration: the two
groups whose merger loses the least likelihood are merged, again and again.
"""

from collections.abc import Mapping
from copy import copy
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.progress import Tick
from nodaltest.structure import calibration
from nodaltest.structure.dimensions import Spectrum
from nodaltest.structure.groups.beliefs import propagate_beliefs
from nodaltest.structure.groups.blockmodel import (
    BlockmodelFit,
    BlockmodelFitter,
    most_groups,
    smoothed_odds_ratio,
)
from nodaltest.structure.groups.louvain import communities
from nodaltest.structure.sparse.ties import SparseFittedNetwork, SparseTies


class MergedGroups(NamedTuple):
    """One step of an agglomeration.

    The starting group g is now in group `becomes[g]`. `odds_ratios` is (part, group, group).
    """

    becomes: Integers
    odds_ratios: Floats


class AgglomerativeFitter(BlockmodelFitter):
    """Fits a few starts to a single fold, and offers fewer groups by merging theirs.

    K-means looks at no more than so many `dimensions` of the `spectrum`.
    """

    network: SparseFittedNetwork
    ties: SparseTies

    def __init__(
        self, network: SparseFittedNetwork, ties: SparseTies, spectrum: Spectrum, dimensions: int
    ) -> None:
        super().__init__(network, ties)
        self._spectrum = spectrum
        self._dimensions = dimensions
        self._starts: list[tuple[Integers, dict[int, MergedGroups]]] = []
        self._spectral_count = 0

    def add_louvain_start(self, fewest: int, tick: Tick) -> None:
        """Add a start of at least `fewest` groups from Louvain's communities."""
        community = communities(self.ties.graph(), np.random.default_rng(0), tick)
        sizes = np.bincount(community)
        # The smallest communities are pooled in one last group.
        found = int(np.count_nonzero(sizes >= calibration.MIN_NODES_PER_GROUP)) + 1
        count = max(min(found, len(sizes), self.max_groups), fewest)
        groups = (1 + community.clip(max=count - 1)) * self.placed
        self._starts.append(self._refine_start(groups[None], count, calibration.REFINEMENT_ROUNDS))

    def add_spectral_starts(self, rounds_by_count: Mapping[int, int]) -> None:
        """Add a start from k-means on the leading dimensions for each count, in parallel."""
        self._spectral_count = max(rounds_by_count)

        def fit_start(count: int) -> tuple[Integers, dict[int, MergedGroups]]:
            fitter = copy(self)
            fitter._rng = np.random.default_rng(count)
            return fitter._refine_start(
                fitter._spectral_start(count), count, rounds_by_count[count]
            )

        self._starts += self.network.runner.each(fit_start, list(rounds_by_count))

    def _refine_start(
        self, groups: Integers, count: int, rounds: int
    ) -> tuple[Integers, dict[int, MergedGroups]]:
        """Refine a grouping, and return it with its mergers into every smaller number of groups."""
        groups = self._refine(groups, count, rounds)
        return groups, merge_path(np.array(self._block_sums(groups, count), float)[:, 0])

    @property
    def max_groups(self) -> int:
        """The most groups that there is memory and time for."""
        affordable = calibration.SPARSE_MEMBERSHIP_CELLS // len(self.placed)
        affordable = max(affordable, calibration.SPARSE_MAX_GROUPS_FLOOR)
        return min(most_groups(int(self.placed.sum())), affordable)

    def counts_to_try(self, expected: int) -> tuple[int, set[int]]:
        """Require each start's own number, and every small one, where a main split may lie."""
        of_starts = {max(path) for _, path in self._starts}
        small = range(2, calibration.SPARSE_ALL_COUNTS_UP_TO + 1)
        return max(of_starts), {expected, *of_starts, *small}

    def extend(self, chosen: int) -> bool:
        """Replace the starts, which have been scored, by one of twice as many groups."""
        if chosen < calibration.SPARSE_EXTEND_FRACTION * self._spectral_count:
            return False
        largest, _ = self.counts_to_try(chosen)
        count = min(max(2 * chosen, 2 * self._spectral_count, largest), self.max_groups)
        if count <= max(chosen, self._spectral_count):
            return False
        self._starts.clear()
        self.add_spectral_starts({count: calibration.REFINEMENT_ROUNDS})
        return True

    def candidates(self, count: int) -> list[BlockmodelFit]:
        """Return `count` groups from each start that has so many."""
        is_cheap = (
            self.network.presence.cells.nnz < calibration.MERGED_REFINEMENT_MAX_CELLS
            and len(self.placed) * count < calibration.MERGED_REFINEMENT_MAX_CELLS
        )
        fits = []
        for start, path in self._starts:
            if count not in path:
                continue
            groups = path[count].becomes[start]
            was_merged = count + 1 in path
            if was_merged and is_cheap:
                groups = self._refine(groups, count, calibration.MERGED_REFINEMENT_ROUNDS)
                fits.append(self.estimate(groups, count))
            else:
                fits.append(BlockmodelFit(groups, path[count].odds_ratios[None], pooled=False))
        return fits

    def _final_fit(self, count: int, validated: BlockmodelFit, keep_all: bool) -> Integers:
        """Return one fit, which ends with belief propagation. No group is let fade in that."""
        if count == self._dimensions + 1:
            # The dimensions account for all the groups, and have now seen every pair.
            groups = self._spectral_start(count)
        else:
            groups = validated.groups.astype(int)
        groups = self._refine(groups, count, calibration.REFINEMENT_ROUNDS)
        if keep_all and len(np.unique(groups[0, self.placed])) < count:
            # Refinement has emptied a group that the ties do not support.
            groups = self._spectral_groups(self._spectrum, count - 1, count, starts=1)
        return propagate_beliefs(self.network, groups[0], count)

    def _spectral_start(self, count: int) -> Integers:
        if count == 1:
            return self.one_group()
        dimensions = min(count - 1, self._dimensions)
        starts = calibration.SPARSE_K_MEANS_STARTS
        return self._spectral_groups(self._spectrum, dimensions, count, starts)

    def _refine(self, groups: Integers, count: int, rounds: int) -> Integers:
        return self._classify(groups, count, rounds, calibration.SPARSE_SETTLED_SHARE)


def merge_path(block_sums: Floats) -> dict[int, MergedGroups]:
    """Merge groups greedily down to two, and return the state at each number of groups.

    Merging g and h pools the four blocks among them, and their blocks to and from each third group.
    The second loss is kept up to date and not computed afresh, so that a step takes K² and not K³.

    `block_sums` has shape (2, part, group, group): the observed sums, and then the expected.
    """
    first_count = block_sums.shape[2]
    becomes = np.arange(first_count + 1)
    path = {first_count: MergedGroups(becomes, smoothed_odds_ratio(block_sums))}
    every = np.arange(first_count)
    outer_losses = sum(_outer_losses(block_sums, every, every[[third]]) for third in every)
    for count in range(first_count - 1, 1, -1):
        # Only the upper triangle is searched, so that `kept` comes before `absorbed`.
        losses = outer_losses + _inner_losses(block_sums) + np.where(np.tri(count + 1), np.inf, 0)
        kept, absorbed = np.unravel_index(losses.argmin(), losses.shape)
        outer_losses = outer_losses - _outer_losses(block_sums, every, every[[kept, absorbed]])

        renumbering = np.insert(np.arange(count), absorbed, kept)
        members = np.eye(count)[renumbering]
        block_sums = members.T @ block_sums @ members
        becomes = np.r_[0, renumbering + 1][becomes]
        path[count] = MergedGroups(becomes, smoothed_odds_ratio(block_sums))

        every = np.arange(count)
        outer_losses = np.delete(np.delete(outer_losses, absorbed, 0), absorbed, 1)
        outer_losses += _outer_losses(block_sums, every, every[[kept]])
        of_kept = _outer_losses(block_sums, every[[kept]], every)[0]
        outer_losses[kept] = outer_losses[:, kept] = of_kept
    return path


def _block_log_likelihoods(block_sums: Floats) -> Floats:
    """Return O log B, summed over parts. The term E B is left out, as its total hardly changes."""
    return (block_sums[0] * np.log(smoothed_odds_ratio(block_sums))).sum(0)


def _inner_losses(block_sums: Floats) -> Floats:
    """Return the log-likelihood lost by pooling the four blocks among g and h: (group, group)."""
    apart = _block_log_likelihoods(block_sums)
    within = block_sums.diagonal(axis1=2, axis2=3)
    pooled = within[..., None] + within[..., None, :] + block_sums + block_sums.swapaxes(2, 3)
    four_apart = apart.diagonal()[:, None] + apart.diagonal() + apart + apart.T
    return four_apart - _block_log_likelihoods(pooled)


def _outer_losses(block_sums: Floats, groups: Integers, thirds: Integers) -> Floats:
    """Return the log-likelihood lost by pooling g's and h's blocks to and from the `thirds`.

    The result has a row for each g of `groups`, and a column for every h.
    """
    every = np.arange(block_sums.shape[2])
    # The axes are g, h and the third group.
    is_third = (groups[:, None, None] != thirds) & (every[:, None] != thirds)
    losses = np.zeros((len(groups), len(every)))
    for sums in (block_sums[..., thirds], block_sums.swapaxes(2, 3)[..., thirds]):
        apart = _block_log_likelihoods(sums)
        pooled = _block_log_likelihoods(sums[:, :, groups, None] + sums[:, :, None])
        losses += ((apart[groups, None] + apart - pooled) * is_third).sum(2)
    return losses
