"""The combined statistic C, which is not in the paper: the largest of four `components`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.nodal import calibration
from nodaltest.nodal.statistics.components import COMPONENTS, compute_component_scores
from nodaltest.nodal.statistics.statistic import FitOptions, Statistic

MEANS_INDEX, PAIR_INDEX = map(list(COMPONENTS).index, ("means", "pair"))


@dataclass(frozen=True)
class Combined(Statistic):
    """C = max (score - location) / scale, over the components.

    The rank of one component's term in the null of C is its p-value, adjusted for all four
    (Westfall and Young, 1993). The defaults are for normal data, and `calibrate` is for any other.
    """

    locations: tuple[float, ...] = (0.0,) * len(COMPONENTS)
    scales: tuple[float, ...] = (1.0,) * len(COMPONENTS)
    may_be_skewed: bool = False

    title = "combined statistic C"
    blind_spot = "a near-exact relation among several nodes; --statistic lrt sees that better"
    needs_full_rank = False
    needs_skewed_null = True
    decimals = 2

    def value(self, z: Floats, options: FitOptions) -> Floats:
        return self.compute_terms(z, options).max(1)

    def compute_terms(self, z: Floats, options: FitOptions) -> Floats:
        """Return each component's term, as (batch, 4), for z of shape (batch, p, m, m)."""
        scores = compute_component_scores(z, options.symmetric, self.may_be_skewed)
        if options.null_dimensions > options.fitted_rank:
            # Node effects were fitted, and leave only the error of their weights in the means.
            scores[:, MEANS_INDEX] = -np.inf
        return (scores - self.locations) / self.scales

    def calibrate(self, evaluate_pilot: Callable[[Statistic], Floats]) -> Combined:
        """Return the statistic with each score standardised over the pilot's data sets."""
        scores = np.ma.masked_invalid(evaluate_pilot(_ComponentScores(may_be_skewed=True)))
        scales = np.maximum(scores.std(0).filled(1), calibration.MIN_COMPONENT_SCALE)
        return Combined(
            tuple(scores.mean(0).filled(0).tolist()), tuple(scales.tolist()), may_be_skewed=True
        )

    def seconds(self, replicates: int, m: int, is_singular: bool) -> float:
        return min(replicates, 2) * (5e-8 * m * m + 1e-10 * m**3)

    def is_misled_by_reciprocity(self, correlation: float) -> bool:
        return abs(correlation) > calibration.SCORE_RECIPROCITY


class _ComponentScores(Combined):
    """All four scores of each data set, for a pilot."""

    outputs = (len(COMPONENTS),)

    def value(self, z: Floats, options: FitOptions) -> Floats:
        return self.compute_terms(z, options)
