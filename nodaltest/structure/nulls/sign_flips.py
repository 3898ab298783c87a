"""The default null of the structure test: random sign flips of the residuals, a wild bootstrap.

Each pair of nodes gets one random sign, which multiplies its residuals in both directions and in
every layer. That keeps each cell's variance and all dependence within a pair, and destroys any
dependence between pairs. The model is not refitted: `dense/projection.py` projects each flip off
the fitted effects instead. In a two-mode network every cell is a pair.

This is the dense engine's version. The sparse engine's is in `sparse_sign_flips.py`.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.simulation.draws import simulate
from nodaltest.simulation.runner import Runner
from nodaltest.simulation.sampler import BATCH_CELLS, Sampler
from nodaltest.simulation.signs import random_signs
from nodaltest.structure.dense.arrangement import CanonicalOrder
from nodaltest.structure.dense.layers import FittedLayers
from nodaltest.structure.dense.projection import Projection
from nodaltest.structure.dense.ranked import RankedNetwork
from nodaltest.structure.dense.statistics import cycles_and_leading, rough_leading
from nodaltest.structure.null_test import affordable_draws
from nodaltest.structure.nulls.method import NullMethod, NullSample

# Every block of draws carries the whole fit to its worker. So there are only about this many
# blocks, unless each would then pass both so many draws and so many seconds.
_BLOCKS = 16
_LONG_BLOCK_DRAWS = 64
_LONG_BLOCK_SECONDS = 3
# The most cells, of all layers or of a Gram matrix, that one batch holds in memory.
_MAX_BATCH_CELLS = 2_000_000


class SignFlips(NullMethod):
    """Pairs are independent, and the residuals' signs are as good as random."""

    name = "flips"

    def describe(self, draws: int) -> str:
        return f"independent pairs; {draws:,} random sign flips of their residuals"

    def describe_draws(self, draws: int) -> str:
        return f"{draws:,} random sign flips of the pairs"

    def hypothesis(self, null_model: str) -> str:
        return (
            f"Pairs of nodes are independent, after allowing for {null_model}. "
            "The two directions of a pair, and its layers, may be related in any way."
        )

    def sample(
        self,
        ranked: RankedNetwork,
        order: CanonicalOrder,
        fitted: FittedLayers,
        draws: int | None,
        seed: int,
        runner: Runner,
    ) -> NullSample:
        sampler = SignFlipSampler(fitted.projections, ranked.network.two_mode, ranked.symmetric)
        z, observed = sampler.take_observed()
        flips = simulate(sampler, draws or affordable_draws(sampler), seed, "structure", runner)
        return NullSample(z, observed, flips, sampler.extra_statistics)


class SignFlipSampler(Sampler):
    """Draws the test statistics under sign flips.

    `layers` has a list for each signed layer: its one projection, or those of presence and size,
    whose residuals are added. The sum is best where both parts show one pattern, and hides a
    pattern that is in one alone. So each part's own leading eigenvalue is drawn as well.
    """

    def __init__(
        self, layers: Sequence[Sequence[Projection]], two_mode: bool, symmetric: bool
    ) -> None:
        self.layers = layers
        self.two_mode = two_mode
        self.symmetric = symmetric
        self.shape = (len(layers), *layers[0][0].shape)
        self._hurdle_layers = [layer for layer, parts in enumerate(layers) if len(parts) > 1]
        self.extra_statistics = ("presence", "size") if self._hurdle_layers else ()
        self.outputs = (2 + len(self.extra_statistics),)

    def statistics(self, rng: np.random.Generator, count: int) -> Floats:
        """Return the statistics of `count` sign flips, of shape (count, statistic)."""
        _, m, n = self.shape
        signs = random_signs(rng, (count, m, n), self.two_mode)
        return self._measure(count, lambda part, out: part.flip(signs, out))[1]

    def take_observed(self) -> tuple[Floats, Floats]:
        """Return the data's weighted residuals, as (row, layer, column), and their statistics.

        The projections give up their own copies, so that the draws have more memory.
        """

        def move(part: Projection, out: Floats) -> None:
            out[:] = part.observed
            del part.observed

        z, statistics = self._measure(1, move)
        return z[0], statistics[0]

    def _measure(
        self, count: int, fill: Callable[[Projection, Floats], None]
    ) -> tuple[Floats, Floats]:
        """Return a batch of residuals and their statistics. `fill` writes one part's residuals."""
        layers, m, n = self.shape
        z = np.empty((count, m, layers, n), np.float32)
        for layer, parts in enumerate(self.layers):
            fill(parts[0], z[:, :, layer])
        extra = []
        if self._hurdle_layers:
            sizes = np.empty((count, m, len(self._hurdle_layers), n), np.float32)
            for slot, layer in enumerate(self._hurdle_layers):
                fill(self.layers[layer][1], sizes[:, :, slot])
            extra = [rough_leading(z), rough_leading(sizes)]
            for slot, layer in enumerate(self._hurdle_layers):
                z[:, :, layer] += sizes[:, :, slot]
            del sizes
        return z, np.column_stack([cycles_and_leading(z, self.symmetric), *extra])

    @property
    def seconds(self) -> float:
        """Return the rough cost of a draw: an overhead, the projections and the Gram matrices."""
        layers, m, n = self.shape
        projected_cells = (layers + len(self._hurdle_layers)) * m * n
        gram_side = n if layers == 1 else m + n
        return 2e-5 + 1e-8 * projected_cells + 1.2e-11 * layers * m * n * gram_side

    def block_draws(self, draws: int) -> int:
        long_block = max(_LONG_BLOCK_DRAWS, int(_LONG_BLOCK_SECONDS / self.seconds))
        even_share = math.ceil(draws / _BLOCKS)
        return max(super().block_draws(draws), min(long_block, even_share))

    @property
    def batch_draws(self) -> int:
        layers, m, n = self.shape
        # Layers are projected one by one, and the rows' Gram matrix may be far the larger.
        cells_held = layers * m * (n if layers == 1 else m)
        return max(1, min(BATCH_CELLS // (m * n), _MAX_BATCH_CELLS // cells_held))
