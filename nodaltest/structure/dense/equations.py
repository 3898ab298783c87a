"""The normal equations of the null model when some covariates are factors, as in --blocks.

A factor with K levels would need K indicator matrices. Here it is one matrix of codes, and its
products with the other regressors are sums by level, so the cost does not grow with K × cells.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.linalg.equations import JacobianBlock, NormalEquations


def normal_equations(
    shape: tuple[int, ...],
    blocks: Iterable[JacobianBlock],
    penalties: Floats,
    factors: Integers,
    level_penalties: Floats,
) -> NormalEquations:
    """Return `NormalEquations` with the factors' levels as further unknowns, after all others.

    `factors` has shape (factor, m, n), and numbers the levels of all factors in one sequence. A
    level's effect enters a cell as the node effects do.
    """
    if not len(factors):
        return NormalEquations(shape, blocks, penalties)
    m, n = shape
    levels = len(level_penalties)
    term_count = len(penalties) - m - n
    by_row = np.zeros((m, levels))
    by_column = np.zeros((n, levels))
    # The last row is for the residuals.
    by_term = np.zeros((term_count + 1, levels))
    by_level = np.zeros((levels, levels))

    def with_level_sums() -> Iterator[JacobianBlock]:
        for block in blocks:
            rows, effects, terms = block
            weights = np.square(effects).ravel()
            senders, receivers = np.indices(effects.shape).reshape(2, -1)
            block_factors = factors[:, rows].reshape(len(factors), -1)
            for codes in block_factors:
                np.add.at(by_row[rows].ravel(), senders * levels + codes, weights)
                np.add.at(by_column.ravel(), receivers * levels + codes, weights)
                for other_codes in block_factors:
                    np.add.at(by_level.ravel(), other_codes * levels + codes, weights)
                for sums, term in zip(by_term, terms, strict=True):
                    sums += np.bincount(codes, (term * effects).ravel(), levels)
            yield block

    equations = NormalEquations(shape, with_level_sums(), penalties)

    # Border the Schur complement with the levels' rows and columns.
    coupling = by_row * equations.row_scales[:, None]
    border = np.vstack([by_column, by_term[:-1]]) - equations.coupling.T @ coupling
    corner = by_level + np.diag(level_penalties) - coupling.T @ coupling
    equations.system = np.block([[equations.system, border], [border.T, corner]])
    equations.coupling = np.hstack([equations.coupling, coupling])
    equations.targets = np.concatenate([equations.targets, by_term[-1]])
    return equations
