"""What `compare` refuses, and what it warns of."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import compress

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers
from nodaltest.comparison import calibration, statistics
from nodaltest.comparison.axes import Axes
from nodaltest.comparison.inference import Inference
from nodaltest.comparison.linear_model import LinearModel, Study, is_constant_within
from nodaltest.comparison.resampling import compute_cluster_means
from nodaltest.comparison.shared_events import has_clique_changes
from nodaltest.comparison.statistics import Changes
from nodaltest.comparison.ties import Layout
from nodaltest.comparison.waves import Waves
from nodaltest.design.derived import derived_matrix_warning
from nodaltest.design.layout import missing_codes, reading_warnings
from nodaltest.design.one_way import half_filled
from nodaltest.design.units import select_unit
from nodaltest.errors import DataError, Notice, counted, listing
from nodaltest.limits import MIN_STRUCTURE_NODES
from nodaltest.network.network import Network, take_layers
from nodaltest.remedies import flags, use

# A variable is determined if what is allowed for leaves less than this share of its spread.
_DETERMINED = 1e-6
_LEAST_RESIDUAL_DF = 2


def nodes_with(cells: Flags, layout: Layout) -> Flags:
    """Flag the nodes that have any of the `cells`, of shape (..., m, n), as (..., node)."""
    return layout.by_node(cells.sum(-1), cells.sum(-2)) > 0


def check_common_nodes(values: Floats, layout: Layout) -> None:
    """Refuse networks, (layer, m, n), unless enough nodes have a tie in more than one of them."""
    layers_with_a_tie = sum(nodes_with(np.abs(layer) > 0, layout) * 1 for layer in values)
    common = int(np.count_nonzero(layers_with_a_tie > 1))
    if not common:
        raise DataError(
            "the networks have no nodes in common that have ties; check that they spell the "
            "labels alike, or give --match-by-position if the nodes are in the same order",
            code="no_common_nodes",
        )
    if common < MIN_STRUCTURE_NODES:
        raise DataError(
            f"the networks have only {counted(common, 'node')} in common with ties, and "
            f"{MIN_STRUCTURE_NODES} are needed; check that they spell the labels alike"
        )


def check_they_differ(values: Floats) -> None:
    """Refuse networks, (layer, m, n), that agree in every cell that they share."""
    if not (np.fmax.reduce(values) > np.fmin.reduce(values)).any():
        what = "two waves" if len(values) == 2 else "networks"
        raise DataError(
            f"the {what} are identical in every cell that they share, so there is no change to "
            "test; check that the same data was not given twice",
            code="identical_networks",
        )


def check_each_subject_varies(values: Floats, names: Sequence[str]) -> None:
    """Refuse a network, among (N, m, n), that is all missing or has one value in every cell."""
    lowest, highest = np.fmin.reduce(values, (1, 2)), np.fmax.reduce(values, (1, 2))
    for is_faulty, problem in (
        (np.isnan(lowest), "is missing"),
        (lowest == highest, "has the same value"),
    ):
        if is_faulty.any():
            raise DataError(
                f"every cell of network {listing(compress(names, is_faulty), 3)} {problem}; "
                "leave that network out",
                code="constant_subject",
            )


def varies_between_clusters(study: Study, clusters: Integers) -> bool:
    """Return whether the variable is constant within `clusters`, or all but so within small ones.

    A person's age is so, over a few scans.
    """
    if is_constant_within(study.codes, clusters):
        return True
    variable = study.variable / select_unit(study.variable)
    within = variable - compute_cluster_means(variable, clusters)[clusters]
    is_small = np.bincount(clusters).mean() <= calibration.MAX_VARYING_CLUSTER_SIZE
    return bool(
        is_small and within.var(0).sum() <= calibration.MAX_WITHIN_SHARE * variable.var(0).sum()
    )


def has_enough_clusters(study: Study, alpha: float) -> bool:
    return least_pvalue(study.reduce_to_clusters()) <= alpha * (1 + 1e-12)


def check_enough_clusters(study: Study, alpha: float) -> None:
    if not has_enough_clusters(study, alpha):
        raise DataError(
            f"networks with the same {study.cluster} count as one, and its "
            f"{study.clusters.max() + 1} values cannot give a p-value below "
            f"{least_pvalue(study.reduce_to_clusters()):.2g}, where the level is {alpha:g}; add "
            "more of them, or give --cluster none to test these alone, as if they were independent",
            code="too_few_clusters",
        )


def _check_clusters(study: Study, alpha: float) -> None:
    """Refuse clusters within which the variable or the block varies, or too few of them."""
    if not varies_between_clusters(study, study.clusters):
        remedy = use(cluster=None, paired=study.cluster)
        raise DataError(
            f"{study.name} varies within {study.cluster}, and --cluster needs one value for each; "
            f"to compare within each {study.cluster}, use {flags(remedy)} in its place",
            remedy,
            code="varies_within_clusters",
        )
    if not is_constant_within(study.blocks, study.clusters):
        raise DataError(
            f"{study.paired} varies within {study.cluster}, and each --cluster must lie within one "
            "value of --paired; leave one of them out",
            code="varies_within_clusters",
        )
    check_enough_clusters(study, alpha)


def check_study(study: Study, alpha: float) -> None:
    """Refuse a variable that the other terms determine, and too few subjects to test it."""
    study = study._replace(variable=study.variable / select_unit(study.variable))
    blocks_alone = study._replace(covariates=study.covariates[:, :0])
    if study.paired is not None and _is_determined(blocks_alone):
        remedy = use(paired=None, cluster=study.paired)
        raise DataError(
            f"{study.name} does not vary enough within {study.paired}, so permuting within it "
            f"cannot test {study.name}; to permute each {study.paired} as a whole, use "
            f"{flags(remedy)} in place of --paired",
            remedy if is_constant_within(study.codes, study.blocks) else None,
            code="constant_within_blocks",
        )
    if study.cluster is not None:
        _check_clusters(study, alpha)
    terms = max(1, len(study.conditions) - 1)
    df = LinearModel(study).df - terms
    if df >= 0 and _is_determined(study):
        raise DataError(
            f"{study.name} is determined by {listing(study.allowed)}, so nothing of it is left to "
            "test; leave that out of --allow",
            use(allow=None) if len(study.allowed) == 1 else None,
            code="confounded",
        )
    least = least_pvalue(study)
    if df < _LEAST_RESIDUAL_DF and study.allowed:
        raise DataError(
            f"{counted(len(study.blocks), 'network')} are too few to test {study.name} while "
            f"allowing for {listing(study.allowed)}; allow for less, or add subjects"
        )
    if least > alpha * (1 + 1e-12) or df < _LEAST_RESIDUAL_DF:
        raise DataError(_too_few_subjects(study, least, alpha), code="too_few_networks")


def _is_determined(study: Study) -> bool:
    """Return whether the blocks and covariates leave the variable fewer dimensions than it has."""
    spread = np.linalg.norm(study.variable - study.variable.mean(0))
    rank = np.linalg.matrix_rank(LinearModel(study).variable, tol=_DETERMINED * spread)
    return bool(rank < max(1, len(study.conditions) - 1))


def least_pvalue(study: Study) -> float:
    """Return the share of all shuffles that give the same statistics as the data.

    Those are the shuffles that leave the variable as it is, or that only swap whole conditions of
    the same sizes, or that reflect a number whose values are symmetric.
    """
    table = np.zeros((study.blocks.max() + 1, study.codes.max() + 1), int)
    np.add.at(table, (study.blocks, study.codes), 1)
    log_arrangements = sum(math.lgamma(size + 1) for size in table.sum(1).tolist())
    log_arrangements -= sum(math.lgamma(count + 1) for count in table.ravel().tolist())
    if study.conditions:
        log_alike = sum(math.lgamma(count + 1) for count in Counter(map(bytes, table.T)).values())
    else:
        sizes = np.bincount(study.blocks)
        centred = study.variable[:, 0] / select_unit(study.variable)
        centred = centred - (np.bincount(study.blocks, centred) / sizes)[study.blocks]
        rising = centred[np.lexsort((centred, study.blocks))]
        falling = centred[np.lexsort((-centred, study.blocks))]
        is_symmetric = np.abs(rising + falling).max() <= _DETERMINED * np.abs(centred).max()
        log_alike = math.log(2) if is_symmetric else 0.0
    return math.exp(log_alike - log_arrangements)


def _too_few_subjects(study: Study, least: float, alpha: float) -> str:
    count = len(study.blocks)
    if len(study.conditions) == count:
        return (
            f"each network has a {study.name} of its own; give a column that sorts them into "
            "conditions, or leave out --subjects and --between to compare them as waves"
        )
    found = f"{counted(count, 'network')} are too few: "
    if least > alpha:
        found += (
            f"no shuffle of them can give a p-value below {least:.2g}, and the level is {alpha:g}"
        )
    else:
        found += "they leave nothing from which to tell the noise"
    if study.paired is not None:
        needed = math.ceil(math.log2(2 / alpha))
        return f"{found}; add subjects ({needed} pairs can reach it)"
    needed = next(size for size in range(2, 1000) if 2 / math.comb(2 * size, size) <= alpha)
    return f"{found}; add subjects ({needed} in each of two conditions can reach it)"


def reading_doubts(network: Network) -> list[Notice]:
    """Return the signs that the cells do not mean what they were read as."""
    doubts = [*reading_warnings(network), *filter(None, [missing_codes(network)])]
    one_way = None if network.two_mode else half_filled(network)
    # Ties that point one way do no harm here, unless they are half of an undirected network.
    if one_way is not None and one_way.remedy == use(undirected=True):
        doubts.append(one_way)
    return doubts


def derived_waves(network: Network) -> Notice | None:
    """Warn if either wave holds correlations or distances, whose pairs do not change one by one."""
    if not any(derived_matrix_warning(take_layers(network, [wave])) for wave in (0, 1)):
        return None
    message = (
        "the cells look like correlations or distances, whose pairs change together by "
        "construction, so p-values would be too small; give several subjects or sessions for "
        "each condition, with --subjects and --between"
    )
    return Notice("derived_matrix", message)


def nodes_in_one_wave(values: Floats, layout: Layout, labels: Sequence[str]) -> list[Notice]:
    """Note the nodes that one of two waves, (2, m, n), lacks, or in which they have no tie."""
    present = nodes_with(~np.isnan(values), layout)
    tied = nodes_with(np.abs(values) > 0, layout)
    notices = []
    if (absent := present[0] != present[1]).any():
        message = (
            f"left out {counted(int(absent.sum()), 'node')} that only one wave has: "
            f"{listing(compress(labels, absent))}"
        )
        notices.append(Notice("nodes_left_out", message))
    if (idle := present.all(0) & (tied[0] != tied[1])).any():
        message = (
            f"{counted(int(idle.sum()), 'node')} ({listing(compress(labels, idle))}) had ties in "
            "only one wave, which counts as a change overall and in activity; --drop any that "
            "were absent from the other"
        )
        notices.append(Notice("idle_nodes", message))
    return notices


def few_changes(pairs: int, rejects: bool) -> Notice | None:
    """Warn that a test of so few informative `pairs` could hardly have rejected."""
    if rejects or pairs >= calibration.FEW_CHANGES:
        return None
    message = (
        "once changes in the nodes' activity are allowed for, the changes in only "
        f"{counted(pairs, 'pair')} are left, which is too few to show a change of pattern; read "
        "only the overall and activity tests"
    )
    return Notice("few_changes", message)


def small_beside_overall(
    found: Inference, changes: Changes, axes: Axes, alpha: float
) -> Notice | None:
    """Warn of a rejection that an overall change on a slightly different scale could cause."""
    if max(found.pattern.pvalue, found.overall.pvalue) > alpha:
        return None
    if changes.axes_to_overall >= calibration.SMALL_BESIDE_OVERALL:
        return None
    # Such a change lies along the axes. A strong one shows in every node's score as well.
    rows, columns = (np.linalg.qr(side)[0] for side in axes)
    loadings = changes.cells @ columns
    along_axes = np.square(rows.T @ loadings).sum() > np.square(loadings).sum() / 2
    if not along_axes and statistics.LEADING + found.pattern.z.argmax() != statistics.AXES:
        return None
    message = (
        "the change of pattern is mainly that strong and weak pairs changed by different amounts, "
        f"and it is only {changes.axes_to_overall:.0%} as large as the overall change; an overall "
        f"change that is not the same {changes.scale} in every pair would look like this, so "
        f"report the overall change (p <= {found.overall.pvalue:.2g}), and not a new pattern"
    )
    return Notice("small_beside_overall", message)


def check_shared_events(waves: Waves) -> Notice | None:
    """Flag undirected waves whose ties change in cliques."""
    if not (waves.layout.symmetric and has_clique_changes(waves)):
        return None
    message = (
        "ties are gained and lost in cliques, as when they come from shared events, and that alone "
        "passes for a change of pattern; split each period's events into at least 4 batches, make "
        "a network of each batch, and compare those as subjects, with --subjects and --between"
    )
    return Notice("shared_events", message)
