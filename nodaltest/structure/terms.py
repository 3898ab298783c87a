"""The covariates as the fit takes them, and the fitted slopes as people read them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers
from nodaltest.design.covariates.block_contrasts import compute_block_contrasts
from nodaltest.design.covariates.design import Design
from nodaltest.errors import Notice, listing
from nodaltest.limits import MAX_CELLS
from nodaltest.structure import calibration

# A covariate's rank is interpolated between about this many of its values.
_RANK_GRID = 257


class LinearSpline(NamedTuple):
    """A linear spline in a covariate's rank, which lets the covariate act along a curve.

    The sorted `values` have the `ranks`, from 0 to 1, and the rank of any other value is
    interpolated. The `knots` are on the scale of the ranks.
    """

    values: Floats
    ranks: Floats
    knots: Floats

    @classmethod
    def of(cls, observed: Floats, max_knots: int) -> LinearSpline:
        """Place the knots for a covariate with these `observed` values, of shape (cell,).

        With more cells a smaller misfit passes for structure, so there are cells^¼ knots.
        """
        values, counts = np.unique(observed, return_counts=True)
        # Rank half by cells and half by distinct values, lest one common value take every knot.
        ranks = (counts.cumsum() - counts / 2) / len(observed) + np.linspace(0, 1, len(values))
        ranks = (ranks - ranks[0]) / (np.ptp(ranks) or 1)
        count = min(round(len(observed) ** 0.25), max_knots)
        if len(values) - 2 <= count:
            return cls(values, ranks, ranks[1:-1])
        pattern = calibration.SPLINE_QUANTILES
        quantiles = np.interp(
            np.linspace(0, 1, count + 2), np.linspace(0, 1, len(pattern)), pattern
        )
        knots = np.unique(np.searchsorted(ranks, quantiles[1:-1]).clip(1, len(ranks) - 2))
        grid = np.union1d(knots, np.linspace(0, len(values) - 1, _RANK_GRID).astype(int))
        return cls(values[grid], ranks[grid], ranks[knots])

    def basis(self, x: Floats) -> Floats:
        """Return the hinges max(knot - rank(x), 0), of shape (knot, *x.shape)."""
        ranks = np.interp(x, self.values, self.ranks)
        return np.maximum(self.knots.reshape(-1, *[1] * x.ndim) - ranks, 0)


class FittedCurve(NamedTuple):
    """A covariate's `effect` at each of its `values`, and that of a `straight` fit.

    Both are zero at the covariate's median.
    """

    values: Floats
    effect: Floats
    straight: Floats


class Coefficients(NamedTuple):
    """The covariates' effects, averaged over layers.

    `whole` has the slopes of straight fits to whole layers, and `by_part` those of each part.
    `curves` go by covariate and then by part. The `separating` covariates have no finite slope.
    """

    whole: dict[str, float]
    by_part: dict[str, dict[str, float]]
    curves: dict[str, dict[str, FittedCurve]]
    separating: list[str]

    @property
    def warnings(self) -> list[Notice]:
        if not self.separating:
            return []
        message = (
            f"{listing(self.separating)}: this marks off pairs that all have a tie, or all have "
            "none, so its coefficient has a sign but no meaningful size; the p-value is not "
            "affected"
        )
        return [Notice("separating_covariate", message)]


class Terms:
    """The regressors of the null model: the design's columns, and then their spline bases.

    `names` names the columns, `splines` maps the position of each numeric one to its spline, and
    `count` is the number of regressors. The `block_count` columns of --blocks are not among them,
    since they are fitted as factors. With `straight` there are no splines.
    """

    def __init__(self, design: Design, straight: bool) -> None:
        self.design = design
        self.names = [column.name for column in design.columns]
        self.splines = {} if straight else self._place_splines()
        self._block_positions = dict.fromkeys(
            at for at, column in enumerate(design.columns) if column.block is not None
        )
        self.block_count = len(self._block_positions)
        knots = sum(len(spline.knots) for spline in self.splines.values())
        self.count = len(self.names) - self.block_count + knots

    def _place_splines(self) -> dict[int, LinearSpline]:
        """Return a spline for each numeric column, with no more knots than memory allows."""
        observed = self.design.observed
        numeric = [at for at, name in enumerate(self.names) if name.startswith(("dyadic:", "gap:"))]
        spare_terms = MAX_CELLS // observed[0].size - sum(
            c.block is None for c in self.design.columns
        )
        splines = {}
        for at in numeric:
            values = np.broadcast_to(self.design.columns[at].values, observed.shape)[observed]
            max_knots = min(calibration.MAX_SPLINE_KNOTS, spare_terms // len(numeric))
            spline = LinearSpline.of(values, max_knots)
            if len(spline.knots):
                splines[at] = spline
        return splines

    def regressors(self, layer: int, with_splines: bool) -> Floats:
        """Return a layer's regressors in the user's units, of shape (term, row, column)."""
        shape = self.design.observed.shape
        columns = {
            at: np.broadcast_to(column.values, shape)[layer]
            for at, column in enumerate(self.design.columns)
            if at not in self._block_positions
        }
        regressors = [np.array(list(columns.values()), float).reshape(-1, *shape[1:])]
        if with_splines:
            regressors += [spline.basis(columns[at]) for at, spline in self.splines.items()]
        return np.concatenate(regressors)

    def block_codes(self, layer: int) -> Integers:
        """Return each cell's block, counted among all blocks, as (attribute, row, column)."""
        shape = self.design.observed.shape
        blocks = [self.design.columns[at] for at in self._block_positions]
        codes = []
        for factor in self.design.block_factors:
            levels = [level for level, block in enumerate(blocks) if block.table == factor.name]
            if levels:
                # An attribute's blocks are kept or dropped together, in the order of their codes.
                codes.append(levels[0] + np.broadcast_to(factor.codes, shape)[layer])
        return np.array(codes, np.intp).reshape(-1, *shape[1:])

    def in_design_order(self, of_regressors: Floats, of_blocks: Floats) -> Floats:
        """Merge values for the `regressors` and for the blocks, in the order of `names`."""
        is_block = np.zeros(len(of_regressors) + len(of_blocks), bool)
        is_block[list(self._block_positions)] = True
        merged = np.empty(len(is_block), of_blocks.dtype)
        merged[is_block] = of_blocks
        merged[~is_block] = of_regressors
        return merged

    def coefficients(self, slopes: Sequence[Floats]) -> dict[str, float]:
        """Return the mean of the layers' `slopes` by name, with `--blocks` normalised as tables.

        A slope is NaN in a layer where its term did not vary.
        """
        design = self.design
        to_tables = compute_block_contrasts(
            design.columns, design.symmetric, design.network.two_mode
        )
        return dict(zip(self.names, (to_tables @ _mean_over_layers(slopes)).tolist(), strict=True))

    def fitted_curves(
        self, slopes: Sequence[Floats], straight: Mapping[str, float]
    ) -> dict[str, FittedCurve]:
        """Return each numeric covariate's curve, from the layers' `slopes` on every regressor.

        `straight` has the slopes of the fit without splines.
        """
        means = _mean_over_layers(slopes)
        curves = {}
        start = len(self.names)
        for at, spline in self.splines.items():
            name = self.names[at]
            x = spline.values
            stop = start + len(spline.knots)
            effect = means[at] * x + means[start:stop] @ spline.basis(x)
            median = np.searchsorted(spline.ranks, 0.5)
            line = straight[name] * (x - x[median])
            curves[name] = FittedCurve(x, effect - effect[median], line)
            start = stop
        return curves

    def separating(self, layer: int, ranks: Floats) -> list[str]:
        """Return the covariates that by themselves separate a binary part's ones from its zeros."""
        if not self.names:
            return []
        ones, zeros = ranks == 1, ranks == 0
        regressors = self.regressors(layer, with_splines=False)
        by_regressor = np.array([separates(x, ones, zeros) for x in regressors], bool)
        codes = self.block_codes(layer)
        ones_in = np.bincount(codes[:, ones].ravel(), minlength=self.block_count)
        zeros_in = np.bincount(codes[:, zeros].ravel(), minlength=self.block_count)
        ones_above = (zeros_in == 0) | (ones_in == ones.sum())
        ones_below = (ones_in == 0) | (zeros_in == zeros.sum())
        flags = self.in_design_order(by_regressor, ones_above != ones_below)
        return [name for name, flag in zip(self.names, flags, strict=True) if flag]


def separates(x: Floats, ones: Flags, zeros: Flags) -> bool:
    """Return whether `x` gives complete or quasi-complete separation of `ones` from `zeros`."""
    at_ones = x[ones]
    at_zeros = x[zeros]
    ones_above = at_ones.min() >= at_zeros.max()
    ones_below = at_ones.max() <= at_zeros.min()
    # Both hold only if x is constant.
    return bool(ones_above != ones_below)


def _mean_over_layers(slopes: Sequence[Floats]) -> Floats:
    """Return each term's mean over the layers in which it is not NaN, or 0 if there are none."""
    return np.nansum(slopes, 0) / np.maximum(np.isfinite(np.array(slopes)).sum(0), 1)
