"""The weighted residuals of who has a tie, for the data and for each sign flip.

They are Z = w ∘ (A - μ), as in the dense engine, held as a sparse matrix plus a low-rank one. The
stored cells are the ties and the heavy pairs, which are those with a sizeable μ; a tie that is not
heavy is light. Everywhere else Z is -w ∘ μ, which depends only on the two nodes' classes
(`classes.py`), and is held as a truncated singular value decomposition of that table.

Each category of --same would add to that table's rank. So where the categories are many, the pairs
within the small ones are stored too, and the table has the background means of other pairs.
"""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from nodaltest.arrays import Flags, Floats, Integers, Sparse
from nodaltest.linalg.leverage import one_minus_leverage
from nodaltest.linalg.low_rank import SparsePlusLowRank
from nodaltest.linalg.sparse import row_indices, with_values
from nodaltest.structure import calibration
from nodaltest.structure.order import scramble
from nodaltest.structure.sparse.classes import NODE_RIDGE, ClassFit

# A node whose fitted variances sum to less than this has no tie.
_ISOLATE_VARIANCE = 0.01
_SIGN_BIT = np.uint32(1 << 31)


class _LowRank(NamedTuple):
    """The matrix `left` `right`ᵗ, with a row of each for each node, and its stored cells.

    `table` is that product over classes.
    """

    left: Floats
    right: Floats
    table: Floats
    in_cells: Floats


def flag_stored_pairs(fit: ClassFit) -> Flags:
    """Return the table over classes of the pairs that are stored even if they have no tie."""
    return (fit.means > calibration.HEAVY_PAIR_PROBABILITY) | (fit.background_means != fit.means)


class PresenceResiduals:
    """The residuals of a `fit` to binary ties.

    `cells` is the pattern of stored cells. `is_tie`, `is_heavy`, `is_light`, `means` (μ), `weights`
    (w) and `pair_hashes` have an item for each of them. `effective_shape` has the numbers of rows
    and of columns of equal weight that the matrix is worth.
    """

    def __init__(self, ties: Sparse, fit: ClassFit, two_mode: bool, symmetric: bool) -> None:
        rows, columns = fit.sides
        self.fit = fit
        self.two_mode = two_mode
        self.symmetric = symmetric
        self._stored_pairs = _list_stored_pairs(fit, two_mode)
        self._set_ties(ties)
        self.pair_hashes = _pair_hashes(row_indices(self.cells), self.cells.indices, two_mode)
        self.is_heavy: Flags = self._in_cells(fit.means > calibration.HEAVY_PAIR_PROBABILITY) > 0
        self.is_light: Flags = self.is_tie & ~self.is_heavy

        # The information about one node's effect is the sum of its cells' variances.
        variance_sums = fit.pairs * fit.variances
        row_information = variance_sums.sum(1) / rows.sizes + NODE_RIDGE
        column_information = variance_sums.sum(0) / columns.sizes + NODE_RIDGE
        self._class_information = row_information, column_information
        self._node_information = (
            rows.expand(row_information[:, None])[:, 0],
            columns.expand(column_information[:, None])[:, 0],
        )
        self._equations = fit.build_equations(fit.means)
        self._equations.invert()

        # Empty light pairs are never flipped. So a light tie is flipped as √(1 - μ), whose square
        # has the whole variance μ(1 - μ) as its mean.
        self._studentised = np.where(
            self.is_heavy, self.is_tie - self.means, np.sqrt(1 - self.means) * self.is_tie
        )
        row_leverage = fit.variances / row_information[:, None]
        column_leverage = fit.variances / column_information
        share_left = one_minus_leverage(
            row_leverage, column_leverage, calibration.MIN_ONE_MINUS_LEVERAGE
        )
        self._studentised *= self._in_cells(share_left**-0.5)

        damping = calibration.DAMPING * variance_sums.sum() / fit.pairs.sum()
        self._set_weights(lambda variances: (variances + damping) ** -0.5)

    def observed(
        self, shown: Flags | bool = True, share: float = 1, plus: Floats | float = 0
    ) -> SparsePlusLowRank:
        """Return the data's weighted residuals, `plus` any others in the stored cells.

        If pairs are held out, `shown` flags the stored cells that are not, and `share` is their
        share of all pairs.
        """
        exact = (self.is_tie - self.means + plus) * self.weights * shown
        left, right, _, in_cells = self._minus_means
        overlap = share * in_cells
        return self._matrix(exact - overlap, share * left, right, overlap)

    def compute_rewired_residuals(self, ties: Sparse) -> SparsePlusLowRank:
        """Return what `observed` would for other `ties` with the same degrees."""
        rewired = copy(self)
        rewired._set_ties(ties)
        rewired.weights = rewired._in_cells(self._weight_table)
        in_cells = rewired._in_cells(self._minus_means.table, scaled=True)
        rewired._minus_means = self._minus_means._replace(in_cells=in_cells)
        return rewired.observed()

    def random_sign_bits(self, rng: np.random.Generator) -> Integers:
        """Return a sign bit for each stored cell, the same in both directions of a pair.

        It is the top bit of the pair's hash times one random odd number: multiply-shift hashing.
        """
        multiplier = rng.integers(1 << 32, dtype=np.uint32) | np.uint32(1)
        # The product wraps modulo 2³².
        return (self.pair_hashes * multiplier) & _SIGN_BIT

    def flipped(self, signs: Integers, plus: Floats | float = 0) -> SparsePlusLowRank:
        """Return the weighted residuals under `signs`, with the node effects projected out.

        For the flipped residuals r and their effects a and b, that is w ∘ (r - v ∘ (aᵢ + bⱼ)). Any
        residuals in `plus` are flipped and added, but not projected.
        """
        values = apply_signs(self._studentised, signs)
        sums = margins(with_values(self.cells, values), self.symmetric)
        senders, receivers = self._node_effects(sums)
        left, right, _, in_cells = self._minus_variances
        overlap = senders.repeat(self._row_lengths)
        overlap += receivers.take(self.cells.indices)
        if isinstance(plus, np.ndarray):
            values += apply_signs(plus, signs)
        values *= self.weights
        if self._beyond_background is not None:
            values += overlap * self._beyond_background
        overlap *= in_cells
        # (aᵢ + bⱼ) ∘ LRᵗ = [aL, L][R, bR]ᵗ.
        left = np.vstack([senders * left.T, left.T]).T
        right = np.vstack([right.T, receivers * right.T]).T
        return self._matrix(values, left, right, overlap)

    @cached_property
    def with_bethe_hessian_weights(self) -> PresenceResiduals:
        """Return these residuals under the weights ((dᵢ + τ)(dⱼ + τ))^-½, for degrees d.

        That is how the Bethe-Hessian weighs nodes, and it sees fainter groups where degrees differ.
        τ is the mean excess degree less one, kept within bounds.
        """
        factors = []
        for side, degrees in zip(self.fit.sides, self._class_information, strict=True):
            mean_degree = side.sizes @ degrees / (side.sizes @ (degrees > _ISOLATE_VARIANCE))
            excess_degree = side.sizes @ np.square(degrees) / (side.sizes @ degrees) - 1
            tau = np.clip(
                excess_degree - 1,
                calibration.BETHE_HESSIAN_MIN_DAMPING * mean_degree,
                calibration.BETHE_HESSIAN_MAX_DAMPING * mean_degree,
            )
            # Weighted by its variance, and not by its true degree, a hub that is tied to most
            # nodes would be the top dimension.
            factors.append((side.degrees + tau) ** -0.5)
        reweighted = copy(self)
        reweighted._set_weights(lambda _: np.outer(*factors))
        return reweighted

    @property
    def rank(self) -> int:
        """Return the largest rank of the low-rank term, in the data or in a flip."""
        return int(max(self._minus_means.left.shape[1], 2 * self._minus_variances.left.shape[1]))

    def embed_light_ties(self, of_light_ties: Floats) -> Floats:
        """Return a value for each stored cell: these for the light ties, and 0 for the rest."""
        values = np.zeros(self.cells.nnz, np.float32)
        values[self.is_light] = of_light_ties
        return values

    def _set_ties(self, ties: Sparse) -> None:
        """Adopt the stored cells of these `ties`, with the value 2 for a tie plus 1 for a pair."""
        rows, columns = self.fit.sides
        self.cells = with_values(ties, np.full(ties.nnz, 2, np.int8))
        if self._stored_pairs is not None:
            self.cells = self.cells + self._stored_pairs
        self.is_tie: Flags = self.cells.data > 1
        self._row_lengths = np.diff(self.cells.indptr)
        # This is each stored cell's position in a flattened table over classes.
        self._class_pairs = (rows.classes * len(columns.sizes)).repeat(self._row_lengths)
        self._class_pairs += columns.classes.take(self.cells.indices)
        self.means = np.minimum(self._in_cells(self.fit.means, scaled=True), 1)

    def _set_weights(self, compute_weights: Callable[[Floats], Floats]) -> None:
        """Adopt the table of weights that follows from one of variances, and factor the tables."""
        fit = self.fit
        weights = compute_weights(fit.variances)
        # Rows of about unit length keep fourth powers within single precision.
        variances = fit.pairs * fit.variances * np.square(weights)
        scale = (max(self.cells.shape) / variances.sum()) ** 0.5
        self._weight_table = weights = weights * scale
        # This is Kish's effective sample size, with each node weighted by its variance.
        self.effective_shape = [
            float(variances.sum() ** 2 / (np.square(variances.sum(1 - axis)) / side.sizes).sum())
            for axis, side in enumerate(fit.sides)
        ]
        self.weights = self._in_cells(weights)
        means = fit.background_means
        background_variances = means * (1 - means)
        background_weights = scale * compute_weights(background_variances)
        # Stored cells get their exact values, so the table may fade out among them. Otherwise a
        # hub's row would be a small difference between two huge ones.
        minus_means = -means * (1 - means**3) * background_weights
        self._minus_means = self._factor(minus_means, calibration.MEAN_TABLE_TOLERANCE)
        minus_variances = -background_variances * background_weights
        self._minus_variances = self._factor(
            minus_variances, calibration.PROJECTION_TABLE_TOLERANCE
        )
        self._beyond_background = None
        if means is not fit.means:
            excess = -fit.variances * weights - minus_variances
            self._beyond_background = self._in_cells(excess, scaled=True)

    def _in_cells(self, table: Floats, scaled: bool = False) -> Floats:
        """Look up each stored cell in a `table` over classes, `scaled` by its nodes if asked."""
        rows, columns = self.fit.sides
        values = table.astype(np.float32).take(self._class_pairs)
        if scaled and min(rows.scales.min(), columns.scales.min()) < 1:
            values *= rows.scales.repeat(self._row_lengths) * columns.scales[self.cells.indices]
        return values

    def _matrix(
        self, values: Floats, left: Floats, right: Floats, overlap: Floats
    ) -> SparsePlusLowRank:
        stored = with_values(self.cells, values)
        return SparsePlusLowRank(stored, left, right, overlap, self.two_mode, self.symmetric)

    def _node_effects(self, sums: tuple[Floats, Floats]) -> list[Floats]:
        """Return the two sides' effects that fit residuals with these row and column `sums`.

        The classes' effects solve the fit's own normal equations. A node adds to its class's effect
        the distance of its own sum from the class's mean, over its information. That takes one
        pass over the nodes, where a general solver would take many over the ties.
        """
        sides = self.fit.sides
        class_sums = [np.bincount(side.classes, own) for side, own in zip(sides, sums, strict=True)]
        class_effects = self._equations.solve_for(class_sums[0][None], class_sums[1][None])
        effects = []
        for axis, side in enumerate(sides):
            expected = side.expand((class_sums[axis] / side.sizes)[:, None])[:, 0]
            within_class = (sums[axis] - expected) / self._node_information[axis]
            effects.append(within_class + np.float32(class_effects[axis][0])[side.classes])
        return effects

    def _factor(self, table: Floats, tolerance: float) -> _LowRank:
        """Return a `table` over classes as a low-rank matrix over nodes."""
        rows, columns = self.fit.sides
        row_roots = np.sqrt(rows.sizes)[:, None]
        column_roots = np.sqrt(columns.sizes)[:, None]
        left, right = _randomised_svd(row_roots * table * column_roots.T, tolerance)
        left = left / row_roots
        right = right / column_roots
        product = left @ right.T
        return _LowRank(
            np.asfortranarray(rows.expand(left)),
            np.asfortranarray(columns.expand(right)),
            product,
            self._in_cells(product, scaled=True),
        )


def apply_signs(values: Floats, signs: Integers) -> Floats:
    """Return float32 `values` negated wherever `signs` has its sign bit set."""
    return (values.view(np.uint32) ^ signs).view(np.float32)


def margins(matrix: Sparse, symmetric: bool) -> tuple[Floats, Floats]:
    """Return the row sums and the column sums."""
    by_row = matrix @ np.ones(matrix.shape[1], np.float32)
    return by_row, by_row if symmetric else matrix.T @ np.ones(matrix.shape[0], np.float32)


def _list_stored_pairs(fit: ClassFit, two_mode: bool) -> Sparse | None:
    """Return a matrix with 1 for each pair that is stored even if it has no tie, if any is."""
    table = flag_stored_pairs(fit)
    if not fit.pairs[table].any():
        return None
    rows, columns = (side.aggregation_matrix().astype(bool) for side in fit.sides)
    pairs = rows.T @ (csr_array(table) @ columns)
    if not two_mode:
        pairs.data = row_indices(pairs) != pairs.indices
    pairs.sort_indices()
    return pairs.astype(np.int8)


def _pair_hashes(senders: Integers, receivers: Integers, two_mode: bool) -> Integers:
    """Return a 32-bit hash of each cell, which the two directions of a pair share."""
    if not two_mode:
        senders, receivers = np.minimum(senders, receivers), np.maximum(senders, receivers)
    keys = senders.astype(np.uint64) << np.uint64(32)
    keys += receivers.astype(np.uint64) + np.uint64(1)
    return (scramble(scramble(keys)) >> np.uint64(32)).astype(np.uint32)


def _randomised_svd(table: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Return U√D and V√D, for the singular values above `tolerance` times the largest.

    This is the range finder of Halko, Martinsson and Tropp (2011), with one power iteration. The
    sketch is widened until it has four vectors to spare.
    """
    rng = np.random.default_rng(0)
    width = 16
    while True:
        basis = np.linalg.qr(table @ rng.standard_normal((table.shape[1], width)))[0]
        basis = np.linalg.qr(table @ np.linalg.qr(table.T @ basis)[0])[0]
        left, values, right = np.linalg.svd(basis.T @ table, full_matrices=False)
        rank = max(int(np.count_nonzero(values > tolerance * values[0])), 1)
        if rank + 4 <= width or width >= min(table.shape):
            roots = np.sqrt(values[:rank])
            return basis @ left[:, :rank] * roots, right[:rank].T * roots
        width *= 3
