"""The second stage: regress the fitted node effects on the covariates that they absorbed.

A covariate of one node, such as an exporter's GDP, is constant along a row or a column, so the
first stage cannot tell it from that node's effect.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers
from nodaltest.design.covariates.design import Column
from nodaltest.linalg.components import connected_components
from nodaltest.regression.first_stage import FirstStage
from nodaltest.regression.jackknife import NodeJackknife, VarianceEstimate, effective_number

# The end of a tie that a covariate describes. In an undirected network it is either, a "node".
SENDER = "sender"
RECEIVER = "receiver"
NODE = "node"


class NodeCovariate(NamedTuple):
    """A covariate of the node at one `end` of a tie. `values` is (layer, node)."""

    column: Column
    end: str
    values: Floats


class Intercepts(NamedTuple):
    """The shifts of the effects that the first stage cannot identify.

    There is one for each connected component of each layer, one for each category of --blocks, and
    with pair effects one for each node. Of the components and the nodes, the more numerous are the
    `groups`, whose means are subtracted. The orthonormal columns of `basis` span the rest.
    """

    groups: Integers
    are_groups_nodes: bool
    basis: Floats

    def remove(self, values: Floats) -> Floats:
        """Return `values`, which are (entry, covariate), less every such shift."""
        values = _subtract_group_means(values, self.groups)
        return values - self.basis @ (self.basis.T @ values)


class NodeEffects(NamedTuple):
    """The first stage's effects at one end, with an entry for each node in each layer.

    Attributes
    ----------
    has_effect
        Which (layer, node) have an entry. The other arrays list the entries in that order.
    node
        Each entry's node.
    estimate, naive_variance
        The effect, and its variance if cells were independent: Σ e² / (Σ w)² over its cells.
    slope_derivative
        How far the effect falls as each slope of the first stage rises, as (entry, covariate).
    """

    has_effect: Flags
    node: Integers
    intercepts: Intercepts
    estimate: Floats
    naive_variance: Floats
    slope_derivative: Floats

    @property
    def identified_estimate(self) -> Floats:
        return self.intercepts.remove(self.estimate[:, None])[:, 0]


def as_node_covariate(column: Column, observed: Flags) -> NodeCovariate | None:
    """Return the column as a covariate of one node, or None if it is one of pairs.

    A column of an edge list counts too, and so does a product, if it is the same in all of each
    sender's cells or in all of each receiver's.
    """
    if column.block is not None:
        return None
    kind = column.name.partition(":")[0]
    values = np.broadcast_to(column.values, observed.shape)
    if kind == NODE:
        # The column holds x_i + x_j.
        return NodeCovariate(column, NODE, values.diagonal(axis1=1, axis2=2) / 2)
    for end, partner_axis in ((SENDER, 2), (RECEIVER, 1)):
        if kind in (end, "dyadic", "interact"):
            first_partner = observed.argmax(partner_axis, keepdims=True)
            first_value = np.take_along_axis(values, first_partner, partner_axis)
            if np.all(values == first_value, where=observed):
                return NodeCovariate(column, end, first_value.squeeze(partner_axis))
    return None


def fitted_node_effects(
    first: FirstStage, end: str, block_categories: Sequence[Integers]
) -> NodeEffects:
    """Return the effects at this end. For a "node" they are the mean of the two ends'.

    `block_categories` has the (time, node) codes of each attribute of --blocks.
    """
    fit, cells = first.fit, first.fitted_cells
    residuals, weights = fit.residuals, fit.weights
    if end == SENDER:
        effects, derivatives = fit.effects.rows, fit.design.effects.rows
    elif end == RECEIVER:
        effects, derivatives = fit.effects.columns, fit.design.effects.columns
        cells, residuals, weights = (each.swapaxes(1, 2) for each in (cells, residuals, weights))
    else:
        effects = (fit.effects.rows + fit.effects.columns) / 2
        derivatives = (fit.design.effects.rows + fit.design.effects.columns) / 2
    has_effect = cells.max(2)
    node = np.nonzero(has_effect)[1]

    groupings = [_row_components(cells)]
    nodes = has_effect.shape[1]
    for codes in block_categories:
        # A two-mode network's columns come after its rows.
        at_end = codes[:, -nodes:] if end == RECEIVER else codes[:, :nodes]
        groupings.append(np.broadcast_to(at_end, has_effect.shape))
    by_entry = [np.unique_inverse(grouping[has_effect]).inverse_indices for grouping in groupings]
    nodes_with_intercepts = None if first.model.pair_effects is None else node

    squared_residuals = np.square(residuals).sum(2)[has_effect]
    return NodeEffects(
        has_effect,
        node,
        intercepts=_find_intercepts(by_entry, nodes_with_intercepts),
        estimate=effects[has_effect, 0],
        naive_variance=squared_residuals / np.square(weights.sum(2)[has_effect]),
        slope_derivative=derivatives[has_effect],
    )


def _find_intercepts(groupings: list[Integers], node: Integers | None) -> Intercepts:
    """Return the span of the indicators of the `groupings`, components first, and of any `node`."""
    are_groups_nodes = node is not None and node.max() > groupings[0].max()
    if node is not None:
        groupings = [node, *groupings] if are_groups_nodes else [*groupings, node]
    groups, *others = groupings
    indicators = np.hstack(
        [np.empty((len(groups), 0)), *(codes[:, None] == np.unique(codes) for codes in others)]
    )
    basis, values, _ = np.linalg.svd(_subtract_group_means(indicators, groups), full_matrices=False)
    return Intercepts(groups, are_groups_nodes, basis[:, values > 1e-8])


def estimate_second_stage_variance(
    effects: NodeEffects, covariates: Floats, first_stage: NodeJackknife, nodes: int
) -> VarianceEstimate:
    """Return the variances of the least-squares slopes of the effects on `covariates`.

    `covariates` is (entry, covariate), and holds only their identified part. P is its
    pseudo-inverse, r are the residuals, and H is the hat matrix, with the intercepts. Without node
    i's entries the slopes change by P_i (I - H_ii)⁻¹ r_i. The variance is the sum of these changes
    squared, which with one layer is HC3, plus what the effects inherit of the first stage's error.

    I - H_ii is a diagonal D less BBᵗ, where B is the node's rows of an orthonormal basis. With
    D^(-1/2) B = UΣVᵗ, its inverse is D^(-1/2) (I + U Σ²/(1 - Σ²) Uᵗ) D^(-1/2).
    """
    count = covariates.shape[1]
    to_slopes = np.linalg.pinv(covariates)
    estimate = effects.identified_estimate
    residuals = estimate - covariates @ (to_slopes @ estimate)

    groups, are_groups_nodes, basis = effects.intercepts
    basis = np.hstack([np.linalg.qr(covariates).Q, basis])
    # A node's own intercept goes with it. The ridge matters only for a node that is alone in its
    # category or component.
    group_leverage = (not are_groups_nodes) / np.bincount(groups)[groups]
    scales = (1 + 1e-9 - group_leverage) ** -0.5
    variance = np.zeros(count)
    shares = np.zeros((count, nodes))
    for node in np.unique(effects.node):
        entries = np.flatnonzero(effects.node == node)
        vectors, values, _ = np.linalg.svd(
            basis[entries] * scales[entries, None], full_matrices=False
        )
        scaled = scales[entries] * residuals[entries]
        scaled += vectors @ (values**2 / (1 - values**2) * (scaled @ vectors))
        variance += np.square(to_slopes[:, entries] @ (scales[entries] * scaled))
        shares[:, node] = np.square(to_slopes[:, entries]).sum(1)
    shares /= shares.sum(1, keepdims=True)

    carried = first_stage.variance_of(to_slopes @ effects.slope_derivative)
    return VarianceEstimate(
        variance=variance + carried.variance,
        naive_variance=np.square(to_slopes) @ effects.naive_variance + carried.naive_variance,
        node_shares=shares,
        degrees_of_freedom=effective_number(shares) - 1,
    )


def _subtract_group_means(values: Floats, groups: Integers) -> Floats:
    """Return `values`, which are (entry, covariate), less the mean of each entry's group."""
    totals = np.zeros((groups.max() + 1, values.shape[1]))
    np.add.at(totals, groups, values)
    return values - totals[groups] / np.bincount(groups)[groups, None]


def _row_components(cells: Flags) -> Integers:
    """Return a number for each (layer, row), shared by the rows that a layer's cells connect."""
    layers, m, n = cells.shape
    numbers = np.zeros((layers, m), int)
    # Usually the first row shares a column with every other, and no search is needed.
    is_connected = (cells & cells[:, :1]).any(2).all(1)
    for layer in np.flatnonzero(~is_connected):
        rows, columns = cells[layer].nonzero()
        numbers[layer] = connected_components(m + n, rows, columns + m)[:m]
    return numbers + m * np.arange(layers)[:, None]
