"""Checks for a mean that was left in the data, or that a fit has removed from it."""

import math

import numpy as np

from nodaltest.nodal import calibration
from nodaltest.nodal.centring import compute_sum_variance, select_centring_mean
from nodaltest.nodal.checks import (
    Fault,
    Residuals,
    compute_dyadic_z_score,
    get_intercept_mean,
)
from nodaltest.nodal.latent_factors import count_null_dimensions
from nodaltest.nodal.mean import MEANS
from nodaltest.nodal.observed import ObservedFit
from nodaltest.nodal.statistics.components import compute_chi_square_z_score
from nodaltest.nodal.statistics.lrt import SINGULAR
from nodaltest.remedies import use

UNSETTLED_MEAN = Fault(
    "unsettled_mean",
    "the variances differ so much that the error in the fitted mean may pass for dependence",
    use(fit="weighted"),
)


def check_mean(residuals: Residuals, mean: str, min_z_score: float) -> Fault | None:
    """Flag an overall mean, or a mean for each replicate, that the model `mean` has left in."""
    z, observed = residuals.z, residuals.observed
    p = len(z)
    if MEANS.index(mean) >= MEANS.index(get_intercept_mean(p)) or np.count_nonzero(z) <= 3:
        return None
    means = z.sum((1, 2)) / np.maximum(observed.sum((1, 2)), 1)
    # A mean below this is lost among the singular values of the noise.
    if np.sqrt(np.square(means).mean() * residuals.dimension * p) < calibration.MIN_SCALED_MEAN:
        return None
    remedy = use(mean=get_intercept_mean(p))
    if mean == "none":
        # Too few cells for the z-score can still show a mean by all having one sign.
        signs = np.count_nonzero(np.triu(z) if residuals.symmetric else z)
        one_sign = signs >= calibration.MIN_CELLS_OF_ONE_SIGN and (z.min() >= 0 or z.max() <= 0)
        # A mean shows most in the quiet cells. Weights 1/σ would rest on too few, so take the root.
        weights = np.sqrt(np.divide(z, residuals.y, out=np.zeros(z.shape), where=residuals.y != 0))
        if one_sign or compute_dyadic_z_score(z * weights / weights.max()) > min_z_score:
            cause = "the data has a mean, which this test mistakes for dependence"
            return Fault("nonzero_mean", cause, remedy)
    if p > 1:
        chi_square = sum(compute_dyadic_z_score(layer[None]) ** 2 for layer in z)
        if compute_chi_square_z_score(chi_square, p) > min_z_score + calibration.PANEL_Z_MARGIN:
            cause = (
                "the replicates have means of their own, which this test mistakes for dependence"
            )
            return Fault("nonzero_mean", cause, remedy)
    return None


def is_mean_due_to_dependence(without_mean: ObservedFit, with_mean: ObservedFit) -> bool:
    """Return whether fitted intercepts are no larger than correlated nodes would make them.

    Equicorrelated rows and columns multiply an intercept's variance by about F_r F_c, where F is
    the variance of the row, or column, sums relative to that of the interactions. Removing such an
    intercept would remove evidence of that dependence.
    """
    if not without_mean.residuals.min() < 0 < without_mean.residuals.max():
        return False
    z, residuals = with_mean.standardised, with_mean.residuals
    p, m, _ = z.shape
    variances = [compute_sum_variance(lines) for lines in (z, z.swapaxes(1, 2))]
    interaction_variance = max(1 - sum(variances) / m, 1 / m)
    inflation = math.prod(
        variance / interaction_variance
        for variance in variances
        if compute_chi_square_z_score(m * variance, m) > calibration.MIN_INFLATION_Z_SCORE
    )
    if inflation == 1:
        return False
    means = np.divide(without_mean.residuals - residuals, residuals, where=z != 0, out=0 * z) * z
    z_score = compute_chi_square_z_score(np.vdot(means, means) / inflation, p)
    return z_score < calibration.MIN_INFLATED_MEAN_Z_SCORE


def check_centring(fit: ObservedFit, symmetric: bool, mean: str, adapts: bool) -> Fault | None:
    """Flag rows or columns whose sums are too small, as after a fit with node effects."""
    if sides := " and ".join(fit.centred_sides):
        # Rows with one total, as shares have, are centred once an intercept is removed.
        total = "add up to zero" if fit.mean is None else "all have the same total"
        cause = f"it is centred by {sides} (they {total})"
        required = "additive" if len(fit.observed) == 1 else "replicate-additive"
        return Fault("centred", cause, use(mean=required))
    if mean == "additive" and len(fit.observed) == 1:
        return None
    found = select_centring_mean(fit.standardised, fit.variances.replicate, symmetric, adapts)
    if found is None or MEANS.index(found) <= MEANS.index(mean):
        return None
    return create_centring_fault(found)


def check_positive_null_vectors(fit: ObservedFit) -> Fault | None:
    """Flag one singular matrix whose null vectors are positive, as exact Pearson residuals are.

    `select_centring_mean` misses those in which a few nodes have nearly all the weight.
    """
    z = fit.standardised
    if len(z) > 1 or fit.is_regular or fit.recipe.null_dimensions or fit.centred_sides:
        return None
    if count_null_dimensions(z) != 1:
        return None
    left, _, right = np.linalg.svd(z[0])
    vectors = np.array([left[:, -1], right[-1]])
    is_positive = (vectors > SINGULAR).all(1) | (vectors < -SINGULAR).all(1)
    return create_centring_fault("additive") if is_positive.all() else None


def create_centring_fault(mean: str) -> Fault:
    cause = (
        "its row and column sums are too small, as in the residuals of a model with node effects, "
        "which this test mistakes for dependence"
    )
    return Fault("centred", cause, use(mean=mean))


def check_mean_size(fit: ObservedFit, covariate_names: list[str], symmetric: bool) -> Fault | None:
    """Flag a fitted mean with too many coefficients for a null that takes it as known."""
    if fit.mean is None:
        return None
    observed = fit.observed
    count = fit.mean.intercepts.shape[1] + len(covariate_names)
    distinct_cells = np.count_nonzero(np.triu(observed) if symmetric else observed)
    if count == 1 and distinct_cells >= calibration.MIN_CELLS_FOR_INTERCEPT:
        return None
    # Nodal covariates act like sender or receiver effects once they are nearly as many as nodes.
    nodal_terms = max(
        sum(name.startswith(f"{side}:") for name in covariate_names)
        for side in ("sender", "receiver", "node")
    )
    allowed = calibration.MAX_COEFFICIENTS_PER_CELL * distinct_cells
    if nodal_terms <= observed.shape[-1] / 2 and count <= allowed:
        return None
    cause = "the mean has many coefficients for so few nodes, and this null takes it as known"
    return Fault("approximate_null", cause, use(null="simulate"))
