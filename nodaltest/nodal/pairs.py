"""Adjusted p-values for the correlation of each pair of senders, and of each pair of receivers.

A pair's p-value is the rank of its score in the null of the combined statistic. That null is of the
largest score of any pair or component, so one wrong pair or more is named with probability alpha.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.nodal.nulls import NULLS
from nodaltest.nodal.nulls.method import ChosenNull, FittedData
from nodaltest.nodal.statistics.combined import PAIR_INDEX, Combined
from nodaltest.nodal.statistics.components import (
    compute_pair_scores,
    compute_side_correlations,
    discount_skewness,
)

if TYPE_CHECKING:
    from nodaltest.nodal.result import Details


class PairTests(NamedTuple):
    """The node indices, correlation and adjusted p-value of each pair, the strongest first."""

    first: Integers
    second: Integers
    correlations: Floats
    pvalues: Floats


def compute_pair_tests(details: Details) -> list[PairTests]:
    """Return the tests of the senders' pairs and, if directed, those of the receivers'.

    The p-values are NaN if the null of the combined statistic is not available.
    """
    z, symmetric = details.fit.standardised, details.key.symmetric
    p, m, _ = z.shape
    null = _choose_combined_null(details)
    first, second = np.triu_indices(m, 1)
    statistic = get_combined_statistic(null)
    sides = compute_side_correlations(z[None], symmetric)
    tested = discount_skewness(sides, z[None]) if statistic.may_be_skewed else sides
    squared_norms = np.square(sides).sum((2, 3))[0]
    tests = []
    for side, other_squared_norm in enumerate(squared_norms[::-1]):
        order = np.argsort(-np.abs(tested[0, side, first, second]), kind="stable")
        cells = 0, side, first[order], second[order]
        pvalues: Floats = np.full(len(order), np.nan)
        if null is not None:
            scores = compute_pair_scores(tested[cells], other_squared_norm, p, m, symmetric)
            terms = (scores - statistic.locations[PAIR_INDEX]) / statistic.scales[PAIR_INDEX]
            pvalues = null.distribution.upper_tail(terms)
        tests.append(PairTests(first[order], second[order], sides[cells].clip(-1, 1), pvalues))
    return tests


def get_combined_statistic(null: ChosenNull | None) -> Combined:
    """Return the form of the combined statistic that this null is of."""
    return null.calibrated if null and isinstance(null.calibrated, Combined) else Combined()


def _choose_combined_null(details: Details) -> ChosenNull | None:
    """Return the combined statistic's null, of the same kind as the test's own."""
    settings = details.settings
    if settings.statistic == "combined":
        return details.null
    if settings.has_simulated:
        return None  # the draws were read once, and are not kept
    fit = details.fit._replace(recipe=replace(details.fit.recipe, statistic=Combined()))
    value = float(fit.recipe.evaluate_standardised(fit.standardised[None])[0])
    name = details.null.method.name
    return NULLS["normal" if name in ("table", "analytic") else name].choose(
        replace(details.key, statistic="combined"),
        details.source._replace(runner=details.source.runner.local()),
        FittedData(fit, value, settings.alpha, batch_size=1),
    )
