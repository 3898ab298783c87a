"""The linear model of subjects: the variable that is tested, and what is allowed for.

Every feature of the subjects' networks, such as one cell, is regressed on the same model.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.design.units import select_unit
from nodaltest.linalg.conjugate_gradients import reciprocal
from nodaltest.linalg.sparse import indicator_matrix

# Residuals that are smaller than this, relative to what they were taken from, are rounding.
_ROUNDING = 1e-5
_LARGEST_CORRELATION = 0.9999
# Features are residualised so many at a time, which spares a second copy of them all.
_FEATURES_AT_ONCE = 1 << 14
# Up to this many blocks, a dense matrix of their indicators is no slower, and spares an import.
_MAX_DENSE_BLOCKS = 64


class Study(NamedTuple):
    """What is known of the N subjects.

    `variable`, of shape (N, d), has one column for a number or for two conditions, and otherwise
    an indicator of each condition. `blocks` numbers the sets within which subjects are shuffled.
    `covariates` has shape (N, q). `conditions` is empty if the variable is a number. `clusters`
    numbers the sets that are resampled together: those of the column named `cluster`, or else
    single subjects. `other_columns` numbers the values of the table's unused columns likewise.
    """

    variable: Floats
    blocks: Integers
    covariates: Floats
    name: str
    conditions: tuple[str, ...]
    paired: str | None
    allowed: tuple[str, ...]
    cluster: str | None
    clusters: Integers
    other_columns: Mapping[str, Integers]

    @property
    def codes(self) -> Integers:
        """Each subject's place among the variable's distinct values."""
        if self.variable.shape[1] > 1:
            return self.variable.argmax(1)
        return np.unique(self.variable[:, 0], return_inverse=True)[1]

    def reduce_to_clusters(self) -> Study:
        """Return the study of the first subject of each cluster."""
        _, members = np.unique(self.clusters, return_index=True)
        return self._replace(
            variable=self.variable[members],
            blocks=self.blocks[members],
            covariates=self.covariates[members],
            clusters=np.arange(len(members)),
        )


def is_constant_within(values: Integers, groups: Integers) -> bool:
    """Return whether subjects in one of the `groups`, numbered from 0, have equal `values`."""
    _, members = np.unique(groups, return_index=True)
    return bool((values == values[members][groups]).all())


class LinearModel:
    """Weighted least squares on the blocks and covariates. `weights` are 1 / each subject's noise.

    `df` is the number of subjects less the number of terms that are allowed for. `variable` holds
    its residuals from them, divided by `variable_unit`.
    """

    def __init__(self, study: Study, weights: Floats | None = None) -> None:
        self.blocks = study.blocks
        self.weights = np.ones(len(study.blocks)) if weights is None else weights
        self._terms = _Terms(study, self.weights)
        self.df = len(self.blocks) - self._terms.rank
        self.one_minus_leverage = (1 - self._terms.leverage).round(9)
        self.variable_unit = select_unit(study.variable)
        self.variable = study.variable / self.variable_unit
        _Terms(study, np.ones(len(self.blocks))).remove_from(self.variable)

    def residualise(self, features: Floats) -> Floats:
        """Replace `features`, of shape (N, feature), by their weighted residuals. Return them."""
        for start in range(0, features.shape[1], _FEATURES_AT_ONCE):
            piece = features[:, start : start + _FEATURES_AT_ONCE]
            piece *= self.weights[:, None]
            before = np.abs(piece).max(0)
            self._terms.remove_from(piece)
            piece *= np.abs(piece).max(0) > _ROUNDING * before
        return features

    def contrasts(self, variables: Floats | None = None) -> Floats:
        """Return the residuals of `variables`, (draw, N, d), of length 1 and shape (draw, d, N).

        With no `variables`, it is the data's own, as a single draw.
        """
        variables = self.variable[None] if variables is None else variables
        contrasts = np.multiply(variables.swapaxes(1, 2), self.weights, order="C")
        before = np.linalg.norm(contrasts, axis=2, keepdims=True)
        self._terms.remove_from(contrasts.reshape(-1, len(self.weights)).T)
        lengths = np.linalg.norm(contrasts, axis=2, keepdims=True)
        return contrasts * reciprocal(lengths) * (lengths > _ROUNDING * before)

    def compute_variable_basis(self) -> Floats:
        """Return orthonormal columns, of shape (N, rank), that span the data's `contrasts`."""
        return _orthonormal_basis(self.contrasts()[0].T, 1.0)

    def robust_z(
        self, contrasts: Floats, residuals: Floats, squares: Floats | None = None
    ) -> Floats:
        """Return z-scores that allow each subject a variance of its own, on Fisher's scale.

        The score is Σₛ cₛ eₛ / √(Σₛ cₛ² eₛ² / (1 − hₛ)). Shuffling a plain correlation rejects too
        often where the smaller condition is the more variable, and a studentised one does not
        (Janssen, 1997). `contrasts` has shape (draw, d, N), `residuals` (N, feature), and the
        result (draw, d, feature). `squares` spares squaring the residuals again.
        """
        squares = np.square(residuals) if squares is None else squares
        flat = contrasts.reshape(-1, contrasts.shape[-1])
        weights = np.square(flat) * reciprocal(self.one_minus_leverage) * self.df
        lengths = weights.astype(squares.dtype) @ squares
        np.sqrt(lengths, out=lengths)
        lengths += np.finfo(lengths.dtype).tiny
        z = flat.astype(residuals.dtype) @ residuals
        z /= lengths
        np.clip(z, -_LARGEST_CORRELATION, _LARGEST_CORRELATION, out=z)
        np.arctanh(z, out=z)
        z *= self.df**0.5
        return z.reshape(*contrasts.shape[:2], -1)


class _Terms:
    """The span of the weighted blocks and covariates, its `rank`, and each subject's `leverage`.

    The blocks' indicators are orthogonal already, so the time does not grow with their number.
    """

    def __init__(self, study: Study, weights: Floats) -> None:
        blocks = study.blocks
        entries = weights / np.sqrt(np.bincount(blocks, np.square(weights)))[blocks]
        if blocks.max() < _MAX_DENSE_BLOCKS:
            self._bases = [np.eye(blocks.max() + 1)[blocks] * entries[:, None]]
        else:
            self._bases = [indicator_matrix(blocks, entries)]
        covariates = study.covariates * weights[:, None]
        scale = float(np.linalg.norm(covariates))
        self.remove_from(covariates)
        self._bases.append(_orthonormal_basis(covariates, scale))
        self.rank = len(np.unique(blocks)) + self._bases[1].shape[1]
        self.leverage = np.square(entries) + np.square(self._bases[1]).sum(1)

    def remove_from(self, features: Floats) -> None:
        """Subtract from `features`, of shape (N, feature), their projection on the terms."""
        for basis in self._bases:
            if basis.shape[1]:
                basis = basis.astype(features.dtype, copy=False)
                features -= basis @ (basis.T @ features)


def _orthonormal_basis(terms: Floats, scale: float) -> Floats:
    """Return orthonormal columns that span `terms`, (N, term), but for rounding beside `scale`."""
    left, values, _ = np.linalg.svd(terms, full_matrices=False)
    return left[:, values > 1e-8 * scale]
