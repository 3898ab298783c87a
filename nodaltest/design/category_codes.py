"""Detect a numeric variable whose values may be the codes of categories."""

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import Notice, listing
from nodaltest.remedies import flags, use

# Codes count from 0 or 1, but the data may lack the first few.
_MAX_FIRST_CODE = 3


def check_category_codes(name: str, values: Floats, max_levels: int) -> Notice | None:
    """Flag from 3 to `max_levels` distinct whole numbers that start near 0 or lie far apart.

    A close run further up, such as pupils' ages, is an amount. Two values give the same fit either
    way.
    """
    levels = np.unique(values)
    if not 2 < len(levels) <= max_levels or (levels % 1).any():
        return None
    if levels[0] < 0 or (levels[0] > _MAX_FIRST_CODE and np.ptp(levels) <= 2 * len(levels)):
        return None
    remedy = use(categorical=[name])
    message = (
        f"{name} takes only the values {listing(map(int, levels), max_levels)}, and is fitted as "
        f"an amount, with one slope; if they are codes, give {flags(remedy)}"
    )
    return Notice("maybe_codes", message, remedy)
