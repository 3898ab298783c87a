"""The likelihood ratio for three or more replicates, by the flip-flop algorithm.

The full model has Y_k ~ N(0, d_k Σr, Σc). Its likelihood equations (the paper's section 4.1,
"Repeated observations", and the proof of its Theorem 3) are

    mp Σr = Σ Y_k Σc⁻¹ Y_kᵗ / d_k,    mp Σc = Σ Y_kᵗ Σr⁻¹ Y_k / d_k,
    m² d_k = tr(Y_k Σc⁻¹ Y_kᵗ Σr⁻¹).

Flip-flop solves them in turn. Here each update is applied to the data, which is whitened until its
covariances are identities, and T is the sum of what the updates gain in likelihood. The data is
held as x, of shape (batch, m, p, m), so that whitening either side is one matrix product.
"""

from dataclasses import dataclass

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.linalg.conjugate_gradients import conjugate_gradients

_ALTERNATING_ITERATIONS = 30
_NEWTON_ITERATIONS = 100
_CONJUGATE_GRADIENT_STEPS = 200

# Whitening that magnifies rounding error this much is chasing an unbounded likelihood.
_MAX_ERROR_AMPLIFICATION = 1e11


@dataclass
class _WhitenedBatch:
    """The data sets as whitened so far: x_k = scale_k · left · Z_k · right.

    `left` and `right` have shape (batch, m, m), and `scale` (batch, p). `gain` is twice the log
    Jacobian of that map, which is T once x is white.
    """

    x: Floats
    gain: Floats
    left: Floats
    right: Floats
    scale: Floats

    def select(self, keep: Integers) -> _WhitenedBatch:
        """Return the batch with only these data sets."""
        return _WhitenedBatch(*(part[keep] for part in vars(self).values()))

    def multiply_left(self, matrix: Floats, log_det: Floats) -> None:
        """Replace each X_k by W X_k, given W of shape (batch, m, m) and log det W."""
        _, m, p, _ = self.x.shape
        self.x = (matrix @ _unfold_by_row(self.x)).reshape(self.x.shape)
        self.left = matrix @ self.left
        self.gain += 2 * m * p * log_det

    def multiply_right(self, matrix: Floats, log_det: Floats) -> None:
        """Replace each X_k by X_k W, given W of shape (batch, m, m) and log det W."""
        _, m, p, _ = self.x.shape
        self.x = (_unfold_by_column(self.x) @ matrix).reshape(self.x.shape)
        self.right = self.right @ matrix
        self.gain += 2 * m * p * log_det

    def scale_replicates(self, factors: Floats) -> None:
        """Multiply each replicate by its factor, given as (batch, p)."""
        self.x *= factors[:, None, :, None]
        self.scale = self.scale * factors
        self.gain += 2 * self.x.shape[1] ** 2 * np.log(factors).sum(1)

    def error_amplification(self) -> Floats:
        """Return roughly how much the whitening has magnified the data's rounding error."""
        return np.abs(self.left).max((1, 2)) * np.abs(self.right).max((1, 2)) * self.scale.max(1)


def flip_flop(z: Floats, equal_variances: bool, tolerance: float) -> Floats:
    """Return T for each standardised data set, for z of shape (batch, p, m, m).

    T is +inf where the likelihood is unbounded, and NaN where the fit does not converge. A data set
    leaves the batch as soon as it is done.
    """
    batch, p, m, _ = z.shape
    identity = np.broadcast_to(np.eye(m), (batch, m, m))
    state = _WhitenedBatch(
        x=z.swapaxes(1, 2).copy(),
        gain=np.zeros(batch),
        left=identity,
        right=identity,
        scale=np.ones((batch, p)),
    )
    statistics = np.full(batch, np.nan)
    active = np.arange(batch)
    for iteration in range(_ALTERNATING_ITERATIONS + _NEWTON_ITERATIONS):
        if iteration >= _ALTERNATING_ITERATIONS:
            _newton_step(state, equal_variances)
        error = np.zeros(len(active))
        if not equal_variances:
            variance = _replicate_products(state.x, state.x) / (m * m)
            error += np.square(variance - 1).mean(1)
            state.scale_replicates(variance**-0.5)
        row_covariance = _row_products(state.x, state.x) / (m * p)
        state.multiply_left(*_whitening_matrix(row_covariance))
        column_covariance = _column_products(state.x, state.x) / (m * p)
        error += np.square(column_covariance - np.eye(m)).sum((1, 2)) / m
        matrix, log_det = _whitening_matrix(column_covariance)
        state.multiply_right(matrix.swapaxes(1, 2).copy(), log_det)

        unbounded = state.error_amplification() > _MAX_ERROR_AMPLIFICATION
        # The error is a mean square. T falls short by about m²p times it, and T is about m².
        done = (error < (50 * max(tolerance, 2e-9)) ** 2) & (iteration > 0)
        statistics[active[done]] = state.gain[done]
        statistics[active[unbounded]] = np.inf
        keep = np.flatnonzero(~(done | unbounded))
        if not keep.size:
            break
        if keep.size < active.size:
            active, state = active[keep], state.select(keep)
    return statistics


def _unfold_by_row(x: Floats) -> Floats:
    """Return the replicates side by side, as (batch, m, p m)."""
    return x.reshape(len(x), x.shape[1], -1)


def _unfold_by_column(x: Floats) -> Floats:
    """Return the rows of all replicates one above another, as (batch, m p, m)."""
    return x.reshape(len(x), -1, x.shape[3])


def _row_products(a: Floats, b: Floats) -> Floats:
    """Return Σ A_k B_kᵗ, of shape (batch, m, m)."""
    return _unfold_by_row(a) @ _unfold_by_row(b).swapaxes(1, 2)


def _column_products(a: Floats, b: Floats) -> Floats:
    """Return Σ A_kᵗ B_k, of shape (batch, m, m)."""
    return _unfold_by_column(a).swapaxes(1, 2) @ _unfold_by_column(b)


def _replicate_products(a: Floats, b: Floats) -> Floats:
    """Return tr(A_k B_kᵗ) for each replicate, of shape (batch, p)."""
    return np.einsum("bikj,bikj->bk", a, b)


def _whitening_matrix(covariance: Floats) -> tuple[Floats, Floats]:
    """Return W with W S Wᵗ at or near the identity, and log det W.

    With E = S - I, W = I - E/2 + 3E²/8, which starts the series for S^(-1/2), if E is small
    throughout the batch. Otherwise W = L⁻¹, where S = L Lᵗ is the Cholesky factorisation. The
    covariances S and W have shape (batch, m, m), and log det W has shape (batch,).
    """
    identity = np.eye(covariance.shape[-1])
    excess = covariance - identity
    squared = excess @ excess
    if np.einsum("bij,bij->b", squared, squared).max() < 0.7:
        # Near the identity, the series for the inverse square root is far cheaper than an inverse.
        matrix = identity - excess / 2 + 3 / 8 * squared
        return matrix, 2 * _log_det_triangular(np.linalg.cholesky(matrix))
    # The jitter lets a singular data set run on, to be caught by its error_amplification.
    factor = np.linalg.cholesky(covariance + 1e-14 * len(identity) * identity)
    return np.linalg.inv(factor), -_log_det_triangular(factor)


def _log_det_triangular(matrix: Floats) -> Floats:
    """Return the log determinant of each triangular matrix in a batch."""
    return np.log(np.diagonal(matrix, axis1=1, axis2=2)).sum(1)


def _newton_step(state: _WhitenedBatch, equal_variances: bool) -> None:
    """Take one damped Newton step on the likelihood, in place.

    Flip-flop alone crawls when the replicates are nearly proportional, as raw panels are. The step
    multiplies the data by exp(A / 2) on the left, by exp(B / 2) on the right, and replicate k by
    exp(d_k / 2).
    """
    rows, columns, replicates = _newton_direction(state.x, equal_variances)
    row_values, row_vectors = np.linalg.eigh(rows)
    column_values, column_vectors = np.linalg.eigh(columns)
    # Along the step the likelihood is a sum of exponentials, so this damping guarantees descent.
    parts = (row_values, column_values, replicates)
    highest = np.sum([part.max(1) for part in parts], axis=0)
    lowest = np.sum([part.min(1) for part in parts], axis=0)
    largest = np.maximum(highest, -lowest) + 1e-300
    half_step = (np.log1p(largest) / largest / 2)[:, None]

    def exponential(values: Floats, vectors: Floats) -> tuple[Floats, Floats]:
        """Return the matrix exponential of half the damped step, and its log determinant."""
        matrix = (vectors * np.exp(half_step * values)[:, None, :]) @ vectors.swapaxes(1, 2)
        return matrix, (half_step * values).sum(1)

    state.multiply_left(*exponential(row_values, row_vectors))
    state.multiply_right(*exponential(column_values, column_vectors))
    state.scale_replicates(np.exp(half_step * replicates))


def _newton_direction(x: Floats, equal_variances: bool) -> tuple[Floats, Floats, Floats]:
    """Return the Newton direction (A, B, d), by conjugate gradients.

    A and B are symmetric, of shape (batch, m, m), and d has shape (batch, p). The solver sees them
    packed in one vector.
    """
    batch, m, p, _ = x.shape
    # In these units the Hessian's diagonal blocks are near the identity.
    unit = 0.0 if equal_variances else np.sqrt(p / m)

    def unpack(vector: Floats) -> tuple[Floats, Floats, Floats]:
        rows, columns, replicates = np.split(vector, [m * m, 2 * m * m], axis=1)
        return rows.reshape(batch, m, m), columns.reshape(batch, m, m), replicates * unit

    def project(change: Floats) -> Floats:
        """Return the inner products of a change in x with each parameter's own change."""
        grams = (_row_products(change, x), _column_products(change, x))
        packed = [((gram + gram.swapaxes(1, 2)) / 2).reshape(batch, -1) for gram in grams]
        return np.concatenate([*packed, _replicate_products(change, x) * unit], axis=1) / (m * p)

    def hessian_times(vector: Floats) -> Floats:
        """Return the Hessian times a packed vector, with a tiny ridge as it is singular."""
        rows, columns, replicates = unpack(vector)
        change = (rows @ _unfold_by_row(x)).reshape(x.shape) + (
            _unfold_by_column(x) @ columns
        ).reshape(x.shape)
        return project(change + x * replicates[:, None, :, None]) + 1e-11 * vector

    identity = np.eye(m).ravel()
    descent = np.concatenate([identity, identity, np.full(p, unit * m / p)]) - project(x)
    # An inexact solution serves, as further Newton steps follow.
    tolerance = np.maximum(1e-3 * np.square(descent).sum(1, keepdims=True), 1e-22)
    solution = conjugate_gradients(
        hessian_times, descent, tolerance=tolerance, max_steps=_CONJUGATE_GRADIENT_STEPS
    )
    return unpack(solution)
