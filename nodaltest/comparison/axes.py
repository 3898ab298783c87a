"""The leading axes of the pooled network, which say where to look for a change.

The null keeps the pooled network as it is, so its axes count as fixed. They bear on the power of
the test, and not on its level.
"""

from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.comparison import calibration
from nodaltest.linalg.conjugate_gradients import reciprocal
from nodaltest.linalg.node_effects import fit_effects, weighted_sums
from nodaltest.simulation.runner import one_thread

# Up to this many rows or columns, a full singular value decomposition is the quicker.
_MOST_FOR_FULL_SVD = 150


class Axes(NamedTuple):
    """The coordinates U of the rows, of shape (m, k), and V of the columns, of shape (n, k)."""

    rows: Floats
    columns: Floats


def pooled_axes(pooled: Floats, contrast: Floats | None = None) -> Axes:
    """Return the axes of `pooled`, an m by n matrix with NaN where missing, beyond node effects.

    An axis counts if its singular value is above (√m + √n) σ, the largest that noise of the same
    variance σ² would give.

    Where one wave is noisier than the other, their sum and their `contrast` share noise, and axes
    that are fitted to that noise would find it again in the contrast. So the sum is first
    regressed on the contrast.
    """
    residuals = remove_node_effects(pooled)
    if contrast is not None and contrast.any():
        residuals -= contrast * np.vdot(residuals, contrast) / np.vdot(contrast, contrast)
    row_scales = balancing_scales(np.square(residuals).sum(1))
    column_scales = balancing_scales(np.square(residuals).sum(0))
    residuals *= row_scales[:, None] * column_scales

    m, n = residuals.shape
    left, values, right = _leading_triplets(residuals, min(calibration.MOST_AXES, m - 1, n - 1))
    noise_edge = (m**0.5 + n**0.5) * np.sqrt(np.square(residuals).mean())
    count = max(
        calibration.LEAST_AXES, np.count_nonzero(values > calibration.AXIS_MARGIN * noise_edge)
    )
    return Axes(left[:, :count] * row_scales[:, None], right[:, :count] * column_scales[:, None])


def balancing_scales(totals: Floats, damping: float = calibration.DAMPING) -> Floats:
    """Return factors that even out the rows' or the columns' sums of squares, of shape (..., m).

    Each is (its sum / the average sum + `damping`)^(−1/2), as in a regularised Laplacian.
    """
    return (totals * reciprocal(totals.mean(-1, keepdims=True)) + damping) ** -0.5


def remove_node_effects(pooled: Floats) -> Floats:
    """Return the residuals of μ + aᵢ + bⱼ + λ aᵢ bⱼ, with zero in the missing cells.

    The last term is Tukey's (1949) for non-additivity. Effects add at λ = 0 and multiply at
    λ = 1/μ. λ is kept between the two, since beyond them the term would take up groups that
    differ in activity.
    """
    observed = ~np.isnan(pooled)
    weights = observed.astype(float)
    mean = pooled[observed].mean(dtype=float)
    centred = np.where(observed, pooled - mean, 0.0)
    effects = fit_effects(weights[None], weighted_sums(centred[None, None], weights[None]))
    rows, columns = effects.rows[0, :, 0], effects.columns[0, :, 0]
    residuals = weights * (centred - rows[:, None] - columns)

    rows = rows - np.average(rows, weights=weights.sum(1))
    columns = columns - np.average(columns, weights=weights.sum(0))
    product = weights * np.outer(rows, columns)
    if mean > 0:
        slope = np.vdot(residuals, product) * reciprocal(np.square(product).sum(keepdims=True))
        residuals -= slope.clip(0, 1 / mean) * product
    return residuals


def _leading_triplets(matrix: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """Return the `count` leading left vectors, singular values and right vectors, largest first."""
    if min(matrix.shape) <= _MOST_FOR_FULL_SVD:
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
        return left[:, :count], values[:count], right[:count].T
    if not matrix.any():
        return np.zeros((len(matrix), count)), np.zeros(count), np.zeros((matrix.shape[1], count))
    from scipy.sparse.linalg import svds

    start = np.sin(np.arange(1, min(matrix.shape) + 1) ** 2.0)
    with one_thread():
        left, values, right = svds(matrix, count, tol=1e-3, v0=start)
    order = np.argsort(-values)
    return left[:, order], values[order], right[order].T
