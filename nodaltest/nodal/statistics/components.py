"""The four components of the combined statistic, each as an approximate normal deviate.

The approximations only weigh the components against each other; the null of their maximum is
simulated. Stored tables depend on every constant here, so a changed formula needs a new name.

Throughout, z has shape (batch, p, m, m), n = mp, and G is the correlation matrix of the rows or of
the columns. A directed network has these two *sides*, and an undirected one has one.
"""

import math
from functools import lru_cache

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.nodal.statistics.score import column_correlation, row_correlation

# What each component finds, in the order of `compute_component_scores`.
COMPONENTS = {
    "means": "node means that differ",
    "pair": "two nodes that move together",
    "score": "many weak dimensions",
    "leading": "one strong dimension",
}

# The Tracy-Widom law is nearly that of scale × χ² - shift, with these degrees (Chiani, 2014).
_TRACY_WIDOM_DEGREES, _TRACY_WIDOM_SCALE, _TRACY_WIDOM_SHIFT = 92.892, 0.093027, 9.84801
# The pair's score is exact at its median and at this tail, each component's share of a 5% level.
_ANCHOR_TAIL = 0.0125
# The noise in ν lowers that score by about this over sqrt(n), in simulations of 5 to 160 nodes.
_PAIR_OFFSET = 1.3
# Duplicate rows get a finite score.
_MAX_SQUARED_CORRELATION = 1 - 1e-12


def compute_chi_square_z_score[Value: (float, Floats)](chi_square: Value, degrees: float) -> Value:
    """Return the normal deviate of a chi-square variable, by Wilson and Hilferty's cube root."""
    variance = 2 / (9 * degrees)
    return (np.cbrt(chi_square / degrees) - 1 + variance) / math.sqrt(variance)


def compute_component_scores(z: Floats, symmetric: bool, may_be_skewed: bool = False) -> Floats:
    """Return the score of each of the `COMPONENTS`, as (batch, 4)."""
    _, p, m, _ = z.shape
    correlations = compute_side_correlations(z, symmetric)
    # The two sides of one matrix have the same eigenvalues.
    eigenvalues = np.linalg.eigvalsh(correlations[:, : 1 if p == 1 else 2])[..., -1].max(1) + 1
    squared_norms = np.einsum("bsij,bsij->bs", correlations, correlations)
    if may_be_skewed:
        correlations = discount_skewness(correlations, z)
    largest = np.maximum(correlations.max((2, 3)), -correlations.min((2, 3)))
    scores = (
        _compute_means_score(z, symmetric),
        compute_pair_scores(largest, squared_norms[:, ::-1], p, m, symmetric).max(1),
        _compute_norm_score(squared_norms.mean(1), p, m, symmetric),
        _compute_leading_score(eigenvalues, p, m, symmetric),
    )
    return np.stack(scores, axis=1)


def compute_side_correlations(z: Floats, symmetric: bool) -> Floats:
    """Return G - I for the rows and, if directed, for the columns, as (batch, sides, m, m)."""
    m = z.shape[-1]
    sides = [column_correlation(z)] if symmetric else [row_correlation(z), column_correlation(z)]
    correlations = np.stack(sides, axis=1)
    correlations[..., range(m), range(m)] = 0
    return correlations


def discount_skewness(correlations: Floats, z: Floats) -> Floats:
    """Return each |r| of the sides, shrunk if r lies in the long tail of its own null.

    Two independent rows of skewness γ and γ' give r a skewness of γγ' / sqrt(n), which sign flips
    erase. Wilson and Hilferty's cube root removes it: the deviate sqrt(-log(1 - r²)) is multiplied
    by 3 / (c² + c + 1), where c³ = 1 + max(0, rγγ' / 2).
    """
    cubes = z * z * z
    skewness = np.stack([cubes.mean((1, 3)), cubes.mean((1, 2))][: correlations.shape[1]], axis=1)
    products = correlations * skewness[..., None] * skewness[..., None, :]
    roots = np.cbrt(1 + np.maximum(products, 0) / 2)
    logarithms = np.log1p(-np.minimum(np.square(correlations), _MAX_SQUARED_CORRELATION))
    return np.sqrt(-np.expm1(logarithms * np.square(3 / (roots * (roots + 1) + 1))))


def compute_pair_scores(
    correlations: Floats, other_squared_norms: Floats, p: int, m: int, symmetric: bool
) -> Floats:
    """Return each correlation's score as the largest among all the pairs.

    Correlated columns leave two rows ν = n / max(1, ‖G‖² / m - (m - 1) / n) independent values,
    where G is the columns' (Efron, 2009). `other_squared_norms` holds that ‖G - I‖². Then r has the
    normal deviate u = sqrt(-(ν - 3/2) log(1 - r²)) (Wallace, 1959), and the logarithm of the
    largest u is nearly normal.
    """
    n = m * p
    effective_count = n / np.maximum(1, 1 + other_squared_norms / m - (m - 1) / n)
    squares = np.minimum(np.square(correlations), _MAX_SQUARED_CORRELATION)
    squared_deviates = np.maximum(effective_count - 1.5, 0) * -np.log1p(-squares)
    location, scale = _compute_log_maximum_moments(m * (m - 1) // (2 if symmetric else 1))
    with np.errstate(divide="ignore"):
        return (np.log(squared_deviates) / 2 - location) / scale + _PAIR_OFFSET / math.sqrt(n)


@lru_cache(maxsize=16)
def _compute_log_maximum_moments(count: int) -> tuple[float, float]:
    """Return the location and scale of log max |u|, among `count` independent normal variables."""
    from statistics import NormalDist

    quantile = NormalDist().inv_cdf
    median, anchor = (
        math.log(-quantile(-math.expm1(math.log1p(-tail) / count) / 2))
        for tail in (0.5, _ANCHOR_TAIL)
    )
    return median, (anchor - median) / -quantile(_ANCHOR_TAIL)


def _compute_means_score(z: Floats, symmetric: bool) -> Floats:
    """Score the variances of the row sums and of the column sums, which add up to a χ².

    These are 1ᵗG1 with each replicate's sums centred, so that an overall mean does not move them.
    """
    _, p, m, _ = z.shape
    # Symmetry correlates the sums, so centring takes more of their variance.
    sides = [z.sum(3) * math.sqrt(m / (m - 1))] if symmetric else [z.sum(3), z.sum(2)]
    chi_square = np.var(sides, axis=3).sum((0, 2))
    return compute_chi_square_z_score(chi_square, len(sides) * p * (m - 1))


def _compute_norm_score(squared_norms: Floats, p: int, m: int, symmetric: bool) -> Floats:
    """Score the sides' mean ‖G - I‖², which is Q / n, as a χ² with its mean and variance.

    Those tend to (m - 1) / p and 4 (1 + 1/p) / (sides p²). Standardising shrinks them by powers
    of n / (n + 2).
    """
    shrinkage = m * p / (m * p + 2)
    mean = (m - 1) / p * shrinkage
    variance = (4 if symmetric else 2) * (1 + 1 / p) / p**2 * (m - 1) / m * shrinkage**4
    degrees = 2 * mean**2 / variance
    return compute_chi_square_z_score(squared_norms * (degrees / mean), degrees)


def _compute_leading_score(eigenvalues: Floats, p: int, m: int, symmetric: bool) -> Floats:
    """Score the largest eigenvalue λ of G by the Tracy-Widom law, as in Johnstone (2001).

    The trace of G is fixed at m, which holds λ back, so λ m / (m + 1 - λ) stands for it.
    """
    row_root, column_root = math.sqrt(m * p - 0.5), math.sqrt(m - 0.5)
    total = row_root + column_root
    scale = total * math.cbrt(1 / row_root + 1 / column_root)
    if symmetric and p == 1:
        scale *= math.cbrt(4)  # the edge of a Wigner matrix fluctuates more
    # The null fit's tolerance can take λ just past m, but not past m + 1.
    stretched = eigenvalues * m / (m + 1 - eigenvalues)
    deviates = (m * p * stretched - total**2) / scale
    chi_square = (deviates + _TRACY_WIDOM_SHIFT) / _TRACY_WIDOM_SCALE
    return compute_chi_square_z_score(chi_square, _TRACY_WIDOM_DEGREES)
