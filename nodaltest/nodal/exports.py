"""The tables of nodes and of pairs that a result of `test` gives."""

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.nodal.null_fit import fit_null
from nodaltest.nodal.result import NodalTestResult
from nodaltest.output.exports import Columns, NodeColumns
from nodaltest.simulation.runner import one_thread


def node_columns(result: NodalTestResult) -> NodeColumns:
    """Return each node's attributes and, for each side, its deviation, mean and coordinates."""
    from nodaltest.design.covariates.attributes import attribute_columns

    details = result._details
    fit = details.fit
    unit = np.abs(fit.residuals).max()
    variances = fit_null(
        fit.residuals[None] / unit, fit.recipe.equal_variances, observed=fit.observed
    )
    cell_variances = variances.multiplied()[0]
    sides = {"": (0, 2)} if result.symmetric else {"sender_": (0, 2), "receiver_": (0, 1)}
    findings: dict[str, Floats] = {}
    for prefix, axes in sides.items():
        correlation = result.row_correlation if axes == (0, 2) else result.column_correlation
        _, vectors = compute_leading_eigenvectors(correlation)
        z = fit.standardised
        findings |= {
            f"{prefix}deviation": unit * np.sqrt(cell_variances.mean(axes, where=fit.observed)),
            f"{prefix}mean_z": z.sum(axes) / np.sqrt(np.square(z).sum(axes)),
            f"{prefix}eigenvector_1": vectors[:, 0],
            f"{prefix}eigenvector_2": vectors[:, 1],
        }
    attributes = attribute_columns(details.network, details.covariates)
    return NodeColumns(details.network, attributes, findings)


def pair_columns(result: NodalTestResult) -> Columns:
    """Return each pair's side, labels, correlation and adjusted p-value, the strongest first."""
    labels = np.array(result.labels, dtype=object)
    sides = np.array(["node"] if result.symmetric else ["sender", "receiver"], dtype=object)
    first, second, correlations, pvalues = map(
        np.concatenate, zip(*result._pair_tests, strict=True)
    )
    return {
        "side": sides.repeat(len(first) // len(sides)),
        "first": labels[first],
        "second": labels[second],
        "correlation": correlations,
        "pvalue_adjusted": pvalues,
    }


def compute_leading_eigenvectors(correlation: Floats) -> tuple[Floats, Floats]:
    """Return the two largest eigenvalues, and their eigenvectors as (m, 2), with positive sums."""
    from scipy.linalg import eigh

    m = len(correlation)
    with one_thread():
        values, vectors = eigh(correlation, subset_by_index=(m - 2, m - 1))
    return values[::-1], (vectors * np.where(vectors.sum(0) < 0, -1, 1))[:, ::-1]
