"""The state of a batch of Markov chains for one network and rank: its start, and one sweep.

Every array has the chains on its first axis, so that in a small network they share NumPy's
overhead. They are independent all the same.
"""

from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np
from scipy.special import ndtri

from nodaltest.arrays import Floats, Integers
from nodaltest.fuzzy.calibration import RELAXATION, START_NOISE
from nodaltest.fuzzy.sampler.cells import MISSING, LatentCells
from nodaltest.fuzzy.sampler.conditionals import centre, transposed
from nodaltest.fuzzy.sampler.effects import NodeEffects, Regression, orthogonalise_covariates
from nodaltest.fuzzy.sampler.factors import DirectedFactors, SymmetricFactors
from nodaltest.fuzzy.sampler.thresholds import update_thresholds

Factors = DirectedFactors | SymmetricFactors

# Subspace iteration for the starting factors carries so many extra vectors, for so many rounds.
_SPARE_VECTORS = 10
_POWER_ROUNDS = 15


@dataclass(frozen=True)
class OrdinalNetwork:
    """The data and the model's terms.

    `categories` has shape (m, m), and holds 0 to `levels` − 1, or MISSING. `covariates` has shape
    (covariate, m, m), in any units, and is symmetric if the network is.
    """

    categories: Integers
    levels: int
    symmetric: bool
    node_effects: bool = False
    covariates: Floats | None = None

    @cached_property
    def model_covariates(self) -> tuple[Floats, Floats]:
        """The model's covariates, and the matrix that takes their coefficients to the user's."""
        given = (
            np.zeros((0, *self.categories.shape)) if self.covariates is None else self.covariates
        )
        return orthogonalise_covariates(
            given, self.categories != MISSING, self.node_effects, self.symmetric
        )


@dataclass
class State:
    """The current draw of every parameter. A term that the model lacks is None."""

    cells: LatentCells
    effects: NodeEffects | None = None
    regression: Regression | None = None
    factors: Factors | None = None

    @property
    def terms(self) -> list[NodeEffects | Regression | Factors]:
        return [term for term in (self.effects, self.regression, self.factors) if term is not None]

    def residual(self) -> Floats:
        """Return the latent matrices less their means, with shape (chain, m, m)."""
        return reduce(np.subtract, (term.mean() for term in self.terms), self.cells.matrix())


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from giving back a sweep's scratch memory, which would double the next one's time.

    It keeps twice the largest block that was ever freed, counting blocks of up to 32 MiB.
    """
    np.empty(30 * 2**20, dtype=np.uint8)


def sweep(rng: np.random.Generator, state: State, relaxation: float = RELAXATION) -> None:
    """Update every parameter once, each from its conditional given all the others."""
    _keep_freed_memory()
    cells, terms = state.cells, state.terms
    means = [term.mean() for term in terms]
    mean = cells.gather(reduce(np.add, means)) if terms else np.zeros(cells.values.shape)
    cells.update_values(rng, mean, relaxation)
    update_thresholds(rng, cells, mean, relaxation)
    if terms:
        latent = cells.matrix()
        for number, term in enumerate(terms[:-1]):
            term.update(rng, reduce(np.subtract, means[number + 1 :], latent), relaxation)
            latent -= term.mean()
        terms[-1].update(rng, latent, relaxation)


def start(rng: np.random.Generator, network: OrdinalNetwork, rank: int, chains: int = 1) -> State:
    """Return a starting state, with each term fitted in turn to noisy scores of the data."""
    cells = LatentCells(network.categories, network.levels, network.symmetric, chains)
    cells.thresholds[:] = ndtri(cells.counts.cumsum()[:-1] / cells.counts.sum())
    cells.draw_without_mean(rng)
    state = State(cells)
    m = len(network.categories)

    # In a sparse network a draw is nearly all noise, so the categories' means get most weight.
    means = np.array(
        [part.mean() for part in np.split(cells.values, cells.category_starts, axis=1)[1:-1]]
    )
    target = np.where(network.categories == MISSING, 0, means[network.categories])
    target = target + START_NOISE * target.std() * cells.matrix()
    if network.node_effects:
        sides = 1 if network.symmetric else 2
        state.effects = NodeEffects(np.zeros((chains, m, sides)), np.ones((chains, 1, sides)))
        state.effects.update(rng, target, relaxation=0)
        target = transposed(centre(transposed(centre(target))))
    if len(covariates := network.model_covariates[0]):
        state.regression = Regression(covariates, network.symmetric, chains)
        state.regression.update(rng, target, relaxation=0)
        target = target - state.regression.mean()
    if rank > 0:
        state.factors = _leading_factors(rng, target, rank, network)
    return state


def _leading_factors(
    rng: np.random.Generator, target: Floats, rank: int, network: OrdinalNetwork
) -> Factors:
    """Return factors from the leading singular vectors of `target`, of shape (chain, m, m).

    They are found by randomised subspace iteration (Halko, Martinsson and Tropp, 2011), since a
    whole decomposition of a large network takes minutes.
    """
    chains, m, _ = target.shape
    centred = network.node_effects
    basis = rng.standard_normal((chains, m, min(m, rank + _SPARE_VECTORS)))
    for _ in range(_POWER_ROUNDS):
        basis = np.linalg.qr(target @ (transposed(target) @ basis))[0]
    if network.symmetric:
        values, vectors = np.linalg.eigh(transposed(basis) @ target @ basis)
        leading = np.argsort(-np.abs(values))[:, None, :rank]
        u = basis @ np.take_along_axis(vectors, leading, 2) * np.sqrt(m)
        eigenvalues = np.take_along_axis(values[:, None], leading, 2) / m
        return SymmetricFactors(centre(u) if centred else u, eigenvalues, centred)
    left, values, right = np.linalg.svd(transposed(basis) @ target, full_matrices=False)
    sizes = np.sqrt(values[:, None, :rank])
    u = basis @ left[:, :, :rank] * sizes
    v = transposed(right[:, :rank]) * sizes
    return DirectedFactors(u, v, np.ones((chains, rank)), centred)
