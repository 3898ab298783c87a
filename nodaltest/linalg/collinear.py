"""Find covariates that add nothing to a model's node effects and to the covariates before them."""

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.linalg.cholesky import invert_cholesky_factor
from nodaltest.linalg.node_effects import fit_effects, weighted_sums

# Of a covariate's sum of squares, a residual under this share is rounding.
_TOLERANCE = 1e-7


def collinear_columns(gram: Floats, tolerance: float = _TOLERANCE) -> Flags:
    """Flag each column that is a linear combination of the columns before it.

    `gram` is XᵗX, of shape (k, k), for columns of length at most 1. A column is flagged if its
    residual sum of squares on the earlier ones, which is its pivot, is under `tolerance`.
    """
    return invert_cholesky_factor(gram, tolerance, skip_small_pivots=True).diagonal() == 0


def standardised(
    covariates: Floats, observed: Flags, everywhere: bool = False
) -> tuple[Floats, Floats]:
    """Centre and scale each covariate in place by its `observed` cells; return them and the scales.

    `covariates` has shape (k, *observed.shape). Cells that are not observed become zero, unless the
    covariates are wanted `everywhere`. A constant covariate gets an infinite scale, and so is zero.
    """
    deviations = np.ones(len(covariates))
    for index, cells in enumerate(covariates):
        values = cells[observed]
        # Dividing by the largest value first keeps the squares from overflowing.
        largest = np.abs(values).max() or 1.0
        mean = (values / largest).mean()
        deviation = (values / largest).std()
        deviations[index] = deviation * largest if deviation > 1e-12 else np.inf
        centred = np.where(observed | everywhere, cells - mean * largest, 0)
        cells[...] = centred / deviations[index]
    return covariates, deviations


def unexplained_products(covariates: Floats, observed: Flags, node_effects: bool) -> Floats:
    """Return Xᵗ(I − H)X / N, where H projects on any node effects and N counts the observed cells.

    `covariates` has shape (k, m, n), and is zero outside `observed`, as `standardised` leaves it.
    The result has shape (k, k), and is what `collinear_columns` takes.
    """
    flat = covariates.reshape(len(covariates), -1)
    gram = flat @ flat.T
    if node_effects:
        weights = observed[None].astype(float)
        sums = weighted_sums(covariates[:, None], weights)
        effects = fit_effects(weights, sums)
        gram -= sums.rows[0].T @ effects.rows[0] + sums.columns[0].T @ effects.columns[0]
    return gram / np.count_nonzero(observed)
