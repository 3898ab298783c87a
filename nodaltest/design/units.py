"""Units for values so large or small that their squares would overflow or underflow."""

import numpy as np

from nodaltest.arrays import Floats

# Values within this many orders of magnitude of 1 are used as they are.
_MAX_EXPONENT = 15


def select_unit(values: Floats) -> float:
    """Return 1, or for extreme `values` the power of ten that brings the largest near 1."""
    largest = max(np.fmax.reduce(values, None, initial=0), -np.fmin.reduce(values, None, initial=0))
    exponent = np.floor(np.log10(largest or 1.0))
    return float(10.0**exponent) if abs(exponent) > _MAX_EXPONENT else 1.0
