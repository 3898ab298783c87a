"""An approximate null for T of one directed matrix, which is not in the paper.

Mauchly's sphericity statistic is T plus the statistic for unequal row and column variances. The
latter is very nearly two independent Bartlett statistics, very nearly independent of T. Dividing
their known moment generating functions gives that of X = T / m: with h = -s,

    log M(s) = Σ_k [lnΓ(k/2 + h) - lnΓ(k/2)] - 2m [lnΓ(m/2 + h) - lnΓ(m/2)]
               - [mh log m + lnΓ(m²/2) - lnΓ(m²/2 + mh)],    k = 1, ..., m.

The tail is P(X > x) = (1 / 2πi) ∫ M(s) exp(-sx) / s ds, along a vertical line. M has its first
poles at s = 1/2 and s = 1.
"""

import math
from functools import cached_property

import numpy as np

from nodaltest.arrays import Floats

# Each contour runs 1/4 from the nearest pole, so the trapezoid rule errs by exp(-π/(2 × step)).
_CONTOUR_STEP = 0.05


class SingleMatrixNull:
    """The null of T for `dimension` nodes, with the interface of `EmpiricalNull`."""

    draws = None
    pvalue_floor = least_pvalue = 1e-300

    def __init__(self, dimension: int) -> None:
        from scipy.special import digamma, polygamma

        m = dimension
        self.m = m
        self._half_degrees = np.arange(1, m + 1) / 2
        common = m * (math.log(m) - digamma(m * m / 2))
        self.mean = m * float(common + 2 * m * digamma(m / 2) - digamma(self._half_degrees).sum())
        self.deviation = m * math.sqrt(
            polygamma(1, self._half_degrees).sum()
            - 2 * m * polygamma(1, m / 2)
            + m * m * polygamma(1, m * m / 2)
        )

    def upper_tail(self, statistics: Floats) -> Floats:
        """Return P(T > t) for each t in the vector `statistics`."""
        x = (np.asarray(statistics, dtype=float) - self.mean) / self.m
        tail = np.empty_like(x)
        high = x > 0
        # Passing a pole adds its residue: 1 at s = 0, and at s = 1/2 the tail's leading term.
        # That term is in closed form, so far tails keep their relative accuracy.
        if high.any():
            leading = np.exp(self._log_residue - x[high] / 2)
            tail[high] = leading + self._integrate(self._upper_contour, x[high])
        if not high.all():
            tail[~high] = 1 + self._integrate(self._lower_contour, x[~high])
        return np.clip(tail, self.pvalue_floor, 1)

    def critical_value(self, alpha: float) -> float:
        """Return the value that T exceeds with probability `alpha`, by bisection."""
        low, high = 0.0, self.mean + 1500 * self.m
        for _ in range(50):
            middle = (low + high) / 2
            if self.upper_tail(np.array([middle]))[0] > alpha:
                low = middle
            else:
                high = middle
        return high

    quantile = critical_value

    def _log_mgf(self, s: Floats, skip: int = 0) -> Floats:
        """Return log E exp(s (X - EX)) for each s, less the first `skip` factors Γ(k/2 - s)."""
        from scipy.special import loggamma

        m = self.m
        h = -s
        common = m * h * math.log(m) + loggamma(m * m / 2) - loggamma(m * m / 2 + m * h)
        sphericity = (
            loggamma(self._half_degrees[skip:] + h[:, None]).sum(1)
            - loggamma(self._half_degrees).sum()
        )
        bartlett = m * (loggamma(m / 2 + h) - loggamma(m / 2))
        return sphericity - common - 2 * bartlett + h * self.mean / m

    @cached_property
    def _log_residue(self) -> float:
        """The log coefficient of exp(-x / 2), the term that the pole at 1/2 adds to the tail."""
        return float(self._log_mgf(np.array([0.5]), skip=1)[0]) + math.log(2)

    @cached_property
    def _upper_contour(self) -> tuple[Floats, Floats]:
        return self._contour(0.75)

    @cached_property
    def _lower_contour(self) -> tuple[Floats, Floats]:
        return self._contour(-0.25)

    def _contour(self, real_part: float) -> tuple[Floats, Floats]:
        """Return points s on the upper half of the line Re s = real_part, and their weights.

        Both are complex, of shape (points,). A weight is M(s) / s × step / π, so it already holds
        all of the integrand but exp(-sx). The lower half of the line is the conjugate of the
        upper, which makes the integral Re Σ weight × exp(-sx).
        """
        # M decays like a normal's for large m, and only like a power for small m.
        height = 4 + 400 / self.m
        s = real_part + 1j * np.arange(_CONTOUR_STEP / 2, height, _CONTOUR_STEP)
        return s, np.exp(self._log_mgf(s)) / s * _CONTOUR_STEP / math.pi

    @staticmethod
    def _integrate(contour: tuple[Floats, Floats], x: Floats) -> Floats:
        """Return the inversion integral along a contour, for each x in a vector."""
        s, weights = contour
        return (np.exp(-np.outer(x, s)) @ weights).real
