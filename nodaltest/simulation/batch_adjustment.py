"""A batch of p-values adjusted together, where some may be bounds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nodaltest.errors import Notice
from nodaltest.simulation.adjustment import adjust
from nodaltest.simulation.resolution import cannot_reject


class Tested(NamedTuple):
    """One test of a batch. `is_bound` says that the p-value is only an upper bound.

    `least` is the smallest p-value that its null can give, and `draws` is None if the null is
    analytic.
    """

    pvalue: float
    is_bound: bool
    least: float
    draws: int | None
    alpha: float


class Adjusted(NamedTuple):
    """One test after adjustment, with a warning if its draws were too few for the batch."""

    pvalue: float
    is_bound: bool
    reject: bool
    warning: Notice | None


def adjust_batch(tests: Sequence[Tested], method: str) -> list[Adjusted]:
    """Adjust the tests together, by the `method` "holm" or "bh"."""
    adjusted = adjust(np.array([test.pvalue for test in tests]), method)
    # More draws could take a bound anywhere down to zero.
    if_bounds_were_zero = adjust(
        np.array([0 if test.is_bound else test.pvalue for test in tests]), method
    )
    least_attainable = adjust(np.array([test.least for test in tests]), method)
    results = []
    for test, pvalue, low, least in zip(
        tests, adjusted.tolist(), if_bounds_were_zero, least_attainable, strict=True
    ):
        if math.isclose(pvalue, test.alpha, rel_tol=1e-12):
            pvalue = test.alpha  # 3 × 0.05 / 3 is a little more in floating point
        reject = pvalue <= test.alpha
        warning = None
        floor = pvalue if test.is_bound else float(least)
        # A null that is too coarse even by itself has said so already.
        if not reject and test.least <= test.alpha:
            warning = cannot_reject(test.least, test.draws, test.alpha, factor=floor / test.least)
        results.append(Adjusted(pvalue, bool(low < pvalue), reject, warning))
    return results
