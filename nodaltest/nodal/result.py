"""What `nodal_test` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.check_registry import Adaptation
from nodaltest.design.covariates.request import Covariates
from nodaltest.errors import Notice, check_choice, check_integer, check_probability, import_extra
from nodaltest.network.network import Network
from nodaltest.nodal.nulls.method import ChosenNull
from nodaltest.nodal.nulls.source import NullSource
from nodaltest.nodal.observed import ObservedFit
from nodaltest.nodal.pairs import PairTests, compute_pair_tests, get_combined_statistic
from nodaltest.nodal.settings import Settings
from nodaltest.nodal.statistics import score
from nodaltest.nodal.statistics.components import COMPONENTS
from nodaltest.nodal.tables.key import NullKey
from nodaltest.output.result import NodeResult

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Details:
    """What the summary, plots and report need beyond a result's public fields. It is internal.

    `network` is what was tested, and `raw` holds its values before any transform.
    """

    network: Network
    covariates: Covariates
    settings: Settings
    key: NullKey
    source: NullSource
    fit: ObservedFit
    null: ChosenNull
    raw: Floats


@dataclass(frozen=True, eq=False, repr=False)
class NodalTestResult(NodeResult):
    """The test of "rows are uncorrelated, and so are columns" against any correlation.

    A small `pvalue` is evidence that the nodes depend on each other, provided that `warnings`
    is empty.

    Attributes
    ----------
    pvalue, alpha, reject
        The p-value, the level, and whether the first is at or below the second.
    pvalue_is_bound, least_pvalue
        Whether no draw was as large as the data, and the least p-value that the null can give.
    statistic_name, statistic, critical_value, z
        The statistic, the value that it must pass, and its distance above the null's mean in
        standard deviations.
    null, draws, null_description
        Where the p-value came from.
    mean, coefficients
        The mean that was removed, and its intercepts and slopes by name.
    adaptations
        What the checks selected for options that were "auto", as `Adaptation` objects.
    input, dimension, replicates, diagonal, symmetric, missing_cells, dropped, labels
        What was tested.
    warnings, notices
        Doubts about the p-value, and what was assumed, as `Notice` objects.

    Examples
    --------
    >>> import numpy as np
    >>> from nodaltest import nodal_test
    >>> result = nodal_test(np.random.default_rng(1).normal(size=(30, 30)))
    >>> result.null_quantile(0.95) == result.critical_value
    True
    """

    statistic_name: str
    statistic: float
    pvalue: float
    pvalue_is_bound: bool
    critical_value: float
    alpha: float
    reject: bool
    z: float
    dimension: int
    replicates: int
    diagonal: str
    symmetric: bool
    missing_cells: int
    null: str
    draws: int | None
    null_description: str
    coefficients: Mapping[str, float]
    warnings: tuple[Notice, ...]
    notices: tuple[Notice, ...] = field(repr=False)
    labels: tuple[str, ...] = field(repr=False)
    dropped: tuple[str, ...] = field(repr=False)
    _details: Details = field(repr=False)
    input: str | None = field(default=None, kw_only=True)
    least_pvalue: float = field(default=0.0, kw_only=True)
    mean: str = field(default="none", kw_only=True)
    adaptations: tuple[Adaptation, ...] = field(default=(), kw_only=True)

    @cached_property
    def residuals(self) -> Floats:
        """What was tested, as (replicate, sender, receiver), with NaN in missing cells."""
        return np.where(self._details.fit.observed, self._details.fit.residuals, np.nan)

    @property
    def row_variances(self) -> Floats:
        """The r of the fitted variances d_k r_i c_j. Only the product is identified."""
        return self._details.fit.variances.row

    @property
    def column_variances(self) -> Floats:
        """The c of the fitted variances."""
        return self._details.fit.variances.column

    @property
    def replicate_variances(self) -> Floats:
        """The d of the fitted variances."""
        return self._details.fit.variances.replicate

    @cached_property
    def row_correlation(self) -> Floats:
        """Estimated correlations among senders, in the order of `labels`."""
        return score.row_correlation(self._details.fit.standardised)

    @cached_property
    def column_correlation(self) -> Floats:
        """Estimated correlations among receivers, in the order of `labels`."""
        return score.column_correlation(self._details.fit.standardised)

    @cached_property
    def component_pvalues(self) -> dict[str, float] | None:
        """With the combined statistic, each component's p-value, adjusted for all four."""
        if self.statistic_name != "combined":
            return None
        fit, null = self._details.fit, self._details.null
        terms = get_combined_statistic(null).compute_terms(fit.standardised[None], fit.recipe)[0]
        return dict(zip(COMPONENTS, null.distribution.upper_tail(terms).tolist(), strict=True))

    @property
    def correlated_senders(self) -> list[tuple[str, str, float, float]] | None:
        """With the combined statistic, the senders' pairs that are significant at `alpha`.

        Each has two labels, a correlation and a p-value that is adjusted for all pairs.
        """
        return self._list_significant_pairs(0)

    @property
    def correlated_receivers(self) -> list[tuple[str, str, float, float]] | None:
        """The same for receivers. An undirected network's two lists are equal."""
        return self._list_significant_pairs(-1)

    @cached_property
    def _pair_tests(self) -> list[PairTests]:
        return compute_pair_tests(self._details)

    def _list_significant_pairs(self, side: int) -> list[tuple[str, str, float, float]] | None:
        if self.component_pvalues is None:
            return None
        if self.component_pvalues["pair"] > self.alpha:
            return []
        tests = self._pair_tests[side]
        columns = (column[tests.pvalues <= self.alpha].tolist() for column in tests)
        return [
            (self.labels[first], self.labels[second], correlation, pvalue)
            for first, second, correlation, pvalue in zip(*columns, strict=True)
        ]

    def pair_table(self) -> "DataFrame":
        """Give the table of ``--pair-table``.

        Its p-values come from the null of the combined statistic, whichever statistic was tested.

        Returns
        -------
        pandas.DataFrame
            One row for each pair of senders and of receivers, the strongest first: side, first,
            second, correlation and pvalue_adjusted.
        """
        from nodaltest.nodal.exports import pair_columns

        return import_extra("pandas", "frames", "pair_table()").DataFrame(pair_columns(self))

    def null_quantile(self, probability: float) -> float:
        """Return a quantile of the statistic's null distribution.

        Parameters
        ----------
        probability : float
            The share of the null that lies below it, such as 0.95.

        Returns
        -------
        float
            On the scale of `statistic`.
        """
        check_probability("probability", probability)
        return self._details.null.distribution.quantile(1 - probability)

    def top_pairs(
        self, side: Literal["sender", "receiver"] = "sender", count: int = 10
    ) -> list[tuple[str, str, float]]:
        """List the most strongly correlated pairs, of either sign. They are not tests.

        Parameters
        ----------
        side : {"sender", "receiver"}
            Whether to compare rows or columns.
        count : int
            How many pairs to list.

        Returns
        -------
        list of tuple
            Two labels and their correlation.
        """
        check_choice("side", side, ("sender", "receiver"))
        check_integer("count", count, 1)
        correlation = self.row_correlation if side == "sender" else self.column_correlation
        first, second = np.triu_indices(self.dimension, 1)
        values = correlation[first, second]
        return [
            (self.labels[first[pair]], self.labels[second[pair]], float(values[pair]))
            for pair in np.argsort(-np.abs(values), kind="stable")[:count]
        ]
