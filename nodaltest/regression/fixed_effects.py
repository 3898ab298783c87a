"""The fixed effects: a sender's and a receiver's in each layer, and perhaps one for each pair.

Without pair effects, `linalg/node_effects.py` does the work, a layer at a time. A pair effect γ_ij
joins the layers. Given the node effects it is a weighted mean over the pair's cells, so it is
eliminated in closed form. What is left is one system in all the layers' node effects, which
conjugate gradients solve without building its matrix.

Every array of cells is (layer, row, column), with weight zero where a cell is not fitted.
"""

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.linalg.conjugate_gradients import conjugate_gradients, reciprocal
from nodaltest.linalg.node_effects import Effects, fit_effects, sweep

# The residual at which the equations with pair effects count as solved, relative to what is fitted.
# Each Newton step solves for what the last one left, so the errors do not add up.
TOLERANCE = 1e-6


def pair_totals(cells: Floats, pair_effects: str) -> Floats:
    """Return the sum over each pair's cells, as (row, column).

    A "directed" pair has a cell in each layer, and a "symmetric" one has both directions.
    """
    return _join_directions(cells.sum(0), pair_effects)


def projection(
    weights: Floats, pair_effects: str | None, tolerance: float = TOLERANCE
) -> NodeProjection | PairProjection:
    """Return the weighted least-squares projection on the model's fixed effects."""
    if pair_effects is None:
        return NodeProjection(weights)
    return PairProjection(weights, pair_effects, tolerance)


class NodeProjection:
    """Weighted least squares on a_ti + b_tj."""

    def __init__(self, weights: Floats) -> None:
        self.weights = weights

    def fit(self, weighted: Floats) -> tuple[Floats, Effects]:
        """Fit the cells z, given w z. Return the fitted cells, and a and b as (layer, node, 1)."""
        sums = Effects(weighted.sum(2)[..., None], weighted.sum(1)[..., None])
        effects = fit_effects(self.weights, sums)
        return effects.rows + effects.columns.swapaxes(1, 2), effects

    def sweep(self, matrices: Floats) -> Effects:
        """Subtract its fit from each of (matrix, layer, row, column) in place; return a and b."""
        return sweep(matrices, self.weights)


class PairProjection:
    """Weighted least squares on a_ti + b_tj + γ_ij, with the methods of `NodeProjection`."""

    def __init__(self, weights: Floats, pair_effects: str, tolerance: float) -> None:
        self.weights = weights
        self._tolerance = tolerance
        self._pair_effects = pair_effects
        self._inverse_pair_weights = reciprocal(pair_totals(weights, pair_effects))
        self._row_totals = weights.sum(2)
        self._column_totals = weights.sum(1)

    def fit(self, weighted: Floats, squared_norm: float = 0) -> tuple[Floats, Effects]:
        """The tolerance is relative to the larger of `squared_norm` and that of the right side."""
        pair_means = pair_totals(weighted, self._pair_effects) * self._inverse_pair_weights
        row_part, column_part = self._margins(pair_means)
        rows, columns = self._solve(
            weighted.sum(2) - row_part, weighted.sum(1) - column_part, squared_norm
        )
        fitted = rows[:, :, None] + columns[:, None, :]
        fitted += pair_means - self._pair_means(rows, columns)
        return fitted, Effects(rows[..., None], columns[..., None])

    def sweep(self, matrices: Floats) -> Effects:
        count, layers, m, n = matrices.shape
        effects = Effects(np.zeros((layers, m, count)), np.zeros((layers, n, count)))
        for place, matrix in enumerate(matrices):
            weighted = self.weights * matrix
            fitted, (rows, columns) = self.fit(weighted, np.vdot(weighted, matrix))
            matrix -= fitted
            effects.rows[..., place] = rows[..., 0]
            effects.columns[..., place] = columns[..., 0]
        return effects

    def _pair_means(self, rows: Floats, columns: Floats) -> Floats:
        """Return each pair's weighted mean of a_ti + b_tj, where both are (layer, node)."""
        totals = np.vecmat(rows.T, self.weights.swapaxes(0, 1))
        totals += np.einsum("pij,pj->ij", self.weights, columns)
        return _join_directions(totals, self._pair_effects) * self._inverse_pair_weights

    def _margins(self, by_pair: Floats) -> tuple[Floats, Floats]:
        """Return the weighted row sums and column sums of a (row, column) array, in each layer."""
        return (
            np.matvec(self.weights.swapaxes(0, 1), by_pair).T,
            np.einsum("pij,ij->pj", self.weights, by_pair),
        )

    def _solve(
        self, row_sums: Floats, column_sums: Floats, squared_norm: float
    ) -> tuple[Floats, Floats]:
        """Return the a and b whose cells, less their pair means, have these weighted sums.

        A heavy diagonal cell, such as domestic trade, fixes a_i + b_i far better than either, and
        would slow the iteration. So the unknowns are b_i and a_i + (d_i / R_i) b_i, where d_i is
        that cell's weight and R_i its row's. These two are orthogonal.
        """
        weights, m = self.weights, row_sums.shape[1]
        diagonal = weights.diagonal(axis1=1, axis2=2) if m == weights.shape[2] else None
        shear = None if diagonal is None else diagonal * reciprocal(self._row_totals)

        def to_effects(unknowns: Floats) -> tuple[Floats, Floats]:
            by_layer = unknowns.reshape(len(weights), -1)
            rows, columns = by_layer[:, :m], by_layer[:, m:]
            return (rows if shear is None else rows - shear * columns), columns

        def to_equations(by_row: Floats, by_column: Floats) -> Floats:
            by_column = by_column if shear is None else by_column - shear * by_row
            return np.hstack([by_row, by_column]).ravel()

        def multiply(unknowns: Floats) -> Floats:
            rows, columns = to_effects(unknowns)
            row_part, column_part = self._margins(self._pair_means(rows, columns))
            by_row = self._row_totals * rows + (weights @ columns[:, :, None])[:, :, 0]
            by_column = self._column_totals * columns + (rows[:, None, :] @ weights)[:, 0]
            return to_equations(by_row - row_part, by_column - column_part)

        column_curvature = self._column_totals
        if shear is not None:
            # A node whose only cell is its own has one free effect, and zero holds the other.
            column_curvature = column_curvature - shear * diagonal
            column_curvature *= column_curvature > 1e-12 * self._column_totals
        curvature = np.hstack([self._row_totals, column_curvature]).ravel()
        right = to_equations(row_sums, column_sums)
        solution = conjugate_gradients(
            multiply,
            right,
            tolerance=self._tolerance**2 * max(squared_norm, reciprocal(curvature) @ right**2),
            max_steps=len(right),
            diagonal=curvature,
        )
        return to_effects(solution)


def _join_directions(by_ordered_pair: Floats, pair_effects: str) -> Floats:
    """Add the two directions of each pair if they share an effect. A diagonal cell has only one."""
    if pair_effects == "directed":
        return by_ordered_pair
    joined = by_ordered_pair + by_ordered_pair.T
    np.fill_diagonal(joined, by_ordered_pair.diagonal())
    return joined
