"""`--null rewire`: the exact test for binary ties, among networks with the same degrees.

Under a logistic model with sender, receiver and reciprocity effects, all networks in which each
node has the same numbers of outgoing, incoming and mutual ties are equally likely. The data is put
at a random position in one run of a Markov chain on them (`curveball.py`), which makes the p-value
exact however slowly the chain mixes (Besag and Clifford, 1989).
"""

from collections.abc import Sequence
from itertools import batched
from typing import Protocol

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers
from nodaltest.errors import DataError, counted
from nodaltest.remedies import use
from nodaltest.simulation.draws import generator
from nodaltest.simulation.runner import Runner
from nodaltest.simulation.sampler import BATCH_CELLS
from nodaltest.structure import calibration
from nodaltest.structure.dense.arrangement import CanonicalOrder
from nodaltest.structure.dense.fit import fit_degrees
from nodaltest.structure.dense.layers import FittedLayers
from nodaltest.structure.dense.ranked import RankedNetwork
from nodaltest.structure.dense.statistics import cycles_and_leading
from nodaltest.structure.null_test import affordable_draws
from nodaltest.structure.nulls.curveball import PairMatrix, RewirableNetwork, generate_serial_draws
from nodaltest.structure.nulls.method import NullMethod, NullSample, Problem

# Rewiring may only relabel the nodes. So a draw's cycles and leading eigenvalue count as equal to
# the data's within these shares of the leading eigenvalue, which is the rounding of float32.
_ROUNDING = (1e-6, 1e-5)


class RewiringStatistics(Protocol):
    """An engine's statistics for the networks with some degrees, at about `seconds` a draw."""

    seconds: float
    batch_size: int

    def measure(self, networks: Sequence[Flags | Integers]) -> Floats:
        """Return the (network, 2) cycles and leading eigenvalues, given each one's ties."""


class Rewiring(NullMethod):
    """Every network with the data's degrees and mutual ties is equally likely."""

    name = "rewire"
    is_exact = True

    def describe(self, draws: int) -> str:
        return f"all networks with these degrees equally likely; {draws:,} rewirings"

    def describe_draws(self, draws: int) -> str:
        return (
            f"{draws:,} networks with the same degrees and mutual ties, drawn by curveball trades "
            "(Strona et al., 2014) in the exact serial test of Besag and Clifford (1989)"
        )

    def hypothesis(self, null_model: str) -> str:
        return (
            "All networks are equally likely in which each node has as many ties, and as many "
            "mutual ones, as it has here."
        )

    def obstacle(self, problem: Problem) -> str | None:
        if problem.has_covariates:
            return "it holds only the degrees fixed, and so cannot allow for covariates"
        if problem.contests:
            return "it moves ties to other pairs, and a pair's share of wins cannot be moved"
        if problem.layers > 1:
            layers = counted(problem.layers, "layer")
            return f"it rewires one layer, which would break the links among these {layers}"
        if not problem.binary:
            return "it moves ties that are present or absent, and these have more than two values"
        return None

    def sample(
        self,
        ranked: RankedNetwork,
        order: CanonicalOrder,
        fitted: FittedLayers,
        draws: int | None,
        seed: int,
        runner: Runner,
    ) -> NullSample:
        two_mode = ranked.network.two_mode
        ties = order.permute(ranked.parts[0].ranks)
        rows, columns = shuffle_nodes(ties.shape, two_mode, seed)
        ties = ties.take(rows, 0).take(columns, 1)
        statistics = _DenseStatistics(ties, ranked.symmetric)
        observed, drawn = measure_rewirings(
            PairMatrix(ties, two_mode), statistics, draws, seed, runner
        )
        z = statistics.compute_residuals([ties == 1])[0]
        return NullSample(z.take(rows.argsort(), 0).take(columns.argsort(), 2), observed, drawn)


def shuffle_nodes(shape: tuple[int, ...], two_mode: bool, seed: int) -> tuple[Integers, Integers]:
    """Return a random order of the rows and of the columns.

    The canonical order follows the data's ties and not a rewiring's. Left in it, the data would
    differ from every draw in its rounding, and in the start of its Lanczos iteration.
    """
    rng = generator(seed, "rewire", 1)
    rows = rng.permutation(shape[0])
    return rows, rng.permutation(shape[1]) if two_mode else rows


def measure_rewirings(
    data: RewirableNetwork,
    statistics: RewiringStatistics,
    draws: int | None,
    seed: int,
    runner: Runner,
) -> tuple[Floats, Floats]:
    """Return the statistics of the `data`, less their allowance, and the (draw, 2) of rewirings."""
    draws = draws or affordable_draws(statistics)
    ties = data.extract_ties()
    batches: list[Floats] = []
    has_moved = False
    chain = generate_serial_draws(data, draws, seed)
    for networks in batched(chain, statistics.batch_size, strict=False):
        runner.progress("rewiring", len(batches) * statistics.batch_size, draws)
        has_moved = has_moved or any((each != ties).any() for each in networks)
        batches.append(statistics.measure(networks))
    runner.progress("rewiring", draws, draws)
    if not has_moved:
        raise DataError(
            "--null rewire cannot be used: no tie can move without changing a degree, as in a "
            "tournament or a perfectly nested table; use --null flips",
            use(null="flips"),
            code="no_tie_can_move",
        )
    observed = statistics.measure([ties])[0]
    drawn = np.concatenate(batches)
    equals_data = np.abs(drawn - observed) <= np.array(_ROUNDING) * observed[1]
    drawn = np.where(equals_data, observed, drawn)
    excess_length = max(data.shape) / min(data.shape) - 1
    return observed - calibration.REWIRING_ALLOWANCE * excess_length * drawn.std(0), drawn


class _DenseStatistics:
    """The cycles and leading eigenvalue of Z = (A - μ) / √(v + DAMPING × mean v), v = μ(1 - μ).

    μ depends only on the degrees, so it is the same for every rewiring and is fitted once.
    """

    def __init__(self, ties: Floats, symmetric: bool) -> None:
        """`ties` has shape (m, n), and holds 0, 1 and NaN."""
        observed = ~np.isnan(ties)
        self._symmetric = symmetric
        self._means = fit_degrees(ties)
        variances = self._means * (1 - self._means)
        damping = calibration.DAMPING * float(variances[observed].mean())
        self._weights = observed / np.sqrt(variances + damping)
        m, n = ties.shape
        # The cost of a draw is an overhead, its trades and its Gram matrix.
        self.seconds = 3e-4 + 3e-8 * m * n + 1.2e-11 * m * n * n
        self.batch_size = max(1, BATCH_CELLS // ties.size)

    def compute_residuals(self, networks: Sequence[Flags]) -> Floats:
        """Return Z for a batch of networks, of shape (batch, row, 1, column)."""
        z = np.array(networks) - self._means
        z *= self._weights
        return z[:, :, None]

    def measure(self, networks: Sequence[Flags]) -> Floats:
        return cycles_and_leading(self.compute_residuals(networks), self._symmetric)
