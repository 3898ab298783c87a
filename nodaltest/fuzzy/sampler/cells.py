"""The latent value behind each cell, and the thresholds that turn it into a category."""

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.fuzzy.calibration import BOUND_SLACK, REFRESH_EVERY
from nodaltest.fuzzy.sampler.relaxation import reflect
from nodaltest.fuzzy.sampler.truncated import truncated_normal

MISSING = -1

# Cells drawn at a time, so that a large network's scratch arrays stay small.
_BLOCK_CELLS = 80_000


class LatentCells:
    """The latent values of Albert and Chib (1993): one for each cell, or each pair if undirected.

    `values` has shape (chain, cell) and `thresholds` has shape (chain, levels − 1). Cells are
    sorted by category, with the missing first, and category k begins at `category_starts[k]`.
    `cells` holds each one's index in the flattened matrix, and `place` leads back.
    """

    def __init__(self, categories: Integers, levels: int, symmetric: bool, chains: int) -> None:
        m = len(categories)
        distinct = np.flatnonzero(np.tri(m, dtype=bool)) if symmetric else np.arange(m * m)
        self.cells = distinct[np.argsort(categories.flat[distinct], kind="stable")]
        self.place = np.zeros((m, m), dtype=np.intp)
        self.place.flat[self.cells] = np.arange(len(distinct))
        if symmetric:
            self.place = np.where(np.tri(m, dtype=bool), self.place, self.place.T)
        self.category_starts = np.searchsorted(categories.flat[self.cells], np.arange(levels + 1))
        self.counts = np.diff(self.category_starts)
        self._starts = np.append(0, self.category_starts)
        self.values = np.zeros((chains, len(distinct)))
        self.thresholds = np.zeros((chains, levels - 1))

    def matrix(self) -> Floats:
        """Return the latent values as matrices, with shape (chain, m, m)."""
        # Clipping is quicker than checking indices that are known to be good.
        return self.values.take(self.place, axis=1, mode="clip")

    def gather(self, matrices: Floats) -> Floats:
        """Return the cells of matrices of shape (chain, m, m), in the order of `values`."""
        return matrices.reshape(len(matrices), -1).take(self.cells, axis=1, mode="clip")

    def bounds(self, part: slice) -> tuple[Floats, Floats]:
        """Return the lower and upper bounds of a slice of cells, each of shape (chain, cell)."""
        lower = np.full((len(self.values), len(self._starts) - 1), -np.inf)
        upper = -lower
        lower[:, 2:] = upper[:, 1:-1] = self.thresholds
        starts = np.minimum(np.maximum(self._starts, part.start), part.stop)
        runs = starts[1:] - starts[:-1]
        return lower.repeat(runs, axis=1), upper.repeat(runs, axis=1)

    def draw_without_mean(self, rng: np.random.Generator) -> None:
        """Draw every value from the standard normal, truncated to its category."""
        lower, upper = self.bounds(slice(0, self.category_starts[-1]))
        self.values[:] = truncated_normal(rng, lower.ravel(), upper.ravel()).reshape(lower.shape)

    def update_values(self, rng: np.random.Generator, mean: Floats, relaxation: float) -> None:
        """Draw each value from N(mean, 1) truncated to its category. `mean` is (chain, cell)."""
        for first in range(0, self.category_starts[-1], _BLOCK_CELLS):
            part = slice(first, first + _BLOCK_CELLS)
            lower, upper = self.bounds(part)
            centre = mean[:, part]
            values = self.values[:, part]
            lower -= centre
            upper -= centre
            values -= centre
            noise = _draw_noise(rng, values.ravel(), lower.ravel(), upper.ravel(), relaxation)
            np.add(noise.reshape(centre.shape), centre, out=values)


def _draw_noise(
    rng: np.random.Generator, current: Floats, lower: Floats, upper: Floats, relaxation: float
) -> Floats:
    """Take one Markov step for a vector of standard normals, each truncated to its bounds.

    A value far from its bounds proposes an overrelaxed move, and stays put if that is out of bounds
    (a Metropolis step). Any other keeps a plain draw that is in bounds, or is drawn afresh within
    them.
    """
    free = (lower < -BOUND_SLACK) & (upper > BOUND_SLACK)
    free[int(rng.random() * REFRESH_EVERY) :: REFRESH_EVERY] = False
    noise = rng.standard_normal(len(free))
    # Picking cells out pays only while they are few.
    if np.count_nonzero(free) < len(free) / 3:
        at = free.nonzero()[0]
        noise[at] = reflect(current[at], noise[at], relaxation)
        # Where both bounds have one sign, a half normal is in bounds twice as often.
        positive = noise > 0
        wrong_sign = (positive & (upper < 0)) | (~positive & (lower > 0))
        noise *= 1 - 2 * wrong_sign.view(np.int8)
    else:
        at = (~free).nonzero()[0]
        plain = noise[at]
        reflect(current, noise, relaxation)
        noise[at] = plain
    outside = ((noise <= lower) | (noise > upper)).nonzero()[0]
    stay = free[outside]
    kept, redrawn = outside.compress(stay), outside.compress(~stay)
    noise[kept] = current[kept]
    noise[redrawn] = truncated_normal(rng, lower[redrawn], upper[redrawn])
    return noise
