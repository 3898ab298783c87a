"""The point estimates of both stages, which are all that a refit without some nodes needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers
from nodaltest.design.covariates.design import Column, Design
from nodaltest.errors import DataError
from nodaltest.linalg.collinear import collinear_columns
from nodaltest.regression import calibration
from nodaltest.regression.blocks import table_contrasts
from nodaltest.regression.first_stage import FirstStage
from nodaltest.regression.second_stage import NodeCovariate, NodeEffects, fitted_node_effects

# A block whose contrast is smaller than this is a baseline of its table, and zero by definition.
_ZERO_CONTRAST = 1e-6


class PairEstimates(NamedTuple):
    """The first stage's `values`, one for each column and NaN if it has none.

    `contrasts` is the (column, fitted covariate) matrix that gives them from the fit's slopes. A
    block that is `identified` and has no value is a baseline of its table.
    """

    values: Floats
    contrasts: Floats
    identified: Flags


class NodeEstimates(NamedTuple):
    """The second stage's `values` at one end, one for each covariate and NaN if it has none.

    `standardised` has the identified part of the others, as (entry, covariate), over their `units`.
    """

    values: Floats
    effects: NodeEffects
    standardised: Floats
    units: Floats


def estimate_pair_terms(
    first: FirstStage, columns: Sequence[Column], design: Design
) -> PairEstimates:
    """Return the coefficients of the `columns` that the first stage was given, in their units."""
    tables, identified = table_contrasts(
        columns, first.fitted_cells, design.symmetric, design.network.two_mode
    )
    contrasts = tables.compress(first.is_fitted, axis=1)
    contrasts /= first.scales[first.is_fitted]
    is_block = np.array([column.block is not None for column in columns], dtype=bool)
    is_nonzero = np.abs(contrasts).max(1, initial=0) > _ZERO_CONTRAST
    has_value = np.where(is_block, identified & is_nonzero, first.is_fitted)
    values = np.where(has_value, contrasts @ first.fit.slopes, np.nan)
    return PairEstimates(values, contrasts, identified)


def estimate_node_terms(
    first: FirstStage,
    covariates: Sequence[NodeCovariate],
    end: str,
    block_categories: Sequence[Integers],
) -> NodeEstimates:
    """Return the least-squares slopes of the effects at one `end` on its `covariates`."""
    effects = fitted_node_effects(first, end, block_categories)
    values = np.column_stack([covariate.values[effects.has_effect] for covariate in covariates])
    deviations = np.where(np.ptp(values, axis=0) > 0, values.std(0), np.inf)
    standardised = effects.intercepts.remove(values / deviations)
    kept = ~collinear_columns(standardised.T @ standardised / len(values))
    nodes = len(np.unique(effects.node))
    if nodes < kept.sum() + calibration.SECOND_STAGE_SPARE_NODES:
        raise DataError(
            f"{nodes} nodes are too few for {kept.sum()} terms about the {end}; use fewer, or "
            "fewer categories"
        )
    standardised, units = standardised[:, kept], deviations[kept]
    slopes = np.full(len(covariates), np.nan)
    slopes[kept] = np.linalg.lstsq(standardised, effects.identified_estimate)[0] / units
    return NodeEstimates(slopes, effects, standardised, units)
