"""The steps of one test, in order."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from nodaltest.check_registry import Adaptation, enforce_refusals
from nodaltest.design import cells, transforms
from nodaltest.design.covariates.design import Design
from nodaltest.design.covariates.dyadic import mask_unknown_pairs
from nodaltest.design.covariates.request import Covariates
from nodaltest.design.layout import CheckedNetwork, load_checked_square
from nodaltest.errors import DataError, Notice, UnfitError, counted, listing
from nodaltest.network.edits import drop_nodes
from nodaltest.network.network import Network, is_symmetric, layer_names, node_names
from nodaltest.nodal.advice import Adviser
from nodaltest.nodal.nulls import NULLS
from nodaltest.nodal.nulls.method import FittedData
from nodaltest.nodal.nulls.source import NullSource
from nodaltest.nodal.observed import compute_statistic, require_filled
from nodaltest.nodal.result import Details, NodalTestResult
from nodaltest.nodal.selection import Selection, fit_with_mean, select_method
from nodaltest.nodal.settings import Settings
from nodaltest.nodal.singular import check_rank
from nodaltest.nodal.sparsity import find_separated_nodes
from nodaltest.nodal.tables.key import NullKey
from nodaltest.read.options import ReadOptions
from nodaltest.read.read import check_enough_nodes, source_name
from nodaltest.remedies import use
from nodaltest.simulation.resolution import cannot_reject


def analyse(
    source: Any,
    options: ReadOptions,
    settings: Settings,
    covariates: Covariates,
    nulls: NullSource,
    simulated: Any = None,
) -> NodalTestResult:
    """Read a network, select a method that is valid for it, and compute its p-value."""
    raw, diagonal, adaptations, warnings = _load_network(source, options, settings)
    enforce_refusals(warnings, settings.accept)
    adviser = Adviser(raw, tuple(warnings), {**vars(options), **vars(settings)})

    with adviser.advising_on_errors():
        # Decide what is tested: the values, the cells that are defined, and the covariates.
        network = mask_unknown_pairs(_transform(raw, settings), covariates)
        observed = ~np.isnan(network.values)
        symmetric = is_symmetric(network.values)
        require_filled(network, observed, "every cell is missing", use(drop_empty=True))
        key = NullKey.for_pattern(
            settings.statistic, observed, diagonal, settings.replicate_variances, symmetric
        )
        _check_fitted_rank(settings.fitted_rank, network.dimension)
        recipe = replace(key.recipe(), fitted_rank=settings.fitted_rank)
        has_intercept = settings.initial_mean != "none"
        design = Design(network, covariates, symmetric, has_intercept)
        enforce_refusals(design.warnings, settings.accept)
        design.rescale_columns()

        # Compute the statistic, and find its null distribution.
        if simulated is None:
            is_centred = any(each.code == "separated_nodes" for each in adaptations)
            selection = select_method(design, recipe, settings, raw.values, is_centred)
            warnings += map(adviser.create_warning, selection.faults)
            enforce_refusals(warnings, settings.accept)
            statistic, rank_warnings = _compute_checked_statistic(network, selection, settings)
            warnings += rank_warnings
            fitted = FittedData(selection.fit, statistic, settings.alpha, settings.batch_size)
            null = NULLS[selection.null].choose(key, nulls, fitted)
            statistic = fitted.compute_value(null.calibrated)
        else:
            from nodaltest.nodal.nulls.supplied import compare_with_supplied_draws, read_draws

            # The user's draws share whatever the data has, so there is nothing to adapt.
            fit, names = fit_with_mean(design, key.recipe(), settings, settings.initial_mean)
            selection = Selection(settings.initial_mean, "simulated", fit, names)
            draws = (_transform(draw, settings) for draw in read_draws(simulated, raw, options))
            statistic, null = compare_with_supplied_draws(network, fit, draws, settings)
        distribution = null.distribution
        if distribution.deviation < 1e-6:
            raise DataError(
                "so few cells are filled that every data set like this has the same statistic; "
                "there is nothing to test"
            )

    alpha = float(settings.alpha)
    pvalue = float(distribution.upper_tail(np.array([statistic]))[0])
    least_pvalue = min(pvalue, null.least_pvalue)
    too_few_draws = cannot_reject(least_pvalue, distribution.draws, alpha)
    table_warnings, table_notices = nulls.store.take_messages()
    warnings += map(adviser.create_warning, null.faults)
    warnings += [*design.warnings, *filter(None, [too_few_draws]), *table_warnings]
    notices = [*network.notices, *design.notices]
    missing = cells.count_missing(observed, diagonal)
    if missing:
        message = f"{counted(missing, 'cell')} missing; the null leaves out the same cells"
        notices.append(Notice("missing_cells", message))

    return NodalTestResult(
        input=source_name(source),
        statistic_name=settings.statistic,
        statistic=statistic,
        pvalue=pvalue,
        pvalue_is_bound=pvalue <= distribution.pvalue_floor,
        least_pvalue=least_pvalue,
        critical_value=math.inf if too_few_draws else distribution.critical_value(alpha),
        alpha=alpha,
        reject=pvalue <= alpha,
        z=(statistic - distribution.mean) / distribution.deviation,
        dimension=network.dimension,
        replicates=network.replicates,
        diagonal=diagonal,
        symmetric=symmetric,
        missing_cells=missing,
        mean=selection.mean,
        null=null.method.name,
        adaptations=(*adaptations, *selection.adaptations),
        draws=distribution.draws,
        null_description=null.description,
        coefficients=_named_coefficients(selection, design),
        warnings=tuple(warnings),
        notices=(*notices, *table_notices),
        labels=node_names(network),
        dropped=network.dropped,
        _details=Details(
            network, covariates, settings, key, nulls, selection.fit, null, raw.values
        ),
    )


def _load_network(source: Any, options: ReadOptions, settings: Settings) -> CheckedNetwork:
    """Return the checked network, without any nodes that the user's model fitted exactly."""
    network, diagonal, adaptations, warnings = load_checked_square(
        source, options, settings.diagonal
    )
    if settings.mean == "auto" and not settings.has_simulated:
        if len(separated := find_separated_nodes(network.values)):
            labels = [node_names(network)[index] for index in separated.tolist()]
            network = drop_nodes(network, labels)
            check_enough_nodes(network)
            adaptations.append(Adaptation("separated_nodes", "drop", listing(labels)))
    return CheckedNetwork(network, diagonal, adaptations, warnings)


def _check_fitted_rank(rank: int, dimension: int) -> None:
    if rank > dimension // 2:
        raise DataError(
            f"--fitted-rank {rank} is more than half of the {dimension} nodes, which leaves too "
            "little to test; fit fewer factors",
            code="rank_too_large",
        )


def _compute_checked_statistic(
    network: Network, selection: Selection, settings: Settings
) -> tuple[float, list[Notice]]:
    """Return the statistic, and a warning if the matrix is nearly singular and that is accepted."""
    fit = selection.fit
    recipe = fit.recipe
    if fit.centred_sides and recipe.statistic.needs_full_rank and not recipe.fitted_rank:
        # Rounding can hide this from the rank, and T would be huge for that reason alone.
        fault = next((fault for fault in selection.faults if fault.code == "centred"), None)
        if fault is not None:
            raise UnfitError(f"the matrix is singular: {fault.cause}", fault.remedy, code="centred")
    warnings: list[Notice] = []
    if not (fit.is_regular or selection.is_discrete or fit.centred_sides):
        warnings += filter(None, [check_rank(fit.standardised, recipe)])
        enforce_refusals(warnings, settings.accept)
    return compute_statistic(network, fit), warnings


def _transform(network: Network, settings: Settings) -> Network:
    """Apply `--transform` and then `--difference`, where they were asked for."""
    if settings.transform:
        network = transforms.transformed(network, settings.transform)
    if settings.difference:
        network = transforms.differenced(network)
    return network


def _named_coefficients(selection: Selection, design: Design) -> dict[str, float]:
    """Return the fitted intercepts and slopes by name. Node effects are not reported."""
    fit = selection.fit
    if fit.mean is None:
        return {}
    intercept_names = []
    if selection.mean == "constant":
        intercept_names = ["intercept"]
    elif selection.mean == "replicate":
        intercept_names = [f"intercept:{layer}" for layer in layer_names(design.network)]
    units = {column.name: column.unit for column in design.columns}
    slopes = fit.mean.slopes[0] / [units[name] for name in selection.covariate_names]
    values = [*fit.mean.intercepts[0].tolist(), *slopes.tolist()]
    return dict(zip([*intercept_names, *selection.covariate_names], values, strict=True))
