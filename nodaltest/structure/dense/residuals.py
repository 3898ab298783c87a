"""The protocols of `structure.residuals`, for a network that is held as whole arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers
from nodaltest.structure import calibration
from nodaltest.structure.residuals import ROWS, saturated_log_likelihood

# Means are kept this far from 0 and 1, so that their logits are finite.
_MIN_MEAN = 1e-6


@dataclass(frozen=True)
class DenseResiduals:
    """The weighted residuals `z`, with shape (fold, row, layer, column)."""

    z: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return self.z.shape

    @property
    def total(self) -> Floats:
        """The sum of squares of each fold."""
        return np.einsum("fikj,fikj->fi", self.z, self.z).sum(1, dtype=float)

    def multiply(self, vectors: Floats) -> Floats:
        """Return ZV, averaged over layers. V is (fold, column, k), and ZV (fold, row, k)."""
        folds, rows, layers, columns = self.shape
        products = self.z.reshape(folds, -1, columns) @ vectors
        return products.reshape(folds, rows, layers, -1).mean(2)

    def gram_times(self, vectors: Floats, side: int) -> Floats:
        """Return ZZᵗV or ZᵗZV, summed over layers. V and the result are (fold, node, k)."""
        folds, rows, _, columns = self.shape
        if side == ROWS:
            wide = self.z.reshape(folds, rows, -1)
            return wide @ (wide.swapaxes(1, 2) @ vectors)
        tall = self.z.reshape(folds, -1, columns)
        return tall.swapaxes(1, 2) @ (tall @ vectors)


class DensePart(NamedTuple):
    """One part's `ranks` y, NaN where missing, and their `means` μ. Both are (row, column).

    `weight` is one over the part's dispersion.
    """

    ranks: Floats
    means: Floats
    weight: float


@dataclass
class DenseFittedNetwork:
    """A fitted network, whose weighted residuals `z` have shape (row, layer, column)."""

    z: Floats
    parts: Sequence[DensePart]
    two_mode: bool
    symmetric: bool
    placed: Flags

    def whole(self) -> DenseTies:
        """Return one fold that holds out nothing."""
        rows, _, columns = self.z.shape
        return DenseTies(self, np.zeros((1, rows, columns), dtype=bool), repeats=1)

    def folds(self, seed: int) -> DenseTies:
        """Return random folds, which hold out both directions of a pair and all its layers at once.

        A small network repeats its folds with new draws, and a large one uses only some of them.
        """
        rows, _, columns = self.z.shape
        cells = len(self.parts) * rows * columns
        repeats = min(max(calibration.FOLD_REPEAT_CELLS // cells, 1), calibration.FOLD_MAX_REPEATS)
        used = min(max(calibration.FOLD_MAX_CELLS // cells, 1), calibration.FOLD_COUNT)
        fold_of_cell = np.random.default_rng(seed).integers(
            calibration.FOLD_COUNT, size=(repeats, 1, rows, columns), dtype=np.int8
        )
        if not self.two_mode:
            fold_of_cell = (fold_of_cell + fold_of_cell.swapaxes(2, 3)) % calibration.FOLD_COUNT
        held_out = fold_of_cell == np.arange(used, dtype=np.int8)[:, None, None]
        return DenseTies(self, held_out.reshape(-1, rows, columns), repeats)


class DenseTies:
    """A dense network's training and held-out pairs.

    `held_out` has shape (fold, row, column). No pair is held out in more than `repeats` folds.
    """

    def __init__(self, network: DenseFittedNetwork, held_out: Flags, repeats: int) -> None:
        self._held_out = held_out
        self._repeats = repeats
        self._two_mode = network.two_mode
        self.residuals = DenseResiduals(network.z * ~held_out[:, :, None])
        self.shape = self.residuals.shape
        folds, rows, columns = held_out.shape
        parts = len(network.parts)

        # The cells that are scored, and the pair that each belongs to.
        self._scored = np.nonzero(np.triu(held_out) if network.symmetric else held_out)
        _, row, column = self._scored
        first, second = (row, column) if network.two_mode else np.sort([row, column], axis=0)
        self._pairs = np.unique(first * columns + second, return_inverse=True)[1]

        # y(1 - μ) and μ(1 - y) in the training cells; y, μ and the weight in the scored ones.
        self._terms = np.empty((folds, 2, parts, rows, columns), np.float32)
        self._ranks, means, self._weights = np.empty((3, parts, len(row)), np.float32)
        for index, part in enumerate(network.parts):
            weights = ~np.isnan(part.ranks) * np.float32(part.weight)
            ranks = np.nan_to_num(part.ranks)
            np.multiply(weights * ranks * (1 - part.means), ~held_out, out=self._terms[:, 0, index])
            np.multiply(weights * part.means * (1 - ranks), ~held_out, out=self._terms[:, 1, index])
            self._ranks[index] = ranks[row, column]
            self._weights[index] = weights[row, column]
            means[index] = part.means[row, column].clip(_MIN_MEAN, 1 - _MIN_MEAN)
        self._logits = np.log(means / (1 - means))
        self._saturated = saturated_log_likelihood(self._ranks)

    def sums(self, members: Floats, side: int) -> tuple[Floats, Floats]:
        """Return Σ y(1 - μ) and Σ μ(1 - y) from each node to each group, as in `FoldedTies`.

        The first axis of `members` may run through the folds several times, once for each of
        several fits. They share one product, since its time goes mostly on reading the terms.
        """
        terms = self._terms if side == ROWS else self._terms.swapaxes(3, 4)
        folds, _, parts, nodes, others = terms.shape
        count = members.shape[2]
        side_by_side = members.reshape(-1, folds, others, count).transpose(1, 2, 0, 3)
        products = terms @ side_by_side.reshape(folds, 1, 1, others, -1)
        # From (fold, sum, part, node, fit, group) to (sum, fit, fold, part, node, group).
        by_fit = products.reshape(folds, 2, parts, nodes, -1, count).transpose(1, 4, 0, 2, 3, 5)
        observed, expected = by_fit.reshape(2, -1, parts, nodes, count)
        return observed, expected

    def deviances(self, rows: Integers, columns: Integers, log_odds_ratios: Floats) -> Floats:
        """Return each held-out pair's weighted binomial deviance, averaged over the repeats.

        A cell's is 2 (log(1 + exp η) - yη + its saturated log-likelihood), where
        η = logit μ + log B. The arguments are as in `FoldedTies`.
        """
        fold, row, column = self._scored
        count = log_odds_ratios.shape[-1]
        blocks = (fold * count + rows[fold, row]) * count + columns[fold, column]
        by_part = log_odds_ratios.swapaxes(0, 1).reshape(len(self._logits), -1)
        logits = self._logits + by_part.take(blocks, 1)
        half_deviances = np.log1p(np.exp(logits)) - self._ranks * logits + self._saturated
        by_cell = (self._weights * half_deviances).sum(0)
        return np.bincount(self._pairs, by_cell) * (2 / self._repeats)

    def modularity_matrices(self, nodes: Flags) -> Floats:
        """Return the training pairs' weighted y - μ, summed over parts, for the flagged `nodes`.

        The shape is (fold, row, column). A one-mode network's two directions are added together.
        """
        _, rows, _, columns = self.shape
        differences = self._terms[:, 0].sum(1)
        differences -= self._terms[:, 1].sum(1)
        if not nodes.all():
            differences = differences[:, nodes[:rows]][:, :, nodes[-columns:]]
        return differences if self._two_mode else differences + differences.swapaxes(1, 2)

    def held_out(self, fold: int) -> Flags:
        """Return the flags (row, column) of the cells that a fold holds out."""
        return self._held_out[fold]
