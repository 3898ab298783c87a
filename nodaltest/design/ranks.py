"""The cells as ranks, which no increasing transform changes."""

import numpy as np

from nodaltest.arrays import Floats

# Sums of the same numbers in another order, or text of 15 digits, differ by this share.
_ROUNDING = 2e-14
# A binary search among more distinct values than this misses the cache, and sorting is faster.
_MOST_LEVELS_TO_SEARCH = 1000


def unit_ranks(values: Floats) -> tuple[Floats, int]:
    """Return the midranks of the values, scaled to run from 0 to 1, and the number of levels.

    A level is a distinct value; those that differ only by rounding are one. The ranks have the
    shape of `values`, in single precision, with NaN where a value is missing.
    """
    observed = ~np.isnan(values)
    cells = values[observed]
    ranks = np.full(values.shape, np.nan, dtype=np.float32)
    distinct, counts = np.unique(cells, return_counts=True)
    starts_level = np.ones(len(distinct), dtype=bool)
    with np.errstate(over="ignore"):
        starts_level[1:] = np.diff(distinct) > _ROUNDING * np.abs(distinct[1:])
    levels = int(np.count_nonzero(starts_level))
    if levels < 2:
        ranks[observed] = 0
        return ranks, levels
    counts = np.add.reduceat(counts, np.flatnonzero(starts_level))
    midranks = counts.cumsum() - counts / 2
    midranks = ((midranks - midranks[0]) / (midranks[-1] - midranks[0])).astype(np.float32)
    if levels > _MOST_LEVELS_TO_SEARCH:
        ordered: Floats = np.empty(len(cells), dtype=np.float32)
        ordered[cells.argsort()] = midranks.repeat(counts)
    else:
        ordered = midranks[np.searchsorted(distinct[starts_level], cells, side="right") - 1]
    ranks[observed] = ordered
    return ranks, levels
