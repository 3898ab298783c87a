"""`--null scaled-permutation`: a null for skewed cells of unequal variance.

The null fit magnifies a row that happens to have no large value, and all such rows then have a mean
of one sign. Permutations reproduce that, and sign flips do not. But only sign flips keep variances
that are not a product of the rows' and the columns'. So each draw is the larger of one of each.
"""

from dataclasses import dataclass, replace

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.nodal import calibration
from nodaltest.nodal.null_fit import fit_null
from nodaltest.nodal.nulls.method import ChosenNull, FittedData, NullMethod
from nodaltest.nodal.nulls.permutation import PermutationSampler
from nodaltest.nodal.nulls.sign_flip import create_flip_sampler
from nodaltest.nodal.nulls.simulated import estimate_noise, simulate_null_for
from nodaltest.nodal.nulls.source import NullSource
from nodaltest.nodal.samplers import SignFlipSampler
from nodaltest.nodal.tables.key import NullKey


@dataclass(frozen=True)
class ScaledPermutationSampler(PermutationSampler):
    """The larger statistic of the permuted `data` times the `scales`, and of a draw of `flips`."""

    scales: Floats
    flips: SignFlipSampler

    @property
    def seconds(self) -> float:
        return 2 * super().seconds

    def statistics(self, rng: np.random.Generator, count: int) -> Floats:
        permuted = self.recipe.evaluate(self.permute(rng, count) * self.scales)
        flipped = self.flips.with_statistic(self.recipe.statistic).statistics(rng, count)
        return np.maximum(permuted, flipped)


class ScaledPermutation(NullMethod):
    """The null of `ScaledPermutationSampler`, with any mean refitted to each draw."""

    name = "scaled-permutation"
    assumption = "errors that are symmetric, or exchangeable but for their scales"
    assumes_normal = False

    def choose(
        self, key: NullKey, source: NullSource, fitted: FittedData | None = None
    ) -> ChosenNull:
        assert fitted is not None, "there is nothing to permute without data"
        fit = fitted.fit
        residuals, power = estimate_noise(fit)[0], calibration.ROBUST_SCALE_POWER
        # The scales are fitted to |y| ** power. Variances would shrink the large values.
        moments = fit_null(np.abs(residuals[None]) ** (power / 2), observed=fit.observed)
        scales = moments.multiplied()[0] ** (1 / power)
        data = residuals / scales
        if fit.mean is not None:  # skewness biases a weighted intercept
            data -= data.mean((1, 2), where=fit.observed, keepdims=True) * fit.observed
        flips = create_flip_sampler(fit)
        recipe = replace(flips.recipe, check_rank=True)
        sampler = ScaledPermutationSampler(recipe, data, fit.observed, scales, flips)
        description = "scaled permutations or sign flips of the pairs"
        return simulate_null_for(self, description, sampler, key, source, fitted)
