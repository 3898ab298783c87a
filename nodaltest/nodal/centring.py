"""Whether the rows and columns of standardised residuals have sums that are too small or too large.

Residuals of a model with node effects have small sums, and raw data with node effects large ones.
Both show in how the vector 1 lies in the correlation matrices Gr = Σ Z_k Z_kᵗ / (mp) and
Gc = Σ Z_kᵗ Z_k / (mp). Throughout, z has shape (p, m, m), with zero in undefined cells.
"""

import math
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.nodal import calibration
from nodaltest.nodal.null_fit import fit_null, standardise
from nodaltest.nodal.statistics.components import compute_chi_square_z_score
from nodaltest.nodal.statistics.score import column_correlation, row_correlation

# This many rows, or columns, are enough to see whether all are centred exactly.
_SAMPLED_LINES = 50


class NodeMeans(NamedTuple):
    """The `sides` ("sender", "receiver") whose means differ, and the `mean` that removes them."""

    sides: tuple[str, ...]
    mean: str


def select_centring_mean(
    z: Floats, replicate_variances: Floats, symmetric: bool, adapts: bool
) -> str | None:
    """Return "additive" or "replicate-additive" if z is over-centred, and otherwise None.

    Node effects that the replicates share constrain only their sum. Effects for each replicate
    also constrain the contrasts between replicates. A check that `adapts` needs less evidence.
    """
    m = z.shape[-1]
    min_z_score = calibration.CENTRING_Z_TO_ADAPT if adapts else calibration.CENTRING_Z_TO_WARN
    # The score has a long upper tail in a small network.
    min_z_score += calibration.CENTRING_SMALL_SIZE_TERM * (1 + symmetric) / m
    total = _sum_replicates(z, replicate_variances)
    if len(z) > 1:
        min_z_score += calibration.CENTRING_PANEL_MARGIN
        contrasts = z - _get_replicate_weights(replicate_variances)[:, None, None] * total
        if _compute_centring_score(contrasts, symmetric) > min_z_score:
            return "replicate-additive"
    score = _compute_centring_score(total, symmetric)
    if score > min_z_score:
        return "additive"
    # Undetected centring inflates T through the least singular value, so a small one is evidence.
    if adapts and len(z) == 1 and score > calibration.CENTRING_Z_IF_NEARLY_SINGULAR[symmetric]:
        if np.linalg.svdvals(z[0])[-1] * math.sqrt(m) < calibration.NEARLY_SINGULAR:
            return "additive"
    return None


def _get_replicate_weights(replicate_variances: Floats) -> Floats:
    """Return the unit vector that is proportional to the replicates' standard deviations."""
    weights = np.sqrt(replicate_variances / replicate_variances.max())
    return weights / np.linalg.norm(weights)


def _sum_replicates(z: Floats, replicate_variances: Floats) -> Floats:
    """Return the standardised sum of the replicates, of shape (1, m, m)."""
    if len(z) == 1:
        return z
    return np.tensordot(_get_replicate_weights(replicate_variances), z, 1)[None]


def _invert_correlations(z: Floats) -> Floats:
    """Return (G + λI)⁻¹ for Gr and Gc, each scaled to a mean diagonal of 1, as (2, m, m)."""
    m = z.shape[-1]
    correlations = np.array([row_correlation(z), column_correlation(z)])
    correlations *= m / (correlations[0].trace() or 1)
    return np.linalg.inv(correlations + calibration.CENTRING_RIDGE * np.eye(m))


def _compute_centring_score(z: Floats, symmetric: bool) -> float:
    """Return the z-score of c = 1ᵗ(G + λI)⁻¹1 / m, averaged over Gr and Gc.

    c is large when any positive vector is nearly a null vector of G. Under the null, 1 is a random
    direction among the eigenvectors of A = (G + λI)⁻¹. So given the eigenvalues, c has mean
    μ = tr(A) / m and variance 2 (tr(A²) / m - μ²) / (m + 2).
    """
    m = z.shape[-1]
    # A small overall mean, such as deviance residuals have, would hide the null vector.
    filled = z != 0
    z = z - filled * (z.sum((1, 2)) / np.maximum(filled.sum((1, 2)), 1))[:, None, None]
    if m > calibration.MAX_UNSCREENED_NODES:
        squared_sums = np.square(z.sum(1)).sum() + np.square(z.sum(2)).sum()
        if squared_sums > calibration.CENTRING_SCREEN * 2 * np.vdot(z, z):
            return 0.0
    inverses = _invert_correlations(z)
    means = inverses.trace(axis1=1, axis2=2) / m
    variance = 2 * (np.vdot(inverses, inverses) / m - np.vdot(means, means)) / (m + 2)
    excess = inverses.sum() / m - means.sum()
    # The two sides of a symmetric matrix are equal, and not independent.
    return float(excess / math.sqrt(max(variance, 1e-12) * (2 if symmetric else 1)))


def estimate_loadings(residuals: Floats, observed: Flags, mean: str) -> Floats:
    """Return the factor by which node effects enter each cell, of shape (p, m, m).

    An efficient fit, such as a generalised linear model's, leaves z orthogonal to a positive vector
    on each side, which is estimated by (G + λI)⁻¹1. Node effects that are multiplied by the outer
    product of those vectors, and by the cells' standard deviations, span what that fit removed.
    """
    y = residuals[None] / np.abs(residuals).max()
    variances = fit_null(y, observed=observed)
    z, replicate_variances = standardise(y, variances)[0], variances.replicate[0]
    parts = (
        z[:, None] if mean == "replicate-additive" else [_sum_replicates(z, replicate_variances)]
    )
    vectors = np.array([_invert_correlations(part).sum(2) for part in parts])
    vectors = np.maximum(vectors / vectors.mean(2, keepdims=True), calibration.MIN_LOADING)
    loadings = np.sqrt(variances.multiplied()[0]) * vectors[:, 0, :, None] * vectors[:, 1, None, :]
    loadings *= _get_replicate_weights(replicate_variances)[:, None, None]
    return loadings / loadings.max()


def find_exactly_centred_sides(y: Floats) -> list[str]:
    """Return which of "rows" and "columns" add up to zero, for y of shape (p, m, m)."""
    sides = []
    for side, lines in (("rows", y), ("columns", y.swapaxes(1, 2))):
        sample = lines[:, :_SAMPLED_LINES]
        # In most data the first line alone takes the mean ratio past its limit.
        first = sample[0, 0].tolist()
        line_count = sample.size / len(first)
        limit = calibration.CENTRED_SUM_RATIO * math.sqrt(line_count) * math.hypot(*first)
        if abs(sum(first)) > limit:
            continue
        sample = sample / np.maximum(np.abs(sample).max(2, keepdims=True), 1e-300)
        sizes = np.square(sample).sum(2)
        if np.count_nonzero(sizes) > 2:
            ratios = np.square(sample.sum(2))[sizes > 0] / sizes[sizes > 0]
            if ratios.mean() < calibration.CENTRED_SUM_RATIO**2:
                sides.append(side)
    return sides


def compute_sum_variance(z: Floats) -> float:
    """Return s = 1ᵗGc1 / m: the variance of the row sums, relative to that of independent cells."""
    sums = z.sum(2)
    return float(np.vdot(sums, sums) / z.size)


def find_node_means(z: Floats, symmetric: bool) -> NodeMeans | None:
    """Return the sides whose means differ enough to explain a rejection, or None.

    The variance s of the row sums must be significant as a χ²_m / m, and s - 1 must be a large
    share of the same excess along the leading eigenvector of Gc. Columns are treated alike.
    """
    p, m, _ = z.shape
    sides = []
    shared_shares = []
    for side, lines in (("sender", z), ("receiver", z.swapaxes(1, 2))):
        ratio = compute_sum_variance(lines)
        if compute_chi_square_z_score(m * ratio, m) < calibration.MIN_NODE_MEANS_Z_SCORE:
            continue
        leading = np.linalg.eigvalsh(column_correlation(lines))[-1]
        if ratio - 1 >= calibration.MIN_NODE_MEANS_SHARE * (leading - 1):
            sides.append(side)
            sums = lines.sum(2)
            shared_shares.append(p * np.square(sums.mean(0)).sum() / np.vdot(sums, sums))
    if not sides:
        return None
    # Means that are drawn anew for each replicate leave a share of 1/p in their average.
    mean = "additive" if min(shared_shares) >= (1 + 1 / p) / 2 - 1e-9 else "replicate-additive"
    return NodeMeans(("node",) if symmetric else tuple(sides), mean)
