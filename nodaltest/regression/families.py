"""The three generalised linear models: their links, working weights and score residuals.

Every array of cells is (layer, row, column), and `y` is zero where a cell is not `observed`.
"""

from abc import ABC, abstractmethod

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.linalg.leverage import one_minus_leverage, one_way_leverages
from nodaltest.regression.calibration import MAX_LEVERAGE

# Beyond this, the exponential overflows.
_MAX_EXPONENT = 700


class Family(ABC):
    """A model for the ties, with its canonical link."""

    title: str
    # The most that a Newton step may change a cell's linear predictor.
    max_step: float

    @abstractmethod
    def informative_cells(self, y: Floats, observed: Flags) -> Flags:
        """Return the observed cells that say something about the slopes."""

    @abstractmethod
    def initial_effects(self, y: Floats, observed: Flags) -> tuple[Floats, Floats]:
        """Return starting values for the row effects and the column effects, as (layer, node)."""

    @abstractmethod
    def mean(self, predictor: Floats) -> Floats:
        """Return μ at the linear predictor η."""

    @abstractmethod
    def weights_and_residuals(
        self, y: Floats, predictor: Floats, prior_weights: Floats
    ) -> tuple[Floats, Floats]:
        """Return the working weights dμ/dη and the residuals y - μ, at the linear predictor η.

        Both are multiplied by the `prior_weights`, which are zero in a cell that is not fitted.
        """

    @abstractmethod
    def outward_move(self, y: Floats, change: Floats) -> Floats:
        """Return how far a `change` in η takes each cell towards an infinite η that fits it."""


class Linear(Family):
    """Least squares: μ = η."""

    title = "linear"
    max_step = np.inf

    def informative_cells(self, y: Floats, observed: Flags) -> Flags:
        return observed

    def initial_effects(self, y: Floats, observed: Flags) -> tuple[Floats, Floats]:
        layers, rows, columns = y.shape
        return np.zeros((layers, rows)), np.zeros((layers, columns))

    def mean(self, predictor: Floats) -> Floats:
        return predictor

    def weights_and_residuals(
        self, y: Floats, predictor: Floats, prior_weights: Floats
    ) -> tuple[Floats, Floats]:
        return prior_weights.astype(float), (y - predictor) * prior_weights

    def outward_move(self, y: Floats, change: Floats) -> Floats:
        """Return zeros, since no value is fitted by an infinite mean."""
        return np.zeros_like(change)


class Poisson(Family):
    """Poisson pseudo-maximum likelihood (Santos Silva and Tenreyro, 2006): μ = exp(η).

    Only the mean has to be right, so the values need not be whole numbers.
    """

    title = "Poisson"
    max_step = 4.0

    def informative_cells(self, y: Floats, observed: Flags) -> Flags:
        """Leave out each row or column of zeros, whose effect is minus infinity."""
        positive = (y > 0) & observed
        return observed & positive.any(2, keepdims=True) & positive.any(1, keepdims=True)

    def initial_effects(self, y: Floats, observed: Flags) -> tuple[Floats, Floats]:
        """Start from μ_ij = (mean of row i) (mean of column j) / (mean of the layer)."""

        def mean_over(axis: int | tuple[int, int]) -> Floats:
            return y.sum(axis) / np.maximum(observed.sum(axis), 1)

        rows = mean_over(2)
        columns = mean_over(1) / (mean_over((1, 2))[:, None] + 1e-300)
        return np.log(np.where(rows > 0, rows, 1)), np.log(np.where(columns > 0, columns, 1))

    def mean(self, predictor: Floats) -> Floats:
        return np.exp(predictor.clip(max=_MAX_EXPONENT))

    def weights_and_residuals(
        self, y: Floats, predictor: Floats, prior_weights: Floats
    ) -> tuple[Floats, Floats]:
        means = np.exp(predictor, out=np.zeros_like(predictor), where=prior_weights.astype(bool))
        residuals = y - means
        # Without weights, both are already zero where they should be.
        if prior_weights.dtype != bool:
            means *= prior_weights
            residuals *= prior_weights
        return means, residuals

    def outward_move(self, y: Floats, change: Floats) -> Floats:
        return np.where(y == 0, -change, 0)


class Logistic(Family):
    """The logit, μ = 1 / (1 + exp(-η)), with Firth's (1993) correction for the node effects.

    The correction keeps the effect of an isolated node finite, and takes out most of the bias that
    comes of fitting two effects for each node.
    """

    title = "logistic"
    max_step = 4.0

    def informative_cells(self, y: Floats, observed: Flags) -> Flags:
        """Leave out a layer of all zeros or all ones, where only the correction sets effects."""
        has_ones = ((y == 1) & observed).any((1, 2), keepdims=True)
        has_zeros = ((y == 0) & observed).any((1, 2), keepdims=True)
        return observed & has_ones & has_zeros

    def initial_effects(self, y: Floats, observed: Flags) -> tuple[Floats, Floats]:
        """Start from the empirical logits of the row and the column, less that of the layer."""

        def logit_over(axis: int | tuple[int, int]) -> Floats:
            ones = y.sum(axis)
            return np.log((ones + 0.5) / (observed.sum(axis) - ones + 0.5))

        return logit_over(2), logit_over(1) - logit_over((1, 2))[:, None]

    def mean(self, predictor: Floats) -> Floats:
        return 1 / (1 + np.exp(-predictor.clip(-_MAX_EXPONENT, _MAX_EXPONENT)))

    def weights_and_residuals(
        self, y: Floats, predictor: Floats, prior_weights: Floats
    ) -> tuple[Floats, Floats]:
        """Return μ(1 - μ), and Firth's adjusted residual y - μ + h(1/2 - μ).

        The leverage h is that of the node effects alone, taken as 1 - (1 - hr)(1 - hc).
        """
        means = self.mean(predictor)
        weights = means * (1 - means) * prior_weights
        return weights, (y - means) * prior_weights + self._leverage(weights) * (0.5 - means)

    def residual_slopes(self, predictor: Floats, weights: Floats) -> Floats:
        """Return w* = w + h μ(1 - μ) - h(1 - 2μ)² / 2, the adjusted residual's fall as η rises.

        The last term is there because h itself grows with w, at the rate h(1 - 2μ).
        """
        means = self.mean(predictor)
        return weights + self._leverage(weights) * (means * (1 - means) - (1 - 2 * means) ** 2 / 2)

    @staticmethod
    def _leverage(weights: Floats) -> Floats:
        return 1 - one_minus_leverage(*one_way_leverages(weights, cap=MAX_LEVERAGE))

    def outward_move(self, y: Floats, change: Floats) -> Floats:
        return np.where(y == 0, -change, change)


FAMILIES: dict[str, Family] = {"linear": Linear(), "poisson": Poisson(), "logistic": Logistic()}
