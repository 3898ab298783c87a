"""The steps of a comparison, in order."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.check_registry import Adaptation, enforce_refusals, refuse_unless_accepted
from nodaltest.comparison import checks
from nodaltest.comparison.inference import Ranking, infer
from nodaltest.comparison.result import ComparisonResult, Details
from nodaltest.comparison.selection import select_resampling
from nodaltest.comparison.statistics import ComparisonSampler
from nodaltest.comparison.subject_table import Request, make_study
from nodaltest.comparison.subjects import Subjects
from nodaltest.comparison.ties import Kind, Layout, kind_of_ties
from nodaltest.comparison.waves import Waves
from nodaltest.design import cells
from nodaltest.design.covariates.request import Covariates
from nodaltest.design.layout import list_reading_adaptations
from nodaltest.design.units import select_unit
from nodaltest.errors import DataError, Notice, reworded, shell_text
from nodaltest.memory import check_memory
from nodaltest.network.network import (
    Network,
    column_names,
    is_symmetric,
    node_names,
    replace_fields,
)
from nodaltest.read.options import ReadOptions
from nodaltest.simulation.resolution import cannot_reject
from nodaltest.simulation.runner import one_thread
from nodaltest.simulation.settings import SimulationSettings

# The bytes that a comparison takes at its peak for each cell of each network, as measured.
_BYTES_PER_WAVE_CELL, _BYTES_PER_SUBJECT_CELL = 200, 30


class Settings(NamedTuple):
    """What both designs take. `nodes` holds the table of node attributes, if there is one."""

    alpha: float
    simulation: SimulationSettings
    nodes: Covariates
    noise: str
    accept: tuple[str, ...]


def load(source: Any, options: ReadOptions) -> Network:
    """Read the networks as the layers of one, which is held as a whole matrix."""
    try:
        return cells.load(source, options, use_diagonal=False)
    except DataError as error:
        if error._code == "several_candidates" and "--variable" in shell_text(error):
            # Taking every matrix of a file in turn would compare those of unrelated studies.
            cause = shell_text(error).rpartition("; ")[0]
            advice = "name each one to compare with a --variable of its own"
            raise reworded(error, f"{cause}; {advice}") from None
        # The reader's advice for a network that is too large is for a test of a single one.
        cause, _, advice = shell_text(error).partition("; ")
        if "above the limit" not in cause or "nodaltest structure" not in advice:
            raise
        raise DataError(
            f"{cause}, as a comparison does; compare a subnetwork, which --where can pick from "
            "the rows of an edge list"
        ) from None


def compare_waves(network: Network, names: Sequence[str], settings: Settings) -> ComparisonResult:
    """Compare the two layers of `network`, which have these `names`."""
    check_memory(_BYTES_PER_WAVE_CELL * network.values.size, "comparing these waves")
    warnings, notices = checks.reading_doubts(network), list(network.notices)
    warnings += filter(None, [checks.derived_waves(network)])
    enforce_refusals(warnings, settings.accept)
    attributes = _attributes(network, settings, notices, warnings)
    values, layout = _without_diagonal(network, notices)
    labels = _unique_labels(network)
    checks.check_common_nodes(values, layout)
    notices += checks.nodes_in_one_wave(values, layout, labels)
    values[:, np.isnan(values).any(0)] = np.nan
    checks.check_they_differ(values)

    kind = kind_of_ties(values)
    # The linear algebra's threads would change the last digits, and slow small matrices down.
    with one_thread():
        design = Waves(values, kind, layout)
        details = _details(design, network, values, names, labels, attributes, settings)
        rejects = details.inference.pattern.pvalue <= settings.alpha
        if rejects:
            warnings += filter(None, [checks.check_shared_events(design)])
    warnings += filter(None, [checks.few_changes(design.informative_pairs, rejects)])
    return _result(details, kind, settings, warnings, notices, list_reading_adaptations(network))


def compare_subjects(
    network: Network, names: Sequence[str], request: Request, settings: Settings
) -> ComparisonResult:
    """Compare the layers of `network`, which have these `names`, by the variable in `request`."""
    check_memory(_BYTES_PER_SUBJECT_CELL * network.values.size, "comparing these subjects")
    warnings, notices = checks.reading_doubts(network), list(network.notices)
    study = make_study(request, names, network._layer_columns, notices, warnings)
    for warning in warnings:
        if warning.code == "maybe_codes":
            refuse_unless_accepted(warning, settings.accept)
    enforce_refusals(warnings, settings.accept)
    checks.check_study(study, settings.alpha)
    attributes = _attributes(network, settings, notices, warnings)
    values, layout = _without_diagonal(network, notices)
    checks.check_each_subject_varies(values, names)
    checks.check_common_nodes(values, layout)
    checks.check_they_differ(values)

    kind = kind_of_ties(values)
    with one_thread():
        design = Subjects(values, kind, layout, study)
        selection = select_resampling(
            design, study, settings.noise, request.cluster is None, settings.alpha
        )
        design.clusters = selection.study.clusters
        design.has_unequal_noise = selection.has_unequal_noise
        labels = _unique_labels(network)
        details = _details(design, network, values, names, labels, attributes, settings)
    pair_null = details.inference.pair_null
    assert pair_null is not None
    details = details._replace(
        study=selection.study,
        uses_range=selection.has_unequal_noise and layout.symmetric,
        transform=design.scale.transform,
        pairs=Ranking(np.square(details.changes.cells).sum(0), pair_null),
        subject_levels=design.overall * design.scale.change_unit,
    )
    adaptations = list_reading_adaptations(network) + selection.adaptations
    return _result(details, kind, settings, warnings + selection.warnings, notices, adaptations)


def _without_diagonal(network: Network, notices: list[Notice]) -> tuple[Floats, Layout]:
    """Return a copy of the cells, with NaN for ties to oneself, and how they make up the nodes."""
    values = network.values.copy()
    _, m, n = values.shape
    if network.two_mode:
        return values, Layout(m, n, two_mode=True, symmetric=False)
    own = np.arange(m)
    loops = values[:, own, own]
    if len(np.unique((loops / select_unit(loops))[~np.isnan(loops)].round(6))) > 1:
        notices.append(Notice("loops_left_out", "the nodes' ties to themselves are left out"))
    values[:, own, own] = np.nan
    symmetric = all(is_symmetric(layer[None]) for layer in values)
    return values, Layout(m, n, two_mode=False, symmetric=symmetric)


def _unique_labels(network: Network) -> tuple[str, ...]:
    """Return the nodes' labels, with their side where rows and columns of two modes share any."""
    rows, columns = node_names(network), column_names(network)
    if not network.two_mode:
        return rows
    if set(rows).isdisjoint(columns):
        return (*rows, *columns)
    return (*(f"row {label}" for label in rows), *(f"column {label}" for label in columns))


def _attributes(
    network: Network, settings: Settings, notices: list[Notice], warnings: list[Notice]
) -> dict[str, list[Any]]:
    """Return the node attributes, and add what the join assumed to the two lists."""
    from nodaltest.design.covariates.attributes import attribute_columns
    from nodaltest.design.covariates.joins import Joiner

    joiner = Joiner(network, settings.nodes.match_by_position, notices, warnings)
    columns = attribute_columns(network, settings.nodes, joiner)
    enforce_refusals(warnings, settings.accept)
    return columns


def _details(
    design: ComparisonSampler,
    network: Network,
    values: Floats,
    names: Sequence[str],
    labels: tuple[str, ...],
    attributes: dict[str, list[Any]],
    settings: Settings,
) -> Details:
    return Details(
        network=replace_fields(network, values=values),
        layers=tuple(names),
        layout=design.layout,
        labels=labels,
        attributes=attributes,
        axes=design.axes,
        changes=design.changes(),
        inference=infer(design, settings.simulation),
    )


def _result(
    details: Details,
    kind: Kind,
    settings: Settings,
    warnings: list[Notice],
    notices: list[Notice],
    adaptations: list[Adaptation],
) -> ComparisonResult:
    alpha = settings.alpha
    found, changes, layout = details.inference, details.changes, details.layout
    pvalue, null = found.pattern.pvalue, found.pattern.distribution
    least = min(pvalue, null.least_pvalue)
    doubts = [checks.small_beside_overall(found, changes, details.axes, alpha)]
    if not any(warning.code == "few_changes" for warning in warnings):
        doubts.append(cannot_reject(least, found.draws, alpha))
    warnings = [*warnings, *filter(None, doubts)]
    enforce_refusals(warnings, settings.accept)

    def named(ranking: Ranking) -> dict[str, float]:
        return {details.labels[node]: p for node, p in ranking.rejected(alpha).items()}

    return ComparisonResult(
        input=None,
        design="waves" if details.study is None else "subjects",
        pvalue=pvalue,
        pvalue_is_bound=pvalue <= null.pvalue_floor,
        least_pvalue=least,
        reject=pvalue <= alpha,
        alpha=alpha,
        pvalue_overall=found.overall.pvalue,
        pvalue_activity=found.activity.pvalue,
        overall_change=float(changes.overall[0]) if len(changes.overall) == 1 else math.nan,
        overall_scale=changes.scale,
        changed_nodes=named(found.changed_nodes),
        activity_nodes=named(found.activity_nodes),
        changed_pairs=_changed_pairs(details, alpha),
        conditions=details.layers if details.study is None else details.study.conditions,
        draws=found.draws,
        senders=layout.rows,
        receivers=layout.columns,
        replicates=len(details.layers),
        symmetric=layout.symmetric,
        two_mode=layout.two_mode,
        data_kind=kind,
        dropped=details.network.dropped,
        warnings=tuple(warnings),
        adaptations=tuple(adaptations),
        notices=tuple(dict.fromkeys(notices)),
        _details=details,
    )


def _changed_pairs(details: Details, alpha: float) -> dict[tuple[str, str], float] | None:
    if details.pairs is None:
        return None
    layout, scores = details.layout, details.pairs.scores
    listed = details.pairs._replace(
        scores=(np.triu(scores) if layout.symmetric else scores).ravel()
    )
    senders, receivers = details.labels[: layout.rows], details.labels[-layout.columns :]
    return {
        (senders[cell // layout.columns], receivers[cell % layout.columns]): pvalue
        for cell, pvalue in listed.rejected(alpha).items()
    }
