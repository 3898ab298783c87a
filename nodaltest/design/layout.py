"""Signs that a network's cells do not mean what they were read as."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.check_registry import Adaptation
from nodaltest.design.cells import load_square, mask_diagonal
from nodaltest.design.one_way import half_filled
from nodaltest.errors import Notice, listing
from nodaltest.network.network import Network, absent_nodes, shape_of, store_of, stored_values
from nodaltest.network.notices import warnings_among
from nodaltest.network.rounding import is_constant
from nodaltest.network.storage import diagonal_of, is_tie
from nodaltest.read.options import ReadOptions
from nodaltest.remedies import flags, use

# Codes for missing: those of the Correlates of War, of surveys and of SIENA. -1 is too often a tie.
_NEGATIVE_CODES = (-7, -8, -9, -66, -77, -88, -97, -98, -99, -999, -9999, -99999)
_HIGH_CODES = (9, 10, 11, 97, 98, 99, 999, 9999)
# A high code stands out only above a scale whose values are all below this.
_MOST_LEVELS = 8
# An excess of empty diagonal cells counts from this many standard errors: 1 in 2,000 by chance.
_LEAST_Z = 3.3


def conventional_diagonal(network: Network) -> Notice | None:
    """Warn of a diagonal that is tested as data, but looks like a way of leaving it out."""
    store = store_of(network)
    diagonal = diagonal_of(store)
    if np.isnan(diagonal).all():
        return None
    # A node that has not joined yet, or has left, has a blank diagonal cell too.
    present = ~np.isnan(diagonal)
    if not present.all():
        present |= ~absent_nodes(network)
    own = diagonal[present]
    advice = "leave it out with --diagonal missing"
    remedy = use(diagonal="missing")
    if own.size and is_constant(own, store.stored_values()[0]):
        message = f"every diagonal cell is {own[0]:g}, which looks like a convention and not data"
        return Notice("constant_diagonal", f"{message}; {advice}", remedy)
    empty = int(np.count_nonzero(~is_tie(own)))
    if 2 * empty <= own.size:
        return None
    nodes = present.sum(1)
    other_ties = np.count_nonzero(is_tie(store.stored_values())) - is_tie(diagonal).sum()
    others = 1 - other_ties / (nodes @ (nodes - 1))
    if empty - others * own.size < _LEAST_Z * np.sqrt(others * (1 - others) * own.size):
        return None
    message = (
        f"{empty:,} of {own.size:,} diagonal cells are zero or blank, against {others:.0%} of the "
        f"others, so they look like a convention and not data; {advice}"
    )
    return Notice("empty_diagonal", message, remedy)


def missing_codes(network: Network) -> Notice | None:
    """Warn of values such as -9 or 99 that stand apart from all the others."""
    codes = codes_for_missing(stored_values(network), math.prod(shape_of(network)))
    if not codes:
        return None
    remedy = use(missing=[str(code) for code in codes])
    looks = "looks like a code" if len(codes) == 1 else "look like codes"
    message = (
        f"{listing(codes)} {looks} for missing, being apart from every other value; "
        f"if so, give {flags(remedy)}"
    )
    return Notice("missing_codes", message, remedy)


def logged_weights(network: Network) -> Notice | None:
    """Warn of amounts of both signs in a list whose other pairs were taken as zero."""
    if not any(notice.code == "absent_pairs" for notice in network.notices):
        return None
    values = stored_values(network)
    negative = values[values < 0]
    if len(np.unique(negative[negative % 1 > 0])) < 3:
        return None
    message = (
        "some values are negative, so the pairs not listed, taken as zero, rank above those ties; "
        "if the values are logarithms, give the amounts themselves, or test the listed pairs "
        "alone with --absent missing"
    )
    return Notice("zeros_among_ties", message, use(absent="missing"))


def codes_for_missing(values: Floats, cells: int | None = None) -> list[int]:
    """Return the values that look like codes for missing, in an array of shape (layers, a, b).

    If there are more `cells` than `values`, the others are zero.
    """
    zeros = (cells or values.size) - values.size
    return _negative_codes(values, zeros) + _high_codes(values, zeros)


def reading_warnings(network: Network) -> list[Notice]:
    """Return the notices from reading that could change the answer."""
    return warnings_among(network.notices)


def _codes_among(
    values: Floats, apart: Callable[[Floats], Flags], codes: tuple[int, ...]
) -> dict[int, int]:
    """Return how often each code occurs, if the cells that stand apart are all codes."""
    # In most data, some other value in the first rows settles it.
    for block in (values[0, :2], values):
        cells = block[apart(block)]
        if len(cells) and cells[0] not in codes:
            return {}
        counts = {
            code: int(np.count_nonzero(cells == code)) for code in sorted(codes) if len(cells)
        }
        if sum(counts.values()) < len(cells):
            return {}
    return {code: count for code, count in counts.items() if count}


def _negative_codes(values: Floats, zeros: int) -> list[int]:
    """Return the negative codes, if they are the only negative values and a minority of cells."""
    found = _codes_among(values, lambda cells: cells < 0, _NEGATIVE_CODES)
    return list(found) if 2 * sum(found.values()) < values.size + zeros else []


def _high_codes(values: Floats, zeros: int) -> list[int]:
    """Return the codes above a short scale of whole numbers that cannot be its tail."""
    found = _codes_among(values, lambda cells: cells >= _MOST_LEVELS, _HIGH_CODES)
    if not found:
        return []
    count = sum(found.values())
    scale = values[(values >= 0) & (values < _MOST_LEVELS)]
    if len(scale) + zeros < count or (scale % 1).any():
        return []
    top = float(scale.max(initial=0))
    too_far = top == 1 or min(found) > 90
    too_common = 0 < top <= 5 and count >= max(3, int(np.count_nonzero(scale == top)))
    return list(found) if too_far or too_common else []


def list_reading_adaptations(network: Network) -> list[Adaptation]:
    """Return the adaptations that the reader made."""
    is_adapted = any(notice.code == "zeros_among_ties" for notice in network.notices)
    return [Adaptation("zeros_among_ties", "absent", "missing")] if is_adapted else []


class CheckedNetwork(NamedTuple):
    """A one-mode network, its `diagonal` ("observed" or "missing"), and what its checks found."""

    network: Network
    diagonal: str
    adaptations: list[Adaptation]
    warnings: list[Notice]


def load_checked_square(source: Any, options: ReadOptions, diagonal_rule: str) -> CheckedNetwork:
    """Read a one-mode network. If `diagonal_rule` is "auto", mask a conventional diagonal."""
    network, diagonal = load_square(source, options, diagonal_rule)
    adaptations = list_reading_adaptations(network)
    convention = conventional_diagonal(network)
    if convention and diagonal_rule == "auto":
        adaptations.append(Adaptation(convention.code, "diagonal", "missing"))
        network, diagonal, convention = mask_diagonal(network), "missing", None
    found = half_filled(network), convention, missing_codes(network), logged_weights(network)
    warnings = [*reading_warnings(network), *filter(None, found)]
    return CheckedNetwork(network, diagonal, adaptations, warnings)
