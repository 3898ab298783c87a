"""The first stage's covariates x̃, from which the fixed effects have been swept.

The fit and the jackknife need only a few products of x̃. `DenseDesign` holds x̃ as an array.
`SparseDesign` gives the same products for the hundreds of indicators that --blocks can make, where
that array would take gigabytes.

Every array of cells is (layer, row, column), and k counts the covariates.
"""

from collections.abc import Iterator, Sequence
from copy import copy

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers, Sparse
from nodaltest.design.covariates.design import Column
from nodaltest.linalg.cholesky import compute_inverse_root
from nodaltest.linalg.collinear import standardised
from nodaltest.linalg.conjugate_gradients import conjugate_gradients, reciprocal
from nodaltest.linalg.node_effects import Effects, fit_effects, products
from nodaltest.regression.fixed_effects import NodeProjection, PairProjection

# With more blocks than this, the sparse form is the quicker.
_MOST_DENSE_BLOCKS = 50
# The residual at which the sparse form's Newton equations count as solved, relative to the scores.
_TOLERANCE = 1e-9


def is_held_sparse(columns: Sequence[Column], pair_effects: str | None) -> bool:
    blocks = sum(column.block is not None for column in columns)
    return blocks > _MOST_DENSE_BLOCKS and pair_effects is None


def standardised_design(
    columns: Sequence[Column], cells: Flags, pair_effects: str | None
) -> tuple[DesignMatrix, Floats]:
    """Return the columns, each with a mean square of one over the `cells`, and their scales."""
    if is_held_sparse(columns, pair_effects):
        matrix, scales = _sparse_columns(columns, cells)
        return SparseDesign(matrix, cells.shape), scales
    values = np.empty((len(columns), *cells.shape))
    for covariate, column in zip(values, columns, strict=True):
        covariate[...] = column.values
    _, scales = standardised(values, cells)
    return DenseDesign(values), scales


class DenseDesign:
    """x̃ as `values`, which are (k, layer, row, column) and are swept in place.

    `effects` are the node effects that have been swept out, each as (layer, node, k).
    """

    def __init__(self, values: Floats) -> None:
        self.values = values
        count, layers, m, n = values.shape
        self.effects = Effects(np.zeros((layers, m, count)), np.zeros((layers, n, count)))

    def __len__(self) -> int:
        return len(self.values)

    def keep(self, covariates: Flags) -> None:
        """Leave out the covariates that are not flagged."""
        if not covariates.all():
            self.values = self.values[covariates]
            self.effects = Effects(*(side[..., covariates] for side in self.effects))

    def sweep(self, projection: NodeProjection | PairProjection) -> None:
        """Make x̃ orthogonal to the fixed effects, under the projection's weights."""
        for total, more in zip(self.effects, projection.sweep(self.values), strict=True):
            total += more

    def copy(self) -> DenseDesign:
        duplicate = DenseDesign(self.values.copy())
        duplicate.effects = Effects(*(side.copy() for side in self.effects))
        return duplicate

    def transposed(self) -> DenseDesign:
        """Return a view in which the rows are the columns."""
        view = copy(self)
        view.values = self.values.swapaxes(2, 3)
        view.effects = Effects(self.effects.columns, self.effects.rows)
        return view

    def combine(self, coefficients: Floats) -> Floats:
        """Return x̃'u in every cell, for `coefficients` u of shape (k,)."""
        return np.tensordot(coefficients, self.values, 1)

    def combine_each(self, coefficients: Floats) -> Iterator[Floats]:
        """Yield `combine` of each row of `coefficients`."""
        return map(self.combine, coefficients)

    def scores(self, residuals: Floats) -> Floats:
        """Return Σ x̃e, as (k,)."""
        return self.values.reshape(len(self), residuals.size) @ residuals.ravel()

    def row_scores(self, residuals: Floats) -> Floats:
        """Return Σ x̃e over each row's cells in all layers, as (row, k)."""
        return np.einsum("kpij,pij->ik", self.values, residuals)

    def information(self, weights: Floats) -> Floats:
        """Return Σ w x̃x̃ᵗ, as (k, k). No weight may be negative."""
        return products(self.values, weights)

    def solve(self, weights: Floats, scores: Floats) -> Floats:
        """Return (Σ w x̃x̃ᵗ)⁻¹ `scores`, where x̃ has just been swept under these `weights`."""
        root = compute_inverse_root(self.information(weights))
        return root @ (scores @ root)

    def row_information(self, weights: Floats) -> Floats:
        """Return Σ w x̃x̃ᵗ over each row's cells in all layers, as (row, k, k)."""
        information = np.zeros((weights.shape[1], len(self), len(self)))
        for layer, layer_weights in enumerate(weights):
            by_row = self.values[:, layer].swapaxes(0, 1)
            weighted = np.multiply(by_row, np.sqrt(layer_weights)[:, None], order="C")
            information += weighted @ weighted.swapaxes(1, 2)
        return information


class SparseDesign:
    """x̃_tij = z_tij - a_ti - b_tj, held as a sparse (cell, k) matrix Z and the `effects` a and b.

    The methods are those of `DenseDesign`, except that each row's information is too large to
    build. `combine_by_row` multiplies by it instead.
    """

    def __init__(self, matrix: Sparse, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self._set_matrix(matrix)
        layers, m, n = shape
        self.effects = Effects(np.zeros((layers, m, len(self))), np.zeros((layers, n, len(self))))

    def _set_matrix(self, matrix: Sparse) -> None:
        self._matrix = matrix.tocsr()
        self._entries = matrix.tocoo()
        self._layer, self._row, self._column = np.unravel_index(self._entries.row, self._shape)

    def __len__(self) -> int:
        return self._matrix.shape[1]

    def keep(self, covariates: Flags) -> None:
        self._set_matrix(self._matrix[:, np.flatnonzero(covariates)])
        self.effects = Effects(*(side[..., covariates] for side in self.effects))

    def sweep(self, projection: NodeProjection | PairProjection) -> None:
        self.effects = fit_effects(projection.weights, self._margins(projection.weights))

    def copy(self) -> SparseDesign:
        return copy(self)

    def transposed(self) -> SparseDesign:
        cells = np.arange(self._matrix.shape[0]).reshape(self._shape).swapaxes(1, 2)
        turned = SparseDesign(self._matrix[cells.ravel()], cells.shape)
        turned.effects = Effects(self.effects.columns, self.effects.rows)
        return turned

    def combine(self, coefficients: Floats) -> Floats:
        return next(self.combine_each(coefficients[None]))

    def combine_each(self, coefficients: Floats) -> Iterator[Floats]:
        by_row, by_column = (np.tensordot(coefficients, side, (1, 2)) for side in self.effects)
        for direction, rows, columns in zip(coefficients, by_row, by_column, strict=True):
            cells = (self._matrix @ direction).reshape(self._shape)
            cells -= rows[:, :, None]
            cells -= columns[:, None, :]
            yield cells

    def combine_by_row(self, coefficients: Floats) -> Floats:
        """Return x̃_tij'u_i in every cell, for `coefficients` u of shape (row, k)."""
        terms = self._entries.data * coefficients[self._row, self._entries.col]
        cells = np.bincount(self._entries.row, terms, self._matrix.shape[0]).reshape(self._shape)
        cells -= (self.effects.rows * coefficients).sum(2, keepdims=True)
        cells -= coefficients @ self.effects.columns.swapaxes(1, 2)
        return cells

    def scores(self, residuals: Floats) -> Floats:
        scores = residuals.ravel() @ self._matrix
        scores -= np.tensordot(residuals.sum(2), self.effects.rows, 2)
        return scores - np.tensordot(residuals.sum(1), self.effects.columns, 2)

    def row_scores(self, residuals: Floats) -> Floats:
        return self._swept_row_sums(residuals, self._margins(residuals).rows).sum(0)

    def information(self, weights: Floats) -> Floats:
        """Return Σ w x̃x̃ᵗ = Σ w zzᵗ - S - Sᵗ, where S = Σ w (a + b)(z + x̃)ᵗ / 2 is over margins."""
        rows, columns = self.effects
        margins = self._margins(weights)
        swept_rows = self._swept_row_sums(weights, margins.rows)
        swept_columns = margins.columns - weights.sum(1)[..., None] * columns
        swept_columns -= weights.swapaxes(1, 2) @ rows
        sums = _stack_nodes(Effects(margins.rows + swept_rows, margins.columns + swept_columns))
        overlap = _stack_nodes(self.effects).T @ (sums / -2)
        return self._multiply_unswept(weights) + (overlap + overlap.T)

    def solve(self, weights: Floats, scores: Floats) -> Floats:
        """Solve by conjugate gradients, since after a sweep Σ w x̃x̃ᵗ = Σ w zzᵗ - Σ w z(a + b)ᵗ."""
        unswept = self._multiply_unswept(weights)
        margins, effects = _stack_nodes(self._margins(weights)), _stack_nodes(self.effects)
        diagonal = unswept.diagonal()
        return conjugate_gradients(
            lambda slopes: unswept @ slopes - (effects @ slopes) @ margins,
            scores,
            tolerance=_TOLERANCE**2 * (np.square(scores) @ reciprocal(diagonal)),
            max_steps=2 * len(scores),
            diagonal=diagonal,
        )

    def _multiply_unswept(self, weights: Floats) -> Sparse:
        """Return Σ w zzᵗ, as a sparse (k, k) matrix."""
        return self._matrix.T @ self._matrix.multiply(weights.reshape(-1, 1))

    def _margins(self, weights: Floats) -> Effects:
        """Return Σ w z over each row and over each column, as (layer, node, k)."""
        layers, m, n = self._shape
        terms = self._entries.data * weights.ravel()[self._entries.row]

        def sums_by(node: Integers, nodes: int) -> Floats:
            places = (self._layer * nodes + node) * len(self) + self._entries.col
            return np.bincount(places, terms, layers * nodes * len(self)).reshape(layers, nodes, -1)

        return Effects(sums_by(self._row, m), sums_by(self._column, n))

    def _swept_row_sums(self, weights: Floats, row_sums: Floats) -> Floats:
        """Return Σ w x̃ over each row, as (layer, row, k), given the `row_sums` of w z."""
        rows, columns = self.effects
        return row_sums - weights.sum(2)[..., None] * rows - weights @ columns


DesignMatrix = DenseDesign | SparseDesign


def _stack_nodes(effects: Effects) -> Floats:
    """Return both sides of every layer as one (node, k) matrix."""
    return np.vstack([layer for side in effects for layer in side])


def _sparse_columns(columns: Sequence[Column], cells: Flags) -> tuple[Sparse, Floats]:
    """Return the (cell, k) matrix of the scaled columns, and their scales.

    A block's indicator is not centred, which would fill it in. The node effects take out its mean.
    """
    from scipy.sparse import csc_array

    fitted = np.flatnonzero(cells)
    cells_of_block: dict[str, list[Integers]] = {}
    places, values, scales = [], [], []
    for column in columns:
        if column.factor is None or column.code is None:
            covariate = np.broadcast_to(column.values, cells.shape)[None].astype(float)
            _, [scale] = standardised(covariate, cells)
            places.append(fitted)
            values.append(covariate[0][cells])
        else:
            if column.table not in cells_of_block:
                codes = np.broadcast_to(column.factor.codes, cells.shape)[cells]
                ends = np.bincount(codes, minlength=len(column.factor.pairs)).cumsum()
                cells_of_block[column.table] = np.split(fitted[codes.argsort(kind="stable")], ends)
            places.append(cells_of_block[column.table][column.code])
            scale = np.sqrt(len(places[-1]) / len(fitted)) or np.inf
            values.append(np.full(len(places[-1]), 1 / scale))
        scales.append(scale)
    starts = np.cumsum([0, *map(len, places)])
    entries = np.concatenate(values), np.concatenate(places), starts
    return csc_array(entries, shape=(cells.size, len(columns))), np.array(scales)
