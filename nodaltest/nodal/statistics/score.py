"""The score statistic Q, which is not in the paper, and the correlations that it sums."""

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.nodal import calibration
from nodaltest.nodal.statistics.statistic import FitOptions, Statistic


def row_correlation(z: Floats) -> Floats:
    """Return Σ Z_k Z_kᵗ / (mp), of shape (..., m, m), for z of shape (..., p, m, m)."""
    return column_correlation(z.swapaxes(-1, -2))


def column_correlation(z: Floats) -> Floats:
    """Return Σ Z_kᵗ Z_k / (mp), of shape (..., m, m), for z of shape (..., p, m, m).

    The null fit gives each column of z a mean square of 1, so the diagonal is 1.
    """
    *batch, p, m, _ = z.shape
    stacked = z.reshape(*batch, p * m, m)
    return stacked.swapaxes(-1, -2) @ stacked / (m * p)


class Score(Statistic):
    """The sum of the squared correlations among rows and among columns."""

    title = "score Q"
    blind_spot = "one correlated pair, or node means; --statistic combined sees those better"
    needs_full_rank = False
    needs_skewed_null = True

    def value(self, z: Floats, options: FitOptions) -> Floats:
        """Return Q = (mp / 2) (‖R - I‖² + ‖C - I‖²), for z of shape (batch, p, m, m).

        R and C are the row and column correlations, and the norm is Frobenius's.
        """
        _, p, m, _ = z.shape

        def squared_distance(correlation: Floats) -> Floats:
            correlation -= np.eye(m)
            return np.einsum("bij,bij->b", correlation, correlation)

        columns = squared_distance(column_correlation(z))
        # ZZᵗ and ZᵗZ of one matrix have the same eigenvalues.
        rows = columns if p == 1 else squared_distance(row_correlation(z))
        return m * p / 2 * (rows + columns)

    def seconds(self, replicates: int, m: int, is_singular: bool) -> float:
        return 0.0

    def is_misled_by_reciprocity(self, correlation: float) -> bool:
        return abs(correlation) > calibration.SCORE_RECIPROCITY
