"""`--null sign-flip`: random signs on the data's own pairs."""

from dataclasses import replace

from nodaltest.nodal.null_fit import DRAW_TOLERANCE
from nodaltest.nodal.nulls.method import ChosenNull, FittedData, NullMethod
from nodaltest.nodal.nulls.simulated import estimate_noise, simulate_null_for
from nodaltest.nodal.nulls.source import NullSource
from nodaltest.nodal.observed import ObservedFit
from nodaltest.nodal.samplers import SignFlipSampler
from nodaltest.nodal.tables.key import NullKey

# In a small network many draws only rescale the data, and must equal its statistic. From this many
# nodes on they are too rare to repay the tighter fits.
_TIE_TOLERANCE = 1e-7
_MIN_NODES_WITHOUT_TIES = 8


def get_resampling_tolerance(dimension: int) -> float:
    return _TIE_TOLERANCE if dimension < _MIN_NODES_WITHOUT_TIES else DRAW_TOLERANCE


def create_flip_sampler(fit: ObservedFit) -> SignFlipSampler:
    recipe = replace(fit.recipe, tolerance=get_resampling_tolerance(fit.observed.shape[-1]))
    if recipe.refits:
        return SignFlipSampler(recipe, *estimate_noise(fit))
    return SignFlipSampler(recipe, fit.standardised)


class SignFlip(NullMethod):
    """The randomisation null of `SignFlipSampler`, drawn afresh for each data set."""

    name = "sign-flip"
    assumption = "errors symmetric about zero"
    assumes_normal = False

    def choose(
        self, key: NullKey, source: NullSource, fitted: FittedData | None = None
    ) -> ChosenNull:
        assert fitted is not None, "there is nothing to flip without data"
        sampler = create_flip_sampler(fitted.fit)
        return simulate_null_for(
            self, "random sign flips of the pairs", sampler, key, source, fitted
        )
