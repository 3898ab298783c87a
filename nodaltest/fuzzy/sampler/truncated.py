"""Standard normal draws restricted to an interval."""

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from nodaltest.arrays import Floats

# The normal CDF keeps its relative accuracy in the lower tail until it underflows near -37.
_FAR_TAIL = -30
# With fewer draws, rejection's extra steps cost more than it saves.
_WORTH_REJECTION = 500


def truncated_normal(rng: np.random.Generator, lower: Floats, upper: Floats) -> Floats:
    """Draw a standard normal between each pair of bounds, which are vectors of one length.

    Each interval is first reflected to the side of zero where the CDF is accurate.
    """
    low, high = np.minimum(lower, -upper), np.minimum(upper, -lower)
    if len(high) >= _WORTH_REJECTION and low.max() == -np.inf:
        draws = _by_rejection(rng, high)
    else:
        draws = _by_inversion(rng, low, high)
    draws *= 1 - 2 * (high < upper).view(np.int8)
    return draws


def _by_rejection(rng: np.random.Generator, high: Floats) -> Floats:
    """Draw below `high` by Robert's (1995) exponential proposals, and invert for the last few."""
    # Any rate is exact. This one is near the best for the usual bounds, and always positive.
    rate = np.maximum(1 - 0.6 * high, 0.5)
    draws, allowance = rng.standard_exponential((2, len(high)))
    draws /= rate
    np.subtract(high, draws, out=draws)
    rate += draws
    allowance *= 2
    failed = (np.square(rate, out=rate) > allowance).nonzero()[0]
    if _WORTH_REJECTION <= len(failed) < len(high) / 2:
        draws[failed] = _by_rejection(rng, high[failed])
    else:
        draws[failed] = _by_inversion(rng, np.full(len(failed), -np.inf), high[failed])
    return draws


def _by_inversion(rng: np.random.Generator, low: Floats, high: Floats) -> Floats:
    """Return Φ⁻¹ of a uniform draw between Φ(low) and Φ(high), on the log scale far in the tail."""
    share = 1 - rng.random(len(high))
    draws = ndtri(ndtr(high) * share + ndtr(low) * (1 - share))
    if (far := (high < _FAR_TAIL).nonzero()[0]).size:
        top = log_ndtr(high[far])
        below = np.exp(log_ndtr(low[far]) - top)
        draws[far] = ndtri_exp(top + np.log(share[far] + below * (1 - share[far])))
    return np.minimum(np.maximum(draws, low, out=draws), high, out=draws)
