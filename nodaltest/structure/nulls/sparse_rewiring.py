"""The sparse engine's statistics of rewired networks, for the exact test of `rewiring.py`."""

from collections.abc import Sequence

import numpy as np

from nodaltest.arrays import Floats, Integers, Sparse
from nodaltest.linalg.lanczos import leading_eigenvalue_of_operator
from nodaltest.linalg.sparse import from_flat_indices
from nodaltest.simulation.runner import Runner
from nodaltest.structure.nulls.curveball import PairList
from nodaltest.structure.nulls.rewiring import measure_rewirings, shuffle_nodes
from nodaltest.structure.nulls.sparse_sign_flips import SparseSignFlips
from nodaltest.structure.sparse.classes import ClassFit
from nodaltest.structure.sparse.cycles import FourCycles
from nodaltest.structure.sparse.presence import PresenceResiduals

# Beyond what a sign flip costs, a rewiring makes its trades and lists its cycles.
_SECONDS_PER_CELL = 1e-6


def measure_sparse_rewirings(
    ties: Sparse, flips: SparseSignFlips, draws: int | None, runner: Runner
) -> tuple[Floats, Floats]:
    """Return what `measure_rewirings` does, for the `ties` whose fit the `flips` hold."""
    presence, seed = flips.presence, flips.seed
    two_mode = presence.two_mode
    rows, columns = shuffle_nodes(ties.shape, two_mode, seed)
    ties = ties[rows][:, columns].sorted_indices()
    row_side, column_side = presence.fit.sides
    sides = row_side.reorder_nodes(rows), column_side.reorder_nodes(columns)
    fit = ClassFit(ties, sides, np.zeros((0, 1, 1)), two_mode)
    statistics = _SparseStatistics(
        PresenceResiduals(ties, fit, two_mode, presence.symmetric), flips, runner
    )
    return measure_rewirings(PairList(ties, two_mode), statistics, draws, seed, runner)


class _SparseStatistics:
    """The fit depends only on the degrees, so every rewiring shares that of the `presence`."""

    def __init__(self, presence: PresenceResiduals, flips: SparseSignFlips, runner: Runner) -> None:
        self._presence, self._runner = presence, runner
        self._lanczos_steps = flips.lanczos_steps
        self.seconds = flips.seconds + _SECONDS_PER_CELL * presence.cells.nnz
        self.batch_size = runner.cores

    def measure(self, networks: Sequence[Integers]) -> Floats:
        return np.array(self._runner.each(self._measure_network, networks))

    def _measure_network(self, cells: Integers) -> list[float]:
        presence = self._presence
        ties = from_flat_indices(cells, np.ones(len(cells), bool), presence.cells.shape)
        z = presence.compute_rewired_residuals(ties)
        cycles = FourCycles(z.stored, presence.symmetric, Runner()).total(z)
        leading = leading_eigenvalue_of_operator(z.gram_times, ties.shape[1], self._lanczos_steps)
        return [cycles / z.sum_of_squares**2, leading / z.sum_of_squares]
