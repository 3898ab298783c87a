"""Pieces that the full conditionals of the mean's terms share. Chains are on the first axis."""

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.fuzzy.sampler.relaxation import overrelax

# The inverse gamma prior of every variance.
VARIANCE_SHAPE = 2.0
VARIANCE_SCALE = 1.0


def transposed(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)


def centre(columns: Floats) -> Floats:
    """Make each column sum to zero. For rows of one precision, that conditions on the sum."""
    return columns - columns.sum(-2, keepdims=True) / columns.shape[-2]


def draw_rows(
    rng: np.random.Generator, current: Floats, precision: Floats, target: Floats, relaxation: float
) -> Floats:
    """Draw each row from N(t P⁻¹, P⁻¹), overrelaxed from `current`.

    P is `precision`, of shape (chain, k, k), and t is the row of `target`. `target` and `current`
    have shape (chain, row, k).
    """
    root = np.linalg.inv(np.linalg.cholesky(precision))
    mean = target @ (transposed(root) @ root)
    return overrelax(current, mean, rng.standard_normal(current.shape) @ root, relaxation)


def draw_variances(rng: np.random.Generator, squares: Floats, count: int) -> Floats:
    """Draw variances from their inverse gamma conditionals, with the shape of `squares`.

    Each of `squares` is the sum of `count` squared normals of that variance. The conditional has
    shape VARIANCE_SHAPE + count/2 and scale VARIANCE_SCALE + squares/2.
    """
    gamma = rng.standard_gamma(VARIANCE_SHAPE + count / 2, squares.shape)
    return (VARIANCE_SCALE + squares / 2) / gamma
