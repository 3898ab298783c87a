"""The outcome of comparing one fit's statistics with their draws from the null."""

from dataclasses import dataclass

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.simulation.draws import Costed, default_draws
from nodaltest.simulation.joint import JointNull
from nodaltest.structure.dimensions import signal_shares

# By default a test takes the most of these draws that fit in about so many seconds.
DRAW_COUNTS = (999, 499, 199, 99)
BUDGET_SECONDS = 10


@dataclass(frozen=True, kw_only=True)
class NullTest:
    """A p-value, and the dimensions that stand out from the null's noise.

    Attributes
    ----------
    null_draws
        The statistics of each draw, of shape (draw, statistic): the cycles, the leading
        eigenvalue, and then those that `extra_statistics` names.
    joint_null
        The data's z-scores, and the null distribution of the largest.
    pvalue, alpha
        The p-value and the level.
    eigenvalues, truncated
        The largest eigenvalues of ZZᵗ, as shares of their sum, and whether more of them stand out
        than the engine computes.
    null_leading
        The largest such share in each draw.
    aspect
        The residual matrix's shorter side over its longer, with any layers side by side.
    max_draws
        The number of draws that a sequential test could have taken.
    """

    null_draws: Floats
    joint_null: JointNull
    pvalue: float
    alpha: float
    eigenvalues: Floats
    null_leading: Floats
    aspect: float
    extra_statistics: tuple[str, ...]
    max_draws: int
    truncated: bool = False

    @property
    def rejects(self) -> bool:
        return self.pvalue <= self.alpha

    @property
    def stopped_early(self) -> bool:
        return len(self.null_draws) < self.max_draws

    @property
    def threshold(self) -> float:
        """Return the share above which an eigenvalue counts as a dimension."""
        return noise_threshold(self.null_leading, self.alpha)

    @property
    def dimensions(self) -> int:
        """Return the number of eigenvalues above the threshold, or 0 if the test does not reject.

        A rejection takes at least one dimension, even where none stands out by itself.
        """
        if not self.rejects:
            return 0
        return max(1, int(np.count_nonzero(self.eigenvalues > self.threshold)))

    @property
    def signal(self) -> Floats:
        """Return each dimension's share of the variation, net of the noise that it holds."""
        return self._net_of_noise(self.eigenvalues[: self.dimensions])

    @property
    def signal_left(self) -> float:
        """Return the signal share of all dimensions, which in a rejection is never zero.

        Structure that was detected counts for at least as much as the faintest visible dimension.
        """
        if not self.rejects:
            return 0.0
        # An eigenvalue at the edge of the noise holds the critical signal of a spiked matrix.
        root_aspect = self.aspect**0.5
        critical = float(self.null_leading.mean()) * root_aspect / (1 + root_aspect) ** 2
        return max(float(self.signal.sum()), critical)

    def _net_of_noise(self, shares: Floats) -> Floats:
        return signal_shares(shares, float(self.null_leading.mean()), self.aspect)


def noise_threshold(null_leading: Floats, alpha: float) -> float:
    """Return the 1 - α quantile of the draws' leading eigenvalue, as in parallel analysis."""
    return float(np.quantile(null_leading, 1 - alpha, method="higher"))


def affordable_draws(sampler: Costed) -> int:
    """Return the default number of draws, from the sampler's estimate of what one costs."""
    return default_draws(sampler, DRAW_COUNTS, BUDGET_SECONDS)
