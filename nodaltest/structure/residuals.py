"""What the dimensions and the groups ask of a fitted network, whether it is dense or sparse.

Every array has a first axis of folds. In cross-validation each fold holds out different pairs; the
whole network is a single fold that holds out none. A *part* is one fitted aspect of one layer, such
as the presence or the size of its ties. In a part, y is a cell's rank from 0 to 1, which for binary
ties is the tie itself, and μ is its fitted mean under the null.
"""

from typing import Protocol

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers

# The two sides of a matrix.
ROWS = 0
COLUMNS = 1


class Residuals(Protocol):
    """The weighted residuals Z, as a linear operator. Held-out pairs count as zero."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The lengths of the axes (fold, row, layer, column)."""

    @property
    def total(self) -> Floats:
        """The sum of squares of each fold."""

    def multiply(self, vectors: Floats) -> Floats:
        """Return ZV, averaged over layers. V is (fold, column, k), and ZV (fold, row, k)."""

    def gram_times(self, vectors: Floats, side: int) -> Floats:
        """Return ZZᵗV for the rows' side or ZᵗZV for the columns', summed over layers.

        V and the result have shape (fold, node, k).
        """


class FoldedTies(Protocol):
    """The cells of a fitted network, divided in each fold into training and held-out pairs.

    `shape` gives the lengths of (fold, row, layer, column).
    """

    shape: tuple[int, ...]

    @property
    def residuals(self) -> Residuals:
        """The weighted residuals of the training pairs."""

    def sums(self, members: Floats, side: int) -> tuple[Floats, Floats]:
        """Return Σ y(1 - μ) and Σ μ(1 - y) over each node's training pairs with each group.

        These "observed" and "expected" sums are the numerator and denominator of a Mantel-Haenszel
        odds ratio. The nodes are those of `side`. `members` holds the other side's indicators of
        its groups, with shape (fold, node, group). Each sum has shape (fold, part, node, group).
        """

    def deviances(self, rows: Integers, columns: Integers, log_odds_ratios: Floats) -> Floats:
        """Return the deviance of the held-out pairs, in portions that are independent.

        Each pair is predicted by μ's odds times the odds ratio of its two groups. `rows` and
        `columns` give the groups, with shape (fold, node). `log_odds_ratios` has shape
        (fold, part, group, group), and includes group 0, of the nodes with no tie.
        """


class FittedNetwork(Protocol):
    """A network with its null model fitted. `placed` is as `placed_nodes` returns it."""

    two_mode: bool
    symmetric: bool
    placed: Flags

    def whole(self) -> FoldedTies:
        """Return one fold that holds out nothing."""

    def folds(self, seed: int) -> FoldedTies:
        """Return the folds for cross-validation."""


def placed_nodes(rows: Flags, columns: Flags, two_mode: bool) -> Flags:
    """Flag the nodes that have a tie to place them by, given the rows and columns that have one.

    A two-mode network's columns follow its rows.
    """
    if two_mode:
        return np.concatenate([rows, columns])
    return rows | columns


def saturated_log_likelihood(ranks: Floats) -> Floats:
    """Return y log y + (1 - y) log(1 - y), the binomial log-likelihood of a perfect prediction."""
    return ranks * np.log(ranks + 1e-30) + (1 - ranks) * np.log(1 - ranks + 1e-30)
