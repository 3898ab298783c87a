"""Equality and symmetry that allow for the rounding of floating-point arithmetic."""

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.network.storage import (
    ROWS,
    OppositeCells,
    Store,
    first_row_and_column,
)

# Some units in the last place of single precision, since a text file does not say which it had.
_RELATIVE_TOLERANCE = 1e-6
# Rounding is also small beside the values' range. Otherwise a large offset would hide real gaps.
_SHARE_OF_RANGE = 1e-4
# A median is taken over at most this many cells.
_SAMPLE_SIZE = 20_000
# From here on every float is a whole number, whatever it stands for.
_LARGEST_EXACT_INTEGER = 2**53


def equal_up_to_rounding(first: Floats, second: Floats, scale: float = 0.0) -> Flags:
    """Flag the cells where |first - second| <= 1e-6 (min(|first|, |second|) + scale).

    `scale` is the size of the numbers around them, whose rounding is all that a cancellation
    leaves. NaN equals NaN. Whole numbers are counts or codes, so two that differ are unequal.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        size = np.minimum(np.abs(first), np.abs(second))
        close = np.abs(first - second) <= _RELATIVE_TOLERANCE * (size + scale)
    whole = (first == np.rint(first)) & (second == np.rint(second))
    whole &= size < _LARGEST_EXACT_INTEGER
    same = (first == second) | (np.isnan(first) & np.isnan(second))
    return same | (close & ~whole & np.isfinite(size))


def typical_size(values: Floats) -> float:
    """Return the median magnitude of an even sample of the finite cells that are not zero."""
    cells = values[np.isfinite(values) & (values != 0)]
    if not cells.size:
        return 0.0
    sizes = np.abs(cells[:: 1 + cells.size // _SAMPLE_SIZE])
    middle = len(sizes) // 2
    return float(np.partition(sizes, middle)[middle])


def is_constant(values: Floats, around: Floats) -> bool:
    """Return whether the values are finite and equal, up to the rounding of those `around` them."""
    least, most = values.min(), values.max()
    if not np.isfinite(least + most) or _beyond_any_rounding(most - least, values, around):
        return False
    return bool(equal_up_to_rounding(least, most, typical_size(around)))


def _beyond_any_rounding(gap: float, values: Floats, around: Floats) -> bool:
    """Return whether a gap between two values exceeds the tolerance, whatever the typical size."""
    sizes = _largest_magnitude(values) + _largest_magnitude(around)
    return bool(gap > _RELATIVE_TOLERANCE * sizes)


def symmetrized(store: Store) -> Store | None:
    """Return (Y + Yᵗ) / 2 for each layer Y, or None if one is not symmetric up to rounding.

    The argument itself comes back if it is exactly symmetric already.
    """
    if _first_row_is_directed(store):
        return None
    cells = store.opposite_cells()
    result = cells.own
    for layer, (own, across) in enumerate(zip(cells.own, cells.across, strict=True)):
        unequal = (own != across) & ~(np.isnan(own) & np.isnan(across))
        if not unequal.any():
            continue
        first, second = own[unequal], across[unequal]
        if not equal_up_to_rounding(first, second, typical_size(own)).all():
            return None
        spread = _off_diagonal_range(cells, layer, store.shape[ROWS])
        if np.abs(first - second).max() > _SHARE_OF_RANGE * spread:
            return None
        if result is cells.own:
            result = result.copy()
        result[layer][unequal] = first / 2 + second / 2
    return store if result is cells.own else cells.rebuild(result)


def may_have_rounding(store: Store) -> bool:
    """Return False if every cell is a whole number, for which no rounding is allowed."""
    values = store.stored_values()
    # In most data that has fractions, the first few cells show them.
    for cells in (values[:, :1], values):
        if (cells != np.rint(cells)).any():
            return True
    return _largest_magnitude(values) >= _LARGEST_EXACT_INTEGER


def _largest_magnitude(values: Floats) -> float:
    most = np.fmax.reduce(values, axis=None, initial=0)
    least = np.fmin.reduce(values, axis=None, initial=0)
    return float(max(most, -least))


def _first_row_is_directed(store: Store) -> bool:
    """Return whether the first row and column differ by more than any rounding could explain."""
    row, column = first_row_and_column(store)
    with np.errstate(invalid="ignore", over="ignore"):
        widest = np.fmax.reduce(np.abs(row - column), axis=None, initial=0)
    if not widest:
        return False
    return _beyond_any_rounding(widest, row, store.stored_values())


def _off_diagonal_range(cells: OppositeCells, layer: int, nodes: int) -> float:
    """Return the largest less the smallest finite cell off the diagonal, unstored zeros too."""
    values = cells.own[layer][cells.upper | cells.lower]
    if len(values) < nodes * (nodes - 1):
        values = np.append(values, 0)
    return float(np.ptp(values[np.isfinite(values)]))
