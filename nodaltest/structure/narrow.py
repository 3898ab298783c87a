"""Long, narrow tables in which every node of the long side has the same total.

Picks of a few items, rankings and shares are such tables. The fixed total makes a node's cells
depend on each other, which sign flips take for structure once the nodes are many. Rewiring keeps
the totals, but needs binary ties.
"""

from typing import NamedTuple

import numpy as np

from nodaltest.errors import Notice
from nodaltest.limits import fits_dense
from nodaltest.network.network import Network, shape_of, store_of, stored_values
from nodaltest.network.storage import COLUMNS, ROWS, is_exactly_symmetric, is_tie
from nodaltest.remedies import use
from nodaltest.structure import calibration
from nodaltest.structure.nulls import NULLS
from nodaltest.structure.nulls.method import Problem


class NarrowTable(NamedTuple):
    """The nodes with a tie on the `long` side, and the effective number on the `short` one.

    That number is (Σ d)² / Σ d², for the degrees d.
    """

    long: int
    short: int
    has_fixed_totals: bool
    is_binary: bool


def find_narrow_table(network: Network) -> NarrowTable | None:
    """Describe the network if it is long and narrow, and otherwise return None."""
    store = store_of(network)
    degrees = {axis: store.sums(axis, is_tie).sum(0).astype(float) for axis in (ROWS, COLUMNS)}
    short_axis, long_axis = sorted(degrees, key=lambda axis: np.count_nonzero(degrees[axis]))
    chosen, is_active = degrees[short_axis], degrees[long_axis] > 0
    long, short = int(is_active.sum()), round(chosen.sum() ** 2 / (chosen @ chosen or 1))
    min_ratio = max(calibration.NARROW_RATIO, calibration.NARROW_RATIO_PER_ITEM * short)
    if not 0 < min_ratio * short <= long or (not network.two_mode and is_exactly_symmetric(store)):
        return None
    values = stored_values(network)
    largest = np.nanmax(np.abs(values))
    scaled = store.map(lambda cells: np.nan_to_num(cells / largest))
    totals = scaled.sums(long_axis, np.positive).sum(0)[is_active]
    squares = scaled.sums(long_axis, np.square).sum(0)[is_active]
    # Independent cells would give the totals about the variance of the cells, times their number.
    cell_count = network.replicates * np.count_nonzero(chosen)
    independent_variance = squares.mean() - np.square(totals).mean() / cell_count
    return NarrowTable(
        long,
        short,
        has_fixed_totals=bool(
            totals.var() < calibration.FIXED_TOTAL_VARIANCE * independent_variance
        ),
        is_binary=bool(np.isin(np.nan_to_num(values), (0, largest)).all()),
    )


def can_rewire(network: Network, table: NarrowTable, has_model: bool) -> bool:
    """Return whether rewiring can test the `table`, which `has_model` if there are covariates."""
    layers, rows, columns = shape_of(network)
    problem = Problem(table.is_binary, layers, contests=False, has_covariates=has_model)
    # Only the dense engine keeps missing cells in place.
    has_engine = fits_dense(rows, 1, columns) or not np.isnan(stored_values(network)).any()
    return has_engine and NULLS["rewire"].obstacle(problem) is None


def check_rejection(
    table: NarrowTable, z_score: float, null: str, is_rewirable: bool
) -> Notice | None:
    """Flag a rejection with this `z_score` that may be no more than the error of the `null`.

    So long a table also shows up any link that is not the logit, as rewiring assumes, unless the
    totals are fixed.
    """
    if table.has_fixed_totals == NULLS[null].is_exact:
        return None
    slope = calibration.NARROW_Z_PER_RATIO[table.is_binary]
    required = calibration.NARROW_MIN_Z + slope * table.long / table.short
    if z_score >= required:
        return None
    shape = f"with {table.long:,} nodes on one side and in effect {table.short:,} on the other"
    if not table.has_fixed_totals:
        message = (
            f"{shape}, a z under {required:.1f} may show only that the log-odds are not a sum of "
            "node effects, as rewiring assumes; use --null flips"
        )
        return Notice("narrow_table", message, use(null="flips"))
    cause = (
        f"{shape}, and about the same total for each of the first, the z of {z_score:.1f} may be "
        f"no more than the error of the sign flips, which reaches {required:.1f}"
    )
    if is_rewirable:
        return Notice("narrow_table", f"{cause}; use --null rewire", use(null="rewire"))
    advice = (
        "test one layer of 0s and 1s, such as each node's top few choices, with no covariates, "
        "which can be rewired"
    )
    return Notice("within_null_error", f"{cause}; {advice}")
