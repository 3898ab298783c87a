"""Give the results of a fit to rescaled ties and covariates in the user's own units."""

from dataclasses import replace

from nodaltest.regression.result import FittedValues, RegressionTerm

_FIELDS_WITH_UNITS = ("estimate", "standard_error", "low", "high", "naive_standard_error")


def restore_term(term: RegressionTerm, predictor_unit: float, unit: float) -> RegressionTerm:
    """Return the term of a covariate that was divided by `unit`, in the user's units."""
    figures = {name: getattr(term, name) * predictor_unit / unit for name in _FIELDS_WITH_UNITS}
    step = term._wording.step
    return replace(term, **figures, _wording=term._wording._replace(step=step and step * unit))


def restore_fitted(fitted: FittedValues, predictor_unit: float, tie_unit: float) -> FittedValues:
    """Return the fit of ties that were divided by `tie_unit`, in the user's units."""
    if tie_unit == 1:
        return fitted
    return fitted._replace(
        network=replace(fitted.network, values=fitted.network.values * tie_unit),
        means=fitted.means * tie_unit,
        effects={end: effects * predictor_unit for end, effects in fitted.effects.items()},
    )
