"""The test that `power` simulates for each value of --mean, with a normal null."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.design.covariates.design import Design
from nodaltest.design.covariates.request import Covariates
from nodaltest.errors import UnfitError
from nodaltest.network.network import Network
from nodaltest.nodal.mean import MeanModel
from nodaltest.nodal.nulls import NULLS
from nodaltest.nodal.nulls.method import ChosenNull
from nodaltest.nodal.nulls.simulated import simulate_null_for
from nodaltest.nodal.nulls.source import NullSource
from nodaltest.nodal.power.alternatives import AlternativeSampler
from nodaltest.nodal.recipe import Recipe
from nodaltest.nodal.selection import select_mean
from nodaltest.nodal.settings import Settings
from nodaltest.nodal.tables.key import NullKey

# The checks of one data set take about this long, beside a few fits.
_SELECTION_SECONDS = 5e-4


class MeanTest(NamedTuple):
    """The `recipe` that removes one mean, and the null of its statistic."""

    recipe: Recipe
    null: ChosenNull
    critical_value: float


def create_mean_test(key: NullKey, mean: str, source: NullSource, alpha: float) -> MeanTest:
    """Return the test with this mean. One bootstrap, of equal variances, serves every data set."""
    recipe = key.recipe()
    if mean != "none":
        model = MeanModel(mean, np.zeros((0, *key.shape)), _get_observed(recipe, key.shape), True)
        recipe = replace(recipe, mean=model)
    if recipe.needs_bootstrap:
        sampler = replace(key.sampler(), recipe=recipe)
        null = simulate_null_for(NULLS["simulate"], "bootstrap draws", sampler, key, source)
        recipe = replace(recipe, statistic=null.calibrated or recipe.statistic)
    else:
        null = NULLS["normal"].choose(key, source)
    return MeanTest(recipe, null, null.distribution.critical_value(alpha))


def _get_observed(recipe: Recipe, shape: tuple[int, ...]) -> Flags:
    return np.broadcast_to(True if recipe.mask is None else recipe.mask, shape).copy()


@dataclass(frozen=True, kw_only=True)
class AutoMeanSampler(AlternativeSampler):
    """Selects each data set's mean as `test` does, among the recipes and critical values given.

    A statistic is shifted so that the critical value of the mean "none" decides the test.
    """

    tests: Mapping[str, tuple[Recipe, float]]

    @property
    def seconds(self) -> float:
        return _SELECTION_SECONDS + 5 * super().seconds

    def statistics(self, rng: np.random.Generator, count: int) -> Floats:
        y = self.draw(rng, count)
        means = np.array([self._select_mean(data_set) for data_set in y])
        statistics = np.empty(count)
        for mean in np.unique(means).tolist():
            recipe, critical_value = self.tests[mean]
            values = replace(recipe, check_rank=self.recipe.check_rank).evaluate(y[means == mean])
            statistics[means == mean] = values - critical_value + self.tests["none"][1]
        return statistics

    def _select_mean(self, y: Floats) -> str:
        network = Network(np.where(_get_observed(self.recipe, self.shape), y, np.nan))
        design = Design(network, Covariates(), symmetric=False, has_intercept=False)
        try:
            selection, _ = select_mean(design, self.recipe, Settings(null="normal"), None, False)
        except UnfitError:
            return "none"
        return selection.mean
