"""The latent factors given what they must explain: UVᵗ if directed, UΛUᵗ if not.

U and V are (chain, node, factor). Beside node effects they are `centred`, so that each column sums
to zero: the mean can take the same values, but activity has only one place in it.
"""

from dataclasses import dataclass

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.fuzzy.sampler.conditionals import centre, draw_rows, draw_variances, transposed

EIGENVALUE_DEVIATION = 1.0


@dataclass
class DirectedFactors:
    """The term UVᵗ. Column r of U and of V is N(0, variances[r]), an inverse gamma variance."""

    senders: Floats
    receivers: Floats
    variances: Floats
    centred: bool

    def mean(self) -> Floats:
        return self.senders @ transposed(self.receivers)

    def update(self, rng: np.random.Generator, latent: Floats, relaxation: float) -> None:
        """Draw U, V and their variances, given `latent` less the other terms (chain, m, m)."""
        self.senders = self._draw_side(rng, self.senders, self.receivers, latent, relaxation)
        self.receivers = self._draw_side(
            rng, self.receivers, self.senders, transposed(latent), relaxation
        )
        squares = (np.square(self.senders) + np.square(self.receivers)).sum(1)
        self.variances = draw_variances(rng, squares, 2 * _degrees_of_freedom(latent, self.centred))

    def _draw_side(
        self,
        rng: np.random.Generator,
        own: Floats,
        other: Floats,
        latent: Floats,
        relaxation: float,
    ) -> Floats:
        """Draw U given V: its rows are normal with precision VᵗV + diag(1/variances)."""
        # Missing cells have latent values too, so every node shares one precision matrix.
        precision = transposed(other) @ other + np.eye(own.shape[2]) / self.variances[:, None]
        drawn = draw_rows(rng, own, precision, latent @ other, relaxation)
        return centre(drawn) if self.centred else drawn


@dataclass
class SymmetricFactors:
    """The term UΛUᵗ. U is standard normal; Λ's diagonal, (chain, 1, factor), has either sign."""

    vectors: Floats
    eigenvalues: Floats
    centred: bool

    def mean(self) -> Floats:
        return (self.vectors * self.eigenvalues) @ transposed(self.vectors)

    def update(self, rng: np.random.Generator, latent: Floats, relaxation: float) -> None:
        """Draw U and Λ. The Hamiltonian step overrelaxes by itself, whatever `relaxation` is."""
        self._update_vectors(rng, latent)
        self._update_eigenvalues(rng, latent)
        self._rescale_columns(rng)

    def _update_vectors(self, rng: np.random.Generator, latent: Floats) -> None:
        """Move all of U by one step of Hamiltonian Monte Carlo, with leapfrog (Neal, 2011).

        The rows' conditionals could only be drawn one by one. With this mass U oscillates with a
        period near 2π, and a path of just under half a period overrelaxes it.
        """
        u = self.vectors
        chains, m, rank = u.shape
        mass = m * self.eigenvalues**2 + 1
        steps = int(6 + 1.2 * (m * rank) ** 0.25)
        # Now and then a short path, so that a state far from the usual cannot trap the chain.
        path_kind, jitter = rng.random((2, chains, 1, 1))
        step_size = np.where(path_kind < 0.9, 2.6 + 0.4 * jitter, 0.1 + 1.9 * jitter) / steps
        momentum = self._constrained(rng.standard_normal(u.shape)) * np.sqrt(mass)
        before = self._energy(u, latent) + _sum_by_chain(momentum**2 / mass) / 2
        stride = step_size / mass
        with np.errstate(over="ignore", invalid="ignore"):
            for step in range(steps):
                momentum += (step_size if step else step_size / 2) * self._force(u, latent)
                u = u + momentum * stride
            momentum += step_size / 2 * self._force(u, latent)
            u = self._constrained(u)
            after = self._energy(u, latent) + _sum_by_chain(momentum**2 / mass) / 2
            accepted = after - before < rng.standard_exponential(chains)
        self.vectors = np.where(accepted[:, None, None], u, self.vectors)

    def _constrained(self, columns: Floats) -> Floats:
        return centre(columns) if self.centred else columns

    def _energy(self, u: Floats, latent: Floats) -> Floats:
        """Return minus the log conditional density of U, for each chain, up to a constant.

        That is Σ over i ≤ j of (latent − UΛUᵗ)²/2, plus ‖U‖²/2. A sum over the whole matrix counts
        each pair twice, so the diagonal is added once more.
        """
        scaled = u * self.eigenvalues
        gram = transposed(scaled) @ u
        pairs = _sum_by_chain(gram * transposed(gram)) - 2 * _sum_by_chain(latent @ u * scaled)
        return (pairs + _sum_by_chain(self._diagonal_residual(u, latent) ** 2)) / 4 + _sum_by_chain(
            u * u
        ) / 2

    def _force(self, u: Floats, latent: Floats) -> Floats:
        """Return minus the gradient of `_energy`, with the shape of U."""
        scaled = u * self.eigenvalues
        pairs = latent @ scaled - scaled @ (transposed(u) @ scaled)
        return self._constrained(pairs + self._diagonal_residual(u, latent) * scaled - u)

    def _diagonal_residual(self, u: Floats, latent: Floats) -> Floats:
        return latent.diagonal(0, 1, 2)[:, :, None] - (u * u) @ transposed(self.eigenvalues)

    def _update_eigenvalues(self, rng: np.random.Generator, latent: Floats) -> None:
        """Draw Λ from its normal conditional: a regression of the pairs on the uᵣuᵣᵗ."""
        u, squares = self.vectors, np.square(self.vectors)
        precision = (np.square(transposed(u) @ u) + transposed(squares) @ squares) / 2
        precision += np.eye(u.shape[2]) / EIGENVALUE_DEVIATION**2
        by_node = latent @ u * u + latent.diagonal(0, 1, 2)[:, :, None] * squares
        target = by_node.sum(1, keepdims=True) / 2
        self.eigenvalues = draw_rows(rng, self.eigenvalues, precision, target, relaxation=0)

    def _rescale_columns(self, rng: np.random.Generator) -> None:
        """Take a Metropolis step that stretches a column of U and shrinks its eigenvalue.

        UΛUᵗ stays as it is, so only the priors decide.
        """
        squares = np.square(self.vectors).sum(1, keepdims=True)
        # Proposing the squared length from its prior leaves Λ's prior and a Jacobian to accept on.
        stretch = (
            rng.chisquare(_degrees_of_freedom(self.vectors, self.centred), squares.shape) / squares
        )
        shrunk = self.eigenvalues / stretch
        log_ratio = (self.eigenvalues**2 - shrunk**2) / (2 * EIGENVALUE_DEVIATION**2)
        stretch[np.log(stretch) - log_ratio > rng.standard_exponential(squares.shape)] = 1
        self.vectors = self.vectors * np.sqrt(stretch)
        self.eigenvalues = self.eigenvalues / stretch


def _degrees_of_freedom(by_node: Floats, centred: bool) -> int:
    """Return the number of free entries in a column of U."""
    return int(by_node.shape[1] - 1 if centred else by_node.shape[1])


def _sum_by_chain(matrices: Floats) -> Floats:
    return matrices.sum((1, 2))
