"""Random signs for the pairs of a network, which the sign-flip nulls multiply residuals by."""

import math

import numpy as np

from nodaltest.arrays import Integers


def random_signs(rng: np.random.Generator, shape: tuple[int, ...], two_mode: bool) -> Integers:
    """Return independent signs ±1, with shape (batch, m, n).

    Unless `two_mode`, both directions of a pair share one sign, and the diagonal is always +1.
    """
    count = math.prod(shape)
    random_bytes = np.frombuffer(rng.bytes(math.ceil(count / 8)), dtype=np.uint8)
    bits = np.unpackbits(random_bytes, count=count).reshape(shape).view(np.int8)
    if not two_mode:
        bits = bits ^ bits.swapaxes(1, 2)
    return 1 - 2 * bits
