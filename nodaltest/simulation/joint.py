"""One p-value from several statistics: the Monte Carlo test of the largest standardised one.

This is the max-T test of Westfall and Young (1993). It is exact whenever the data and the draws are
exchangeable, however the statistics depend on each other.
"""

from dataclasses import dataclass

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.simulation.empirical import EmpiricalNull


@dataclass(frozen=True)
class JointNull:
    """Each statistic's `z`, the data's largest less its handicap, and that maximum's null."""

    z: Floats
    max_z: float
    distribution: EmpiricalNull

    @classmethod
    def of(cls, observed: Floats | None, draws: Floats, handicaps: Floats) -> JointNull:
        """Compare the `observed` statistics, of shape (k,), with `draws`, of shape (draw, k).

        `handicaps` are taken off the standardised statistics, so that some have a smaller part of
        the level. `observed` is None for data that the fit reproduces, which ranks below every
        draw.
        """
        if observed is None:
            return cls(np.zeros(draws.shape[1]), -1.0, EmpiricalNull.from_draws(draws[:, 1].copy()))
        maxima = largest_z(np.vstack([observed, draws]), handicaps)
        z = (observed - draws.mean(0)) / _deviations(draws)
        return cls(z, float(maxima[0]), EmpiricalNull.from_draws(maxima[1:]))

    @property
    def pvalue(self) -> float:
        return float(self.distribution.upper_tail(np.array([self.max_z]))[0])


def largest_z(together: Floats, handicaps: Floats) -> Floats:
    """Return each row's largest z less its handicap. `together` has shape (1 + draws, k).

    Standardising over the data and the draws together keeps them exchangeable.
    """
    standard = (together - together.mean(0)) / _deviations(together)
    return (standard - handicaps).max(1)


def _deviations(statistics: Floats) -> Floats:
    """Return each column's standard deviation, with a floor under which it is only rounding."""
    return np.maximum(statistics.std(0), 1e-5 * np.abs(statistics).mean(0) + 1e-12)
