"""What every Monte Carlo null gives to the simulation: batches of statistics, and their cost."""

import math
from abc import ABC, abstractmethod

import numpy as np

from nodaltest.arrays import Floats

# A block is the unit of seeding, dispatch and resuming. Changing its size changes every stream.
_BLOCK_CELLS = 4_000_000
_MOST_BLOCK_DRAWS = 10_000
# A batch is what is held in memory at once; this size stays in the processor's cache.
BATCH_CELLS = 250_000


class Sampler(ABC):
    """A null that gives one statistic a draw, or an array of them of shape `outputs`.

    `shape` is that of one data set, (layer, m, n), and sets how many draws are made at a time.
    """

    outputs: tuple[int, ...] = ()
    shape: tuple[int, ...]

    @property
    @abstractmethod
    def seconds(self) -> float:
        """The rough cost of a draw on one core."""

    @abstractmethod
    def statistics(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw `count` data sets, and return their statistics, of shape (count, *outputs)."""

    def block_draws(self, draws: int) -> int:
        """Return how many of the `draws` make one seeded block."""
        return max(1, min(_MOST_BLOCK_DRAWS, _BLOCK_CELLS // math.prod(self.shape)))

    @property
    def batch_draws(self) -> int:
        """The number of data sets that are held in memory at once."""
        return max(1, BATCH_CELLS // math.prod(self.shape))
