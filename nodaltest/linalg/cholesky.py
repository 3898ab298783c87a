"""The inverse Cholesky factor of a Gram matrix that may be singular, which LAPACK would refuse."""

import numpy as np

from nodaltest.arrays import Floats


def invert_cholesky_factor(gram: Floats, min_pivot: float, skip_small_pivots: bool) -> Floats:
    """Return the upper triangular C with CCᵗ = `gram`⁻¹. Its diagonal is pivot^(−1/2).

    A pivot under `min_pivot` is raised to it or, with `skip_small_pivots`, its column is left out
    and gets zeros. Recursion on halves puts the work in matrix products: for `gram` = [[A, B],
    [Bᵗ, D]] and P = C₁ᵗB, C₁ comes from A, C₂ from D − PᵗP, and C = [[C₁, −C₁PC₂], [0, C₂]].
    """
    factor = np.zeros(gram.shape)

    def fill(block: Floats, out: Floats) -> None:
        if len(block) > 1:
            first, second = slice(len(block) // 2), slice(len(block) // 2, None)
            fill(block[first, first], out[first, first])
            overlap = out[first, first].T @ block[first, second]
            fill(block[second, second] - overlap.T @ overlap, out[second, second])
            out[first, second] = -(out[first, first] @ overlap @ out[second, second])
        elif len(block) and not (skip_small_pivots and block[0, 0] < min_pivot):
            out[0, 0] = max(block[0, 0], min_pivot) ** -0.5

    fill(gram, factor)
    return factor


def compute_inverse_root(information: Floats) -> Floats:
    """Return a triangular C with CCᵗ = `information`⁻¹, whatever the units of its columns."""
    scales = 1 / np.sqrt(np.abs(information.diagonal()) + 1e-300)
    scaled = information * scales
    scaled *= scales[:, None]
    root = invert_cholesky_factor(scaled, 1e-14, skip_small_pivots=False)
    root *= scales[:, None]
    return root
