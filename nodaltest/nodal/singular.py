"""Say why residuals are singular, and which nodes make them so."""

import math
from collections.abc import Sequence

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.errors import Notice, UnfitError, counted, listing
from nodaltest.network.network import Network, layer_names, node_names
from nodaltest.nodal import calibration
from nodaltest.nodal.conditioning import balance
from nodaltest.nodal.latent_factors import count_null_dimensions
from nodaltest.nodal.recipe import Recipe
from nodaltest.nodal.statistics.lrt import SINGULAR, smallest_singular_value
from nodaltest.remedies import flags, use

# The null vectors of a low-rank fit involve over this share of the rows, and of the columns.
_MIN_INVOLVED_SHARE = 0.5


def create_singular_error(network: Network, residuals: Floats, equal_variances: bool) -> UnfitError:
    """Return the error for singular `residuals`, of shape (p, m, m), with its cause."""
    balanced, _ = balance(residuals, equal_variances)
    cause = explain_rank(balanced, node_names(network), layer_names(network))
    return UnfitError(f"the matrix is singular: {cause}", use(statistic="score"), code="singular")


def is_clearly_regular(z: Floats) -> bool:
    """Return whether z, of shape (p, m, m), is one matrix that is far from singular."""
    p, m, _ = z.shape
    return p == 1 and bool(smallest_singular_value(z)[0] * math.sqrt(m) > calibration.RANK_SCREEN)


def check_rank(z: Floats, recipe: Recipe) -> Notice | None:
    """Flag standardised data that is singular, or nearly so, beyond what its fit explains.

    If many nodes are involved, the data is taken for the residuals of latent factors, which no
    statistic can test as they are. A relation among a few nodes is dependence, and spoils only T.
    z has shape (p, m, m), and its first replicate stands for all.
    """
    p, m, _ = z.shape
    z, expected = z[:1], recipe.null_dimensions
    if p > 1 and (is_clearly_regular(z) or not (z.any(1).all() and z.any(2).all())):
        return None
    count = count_null_dimensions(z, expected)
    if count <= expected:
        return None
    left, values, right = np.linalg.svd(z[0])
    # The participation ratio of each side's leverages counts the nodes that are involved.
    leverages = np.square([left[:, -count:], right[-count:].T]).sum(2)
    involved = leverages.sum(1) ** 2 / np.square(leverages).sum(1)
    rank = count - expected + recipe.fitted_rank
    if involved.min() > max(2.5, _MIN_INVOLVED_SHARE * m * count / (count + 2)):
        remedy = use(fitted_rank=rank)
        message = (
            f"the matrix is singular, up to rounding: its rank is {m - count} of {m}, and the "
            f"relations involve many nodes; if it holds the residuals of a fit with "
            f"{counted(rank, 'latent factor')}, give {flags(remedy)}"
        )
        return Notice("nearly_singular", message, remedy)
    # An exact relation makes T infinite, and `explain_rank` then names its nodes.
    if p > 1 or not recipe.statistic.needs_full_rank or values[-1 - expected] < SINGULAR:
        return None
    message = (
        "the matrix is all but singular, and that alone inflates T; look for a row or column "
        f"derived from others, and --drop it, or give {flags(use(fitted_rank=rank))} for the "
        "residuals of latent factors, or use --statistic score"
    )
    return Notice("nearly_singular", message, use(statistic="score"))


def explain_pattern(pattern: Flags, labels: Sequence[str]) -> str:
    """Name rows whose cells lie in too few columns for the matrix to have full rank.

    The m × m `pattern` has no perfect matching, so by Hall's theorem there are such rows. They are
    those that alternating paths reach from an unmatched row.
    """
    from scipy.sparse import csgraph, csr_array

    row_of = csgraph.maximum_bipartite_matching(csr_array(pattern), perm_type="row")
    rows = np.zeros(len(pattern), dtype=bool)
    rows[np.setdiff1d(np.arange(len(pattern)), row_of)[0]] = True
    while True:
        columns = pattern[rows].any(0)
        if rows[row_of[columns]].all():
            break
        rows[row_of[columns]] = True
    senders, receivers = (listing(np.array(labels)[side]) for side in (rows, columns))
    return (
        f"{rows.sum()} rows ({senders}) are zero in all but "
        f"{counted(int(columns.sum()), 'column')} ({receivers})"
    )


def explain_rank(y: Floats, labels: Sequence[str], layers: Sequence[str]) -> str:
    """Name the duplicates, the linear relation or the replicate that makes y singular.

    y has shape (p, m, m), with rows and columns on comparable scales.
    """
    p, m, _ = y.shape
    sides = {
        "rows": y.swapaxes(0, 1).reshape(m, -1),
        "columns": y.transpose(2, 0, 1).reshape(m, -1),
    }
    sides = {side: a / np.linalg.norm(a, axis=1, keepdims=True) for side, a in sides.items()}
    for side, lines in sides.items():
        pairs = np.argwhere(np.triu(np.abs(lines @ lines.T) > 1 - 1e-12, 1))
        if len(pairs):
            named = listing((f"{labels[a]} and {labels[b]}" for a, b in pairs.tolist()), 3)
            return f"{side} {named} are duplicates or multiples (--drop removes one of each)"

    relations = []
    for side, lines in sides.items():
        vectors, values, _ = np.linalg.svd(lines, full_matrices=False)
        lost = values < 1e-9 * values[0]
        if lost.any():
            involved = np.flatnonzero(np.abs(vectors[:, lost]).max(1) > 1e-6)
            relations.append((len(involved), side, involved, m - int(lost.sum())))
    if relations:
        _, side, involved, rank = min(relations, key=lambda relation: relation[0])
        names = listing(labels[at] for at in involved.tolist())
        return (
            f"its rank is {rank} of {m}, as {side} {names} are "
            "linear combinations of each other (--drop removes any that is derived)"
        )
    if p > 1:
        weakest = min(range(p), key=lambda layer: np.linalg.matrix_rank(y[layer]))
        rank = np.linalg.matrix_rank(y[weakest])
        if rank < m:
            return f"layer {layers[weakest]} has rank {rank} of {m} (--layer chooses among layers)"
    return "its cells differ by too many orders of magnitude"
