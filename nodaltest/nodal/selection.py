"""Select the mean and the null where their options are `auto`, by acting on the checks.

The mean grows, from none through intercepts to node effects, until its residuals pass the checks of
the mean. The null is then chosen by the checks of those residuals. A fault whose option was given
explicitly is not acted on, and remains for a warning.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from nodaltest.arrays import Floats
from nodaltest.check_registry import Adaptation
from nodaltest.design.covariates.design import Design
from nodaltest.errors import UnfitError
from nodaltest.nodal import calibration, mean_checks, noise_checks
from nodaltest.nodal.centring import estimate_loadings
from nodaltest.nodal.checks import Fault, Residuals, get_intercept_mean
from nodaltest.nodal.covariates import mean_model
from nodaltest.nodal.mean import ADDITIVE_MEANS, MEANS
from nodaltest.nodal.observed import ObservedFit, fit_observed
from nodaltest.nodal.recipe import Recipe
from nodaltest.nodal.settings import Settings
from nodaltest.nodal.sparsity import is_sparse
from nodaltest.nodal.statistics.score import Score
from nodaltest.remedies import use

# These keep the tails, reciprocity and serial correlation of the data.
_RANDOMISATION_NULLS = ("sign-flip", "scaled-permutation")


class Selection(NamedTuple):
    """The `mean` and `null` to use, neither of them "auto", and the data's fit with that mean.

    `faults` are those that no adaptation dealt with.
    """

    mean: str
    null: str
    fit: ObservedFit
    covariate_names: list[str]
    adaptations: Sequence[Adaptation] = ()
    faults: Sequence[Fault] = ()
    is_discrete: bool = False


def fit_with_mean(
    design: Design, recipe: Recipe, settings: Settings, mean: str
) -> tuple[ObservedFit, list[str]]:
    """Return the fit of the design's network with this `mean`, and the names of its covariates."""
    names: list[str] = []
    if mean != "none" or settings.has_covariates:
        is_adapted = mean != settings.initial_mean
        model, names = mean_model(design, mean, settings.fit == "weighted", is_adapted)
        recipe = replace(recipe, mean=model)
    return fit_observed(design.network, design.observed, recipe), names


def select_method(
    design: Design, recipe: Recipe, settings: Settings, raw: Floats, is_centred: bool
) -> Selection:
    """Fit the data, and select its mean and null.

    `raw` holds the values before any transform. `is_centred` says that they are already known to be
    residuals of a model with node effects.
    """
    discrete = noise_checks.check_discrete(raw, design.symmetric, settings.initial_mean)
    sparse = discrete is not None and is_sparse(design.network.values)
    can_permute = settings.null == "auto" and settings.allows_permutation
    if settings.null == "permutation" or (sparse and can_permute):
        return _select_permutation(design, recipe, settings)

    selection, residuals = select_mean(design, recipe, settings, discrete, is_centred)
    selection = _select_null(selection, residuals, settings, discrete)
    faults = list(selection.faults)
    if sparse:
        faults.insert(
            0,
            noise_checks.SPARSE_RESIDUALS if settings.null == "auto" else noise_checks.SPARSE_TIES,
        )
    if selection.fit.mean_is_unsettled:
        faults.append(mean_checks.UNSETTLED_MEAN)
    return selection._replace(faults=faults, is_discrete=discrete is not None)


def select_mean(
    design: Design, recipe: Recipe, settings: Settings, discrete: Fault | None, is_centred: bool
) -> tuple[Selection, Residuals]:
    """Return the selection of the mean alone, and that mean's residuals."""
    mean, codes = settings.initial_mean, []
    # A fit with no mean fails on many discrete matrices, so that check acts before any fit.
    if discrete and settings.mean == "auto" and mean == "none":
        mean, codes = discrete.get_value("mean"), [discrete.code]
    fit, names = fit_with_mean(design, recipe, settings, mean)
    tests_intercepts = True
    while True:
        residuals = Residuals.from_fit(fit, design.symmetric)
        fault = _check_mean_model(residuals, fit, settings, mean, tests_intercepts)
        if is_centred and mean not in ADDITIVE_MEANS and not (fault and fault.code == "centred"):
            fault = mean_checks.create_centring_fault("additive")
        if fault is None or not _can_adapt_mean(settings, fault):
            break
        larger_fit, larger_names = fit_with_mean(design, recipe, settings, fault.get_value("mean"))
        if fault.code == "centred":
            larger_fit = _choose_loadings(design, fit, larger_fit)
        elif fault.code == "nonzero_mean" and mean_checks.is_mean_due_to_dependence(
            fit, larger_fit
        ):
            tests_intercepts = False
            continue
        codes.append(fault.code)
        mean, fit, names = fault.get_value("mean"), larger_fit, larger_names
    adaptations = [Adaptation(code, "mean", mean) for code in dict.fromkeys(codes)]
    faults = [fault] if fault else []
    return Selection(mean, settings.null, fit, names, adaptations, faults), residuals


def _select_null(
    selection: Selection, residuals: Residuals, settings: Settings, discrete: Fault | None
) -> Selection:
    """Return the selection with its null, and with the faults that this null does not allow for."""
    adapts, fit = settings.null == "auto", selection.fit
    found = [discrete] if discrete else []
    # Residuals of node effects or factors differ in skewness from row to row, and keep sign flips.
    if fit.recipe.statistic.needs_skewed_null and not fit.recipe.needs_bootstrap:
        skewness = noise_checks.check_skewness(residuals, selection.mean, _get_min_z_score(adapts))
        if skewness:
            found.insert(0, skewness._replace(remedy=use(null="scaled-permutation")))
    # Where "auto" left skewed cells without an intercept, dependence accounts for both.
    elif (settings.mean, selection.mean) != ("auto", "none"):
        found += filter(None, [noise_checks.check_skewness(residuals, selection.mean)])
    if settings.null not in _RANDOMISATION_NULLS:
        found += noise_checks.check_normality(
            residuals, settings.difference, _get_min_z_score(adapts)
        )
    refits_mean = settings.null in ("simulate", *_RANDOMISATION_NULLS) or fit.recipe.needs_bootstrap
    if not (found or refits_mean):
        size = mean_checks.check_mean_size(fit, selection.covariate_names, residuals.symmetric)
        found = [size] if size else []

    null, adaptations = settings.null, list(selection.adaptations)
    if adapts:
        null = found[0].get_value("null") if found else "normal"
        adaptations += [Adaptation(fault.code, "null", null) for fault in found]
    faults = list(selection.faults)
    for fault in found:
        lacks_mean = selection.mean == "none" and "mean" in fault.remedy.arguments
        is_allowed_for = null in (fault.get_value("null"), "scaled-permutation")
        if (lacks_mean or not is_allowed_for) and fault not in faults:
            faults.append(fault)
    return selection._replace(null=null, adaptations=adaptations, faults=faults)


def _select_permutation(design: Design, recipe: Recipe, settings: Settings) -> Selection:
    """Return the selection for permutations, which are exact whatever the cells' distribution."""
    mean, adaptations = settings.mean, []
    if mean == "auto":
        mean = get_intercept_mean(design.network.replicates)
    if settings.null == "auto":
        adaptations.append(Adaptation("sparse_ties", "null", "permutation"))
        if settings.mean == "auto":
            adaptations.insert(0, Adaptation("discrete", "mean", mean))
    # Weights would come to rest on the rows with no tie, and exchangeable pairs need none.
    fit, names = fit_with_mean(design, recipe, replace(settings, fit="ols"), mean)
    return Selection(mean, "permutation", fit, names, adaptations, is_discrete=True)


def _get_min_z_score(is_adaptable: bool) -> float:
    """Return the evidence that a check needs. Adapting costs less than a warning, so needs less."""
    return calibration.MIN_Z_SCORE_TO_ADAPT if is_adaptable else calibration.MIN_Z_SCORE_TO_WARN


def _can_adapt_mean(settings: Settings, fault: Fault) -> bool:
    is_additive = fault.get_value("mean") in ADDITIVE_MEANS
    return settings.mean == "auto" and (settings.allows_bootstrap or not is_additive)


def _check_mean_model(
    residuals: Residuals,
    fit: ObservedFit,
    settings: Settings,
    mean: str,
    tests_intercepts: bool,
) -> Fault | None:
    """Return the first fault that calls for a larger mean than `mean`, or None."""
    adapts = settings.mean == "auto"
    fault = mean_checks.check_positive_null_vectors(fit)
    # Exact centring leaves no room for an intercept.
    if fault is None and tests_intercepts and not fit.centred_sides:
        fault = mean_checks.check_mean(residuals, mean, _get_min_z_score(adapts))
    if fault is None and mean != MEANS[-1]:
        fault = mean_checks.check_centring(
            fit, residuals.symmetric, mean, adapts and settings.allows_bootstrap
        )
    # Sign flips of skewed cells need an intercept. Scaled permutations can do without one.
    if (
        fault is None
        and mean == "none"
        and tests_intercepts
        and (adapts or not fit.recipe.statistic.needs_skewed_null)
    ):
        fault = noise_checks.check_skewness(residuals, mean)
    if fault and settings.transform == "normal-scores" and fault.code != "centred":
        # Normal scores of skewed cells turn unequal variances into sender and receiver means.
        return fault.with_mean("additive")
    return fault


def _choose_loadings(design: Design, previous: ObservedFit, additive: ObservedFit) -> ObservedFit:
    """Return the `additive` fit, or one with loadings that are estimated from the `previous` fit.

    Residuals of least squares carry the errors of additive effects. Those of a weighted fit, or of
    a generalised linear model, carry them times a factor for each cell. The wrong form leaves some
    of those errors as dependence, so the fit with the smaller score statistic is kept.
    """
    model = additive.recipe.mean
    assert model is not None
    loadings = estimate_loadings(previous.residuals, previous.observed, model.kind)
    recipe = replace(additive.recipe, mean=replace(model, loadings=loadings))
    try:
        loaded = fit_observed(design.network, design.observed, recipe)
    except UnfitError:
        return additive
    # The default statistic is not the criterion, since picking its smaller value would cost power.
    return min(additive, loaded, key=lambda fit: Score().value(fit.standardised[None], recipe)[0])
