"""The tables of nodes and of cells that a result of `structure` gives."""

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import UsageError
from nodaltest.limits import MAX_NODES
from nodaltest.output.exports import Columns, NodeColumns, cells_by_column
from nodaltest.remedies import use
from nodaltest.structure.residuals import COLUMNS, ROWS
from nodaltest.structure.result import StructureResult
from nodaltest.structure.summary import is_large


def node_columns(result: StructureResult) -> NodeColumns:
    """Return each node's attributes, its group, any main group, and its coordinates."""
    from nodaltest.design.covariates.attributes import attribute_columns

    details = result._details

    def by_node(sides: tuple[Floats, Floats]) -> Floats:
        return np.concatenate(sides) if result.two_mode else sides[ROWS]

    findings = {"group": by_node(details.groupings.chosen.sides)}
    if main := details.groupings.main:
        findings["main_group"] = by_node(main.sides)
    if result.two_mode or result.symmetric:
        coordinates = {"dimension": by_node(details.coordinates)}
    else:
        coordinates = {
            "sender_dimension": details.coordinates[ROWS],
            "receiver_dimension": details.coordinates[COLUMNS],
        }
    for prefix, points in coordinates.items():
        for axis, values in enumerate(points.T, start=1):
            findings[f"{prefix}_{axis}"] = values
    attributes = attribute_columns(details.network, details.covariates)
    return NodeColumns(details.network, attributes, findings)


def cell_columns(result: StructureResult) -> Columns:
    """Return each observed cell's score, the score expected under the null, and their difference.

    `DenseEngine.cell_scores` defines the score. The last column has the cell's own value.
    """
    details = result._details
    if result.engine == "sparse":
        cause = "a table of cells has a row for every pair, which the sparse engine never lists"
        if is_large(result):
            raise UsageError(f"{cause}; test a subnetwork of at most {MAX_NODES:,} nodes")
        raise UsageError(
            f"{cause}; use --engine dense", use(engine="dense"), code="cells_need_dense_engine"
        )
    observed, fitted = details.cell_scores()
    values = details.network.values
    return cells_by_column(
        details.network,
        ~np.isnan(values),
        result.symmetric,
        observed=observed,
        fitted=fitted,
        residual=observed - fitted,
        value=values,
    )
