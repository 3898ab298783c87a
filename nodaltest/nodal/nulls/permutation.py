"""`--null permutation`: the data's own pairs, in random positions."""

from dataclasses import dataclass, replace

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.nodal.nulls.method import ChosenNull, FittedData, NullMethod
from nodaltest.nodal.nulls.sign_flip import get_resampling_tolerance
from nodaltest.nodal.nulls.simulated import estimate_noise, simulate_null_for
from nodaltest.nodal.nulls.source import NullSource
from nodaltest.nodal.samplers import RecipeSampler
from nodaltest.nodal.tables.key import NullKey


@dataclass(frozen=True)
class PermutationSampler(RecipeSampler):
    """A randomisation null that permutes the pairs, and reverses each with probability 1/2.

    A pair moves with both its cells in every replicate, which keeps any reciprocity and serial
    correlation, and only to a position with the same missing cells. The diagonal is permuted by
    itself. This is exact if pairs are independent and identically distributed, however sparse they
    are. It is not in the paper. `data` and `observed` have shape (p, m, m).
    """

    data: Floats
    observed: Flags

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", self.data.shape)

    def statistics(self, rng: np.random.Generator, count: int) -> Floats:
        return self.recipe.evaluate(self.permute(rng, count))

    def permute(self, rng: np.random.Generator, count: int) -> Floats:
        """Return `count` permuted copies of the data, as (count, p, m, m)."""
        rows, columns = np.triu_indices(self.data.shape[-1])
        forward, backward = self.observed[:, rows, columns], self.observed[:, columns, rows]
        patterns = np.packbits(np.vstack([rows == columns, forward, backward]), axis=0)
        strata = np.zeros(len(rows), dtype=np.intp)
        for byte in patterns:
            strata = np.unique(strata * 256 + byte, return_inverse=True)[1]
        sources = np.empty((count, len(rows)), dtype=np.intp)
        sources[:, strata.argsort()] = (strata + rng.random(sources.shape)).argsort(axis=1)
        is_reversed = (rng.random(sources.shape) < 0.5) & (forward == backward).all(0)
        senders = np.where(is_reversed, columns[sources], rows[sources])
        receivers = np.where(is_reversed, rows[sources], columns[sources])
        y = np.empty((count, *self.shape))
        y[:, :, rows, columns] = self.data[:, senders, receivers].swapaxes(0, 1)
        y[:, :, columns, rows] = self.data[:, receivers, senders].swapaxes(0, 1)
        return y


class Permutation(NullMethod):
    """The null of `PermutationSampler`, for sparse data, where sign flips reject far too often."""

    name = "permutation"
    assumption = "exchangeable pairs"
    assumes_normal = False
    takes_mean_as_known = True

    def choose(
        self, key: NullKey, source: NullSource, fitted: FittedData | None = None
    ) -> ChosenNull:
        assert fitted is not None, "there is nothing to permute without data"
        fit = fitted.fit
        # An unweighted intercept is the same for every permutation, so it is not refitted.
        recipe = replace(
            fit.recipe,
            mean=None,
            check_rank=True,
            tolerance=get_resampling_tolerance(key.dimension),
        )
        sampler = PermutationSampler(recipe, estimate_noise(fit)[0], fit.observed)
        return simulate_null_for(self, "permutations of the pairs", sampler, key, source, fitted)
