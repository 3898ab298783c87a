"""Two waves of one network, with a null that flips the sign of each pair's contrast.

Each question has its own fit of η: zero for the overall change, c for activity, and c + aᵢ + bⱼ for
the pattern. A draw divides the contrasts by √(1 − h), flips each pair's sign, and takes the fitted
effects out again, as a wild bootstrap does. Both directions of a pair share one sign.
"""

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.comparison import calibration
from nodaltest.comparison.axes import balancing_scales, pooled_axes
from nodaltest.comparison.contrasts import Contrast, additive_fit, contrasts_for
from nodaltest.comparison.statistics import (
    PAIR,
    Changes,
    ComparisonSampler,
    Scores,
    relative_to_weaker,
    rows_among_weaker,
    squared_leading_value,
)
from nodaltest.comparison.ties import Kind, Layout
from nodaltest.design.ranks import unit_ranks
from nodaltest.linalg.conjugate_gradients import reciprocal
from nodaltest.linalg.leverage import one_minus_leverage, one_way_leverages
from nodaltest.simulation.sampler import BATCH_CELLS
from nodaltest.simulation.signs import random_signs

# What a fit leaves of a contrast that the node effects reproduce is smaller than this.
_NEGLIGIBLE = 2e-3
# The draws of a batch share each pass over the slopes.
_LEAST_BATCH_DRAWS = 4


class FittedContrast:
    """One contrast under each of the three nulls. Every matrix is m by n."""

    def __init__(self, contrast: Contrast) -> None:
        self.scale = contrast.scale
        self.unchanged = contrast.at(0.0)[0].astype(np.float32)

        usable = contrast.for_overall_fit()
        overall = usable.fit_overall()
        self.overall_change = overall * contrast.unit
        beyond_overall, self.overall_slopes = usable.at(overall)
        beyond_overall[np.abs(beyond_overall) < 1e-7] = 0
        self.beyond_overall = beyond_overall.astype(np.float32)
        self._activity_precisions = [self._precisions(axis) for axis in (1, 0)]

        usable = contrast.for_node_effects()
        residuals, self.slopes = usable.at(usable.fit_node_effects())
        residuals -= self.slopes * additive_fit(residuals, self.slopes)
        informative = np.abs(residuals) > _NEGLIGIBLE
        # The contrasts are added up, so each gets a mean square of 1 in its own cells.
        size = np.sqrt(np.square(residuals[informative]).mean()) if informative.any() else np.inf
        self.residuals = (residuals / size).astype(np.float32)
        self.informative = informative
        floor = calibration.LEAST_ONE_MINUS_LEVERAGE
        left = one_minus_leverage(*one_way_leverages(self.slopes), floor)
        self.flippable = (self.residuals / np.sqrt(left)).astype(np.float32)
        self._single_slopes = self.slopes.astype(np.float32)

    def _precisions(self, axis: int) -> Floats:
        """Return 1 / variance for the sums of `beyond_overall` along `axis`.

        The variance is the larger of the node's own sum of squares, and its share of everyone's.
        Where nearly all changes are gains, a node with no loss has tiny squares by chance alone.
        """
        own = np.square(self.beyond_overall).sum(axis, dtype=float)
        slopes = self.overall_slopes.sum(axis)
        return reciprocal(np.maximum(own, slopes * own.sum() / slopes.sum()))

    def overall_score(self, signs: Floats) -> Floats:
        """Return (Σ r)² / Σ r² at η = 0, for `signs` of shape (draw, m, n)."""
        totals = signs.reshape(len(signs), -1) @ self.unchanged.ravel()
        return np.square(totals) / (np.square(self.unchanged).sum(dtype=float) or 1.0)

    def activity_z(self, signs: Floats) -> list[Floats]:
        """Return the z-scores of the rows' sums and the columns' at η = c, each (draw, node)."""
        flipped = signs * self.beyond_overall
        scores = []
        for axis, precisions in zip((1, 0), self._activity_precisions, strict=True):
            sums, slopes = flipped.sum(axis + 1), self.overall_slopes.sum(axis)
            sums = sums - slopes * sums.sum(1, keepdims=True) / slopes.sum()
            scores.append(sums * np.sqrt(precisions))
        return scores

    def activity_z_among_weaker(self, scores: tuple[Floats, Floats]) -> list[Floats]:
        """Return those z-scores for the data, with c fitted to the nodes of no higher `scores`."""
        found = []
        for axis, precisions, side in zip((1, 0), self._activity_precisions, scores, strict=True):
            sums, slopes = self.beyond_overall.sum(axis), self.overall_slopes.sum(axis)
            sums = relative_to_weaker(sums[:, None], slopes[:, None], side)[:, 0]
            found.append(sums * np.sqrt(precisions))
        return found

    def flipped_residuals(self, signs: Floats) -> Floats:
        """Return the residuals under `signs`, of shape (draw, m, n), free of node effects."""
        flipped = signs * self.flippable
        fitted = additive_fit(flipped, self.slopes)
        fitted *= self._single_slopes
        flipped -= fitted
        return flipped


class Waves(ComparisonSampler):
    """The comparison of the two layers of `values`, (2, m, n), which have NaN in the same cells.

    `differences` is the matrix D, and `pooled` the two waves' mean ranks. `balance` has the
    factors that even out the sizes of D's rows and columns.
    """

    outputs = (PAIR,)
    handicaps = calibration.WAVE_HANDICAPS

    def __init__(self, values: Floats, kind: Kind, layout: Layout) -> None:
        self.layout = layout
        self.shape = values.shape[1:]
        self.parts = [FittedContrast(each) for each in contrasts_for(kind, values[0], values[1])]
        self.differences = np.sum([part.residuals for part in self.parts], axis=0)
        self.pooled = (unit_ranks(values[0])[0] + unit_ranks(values[1])[0]) / 2
        # Given the sum of two binary waves, the direction of each change is independent of it.
        self.axes = pooled_axes(self.pooled, None if kind == "binary" else self.differences)

        variances = np.sum([np.square(part.flippable) for part in self.parts], axis=0)
        self.balance = np.outer(
            balancing_scales(variances.sum(1)), balancing_scales(variances.sum(0))
        ).astype(np.float32)
        rows, columns = self.axes
        self._block_precisions = reciprocal(np.square(rows).T @ variances @ np.square(columns))
        by_row = [_loading_variances(part.flippable, part.slopes, columns) for part in self.parts]
        by_column = [
            _loading_variances(part.flippable.T, part.slopes.T, rows) for part in self.parts
        ]
        self._row_precisions = reciprocal(np.sum(by_row, axis=0))
        self._column_precisions = reciprocal(np.sum(by_column, axis=0))

    @property
    def informative_pairs(self) -> int:
        """The number of pairs with a contrast that the node effects do not account for."""
        cells = np.any([part.informative for part in self.parts], axis=0)
        return int(np.count_nonzero(cells if self.layout.two_mode else np.triu(cells | cells.T)))

    @property
    def seconds(self) -> float:
        return 5e-5 + 2e-8 * (1 + len(self.parts)) * self.differences.size

    @property
    def batch_draws(self) -> int:
        return max(_LEAST_BATCH_DRAWS, BATCH_CELLS // self.differences.size)

    def observed(self) -> Scores:
        return self._scores(np.ones((1, *self.shape), np.float32), self.differences[None])

    def draw(self, rng: np.random.Generator, count: int) -> Scores:
        signs = random_signs(rng, (count, *self.shape), self.layout.two_mode).astype(np.float32)
        return self._scores(signs, self.flip(signs))

    def flip(self, signs: Floats) -> Floats:
        """Return D under `signs`, of shape (draw, m, n)."""
        differences = self.parts[0].flipped_residuals(signs)
        for part in self.parts[1:]:
            differences += part.flipped_residuals(signs)
        return differences

    def changes(self) -> Changes:
        """The overall change of flows is that of their sizes, which is the first contrast."""
        unflipped = np.ones((1, *self.shape), np.float32)
        activity = [part.activity_z(unflipped) for part in self.parts]
        scores = self.observed()
        return Changes(
            overall=np.array([self.parts[0].overall_change]),
            scale=self.parts[0].scale,
            rows=np.sum([rows for rows, _ in activity], axis=0) / len(activity) ** 0.5,
            columns=np.sum([columns for _, columns in activity], axis=0) / len(activity) ** 0.5,
            cells=self.differences[None],
            pooled=self.pooled,
            axes_to_overall=float(np.sqrt(scores.axes[0] / max(scores.overall[0], 1e-30))),
        )

    def node_scores_among_weaker(self, scores: Floats) -> Floats:
        of_rows, of_columns = self.layout.by_side(scores)
        rows, columns = np.zeros(self.shape), np.zeros(self.shape[::-1])
        for part in self.parts:
            rows += rows_among_weaker(part.residuals, part.slopes, of_rows, of_columns)
            columns += rows_among_weaker(part.residuals.T, part.slopes.T, of_columns, of_rows)
        return self._node_scores(rows @ self.axes.columns, columns @ self.axes.rows)

    def activity_scores_among_weaker(self, scores: Floats) -> Floats:
        sides = self.layout.by_side(scores)
        return self._activity_scores([part.activity_z_among_weaker(sides) for part in self.parts])

    def _scores(self, signs: Floats, differences: Floats) -> Scores:
        rows, columns = (axes.astype(np.float32) for axes in self.axes)
        row_loadings = differences @ columns
        column_loadings = differences.swapaxes(1, 2) @ rows
        blocks = rows.T @ row_loadings
        return Scores(
            overall=np.sum([part.overall_score(signs) for part in self.parts], axis=0),
            activity=self._activity_scores([part.activity_z(signs) for part in self.parts]),
            leading=squared_leading_value(differences * self.balance),
            axes=(np.square(blocks) * self._block_precisions).sum((1, 2)),
            nodes=self._node_scores(row_loadings, column_loadings),
        )

    def _activity_scores(self, z_of_parts: list[list[Floats]]) -> Floats:
        squares = [self.layout.by_node(rows**2, columns**2) for rows, columns in z_of_parts]
        return np.sum(squares, axis=0)

    def _node_scores(self, row_loadings: Floats, column_loadings: Floats) -> Floats:
        """Return ‖(DV)ᵢ‖² + ‖(DᵗU)ᵢ‖², given DV of shape (..., m, k) and DᵗU, (..., n, k)."""
        return self.layout.by_node(
            (np.square(row_loadings) * self._row_precisions).sum(-1),
            (np.square(column_loadings) * self._column_precisions).sum(-1),
        )


def _loading_variances(residuals: Floats, slopes: Floats, axes: Floats) -> Floats:
    """Return the variance of (DV)ᵢₖ, Σⱼ σᵢⱼ² (vⱼₖ − v̄ᵢₖ)², of shape (m, k).

    v̄ᵢₖ is the mean of the axis in row i, weighted by the slopes, which the row's effect takes out.
    σ² is the squared residual, or the slope times a constant if that gives more: a skewed contrast
    has small squares just when it has missed its rare large values. A little is added, so that a
    row with next to no contrast cannot stand out.
    """
    means = (slopes @ axes) * reciprocal(slopes.sum(1, keepdims=True))

    def total(variances: Floats) -> Floats:
        about_zero = variances @ np.square(axes) - 2 * means * (variances @ axes)
        return about_zero + np.square(means) * variances.sum(1, keepdims=True)

    squares = np.square(residuals, dtype=float)
    expected = slopes * squares.sum() / (slopes.sum() or 1.0)
    return np.maximum(total(squares), total(expected)) + np.square(axes).mean(0)
