"""The variance function of valued ties: Var uᵢⱼ = φ μᵢⱼ(1 - μᵢⱼ) g(ηᵢⱼ) rᵢ cⱼ.

Here g is smooth, and r and c let the variance differ from row to row and from column to column.
"""

from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers
from nodaltest.structure import calibration
from nodaltest.structure.dense.model import Model

# A floor on g, so that cells which are fitted exactly do not get an infinite weight.
_MIN_VARIANCE_RATIO = 0.01
_SCALING_ROUNDS = 8


class Variances(NamedTuple):
    """The `precision` 1/(g r c), of shape (m, n) and 0 where missing, with log r and log c.

    `log_rows` or `log_columns` is zero if that side's variances do not clearly differ.
    """

    precision: Floats
    log_rows: Floats
    log_columns: Floats


def fit_variances(model: Model) -> Variances:
    """Estimate g, and then r and c by iterative scaling of the squared Pearson residuals.

    The `model` has a free link, and a precision of 1 in every observed cell.
    """
    observed = model.precision
    precision_by_piece = _precision_along_link(model)
    precision = np.empty(observed.shape, np.float32)
    squares = np.empty(observed.shape, np.float32)
    for block in model.blocks():
        precision[block.rows] = precision_by_piece[block.pieces] * observed[block.rows]
        squares[block.rows] = np.square(block.residuals) / (model.dispersion * block.unit_variance)
    squares *= precision

    row_counts = observed.sum(1)
    column_counts = observed.sum(0)
    rows = np.ones(len(row_counts), np.float32)
    columns = np.ones(len(column_counts), np.float32)
    # Both sides move at once, halfway, so that a symmetric matrix gets symmetric variances.
    for _ in range(_SCALING_ROUNDS):
        row_totals = squares @ (1 / columns)
        column_totals = (1 / rows) @ squares
        rows = _half_step(rows, row_totals, row_counts)
        columns = _half_step(columns, column_totals, column_counts)
    precision /= rows[:, None] * columns

    rows_differ = _row_variances_differ(squares / columns, row_counts)
    columns_differ = _row_variances_differ(squares.T / rows, column_counts)
    return Variances(
        precision,
        np.log(rows) if rows_differ else np.zeros_like(rows),
        np.log(columns) if columns_differ else np.zeros_like(columns),
    )


def _half_step(variances: Floats, totals: Floats, counts: Integers) -> Floats:
    """Return the geometric mean of the nodes' `variances` and their shrunken mean squares."""
    pseudo_cells = calibration.VARIANCE_PSEUDO_CELLS
    shrunken = (totals + pseudo_cells) / (counts + pseudo_cells)
    target = np.maximum(shrunken, calibration.MIN_NODE_VARIANCE)
    return np.sqrt(variances * target).astype(np.float32)


def _row_variances_differ(squares: Floats, counts: Integers) -> bool:
    """Return whether the rows' mean `squares` vary well beyond their sampling error.

    Variances that are mere noise follow each row's own errors. A term made of them would take more
    out of the data than out of any flip, and the more so the more rows there are for each column.
    `squares` has shape (m, n), and `counts` has the number of observed cells in each row.
    """
    used = counts > 1
    if not 2 <= np.count_nonzero(used) < calibration.VARIANCE_MAX_ASPECT * squares.shape[1]:
        return False
    means = squares.sum(1)[used] / counts[used]
    within = np.einsum("ij,ij->i", squares, squares)[used] / counts[used] - np.square(means)
    sampling_variance = (within / (counts[used] - 1)).mean()
    return bool(means.var() > calibration.VARIANCE_HETEROGENEITY_RATIO * sampling_variance)


def _precision_along_link(model: Model) -> Floats:
    """Return 1/g for each straight piece of the link.

    The ramps' slopes add up to 1 at every η, so they serve as smoothing kernels. Each ramp gets the
    ratio of squared residuals to model variances under its kernel, and g blends those ratios.
    """
    assert model.ramps is not None
    kernels = model.ramps.slopes
    piece_count = kernels.shape[1]
    squares = np.zeros(piece_count)
    variances = np.zeros(piece_count)
    for block in model.blocks():
        assert block.pieces is not None
        observed: Flags = model.precision[block.rows]
        pieces = block.pieces[observed]
        model_variances = model.dispersion * block.unit_variance[observed]
        squares += np.bincount(pieces, np.square(block.residuals[observed]), piece_count)
        variances += np.bincount(pieces, model_variances, piece_count)
    ratios = (kernels @ squares + 1e-12) / (kernels @ variances + 1e-12)
    return 1 / np.maximum(ratios @ kernels, _MIN_VARIANCE_RATIO)
