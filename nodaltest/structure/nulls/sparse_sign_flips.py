"""The sign flips of the sparse engine: the statistics of the data and of each numbered flip.

The null is that of `sign_flips.py`, but only the stored cells are flipped (`sparse/presence.py`).
That makes the draws a little too low and too narrow in places, which is corrected here.
"""

from dataclasses import dataclass

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.linalg.lanczos import leading_eigenvalue_of_operator
from nodaltest.linalg.low_rank import SparsePlusLowRank
from nodaltest.simulation.draws import generator
from nodaltest.structure import calibration
from nodaltest.structure.sparse.cycles import FourCycles
from nodaltest.structure.sparse.presence import PresenceResiduals
from nodaltest.structure.sparse.sizes import SizeResiduals

# The statistics' names. They are printed, and they also select streams of random numbers.
CYCLES = "cycles"
LEADING = "leading"
SIZES = "size"
# This is the printed name of the leading eigenvalue under the Bethe-Hessian's weights.
BETHE_HESSIAN = "busy nodes"

# The number of the draw that is the data itself.
DATA = 0


@dataclass(frozen=True)
class SparseSignFlips:
    """Computes the statistics of a draw from its number, which seeds its signs."""

    presence: PresenceResiduals
    sizes: SizeResiduals | None
    cycles: FourCycles
    seed: int

    @property
    def names(self) -> list[str]:
        """Return the names of the values that `statistics` gives."""
        return [CYCLES, LEADING] if self.sizes is None else [CYCLES, LEADING, SIZES]

    def statistics(self, draw: int) -> list[float]:
        """Return the cycles and the leading eigenvalue of presence, and the cycles of any sizes."""
        presence, sizes = self.presence, self.sizes
        signs = self._sign_bits(draw)
        z = presence.observed() if draw == DATA else presence.flipped(signs)
        statistics = [self.cycles.total(z) / z.sum_of_squares**2, self._leading_share(z, draw)]
        if sizes is not None:
            residuals = sizes.residuals if draw == DATA else sizes.flipped(signs[presence.is_light])
            values = presence.embed_light_ties(residuals * sizes.weights)
            sum_of_squares = np.square(values).sum(dtype=float) + 1e-30
            statistics.append(self.cycles.among_stored(values) / sum_of_squares**2)
        return statistics

    def cycles_alone(self, draw: int) -> list[float]:
        """Return only the first of a flip's `statistics`, at a fraction of their cost."""
        z = self.presence.flipped(self._sign_bits(draw))
        return [self.cycles.total(z) / z.sum_of_squares**2]

    def bethe_hessian_leading(self, draw: int) -> list[float]:
        """Return the leading eigenvalue of presence under the Bethe-Hessian's weights."""
        return self._leading_with(self.presence.with_bethe_hessian_weights, 0, draw)

    def leading_with_sizes(self, draw: int) -> list[float]:
        """Return the leading eigenvalue of the sum of the residuals of presence and of size."""
        assert self.sizes is not None
        sizes = self.presence.embed_light_ties(self.sizes.standardised)
        return self._leading_with(self.presence, sizes, draw)

    def with_variance_floor(self, name: str, flips: Floats) -> Floats:
        """Return a statistic's `flips`, plus normal noise if their spread is under its floor."""
        m, n = self.presence.effective_shape
        if name == SIZES:
            floor = calibration.SIZES_SPREAD_MARGIN * flips.std()
        elif name == CYCLES:
            # Among m × n cells of equal variance, the statistic has the deviation √4/(mn), or
            # √8/(mn) if they are symmetric.
            multiplicity = 8 if self.presence.symmetric else 4
            share_counted = self.cycles.counted_rows.mean() * self.cycles.counted_columns.mean()
            floor = calibration.CYCLES_SPREAD_FLOOR * multiplicity**0.5 * share_counted / (m * n)
        else:
            # The Tracy-Widom law has a relative spread of order n^(-2/3).
            floor = calibration.LEADING_SPREAD_FLOOR * flips.mean() * max(m, n) ** (-2 / 3)
        noise = generator(self.seed, name, 0).standard_normal(len(flips))
        return flips + np.sqrt(max(floor**2 - flips.var(), 0)) * noise

    @property
    def seconds(self) -> float:
        """Return the rough cost of a draw on one core."""
        cells, rank = self.presence.cells, self.presence.rank
        nodes = max(cells.shape)
        products = 2 * min(self.lanczos_steps, 3 * nodes ** (1 / 3)) + 3 * rank
        seconds_per_product = 2e-5 + 1e-9 * cells.nnz + 4e-10 * nodes * rank
        return products * seconds_per_product + 1e-8 * self.cycles.path_count

    @property
    def lanczos_steps(self) -> float:
        cells = self.presence.cells
        affordable = calibration.LANCZOS_CELL_BUDGET / (cells.nnz + sum(cells.shape))
        return max(calibration.MIN_LANCZOS_STEPS, affordable)

    def _sign_bits(self, draw: int) -> Integers:
        return self.presence.random_sign_bits(generator(self.seed, "structure", draw))

    def _leading_with(
        self, presence: PresenceResiduals, plus: Floats | float, draw: int
    ) -> list[float]:
        """Return the leading share of `presence`, `plus` other residuals in its stored cells."""
        if draw == DATA:
            return [self._leading_share(presence.observed(plus=plus), draw)]
        return [self._leading_share(presence.flipped(self._sign_bits(draw), plus), draw)]

    def _leading_share(self, z: SparsePlusLowRank, draw: int) -> float:
        """Return λ₁(ZᵗZ) / ‖Z‖², which for a flip is raised by its measured shortfall."""
        share = (
            leading_eigenvalue_of_operator(z.gram_times, z.stored.shape[1], self.lanczos_steps)
            / z.sum_of_squares
        )
        if draw == DATA:
            return share
        return share * (1 + calibration.LEADING_SHORTFALL / max(self.presence.effective_shape))
