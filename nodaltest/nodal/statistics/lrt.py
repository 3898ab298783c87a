"""The likelihood ratio statistic T of Volfovsky and Hoff (2015).

T is twice the log likelihood that is gained by freeing the row and column covariances, which are
diagonal under the null. It is computed from Z, the data divided by its standard deviations under
the null (`null_fit`). That leaves T unchanged, and makes the null's fitted covariances identities.
"""

from functools import lru_cache

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.nodal import calibration
from nodaltest.nodal.null_fit import fit_null
from nodaltest.nodal.statistics.flip_flop import flip_flop
from nodaltest.nodal.statistics.score import column_correlation, row_correlation
from nodaltest.nodal.statistics.statistic import FitOptions, Statistic

# A singular value below this is zero. Those of a standardised matrix are about sqrt(m), and
# rounding leaves a true zero at about 1e-15.
SINGULAR = 1e-10

# These angles are arbitrary, so that no real pair of matrices is singular in just that mixture.
_MIXING_ANGLES = (0.7236, 2.1517)

# The error in the null's maximised likelihood is the square of that in its variances, so a fit
# that is wanted only for its value can have a tolerance this many times larger.
_VALUE_TOLERANCE_FACTOR = 1000


def lrt_single(z: Floats, check_rank: bool = False) -> Floats:
    """Return T = -m log det(Z Zᵗ / m) for each standardised matrix.

    This is equation 8 of the paper (section 2.2), T = m (log|Dc| + log|Dr| - log|Y Yᵗ / m|), with
    Z = Dr^(-1/2) Y Dc^(-1/2) for the null's fitted variances Dr and Dc. The determinant comes from
    an LU of Z, because forming Z Zᵗ would square the condition number. With `check_rank`, a matrix
    that is singular but for rounding gets +inf.

    z has shape (batch, m, m).
    """
    m = z.shape[-1]
    # LAPACK wants columns first, so the transpose is copied to it faster.
    _, log_det = np.linalg.slogdet(z.swapaxes(1, 2))
    statistics = m * (m * np.log(m) - 2 * log_det)
    if check_rank:
        statistics[smallest_singular_value(z) < SINGULAR] = np.inf
    return statistics


class LikelihoodRatio(Statistic):
    """The paper's statistic, for any number of replicates."""

    title = "likelihood ratio T"
    blind_spot = "weak dependence, or one correlated pair; --statistic combined sees those better"
    needs_full_rank = True
    has_analytic_null = True

    def value(self, z: Floats, options: FitOptions) -> Floats:
        """Return T for each standardised data set, for z of shape (batch, p, m, m)."""
        p = z.shape[1]
        if options.null_dimensions and p == 1 and not options.fitted_rank:
            return lrt_centred(z[:, 0], options.check_rank)
        if options.null_dimensions and p == 1:
            return lrt_singular(z[:, 0], options.null_dimensions)
        if options.null_dimensions:
            z = remove_null_dimensions(z, options.null_dimensions)
        if p == 1:
            return lrt_single(z[:, 0], options.check_rank)
        if p == 2:
            return lrt_two_replicates(z, options.equal_variances, options.check_rank)
        return flip_flop(z, options.equal_variances, options.tolerance)

    def value_from_raw(self, y: Floats, options: FitOptions) -> Floats | None:
        """Return T by equation 8 as it stands, for single matrices whose rank needs no check.

        This saves dividing each simulated matrix by its deviations. y has shape (batch, p, m, m).
        """
        _, p, m, _ = y.shape
        if p > 1 or options.check_rank or options.mean or options.null_dimensions:
            return None
        variances = fit_null(y, tolerance=_VALUE_TOLERANCE_FACTOR * options.tolerance)
        return m * np.log(variances.row * variances.column).sum(1) + lrt_single(y[:, 0])

    def seconds(self, replicates: int, m: int, is_singular: bool) -> float:
        p = replicates
        if p == 1:
            return 5e-8 * m * m + 3e-10 * m**3 if is_singular else 0.0
        if p == 2:
            return 5e-7 * m * m + 2e-9 * m**3
        iterations = 2 + 100 / p**1.7
        return iterations * (8e-8 * m * m + 5e-9 * p * m * m + 2e-10 * (p + 1.5) * m**3)

    def is_misled_by_reciprocity(self, correlation: float) -> bool:
        return correlation < calibration.LRT_RECIPROCITY


def lrt_singular(z: Floats, null_dimensions: int) -> Floats:
    """Return T = -m Σ log(s² / m) over each matrix's singular values s but the smallest few.

    Node effects make one of them exactly zero, and each latent factor another. This form is not in
    the paper. z has shape (batch, m, m).
    """
    m = z.shape[-1]
    singular_values = np.linalg.svd(z, compute_uv=False)[:, :-null_dimensions]
    statistics = -m * np.log(np.maximum(singular_values, SINGULAR) ** 2 / m).sum(1)
    statistics[singular_values[:, -1] < SINGULAR] = np.inf
    return statistics


def lrt_centred(z: Floats, check_rank: bool) -> Floats:
    """Return `lrt_singular(z, 1)` for matrices with a positive null vector on each side, by LU.

    For the unit vector e = 1 / sqrt(m) and M = Z + e eᵗ, the null vectors are M⁻¹e and M⁻ᵗe. By the
    matrix determinant lemma, the product of the other singular values is
    |det M| ‖M⁻¹e‖ ‖M⁻ᵗe‖. z has shape (batch, m, m).
    """
    m = z.shape[-1]
    bordered, unit = z + 1 / m, np.full((1, m, 1), m**-0.5)
    statistics = lrt_single(bordered, check_rank) - m * np.log(m)
    regular = np.isfinite(statistics)
    for matrices in (bordered[regular], bordered[regular].swapaxes(1, 2)):
        statistics[regular] -= m * np.log(np.square(np.linalg.solve(matrices, unit)).sum((1, 2)))
    return statistics


def remove_null_dimensions(z: Floats, count: int) -> Floats:
    """Return Uᵗ Z_k V, where U and V are the eigenvectors of Gr and Gc but the `count` last.

    z has shape (batch, p, m, m), and the result (batch, p, m - count, m - count). It is scaled to
    keep a mean square of 1, as far as the removed dimensions were empty.
    """
    m = z.shape[-1]
    left = np.linalg.eigh(row_correlation(z))[1][:, None, :, count:]
    right = np.linalg.eigh(column_correlation(z))[1][:, None, :, count:]
    return left.swapaxes(2, 3) @ z @ (right * ((m - count) / m))


def lrt_two_replicates(z: Floats, equal_variances: bool, check_rank: bool) -> Floats:
    """Return T for two replicates, in closed form; flip-flop would take thousands of iterations.

    With λ the generalised eigenvalues of (Z₂, Z₁),

        T = m² s - 2m [2 log|det Z₁| + Σ log(1 + exp(s) |λ|²) - m log 2m],

    where s is the log ratio of the replicates' variances: 0 if they are equal, and otherwise the
    value that maximises T. This form is not in the paper. z has shape (batch, 2, m, m).
    """
    statistics = _lrt_from_mixture(z, equal_variances, _MIXING_ANGLES[0], check_rank)
    if check_rank:
        # An unbounded likelihood gives a value made of rounding, which another angle changes.
        again = _lrt_from_mixture(z, equal_variances, _MIXING_ANGLES[1], check_rank)
        statistics[~np.isclose(statistics, again, rtol=1e-5, atol=1e-5)] = np.inf
    return statistics


def _lrt_from_mixture(z: Floats, equal_variances: bool, angle: float, check_rank: bool) -> Floats:
    """Evaluate the formula of `lrt_two_replicates`, inverting cos(angle) Z₁ + sin(angle) Z₂.

    Inverting a mixture allows either replicate alone to be singular.
    """
    m = z.shape[-1]
    cos, sin = np.cos(angle), np.sin(angle)
    mixture = cos * z[:, 0] + sin * z[:, 1]
    complement = cos * z[:, 1] - sin * z[:, 0]
    _, log_det = np.linalg.slogdet(mixture)
    singular = np.isinf(log_det)
    if check_rank:
        singular |= smallest_singular_value(mixture) < SINGULAR
    mixture[singular] = np.eye(m)
    eigenvalues = np.linalg.eigvals(np.linalg.solve(mixture, complement))
    # Rotating back gives the squared eigenvalues of Z₁ and of Z₂, each relative to the mixture.
    first = np.abs(cos - sin * eigenvalues) ** 2
    second = np.abs(sin + cos * eigenvalues) ** 2

    log_ratio = np.zeros(len(z)) if equal_variances else _log_variance_ratio(first, second)
    log_sum = np.log(first + np.exp(log_ratio)[:, None] * second).sum(1)
    statistics = m * m * log_ratio - 2 * m * (2 * log_det + log_sum - m * np.log(2 * m))
    unbounded = np.abs(log_ratio) > -2 * np.log(SINGULAR)
    statistics[singular | unbounded] = np.inf
    return statistics


def _log_variance_ratio(first: Floats, second: Floats) -> Floats:
    """Return the s that minimises mean(log(first + exp(s) second)) - s / 2, by bisection.

    `first` and `second` have shape (batch, m).
    """
    log_ratio = np.zeros(len(first))
    step = 32.0
    for _ in range(32):
        weighted = np.exp(log_ratio)[:, None] * second
        slope = (weighted / (first + weighted)).mean(1) - 0.5
        # A flat end is a bound that is approached but not attained: stop there.
        log_ratio -= np.where(np.abs(slope) > 1e-12, step * np.sign(slope), 0)
        step /= 2
    return log_ratio


def smallest_singular_value(z: Floats) -> Floats:
    """Estimate each matrix's smallest singular value within a small factor, with one LU.

    The length of Z⁻¹ b is dominated by that value for almost any b. z has shape (batch, m, m).
    """
    try:
        solved = np.linalg.solve(z, _probe_vectors(z.shape[-1]))
    except np.linalg.LinAlgError:
        if len(z) == 1:
            return np.zeros(1)
        return np.concatenate([smallest_singular_value(matrix[None]) for matrix in z])
    with np.errstate(over="ignore"):
        return np.fmax(np.sqrt(2 / np.square(solved).sum((1, 2))), 0)


@lru_cache(maxsize=4)
def _probe_vectors(m: int) -> Floats:
    """Return four fixed vectors with no pattern, as (1, m, 4), without importing numpy.random."""
    return np.sin(np.arange(1, 4 * m + 1) ** 2.0).reshape(1, m, 4)
