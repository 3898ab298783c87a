"""Turn the covariates of `test` into its linear mean model."""

from dataclasses import replace

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.design.covariates.design import Design
from nodaltest.errors import DataError, listing
from nodaltest.linalg.collinear import collinear_columns
from nodaltest.nodal import calibration
from nodaltest.nodal.mean import MeanModel

_OWN_TERMS = {
    "none": "zero",
    "constant": "the intercept",
    "replicate": "the intercept",
    "additive": "the sender and receiver effects",
    "replicate-additive": "the sender and receiver effects",
}


def mean_model(
    design: Design, kind: str, weighted: bool, is_adapted: bool
) -> tuple[MeanModel, list[str]]:
    """Return the mean model and the names of its covariates.

    A redundant column that the design marks as optional is left out. Any other is an error,
    unless the mean `is_adapted`: a check, and not the user, then added the terms that absorb it.
    """
    columns, observed = design.columns, design.observed
    covariates = np.zeros((len(columns), *observed.shape))
    for covariate, column in zip(covariates, columns, strict=True):
        np.copyto(covariate, column.values, where=observed)
    _, counts = np.unique(design.network.values[observed], return_counts=True)
    many_equal_values = bool(counts.max() > max(2, calibration.MAX_EQUAL_SHARE * counts.sum()))
    model = MeanModel(kind, covariates, observed, weighted, many_equal_values)
    if not columns:
        return model, []

    partialled = model.partialled_covariates()
    gram = partialled @ partialled.T
    optional = np.array([column.spare or is_adapted for column in columns])
    keep = np.flatnonzero(~(optional & collinear_columns(gram)))
    if len(keep) < len(columns):
        model = replace(model, covariates=covariates[keep])
    names = [columns[index].name for index in keep]
    _require_full_rank(gram[np.ix_(keep, keep)], names, kind)
    return model, names


def _require_full_rank(gram: Floats, names: list[str], kind: str) -> None:
    """Raise an error that names the first collinear covariate, and those that it is made of.

    `gram` holds the inner products of `MeanModel.partialled_covariates`.
    """
    # A covariate such as the year is nearly all intercept, and yet can be fitted. So each is
    # judged by what the intercepts and effects leave of it, unless that is only rounding.
    lengths = np.sqrt(gram.diagonal())
    lengths[lengths < 1e-10] = np.inf
    correlations = gram / np.outer(lengths, lengths)
    collinear = np.flatnonzero(collinear_columns(correlations, tolerance=1e-12))
    if not len(collinear):
        return
    first = collinear[0]
    slopes = np.abs(np.linalg.solve(correlations[:first, :first], correlations[:first, first]))
    involved = np.flatnonzero(slopes > 1e-5 * slopes.max(initial=0))
    others = listing([names[index] for index in involved]) or _OWN_TERMS[kind]
    raise DataError(
        f"covariate {names[first]} is collinear with {others}; leave it out",
        code="collinear_covariate",
    )
