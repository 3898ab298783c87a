"""The maximum likelihood fit of the null model, in which cells are independent.

Cell (i, j) of replicate k has variance d_k r_i c_j. For one matrix the likelihood equations are the
paper's 6 and 7 (section 2.1),

    Dr = diag(Y Dc⁻¹ Yᵗ) / m,    Dc = diag(Yᵗ Dr⁻¹ Y) / m,

and its section 4.1 extends them to replicates. They say that the squared data, divided by its
variances, has mean 1 in each row, column and replicate. So solving them in turn is Sinkhorn's
matrix scaling, or iterative proportional fitting.
"""

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.linalg.margins import Margins, solve_effects, sums

# A fit stops when the relative change in its variances is below these, for simulated and for
# observed data. The error in T is about their square.
DRAW_TOLERANCE = 1e-5
DATA_TOLERANCE = 1e-9

_ALTERNATING_ITERATIONS = 40
_NEWTON_ITERATIONS = 300


def fit_null(
    y: Floats,
    equal_variances: bool = False,
    tolerance: float = DRAW_TOLERANCE,
    observed: Flags | None = None,
) -> Margins:
    """Return the variances r, c and d of each data set, or NaN where the fit does not converge.

    y has shape (batch, p, m, m). r and c have shape (batch, m), and d (batch, p); only their
    product is identified. The statistics count undefined cells as zeros, as the paper does (section
    4.1, "Missing diagonal"). Given `observed`, of shape (p, m, m), only those cells count, which
    makes the variances fit for use as weights.
    """
    batch, p, m, _ = y.shape
    if observed is None:
        counts = Margins(np.array(m * p), np.array(m * p), np.array(m * m))
    else:
        counts = sums(observed)
    squares = np.square(y)
    if equal_variances and p > 1:
        squares = squares.sum(1, keepdims=True)
        counts = counts._replace(replicate=np.array(0))
    with np.errstate(all="ignore"):
        row, column, replicate = _sinkhorn(squares, counts, tolerance)
        return Margins(1 / row, 1 / column, np.broadcast_to(1 / replicate, (batch, p)))


def standardise(y: Floats, variances: Margins) -> Floats:
    """Return z_kij = y_kij / sqrt(d_k r_i c_j), for y of shape (batch, p, m, m)."""
    z = Margins(*(1 / np.sqrt(part) for part in variances)).multiplied()
    z *= y
    return z


def _sinkhorn(squares: Floats, counts: Margins, tolerance: float) -> Margins:
    """Return the precisions that scale the margins of `squares` to `counts`.

    `squares` has shape (batch, p, m, m). A data set leaves the batch as soon as it has converged.
    """
    batch, p, m, _ = squares.shape
    fitted = Margins(*(np.full((batch, size), np.nan) for size in (m, m, p)))
    row, column, replicate = np.ones((batch, m)), np.ones((batch, m)), np.ones((batch, p))
    active = np.arange(batch)
    for iteration in range(_ALTERNATING_ITERATIONS + _NEWTON_ITERATIONS):
        if iteration >= _ALTERNATING_ITERATIONS:
            row, column, replicate = _newton_step(squares, Margins(row, column, replicate), counts)
        stacked = squares.reshape(-1, p * m, m)
        by_row = (stacked @ column[:, :, None]).reshape(-1, p, m)
        if p == 1:
            row = counts.row / by_row[:, 0]
            row_weights = row
        else:
            replicate = counts.replicate / np.einsum("bkm,bm->bk", by_row, row)
            previous = row
            row = counts.row / np.einsum("bkm,bk->bm", by_row, replicate)
            row_weights = (replicate[:, :, None] * row[:, None, :]).reshape(-1, p * m)
            row_errors = _squared_change(row, previous)
        previous = column
        column = counts.column / (row_weights[:, None, :] @ stacked)[:, 0]
        errors = _squared_change(column, previous)
        if p > 1:
            errors += row_errors

        # A fit that diverges soon gives NaN, which stops it too.
        unfinished = errors > tolerance**2
        if np.count_nonzero(unfinished) < len(unfinished):
            done = np.flatnonzero(errors <= tolerance**2)
            for whole, part in zip(fitted, (row, column, replicate), strict=True):
                whole[active[done]] = part[done]
            keep = np.flatnonzero(unfinished)
            if not keep.size:
                break
            active, squares = active[keep], squares[keep]
            row, column, replicate = row[keep], column[keep], replicate[keep]
    return fitted


def _squared_change(new: Floats, old: Floats) -> Floats:
    """Return Σ (new / old - 1)² for each row of two arrays of shape (batch, m)."""
    change = new / old
    change -= 1
    return (change[:, None] @ change[:, :, None])[:, 0, 0]


def _newton_step(squares: Floats, precisions: Margins, counts: Margins) -> Margins:
    """Return the precisions after one damped Newton step on their logarithms.

    Sinkhorn's iteration alone crawls when a few cells dominate, as self-flows do. The Hessian is
    that of a least squares fit of row, column and replicate effects, weighted by the scaled
    squares.
    """
    scaled = squares * precisions.multiplied()
    gradient = Margins(*(want - have for want, have in zip(counts, sums(scaled), strict=True)))
    single = squares.shape[1] == 1
    if single:
        gradient = gradient._replace(replicate=gradient.row.sum(1, keepdims=True))
    try:
        solved = solve_effects(scaled, Margins(*(part[:, None] for part in gradient)))
    except np.linalg.LinAlgError:
        return precisions
    step = Margins(*(part[:, 0] for part in solved))
    # For a sum of exponentials this damping guarantees descent, so no line search is needed.
    largest = np.abs(np.where(scaled > 0, step.added(), 0)).max((1, 2, 3))[:, None] + 1e-300
    damping = np.log1p(largest) / largest
    moved = Margins(*(a * np.exp(damping * b) for a, b in zip(precisions, step, strict=True)))
    if single:
        return Margins(moved.row * moved.replicate, moved.column, precisions.replicate)
    return moved
