"""Find a row or column of totals by arithmetic, whatever it is called."""

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.limits import MAX_NODES
from nodaltest.network.storage import COLUMNS, LAYERS, ROWS, Store, is_tie

# Published totals are often given to three or four significant digits.
_RELATIVE_ROUNDING = 2e-3
# Candidates are screened on this many of their cells before any is checked in full.
_SCREENED_CELLS = 16
# The unit of rounding is judged from a corner of this many rows and columns.
_CORNER = 40


def find_total(store: Store, axis: int) -> int | None:
    """Return the one row that is the sum of the others in every layer that has it, up to rounding.

    With `axis` as COLUMNS, not ROWS, return such a column.
    """
    other_axis = COLUMNS if axis == ROWS else ROWS
    layers = store.shape[LAYERS]
    found = None
    possible = np.ones(store.shape[axis], dtype=bool)
    for layer in range(layers):
        one_layer = store if layers == 1 else store.take(np.array([layer]), LAYERS)
        with np.errstate(over="ignore", invalid="ignore"):
            total = _index_of_totals(one_layer, axis)
        if layers == 1:
            return total
        fits_layer = one_layer.sums(other_axis, np.isnan)[0] == store.shape[other_axis]
        if total is not None:
            fits_layer[total] = True
            found = total if found is None else found
        possible &= fits_layer
        if not possible.any():
            return None
    return found if found is not None and possible[found] else None


def _index_of_totals(store: Store, axis: int) -> int | None:
    """Return the index of the one line that is the sum of the others, or None.

    The store has one layer. A line is a row or a column, as `axis` says.
    """
    other_axis = COLUMNS if axis == ROWS else ROWS
    lines, length = store.shape[axis], store.shape[other_axis]
    if lines < 4 or length < 3:
        return None

    def block(which: Integers, cells: int) -> Floats:
        """Return the first so many cells of these lines, with shape (lines, cells)."""
        index = which[:, None], np.arange(min(cells, length))
        return finite_or_zero(store.at(*(index if axis == ROWS else index[::-1]))[0])

    def half_full(which: Integers) -> Integers:
        """Keep the lines that `_adds_up` could accept, of which a sparse network has few."""
        return which[store.sums(other_axis, is_tie)[0, which] >= length / 2]

    # The two screens come in whichever order is cheaper.
    candidates = np.arange(lines)
    if lines <= MAX_NODES:
        screen = block(candidates, _SCREENED_CELLS)
        screen_sums = screen.sum(0)
    else:
        candidates = half_full(candidates)
        if not len(candidates):
            return None
        screen = block(candidates, _SCREENED_CELLS)
        first_cells = store.take(np.arange(screen.shape[1]), other_axis)
        screen_sums = first_cells.sums(axis, finite_or_zero)[0]
    gaps = np.abs(2 * screen - screen_sums)
    # Each line is excused its worst cell, because the grand total is often left out.
    candidates = candidates[gaps.sum(1) - gaps.max(1) <= 0.25 * np.abs(screen).sum(1)]
    if len(candidates):
        candidates = half_full(candidates)
    if not len(candidates):
        return None

    sums = store.sums(axis, finite_or_zero)[0]
    corner = block(np.arange(min(lines, _CORNER)), _CORNER)
    found = [
        int(line)
        for line, total in zip(candidates, block(candidates, length), strict=True)
        if _adds_up(total, sums - total, lines, corner)
    ]
    # Two such lines are duplicates that outweigh the rest.
    return found[0] if len(found) == 1 else None


def leading_block_size(values: Floats) -> int | None:
    """Return how many columns of a matrix come before one that adds them up.

    An input-output table has such a square block, followed by its totals and by final demand.
    """
    filled = finite_or_zero(values)
    with np.errstate(over="ignore", invalid="ignore"):
        running = filled.cumsum(1)
        for size in range(3, min(len(filled) + 1, filled.shape[1])):
            if _adds_up(filled[:size, size], running[:size, size - 1], size, filled[:size, :size]):
                return size
    return None


def finite_or_zero(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0)


def _adds_up(total: Floats, sums: Floats, terms: int, parts: Floats) -> bool:
    """Return whether the vector `total` equals `sums`, each of so many `terms`, up to rounding.

    `parts` is a matrix with some of the terms, which shows the unit u that they were rounded to.
    Their errors add up to at most u terms / 2, and seldom to more than 1.5 u √terms.
    """
    gaps = np.abs(total - sums)
    if (total == 0).any():
        # This may be the place of the grand total, left blank.
        gaps[np.argmax(gaps * (total == 0))] = 0
    # Among zeros and ones, one row matches the sum of the rest by chance.
    informative = np.count_nonzero(total) >= max(3, len(total) / 2) and len(np.unique(total)) > 2
    if not informative or not gaps.sum() <= 0.1 * np.abs(total).sum():
        return False
    slack = _rounding_unit(parts) * min(terms / 2, 1.5 * np.sqrt(terms))
    if len(total) < 8:
        # So few small numbers agree within rounding by chance.
        slack = min(slack, 0.02 * np.abs(total).mean())
    return bool((gaps <= slack + _RELATIVE_ROUNDING * np.abs(total)).all())


def _rounding_unit(matrix: Floats) -> float:
    """Return the largest power of ten, from 1e6 to 1e-6, that divides each cell of a corner."""
    corner = matrix[:_CORNER, :_CORNER]
    for power in range(6, -7, -1):
        scaled = corner / 10.0**power
        if (np.abs(scaled - np.round(scaled)) <= 1e-9 * np.abs(scaled)).all():
            return float(10.0**power)
    return 0.0
