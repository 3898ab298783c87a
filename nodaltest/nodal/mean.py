"""The linear mean that is removed before testing: intercepts, node effects and covariates.

The paper tests the residuals of ordinary least squares (section 4.1, "Relaxing the mean zero
assumption"). When variances differ much, the error in that fit swamps the quiet rows and looks like
dependence. So the default is feasible weighted least squares, with weights from the null model's
variances.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats, Sparse
from nodaltest.linalg.margins import Margins, solve_effects, sums
from nodaltest.nodal import calibration
from nodaltest.nodal.null_fit import fit_null

# Each contains those before it.
MEANS = ("none", "constant", "replicate", "additive", "replicate-additive")
ADDITIVE_MEANS = MEANS[-2:]
MEAN_CHOICES = ("auto", *MEANS)
FITS = ("weighted", "ols")
# Each data set of a batch gets its own copy of the covariates, so they are fitted a few at a time.
_MAX_DESIGN_CELLS = 1_000_000
_MAX_SPARSE_DENSITY = 0.02


class MeanFit(NamedTuple):
    """The fitted means of a batch.

    `residuals` has shape (batch, p, m, m). `slopes` and `intercepts` have a row for each data set;
    there are 0, 1 or p intercepts.
    """

    residuals: Floats
    slopes: Floats
    intercepts: Floats


@dataclass(frozen=True)
class MeanModel:
    """A linear model for the mean, with the intercepts or effects that `kind` names.

    `covariates` has shape (count, p, m, m). Like the data, it is zero outside `observed`, of shape
    (p, m, m). `many_equal_values` limits the refits; see `calibration.MAX_EQUAL_SHARE`.
    Node effects are multiplied by the positive `loadings`, of shape (p, m, m), if there are any.
    """

    kind: str
    covariates: Floats
    observed: Flags
    weighted: bool
    many_equal_values: bool = False
    loadings: Floats | None = None

    @property
    def has_node_effects(self) -> bool:
        return self.kind in ADDITIVE_MEANS

    @property
    def centres_each_replicate(self) -> bool:
        """Whether each replicate has node effects of its own, which cost it one rank."""
        return self.kind == "replicate-additive" or (
            self.has_node_effects and len(self.observed) == 1
        )

    @property
    def settled_movement(self) -> float:
        """The movement of the mean, as `refit` measures it, below which refitting ends."""
        if self.has_node_effects:
            return calibration.SETTLED_ADDITIVE_MOVEMENT
        return calibration.SETTLED_MOVEMENT

    def fit(self, y: Floats, equal_variances: bool, tolerance: float) -> MeanFit:
        """Fit the mean by ordinary least squares, and then refit it with weights if `weighted`.

        y has shape (batch, p, m, m). The residuals are NaN for a data set whose first weights
        cannot be fitted.
        """
        fit = self.least_squares(y, np.broadcast_to(self.observed.astype(float), y.shape))
        if not self.weighted:
            return fit
        refits = calibration.MIN_REFITS if self.many_equal_values else calibration.MAX_REFITS
        active = np.arange(len(y))
        for refit in range(1, refits + 1):
            better, movement = self.refit(
                y[active], fit.residuals[active], equal_variances, tolerance
            )
            failed = np.isnan(movement)
            if refit <= calibration.MIN_REFITS:
                fit.residuals[active[failed]] = np.nan
            for whole, part in zip(fit, better, strict=True):
                whole[active[~failed]] = part[~failed]
            if refit < calibration.MIN_REFITS:
                active = active[~failed]
            else:
                active = active[movement > self.settled_movement]
            if not active.size:
                break
        return fit

    def refit(
        self, y: Floats, residuals: Floats, equal_variances: bool, tolerance: float
    ) -> tuple[MeanFit, Floats]:
        """Refit with weights w from the residuals' variances; return the fit and its movement.

        The movement is sqrt(Σ w (change in the mean)² / m), on which scale a mean near 1 starts to
        pass for dependence. It is NaN where the variances cannot be fitted. y and `residuals` have
        shape (batch, p, m, m).
        """
        variances = fit_null(residuals, equal_variances, tolerance, self.observed)
        failed = np.isnan(variances.row[:, 0])
        precisions = Margins(*(np.where(failed[:, None], 1, 1 / part) for part in variances))
        weights = precisions.multiplied() * self.observed
        fit = self.least_squares(y, weights)
        change = fit.residuals - residuals
        movement = np.sqrt(np.einsum("bkij,bkij->b", change * weights, change) / y.shape[-1])
        return fit, np.where(failed, np.nan, movement)

    def least_squares(self, y: Floats, weights: Floats) -> MeanFit:
        """Return the weighted least squares fit, for y and weights of shape (batch, p, m, m).

        The intercepts and effects are partialled out of the data and the covariates, and what is
        left is regressed (the Frisch-Waugh-Lovell theorem).
        """
        batch, count = len(y), len(self.covariates)
        if batch > (size := max(1, _MAX_DESIGN_CELLS // (self.covariates.size + 1))):
            parts = (slice(start, start + size) for start in range(0, batch, size))
            fits = [self.least_squares(y[part], weights[part]) for part in parts]
            return MeanFit(*map(np.concatenate, zip(*fits, strict=True)))
        columns = np.empty((batch, count + 1, *y.shape[1:]))
        columns[:, 0] = y
        columns[:, 1:] = self.covariates
        levels = self._partial_out(columns, weights)
        residuals, intercepts = columns[:, 0], levels[:, 0]
        slopes: Floats = np.zeros((batch, count))
        if count:
            design = columns[:, 1:].reshape(batch, count, -1)
            products = self._multiply_columns(columns.reshape(batch, count + 1, -1), weights)
            solved = np.linalg.solve(products[:, :, 1:], products[:, :, :1]).swapaxes(1, 2)
            residuals = residuals - (solved @ design).reshape(y.shape)
            intercepts = intercepts - (solved @ levels[:, 1:])[:, 0]
            slopes = solved[:, 0]
        return MeanFit(residuals * self.observed, slopes, intercepts)

    def _multiply_columns(self, columns: Floats, weights: Floats) -> Floats:
        """Return X̃ᵗW [ỹ, X̃], given the partialled `columns` as (batch, 1 + count, cell).

        That equals XᵗW [ỹ, X̃], which takes one pass over the columns if X is sparse.
        """
        weights = weights.reshape(len(columns), 1, -1)
        if (matrix := self._sparse_covariates) is None:
            return (columns[:, 1:] * weights) @ columns.swapaxes(1, 2)
        return np.array([(matrix * w) @ each.T for w, each in zip(weights, columns, strict=True)])

    @cached_property
    def _sparse_covariates(self) -> Sparse | None:
        """The covariates as (count, cell), if they are mostly zero, as those of --blocks are."""
        if np.count_nonzero(self.covariates) > _MAX_SPARSE_DENSITY * self.covariates.size:
            return None
        from scipy.sparse import csr_array

        return csr_array(self.covariates.reshape(len(self.covariates), -1))

    def partialled_covariates(self) -> Floats:
        """Return the covariates, scaled to length 1, with intercepts and effects partialled out.

        The result has shape (count, observed cells).
        """
        partialled = self.covariates[None].copy()
        self._partial_out(partialled, self.observed[None].astype(float))
        sizes = np.linalg.norm(self.covariates.reshape(len(self.covariates), -1), axis=1)
        return partialled[0][:, self.observed] / np.where(sizes > 0, sizes, 1)[:, None]

    def _partial_out(self, columns: Floats, weights: Floats) -> Floats:
        """Subtract the fitted intercepts or effects from `columns` in place.

        `columns` has shape (batch, variables, p, m, m). Return the intercepts, as (batch,
        variables, 0, 1 or p).
        """
        if self.has_node_effects:
            columns -= self._fit_node_effects(columns, weights)
        if self.has_node_effects or self.kind == "none":
            return np.zeros((*columns.shape[:2], 0))
        totals = np.einsum("bckij,bkij->bck", columns, weights)
        weight = weights.sum((2, 3))
        if self.kind == "constant":
            totals = totals.sum(2, keepdims=True)
            weight = weight.sum(1, keepdims=True)
        levels = totals / weight[:, None]
        columns -= levels[..., None, None]
        return levels

    def _fit_node_effects(self, columns: Floats, weights: Floats) -> Floats:
        """Return the fitted node effects of each of `columns`, in an array of the same shape."""
        if self.loadings is not None:
            columns, weights = columns / self.loadings, weights * np.square(self.loadings)
        if self.kind == "additive":
            fitted = solve_effects(weights, sums(columns * weights[:, None])).added()
        else:
            # Each replicate becomes a data set of its own. The floor on the weights keeps the
            # equations regular where a node is absent from a replicate.
            batch, variables, p, m, _ = columns.shape
            floor = 1e-12 * weights.min((1, 2, 3), where=self.observed, initial=np.inf)
            weights = np.maximum(weights, floor[:, None, None, None])
            weighted = (columns * (weights * self.observed)[:, None]).swapaxes(1, 2)
            targets = sums(weighted.reshape(batch * p, variables, 1, m, m))
            effects = solve_effects(weights.reshape(batch * p, 1, m, m), targets)
            fitted = effects.added().reshape(batch, p, variables, m, m).swapaxes(1, 2)
        return fitted if self.loadings is None else fitted * self.loadings
