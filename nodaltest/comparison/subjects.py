"""Several networks in each condition, with a null that permutes the subjects.

Each subject's network is the pooled one, plus an overall change, plus node effects, plus residuals.
Each of those gives features with one value for each subject, and every feature is correlated with
the variable. Nothing is assumed about dependence within a network.
"""

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.comparison import calibration
from nodaltest.comparison.axes import balancing_scales, pooled_axes
from nodaltest.comparison.linear_model import LinearModel, Study
from nodaltest.comparison.resampling import permute_contrasts
from nodaltest.comparison.scales import Scale, batches, decompose
from nodaltest.comparison.statistics import (
    PAIR,
    Changes,
    ComparisonSampler,
    Scores,
    compute_squared_half_range,
    relative_to_weaker,
    rows_among_weaker,
    squared_leading_value,
)
from nodaltest.comparison.ties import Kind, Layout
from nodaltest.linalg.conjugate_gradients import reciprocal

# The draws of a batch share one pass over every subject's cells.
_BATCH_CELLS = 4_000_000
_MOST_BATCH_DRAWS = 100
_IMPUTATION_ROUNDS = 10


class Subjects(ComparisonSampler):
    """The comparison of the layers of `values`, of shape (N, m, n) with NaN where missing.

    `overall` holds each subject's overall change from the pooled network, and `pooled` that
    network, on the transformed scale. `clusters` and `has_unequal_noise` may be set later.
    """

    outputs = (PAIR + 1,)

    def __init__(self, values: Floats, kind: Kind, layout: Layout, study: Study) -> None:
        self.layout = layout
        self.shape = values.shape[1:]
        self.clusters, self.has_unequal_noise = study.clusters, False
        self.scale = Scale(values, kind)
        count = len(values)
        self.overall, row_effects, column_effects, residuals = decompose(values, self.scale)

        unweighted = LinearModel(study)
        # `cells` is a view, so every step on it also changes `residuals`.
        cells = residuals.reshape(count, -1)
        _impute(cells, np.isnan(values).reshape(count, -1), unweighted)
        unweighted.residualise(cells)
        self.model = LinearModel(study, _precision_weights(cells, unweighted))
        # With these weights, the pooled network shares no noise with the subjects' residuals.
        shares = np.square(self.model.weights) / np.square(self.model.weights).sum()
        self.pooled = self.scale.mean + (shares.astype(np.float32) @ cells).reshape(self.shape)
        self.axes = pooled_axes(self.pooled)
        self.model.residualise(cells)

        rows, columns = (axes.astype(np.float32) for axes in self.axes)
        self._orthonormal_axes = np.linalg.qr(rows)[0], np.linalg.qr(columns)[0]
        self._row_loadings = residuals @ columns
        self._column_loadings = residuals.swapaxes(1, 2) @ rows
        self._blocks = (rows.T @ self._row_loadings).reshape(count, -1)
        self._overall = self.model.residualise(self.overall[:, None].copy())
        self._row_effects = self.model.residualise(row_effects)
        self._column_effects = self.model.residualise(column_effects)

        self._cell_lengths = np.sqrt(np.einsum("sij,sij->ij", residuals, residuals))
        residuals *= reciprocal(self._cell_lengths)
        self._cells = cells
        self._cell_squares = np.square(cells)

    @property
    def seconds(self) -> float:
        subjects, cells = self._cells.shape
        return 5e-5 + cells * self.model.variable.shape[1] * (1.5e-8 + 6e-11 * subjects)

    @property
    def batch_draws(self) -> int:
        cells = self._cells.shape[1] * self.model.variable.shape[1]
        return max(1, min(_MOST_BATCH_DRAWS, _BATCH_CELLS // cells))

    def observed(self) -> Scores:
        return self._scores(self.model.contrasts())

    def draw(self, rng: np.random.Generator, count: int) -> Scores:
        return self._scores(permute_contrasts(self.model, self.clusters, rng, count))

    def compute_residual_products(self) -> list[Floats]:
        """Return the N × N inner products of the subjects' residuals from the variable too.

        There is one matrix for the overall level, one for activity and one for the pattern.
        """
        basis = self.model.compute_variable_basis()
        features = self._overall, np.hstack([self._row_effects, self._column_effects]), self._cells
        products = [(each @ each.T).astype(float) for each in features]
        for product in products:
            product -= basis @ (basis.T @ product)
            product -= product @ basis @ basis.T
        return products

    def compute_noise_variances(self) -> Floats:
        """Return each subject's Σ e² / (1 − h), up to a factor, for its cells' residuals e.

        The variable is taken out too, so that its own effect does not pass for noise.
        """
        basis = self.model.compute_variable_basis()
        slopes = basis.T.astype(np.float32) @ self._cells
        overlaps = 2 * self._cells @ slopes.T - basis @ (slopes @ slopes.T)
        squares = self._cell_squares.sum(1, dtype=float) - (basis * overlaps).sum(1)
        remaining = (self.model.one_minus_leverage - np.square(basis).sum(1)).round(9)
        return squares * reciprocal(remaining) / np.square(self.model.weights)

    def _cell_z(self, contrasts: Floats) -> Floats:
        """Return each cell's studentised z-score, of shape (draw, d, m, n)."""
        z = self.model.robust_z(contrasts, self._cells, self._cell_squares)
        return z.reshape(*contrasts.shape[:2], *self.shape)

    def _leading_scores(self, contrasts: Floats) -> Floats:
        """Return the squared leading singular value of D, the cells' plain correlations.

        Studentised scores of skewed cells would have a mean, and so a leading value, of their own.
        The pooled axes are taken out, since the other statistics cover them and most of the noise
        of a correlation matrix lies along them. Rows and columns are scaled to about one length,
        since a node that is more active in the smaller condition has noisier correlations.
        """
        count, d, subjects = contrasts.shape
        flat = contrasts.reshape(-1, subjects).astype(np.float32)
        differences = (flat @ self._cells).reshape(count, d, *self.shape)
        rows, columns = self._orthonormal_axes
        differences -= (differences @ columns) @ columns.T
        differences -= rows @ (rows.T @ differences)
        by_row = np.einsum("bdij,bdij->bi", differences, differences)
        by_column = np.einsum("bdij,bdij->bj", differences, differences)
        totals = by_row.sum(1)
        differences *= balancing_scales(by_row, calibration.SUBJECT_DAMPING)[:, None, :, None]
        differences *= balancing_scales(by_column, calibration.SUBJECT_DAMPING)[:, None, None, :]
        if self.has_unequal_noise and self.layout.symmetric:
            ranges = compute_squared_half_range(differences.reshape(-1, *self.shape))
            leading = ranges.reshape(count, d).sum(1)
        else:
            leading = squared_leading_value(differences.reshape(count, -1, self.shape[1]))
        return leading * reciprocal(totals)

    def changes(self) -> Changes:
        """The overall change is a slope on the variable, or each condition's against the rest."""
        contrasts = self.model.contrasts()
        flat = contrasts[0].astype(np.float32)
        differences = (flat @ self._cells).reshape(-1, *self.shape) * self._cell_lengths
        rows, columns = self._orthonormal_axes
        along_axes = np.linalg.norm(rows.T @ differences @ columns)
        overall = contrasts[0] @ self._overall[:, 0]
        overall_size = np.linalg.norm(overall) * np.linalg.norm(self.scale.slopes)
        lengths = np.einsum("ds,sd->d", contrasts[0] * self.model.weights, self.model.variable)
        return Changes(
            overall=overall / lengths * self.scale.change_unit / self.model.variable_unit,
            scale=self.scale.name,
            rows=self.model.robust_z(contrasts, self._row_effects)[0],
            columns=self.model.robust_z(contrasts, self._column_effects)[0],
            cells=self._cell_z(contrasts)[0],
            pooled=self.pooled,
            axes_to_overall=float(along_axes / max(float(overall_size), 1e-30)),
        )

    def node_scores_among_weaker(self, scores: Floats) -> Floats:
        of_rows, of_columns = self.layout.by_side(scores)
        row_loadings = np.empty_like(self._row_loadings)
        column_loadings = np.empty_like(self._column_loadings)
        slopes = self.scale.slopes
        for some in batches(*self._cells.shape):
            residuals = self._cells[some].reshape(-1, *self.shape) * self._cell_lengths
            rows = rows_among_weaker(residuals, slopes, of_rows, of_columns)
            row_loadings[some] = rows @ self.axes.columns
            if not self.layout.symmetric:
                columns = rows_among_weaker(residuals.swapaxes(1, 2), slopes.T, of_columns, of_rows)
                column_loadings[some] = columns @ self.axes.rows
        return self._by_node(self.model.contrasts(), row_loadings, column_loadings)[0]

    def activity_scores_among_weaker(self, scores: Floats) -> Floats:
        relative = []
        sides = (self._row_effects, self._column_effects)
        for axis, effects, side in zip((1, 0), sides, self.layout.by_side(scores), strict=True):
            slopes = self.scale.slopes.sum(axis)[:, None]
            relative.append(relative_to_weaker(effects.T * slopes, slopes, side).T)
        return self._by_node(self.model.contrasts(), relative[0], relative[1])[0]

    def _scores(self, contrasts: Floats) -> Scores:
        cells = self._cell_z(contrasts)
        return Scores(
            overall=np.square(self.model.robust_z(contrasts, self._overall)).sum((1, 2)),
            activity=self._by_node(contrasts, self._row_effects, self._column_effects),
            leading=self._leading_scores(contrasts),
            axes=np.square(self.model.robust_z(contrasts, self._blocks)).sum((1, 2)),
            nodes=self._by_node(contrasts, self._row_loadings, self._column_loadings),
            pair=np.einsum("bdij,bdij->bij", cells, cells).max((1, 2)),
        )

    def _by_node(self, contrasts: Floats, of_rows: Floats, of_columns: Floats) -> Floats:
        """Return each node's sum of squared z-scores, of shape (draw, node).

        The features have shapes (N, m, ...) and (N, n, ...).
        """

        def squares(features: Floats) -> Floats:
            z = self.model.robust_z(contrasts, features.reshape(len(features), -1))
            return np.square(z).reshape(*z.shape[:2], features.shape[1], -1).sum((1, 3))

        rows = squares(of_rows)
        return self.layout.by_node(rows, rows if self.layout.symmetric else squares(of_columns))


def _impute(cells: Floats, missing: Floats, model: LinearModel) -> None:
    """Fill the `missing` of `cells`, (N, cell), with what the blocks and covariates predict.

    A missing cell then has no residual, and so says nothing either way about the variable.
    """
    incomplete = np.flatnonzero(missing.any(0) & ~missing.all(0))
    filled, missing = cells[:, incomplete], missing[:, incomplete]
    for _ in range(_IMPUTATION_ROUNDS):
        filled -= missing * model.residualise(filled.copy())
    cells[:, incomplete] = filled


def _precision_weights(residuals: Floats, model: LinearModel) -> Floats:
    """Return 1 / each subject's noise, given `residuals` of shape (N, cell). All cells count alike.

    If the smaller condition is the noisier, as patients often are, an unweighted test takes its
    noise for a pattern. The weights do not use the variable, so the shuffles stay exact.
    """
    precisions = reciprocal(np.einsum("sc,sc->c", residuals, residuals))
    squares = np.array([np.square(subject) @ precisions for subject in residuals], dtype=float)
    noise = np.sqrt(squares * reciprocal(model.one_minus_leverage))
    if not noise.any():
        return np.ones(len(noise))
    ratios = noise / np.median(noise[noise > 0])
    return 1 / ratios.clip(1 / calibration.MOST_NOISE_RATIO, calibration.MOST_NOISE_RATIO)
