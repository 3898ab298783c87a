"""The free link s(η) of the null model: a smooth increasing spline in the linear predictor.

With knots k₁ < … < k_K and the softplus hinges hⱼ(η) = δ log(1 + exp((η - kⱼ)/δ)), the ramps are
R₀ = η - h₁, Rⱼ = hⱼ - hⱼ₊₁ and R_K = h_K. Each is increasing, and they add up to η. The link is
s(η) = Σ wⱼRⱼ(η), with positive weights whose logarithms sum to zero. For speed, the ramps are
tabulated as many short straight pieces.
"""

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.structure import calibration

# The number of straight pieces in the table.
PIECES = 1024
# Nodes that are all alike leave no spread to put knots in.
_MIN_KNOT_SPACING = 0.02
# The table reaches this many widths beyond the outer knots, where the ramps have become straight.
_TABLE_REACH = 12


class RampBasis:
    """The tabulated ramps. On each piece, ramp j is `intercepts[j] + slopes[j] * η`.

    Those two have shape (K + 1, PIECES). `contrasts`, of shape (K + 1, K), is an orthonormal basis
    of the vectors that sum to zero, and maps the link's K parameters to its log weights.
    """

    def __init__(self, etas: Floats, weights: Floats, count: int) -> None:
        """Put `count` knots at weighted quantiles of `etas`, which are in increasing order."""
        cumulative = (weights.cumsum() - weights / 2) / weights.sum()
        knots = np.interp((np.arange(count) + 0.5) / count, cumulative, etas)
        spacing = max(float(np.diff(knots).mean()), _MIN_KNOT_SPACING)
        width = calibration.LINK_RAMP_WIDTH * spacing
        reach = _TABLE_REACH * width
        grid = np.linspace(knots[0] - reach, knots[-1] + reach, PIECES + 1)
        hinges = width * np.logaddexp(0, (grid - knots[:, None]) / width)
        ramps = -np.diff(np.vstack([grid, hinges, np.zeros_like(grid)]), axis=0)
        self.contrasts = np.linalg.svd(np.eye(count + 1) - 1 / (count + 1))[0][:, :-1]
        self._start = grid[0]
        self._step = grid[1] - grid[0]
        self.slopes = np.diff(ramps) / self._step
        self.intercepts = ramps[:, :-1] - self.slopes * grid[:-1]

    def pieces(self, eta: Floats) -> Integers:
        """Return the number of the straight piece in which each η falls."""
        return ((eta - self._start) / self._step).clip(0, PIECES - 1).astype(np.intp)


class Link:
    """The link s(η) at given `parameters`. Its methods take the `pieces` of `RampBasis.pieces`."""

    def __init__(self, ramps: RampBasis, parameters: Floats) -> None:
        weights = np.exp(ramps.contrasts @ parameters)
        self._intercepts = weights @ ramps.intercepts
        self._slopes = weights @ ramps.slopes
        weight_gradient = ramps.contrasts.T * weights
        self._gradient_intercepts = weight_gradient @ ramps.intercepts
        self._gradient_slopes = weight_gradient @ ramps.slopes

    def slope(self, pieces: Integers) -> Floats:
        """Return ds/dη."""
        return self._slopes.take(pieces)

    def value(self, eta: Floats, pieces: Integers) -> Floats:
        """Return s(η)."""
        return self._intercepts.take(pieces) + self.slope(pieces) * eta

    def gradient(self, eta: Floats, pieces: Integers) -> Floats:
        """Return the derivative of s(η) by each parameter, of shape (K, *eta.shape)."""
        intercepts = self._gradient_intercepts.take(pieces, 1)
        return intercepts + self._gradient_slopes.take(pieces, 1) * eta
