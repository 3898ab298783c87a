"""The dimensions above the noise, by Chebyshev-filtered subspace iteration.

The method is that of Zhou, Saad, Tiago and Chelikowsky (2006).

A block of vectors is multiplied by a Chebyshev polynomial in ZᵗZ, which stays within ±1 over the
eigenvalues of the noise and grows fast above them. Lanczos would hold a dozen times as many
vectors. Dimensions within the noise do not converge.
"""

from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.progress import Tick
from nodaltest.structure import calibration
from nodaltest.structure.dimensions import Spectrum
from nodaltest.structure.residuals import COLUMNS, Residuals

# The numbers of vectors in the block: at first, and once those are all above the noise.
_BLOCK_WIDTHS = (12, calibration.SPARSE_MAX_DIMENSIONS + 2)
# Single precision would lose the weak dimensions beside one that had grown by more than this.
_MAX_GROWTH = 300
_MAX_DEGREE = 8


class NoiseFilter(NamedTuple):
    """A Chebyshev filter that damps eigenvalues up to `edge`, and may take so many `steps`.

    `edge` and `top`, the largest eigenvalue, are shares of the residuals' sum of squares. A step
    is one product with ZᵗZ.
    """

    edge: float
    top: float
    steps: int

    def log_growth(self, share: float) -> float:
        """Return arccosh(2 share / edge - 1), the log of what a step multiplies a dimension by."""
        return float(np.arccosh(max(2 * share / self.edge - 1, 1 + 1e-6)))

    def steps_for(self, share: float, size: int) -> float:
        """Return the steps that lift a dimension from 1/√size of a random vector to 30 times it."""
        return float(np.log(30 * np.sqrt(size)) / self.log_growth(share))

    @property
    def degree(self) -> int:
        """The steps that can be taken before the block must be made orthonormal again."""
        return int(np.clip(np.log(_MAX_GROWTH) / self.log_growth(self.top), 1, _MAX_DEGREE))


def dimensions_above_noise(residuals: Residuals, noise: NoiseFilter, tick: Tick) -> Spectrum:
    """Return a spectrum that includes every dimension above the noise, up to the widest block.

    The block is widened as soon as all of it is above the noise. If the widest is too, it gets
    one more pass of the filter.
    """
    size = residuals.shape[3]
    edge = noise.edge * residuals.total[0]
    vectors = np.empty((size, 0), np.float32)
    for width in _BLOCK_WIDTHS:
        vectors = _random_block(size, width, vectors)
        is_widest = width == _BLOCK_WIDTHS[-1] or width >= size
        passes_above_noise = 0
        for _ in range(0, noise.steps, noise.degree):
            values, vectors = _filter_and_rotate(residuals, vectors, noise, tick)
            if values[-1] > edge:
                passes_above_noise += 1
            if passes_above_noise == (2 if is_widest else 1):
                break
        if is_widest or not passes_above_noise:
            break
    return Spectrum(residuals, len(values), eigenpairs=(values[None], vectors[None]))


def leading_dimensions(
    residuals: Residuals, count: int, noise: NoiseFilter, weakest: float, tick: Tick
) -> Spectrum:
    """Return the first `count` dimensions, with the steps that the share `weakest` needs."""
    size = residuals.shape[3]
    vectors = _random_block(size, count + 2, np.empty((size, 0)))
    steps = min(noise.steps_for(weakest, size), noise.steps)
    for _ in range(int(np.ceil(steps / noise.degree))):
        values, vectors = _filter_and_rotate(residuals, vectors, noise, tick)
    return Spectrum(residuals, len(values), eigenpairs=(values[None], vectors[None]))


def _random_block(size: int, width: int, first: Floats) -> Floats:
    """Return (size, width) vectors: those of `first`, and then random ones of about unit length."""
    block = np.random.default_rng(width).random((size, min(width, size)), np.float32)
    block -= 0.5
    block *= (12 / size) ** 0.5
    block[:, : first.shape[1]] = first
    return block


def _filter_and_rotate(
    residuals: Residuals, block: Floats, noise: NoiseFilter, tick: Tick
) -> tuple[Floats, Floats]:
    """Filter a block (column, k), and return its Ritz values and vectors, largest first.

    With A = 2ZᵗZ / edge - I, the recurrence is T₁ = A T₀ and Tₖ₊₁ = 2A Tₖ - Tₖ₋₁.
    """
    scale = float(2 / (noise.edge * residuals.total[0]))
    previous = None
    for _ in range(noise.degree):
        following = residuals.gram_times(block[None], COLUMNS)[0]
        following *= scale
        following -= block
        if previous is not None:
            following *= 2
            following -= previous
        previous, block = block, following
        tick()
    for _ in range(2):  # Orthonormalising once is too few in single precision.
        squared_lengths, axes = np.linalg.eigh((block.T @ block).astype(float))
        squared_lengths = squared_lengths.clip(1e-7 * squared_lengths[-1] + 1e-30)
        block = block @ (axes / np.sqrt(squared_lengths)).astype(np.float32)
    image = residuals.multiply(block[None])[0]
    values, axes = np.linalg.eigh(image.T @ image)
    return values[::-1].clip(0), block @ axes[:, ::-1].copy()
