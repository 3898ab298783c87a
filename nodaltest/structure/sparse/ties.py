"""The protocols of `structure.residuals`, for a network that is held as its ties.

Ties count as Poisson events. Each adds 1 - μ to the observed sums. Every pair adds μ(1 - μ), the
mean of μ(1 - y), to the expected sums, which therefore follow from the table of degree classes
without a visit to the empty pairs.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import block_array

from nodaltest.arrays import Flags, Floats, Integers, Sparse
from nodaltest.linalg.low_rank import SparsePlusLowRank
from nodaltest.linalg.sparse import with_values
from nodaltest.simulation.runner import Runner
from nodaltest.structure import calibration
from nodaltest.structure.residuals import COLUMNS, ROWS, placed_nodes, saturated_log_likelihood
from nodaltest.structure.sparse.operator import RowBlockMatrix, SparseResiduals, with_transpose
from nodaltest.structure.sparse.presence import PresenceResiduals
from nodaltest.structure.sparse.sizes import SizeResiduals

# The held-out deviance is added up in so many portions, whose spread gives its standard error.
_PORTIONS = 4096


@dataclass
class SparseFittedNetwork:
    """A fitted network, whose matrix `ties` holds the rank of each tie.

    `sizes`, the fit of the ties' sizes, is given only if they show structure.
    """

    ties: Sparse
    presence: PresenceResiduals
    sizes: SizeResiduals | None
    valued: bool
    runner: Runner

    def __post_init__(self) -> None:
        self.two_mode = self.presence.two_mode
        self.symmetric = self.presence.symmetric
        rows, columns = (side.degrees[side.classes] > 0 for side in self.presence.fit.sides)
        self.placed = placed_nodes(rows, columns, self.two_mode)

    def whole(self) -> SparseTies:
        """Return one fold that holds out nothing."""
        return SparseTies(self, np.ones(self.presence.cells.nnz, dtype=bool), training_share=1)

    def folds(self, seed: int) -> SparseTies:
        """Return a single fold, which in a large network holds out pairs enough.

        The empty pairs that are not stored are held out on average: each counts in part.
        """
        folds = calibration.FOLD_COUNT
        training = self.presence.pair_hashes % folds != seed % folds
        return SparseTies(self, training, training_share=1 - 1 / folds)

    def expected(self, members: Floats, side: int, share: float = 1) -> Floats:
        """Return Σ μ(1 - μ) from each node of `side` to each group, over a `share` of the pairs.

        `members` holds the other side's memberships. It and the result are (node, group).
        """
        fit = self.presence.fit
        variances = fit.variances if side == ROWS else fit.variances.T
        members_by_class = self._class_indicators[1 - side] @ members
        return fit.sides[side].expand(share * (variances @ members_by_class))

    def sum_by_block(
        self, by_class: Floats, rows: Integers, columns: Integers, count: int
    ) -> Floats:
        """Add up a table (row class, column class) over all pairs, into (group, group)."""
        row_side, column_side = self.presence.fit.sides
        return (
            row_side.scales_by_group(rows, count).T
            @ by_class
            @ column_side.scales_by_group(columns, count)
        )

    def between(self, rows: Integers, columns: Integers) -> list[Floats]:
        """Return the ties, expected ties and cells from each group to each, as in `BlockTable`.

        A valued tie counts by its rank plus ½, scaled so that the average tie counts as 1.
        """
        fit = self.presence.fit
        count = max(rows.max(), columns.max()) + 1
        amounts = (self.ties.data + 0.5) / (self.ties.data.mean() + 0.5) if self.valued else None
        blocks = (rows * count).repeat(np.diff(self.ties.indptr)) + columns[self.ties.indices]
        observed = np.bincount(blocks, amounts, count**2).reshape(count, count)
        expected = self.sum_by_block(fit.means, rows, columns, count)
        row_sizes = np.bincount(rows, minlength=count)
        cells = np.outer(row_sizes, np.bincount(columns, minlength=count))
        if not self.two_mode:
            # A node is no pair with itself.
            diagonal = fit.means[fit.sides[ROWS].classes, fit.sides[COLUMNS].classes]
            diagonal *= fit.sides[ROWS].scales * fit.sides[COLUMNS].scales
            expected -= np.diag(np.bincount(rows, diagonal, count))
            cells -= np.diag(row_sizes)
        return [table[1:, 1:] for table in (observed, expected, cells)]

    @cached_property
    def _class_indicators(self) -> list[Sparse]:
        return [side.aggregation_matrix() for side in self.presence.fit.sides]


class SparseTies:
    """One fold of a sparse network.

    `training` flags the stored cells that are not held out. The training pairs, stored or not, are
    `training_share` of all pairs.
    """

    def __init__(
        self, network: SparseFittedNetwork, training: Flags, training_share: float
    ) -> None:
        self._network = network
        self._training_cells = training
        self._training_share = training_share
        self._training_ties = training[network.presence.is_tie]
        rows, columns = network.ties.shape
        self.shape: tuple[int, ...] = (1, rows, 1, columns)

        self._held_out = np.flatnonzero(~self._training_ties)
        self._held_out_senders = np.searchsorted(network.ties.indptr, self._held_out, "right") - 1
        self._held_out_receivers = network.ties.indices[self._held_out]
        self._held_out_means = network.presence.means[network.presence.is_tie][self._held_out]

    @property
    def residuals(self) -> SparseResiduals:
        """The weighted residuals of the training pairs, set out for many products."""
        return SparseResiduals(self.residual_matrix(), self._network.runner)

    def residual_matrix(self) -> SparsePlusLowRank:
        """Return the training pairs' residuals: those of presence, plus any of the sizes."""
        presence, sizes = self._network.presence, self._network.sizes
        of_sizes = 0 if sizes is None else presence.embed_light_ties(sizes.standardised)
        return presence.observed(self._training_cells, self._training_share, of_sizes)

    def graph(self) -> Sparse:
        """Return the training ties as a symmetric matrix, with any columns after the rows."""
        ties = with_values(self._network.ties, self._training_ties.astype(np.float32))
        if self._network.two_mode:
            ties = block_array([[None, ties], [ties.T, None]], format="csr")
        return ties + ties.T

    def sums(self, members: Floats, side: int) -> tuple[Floats, Floats]:
        """Return the observed and expected sums from each node to each group, as in `FoldedTies`.

        The first part is presence. The second, if there is one, is size.
        """
        observed, *of_sizes = (term[side].times(members[0]) for term in self._training_terms)
        expected = self._network.expected(members[0], side, self._training_share)
        if not of_sizes:
            return observed[None, None], expected[None, None]
        observed_sizes, expected_sizes = of_sizes
        return np.array([[observed, observed_sizes]]), np.array([[expected, expected_sizes]])

    def deviances(self, rows: Integers, columns: Integers, log_odds_ratios: Floats) -> Floats:
        """Return the held-out deviance in portions. The arguments are as in `FoldedTies`.

        That of presence is Poisson: 2 (Σ μ(1 - μ) B over pairs - Σ (1 - μ) log μB over ties). Faint
        groups overstate their contrast several times over, so B becomes 1 + c (B - 1), with
        whichever c of `CONTRAST_FRACTIONS` predicts best.
        """
        network = self._network
        rows, columns = rows[0], columns[0]
        senders, receivers = self._held_out_senders, self._held_out_receivers
        count = log_odds_ratios.shape[-1]
        blocks = rows[senders] * count + columns[receivers]
        weights = 1 - self._held_out_means
        observed = np.bincount(blocks, weights, count**2)
        variances = network.sum_by_block(network.presence.fit.variances, rows, columns, count)
        expected = (1 - self._training_share) * variances.ravel()

        contrasts = np.expm1(log_odds_ratios[0, 0].ravel())
        shrunken = 1 + np.outer(calibration.CONTRAST_FRACTIONS, contrasts)
        log_likelihoods = np.log(shrunken) @ observed - shrunken @ expected
        odds_ratios = shrunken[log_likelihoods.argmax()]
        half_deviances = -weights * np.log(self._held_out_means * odds_ratios.take(blocks))
        if network.sizes is not None:
            has_size = network.sizes.used[self._held_out]
            size_effects = log_odds_ratios[0, 1].take(blocks[has_size])
            half_deviances[has_size] += self._size_half_deviances(network.sizes, size_effects)

        # Both directions of a pair fall in one portion, and the expected ties are shared equally.
        portions = min(len(rows), _PORTIONS)
        pair_keys = senders if network.two_mode else senders + receivers
        of_ties = np.bincount(pair_keys % portions, half_deviances, portions)
        return 2 * (of_ties + odds_ratios @ expected / portions)

    def _size_half_deviances(self, sizes: SizeResiduals, log_odds_ratios: Floats) -> Floats:
        """Return half the binomial deviance of each held-out size, under the best shrinkage."""
        held_out = ~self._training_ties[sizes.used]
        ranks, means = sizes.ranks[held_out], sizes.means[held_out]
        effects = np.outer(calibration.CONTRAST_FRACTIONS, log_odds_ratios)
        logits = np.log(means / (1 - means)) + effects
        losses = np.log1p(np.exp(logits)) - ranks * logits
        best = losses[losses.sum(1).argmin()]
        return _inverse_dispersion(sizes) * (best + saturated_log_likelihood(ranks))

    @cached_property
    def _training_terms(self) -> list[tuple[RowBlockMatrix, RowBlockMatrix]]:
        """The matrices that `sums` multiplies, each with its transpose.

        They hold 1 - μ for presence and then, for any sizes, y(1 - μ) and μ(1 - y).
        """
        network, sizes = self._network, self._network.sizes
        terms = [1 - network.presence.means[network.presence.is_tie]]
        if sizes is not None:
            weight = _inverse_dispersion(sizes)
            observed, expected = np.zeros_like(terms[0]), np.zeros_like(terms[0])
            observed[sizes.used] = weight * sizes.ranks * (1 - sizes.means)
            expected[sizes.used] = weight * sizes.means * (1 - sizes.ranks)
            terms += [observed, expected]
        matrices = (with_values(network.ties, term * self._training_ties) for term in terms)
        return [with_transpose(matrix, network.symmetric, network.runner) for matrix in matrices]


def _inverse_dispersion(sizes: SizeResiduals) -> float:
    """Return the mean of μ(1 - μ) over the mean of (y - μ)², which weighs sizes beside presence."""
    binomial_variance = float(np.mean(sizes.means * (1 - sizes.means)))
    return binomial_variance / max(float(np.mean(np.square(sizes.ranks - sizes.means))), 0.01)
