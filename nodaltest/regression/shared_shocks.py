"""Detect shocks that the categories of a --same term share, and widen its interval for them."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.check_registry import Adaptation
from nodaltest.design.covariates.design import Design
from nodaltest.errors import DataError, Notice
from nodaltest.linalg.conjugate_gradients import reciprocal
from nodaltest.regression import calibration
from nodaltest.regression.clusters import Clusters, cluster_variances, node_categories
from nodaltest.regression.irls import Fit
from nodaltest.regression.terms import TermTable
from nodaltest.remedies import flags, use


def adapt_to_shared_shocks(
    design: Design,
    attributes: Sequence[str],
    table: TermTable,
    refit: Callable[[Floats], Mapping[str, float]],
    adapts: bool,
) -> Iterator[Adaptation]:
    """Check the term of each of the `attributes`, and yield an adaptation where it has shocks.

    The term in the `table` then gets the wider of its own interval and the clustered one. Unless
    the run `adapts`, it gets a warning instead. `refit` is as for `cluster_variances`.
    """
    for attribute in attributes:
        categories = node_categories(design, attribute)
        if categories is None:
            continue
        term, count = f"same:{categories.name}", categories.number
        estimates = {
            name: estimate
            for name, estimate in table.estimates.items()
            if table.terms[name]._wording.covariate == term
        }
        if not estimates:
            continue
        remedy = use(cluster=categories.name) if count >= calibration.MIN_CLUSTERS else None
        message = f"{term} is about these {count} categories alone"
        if remedy:
            message += f"; to generalise to others, use {flags(remedy)}"
        if not (remedy and _has_block_shocks(table.first.fit, categories, design.network.two_mode)):
            if count <= calibration.FEW_CATEGORIES:
                design.notices.append(Notice("few_categories", message, remedy))
        elif not adapts:
            cause = f"the ties between two categories of {categories.name} rise and fall together"
            table.warnings.append(Notice("shared_shocks", f"{cause}, so {message}", remedy))
        else:
            clusters = _merge_categories(categories)
            try:
                variances = cluster_variances(estimates, refit, design.network.values, clusters)
            except DataError:
                variances = dict.fromkeys(estimates, np.nan)
            table.use_cluster_variances(variances, clusters, only_if_wider=True)
            yield Adaptation("shared_shocks", "cluster", categories.name)


def _merge_categories(categories: Clusters) -> Clusters:
    """Deal many categories, in order of size, into `MAX_ADAPTED_CLUSTERS` to limit the refits."""
    limit = calibration.MAX_ADAPTED_CLUSTERS
    if categories.number <= limit:
        return categories
    sizes = np.bincount(categories.of_rows, minlength=len(categories.levels))
    merged = sizes.argsort(kind="stable").argsort() % limit
    return Clusters(
        categories.name,
        list(map(str, range(limit))),
        merged[categories.of_rows],
        merged[categories.of_columns],
    )


def _has_block_shocks(fit: Fit, clusters: Clusters, two_mode: bool) -> bool:
    """Return whether the ties between two categories share a shock.

    The statistic is Σ E² / V over the blocks, where E is a block's total residual. V is its
    variance under dependence within nodes, from the block's own centred row and column sums. It is
    referred to chi-squared, less the degrees of freedom that the node effects and --same take. In a
    one-mode network the two directions are added, since only their sum moves that coefficient.
    """
    from scipy.special import chdtrc

    residuals, weights = fit.residuals.sum(0), fit.weights.sum(0)
    if not two_mode:
        residuals, weights = residuals + residuals.T, weights + weights.T
    in_rows, in_columns = (
        np.eye(len(clusters.levels))[codes] for codes in (clusters.of_rows, clusters.of_columns)
    )

    def sum_by_block(cells: Floats) -> Floats:
        return in_rows.T @ cells @ in_columns

    totals, block_weights = sum_by_block(residuals), sum_by_block(weights)
    means = totals * reciprocal(block_weights)
    centred = residuals - weights * means[np.ix_(clusters.of_rows, clusters.of_columns)]
    of_cells = sum_by_block(np.square(centred))
    of_rows = in_rows.T @ np.square(centred @ in_columns)
    of_columns = np.square(in_rows.T @ centred) @ in_columns
    variances = np.maximum(of_rows + of_columns - of_cells, of_cells)
    # A block of a few nodes has too few residuals to show that its variance is below the rest.
    typical = block_weights * np.square(residuals).sum() / weights.sum()
    statistic = float(np.vdot(np.square(totals), reciprocal(np.maximum(variances, typical))))

    filled = block_weights > 0
    senders, receivers = np.count_nonzero(filled.any(1)), np.count_nonzero(filled.any(0))
    if two_mode:
        df = np.count_nonzero(filled) - senders - receivers
    else:
        statistic /= 2
        df = np.count_nonzero(np.triu(filled)) - senders - 1
    level = max(
        calibration.BLOCK_SHOCK_LEVEL, calibration.BLOCK_SHOCK_LEVEL_TIMES_DF / max(int(df), 2)
    )
    return bool(df > 0 and chdtrc(df, statistic) < level)
