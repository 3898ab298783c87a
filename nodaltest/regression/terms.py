"""The table of terms: each covariate's estimate, interval and p-value, with the warnings on it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers
from nodaltest.design.covariates.design import Column, Design
from nodaltest.errors import Notice
from nodaltest.network.network import column_names, node_names
from nodaltest.regression import calibration, checks
from nodaltest.regression.clusters import Clusters
from nodaltest.regression.estimates import estimate_node_terms, estimate_pair_terms
from nodaltest.regression.first_stage import FirstStage
from nodaltest.regression.interactions import LayerSlope
from nodaltest.regression.jackknife import NodeJackknife, VarianceEstimate
from nodaltest.regression.result import MIN_PVALUE, RegressionTerm, TermWording
from nodaltest.regression.second_stage import (
    RECEIVER,
    NodeCovariate,
    as_node_covariate,
    estimate_second_stage_variance,
)


class TermTable:
    """Collects the `terms` of one fit by name, and the `warnings` about them."""

    def __init__(self, design: Design, first: FirstStage, alpha: float) -> None:
        network = design.network
        self.first = first
        self._design = design
        self._observed = design.observed
        self._symmetric = design.symmetric
        self._alpha = alpha
        self._two_mode = network.two_mode
        self._senders = node_names(network)
        self._receivers = column_names(network)
        self._jackknife = NodeJackknife(first.fit, first.model, network.two_mode, design.symmetric)
        self.terms: dict[str, RegressionTerm] = {}
        self.warnings: list[Notice] = [] if first.fit.converged else [checks.NOT_CONVERGED]

    @property
    def estimates(self) -> dict[str, float]:
        """The estimate of each term that has one."""
        return {
            name: term.estimate for name, term in self.terms.items() if not np.isnan(term.estimate)
        }

    def add_pair_terms(self, columns: Sequence[Column]) -> None:
        """Add the first stage's terms, one for each of the columns that it was given."""
        first = self.first
        estimates, contrasts, identified = estimate_pair_terms(first, columns, self._design)
        variances = self._jackknife.variance_of(contrasts)
        labels = self._senders + self._receivers if self._two_mode else self._senders

        separating: list[str] = []
        collinear: list[str] = []
        lost_blocks: list[str] = []
        thin_blocks: list[str] = []
        for place, column in enumerate(columns):
            name, df = column.name, variances.degrees_of_freedom[place]
            if column.block is None and (first.separating[place] or first.collinear[place]):
                (separating if first.separating[place] else collinear).append(name)
                self.add_unestimated(column)
            elif column.block is None:
                self._add(name, estimates[place], variances, place, self._wording(column))
                self.warnings += checks.few_nodes(name, df, variances.node_shares[place], labels)
            elif not identified[place]:
                lost_blocks.append(name)
                self.add_unestimated(column)
            elif not np.isnan(estimates[place]):
                self._add(name, estimates[place], variances, place, self._wording(column))
                if df < calibration.MIN_DF_WITHOUT_WARNING:
                    thin_blocks.append(name)

        separated = count_cells(first.separated_cells, self._symmetric)
        self.warnings += checks.separation(separating, separated)
        self.warnings += checks.empty_blocks(lost_blocks)
        self.warnings += checks.blocks_of_few_nodes(thin_blocks)
        self.warnings += checks.collinear(collinear, first.model.pair_effects)
        fitted = compress(columns, first.is_fitted)
        names = [column.name if column.block is None else "" for column in fitted]
        jackknife = self._jackknife
        inflation = jackknife.information.diagonal() * jackknife.inverse_information.diagonal()
        self.warnings += checks.nearly_collinear(names, inflation)

    def add_node_terms(
        self, covariates: Sequence[NodeCovariate], end: str, block_categories: Sequence[Integers]
    ) -> None:
        """Add the second stage's terms for the covariates of one end."""
        slopes, effects, standardised, units = estimate_node_terms(
            self.first, covariates, end, block_categories
        )
        kept = ~np.isnan(slopes)
        labels = self._receivers if end == RECEIVER else self._senders
        variances = estimate_second_stage_variance(
            effects, standardised, self._jackknife, len(labels)
        )
        variances = variances._replace(
            variance=variances.variance / units**2,
            naive_variance=variances.naive_variance / units**2,
        )
        for place, covariate in enumerate(compress(covariates, kept)):
            name = covariate.column.name
            wording = self._wording(covariate.column, covariate)
            self._add(name, slopes[kept][place], variances, place, wording)
            self.warnings += checks.few_nodes(
                name, variances.degrees_of_freedom[place], variances.node_shares[place], labels
            )
        left_out = list(compress(covariates, ~kept))
        for covariate in left_out:
            self.add_unestimated(covariate.column, covariate)
        self.warnings += checks.collinear_node_covariates(
            [covariate.column.name for covariate in left_out], bool(block_categories)
        )

    def add_unestimated(self, column: Column, of_node: NodeCovariate | None = None) -> None:
        """Add a term that has no figures."""
        wording = self._wording(column, of_node)
        self.terms[column.name] = self._term(column.name, np.nan, np.nan, np.nan, np.nan, wording)

    def use_cluster_variances(
        self, variances: Mapping[str, float], clusters: Clusters, only_if_wider: bool = False
    ) -> None:
        """Give each term the variance from leaving out clusters, in place of nodes.

        A term that rests on few nodes keeps its fewer degrees of freedom.
        """
        for name, variance in variances.items():
            term = self.terms[name]
            df = min(clusters.number - 1, term.df)
            naive_variance = term.naive_standard_error**2
            clustered = self._term(name, term.estimate, variance, df, naive_variance, term._wording)
            if not (only_if_wider and clustered.high < term.high):
                self.terms[name] = clustered
        lost = [name for name, variance in variances.items() if np.isnan(variance)]
        self.warnings += checks.needs_one_cluster(lost, clusters.name)

    def omit_intervals(self, names: Iterable[str]) -> None:
        """Set the standard error, the interval and the p-value of these terms to NaN."""
        for name in names:
            self.terms[name] = replace(
                self.terms[name], standard_error=np.nan, low=np.nan, high=np.nan, pvalue=np.nan
            )

    def _add(
        self,
        name: str,
        estimate: float,
        variances: VarianceEstimate,
        place: int,
        wording: TermWording,
    ) -> None:
        """Add a term whose variance is entry `place` of the `variances`."""
        self.terms[name] = self._term(
            name,
            estimate,
            variances.variance[place],
            variances.degrees_of_freedom[place],
            variances.naive_variance[place],
            wording,
        )

    def _term(
        self,
        name: str,
        estimate: float,
        variance: float,
        df: float,
        naive_variance: float,
        wording: TermWording,
    ) -> RegressionTerm:
        """Return a term with Student's interval and p-value, or none if `df` is too small."""
        from scipy.special import stdtr, stdtrit

        standard_error = np.sqrt(variance) if df >= calibration.MIN_DF_FOR_INTERVAL else np.nan
        half_width = stdtrit(df, 1 - self._alpha / 2) * standard_error
        pvalue = 2 * stdtr(df, -abs(estimate) / (standard_error + 1e-300))
        return RegressionTerm(
            name=name,
            estimate=float(estimate),
            standard_error=float(standard_error),
            df=float(df),
            low=float(estimate - half_width),
            high=float(estimate + half_width),
            pvalue=float(np.maximum(pvalue, MIN_PVALUE)),
            naive_standard_error=float(np.sqrt(naive_variance)),
            _wording=wording,
        )

    def _wording(self, column: Column, of_node: NodeCovariate | None = None) -> TermWording:
        """Return how to describe the column's term. In the second stage it is `of_node`."""
        if column.factor is not None and column.block is not None:
            ends = tuple(column.factor.levels[category] for category in column.block)
            return TermWording(None, False, column.table, ends)
        base = column.base if isinstance(column, LayerSlope) else column
        if of_node is not None:
            # Every layer's slope is stated for the same step.
            of_node = as_node_covariate(base, self._observed) or of_node
            values = of_node.values[self._observed.max(1 if of_node.end == RECEIVER else 2)]
        else:
            values = np.broadcast_to(base.values, self._observed.shape)[self._observed]
        wording = TermWording(_round_step(values), of_node is not None, base.name)
        if base.level is not None:
            attribute = base.name.removesuffix(f"={base.level}")
            wording = wording._replace(covariate=attribute, categories=(base.level,))
        if isinstance(column, LayerSlope):
            wording = wording._replace(layer=column.layer, baseline_layer=column.baseline)
        return wording


def count_cells(flagged: Flags, symmetric: bool) -> int:
    """Count the flagged cells of (layer, row, column), with an undirected pair as one."""
    return int(np.count_nonzero(np.triu(flagged) if symmetric else flagged))


def _round_step(values: Floats) -> float | None:
    """Return the power of ten at or below the standard deviation, or None for a 0/1 covariate.

    The step of a covariate of whole numbers is at least one.
    """
    if ((values == 0) | (values == 1)).all():
        return None
    step = 10.0 ** np.floor(np.log10(values.std() or 1))
    return max(step, 1.0) if (values == np.rint(values)).all() else step
