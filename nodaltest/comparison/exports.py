"""A comparison's tables: one row for each node, and one for each cell."""

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.comparison.checks import nodes_with
from nodaltest.comparison.contrasts import LogRatio, contrasts_for
from nodaltest.comparison.result import ComparisonResult
from nodaltest.comparison.scales import Scale, decompose
from nodaltest.comparison.summary import activity_by_direction
from nodaltest.network.network import replace_fields
from nodaltest.output.exports import Columns, NodeColumns, cells_by_column


def node_columns(result: ComparisonResult) -> NodeColumns:
    """Return each node's two scores and adjusted p-values, and z-scores that show the direction.

    With more than two conditions, each has its own z-scores, against the rest.
    """
    details, found = result._details, result._details.inference
    findings = {
        "pattern_score": found.changed_nodes.scores,
        "pvalue_pattern": found.changed_nodes.pvalues,
        "activity_score": found.activity_nodes.scores,
        "pvalue_activity": found.activity_nodes.pvalues,
    }
    z = activity_by_direction(result)
    for name, of_direction in zip(("sending", "receiving")[: len(z)], z, strict=True):
        findings |= _by_condition(result, f"z_{name if len(z) == 2 else 'activity'}", of_direction)
    compared = nodes_with(~np.isnan(details.network.values), details.layout).any(0)
    findings = {name: np.where(compared, column, np.nan) for name, column in findings.items()}
    findings["changed"] = findings["pvalue_pattern"] <= result.alpha
    return NodeColumns(details.network, details.attributes, findings)


def _by_condition(result: ComparisonResult, name: str, values: Floats) -> dict[str, Floats]:
    """Name each of `values`, which has one item, or one for each of more than two conditions."""
    if len(values) == 1:
        return {name: values[0]}
    return {f"{name}:{title}": own for title, own in zip(result.conditions, values, strict=True)}


def cell_columns(result: ComparisonResult) -> Columns:
    return _wave_cells(result) if result.design == "waves" else _subject_cells(result)


def _wave_cells(result: ComparisonResult) -> Columns:
    """Return the second wave's ties, and what the null expects of them given both waves.

    `earlier` is the first wave's tie, and `contrast` the standardised change that is tested. A flow
    that was trimmed for being near the smallest has no fitted value.
    """
    details = result._details
    first, second = details.network.values
    fitted = second.copy()
    for contrast in contrasts_for(result.data_kind, first, second):
        if isinstance(contrast, LogRatio):
            fitted[contrast.cells] = np.nan
        usable = contrast.for_node_effects()
        cells, eta = usable.cells, usable.fit_node_effects()
        fitted[cells] = usable.expected_second(first[cells], second[cells], eta)
    used = np.array([np.zeros(second.shape, bool), ~np.isnan(second)])
    columns = {
        "observed": second,
        "fitted": fitted,
        "residual": second - fitted,
        "earlier": first,
        "contrast": details.changes.cells[0],
    }
    return _cells(result, used, columns)


def _subject_cells(result: ComparisonResult) -> Columns:
    """Return each subject's ties after any logarithm, and the pooled network plus its node effects.

    `z` and `pvalue` belong to the pair, and are the same for every subject.
    """
    details = result._details
    assert details.pairs is not None
    values = details.network.values
    scale = Scale(values, result.data_kind)
    observed = values if scale.transform is None else scale.origin + scale.transformed(values)
    residuals = scale.unit * decompose(values, scale).residuals.astype(float)
    columns = {"observed": observed, "fitted": observed - residuals, "residual": residuals}
    columns |= _by_condition(result, "z", details.changes.cells)
    return _cells(result, ~np.isnan(values), columns | {"pvalue": details.pairs.pvalues})


def _cells(result: ComparisonResult, used: Floats, columns: dict[str, Floats]) -> Columns:
    network = replace_fields(result._details.network, layers=result._details.layers)
    layered = {name: np.broadcast_to(cells, used.shape) for name, cells in columns.items()}
    return cells_by_column(network, used, result.symmetric, **layered)
