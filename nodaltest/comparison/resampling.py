"""The null draws for subjects: permutations of the variable.

A permutation moves the variable's residuals from the covariates, within any blocks, and takes the
covariates out again (Dekker, Krackhardt and Snijders, 2007). With no covariates that is exact for
exchangeable subjects. The networks of a cluster move together, and a batch of draws is one matrix
product.
"""

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.comparison.linear_model import LinearModel


def permute_contrasts(
    model: LinearModel, clusters: Integers, rng: np.random.Generator, count: int
) -> Floats:
    """Return `count` draws of `model.contrasts`, as (draw, d, N). `clusters` count from 0."""
    _, members = np.unique(clusters, return_index=True)
    # The variable's residuals may differ a little within a cluster. That part stays where it is.
    means = compute_cluster_means(model.variable, clusters)
    permuted = means[permute_within(model.blocks[members], rng, count)]
    return model.contrasts(permuted[:, clusters] + (model.variable - means[clusters]))


def compute_cluster_means(rows: Floats, clusters: Integers) -> Floats:
    """Return the mean of the `rows`, of shape (N, k), in each cluster."""
    sizes = np.bincount(clusters)
    totals = np.add.reduceat(rows[np.argsort(clusters, kind="stable")], sizes.cumsum() - sizes)
    return totals / sizes[:, None]


def permute_within(strata: Integers, rng: np.random.Generator, count: int) -> Integers:
    """Return `count` permutations that keep each item in its stratum, of shape (count, item)."""
    by_stratum = np.argsort(strata, kind="stable")
    permutations = np.empty((count, len(strata)), int)
    permutations[:, by_stratum] = np.argsort(strata + rng.random(permutations.shape), axis=1)
    return permutations
