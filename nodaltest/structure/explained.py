"""The share of a network's structure that its covariates account for.

Both parts are measured as shares of the residual variation. The covariates' part is

    c = (the deviance that they remove - their degrees of freedom) / the independent cells,

which counts a covariate in full however many weak dimensions it is spread over. What is left is the
signal share s of the dimensions that stand out. The share explained is c / (c + s). Structure that
is too diffuse to stand out is not in s, so the share is an upper bound.
"""

import math
from typing import NamedTuple

from nodaltest.structure import calibration
from nodaltest.structure.null_test import NullTest


class DevianceDrop(NamedTuple):
    """The scaled `deviance` that the covariates remove, with its degrees of freedom.

    `cells` counts the independent cells over which the residual variation is spread.
    """

    deviance: float
    freedom: float
    cells: float

    @property
    def share(self) -> float:
        """Return c: the deviance beyond what chance would remove, for each cell."""
        return max(self.deviance - self.freedom, 0) / self.cells

    @property
    def z(self) -> float:
        """Return the deviance as a normal deviate, by Wilson and Hilferty's cube root."""
        variance = 2 / (9 * self.freedom)
        root = (max(self.deviance, 0) / self.freedom) ** (1 / 3)
        return (root - 1 + variance) / math.sqrt(variance)


def share_explained(drop: DevianceDrop, test: NullTest) -> float | None:
    """Return c / (c + s), or None if there is no plain structure in either part to apportion."""
    if not test.rejects and drop.z < calibration.EXPLAINED_MIN_Z:
        return None
    return drop.share / (drop.share + test.signal_left)
