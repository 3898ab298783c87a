"""A regression's tables of nodes and of cells."""

import numpy as np

from nodaltest.design.covariates.attributes import attribute_columns
from nodaltest.network.network import layer_names
from nodaltest.output.exports import Columns, NodeColumns, cells_by_column
from nodaltest.regression.result import RegressionResult
from nodaltest.regression.second_stage import RECEIVER


def node_columns(result: RegressionResult) -> NodeColumns:
    """Return each node's attributes and effects, with a column for each end and layer.

    The effects are on the scale of the coefficients, and are centred within each layer. With
    --blocks they are also centred within each category, and with pair effects within each node.
    """
    network, _, effects, covariates = result._fitted
    findings = {}
    for end, by_layer in effects.items():
        if result.two_mode:
            # The other side's nodes have no effect at this end.
            padding = (result.senders, 0) if end == RECEIVER else (0, result.receivers)
            by_layer = np.pad(by_layer, [(0, 0), padding], constant_values=np.nan)
        for layer, values in zip(layer_names(network), by_layer, strict=True):
            name = f"{end}_effect" if result.replicates == 1 else f"{end}_effect:{layer}"
            findings[name] = values
    return NodeColumns(network, attribute_columns(network, covariates), findings)


def cell_columns(result: RegressionResult) -> Columns:
    """Return each cell's tie, its fitted mean and their difference, after any transform."""
    network, means, _, _ = result._fitted
    return cells_by_column(
        network,
        ~np.isnan(means),
        result.symmetric,
        observed=network.values,
        fitted=means,
        residual=network.values - means,
    )
