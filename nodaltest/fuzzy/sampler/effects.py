"""Node effects and covariates, the terms of the latent mean that do not count towards its rank.

Effects sum to zero, and covariates are freed of what the thresholds and the effects can fit. No
term can then stand in for another, so drawing them in turn mixes as well as one joint draw.
"""

from dataclasses import dataclass

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.fuzzy.sampler.conditionals import centre, draw_rows, draw_variances, transposed
from nodaltest.fuzzy.sampler.relaxation import overrelax
from nodaltest.linalg.collinear import standardised
from nodaltest.linalg.node_effects import sweep

COEFFICIENT_DEVIATION = 1.0

# Beside the prior's precision of 1, a sum of squares below this tells nothing.
_LEAST_SQUARES = 1e-3


@dataclass
class NodeEffects:
    """The term aᵢ + bⱼ, or aᵢ + aⱼ if undirected.

    `effects` has shape (chain, node, side), and `variances` has shape (chain, 1, side). Each side
    is normal given that it sums to zero, with its own inverse gamma variance.
    """

    effects: Floats
    variances: Floats

    def mean(self) -> Floats:
        return self.effects[:, :, :1] + self.effects[:, None, :, -1]

    def update(self, rng: np.random.Generator, latent: Floats, relaxation: float) -> None:
        """Draw the effects and variances, given `latent` (chain, m, m) less the other terms."""
        self._update_effects(rng, latent, relaxation)
        squares = np.square(self.effects).sum(1, keepdims=True)
        self.variances = draw_variances(rng, squares, latent.shape[1] - 1)

    def _update_effects(self, rng: np.random.Generator, latent: Floats, relaxation: float) -> None:
        """Draw each effect from N(t/P, 1/P), overrelaxed, and centre them.

        t is the node's sum of `latent`, and P = m + 1/σ². If undirected, the diagonal counts twice
        in t, and P = m + 2 + 1/σ².
        """
        _, m, sides = self.effects.shape
        if sides == 2:
            information, target = m, np.stack([latent.sum(2), latent.sum(1)], axis=2)
        else:
            # A node's effect is twice in its diagonal cell, and its partners' effects sum to -a.
            information, target = m + 2, (latent.sum(2) + latent.diagonal(0, 1, 2))[:, :, None]
        precision = information + 1 / self.variances
        noise = rng.standard_normal(target.shape) / np.sqrt(precision)
        self.effects = centre(overrelax(self.effects, target / precision, noise, relaxation))


class Regression:
    """The term Σ βₖxₖ, whose β has shape (chain, 1, covariate) and a normal prior."""

    def __init__(self, covariates: Floats, symmetric: bool, chains: int) -> None:
        count, m, _ = covariates.shape
        self.covariates = covariates
        # The weight of each cell of a whole matrix, which holds an undirected pair twice.
        self._weights = (1 + np.eye(m)) / 2 if symmetric else 1.0
        self._precision = self._products(covariates) + np.eye(count) / COEFFICIENT_DEVIATION**2
        self.coefficients = np.zeros((chains, 1, count))

    def mean(self) -> Floats:
        count, m, _ = self.covariates.shape
        return np.dot(self.coefficients[:, 0], self.covariates.reshape(count, -1)).reshape(-1, m, m)

    def update(self, rng: np.random.Generator, latent: Floats, relaxation: float) -> None:
        """Draw β from its normal conditional, given what the other terms leave of `latent`."""
        target = self._products(latent)[:, None]
        self.coefficients = draw_rows(rng, self.coefficients, self._precision, target, relaxation)

    def _products(self, matrices: Floats) -> Floats:
        """Return the inner products with the covariates, with shape (matrix, covariate)."""
        weighted = (matrices * self._weights).reshape(len(matrices), -1)
        return weighted @ self.covariates.reshape(len(self.covariates), -1).T


def orthogonalise_covariates(
    covariates: Floats, observed: Flags, node_effects: bool, symmetric: bool
) -> tuple[Floats, Floats]:
    """Return the covariates as the model takes them, and the matrix that takes β to the user's.

    `covariates` has shape (covariate, m, m). They are centred, scaled and freed of any node
    effects. Missing cells become zero: their values bear on no parameter and no residual, but an
    outlying one would slow the chain.
    """
    scaled, deviations = standardised(covariates.astype(float), observed)
    if node_effects:
        sweep(scaled[:, None], observed[None].astype(float))
        scaled *= observed
    if symmetric:
        scaled = (scaled + transposed(scaled)) / 2
    kept = _identified_combinations(scaled)
    return np.tensordot(kept.T, scaled, 1), kept / deviations[:, None]


def _identified_combinations(covariates: Floats) -> Floats:
    """Return orthonormal combinations of the covariates as columns, leaving out any that vanish.

    The coefficient of a combination that is zero would only echo its prior.
    """
    squares, combinations = np.linalg.eigh(np.tensordot(covariates, covariates, ((1, 2), (1, 2))))
    useful = squares > _LEAST_SQUARES
    return np.eye(len(useful)) if useful.all() else combinations[:, useful]
