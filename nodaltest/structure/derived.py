"""Steps in preparing a matrix that make independent ties pass for structure.

Distances and correlations are recognised in `design/derived.py`.
"""

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import Notice
from nodaltest.network.network import Network, store_of
from nodaltest.network.storage import COLUMNS, ROWS
from nodaltest.structure import calibration


def standardised_lines(network: Network) -> Notice | None:
    """Warn if every column, or every row, of the first layer has mean 0 and the same deviation.

    Skewed amounts on different scales then have ranks that no node effects can fit.
    """
    store = store_of(network)
    if not (store.stored_values()[0] < 0).any():
        return None
    # Dividing by the largest value keeps the squares from overflowing.
    largest = np.nanmax(np.abs(store.stored_values()))
    for axis, lines in ((ROWS, "column"), (COLUMNS, "row")):
        counts = store.shape[axis] - store.sums(axis, np.isnan)[0]
        sums = store.sums(axis, lambda cells: np.nan_to_num(cells / largest))[0]
        squares = store.sums(axis, lambda cells: np.square(np.nan_to_num(cells / largest)))[0]
        varies = (counts > 2) & (squares > 0)
        if _are_z_scores(counts[varies], sums[varies], squares[varies]):
            return Notice(
                "derived_matrix",
                f"each {lines} seems to have been standardised, which turns differences in its "
                "skewness into structure; test the values before standardising, since each "
                f"{lines} gets an effect of its own anyway",
            )
    return None


def _are_z_scores(counts: Floats, sums: Floats, squares: Floats) -> bool:
    """Return whether lines with these totals are far nearer mean 0 and one variance than chance is.

    Each line's mean has the t statistic Σy / √Σy², and the log of its variance has a standard error
    of at least √(2/count) for normal values.
    """
    if len(counts) < calibration.Z_SCORE_MIN_LINES:
        return False
    log_variances = np.log(squares / (counts - 0.5))
    variance_z = (log_variances - np.median(log_variances)) * np.sqrt(counts / 2)
    largest_z = max(np.abs(sums / np.sqrt(squares)).max(), np.abs(variance_z).max())
    return bool(largest_z < calibration.Z_SCORE_TOLERANCE)


def summed_directions(rows: Floats, columns: Floats) -> Notice | None:
    """Warn if the top dimension of an undirected, valued network is what y + yᵗ would give.

    If E yᵢⱼ = aᵢbⱼ, the sum has the mean abᵗ + baᵗ = (uuᵗ - vvᵗ)/2, for u = a + b and v = a - b.
    The node effects fit u, and leave one negative eigenvalue. So do two groups that avoid their own
    kind, but their coordinates fall in two clumps. Kurtosis less squared skewness tells these
    apart: it is 3 for a normal law, and has its least value, 1, for a law on two points.

    `rows` and `columns` are the nodes' coordinates in that dimension, on the left and the right.
    """
    if rows @ columns > 0:
        return None
    standard = (rows - rows.mean()) / rows.std()
    if np.mean(standard**4) - np.mean(standard**3) ** 2 < calibration.SUMMED_MIN_KURTOSIS:
        return None
    return Notice(
        "summed_directions",
        "the main structure is that opposites attract along one scale, which also comes of adding "
        "the two directions where some nodes mostly send and others mostly receive; if the cells "
        "are such sums, test the directed values instead",
    )
