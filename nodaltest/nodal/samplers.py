"""Ways to simulate data sets under the null, each giving a batch of statistics."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.nodal.latent_factors import FactorProjection
from nodaltest.nodal.recipe import Recipe
from nodaltest.nodal.statistics.statistic import Statistic
from nodaltest.simulation.sampler import Sampler


@dataclass(frozen=True)
class RecipeSampler(Sampler):
    """A sampler that makes data sets of shape (p, m, m), and takes each through the recipe."""

    recipe: Recipe

    @property
    def seconds(self) -> float:
        return self.recipe.seconds(self.shape)

    def with_statistic(self, statistic: Statistic) -> Self:
        return replace(self, recipe=replace(self.recipe, statistic=statistic))


@lru_cache(maxsize=2)
def pair_indices(m: int) -> Integers:
    """Return an m × m array that numbers the unordered pairs, the diagonal included.

    Cells (i, j) and (j, i) share a number, so indexing a vector by it gives a symmetric matrix.
    """
    numbers = np.zeros((m, m), dtype=np.intp)
    rows, columns = np.triu_indices(m)
    numbers[rows, columns] = numbers[columns, rows] = np.arange(len(rows))
    return numbers


def normal_matrices(
    rng: np.random.Generator, count: int, shape: tuple[int, ...], symmetric: bool
) -> Floats:
    """Return `count` data sets of standard normal cells, each of this shape (p, m, m)."""
    p, m, _ = shape
    if symmetric:
        return rng.standard_normal((count, p, m * (m + 1) // 2)).take(pair_indices(m), axis=2)
    return rng.standard_normal((count, p, m, m))


@dataclass(frozen=True)
class NormalSampler(RecipeSampler):
    """Independent normal cells: the algorithm at the end of the paper's section 2.2.

    The statistic is invariant to the variances, so standard normals give its exact null. That fails
    once a mean is fitted; the fitted `deviations`, of shape (p, m, m), then make this a parametric
    bootstrap. Residuals of latent factors also need the `projection` of their fit.
    """

    shape: tuple[int, ...]
    symmetric: bool = False
    deviations: Floats | None = None
    projection: FactorProjection | None = None

    def statistics(self, rng: np.random.Generator, count: int) -> Floats:
        y = normal_matrices(rng, count, self.shape, self.symmetric)
        if self.deviations is not None:
            y *= self.deviations
        if self.projection is not None:
            y = self.projection.project(y)
        return self.recipe.evaluate(y)


@dataclass(frozen=True)
class SignFlipSampler(RecipeSampler):
    """A randomisation null: the data with a random sign for each unordered pair.

    Both cells of a pair share the sign, in every replicate, which keeps any reciprocity and serial
    correlation. It is exact if pairs are independent and symmetric about zero, and is not in the
    paper.

    `data` has shape (p, m, m). Flips leave the null fit alone, so with no mean or `projection` it
    is standardised once beforehand. Otherwise it holds the residuals, and the fit is repeated.
    """

    data: Floats
    projection: FactorProjection | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", self.data.shape)

    def statistics(self, rng: np.random.Generator, count: int) -> Floats:
        m = self.data.shape[-1]
        signs = np.where(rng.random((count, 1, m * (m + 1) // 2)) < 0.5, -1.0, 1.0)
        flipped = signs.take(pair_indices(m), axis=2) * self.data
        # Equal values make some flipped sets exactly singular.
        recipe = replace(self.recipe, check_rank=True)
        if self.projection is not None:
            flipped = self.projection.project(flipped)
        elif recipe.mean is None:
            return recipe.evaluate_standardised(flipped)
        return recipe.evaluate(flipped)
