"""Choose the number of groups by how well they predict pairs that were held out from their fit.

This follows Li, Levina and Zhu (2020), "Network cross-validation by edge sampling". The null
model's means are those of the whole network, and are not refitted in each fold.
"""

from string import ascii_uppercase
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.structure import calibration
from nodaltest.structure.groups.blockmodel import BlockmodelFit, BlockmodelFitter

# Main groups are named by letter.
_MAX_MAIN_GROUPS = len(ascii_uppercase)


class Gain(NamedTuple):
    """The share of the held-out pairs' deviance that groups remove, and its standard error."""

    share: float
    error: float


class CrossValidation:
    """Scores groupings, all on the pairs that are held out from `fitter`.

    For each number of groups that has been tried, `fits` holds its best fit, and `savings` what
    `savings_of` returns for that fit.
    """

    def __init__(self, fitter: BlockmodelFitter) -> None:
        self.fitter = fitter
        one_group = fitter.estimate(fitter.one_group(), 1)
        self._baseline = self._deviances(one_group)
        self.fits = {1: one_group}
        self.savings = {1: np.zeros(len(self._baseline))}

    def savings_of(self, fit: BlockmodelFit) -> Floats:
        """Return the deviance that a fit saves in each independent portion of the held-out pairs.

        It is given as a share of their whole deviance without groups.
        """
        saved = self._baseline - self._deviances(fit)
        return saved / (self._baseline.sum() + 1e-300)

    def gain(self, count: int) -> Gain:
        """Return the gain of the best fit of `count` groups, fitting them if that is not done."""
        if count not in self.savings:
            self._score(count)
        return total_gain(self.savings[count])

    def choose(self, expected: int) -> int:
        """Return the fewest groups whose gain is within sampling error of the best.

        `expected` is the number of groups that the dimensions suggest. Numbers are tried on a grid
        for as long as the gain rises, and then the gaps beside the choice are halved.
        """
        self._search_grid(expected)
        while self.fitter.extend(self._fewest_good()):
            for count in self.savings.keys() - {1}:
                self._score(count)
            self._search_grid(expected)
        while True:
            chosen = self._fewest_good()
            below = max((count for count in self.savings if count < chosen), default=chosen)
            above = min((count for count in self.savings if count > chosen), default=chosen)
            untried = {(below + chosen) // 2, (chosen + above) // 2} - self.savings.keys()
            # Among many groups, a few more or fewer are within chance anyway.
            if not untried or above - below < calibration.GROUP_COUNT_PRECISION * chosen:
                return chosen
            for count in sorted(untried):
                self._score(count)

    def main_split(self, chosen: int) -> int | None:
        """Return a far smaller number of groups that has most of the gain of `chosen`, if any.

        Each group beyond that number must add little, beside what each group up to it did, and much
        less than it would if all the groups were equally distinct.
        """
        full_gain = self.gain(chosen).share
        most = min(2 * chosen / 3, _MAX_MAIN_GROUPS)
        for count in sorted(tried for tried in self.savings if 1 < tried <= most):
            gain = self.gain(count).share
            per_earlier_group = gain / (count - 1)
            per_later_group = (full_gain - gain) / (chosen - count)
            limit = calibration.MAIN_SPLIT_LATER_FRACTION * _equal_groups_ratio(count, chosen)
            if (
                gain >= calibration.MAIN_SPLIT_GAIN_FRACTION * full_gain
                and per_later_group < limit * per_earlier_group
            ):
                return count
        return None

    def _score(self, count: int) -> None:
        """Score the fitter's candidates of `count` groups, and keep the best that has been seen."""
        for fit in self.fitter.candidates(count):
            savings = self.savings_of(fit)
            if count not in self.savings or savings.sum() > self.savings[count].sum():
                self.savings[count] = savings
                self.fits[count] = fit._replace(groups=fit.groups.astype(np.min_scalar_type(count)))

    def _search_grid(self, expected: int) -> None:
        """Try more and more groups, until several numbers in a row do no better."""
        most, required = self.fitter.counts_to_try(expected)
        counts = sorted(c for c in {*calibration.GROUP_COUNTS, *required} if 1 < c <= most)
        to_beat, failures = 0.0, 0
        for count in counts:
            if count > max(required):
                patience = calibration.PATIENCE_ABOVE_EXPECTED
            else:
                patience = calibration.PATIENCE_BELOW_EXPECTED
            if failures >= patience and count not in required:
                continue
            gain = self.gain(count).share
            if gain > to_beat:
                to_beat, failures = gain + _negligible(gain, count), 0
            else:
                failures += 1

    def _fewest_good(self) -> int:
        """Return the fewest groups, of those tried, that fall short of the best only by chance.

        The standard error is that of the paired difference.
        """
        best = max(sorted(self.savings), key=lambda count: self.savings[count].sum())
        negligible = _negligible(self.gain(best).share, best)

        def is_as_good(count: int) -> bool:
            shortfall = total_gain(self.savings[best] - self.savings[count])
            errors = 1 if count <= 2 else calibration.GROUP_COUNT_ERRORS
            return shortfall.share <= max(errors * shortfall.error, negligible)

        return next(filter(is_as_good, sorted(self.savings)))

    def _deviances(self, fit: BlockmodelFit) -> Floats:
        """Return the held-out deviances under shrunken odds ratios, and 1 for unplaced nodes."""
        shrunken = calibration.LOG_ODDS_SHRINKAGE * np.log(fit.odds_ratios)
        folds, parts, count, _ = shrunken.shape
        with_unplaced = np.zeros((folds, parts, count + 1, count + 1), shrunken.dtype)
        with_unplaced[:, :, 1:, 1:] = shrunken
        return self.fitter.ties.deviances(*self.fitter.sides(fit.groups), with_unplaced)


def _negligible(gain: float, count: int) -> float:
    """Return the rise in gain that is too small to count, where `count` groups have this `gain`."""
    return calibration.NEGLIGIBLE_GAIN_FRACTION * gain / count


def _equal_groups_ratio(fewer: int, all_groups: int) -> float:
    """Return a later group's gain over an earlier one's, if all groups are equal and separate.

    The gain of k such groups goes as log k.
    """
    per_earlier_group = np.log(fewer) / (fewer - 1)
    per_later_group = np.log(all_groups / fewer) / (all_groups - fewer)
    return float(per_later_group / per_earlier_group)


def total_gain(savings: Floats) -> Gain:
    """Return the sum of n independent savings, and its standard error: their deviation times √n."""
    return Gain(float(savings.sum()), float(savings.std() * np.sqrt(len(savings))))
