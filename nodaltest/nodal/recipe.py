"""The steps from a batch of data sets to their statistics."""

from dataclasses import dataclass

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.nodal.mean import MeanModel
from nodaltest.nodal.null_fit import DRAW_TOLERANCE, fit_null, standardise
from nodaltest.nodal.statistics.statistic import Statistic


@dataclass(frozen=True)
class Recipe:
    """How a statistic is computed: remove the mean, zero some cells, fit the null, evaluate.

    Null draws, power and fuzzy p-values go through `evaluate`. The observed data does not:
    `observed` takes its options from the recipe, but repeats the steps with more
    checks. A change to the steps must be made in both, or the null will not fit the statistic.

    `mask` marks the cells that reach the null fit, and None keeps them all.
    `fitted_rank` is the number of singular values that the user's own fit makes zero.
    `check_rank` turns a singularity that rounding hides into +inf; normal draws do not need it.
    """

    statistic: Statistic
    equal_variances: bool = False
    mask: Flags | None = None
    symmetric: bool = False
    mean: MeanModel | None = None
    fitted_rank: int = 0
    check_rank: bool = False
    tolerance: float = DRAW_TOLERANCE

    @property
    def null_dimensions(self) -> int:
        """The number of singular values that the user's fit and the mean's make zero."""
        return self.fitted_rank + (self.mean is not None and self.mean.centres_each_replicate)

    @property
    def refits(self) -> bool:
        """Whether the data is the residuals of a fit, which resampled data must go through too."""
        return self.mean is not None or self.fitted_rank > 0

    @property
    def needs_bootstrap(self) -> bool:
        """Whether fitted node effects or latent factors change the null, so that no table holds."""
        return self.fitted_rank > 0 or (self.mean is not None and self.mean.has_node_effects)

    def evaluate(self, y: Floats) -> Floats:
        """Return the statistic of each data set, or NaN where a fit does not converge.

        y has shape (batch, p, m, m), and may be overwritten.
        """
        if self.mean is not None:
            y = self.mean.fit(
                y * self.mean.observed, self.equal_variances, self.tolerance
            ).residuals
        if self.mask is not None:
            y *= self.mask
        values = self.statistic.value_from_raw(y, self)
        if values is not None:
            return values
        variances = fit_null(y, self.equal_variances, self.tolerance)
        z = standardise(y, variances)
        converged = ~np.isnan(variances.row[:, 0])
        if converged.all():
            return self.evaluate_standardised(z)
        values = np.full((len(y), *self.statistic.outputs), np.nan)
        if converged.any():
            values[converged] = self.evaluate_standardised(z[converged])
        return values

    def evaluate_standardised(self, z: Floats) -> Floats:
        """Return the statistics of z, of shape (batch, p, m, m), which needs no null fit."""
        return self.statistic.value(z, self)

    def seconds(self, shape: tuple[int, ...]) -> float:
        """Return the cost of a draw on one core.

        It is estimated from the shape alone, so that the default draws are the same on every
        machine.
        """
        p, m, _ = shape
        cells = p * m * m
        seconds = 6e-6 + 2.5e-8 * cells + 4e-11 * cells * m
        seconds += self.statistic.seconds(p, m, self.null_dimensions > 0)
        if self.mean is not None:
            seconds_per_fit = 1e-8 * (1 + len(self.mean.covariates)) * cells
            if self.mean.has_node_effects:
                seconds_per_fit = 2 * seconds_per_fit + 1e-10 * m**3
            fits = 3 if self.mean.weighted else 1
            seconds += fits * seconds_per_fit
        return seconds
