"""The engine for any network that fits in memory as a whole matrix."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.design import cells
from nodaltest.design.covariates.design import Design
from nodaltest.design.covariates.for_layers import drop_absorbed, drop_symmetric_covariates
from nodaltest.design.covariates.request import Covariates
from nodaltest.memory import memory_limit
from nodaltest.network.network import Network
from nodaltest.progress import steps
from nodaltest.simulation.joint import JointNull
from nodaltest.simulation.runner import Runner
from nodaltest.simulation.settings import SimulationSettings
from nodaltest.structure import calibration
from nodaltest.structure.dense.arrangement import CanonicalOrder
from nodaltest.structure.dense.deviance import deviance_drop
from nodaltest.structure.dense.layers import FittedLayers, find_coefficients, fit_layers
from nodaltest.structure.dense.memory import check_fits_in_memory, memory_needed
from nodaltest.structure.dense.ranked import RankedNetwork
from nodaltest.structure.dense.residuals import DenseFittedNetwork, DensePart, DenseResiduals
from nodaltest.structure.dimensions import Spectrum
from nodaltest.structure.engine import Settings, Tested
from nodaltest.structure.explained import DevianceDrop
from nodaltest.structure.groups import dense_search
from nodaltest.structure.groups.blockmodel import BlockmodelFitter
from nodaltest.structure.groups.tables import BlockTable, block_tables
from nodaltest.structure.null_test import NullTest, noise_threshold
from nodaltest.structure.nulls import NULLS
from nodaltest.structure.nulls.method import Problem
from nodaltest.structure.residuals import placed_nodes
from nodaltest.structure.terms import Terms

# So many dimensions are computed at first, and more until so many of them are within the noise.
_FIRST_DIMENSIONS = 24
_SPARE_DIMENSIONS = 8
# The progress bar expects this many steps in the fit of each part.
_LIKELY_FIT_STEPS = 12
# The groups weigh each part by one over its dispersion, which has this floor.
_MIN_GROUP_DISPERSION = 0.01


class _Outcome(NamedTuple):
    """One fit and its test. `z` holds the weighted residuals, of shape (row, layer, column)."""

    null_test: NullTest
    fitted: FittedLayers
    z: Floats
    spectrum: Spectrum


class DenseEngine:
    """Fits the null model and runs the test when it is made. `Engine` describes its methods."""

    name = "dense"

    def __init__(
        self,
        network: Network,
        absent: str,
        covariates: Covariates,
        simulation: SimulationSettings,
        settings: Settings,
    ) -> None:
        check_fits_in_memory(network)
        if covariates.order is not None:
            from nodaltest.design.ordered import apply_node_order

            network = apply_node_order(network, covariates)
        ranked = RankedNetwork(network, absent, settings.contests)
        network = ranked.network
        design = Design(network, covariates, ranked.symmetric, dense_blocks=False)
        regressors = sum(column.block is None for column in design.columns)
        check_fits_in_memory(network, regressors, len(ranked.parts))
        if settings.contests:
            drop_symmetric_covariates(design)
        drop_absorbed(design, node_effects=True, whole_tables=True)
        null = NULLS[settings.null]
        binary = ranked.data_kind == "binary"
        has_covariates = bool(design.columns)
        null.check_problem(Problem(binary, network.replicates, settings.contests, has_covariates))

        self._ranked = ranked
        self._terms = Terms(design, settings.straight)
        self._null = null
        self._seed = simulation.seed
        self.order = CanonicalOrder.of(ranked)
        outcome = self._test(self._terms, simulation.runner, settings.alpha, simulation.draws)
        self.null_test, self._fitted, self._z, self._spectrum = outcome

        fitted = outcome.fitted
        ties = self.order.permute(ranked.ties)
        self.placed = placed_nodes(ties.max(1), ties.max(0), network.two_mode)
        diagonal = "observed" if network.two_mode else "missing"
        self.tested = Tested(
            network=network,
            ties=ranked.ties,
            symmetric=ranked.symmetric,
            contests=settings.contests,
            data_kind=ranked.data_kind,
            missing_cells=cells.count_missing(design.observed, diagonal),
            layers=fitted.layer_count,
            parts=list(dict.fromkeys(each.part.name for each in fitted.parts)),
            hurdle=any(each.part.component for each in fitted.parts),
            binary=all(part.binary for part in ranked.parts),
            coefficients=find_coefficients(ranked, self._terms, self.order, fitted.parts),
            warnings=[*design.warnings, *([] if null.is_exact else fitted.warnings)],
            notices=[*design.notices, *fitted.notices],
        )

    def _test(self, terms: Terms, runner: Runner, alpha: float, draws: int | None) -> _Outcome:
        """Fit the model with these `terms`, draw from the null, and compare the two."""
        ranked = self._ranked
        check_fits_in_memory(ranked.network, terms.count, len(ranked.parts))
        with steps(runner.progress, "fitting", _LIKELY_FIT_STEPS * len(ranked.parts)) as tick:
            fitted = fit_layers(ranked, terms, self.order, tick)

        needed = memory_needed((len(fitted.parts), *ranked.ties.shape), terms.count)
        runner = runner.within(memory_limit(), needed)
        sample = self._null.sample(ranked, self.order, fitted, draws, self._seed, runner)
        # The projections are the largest arrays, and nothing after the draws needs them.
        fitted.projections.clear()

        handicaps = np.array([0, 0, *(calibration.HANDICAP_PARTS for _ in sample.extra_statistics)])
        observed = None if fitted.is_exact else sample.observed
        joint_null = JointNull.of(observed, sample.draws, handicaps)
        null_leading = sample.draws[:, 1]
        residuals = DenseResiduals(sample.z[None])
        spectrum = _spectrum_beyond(residuals, noise_threshold(null_leading, alpha))
        m, layers, n = sample.z.shape
        null_test = NullTest(
            null_draws=sample.draws,
            joint_null=joint_null,
            pvalue=joint_null.pvalue,
            alpha=alpha,
            eigenvalues=spectrum.shares[0],
            null_leading=null_leading,
            aspect=n / (m * layers),
            extra_statistics=sample.extra_statistics,
            max_draws=len(sample.draws),
        )
        return _Outcome(null_test, fitted, sample.z, spectrum)

    def deviance_drop(self) -> DevianceDrop:
        return deviance_drop(self._fitted.parts, self.order, self.tested.symmetric)

    def spectrum(self, count: int) -> Spectrum:
        if count <= len(self.null_test.eigenvalues):
            return self._spectrum
        return Spectrum(DenseResiduals(self._z[None]), count)

    def fold_fitter(self, expected: int, asked: int | None) -> BlockmodelFitter:
        return dense_search.fold_fitter(self._fitted_network(), expected, asked)

    def whole_fitter(self, count: int) -> BlockmodelFitter:
        return dense_search.whole_fitter(self._fitted_network(), self.spectrum(count - 1))

    def sides(self, by_node: Integers) -> tuple[Integers, Integers]:
        m, _, n = self._z.shape
        return by_node[:m], by_node[-n:]

    def tables(self, rows: Integers, columns: Integers) -> dict[str, BlockTable]:
        return block_tables(self._fitted.parts, self.order, rows, columns)

    def restore_order(self, by_row: Floats, by_column: Floats) -> tuple[Floats, Floats]:
        return self.order.restore(by_row, by_column)

    def mean_residuals(self, rows: Integers, columns: Integers) -> Floats:
        row_indicators = np.eye(rows.max() + 1, dtype=np.float32)[rows]
        column_indicators = np.eye(columns.max() + 1, dtype=np.float32)[columns]
        sums = row_indicators.T @ self.order.restore_cells(self._z.mean(1)) @ column_indicators
        return sums / np.outer(np.bincount(rows), np.bincount(columns))

    def cell_scores(self) -> tuple[Floats, Floats]:
        """Return each cell's score and its fitted value, as (layer, m, n) in the network's order.

        The score is the mid-rank from 0 to 1, which for a binary tie is the tie itself. In a hurdle
        it is 0 for no tie, and ½ plus the size's rank for a tie. Where the signs were fitted apart,
        a negative tie has a negative score. It is NaN in a cell that no part was fitted to.
        """
        scores = np.zeros(self.tested.network.values.shape)
        fitted = np.zeros_like(scores)
        was_fitted = np.zeros(scores.shape, bool)
        signed_layers = groupby(self._fitted.parts, lambda each: (each.layer, each.part.side))
        for (layer, side), (first, *sizes) in signed_layers:
            observed = first.part.ranks
            expected = self.order.restore_cells(first.means)
            for size in sizes:
                size_means = self.order.restore_cells(size.means)
                size_ranks = np.where(np.isnan(size.part.ranks), size_means, size.part.ranks)
                observed = observed * (0.5 + size_ranks)
                expected = expected * (0.5 + size_means)
            sign = -1 if side == "negative" else 1
            known = ~np.isnan(observed)
            scores[layer][known] += sign * observed[known]
            fitted[layer][known] += sign * expected[known]
            was_fitted[layer] |= known
        scores[~was_fitted] = fitted[~was_fitted] = np.nan
        return scores, fitted

    def _fitted_network(self) -> DenseFittedNetwork:
        """Return the ranks, fitted means and residuals, as the search for groups takes them."""
        parts = [
            DensePart(
                self.order.permute(fitted.part.ranks),
                fitted.means,
                1 / max(fitted.dispersion, _MIN_GROUP_DISPERSION),
            )
            for fitted in self._fitted.parts
        ]
        two_mode = self.tested.network.two_mode
        return DenseFittedNetwork(self._z, parts, two_mode, self.tested.symmetric, self.placed)


def _spectrum_beyond(residuals: DenseResiduals, threshold: float) -> Spectrum:
    """Return every dimension whose share is above the `threshold`, and a few more."""
    count = _FIRST_DIMENSIONS
    while True:
        spectrum = Spectrum(residuals, count)
        if np.count_nonzero(spectrum.shares > threshold) + _SPARE_DIMENSIONS <= count:
            return spectrum
        count *= 3
