"""Iteratively reweighted least squares, with the fixed effects swept out, not built as dummies."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.linalg.node_effects import Effects
from nodaltest.regression.calibration import DIVERGING_STEP
from nodaltest.regression.design_matrix import DesignMatrix
from nodaltest.regression.families import Family, Linear, Poisson
from nodaltest.regression.fixed_effects import TOLERANCE, pair_totals, projection

_MAX_ITERATIONS = 150
# The fit has converged when a step's weighted sum of squares is this share of the total.
_TOLERANCE = 1e-13
_MAX_REVERSAL = 0.7
# A refit needs only its estimates. It solves its equations to this tolerance, and ends with the
# first step that moves no cell by more than `_LAST_REFIT_STEP`, which leaves about its square.
REFIT_TOLERANCE = 3e-3
_LAST_REFIT_STEP = 1e-2
_MAX_REFIT_ITERATIONS = 12


class Model(NamedTuple):
    """What is fitted besides the covariates. The arrays are (layer, row, column).

    `pair_effects` is "directed", "symmetric" or None. The `offset` enters the linear predictor with
    a coefficient of one, and the `prior_weights` multiply each cell's log-likelihood.
    """

    family: Family
    pair_effects: str | None = None
    offset: Floats | None = None
    prior_weights: Floats | None = None


class Fit(NamedTuple):
    """A fitted model. Arrays of cells are (layer, row, column).

    Attributes
    ----------
    slopes
        β, as (covariate,).
    effects
        The row effects and the column effects, each as (layer, node, 1).
    design
        The covariates less their weighted projection on the fixed effects, x̃.
    predictor
        The linear predictor η, which has no meaning in a cell that was not fitted.
    weights, residuals
        The working weights w and the score residuals e, which are zero in such a cell.
    separated
        The cells that the model fits ever better as some coefficient goes to infinity.
    """

    slopes: Floats
    effects: Effects
    design: DesignMatrix
    predictor: Floats
    weights: Floats
    residuals: Floats
    separated: Flags
    converged: bool


def fit_glm(
    y: Floats, cells: Flags, design: DesignMatrix, model: Model, start: Fit | None = None
) -> Fit:
    """Fit η = a_ti + b_tj + x_tijᵗ β, with any γ_ij and offset, to the `cells` by Newton's method.

    By the Frisch-Waugh-Lovell theorem a step has two orthogonal parts. The slopes move by
    (Σ w x̃x̃ᵗ)⁻¹ Σ x̃e, and the effects by the weighted least-squares fit of e / w.

    `y` is (layer, row, column), and zero outside the `cells`. The `design` is swept in place.
    A refit has a `start`, and a copy of its design. Its weights and residuals lag by one step.
    """
    family = model.family
    prior_weights = cells if model.prior_weights is None else model.prior_weights * cells
    if start is None:
        predictor, effects = _starting_point(y, cells, model)
        slopes, tolerance, iterations = np.zeros(len(design)), TOLERANCE, _MAX_ITERATIONS
    else:
        predictor, effects, slopes = deepcopy((start.predictor, start.effects, start.slopes))
        tolerance, iterations = REFIT_TOLERANCE, _MAX_REFIT_ITERATIONS
    row_effects, column_effects = effects
    # A linear predictor is in the units of the ties; any other has no units.
    unit = np.sqrt(np.vdot(y, y) / np.count_nonzero(cells)) if isinstance(family, Linear) else 1
    previous_step = 0 * np.hstack(effects)
    for _ in range(iterations):
        weights, residuals = family.weights_and_residuals(y, predictor, prior_weights)
        on_effects = projection(weights, model.pair_effects, tolerance)
        design.sweep(on_effects)
        slope_step = design.solve(weights, design.scores(residuals))
        change, effect_step = on_effects.fit(residuals)
        change += design.combine(slope_step)
        change *= cells

        converged = bool(np.vdot(weights * change, change) <= _TOLERANCE * unit**2 * weights.sum())
        if converged:
            break
        largest_change = np.abs(change).max()
        damping = min(1, family.max_step / largest_change)
        # Firth's correction doubles the score's slope for a node with one cell, so full steps
        # oscillate about its effect. Halving a step that undoes the previous one ends that.
        step = np.hstack(effect_step)
        if np.vdot(step, previous_step) < -_MAX_REVERSAL * np.vdot(previous_step, previous_step):
            damping /= 2
        previous_step = step
        predictor += damping * change
        slopes += damping * slope_step
        swept_rows, swept_columns = design.effects
        row_effects += damping * (effect_step.rows - swept_rows @ slope_step[:, None])
        column_effects += damping * (effect_step.columns - swept_columns @ slope_step[:, None])
        if converged := start is not None and largest_change < _LAST_REFIT_STEP * unit:
            break
    separated = (family.outward_move(y, change) > DIVERGING_STEP) & converged
    return Fit(slopes, effects, design, predictor, weights, residuals, separated, converged)


def _starting_point(y: Floats, cells: Flags, model: Model) -> tuple[Floats, Effects]:
    """Return a linear predictor with zero slopes that is near the margins, and its node effects."""
    rows, columns = (side[..., None] for side in model.family.initial_effects(y, cells))
    predictor = rows + columns.swapaxes(1, 2)
    if model.offset is not None:
        # The starting effects already match the margins, so the offset's own are taken out.
        offset = np.where(cells, model.offset, 0)
        additive_part, effects = projection(cells.astype(float), None).fit(offset)
        predictor += offset - additive_part
        rows, columns = rows - effects.rows, columns - effects.columns
    if model.pair_effects is not None and isinstance(model.family, Poisson):
        # Pairs differ by orders of magnitude, which Newton's method would cross a step at a time.
        means = np.exp(predictor, out=np.zeros_like(predictor), where=cells)
        observed, expected = (pair_totals(each, model.pair_effects) for each in (y, means))
        ratios = np.divide(observed, expected, out=np.ones_like(observed), where=observed > 0)
        predictor += np.log(ratios)
    return predictor, Effects(rows, columns)
