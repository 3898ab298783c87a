"""What the checks in `mean_checks` and `noise_checks` share. `selection` acts on their faults.

Each check asks for both evidence and an effect large enough to move the p-value; the thresholds are
in `calibration`.
"""

import math
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.nodal.null_fit import fit_null, standardise
from nodaltest.nodal.observed import ObservedFit
from nodaltest.nodal.recipe import Recipe
from nodaltest.remedies import Remedy

# To keep the checks quick, they look at no more nodes than this, evenly spaced.
_MAX_CHECKED_NODES = 400


class Fault(NamedTuple):
    """An assumption that the data breaks. `remedy` has the options that allow for it."""

    code: str
    cause: str
    remedy: Remedy

    def get_value(self, option: str) -> str:
        return self.remedy.arguments[option]

    def with_mean(self, mean: str) -> Fault:
        return self._replace(remedy=Remedy({**self.remedy.arguments, "mean": mean}))


class Residuals(NamedTuple):
    """The standardised residuals z of a sample of the nodes, scaled to unit variance.

    The arrays have shape (p, m, m), and z is zero in the cells that are not `observed`.
    `y` holds the same cells before they were standardised. `dimension` is the number of nodes
    before sampling.
    """

    z: Floats
    observed: Flags
    y: Floats
    symmetric: bool
    dimension: int
    recipe: Recipe

    @classmethod
    def from_fit(cls, fit: ObservedFit, symmetric: bool) -> Residuals:
        dimension = fit.observed.shape[-1]
        nodes = get_node_sample(dimension)
        observed = fit.observed[nodes]
        z = _scale_to_unit_variance(fit.standardised[nodes], observed)
        return cls(z, observed, fit.residuals[nodes], symmetric, dimension, fit.recipe)


def get_node_sample(m: int) -> tuple[slice, slice, slice]:
    """Return the index that takes evenly spaced nodes from an array of shape (p, m, m)."""
    nodes = slice(None, None, math.ceil(m / _MAX_CHECKED_NODES))
    return slice(None), nodes, nodes


def _scale_to_unit_variance(z: Floats, observed: Flags) -> Floats:
    """Return z rescaled so that its observed cells have variance 1.

    The null fit counts missing cells as zeros, so it inflates the rows that have many. That would
    pass for heavy tails.
    """
    p, m, _ = z.shape
    if np.count_nonzero(observed) < p * m * (m - 1):
        variances = fit_null(z[None], observed=observed)
        if not np.isnan(variances.row).any():
            return standardise(z[None], variances)[0]
    return z / (np.sqrt(np.square(z).sum() / max(1, np.count_nonzero(observed))) or 1)


def compute_dyadic_z_score(terms: Floats) -> float:
    """Return |Σ s| / sqrt(Σ s²), where s is the sum of the terms of each unordered pair.

    This tests that terms of shape (p, m, m) have mean zero. Clustering by pair makes it hold under
    reciprocity and serial correlation.
    """
    cells = terms.sum(0)
    pairs = cells + cells.T
    squares = np.vdot(pairs, pairs) / 2 - np.square(cells.diagonal()).sum()
    return float(abs(cells.sum()) / np.sqrt(squares)) if squares > 0 else 0.0


def get_intercept_mean(replicates: int) -> str:
    return "constant" if replicates == 1 else "replicate"
