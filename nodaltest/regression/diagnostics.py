"""Statistics that detect what the intervals do not allow for. `checks.py` words the warnings.

Every array of cells is (layer, row, column).
"""

from collections.abc import Iterator

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers
from nodaltest.linalg.conjugate_gradients import reciprocal
from nodaltest.regression import calibration
from nodaltest.regression.irls import Fit

# Counts of common neighbours are made for at most this many rows, which keeps their cost in step
# with the cells.
_SAMPLED_ROWS = 60


def residual_persistence(fit: Fit, two_mode: bool) -> tuple[float, float]:
    """Return the correlation of a pair's scaled residuals r between layers, and its z-score.

    A pair's S = Σ r_s r_t, over its distinct layers s and t, has mean zero if layers are
    independent. So z = Σ S / √(Σ S²) over unordered pairs, whatever the variances are. A few pairs
    can swamp that sum: the largest flows if r is Pearson's e / √w, and the rarest ties if it is the
    working residual e / w. The scaling with the greater z is used.
    """
    inverse_weights = reciprocal(fit.weights)
    other_layers = np.count_nonzero(fit.weights, axis=0) - 1
    found = []
    for scaled in (fit.residuals * np.sqrt(inverse_weights), fit.residuals * inverse_weights):
        squares = np.square(scaled).sum(0)
        products = np.square(scaled.sum(0)) - squares
        correlation = products.sum() / (np.vdot(other_layers, squares) + 1e-300)
        if not two_mode:
            products = np.triu(products + products.T, 1)
        found.append((products.sum() / (np.linalg.norm(products) + 1e-300), correlation))
    z, correlation = max(found)
    return float(correlation), float(z)


class CommonNeighbours:
    """The two-step paths of a one-mode network's ties, to hold covariates against."""

    def __init__(self, values: Floats) -> None:
        m = values.shape[1]
        self._rows: Integers = np.linspace(0, m - 1, min(m, _SAMPLED_ROWS)).astype(int)
        off_diagonal = ~np.eye(m, dtype=bool)
        self._cells = (~np.isnan(values) & off_diagonal)[:, self._rows]
        self._counts = list(self._path_counts(np.nan_to_num(values) * off_diagonal))

    def resembles(self, covariate: Floats) -> bool:
        """Return whether the covariate is nearly a function of its own layer's two-step paths.

        It is if it is zero just where a count of them is, as the usual indices of common
        neighbours are, or if it follows a count once row and column means are taken out. A count
        from the layer before is no such covariate, however little the network has changed.
        """
        layers = len(self._cells)
        sample = np.broadcast_to(covariate, (layers, *covariate.shape[1:]))[:, self._rows]
        if self._similarity(sample, slice(None), slice(None)) < calibration.MADE_FROM_TIES:
            return False
        later, earlier = slice(1, None), slice(None, -1)
        if layers == 1:
            return True
        return self._similarity(sample, later, later) >= self._similarity(sample, later, earlier)

    def _similarity(self, sample: Floats, layers: slice, count_layers: slice) -> float:
        """Return the covariate's best correlation with a count, or 1 if their zeros are alike."""
        x, cells = sample[layers], self._cells[layers]
        seen = x[cells]
        if not len(seen):
            return 0.0
        is_zero = seen == 0
        has_zeros = min(is_zero.sum(), (~is_zero).sum()) >= calibration.MIN_MATCHING_ZEROS
        # A yes-or-no covariate that sets the chance of a tie also all but sets a large count.
        is_graded = ((seen > seen.min()) & (seen < seen.max())).any()
        x = _double_centred(x, cells)
        best = 0.0
        for count in self._counts:
            count = count[count_layers]
            if has_zeros and np.array_equal(is_zero, count[cells] == 0):
                return 1.0
            if is_graded:
                best = max(best, _correlation(x, _double_centred(count, cells)))
        return best

    def _path_counts(self, values: Floats) -> Iterator[Floats]:
        """Yield counts of paths i - k - j in each direction, their logs and Jaccard's index."""
        ties = (values > 0).astype(np.float32)
        reverse = ties.swapaxes(1, 2)
        steps = [(ties, ties)]
        if not np.array_equal(ties, reverse):
            either = np.maximum(ties, reverse)
            steps += [(ties, reverse), (reverse, ties), (either, either)]
        for first, second in steps:
            first = first[:, self._rows]
            count = first @ second
            yield count
            yield np.log1p(count)
            union = first.sum(2, keepdims=True) + second.sum(1, keepdims=True) - count
            yield count / np.maximum(union, 1)
        if not np.array_equal(values, ties):
            scaled = values / np.abs(values).max()
            yield scaled[:, self._rows] @ scaled


def is_lagged_outcome(covariate: Floats, values: Floats) -> bool:
    """Return whether the covariate follows the layer before's ties or their log, within pairs."""
    later = np.broadcast_to(covariate, values.shape)[1:]
    earlier = values[:-1]
    cells = ~np.isnan(earlier) & ~np.isnan(values[1:])
    earlier = np.nan_to_num(earlier)
    forms = [earlier]
    if earlier.min() >= 0:
        forms += [np.log1p(earlier), np.log(np.where(earlier > 0, earlier, 1))]
    # With two layers left, or one, the comparison can only be between pairs.
    axis = 0 if cells.sum(0).max() > 1 else (1, 2)
    x = _centred(later, cells, axis)
    return any(
        _correlation(x, _centred(form, cells, axis)) >= calibration.MADE_FROM_TIES for form in forms
    )


def _centred(values: Floats, cells: Flags, axis: int | tuple[int, int]) -> Floats:
    """Return the `cells` of the values less their mean along the axis, and zero elsewhere."""
    values = values * cells
    values = values - values.sum(axis, keepdims=True) / cells.sum(axis, keepdims=True).clip(1)
    return values * cells


def _double_centred(values: Floats, cells: Flags) -> Floats:
    return _centred(_centred(values, cells, 2), cells, 1)


def _correlation(first: Floats, second: Floats) -> float:
    """Return the correlation of two arrays that are already centred."""
    first, second = (each / (np.abs(each).max() or 1) for each in (first, second))
    norms = np.linalg.norm(first) * np.linalg.norm(second)
    return float(np.vdot(first, second) / norms) if norms else 0.0
