"""Data with dependent nodes, for power calculations."""

from dataclasses import dataclass

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.nodal.samplers import RecipeSampler

MODELS = ("exchangeable", "sparse", "blockmodel", "custom")
VALUE_NAMES = {
    "exchangeable": "row correlation",
    "sparse": "correlation of one pair",
    "blockmodel": "block mean",
}


def value_range(model: str, m: int) -> tuple[float, float]:
    """Return the closed range of a model's parameter. A correlation's ends give singular data."""
    if model == "exchangeable":
        return -1 / (m - 1), 1.0
    if model == "sparse":
        return -1.0, 1.0
    return -np.inf, np.inf


def square_root(covariance: Floats) -> Floats:
    """Return the symmetric square root of an m × m covariance matrix.

    Eigenvalues that are zero but for rounding are made exactly zero.
    """
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.where(values > 1e-12 * values[-1], values, 0))) @ vectors.T


@dataclass(frozen=True)
class AlternativeSampler(RecipeSampler):
    """Statistics of data sets of shape (p, m, m) from one of the alternatives.

    - exchangeable (the paper's section 3.1): all rows have correlation `value`, and all columns
      `column_value`.
    - sparse (section 3.2): the first two rows have correlation `value`.
    - blockmodel (section 3.3): the mean is `value` (u_i - v_j), for Bernoulli(1/2) u and v.
    - custom: `roots` are the square roots of the row and the column correlations.
    """

    shape: tuple[int, ...]
    model: str
    value: float = 0.0
    column_value: float = 0.0
    roots: tuple[Floats | None, Floats | None] = (None, None)

    def statistics(self, rng: np.random.Generator, count: int) -> Floats:
        return self.recipe.evaluate(self.draw(rng, count))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Return `count` data sets, as (count, p, m, m)."""
        y = rng.standard_normal((count, *self.shape))
        if self.model == "exchangeable":
            _equicorrelate(y, self.value, axis=2)
            _equicorrelate(y, self.column_value, axis=3)
        elif self.model == "sparse":
            y[:, :, 1] = self.value * y[:, :, 0] + np.sqrt(1 - self.value**2) * y[:, :, 1]
        elif self.model == "blockmodel":
            # The groups belong to the nodes, so replicates share them.
            senders, receivers = rng.integers(2, size=(2, count, 1, self.shape[-1]))
            y += self.value * (senders[..., :, None] - receivers[..., None, :])
        else:
            rows, columns = self.roots
            if rows is not None:
                y = rows @ y
            if columns is not None:
                y = y @ columns
        return y


def _equicorrelate(y: Floats, correlation: float, axis: int) -> None:
    """Give independent normals one correlation r along an axis of length m, in place.

    The matrix (1 - r) I + r 11ᵗ has the eigenvalue 1 + (m - 1) r for the mean and 1 - r for the
    deviations from it, so each part is scaled by the root of its own.
    """
    if correlation:
        leading_eigenvalue = 1 + (y.shape[axis] - 1) * correlation
        mean = y.mean(axis, keepdims=True)
        y -= mean
        y *= np.sqrt(1 - correlation)
        y += mean * np.sqrt(leading_eigenvalue if leading_eigenvalue > 1e-12 else 0)
