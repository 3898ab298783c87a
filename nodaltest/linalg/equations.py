"""The Gauss-Newton equations of a model with row effects, column effects and a few other terms.

They are solved directly, because `structure` needs their inverse anyway: it projects every sign
flip with it, at the cost of one product a draw.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.linalg.schur import SchurComplement


class JacobianBlock(NamedTuple):
    """The weighted Jacobian of the cells in some `rows` of an m × n matrix.

    `effects` has shape (row, n), and holds each cell's derivative by its row's effect, which is
    also its derivative by its column's. `terms` has shape (k + 1, row, n): the derivatives by each
    of k other parameters, and last the weighted residuals that are to be explained.
    """

    rows: slice
    effects: Floats
    terms: Floats


class NormalEquations(SchurComplement):
    """The ridge equations (JᵗJ + diag(`penalties`)) θ = Jᵗe, with Jᵗe kept as `targets`.

    The unknowns θ, and so `penalties`, are the m row effects, the n column effects and then the k
    other parameters. J comes in `blocks` of rows, so that it is never held whole.
    """

    def __init__(self, shape: tuple[int, ...], blocks: Iterable[JacobianBlock], penalties: Floats):
        m, n = shape
        k = len(penalties) - m - n
        coupling = np.empty((m, n + k))
        row_targets = np.empty(m)
        terms_by_column = np.zeros((k + 1, n))
        term_products = np.zeros((k + 1, k + 1))
        for rows, effects, terms in blocks:
            np.square(effects, out=coupling[rows, :n])
            terms_by_row = np.einsum("kij,ij->ik", terms, effects)
            coupling[rows, n:] = terms_by_row[:, :k]
            row_targets[rows] = terms_by_row[:, k]
            terms_by_column += np.einsum("kij,ij->kj", terms, effects)
            flat = terms.reshape(k + 1, -1)
            term_products += flat @ flat.T
        self.targets = np.concatenate([row_targets, terms_by_column[k], term_products[k, :k]])

        column_totals = coupling[:, :n].sum(0)
        super().__init__(coupling[:, :n].sum(1) + penalties[:m], coupling)
        self.system[n:, :n] += terms_by_column[:k]
        self.system[:n, n:] += terms_by_column[:k].T
        self.system[n:, n:] += term_products[:k, :k]
        diagonal = penalties[m:] + np.concatenate([column_totals, np.zeros(k)])
        self.system[np.diag_indices(n + k)] += diagonal

    def solve(self, targets: Floats) -> Floats:
        """Return θ for this right side. Both have length m + n + k."""
        m = len(self.row_scales)
        rows, others = self.solve_for(targets[None, :m], targets[None, m:])
        return np.concatenate([rows[0], others[0]])
