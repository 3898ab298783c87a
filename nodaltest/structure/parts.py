"""The parts of a layer that need node effects of their own.

A layer that is mostly one value, with ties on both sides of it, is split by sign. Each sign, or
else the whole layer, is split again as a hurdle model if many cells have its lowest value: into
presence, which is binary, and the size of the ties that are present.

Every array here is one layer's mid-ranks, of shape (m, n), from 0 to 1 and NaN where missing.
"""

from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.design.ranks import unit_ranks
from nodaltest.structure import calibration


class Part(NamedTuple):
    """A matrix of ranks to which the null model is fitted by itself.

    `side` is "positive" or "negative", and `component` is "presence" or "size". Each is empty if
    the layer is not split that way. In negative ties, a higher rank means a more negative tie.
    """

    ranks: Floats
    binary: bool
    side: str = ""
    component: str = ""

    @property
    def name(self) -> str:
        if self.side and self.component:
            return f"{self.component} of {self.side} ties"
        if self.side:
            return f"{self.side} ties"
        return self.component or "ties"

    @property
    def weight(self) -> float:
        """Return the factor on this part's residuals, which is negative for negative ties.

        Rare gaps say little beside the sizes. So if a share q > ½ of the ties is present, presence
        has the weight ∛(4q(1 - q)). Every other weight has size 1.
        """
        share = 0.5
        if self.component == "presence":
            share = max(float(np.nanmean(self.ranks)), 0.5)
        sign = -1 if self.side == "negative" else 1
        return (4 * share * (1 - share)) ** (1 / 3) * sign


def count_pairs(cells: Flags, two_mode: bool) -> int:
    """Return the number of pairs that are flagged in either direction."""
    return int(np.count_nonzero(cells) if two_mode else np.count_nonzero(cells | cells.T) // 2)


def modal_rank(ranks: Floats) -> float:
    """Return the commonest rank, or 0 if no cell is observed."""
    levels, counts = np.unique(ranks[ranks >= 0], return_counts=True)
    return float(levels[counts.argmax()]) if len(levels) else 0.0


def differs_from(ranks: Floats, value: float) -> Flags:
    """Flag the cells that are observed and not equal to `value`."""
    return (ranks < value) | (ranks > value)


def without_isolates(ranks: Floats, levels: int, mode: float) -> tuple[Floats, int]:
    """Mark as missing the rows and columns with no tie, whose mass of zeros would bend the link.

    `levels` counts the distinct ranks and `mode` is the commonest. Return the new ranks and levels.
    """
    if levels > 2 and mode in (0, 1):
        ties = differs_from(ranks, mode)
        of_isolates = ~np.outer(ties.any(1), ties.any(0)) & (ranks == mode)
        if of_isolates.any():
            return unit_ranks(np.where(of_isolates, np.nan, ranks))
    return ranks, levels


def split_layer(ranks: Floats, levels: int, mode: float, two_mode: bool) -> list[list[Part]]:
    """Return a list of parts for each sign of the layer's ties, or one list if it is not split."""
    rarer_sign = min(count_pairs(ranks < mode, two_mode), count_pairs(ranks > mode, two_mode))
    mostly_mode = 2 * np.count_nonzero(ranks == mode) > np.count_nonzero(ranks >= 0)
    if rarer_sign < calibration.MIN_TIES or not mostly_mode:
        return [_split_hurdle(*without_isolates(ranks, levels, mode), "", two_mode)]
    # An active node has more ties of both signs, which no one increasing link can express.
    halves = {"negative": -np.minimum(ranks, mode), "positive": np.maximum(ranks, mode)}
    return [
        _split_hurdle(*without_isolates(*unit_ranks(half), 0), side, two_mode)
        for side, half in halves.items()
    ]


def _split_hurdle(ranks: Floats, levels: int, side: str, two_mode: bool) -> list[Part]:
    """Return presence and size as two parts, or the ranks as one if either has too little in it."""
    whole = [Part(ranks, levels == 2, side)]
    if levels == 2:
        return whole

    absent = ranks == 0
    present = ranks > 0
    share_absent = np.count_nonzero(absent) / np.count_nonzero(absent | present)
    least_share = min(calibration.HURDLE_MIN_SHARE, calibration.HURDLE_TIMES_EVEN_SHARE / levels)
    if share_absent < least_share or count_pairs(absent, two_mode) < calibration.MIN_TIES:
        return whole

    sizes, size_levels = unit_ranks(np.where(_core_cells(present), ranks, np.nan))
    # With many levels, enough sizes differ from any one of them, so the mode is not looked for.
    mode = modal_rank(sizes) if size_levels <= 2 * calibration.MIN_TIES else -1
    if size_levels < 2 or count_pairs(differs_from(sizes, mode), two_mode) < calibration.MIN_TIES:
        return whole
    return [
        Part(np.ceil(ranks), True, side, "presence"),
        Part(sizes, size_levels == 2, side, "size"),
    ]


def _core_cells(cells: Flags) -> Flags:
    """Return the k-core: the cells left once rows and columns with too few are peeled away."""
    least = calibration.MIN_SIZES_PER_NODE
    while True:
        kept = cells & (cells.sum(1, keepdims=True) >= least) & (cells.sum(0) >= least)
        if np.count_nonzero(kept) == np.count_nonzero(cells):
            return kept
        cells = kept
