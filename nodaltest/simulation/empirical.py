"""A Monte Carlo null distribution, held as order statistics."""

import math
from dataclasses import dataclass

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.errors import UnfitError

# A table keeps so many of the largest draws, and below them ranks in this ratio.
_TOP_KEPT = 1000
_RANK_SPACING = 1.005
_USUAL_LEVELS = (0.5, 0.25, 0.2, 0.1, 0.05, 0.025, 0.02, 0.01, 0.005, 0.001, 0.0001)

# Draws this close to the statistic equal it. That is well above the error of the fits.
_EQUAL_WITHIN = 1e-6
_MANY_IN_THE_TAIL = 100


@dataclass(frozen=True)
class EmpiricalNull:
    """`values[i]` is the `ranks[i]`-th smallest of `draws` statistics.

    A draw that was singular or did not converge is +inf, so it counts against rejection.
    """

    values: Floats
    ranks: Integers
    draws: int
    mean: float
    deviation: float

    @classmethod
    def from_draws(cls, statistics: Floats, *, thin: bool = False) -> EmpiricalNull:
        """Make the null of a vector of draws, which is sorted in place.

        `thin` keeps only the ranks that a table stores.
        """
        draws = len(statistics)
        finite = statistics[: draws - sort_and_count_failed(statistics)]
        if len(finite) < 2:
            raise UnfitError(
                "the statistic cannot be computed on data like this under the null: the fits "
                "are singular or do not converge"
            )
        ranks = _stored_ranks(draws) if thin else np.arange(1, draws + 1)
        mean = float(finite.mean())
        # In pieces, because numpy.std would hold a second copy of the draws.
        pieces = np.array_split(finite, 1 + len(finite) // 65536)
        variance = sum(np.square(piece - mean).sum() for piece in pieces) / len(finite)
        return cls(statistics[ranks - 1], ranks, draws, mean, math.sqrt(variance))

    def upper_tail(self, statistics: Floats) -> Floats:
        """Return the p-value (b + 1)/(S + 1) of each statistic (Phipson and Smyth, 2010).

        b counts those of the S draws that are at least as large. It is rounded up between stored
        ranks.
        """
        below = np.searchsorted(self.values, get_tie_threshold(statistics))
        surely_smaller = np.where(below > 0, self.ranks[below - 1], 0)
        return (self.draws - surely_smaller + 1) / (self.draws + 1)

    @property
    def pvalue_floor(self) -> float:
        """The p-value of a statistic above every draw."""
        return 1 / (self.draws + 1)

    @property
    def least_pvalue(self) -> float:
        """The smallest p-value that data can get, allowing for failed draws and equal values.

        If several draws equal the largest, the null is taken to have no room above it.
        """
        finite = self.values[: np.searchsorted(self.values, np.inf)]
        at_top = float(self.upper_tail(finite[-1:])[0])
        above = (self.draws - int(self.ranks[len(finite) - 1]) + 1) / (self.draws + 1)
        return at_top if (at_top - above) * (self.draws + 1) > 1.5 else above

    def quantile(self, tail: float) -> float:
        """Return the quantile at 1 − tail by the paper's rule, which inverts the empirical CDF."""
        return self._at_rank(_quantile_rank(self.draws, tail))

    def critical_value(self, alpha: float) -> float:
        """Return the value above which the test rejects.

        With many draws in the tail this is the paper's quantile. That can be one rank too low,
        which among few draws matters, so there it is the rank at which the p-value reaches alpha.
        """
        if alpha * self.draws >= _MANY_IN_THE_TAIL:
            return self.quantile(alpha)
        rank = _quantile_rank(self.draws + 1, alpha)
        return self._at_rank(rank) if rank <= self.draws else math.inf

    def quantile_error(self, alpha: float) -> float:
        """Return a quantile's standard error, from the draws two binomial deviations each side."""
        centre = self.draws * (1 - alpha)
        spread = math.sqrt(self.draws * alpha * (1 - alpha))
        low, high = np.interp([centre - 2 * spread, centre + 2 * spread], self.ranks, self.values)
        return (float(high) - float(low)) / 4

    def _at_rank(self, rank: int) -> float:
        return float(self.values[np.searchsorted(self.ranks, rank)])


def get_tie_threshold(statistics: Floats | float) -> Floats:
    """Return the least value of a draw that counts as being at least each statistic."""
    return np.asarray(statistics - _EQUAL_WITHIN * (1 + np.abs(statistics)))


def sort_and_count_failed(statistics: Floats) -> int:
    """Sort in place, with draws that were singular or did not converge last, as +inf."""
    statistics.sort()
    first_failed = int(np.searchsorted(statistics, np.inf))
    statistics[first_failed:] = np.inf
    return len(statistics) - first_failed


def _quantile_rank(draws: int, alpha: float) -> int:
    # In floating point, 100000 * (1 - 0.05) need not be 95000.
    return max(1, draws - math.floor(draws * alpha * (1 + 1e-14)))


def _stored_ranks(draws: int) -> Integers:
    """Return the ranks that a table keeps: all near the top, and ever fewer further down."""
    from_top = list(range(1, min(draws, _TOP_KEPT) + 1))
    while from_top[-1] < draws:
        from_top.append(min(draws, int(from_top[-1] * _RANK_SPACING)))
    # The rank above each usual quantile can be the one at which p reaches that level.
    usual = [_quantile_rank(draws, alpha) + step for alpha in _USUAL_LEVELS for step in (0, 1)]
    return np.unique(np.minimum([*(draws + 1 - np.array(from_top)), *usual], draws))
