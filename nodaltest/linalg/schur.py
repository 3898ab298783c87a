"""The direct solver for node effects: eliminate the rows, and solve what is left.

The normal equations of row effects a and any other unknowns b, such as column effects, are

    R a + B b = r,    Bᵗa + G b = c,

where R is diagonal. So b solves (G − BᵗR⁻¹B) b = c − BᵗR⁻¹r, whose matrix is the Schur complement
of R, and a follows by substitution. No design matrix of dummies is ever built.
"""

import numpy as np

from nodaltest.arrays import Floats


class SchurComplement:
    """The equations without their row effects. Any leading axes index separate problems.

    `row_totals` is the diagonal of R, with shape (..., m), and `coupling` is B, with shape
    (..., m, k). To spare memory, `coupling` is overwritten by R^(−1/2) B, and `system` starts as
    −BᵗR⁻¹B: the caller adds G to it in place, as most of G is zero.
    """

    def __init__(self, row_totals: Floats, coupling: Floats) -> None:
        self.row_scales = row_totals**-0.5
        coupling *= self.row_scales[..., None]
        self.coupling = coupling
        self.system = coupling.swapaxes(-1, -2) @ coupling
        np.negative(self.system, out=self.system)
        self._inverse: Floats | None = None

    def invert(self) -> None:
        """Keep the inverse of the finished `system`, so that each solution is only a product."""
        self._inverse = np.linalg.inv(self.system)

    def solve_for(self, row_sums: Floats, other_sums: Floats) -> tuple[Floats, Floats]:
        """Return a and b for right sides r and c of shapes (..., side, m) and (..., side, k)."""
        scales = self.row_scales[..., None, :]
        scaled_sums = row_sums * scales
        reduced = other_sums - scaled_sums @ self.coupling
        if self._inverse is None:
            others = np.linalg.solve(self.system, reduced.swapaxes(-1, -2)).swapaxes(-1, -2)
        else:
            others = reduced @ self._inverse.swapaxes(-1, -2)
        rows = (scaled_sums - others @ self.coupling.swapaxes(-1, -2)) * scales
        return rows, others
