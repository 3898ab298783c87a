"""The residuals of the sizes of the ties that are present: their ranks, less the node effects."""

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers, Sparse
from nodaltest.design.ranks import unit_ranks
from nodaltest.linalg.conjugate_gradients import conjugate_gradients
from nodaltest.linalg.leverage import one_minus_leverage
from nodaltest.linalg.sparse import keep_cells, row_indices, with_values
from nodaltest.structure import calibration
from nodaltest.structure.sparse.presence import apply_signs, margins

# Every draw repeats the projection, so the iterations are few and fixed.
_CONJUGATE_GRADIENT_STEPS = 12
_COVARIATE_ROUNDS = 8
_BACKFITTING_ROUNDS = 6
# This is just enough to make the normal equations of the node effects definite.
_RIDGE = 1e-3
# A spline is fitted to a systematic sample of at most about this many ties.
_MAX_SPLINE_POINTS = 200_000
# The fitted ranks are kept this far from 0 and 1, so that the groups can take their logits.
_MEAN_MARGIN = 0.02


class SizeResiduals:
    """The sizes' `ranks`, fitted `means`, `residuals` and `weights`, for each tie that is `used`.

    `covariate_deviance` is the sum of squares that the covariates remove, over the variance.

    Hubs' ties are not used: their sizes follow a partner's true activity, which its degree gives
    only roughly, and two hubs share so many partners that this would pass for structure.
    """

    def __init__(
        self,
        ties: Sparse,
        used: Flags,
        probabilities: Floats,
        symmetric: bool,
        terms: Floats,
        categories: tuple[Integers, Integers],
    ) -> None:
        """Fit the sizes, which are the values of `ties`.

        `probabilities` are those of the used ties' presence. `terms` has shape (term, row
        category, column category), and `categories` has each row's and each column's.
        """
        ties = keep_cells(ties, used)
        self.used = used
        self.ranks = unit_ranks(ties.data)[0]
        self._symmetric = symmetric
        self._adjacency = with_values(ties, np.ones(ties.nnz, np.float32))
        self._row_lengths = np.diff(ties.indptr)
        self._degrees = self._node_sums(self._adjacency) + np.float32(_RIDGE)

        senders, receivers = row_indices(ties), ties.indices
        out_degrees, in_degrees = margins(self._adjacency, symmetric)
        sent, received = out_degrees[senders], in_degrees[receivers]
        share_left = one_minus_leverage(1 / sent, 1 / received, calibration.MIN_ONE_MINUS_LEVERAGE)
        # Without these weights, the ties of the busiest nodes would drown the rest.
        out_damping = calibration.DAMPING * float(out_degrees.mean())
        in_damping = calibration.DAMPING * float(in_degrees.mean())
        self.weights = ((sent + out_damping) * (received + in_damping)) ** -0.5

        category_pairs = categories[0][senders] * terms.shape[2] + categories[1][receivers]
        from_presence = _spline_fit(np.log(probabilities + 1e-12), self.ranks)
        factors = [senders, receivers, category_pairs]
        effects = _leave_one_out_effects(self.ranks - from_presence, factors)
        # Ranks rise with the effects along a curve, whose bend would pass for structure. Only the
        # bend is taken out here: the straight part is put back, for the projection to remove.
        means = _spline_fit(from_presence + effects, self.ranks)
        slope = float((means - from_presence).std() / (effects.std() + 1e-9))
        self.residuals = self._without_node_effects(self.ranks - means + slope * effects)
        self.covariate_deviance = 0.0
        if len(terms):
            squares_before = np.square(self.residuals).sum(dtype=float)
            self.residuals = self._without_covariates(self.residuals, terms, category_pairs)
            squares = np.square(self.residuals).sum(dtype=float)
            variance = squares / share_left.sum(dtype=float) + 1e-30
            self.covariate_deviance = float((squares_before - squares) / variance)
        self._studentised = self.residuals / np.sqrt(share_left)
        self.means = means.clip(_MEAN_MARGIN, 1 - _MEAN_MARGIN)

    @property
    def standardised(self) -> Floats:
        """Return the residuals divided by their standard deviation."""
        return self.residuals / (self.residuals.std() + 1e-6)

    def flipped(self, signs: Integers) -> Floats:
        """Return the residuals under a sign bit for each used tie, less their node effects."""
        return self._without_node_effects(apply_signs(self._studentised, signs))

    def _without_covariates(
        self, residuals: Floats, terms: Floats, category_pairs: Integers
    ) -> Floats:
        """Return `residuals`, which are free of node effects, with the covariates taken out too.

        Each round regresses them on the terms, takes the node effects out of the fitted values, and
        subtracts the best multiple of what is left: steepest descent with a line search.
        """
        size = terms[0].size
        design = np.vstack([terms.reshape(len(terms), -1), np.ones(size)])
        gram = (design * np.bincount(category_pairs, minlength=size)) @ design.T
        inverse = np.linalg.pinv(gram, 1e-10, hermitian=True)
        for _ in range(_COVARIATE_ROUNDS):
            fitted = inverse @ (design @ np.bincount(category_pairs, residuals, size)) @ design
            direction = self._without_node_effects(fitted.astype(np.float32)[category_pairs])
            length = float(direction @ residuals / (direction @ direction + 1e-6))
            residuals = residuals - direction * length
        return residuals

    def _node_sums(self, matrix: Sparse) -> Floats:
        """Return the row sums and then, unless the network is symmetric, the column sums."""
        by_row, by_column = margins(matrix, self._symmetric)
        return by_row if self._symmetric else np.concatenate([by_row, by_column])

    def _without_node_effects(self, values: Floats) -> Floats:
        """Return the residuals of the least-squares fit of aᵢ + bⱼ to the used ties' `values`.

        The normal equations are solved by conjugate gradients, preconditioned by the degrees.
        """
        adjacency = self._adjacency
        m, n = adjacency.shape

        def normal_matrix_times(x: Floats) -> Floats:
            if self._symmetric:
                return adjacency @ x + self._degrees * x
            return np.r_[adjacency @ x[m:], adjacency.T @ x[:m]] + self._degrees * x

        sums = self._node_sums(with_values(adjacency, values))
        effects = conjugate_gradients(
            normal_matrix_times,
            sums,
            tolerance=1e-9 * len(sums),
            max_steps=_CONJUGATE_GRADIENT_STEPS,
            diagonal=self._degrees,
        )
        return values - effects[:m].repeat(self._row_lengths) - effects[-n:].take(adjacency.indices)


def _spline_fit(x: Floats, y: Floats) -> Floats:
    """Return the fitted values of a linear spline of `y` on `x`, with knots at quantiles of x.

    The height at each knot is shrunk towards the mean of y by one pseudo-observation.
    """
    stride = 1 + len(x) // _MAX_SPLINE_POINTS
    knots = np.unique(np.quantile(x[::stride], calibration.SIZES_LINK_QUANTILES))
    if knots[-1] - knots[0] < 1e-4:
        return np.full_like(y, y.mean())
    identity = np.eye(len(knots))
    basis = np.array([np.interp(x[::stride], knots, unit) for unit in identity])
    heights = np.linalg.solve(basis @ basis.T + identity, basis @ y[::stride] + y.mean())
    return np.interp(x, knots, heights).astype(np.float32)


def _leave_one_out_effects(values: Floats, factors: list[Integers]) -> Floats:
    """Return each value's prediction from additive effects that were fitted without it.

    Each of the `factors` gives every value a level. Their shrunken effects are fitted by
    backfitting, since the solvers of `linalg` take two factors and no shrinkage. A residual e
    becomes e(1 + Σ 1/(count - 1)) when its value is left out, which for one factor is e/(1 - h).
    """
    pseudo_ties = calibration.SIZES_PSEUDO_TIES
    counts = [np.bincount(levels) + pseudo_ties for levels in factors]
    effects = [np.zeros(len(count)) for count in counts]
    residuals = values.astype(float)
    for _ in range(_BACKFITTING_ROUNDS):
        for levels, count, effect in zip(factors, counts, effects, strict=True):
            step = (np.bincount(levels, residuals) - pseudo_ties * effect) / count
            effect += step
            residuals -= step[levels]
    inflation = sum(1 / (count[levels] - 1) for levels, count in zip(factors, counts, strict=True))
    return (values - residuals * (1 + inflation)).astype(np.float32)
