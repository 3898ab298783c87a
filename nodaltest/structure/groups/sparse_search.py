"""How much to spend on a sparse network's dimensions and groups, and where the groups start."""

import numpy as np

from nodaltest.progress import steps
from nodaltest.structure import calibration
from nodaltest.structure.dimensions import Spectrum
from nodaltest.structure.groups.blockmodel import BlockmodelFitter, likely_most_groups
from nodaltest.structure.groups.merging import AgglomerativeFitter
from nodaltest.structure.null_test import NullTest
from nodaltest.structure.sparse.spectrum import (
    NoiseFilter,
    dimensions_above_noise,
    leading_dimensions,
)
from nodaltest.structure.sparse.ties import SparseFittedNetwork

# Guesses of the steps beyond the filter's own, which only the progress line uses.
_LIKELY_WIDENING_STEPS = 8
_LIKELY_LOUVAIN_STEPS = 12


class SparseSearch:
    """Finds the dimensions of a sparse network, and sets up the fitters of its groups.

    `edge` is the share of the variation that the leading dimension of noise reaches, and `top` the
    share of the data's leading dimension.
    """

    def __init__(self, network: SparseFittedNetwork, edge: float, top: float) -> None:
        self.network = network
        self._progress = network.runner.progress
        self._spectrum: Spectrum | None = None
        cells = network.presence.cells
        noise = NoiseFilter(edge, top, steps=0)
        # Whatever it costs, a faint top dimension gets its steps: it is all that there is to find.
        wanted = max(
            calibration.FILTER_BUDGET / cells.nnz, 2 * noise.steps_for(top, cells.shape[1])
        )
        allowed = np.clip(wanted, calibration.FILTER_MIN_STEPS, calibration.FILTER_MAX_STEPS)
        self.noise = noise._replace(steps=int(allowed))

    def spectrum(self) -> Spectrum:
        """Return the whole network's dimensions. Those within the noise are only rough."""
        if self._spectrum is None:
            likely_steps = self.noise.steps + _LIKELY_WIDENING_STEPS
            with steps(self._progress, "finding dimensions", likely_steps) as tick:
                residuals = self.network.whole().residuals
                self._spectrum = dimensions_above_noise(residuals, self.noise, tick)
        return self._spectrum

    def fold_fitter(self, test: NullTest, expected: int, asked: int | None) -> BlockmodelFitter:
        """Return the fitter for cross-validation, with its starts refined.

        `expected` is the number of groups that the dimensions suggest, and `asked` the user's
        number. One start is k-means. The other is Louvain's method where the dimensions miss much
        of the structure, and otherwise k-means with some groups to spare. A small network gets
        Louvain's method in either case.
        """
        network = self.network
        ties = network.folds(seed=0)
        count = asked or expected
        most = asked or likely_most_groups(expected, int(network.placed.sum()))
        dimensions = int(np.clip(count - 1, 1, calibration.SPARSE_MAX_DIMENSIONS))
        weakest = _share_in_a_fold(test.eigenvalues[:dimensions][-1], self.noise.edge)

        likely_steps = self.noise.steps + _LIKELY_LOUVAIN_STEPS
        with steps(self._progress, "trying groups", likely_steps) as tick:
            spectrum = leading_dimensions(ties.residuals, dimensions, self.noise, weakest, tick)
            fitter = AgglomerativeFitter(network, ties, spectrum, dimensions)
            dimensions_miss_much = test.truncated or _cycles_exceed_dimensions(test)
            rounds_by_count = {most if test.truncated else count: calibration.REFINEMENT_ROUNDS}
            if most > count and not dimensions_miss_much:
                rounds_by_count[most] = calibration.SPARE_START_ROUNDS
            fitter.add_spectral_starts(rounds_by_count)
            if dimensions_miss_much or network.ties.nnz < calibration.LOUVAIN_ALWAYS_BELOW_TIES:
                fitter.add_louvain_start(asked or 2, tick)
        return fitter

    def whole_fitter(self, test: NullTest, count: int) -> BlockmodelFitter:
        """Return the fitter for the groups that are reported, which sees every pair."""
        dimensions = 0 if test.truncated else test.dimensions
        ties = self.network.whole()
        return AgglomerativeFitter(self.network, ties, self.spectrum(), dimensions)


def _share_in_a_fold(share: float, edge: float) -> float:
    """Return the share that a dimension keeps once a fold's pairs are held out.

    A dimension with a signal-to-noise ratio s shows at (s + 1)² / 4s times the noise's edge, and s
    falls with the number of ties. A faint one loses most of its lead, and so needs more steps.
    """
    ratio = max(share / edge, 1)
    signal_to_noise = (np.sqrt(ratio) + np.sqrt(ratio - 1)) ** 2
    in_fold = max(signal_to_noise * (1 - 1 / calibration.FOLD_COUNT), 1)
    return float(edge * (in_fold + 1) ** 2 / (4 * in_fold))


def _cycles_exceed_dimensions(test: NullTest) -> bool:
    """Say whether the cycles statistic shows much more structure than the dimensions account for.

    Each dimension adds about the square of its share to that statistic.
    """
    deviations = test.joint_null.z[0] - calibration.CYCLES_EXCESS_DEVIATIONS
    excess = deviations * test.null_draws[:, 0].std()
    return bool(excess > calibration.CYCLES_EXCESS_MULTIPLE * np.square(test.signal).sum())
