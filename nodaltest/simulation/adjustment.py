"""P-values adjusted across a batch of tests."""

import numpy as np

from nodaltest.arrays import Floats

ADJUSTMENTS = ("holm", "bh")


def adjust(pvalues: Floats, method: str) -> Floats:
    """Return a vector of p-values adjusted by Holm (1979), or Benjamini and Hochberg (1995).

    With n p-values in rising order, Holm's i-th is the largest (n − j + 1) pⱼ over j ≤ i, and
    bounds the chance of any false rejection. Benjamini and Hochberg's is the least n pⱼ / j over j
    ≥ i, and bounds the expected share of rejections that are false.
    """
    order, count = np.argsort(pvalues), len(pvalues)
    if method == "holm":
        ordered = np.maximum.accumulate(pvalues[order] * np.arange(count, 0, -1))
    else:
        scaled = pvalues[order] * count / np.arange(1, count + 1)
        ordered = np.minimum.accumulate(scaled[::-1])[::-1]
    adjusted = np.empty(count)
    adjusted[order] = np.minimum(ordered, 1)
    return adjusted
