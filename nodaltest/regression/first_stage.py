"""The first stage: fit the covariates of pairs, less any that cannot be estimated."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.design.covariates.design import Column
from nodaltest.errors import DataError
from nodaltest.linalg.cholesky import compute_inverse_root
from nodaltest.linalg.collinear import collinear_columns
from nodaltest.regression.blocks import block_totals
from nodaltest.regression.calibration import MIN_CELLS_PER_EFFECT
from nodaltest.regression.design_matrix import DesignMatrix, standardised_design
from nodaltest.regression.families import Linear, Logistic, Poisson
from nodaltest.regression.fixed_effects import pair_totals, projection
from nodaltest.regression.irls import REFIT_TOLERANCE, Fit, Model, fit_glm
from nodaltest.remedies import use

# Residuals this small beside the ties are rounding error.
_ROUNDING = 1e-10
# A covariate that keeps less than this share of its information in a refit may have been lost.
_MIN_INFORMATION_SHARE = 0.01
_COMPLETE_SEPARATION = (
    "the model tells ties from gaps all but exactly, so its coefficients are infinite; leave out "
    "any covariate that was made from the ties"
)


class FirstStage(NamedTuple):
    """The fit of the standardised covariates, and what had to be left out of it.

    Attributes
    ----------
    fitted_cells, separated_cells
        The cells in the fit, and those left out for separation, as (layer, row, column).
    scales
        What each of the design's columns was divided by, as (column,).
    collinear, separating
        The columns that were left out for each reason, as (column,).
    """

    model: Model
    fit: Fit
    fitted_cells: Flags
    separated_cells: Flags
    scales: Floats
    collinear: Flags
    separating: Flags

    @property
    def is_fitted(self) -> Flags:
        return ~(self.collinear | self.separating)


def fit_first_stage(values: Floats, columns: Sequence[Column], model: Model) -> FirstStage:
    """Fit the ties, which are (layer, row, column) with NaN where missing, on the columns.

    Under separation, a coefficient fits some cells ever better as it goes to infinity. Those cells
    are left out and the rest fitted again, which also leaves out the covariate responsible.
    """
    y = np.nan_to_num(values)
    informative = _informative_cells(y, ~np.isnan(values), model)
    in_separated_block = _separated_blocks(y, informative, columns, model)
    cells = _informative_cells(y, informative & ~in_separated_block, model)
    collinear = None
    # Each round that does not return leaves out some cells, so the loop ends.
    while True:
        _check_enough_cells(cells, model, after_separation=collinear is not None)
        y *= cells
        design, scales, redundant = _estimable_covariates(columns, cells, model)
        if collinear is None:
            collinear = redundant
        fit = fit_glm(y, cells, design, model)
        _check_some_error_is_left(fit, y, cells, model)
        if not fit.separated.any():
            return FirstStage(
                model,
                fit,
                fitted_cells=cells,
                separated_cells=informative & ~cells,
                scales=scales,
                collinear=collinear,
                separating=redundant & ~collinear,
            )
        cells = _informative_cells(y, cells & ~fit.separated, model)
        del fit, design


def refit_first_stage(values: Floats, columns: Sequence[Column], full: FirstStage) -> FirstStage:
    """Fit some of the cells of the `full` fit, which are those not NaN in `values`, from its end.

    A refit that loses a covariate or diverges starts afresh, to find what it has to leave out.
    """
    model, y = full.model, np.nan_to_num(values)
    cells = _informative_cells(y, full.fitted_cells & ~np.isnan(values), model)
    _check_enough_cells(cells, model, after_separation=False)
    y *= cells
    design, weights = full.fit.design.copy(), full.fit.weights * cells
    full_root = compute_inverse_root(design.information(full.fit.weights))
    design.sweep(projection(weights, model.pair_effects, REFIT_TOLERANCE))
    pivot_ratios = np.square(
        full_root.diagonal() / compute_inverse_root(design.information(weights)).diagonal()
    )
    if (pivot_ratios > _MIN_INFORMATION_SHARE).all():
        fit = fit_glm(y, cells, design, model, start=full.fit)
        if fit.converged and not fit.separated.any():
            _check_some_error_is_left(fit, y, cells, model)
            return full._replace(fit=fit, fitted_cells=cells)
    return fit_first_stage(values, columns, model)


def _informative_cells(y: Floats, cells: Flags, model: Model) -> Flags:
    """Return the `cells` that have some weight, and that no fixed effect fits exactly by itself.

    A pair's effect does so if the pair has one layer, or in a Poisson fit if it is always zero.
    """
    if model.prior_weights is not None:
        cells = cells & (model.prior_weights > 0)
    cells = model.family.informative_cells(y, cells)
    while model.pair_effects is not None:
        useful = pair_totals(cells.astype(np.int32), model.pair_effects) > 1
        if isinstance(model.family, Poisson):
            useful &= pair_totals(y * cells, model.pair_effects) > 0
        if not (cells & ~useful).any():
            break
        cells = model.family.informative_cells(y, cells & useful)
    return cells


def _separated_blocks(y: Floats, cells: Flags, columns: Sequence[Column], model: Model) -> Flags:
    """Flag the cells of each block that has no tie or, in the logit, nothing else.

    The fit would find these too, but only after some thirty steps towards infinity.
    """
    separated = np.zeros(cells.shape, dtype=bool)
    if isinstance(model.family, Linear):
        return separated
    for factor in {column.table: column.factor for column in columns if column.factor}.values():
        is_extreme = block_totals(factor, cells & (y > 0)) == 0
        if isinstance(model.family, Logistic):
            is_extreme |= block_totals(factor, cells & (y == 0)) == 0
        separated |= is_extreme[factor.codes]
    return separated


def _estimable_covariates(
    columns: Sequence[Column], cells: Flags, model: Model
) -> tuple[DesignMatrix, Floats, Flags]:
    """Standardise the columns, and leave out those that the effects and earlier columns span.

    Return the design matrix of the rest, every column's scale, and which columns were left out.
    """
    design, scales = standardised_design(columns, cells, model.pair_effects)
    weights = cells.astype(float)
    design.sweep(projection(weights, model.pair_effects))
    gram = design.information(weights) / weights.sum()
    # Blocks are tried first, since they are reported as whole tables.
    order = np.argsort([column.block is None for column in columns], kind="stable")
    redundant = np.zeros(len(columns), dtype=bool)
    redundant[order] = collinear_columns(gram[np.ix_(order, order)])
    design.keep(~redundant)
    return design, scales, redundant


def _check_enough_cells(cells: Flags, model: Model, after_separation: bool) -> None:
    effects = np.count_nonzero(cells.any(2)) + np.count_nonzero(cells.any(1))
    count = np.count_nonzero(cells)
    pairs = 0 if model.pair_effects is None else np.count_nonzero(cells.any(0))
    if count - pairs > MIN_CELLS_PER_EFFECT * effects:
        return
    if after_separation:
        raise DataError(_COMPLETE_SEPARATION)
    if model.pair_effects is not None:
        raise DataError(
            f"{count:,} cells of pairs that are seen in several layers are too few for their "
            "effects and the nodes'; add layers, or leave --pair-effects out",
            use(pair_effects=None),
        )
    raise DataError(
        f"{count:,} cells are too few for {effects:,} sender and receiver effects; "
        "if the pairs that are missing have no tie, give them as zeros"
    )


def _check_some_error_is_left(fit: Fit, y: Floats, cells: Flags, model: Model) -> None:
    """Refuse a fit that predicts every cell, since it has no error to estimate."""
    if isinstance(model.family, Logistic):
        # With every residual under a half, each tie is likelier than each gap. Firth's correction
        # would hide that behind a large but finite coefficient.
        half = 0.5 if model.prior_weights is None else 0.5 * model.prior_weights
        if np.all(np.abs(fit.residuals) < half, where=cells):
            raise DataError(_COMPLETE_SEPARATION, code="separation")
    if np.vdot(fit.residuals, fit.residuals) <= _ROUNDING**2 * np.vdot(y, y):
        cause = "were they computed from the covariates, or from facts about one end?"
        if model.pair_effects is not None:
            cause = "do they never change from layer to layer? Then leave --pair-effects out"
        raise DataError(
            f"the model reproduces the ties exactly, so there is no error to estimate; {cause}",
            code="exact_fit",
        )
