"""The scale on which subjects' ties are compared, and how a change in activity shows on it.

A change η in a node's activity moves a cell by about slope × η. It adds to the log odds of a binary
tie, multiplies counts and skewed amounts, and adds to any other tie. A fit that took the slope to
be the same in every cell would report a denser network as a new pattern.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.comparison import calibration
from nodaltest.comparison.contrasts import additive_fit
from nodaltest.comparison.ties import Kind
from nodaltest.linalg.conjugate_gradients import reciprocal

_BACKFITTING_ROUNDS = 3
_CELLS_AT_ONCE = 500_000
# Transformed values have a size near 1, so a smaller change is rounding.
_ROUNDING = 1e-9


class Scale:
    """The scale of `values`, of shape (N, m, n) with NaN where missing. All subjects share it.

    `name` says what η measures, and `transform` how the values were changed, if they were.
    `mean`, `slopes` and `curvatures`, which are the slopes' own derivatives in η, are m by n. The
    mean is NaN in a cell that no subject has.

    Amounts with zeros can also change in presence, as in a hurdle model. A change η in its log
    odds moves a cell by p (1 − p) × the mean of its ties × η, where p is the share of subjects
    with the tie. `presence_ratios` holds that slope over the first, less its weighted mean.
    """

    def __init__(self, values: Floats, kind: Kind) -> None:
        self._kind = kind
        self._offset = _log_offset(values, kind)
        lowest, highest = float(np.nanmin(values)), float(np.nanmax(values))
        if kind in ("binary", "ordinal"):
            self.origin, self.unit = lowest, highest - lowest
        elif self._offset is None:
            self.origin, self.unit = 0.0, max(highest, -lowest)
        else:
            self.origin, self.unit = float(np.log(self._offset)), 1.0
        self.transform = None if self._offset is None else f"log(y + {self._offset:.3g})"

        counts = np.count_nonzero(~np.isnan(values), axis=0).astype(float)
        mean = sum(np.nan_to_num(self.transformed(layer)) for layer in values) * reciprocal(counts)
        self.mean = np.where(counts > 0, mean, np.nan)
        self.presence_ratios: Floats | None = None
        if kind in ("binary", "ordinal"):
            self.name = "log odds"
            self.slopes = mean * (1 - mean)
            self.curvatures = self.slopes * (1 - 2 * mean)
            return

        self.name = "difference" if self._offset is None else "log ratio"
        totals = sum(np.nan_to_num(self._derivatives(layer)) for layer in values)
        self.slopes, self.curvatures = totals * reciprocal(counts)
        absent = np.count_nonzero(values == 0, axis=0) * reciprocal(counts)
        if kind != "counts" and (absent * mean).any():
            ratios = absent * mean * reciprocal(self.slopes)
            self.presence_ratios = ratios - np.average(ratios, weights=self.slopes)

    @property
    def change_unit(self) -> float:
        """What η = 1 is on the scale that `name` gives."""
        return self.unit if self.name == "difference" else 1.0

    def transformed(self, layer: Floats) -> Floats:
        """Return subjects' ties on this scale, less `origin` and over `unit`."""
        if self._offset is None:
            return (layer - self.origin) / self.unit
        return np.log1p(layer / self._offset)

    def _derivatives(self, layer: Floats) -> Floats:
        """Return estimates of the first two derivatives in η from one subject, as (2, m, n)."""
        if self._offset is None:
            # A zero among amounts is an absent tie, which a change in their size leaves absent.
            return np.array([np.abs(layer) > 0, np.zeros(layer.shape)])
        if self._kind == "counts":
            slopes = _poisson_derivative(np.log1p)
            return np.array([slopes(layer), _poisson_derivative(slopes)(layer)])
        share = layer / (layer + self._offset)
        return np.array([share, share * (1 - share)])


def _poisson_derivative(f: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """Return y (f(y) − f(y − 1)), whose mean is ∂ E f(y) / ∂η for Poisson counts of rate λe^η."""
    return lambda counts: counts * (f(counts) - f(np.maximum(counts - 1, 0)))


def _log_offset(values: Floats, kind: Kind) -> float | None:
    """Return the k of log(y + k), or None if the values need no logarithm.

    For amounts it is the typical subject's smallest tie, so that the units do not matter.
    """
    if kind != "flows":
        return 1.0 if kind == "counts" else None
    smallest, skewness = [], []
    for layer in values:
        ties = layer[layer > 0]
        if len(ties) and np.ptp(ties) > 0:
            smallest.append(ties.min())
            ties = ties / ties.max()
            skewness.append(np.mean((ties - ties.mean()) ** 3) / ties.std() ** 3)
    if not skewness or np.median(skewness) <= calibration.LEAST_SKEWNESS_TO_LOG:
        return None
    return float(np.median(smallest))


class Decomposition(NamedTuple):
    """How each of N subjects differs from the pooled network.

    `overall` has shape (N,). `rows`, (N, m), and `columns`, (N, n), are the nodes' changes in
    activity beyond that. `residuals`, (N, m, n), are what is left, and zero where missing.
    """

    overall: Floats
    rows: Floats
    columns: Floats
    residuals: Floats


def decompose(values: Floats, scale: Scale) -> Decomposition:
    """Take each subject's own overall change and node effects out of `values`, (N, m, n)."""
    count, m, n = values.shape
    overall = np.array([_overall_change(layer, scale) for layer in values])
    # Unless the conditions are of one size, a large overall change needs its second-order term.
    second_order = (np.square(overall) - np.square(overall).mean()) / 2

    residuals = np.empty(values.shape, np.float32)
    rows, columns = np.empty((count, m)), np.empty((count, n))
    is_observed = ~np.isnan(values)
    # Subjects that lack the same cells share their slopes, and are fitted together.
    alike = (is_observed == is_observed[0]).all()
    for some in batches(count, m * n) if alike else batches(count, _CELLS_AT_ONCE):
        slopes = scale.slopes * is_observed[some.start]
        change = scale.transformed(values[some]) - scale.mean
        change = np.nan_to_num(change - scale.curvatures * second_order[some, None, None])
        change -= slopes * change.sum((1, 2), keepdims=True) / (slopes.sum() or 1.0)
        change[np.abs(change) < _ROUNDING] = 0
        rows[some] = change.sum(2) * reciprocal(slopes.sum(1))
        columns[some] = change.sum(1) * reciprocal(slopes.sum(0))
        _remove_node_effects(change, slopes, scale.presence_ratios)
        residuals[some] = np.where(np.abs(change) < _ROUNDING, 0, change)
    return Decomposition(overall, rows, columns, residuals)


def batches(count: int, cells: int) -> list[slice]:
    """Cut `count` subjects of so many `cells` into runs that are worked on together."""
    size = max(1, _CELLS_AT_ONCE // cells)
    return [slice(start, start + size) for start in range(0, count, size)]


def _overall_change(layer: Floats, scale: Scale) -> float:
    """Return the η that takes the pooled network's total to this subject's, to first order."""
    total_slope = scale.slopes.sum(where=~np.isnan(layer))
    return float(np.nansum(scale.transformed(layer) - scale.mean) / (total_slope or 1.0))


def _remove_node_effects(change: Floats, slopes: Floats, presence_ratios: Floats | None) -> None:
    """Take slope × (aᵢ + bⱼ) out of `change`, (batch, m, n), with weights 1 / slope.

    With `presence_ratios` t, a second set of effects has the slopes t × slope. The two sets are
    fitted in turn.
    """
    change -= slopes * additive_fit(change, slopes)
    if presence_ratios is None:
        return
    presence_slopes = slopes * presence_ratios
    weights = presence_slopes * presence_ratios
    for _ in range(_BACKFITTING_ROUNDS):
        change -= presence_slopes * additive_fit(change * presence_ratios, weights)
        change -= slopes * additive_fit(change, slopes)
