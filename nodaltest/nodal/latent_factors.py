"""Residuals of a fit with r latent factors, which have r null vectors on each side."""

from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.linalg.margins import Margins
from nodaltest.nodal import calibration

# Missing cells make the projection iterative. It stops when they change by this share of a cell.
_PROJECTION_TOLERANCE = 1e-3
_MAX_PROJECTION_ITERATIONS = 50


class FactorProjection(NamedTuple):
    """What the user's fit did to the noise, to first order: E becomes (I - UUᵗ) E (I - VVᵗ).

    `left` holds U and `right` holds V for each replicate, as (p, m, r). `observed` has shape
    (p, m, m).
    """

    left: Floats
    right: Floats
    observed: Flags

    @classmethod
    def from_residuals(cls, residuals: Floats, observed: Flags, rank: int) -> FactorProjection:
        """Take U and V from the `rank` least singular vectors of each replicate."""
        left, _, right = np.linalg.svd(residuals)
        return cls(left[:, :, -rank:].copy(), right[:, -rank:].swapaxes(1, 2).copy(), observed)

    def compute_inflation(self, variances: Margins) -> Floats:
        """Return the ratio of the noise's standard deviation to the residual's, as (p, m, m).

        `variances` are those of the residuals' rows and columns, each of shape (1, m).
        """
        rows = _invert_projection(self.left, variances.row)
        columns = _invert_projection(self.right, variances.column)
        return np.sqrt(rows[:, :, None] * columns[:, None, :])

    def project(self, y: Floats) -> Floats:
        """Return the residuals of y, of shape (batch, p, m, m), from a least squares fit.

        With missing cells, alternating projections converge to the fit of the observed ones.
        """
        tolerance = _PROJECTION_TOLERANCE * np.sqrt(np.square(y).mean())
        for _ in range(_MAX_PROJECTION_ITERATIONS):
            y = y * self.observed
            y -= self.left @ (self.left.swapaxes(1, 2) @ y)
            y -= (y @ self.right) @ self.right.swapaxes(1, 2)
            if np.abs(y[:, ~self.observed]).max(initial=0) <= tolerance:
                break
        return y * self.observed


def _invert_projection(vectors: Floats, variances: Floats) -> Floats:
    """Return σ² / s², as (p, m), for the noise variances σ² that leave the `variances` s².

    The projection P = I - UUᵗ gives s² = (P ∘ P) σ², so that quiet rows inherit the noise of loud
    ones. Multiplicative updates solve that while keeping σ² positive.
    """
    mixing = np.square(np.eye(vectors.shape[1]) - vectors @ vectors.swapaxes(1, 2))
    ratios = np.ones(vectors.shape[:2])
    for _ in range(calibration.VARIANCE_UPDATES):
        noise = ratios * variances
        ratios *= variances / np.maximum(np.matvec(mixing, noise), 1e-300)
        ratios = ratios.clip(calibration.MIN_VARIANCE_RATIO, 1 / calibration.MIN_VARIANCE_RATIO)
    return ratios


def count_null_dimensions(z: Floats, expected: int = 0) -> int:
    """Return how many singular values of z, of shape (p, m, m), are zero but for rounding.

    The replicates are set side by side, and then one above another. The k smallest values count as
    zero if they lie below a gap that noise would hardly give; see `calibration.MAX_GAP_RATIOS`.
    The `expected` smallest count in any case.
    """
    p, m, _ = z.shape
    unfoldings = [z.reshape(p * m, m)]
    if p > 1:
        unfoldings.append(z.swapaxes(1, 2).reshape(p * m, m))
    counts = []
    for unfolding in unfoldings:
        # Values at the level of floating-point error have no gaps among them.
        values = np.maximum(np.linalg.svdvals(unfolding)[::-1], 1e-10)
        count = expected
        for index in range(expected, min(expected + m // 2, m - 1)):
            # One further small value is far likelier by chance than several.
            if values[index] < calibration.MAX_GAP_RATIOS[index > count] * values[index + 1]:
                count = index + 1
        counts.append(count)
    return max(counts)
