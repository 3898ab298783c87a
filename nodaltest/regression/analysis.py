"""The steps of a regression, in order."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.check_registry import Adaptation, enforce_refusals
from nodaltest.design import cells
from nodaltest.design.covariates.design import Column, Design
from nodaltest.design.covariates.dyadic import mask_unknown_pairs
from nodaltest.design.covariates.request import Covariates, without_log
from nodaltest.design.layout import conventional_diagonal, list_reading_adaptations
from nodaltest.design.ordered import apply_node_order
from nodaltest.design.units import select_unit
from nodaltest.errors import DataError, Notice, counted, reworded, shell_text
from nodaltest.memory import check_memory
from nodaltest.network.network import Network, is_symmetric
from nodaltest.read.options import ReadOptions
from nodaltest.read.read import source_name
from nodaltest.regression import checks
from nodaltest.regression.clusters import checked_clusters, cluster_variances
from nodaltest.regression.design_matrix import is_held_sparse
from nodaltest.regression.estimates import estimate_node_terms, estimate_pair_terms
from nodaltest.regression.families import FAMILIES
from nodaltest.regression.first_stage import FirstStage, fit_first_stage, refit_first_stage
from nodaltest.regression.interactions import add_interactions
from nodaltest.regression.irls import Model
from nodaltest.regression.outcome import prepare_outcome
from nodaltest.regression.pair_effects import absorbed_columns
from nodaltest.regression.rescaling import restore_fitted, restore_term
from nodaltest.regression.result import FittedValues, RegressionResult, Terms
from nodaltest.regression.second_stage import (
    NODE,
    RECEIVER,
    SENDER,
    NodeCovariate,
    as_node_covariate,
    fitted_node_effects,
)
from nodaltest.regression.shared_shocks import adapt_to_shared_shocks
from nodaltest.regression.specification import (
    Specification,
    check_specification,
    take_model,
    with_edge_columns,
)
from nodaltest.regression.terms import TermTable, count_cells
from nodaltest.simulation.runner import one_thread

# The peak memory, in arrays of the network's size. `make bench` checks it.
_WORKING_ARRAYS = 10
_ARRAYS_PER_COVARIATE = 4
_PLAIN = Specification()


def analyse(
    source: Any,
    options: ReadOptions,
    covariates: Covariates,
    family: str,
    transform: str | None,
    alpha: float,
    specification: Specification = _PLAIN,
) -> RegressionResult:
    """Read the network, fit both stages, and return the terms with their warnings.

    The arguments are those of `regress`, already checked.
    """
    network = _load(source, options, covariates, specification)
    warnings = list(checks.misread_cells(network, ordered=covariates.order is not None))
    enforce_refusals(warnings, specification.accept)
    adaptations, adapts_family = list_reading_adaptations(network), family == "auto"
    if covariates.order is not None:
        network = apply_node_order(network, covariates)
    network, family = prepare_outcome(network, family, transform, specification.diagonal)
    check_specification(specification, network, family)
    if specification.diagonal == "observed":
        warnings += filter(None, [conventional_diagonal(network)])
    if (tie_unit := select_unit(network.values)) != 1:
        network = replace(network, values=network.values / tie_unit)

    symmetric = not network.two_mode and is_symmetric(network.values)
    design = Design(
        network, with_edge_columns(covariates, specification), symmetric, dense_blocks=False
    )
    model = take_model(design, covariates, specification, family)
    enforce_refusals(design.warnings, specification.accept)
    design.rescale_columns()
    add_interactions(design, specification.interact, model.pair_effects)
    stages = _Stages(design, covariates, model, alpha)
    if family == "logistic" and (
        sparse := checks.sparse_logit(stages.pair_columns, network.values)
    ):
        if adapts_family and sparse.remedy:
            family = sparse.remedy.arguments["family"]
            stages.model = model._replace(family=FAMILIES[family])
            adaptations.append(Adaptation(sparse.code, "family", family))
        else:
            warnings.append(sparse)
    clusters = None
    if specification.cluster is not None:
        clusters = checked_clusters(design, specification.cluster)

    # The linear algebra's threads would change the last digits.
    with one_thread():
        table = stages.fit(network.values)
        if not table.estimates:
            found = [*design.warnings, *table.warnings]
            message = "; ".join(map(shell_text, found)) or "no covariate varies"
            raise DataError(
                message,
                next((each.remedy for each in found if each.remedy), None),
                code="absorbed_term",
            )
        refit = partial(stages.refit, table.first)
        if clusters is None:
            adaptations += adapt_to_shared_shocks(
                design, covariates.same, table, refit, specification.adapts_cluster
            )
        else:
            variances = cluster_variances(table.estimates, refit, network.values, clusters)
            table.use_cluster_variances(variances, clusters)
        table.warnings += _doubts_about_model(stages, table)
        for end, of_nodes in stages.node_covariates.items():
            names = [covariate.column.name for covariate in of_nodes]
            omits = adapts_family and "sparse_effects" not in specification.accept
            if biased := checks.sparse_effects(names, network.values, family, end, omits):
                table.warnings.append(biased)
                table.omit_intervals(names if omits else ())
        fitted = _fitted_values(stages, table.first, covariates)

    predictor_unit = tie_unit if family == "linear" else 1.0
    terms = Terms(
        restore_term(table.terms[column.name], predictor_unit, column.unit)
        for column in design.columns
        if column.name in table.terms
    )
    # That notice has become a warning.
    notices = [notice for notice in network.notices if notice.code != "pairs_left_out"]
    notices += _idle_cells(design, table.first)
    layers, senders, receivers = network.values.shape
    return RegressionResult(
        input=source_name(source),
        family=family,
        alpha=alpha,
        senders=senders,
        receivers=receivers,
        replicates=layers,
        cells=count_cells(table.first.fitted_cells, symmetric),
        symmetric=symmetric,
        two_mode=network.two_mode,
        dropped=network.dropped,
        terms=terms,
        adaptations=tuple(adaptations),
        warnings=(*warnings, *design.warnings, *table.warnings),
        notices=(*notices, *design.notices),
        _description=network.description,
        _transform=transform,
        _specification=replace(specification, pair_effects=model.pair_effects),
        _clusters=None if clusters is None else clusters.number,
        _fitted=restore_fitted(fitted, predictor_unit, tie_unit),
    )


class _Stages:
    """The design's columns, sorted by the stage that estimates them, and the fit of both stages.

    `pair_columns` go to the first stage, and `node_covariates` to the second, by the end that they
    describe. `block_categories` has the (time, node) codes of each attribute of --blocks.
    """

    def __init__(self, design: Design, covariates: Covariates, model: Model, alpha: float) -> None:
        self.design = design
        self.model = model
        self._alpha = alpha
        self._unestimable = absorbed_columns(design, model.pair_effects)
        self._unestimable += _only_on_diagonal(design)
        self.pair_columns: list[Column] = []
        self.node_covariates: dict[str, list[NodeCovariate]] = {}
        for column in design.columns:
            if column in self._unestimable:
                continue
            covariate = as_node_covariate(column, design.observed)
            if covariate is None:
                self.pair_columns.append(column)
            else:
                self.node_covariates.setdefault(covariate.end, []).append(covariate)
        self.block_categories: list[Integers] = []
        if model.pair_effects is None:
            self.block_categories = [
                design.attributes.categories(name)[1] for name in covariates.blocks
            ]
        self._check_memory()

    def fit(self, values: Floats) -> TermTable:
        """Fit ties that are (layer, row, column), with NaN where they are missing."""
        first = fit_first_stage(values, self.pair_columns, self.model)
        table = TermTable(self.design, first, self._alpha)
        table.add_pair_terms(self.pair_columns)
        for end, covariates in self.node_covariates.items():
            table.add_node_terms(covariates, end, self.block_categories)
        for column in self._unestimable:
            if column.block is None:
                table.add_unestimated(column)
        return table

    def refit(self, full: FirstStage, values: Floats) -> dict[str, float]:
        """Return the estimates by name, or NaN, from some of the ties of the `full` fit."""
        first = refit_first_stage(values, self.pair_columns, full)
        names = [column.name for column in self.pair_columns]
        estimates = estimate_pair_terms(first, self.pair_columns, self.design).values.tolist()
        for end, covariates in self.node_covariates.items():
            names += [covariate.column.name for covariate in covariates]
            of_end = estimate_node_terms(first, covariates, end, self.block_categories)
            estimates += of_end.values.tolist()
        return dict(zip(names, estimates, strict=True))

    def _check_memory(self) -> None:
        columns = self.design.columns
        as_arrays = [column for column in columns if column not in self._unestimable]
        layers, m, n = self.design.observed.shape
        needed = 0
        if is_held_sparse(self.pair_columns, self.model.pair_effects):
            as_arrays = [column for column in as_arrays if column.block is None]
            needed = _WORKING_ARRAYS * len(columns) * (layers * (m + n) + len(columns))
        needed += (_WORKING_ARRAYS + _ARRAYS_PER_COVARIATE * len(as_arrays)) * layers * m * n
        check_memory(8 * needed, f"fitting {counted(len(columns), 'term')}")


def _load(
    source: Any, options: ReadOptions, covariates: Covariates, specification: Specification
) -> Network:
    """Read the network, with NaN in each cell for which some covariate is not known."""
    try:
        network = cells.load(source, options, use_diagonal=specification.diagonal == "observed")
    except DataError as error:
        # The offset and the weights are read as if they were covariates, so say whose column it is.
        message = shell_text(error)
        for flag, name in (
            ("--offset", specification.offset),
            ("--weights", specification.weights),
        ):
            column = without_log(name or "")
            if name and (f"--dyadic-column {column}:" in message or repr(column) in message):
                raise reworded(
                    error, message.replace("--dyadic-column", flag), error.remedy
                ) from None
        raise
    return mask_unknown_pairs(network, covariates)


def _only_on_diagonal(design: Design) -> list[Column]:
    """Return the columns that leaving out the diagonal may have made constant, with a warning."""
    if not any(notice.code == "diagonal_left_out" for notice in design.network.notices):
        return []
    constant = [
        column
        for column in design.columns
        if column.name.startswith("dyadic:")
        and np.ptp(np.broadcast_to(column.values, design.observed.shape)[design.observed]) == 0
    ]
    design.warnings += [checks.only_on_diagonal(column.name) for column in constant]
    return constant


def _doubts_about_model(stages: _Stages, table: TermTable) -> Iterator[Notice]:
    """Yield the warnings that an estimate may be biased, which no standard error shows."""
    design, first = stages.design, table.first
    estimates = table.estimates
    estimated = [column for column in stages.pair_columns if column.name in estimates]
    yield from checks.made_from_ties(estimated, design, first.model)
    yield from checks.persistent_pairs(estimated, design, first)
    yield from checks.unused_diagonal(design.network, first.model.pair_effects)


def _idle_cells(design: Design, first: FirstStage) -> Iterator[Notice]:
    """Note the cells that were left out because an effect fits them exactly, or for no weight."""
    left_out = design.observed & ~first.fitted_cells & ~first.separated_cells
    if first.model.prior_weights is not None:
        weightless = left_out & (first.model.prior_weights == 0)
        left_out &= ~weightless
        if weightless.any():
            count = count_cells(weightless, design.symmetric)
            yield Notice("zero_weights", f"left out {counted(count, 'cell')} of weight zero")
    if left_out.any():
        whose = "nodes or layers with no tie"
        if first.model.pair_effects is not None:
            whose = "pairs or nodes that never have a tie, or are seen only once"
        count = count_cells(left_out, design.symmetric)
        yield Notice("idle_nodes", f"left out {counted(count, 'cell')} of {whose}")


def _fitted_values(stages: _Stages, first: FirstStage, covariates: Covariates) -> FittedValues:
    """Return each cell's fitted mean, and the identified part of each node's effects."""
    network, model = stages.design.network, first.model
    # A cell that was left out for an infinite effect is fitted exactly.
    means = np.where(first.fitted_cells, model.family.mean(first.fit.predictor), network.values)
    if model.prior_weights is not None:
        means[model.prior_weights == 0] = np.nan
    by_end = {}
    for end in (NODE,) if stages.design.symmetric else (SENDER, RECEIVER):
        effects = fitted_node_effects(first, end, stages.block_categories)
        by_end[end] = np.full(effects.has_effect.shape, np.nan)
        by_end[end][effects.has_effect] = effects.identified_estimate
    return FittedValues(network, means, by_end, covariates.without_terms())
