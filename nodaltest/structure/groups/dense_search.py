"""The groups of a dense network: where they start, and how they are refined.

For each number of groups, the general blockmodel and the pooled one start from k-means on the
leading dimensions. From the number of highest modularity on, the pooled model also starts from
`modularity`'s communities, which find groups too small to show as dimensions. Every start is
refined by variational EM (Daudin, Picard and Robin, 2008), and the held-out pairs choose one.
"""

import numpy as np

from nodaltest.arrays import Flags, Integers
from nodaltest.structure import calibration
from nodaltest.structure.dense.residuals import DenseFittedNetwork, DenseTies
from nodaltest.structure.dimensions import Spectrum
from nodaltest.structure.groups.blockmodel import (
    MIN_LOG_PROBABILITY,
    BlockmodelFit,
    BlockmodelFitter,
    estimate_odds_ratios,
    indicators,
    likely_most_groups,
    most_groups,
)
from nodaltest.structure.groups.modularity import ModularityPath


def fold_fitter(network: DenseFittedNetwork, expected: int, asked: int | None) -> DenseFitter:
    """Return the fitter for cross-validation.

    `expected` is the number of groups that the dimensions suggest, and `asked` the user's number.
    Groups describe the data, so the held-out pairs do not follow the test's seed.
    """
    count = asked or likely_most_groups(expected, int(network.placed.sum()))
    ties = network.folds(seed=0)
    return DenseFitter(network, ties, _rough_spectrum(ties, max(count - 1, 1)))


def whole_fitter(network: DenseFittedNetwork, spectrum: Spectrum) -> DenseFitter:
    """Return the fitter for the groups that are reported, which sees every pair."""
    return DenseFitter(network, network.whole(), spectrum)


class DenseFitter(BlockmodelFitter):
    """Fits each number of groups afresh. `spectrum` holds the dimensions of the same folds."""

    ties: DenseTies

    def __init__(self, network: DenseFittedNetwork, ties: DenseTies, spectrum: Spectrum) -> None:
        super().__init__(network, ties)
        self._spectrum = spectrum
        self._communities: ModularityPath | None = None

    @property
    def communities(self) -> ModularityPath:
        """The communities of the nodes with ties in each fold."""
        if self._communities is None:
            matrices = self.ties.modularity_matrices(self.placed)
            self._communities = ModularityPath(self._rng, matrices, self.network.two_mode)
        return self._communities

    def counts_to_try(self, expected: int) -> tuple[int, set[int]]:
        """Require the numbers that the dimensions and the modularity suggest."""
        return most_groups(int(self.placed.sum())), {expected, self.communities.best}

    def candidates(self, count: int) -> list[BlockmodelFit]:
        """Return both models' fits from k-means, and the pooled model's from any communities."""
        spectral = self._spectral_start(count, calibration.FOLD_K_MEANS_STARTS)
        starts = [(spectral, False)]
        if count > 2:  # Two groups leave next to nothing to pool.
            starts.append((spectral, True))
        if self.communities.best <= count <= self.communities.most:
            starts.append((self._modularity_start(count), True))
        # More groups take longer to sort themselves out.
        extra_rounds = min(count // 2, calibration.REFINEMENT_EXTRA_ROUNDS)
        rounds = calibration.REFINEMENT_ROUNDS + extra_rounds
        # The starts are refined side by side, as if they were further folds.
        stacked = np.concatenate([start for start, _ in starts])
        models = [pooled for _, pooled in starts]
        is_pooled = np.repeat(models, len(spectral))
        refined = self._refine(stacked, count, is_pooled, rounds, calibration.FOLD_SETTLED_SHARE)
        odds_ratios = estimate_odds_ratios(self._block_sums(refined, count), is_pooled)
        by_start = np.split(refined, len(starts)), np.split(odds_ratios, len(starts)), models
        return [BlockmodelFit(*fit) for fit in zip(*by_start, strict=True)]

    def _final_fit(self, count: int, validated: BlockmodelFit, keep_all: bool) -> Integers:
        """Return the likeliest of several fits of the validated model, refined side by side.

        They start from k-means on the whole network, and from the groups of several folds.
        """
        spectral = self._spectral_start(count, calibration.FINAL_K_MEANS_STARTS)
        starts = np.concatenate([spectral, validated.groups[: calibration.FINAL_FOLD_STARTS]])
        rounds = calibration.FINAL_FIT_ROUNDS
        fits = self._refine(
            starts, count, validated.pooled, rounds, calibration.FINAL_SETTLED_SHARE
        )
        best = fits[self._log_likelihoods(fits, count, validated.pooled).argmax()]
        if keep_all and len(np.unique(best[self.placed])) < count:
            # Whole moves hold on to groups that probabilities let fade.
            return self._classify(spectral, count, rounds, settled_share=0)[0]
        return best

    def _spectral_start(self, count: int, starts: int) -> Integers:
        """Return k-means on count - 1 dimensions, computing more of them if too few are held."""
        _, _, _, columns = self.ties.shape
        if self._spectrum.shares.shape[1] < min(count - 1, columns):
            self._spectrum = _rough_spectrum(self.ties, 2 * count)
        return self._spectral_groups(self._spectrum, count - 1, count, starts)

    def _modularity_start(self, count: int) -> Integers:
        groups = self.one_group()
        groups[:, self.placed] += self.communities.labels(count)
        return groups

    def _refine(
        self, groups: Integers, count: int, pooled: bool | Flags, rounds: int, settled_share: float
    ) -> Integers:
        """Return each node's likeliest group after rounds of variational EM.

        Each node holds a probability of each group, so that a doubtful node does not mislead its
        neighbours. A round estimates B, and moves the probabilities part of the way to the softmax
        of the nodes' tempered log-likelihoods. It stops early once no more than `settled_share` of
        the nodes change their likeliest group.
        """
        memberships = indicators(groups, count)
        step = (calibration.REFINEMENT_SHARE_MOVING * self.placed[:, None]).astype(np.float32)
        ones = np.ones((count, 1), np.float32)
        first_cells = count * np.arange(groups.size).reshape(groups.shape)
        # The first round sees only the start's false certainty, so it never counts as settled.
        likeliest = np.full(groups.shape, -1)
        for _ in range(rounds):
            scores = self._node_log_likelihoods(memberships, pooled)
            previous, likeliest = likeliest, scores.argmax(2)
            if np.count_nonzero(likeliest != previous) <= settled_share * groups.size:
                break
            scores -= scores.take(first_cells + likeliest)[..., None]
            scores /= calibration.REFINEMENT_TEMPERATURE
            weights = np.exp(np.maximum(scores, MIN_LOG_PROBABILITY))
            memberships *= 1 - calibration.REFINEMENT_SHARE_MOVING
            memberships += weights * (step / (weights @ ones))
        return (1 + likeliest) * self.placed


def _rough_spectrum(ties: DenseTies, dimensions: int) -> Spectrum:
    return Spectrum(ties.residuals, dimensions, calibration.LANCZOS_DEPTH_FOR_STARTS)
