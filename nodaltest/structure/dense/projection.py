"""The weighted residuals of one part, for the data and for each sign flip.

With z the Pearson residuals and J the Jacobian of the fit, let H = J(JᵗJ + Λ)⁻¹Jᵗ be the ridge hat
matrix. Refitting the model to flipped residuals would, to first order, apply I - H. So

    data:  Z = w ∘ (I - H) z            flip:  Z = w ∘ (I - H)(signs ∘ (I - H) z / √(1 - h))

where h is a cell's leverage under the node effects, and w = √(v / (v + DAMPING × mean v)) for the
fitted variances v.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.linalg.equations import JacobianBlock
from nodaltest.linalg.leverage import one_minus_leverage, one_way_leverages
from nodaltest.structure import calibration
from nodaltest.structure.dense.fit import LayerFit
from nodaltest.structure.dense.model import RowBlock

# The powers of a hurdle part's own fitted mean, and of the other part's, in each interaction.
_HURDLE_POWERS = ((0, 1), (0, 2), (1, 1), (0, 3), (1, 2), (2, 1), (0, 4), (2, 2))
_VARIANCE_TERMS = 2


class Projection:
    """The operator I - H of one fit, factored once and held in single precision.

    `observed`, of shape (m, n), holds the data's own weighted residuals Z.
    """

    def __init__(
        self, fit: LayerFit, weight: float = 1.0, hurdle_means: tuple[Floats, Floats] | None = None
    ) -> None:
        """Factor the projection and apply it to the data.

        `weight` multiplies all of the residuals. If this is one part of a hurdle, `hurdle_means`
        holds its own fitted means and then the other part's.
        """
        model = fit.model
        self.shape = m, n = model.ranks.shape
        self._factors = model.factors.codes
        self._level_count = len(model.factors.variances)
        extra = 0 if fit.variances is None else _VARIANCE_TERMS
        term_count = len(model.penalties_with(extra)) - m - n
        combination, coefficients = self._solve(fit, hurdle_means, extra)
        cells_needed = calibration.CELLS_PER_TERM_TO_SKIP * (term_count + self._level_count)
        keeps_terms = np.count_nonzero(model.precision) < cells_needed
        if not keeps_terms:
            self._keep_node_effects_only()
        self._inverse: Floats = self._inverse.astype(np.float32)

        # The Jacobian is made a second time here, since it is too large to be held whole.
        senders, receivers, slopes, levels = np.split(coefficients, np.cumsum([m, n, term_count]))
        self._effects = np.empty((m, n), np.float32)
        self._terms = np.empty((term_count if keeps_terms else 0, m, n), np.float32)
        variances = np.empty((m, n), np.float32)
        z = np.empty((m, n), np.float32)
        for block, jacobian in _jacobians(fit):
            rows, effects, terms = jacobian
            eta = senders[rows, None] + receivers
            for codes in model.factors.codes:
                eta += levels.take(codes[rows])
            fitted = effects * eta + np.tensordot(slopes, terms[:-1], 1)
            z[rows] = np.tensordot(combination, _responses(jacobian, hurdle_means), 1) - fitted
            self._effects[rows] = effects
            self._terms[:, rows] = terms[: len(self._terms)]
            precision = model.precision[rows]
            variances[rows] = block.unit_variance / np.where(precision, precision, np.inf)
        self._weights = _damping_weights(variances)
        self._weights *= weight
        self._studentised = self._root_one_minus_leverage()
        np.divide(z, self._studentised, out=self._studentised)
        self.observed = np.multiply(z, self._weights, out=z)

    def flip(self, signs: Floats, out: Floats) -> None:
        """Write to `out` the weighted residuals under `signs`. Both have shape (batch, m, n)."""
        np.multiply(self._project(signs * self._studentised), self._weights, out=out)

    def _solve(
        self, fit: LayerFit, hurdle_means: tuple[Floats, Floats] | None, extra: int
    ) -> tuple[Floats, Floats]:
        """Invert the normal equations, and return c and θ such that the data's residual is Xc - Jθ.

        X has the columns of `_responses`: z, and any interactions that may be taken out of it. Only
        JᵗX and XᵗX are gathered, so that no column need be held whole. J has `extra` terms
        beyond the model's own.
        """
        model = fit.model
        m, n = self.shape
        term_count = len(model.penalties_with(extra)) - m - n
        count = 1 if hurdle_means is None else 1 + len(_HURDLE_POWERS)
        gram = np.zeros((count, count))
        row_sums = np.empty((count, m))
        other_sums = np.zeros((count, n + term_count + self._level_count))
        column_sums, term_sums, level_sums = np.split(other_sums, [n, n + term_count], axis=1)

        def with_sums() -> Iterator[JacobianBlock]:
            for _, jacobian in _jacobians(fit):
                rows, effects, terms = jacobian
                responses = _responses(jacobian, hurdle_means)
                flat = responses.reshape(count, -1)
                gram[:] += flat @ flat.T
                term_sums[:] += flat @ terms[:-1].reshape(term_count, -1).T
                weighted = responses * effects
                row_sums[:, rows] = weighted.sum(2)
                column_sums[:] += weighted.sum(1)
                if self._level_count:
                    level_sums[:] += self._level_sums(weighted, rows)
                yield jacobian

        equations = model.normal_equations(with_sums(), extra)
        scaled_rows = row_sums * equations.row_scales
        reduced = other_sums - scaled_rows @ equations.coupling
        self._row_scales = equations.row_scales.astype(np.float32)
        self._coupling = equations.coupling.astype(np.float32)
        system = equations.system
        del equations
        self._inverse = np.linalg.inv(system)
        others = reduced @ self._inverse
        senders = (scaled_rows - others.astype(np.float32) @ self._coupling.T) * self._row_scales
        coefficients = np.hstack([senders, others])

        # For θ = (JᵗJ + Λ)⁻¹JᵗX, the Gram matrix of X - Jθ is XᵗX - XᵗJθ - θᵗΛθ.
        gram -= scaled_rows @ scaled_rows.T + reduced @ others.T
        penalties = np.r_[model.penalties_with(extra), model.factors.penalties]
        gram -= (coefficients * penalties) @ coefficients.T
        combination = _forward_selection(gram)
        return combination, combination @ coefficients

    def _keep_node_effects_only(self) -> None:
        """Drop every other term from the projection of flips, which makes each cheaper.

        If a matrix has the inverse [[A, Bᵗ], [B, C]], its first block has the inverse A - BᵗC⁻¹B.
        """
        n = self.shape[1]
        a, b, c = self._inverse[:n, :n], self._inverse[n:, :n], self._inverse[n:, n:]
        a -= b.T @ np.linalg.solve(c, b)
        self._inverse = a
        self._coupling = np.ascontiguousarray(self._coupling[:, :n])
        self._factors = self._factors[:0]

    def _root_one_minus_leverage(self) -> Floats:
        """Return √(1 - h) in each cell, for its leverage h under the node effects.

        Fitting the effects leaves 1 - h of a cell's variance, and flips must get the rest back.
        Otherwise a narrow table, whose rows have few cells each, would pass for structure.
        """
        leverages = one_way_leverages(np.square(self._effects), ridge=calibration.RIDGE)
        share_left = one_minus_leverage(*leverages, calibration.MIN_ONE_MINUS_LEVERAGE)
        return np.sqrt(share_left, out=share_left)

    def _project(self, z: Floats) -> Floats:
        """Overwrite `z`, of shape (batch, m, n), with (I - H) z, and return it.

        This is `NormalEquations.solve` for a whole batch in single precision, with the inverse
        kept. It is where the draws spend most of their time.
        """
        count, m, n = z.shape
        terms = self._terms.reshape(-1, m * n)

        # Form Jᵗz: for the rows, and then for the columns and the other terms.
        work = z * self._effects
        row_sums = (work.reshape(-1, n) @ np.ones(n, np.float32)).reshape(count, m)
        scaled_rows = row_sums * self._row_scales
        targets = np.hstack([np.ones(m, np.float32) @ work, z.reshape(count, -1) @ terms.T])
        if len(self._factors):
            targets = np.hstack([targets, self._level_sums(work)])

        # Solve for the columns and the terms, and substitute back for the rows.
        solution = (targets - scaled_rows @ self._coupling) @ self._inverse
        row_effects = (scaled_rows - solution @ self._coupling.T) * self._row_scales

        # Form aᵢ + bⱼ as the product [a, 1][1, b]ᵗ, which is faster than broadcasting.
        left = np.ones((count, m, 2), np.float32)
        right = np.ones((count, 2, n), np.float32)
        left[:, :, 0] = row_effects
        right[:, 1] = solution[:, :n]
        np.matmul(left, right, out=work)
        for codes in self._factors:
            work += solution[:, -self._level_count :].take(codes, 1)
        work *= self._effects
        z -= work
        if len(terms):
            slopes = solution[:, n : n + len(terms)]
            z -= np.matmul(slopes, terms, out=work.reshape(count, -1)).reshape(z.shape)
        return z

    def _level_sums(self, batch: Floats, rows: slice = slice(None)) -> Floats:
        """Return the sums by level of each matrix of some `rows`, of shape (batch, level)."""
        sums = np.zeros((len(batch), self._level_count), batch.dtype)
        for own_sums, cells in zip(sums, batch, strict=True):
            for codes in self._factors:
                own_sums += np.bincount(codes[rows].ravel(), cells.ravel(), self._level_count)
        return sums


def _damping_weights(variances: Floats) -> Floats:
    """Overwrite the variances v, which are 0 where missing, with √(v / (v + DAMPING × mean v))."""
    mean = float(variances.sum(dtype=float) / np.count_nonzero(variances))
    variances /= variances + calibration.DAMPING * mean
    return np.sqrt(variances, out=variances)


def _responses(jacobian: JacobianBlock, hurdle_means: tuple[Floats, Floats] | None) -> Floats:
    """Return a block's Pearson residuals and then any interactions, as (column, row, n).

    Small ties go unseen, and unlikely ties that are seen are unlike the rest. So each part of a
    hurdle depends a little on the other's linear predictor, in ways that its own effects cannot add
    up to. The interactions are products of powers of the two fitted means, as terms in η.
    """
    rows, effects, terms = jacobian
    if hurdle_means is None:
        return terms[-1:]
    own, other = (2 * means[rows] - 1 for means in hurdle_means)
    responses = [terms[-1]]
    for own_power, other_power in _HURDLE_POWERS:
        responses.append(reduce(np.multiply, [own] * own_power + [other] * other_power) * effects)
    return np.array(responses)


def _forward_selection(gram: Floats) -> Floats:
    """Return the combination of columns that is the first, less the others that it clearly follows.

    `gram` has the columns' inner products. Each of the others in turn is made orthogonal to those
    already selected, and of unit length. The first has unit variance, so the product is a z-score.
    """
    residual, *candidates = np.eye(len(gram))
    selected: list[Floats] = []
    for candidate in candidates:
        for earlier in selected:
            candidate -= (earlier @ gram @ candidate) * earlier
        candidate /= max(float(candidate @ gram @ candidate), 0) ** 0.5 + 1e-3
        z_score = candidate @ gram @ residual
        if abs(z_score) > calibration.HURDLE_PATTERN_Z:
            residual -= z_score * candidate
            selected.append(candidate)
    return residual


def _jacobians(fit: LayerFit) -> Iterator[tuple[RowBlock, JacobianBlock]]:
    """Yield each block of the model with its Jacobian, which for valued ties has two more terms.

    Ranking turns a node's variance into a slope on the logit s. So the terms are
    (s - mean s) log rᵢ and (s - mean s) log cⱼ, for the variances r and c of `variances.py`.
    """
    model, variances = fit.model, fit.variances
    if variances is None:
        yield from ((block, model.jacobian(block)) for block in model.blocks())
        return
    total = sum(block.logit.sum(where=model.precision[block.rows] > 0) for block in model.blocks())
    mean_logit = total / np.count_nonzero(model.precision)
    for block in model.blocks():
        jacobian = model.jacobian(block, extra=_VARIANCE_TERMS)
        by_slope = (block.logit - mean_logit) * jacobian.terms[0]
        jacobian.terms[-3] = by_slope * variances.log_rows[block.rows, None]
        jacobian.terms[-2] = by_slope * variances.log_columns
        yield block, jacobian
