"""The steps of `Recipe.evaluate` for the observed data, with the checks that draws do not need.

Real data can be empty in places, singular or badly scaled. So each step is checked, and a failure
is an `UnfitError` that names its cause.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.errors import UnfitError, counted, listing
from nodaltest.linalg.margins import Margins
from nodaltest.network.network import Network, layer_names, node_names
from nodaltest.nodal.centring import find_exactly_centred_sides
from nodaltest.nodal.conditioning import balance, perfect_matching_cells
from nodaltest.nodal.mean import MeanFit, MeanModel
from nodaltest.nodal.null_fit import DATA_TOLERANCE, fit_null, standardise
from nodaltest.nodal.recipe import Recipe
from nodaltest.nodal.singular import create_singular_error, explain_pattern, is_clearly_regular
from nodaltest.remedies import Remedy, use


class ObservedFit(NamedTuple):
    """The fitted mean and null model, and the `recipe` that gave them.

    The arrays have shape (p, m, m), with zero in the cells that are not `observed`.
    `centred_sides` lists which of "rows" and "columns" add up to zero beyond what the mean
    implies. `mean_is_unsettled` says that weights would move an unweighted mean notably.
    `is_regular` says that the data is one matrix, and far from singular.
    """

    recipe: Recipe
    observed: Flags
    residuals: Floats
    standardised: Floats
    variances: Margins
    mean: MeanFit | None
    centred_sides: list[str]
    mean_is_unsettled: bool
    is_regular: bool


def fit_observed(network: Network, observed: Flags, recipe: Recipe) -> ObservedFit:
    """Remove the mean, fit the null model and standardise. `observed` has shape (p, m, m)."""
    # This copies in any case: the result keeps it, and the values may be the caller's own array.
    residuals = np.where(observed, network.values, 0)
    if recipe.mean is None:
        mean, centred_sides, is_unsettled = None, find_exactly_centred_sides(residuals), False
    else:
        mean, centred_sides, is_unsettled = _fit_mean(network, residuals, recipe.mean, recipe)
        residuals = mean.residuals[0]
    matchable = _matchable_residuals(network, residuals, recipe.equal_variances)
    if not recipe.equal_variances and matchable is not residuals:
        require_filled(network, matchable != 0, "no cell bears on the test")

    balanced, exponents = balance(matchable, recipe.equal_variances)
    variances = fit_null(balanced[None], recipe.equal_variances, DATA_TOLERANCE)
    if np.isnan(variances.row).any():
        raise _convergence_error("the variances")
    z = standardise(balanced[None], variances)[0]
    variances = _unbalance(variances, exponents)
    is_regular = not recipe.null_dimensions and is_clearly_regular(z)
    return ObservedFit(
        recipe, observed, residuals, z, variances, mean, centred_sides, is_unsettled, is_regular
    )


def compute_statistic(network: Network, fit: ObservedFit) -> float:
    """Return the statistic of the fitted data."""
    options = replace(fit.recipe, check_rank=not fit.is_regular, tolerance=DATA_TOLERANCE)
    statistic = float(options.evaluate_standardised(fit.standardised[None])[0])
    if np.isnan(statistic):
        raise _convergence_error("the full model", use(statistic="score"))
    if np.isinf(statistic):
        raise create_singular_error(network, fit.residuals, fit.recipe.equal_variances)
    # Rounding can take an exact zero just below it.
    return 0.0 if -1e-6 < statistic < 0 else statistic


def _matchable_residuals(network: Network, residuals: Floats, equal_variances: bool) -> Floats:
    """Return the residuals with zero in the cells that lie on no perfect matching.

    The array itself is returned if all cells stay. Empty rows, columns or replicates, and a
    pattern of zeros that forces the matrix to be singular, are errors.
    """
    filled = residuals != 0
    pattern = filled.any(0)
    if equal_variances:
        # An empty replicate does no harm when it has no variance of its own.
        filled = np.broadcast_to(pattern, filled.shape)
    cause = "the matrix is singular: it is empty (all zero)"
    require_filled(network, filled, cause, use(drop_empty=True))
    matchable = perfect_matching_cells(pattern)
    if matchable is None:
        raise UnfitError(
            f"the matrix is singular: {explain_pattern(pattern, node_names(network))}",
            code="singular_pattern",
        )
    return residuals if matchable is pattern else residuals * matchable


def _unbalance(variances: Margins, exponents: Margins) -> Margins:
    """Return the variances of a batch of one, on the scale that the data had before `balance`."""
    with np.errstate(over="ignore"):
        parts = [
            np.ldexp(part[0], 2 * exponent.astype(np.int32))
            for part, exponent in zip(variances, exponents, strict=True)
        ]
    return Margins(*parts)


def _fit_mean(
    network: Network, y: Floats, model: MeanModel, recipe: Recipe
) -> tuple[MeanFit, list[str], bool]:
    """Return the `mean`, `centred_sides` and `mean_is_unsettled` of y, of shape (p, m, m)."""
    scale = np.abs(y).max() or 1.0
    y = y[None] / scale
    ols_residuals = (
        replace(model, weighted=False).fit(y, recipe.equal_variances, DATA_TOLERANCE).residuals[0]
    )
    # The null fit would blow mere rounding error up into data.
    require_filled(network, abs(ols_residuals) > 1e-11, "the mean fits exactly")
    centred_sides = (
        [] if model.centres_each_replicate else find_exactly_centred_sides(ols_residuals)
    )
    try:
        fit = model.fit(y, recipe.equal_variances, DATA_TOLERANCE)
        is_unsettled = False
        if not model.weighted:
            _, movement = model.refit(y, fit.residuals, recipe.equal_variances, DATA_TOLERANCE)
            is_unsettled = bool(movement[0] > model.settled_movement)
    except np.linalg.LinAlgError:
        fit = None
    if fit is None or np.isnan(fit.residuals).any():
        raise _convergence_error("the weighted mean")
    return MeanFit(*(part * scale for part in fit)), centred_sides, is_unsettled


def _convergence_error(what: str, remedy: Remedy | None = None) -> UnfitError:
    return UnfitError(
        f"the fit of {what} did not converge, as happens when a node or layer has very few ties",
        remedy,
    )


def require_filled(
    network: Network, filled: Flags, problem: str, remedy: Remedy | None = None
) -> None:
    """Raise an error that names any rows, columns or replicates with no cell among `filled`.

    `filled` has shape (p, m, m), and `problem` starts the message.
    """
    p, m, _ = filled.shape
    if filled.size - np.count_nonzero(filled) < min(p, m) * m:
        return
    places = []
    for side, other_axes in (("row", (0, 2)), ("column", (0, 1))):
        empty = np.flatnonzero(~filled.any(other_axes))
        if len(empty):
            labels = node_names(network)
            names = listing((labels[node] for node in empty), 12)
            places.append(f"{counted(len(empty), side)} ({names})")
    if places:
        raise UnfitError(f"{problem} in {' and '.join(places)}", remedy, code="empty_nodes")
    empty = np.flatnonzero(~filled.any((1, 2)))
    if len(empty):
        layers = listing(layer_names(network)[layer] for layer in empty)
        raise UnfitError(f"{problem} in all of layer {layers} (--layer chooses among layers)")
