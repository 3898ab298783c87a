"""Simulated data for the studies and tests of the paper's test.

Unless it says otherwise, a function takes a generator and the number of nodes m, and returns an
array of shape (m, m) or (replicates, m, m) whose nodes are independent.
"""

import numpy as np


def normal(rng, m):
    return rng.standard_normal((m, m))


def scales(rng, m):
    """Return m × m standard deviations: row times column factors, each standard log-normal."""
    return rng.lognormal(size=(m, 1)) * rng.lognormal(size=m)


def unequal(rng, m):
    """Return normal cells whose rows and columns have unequal variances."""
    return normal(rng, m) * scales(rng, m)


def panel(rng, m):
    """Return five independent replicates, with unequal rows, columns and replicates."""
    return rng.standard_normal((5, m, m)) * scales(rng, m) * rng.lognormal(size=(5, 1, 1))


def two_replicates(rng, m):
    return panel(rng, m)[:2]


def matrix_t(rng, m):
    """Return a matrix t with 3 degrees of freedom: normal cells with one random scale."""
    return unequal(rng, m) / np.sqrt(rng.chisquare(3) / 3)


def autoregressive(correlation):
    """Return a function that draws five waves, in which each cell is a stationary AR(1)."""

    def draw(rng, m):
        y = rng.standard_normal((5, m, m))
        for wave in range(1, 5):
            y[wave] = correlation * y[wave - 1] + np.sqrt(1 - correlation**2) * y[wave]
        return y

    return draw


def differenced(rng, m):
    """Return the five differences of six independent waves."""
    return np.diff(rng.standard_normal((6, m, m)), axis=0)


def reciprocal(correlation, replicates=1):
    """Return a function that draws normal cells with this correlation between y_ij and y_ji."""

    def draw(rng, m):
        y, angle = rng.standard_normal((replicates, m, m)), np.arcsin(correlation) / 2
        y = np.cos(angle) * y + np.sin(angle) * y.swapaxes(1, 2)
        return np.where(np.eye(m, dtype=bool), np.nan, y)

    return draw


def symmetric(rng, m):
    """Return an undirected network with a zero diagonal, and nodes of unequal variance."""
    upper, deviation = np.triu(normal(rng, m), 1), rng.lognormal(size=m)
    return (upper + upper.T) * np.outer(deviation, deviation)


def symmetric_with_diagonal(rng, m):
    """Return an undirected network whose diagonal has twice the variance that the null gives it."""
    y = normal(rng, m)
    return y + y.T


def student(rng, m):
    """Return independent t cells with 3 degrees of freedom."""
    return rng.standard_t(3, (m, m))


def cell_variances(rng, m):
    """Return normal cells whose variances are not a product of row and column factors."""
    return normal(rng, m) * rng.lognormal(size=(m, m))


def skewed(rng, m):
    """Return log-normal cells, centred on their mean."""
    return rng.lognormal(size=(m, m)) - np.exp(0.5)


def skewed_unequal(rng, m):
    return skewed(rng, m) * np.sqrt(scales(rng, m))


def binary(rng, m):
    return (rng.random((m, m)) < 0.4) * 1.0


def shifted(rng, m):
    return normal(rng, m) + 0.5


def with_constant(rng, m):
    return unequal(rng, m) + 3


def with_extreme_scales(rng, m):
    return normal(rng, m) * scales(rng, m) ** 2.5 + 3


def with_replicate_means(rng, m):
    return panel(rng, m) + rng.normal(size=(5, 1, 1))


def with_effects(rng, m):
    """Return unequal normal cells plus sender and receiver effects."""
    return unequal(rng, m) + rng.normal(size=(m, 1)) + rng.normal(size=m)


def symmetric_with_effects(rng, m):
    effects = rng.normal(size=m)
    return np.where(np.eye(m, dtype=bool), np.nan, symmetric(rng, m) + (effects[:, None] + effects))


def with_holes(rng, m):
    """Return unequal normal cells with a fifth missing: always the same, so one table serves."""
    holes = np.random.default_rng(m).permutation(m * m).reshape(m, m) < m * m / 5
    return np.where(holes, np.nan, unequal(rng, m))


def covariates(m):
    """Return the arguments of `nodal_test` that go with `with_covariates`."""
    rng = np.random.default_rng(m)
    nodes = {"x": rng.normal(size=m)}
    return {"nodes": nodes, "sender": "x", "receiver": "x", "dyadic": rng.normal(size=(m, m))}


def with_covariates(rng, m):
    given = covariates(m)
    x = given["nodes"]["x"]
    return unequal(rng, m) + 1 + 2 * x[:, None] - x + 0.5 * given["dyadic"]


def planted(rng, m, symmetric, cuts, rank=2):
    """Return ordered categories from the latent eigenmodel, and its mean U Vᵗ.

    Only rank 0 has independent nodes.
    """
    u, v = rng.standard_normal((2, m, rank))
    mean = u @ (u if symmetric else v).T
    latent = mean + rng.standard_normal((m, m))
    latent = np.triu(latent) + np.triu(latent, 1).T if symmetric else latent
    return np.searchsorted(cuts, latent), mean
