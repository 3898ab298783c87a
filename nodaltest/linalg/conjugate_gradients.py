"""Preconditioned conjugate gradients, for many positive semidefinite systems at once.

SciPy's solver takes one system at a time, and takes longer to import than most of these to solve.
"""

from collections.abc import Callable

import numpy as np

from nodaltest.arrays import Floats

# Along a direction with less curvature than this, relative to the diagonal, A is singular.
_FLAT = 1e-13


def conjugate_gradients(
    multiply: Callable[[Floats], Floats],
    right: Floats,
    *,
    tolerance: Floats | float,
    max_steps: int,
    diagonal: Floats | None = None,
    axis: int = -1,
) -> Floats:
    """Solve A x = `right` from x = 0, by the method of Hestenes and Stiefel (1952).

    `multiply(x)` returns A x. The unknowns of one system run along `axis`, and every other axis
    indexes separate systems, each of which stops by itself. The solution has the shape and the
    precision of `right`.

    `diagonal` is the Jacobi preconditioner D, which broadcasts against `right`; where it is zero,
    the unknown stays zero. A system stops once its residual r has rᵗD⁻¹r at most `tolerance`,
    which is a number, or an array of length one along `axis`.
    """
    inverse_diagonal = None if diagonal is None else reciprocal(diagonal)

    def inner(first: Floats, second: Floats) -> Floats:
        if first.ndim == 1:
            return (first @ second)[None]
        return (first * second).sum(axis, keepdims=True)

    def precondition(vector: Floats) -> Floats:
        return vector if inverse_diagonal is None else inverse_diagonal * vector

    solution = np.zeros_like(right)
    residual = right.copy()
    direction = precondition(residual).copy()
    squared_norm = inner(residual, direction)
    for _ in range(max_steps):
        active = squared_norm > tolerance
        if not active.any():
            break
        image = multiply(direction)
        curvature = inner(direction, image)
        if diagonal is not None:
            # Shifting every node effect changes nothing, so rounding is not chased that way.
            active &= curvature > _FLAT * inner(direction, diagonal * direction)
        step = active * squared_norm * reciprocal(curvature)
        solution += step * direction
        residual -= step * image
        preconditioned = precondition(residual)
        previous_norm = squared_norm
        squared_norm = active * inner(residual, preconditioned)
        direction *= squared_norm * reciprocal(previous_norm)
        direction += preconditioned
    return solution


def reciprocal(amounts: Floats) -> Floats:
    """Return 1/x where x is positive, and zero elsewhere, as a pseudo-inverse does."""
    positive = amounts > np.finfo(amounts.dtype).tiny
    return np.divide(1, amounts, out=np.zeros_like(amounts), where=positive)
