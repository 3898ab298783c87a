"""Covariates for models that are fitted to each layer by itself: `structure` and `fuzzy`."""

from collections.abc import Sequence

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.design.covariates.design import Column, Design
from nodaltest.errors import Notice
from nodaltest.linalg.collinear import collinear_columns, standardised, unexplained_products
from nodaltest.linalg.node_effects import Effects, fit_effects
from nodaltest.network.network import is_symmetric


def layer_covariates(design: Design, layer: int) -> Floats:
    """Return one layer of every column, in the user's units, with shape (k, row, column)."""
    return _stacked(design.columns, design.observed.shape, layer)


def drop_symmetric_covariates(design: Design) -> None:
    """Leave out the columns that are the same for both sides of a contest, with a notice."""
    kept = []
    for column in design.columns:
        if column.block is None:
            values = np.broadcast_to(column.values, design.observed.shape)
            if is_symmetric(values.astype(float)):
                message = f"covariate {column.name} is left out, since it cannot favour either side"
                design.notices.append(Notice("absorbed_covariate", message))
                continue
        kept.append(column)
    design.columns = kept


def drop_absorbed(design: Design, node_effects: bool, whole_tables: bool = False) -> None:
    """Leave out the columns that add nothing in any layer, and name them in a notice.

    A column adds nothing if it is a linear combination of the earlier ones and of each layer's
    intercept or `node_effects`. With `whole_tables`, an attribute's blocks stay or go together, so
    that no category is the baseline.
    """
    columns = design.columns
    if not columns:
        return
    layers = range(len(design.observed))
    gram = np.zeros((len(columns), len(columns)))
    for layer in layers:
        gram += _residual_gram(design, layer, node_effects) / len(layers)

    dropped = collinear_columns(gram)
    useful = {column.table for column, gone in zip(columns, dropped, strict=True) if not gone}
    in_useful_table = np.array([c.block is not None and c.table in useful for c in columns])
    if whole_tables:
        # The blocks that stay go first, so that any column made of them is the one to go.
        order = np.argsort(~in_useful_table, kind="stable")
        if (np.diff(order) < 0).any():
            dropped[order] = collinear_columns(gram[np.ix_(order, order)])
        dropped &= ~in_useful_table

    effects = "the sender and receiver effects" if node_effects else "the thresholds"
    absorbed_by = {}
    for at in np.flatnonzero(dropped & ~in_useful_table):
        by_effects_alone = collinear_columns(gram[at : at + 1, at : at + 1])[0]
        cause = effects if by_effects_alone else f"{effects} and the other covariates"
        absorbed_by[columns[at].table] = cause
    design.notices += [
        Notice("absorbed_covariate", f"covariate {name} is left out, because {cause} absorb it")
        for name, cause in absorbed_by.items()
    ]
    design.columns = [column for column, gone in zip(columns, dropped, strict=True) if not gone]


def _stacked(columns: Sequence[Column], shape: tuple[int, ...], layer: int) -> Floats:
    """Return one layer of these columns, with shape (k, row, column)."""
    stacked = np.empty((len(columns), *shape[1:]))
    for cells, column in zip(stacked, columns, strict=True):
        cells[...] = np.broadcast_to(column.values, shape)[layer]
    return stacked


def _residual_gram(design: Design, layer: int, node_effects: bool) -> Floats:
    """Return Xᵗ(I - H)X / N for one layer's standardised columns X, with shape (k, k).

    H projects on the node effects, or else on the intercept, and N counts the observed cells.
    """
    observed = design.observed[layer]
    plain = [column for column in design.columns if column.block is None]
    dense, _ = standardised(_stacked(plain, design.observed.shape, layer), observed)
    if len(plain) == len(design.columns):
        return unexplained_products(dense, observed, node_effects)

    gram, sums = _cross_products(design, layer, dense[:, observed], observed)
    count = np.count_nonzero(observed)
    totals = sums.rows[0].sum(0)
    centred = gram - np.outer(totals, totals) / count
    if node_effects:
        effects = fit_effects(observed[None].astype(float), sums)
        residual = gram - sums.rows[0].T @ effects.rows[0] - sums.columns[0].T @ effects.columns[0]
    else:
        residual = centred
    # The sum of squares of an indicator that varies is at least a half.
    squares = centred.diagonal()
    scales = np.divide(1, np.sqrt(squares.clip(0)), np.zeros(len(gram)), where=squares > 0.25)
    return residual * scales * scales[:, None]


def _cross_products(
    design: Design, layer: int, plain: Floats, observed: Flags
) -> tuple[Floats, Effects]:
    """Return XᵗX, and the sums of X by row and by column, without building a dense block.

    `plain` holds the columns that are not blocks at the N observed cells, with shape (k, N). X is
    held as a sparse matrix, in which each attribute's blocks take one entry a cell.
    """
    from scipy import sparse

    def indicators(codes: Floats, count: int) -> sparse.csc_array:
        cells = np.arange(len(codes))
        return sparse.csc_array((np.ones(len(codes)), (cells, codes)), shape=(len(codes), count))

    parts = [sparse.csc_array(plain.T)]
    starts = {}
    for factor in design.block_factors:
        starts[factor.name] = sum(part.shape[1] for part in parts)
        codes = np.broadcast_to(factor.codes, design.observed.shape)[layer]
        parts.append(indicators(codes[observed], len(factor.pairs)))
    next_plain = iter(range(len(plain)))
    order = [
        next(next_plain) if column.code is None else starts[column.table] + column.code
        for column in design.columns
    ]
    x = sparse.hstack(parts, format="csc")[:, order]

    rows, columns = observed.nonzero()
    row_sums = (indicators(rows, observed.shape[0]).T @ x).toarray()
    column_sums = (indicators(columns, observed.shape[1]).T @ x).toarray()
    return (x.T @ x).toarray(), Effects(row_sums[None], column_sums[None])
