"""The coefficients of --blocks as a table, with a baseline that empty blocks do not move."""

from collections.abc import Sequence

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers
from nodaltest.design.covariates.block_contrasts import compute_block_contrasts
from nodaltest.design.covariates.blocks import BlockFactor
from nodaltest.design.covariates.design import Column


def block_totals(factor: BlockFactor, flagged: Flags) -> Integers:
    """Count the `flagged` cells, which are (layer, row, column), in each block of the factor."""
    codes = np.broadcast_to(factor.codes, flagged.shape)[flagged]
    return np.bincount(codes, minlength=len(factor.pairs))


def table_contrasts(
    columns: Sequence[Column], fitted_cells: Flags, symmetric: bool, two_mode: bool
) -> tuple[Floats, Flags]:
    """Return the (column, column) contrasts that are reported, and which of them are identified.

    A column that is no block is reported as it is. Block coefficients B[g, h] are identified only
    up to a[g] + b[h], and `compute_block_contrasts` chooses the baseline: zero within each
    category, and the two directions between categories as nearly equal as they can be. Only the
    blocks in `_baseline_blocks` take part in that choice. Any other is shifted by the a[g] + b[h]
    that they imply, and is not identified if they imply none.
    """
    contrasts = np.eye(len(columns))
    identified = np.ones(len(columns), dtype=bool)
    for factor in {column.table: column.factor for column in columns if column.factor}.values():
        places = np.flatnonzero([column.factor is factor for column in columns])
        codes = np.array([columns[place].code for place in places.tolist()])
        pairs = factor.pairs[codes]
        filled = block_totals(factor, fitted_cells)[codes] > 0
        in_baseline = _baseline_blocks(pairs, filled, symmetric, two_mode)
        identified[places] = False
        contrasts[places] = 0
        if not in_baseline.any():
            continue
        baseline = places[in_baseline]
        table = compute_block_contrasts([columns[place] for place in baseline], symmetric, two_mode)

        # Each block's a[g] + b[h] as a combination of those of the baseline's blocks.
        senders, receivers = np.eye(len(factor.levels))[pairs.T]
        margins = senders + receivers if symmetric else np.hstack([senders, receivers])
        to_shifts = np.linalg.pinv(margins[in_baseline], 1e-10)
        is_implied = np.abs(margins @ (to_shifts @ margins[in_baseline]) - margins).max(1) < 1e-6
        contrasts[places, places] = 1
        contrasts[np.ix_(places, baseline)] -= margins @ (to_shifts - to_shifts @ table)
        contrasts[np.ix_(baseline, baseline)] = table
        identified[places] = filled & is_implied
        if not two_mode:
            identified[places] &= _has_both_baselines(pairs, filled)
    contrasts[~identified] = 0
    return contrasts, identified


def _baseline_blocks(pairs: Integers, filled: Flags, symmetric: bool, two_mode: bool) -> Flags:
    """Flag the blocks that fix the baseline, from their (block, 2) categories and which have cells.

    A block whose opposite is empty stays out, since it would be drawn towards zero in its place.
    """
    if two_mode:
        return filled
    usable = filled & _has_both_baselines(pairs, filled)
    if symmetric:
        return usable
    is_usable = np.zeros((pairs.max() + 1, pairs.max() + 1), dtype=bool)
    is_usable[pairs[:, 0], pairs[:, 1]] = usable
    return usable & is_usable[pairs[:, 1], pairs[:, 0]]


def _has_both_baselines(pairs: Integers, filled: Flags) -> Flags:
    """Flag the blocks whose two categories each have fitted cells within them."""
    with_baseline = pairs[filled & (pairs[:, 0] == pairs[:, 1]), 0]
    return np.isin(pairs, with_baseline).min(1)
