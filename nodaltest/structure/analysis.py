"""The steps of the structure test, in order."""

from functools import partial
from typing import Any

import numpy as np

from nodaltest.check_registry import Adaptation, enforce_refusals
from nodaltest.design import cells
from nodaltest.design.covariates.dyadic import mask_unknown_pairs
from nodaltest.design.covariates.request import Covariates
from nodaltest.design.layout import list_reading_adaptations
from nodaltest.errors import DataError, Notice, counted
from nodaltest.limits import FEW_CELLS, MAX_NODES, fits_dense
from nodaltest.network.network import (
    Network,
    column_names,
    node_names,
    replace_fields,
    shape_of,
    sparse_matrix,
    stored_values,
    with_notice,
)
from nodaltest.read.options import ReadOptions
from nodaltest.read.read import source_name
from nodaltest.remedies import use
from nodaltest.simulation.resolution import cannot_reject
from nodaltest.simulation.runner import one_thread
from nodaltest.simulation.settings import SimulationSettings
from nodaltest.structure import checks
from nodaltest.structure.candidates import candidate_attributes
from nodaltest.structure.dense.engine import DenseEngine
from nodaltest.structure.dense.ranked import with_missing_diagonal
from nodaltest.structure.derived import standardised_lines
from nodaltest.structure.details import Details
from nodaltest.structure.engine import Engine, NeedsDenseEngine, Settings
from nodaltest.structure.findings import Findings
from nodaltest.structure.narrow import can_rewire, check_rejection, find_narrow_table
from nodaltest.structure.null_test import NullTest
from nodaltest.structure.nulls import NULLS
from nodaltest.structure.result import StructureResult

# The sparse engine spends on a tie about what the dense one does on so many cells.
_DENSE_CELLS_PER_TIE = 50


def analyse(
    source: Any,
    options: ReadOptions,
    covariates: Covariates,
    simulation: SimulationSettings,
    settings: Settings,
) -> StructureResult:
    """Read the network, test it in the engine that suits it, and gather any doubts."""
    network = cells.load(source, options, use_diagonal=False, whole=False)
    network = mask_unknown_pairs(network, covariates)
    cell_warnings = checks.about_the_cells(network)
    enforce_refusals(cell_warnings, settings.accept)
    adaptations = list_reading_adaptations(network)
    narrow = None if settings.contests or covariates.order else find_narrow_table(network)
    is_rewirable = narrow is not None and can_rewire(network, narrow, bool(covariates))
    if settings.null == "auto":
        settings = settings._replace(null="flips")
        if narrow and narrow.has_fixed_totals and is_rewirable and settings.engine != "sparse":
            settings = settings._replace(null="rewire")
            adaptations.append(Adaptation("narrow_table", "null", settings.null))
    standardised = standardised_lines(network)
    network = checks.with_loops_noted(network)
    joining_notices: list[Notice] = []
    attributes = candidate_attributes(network, covariates, joining_notices, cell_warnings)
    enforce_refusals(cell_warnings, settings.accept)
    if sparse_matrix(network) is None:
        # The engine would make this copy anyway. Made here, it lets the original be freed.
        network = with_missing_diagonal(network)

    # The linear algebra's threads would change the last digits, and slow small matrices down.
    with one_thread():
        engine = _run_engine(network, options, covariates, simulation, settings)
    findings = Findings(engine, attributes, settings.groups, settings.rival)
    if settings.rival is not None:
        # The caller's function runs now, and is not kept in the result.
        _ = findings.groupings
        findings.rival = None

    rerun_without_covariates = None
    if covariates:
        rerun_without_covariates = partial(
            analyse,
            network,
            ReadOptions(),  # The network has been through the reading options already.
            covariates.without_terms(),
            simulation._replace(runner=simulation.runner.local()),
            settings._replace(rival=None),
        )

    tested, test = engine.tested, engine.null_test
    network = tested.network
    null = NULLS[settings.null]
    reject = test.rejects
    draws = len(test.null_draws)
    least_pvalue = _least_pvalue(test)

    warnings = []
    if not (settings.contests or covariates.order):
        warnings += checks.about_direction(tested, reject)
    warnings += cell_warnings
    if reject:
        # These could explain a rejection, and do no harm where there is none.
        warnings += filter(None, [standardised, checks.about_top_dimension(engine)])
        if narrow is not None:
            z_score = float(test.joint_null.z.max())
            warnings += filter(
                None, [check_rejection(narrow, z_score, settings.null, is_rewirable)]
            )
    components = checks.separate_parts(tested)
    warnings += [*components.warnings, *tested.warnings, *tested.coefficients.warnings]
    if too_few_draws := cannot_reject(least_pvalue, draws, settings.alpha):
        warnings.append(too_few_draws)
    notices = [*network.notices, *joining_notices, *tested.notices, *components.notices]

    _, senders, receivers = shape_of(network)
    return StructureResult(
        input=source_name(source),
        pvalue=test.pvalue,
        pvalue_is_bound=test.pvalue <= test.joint_null.distribution.pvalue_floor,
        least_pvalue=least_pvalue,
        alpha=settings.alpha,
        reject=reject,
        z_cycles=float(test.joint_null.z[0]),
        z_leading=float(test.joint_null.z[1]),
        dimensions=test.dimensions,
        dimensions_is_bound=test.truncated,
        share=float(test.eigenvalues[: test.dimensions].sum()),
        signal_share=float(test.signal.sum()),
        senders=senders,
        receivers=receivers,
        replicates=tested.layers,
        symmetric=tested.symmetric,
        two_mode=network.two_mode,
        data_kind=tested.data_kind,
        missing_cells=tested.missing_cells,
        dropped=network.dropped,
        draws=draws,
        engine=engine.name,
        null=settings.null,
        adaptations=tuple(adaptations),
        coefficients=tested.coefficients.whole,
        part_coefficients=tested.coefficients.by_part,
        warnings=tuple(warnings),
        notices=tuple(dict.fromkeys(notices)),
        labels=node_names(network),
        receiver_labels=column_names(network),
        _details=Details.of(findings, null, covariates),
        _rerun_without_covariates=rerun_without_covariates,
    )


def _least_pvalue(test: NullTest) -> float:
    """Return the least p-value that this test could have given."""
    least = min(test.pvalue, test.joint_null.distribution.least_pvalue)
    if test.stopped_early and not test.rejects:
        # Had the data been more extreme, the test would have gone on drawing.
        least = min(least, 1 / (test.max_draws + 1))
    return least


def _run_engine(
    network: Network,
    options: ReadOptions,
    covariates: Covariates,
    simulation: SimulationSettings,
    settings: Settings,
) -> Engine:
    """Run the engine that was asked for, or else the cheaper of those that can take the data."""
    layers, rows, columns = shape_of(network)
    dense_can = fits_dense(rows, layers, columns)
    above_limit = f"{max(rows, columns):,} nodes are above its limit of {MAX_NODES:,}"
    if settings.engine == "dense" and not dense_can:
        message = f"--engine dense cannot be used: {above_limit}; leave it out"
        raise DataError(message, use(engine=None), code="too_large_for_dense_engine")

    prefers_sparse = settings.engine == "auto" and _sparse_is_cheaper(network)
    if settings.engine == "sparse" or prefers_sparse or not dense_can:
        try:
            _check_sparse_options(network, covariates, settings)
            from nodaltest.structure.sparse.engine import SparseEngine

            return SparseEngine(network, covariates, simulation, settings)
        except NeedsDenseEngine as need:
            cause = f"only the dense engine can take {need.feature}"
            if not dense_can:
                message = f"{cause}, and {above_limit}; do without, or test a subnetwork"
                raise DataError(message, need.remedy, code="too_large_for_dense_engine") from None
            if settings.engine == "sparse":
                raise DataError(
                    f"{cause}; leave out --engine sparse",
                    use(engine=None),
                    code="needs_dense_engine",
                ) from None
            network = with_notice(network, "dense_engine", f"{cause}, and it is the slower here")
    network = replace_fields(network, values=network.values)
    return DenseEngine(network, options.absent, covariates, simulation, settings)


def _sparse_is_cheaper(network: Network) -> bool:
    layers, rows, columns = shape_of(network)
    size = layers * rows * columns
    if size <= FEW_CELLS:
        return False
    return bool(size > _DENSE_CELLS_PER_TIE * np.count_nonzero(stored_values(network)))


def _check_sparse_options(network: Network, covariates: Covariates, settings: Settings) -> None:
    """Raise NeedsDenseEngine for layers, or for an option, that the sparse engine cannot take."""
    if network.replicates > 1:
        raise NeedsDenseEngine(counted(network.replicates, "layer"))
    dense_only = {
        "contests": settings.contests,
        "order": covariates.order,
        "gap": covariates.gap,
        "dyadic": covariates.dyadic,
        "dyadic_column": covariates.dyadic_column,
    }
    for name, given in dense_only.items():
        if given:
            raise NeedsDenseEngine(f"--{name.replace('_', '-')}", use(**{name: None}))
    if settings.rival is not None:
        raise NeedsDenseEngine("a rival")
