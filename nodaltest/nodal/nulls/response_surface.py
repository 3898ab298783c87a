"""An approximate null for T with replicates, or of an undirected matrix. It is not in the paper.

With p replicates on m nodes, T is nearly the sum of two classical likelihood ratio tests of
independence, one for the rows and one for the columns. Each is -n log det R, for the correlations R
of m variables with n = m p observations, and its cumulants are known exactly. For one undirected
matrix, the baseline is instead the null of a directed one (`single_matrix`).

The mean, standard deviation and skewness of T differ a little from the baseline's. Each difference
is a response surface, a sum of powers of m and p that was fitted to simulations, as MacKinnon
(1994) did for unit-root tests. The null is the shifted gamma distribution (Pearson's type III) with
the three corrected moments.

For one matrix T is -2m log |det Z| plus a constant, and |det Z| is below ε with a probability
proportional to ε. So the far tail falls as exp(-T / 2m), which is slower than the gamma's, and an
exponential replaces it there.

`make surface` fits the coefficients, which are in `surface_coefficients`.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.nodal import calibration
from nodaltest.nodal.nulls.single_matrix import SingleMatrixNull
from nodaltest.nodal.nulls.surface_coefficients import REPLICATES, UNDIRECTED_MATRIX
from nodaltest.nodal.tables.key import NullKey

# A term is (i, j, conditions). It is (10/m)^i (2/p)^j where all its conditions hold, and else 0.
Term = tuple[float, int, tuple[str, ...]]
Surface = Mapping[Term, float]


class Moments(NamedTuple):
    """The mean, standard deviation and skewness of a distribution."""

    mean: float
    deviation: float
    skewness: float


def baseline_moments(key: NullKey) -> Moments:
    """Return the moments that the surfaces correct."""
    if key.replicates == 1:
        return _symmetric_matrix_moments(key.dimension)
    return _classical_moments(key)


def _symmetric_matrix_moments(m: int) -> Moments:
    """Return the moments of T for a directed matrix, changed as symmetry changes them for large m.

    The log determinant of a symmetric normal matrix has twice the variance, and a mean that is
    higher by log(m) / 4 (Tao and Vu, 2012). T is -2m times that log determinant.
    """
    from scipy.special import polygamma

    directed = SingleMatrixNull(m)
    deviation = math.sqrt(2) * directed.deviation
    third = -(m**3) * float(polygamma(2, np.arange(1, m + 1) / 2).sum())
    return Moments(directed.mean - m * math.log(m) / 2, deviation, third / deviation**3)


def _classical_moments(key: NullKey) -> Moments:
    """Return the moments of the sum of the classical tests for the rows and for the columns.

    Under independence det R is a product of Beta((n - j)/2, j/2) variables, for j from 1 to m - 1.
    So, with ψ the polygamma function, the k-th cumulant of one test is

        κ_k = (-n)^k Σ_j [ψ_(k-1)((n - j)/2) - ψ_(k-1)(n/2)].

    The two tests are taken as independent for directed data. For undirected data they are equal.
    """
    from scipy.special import polygamma

    n = float(key.dimension * key.replicates)
    halves = (n - np.arange(1, key.dimension)) / 2
    cumulants = []
    for k in (1, 2, 3):
        one_test = (-n) ** k * (polygamma(k - 1, halves) - polygamma(k - 1, n / 2)).sum()
        cumulants.append(float(2**k * one_test if key.symmetric else 2 * one_test))
    mean, variance, third = cumulants
    return Moments(mean, math.sqrt(variance), third / variance**1.5)


def term_value(term: Term, key: NullKey) -> float:
    """Return the value of one term of a surface, for data of this size and kind."""
    nodes_power, replicates_power, conditions = term
    holds = {
        "symmetric": key.symmetric,
        "missing_diagonal": key.diagonal == "missing",
        "equal_variances": key.replicate_variances == "equal",
        "two_replicates": key.replicates == 2,
    }
    if not all(holds[condition] for condition in conditions):
        return 0.0
    return (10 / key.dimension) ** nodes_power * (2 / key.replicates) ** replicates_power


def surface_value(surface: Surface, key: NullKey) -> float:
    """Return the sum of a surface's terms, each times its coefficient."""
    return sum(coefficient * term_value(term, key) for term, coefficient in surface.items())


class ResponseSurfaceNull:
    """The null of T for the key's data, with the interface of `EmpiricalNull`.

    T is taken to be location + scale × G, where G has a standard gamma distribution.
    """

    draws = None
    pvalue_floor = least_pvalue = calibration.SMALLEST_SURFACE_PVALUE

    def __init__(self, key: NullKey) -> None:
        surfaces = REPLICATES if key.replicates > 1 else UNDIRECTED_MATRIX
        correction = {name: surface_value(surface, key) for name, surface in surfaces.items()}
        baseline = baseline_moments(key)
        self.mean = baseline.mean + key.dimension * correction["mean"]
        self.deviation = baseline.deviation * math.exp(correction["deviation"])
        self.skewness = baseline.skewness + correction["skewness"]

        self._shape = 4 / self.skewness**2
        self._scale = self.deviation * self.skewness / 2
        self._location = self.mean - self._shape * self._scale

        # Beyond this tail probability, the tail is exponential with this scale.
        self._splice_tail = calibration.EXPONENTIAL_TAIL if key.replicates == 1 else 0.0
        self._tail_scale = calibration.EXPONENTIAL_TAIL_SCALE * key.dimension

    def upper_tail(self, statistics: Floats) -> Floats:
        """Return P(T > t) for each t in the vector `statistics`, or the floor if that is larger."""
        from scipy.special import gammaincc

        tail = gammaincc(self._shape, np.maximum((statistics - self._location) / self._scale, 0))
        if self._splice_tail:
            excess = np.maximum(statistics - self.critical_value(self._splice_tail), 0)
            tail = np.where(
                excess > 0, self._splice_tail * np.exp(-excess / self._tail_scale), tail
            )
        return np.maximum(tail, self.pvalue_floor)

    def critical_value(self, alpha: float) -> float:
        """Return the value that T exceeds with probability `alpha`."""
        from scipy.special import gammainccinv

        gamma_tail = max(alpha, self._splice_tail)
        quantile = self._location + self._scale * float(gammainccinv(self._shape, gamma_tail))
        return quantile + self._tail_scale * math.log(gamma_tail / alpha)

    quantile = critical_value
