"""Contrasts of two waves whose mean is zero whatever each pair's own strength.

The null is that every pair has a strength of its own, in any pattern, and that the second wave
differs from the first by ηᵢⱼ = c + aᵢ + bⱼ. A contrast r(η) is an estimating function: it has
mean zero at the true η, so the strengths are never estimated. Its slope is −∂r/∂η.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.comparison import calibration
from nodaltest.comparison.ties import Kind
from nodaltest.design.units import select_unit
from nodaltest.linalg.node_effects import Effects, fit_effects

_MOST_NEWTON_STEPS = 25
_LARGEST_STEP = 2.0
_TRIMMING_ROUNDS = 3
# A fit is done when no row or column of the contrast adds up to more than this.
_CONVERGED = 1e-3
# An overall change that is further than this from where its search starts is infinite.
_REACH = 25
# The normal distribution's standard deviation over its median absolute deviation.
_MAD_TO_DEVIATION = 1.4826
# Differences below this share of the values' own spread are rounding.
_ROUNDING = 1e-5


class Contrast(ABC):
    """A contrast in the `cells` that say anything about change, flagged in an m by n matrix.

    `first` and `second` are the waves' values in those cells, and `start` is η where a fit starts.
    `scale` names what η measures, and `unit` is one unit of η on that scale.
    """

    scale: str
    unit = 1.0

    def __init__(self, first: Floats, second: Floats, cells: Flags) -> None:
        self.cells = cells
        self.first, self.second = first[cells], second[cells]
        self.start = np.zeros(len(self.first))

    @abstractmethod
    def in_cells(self, eta: Floats | float) -> tuple[Floats, Floats]:
        """Return r and its slope, with a value for each of the `cells`."""

    @abstractmethod
    def expected_second(self, first: Floats, second: Floats, eta: Floats) -> Floats:
        """Return the second wave's tie under the null, given the ties in the `cells` as read."""

    def for_overall_fit(self) -> Contrast:
        """Return the contrast in the cells that a fit of η = c can use."""
        return self

    @abstractmethod
    def for_node_effects(self) -> Contrast:
        """Return the contrast in the cells that a fit of η = c + aᵢ + bⱼ can use."""

    def at(self, eta: Floats | float) -> tuple[Floats, Floats]:
        """Return r and its slope as m by n matrices, which are zero outside the `cells`."""
        contrast, slopes = np.zeros((2, *self.cells.shape))
        contrast[self.cells], slopes[self.cells] = self.in_cells(eta)
        return contrast, slopes

    def fit_overall(self) -> float:
        """Return the c at which r adds up to zero. It is infinite if all cells moved one way."""
        from scipy.optimize import brentq

        def total(overall: float) -> float:
            return float(self.in_cells(overall)[0].sum())

        reach = float(np.abs(self.start).max()) + _REACH
        if total(reach) >= 0:
            return np.inf
        if total(-reach) <= 0:
            return -np.inf
        return float(brentq(total, -reach, reach, xtol=1e-8))

    def fit_node_effects(self) -> Floats:
        """Return η in the `cells` at which every row and column of r adds up to zero.

        This is Newton's method, with steps of limited size.
        """
        eta = self.start.copy()
        for _ in range(_MOST_NEWTON_STEPS):
            contrast, slopes = self.at(eta)
            if max(np.abs(contrast.sum(axis)).max() for axis in (0, 1)) < _CONVERGED:
                break
            step = additive_fit(contrast, slopes)[self.cells]
            eta += step * _LARGEST_STEP / np.abs(step).max(initial=_LARGEST_STEP)
        return eta

    def _within(self, kept: Flags) -> Contrast:
        """Return the contrast in some of its cells. `kept` has a flag for each."""
        subset = copy(self)
        subset.cells = self.cells.copy()
        subset.cells[self.cells] = kept
        subset.first, subset.second = self.first[kept], self.second[kept]
        subset.start = self.start[kept]
        return subset

    def _without_separation(self, upward: Flags, downward: Flags) -> Contrast:
        """Leave out the cells that infinite node effects would fit exactly.

        A node whose ties all rose is the simplest case. Link a row to a column where their cell
        pulls η `upward`, and the column to the row where it pulls `downward`. The effects are
        finite within the strongly connected components of that graph, as in the Rasch model
        (Fischer, 1981).
        """
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        m, n = self.cells.shape
        rows, columns = np.nonzero(self.cells)
        columns = columns + m
        tails = np.concatenate([rows[upward], columns[downward]]).astype(np.int32)
        heads = np.concatenate([columns[upward], rows[downward]]).astype(np.int32)
        graph = csr_array((np.ones(len(tails)), (tails, heads)), (m + n, m + n))
        _, component = connected_components(graph, connection="strong")
        return self._within(component[rows] == component[columns])


class ConditionalLogit(Contrast):
    """For binary ties and ratings: r = 1{the tie rose} − expit(η), in the cells that changed.

    This is the score of the conditional logit, from which a pair's own log odds cancel.
    """

    scale = "log odds"

    def __init__(self, first: Floats, second: Floats) -> None:
        super().__init__(first, second, (second > first) | (second < first))

    def in_cells(self, eta: Floats | float) -> tuple[Floats, Floats]:
        chance = np.broadcast_to(_expit(eta), self.first.shape)
        return (self.second > self.first) - chance, chance * (1 - chance)

    def expected_second(self, first: Floats, second: Floats, eta: Floats) -> Floats:
        """Given the pair's two values, the second wave has the higher with chance expit(η)."""
        return np.minimum(first, second) + np.abs(second - first) * _expit(eta)

    def for_node_effects(self) -> Contrast:
        return self._without_separation(self.second > self.first, self.second < self.first)


class Thinned(Contrast):
    """For counts: r = L(y₂, 1 − μ) − L(y₁, μ), with μ = expit(η).

    L(y, q) = Σₜ 1 − (1 − tq)^y, over t = 1, ½, ¼ … down to 1 / max y. Each term is the chance that
    anything is left of y after thinning it by tq. Thinning by μ and by 1 − μ gives the two waves
    the same Poisson rate, so r has mean zero for any mixture of Poissons. The share
    y₂ / (y₁ + y₂) does not, once counts are overdispersed.
    """

    scale = "log ratio"

    def __init__(self, first: Floats, second: Floats) -> None:
        super().__init__(first, second, first + second > 0)
        largest = max(self.first.max(initial=1), self.second.max(initial=1))
        self._thinnings = 0.5 ** np.arange(np.ceil(np.log2(largest)) + 1)

    def in_cells(self, eta: Floats | float) -> tuple[Floats, Floats]:
        chance = _expit(eta)
        first, first_slope = self._survival(self.first, chance)
        second, second_slope = self._survival(self.second, 1 - chance)
        return second - first, chance * (1 - chance) * (first_slope + second_slope)

    def expected_second(self, first: Floats, second: Floats, eta: Floats) -> Floats:
        """The second wave has the share μ of the pair's total."""
        return (first + second) * _expit(eta)

    def for_node_effects(self) -> Contrast:
        return self._without_separation(self.second > 0, self.first > 0)

    def _survival(self, counts: Floats, kept: Floats) -> tuple[Floats, Floats]:
        """Return L(y, q) and its derivative in q, Σₜ t y (1 − tq)^(y − 1)."""
        total, slope = np.zeros((2, len(counts)))
        for thinning in self._thinnings:
            lost = 1 - thinning * kept
            all_lost = np.exp(counts * np.log(lost))
            total += 1 - all_lost
            slope += thinning * counts * all_lost / lost
        return total, slope


class BoundedDifference(Contrast):
    """For signed amounts: r = tanh((y₂ − y₁)/s − η), where s is a few robust deviations.

    Its mean is zero if the noise in the difference is symmetric. The slope is taken to be the same
    in every cell.
    """

    scale = "difference"

    def __init__(self, first: Floats, second: Floats) -> None:
        super().__init__(first, second, ~np.isnan(second - first))
        if not self.cells.any():
            return
        differences = np.where(self.cells, second - first, 0.0)
        unit = select_unit(differences)
        fitted = unit * additive_fit(differences / unit, self.cells.astype(float))[self.cells]
        errors = np.abs(differences[self.cells] - fitted)
        # The mean deviation serves where most cells are copied from one wave to the next.
        deviation = max(_MAD_TO_DEVIATION * np.median(errors), errors.mean() / 2)
        rounding = _ROUNDING * max(np.ptp(self.first), np.ptp(self.second))
        if errors.max() <= rounding:
            self.second = self.first + fitted
            deviation = unit * (fitted / unit).std() + rounding
        scale = calibration.TANH_DEVIATIONS * float(deviation)
        self.unit = scale if scale > 0 else 1.0
        self.start = fitted / self.unit
        self._slope = float(np.mean(1 - np.tanh(errors / self.unit) ** 2))

    def in_cells(self, eta: Floats | float) -> tuple[Floats, Floats]:
        contrast = np.tanh((self.second - self.first) / self.unit - eta)
        return contrast, np.full(len(contrast), self._slope)

    def expected_second(self, first: Floats, second: Floats, eta: Floats) -> Floats:
        return first + eta * self.unit

    def for_node_effects(self) -> Contrast:
        """Return the contrast unchanged, since no cell needs to be left out."""
        return self


class LogRatio(BoundedDifference):
    """For flows: the bounded difference of their logarithms, where both waves have a tie."""

    scale = "log ratio"

    def __init__(self, first: Floats, second: Floats) -> None:
        log_first = np.log(np.where(first > 0, first, np.nan))
        log_second = np.log(np.where(second > 0, second, np.nan))
        super().__init__(log_first, log_second)

    def expected_second(self, first: Floats, second: Floats, eta: Floats) -> Floats:
        return first * np.exp(eta * self.unit)

    def for_overall_fit(self) -> Contrast:
        return self._trimmed(Contrast.fit_overall)

    def for_node_effects(self) -> Contrast:
        return self._trimmed(Contrast.fit_node_effects)

    def _trimmed(self, fit: Callable[[Contrast], Floats | float]) -> Contrast:
        """Keep the cells in which each wave's tie, moved by η, would be seen in the other wave.

        Flows below some size go unrecorded. After a rise, a weak pair is in both waves only if it
        was unusually large in the first, so weak pairs would seem to rise less. Trimming both
        waves alike makes the noise symmetric again (Honoré, 1992). The first `fit` of η is too
        small, so fitting and trimming take turns.
        """
        least = min(self.first.min(), self.second.min()) - _ROUNDING
        trimmed: Contrast = self
        for _ in range(_TRIMMING_ROUNDS):
            shift = fit(trimmed) * self.unit
            kept = (trimmed.first + shift >= least) & (trimmed.second - shift >= least)
            if kept.all() or not kept.any():
                break
            trimmed = trimmed._within(kept)
        return trimmed


def contrasts_for(kind: Kind, first: Floats, second: Floats) -> list[Contrast]:
    """Return the contrasts of two m by n waves, which have NaN in the same cells.

    Flows have two, as in a hurdle model: the size of the ties that both waves have, and presence.
    """
    contrasts: list[Contrast]
    if kind == "counts":
        contrasts = [Thinned(first, second)]
    elif kind == "signed":
        contrasts = [BoundedDifference(first, second)]
    elif kind == "flows":
        contrasts = [LogRatio(first, second), ConditionalLogit(np.sign(first), np.sign(second))]
    else:
        contrasts = [ConditionalLogit(first, second)]
    return [contrast for contrast in contrasts if contrast.cells.any()]


def additive_fit(residuals: Floats, slopes: Floats) -> Floats:
    """Return aᵢ + bⱼ such that `residuals` − `slopes` × (aᵢ + bⱼ) has no row or column sums.

    `slopes` has shape (m, n), and `residuals` and the result have shape (m, n) or (batch, m, n).
    """
    m, n = slopes.shape
    sums = Effects(
        residuals.sum(-1, dtype=float).reshape(-1, m).T[None],
        residuals.sum(-2, dtype=float).reshape(-1, n).T[None],
    )
    effects = fit_effects(slopes[None], sums)
    rows, columns = (side[0].T.astype(residuals.dtype) for side in effects)
    return (rows[:, :, None] + columns[:, None, :]).reshape(residuals.shape)


def _expit(eta: Floats | float) -> Floats:
    """Return 1 / (1 + e^−η), kept a little way from 0 and 1."""
    return 1 / (1 + np.exp(-np.clip(eta, -20, 20)))
