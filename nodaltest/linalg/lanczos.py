"""The largest eigenvalue of a Gram matrix, by a fixed number of steps of Lanczos (1950).

The start and the number of steps depend only on the size. So the data and every draw get the same
approximation, and a Monte Carlo test on it is valid whether or not it has converged.
"""

from collections.abc import Callable

import numpy as np

from nodaltest.arrays import Floats


def leading_eigenvalue(gram: Floats) -> Floats:
    """Return the largest eigenvalue of each matrix in `gram`, of shape (batch, n, n)."""
    return lanczos(lambda vector: vector @ gram, gram, _enough_steps(gram.shape[-1]))


def leading_eigenvalue_of_operator(
    multiply: Callable[[Floats], Floats], size: int, most_steps: float
) -> float:
    """Return the largest eigenvalue of one Gram matrix that is known only by its products.

    `multiply` takes and returns a single-precision vector of length `size`.
    """
    steps = min(most_steps, _enough_steps(size))
    template = np.empty((1, 0, size), np.float32)
    return float(lanczos(lambda vector: multiply(vector[0, 0])[None, None], template, steps)[0])


def lanczos(multiply: Callable[[Floats], Floats], template: Floats, steps: float) -> Floats:
    """Return the largest of `compute_ritz_values` for each matrix."""
    return compute_ritz_values(multiply, template, steps)[:, -1]


def compute_ritz_values(
    multiply: Callable[[Floats], Floats], template: Floats, steps: float
) -> Floats:
    """Return the rising Ritz values of each symmetric matrix in a batch, after about `steps` steps.

    `multiply` takes and returns row vectors of shape (batch, 1, n). Only the precision and the
    shape of `template` are used, which is (batch, any, n).
    """
    count, _, size = template.shape
    steps = min(size, round(steps))
    # A start with no pattern that a network is likely to share, and which needs no seed.
    start = np.sin(np.arange(1, size + 1) ** 2.0)
    vector = np.tile((start / np.linalg.norm(start)).astype(template.dtype), (count, 1, 1))
    previous = np.zeros_like(vector)
    beta = np.zeros((count, 1, 1), template.dtype)
    tridiagonal = np.zeros((count, steps + 1, steps + 1))
    for step in range(steps):
        following = multiply(vector) - beta * previous
        alpha = following @ vector.swapaxes(1, 2)
        following -= alpha * vector
        beta = np.sqrt(following @ following.swapaxes(1, 2))
        tridiagonal[:, step, step] = alpha.ravel()
        tridiagonal[:, step + 1, step] = beta.ravel()
        previous, vector = vector, following / (beta + 1e-20)
    return np.linalg.eigvalsh(tridiagonal[:, :steps, :steps])


def _enough_steps(size: int) -> float:
    """Return 2 + 3 size^(1/3), the number of Lanczos steps to take.

    Gaps at the edge of a noise spectrum shrink as size^(−2/3), and steps grow as their root.
    """
    return 2 + 3 * size ** (1 / 3)
